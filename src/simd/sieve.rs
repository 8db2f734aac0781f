//! The first filter: hashes every `stride`-th window of the text and tests it.
//!
//! If the filter holds `stride` consecutive windows of a pattern, one of them is
//! looked at wherever the pattern occurs, so the cost for each byte falls by that factor.

use std::sync::atomic::AtomicU64;

use super::vector::{Kernel, LANES, READ_AHEAD_BYTES, Vector, dispatch, prefetch, read_ahead_once};
use super::{Isa, Marks, Spots};
use crate::hash::{Filter, HASH_BITS, WideDigits, low_bytes, word_at};

/// Filters above this size miss the cache often enough to prefetch for.
const CACHED_FILTER_BYTES: usize = 256 << 10;

#[derive(Clone, Copy, Debug)]
pub(crate) enum WindowHash {
    /// Multiply-shift by a random odd number, for a window of up to one word.
    Word { multiplier: u64 },
    /// The polynomial fingerprint, for a window of two or three digits.
    Digits(WideDigits),
}

pub(crate) struct Sieve {
    pub hash: WindowHash,
    pub window: usize,
    pub stride: usize,
    pub filter: Filter,
}

impl Sieve {
    #[inline(always)]
    pub(crate) fn hash_at(&self, text: &[u8], at: usize) -> u64 {
        match &self.hash {
            WindowHash::Word { multiplier } => self.narrow(*multiplier).hash(word_at(text, at)),
            WindowHash::Digits(digits) => digits.of(text, at, self.window).0,
        }
    }

    /// Marks which of the first `count` strided windows of `text` pass. They must all lie within it.
    pub(crate) fn mark(&self, isa: Isa, text: &[u8], count: usize, marks: &mut Marks) {
        dispatch(isa, Sift { sieve: self, text, count, marks });
    }

    /// Keeps the spots whose windows pass. They are in order, and their windows lie within `text`.
    pub(crate) fn retain(&self, isa: Isa, text: &[u8], spots: &mut Spots) {
        dispatch(isa, Retain { sieve: self, text, spots });
    }

    #[inline(always)]
    fn narrow(&self, multiplier: u64) -> Narrow<'_> {
        let (words, shift) = (self.filter.words(), self.filter.shift());
        Narrow { words, shift, multiplier, mask: low_bytes(self.window), stride: self.stride }
    }
}

/// A sieve whose windows fit one word.
pub(super) struct Narrow<'a> {
    /// The filter's.
    pub words: &'a [AtomicU64],
    pub shift: u32,
    pub multiplier: u64,
    pub mask: u64,
    pub stride: usize,
}

impl Narrow<'_> {
    /// The low bits of a product that the hash leaves out.
    pub(super) const SPARE_BITS: u32 = u64::BITS - HASH_BITS;

    #[inline(always)]
    fn hash(&self, word: u64) -> u64 {
        (word & self.mask).wrapping_mul(self.multiplier) >> Self::SPARE_BITS
    }

    /// [`Filter::may_contain`] in the fewest instructions.
    #[inline(always)]
    fn passes(&self, window: u64) -> bool {
        let chosen =
            (window & self.mask).wrapping_mul(self.multiplier) >> (Self::SPARE_BITS + self.shift - Filter::CHOICE_BITS);
        // SAFETY: a hash shifted down by the filter's shift indexes its words.
        let word = unsafe { self.words.get_unchecked((chosen >> Filter::CHOICE_BITS) as usize) };
        Filter::has_bits(word, chosen as u32)
    }

    #[inline(always)]
    pub(super) fn sift_one_by_one<const READS_AHEAD: bool>(&self, text: &[u8]) -> u64 {
        assert!(text.len() >= LANES * self.stride + LANES);
        let mut passed = 0u64;
        for lane in 0..LANES {
            if READS_AHEAD {
                prefetch(text.as_ptr().wrapping_add(lane * self.stride + READ_AHEAD_BYTES));
            }
            // SAFETY: within the length just asserted.
            passed = 2 * passed + u64::from(self.passes(unsafe { word_unchecked(text, lane * self.stride) }));
        }
        passed.reverse_bits()
    }
}

/// # Safety
///
/// `text` has eight bytes from `at` on.
#[inline(always)]
unsafe fn word_unchecked(text: &[u8], at: usize) -> u64 {
    // SAFETY: the caller's promise.
    u64::from_le(unsafe { text.as_ptr().add(at).cast::<u64>().read_unaligned() })
}

struct Sift<'a> {
    sieve: &'a Sieve,
    text: &'a [u8],
    count: usize,
    marks: &'a mut Marks,
}

impl Kernel for Sift<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { sieve, text, count, marks } = self;
        let (stride, filter) = (sieve.stride, &sieve.filter);
        let words = count.div_ceil(LANES).min(text.len().saturating_sub(LANES) / (LANES * stride));
        let mut occupied = 0;
        for word in 0..words {
            let text = &text[word * LANES * stride..][..LANES * stride + LANES];
            let passed = match &sieve.hash {
                WindowHash::Word { multiplier } if stride <= 8 && filter.bytes() <= CACHED_FILTER_BYTES => {
                    text.chunks(LANES).take(stride).for_each(read_ahead_once);
                    V::sift(&sieve.narrow(*multiplier), text)
                }
                WindowHash::Word { multiplier } if filter.bytes() <= CACHED_FILTER_BYTES => {
                    sieve.narrow(*multiplier).sift_one_by_one::<true>(text)
                }
                WindowHash::Word { multiplier } => {
                    let narrow = sieve.narrow(*multiplier);
                    sift_in_batch(sieve, text, |window| narrow.hash(word_at(window, 0)))
                }
                WindowHash::Digits(digits) if sieve.window <= 14 => {
                    sift_in_batch(sieve, text, |window| digits.of_digits::<2>(window, 0, sieve.window).0)
                }
                WindowHash::Digits(digits) => {
                    sift_in_batch(sieve, text, |window| digits.of_digits::<3>(window, 0, sieve.window).0)
                }
            };
            marks.words[word] = passed;
            occupied |= u64::from(passed != 0) << word;
        }
        marks.occupied = occupied;
        marks.finish(words, count, |index| filter.may_contain(sieve.hash_at(text, index * stride)));
    }
}

/// Hashes 64 windows and asks for their filter words, and only then tests them.
#[inline(always)]
fn sift_in_batch(sieve: &Sieve, text: &[u8], hash: impl Fn(&[u8; 24]) -> u64) -> u64 {
    assert!(text.len() >= LANES * sieve.stride + LANES);
    let (words, shift): (*const AtomicU64, u32) = (sieve.filter.words().as_ptr(), sieve.filter.shift());
    let mut hashes = [0; LANES];
    for (lane, slot) in hashes.iter_mut().enumerate() {
        // SAFETY: within the length just asserted.
        let window: &[u8; 24] = unsafe { &*text.as_ptr().add(lane * sieve.stride).cast() };
        read_ahead_once(window);
        *slot = hash(window);
        prefetch(words.wrapping_add((*slot >> shift) as usize));
    }
    hashes.iter().rev().fold(0, |passed, &hash| 2 * passed + u64::from(sieve.filter.may_contain(hash)))
}

struct Retain<'a> {
    sieve: &'a Sieve,
    text: &'a [u8],
    spots: &'a mut Spots,
}

impl Kernel for Retain<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { sieve, text, spots } = self;
        let (filter, len) = (&sieve.filter, sieve.window);
        if spots.as_slice().last().is_none_or(|&last| usize::from(last) + 24 > text.len()) {
            return spots.retain(|spot| filter.may_contain(sieve.hash_at(text, spot)));
        }
        // SAFETY: spots are in order, and the last has this many bytes after it.
        let window = |spot: usize| -> &[u8; 24] { unsafe { &*text.as_ptr().add(spot).cast() } };
        let (words, shift) = (filter.words().as_ptr(), filter.shift());
        let fetched = |hash: u64| {
            prefetch(words.wrapping_add((hash >> shift) as usize));
            hash
        };
        let passes = |hash| filter.may_contain(hash);
        match sieve.hash {
            WindowHash::Word { multiplier } => {
                let narrow = sieve.narrow(multiplier);
                if filter.bytes() <= CACHED_FILTER_BYTES {
                    spots.retain(|spot| narrow.passes(word_at(window(spot), 0)));
                } else {
                    spots.retain_in_steps(|spot| fetched(narrow.hash(word_at(window(spot), 0))), passes);
                }
            }
            WindowHash::Digits(digits) if len <= 14 => {
                spots.retain_in_steps(|spot| fetched(digits.of_digits::<2>(window(spot), 0, len).0), passes);
            }
            WindowHash::Digits(digits) => {
                spots.retain_in_steps(|spot| fetched(digits.of_digits::<3>(window(spot), 0, len).0), passes);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::hash::Field;

    #[test]
    fn every_instruction_set_marks_the_windows_that_pass_the_filter() {
        let mut rng = StdRng::seed_from_u64(9);
        for round in 0..200 {
            let text: Vec<u8> = (0..rng.random_range(30..9000)).map(|_| rng.random_range(126..130)).collect();
            let (window, stride) = (rng.random_range(1..=21), rng.random_range(1..=12));
            let hash = match window {
                ..=8 => WindowHash::Word { multiplier: rng.random::<u64>() | 1 },
                _ => WindowHash::Digits(WideDigits::draw(Field::MERSENNE, &mut rng)),
            };
            let sieve = Sieve { hash, window, stride, filter: Filter::new(if round % 9 == 0 { 2 << 20 } else { 64 }) };
            let count = ((text.len() - window) / stride + 1).min(Marks::CAPACITY);
            let entered: Vec<usize> = (0..30).map(|_| rng.random_range(0..count)).collect();
            entered.iter().for_each(|&index| sieve.filter.insert(sieve.hash_at(&text, index * stride)));
            let expected: Vec<usize> =
                (0..count).filter(|index| sieve.filter.may_contain(sieve.hash_at(&text, index * stride))).collect();
            assert!(entered.iter().all(|index| expected.contains(index)));
            for isa in Isa::supported() {
                let mut marks = Marks::default();
                sieve.mark(isa, &text, count, &mut marks);
                assert_eq!(marks.to_vec(), expected, "{}", isa.name());

                let (mut spots, positions) =
                    (Spots::default(), count.min(text.len() - window).saturating_sub(round % 2 * 30));
                marks.occupied = 0;
                marks.finish(0, positions, |at| at % 3 > 0);
                spots.copy_from(isa, &marks);
                sieve.retain(isa, &text, &mut spots);
                let passing =
                    marks.to_vec().into_iter().filter(|&at| sieve.filter.may_contain(sieve.hash_at(&text, at)));
                assert!(passing.eq(spots.as_slice().iter().map(|&spot| usize::from(spot))), "{}", isa.name());
            }
        }
    }
}
