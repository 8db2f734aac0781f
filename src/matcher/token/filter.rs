//! A Bloom filter that answers two questions with one load: could this be a whole pattern, and
//! could some pattern go on from here with the next byte of the text?
//!
//! A fingerprint picks a word and four bits in it. For the second question the bits are rotated by
//! the next byte, so `cat's` in the list does not make the scanner follow `cat and`. There is no
//! false "no". At sixteen bits a key, about one "yes" in two hundred keys is false.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::hash::HASH_BITS;
use crate::os::zeroed_table;
use crate::simd::prefetch;

const BITS_PER_KEY: u32 = 4;

/// Words with [`BITS_PER_KEY`] scattered bits. One load and a rotation are quicker than four
/// shifts.
static BIT_PATTERNS: [u64; 256] = {
    let mut patterns = [0u64; 256];
    let (mut index, mut random) = (0, 1u64);
    while index < patterns.len() {
        random = random.wrapping_mul(0x5851_F42D_4C95_7F2D).wrapping_add(1);
        patterns[index] |= 1 << (random >> 58);
        if patterns[index].count_ones() == BITS_PER_KEY {
            index += 1;
        }
    }
    patterns
};

pub(in crate::matcher) struct PrefixFilter {
    /// Atomic so that every core can insert at once.
    words: Vec<AtomicU64>,
}

/// One fingerprint's word and bits.
#[derive(Clone, Copy)]
pub(in crate::matcher) struct Probe<'a> {
    word: &'a AtomicU64,
    bits: u64,
}

impl PrefixFilter {
    pub(in crate::matcher) fn new(keys: usize) -> Self {
        // While the filter fits the first-level cache, more room costs nothing.
        let bytes = (2 * keys).max((16 * keys).min(16 << 10));
        Self {
            words: zeroed_table(bytes / 8 + 1),
        }
    }

    pub(in crate::matcher) fn bytes(&self) -> usize {
        size_of_val(self.words.as_slice())
    }

    #[inline(always)]
    fn index(&self, fingerprint: u64) -> usize {
        let fraction = fingerprint << (u64::BITS - HASH_BITS);
        ((u128::from(fraction) * self.words.len() as u128) >> u64::BITS) as usize
    }

    #[inline(always)]
    pub(in crate::matcher) fn prefetch(&self, fingerprint: u64) {
        prefetch(self.words.as_ptr().wrapping_add(self.index(fingerprint)));
    }

    #[inline(always)]
    pub(in crate::matcher) fn probe(&self, fingerprint: u64) -> Probe<'_> {
        let pattern = BIT_PATTERNS[usize::from(fingerprint as u8)];
        Probe {
            word: &self.words[self.index(fingerprint)],
            bits: pattern.rotate_left((fingerprint >> 8) as u32),
        }
    }
}

impl Probe<'_> {
    /// From asking for a whole pattern to asking for a prefix that goes on with `next`.
    #[inline(always)]
    pub(in crate::matcher) fn followed_by(self, next: u8) -> Self {
        Self {
            // No common separator is a multiple of 64, which would leave the bits where they are.
            bits: self.bits.rotate_left(u32::from(next)),
            ..self
        }
    }

    #[inline(always)]
    pub(in crate::matcher) fn passes(self) -> bool {
        !self.word.load(Ordering::Relaxed) & self.bits == 0
    }

    #[inline(always)]
    pub(in crate::matcher) fn insert(self) {
        // Many patterns can share a prefix, and cores that only read its word do not contend.
        if !self.passes() {
            self.word.fetch_or(self.bits, Ordering::Relaxed);
        }
    }
}
