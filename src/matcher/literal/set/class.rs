//! The tables for the patterns of one range of lengths.

use std::sync::atomic::{AtomicBool, Ordering};

use rand::rngs::StdRng;

use super::anchors::{AnchorChooser, LandmarkFinder};
use super::groups::{Anchored, Groups};
use super::layout::{ClassPlan, Picking, SkipPlan};
use super::phases::Phases;
use crate::hash::{Entry, Filter, PerfectTable, WideDigits};
use crate::matcher::literal::members::Members;
use crate::matcher::{Duplicate, MatchOptions};
use crate::pattern::{PatternId, Patterns};
use crate::simd::{Alphabet, Landmarks, Nibbles, Sieve, Skip, prefetch};
use crate::workers::Workers;

/// Enough patterns to show what is common in a list.
const SAMPLE_PATTERNS: usize = 2048;

/// Filter words are prefetched for this many patterns before any is written.
const INSERTED_TOGETHER: usize = 32;

/// Which of the text's windows the sieve looks at.
pub(super) enum Picker {
    Stride,
    Runs(Box<Alphabet>),
    Landmarks(Box<Landmarks>),
    /// The window starts this far before the cue.
    Cued {
        lead: usize,
    },
}

pub(super) struct Class {
    pub plan: ClassPlan,
    /// Each with its [`SkipPlan::bytes_per_miss`].
    pub skips: Vec<(Skip, usize)>,
    pub picker: Picker,
    pub sieve: Sieve,
    pub phases: Option<Phases>,
    pub digits: WideDigits,
    /// Of the anchors' fingerprints.
    pub filter: Filter,
    pub table: PerfectTable,
    pub groups: Groups,
    pub furthest_anchor: usize,
    pub anchor_collision_bound: f64,
}

/// What the workers share while they enter patterns.
struct Filters<'a> {
    plan: &'a ClassPlan,
    patterns: &'a Patterns,
    chooser: &'a AnchorChooser,
    digits: WideDigits,
    sieve: Sieve,
    phases: Option<Phases>,
    filter: Filter,
    letters: [AtomicBool; 256],
}

impl Filters<'_> {
    /// Chooses the patterns' anchors, enters them in the filters, and completes their entries.
    fn enter(&self, entries: &mut [Entry], mut landmarks: Option<LandmarkFinder<'_>>) {
        let Self {
            plan,
            patterns,
            sieve,
            filter,
            ..
        } = self;
        let (arena, mut hashes, mut seen) = (patterns.arena(), Vec::new(), [false; 256]);
        for entries in entries.chunks_mut(INSERTED_TOGETHER) {
            for entry in &mut *entries {
                let id = PatternId(entry.value as u32);
                let start = patterns.span(id).start;
                let region = start + self.chooser.offset(patterns.get(id));
                let anchor = landmarks
                    .as_mut()
                    .map_or(region, |landmarks| landmarks.first_from(region));
                entry.key = self.digits.of(arena, anchor, plan.anchor_len);
                entry.value = Anchored::One {
                    id,
                    offset: anchor - start,
                }
                .pack();
                prefetch(filter.word(entry.key.0));
                for at in anchor..anchor + plan.stride {
                    let hash = sieve.hash_at(arena, at);
                    prefetch(sieve.filter.word(hash));
                    hashes.push(hash);
                    if let Some(phases) = &self.phases {
                        phases.insert(hash, anchor + plan.stride - 1 - at);
                    }
                }
                if plan.picking == Picking::Runs {
                    arena[anchor..anchor + plan.anchor_len]
                        .iter()
                        .for_each(|&byte| seen[usize::from(byte)] = true);
                }
            }
            entries.iter().for_each(|entry| filter.insert(entry.key.0));
            hashes.drain(..).for_each(|hash| sieve.filter.insert(hash));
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
        let chooser = AnchorChooser::new(&sample, plan.region_len(), plan.cue());
        let filters = Filters {
            plan: &plan,
            patterns,
            chooser: &chooser,
            digits: WideDigits::draw(options.field, rng),
            sieve: Sieve::draw(plan.window, plan.stride, Filter::new(plan.sieve_bytes), rng),
            phases: Phases::if_worthwhile(plan.count, plan.stride),
            filter: Filter::new(plan.anchor_filter_bytes()),
            letters: [const { AtomicBool::new(false) }; 256],
        };
        let landmarks = plan
            .spacing()
            .map(|spacing| Box::new(Landmarks::draw(spacing, rng)));
        let entries = members.entries(workers, |entries| {
            filters.enter(
                entries,
                landmarks
                    .as_deref()
                    .map(|it| LandmarkFinder::new(it, options.isa, patterns.arena())),
            );
        });
        let Filters {
            digits,
            sieve,
            phases,
            filter,
            letters,
            ..
        } = filters;
        let picker = match (landmarks, plan.picking) {
            (Some(landmarks), _) => Picker::Landmarks(landmarks),
            (None, Picking::Runs) => Picker::Runs(Box::new(Alphabet::new(
                &letters.map(AtomicBool::into_inner),
                plan.anchor_len,
                plan.stride,
            ))),
            (None, Picking::Cued(cue)) => Picker::Cued {
                lead: cue.lead(plan.anchor_len),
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
        let (table, groups) = Groups::new(
            entries,
            patterns,
            (options.field, &digits),
            workers,
            rng,
            duplicates,
        );
        // A class that is small enough for a skip kernel is its own sample.
        let masks = |skip: SkipPlan| {
            (
                nibble_masks(skip, plan.anchor_len, &sample, &chooser),
                skip.bytes_per_miss,
            )
        };
        let skips = plan.skips.into_iter().flatten().map(masks).collect();
        let anchor_collision_bound = digits.collision_bound(plan.anchor_len);
        Self {
            plan,
            skips,
            picker,
            sieve,
            phases,
            digits,
            filter,
            table,
            groups,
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
        let describe = |skip: &SkipPlan| {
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
            Picking::Landmarks { spacing } => format!("landmarks at most {spacing} apart"),
            Picking::Cued(_) => "one for each cue".to_owned(),
        };
        let measured = self
            .plan
            .cue()
            .map_or(String::new(), |cue| format!(" {cue}"));
        format!(
            "{count} patterns of {shortest} to {longest} bytes{measured}: {skip}window {window}, {picking}, anchor {anchor_len}, \
             base {}, filters of {} bytes, perfect tables of {} bytes",
            self.digits.base(),
            self.sieve.filter.bytes()
                + self.filter.bytes()
                + self.phases.as_ref().map_or(0, Phases::bytes),
            self.table.bytes() + self.groups.crowds.bytes(),
        )
    }
}

fn nibble_masks(
    skip: SkipPlan,
    anchor_len: usize,
    patterns: &[&[u8]],
    chooser: &AnchorChooser,
) -> Skip {
    let mut anchors: Vec<&[u8]> = patterns
        .iter()
        .map(|pattern| &pattern[chooser.offset(pattern)..])
        .collect();
    anchors.sort_unstable();
    let offsets = (0..skip.tests).map(|test| test * (anchor_len - 1) / (skip.tests - 1).max(1));
    if skip.low_only {
        Skip::LowNibbles(
            offsets
                .map(|offset| Nibbles::new(&anchors, offset))
                .collect(),
        )
    } else {
        Skip::Nibbles(
            offsets
                .map(|offset| Nibbles::new(&anchors, offset))
                .collect(),
        )
    }
}
