//! The searched parts of a chunk's records, as lines, with the way back to the input.
//!
//! Searching the second column of `1,"a ""b"""⏎2⏎3,c⏎` gives the text `a "b"␀␀c␀`. Each record has
//! at least one line there. The second record has no value, so its line is an empty placeholder in
//! which matches are ignored. A record with several values, such as a JSON array, has a line for
//! each. Lines end in NUL, so that a newline in a value is an ordinary character.
//!
//! Building costs one copy of the values. Invariant: the records tile `text` in order, and their
//! ranges in the input are in order and disjoint.

use std::cell::RefCell;
use std::mem::take;
use std::ops::Range;

use super::Remark;
use crate::text::LineEnds;

pub(crate) const PROJECTED_LINE_ENDS: LineEnds = LineEnds {
    terminator: 0,
    crlf: false,
};

/// Stands for a NUL in a value, which would otherwise end its line. It is ASCII's substitute.
const NUL_SUBSTITUTE: u8 = 0x1A;

/// How many spent projections a thread keeps the buffers of, and how large one may be.
const MOST_SPARES: usize = 2;
const MOST_SPARE_BYTES: usize = 2 << 20;

thread_local! {
    /// Fresh buffers for every chunk would cost a page fault for every 4 KiB of them.
    static SPARES: RefCell<Vec<(Vec<u8>, Vec<Entry>)>> = const { RefCell::new(Vec::new()) };
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    /// The record in the chunk's text, with its line end.
    pub source: Range<usize>,
    /// Just past its last line in the projected text.
    pub end: usize,
    pub has_value: bool,
}

/// A stretch of projected text, and the stretch of the input that it comes from.
#[derive(Clone, Debug)]
struct Segment {
    span: Range<usize>,
    source: Range<usize>,
}

#[derive(Debug, Default)]
pub(crate) struct Projection {
    pub(super) text: Vec<u8>,
    pub(super) records: Vec<Entry>,
    /// Kept only if positions of matches are wanted.
    segments: Option<Vec<Segment>>,
    pub(super) remarks: Vec<(&'static Remark, usize)>,
    /// How many lines the record that is being added has so far.
    open_lines: usize,
    /// Some record does not have exactly one value.
    pub(super) is_irregular: bool,
}

impl Drop for Projection {
    fn drop(&mut self) {
        self.segments = None;
        if (1..=MOST_SPARE_BYTES).contains(&self.held_bytes()) {
            self.text.clear();
            self.records.clear();
            let buffers = (take(&mut self.text), take(&mut self.records));
            SPARES.with_borrow_mut(|spares| {
                spares.truncate(MOST_SPARES - 1);
                spares.push(buffers);
            });
        }
    }
}

impl Projection {
    /// An empty projection of `source`.
    pub(crate) fn new(source: &[u8], tracks_positions: bool) -> Self {
        // Many small inputs can wait for their turn at once, and should not each hold large
        // buffers.
        let fits = |(text, records): &mut (Vec<u8>, Vec<Entry>)| {
            text.capacity() + records.capacity() * size_of::<Entry>() <= 8 * source.len()
        };
        let spare = SPARES.with_borrow_mut(|spares| spares.pop_if(fits));
        let (text, records) = spare.unwrap_or_default();
        Self {
            text,
            records,
            segments: tracks_positions.then(Vec::new),
            remarks: Vec::new(),
            open_lines: 0,
            is_irregular: false,
        }
    }

    /// Appends `text[range]` to the current value.
    #[inline(always)]
    pub(crate) fn push(&mut self, text: &[u8], range: Range<usize>) {
        /// A fixed length takes a few instructions, where a call would cost more than the bytes.
        const SHORT: usize = 64;

        let (start, len) = (self.text.len(), range.end - range.start);
        let has_nul = |bytes: &[u8; SHORT]| bytes.iter().fold(false, |has, &it| has | (it == 0));
        match text[range.start..].first_chunk() {
            Some(padded) if len <= SHORT && !has_nul(padded) => {
                self.text.extend_from_slice(padded);
                self.text.truncate(start + len);
                self.track(start, range);
            }
            _ => self.push_any(&text[range.clone()], range),
        }
    }

    fn push_any(&mut self, bytes: &[u8], source: Range<usize>) {
        if memchr::memchr(0, bytes).is_some() {
            return self.push_decoded(bytes, source);
        }
        let start = self.text.len();
        self.text.extend_from_slice(bytes);
        self.track(start, source);
    }

    /// Appends the `bytes` that `source` stands for, such as an escape, to the current value.
    pub(crate) fn push_decoded(&mut self, bytes: &[u8], source: Range<usize>) {
        let start = self.text.len();
        let substituted = |&byte: &u8| if byte == 0 { NUL_SUBSTITUTE } else { byte };
        self.text.extend(bytes.iter().map(substituted));
        self.track(start, source);
    }

    #[inline(always)]
    fn track(&mut self, start: usize, source: Range<usize>) {
        if let Some(segments) = &mut self.segments {
            let span = start..self.text.len();
            segments.push(Segment { span, source });
        }
    }

    /// Ends the current value, which may be empty.
    #[inline(always)]
    pub(crate) fn end_value(&mut self) {
        self.text.push(PROJECTED_LINE_ENDS.terminator);
        self.open_lines += 1;
    }

    /// Ends a record, whose values have all been ended. One without a value never matches.
    #[inline(always)]
    pub(crate) fn end_record(&mut self, source: Range<usize>) {
        debug_assert!(!source.is_empty());
        debug_assert!(
            self.records
                .last()
                .is_none_or(|last| last.source.end <= source.start)
        );
        let values = take(&mut self.open_lines);
        if values != 1 {
            self.is_irregular = true;
        }
        if values == 0 {
            self.text.push(PROJECTED_LINE_ENDS.terminator);
        }
        debug_assert_eq!(self.text.last(), Some(&PROJECTED_LINE_ENDS.terminator));
        self.records.push(Entry {
            source,
            end: self.text.len(),
            has_value: values > 0,
        });
    }

    /// Drops whatever has been pushed since the last record ended.
    pub(crate) fn abandon_record(&mut self) {
        let end = self.records.last().map_or(0, |last| last.end);
        self.text.truncate(end);
        self.open_lines = 0;
        if let Some(segments) = &mut self.segments {
            segments.truncate(segments.partition_point(|segment| segment.span.start < end));
        }
    }

    /// Notes something about the record or the skipped row that starts at `at`.
    pub(crate) fn remark(&mut self, remark: &'static Remark, at: usize) {
        self.remarks.push((remark, at));
    }

    /// Where the projected bytes `span` of the record at `index` come from. A span that begins or
    /// ends inside a decoded piece covers all of that piece's source.
    pub(super) fn source_span(&self, index: usize, span: Range<usize>) -> Range<usize> {
        debug_assert!(self.segments.is_some());
        let segments = self.segments.as_deref().unwrap_or_default();
        let record = &self.records[index].source;
        let locate = |at: usize, is_end: bool| {
            let after = segments.partition_point(|it| it.span.start + usize::from(is_end) <= at);
            let Some(segment) = segments[..after].last() else {
                return record.start;
            };
            let Segment { span, source } = segment;
            let position = if at >= span.end {
                source.end
            } else if span.len() == source.len() {
                source.start + (at - span.start)
            } else if is_end {
                source.end
            } else {
                source.start
            };
            position.clamp(record.start, record.end)
        };
        let start = locate(span.start, false);
        let end = if span.is_empty() {
            start
        } else {
            locate(span.end, true)
        };
        start..end.max(start)
    }

    pub(super) fn held_bytes(&self) -> usize {
        let segments = self.segments.as_ref().map_or(0, Vec::capacity);
        self.text.capacity()
            + self.records.capacity() * size_of::<Entry>()
            + segments * size_of::<Segment>()
    }

    /// Each record's place in the text, and its values. For testing parsers.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn records(&self) -> Vec<(Range<usize>, Vec<Vec<u8>>)> {
        let mut start = 0;
        let describe = |entry: &Entry| {
            let lines = &self.text[std::mem::replace(&mut start, entry.end)..entry.end - 1];
            let values = lines.split(|&byte| byte == 0).filter(|_| entry.has_value);
            (entry.source.clone(), values.map(<[u8]>::to_vec).collect())
        };
        self.records.iter().map(describe).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_lead_back_through_escapes_and_gaps() {
        let text = b"1,\"a\\u00e9b\"\n2\n3,c\0\n";
        let mut projection = Projection::new(text, true);
        projection.push(text, 3..4);
        projection.push_decoded("é".as_bytes(), 4..10);
        projection.push(text, 10..11);
        projection.end_value();
        projection.end_record(0..13);
        projection.end_record(13..15);
        projection.push(text, 17..19);
        projection.end_value();
        projection.end_record(15..20);
        projection.push(text, 0..1);
        projection.abandon_record();

        assert_eq!(projection.text, "aéb\0\0c\x1A\0".as_bytes());
        assert_eq!(projection.records()[1], (13..15, vec![]));
        assert_eq!(projection.source_span(0, 0..4), 3..11);
        assert_eq!(projection.source_span(0, 1..3), 4..10);
        assert_eq!(projection.source_span(0, 2..4), 4..11);
        assert_eq!(projection.source_span(0, 4..4), 11..11);
        assert_eq!(projection.source_span(2, 6..7), 17..18);
    }
}
