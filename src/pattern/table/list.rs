//! Reading the cells of a list that is a table, JSON or a workbook, and is all in memory.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr, memchr_iter};

use super::json::{self, Form, Invalid, Walk, Wanted};
use super::{Dialect, Ending, Fault, Field, Head, QUOTE, TableLayout, UNCLOSED_QUOTE};
use super::{layout, listed, workbook};
use crate::text::UTF8_BOM;

/// A JSON value larger than this is a whole document, which is too much to show as a row.
const MOST_JSON_ROW_BYTES: usize = 64 << 10;

/// One value of a list.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell<'a> {
    pub value: &'a [u8],
    /// From one: where its row starts, or the row's number in a sheet.
    pub line: u64,
    /// Without its line end. A sheet's rows are written as CSV.
    pub row: &'a [u8],
}

/// A table of text, or the first sheet of a workbook.
pub(crate) struct Table<'a> {
    text: Cow<'a, [u8]>,
    /// The user's choice, or the sheet's.
    delimiter: Option<u8>,
    is_sheet: bool,
    /// It is from a workbook that has a later sheet which is not empty.
    pub has_more_sheets: bool,
    /// Each is to be said on standard error, after the file's name.
    pub warnings: Vec<String>,
}

pub(crate) struct TableRow<'a> {
    /// As in [`Cell`].
    pub line: u64,
    pub text: &'a [u8],
    table: &'a [u8],
    cells: &'a [Range<usize>],
    dialect: &'a Dialect,
}

impl<'a> TableRow<'a> {
    pub(crate) fn width(&self) -> usize {
        self.cells.len()
    }

    /// The value in a column, which counts from zero.
    pub(crate) fn value(&self, column: usize) -> Option<Cow<'a, [u8]>> {
        let cell = self.cells.get(column)?;
        Some(self.dialect.value(self.table, cell.clone()))
    }
}

impl<'a> Table<'a> {
    /// Only a workbook can fail to open.
    pub(crate) fn open(file: &'a [u8], delimiter: Option<u8>) -> Result<Self, Fault> {
        if !workbook::may_be_workbook(file) {
            return Ok(Self {
                text: Cow::Borrowed(without_marks(file)),
                delimiter,
                is_sheet: false,
                has_more_sheets: false,
                warnings: Vec::new(),
            });
        }
        let sheet = workbook::first_sheet(file)?;
        Ok(Self {
            text: Cow::Owned(sheet.csv),
            delimiter: Some(b','),
            is_sheet: true,
            has_more_sheets: sheet.has_more_sheets,
            warnings: sheet.warnings,
        })
    }

    /// How the table seems to be written. Any text gets an answer: its `width` is the commonest
    /// among the first rows, and is 1 for a plain list.
    pub(crate) fn dialect(&self) -> Dialect {
        layout::guess_dialect(&self.text, self.delimiter)
    }

    /// Gives `each` every row that is not an empty line, header, comments and all.
    pub(crate) fn read_rows<E: From<Fault>>(
        &self,
        dialect: &Dialect,
        each: impl FnMut(&TableRow<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        self.read_rows_from(0, dialect, each)
    }

    fn read_rows_from<E: From<Fault>>(
        &self,
        first: usize,
        dialect: &Dialect,
        mut each: impl FnMut(&TableRow<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let table = &*self.text;
        let lines_in = |span: Range<usize>| memchr_iter(dialect.line_end, &table[span]).count();
        let (mut start, mut line, mut cells) = (0, 1, Vec::new());
        while start < table.len() {
            // Comments and padding are known only of the rows below the header.
            let above = Dialect::new(dialect.delimiter, dialect.line_end);
            let splitter = if start < first { &above } else { dialect };
            let row = splitter.split(table, start, Ending::Final, |index, cell| {
                cells.truncate(index);
                cells.push(cell);
            });
            let Some(row) = row else { break };
            if let Some(quote) = row.unclosed_quote {
                let line = Some(line + lines_in(start..quote) as u64);
                let cause = UNCLOSED_QUOTE.to_owned();
                return Err(Fault { line, cause }.into());
            }
            let text = &table[row.span.clone()];
            if start >= first && !above.passes_over(text) {
                each(&TableRow {
                    line,
                    text: without_line_end(text),
                    table,
                    cells: &cells,
                    dialect,
                })?;
            }
            start = row.span.end;
            line += match self.is_sheet {
                true => 1,
                false => lines_in(row.span) as u64,
            };
        }
        Ok(())
    }

    /// The one column of a sheet that has anything in it.
    pub(crate) fn only_column(&self) -> Result<Field, Fault> {
        let mut only = None;
        self.read_rows(&self.dialect(), |row| {
            let is_filled = |&column: &usize| !is_blank(row.value(column).as_deref());
            let mut filled = (0..row.width()).filter(is_filled);
            if filled.all(|column| *only.get_or_insert(column) == column) {
                return Ok(());
            }
            let names = listed(&layout::likely_names(&self.text, self.delimiter));
            Err(Fault::of_file(format!(
                "the spreadsheet has several columns; choose one with --list-field: {names}"
            )))
        })?;
        let column = only.unwrap_or(0);
        Ok(Field {
            name: (column + 1).to_string().into_bytes(),
            column: Some(column),
        })
    }

    /// As [`read_field`].
    pub(crate) fn read_field<E: From<Fault>>(
        mut self,
        field: &Field,
        mut each: impl FnMut(Cell<'_>) -> Result<(), E>,
    ) -> Result<Vec<String>, E> {
        let head = Head {
            text: &self.text,
            ending: Ending::Final,
            has_paused: false,
        };
        let layout = match self.text.trim_ascii() {
            [] => None,
            _ => TableLayout::detect(head, field, self.delimiter)?,
        };
        let Some(mut layout) = layout else {
            return Ok(self.warnings);
        };
        if self.is_sheet {
            layout.dialect.is_padded = false;
        }
        let mut empty = PassedOver::default();
        self.read_rows_from(layout.header_len, &layout.dialect, |row| {
            if layout.dialect.has_comments && row.text.starts_with(b"#") {
                return Ok(());
            }
            let (value, line) = (row.value(layout.column), row.line);
            match value.as_deref().filter(|value| !is_blank(Some(value))) {
                Some(value) => each(Cell {
                    value,
                    line,
                    row: row.text,
                })?,
                None => empty.add(line),
            }
            Ok::<(), E>(())
        })?;
        self.warnings.extend(layout.warnings);
        self.warnings.extend(empty.warning(field));
        Ok(self.warnings)
    }
}

/// Gives `each` the values of a field of a table, of JSON or of a workbook, except the empty ones.
/// Returns what is to be said on standard error, after the file's name.
pub(crate) fn read_field<E: From<Fault>>(
    file: &[u8],
    field: &Field,
    delimiter: Option<u8>,
    mut each: impl FnMut(Cell<'_>) -> Result<(), E>,
) -> Result<Vec<String>, E> {
    let text = without_marks(file);
    if json::form(text).is_none() {
        return Table::open(file, delimiter)?.read_field(field, each);
    }
    let (mut empty, mut has_field) = (PassedOver::default(), false);
    read_json(text, Wanted::Path(&field.name), |record| {
        has_field |= record.walk.has_field;
        let mut is_empty = true;
        record.read_values(|written, cell| {
            if written == b"{" {
                let (line, cause) = (Some(cell.line), json::IS_OBJECT.to_owned());
                return Err(Fault { line, cause }.into());
            }
            if written == b"null" || is_blank(Some(cell.value)) {
                return Ok(());
            }
            is_empty = false;
            each(cell)
        })?;
        if is_empty {
            empty.add(record.line);
        }
        Ok::<(), E>(())
    })?;
    if !has_field {
        return Err(Fault::of_file(json::explain_absence(text, field)).into());
    }
    Ok(empty.warning(field).into_iter().collect())
}

/// Gives `each` every string value of JSON Lines or of a JSON document, at any depth. It answers
/// whether it used the value, and the result is the number of records of which none was used.
pub(crate) fn read_json_strings<E: From<Fault>>(
    file: &[u8],
    mut each: impl FnMut(Cell<'_>) -> Result<bool, E>,
) -> Result<u64, E> {
    let mut unused = 0;
    read_json(without_marks(file), Wanted::Everything, |record| {
        let mut is_used = false;
        record.read_values(|written, cell| {
            is_used |= written[0] == QUOTE && each(cell)?;
            Ok::<(), E>(())
        })?;
        unused += u64::from(!is_used);
        Ok::<(), E>(())
    })?;
    Ok(unused)
}

/// A line of JSON Lines, or in a document a value at the top or an element of one.
struct JsonRecord<'a> {
    text: &'a [u8],
    span: Range<usize>,
    line: u64,
    walk: &'a Walk,
}

impl JsonRecord<'_> {
    /// Gives `each` the values that were found, as written and as cells.
    fn read_values<E>(
        &self,
        mut each: impl FnMut(&[u8], Cell<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut line, mut counted) = (self.line, self.span.start);
        for scalar in &self.walk.values {
            line += memchr_iter(b'\n', &self.text[counted..scalar.start]).count() as u64;
            counted = scalar.start;
            let written = &self.text[scalar.clone()];
            let row = match self.span.len() <= MOST_JSON_ROW_BYTES {
                true => self.text[self.span.clone()].trim_ascii_end(),
                false => written,
            };
            let value = &json::value(self.text, scalar.clone());
            each(written, Cell { value, line, row })?;
        }
        Ok(())
    }
}

fn read_json<E: From<Fault>>(
    text: &[u8],
    wanted: Wanted<'_>,
    mut each: impl FnMut(JsonRecord<'_>) -> Result<(), E>,
) -> Result<(), E> {
    let fault = |invalid: Invalid| {
        let (at, cause) = match invalid {
            Invalid::Syntax(at) => (at, json::NOT_JSON),
            Invalid::TooDeep(at) => (at, json::TOO_DEEP),
        };
        let line = Some(memchr_iter(b'\n', &text[..at]).count() as u64 + 1);
        let cause = cause.to_owned();
        Fault { line, cause }
    };
    let mut walk = Walk::default();
    let line_end = |at: usize| memchr(b'\n', &text[at..]).map_or(text.len(), |len| at + len);
    let mut start = json::skip_blanks(text, 0);
    let is_lines = json::form(text) == Some(Form::Lines)
        && (walk.run_to_end(&text[..line_end(start)], start, Wanted::Nothing)).is_ok();
    let (mut line, mut counted) = (1, 0);
    // The elements of an array at the top are the records, once the whole has been checked.
    let mut array_end = None;
    while start < text.len() {
        if !is_lines && array_end.is_none() && text[start] == b'[' {
            array_end = Some(walk.run(text, start, Wanted::Nothing).map_err(fault)?);
            start = json::skip_blanks(text, start + 1);
        }
        if let Some(end) = array_end.take_if(|_| text[start] == b']') {
            start = end;
            continue;
        }
        let scope = if is_lines {
            line_end(start)
        } else {
            text.len()
        };
        let end = walk.run(&text[..scope], start, wanted).map_err(fault)?;
        if is_lines && end < scope {
            return Err(fault(Invalid::Syntax(end)).into());
        }
        line += memchr_iter(b'\n', &text[counted..start]).count() as u64;
        counted = start;
        let (span, walk) = (start..end, &walk);
        each(JsonRecord {
            text,
            span,
            line,
            walk,
        })?;
        let has_comma = array_end.is_some() && text[end] == b',';
        start = json::skip_blanks(text, end + usize::from(has_comma));
    }
    Ok(())
}

/// The rows that gave no value.
#[derive(Default)]
struct PassedOver {
    count: u64,
    first_line: u64,
}

impl PassedOver {
    fn add(&mut self, line: u64) {
        if self.count == 0 {
            self.first_line = line;
        }
        self.count += 1;
    }

    fn warning(&self, field: &Field) -> Option<String> {
        let (Self { count, first_line }, name) = (self, field.quoted());
        match count {
            0 => None,
            1 => Some(format!(
                "passed over 1 row with nothing in field {name}, on line {first_line}"
            )),
            _ => Some(format!(
                "passed over {count} rows with nothing in field {name}, from line {first_line}"
            )),
        }
    }
}

fn is_blank(value: Option<&[u8]>) -> bool {
    value.is_none_or(|value| value.trim_ascii().is_empty())
}

fn without_marks(mut text: &[u8]) -> &[u8] {
    while let Some(rest) = text.strip_prefix(UTF8_BOM) {
        text = rest;
    }
    text
}

fn without_line_end(mut row: &[u8]) -> &[u8] {
    while let [rest @ .., b'\r' | b'\n'] = row {
        row = rest;
    }
    row
}
