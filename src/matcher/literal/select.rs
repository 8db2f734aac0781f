//! From all the occurrences in a block to the matches that were asked for.

use std::cmp::Reverse;
use std::ops::Range;

use crate::matcher::{Match, Want};
use crate::text::LineEnds;

/// Orders and thins `out[first..]`, and returns where the next scan begins.
pub(super) fn select(
    out: &mut Vec<Match>,
    first: usize,
    want: Want,
    line_ends: LineEnds,
    text: &[u8],
    starts: &Range<usize>,
) -> usize {
    // The input is a few nearly sorted runs, which the stable sort merges quickly.
    match want {
        Want::All => out[first..].sort(),
        _ => out[first..].sort_by_key(|found| (found.start, Reverse(found.end), found.pattern)),
    }
    let (mut kept, mut free_from) = (first, starts.start);
    for index in first..out.len() {
        let mut found = out[index];
        if found.start < free_from || (kept > first && out[kept - 1] == found) {
            continue;
        }
        match want {
            Want::All => {}
            Want::Leftmost => free_from = found.end,
            Want::Lines => {
                found.end = line_ends.end(text, found.end);
                free_from = found.end + 1;
            }
        }
        out[kept] = found;
        kept += 1;
    }
    out.truncate(kept);
    free_from.clamp(starts.end, text.len())
}
