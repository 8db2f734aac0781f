//! A blocked Bloom filter: each key's three bits lie in one word, so a test is one load.
//!
//! The top of a key's hash chooses the word, and the next 18 bits choose three of its 64 bits. A
//! key that was inserted always passes. At 16 bits for each key, about one in a hundred others
//! does.

use std::sync::atomic::{AtomicU64, Ordering};

use super::retain_by_bits;
use crate::os::zeroed_table;

/// Hashes have this many useful bits: the highest choose the word.
pub(crate) const HASH_BITS: u32 = 61;

pub(crate) struct Filter {
    /// Atomic so that every core can insert at once. The length is a power of two.
    words: Vec<AtomicU64>,
    /// Takes a hash down to its word's index.
    shift: u32,
}

impl Filter {
    /// A key's bits are chosen by so many bits of its hash, just below those that choose
    /// the word, since the lowest bits of a multiplicative hash are poor.
    pub(crate) const CHOICE_BITS: u32 = 18;

    pub(crate) fn new(bytes: usize) -> Self {
        let words = (bytes / 8).next_power_of_two();
        Self {
            words: zeroed_table(words),
            shift: HASH_BITS - words.ilog2(),
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.words.len() * 8
    }

    #[inline(always)]
    pub(crate) fn words(&self) -> &[AtomicU64] {
        &self.words
    }

    #[inline(always)]
    pub(crate) fn shift(&self) -> u32 {
        self.shift
    }

    #[inline(always)]
    pub(crate) fn word(&self, hash: u64) -> &AtomicU64 {
        &self.words[(hash >> self.shift) as usize]
    }

    #[inline(always)]
    fn choice(&self, hash: u64) -> u32 {
        (hash >> (self.shift - Self::CHOICE_BITS)) as u32
    }

    #[inline(always)]
    pub(crate) fn insert(&self, hash: u64) {
        let mask = [0, 6, 12].into_iter().fold(0, |mask, at| {
            mask | 1u64.wrapping_shl(self.choice(hash) >> at)
        });
        self.word(hash).fetch_or(mask, Ordering::Relaxed);
    }

    #[inline(always)]
    pub(crate) fn may_contain(&self, hash: u64) -> bool {
        Self::has_bits(self.word(hash), self.choice(hash))
    }

    /// Keeps the items whose hash passes, without branching on it.
    #[inline(always)]
    pub(crate) fn retain<T: Copy>(&self, items: &mut Vec<(T, u64)>) {
        let passes = |&(_, hash): &(T, u64)| u64::from(self.may_contain(hash));
        let kept = retain_by_bits(items, |items| {
            items
                .iter()
                .rev()
                .fold(0, |bits, item| 2 * bits + passes(item))
        });
        items.truncate(kept);
    }

    #[inline(always)]
    pub(crate) fn has_first_bit(word: &AtomicU64, choice: u32) -> bool {
        word.load(Ordering::Relaxed).wrapping_shr(choice) & 1 == 1
    }

    #[inline(always)]
    pub(crate) fn has_bits(word: &AtomicU64, choice: u32) -> bool {
        let word = word.load(Ordering::Relaxed);
        [0, 6, 12]
            .into_iter()
            .fold(1, |all, at| all & word.wrapping_shr(choice >> at))
            == 1
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn keeps_every_key_and_few_others_at_sixteen_bits_a_key() {
        let mut rng = StdRng::seed_from_u64(7);
        let mut hashes = |count| {
            (0..count)
                .map(|_| rng.random::<u64>() >> 3)
                .collect::<Vec<_>>()
        };
        let (filter, keys) = (Filter::new(8192), hashes(4096));
        keys.iter().for_each(|&key| filter.insert(key));
        assert!(keys.iter().all(|&key| filter.may_contain(key)));
        assert!(
            hashes(100_000)
                .into_iter()
                .filter(|&other| filter.may_contain(other))
                .count()
                < 1200
        );
    }
}
