//! Files that were given as lists but hold records: tables, JSON and sequences.

use crate::matcher::Syntax;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Table { delimiter: u8 },
    Json,
    Fasta,
    Fastq,
}

impl Format {
    /// Goes by the first rows of a list, comments aside.
    pub(super) fn of(rows: &[&[u8]], syntax: Syntax) -> Option<Self> {
        match rows {
            [[b'>', ..], bases, ..] if is_sequence(bases) => return Some(Self::Fasta),
            [[b'@', ..], bases, [b'+', ..], ..] if is_sequence(bases) => return Some(Self::Fastq),
            [] | [_] => return None,
            _ => {}
        }
        let delimiters: &[u8] = match syntax {
            Syntax::Fixed | Syntax::Basic => b"\t,;|",
            Syntax::Extended | Syntax::Perl => b"\t,;",
        };
        if rows.iter().all(|row| Self::Json.fits(row)) {
            return Some(Self::Json);
        }
        let delimiter = delimiters.iter().copied().find(|&delimiter| {
            let width = cells(rows[0], delimiter);
            let is_as_wide = |row: &&[u8]| cells(row, delimiter) == width;
            // A delimiter that only ends or starts each row makes no second column.
            let has_two_values = |row: &&[u8]| {
                let values = row.split(|&byte| byte == delimiter);
                values.filter(|value| !value.is_empty()).count() > 1
            };
            width > 1 && rows.iter().all(is_as_wide) && rows.iter().any(has_two_values)
        })?;
        Some(Self::Table { delimiter })
    }

    /// Whether `line` could be from a file of this format.
    pub(super) fn fits(self, line: &[u8]) -> bool {
        match self {
            Self::Table { delimiter } => cells(line, delimiter) > 1,
            Self::Json => line.starts_with(b"{\"") && line.ends_with(b"}"),
            Self::Fasta => line.starts_with(b">"),
            Self::Fastq => line.starts_with(b"@"),
        }
    }
}

/// Bases in either case, or amino acids in capitals.
fn is_sequence(row: &[u8]) -> bool {
    let are_bases = row.iter().all(|byte| b"ACGTUNacgtun".contains(byte));
    row.len() >= 4 && (are_bases || row.iter().all(u8::is_ascii_uppercase))
}

/// How many cells a row has. A comma or semicolon with a space after it is punctuation, and one
/// in braces belongs to an expression.
fn cells(row: &[u8], delimiter: u8) -> usize {
    let (mut count, mut is_quoted, mut is_braced) = (1, false, false);
    for (at, &byte) in row.iter().enumerate() {
        match byte {
            b'"' => is_quoted = !is_quoted,
            b'{' | b'}' => is_braced = byte == b'{',
            _ if byte != delimiter || is_quoted || is_braced => {}
            b'\t' => count += 1,
            _ => count += usize::from(row.get(at + 1) != Some(&b' ')),
        }
    }
    count
}
