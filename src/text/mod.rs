//! What bytes mean as text: characters, words, letter case and line ends.

pub(crate) mod case;
mod lines;
pub(crate) mod nucleotides;

pub(crate) use lines::LineEnds;

/// The byte-order mark as UTF-8 writes it.
pub(crate) const UTF8_BOM: &[u8] = b"\xEF\xBB\xBF";

/// The longest UTF-8 encoding of a character.
pub(crate) const MAX_CHAR_BYTES: usize = 4;

/// How bytes make characters: the part of the locale that a search depends on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Charset {
    /// The C locale: a byte is a character, and only ASCII has letters.
    #[default]
    Bytes,
    Utf8,
}

impl Charset {
    /// Whether a letter, digit or underscore starts at `at`.
    #[inline]
    pub(crate) fn word_at(self, text: &[u8], at: usize) -> bool {
        match text.get(at) {
            None => false,
            Some(&byte) if byte.is_ascii() || self == Self::Bytes => is_word_byte(byte),
            Some(_) => first_char(&text[at..]).is_some_and(is_word_char),
        }
    }

    /// Whether a letter, digit or underscore ends at `at`.
    #[inline]
    pub(crate) fn word_before(self, text: &[u8], at: usize) -> bool {
        match text[..at].last() {
            None => false,
            Some(&byte) if byte.is_ascii() || self == Self::Bytes => is_word_byte(byte),
            Some(_) => last_char(&text[..at]).is_some_and(is_word_char),
        }
    }

    /// Whether `at` is not inside a character.
    pub(crate) fn is_boundary(self, text: &[u8], at: usize) -> bool {
        let covers =
            |start: usize| first_char(&text[start..]).is_some_and(|c| start + c.len_utf8() > at);
        self == Self::Bytes || !(at.saturating_sub(MAX_CHAR_BYTES - 1)..at).any(covers)
    }
}

#[inline]
pub(crate) fn is_word_byte(byte: u8) -> bool {
    const WORD: [bool; 256] = {
        let mut table = [false; 256];
        let mut byte = 0;
        while byte < 128 {
            table[byte] = (byte as u8).is_ascii_alphanumeric() || byte as u8 == b'_';
            byte += 1;
        }
        table
    };
    WORD[usize::from(byte)]
}

/// Alphabetic or a decimal digit, as in the C library: not a combining mark, not `²`.
pub(crate) fn is_word_char(c: char) -> bool {
    c == '_' || c.is_alphabetic() || (c.is_numeric() && regex_syntax::is_word_character(c))
}

/// The character that `bytes` starts with, unless that is not valid UTF-8.
#[inline]
pub(crate) fn first_char(bytes: &[u8]) -> Option<char> {
    let low = |byte: u8| u32::from(byte & 0x3F);
    match *bytes {
        [byte @ ..0x80, ..] => Some(byte.into()),
        [a @ 0xC2..=0xDF, b @ 0x80..=0xBF, ..] => char::from_u32(u32::from(a & 0x1F) << 6 | low(b)),
        [a @ 0xE1..=0xEF, b @ 0x80..=0xBF, c @ 0x80..=0xBF, ..] => {
            char::from_u32(u32::from(a & 0x0F) << 12 | low(b) << 6 | low(c))
        }
        _ => bytes[..bytes.len().min(MAX_CHAR_BYTES)]
            .utf8_chunks()
            .next()?
            .valid()
            .chars()
            .next(),
    }
}

/// The character that `bytes` ends with, unless that is not valid UTF-8.
pub(crate) fn last_char(bytes: &[u8]) -> Option<char> {
    let tail = bytes[bytes.len().saturating_sub(MAX_CHAR_BYTES)..]
        .utf8_chunks()
        .last()?;
    tail.valid()
        .chars()
        .next_back()
        .filter(|_| tail.invalid().is_empty())
}
