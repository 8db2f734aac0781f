//! What the engines share of the three operations: where results go, and how they are chosen from
//! all the occurrences in a block.

use std::cmp::Reverse;
use std::ops::Range;

use crate::matcher::{Match, ScanError, Scanner};
use crate::text::LineEnds;

/// One of a [`Scanner`]'s operations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operation {
    Lines,
    Leftmost,
    All,
}

/// An operation with the vector that it appends to, for engines in which the three share a loop.
pub(super) enum Output<'a> {
    LineEnds(&'a mut Vec<usize>),
    Leftmost(&'a mut Vec<Match>),
    All(&'a mut Vec<Match>),
}

impl Output<'_> {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::LineEnds(ends) => ends.len(),
            Self::Leftmost(matches) | Self::All(matches) => matches.len(),
        }
    }

    pub(super) fn truncate(&mut self, len: usize) {
        match self {
            Self::LineEnds(ends) => ends.truncate(len),
            Self::Leftmost(matches) | Self::All(matches) => matches.truncate(len),
        }
    }

    /// Has `scanner` do this operation.
    pub(super) fn fill_from(
        &mut self,
        scanner: &mut dyn Scanner,
        text: &[u8],
        starts: Range<usize>,
    ) -> Result<usize, ScanError> {
        match self {
            Self::LineEnds(out) => scanner.find_lines(text, starts, out),
            Self::Leftmost(out) => scanner.find_leftmost(text, starts, out),
            Self::All(out) => scanner.find_all(text, starts, out),
        }
    }
}

/// Where the next scan begins, if this one has dealt with the text up to `covered`.
pub(super) fn resume(text: &[u8], starts: &Range<usize>, covered: usize) -> usize {
    covered.clamp(starts.end, text.len())
}

/// Empties `found` into the ends of its lines. Returns the position after the last of them.
pub(super) fn move_line_ends(
    found: &mut Vec<Match>,
    line_ends: LineEnds,
    text: &[u8],
    out: &mut Vec<usize>,
) -> usize {
    found.sort();
    let mut covered = 0;
    for found in found.drain(..) {
        if found.start >= covered {
            let end = line_ends.end(text, found.end);
            out.push(end);
            covered = end + 1;
        }
    }
    covered
}

/// Orders matches by start, and those that start together as `grep -o` prefers them.
pub(super) fn sort_longest_first(found: &mut [Match]) {
    // They come as a few nearly sorted runs, which the stable sort merges quickly.
    found.sort_by_key(|found| (found.start, Reverse(found.end), found.pattern));
}

/// Empties `found` into its leftmost-longest matches. Returns the end of the last of them.
pub(super) fn move_leftmost(found: &mut Vec<Match>, out: &mut Vec<Match>) -> usize {
    sort_longest_first(found);
    let mut covered = 0;
    for found in found.drain(..) {
        if found.start >= covered {
            out.push(found);
            covered = found.end;
        }
    }
    covered
}

/// Empties `found` into `out`, in order and without repetition.
pub(super) fn move_all(found: &mut Vec<Match>, out: &mut Vec<Match>) {
    found.sort();
    found.dedup();
    out.append(found);
}
