//! Feeds that have cells: tables, workbooks and JSON.
//!
//! Of a table, the field that the user names is read, or else each column that is mostly
//! indicators. A text is taken for a table if most of its rows have the same number of cells and it
//! has such a column. One whose first row already starts with an indicator is a list with remarks.

use super::found::{Accept, Found, with_indicator};
use super::rows::{content, split_first_word};
use super::{Listed, Options, Report};
use crate::pattern::table::{self, Cell, Fault, Field, Table, TableRow};

/// Hands on what was found in one row or cell, and clears it for the next.
fn hand_on<E>(
    found: &mut Found,
    Cell { line, row, .. }: Cell,
    add: &mut impl FnMut(Listed) -> Result<(), E>,
) -> Result<(), E> {
    for listed in found.listed(0) {
        add(Listed {
            line,
            row,
            ..listed
        })?;
    }
    found.clear();
    Ok(())
}

pub(super) fn read_field<E: From<Fault>>(
    file: &[u8],
    field: &Field,
    options: &Options,
    mut add: impl FnMut(Listed) -> Result<(), E>,
) -> Result<Report, E> {
    let mut found = Found::default();
    let warnings = table::read_field(file, field, options.delimiter, |cell| {
        found.in_row(|found| read_cell(cell.value, found));
        hand_on(&mut found, cell, &mut add)
    })?;
    let tally = found.tally;
    Ok(Report { tally, warnings })
}

/// Reads each string value that is wholly an indicator.
pub(super) fn read_json<E: From<Fault>>(
    file: &[u8],
    mut add: impl FnMut(Listed) -> Result<(), E>,
) -> Result<Report, E> {
    let mut found = Found::default();
    let (mut row_start, mut is_row_without) = (std::ptr::null(), false);
    table::read_json_strings(file, |cell| {
        if std::mem::replace(&mut row_start, cell.row.as_ptr()) != cell.row.as_ptr() {
            found.tally.rows_without += u64::from(is_row_without);
            is_row_without = true;
        }
        is_row_without &= !found.add(cell.value.trim_ascii(), Accept::Any);
        hand_on(&mut found, cell, &mut add)
    })?;
    found.tally.rows_without += u64::from(is_row_without);
    Ok(found.tally.into())
}

/// `None` if the feed is no table, and then nothing has been added.
pub(super) fn read_if_table<E: From<Fault>>(
    file: &[u8],
    options: &Options,
    mut add: impl FnMut(Listed) -> Result<(), E>,
) -> Result<Option<Report>, E> {
    let is_workbook = table::may_be_workbook(file);
    let is_known_table = is_workbook || options.delimiter.is_some();
    let first_row = file.split(|byte| b"\r\n".contains(byte)).find_map(content);
    let first_row = first_row.unwrap_or_default();
    if !is_known_table && is_indicator(split_first_word(first_row).0) {
        return Ok(None);
    }
    let table = Table::open(file, options.delimiter)?;
    let mut dialect = table.dialect();
    dialect.has_comments = true;
    if dialect.width < 2 && !is_workbook {
        return Ok(None);
    }

    // A fault ends this pass early. If the text is a table after all, the next pass reports it.
    let mut census = Census::default();
    let _ = table.read_rows(&dialect, |row| {
        census.count(row, dialect.width);
        Ok::<(), Fault>(())
    });
    let columns = census.indicator_columns();
    let is_one_sentence = census.rows == 1 && first_row.windows(2).any(|it| it == b", ");
    let is_even = 3 * census.even_rows >= 2 * census.rows && !is_one_sentence;
    if !is_workbook && (columns.is_empty() || !(is_even || is_known_table)) {
        return Ok(None);
    }

    let (mut found, mut is_first) = (Found::default(), true);
    table.read_rows(&dialect, |row| {
        if content(row.text).is_none() {
            return Ok(());
        }
        found.in_row(|found| {
            for cell in columns.iter().filter_map(|&column| row.value(column)) {
                read_cell(&cell, found);
            }
        });
        // A header is not a row that was dropped.
        if std::mem::take(&mut is_first) {
            found.tally.rows_without = 0;
        }
        let whole_row = Cell {
            value: row.text,
            line: row.line,
            row: row.text,
        };
        hand_on(&mut found, whole_row, &mut add)
    })?;
    let (tally, warnings) = (found.tally, table.warnings);
    Ok(Some(Report { tally, warnings }))
}

#[derive(Default)]
struct Census {
    rows: u64,
    /// The rows that have the table's usual width.
    even_rows: u64,
    /// For each column, its cells of indicators less its other cells.
    balances: Vec<i64>,
}

impl Census {
    fn count(&mut self, row: &TableRow, usual_width: usize) {
        // A row of one cell that is no indicator may be a title above the header.
        let is_title = self.rows == 0 && row.width() == 1 && !is_indicator(row.text);
        if content(row.text).is_none() || is_title {
            return;
        }
        let may_be_header = self.even_rows == 0;
        self.rows += 1;
        self.even_rows += u64::from(row.width() == usual_width);
        self.balances
            .resize(self.balances.len().max(row.width()), 0);
        for (column, balance) in self.balances.iter_mut().enumerate().take(row.width()) {
            let cell = row.value(column).unwrap_or_default();
            let cell = cell.trim_ascii();
            if is_blank(cell) {
                continue;
            }
            if is_indicator(cell) || words(cell).all(is_indicator) {
                *balance += 1;
            } else if !may_be_header {
                *balance -= 1;
            }
        }
    }

    fn indicator_columns(&self) -> Vec<usize> {
        (0..self.balances.len())
            .filter(|&column| self.balances[column] > 0)
            .collect()
    }
}

/// A cell may hold several indicators, and a URL may hold what separates those.
fn read_cell(cell: &[u8], found: &mut Found) {
    let cell = cell.trim_ascii();
    let is_list = words(cell).nth(1).is_some() && words(cell).all(is_indicator);
    if is_list || !found.add(cell, Accept::Any) {
        for word in words(cell) {
            found.add(word, Accept::Any);
        }
    }
}

fn words(cell: &[u8]) -> impl Iterator<Item = &[u8]> {
    let separates = |byte: &u8| byte.is_ascii_whitespace() || b",;|".contains(byte);
    cell.split(separates).filter(|word| !word.is_empty())
}

fn is_blank(cell: &[u8]) -> bool {
    let placeholders = [&b"-"[..], b"n/a", b"none", b"null"];
    words(cell).next().is_none() || placeholders.iter().any(|it| it.eq_ignore_ascii_case(cell))
}

fn is_indicator(word: &[u8]) -> bool {
    with_indicator(word, Accept::Any, |_| {})
}
