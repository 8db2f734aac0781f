//! The tables for the patterns of one range of lengths.

use std::sync::atomic::{AtomicBool, Ordering};

use rand::rngs::StdRng;

use super::anchors::{AnchorChooser, SyncmerFinder};
use super::buckets::{Anchored, Buckets};
use super::layout::{ClassPlan, Picking, TeddyPlan};
use super::window_offsets::WindowOffsets;
use crate::hash::{Entry, Filter, PerfectTable, WideDigits};
use crate::matcher::literal::members::Members;
use crate::matcher::{Duplicate, MatchOptions};
use crate::pattern::{PatternId, Patterns};
use crate::simd::{Alphabet, BytePrefilter, Syncmers, TeddyMasks, WindowFilter, prefetch};
use crate::workers::Workers;

/// Enough patterns to show what is common in a list.
const SAMPLE_PATTERNS: usize = 2048;

/// Filter words are prefetched for this many patterns before any is written.
const INSERTED_TOGETHER: usize = 32;

/// Which of the text's windows the window filter looks at.
pub(super) enum Picker {
    Stride,
    Runs(Box<Alphabet>),
    Syncmers(Box<Syncmers>),
    /// The window starts this far before the common substring.
    AtSubstring {
        lead: usize,
    },
}

pub(super) struct Class {
    pub plan: ClassPlan,
    /// Each with its [`TeddyPlan::bytes_per_miss`].
    pub skips: Vec<(BytePrefilter, usize)>,
    pub picker: Picker,
    pub window_filter: WindowFilter,
    pub window_offsets: Option<WindowOffsets>,
    pub digits: WideDigits,
    /// Of the anchors' fingerprints.
    pub filter: Filter,
    pub table: PerfectTable,
    pub buckets: Buckets,
    pub furthest_anchor: usize,
    pub anchor_collision_bound: f64,
}

/// What the workers share while they enter patterns.
struct Filters<'a> {
    plan: &'a ClassPlan,
    patterns: &'a Patterns,
    chooser: &'a AnchorChooser,
    digits: WideDigits,
    window_filter: WindowFilter,
    window_offsets: Option<WindowOffsets>,
    filter: Filter,
    letters: [AtomicBool; 256],
}

impl Filters<'_> {
    /// Chooses the patterns' anchors, enters them in the filters, and completes their entries.
    fn enter(&self, entries: &mut [Entry], mut syncmers: Option<SyncmerFinder<'_>>) {
        let Self {
            plan,
            patterns,
            window_filter,
            filter,
            ..
        } = self;
        let (arena, mut hashes, mut seen) = (patterns.arena(), Vec::new(), [false; 256]);
        for entries in entries.chunks_mut(INSERTED_TOGETHER) {
            for entry in &mut *entries {
                let id = PatternId(entry.value as u32);
                let start = patterns.span(id).start;
                let region = start + self.chooser.offset(patterns.get(id));
                let anchor = syncmers
                    .as_mut()
                    .map_or(region, |syncmers| syncmers.first_from(region));
                entry.key = self.digits.of(arena, anchor, plan.anchor_len);
                entry.value = Anchored::One {
                    id,
                    offset: anchor - start,
                }
                .pack();
                prefetch(filter.word(entry.key.0));
                for at in anchor..anchor + plan.stride {
                    let hash = window_filter.hash_at(arena, at);
                    prefetch(window_filter.filter.word(hash));
                    hashes.push(hash);
                    if let Some(window_offsets) = &self.window_offsets {
                        window_offsets.insert(hash, anchor + plan.stride - 1 - at);
                    }
                }
                if plan.picking == Picking::Runs {
                    arena[anchor..anchor + plan.anchor_len]
                        .iter()
                        .for_each(|&byte| seen[usize::from(byte)] = true);
                }
            }
            entries.iter().for_each(|entry| filter.insert(entry.key.0));
            hashes
                .drain(..)
                .for_each(|hash| window_filter.filter.insert(hash));
        }
        let used = self.letters.iter().zip(seen).filter(|(_, seen)| *seen);
        used.for_each(|(letter, _)| letter.store(true, Ordering::Relaxed));
    }
}

impl Class {
    pub(super) fn new(
        plan: ClassPlan,
        members: &Members<'_, impl Fn(usize, usize) -> bool + Sync>,
        options: &MatchOptions,
        workers: &Workers,
        rng: &mut StdRng,
        duplicates: &mut Vec<Duplicate>,
    ) -> Self {
        let (patterns, sample) = (members.patterns, members.sample(SAMPLE_PATTERNS));
        let chooser = AnchorChooser::new(&sample, plan.region_len(), plan.substring());
        let filters = Filters {
            plan: &plan,
            patterns,
            chooser: &chooser,
            digits: WideDigits::draw(options.field, rng),
            window_filter: WindowFilter::draw(
                plan.window,
                plan.stride,
                Filter::new(plan.filter_bytes),
                rng,
            ),
            window_offsets: WindowOffsets::if_worthwhile(plan.count, plan.stride),
            filter: Filter::new(plan.anchor_filter_bytes()),
            letters: [const { AtomicBool::new(false) }; 256],
        };
        let syncmers = plan
            .spacing()
            .map(|spacing| Box::new(Syncmers::draw(spacing, rng)));
        let entries = members.entries(workers, |entries| {
            filters.enter(
                entries,
                syncmers
                    .as_deref()
                    .map(|it| SyncmerFinder::new(it, options.isa, patterns.arena())),
            );
        });
        let Filters {
            digits,
            window_filter,
            window_offsets,
            filter,
            letters,
            ..
        } = filters;
        let picker = match (syncmers, plan.picking) {
            (Some(syncmers), _) => Picker::Syncmers(syncmers),
            (None, Picking::Runs) => Picker::Runs(Box::new(Alphabet::new(
                &letters.map(AtomicBool::into_inner),
                plan.anchor_len,
                plan.stride,
            ))),
            (None, Picking::AtSubstring(substring)) => Picker::AtSubstring {
                lead: substring.lead(plan.anchor_len),
            },
            (None, _) => Picker::Stride,
        };

        let furthest = |entries: &[Entry]| {
            entries
                .iter()
                .map(|entry| (entry.value >> 32) as usize)
                .max()
        };
        let furthest_anchor = workers
            .map(entries.chunks(1 << 18), furthest)
            .into_iter()
            .flatten()
            .max()
            .unwrap_or(0);
        let (table, buckets) = Buckets::new(
            entries,
            patterns,
            (options.field, &digits),
            workers,
            rng,
            duplicates,
        );
        // A class that is small enough for a skip kernel is its own sample.
        let masks = |skip: TeddyPlan| {
            (
                teddy(skip, plan.anchor_len, &sample, &chooser),
                skip.bytes_per_miss,
            )
        };
        let skips = plan.skips.into_iter().flatten().map(masks).collect();
        let anchor_collision_bound = digits.collision_bound(plan.anchor_len);
        Self {
            plan,
            skips,
            picker,
            window_filter,
            window_offsets,
            digits,
            filter,
            table,
            buckets,
            furthest_anchor,
            anchor_collision_bound,
        }
    }

    pub(super) fn describe(&self) -> String {
        let ClassPlan {
            count,
            shortest,
            longest,
            window,
            stride,
            anchor_len,
            ..
        } = self.plan;
        let describe = |skip: &TeddyPlan| {
            format!(
                "skip by {} {}nibble masks, then ",
                skip.tests,
                if skip.low_only { "low " } else { "" }
            )
        };
        let skip: String = self.plan.skips.iter().flatten().map(describe).collect();
        let picking = match self.plan.picking {
            Picking::Stride => format!("stride {stride}"),
            Picking::Runs => format!("stride {stride} in runs of their bytes"),
            Picking::Syncmers { spacing } => format!("syncmers at most {spacing} apart"),
            Picking::AtSubstring(_) => "one for each substring".to_owned(),
        };
        let measured = self
            .plan
            .substring()
            .map_or(String::new(), |substring| format!(" {substring}"));
        format!(
            "{count} patterns of {shortest} to {longest} bytes{measured}: {skip}window {window}, {picking}, anchor {anchor_len}, \
             base {}, filters of {} bytes, perfect tables of {} bytes",
            self.digits.base(),
            self.window_filter.filter.bytes()
                + self.filter.bytes()
                + self.window_offsets.as_ref().map_or(0, WindowOffsets::bytes),
            self.table.bytes() + self.buckets.hashed.bytes(),
        )
    }
}

fn teddy(
    skip: TeddyPlan,
    anchor_len: usize,
    patterns: &[&[u8]],
    chooser: &AnchorChooser,
) -> BytePrefilter {
    let mut anchors: Vec<&[u8]> = patterns
        .iter()
        .map(|pattern| &pattern[chooser.offset(pattern)..])
        .collect();
    anchors.sort_unstable();
    let offsets = (0..skip.tests).map(|test| test * (anchor_len - 1) / (skip.tests - 1).max(1));
    if skip.low_only {
        BytePrefilter::LowTeddy(
            offsets
                .map(|offset| TeddyMasks::new(&anchors, offset))
                .collect(),
        )
    } else {
        BytePrefilter::Teddy(
            offsets
                .map(|offset| TeddyMasks::new(&anchors, offset))
                .collect(),
        )
    }
}
