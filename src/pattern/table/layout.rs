//! Working out from its first rows how a table is written, and where a field is in it.
//!
//! With a name, the head is split by each possible delimiter, and the one that shows the name in
//! the earliest row wins. Otherwise, and in a tie, the delimiter that gives the most rows the same
//! number of cells wins: in `1;2,5⏎2;3⏎` that is the semicolon.
//!
//! The head is read in windows of fixed sizes, so the answer does not depend on how much of the
//! input has arrived, unless it has paused.

use std::cmp::Reverse;
use std::collections::HashSet;

use memchr::{memchr_iter, memmem};

use super::sample::Sample;
use super::{Dialect, Ending, Fault, Field, MOST_RECORD_BYTES, Row, UNCLOSED_QUOTE, listed};

/// Where all else is equal, the later of these is less likely to be part of a value.
const DELIMITERS: [u8; 4] = *b",|;\t";

const MOST_HEADER_ROWS: usize = 1000;
/// How far below a title that has the name the header is looked for.
const MOST_TITLE_ROWS: usize = 20;
const SAMPLE_ROWS: usize = 100;
const WINDOWS: [usize; 3] = [32 << 10, 1 << 20, MOST_RECORD_BYTES];

const ZEEK_START: &[u8] = b"#separator ";
const ZEEK_HEADER: &[u8] = b"#fields";

/// The first bytes of a table.
#[derive(Clone, Copy)]
pub(crate) struct Head<'a> {
    pub text: &'a [u8],
    pub ending: Ending,
    /// More may be long in coming, so a guess from few rows is better than none.
    pub has_paused: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct TableLayout {
    pub dialect: Dialect,
    /// From zero.
    pub column: usize,
    /// The length of the header and of the rows above it.
    pub header_len: usize,
    pub warnings: Vec<String>,
}

impl TableLayout {
    /// `Ok(None)` asks for a longer head.
    pub(crate) fn detect(
        head: Head<'_>,
        field: &Field,
        delimiter: Option<u8>,
    ) -> Result<Option<Self>, Fault> {
        for size in WINDOWS {
            let is_short = head.text.len() <= size;
            if is_short && head.ending == Ending::Open && !head.has_paused {
                return Ok(None);
            }
            let window = Window {
                text: &head.text[..head.text.len().min(size)],
                ending: if is_short { head.ending } else { Ending::Open },
                is_last: is_short || size == MOST_RECORD_BYTES,
                delimiter,
            };
            let layout = match field.column {
                Some(column) => window.by_number(column),
                None => window.by_name(field)?,
            };
            if layout.is_some() || is_short {
                return Ok(layout);
            }
        }
        Err(Fault::of_file(format!(
            "no header or first row ends within the limit of {} MiB; is a quote never closed?",
            MOST_RECORD_BYTES >> 20
        )))
    }
}

/// How a whole table is written, going by its rows alone.
pub(super) fn guess_dialect(text: &[u8], delimiter: Option<u8>) -> Dialect {
    let window = Window {
        text: &text[..text.len().min(MOST_RECORD_BYTES)],
        ending: Ending::Final,
        is_last: true,
        delimiter,
    };
    window.best_sample().dialect()
}

/// The names in the row of a whole table that looks most like its header.
pub(super) fn likely_names(text: &[u8], delimiter: Option<u8>) -> Vec<Vec<u8>> {
    let window = Window {
        text,
        ending: Ending::Final,
        is_last: true,
        delimiter,
    };
    window.likely_names()
}

impl Dialect {
    /// Whether `row` is the header of a further Zeek log, in which `field` is not at `column`.
    #[cold]
    pub(crate) fn moves_field(&self, row: &[u8], field: &Field, column: usize) -> bool {
        field.column.is_none()
            && row.starts_with(ZEEK_HEADER)
            && column_named(self, row, &field.name).first() != Some(&column)
    }
}

/// The columns of a header row that have this name. Those that have it exactly hide the others.
fn column_named(dialect: &Dialect, row: &[u8], name: &[u8]) -> Vec<usize> {
    let names = header_names(dialect, row);
    let columns = |is_same: &dyn Fn(&[u8]) -> bool| -> Vec<usize> {
        (0..names.len()).filter(|&at| is_same(&names[at])).collect()
    };
    let exact = columns(&|cell| cell == name);
    if !exact.is_empty() {
        return exact;
    }
    let wanted = folded(name);
    columns(&|cell| folded(cell) == wanted)
}

fn header_names(dialect: &Dialect, row: &[u8]) -> Vec<Vec<u8>> {
    let mut names = dialect.values(row);
    if names.len() > 1 && names[0] == ZEEK_HEADER {
        names.remove(0);
    }
    names
}

/// A name without what a header may add to it: letter case, blanks, quotes and a leading `#`.
fn folded(name: &[u8]) -> String {
    let is_spare = |c: char| c.is_whitespace() || c == '\u{FEFF}' || c == '"';
    let name = String::from_utf8_lossy(name);
    let name = name.trim_matches(is_spare);
    let bare = name.strip_prefix('#').filter(|rest| !rest.is_empty());
    // By way of capitals, `ß` equals `SS`.
    let capitals = bare.unwrap_or(name).trim_matches(is_spare).to_uppercase();
    capitals.to_lowercase()
}

#[derive(Clone, Copy)]
struct Window<'a> {
    text: &'a [u8],
    ending: Ending,
    /// No longer window is to be had.
    is_last: bool,
    /// The user's choice.
    delimiter: Option<u8>,
}

impl<'a> Window<'a> {
    fn dialects(&self) -> Vec<Dialect> {
        let start = &self.text[..self.text.len().min(WINDOWS[0])];
        let is_lone = |&at: &usize| start.get(at + 1).is_some_and(|it| !b"\r\n".contains(it));
        let lone_crs = memchr_iter(b'\r', start).filter(is_lone).count();
        let first_break = memchr::memchr2(b'\r', b'\n', start);
        let ends_in_cr = first_break.is_some_and(|at| start[at] == b'\r')
            && lone_crs > memchr_iter(b'\n', start).count();
        let line_end = if ends_in_cr { b'\r' } else { b'\n' };
        let delimiters = self.delimiter.map_or(DELIMITERS.to_vec(), |it| vec![it]);
        let dialect = |delimiter| Dialect::new(Some(delimiter), line_end);
        delimiters.into_iter().map(dialect).collect()
    }

    fn rows(&self, dialect: Dialect, mut start: usize) -> impl Iterator<Item = Row> + use<'a> {
        let Self { text, ending, .. } = *self;
        std::iter::from_fn(move || {
            text.get(start)?;
            let row = dialect.split(text, start, ending, |_, _| {})?;
            start = row.span.end;
            Some(row)
        })
    }

    /// The rows from `start`, as padded cells if they are such.
    fn sample(&self, dialect: Dialect, start: usize) -> Sample<'a> {
        let padded = Dialect {
            is_padded: true,
            ..dialect
        };
        let may_be_padded = dialect.delimiter.is_some_and(|delimiter| {
            let first_rows = &self.text[start..self.text.len().min(start + WINDOWS[0])];
            !b" \t".contains(&delimiter) && memmem::find(first_rows, &[delimiter, b' ']).is_some()
        });
        let padded = may_be_padded.then(|| self.sample_as(padded, start));
        (padded.filter(Sample::is_padded)).unwrap_or_else(|| self.sample_as(dialect, start))
    }

    /// The rows from `start`, without the comments above them unless there is nothing else.
    fn sample_as(&self, dialect: Dialect, start: usize) -> Sample<'a> {
        let text = self.text;
        let rows = || {
            let is_record = |row: &Row| !dialect.passes_over(&text[row.span.clone()]);
            self.rows(dialect, start).filter(is_record)
        };
        let below_comments = rows().skip_while(|row| text[row.span.start] == b'#');
        let mut sampled: Vec<Row> = below_comments.take(SAMPLE_ROWS).collect();
        let is_settled = !sampled.is_empty() || self.is_last;
        if sampled.is_empty() {
            sampled = rows().take(SAMPLE_ROWS).collect();
        }
        Sample {
            text,
            dialect,
            rows: sampled,
            is_settled,
        }
    }

    fn best_sample(&self) -> Sample<'a> {
        let has_comments = self.text.starts_with(ZEEK_START);
        let samples = self.dialects().into_iter().map(|mut dialect| {
            dialect.has_comments = has_comments;
            if has_comments {
                dialect.delimiter = self.delimiter.or(Some(b'\t'));
            }
            self.sample(dialect, 0)
        });
        Sample::best(samples.collect())
    }

    fn by_number(&self, column: usize) -> Option<TableLayout> {
        let sample = self.best_sample();
        let is_waiting = sample.rows.is_empty() && self.ending == Ending::Open;
        if !sample.is_settled || is_waiting && self.text.len() < MOST_RECORD_BYTES {
            return None;
        }
        let widest = sample.rows.iter().map(|row| row.width).max();
        let too_narrow = widest.filter(|&widest| widest <= column).map(|widest| {
            let number = column + 1;
            let is_name = |name: &Vec<u8>| folded(name) == number.to_string();
            let advice = match self.likely_names().iter().any(is_name) {
                true => format!("for the column of that name, give '#{number}'"),
                false => "if they are split wrongly, use --delimiter".to_owned(),
            };
            format!("the first rows have no field {number}, only {widest}; {advice}")
        });
        Some(TableLayout {
            dialect: sample.dialect(),
            column,
            header_len: 0,
            warnings: too_narrow.into_iter().collect(),
        })
    }

    fn by_name(&self, field: &Field) -> Result<Option<TableLayout>, Fault> {
        let headers = self.headers(&field.name);
        let Some(widest) = headers.iter().map(|(_, row)| row.width).max() else {
            return self.explain_absence(field).map_or(Ok(None), Err);
        };
        let samples = headers
            .iter()
            .filter(|(_, row)| row.width > 1 || widest == 1);
        let samples = samples.map(|(dialect, header)| {
            let has_comments = self.text[header.span.start..].starts_with(ZEEK_HEADER);
            let dialect = Dialect {
                has_comments,
                ..*dialect
            };
            self.sample(dialect, header.span.end)
        });
        let mut sample = Sample::best(samples.collect());
        if !sample.is_settled {
            return Ok(None);
        }
        let is_chosen = |(it, _): &&(Dialect, Row)| it.delimiter == sample.dialect.delimiter;
        let (_, header) = headers.iter().find(is_chosen).unwrap_or(&headers[0]);
        let row = &self.text[header.span.clone()];
        if column_named(&sample.dialect, row, &field.name).is_empty() {
            // The name was found without regard to padding.
            sample.dialect.is_padded = false;
        }
        let width = header_names(&sample.dialect, row).len();
        let columns = column_named(&sample.dialect, row, &field.name);

        let mut warnings = Vec::new();
        if let [first, second, ..] = columns[..] {
            let (name, first, second) = (field.quoted(), first + 1, second + 1);
            warnings.push(format!(
                "fields {first} and {second} are both named {name}; the first is used"
            ));
        }
        let (usual_width, count) = sample.usual_width();
        let is_usual = 2 * count > sample.rows.len();
        let has_full_rows = sample.count_of_width(width) == count;
        if is_usual && !has_full_rows {
            let comparison = if width < usual_width {
                "narrower"
            } else {
                "wider"
            };
            warnings.push(format!(
                "the header is {comparison} than the rows below it, with a width of {width} \
                 against {usual_width}; if {} is the wrong field, give its number or --delimiter",
                field.quoted()
            ));
        } else if width == 1 && self.delimiter.is_none() {
            sample.dialect.delimiter = None;
        }
        Ok(Some(TableLayout {
            dialect: Dialect {
                width,
                is_quoted: sample.dialect.quotes_every_cell(row),
                ..sample.dialect()
            },
            column: columns[0],
            header_len: header.span.end,
            warnings,
        }))
    }

    /// The first row that has the name, unless that is a title or a comment above a full row that
    /// has it too.
    fn headers(&self, name: &[u8]) -> Vec<(Dialect, Row)> {
        let values = |(dialect, row): &(Dialect, Row)| {
            let mut values = dialect.values(&self.text[row.span.clone()]);
            values.retain(|value| !value.trim_ascii().is_empty());
            values
        };
        let is_full = |header: &(Dialect, Row)| {
            let (dialect, row) = header;
            values(header).len() > 1
                && self.sample(*dialect, row.span.end).usual_width().0 == row.width
        };
        let earliest = self.earliest_headers(name, 0, MOST_HEADER_ROWS);
        let Some((_, first)) = earliest.first() else {
            return earliest;
        };
        let first_row = &self.text[first.span.clone()];
        let (fits, is_comment) = (earliest.iter().any(is_full), first_row[0] == b'#');
        if first_row.starts_with(ZEEK_HEADER) || fits && !is_comment {
            return earliest;
        }
        // A record can have the name as a value, so a row that may be the header yields only to
        // one that repeats more of its names, or has no numbers.
        let is_title = is_comment || earliest.iter().all(|it| values(it).len() == 1);
        let is_number = |value: &Vec<u8>| value.trim_ascii().iter().all(u8::is_ascii_digit);
        let names: HashSet<String> = earliest
            .iter()
            .flat_map(values)
            .map(|it| folded(&it))
            .collect();
        let is_likelier = |values: Vec<Vec<u8>>| match fits {
            true => {
                values
                    .iter()
                    .filter(|it| names.contains(&folded(it)))
                    .count()
                    > 1
            }
            false => is_title || !values.iter().any(is_number),
        };
        let mut later = self.earliest_headers(name, first.span.end, MOST_TITLE_ROWS);
        later.retain(|it| is_full(it) && is_likelier(values(it)));
        if later.is_empty() { earliest } else { later }
    }

    /// The first of so many rows that has the name, as each dialect that finds it there splits it.
    fn earliest_headers(&self, name: &[u8], from: usize, most_rows: usize) -> Vec<(Dialect, Row)> {
        // Zeek's `#path` row is not the header of a log that has a field named `path`.
        let is_zeek = self.text.starts_with(ZEEK_START);
        let reader = |dialect| (dialect, self.rows(dialect, from).take(most_rows).peekable());
        let mut readers: Vec<_> = self.dialects().into_iter().map(reader).collect();
        let mut headers = Vec::new();
        while headers.is_empty() {
            let starts = readers.iter_mut().filter_map(|(_, rows)| rows.peek());
            let Some(start) = starts.map(|row| row.span.start).min() else {
                break;
            };
            for (dialect, rows) in &mut readers {
                if let Some(row) = rows.next_if(|row| row.span.start == start)
                    && let bytes = &self.text[row.span.clone()]
                    && (!is_zeek || bytes.starts_with(ZEEK_HEADER))
                    && row.unclosed_quote.is_none()
                    && !column_named(dialect, bytes, name).is_empty()
                {
                    headers.push((*dialect, row));
                }
            }
        }
        headers
    }

    /// Why there is no header, unless a longer window may have it.
    fn explain_absence(&self, field: &Field) -> Option<Fault> {
        let dialect = self.best_sample().dialect;
        let rows: Vec<Row> = self.rows(dialect, 0).take(MOST_HEADER_ROWS).collect();
        let is_full = self.text.len() == MOST_RECORD_BYTES && rows.len() > 1;
        if rows.len() < MOST_HEADER_ROWS && self.ending == Ending::Open && !is_full {
            return None;
        }
        if let Some(at) = rows.first().and_then(|row| row.unclosed_quote) {
            let line = memchr_iter(b'\n', &self.text[..at]).count() as u64 + 1;
            let (line, cause) = (Some(line), UNCLOSED_QUOTE.to_owned());
            return Some(Fault { line, cause });
        }
        let names = self.likely_names();
        let advice = match &names[..] {
            _ if names.iter().any(|it| str::from_utf8(it).is_err()) => {
                "they are not UTF-8, so use --encoding"
            }
            [_] => "if that is several names, use --delimiter",
            _ => "give one of them, or a number",
        };
        let scope = match rows.len() {
            MOST_HEADER_ROWS => " in the first 1,000 rows",
            _ => "",
        };
        Some(Fault::of_file(format!(
            "no field is named {}{scope}; the names found are {}; {advice}",
            field.quoted(),
            listed(&names)
        )))
    }

    fn likely_names(&self) -> Vec<Vec<u8>> {
        let sample = self.best_sample();
        let (width, _) = sample.usual_width();
        let dialect = Dialect {
            has_comments: false,
            ..sample.dialect()
        };
        let is_zeek = self.text.starts_with(ZEEK_START);
        let rows = self.rows(dialect, 0).take(MOST_HEADER_ROWS);
        let rows = rows.map(|row| &self.text[row.span]);
        let rows = rows.filter(|row| !is_zeek || row.starts_with(ZEEK_HEADER));
        let names = rows.map(|row| {
            let mut names = header_names(&dialect, row);
            names.retain(|name| !name.trim_ascii().is_empty());
            names
        });
        // A title fills few of its row's cells.
        let fullness = |names: &Vec<Vec<u8>>| Reverse(names.len().min(width / 2 + 1));
        names.min_by_key(fullness).unwrap_or_default()
    }
}
