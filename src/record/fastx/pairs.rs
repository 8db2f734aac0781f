//! Two files of mates as one stream, whose records are pairs.
//!
//! The stream has the first file's record, then the second's, then the ASCII record separator,
//! which belongs to neither. No line of a valid record starts with that byte, so the stream can be
//! cut without counting records from its start. A pair is projected as one record with two values,
//! and the search selects it if either matches.
//!
//! Invariant: only valid records enter the stream. Every fault is found while its file and its line
//! are still known, and is reported after the pairs before it.

use std::io::{Cursor, Read};
use std::ops::Range;
use std::time::Duration;

use super::boundaries::{first_marked_line, last_marked_line};
use super::grammar::{Grammar, Kind, Record, Rest, Stop, blank_len};
use super::{NOT_SEQUENCES, RECORD_LIMIT, RecordParser};
use crate::input::{InputError, ReadBuffer, ReadState, Reader, Timeout};
use crate::record::{Malformed, Parser, Projection};
use crate::simd::Isa;
use crate::text::UTF8_BOM;

/// Follows the last line end of each pair.
const SEPARATOR: u8 = 0x1E;

/// Two of these, with their separator, are within the limit of a record.
const MOST_MATE_BYTES: usize = RECORD_LIMIT.0 / 2 - 4;

const READ_BYTES: usize = 128 << 10;

/// An unfinished record is read again from its start when more has come. So more is awaited for a
/// millisecond for each so many bytes of that work.
const REREAD_BYTES_PER_MILLISECOND: usize = 256 << 10;

/// The stream of the pairs of two inputs, each of which comes with its name.
pub(crate) fn interleave<'a>(inputs: [(Vec<u8>, ReadBuffer<'a>); 2]) -> ReadBuffer<'a> {
    let isa = Isa::widest();
    ReadBuffer::new(Interleaver {
        files: inputs.map(|(name, buffer)| MateFile {
            name,
            buffer,
            isa,
            kind: None,
            line: 1,
            next: None,
        }),
        pairs: 0,
        overflow: Cursor::default(),
        failure: None,
    })
}

/// The two mates of a pair from that stream.
pub(crate) fn split_pair(pair: &[u8], isa: Isa) -> (&[u8], &[u8]) {
    let grammar = Kind::of(pair[0]).map(|kind| Grammar { kind, isa });
    let first_len = grammar.and_then(|grammar| grammar.first_record_len(pair));
    debug_assert!(first_len.is_some_and(|len| len < pair.len()));
    pair.split_at(first_len.unwrap_or(pair.len()))
}

/// What a file has to give.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    Record,
    WouldBlock,
    End,
}

struct MateFile<'a> {
    name: Vec<u8>,
    buffer: ReadBuffer<'a>,
    isa: Isa,
    /// Known from the first record on.
    kind: Option<Kind>,
    /// The number of the line that the buffer starts in.
    line: u64,
    /// The record that the buffer starts with, once it is read.
    next: Option<Record>,
}

impl MateFile<'_> {
    /// Reads until the buffer starts with a whole record.
    fn advance(&mut self, timeout: Timeout) -> Result<Next, InputError> {
        loop {
            if self.next.is_none() {
                self.next = self.parse()?;
            }
            let held = self.buffer.bytes().len();
            if self.next.as_ref().map_or(held, |it| it.span.end) > MOST_MATE_BYTES {
                let cause = "this record is longer than the limit of 1 GiB for a mate";
                return Err(self.error(Some(0), cause));
            }
            if self.next.is_some() {
                return Ok(Next::Record);
            }
            if self.buffer.state().is_over() {
                let checked = self.buffer.check();
                checked.map_err(|error| self.error(None, error.to_string()))?;
                return Ok(Next::End);
            }
            self.buffer.read(held + READ_BYTES, timeout);
            if self.buffer.state() == ReadState::WouldBlock && self.buffer.bytes().len() == held {
                return Ok(Next::WouldBlock);
            }
            let pause = Duration::from_millis((held / REREAD_BYTES_PER_MILLISECOND) as u64);
            self.buffer.fill(2 * held, Timeout::After(pause));
        }
    }

    /// The first record in the buffer, if all of it is there.
    fn parse(&mut self) -> Result<Option<Record>, InputError> {
        if self.kind.is_none() && self.buffer.bytes().starts_with(UTF8_BOM) {
            self.buffer.consume(UTF8_BOM.len());
        }
        let blanks = blank_len(self.buffer.bytes());
        self.line = self.line_of(blanks);
        self.buffer.consume(blanks);

        let text = self.buffer.bytes();
        let Some(&marker) = text.first() else {
            return Ok(None);
        };
        self.kind = self.kind.or(Kind::of(marker));
        let Some(kind) = self.kind else {
            return Err(self.error(Some(0), NOT_SEQUENCES));
        };
        let rest = match self.buffer.state() {
            ReadState::Ended => Rest::Nothing,
            _ => Rest::Unknown,
        };
        let isa = self.isa;
        match (Grammar { kind, isa }).read(text, 0, rest, |_| ()) {
            Ok(record) => Ok(Some(record)),
            Err(Stop::Unfinished) if rest == Rest::Unknown => Ok(None),
            Err(stop) => {
                let Malformed { at, cause } = stop.into_fault(0);
                Err(self.error(at, cause))
            }
        }
    }

    fn line_of(&self, at: usize) -> u64 {
        let before = self.buffer.bytes()[..at].iter();
        self.line + before.filter(|&&byte| byte == b'\n').count() as u64
    }

    #[cold]
    fn error(&self, at: Option<usize>, cause: impl Into<String>) -> InputError {
        InputError::InPart {
            name: self.name.clone(),
            line: at.map(|at| self.line_of(at)),
            cause: cause.into(),
        }
    }

    /// Gives away the record that [`Self::advance`] found, with all its line ends.
    fn take(&mut self, mut write: impl FnMut(&[u8])) {
        let Some(record) = self.next.take() else {
            return;
        };
        let bytes = &self.buffer.bytes()[record.span.clone()];
        write(bytes);
        if !bytes.ends_with(b"\n") {
            write(b"\n");
        }
        self.line += record.line_ends;
        self.buffer.consume(record.span.end);
    }
}

struct Interleaver<'a> {
    files: [MateFile<'a>; 2],
    pairs: u64,
    /// The rest of a pair that the caller had no room for.
    overflow: Cursor<Vec<u8>>,
    /// It waits until the pairs before it have been given.
    failure: Option<InputError>,
}

impl Interleaver<'_> {
    /// Reads until both files have a record, or both have ended.
    fn advance(&mut self, timeout: Timeout) -> Result<Next, InputError> {
        let [first, second] = &mut self.files;
        let of_first = first.advance(timeout)?;
        if of_first == Next::WouldBlock {
            return Ok(Next::WouldBlock);
        }
        let (shorter, longer) = match (of_first, second.advance(timeout)?) {
            (Next::Record, Next::End) => (second, first),
            (Next::End, Next::Record) => (first, second),
            (_, Next::Record) if first.kind != second.kind => {
                let cause = "one file of mates is FASTA and the other FASTQ; convert one of them";
                return Err(second.error(None, cause));
            }
            (_, of_second) => return Ok(of_second),
        };
        let (count, other) = (self.pairs, String::from_utf8_lossy(&longer.name));
        let plural = if count == 1 { "" } else { "s" };
        let cause = format!(
            "ends after {count} record{plural}, but {other} has more; \
             files of mates must be of equal length"
        );
        Err(shorter.error(None, cause))
    }

    /// Writes the pair that is ready, and returns how much of it `into` had room for.
    fn write_pair(&mut self, into: &mut [u8]) -> usize {
        self.overflow.set_position(0);
        let overflow = self.overflow.get_mut();
        overflow.clear();
        let mut written = 0;
        let mut write = |bytes: &[u8]| {
            let (fitting, rest) = bytes.split_at(bytes.len().min(into.len() - written));
            into[written..][..fitting.len()].copy_from_slice(fitting);
            written += fitting.len();
            overflow.extend_from_slice(rest);
        };
        for file in &mut self.files {
            file.take(&mut write);
        }
        write(&[SEPARATOR]);
        self.pairs += 1;
        written
    }
}

impl Reader for Interleaver<'_> {
    fn read(
        &mut self,
        into: &mut [u8],
        timeout: Timeout,
    ) -> Result<(usize, ReadState), InputError> {
        let mut written = self.overflow.read(into)?;
        while written < into.len() && self.failure.is_none() {
            let timeout = if written == 0 { timeout } else { Timeout::ZERO };
            match self.advance(timeout) {
                Ok(Next::Record) => written += self.write_pair(&mut into[written..]),
                Ok(Next::WouldBlock) if written == 0 => return Ok((0, ReadState::WouldBlock)),
                Ok(Next::WouldBlock) => break,
                Ok(Next::End) => return Ok((written, ReadState::Ended)),
                Err(error) => self.failure = Some(error),
            }
        }
        match self.failure.take_if(|_| written == 0) {
            Some(error) => Err(error),
            None => Ok((written, ReadState::Open)),
        }
    }
}

/// Parses what [`interleave`] makes.
pub(super) struct PairParser(pub RecordParser);

impl Parser for PairParser {
    fn first_record_len(&self, text: &[u8]) -> Option<usize> {
        first_marked_line(text, SEPARATOR).map(|at| at + 1)
    }

    fn whole_records_len(&self, text: &[u8]) -> usize {
        last_marked_line(text, SEPARATOR).map_or(0, |at| at + 1)
    }

    fn record_limit(&self) -> (usize, &'static str) {
        RECORD_LIMIT
    }

    fn project(
        &self,
        text: &[u8],
        range: Range<usize>,
        out: &mut Projection,
    ) -> Result<(), Malformed> {
        let mut start = range.start;
        while let Some(len) = first_marked_line(&text[start..range.end], SEPARATOR) {
            let text = &text[..start + len];
            let second = self.0.project_value(text, start, out)?;
            let end = self.0.project_value(text, second, out)?;
            debug_assert_eq!(end, text.len());
            out.end_record(start..end);
            start = end + 1;
        }
        debug_assert_eq!(start, range.end);
        Ok(())
    }
}
