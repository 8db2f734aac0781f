//! A first pass over a feed that may be a table, which finds its header and its columns of
//! indicators.

use super::found::Found;
use super::rows::content;
use super::value::{is_blank, is_indicator, is_list, read_whole};
use crate::pattern::table::{Dialect, TableRow, quoted};

/// A column with such a name is read even if most of it is file names and the like.
const INDICATOR_NAMES: [&str; 5] = ["indicator", "ioc", "ioc_value", "observable", "value"];

/// How headers name the two ends of a range.
const END_NAMES: [(&str, &str); 3] = [("start", "end"), ("first", "last"), ("from", "to")];

/// How the dotted names of fields end, as `source.ip` does. None is a top-level domain.
const FIELD_ENDINGS: [&str; 14] = [
    "addr", "address", "domain", "full", "hostname", "ip", "md5", "orig_h", "original", "port",
    "resp_h", "sha1", "sha256", "value",
];

/// Whether a row has a cell that looks like a domain, but is the name of a field.
pub(super) fn has_dotted_name(row: &[u8]) -> bool {
    let is_in_name = |c: char| c.is_ascii_alphanumeric() || "._".contains(c);
    let row = String::from_utf8_lossy(row);
    row.split([',', ';', '|', '\t']).any(|cell| {
        let cell = cell.trim().trim_matches('"');
        let ending = cell.rsplit_once('.').map(|(_, ending)| ending);
        cell.chars().all(is_in_name)
            && (ending.is_some_and(|it| FIELD_ENDINGS.contains(&it)) || cell == "dns.question.name")
    })
}

#[derive(Clone, Copy, Default)]
struct Counts {
    indicators: u64,
    others: u64,
}

pub(super) struct Census {
    pub dialect: Dialect,
    /// The first row that is no comment is a header, though it may look like indicators.
    has_dotted_header: bool,
    /// A row that starts with `;` can be one whose first cell is empty.
    is_delimited: bool,
    /// From the header, or else from a comment above the rows that is as wide as they are.
    names: Vec<String>,
    header_line: Option<u64>,
    /// The line of the first row that is neither a comment nor a title.
    first_line: Option<u64>,
    pub rows: u64,
    /// The rows that have the table's usual width.
    pub even_rows: u64,
    columns: Vec<Counts>,
    scratch: Found<'static>,
}

/// What a row of a table is.
#[derive(PartialEq, Eq)]
pub(super) enum Role {
    Record,
    /// A comment among the records that has all their cells, so that it may be meant as one.
    CommentedRecord,
    /// A title, the header, or any other comment.
    Other,
}

impl Census {
    pub(super) fn new(dialect: Dialect, first_row: &[u8], has_dotted_header: bool) -> Self {
        Self {
            dialect,
            has_dotted_header,
            is_delimited: dialect.delimiter.is_some_and(|it| first_row.contains(&it)),
            names: Vec::new(),
            header_line: None,
            first_line: None,
            rows: 0,
            even_rows: 0,
            columns: Vec::new(),
            scratch: Found::default(),
        }
    }

    fn is_comment(&self, row: &TableRow) -> bool {
        let starts_with_empty_cell = match *row.text {
            [b';', b' ', ..] | [] => false,
            [first, ..] => Some(first) == self.dialect.delimiter,
        };
        let is_full = row.width() == self.dialect.width && !row.text.trim_ascii().is_empty();
        let is_in_table = self.is_delimited || self.header_line.is_some_and(|it| it < row.line);
        content(row.text).is_none() && !(starts_with_empty_cell && is_full && is_in_table)
    }

    pub(super) fn count(&mut self, row: &TableRow) {
        let is_even = row.width() == self.dialect.width;
        let values = || (0..row.width()).filter_map(|column| row.value(column));
        let names = || {
            let name = |it: &[u8]| {
                let name = String::from_utf8_lossy(it);
                name.trim_matches(['#', '"', ' ']).to_owned()
            };
            values().map(|it| name(&it)).collect()
        };
        if self.is_comment(row) {
            if is_even && self.rows == 0 {
                self.names = names();
            }
            return;
        }
        let is_first_even = is_even && self.even_rows == 0;
        let has_only_names = (self.rows == 0 || is_first_even)
            && (self.has_dotted_header || !values().any(|it| self.holds_indicators(&it)));
        let is_sparse = || values().filter(|it| !is_blank(it)).count() < self.dialect.width.min(2);
        if has_only_names && self.rows == 0 && is_sparse() {
            return;
        }
        self.first_line.get_or_insert(row.line);
        self.rows += 1;
        self.even_rows += u64::from(is_even);
        if has_only_names && (is_first_even || self.has_dotted_header) {
            (self.names, self.header_line) = (names(), Some(row.line));
        }
        if has_only_names {
            self.has_dotted_header = false;
            return;
        }
        let width = self.columns.len().max(row.width());
        self.columns.resize(width, Counts::default());
        for (column, cell) in values().enumerate() {
            if self.holds_indicators(&cell) {
                self.columns[column].indicators += 1;
            } else if !is_blank(cell.trim_ascii()) {
                self.columns[column].others += 1;
            }
        }
    }

    fn holds_indicators(&mut self, cell: &[u8]) -> bool {
        let cell = cell.trim_ascii();
        let bare = cell.strip_suffix(b",").or(cell.strip_suffix(b";"));
        self.scratch.clear();
        read_whole(cell, &mut self.scratch) || is_list(cell) || bare.is_some_and(is_indicator)
    }

    /// To be asked once every row is counted.
    pub(super) fn role(&self, row: &TableRow) -> Role {
        if self.first_line.is_none_or(|it| row.line < it) || self.header_line == Some(row.line) {
            Role::Other
        } else if !self.is_comment(row) {
            Role::Record
        } else if row.width() >= self.dialect.width.max(2) && !row.text.trim_ascii().is_empty() {
            Role::CommentedRecord
        } else {
            Role::Other
        }
    }

    /// Those that are mostly indicators or are named so, or failing that are a third indicators.
    pub(super) fn indicator_columns(&self) -> Vec<usize> {
        let those = |is_taken: &dyn Fn(usize, Counts) -> bool| -> Vec<usize> {
            let all = 0..self.columns.len();
            all.filter(|&at| is_taken(at, self.columns[at])).collect()
        };
        let is_named = |column| INDICATOR_NAMES.contains(&&*self.lowercase_name(column));
        let clear = those(&|at, it| it.indicators > it.others || it.indicators > 0 && is_named(at));
        if !clear.is_empty() || self.header_line.is_none() {
            return clear;
        }
        those(&|_, it| it.indicators > 1 && 2 * it.indicators >= it.others)
    }

    /// Whether the header says that this column and the next are the ends of a range.
    pub(super) fn starts_range(&self, column: usize) -> bool {
        let (name, next) = (self.lowercase_name(column), self.lowercase_name(column + 1));
        let are_ends =
            |&(start, end): &(&str, &str)| name.contains(start) && name.replace(start, end) == next;
        END_NAMES.iter().any(are_ends) && !name.contains("seen")
    }

    fn lowercase_name(&self, column: usize) -> String {
        let name = self.names.get(column);
        name.map_or_else(String::new, |it| it.to_lowercase())
    }

    /// A column's name or else its number, for a message.
    pub(super) fn label(&self, column: usize) -> String {
        match self.names.get(column).filter(|name| !name.is_empty()) {
            Some(name) => quoted(name.as_bytes()),
            None => (column + 1).to_string(),
        }
    }
}
