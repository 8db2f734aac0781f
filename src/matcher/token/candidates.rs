//! From a block of text to the spans in it that pass the filter.
//!
//! The work goes in rounds. The first fingerprints one segment from every start. Each later one
//! adds a segment to the spans that some pattern may continue. For the list `a.b`, the text `a.b
//! a.c x.y` has six spans in the first round, two in the second, and the one candidate `a.b`.
//!
//! A round is two loops with no branch that depends on the text: one fingerprints and prefetches,
//! and one tests the filter. So cache misses overlap, and nothing is mispredicted.

use std::ops::Range;

use super::Tokens;
use super::boundaries::{NEAR_BYTES, Window};
use super::fingerprint::{DIGIT_BYTES, SHORT_DIGITS};
use super::index::Index;
use crate::matcher::Counters;
use crate::simd::compiled_for;

/// Segments after the first that a byte of text pays for. Real texts need far less than one.
const STEPS_PER_BYTE: i64 = 2;

/// A long segment counts as a further step for each so many bytes.
const BYTES_PER_STEP: usize = 16;

/// A chain of segments, as positions in the window.
#[derive(Clone, Copy, Default)]
pub(super) struct Span {
    pub fingerprint: u64,
    pub start: u32,
    pub end: u32,
}

/// The text has made the scanner follow more chains than its length pays for.
pub(super) struct OverBudget;

pub(super) struct Candidates {
    pub window: Window,
    /// By start, and then by end.
    pub found: Vec<Span>,
    starts: Vec<u16>,
    /// Only ever grows, so that a round need not clear it.
    spans: Vec<Span>,
    /// The steps that are paid for and not yet taken.
    budget: i64,
}

impl Candidates {
    pub(super) fn new(engine: &Tokens) -> Self {
        Self {
            window: Window::new(),
            found: Vec::new(),
            starts: Vec::new(),
            spans: Vec::new(),
            budget: Self::full_budget(engine),
        }
    }

    /// Enough for a burst of matches, and for the longest pattern to be followed to its end.
    fn full_budget(engine: &Tokens) -> i64 {
        (1 << 16) + STEPS_PER_BYTE * engine.longest as i64
    }

    /// Finds the candidates that start in `block`.
    pub(super) fn find(
        &mut self,
        engine: &Tokens,
        text: &[u8],
        block: Range<usize>,
        counters: &mut Counters,
    ) -> Result<(), OverBudget> {
        self.budget =
            Self::full_budget(engine).min(self.budget + STEPS_PER_BYTE * block.len() as i64);
        self.window.load(&engine.tokenizer, text, block);
        self.found.clear();
        match engine.index.usual_segment.div_ceil(DIGIT_BYTES) {
            ..=1 if engine.index.longest_segment <= DIGIT_BYTES => {
                self.run_rounds::<1>(engine, text, counters)
            }
            ..=2 => self.run_rounds::<2>(engine, text, counters),
            _ => self.run_rounds::<SHORT_DIGITS>(engine, text, counters),
        }
    }

    /// Segments of up to `DIGITS` digits are fingerprinted without a branch.
    fn run_rounds<const DIGITS: usize>(
        &mut self,
        engine: &Tokens,
        text: &[u8],
        counters: &mut Counters,
    ) -> Result<(), OverBudget> {
        let starts = self.window.starts(engine.options.isa, &mut self.starts);
        if self.spans.len() < starts.len() {
            self.spans.resize(starts.len(), Span::default());
        }
        let mut spans = &mut self.spans[..starts.len()];
        let round = Round::<DIGITS> {
            engine,
            text,
            window: &self.window,
        };
        round.begin(starts, spans);
        loop {
            counters.fingerprints += spans.len() as u64;
            let continued = if engine.index.has_chains {
                round.sift::<true>(spans, &mut self.found)
            } else {
                round.sift::<false>(spans, &mut self.found)
            };
            if continued == 0 {
                break;
            }
            spans = &mut spans[..continued];
            self.budget -= round.extend(spans) as i64;
            if self.budget < 0 {
                return Err(OverBudget);
            }
        }
        if engine.index.has_chains {
            // Each round left a sorted run, and the stable sort merges those quickly.
            self.found.sort_by_key(|span| span.start);
        }
        counters.filter_hits += self.found.len() as u64;
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Round<'a, const DIGITS: usize> {
    engine: &'a Tokens,
    text: &'a [u8],
    window: &'a Window,
}

impl<const DIGITS: usize> Round<'_, DIGITS> {
    /// Makes a span of the segment at each start.
    fn begin(self, starts: &[u16], spans: &mut [Span]) {
        compiled_for(
            self.engine.options.isa,
            #[inline(always)]
            move || {
                let Index {
                    fingerprinter,
                    filter,
                    ..
                } = &self.engine.index;
                let (fingerprinter, rest) = (*fingerprinter, &self.text[self.window.origin()..]);
                let is_long = self.is_long();
                for (span, &start) in spans.iter_mut().zip(starts) {
                    let start = usize::from(start);
                    let mut len = self.window.near_segment_len(start);
                    let fingerprint;
                    if is_long(len) {
                        (fingerprint, len) = self.any_segment(start);
                    } else {
                        fingerprint = fingerprinter.of_short::<DIGITS>(rest, start, len);
                    }
                    filter.prefetch(fingerprint);
                    *span = Span {
                        fingerprint,
                        start: start as u32,
                        end: (start + len) as u32,
                    };
                }
            },
        );
    }

    /// Adds the next segment to each span, and returns how many steps that took.
    fn extend(self, spans: &mut [Span]) -> usize {
        compiled_for(
            self.engine.options.isa,
            #[inline(always)]
            move || {
                let Index {
                    fingerprinter,
                    filter,
                    ..
                } = &self.engine.index;
                let (fingerprinter, rest) = (*fingerprinter, &self.text[self.window.origin()..]);
                let is_long = self.is_long();
                let mut steps = spans.len();
                for span in spans {
                    let at = span.end as usize;
                    let near = self
                        .window
                        .is_near(at)
                        .then(|| self.window.near_segment_len(at));
                    let (segment, len) = match near {
                        Some(len) if !is_long(len) => {
                            (fingerprinter.of_short::<DIGITS>(rest, at, len), len)
                        }
                        _ => {
                            let (segment, len) = self.any_segment(at);
                            steps += len / BYTES_PER_STEP;
                            (segment, len)
                        }
                    };
                    span.fingerprint = fingerprinter.extend(span.fingerprint, segment);
                    span.end += len as u32;
                    filter.prefetch(span.fingerprint);
                }
                steps
            },
        )
    }

    /// Tells the lengths that have more than `DIGITS` digits and that some pattern's segment may
    /// have. A segment that is longer still matches nothing, so any fingerprint will do for it.
    #[inline(always)]
    fn is_long(self) -> impl Fn(usize) -> bool {
        let longest = match self.engine.index.longest_segment {
            longest @ ..=NEAR_BYTES => longest,
            _ => u32::MAX as usize,
        };
        let long_lengths = longest.saturating_sub(DIGITS * DIGIT_BYTES);
        move |len| len.wrapping_sub(DIGITS * DIGIT_BYTES + 1) < long_lengths
    }

    /// The fingerprint and length of the segment at `at`, however long it is or far away.
    #[inline(never)]
    fn any_segment(&self, at: usize) -> (u64, usize) {
        let Tokens {
            index, tokenizer, ..
        } = self.engine;
        let len = self
            .window
            .segment_len(tokenizer, self.text, at, index.longest_segment + 1);
        let start = self.window.origin() + at;
        if len > index.longest_segment {
            return (
                index.fingerprinter.of_short::<1>(self.text, start, len),
                len,
            );
        }
        (index.fingerprinter.of_segment(self.text, start, len), len)
    }

    /// Appends the spans that may be patterns to `found`. Moves those that a pattern may continue
    /// to the front, and returns how many they are.
    fn sift<const HAS_CHAINS: bool>(self, spans: &mut [Span], found: &mut Vec<Span>) -> usize {
        compiled_for(
            self.engine.options.isa,
            #[inline(always)]
            move || {
                let filter = &self.engine.index.filter;
                let rest = &self.text[self.window.origin()..];
                let mut continued = 0;
                for first in (0..spans.len()).step_by(u64::BITS as usize) {
                    let group = &spans[first..spans.len().min(first + u64::BITS as usize)];
                    // Storing a span as it is tested would make the next one's loads wait to learn
                    // where that store goes.
                    let (mut wholes, mut prefixes) = (0u64, 0u64);
                    for span in group.iter().rev() {
                        let probe = filter.probe(span.fingerprint);
                        wholes = 2 * wholes + u64::from(probe.passes());
                        if HAS_CHAINS {
                            let next = rest.get(span.end as usize);
                            let goes_on =
                                next.is_some_and(|&next| probe.followed_by(next).passes());
                            prefixes = 2 * prefixes + u64::from(goes_on);
                        }
                    }
                    while wholes != 0 {
                        found.push(group[wholes.trailing_zeros() as usize]);
                        wholes &= wholes - 1;
                    }
                    while prefixes != 0 {
                        spans[continued] = spans[first + prefixes.trailing_zeros() as usize];
                        continued += 1;
                        prefixes &= prefixes - 1;
                    }
                }
                continued
            },
        )
    }
}
