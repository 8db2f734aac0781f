//! What is learned about a list before its index is built.

use std::ops::Range;

use crate::matcher::{Boundary, MatchOptions};
use crate::pattern::{PatternId, Patterns};
use crate::text::is_word_byte;
use crate::workers::{Workers, batches};

/// Patterns that one worker takes at a time.
pub(super) const BATCH: usize = 1 << 14;

/// Estimates from some of the patterns. A wrong one costs time, never a match.
pub(super) struct Sample {
    pub shortest: usize,
    /// How many segments the whole list has.
    pub segments: usize,
    /// Nearly all segments are at most this long.
    pub segment_bytes: usize,
}

impl Sample {
    const PATTERNS: usize = 512;

    pub(super) fn new(patterns: &Patterns, options: &MatchOptions) -> Self {
        // An odd step misses the regularities of a list that was generated.
        let step = (patterns.len() / Self::PATTERNS) | 1;
        let sampled = (0..patterns.len()).step_by(step);
        let sampled = sampled.map(|index| patterns.get(PatternId(index as u32)));
        let by_words = options.boundary == Boundary::Word;
        let is_separator = |&byte: &u8| by_words && byte.is_ascii() && !is_word_byte(byte);
        let mut shortest = usize::MAX;
        let mut lengths = Vec::new();
        for pattern in sampled.filter(|pattern| !pattern.is_empty()) {
            shortest = shortest.min(pattern.len());
            let segments = pattern.chunk_by(|_, next| !is_separator(next));
            lengths.extend(segments.map(|segment| segment.len() as u32));
        }
        lengths.sort_unstable();
        let nearly_longest = lengths.get(lengths.len() * 9 / 10).copied();
        Self {
            shortest,
            segments: patterns.len().max(lengths.len() * step),
            segment_bytes: nearly_longest.unwrap_or(0) as usize,
        }
    }
}

/// Facts that hold for every pattern. Empty ones are passed over.
pub(super) struct ListSummary {
    pub shortest: usize,
    pub longest: usize,
    /// Whether any pattern has the byte.
    pub alphabet: [bool; 256],
    /// Whether any pattern starts with the byte.
    pub first_bytes: [bool; 256],
    pub is_utf8: bool,
}

impl ListSummary {
    const OF_NOTHING: Self = Self {
        shortest: usize::MAX,
        longest: 0,
        alphabet: [false; 256],
        first_bytes: [false; 256],
        is_utf8: true,
    };

    pub(super) fn new(patterns: &Patterns, options: &MatchOptions, workers: &Workers) -> Self {
        let of_batch = |batch| Self::of_batch(patterns, batch);
        let parts = workers.map(batches(patterns.len(), BATCH), of_batch);
        let mut summary = parts.into_iter().fold(Self::OF_NOTHING, Self::merge);
        // The arena has an LF after each pattern, but no pattern has the terminator.
        if options.line_ends.terminator == b'\n' && !options.raw {
            summary.alphabet[usize::from(b'\n')] = false;
        }
        summary
    }

    fn of_batch(patterns: &Patterns, batch: Range<usize>) -> Self {
        let mut summary = Self::OF_NOTHING;
        let id = |index: usize| PatternId(index as u32);
        for pattern in batch.clone().map(|index| patterns.get(id(index))) {
            if let Some(&first) = pattern.first() {
                summary.shortest = summary.shortest.min(pattern.len());
                summary.longest = summary.longest.max(pattern.len());
                summary.first_bytes[usize::from(first)] = true;
            }
        }
        let bytes = patterns.span(id(batch.start)).start..patterns.span(id(batch.end - 1)).end;
        let bytes = &patterns.arena()[bytes];
        for &byte in bytes {
            summary.alphabet[usize::from(byte)] = true;
        }
        summary.is_utf8 = str::from_utf8(bytes).is_ok();
        summary
    }

    fn merge(self, other: Self) -> Self {
        let either = |a: [bool; 256], b: [bool; 256]| std::array::from_fn(|at| a[at] | b[at]);
        Self {
            shortest: self.shortest.min(other.shortest),
            longest: self.longest.max(other.longest),
            alphabet: either(self.alphabet, other.alphabet),
            first_bytes: either(self.first_bytes, other.first_bytes),
            is_utf8: self.is_utf8 && other.is_utf8,
        }
    }

    pub(super) fn is_ascii(&self) -> bool {
        !self.alphabet[0x80..].contains(&true)
    }
}
