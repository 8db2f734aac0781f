//! From `--field`, `--list-field` and `--delimiter` to a record format and to patterns.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;

use super::config::Config;
use super::failure::Failure;
use super::hooks;
use super::messages::about;
use super::patterns::{Entry, Loader};
use crate::pattern::table::{self, Cell, Fault, Field, Table};
use crate::record::table::FieldFormat;
use crate::record::{Format, PROJECTED_LINE_ENDS};
use crate::simd::Isa;

pub(super) fn format(config: &Config, name: &OsStr) -> Result<Arc<dyn Format>, Failure> {
    Ok(Arc::new(FieldFormat {
        field: field("field", name)?,
        delimiter: config.flags.records.delimiter,
        is_inverted: config.flags.matching.invert,
        isa: hooks::isa().unwrap_or_else(Isa::widest),
    }))
}

fn field(flag: &str, name: &OsStr) -> Result<Field, Failure> {
    let invalid = || {
        let name = name.display();
        format!("invalid argument '{name}' for '--{flag}': give a name, or a number from 1 up")
    };
    Ok(Field::new(name.as_bytes()).ok_or_else(invalid)?)
}

/// What `--list-field` names, if it was given.
pub(super) fn list_field(config: &Config) -> Result<Option<Field>, Failure> {
    let name = config.flags.patterns.list_field.as_deref();
    name.map(|name| field("list-field", name)).transpose()
}

/// Why the reading of a table stopped.
pub(super) enum Stop {
    Unreadable(Fault),
    Failed(Failure),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Unreadable(fault)
    }
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

impl Stop {
    pub(super) fn in_file(self, name: &[u8]) -> Failure {
        match self {
            Self::Unreadable(fault) => Failure::Messages(vec![fault.message(name)]),
            Self::Failed(failure) => failure,
        }
    }
}

/// Adds the patterns of a list that is a table or a workbook, and says whether it was one.
pub(super) fn load_list(
    loader: &mut Loader<'_>,
    name: &[u8],
    text: &[u8],
) -> Result<bool, Failure> {
    let config = loader.config;
    let field = list_field(config)?;
    let may_be_sheet = field.is_none() && !config.is_strict && table::may_be_workbook(text);
    // Any other zip archive is left to the reader of plain lists, which refuses it.
    let sheet = may_be_sheet.then(|| Table::open(text, None).ok()).flatten();
    let mut column = Column::new(loader);
    let read = match (field, sheet) {
        (Some(field), _) => {
            column.loader.lists.start_file(name);
            let delimiter = config.flags.records.delimiter;
            table::read_field(text, &field, delimiter, |cell| column.add(cell))
        }
        (None, Some(sheet)) => {
            column.loader.lists.start_file(name);
            let field = sheet.only_column().map_err(Stop::from);
            field.and_then(|field| sheet.read_field(&field, |cell| column.add(cell)))
        }
        (None, None) => return Ok(false),
    };
    let warnings = read.map_err(|stop| stop.in_file(name))?;
    if !config.flags.reports.no_messages {
        for warning in warnings.into_iter().chain(column.warnings()) {
            config.program.say(about(name, warning));
        }
    }
    Ok(true)
}

/// Something about a cell that may keep it from matching.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Oddity {
    /// It holds the byte that ends the lines which are searched.
    Terminator,
    Blanks,
    /// It is a number like `1.2E+11`.
    Exponent,
}

/// Makes patterns of the cells of one list.
struct Column<'l, 'a> {
    loader: &'l mut Loader<'a>,
    terminator: Option<u8>,
    /// Each with its first line and its count.
    oddities: Vec<(Oddity, u64, u64)>,
}

impl<'l, 'a> Column<'l, 'a> {
    fn new(loader: &'l mut Loader<'a>) -> Self {
        let config = loader.config;
        let terminator = match config.is_projected() {
            true => PROJECTED_LINE_ENDS.terminator,
            false => config.terminator(),
        };
        // Windows and raw bytes are taken from a pattern whatever it holds.
        let is_whole = !config.is_raw && config.flags.patterns.shared.is_none();
        Self {
            loader,
            terminator: is_whole.then_some(terminator),
            oddities: Vec::new(),
        }
    }

    fn add(&mut self, Cell { value, line, row }: Cell<'_>) -> Result<(), Stop> {
        if let Some(terminator) = self.terminator {
            if value.contains(&terminator) {
                self.note(Oddity::Terminator, line);
                return Ok(());
            }
            if matches!(value, [b' ', ..] | [.., b' '] | [.., 0xC2, 0xA0]) {
                self.note(Oddity::Blanks, line);
            }
            if let [
                b'1'..=b'9',
                b'.' | b',',
                ..,
                b'E',
                b'+',
                b'1'..=b'9',
                b'0'..=b'9',
            ] = value
            {
                self.note(Oddity::Exponent, line);
            }
        }
        self.loader.push(Entry {
            pattern: value,
            line,
            row,
            name: None,
        })?;
        Ok(())
    }

    fn note(&mut self, oddity: Oddity, line: u64) {
        match self.oddities.iter_mut().find(|(it, ..)| *it == oddity) {
            Some((.., count)) => *count += 1,
            None => self.oddities.push((oddity, line, 1)),
        }
    }

    fn warnings(&self) -> impl Iterator<Item = String> {
        self.oddities.iter().map(|&(oddity, line, count)| {
            let cause = match (oddity, self.terminator) {
                (Oddity::Blanks, _) => "starts or ends with a blank, which has to match too",
                (Oddity::Exponent, _) => "is a number that a spreadsheet may have shortened",
                (_, Some(b'\n')) => "is passed over, since only --field can match its line break",
                _ => "is passed over, since its NUL cannot match",
            };
            match count {
                1 => format!("the value on line {line} {cause}"),
                _ => format!("the value on line {line} {cause} (the first of {count})"),
            }
        })
    }
}
