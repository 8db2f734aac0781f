//! Splitting a table into rows and cells, as RFC 4180 does, with leniency for files in the wild.
//!
//! A quote is special only at the start of a cell. So `1,"a,""b""",5" disk` has the three values
//! `1`, `a,"b"` and `5" disk`.
//!
//! Some programs quote the cells of tab-separated text, and most do not. There a quote counts only
//! if it is closed at the end of a cell, and does not join lines or cells that are a full row
//! without it. Any other is an ordinary character. Under a header whose own cells are quoted,
//! every quote counts.
//!
//! Splitting takes linear time. Invariant: a row splits the same way in any text that holds all of
//! it, which lets chunks be split on their own.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr, memchr_iter, memrchr};

pub(crate) const QUOTE: u8 = b'"';

pub(crate) const UNCLOSED_QUOTE: &str =
    "a quote opens a cell and is never closed; close it, and double any quote inside the cell";

/// In tab-separated text, a quote that is not closed within this distance is ordinary.
const OPTIONAL_QUOTE_REACH: usize = 1 << 20;

/// How one table is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Dialect {
    /// `None` in a table of one column.
    pub delimiter: Option<u8>,
    /// LF, or CR in a file from an old Macintosh.
    pub line_end: u8,
    /// Spaces around a cell are no part of it, as in `1, 2, 3`.
    pub is_padded: bool,
    /// Rows that start with `#` are passed over, as in Zeek's logs.
    pub has_comments: bool,
    /// The header's cells are quoted, so quotes count even in tab-separated text.
    pub is_quoted: bool,
    /// How many cells a full row has, or zero if that is not known.
    pub width: usize,
}

/// Whether the input goes on after a text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Open,
    Final,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Row {
    /// With its line end.
    pub span: Range<usize>,
    pub width: usize,
    /// Some quote is not where RFC 4180 allows it.
    pub has_stray_quote: bool,
    /// A quote that runs to the end of the input, or into the middle of a cell on a later line.
    pub unclosed_quote: Option<usize>,
}

/// What a quote at the start of a cell turns out to be.
enum Opening {
    /// It is closed just before this position.
    Closed(usize),
    Unclosed,
    Ordinary,
}

impl Dialect {
    pub(super) fn new(delimiter: Option<u8>, line_end: u8) -> Self {
        Self {
            delimiter,
            line_end,
            is_padded: false,
            has_comments: false,
            is_quoted: false,
            width: 0,
        }
    }

    pub(crate) fn has_optional_quotes(&self) -> bool {
        self.delimiter == Some(b'\t') && !self.is_quoted
    }

    /// Whether `row` has several cells, and each that is not empty is in quotes.
    pub(super) fn quotes_every_cell(&self, row: &[u8]) -> bool {
        let (mut quoted, mut bare) = (0, 0);
        self.split(row, 0, Ending::Final, |_, cell| {
            match row[cell].trim_ascii() {
                [] => {}
                [QUOTE, .., QUOTE] => quoted += 1,
                _ => bare += 1,
            }
        });
        quoted > 1 && bare == 0
    }

    #[inline]
    fn is_separator(&self, byte: u8) -> bool {
        byte == self.line_end || Some(byte) == self.delimiter
    }

    /// Whether `row` is an empty line or a comment, and so no record.
    #[inline]
    pub(crate) fn passes_over(&self, row: &[u8]) -> bool {
        match row[0] {
            b'#' => self.has_comments,
            b'\n' | b'\r' | b' ' => row.iter().all(|byte| b"\n\r ".contains(byte)),
            _ => false,
        }
    }

    /// Splits the row at `start`, or returns `None` if `text` does not show all of it.
    ///
    /// `each` gets the index and the place of each cell, for [`Self::value`]. It may be taken
    /// through the row a second time, and then the later call for an index holds.
    pub(crate) fn split(
        &self,
        text: &[u8],
        start: usize,
        ending: Ending,
        mut each: impl FnMut(usize, Range<usize>),
    ) -> Option<Row> {
        debug_assert!(start < text.len());
        if self.has_comments && text[start] == b'#' {
            return self.split_line(text, start, ending, each);
        }
        let mut row = Row::starting_at(start);
        let (mut hides_tab, mut is_one_line) = (false, true);
        loop {
            let cell_start = row.span.end;
            let first = self.skip_padding(text, cell_start);
            let mut unquoted = first;
            if text.get(first) == Some(&QUOTE) {
                match self.opening(text, first, ending)? {
                    Opening::Closed(end) => unquoted = end,
                    Opening::Ordinary => {}
                    Opening::Unclosed => {
                        row.unclosed_quote.get_or_insert(first);
                        unquoted = text.len();
                    }
                }
            }
            let quoted = &text[first..unquoted];
            let line_break = quoted.iter().position(|&byte| byte == self.line_end);
            if self.has_optional_quotes() {
                hides_tab |= quoted.contains(&b'\t');
                if let Some(at) = line_break.filter(|_| is_one_line) {
                    is_one_line = false;
                    let second = first + at + 1;
                    let second = second..self.line_end_after(text, second, ending)?;
                    if self.is_full(&text[start..second.start]) && self.is_full(&text[second]) {
                        return self.split_line(text, start, ending, each);
                    }
                }
            }
            let (cell, is_last) = self.add_cell(text, unquoted, ending, &mut row)?;
            let rest = &text[unquoted..cell.end.max(unquoted)];
            if quoted.is_empty() {
                row.has_stray_quote |= rest.contains(&QUOTE);
            } else if !rest.trim_ascii().is_empty() {
                row.has_stray_quote = true;
                row.unclosed_quote = row.unclosed_quote.or(line_break.map(|_| first));
            }
            each(row.width - 1, cell);
            if is_last {
                break;
            }
        }
        if hides_tab && is_one_line && self.is_full(&text[row.span.clone()]) {
            return self.split_line(text, start, ending, each);
        }
        Some(row)
    }

    /// Splits one line at every delimiter, whatever quotes it has.
    fn split_line(
        &self,
        text: &[u8],
        start: usize,
        ending: Ending,
        mut each: impl FnMut(usize, Range<usize>),
    ) -> Option<Row> {
        let mut row = Row::starting_at(start);
        loop {
            let (cell, is_last) = self.add_cell(text, row.span.end, ending, &mut row)?;
            each(row.width - 1, cell);
            if is_last {
                return Some(row);
            }
        }
    }

    /// Extends `row` to the first separator after `from`, and returns the cell that this adds, and
    /// whether it is the last.
    #[inline]
    fn add_cell(
        &self,
        text: &[u8],
        from: usize,
        ending: Ending,
        row: &mut Row,
    ) -> Option<(Range<usize>, bool)> {
        let found = text[from..].iter().position(|&it| self.is_separator(it));
        let end = match (found, ending) {
            (Some(len), _) => from + len,
            (None, Ending::Final) => text.len(),
            (None, Ending::Open) => return None,
        };
        let cell = row.span.end..end;
        row.span.end = text.len().min(end + 1);
        row.width += 1;
        Some((cell, text.get(end).is_none_or(|&it| it == self.line_end)))
    }

    fn skip_padding(&self, text: &[u8], from: usize) -> usize {
        let is_padding = |byte: &&u8| self.is_padded && **byte == b' ';
        from + text[from..].iter().take_while(is_padding).count()
    }

    fn line_end_after(&self, text: &[u8], from: usize, ending: Ending) -> Option<usize> {
        let found = memchr(self.line_end, &text[from..]).map(|len| from + len);
        found.or((ending == Ending::Final).then_some(text.len()))
    }

    fn is_full(&self, line: &[u8]) -> bool {
        memchr_iter(b'\t', line).count() + 1 == self.width
    }

    /// `None` if `text` ends too early to tell.
    fn opening(&self, text: &[u8], at: usize, ending: Ending) -> Option<Opening> {
        if !self.has_optional_quotes() {
            return match (closing_quote(text, at), ending) {
                (Some(end), _) => Some(Opening::Closed(end)),
                (None, Ending::Final) => Some(Opening::Unclosed),
                (None, Ending::Open) => None,
            };
        }
        let reach = at + OPTIONAL_QUOTE_REACH;
        let closed = closing_quote(&text[..text.len().min(reach)], at);
        let Some(end) = closed.filter(|&end| end < reach) else {
            return (ending == Ending::Final || text.len() >= reach).then_some(Opening::Ordinary);
        };
        let is_spare_cr = |byte: u8| byte == b'\r' && byte != self.line_end;
        match text[end..].iter().find(|&&byte| !is_spare_cr(byte)) {
            Some(&byte) if !self.is_separator(byte) => Some(Opening::Ordinary),
            None if ending == Ending::Open => None,
            _ => Some(Opening::Closed(end)),
        }
    }

    /// Gives `each` the stretches of `text` that make up the value of a cell.
    #[inline(always)]
    pub(crate) fn value_pieces(
        &self,
        text: &[u8],
        mut cell: Range<usize>,
        mut each: impl FnMut(Range<usize>),
    ) {
        while let [.., b'\r'] = text[cell.clone()]
            && text.get(cell.end).is_none_or(|it| b"\r\n".contains(it))
        {
            cell.end -= 1;
        }
        if self.is_padded {
            cell.start = self.skip_padding(&text[..cell.end], cell.start);
            while text[cell.clone()].ends_with(b" ") {
                cell.end -= 1;
            }
        }
        match text[cell.clone()] {
            [QUOTE, ..] => self.unquote(&text[..cell.end], cell.start, each),
            _ => each(cell),
        }
    }

    /// `text` ends with the cell.
    fn unquote(&self, text: &[u8], start: usize, mut each: impl FnMut(Range<usize>)) {
        if self.has_optional_quotes() && closing_quote(text, start) != Some(text.len()) {
            return each(start..text.len());
        }
        let mut from = start + 1;
        while let Some(len) = memchr(QUOTE, &text[from..]) {
            let quote = from + len;
            if text.get(quote + 1) != Some(&QUOTE) {
                each(from..quote);
                from = quote + 1;
                break;
            }
            each(from..quote + 1);
            from = quote + 2;
        }
        if from < text.len() {
            each(from..text.len());
        }
    }

    /// The value of a cell, without its quotes.
    pub(crate) fn value<'t>(&self, text: &'t [u8], cell: Range<usize>) -> Cow<'t, [u8]> {
        let mut value = Cow::Borrowed(&text[..0]);
        self.value_pieces(text, cell, |piece| match value.is_empty() {
            true => value = Cow::Borrowed(&text[piece]),
            false => value.to_mut().extend_from_slice(&text[piece]),
        });
        value
    }

    /// The values of a whole row.
    pub(crate) fn values(&self, row: &[u8]) -> Vec<Vec<u8>> {
        let mut values = Vec::new();
        self.split(row, 0, Ending::Final, |index, cell| {
            values.truncate(index);
            values.push(self.value(row, cell).into_owned());
        });
        values
    }

    /// The end of a late row in `text`, found from the back, or else zero.
    ///
    /// Only an odd run of quotes can open or close a cell. One that does not stand at the start of
    /// a cell leaves no cell open, whatever came before: it either closes one or is ordinary. So a
    /// line end is a row's end if the last odd run before it is of that kind, or there is none.
    pub(crate) fn late_row_end(&self, text: &[u8]) -> usize {
        let line_start = |at: usize| memrchr(self.line_end, &text[..at]).map_or(0, |end| end + 1);
        let mut end = line_start(text.len());
        let mut unseen = end;
        while let Some(last) = memrchr(QUOTE, &text[..unseen]) {
            let run = text[..=last].iter().rev().take_while(|&&it| it == QUOTE);
            let run_len = run.count();
            unseen = last + 1 - run_len;
            if run_len % 2 == 0 {
                continue;
            }
            let is_padding = |byte: u8| self.is_padded && byte == b' ';
            let before = text[..unseen].iter().rfind(|&&byte| !is_padding(byte));
            if before.is_some_and(|&byte| !self.is_separator(byte)) {
                break;
            }
            end = line_start(unseen);
            unseen = end;
        }
        end
    }
}

impl Row {
    fn starting_at(start: usize) -> Self {
        Self {
            span: start..start,
            width: 0,
            has_stray_quote: false,
            unclosed_quote: None,
        }
    }
}

/// Just past the quote that closes the one at `opening`.
fn closing_quote(text: &[u8], opening: usize) -> Option<usize> {
    let mut from = opening + 1;
    loop {
        from += memchr(QUOTE, &text[from..])? + 1;
        if text.get(from) != Some(&QUOTE) {
            return Some(from);
        }
        from += 1;
    }
}
