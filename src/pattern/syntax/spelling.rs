//! A second spelling of UTF-8 text, in which a DFA can find the edges of words.
//!
//! A DFA sees one byte on each side of a position, so it knows only ASCII's words. Here
//! every other word character is put between two underscores, which makes its first and
//! last bytes those of a word, and the underscore itself is tripled. A stray byte is put
//! between two `0xFF`, which tells it from the same byte within a character.
//!
//! So `é_x` is read as `_é____x`, and `\b` holds only at its two ends.
//!
//! No spelling starts or ends another, so a match with one end at the edge of a
//! character has its other end at one too.

use super::Semantics;
use crate::text::{first_char, last_char};

pub(crate) const WORD_MARK: u8 = b'_';
pub(super) const STRAY_MARK: u8 = 0xFF;

/// Enough for the letters of any one alphabet, and for the common ideographs.
const REMEMBERED: usize = 4096;

/// Says how characters are spelled, and remembers, because Unicode's tables are slow.
pub(crate) struct Speller {
    semantics: Semantics,
    /// By the low bits of a character: the character, doubled, plus one if it is of a word.
    recent: Vec<u32>,
}

/// A character's length in the text, and the byte to put on each side of it.
pub(crate) type Spelling = (usize, Option<u8>);

impl Speller {
    pub(crate) fn new(semantics: Semantics) -> Self {
        Self {
            semantics,
            recent: Vec::new(),
        }
    }

    /// For the character that `text` starts with.
    #[inline]
    pub(crate) fn first(&mut self, text: &[u8]) -> Spelling {
        match *text {
            [byte @ ..0x80, ..] => (1, (byte == WORD_MARK).then_some(WORD_MARK)),
            [lead @ 0xC2..0xE0, trail @ 0x80..0xC0, ..] => self.wide(two_byte_char(lead, trail)),
            _ => self.wide(first_char(text)),
        }
    }

    /// For the character that `text` ends with.
    #[inline]
    pub(crate) fn last(&mut self, text: &[u8]) -> Spelling {
        match *text {
            [.., byte @ ..0x80] => (1, (byte == WORD_MARK).then_some(WORD_MARK)),
            [.., lead @ 0xC2..0xE0, trail @ 0x80..0xC0] => self.wide(two_byte_char(lead, trail)),
            _ => self.wide(last_char(text)),
        }
    }

    #[inline]
    fn wide(&mut self, c: Option<char>) -> Spelling {
        let Some(c) = c else {
            return (1, Some(STRAY_MARK));
        };
        if self.recent.is_empty() {
            self.recent = vec![0; REMEMBERED];
        }
        let entry = &mut self.recent[c as usize % REMEMBERED];
        if *entry >> 1 != u32::from(c) {
            *entry = u32::from(c) << 1 | u32::from(self.semantics.is_word_char(c));
        }
        (c.len_utf8(), (*entry & 1 == 1).then_some(WORD_MARK))
    }
}

fn two_byte_char(lead: u8, trail: u8) -> Option<char> {
    char::from_u32(u32::from(lead & 0x1F) << 6 | u32::from(trail & 0x3F))
}
