//! The tables for the patterns of one range of lengths.

use rand::RngExt;
use rand::rngs::StdRng;

use super::anchors::AnchorChooser;
use super::groups::{Anchored, Groups};
use super::plan::ClassPlan;
use crate::hash::{Entry, Filter, PerfectTable, WideDigits};
use crate::matcher::literal::lengths::Members;
use crate::matcher::{MatchOptions, Repeat};
use crate::pattern::{PatternId, Patterns};
use crate::simd::{Nibbles, Sieve, Skip, WindowHash, prefetch};
use crate::workers::Workers;

/// Enough patterns to show what is common in a list.
const SAMPLE_PATTERNS: usize = 2048;

/// Windows are hashed and prefetched for this many patterns before any is inserted.
const INSERTED_TOGETHER: usize = 16;

pub(super) struct Class {
    pub plan: ClassPlan,
    pub skip: Option<Skip>,
    pub sieve: Sieve,
    pub digits: WideDigits,
    /// Of the anchors' fingerprints.
    pub filter: Filter,
    pub table: PerfectTable,
    pub groups: Groups,
    pub furthest_anchor: usize,
    pub anchor_collision_bound: f64,
}

impl Class {
    pub(super) fn new(
        plan: ClassPlan,
        patterns: &Patterns,
        options: &MatchOptions,
        workers: &Workers,
        rng: &mut StdRng,
        repeats: &mut Vec<Repeat>,
    ) -> Self {
        let (anchor_len, arena) = (plan.anchor_len(), patterns.arena());
        let members = Members::new(patterns, plan.shortest..=plan.longest, workers);
        let sample = members.sample(SAMPLE_PATTERNS);
        let chooser = AnchorChooser::new(&sample, anchor_len);
        let digits = WideDigits::draw(options.field, rng);
        let hash = match plan.window {
            ..=8 => WindowHash::Word { multiplier: rng.random::<u64>() | 1 },
            _ => WindowHash::Digits(digits),
        };
        let sieve = Sieve { hash, window: plan.window, stride: plan.stride, filter: Filter::new(plan.sieve_bytes) };
        let filter = Filter::new(plan.anchor_filter_bytes());

        let entries = members.entries(workers, |entries| {
            let mut hashes = Vec::new();
            for entries in entries.chunks_mut(INSERTED_TOGETHER) {
                for entry in &mut *entries {
                    let id = PatternId(entry.value as u32);
                    let offset = chooser.offset(patterns.get(id));
                    let anchor = patterns.span(id).start + offset;
                    *entry =
                        Entry { key: digits.of(arena, anchor, anchor_len), value: Anchored::One { id, offset }.pack() };
                    prefetch(filter.word(entry.key.0));
                    let windows = (anchor..anchor + plan.stride).map(|at| sieve.hash_at(arena, at));
                    hashes.extend(windows.inspect(|&hash| prefetch(sieve.filter.word(hash))));
                }
                entries.iter().for_each(|entry| filter.insert(entry.key.0));
                hashes.drain(..).for_each(|hash| sieve.filter.insert(hash));
            }
        });
        let furthest_anchor = entries.iter().map(|entry| (entry.value >> 32) as usize).max().unwrap_or(0);
        let (mut table, shared) = PerfectTable::build(entries, workers, rng);
        let groups = Groups::new((&mut table, shared), patterns, (options.field, &digits), workers, rng, repeats);

        // A class that is small enough for a skip kernel is its own sample.
        let skip = (plan.nibble_tests > 0).then(|| {
            let mut anchors: Vec<&[u8]> = sample.iter().map(|pattern| &pattern[chooser.offset(pattern)..]).collect();
            anchors.sort_unstable();
            let spread = |test: usize| test * (anchor_len - 1) / (plan.nibble_tests - 1).max(1);
            Skip::Nibbles((0..plan.nibble_tests).map(|test| Nibbles::new(&anchors, spread(test))).collect())
        });
        Self {
            plan,
            skip,
            sieve,
            digits,
            filter,
            table,
            groups,
            furthest_anchor,
            anchor_collision_bound: digits.collision_bound(anchor_len),
        }
    }

    pub(super) fn describe(&self) -> String {
        let ClassPlan { count, shortest, longest, window, stride, nibble_tests, .. } = self.plan;
        let skip = if nibble_tests > 0 { format!("skip by {nibble_tests} nibble masks, then ") } else { String::new() };
        format!(
            "{count} patterns of {shortest} to {longest} bytes: {skip}window {window}, stride {stride}, anchor {}, base {}, \
             filters of {} bytes, perfect tables of {} bytes",
            self.plan.anchor_len(),
            self.digits.base(),
            self.sieve.filter.bytes() + self.filter.bytes(),
            self.table.bytes() + self.groups.crowds.bytes(),
        )
    }
}
