//! Feeds that have cells: tables, workbooks and JSON.
//!
//! Of a table, the field that the user names is read, or else each column that is mostly
//! indicators. A text is taken for a table if most of its rows have the same number of cells and it
//! has such a column. One whose first row already starts with an indicator is a list with remarks.

use super::address::{self, AddressRange};
use super::census::{Census, Role, has_dotted_name};
use super::found::Found;
use super::indicator::Indicator;
use super::rows::{content, split_first_word};
use super::value::{composite, is_indicator, read_cell, read_whole};
use super::{Listed, Options, Report, adblock};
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

/// Reads a workbook, or passes over a zip archive that is none.
pub(super) fn read_workbook<E: From<Fault>>(
    file: &[u8],
    options: &Options,
    mut add: impl FnMut(Listed) -> Result<(), E>,
) -> Result<Report, E> {
    let mut sheet = match Table::open(file, None) {
        Err(_) if !table::has_workbook_parts(file) => {
            let cause = "it is a zip archive and no workbook; unpack it to have it read";
            return Ok(Report::passed_over(cause));
        }
        opened => opened?,
    };
    if sheet.has_more_sheets {
        let warning = "only the first sheet is read; save each of the others as CSV";
        sheet.warnings.push(warning.to_owned());
    }
    let Some(field) = &options.field else {
        let census = take_census(&sheet, b"", false);
        return read_columns(sheet, &census, add);
    };
    let mut found = Found::default();
    let warnings = sheet.read_field(field, |cell| add_cell(cell, &mut found, &mut add))?;
    Ok(Report::new(found.tally, warnings))
}

pub(super) fn read_field<E: From<Fault>>(
    file: &[u8],
    field: &Field,
    options: &Options,
    mut add: impl FnMut(Listed) -> Result<(), E>,
) -> Result<Report, E> {
    let mut found = Found::default();
    let warnings = table::read_field(file, field, options.delimiter, |cell| {
        add_cell(cell, &mut found, &mut add)
    })?;
    Ok(Report::new(found.tally, warnings))
}

fn add_cell<E>(
    cell: Cell,
    found: &mut Found,
    add: &mut impl FnMut(Listed) -> Result<(), E>,
) -> Result<(), E> {
    found.in_row(|found| read_cell(cell.value, found));
    hand_on(found, cell, add)
}

/// Reads each string value that is wholly an indicator, or a notation for some.
pub(super) fn read_json<E: From<Fault>>(
    file: &[u8],
    mut add: impl FnMut(Listed) -> Result<(), E>,
) -> Result<Report, E> {
    let mut found = Found::default();
    let rows_without = table::read_json_strings(file, |cell| {
        let is_used = read_whole(cell.value.trim_ascii(), &mut found);
        hand_on(&mut found, cell, &mut add).map(|()| is_used)
    })?;
    found.tally.rows_without = rows_without;
    Ok(found.tally.into())
}

/// `None` if the text is no table, and then nothing has been added.
pub(super) fn read_if_table<E: From<Fault>>(
    file: &[u8],
    options: &Options,
    add: impl FnMut(Listed) -> Result<(), E>,
) -> Result<Option<Report>, E> {
    let is_known_table = options.delimiter.is_some();
    let lines = file.split(|byte| b"\r\n".contains(byte));
    let mut rows = lines.filter_map(content);
    let is_composite = |row| composite(split_first_word(row).0).is_some();
    let has_only_composites = rows.clone().all(is_composite);
    let first_row = rows.next().unwrap_or_default();
    let has_dotted_header =
        has_dotted_name(first_row) && rows.next().is_some_and(|it| !has_dotted_name(it));
    let is_list = is_indicator(split_first_word(first_row).0)
        || adblock::is_rule(first_row)
        || has_only_composites;
    if is_list && !is_known_table && !has_dotted_header {
        return Ok(None);
    }
    let table = Table::open(file, options.delimiter)?;
    if table.dialect().width < 2 {
        return Ok(None);
    }
    let census = take_census(&table, first_row, has_dotted_header);
    let is_one_sentence = census.rows == 1 && first_row.windows(2).any(|it| it == b", ");
    let is_even = 3 * census.even_rows >= 2 * census.rows && !is_one_sentence;
    if census.indicator_columns().is_empty() || !(is_even || is_known_table) {
        return Ok(None);
    }
    read_columns(table, &census, add).map(Some)
}

fn take_census(table: &Table, first_row: &[u8], has_dotted_header: bool) -> Census {
    let mut dialect = table.dialect();
    dialect.has_comments = true;
    let mut census = Census::new(dialect, first_row, has_dotted_header);
    // A fault ends this pass early. If the text is a table after all, the next pass reports it.
    let _ = table.read_rows(&dialect, |row| {
        census.count(row);
        Ok::<(), Fault>(())
    });
    census
}

/// A column that is read.
struct Column {
    index: usize,
    /// The header says that it and the next column are the ends of a range.
    starts_range: bool,
    /// It gave something by itself, and not only as the end of a range.
    is_used: bool,
}

fn read_columns<E: From<Fault>>(
    table: Table,
    census: &Census,
    mut add: impl FnMut(Listed) -> Result<(), E>,
) -> Result<Report, E> {
    let column = |index| Column {
        index,
        starts_range: census.starts_range(index),
        is_used: false,
    };
    let mut columns: Vec<Column> = census.indicator_columns().into_iter().map(column).collect();
    let mut found = Found::default();
    table.read_rows(&census.dialect, |row| {
        match census.role(row) {
            Role::Record => found.in_row(|found| read_record(row, &mut columns, found)),
            Role::CommentedRecord => found.tally.rows_without += 1,
            Role::Other => {}
        }
        let whole_row = Cell {
            value: row.text,
            line: row.line,
            row: row.text,
        };
        hand_on(&mut found, whole_row, &mut add)
    })?;
    let used = columns.iter().filter(|column| column.is_used);
    Ok(Report {
        columns: used.map(|column| census.label(column.index)).collect(),
        ..Report::new(found.tally, table.warnings)
    })
}

fn read_record(row: &TableRow, columns: &mut [Column], found: &mut Found) {
    let address = |index| address::parse(row.value(index)?.trim_ascii());
    let mut range_end = None;
    for column in columns {
        let Some(cell) = row.value(column.index) else {
            break;
        };
        if range_end == Some(column.index) {
            continue;
        }
        column.is_used = true;
        let range = address(column.index)
            .and_then(|first| AddressRange::between(first, address(column.index + 1)?))
            .filter(|range| column.starts_range || range.is_network());
        match range {
            Some(range) => {
                found.push(Indicator::Addresses(range));
                range_end = Some(column.index + 1);
            }
            None => read_cell(&cell, found),
        }
    }
}
