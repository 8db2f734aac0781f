//! Patterns written as hexadecimal bytes, such as `de ad BEEF`. Blanks mean nothing.

/// Columns count bytes from one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum HexError {
    #[error("'{}' at column {column} is not a hexadecimal digit", .found.escape_ascii())]
    NotADigit { found: u8, column: usize },
    #[error("odd number of hexadecimal digits: the one at column {column} has no partner")]
    Odd { column: usize },
    #[error("no hexadecimal digits")]
    Empty,
}

/// Puts the bytes that `line` spells at its start, and returns how many there are.
pub(crate) fn decode_in_place(line: &mut [u8]) -> Result<usize, HexError> {
    let (mut len, mut high) = (0, None);
    for column in 1..=line.len() {
        let found = line[column - 1];
        if found.is_ascii_whitespace() {
            continue;
        }
        let digit = char::from(found)
            .to_digit(16)
            .ok_or(HexError::NotADigit { found, column })? as u8;
        match high.take() {
            None => high = Some((digit, column)),
            Some((high, _)) => {
                line[len] = high << 4 | digit;
                len += 1;
            }
        }
    }
    match high {
        Some((_, column)) => Err(HexError::Odd { column }),
        None if len == 0 => Err(HexError::Empty),
        None => Ok(len),
    }
}
