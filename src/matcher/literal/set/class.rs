//! Building the tables for the patterns of one range of sizes.
//!
//! Each pattern gives its anchor's windows to the window filter, and its anchor's fingerprint to a
//! second filter and the perfect table. So the table has one entry for each pattern, whatever the
//! stride. Every core enters patterns at once, and the time is linear in the list.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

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
pub(super) const SAMPLE_PATTERNS: usize = 2048;

/// Filter words are prefetched for this many patterns before any is written.
const INSERTED_TOGETHER: usize = 32;

/// What building any class takes, beside its plan and its patterns.
pub(super) struct Ingredients<'a> {
    pub options: &'a MatchOptions,
    pub workers: &'a Workers,
    /// Empty for the first plan.
    pub text_sample: &'a [u8],
    pub rng: StdRng,
    /// Those that the classes have found so far.
    pub duplicates: Vec<Duplicate>,
}

/// Which of the text's windows the window filter looks at.
pub(super) enum Picker {
    Stride,
    Runs(Box<Alphabet>),
    Syncmers(Box<Syncmers>),
    /// The window starts this far before the common substring.
    AtSubstring {
        distance: usize,
    },
}

pub(super) struct Teddy {
    pub prefilter: BytePrefilter,
    /// See [`TeddyPlan::break_even`].
    pub break_even: usize,
}

pub(super) struct AnchoredClass {
    pub plan: ClassPlan,
    pub teddies: Vec<Teddy>,
    pub picker: Picker,
    pub window_filter: WindowFilter,
    pub window_offsets: Option<WindowOffsets>,
    pub digits: WideDigits,
    /// Of the anchors' fingerprints, as is the table.
    pub filter: Filter,
    pub table: PerfectTable,
    pub buckets: Buckets,
    /// The greatest offset of an anchor in its pattern.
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
    /// The bytes that anchors have.
    alphabet: [AtomicBool; 256],
    furthest_anchor: AtomicUsize,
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
        let arena = patterns.arena();
        let mut hashes = Vec::new();
        let mut seen = [false; 256];
        let mut furthest = 0;
        for entries in entries.chunks_mut(INSERTED_TOGETHER) {
            for entry in &mut *entries {
                let id = PatternId(entry.value as u32);
                let span = patterns.span(id);
                let region = span.start + self.chooser.offset(&arena[span.clone()]);
                let anchor = syncmers.as_mut().map_or(region, |it| it.first_from(region));
                debug_assert!(anchor + plan.anchor_len <= span.end);
                let offset = anchor - span.start;
                furthest = furthest.max(offset);
                entry.key = self.digits.of(arena, anchor, plan.anchor_len);
                entry.value = Anchored::One { id, offset }.pack();
                prefetch(filter.word(entry.key.0));
                for at in anchor..anchor + plan.stride {
                    let hash = window_filter.hash_at(arena, at);
                    prefetch(window_filter.filter.word(hash));
                    hashes.push(hash);
                    if let Some(offsets) = &self.window_offsets {
                        offsets.insert(hash, anchor + plan.stride - 1 - at);
                    }
                }
                if plan.picking == Picking::Runs {
                    for &byte in &arena[anchor..anchor + plan.anchor_len] {
                        seen[usize::from(byte)] = true;
                    }
                }
            }
            entries.iter().for_each(|entry| filter.insert(entry.key.0));
            hashes
                .drain(..)
                .for_each(|hash| window_filter.filter.insert(hash));
        }
        let used = self.alphabet.iter().zip(seen).filter(|(_, seen)| *seen);
        used.for_each(|(byte, _)| byte.store(true, Ordering::Relaxed));
        self.furthest_anchor.fetch_max(furthest, Ordering::Relaxed);
    }
}

impl AnchoredClass {
    pub(super) fn new(
        plan: ClassPlan,
        members: &Members<'_, impl Fn(usize, usize) -> bool + Sync>,
        ingredients: &mut Ingredients<'_>,
    ) -> Self {
        debug_assert!(plan.window + plan.stride - 1 <= plan.anchor_len);
        debug_assert!(plan.region_len() <= plan.shortest);
        let Ingredients {
            options,
            workers,
            text_sample,
            ref mut rng,
            ..
        } = *ingredients;
        let patterns = members.patterns;
        let sample = members.sample(SAMPLE_PATTERNS);
        let chooser = AnchorChooser::new(&plan, &sample, text_sample);
        let first_filter = Filter::new(plan.filter_bytes);
        let filters = Filters {
            plan: &plan,
            patterns,
            chooser: &chooser,
            digits: WideDigits::draw(options.field, rng),
            window_filter: WindowFilter::draw(plan.window, plan.stride, first_filter, rng),
            window_offsets: WindowOffsets::if_worthwhile(plan.count, plan.stride),
            filter: Filter::new(plan.anchor_filter_bytes()),
            alphabet: [const { AtomicBool::new(false) }; 256],
            furthest_anchor: AtomicUsize::new(0),
        };
        let syncmers = plan.spacing().map(|spacing| Syncmers::draw(spacing, rng));
        let entries = members.entries(workers, |entries| {
            let finder = |syncmers| SyncmerFinder::new(syncmers, options.isa, patterns.arena());
            filters.enter(entries, syncmers.as_ref().map(finder));
        });
        let picker = match (syncmers, plan.picking) {
            (Some(syncmers), _) => Picker::Syncmers(Box::new(syncmers)),
            (None, Picking::Runs) => {
                let bytes = filters.alphabet.map(AtomicBool::into_inner);
                Picker::Runs(Box::new(Alphabet::new(
                    &bytes,
                    plan.anchor_len,
                    plan.stride,
                )))
            }
            (None, Picking::AtSubstring(substring)) => Picker::AtSubstring {
                distance: substring.offset_in_anchor(plan.anchor_len),
            },
            (None, _) => Picker::Stride,
        };
        let digits = filters.digits;
        let (table, buckets) = Buckets::new(entries, patterns, &digits, ingredients);
        let teddy = |teddy: TeddyPlan| {
            debug_assert_eq!(
                sample.len(),
                plan.count,
                "a class for Teddy is its own sample"
            );
            Teddy::new(teddy, plan.anchor_len, &sample, &chooser)
        };
        Self {
            teddies: plan.teddies.into_iter().flatten().map(teddy).collect(),
            picker,
            window_filter: filters.window_filter,
            window_offsets: filters.window_offsets,
            digits,
            filter: filters.filter,
            table,
            buckets,
            furthest_anchor: filters.furthest_anchor.into_inner(),
            anchor_collision_bound: digits.collision_bound(plan.anchor_len),
            plan,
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
        let describe = |teddy: &TeddyPlan| {
            let unit = if teddy.low_only {
                "low nibbles"
            } else {
                "bytes"
            };
            format!("Teddy on {} {unit}, then ", teddy.tests)
        };
        let teddies: String = self.plan.teddies.iter().flatten().map(describe).collect();
        let picking = match self.plan.picking {
            Picking::Stride | Picking::Prefixes => format!("stride {stride}"),
            Picking::Runs => format!("stride {stride} in runs of their bytes"),
            Picking::Syncmers { spacing } => format!("syncmers at most {spacing} apart"),
            Picking::AtSubstring(_) => "one for each occurrence".to_owned(),
        };
        let offsets = self.window_offsets.as_ref().map_or(0, WindowOffsets::bytes);
        let measured = self
            .plan
            .substring()
            .map(|it| format!(" {it}"))
            .unwrap_or_default();
        format!(
            "{count} patterns of {shortest} to {longest} bytes{measured}: {teddies}window \
             {window}, {picking}, anchor {anchor_len}, base {}, filters of {} bytes, perfect \
             tables of {} bytes",
            self.digits.base(),
            self.window_filter.filter.bytes() + self.filter.bytes() + offsets,
            self.table.bytes() + self.buckets.hashed.bytes(),
        )
    }
}

impl Teddy {
    /// Tests bytes that are spread evenly over the anchors of `patterns`.
    fn new(
        plan: TeddyPlan,
        anchor_len: usize,
        patterns: &[&[u8]],
        chooser: &AnchorChooser,
    ) -> Self {
        let anchors = patterns
            .iter()
            .map(|pattern| &pattern[chooser.offset(pattern)..]);
        let mut anchors: Vec<&[u8]> = anchors.collect();
        anchors.sort_unstable();
        anchors.dedup();
        let offsets = (0..plan.tests).map(|test| test * (anchor_len - 1) / (plan.tests - 1).max(1));
        let prefilter = if plan.low_only {
            BytePrefilter::LowTeddy(offsets.map(|at| TeddyMasks::new(&anchors, at)).collect())
        } else {
            BytePrefilter::Teddy(offsets.map(|at| TeddyMasks::new(&anchors, at)).collect())
        };
        Self {
            prefilter,
            break_even: plan.break_even,
        }
    }
}
