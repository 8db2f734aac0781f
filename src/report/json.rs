//! JSON Lines in ripgrep's format, with the pattern of each submatch.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::{PatternNames, Report, Text};
use crate::input::Label;
use crate::matcher::Match;
use crate::pattern::PatternId;
use crate::record::InputInfo;
use crate::search::{
    Detail, Formatter, Needs, Occurrence, Operation, Output, Record, Selection, Summary,
};

#[derive(Clone, Copy)]
pub(crate) struct JsonOptions {
    pub operation: Operation,
    /// What ends a line. For raw bytes there is none, and each match stands in for a record.
    pub terminator: Option<u8>,
    pub line_numbers: bool,
}

pub(crate) struct JsonFormatter<'a> {
    pub names: &'a PatternNames,
    pub options: JsonOptions,
}

impl JsonFormatter<'_> {
    pub(super) fn write_record(
        &self,
        path: &[u8],
        record: &Record<'_>,
        spare: &mut Vec<u8>,
        out: &mut Output<'_, Text>,
    ) {
        let JsonOptions {
            operation,
            terminator,
            line_numbers,
        } = self.options;
        let bytes = &mut out.bytes;
        open_message(if record.selected { "match" } else { "context" }, bytes);
        bytes.extend_from_slice(path);
        spare.clear();
        spare.extend_from_slice(record.text);
        spare.extend(terminator.filter(|_| record.terminated));
        write_data(r#","lines":"#, spare, bytes);
        let line_number = line_numbers.then_some(record.line_number);
        write_number_or_null(r#","line_number":"#, line_number, bytes);
        write_number(r#","absolute_offset":"#, record.offset, bytes);
        bytes.extend_from_slice(br#","submatches":["#);
        // Only a report of every occurrence names each pattern that has the same one.
        let most_names = if operation == Operation::All {
            usize::MAX
        } else {
            1
        };
        let mut opening = r#"{"match":"#;
        for (found, text) in record.matches_with_text() {
            for id in self.names.with_variants(found.pattern).take(most_names) {
                let bytes = &mut out.bytes;
                write_data(opening, text, bytes);
                write_number(r#","start":"#, found.start as u64, bytes);
                write_number(r#","end":"#, found.end as u64, bytes);
                write_data(r#","pattern":"#, self.names.get(id, spare), bytes);
                self.write_sources(id, spare, bytes);
                bytes.push(b'}');
                out.flush_if_full();
                opening = r#",{"match":"#;
            }
        }
        out.bytes.extend_from_slice(b"]}}\n");
    }

    /// Writes a match in raw bytes, where it stands in for a record.
    pub(super) fn write_raw_match(
        &self,
        path: &[u8],
        found: &Occurrence<'_>,
        spare: &mut Vec<u8>,
        out: &mut Output<'_, Text>,
    ) {
        let matches = &[Match {
            start: 0,
            end: found.text.len(),
            pattern: found.pattern,
        }];
        let record = Record {
            text: found.text,
            terminated: false,
            selected: true,
            after_gap: false,
            line_number: 0,
            offset: found.offset,
            matches,
            searched: (found.text, matches),
        };
        self.write_record(path, &record, spare, out);
    }

    fn write_sources(&self, id: PatternId, spare: &mut Vec<u8>, out: &mut Vec<u8>) {
        let Some(sources) = self.names.sources(id) else {
            return;
        };
        out.extend_from_slice(br#","sources":["#);
        let mut opening = r#"{"path":"#;
        for (id, origin) in sources {
            let Some(path) = origin.file else { continue };
            write_data(opening, path, out);
            write_number(r#","line_number":"#, origin.line, out);
            write_data(r#","row":"#, self.names.row(id, spare), out);
            out.push(b'}');
            opening = r#",{"path":"#;
        }
        out.push(b']');
    }
}

impl Formatter<Text> for JsonFormatter<'_> {
    fn needs(&self) -> Needs {
        Needs {
            detail: Detail::Records,
            operation: self.options.operation,
            line_numbers: self.options.line_numbers,
            hides_binary: false,
        }
    }

    fn format(&self, selection: &mut Selection<'_>, out: &mut Output<'_, Text>) {
        let (mut path, mut spare) = (Vec::new(), Vec::new());
        write_path(selection.input().0, &mut path);
        if self.options.terminator.is_some() {
            return selection
                .for_each_record(out, |it, out| self.write_record(&path, it, &mut spare, out));
        }
        selection.for_each_match(out, |found, out| {
            self.write_raw_match(&path, found, &mut spare, out);
        });
    }
}

/// Puts `begin` and `end` around each input that has messages, and `summary` after the last.
pub(crate) struct JsonReport {
    totals: Totals,
    /// How much has been written for the current input, once it has begun.
    bytes_written: Option<u64>,
}

impl JsonReport {
    pub(crate) fn new() -> Self {
        Self {
            totals: Totals::new(),
            bytes_written: None,
        }
    }
}

impl Report<Text> for JsonReport {
    fn commit(
        &mut self,
        label: &Label,
        _: &InputInfo,
        text: &Text,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let mut begin = Vec::new();
        if self.bytes_written.is_none() {
            open_message("begin", &mut begin);
            write_path(label, &mut begin);
            begin.extend_from_slice(b"}}\n");
        }
        *self.bytes_written.get_or_insert(0) += (begin.len() + text.bytes.len()) as u64;
        out.write_all(&begin)?;
        out.write_all(&text.bytes)
    }

    fn finish(&mut self, summary: &mut Summary, out: &mut dyn Write) -> io::Result<()> {
        let stats = self.totals.add(summary, self.bytes_written.unwrap_or(0));
        let mut end = Vec::new();
        if self.bytes_written.take().is_some() {
            open_message("end", &mut end);
            write_path(&summary.label, &mut end);
            write_number_or_null(r#","binary_offset":"#, summary.binary_offset, &mut end);
            stats.close_message(&mut end);
        }
        out.write_all(&end)
    }

    fn conclude(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let mut summary = Vec::new();
        self.totals.write_summary(&mut summary);
        out.write_all(&summary)
    }
}

pub(super) fn write_pattern_count(name: &[u8], count: u64, out: &mut Vec<u8>) {
    open_message("pattern", out);
    write_data(r#""pattern":"#, name, out);
    write_number(r#","count":"#, count, out);
    out.extend_from_slice(b"}}\n");
}

#[derive(Clone, Copy, Default)]
pub(super) struct Stats {
    elapsed: Duration,
    /// One for each of [`Self::KEYS`].
    counts: [u64; 6],
}

impl Stats {
    const KEYS: [&str; 6] = [
        r#","searches":"#,
        r#","searches_with_match":"#,
        r#","bytes_searched":"#,
        r#","bytes_printed":"#,
        r#","matched_lines":"#,
        r#","matches":"#,
    ];

    fn close_message(&self, out: &mut Vec<u8>) {
        write_duration(r#","stats":{"elapsed":"#, self.elapsed, out);
        Self::KEYS
            .iter()
            .zip(self.counts)
            .for_each(|(key, count)| write_number(key, count, out));
        out.extend_from_slice(b"}}}\n");
    }
}

/// The sums for the last message.
pub(super) struct Totals {
    started: Instant,
    sums: Stats,
}

impl Totals {
    pub(super) fn new() -> Self {
        Self {
            started: Instant::now(),
            sums: Stats::default(),
        }
    }

    /// Returns the input's own figures. Inputs overlap in time, so each is charged from the end of
    /// the one before.
    pub(super) fn add(&mut self, summary: &Summary, bytes_written: u64) -> Stats {
        let counts = [
            summary.info.is_some().into(),
            summary.selected.min(1),
            summary.bytes_searched,
            bytes_written,
            summary.selected,
            summary.matches,
        ];
        for (sum, count) in self.sums.counts.iter_mut().zip(counts) {
            *sum += count;
        }
        let before = std::mem::replace(&mut self.sums.elapsed, self.started.elapsed());
        let elapsed = self.sums.elapsed - before;
        Stats { elapsed, counts }
    }

    pub(super) fn write_summary(&self, out: &mut Vec<u8>) {
        open_message("summary", out);
        write_duration(r#""elapsed_total":"#, self.started.elapsed(), out);
        self.sums.close_message(out);
    }
}

#[inline]
fn open_message(kind: &str, out: &mut Vec<u8>) {
    for piece in [r#"{"type":""#, kind, r#"","data":{"#] {
        out.extend_from_slice(piece.as_bytes());
    }
}

pub(super) fn write_path(label: &Label, out: &mut Vec<u8>) {
    write_data(r#""path":"#, &label.name, out);
}

/// Writes `data` as text if it is UTF-8, and otherwise in base64.
#[inline]
fn write_data(key: &str, data: &[u8], out: &mut Vec<u8>) {
    out.extend_from_slice(key.as_bytes());
    if let Ok(text) = str::from_utf8(data) {
        out.extend_from_slice(br#"{"text":"#);
        serde_json::to_writer(&mut *out, text).expect("a string can be written to memory");
    } else {
        out.extend_from_slice(br#"{"bytes":""#);
        out.extend_from_slice(BASE64_STANDARD.encode(data).as_bytes());
        out.push(b'"');
    }
    out.push(b'}');
}

#[inline]
fn write_number(key: &str, number: u64, out: &mut Vec<u8>) {
    write_number_or_null(key, Some(number), out);
}

#[inline]
fn write_number_or_null(key: &str, number: Option<u64>, out: &mut Vec<u8>) {
    out.extend_from_slice(key.as_bytes());
    let mut digits = itoa::Buffer::new();
    out.extend_from_slice(
        number
            .map_or("null", |number| digits.format(number))
            .as_bytes(),
    );
}

fn write_duration(key: &str, time: Duration, out: &mut Vec<u8>) {
    let (secs, nanos, human) = (time.as_secs(), time.subsec_nanos(), time.as_secs_f64());
    out.extend_from_slice(
        format!(r#"{key}{{"secs":{secs},"nanos":{nanos},"human":"{human:.6}s"}}"#).as_bytes(),
    );
}
