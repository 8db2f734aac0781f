//! Stretches that repeat themselves, such as `abababab`, whose period is two.
//!
//! An anchor like that is found at every turn of a text like it. So anchors avoid such stretches,
//! and where they cannot, a run of the text is measured once for all the positions in it.

use std::ops::Range;

use crate::hash::word_at;

/// The least period of `bytes`, if it is at most `longest`.
pub(super) fn period_of(bytes: &[u8], longest: usize) -> Option<usize> {
    (1..=longest.min(bytes.len() / 2))
        .find(|&period| bytes[0] == bytes[period] && bytes.starts_with(&bytes[period..]))
}

/// Where the stretch that repeats `bytes[start..start + period]` ends.
pub(super) fn end_of_run(bytes: &[u8], start: usize, period: usize) -> usize {
    start + period + common_prefix(&bytes[start..], &bytes[start + period..])
}

/// The last run that was measured in one text.
#[derive(Default)]
pub(super) struct LastRun {
    period: usize,
    span: Range<usize>,
    /// It goes no further than the span.
    is_whole: bool,
}

impl LastRun {
    /// How many bytes from `start` on have this period, up to `most`.
    #[inline]
    pub(super) fn len_from(
        &mut self,
        text: &[u8],
        start: usize,
        period: usize,
        most: usize,
    ) -> usize {
        let needed = start + if self.is_whole { period } else { most };
        if period != self.period || start < self.span.start || needed > self.span.end {
            let limit = text.len().min(start + 2 * most);
            let end = end_of_run(&text[..limit], start, period);
            *self = Self {
                period,
                span: start..end,
                is_whole: end < start + 2 * most,
            };
        }
        most.min(self.span.end - start)
    }
}

pub(super) fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    const BLOCK_BYTES: usize = 32;
    let len = a.len().min(b.len());
    let blocks = a
        .as_chunks::<BLOCK_BYTES>()
        .0
        .iter()
        .zip(b.as_chunks().0)
        .take_while(|(a, b)| a == b)
        .count();
    let difference = |at: usize| {
        let bits = word_at(a, at) ^ word_at(b, at);
        (bits != 0).then(|| at + bits.trailing_zeros() as usize / 8)
    };
    (blocks * BLOCK_BYTES..len)
        .step_by(8)
        .find_map(difference)
        .map_or(len, |at| at.min(len))
}
