//! JSON Lines in ripgrep's format, with the pattern of each submatch.

use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::{PatternNames, Report};
use crate::input::Label;
use crate::matcher::{Match, Want};
use crate::search::{Detail, Line, Needs, Output, Selection, Sink, Summary};

pub(crate) struct JsonReport {
    names: PatternNames,
    want: Want,
    /// What ends a line. Without lines, each match stands in for one.
    terminator: Option<u8>,
    line_numbers: bool,
    totals: Totals,
}

impl JsonReport {
    pub(crate) fn new(
        names: PatternNames,
        want: Want,
        terminator: Option<u8>,
        line_numbers: bool,
    ) -> Self {
        Self {
            names,
            want,
            terminator,
            line_numbers,
            totals: Totals::new(),
        }
    }

    fn write_line(&self, path: &[u8], line: &Line<'_>, spare: &mut Vec<u8>, out: &mut Output<'_>) {
        let bytes = &mut out.bytes;
        open_message(if line.selected { "match" } else { "context" }, bytes);
        bytes.extend_from_slice(path);
        spare.clear();
        spare.extend_from_slice(line.text);
        spare.extend(self.terminator.filter(|_| line.terminated));
        write_data(r#","lines":"#, spare, bytes);
        write_number_or_null(
            r#","line_number":"#,
            self.line_numbers.then_some(line.number),
            bytes,
        );
        write_number(r#","absolute_offset":"#, line.offset, bytes);
        bytes.extend_from_slice(br#","submatches":["#);
        let mut opening = r#"{"match":"#;
        for found in line.matches {
            // Only a report of every occurrence names each pattern that has the same one.
            let most = if self.want == Want::All {
                usize::MAX
            } else {
                1
            };
            for id in self.names.with_variants(found.pattern).take(most) {
                write_data(opening, &line.text[found.start..found.end], &mut out.bytes);
                write_number(r#","start":"#, found.start as u64, &mut out.bytes);
                write_number(r#","end":"#, found.end as u64, &mut out.bytes);
                write_data(r#","pattern":"#, self.names.get(id, spare), &mut out.bytes);
                out.push(b"}");
                opening = r#",{"match":"#;
            }
        }
        out.push(b"]}}\n");
    }
}

impl Sink for JsonReport {
    fn needs(&self) -> Needs {
        Needs {
            detail: Detail::Lines,
            want: self.want,
            line_numbers: self.line_numbers,
            hides_binary: false,
        }
    }

    fn render(&self, selection: &mut Selection<'_>, out: &mut Output<'_>) {
        let (mut path, mut spare) = (Vec::new(), Vec::new());
        write_path(selection.label(), &mut path);
        if self.terminator.is_some() {
            return selection.for_each_line(out, |line, out| {
                self.write_line(&path, line, &mut spare, out)
            });
        }
        selection.for_each_match(out, |found, out| {
            let matches = &[Match {
                start: 0,
                end: found.text.len(),
                pattern: found.pattern,
            }];
            let (text, offset) = (found.text, found.offset);
            let line = Line {
                text,
                terminated: false,
                selected: true,
                after_gap: false,
                number: 0,
                offset,
                matches,
            };
            self.write_line(&path, &line, &mut spare, out);
        });
    }

    fn begin(&self, label: &Label, out: &mut Vec<u8>) {
        open_message("begin", out);
        write_path(label, out);
        out.extend_from_slice(b"}}\n");
    }

    fn end(&self, summary: &Summary, out: &mut Vec<u8>) {
        let stats = self.totals.add(summary);
        if summary.begun {
            open_message("end", out);
            write_path(&summary.label, out);
            write_number_or_null(r#","binary_offset":"#, summary.binary_offset, out);
            stats.close_message(out);
        }
    }
}

impl Report for JsonReport {
    fn conclude(&self, out: &mut dyn Write) -> io::Result<()> {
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
    sums: Mutex<Stats>,
}

impl Totals {
    pub(super) fn new() -> Self {
        Self {
            started: Instant::now(),
            sums: Mutex::default(),
        }
    }

    fn sums(&self) -> MutexGuard<'_, Stats> {
        self.sums.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns the input's own figures. Inputs overlap in time, so each is charged from the end of the one before.
    pub(super) fn add(&self, summary: &Summary) -> Stats {
        let Summary {
            selected,
            matches,
            bytes_searched,
            bytes_written,
            ..
        } = *summary;
        let counts = [
            summary.facts.is_some().into(),
            selected.min(1),
            bytes_searched,
            bytes_written,
            selected,
            matches,
        ];
        let mut sums = self.sums();
        sums.counts
            .iter_mut()
            .zip(counts)
            .for_each(|(sum, count)| *sum += count);
        let before = std::mem::replace(&mut sums.elapsed, self.started.elapsed());
        Stats {
            elapsed: sums.elapsed - before,
            counts,
        }
    }

    pub(super) fn write_summary(&self, out: &mut Vec<u8>) {
        open_message("summary", out);
        write_duration(r#""elapsed_total":"#, self.started.elapsed(), out);
        self.sums().close_message(out);
    }
}

#[inline]
fn open_message(kind: &str, out: &mut Vec<u8>) {
    for piece in [r#"{"type":""#, kind, r#"","data":{"#] {
        out.extend_from_slice(piece.as_bytes());
    }
}

fn write_path(label: &Label, out: &mut Vec<u8>) {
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
