//! The first filter: hashes every `stride`-th window of the text and tests it.
//!
//! If the filter holds `stride` consecutive windows of a pattern, one of them is
//! looked at wherever the pattern occurs, so the cost for each byte falls by that factor.
//!
//! The hash multiplies each word of a window by a random odd number, and keeps the top of the sum.
//! It is weaker than a fingerprint, but what passes is fingerprinted next.

use std::sync::atomic::AtomicU64;

use rand::{Rng, RngExt};

use super::vector::{Kernel, LANES, READ_AHEAD_BYTES, Vector, dispatch, prefetch, read_ahead_once};
use super::{Isa, Marks, Spots};
use crate::hash::{Filter, HASH_BITS, low_bytes, word_at};

/// Filters above this size miss the cache often enough to prefetch for.
const CACHED_FILTER_BYTES: usize = 256 << 10;

/// The low bits of a sum that the hash leaves out.
pub(super) const SPARE_BITS: u32 = u64::BITS - HASH_BITS;

/// A window, and whatever follows it.
type Window = [u8; Sieve::LONGEST_WINDOW];

pub(crate) struct Sieve {
    multipliers: [u64; 3],
    window: usize,
    stride: usize,
    pub filter: Filter,
}

impl Sieve {
    pub(crate) const LONGEST_WINDOW: usize = 24;

    pub(crate) fn draw(window: usize, stride: usize, filter: Filter, rng: &mut impl Rng) -> Self {
        assert!((1..=Self::LONGEST_WINDOW).contains(&window));
        Self {
            multipliers: rng.random::<[u64; 3]>().map(|it| it | 1),
            window,
            stride,
            filter,
        }
    }

    #[inline(always)]
    pub(crate) fn hash_at(&self, text: &[u8], at: usize) -> u64 {
        let word = |offset: usize| word_at(text, at + offset);
        let sum = match self.window {
            ..=8 => self.mesh::<1>().sum(word),
            9..=16 => self.mesh::<2>().sum(word),
            _ => self.mesh::<3>().sum(word),
        };
        sum >> SPARE_BITS
    }

    /// Marks which of the first `count` strided windows of `text` pass. They must all lie within it.
    pub(crate) fn mark(&self, isa: Isa, text: &[u8], count: usize, marks: &mut Marks) {
        match self.window {
            ..=8 => dispatch(
                isa,
                Sift::<1> {
                    sieve: self,
                    text,
                    count,
                    marks,
                },
            ),
            9..=16 => dispatch(
                isa,
                Sift::<2> {
                    sieve: self,
                    text,
                    count,
                    marks,
                },
            ),
            _ => dispatch(
                isa,
                Sift::<3> {
                    sieve: self,
                    text,
                    count,
                    marks,
                },
            ),
        }
    }

    /// Keeps the spots whose windows pass. They are in order, and their windows lie within `text`.
    pub(crate) fn retain(&self, isa: Isa, text: &[u8], spots: &mut Spots) {
        match self.window {
            ..=8 => dispatch(
                isa,
                Retain::<1> {
                    sieve: self,
                    text,
                    spots,
                },
            ),
            9..=16 => dispatch(
                isa,
                Retain::<2> {
                    sieve: self,
                    text,
                    spots,
                },
            ),
            _ => dispatch(
                isa,
                Retain::<3> {
                    sieve: self,
                    text,
                    spots,
                },
            ),
        }
    }

    #[inline(always)]
    fn mesh<const WORDS: usize>(&self) -> Mesh<'_, WORDS> {
        let Self {
            multipliers,
            window,
            stride,
            ref filter,
        } = *self;
        let (mask, last_word) = (low_bytes(window.min(8)), window.saturating_sub(8));
        Mesh {
            filter_words: filter.words(),
            shift: filter.shift(),
            multipliers,
            mask,
            last_word,
            stride,
        }
    }
}

/// A copy of a sieve's constants, for a kernel to keep in registers. A window takes `WORDS` words.
#[derive(Clone, Copy)]
pub(super) struct Mesh<'a, const WORDS: usize> {
    pub filter_words: &'a [AtomicU64],
    pub shift: u32,
    pub multipliers: [u64; 3],
    /// Keeps the window of a lone word. Of several, the last one ends with the window instead.
    pub mask: u64,
    last_word: usize,
    pub stride: usize,
}

impl<const WORDS: usize> Mesh<'_, WORDS> {
    #[inline(always)]
    fn sum(&self, word_at: impl Fn(usize) -> u64) -> u64 {
        let term =
            |index: usize, offset: usize| word_at(offset).wrapping_mul(self.multipliers[index]);
        match WORDS {
            1 => (word_at(0) & self.mask).wrapping_mul(self.multipliers[0]),
            2 => term(0, 0).wrapping_add(term(1, self.last_word)),
            _ => term(0, 0)
                .wrapping_add(term(1, self.last_word))
                .wrapping_add(term(2, 8)),
        }
    }

    /// The bits of a window's hash that choose its word of the filter, and then its bits there.
    #[inline(always)]
    fn choice(&self, window: &Window) -> u64 {
        // SAFETY: no word of a window ends past the longest window.
        let word_at = |offset: usize| {
            u64::from_le(unsafe { window.as_ptr().add(offset).cast::<u64>().read_unaligned() })
        };
        self.sum(word_at) >> (SPARE_BITS + self.shift - Filter::CHOICE_BITS)
    }

    /// The same, and asks for the word.
    #[inline(always)]
    fn fetch(&self, window: &Window) -> u64 {
        let choice = self.choice(window);
        prefetch(
            self.filter_words
                .as_ptr()
                .wrapping_add((choice >> Filter::CHOICE_BITS) as usize),
        );
        choice
    }

    /// [`Filter::may_contain`] in the fewest instructions.
    ///
    /// # Safety
    ///
    /// `choice` is one that this mesh made.
    #[inline(always)]
    unsafe fn passes(&self, choice: u64) -> bool {
        // SAFETY: a hash shifted down by the filter's shift indexes its words.
        Filter::has_bits(
            unsafe {
                self.filter_words
                    .get_unchecked((choice >> Filter::CHOICE_BITS) as usize)
            },
            choice as u32,
        )
    }

    #[inline(always)]
    fn window_passes(&self, window: &Window) -> bool {
        // SAFETY: the choice is made right here.
        unsafe { self.passes(self.choice(window)) }
    }

    /// The first 64 strided windows of `text`.
    #[inline(always)]
    fn windows<'t>(&self, text: &'t [u8]) -> impl Iterator<Item = &'t Window> {
        let stride = self.stride;
        assert!(text.len() >= LANES * stride + LANES);
        // SAFETY: within the length just asserted.
        (0..LANES).map(move |lane| unsafe { &*text.as_ptr().add(lane * stride).cast() })
    }

    #[inline(always)]
    pub(super) fn sift_one_by_one<const READS_AHEAD: bool>(&self, text: &[u8]) -> u64 {
        let mut passed = 0u64;
        for window in self.windows(text) {
            if READS_AHEAD {
                prefetch(window.as_ptr().wrapping_add(READ_AHEAD_BYTES));
            }
            passed = 2 * passed + u64::from(self.window_passes(window));
        }
        passed.reverse_bits()
    }

    /// Hashes 64 windows and asks for their filter words, and only then tests them.
    #[inline(always)]
    fn sift_in_batch(&self, text: &[u8]) -> u64 {
        let (mut choices, mut passed) = ([0; LANES], 0u64);
        for (choice, window) in choices.iter_mut().zip(self.windows(text)) {
            read_ahead_once(window);
            *choice = self.fetch(window);
        }
        for choice in choices {
            // SAFETY: the choices were made just above.
            passed = 2 * passed + u64::from(unsafe { self.passes(choice) });
        }
        passed.reverse_bits()
    }
}

struct Sift<'a, const WORDS: usize> {
    sieve: &'a Sieve,
    text: &'a [u8],
    count: usize,
    marks: &'a mut Marks,
}

impl<const WORDS: usize> Kernel for Sift<'_, WORDS> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self {
            sieve,
            text,
            count,
            marks,
        } = self;
        let (stride, filter, mesh) = (sieve.stride, &sieve.filter, sieve.mesh::<WORDS>());
        let words = count
            .div_ceil(LANES)
            .min(text.len().saturating_sub(LANES) / (LANES * stride));
        let mut occupied = 0;
        for word in 0..words {
            let text = &text[word * LANES * stride..][..LANES * stride + LANES];
            let passed = if filter.bytes() > CACHED_FILTER_BYTES {
                mesh.sift_in_batch(text)
            } else if stride > 8 {
                mesh.sift_one_by_one::<true>(text)
            } else {
                text.chunks(LANES).take(stride).for_each(read_ahead_once);
                if WORDS == 1 {
                    V::sift(&sieve.mesh(), text)
                } else {
                    mesh.sift_one_by_one::<false>(text)
                }
            };
            marks.words[word] = passed;
            occupied |= u64::from(passed != 0) << word;
        }
        marks.occupied = occupied;
        marks.finish(words, count, |index| {
            filter.may_contain(sieve.hash_at(text, index * stride))
        });
    }
}

struct Retain<'a, const WORDS: usize> {
    sieve: &'a Sieve,
    text: &'a [u8],
    spots: &'a mut Spots,
}

impl<const WORDS: usize> Kernel for Retain<'_, WORDS> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { sieve, text, spots } = self;
        let (filter, mesh) = (&sieve.filter, sieve.mesh::<WORDS>());
        if spots
            .as_slice()
            .last()
            .is_none_or(|&last| usize::from(last) + size_of::<Window>() > text.len())
        {
            return spots.retain(|spot| filter.may_contain(sieve.hash_at(text, spot)));
        }
        // SAFETY: spots are in order, and the last has this many bytes after it.
        let window = |spot: usize| -> &Window { unsafe { &*text.as_ptr().add(spot).cast() } };
        if filter.bytes() <= CACHED_FILTER_BYTES {
            spots.retain(|spot| mesh.window_passes(window(spot)));
        } else {
            // SAFETY: the second step is given what the first made.
            spots.retain_in_steps(
                |spot| mesh.fetch(window(spot)),
                |choice| unsafe { mesh.passes(choice) },
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn every_instruction_set_marks_the_windows_that_pass_the_filter() {
        let mut rng = StdRng::seed_from_u64(9);
        for round in 0..200 {
            let text: Vec<u8> = (0..rng.random_range(30..9000))
                .map(|_| rng.random_range(126..130))
                .collect();
            let (window, stride) = (rng.random_range(1..=24), rng.random_range(1..=12));
            let sieve = Sieve::draw(
                window,
                stride,
                Filter::new(if round % 9 == 0 { 2 << 20 } else { 64 }),
                &mut rng,
            );
            let count = ((text.len() - window) / stride + 1).min(Marks::CAPACITY);
            let entered: Vec<usize> = (0..30).map(|_| rng.random_range(0..count)).collect();
            entered
                .iter()
                .for_each(|&index| sieve.filter.insert(sieve.hash_at(&text, index * stride)));
            let expected: Vec<usize> = (0..count)
                .filter(|index| {
                    sieve
                        .filter
                        .may_contain(sieve.hash_at(&text, index * stride))
                })
                .collect();
            assert!(entered.iter().all(|index| expected.contains(index)));
            for isa in Isa::supported() {
                let mut marks = Marks::default();
                sieve.mark(isa, &text, count, &mut marks);
                assert_eq!(marks.to_vec(), expected, "{}", isa.name());

                let (mut spots, positions) = (
                    Spots::default(),
                    count
                        .min(text.len() - window)
                        .saturating_sub(round % 2 * 30),
                );
                marks.occupied = 0;
                marks.finish(0, positions, |at| at % 3 > 0);
                spots.copy_from(isa, &marks);
                sieve.retain(isa, &text, &mut spots);
                let passing = marks
                    .to_vec()
                    .into_iter()
                    .filter(|&at| sieve.filter.may_contain(sieve.hash_at(&text, at)));
                assert!(
                    passing.eq(spots.as_slice().iter().map(|&spot| usize::from(spot))),
                    "{}",
                    isa.name()
                );
            }
        }
    }
}
