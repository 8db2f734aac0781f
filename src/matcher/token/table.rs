//! From fingerprints to patterns: a hash table with linear probing, which every core fills at once.
//!
//! A slot is one word: 32 bits of the fingerprint, and the pattern's identifier. Half the slots are
//! empty, so a look-up nearly always reads one cache line, and the table takes 16 bytes a pattern.
//! Patterns with the same fingerprint have a slot each, unless they are the same pattern. Then the
//! earliest has the slot, whichever came first.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::matcher::Duplicate;
use crate::os::zeroed_table;
use crate::pattern::{PatternId, Patterns};
use crate::simd::prefetch;

const EMPTY: u64 = 0;

pub(in crate::matcher) struct Table {
    slots: Vec<AtomicU64>,
}

/// The identifier counts from one, so that no entry is [`EMPTY`].
#[inline(always)]
fn entry(fingerprint: u64, id: PatternId) -> u64 {
    fingerprint << 32 | u64::from(id.0 + 1)
}

/// The entry's pattern, if it was entered with a fingerprint like this.
#[inline(always)]
fn pattern_of(entry: u64, fingerprint: u64) -> Option<PatternId> {
    ((entry >> 32) as u32 == fingerprint as u32).then(|| PatternId(entry as u32 - 1))
}

impl Table {
    /// How often a look-up is offered a pattern that has another fingerprint.
    pub(in crate::matcher) const FALSE_OFFER_RATE: f64 = 2.0 / (1u64 << 32) as f64;

    pub(in crate::matcher) fn new(patterns: usize) -> Self {
        Self {
            slots: zeroed_table(2 * patterns + 1),
        }
    }

    pub(in crate::matcher) fn bytes(&self) -> usize {
        size_of_val(self.slots.as_slice())
    }

    #[inline(always)]
    fn first_slot(&self, fingerprint: u64) -> usize {
        // Consecutive numbers have evenly spaced fingerprints, which at some bases would cluster.
        let mixed = (fingerprint ^ fingerprint >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        ((u128::from(mixed) * self.slots.len() as u128) >> u64::BITS) as usize
    }

    #[inline(always)]
    fn slot_after(&self, slot: usize) -> usize {
        if slot + 1 == self.slots.len() {
            0
        } else {
            slot + 1
        }
    }

    #[inline(always)]
    pub(in crate::matcher) fn prefetch(&self, fingerprint: u64) {
        prefetch(
            self.slots
                .as_ptr()
                .wrapping_add(self.first_slot(fingerprint)),
        );
    }

    /// Enters a pattern. If an equal one is there, returns the later of the two, which is
    /// not.
    #[inline(always)]
    pub(in crate::matcher) fn insert(
        &self,
        patterns: &Patterns,
        fingerprint: u64,
        id: PatternId,
    ) -> Option<PatternId> {
        let is_same = |other| patterns.get(other) == patterns.get(id);
        let new = entry(fingerprint, id);
        let mut slot = self.first_slot(fingerprint);
        loop {
            let word = &self.slots[slot];
            let old = word
                .compare_exchange(EMPTY, new, Ordering::Relaxed, Ordering::Relaxed)
                .err()?;
            if pattern_of(old, fingerprint).is_some_and(is_same) {
                let displaced = word.fetch_min(new, Ordering::Relaxed).max(new);
                return pattern_of(displaced, fingerprint);
            }
            slot = self.slot_after(slot);
        }
    }

    /// Pairs what [`Self::insert`] returned with the originals, once every pattern has been
    /// entered.
    pub(in crate::matcher) fn duplicates(
        &self,
        patterns: &Patterns,
        repeated: &[(u64, PatternId)],
    ) -> Vec<Duplicate> {
        let with_original = |&(fingerprint, duplicate): &(u64, PatternId)| {
            let is_same = |other| patterns.get(other) == patterns.get(duplicate);
            let original = self.find(fingerprint, is_same)?;
            Some(Duplicate {
                original,
                duplicate,
            })
        };
        repeated.iter().filter_map(with_original).collect()
    }

    /// Offers `accepts` the patterns that may have this fingerprint, until it takes one.
    #[inline(always)]
    pub(in crate::matcher) fn find(
        &self,
        fingerprint: u64,
        mut accepts: impl FnMut(PatternId) -> bool,
    ) -> Option<PatternId> {
        let mut slot = self.first_slot(fingerprint);
        loop {
            let entry = self.slots[slot].load(Ordering::Relaxed);
            if entry == EMPTY {
                return None;
            }
            if let Some(id) = pattern_of(entry, fingerprint)
                && accepts(id)
            {
                return Some(id);
            }
            slot = self.slot_after(slot);
        }
    }
}
