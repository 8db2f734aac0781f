//! A chunk as the search sees it: text to give to the matcher, divided into records.
//!
//! Positions are in the searched text unless a name says `source`. For plain lines the two are the
//! same, and record boundaries are found by looking for terminators. For a projection they come
//! from its table, which is mostly walked in order.

use std::cell::Cell;
use std::ops::Range;

use super::{Chunk, Place, Projection, Remark};
use crate::simd::{self, Isa};
use crate::text::LineEnds;

#[derive(Clone)]
pub(crate) struct Records<'a> {
    /// What the matcher is given.
    pub text: &'a [u8],
    /// The part of `text` in which this chunk's matches start. What precedes it is context.
    pub own: Range<usize>,
    pub chunk: &'a Chunk,
    /// What is printed.
    pub source: &'a [u8],
    projection: Option<&'a Projection>,
    /// The projected record that was looked up last.
    cursor: Cell<usize>,
    /// Those of the source.
    line_ends: LineEnds,
    isa: Isa,
}

impl<'a> Records<'a> {
    pub(crate) fn new(chunk: &'a Chunk, terminator: u8, isa: Isa) -> Self {
        let (text, own, projection) = match chunk.projection() {
            Some((projection, start)) => {
                let text = &projection.text[..];
                (text, start..text.len(), Some(projection))
            }
            None => (chunk.text(), chunk.window.own.clone(), None),
        };
        Self {
            text,
            own,
            chunk,
            source: chunk.text(),
            projection,
            cursor: Cell::new(0),
            line_ends: LineEnds {
                terminator,
                crlf: false,
            },
            isa,
        }
    }

    #[inline]
    pub(crate) fn is_projected(&self) -> bool {
        self.projection.is_some()
    }

    /// Whether each record is exactly one line of the text.
    pub(crate) fn are_lines(&self) -> bool {
        self.projection.is_none_or(|it| !it.is_irregular)
    }

    /// The index of the record that holds `at`, or the number of records if none does.
    #[inline]
    fn index(&self, projection: &Projection, at: usize) -> usize {
        let records = &projection.records;
        let holds = |&index: &usize| {
            records.get(index).is_some_and(|record| at < record.end)
                && (index == 0 || records[index - 1].end <= at)
        };
        let last = self.cursor.get();
        let near = [last, last + 1].into_iter().find(holds);
        let index = near.unwrap_or_else(|| records.partition_point(|record| record.end <= at));
        self.cursor.set(index);
        index
    }

    /// The start of the record that holds `at`, which is known to be no earlier than `floor`.
    #[inline]
    pub(crate) fn start(&self, floor: usize, at: usize) -> usize {
        debug_assert!(floor <= at && at <= self.text.len());
        let Some(projection) = self.projection else {
            return floor + self.line_ends.start(&self.text[floor..], at - floor);
        };
        let before = self.index(projection, at).checked_sub(1);
        before.map_or(0, |index| projection.records[index].end)
    }

    /// The last terminator of the record that holds `at`, or the end of the text if it has none.
    #[inline]
    pub(crate) fn end(&self, at: usize) -> usize {
        match self.projection {
            None => self.line_ends.end(self.text, at),
            Some(projection) => projection.records[self.index(projection, at)].end - 1,
        }
    }

    /// The start of the record after the one that holds `at`, or the end of the text.
    #[inline]
    pub(crate) fn next(&self, at: usize) -> usize {
        self.text.len().min(self.end(at) + 1)
    }

    /// Whether the record that holds `at` has anything to match.
    pub(crate) fn has_value(&self, at: usize) -> bool {
        self.projection
            .is_none_or(|it| it.records[self.index(it, at)].has_value)
    }

    /// How many records have their last terminator in `range`.
    #[inline]
    pub(crate) fn count(&self, range: Range<usize>) -> u64 {
        match self.projection {
            None => self.source_lines(range),
            Some(it) => (self.index(it, range.end) - self.index(it, range.start)) as u64,
        }
    }

    /// Whether the text up to `end` stops inside a record that the input ends with.
    #[inline]
    pub(crate) fn is_unterminated_at(&self, end: usize) -> bool {
        !self.is_projected() && !self.chunk.window.cut && !self.ends_line(end)
    }

    /// Whether the source has a terminator just before `end`.
    #[inline]
    pub(crate) fn ends_line(&self, end: usize) -> bool {
        self.source[end - 1] == self.line_ends.terminator
    }

    /// How many terminators the source has in `range`.
    #[inline]
    pub(crate) fn source_lines(&self, range: Range<usize>) -> u64 {
        simd::count_byte(self.isa, &self.source[range], self.line_ends.terminator) as u64
    }

    /// Where one whole record is in the source. Unprojected, `record` may be several.
    #[inline]
    pub(crate) fn source_record(&self, record: Range<usize>) -> Range<usize> {
        match self.projection {
            None => record,
            Some(it) => it.records[self.index(it, record.start)].source.clone(),
        }
    }

    /// Where a match is in the source.
    #[inline]
    pub(crate) fn source_span(&self, span: Range<usize>) -> Range<usize> {
        match self.projection {
            None => span,
            Some(it) => it.source_span(self.index(it, span.start), span),
        }
    }

    /// The offset in the input of a position in the source.
    #[inline]
    pub(crate) fn offset(&self, source_at: usize) -> u64 {
        self.chunk.window.offset + source_at as u64
    }

    /// What the parser remarked on before `source_end`: each remark, its first place and its count.
    pub(crate) fn remarks(&self, source_end: usize) -> Vec<(&'static Remark, Place, u64)> {
        let mut remarks: Vec<(&'static Remark, Place, u64)> = Vec::new();
        let all = self.projection.map_or(&[][..], |it| &it.remarks);
        for &(remark, at) in all.iter().filter(|(_, at)| *at < source_end) {
            match remarks.iter_mut().find(|(known, ..)| *known == remark) {
                Some((.., count)) => *count += 1,
                None => remarks.push((remark, self.chunk.place(at), 1)),
            }
        }
        remarks
    }
}
