//! Going through some of a list's patterns on every core.

use std::ops::Range;

use crate::hash::Entry;
use crate::os::zeroed_table;
use crate::pattern::{PatternId, Patterns};
use crate::workers::{Workers, batches, split_lengths};

/// Patterns that one worker takes at a time.
pub(super) const BATCH: usize = 1 << 14;

pub(super) struct Members<'a, F> {
    pub patterns: &'a Patterns,
    /// Is given a pattern's place in the list and its length.
    is_member: F,
    /// How many there are in each batch of the list.
    counts: Vec<usize>,
}

impl<'a, F: Fn(usize, usize) -> bool + Sync> Members<'a, F> {
    pub(super) fn new(patterns: &'a Patterns, is_member: F, workers: &Workers) -> Self {
        let mut members = Self {
            patterns,
            is_member,
            counts: Vec::new(),
        };
        members.counts = workers.map(batches(patterns.len(), BATCH), |batch| {
            members.within(batch).count()
        });
        members
    }

    pub(super) fn len(&self) -> usize {
        self.counts.iter().sum()
    }

    /// In list order.
    pub(super) fn ids(&self) -> impl Iterator<Item = PatternId> {
        self.within(0..self.patterns.len())
    }

    fn within(&self, batch: Range<usize>) -> impl Iterator<Item = PatternId> {
        let lengths = self.patterns.lengths(batch.clone());
        batch
            .zip(lengths)
            .filter(|&(index, len)| (self.is_member)(index, len))
            .map(|(index, _)| PatternId(index as u32))
    }

    /// All of them if there are at most `most`, or else about so many from all over the list.
    pub(super) fn sample(&self, most: usize) -> Vec<&'a [u8]> {
        // An odd step that ends in no five misses the regularities of counters.
        let step = self.len().div_ceil(most).max(1);
        let step = if step == 1 {
            1
        } else {
            step / 10 * 10 + if step % 10 < 4 { 3 } else { 7 }
        };
        if self.len() == self.patterns.len() {
            return (0..self.len())
                .step_by(step)
                .map(|index| self.patterns.get(PatternId(index as u32)))
                .collect();
        }
        self.ids()
            .step_by(step)
            .map(|id| self.patterns.get(id))
            .collect()
    }

    /// An entry for each, in list order. `fill` gets batches whose values are pattern identifiers.
    pub(super) fn entries(
        &self,
        workers: &Workers,
        fill: impl Fn(&mut [Entry]) + Sync,
    ) -> Vec<Entry> {
        let mut entries: Vec<Entry> = zeroed_table(self.len());
        let parts = batches(self.patterns.len(), BATCH)
            .zip(split_lengths(&mut entries, self.counts.iter().copied()));
        workers.map(
            parts.filter(|(_, entries)| !entries.is_empty()),
            |(batch, entries)| {
                entries
                    .iter_mut()
                    .zip(self.within(batch))
                    .for_each(|(entry, id)| entry.value = id.0.into());
                fill(entries);
            },
        );
        entries
    }
}

/// The shortest and the longest pattern's length, or zeros for an empty list.
pub(super) fn extremes(patterns: &Patterns, workers: &Workers) -> (usize, usize) {
    let widen = |a: (usize, usize), b: (usize, usize)| (a.0.min(b.0), a.1.max(b.1));
    let of_batch = |batch| patterns.lengths(batch).map(|len| (len, len)).reduce(widen);
    workers
        .map(batches(patterns.len(), 16 * BATCH), of_batch)
        .into_iter()
        .flatten()
        .reduce(widen)
        .unwrap_or_default()
}
