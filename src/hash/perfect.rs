//! A two-level perfect hash table (Fredman, Komlós and Szemerédi) from fingerprints to numbers.
//!
//! The first level hashes `q` keys into `q` buckets, drawn again until the squared
//! bucket sizes sum to under `4q`. A bucket of `j` keys gets `j²` slots and a function
//! under which they do not collide. A look-up is two probes, and space is linear.
//!
//! For example, five keys may fall into buckets of 2, 0, 1, 2 and 0, which get 4, 0, 1, 4 and 0
//! slots. A key that is absent leads to some entry too, so every look-up compares the key.
//!
//! Keys are first dealt into shards, each such a table of its own, so that every
//! core builds one at a time within its cache.

use std::ops::Range;

use bytemuck::Zeroable;
use rand::rngs::StdRng;
use rand::{Rng, RngExt, SeedableRng};

use super::retain_by_bits;
use super::{Field, Fingerprint, Universal, shards};
use crate::os::zeroed_table;
use crate::workers::{Workers, split_lengths};

/// Keys are below `2^61 - 1` whatever field they were made in.
pub(super) const FIELD: Field = Field::MERSENNE;

const SLOTS_PER_KEY: usize = 4;

/// Buckets share these second-level functions. Each works for at least half of them.
const POOL: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Zeroable)]
pub(crate) struct Entry {
    pub key: Fingerprint,
    pub value: u64,
}

#[derive(Clone, Copy, Zeroable)]
#[repr(C, packed(2))]
struct Bucket {
    /// Both count from the start of the shard.
    first_entry: u32,
    first_slot: u32,
    size: u8,
    function: u8,
}

struct Shard {
    /// Its part of the entries and of the buckets.
    span: Range<usize>,
    first_level: Universal,
    pool: [Universal; POOL],
}

pub(crate) struct PerfectTable {
    dealer: Universal,
    shards: Vec<Shard>,
    buckets: Vec<Bucket>,
    /// Which of its bucket's entries each slot holds.
    slots: Vec<u8>,
    entries: Vec<Entry>,
}

impl PerfectTable {
    /// Builds the table. `merge` is given batches of entries in order, with all those that share a
    /// key in one batch. It may rearrange them and change their values: the table keeps the first
    /// of each key.
    pub(crate) fn build(
        unsorted: Vec<Entry>,
        workers: &Workers,
        rng: &mut impl Rng,
        merge: impl Fn(&mut [Entry]) + Sync,
    ) -> Self {
        let dealer = Universal::draw(FIELD, rng);
        let (mut entries, sizes) = shards::divide(unsorted, dealer, workers, merge);
        let mut buckets: Vec<Bucket> = zeroed_table(entries.len());
        let mut slots: Vec<u8> = zeroed_table(entries.len() * SLOTS_PER_KEY);
        let mut start = 0;
        let parts = split_lengths(&mut entries, sizes.iter().copied())
            .zip(split_lengths(&mut buckets, sizes.iter().copied()))
            .zip(split_lengths(
                &mut slots,
                sizes.iter().map(|size| size * SLOTS_PER_KEY),
            ))
            .map(|((entries, buckets), slots)| {
                start += entries.len();
                (
                    start - entries.len()..start,
                    Parts {
                        entries,
                        buckets,
                        slots,
                    },
                    rng.random::<u64>(),
                )
            });
        let shards = workers.map(parts, |(span, parts, seed)| {
            parts.arrange(span, &mut StdRng::seed_from_u64(seed))
        });
        Self {
            dealer,
            shards,
            buckets,
            slots,
            entries,
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, key: Fingerprint) -> Option<u64> {
        if self.entries.is_empty() {
            return None;
        }
        let index = self.second_probe(self.first_probe(key.0), key.0);
        (self.entries[index].key == key).then_some(self.entries[index].value)
    }

    /// Replaces each item's key by its value, and drops the items whose key is absent. Each
    /// probe is made for many keys before the next, so that their cache misses overlap.
    #[inline]
    pub(crate) fn get_all<T: Copy>(&self, items: &mut Vec<(T, u64)>, prefetch: impl Fn(*const u8)) {
        if items.len() < 4 || self.entries.is_empty() {
            return items.retain_mut(|(_, key)| {
                self.get(Fingerprint(*key))
                    .map(|value| *key = value)
                    .is_some()
            });
        }
        let kept = retain_by_bits(items, |batch| {
            let mut places = [(&self.shards[0], 0); u64::BITS as usize];
            for (place, &(_, key)) in places.iter_mut().zip(&*batch) {
                *place = self.first_probe(key);
                prefetch(self.buckets.as_ptr().wrapping_add(place.1).cast());
            }
            for (place, &(_, key)) in places.iter_mut().zip(&*batch) {
                place.1 = self.second_probe(*place, key);
                prefetch(self.entries.as_ptr().wrapping_add(place.1).cast());
            }
            let mut found = 0;
            for (bit, ((_, key), &(_, index))) in batch.iter_mut().zip(&places).enumerate() {
                let entry = self.entries[index];
                found |= u64::from(std::mem::replace(key, entry.value) == entry.key.0) << bit;
            }
            found
        });
        items.truncate(kept);
    }

    /// The key's shard and bucket.
    #[inline(always)]
    fn first_probe(&self, key: u64) -> (&Shard, usize) {
        let shard = match self.shards.as_slice() {
            [only] => only,
            shards => &shards[self.dealer.slot(FIELD, key, shards.len())],
        };
        (
            shard,
            shard.span.start + shard.first_level.slot(FIELD, key, shard.span.len()),
        )
    }

    /// The key's entry, or some other if it is absent. The table is not empty.
    #[inline(always)]
    fn second_probe(&self, (shard, home): (&Shard, usize), key: u64) -> usize {
        let (start, last) = (shard.span.start, self.entries.len() - 1);
        let bucket = self.buckets[home.min(last)];
        let slot = shard.pool[usize::from(bucket.function) % POOL].slot(
            FIELD,
            key,
            usize::from(bucket.size).pow(2),
        );
        let rank = self
            .slots
            .get(start * SLOTS_PER_KEY + bucket.first_slot as usize + slot)
            .copied()
            .unwrap_or(0);
        last.min(start + bucket.first_entry as usize + usize::from(rank))
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.buckets) + size_of_val(&*self.slots) + size_of_val(&*self.entries)
    }
}

/// One shard's share of the table's arrays.
struct Parts<'a> {
    entries: &'a mut [Entry],
    buckets: &'a mut [Bucket],
    slots: &'a mut [u8],
}

impl Parts<'_> {
    fn arrange(mut self, span: Range<usize>, rng: &mut StdRng) -> Shard {
        let unsorted = self.entries.to_vec();
        loop {
            let shard = Shard {
                span: span.clone(),
                first_level: Universal::draw(FIELD, rng),
                pool: std::array::from_fn(|_| Universal::draw(FIELD, rng)),
            };
            if self.try_arrange(&shard, &unsorted).is_some() {
                return shard;
            }
        }
    }

    /// Fails if the buckets are too uneven, or one of them suits no function of the pool.
    fn try_arrange(&mut self, shard: &Shard, unsorted: &[Entry]) -> Option<()> {
        let homes: Vec<u32> = unsorted
            .iter()
            .map(|entry| shard.first_level.slot(FIELD, entry.key.0, unsorted.len()) as u32)
            .collect();
        let mut starts = vec![0u32; unsorted.len() + 1];
        homes.iter().for_each(|&home| starts[home as usize] += 1);
        starts.iter_mut().fold(0, |before, count| {
            *count += before;
            *count
        });
        for (entry, &home) in unsorted.iter().zip(&homes) {
            starts[home as usize] -= 1;
            self.entries[starts[home as usize] as usize] = *entry;
        }

        // Buckets of one key or none all use slot zero, which says "the first entry".
        let mut shared = vec![0u32; unsorted.len() + 1];
        let mut shared_count = 0;
        for (index, (bucket, ends)) in self.buckets.iter_mut().zip(starts.windows(2)).enumerate() {
            let size = ends[1] - ends[0];
            *bucket = Bucket {
                first_entry: ends[0],
                first_slot: 0,
                size: size.min(1) as u8,
                function: 0,
            };
            shared[shared_count] = index as u32;
            shared_count += usize::from(size > 1);
        }
        let mut used = 1;
        for index in shared[..shared_count].iter().map(|&index| index as usize) {
            let members = &self.entries[starts[index] as usize..starts[index + 1] as usize];
            let size = u8::try_from(members.len()).ok()?;
            let slots = self.slots.get_mut(used..used + members.len().pow(2))?;
            let function = shard
                .pool
                .iter()
                .position(|&function| fill_slots(function, members, slots))?
                as u8;
            self.buckets[index] = Bucket {
                first_entry: starts[index],
                first_slot: used.try_into().ok()?,
                size,
                function,
            };
            used += slots.len();
        }
        Some(())
    }
}

/// Whether `function` gave every member a slot of its own. Other slots may name any
/// entry at all: a look-up compares the key.
fn fill_slots(function: Universal, members: &[Entry], slots: &mut [u8]) -> bool {
    members.iter().enumerate().all(|(rank, entry)| {
        let slot = function.slot(FIELD, entry.key.0, slots.len());
        let holder = usize::from(std::mem::replace(&mut slots[slot], rank as u8));
        holder >= rank || function.slot(FIELD, members[holder].key.0, slots.len()) != slot
    })
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    fn table_of(keys: impl Iterator<Item = u64>, seed: u64) -> (PerfectTable, Vec<Entry>) {
        let entries = keys
            .zip(0..)
            .map(|(key, value)| Entry {
                key: Fingerprint(key),
                value,
            })
            .collect();
        let shared = Mutex::new(Vec::new());
        let table = PerfectTable::build(
            entries,
            &Workers::default(),
            &mut StdRng::seed_from_u64(seed),
            |batch| {
                for run in batch
                    .chunk_by_mut(|a, b| a.key == b.key)
                    .filter(|run| run.len() > 1)
                {
                    shared.lock().unwrap().extend_from_slice(run);
                    run[0].value = run.len() as u64;
                }
            },
        );
        (table, shared.into_inner().unwrap())
    }

    #[test]
    fn every_key_is_found_and_no_other() {
        for (count, step) in [
            (0, 2),
            (1, 2),
            (2, 2),
            (9, 1 << 40),
            (1000, 2),
            (50_000, 0x1234_5678_9ABC),
        ] {
            let (table, shared) = table_of((0..count).map(|index| index * step), count);
            assert_eq!(shared, []);
            for index in 0..count {
                assert_eq!(table.get(Fingerprint(index * step)), Some(index));
                assert_eq!(table.get(Fingerprint(index * step + 1)), None);
            }
            let mut items: Vec<(u64, u64)> = (0..=count)
                .flat_map(|index| [(index, index * step), (0, index * step + 1)])
                .collect();
            table.get_all(&mut items, |_| ());
            assert!(items.into_iter().eq((0..count).map(|index| (index, index))));
        }
    }

    #[test]
    fn space_is_linear_and_two_probes_reach_a_slot_of_ones_own() {
        let count = 40_000;
        let (table, _) = table_of(0..count as u64, 5);
        assert!(table.bytes() <= 30 * count);
        let squares: usize = table
            .buckets
            .iter()
            .map(|bucket| usize::from(bucket.size).pow(2))
            .sum();
        assert!((count..4 * count).contains(&squares));
        let mut reached = std::collections::HashSet::new();
        for key in 0..count as u64 {
            let shard = &table.shards[table.dealer.slot(FIELD, key, table.shards.len())];
            let first_probe =
                shard.span.start + shard.first_level.slot(FIELD, key, shard.span.len());
            let bucket = table.buckets[first_probe];
            let second_probe = shard.pool[usize::from(bucket.function)].slot(
                FIELD,
                key,
                usize::from(bucket.size).pow(2),
            );
            assert!(reached.insert((first_probe, second_probe)));
        }
    }

    #[test]
    fn entries_that_share_a_key_are_merged_and_take_the_room_of_one() {
        let (table, shared) = table_of(
            (0..30_000).map(|index| if index < 100 { index + 7 } else { index % 3 }),
            6,
        );
        assert_eq!(shared.len(), 29_900);
        assert_eq!(shared.chunk_by(|a, b| a.key == b.key).count(), 3);
        assert_eq!(
            (table.get(Fingerprint(2)), table.get(Fingerprint(8))),
            (Some(9967), Some(1))
        );
        assert!(table.bytes() <= 30 * 103);
    }
}
