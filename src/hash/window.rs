//! Fingerprints of short windows, evaluated outright.
//!
//! Seven bytes make one digit below the prime, so at base `a` the fingerprint of `fingerprint` is
//! `"fingerp"·a + "rint"·a²`. The products are independent, so a window of a few digits costs about
//! as much as one step of rolling, and can be taken anywhere in the text. Equal windows have equal
//! fingerprints whatever follows them.

use rand::Rng;

use super::{Field, Fingerprint};

const DIGIT_BYTES: usize = 7;
const DIGIT_MASK: u64 = (1 << (8 * DIGIT_BYTES)) - 1;

/// So many products can be summed before a reduction.
const GROUP_DIGITS: usize = 8;

/// Up to eight bytes from `at` on, as a little-endian number.
#[inline(always)]
pub(crate) fn word_at(text: &[u8], at: usize) -> u64 {
    #[cold]
    fn padded(tail: &[u8]) -> u64 {
        tail.iter()
            .rev()
            .fold(0, |word, &byte| word << 8 | u64::from(byte))
    }
    match text
        .get(at..at.wrapping_add(8))
        .and_then(<[u8]>::first_chunk)
    {
        Some(bytes) => u64::from_le_bytes(*bytes),
        None => padded(text.get(at..).unwrap_or_default()),
    }
}

/// Keeps the first `bytes` bytes of a word, from one to eight.
#[inline(always)]
pub(crate) fn low_bytes(bytes: usize) -> u64 {
    debug_assert!((1..=8).contains(&bytes));
    u64::MAX >> (64 - 8 * bytes)
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct WideDigits {
    field: Field,
    /// The base to the powers from one on. Leaving out the constant term keeps even
    /// one-digit fingerprints spread over the field, and changes no collision but at base zero.
    powers: [u64; GROUP_DIGITS],
}

impl WideDigits {
    /// The longest window for [`Self::of_short`].
    pub(crate) const SHORT_BYTES: usize = 2 * DIGIT_BYTES;

    pub(crate) fn draw(field: Field, rng: &mut impl Rng) -> Self {
        Self::new(field, field.draw(rng))
    }

    fn new(field: Field, base: u64) -> Self {
        Self {
            field,
            powers: std::array::from_fn(|index| field.pow(base, index + 1)),
        }
    }

    pub(crate) fn base(&self) -> u64 {
        self.powers[0]
    }

    /// Two different windows of `len` bytes collide with at most this probability.
    pub(crate) fn collision_bound(&self, len: usize) -> f64 {
        len.div_ceil(DIGIT_BYTES) as f64 / self.field.prime() as f64
    }

    /// The fingerprint of `text[at..at + len]`, which takes exactly `DIGITS` digits.
    #[inline(always)]
    pub(crate) fn of_digits<const DIGITS: usize>(
        &self,
        text: &[u8],
        at: usize,
        len: usize,
    ) -> Fingerprint {
        debug_assert_eq!(len.div_ceil(DIGIT_BYTES), DIGITS);
        let last_mask = low_bytes(len - (DIGITS - 1) * DIGIT_BYTES);
        let mut sum = 0;
        // One bounds check serves all the digits, except at the very end of the text.
        let window = text.get(at..at.wrapping_add(DIGITS * DIGIT_BYTES + 1));
        for index in 0..DIGITS {
            let offset = index * DIGIT_BYTES;
            let word = window.map_or_else(
                || word_at(text, at + offset),
                |window| word_at(window, offset),
            );
            let digit = word
                & if index + 1 == DIGITS {
                    last_mask
                } else {
                    DIGIT_MASK
                };
            sum += u128::from(digit) * u128::from(self.powers[index]);
        }
        Fingerprint(self.field.reduce(sum))
    }

    /// The fingerprint of `text[at..at + len]`, for any `len` but zero.
    #[inline(always)]
    pub(crate) fn of(&self, text: &[u8], at: usize, len: usize) -> Fingerprint {
        match len {
            ..=7 => self.of_digits::<1>(text, at, len),
            8..=14 => self.of_digits::<2>(text, at, len),
            15..=21 => self.of_digits::<3>(text, at, len),
            22..=28 => self.of_digits::<4>(text, at, len),
            29..=35 => self.of_digits::<5>(text, at, len),
            _ => self.of_long(text, at, len),
        }
    }

    /// A fingerprint for comparing windows of different lengths: the length is the constant term.
    #[inline(always)]
    pub(crate) fn with_length(&self, text: &[u8], at: usize, len: usize) -> Fingerprint {
        Fingerprint(
            self.field
                .reduce(u128::from(self.of(text, at, len).0) + len as u128),
        )
    }

    /// [`Self::with_length`] for one or two digits, without a branch on the length.
    #[inline(always)]
    pub(crate) fn of_short(&self, text: &[u8], at: usize, len: usize) -> Fingerprint {
        debug_assert!((1..=Self::SHORT_BYTES).contains(&len));
        let digit = |offset: usize, bytes: usize| {
            u128::from(word_at(text, at + offset) & ((1 << (8 * bytes)) - 1))
        };
        let first = digit(0, len.min(DIGIT_BYTES)) * u128::from(self.powers[0]);
        let second =
            digit(DIGIT_BYTES, len.saturating_sub(DIGIT_BYTES)) * u128::from(self.powers[1]);
        Fingerprint(self.field.reduce(first + second + len as u128))
    }

    /// Horner's rule over groups of digits, the last group first.
    fn of_long(&self, text: &[u8], at: usize, len: usize) -> Fingerprint {
        const GROUP_BYTES: usize = GROUP_DIGITS * DIGIT_BYTES;
        let whole_groups = (len - 1) / GROUP_BYTES;
        let tail = (whole_groups * GROUP_BYTES..len)
            .step_by(DIGIT_BYTES)
            .zip(self.powers)
            .map(|(offset, power)| {
                u128::from(word_at(text, at + offset) & low_bytes(DIGIT_BYTES.min(len - offset)))
                    * u128::from(power)
            });
        Fingerprint(
            (0..whole_groups)
                .rev()
                .fold(self.field.reduce(tail.sum()), |later, group| {
                    let value =
                        self.of_digits::<GROUP_DIGITS>(text, at + group * GROUP_BYTES, GROUP_BYTES);
                    self.field
                        .mul_add(later, self.powers[GROUP_DIGITS - 1], value.0)
                }),
        )
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn every_length_is_the_plain_polynomial_wherever_the_window_lies() {
        let mut rng = StdRng::seed_from_u64(4);
        let text: Vec<u8> = (0..300).map(|_| rng.random()).collect();
        for field in [Field::MERSENNE, Field::small(101).unwrap()] {
            let digits = WideDigits::draw(field, &mut rng);
            for len in 1..200 {
                for at in [0, 5, text.len() - len] {
                    let horner = text[at..at + len].chunks(7).rev().fold(0, |value, digit| {
                        field.mul_add(
                            field.reduce(u128::from(value + word_at(digit, 0))),
                            digits.base(),
                            0,
                        )
                    });
                    assert_eq!(
                        digits.of(&text, at, len),
                        Fingerprint(horner),
                        "{len} bytes at {at}"
                    );
                    if len <= WideDigits::SHORT_BYTES {
                        let expected = digits.with_length(&text, at, len);
                        assert_eq!(digits.of_short(&text, at, len), expected);
                    }
                }
            }
        }
    }
}
