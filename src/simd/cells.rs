//! Finds one cell in each row of a table, 64 bytes at a time.
//!
//! Each row is loaded from its start, where no quote is open. Its delimiters become a mask, and the
//! wanted cell lies between two of that mask's bits. If it has quotes, a running XOR of their mask
//! shows what is inside them, as in simdjson:
//!
//! ```text
//! 7,"a,b",x⏎
//! 0010001000  quotes
//! 0011110000  inside
//! 0100000101  separators outside
//! ```
//!
//! That holds only while every opening quote starts a cell. So the kernel takes the rows that are
//! one line and quoted by the rules, and stops at any other. A row costs one load for each 64
//! bytes.

use std::ops::Range;

use super::Isa;
use super::vector::{Kernel, LANES, Vector, dispatch, read_ahead};

#[derive(Clone, Copy, Debug)]
pub(crate) struct CellFinder {
    pub isa: Isa,
    /// The line end, if a row is one cell.
    pub delimiter: u8,
    pub line_end: u8,
    /// Whether to take rows that have a delimiter inside quotes.
    pub takes_quoted_delimiters: bool,
    /// From zero.
    pub column: usize,
}

impl CellFinder {
    /// Gives `each` the rows from `start` on, with their line ends, and the cell if they have it.
    /// Returns the start of the first row that it does not take, or that is near the end of `text`.
    #[inline]
    pub(crate) fn scan(
        &self,
        text: &[u8],
        start: usize,
        each: impl FnMut(Range<usize>, Option<Range<usize>>),
    ) -> usize {
        let finder = *self;
        let kernel = Scan {
            finder,
            text,
            start,
            each,
        };
        dispatch(self.isa, kernel)
    }
}

struct Scan<'a, F> {
    finder: CellFinder,
    text: &'a [u8],
    start: usize,
    each: F,
}

impl<F: FnMut(Range<usize>, Option<Range<usize>>)> Kernel for Scan<'_, F> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(mut self) -> usize {
        let (column, text) = (self.finder.column, self.text);
        let (delimiter, line_end) = (self.finder.delimiter, self.finder.line_end);
        let (delimiter, line_end, quote) =
            (V::splat(delimiter), V::splat(line_end), V::splat(b'"'));
        let mut row_start = self.start;
        loop {
            let (mut at, mut cells_seen, mut cell) = (row_start, 0, row_start..row_start);
            // What each block needs to know of the byte before it.
            let (mut inside, mut follows_boundary) = (0, 1);
            let row_end = loop {
                let Some(bytes) = text[at..].first_chunk() else {
                    return row_start;
                };
                read_ahead(bytes);
                let block = V::load(bytes);
                let ends = block.xor(line_end).zeros();
                let in_row = ends ^ ends.wrapping_sub(1);
                let mut separators = (block.xor(delimiter).zeros() | ends) & in_row;
                let quotes = block.xor(quote).zeros() & in_row;
                let boundaries = separators | quotes;
                if quotes | inside != 0 {
                    inside ^= running_xor(quotes);
                    let strays = quotes & inside & !(boundaries << 1 | follows_boundary);
                    let unquotable = match self.finder.takes_quoted_delimiters {
                        true => ends & in_row,
                        false => separators,
                    };
                    if strays | (unquotable & inside) != 0 {
                        return row_start;
                    }
                    separators &= !inside;
                    inside = (inside >> 63).wrapping_neg();
                }
                follows_boundary = boundaries >> 63;

                let count = separators.count_ones() as usize;
                if (cells_seen..=cells_seen + count).contains(&column) {
                    for _ in cells_seen..column {
                        cell.start = at + separators.trailing_zeros() as usize + 1;
                        separators &= separators - 1;
                    }
                    cell.end = at + separators.trailing_zeros() as usize;
                }
                cells_seen += count;
                if ends != 0 {
                    break at + ends.trailing_zeros() as usize + 1;
                }
                at += LANES;
            };
            (self.each)(row_start..row_end, (column < cells_seen).then_some(cell));
            row_start = row_end;
        }
    }
}

/// Each bit of the result is the XOR of that bit and all those below it.
#[inline(always)]
fn running_xor(bits: u64) -> u64 {
    [1, 2, 4, 8, 16, 32]
        .iter()
        .fold(bits, |bits, shift| bits ^ bits << shift)
}
