//! The first sheet of an `.xlsx` or `.ods` workbook, written out as CSV.
//!
//! A sheet is then read like any other table. Row N of the text is row N of the sheet, and all rows
//! that are not empty have the same width.

use super::Fault;

/// Whether a file starts as a zip archive does, which every such workbook is. The second byte
/// after the magic number is zero, unlike in a list of magic numbers.
pub(crate) fn may_be_workbook(file: &[u8]) -> bool {
    matches!(file, [b'P', b'K', 3, 4, _, 0, ..])
}

/// Whether a zip archive names what a workbook has, so that it is one even if it cannot be read.
pub(crate) fn has_workbook_parts(file: &[u8]) -> bool {
    let parts = [&b"xl/workbook."[..], b"opendocument.spreadsheet"];
    (parts.iter()).any(|part| memchr::memmem::find(file, part).is_some())
}

#[derive(Default)]
pub(super) struct Sheet {
    pub csv: Vec<u8>,
    /// The workbook has a later sheet that is not empty.
    pub has_more_sheets: bool,
    pub warnings: Vec<String>,
}

#[cfg(not(feature = "workbook"))]
pub(super) fn first_sheet(_file: &[u8]) -> Result<Sheet, Fault> {
    Err(Fault::of_file(
        "this build cannot read spreadsheets; save the sheet as CSV",
    ))
}

#[cfg(feature = "workbook")]
pub(super) use reader::first_sheet;

#[cfg(feature = "workbook")]
mod reader {
    use std::fmt::Display;
    use std::io::Cursor;

    use calamine::{Data, DataRef, ExcelDateTime, Ods, Reader, Xlsx};

    use super::{Fault, Sheet};

    /// A small workbook can describe a vast sheet.
    const MOST_SHEET_BYTES: usize = 512 << 20;

    /// Spreadsheets keep 15 digits of a number.
    const LEAST_ROUNDED: f64 = 1e15;

    pub(in super::super) fn first_sheet(file: &[u8]) -> Result<Sheet, Fault> {
        let mut cells = Cells::default();
        if let Ok(mut book) = Ods::new(Cursor::new(file)) {
            let sheet = book.worksheet_range_at(0).transpose().map_err(unreadable)?;
            let sheet = sheet.unwrap_or_default();
            let (top, left) = sheet.start().unwrap_or_default();
            for (row, column, data) in sheet.used_cells() {
                cells.add(top as usize + row, left as usize + column, data)?;
            }
            let has_more_sheets = book.sheet_names().iter().skip(1).any(|name| {
                let sheet = book.worksheet_range(name);
                sheet.is_ok_and(|sheet| sheet.used_cells().next().is_some())
            });
            return cells.into_sheet(has_more_sheets);
        }
        let mut book = Xlsx::new(Cursor::new(file)).map_err(unreadable)?;
        let names = book.sheet_names();
        let has_more_sheets = names.iter().skip(1).any(|name| {
            book.worksheet_cells_reader(name).is_ok_and(|mut reader| {
                let mut cells = std::iter::from_fn(|| reader.next_cell().ok()?);
                cells.any(|cell| *cell.get_value() != DataRef::Empty)
            })
        });
        let name = names.first().ok_or_else(|| unreadable("it has no sheet"))?;
        let mut reader = book.worksheet_cells_reader(name).map_err(unreadable)?;
        while let Some(cell) = reader.next_cell().map_err(unreadable)? {
            let (row, column) = cell.get_position();
            let data = cell.get_value().clone().into();
            cells.add(row as usize, column as usize, &data)?;
        }
        cells.into_sheet(has_more_sheets)
    }

    fn unreadable(cause: impl Display) -> Fault {
        Fault::of_file(format!(
            "this is a zip archive, but no .xlsx or .ods spreadsheet that can be read ({cause}); \
             save the patterns as CSV or as plain text"
        ))
    }

    /// The cells that are not empty.
    #[derive(Default)]
    struct Cells {
        /// Each one's row, column and text as CSV writes it.
        cells: Vec<(usize, usize, String)>,
        bytes: usize,
        first_rounded_row: Option<usize>,
    }

    impl Cells {
        fn add(&mut self, row: usize, column: usize, data: &Data) -> Result<(), Fault> {
            if matches!(data, Data::Float(number) if number.abs() >= LEAST_ROUNDED) {
                self.first_rounded_row.get_or_insert(row + 1);
            }
            let mut text = as_text(data);
            if text.contains([',', '"', '\r', '\n']) {
                text = format!("\"{}\"", text.replace('"', "\"\""));
            }
            if !text.is_empty() {
                self.bytes += text.len();
                self.cells.push((row, column, text));
            }
            check_size(self.bytes + size_of_val(&self.cells[..]))
        }

        fn into_sheet(mut self, has_more_sheets: bool) -> Result<Sheet, Fault> {
            self.cells.sort_by_key(|&(row, column, _)| (row, column));
            self.cells
                .dedup_by_key(|&mut (row, column, _)| (row, column));
            let last_column = self.cells.iter().map(|cell| cell.1).max().unwrap_or(0);
            let (mut sheet, mut next_row) = (Sheet::default(), 0);
            sheet.has_more_sheets = has_more_sheets;
            let csv = &mut sheet.csv;
            for cells in self.cells.chunk_by(|a, b| a.0 == b.0) {
                let (row, mut commas) = (cells[0].0, 0);
                check_size(csv.len() + (row - next_row) + last_column)?;
                csv.resize(csv.len() + row - next_row, b'\n');
                for (_, column, text) in cells {
                    csv.resize(csv.len() + column - commas, b',');
                    csv.extend_from_slice(text.as_bytes());
                    commas = *column;
                }
                csv.resize(csv.len() + last_column - commas, b',');
                csv.push(b'\n');
                next_row = row + 1;
            }
            sheet.warnings.extend(self.first_rounded_row.map(|row| {
                format!(
                    "row {row} has a number of over 15 digits, which a spreadsheet rounds; \
                     store such values as text"
                )
            }));
            Ok(sheet)
        }
    }

    fn check_size(bytes: usize) -> Result<(), Fault> {
        if bytes <= MOST_SHEET_BYTES {
            return Ok(());
        }
        Err(Fault::of_file(format!(
            "the sheet is larger than the limit of {} MiB; save it as CSV",
            MOST_SHEET_BYTES >> 20
        )))
    }

    fn as_text(data: &Data) -> String {
        match data {
            // Rust writes neither an exponent nor `.0`.
            Data::Float(number) if number.fract() == 0.0 => number.to_string(),
            // To 15 digits, as it is shown, the sum of 0.1 and 0.2 is 0.3.
            Data::Float(number) => {
                (format!("{number:.14e}").parse().unwrap_or(*number)).to_string()
            }
            Data::Bool(true) => "TRUE".to_owned(),
            Data::Bool(false) => "FALSE".to_owned(),
            Data::DateTime(moment) => as_iso_8601(moment),
            _ => data.to_string(),
        }
    }

    fn as_iso_8601(moment: &ExcelDateTime) -> String {
        const SECONDS_PER_DAY: f64 = 86_400.0;

        if moment.is_duration() || moment.as_f64() < 1.0 {
            let seconds = (moment.as_f64() * SECONDS_PER_DAY).round() as u64;
            let (hours, minutes) = (seconds / 3600, seconds / 60 % 60);
            return format!("{hours:02}:{minutes:02}:{:02}", seconds % 60);
        }
        let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
        let date = format!("{year:04}-{month:02}-{day:02}");
        match (hour, minute, second) {
            (0, 0, 0) => date,
            _ => format!("{date}T{hour:02}:{minute:02}:{second:02}"),
        }
    }
}
