//! Blocks into lines, and lines into what an expression is matched against.

use std::ops::Range;

use crate::matcher::Match;
use crate::text::LineEnds;

/// `starts`, made up to whole lines with their terminators.
pub(super) fn whole(text: &[u8], starts: Range<usize>, line_ends: LineEnds) -> Range<usize> {
    // The next block's end will be read long before the rest of it.
    crate::simd::prefetch(text.as_ptr().wrapping_add(starts.end + starts.len()));
    starts.start..text.len().min(line_ends.end(text, starts.end - 1) + 1)
}

/// The lines of `block`, without terminators.
pub(super) fn each(
    text: &[u8],
    block: Range<usize>,
    line_ends: LineEnds,
) -> impl Iterator<Item = Range<usize>> {
    let mut start = block.start;
    std::iter::from_fn(move || {
        let line = (start < block.end).then(|| start..line_ends.end(text, start))?;
        start = line.end + 1;
        Some(line)
    })
}

/// The line without a CR that ends it, and then with it if the expression names the CR.
pub(super) fn readings(
    line: &[u8],
    line_ends: LineEnds,
    names_cr: bool,
) -> impl Iterator<Item = &[u8]> {
    let clean = line.strip_suffix(b"\r").filter(|_| line_ends.crlf);
    std::iter::once(clean.unwrap_or(line)).chain((names_cr && clean.is_some()).then_some(line))
}

/// Moves back a match at the very end of a text with no final terminator, where it would be in
/// no line.
pub(super) fn keep_inside(text: &[u8], line_ends: LineEnds, out: &mut [Match]) {
    if let Some(last) = out.last_mut().filter(|last| last.start == text.len()) {
        last.start = line_ends.start(text, last.start);
        last.end = last.start;
    }
}

/// Sorts `items[first..]` and removes its repetitions.
pub(super) fn sort_and_dedup_from<T: Copy + Ord>(items: &mut Vec<T>, first: usize) {
    items[first..].sort_unstable();
    let mut kept = first;
    for index in first..items.len() {
        if kept == first || items[kept - 1] != items[index] {
            items[kept] = items[index];
            kept += 1;
        }
    }
    items.truncate(kept);
}
