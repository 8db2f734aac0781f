//! The first filter of a list: hashes some windows of the text and tests them in a Bloom filter.
//!
//! If the filter holds `stride` consecutive windows of a pattern, it is enough to test every
//! `stride`-th window of the text. For `needle` with windows of four bytes it holds `need`, `eedl`
//! and `edle`, and wherever the pattern occurs, every third position meets one of them. So the cost
//! for each byte falls by that factor, and no match is missed.
//!
//! The hash multiplies each word of a window by a random odd number, and keeps the top of the sum.
//! It is weaker than a fingerprint, but what passes is fingerprinted next.

use std::sync::atomic::AtomicU64;

use rand::{Rng, RngExt};

use super::candidates::set_bits;
use super::vector::{Kernel, LANES, READ_AHEAD_BYTES, Vector, dispatch, prefetch, read_ahead_once};
use super::{BATCH_POSITIONS, CandidateBits, CandidatePositions, Isa};
use crate::hash::{Filter, HASH_BITS, low_bytes, word_at};

/// Filters above this size miss the cache often enough to prefetch for.
const CACHED_FILTER_BYTES: usize = 256 << 10;

/// The low bits of a sum that the hash leaves out.
pub(super) const SPARE_BITS: u32 = u64::BITS - HASH_BITS;

/// A window, and whatever follows it.
type Window = [u8; WindowFilter::LONGEST_WINDOW];

pub(crate) struct WindowFilter {
    multipliers: [u64; 3],
    window: usize,
    stride: usize,
    pub filter: Filter,
}

impl WindowFilter {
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
            ..=8 => self.view::<1>().sum(word),
            9..=16 => self.view::<2>().sum(word),
            _ => self.view::<3>().sum(word),
        };
        sum >> SPARE_BITS
    }

    /// Marks which of the first `count` strided windows of `text` pass. They all lie within it.
    pub(crate) fn mark(&self, isa: Isa, text: &[u8], count: usize, bits: &mut CandidateBits) {
        debug_assert!(count == 0 || (count - 1) * self.stride + self.window <= text.len());
        match self.window {
            ..=8 => dispatch(isa, TestStrided(self.view::<1>(), text, count, bits)),
            9..=16 => dispatch(isa, TestStrided(self.view::<2>(), text, count, bits)),
            _ => dispatch(isa, TestStrided(self.view::<3>(), text, count, bits)),
        }
    }

    /// Keeps the positions whose windows pass. There are at most [`BATCH_POSITIONS`].
    pub(crate) fn retain(&self, isa: Isa, text: &[u8], positions: &mut CandidatePositions) {
        debug_assert!(positions.as_slice().len() <= BATCH_POSITIONS);
        match self.window {
            ..=8 => dispatch(isa, Retain(self.view::<1>(), text, positions)),
            9..=16 => dispatch(isa, Retain(self.view::<2>(), text, positions)),
            _ => dispatch(isa, Retain(self.view::<3>(), text, positions)),
        }
    }

    #[inline(always)]
    fn view<const WORDS: usize>(&self) -> FilterView<'_, WORDS> {
        let Self {
            multipliers,
            window,
            stride,
            ref filter,
        } = *self;
        let (mask, last_word) = (low_bytes(window.min(8)), window.saturating_sub(8));
        FilterView {
            filter_words: filter.words(),
            shift: filter.shift(),
            multipliers,
            mask,
            last_word,
            stride,
        }
    }
}

/// A copy of a filter's constants, for a kernel to keep in registers. A window has `WORDS` words.
#[derive(Clone, Copy)]
pub(super) struct FilterView<'a, const WORDS: usize> {
    pub filter_words: &'a [AtomicU64],
    pub shift: u32,
    pub multipliers: [u64; 3],
    /// Keeps the window of a lone word. Of several, the last one ends with the window instead.
    pub mask: u64,
    last_word: usize,
    pub stride: usize,
}

impl<const WORDS: usize> FilterView<'_, WORDS> {
    /// Whether the filter stays in the cache without being prefetched.
    #[inline(always)]
    fn is_cached(&self) -> bool {
        size_of_val(self.filter_words) <= CACHED_FILTER_BYTES
    }

    /// Only changes the type, for code in which `WORDS` is known to be one.
    #[inline(always)]
    fn of_one_word(&self) -> FilterView<'_, 1> {
        debug_assert_eq!(WORDS, 1);
        FilterView {
            filter_words: self.filter_words,
            shift: self.shift,
            multipliers: self.multipliers,
            mask: self.mask,
            last_word: self.last_word,
            stride: self.stride,
        }
    }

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
        let word_at = |offset: usize| {
            // SAFETY: no word of a window ends past the longest window.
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
    /// `choice` is one that this view made.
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

    /// Tests only the first of the three bits, which takes under half the instructions and rules
    /// out most windows.
    ///
    /// # Safety
    ///
    /// As for [`Self::passes`].
    #[inline(always)]
    unsafe fn may_pass(&self, choice: u64) -> bool {
        let index = (choice >> Filter::CHOICE_BITS) as usize;
        // SAFETY: a hash shifted down by the filter's shift indexes its words.
        let word = unsafe { self.filter_words.get_unchecked(index) };
        Filter::has_first_bit(word, choice as u32)
    }

    /// A bit for each of up to 64 choices that passes.
    ///
    /// # Safety
    ///
    /// As for [`Self::passes`].
    #[inline(always)]
    unsafe fn which_pass(&self, choices: &[u64]) -> u64 {
        let mut passed = 0;
        for &choice in choices.iter().rev() {
            // SAFETY: the caller's promise.
            passed = 2 * passed + u64::from(unsafe { self.may_pass(choice) });
        }
        for lane in set_bits(passed) {
            // SAFETY: the caller's promise.
            passed ^= u64::from(!unsafe { self.passes(choices[lane]) }) << lane;
        }
        passed
    }

    #[inline(always)]
    fn window_may_pass(&self, window: &Window) -> bool {
        // SAFETY: the choice is made right here.
        unsafe { self.may_pass(self.choice(window)) }
    }

    #[inline(always)]
    fn window_passes(&self, window: &Window) -> bool {
        // SAFETY: the choice is made right here.
        unsafe { self.passes(self.choice(window)) }
    }

    /// The same where the text may end before a whole [`Window`] does.
    #[inline(always)]
    fn passes_near_end(&self, text: &[u8], at: usize) -> bool {
        let sum = self.sum(|offset| word_at(text, at + offset));
        let choice = sum >> (SPARE_BITS + self.shift - Filter::CHOICE_BITS);
        let word = &self.filter_words[(choice >> Filter::CHOICE_BITS) as usize];
        Filter::has_bits(word, choice as u32)
    }

    #[inline(always)]
    fn test_near_end(&self, text: &[u8], count: usize) -> u64 {
        let mut passed = 0;
        for lane in 0..count {
            passed |= u64::from(self.passes_near_end(text, lane * self.stride)) << lane;
        }
        passed
    }

    /// Gives any of the first 64 strided windows of `text`, by its number.
    #[inline(always)]
    fn windows<'t>(&self, text: &'t [u8]) -> impl Fn(usize) -> &'t Window {
        let stride = self.stride;
        assert!(text.len() >= LANES * stride + LANES);
        // SAFETY: within the length just asserted.
        move |lane| unsafe { &*text.as_ptr().add(lane % LANES * stride).cast() }
    }

    #[inline(always)]
    pub(super) fn test_one_by_one<const READS_AHEAD: bool>(&self, text: &[u8]) -> u64 {
        let (window, mut passed) = (self.windows(text), 0u64);
        for eight in (0..LANES / 8).rev() {
            for lane in (0..8).rev() {
                let window = window(8 * eight + lane);
                if READS_AHEAD {
                    prefetch(window.as_ptr().wrapping_add(READ_AHEAD_BYTES));
                }
                passed = 2 * passed + u64::from(self.window_may_pass(window));
            }
        }
        for lane in set_bits(passed) {
            passed ^= u64::from(!self.window_passes(window(lane))) << lane;
        }
        passed
    }

    /// Hashes 64 windows and asks for their filter words, and only then tests them.
    #[inline(always)]
    fn test_in_batch(&self, text: &[u8]) -> u64 {
        let mut choices = [0; LANES];
        for (choice, window) in choices.iter_mut().zip((0..LANES).map(self.windows(text))) {
            read_ahead_once(window);
            *choice = self.fetch(window);
        }
        // SAFETY: the choices were made just above.
        unsafe { self.which_pass(&choices) }
    }
}

/// The filter, the text, how many windows to test, and where to mark them.
struct TestStrided<'a, const WORDS: usize>(
    FilterView<'a, WORDS>,
    &'a [u8],
    usize,
    &'a mut CandidateBits,
);

impl<const WORDS: usize> Kernel for TestStrided<'_, WORDS> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self(view, text, count, bits) = self;
        let stride = view.stride;
        for (word, passed) in bits.start(count).iter_mut().enumerate() {
            let rest = &text[word * LANES * stride..];
            *passed = match rest.get(..LANES * stride + LANES) {
                None => view.test_near_end(rest, LANES.min(count - word * LANES)),
                Some(text) if !view.is_cached() => view.test_in_batch(text),
                Some(text) if stride > 8 => view.test_one_by_one::<true>(text),
                Some(text) => {
                    text.chunks(LANES).take(stride).for_each(read_ahead_once);
                    if WORDS == 1 {
                        V::test_windows(&view.of_one_word(), text)
                    } else {
                        view.test_one_by_one::<false>(text)
                    }
                }
            };
        }
        bits.finish(count);
    }
}

/// The filter, the text, and the positions to thin.
struct Retain<'a, const WORDS: usize>(FilterView<'a, WORDS>, &'a [u8], &'a mut CandidatePositions);

impl<const WORDS: usize> Kernel for Retain<'_, WORDS> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self(view, text, positions) = self;
        let Some(&last) = positions.as_slice().last() else {
            return;
        };
        if usize::from(last) + size_of::<Window>() > text.len() {
            return positions.retain(|at| view.passes_near_end(text, at));
        }
        // SAFETY: positions are in order, and the last has this many bytes after it.
        let window = |at: usize| -> &Window { unsafe { &*text.as_ptr().add(at).cast() } };
        if view.is_cached() {
            positions.retain(|at| view.window_may_pass(window(at)));
            positions.retain(|at| view.window_passes(window(at)));
        } else {
            positions.retain_in_steps(
                #[inline(always)]
                |at| view.fetch(window(at)),
                #[inline(always)]
                // SAFETY: the second step is given what the first made.
                |choices| unsafe { view.which_pass(choices) },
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
            let window_filter = WindowFilter::draw(
                window,
                stride,
                Filter::new(if round % 9 == 0 { 2 << 20 } else { 64 }),
                &mut rng,
            );
            let count = ((text.len() - window) / stride + 1).min(BATCH_POSITIONS);
            let entered: Vec<usize> = (0..30).map(|_| rng.random_range(0..count)).collect();
            entered.iter().for_each(|&index| {
                window_filter
                    .filter
                    .insert(window_filter.hash_at(&text, index * stride))
            });
            let expected: Vec<usize> = (0..count)
                .filter(|index| {
                    window_filter
                        .filter
                        .may_contain(window_filter.hash_at(&text, index * stride))
                })
                .collect();
            assert!(entered.iter().all(|index| expected.contains(index)));
            for isa in Isa::supported() {
                let mut bits = CandidateBits::default();
                window_filter.mark(isa, &text, count, &mut bits);
                assert_eq!(bits.to_vec(), expected, "{}", isa.name());

                let (mut positions, listed) = (
                    CandidatePositions::default(),
                    count
                        .min(text.len() - window)
                        .saturating_sub(round % 2 * 30),
                );
                bits.start(listed).fill(0xB6DB_6DB6_DB6D_B6DB);
                bits.finish(listed);
                positions.copy_from(isa, &bits);
                window_filter.retain(isa, &text, &mut positions);
                let passing = bits.to_vec().into_iter().filter(|&at| {
                    window_filter
                        .filter
                        .may_contain(window_filter.hash_at(&text, at))
                });
                assert!(
                    passing.eq(positions
                        .as_slice()
                        .iter()
                        .map(|&position| usize::from(position))),
                    "{}",
                    isa.name()
                );
            }
        }
    }
}
