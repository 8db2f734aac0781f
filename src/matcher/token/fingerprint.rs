//! Fingerprints of segments, and of chains of them.
//!
//! Seven bytes of a segment make a digit, and its fingerprint is `len + d₁·a + d₂·a² + …` modulo
//! the prime, at a random base `a`. Digits past the end are zero and add nothing, so a fixed number
//! of them can be masked and multiplied with no branch on the length. A chain of segments is
//! `(…(s₁·b + s₂)·b + …)·b + sₖ` at a second random base, so one more segment costs one more
//! product.
//!
//! Two different chains of at most `n` bytes differ by a polynomial of degree at most `n` in the
//! two bases, so they collide with probability at most `n/p` (Schwartz and Zippel).
//!
//! Results are not fully reduced. That is sound because the same bytes always go through the same
//! arithmetic, and equal results are still equal residues.

use rand::Rng;

use crate::hash::{Field, WideDigits, word_at};

pub(super) const DIGIT_BYTES: usize = 7;

/// The most digits that are multiplied without a loop.
pub(super) const SHORT_DIGITS: usize = 4;
const SHORT_BYTES: usize = SHORT_DIGITS * DIGIT_BYTES;

/// Powers are kept shifted by this, which makes a product's two words its digits in base `2^61`.
const SPARE_BITS: u32 = 3;

/// For each digit and each length of segment, the bits of a word that belong to the digit.
static DIGIT_MASKS: [[u64; 128]; SHORT_DIGITS] = {
    let mut masks = [[0; 128]; SHORT_DIGITS];
    let mut index = 0;
    while index < 128 * SHORT_DIGITS {
        let (digit, len) = (index / 128, index % 128);
        let left = len.saturating_sub(digit * DIGIT_BYTES);
        let bytes = if left < DIGIT_BYTES {
            left
        } else {
            DIGIT_BYTES
        };
        masks[digit][len] = (1 << (8 * bytes)) - 1;
        index += 1;
    }
    masks
};

#[derive(Clone, Copy)]
pub(in crate::matcher) struct Fingerprinter {
    field: Field,
    shifted_powers: [u64; SHORT_DIGITS],
    long: WideDigits,
    chain_base: u64,
}

impl Fingerprinter {
    pub(in crate::matcher) fn draw(field: Field, rng: &mut impl Rng) -> Self {
        let long = WideDigits::draw(field, rng);
        let shifted_power = |index| field.pow(long.base(), index + 1) << SPARE_BITS;
        Self {
            field,
            shifted_powers: std::array::from_fn(shifted_power),
            long,
            chain_base: field.draw(rng),
        }
    }

    pub(in crate::matcher) fn base(&self) -> u64 {
        self.long.base()
    }

    /// Two different chains of up to `len` bytes collide with at most this probability.
    pub(in crate::matcher) fn collision_bound(&self, len: usize) -> f64 {
        len as f64 / self.field.prime() as f64
    }

    /// The fingerprint of `text[at..at + len]`.
    #[inline(always)]
    pub(in crate::matcher) fn of_segment(&self, text: &[u8], at: usize, len: usize) -> u64 {
        debug_assert!(len > 0 && at + len <= text.len());
        if len <= SHORT_BYTES {
            self.of_short::<SHORT_DIGITS>(text, at, len)
        } else {
            self.long.with_length(text, at, len).0
        }
    }

    /// The same for a segment of at most `DIGITS` digits. A longer one gets a meaningless value.
    #[inline(always)]
    pub(super) fn of_short<const DIGITS: usize>(&self, text: &[u8], at: usize, len: usize) -> u64 {
        // One bounds check serves all the digits, except at the very end of the text.
        let words: [u64; DIGITS] = match text.get(at..at + DIGITS * DIGIT_BYTES + 1) {
            Some(bytes) => std::array::from_fn(|digit| word_at(bytes, digit * DIGIT_BYTES)),
            None => std::array::from_fn(|digit| word_at(text, at + digit * DIGIT_BYTES)),
        };
        let mut sum = 0;
        for digit in 0..DIGITS {
            let value = words[digit] & DIGIT_MASKS[digit][len % 128];
            sum += u128::from(value) * u128::from(self.shifted_powers[digit]);
        }
        if self.field != Field::MERSENNE {
            return self.field.reduce((sum >> SPARE_BITS) + len as u128);
        }
        (sum >> u64::BITS) as u64 + (sum as u64 >> SPARE_BITS) + len as u64
    }

    /// The fingerprint of a chain with one more segment. The empty chain's is zero.
    #[inline(always)]
    pub(in crate::matcher) fn extend(&self, chain: u64, segment: u64) -> u64 {
        if self.field != Field::MERSENNE {
            return self.field.mul_add(chain, self.chain_base, segment);
        }
        Field::mul_add_loosely(chain, self.chain_base, segment)
    }
}
