//! Byte prefilters: they test a few bytes at fixed offsets from 64 positions at a time.
//!
//! For `needle`, a prefilter may ask for `n` at offset 0 and `d` at offset 3. It loads the text at
//! both offsets, compares, and combines the results into a bit for each position. For a few
//! patterns at once the tests are Teddy's: see [`TeddyMasks`].
//!
//! A prefilter never misses a match, and takes the same time on any text. What varies is how many
//! false candidates it leaves to its caller.

use super::byte_test::{ByteTest, Exact, Probe, TeddyMasks};
use super::vector::{Kernel, LANES, Vector, dispatch, prefetch};
use super::{CandidateBits, Isa};

/// So many regions of the text are interleaved. Four streams keep more memory requests in flight
/// than one, which is about a quarter faster.
const STREAMS: usize = 4;

/// How many vectors ahead each stream is prefetched.
const PREFETCH_DISTANCE: usize = 16;

/// From one to [`BytePrefilter::MOST_TESTS`] tests that a position must all pass.
#[derive(Clone, Debug)]
pub(crate) enum BytePrefilter {
    Exact(Vec<Exact>),
    Probes(Vec<Probe>),
    Teddy(Vec<TeddyMasks<true>>),
    LowTeddy(Vec<TeddyMasks<false>>),
}

/// What a prefilter saw of the text on its way, which costs nothing while memory is the limit.
pub(crate) struct ByteSummary {
    /// How many were the byte asked for.
    pub tally: usize,
    /// Only [`BytePrefilter::Probes`] looks.
    pub surely_ascii: bool,
}

impl BytePrefilter {
    pub(crate) const MOST_TESTS: usize = 8;

    /// Marks which of the first `count` positions of `text` pass.
    pub(crate) fn mark(&self, isa: Isa, text: &[u8], count: usize, candidates: &mut CandidateBits) {
        self.mark_and_summarize(isa, text, count, candidates, None);
    }

    /// The same, and counts the `tallied` byte among those positions.
    pub(crate) fn mark_and_summarize(
        &self,
        isa: Isa,
        text: &[u8],
        count: usize,
        candidates: &mut CandidateBits,
        tallied: Option<u8>,
    ) -> ByteSummary {
        debug_assert!(count <= text.len());
        let span = Span {
            text,
            count,
            candidates,
            tallied,
        };
        match self {
            Self::Exact(tests) => mark_with(isa, tests, span),
            Self::Probes(tests) => mark_with(isa, tests, span),
            Self::Teddy(tests) => mark_with(isa, tests, span),
            Self::LowTeddy(tests) => mark_with(isa, tests, span),
        }
    }
}

struct Span<'a> {
    text: &'a [u8],
    count: usize,
    candidates: &'a mut CandidateBits,
    tallied: Option<u8>,
}

fn mark_with<T: ByteTest>(isa: Isa, tests: &[T], span: Span<'_>) -> ByteSummary {
    match tests.len() {
        1 => dispatch(isa, Mark::<T, 1> { tests, span }),
        2 => dispatch(isa, Mark::<T, 2> { tests, span }),
        3 => dispatch(isa, Mark::<T, 3> { tests, span }),
        4 => dispatch(isa, Mark::<T, 4> { tests, span }),
        5 | 6 => dispatch(isa, Mark::<T, 6> { tests, span }),
        _ => dispatch(
            isa,
            Mark::<T, { BytePrefilter::MOST_TESTS }> { tests, span },
        ),
    }
}

/// Unrolled `N` times; if there are fewer tests, the first is repeated.
struct Mark<'a, T, const N: usize> {
    tests: &'a [T],
    span: Span<'a>,
}

impl<T: ByteTest, const N: usize> Kernel for Mark<'_, T, N> {
    type Output = ByteSummary;

    #[inline(always)]
    fn run<V: Vector>(self) -> ByteSummary {
        let Self {
            tests,
            span:
                Span {
                    text,
                    count,
                    candidates,
                    tallied,
                },
        } = self;
        let furthest = tests.iter().map(T::offset).max().unwrap_or(0);
        // Later positions are too near the end to pass.
        let tested = count.min(text.len().saturating_sub(furthest));
        let (whole_words, spare) = (tested / LANES, tested % LANES);
        let rows = Rows::<V, N>::new(tests, text, whole_words);
        let words = candidates.start(tested);
        let mut summary = match tallied {
            Some(byte) => rows.mark::<T, true>(words, byte),
            None => rows.mark::<T, false>(words, 0),
        };
        if spare > 0 {
            // The last vector overlaps the one before or runs past `count`, if the text allows.
            let first = tested.saturating_sub(LANES);
            let bits = if first + LANES + furthest <= text.len() {
                // SAFETY: these rows have one vector.
                (unsafe { Rows::<V, N>::new(tests, &text[first..], 1).test::<T>(0) })
                    >> (tested - spare - first)
            } else {
                (0..spare).fold(0, |bits, at| {
                    bits | u64::from(T::passes(tests, &text[at..])) << at
                })
            };
            words[whole_words] = bits;
        }
        candidates.finish(tested);
        let rest = &text[whole_words * LANES..count];
        summary.tally += tallied.map_or(0, |wanted| {
            rest.iter().filter(|&&byte| byte == wanted).count()
        });
        summary.surely_ascii &= rest.is_ascii();
        summary
    }
}

/// The text as vectors, from its start and from each test's offset. All have the same length.
struct Rows<'a, V, const N: usize> {
    text: &'a [[u8; LANES]],
    shifted: [&'a [[u8; LANES]]; N],
    constants: [[V; 2]; N],
}

impl<'a, V: Vector, const N: usize> Rows<'a, V, N> {
    #[inline(always)]
    fn new<T: ByteTest>(tests: &[T], text: &'a [u8], words: usize) -> Self {
        let row = |offset: usize| &text.get(offset..).unwrap_or_default().as_chunks().0[..words];
        let mut rows = Self {
            text: row(0),
            shifted: [&[]; N],
            constants: [tests[0].constants(); N],
        };
        for index in 0..N {
            let test = tests.get(index).unwrap_or(&tests[0]);
            rows.constants[index] = test.constants();
            rows.shifted[index] = row(test.offset());
        }
        rows
    }

    #[inline(always)]
    fn mark<T: ByteTest, const TALLIES: bool>(&self, out: &mut [u64], tallied: u8) -> ByteSummary {
        let (text, words) = (self.text, self.text.len());
        let out = &mut out[..words];
        let streams = if words < 2 * STREAMS * PREFETCH_DISTANCE {
            1
        } else {
            STREAMS
        };
        let stream_words = words.div_ceil(streams);
        let (wanted, mut tally, mut seen) = (V::splat(tallied), 0, V::splat(0));
        for step in 0..stream_words {
            // Near its end, a stream looks ahead to its place in the next span.
            let ahead = PREFETCH_DISTANCE
                + if step + PREFETCH_DISTANCE < stream_words {
                    0
                } else {
                    words - stream_words
                };
            let mut word = step;
            while let Some(bytes) = text.get(word) {
                prefetch(text.as_ptr().wrapping_add(word + ahead));
                // SAFETY: `text` has a vector at `word`.
                out[word] = unsafe { self.test::<T>(word) };
                if TALLIES {
                    tally += V::load(bytes).xor(wanted).zeros().count_ones() as usize;
                }
                if T::WATCHES_ASCII {
                    seen = seen.or(V::load(bytes));
                }
                word += stream_words;
            }
        }
        ByteSummary {
            tally,
            surely_ascii: T::WATCHES_ASCII && seen.and(V::splat(0x80)).zeros() == u64::MAX,
        }
    }

    /// # Safety
    ///
    /// The rows have a vector at `word`.
    #[inline(always)]
    unsafe fn test<T: ByteTest>(&self, word: usize) -> u64 {
        let mut all = V::splat(if T::MARKS_ZERO { 0 } else { !0 });
        for index in 0..N {
            // SAFETY: the caller's promise.
            let result = T::apply(
                self.constants[index],
                V::load(unsafe { self.shifted[index].get_unchecked(word) }),
            );
            all = if T::MARKS_ZERO {
                all.or(result)
            } else {
                all.and(result)
            };
        }
        if T::MARKS_ZERO {
            all.zeros()
        } else {
            !all.zeros()
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn passing<T: ByteTest>(tests: &[T], text: &[u8], count: usize) -> Vec<usize> {
        (0..count)
            .filter(|&at| T::passes(tests, &text[at..]))
            .collect()
    }

    #[test]
    fn every_instruction_set_marks_what_the_plain_test_passes() {
        let (mut rng, mut candidates) = (StdRng::seed_from_u64(8), CandidateBits::default());
        let (mut total, mut ascii) = (0, 0);
        for longest in [100, 300, 5000, 90_000].repeat(40) {
            let mut text: Vec<u8> = (0..rng.random_range(30..longest))
                .map(|_| b"aAbq"[rng.random_range(0..4)])
                .collect();
            let at = rng.random_range(0..text.len());
            text[at] = 0xE1;
            let count = rng
                .random_range(0..=text.len())
                .min(CandidateBits::CAPACITY);
            let offsets: Vec<usize> = (0..rng.random_range(1..=8))
                .map(|_| rng.random_range(0..10))
                .collect();
            let patterns: Vec<&[u8]> = text.windows(10).take(rng.random_range(1..20)).collect();
            let exact: Vec<_> = offsets
                .iter()
                .map(|&offset| Exact {
                    offset,
                    value: text[offset],
                })
                .collect();
            let probes: Vec<_> = exact
                .iter()
                .map(|&Exact { offset, value }| Probe {
                    offset,
                    value,
                    care: !0x20,
                })
                .collect();
            let both: Vec<_> = offsets
                .iter()
                .map(|&offset| TeddyMasks::new(&patterns, offset))
                .collect();
            let low: Vec<_> = offsets
                .iter()
                .map(|&offset| TeddyMasks::new(&patterns, offset))
                .collect();
            for (expected, wanted, prefilter) in [
                (
                    passing(&exact, &text, count),
                    1,
                    BytePrefilter::Exact(exact),
                ),
                (
                    passing(&probes, &text, count),
                    1,
                    BytePrefilter::Probes(probes),
                ),
                (
                    passing(&both, &text, count),
                    patterns.len(),
                    BytePrefilter::Teddy(both),
                ),
                (
                    passing(&low, &text, count),
                    patterns.len(),
                    BytePrefilter::LowTeddy(low),
                ),
            ] {
                assert!((0..wanted.min(count)).all(|at| expected.contains(&at)));
                total += expected.len();
                for isa in Isa::supported() {
                    let summary = prefilter.mark_and_summarize(
                        isa,
                        &text,
                        count,
                        &mut candidates,
                        Some(b'q'),
                    );
                    assert_eq!(
                        summary.tally,
                        text[..count].iter().filter(|&&byte| byte == b'q').count()
                    );
                    assert_eq!(
                        summary.surely_ascii,
                        matches!(prefilter, BytePrefilter::Probes(_)) && at >= count
                    );
                    ascii += usize::from(summary.surely_ascii);
                    assert_eq!(candidates.to_vec(), expected, "{}", isa.name());
                }
            }
        }
        assert!(total > 10_000 && ascii > 10);
    }
}
