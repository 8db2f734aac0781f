//! Dividing a table's entries into shards, with one entry for each key.
//!
//! However many entries share a key, they are merged where they lie, so that takes no more memory.

use std::ops::Range;

use super::perfect::FIELD;
use super::{Entry, Universal, scatter};
use crate::os::zeroed_table;
use crate::workers::{Workers, batches, split_lengths};

/// A shard's entries, buckets and slots together fit a second-level cache.
const SHARD_KEYS: usize = 1 << 13;

/// More shards than this make dealing thrash the cache.
const MOST_SHARDS: usize = 1 << 10;

/// The entries by shard, and the shards' sizes. `merge` is as for
/// [`PerfectTable::build`](super::PerfectTable::build).
pub(super) fn divide(
    unsorted: Vec<Entry>,
    dealer: Universal,
    workers: &Workers,
    merge: impl Fn(&mut [Entry]) + Sync,
) -> (Vec<Entry>, Vec<usize>) {
    let (mut entries, dealt) = deal(unsorted, dealer, workers);
    let sizes = workers.map(
        split_lengths(&mut entries, dealt.iter().copied()),
        |shard| keep_one_each(shard, &merge),
    );
    let (mut from, mut to) = (0, 0);
    for (dealt, size) in dealt.into_iter().zip(&sizes) {
        if from > to {
            entries.copy_within(from..from + size, to);
        }
        (from, to) = (from + dealt, to + size);
    }
    entries.truncate(to);
    entries.shrink_to_fit();
    (entries, sizes)
}

fn deal(unsorted: Vec<Entry>, dealer: Universal, workers: &Workers) -> (Vec<Entry>, Vec<usize>) {
    let shard_count = (unsorted.len() / SHARD_KEYS).clamp(1, MOST_SHARDS);
    if shard_count == 1 {
        let sizes = vec![unsorted.len()];
        return (unsorted, sizes);
    }
    let shard_of = |entry: &Entry| dealer.slot(FIELD, entry.key.0, shard_count);
    let parts: Vec<Range<usize>> =
        batches(unsorted.len(), (unsorted.len() / 64).max(SHARD_KEYS)).collect();
    let counts = workers.map(parts.clone(), |part| {
        let mut counts = vec![0; shard_count];
        unsorted[part]
            .iter()
            .for_each(|entry| counts[shard_of(entry)] += 1);
        counts
    });
    let mut sorted: Vec<Entry> = zeroed_table(unsorted.len());
    let mut targets: Vec<Vec<std::slice::IterMut<Entry>>> =
        parts.iter().map(|_| Vec::new()).collect();
    let lengths = (0..shard_count).flat_map(|shard| counts.iter().map(move |counts| counts[shard]));
    for (index, target) in split_lengths(&mut sorted, lengths).enumerate() {
        targets[index % parts.len()].push(target.iter_mut());
    }
    workers.map(parts.into_iter().zip(targets), |(part, mut targets)| {
        for entry in &unsorted[part] {
            *targets[shard_of(entry)]
                .next()
                .expect("each entry was counted") = *entry;
        }
    });
    (
        sorted,
        (0..shard_count)
            .map(|shard| counts.iter().map(|counts| counts[shard]).sum())
            .collect(),
    )
}

/// Leaves one entry for each key at the front, and returns how many that is.
fn keep_one_each(entries: &mut [Entry], merge: impl Fn(&mut [Entry])) -> usize {
    let alone = move_repeats_back(entries);
    entries[alone..].sort_unstable();
    merge(&mut entries[alone..]);
    let mut kept = alone;
    for index in alone..entries.len() {
        if kept == alone || entries[index].key != entries[kept - 1].key {
            entries[kept] = entries[index];
            kept += 1;
        }
    }
    kept
}

/// Moves the entries that share a key to the back, with a few that do not. Returns where they
/// start.
fn move_repeats_back(entries: &mut [Entry]) -> usize {
    const BITS_PER_KEY: usize = 16;
    let bits = (BITS_PER_KEY * entries.len()).next_power_of_two().max(64);
    let place = |entry: &Entry| {
        let hash = scatter(entry.key.0, bits.ilog2());
        (hash / 64, 1u64 << (hash % 64))
    };
    let mut seen = vec![(0, 0); bits / 64];
    for (word, bit) in entries.iter().map(place) {
        let (once, twice) = seen[word];
        seen[word] = (once | bit, twice | once & bit);
    }
    let mut alone = entries.len();
    for index in (0..entries.len()).rev() {
        let (word, bit) = place(&entries[index]);
        if seen[word].1 & bit != 0 {
            alone -= 1;
            entries.swap(index, alone);
        }
    }
    alone
}
