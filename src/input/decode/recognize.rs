//! Telling UTF-16 and UTF-32 from other bytes, by how much like text they read that way.

use encoding_rs::{UTF_16BE, UTF_16LE};

use super::transcode::utf32_unit;
use crate::input::Encoding;

pub(super) const SAMPLE_BYTES: usize = 4 << 10;

/// Less than this is weak evidence.
pub(super) const FEW_BYTES: usize = 32;

/// Longer marks come first, since one starts with a shorter one.
static MARKS: [(&[u8], Encoding); 4] = [
    (b"\xFF\xFE\0\0", Encoding::Utf32 { big_endian: false }),
    (b"\0\0\xFE\xFF", Encoding::Utf32 { big_endian: true }),
    (b"\xFF\xFE", Encoding::Standard(UTF_16LE)),
    (b"\xFE\xFF", Encoding::Standard(UTF_16BE)),
];

/// Counts of characters, when a sample is read in some encoding.
#[derive(Default)]
struct Census {
    all: usize,
    ascii: usize,
    line_ends: usize,
    /// Invalid, private or control characters.
    odd: usize,
    /// Those whose two bytes would both be printable ASCII.
    narrow_pairs: usize,
    /// A byte-order mark came first, which excuses more.
    is_marked: bool,
    after_line: bool,
}

impl Census {
    fn of(head: &[u8], encoding: Encoding, is_marked: bool) -> Self {
        let sample = &head[..head.len().min(SAMPLE_BYTES)];
        let mut census = Self {
            is_marked,
            ..Self::default()
        };
        if let Encoding::Utf32 { big_endian } = encoding {
            sample
                .as_chunks()
                .0
                .iter()
                .for_each(|&unit| census.add(char::from_u32(utf32_unit(unit, big_endian))));
        } else {
            let unit = if encoding == Encoding::Standard(UTF_16BE) {
                u16::from_be_bytes
            } else {
                u16::from_le_bytes
            };
            char::decode_utf16(sample.as_chunks().0.iter().map(|&pair| unit(pair)))
                .for_each(|c| census.add(c.ok()));
        }
        census
    }

    fn add(&mut self, character: Option<char>) {
        self.all += 1;
        match character {
            Some('\n' | '\r') => {
                (self.ascii, self.line_ends) = (self.ascii + 1, self.line_ends + 1)
            }
            Some(' '..='~' | '\t' | '\x0C' | '\x1B') => self.ascii += 1,
            // Field separators, as in FIX logs and Hive exports, and what a terminal's transcript has.
            Some('\x01' | '\x07' | '\x08' | '\x0B' | '\x1C'..='\x1F') if self.is_marked => {
                self.ascii += 1
            }
            // Zeros after a line: a log that was allocated ahead, or cut by a crash.
            Some('\0') if self.is_marked && self.after_line => self.all -= 1,
            None | Some('\0'..='\u{9F}' | '\u{E000}'..='\u{F8FF}' | '\u{FFFE}' | '\u{FFFF}') => {
                self.odd += 1
            }
            Some(other) => {
                let bytes = u32::from(other).to_le_bytes();
                self.narrow_pairs += usize::from(matches!(
                    bytes,
                    [b' '..=b'~' | b'\n', b' '..=b'~' | b'\n', 0, 0]
                ));
            }
        }
        self.after_line = character == Some('\n') || (self.after_line && character == Some('\0'));
    }

    fn is_mostly_ascii(&self) -> bool {
        self.ascii * 3 >= self.all * 2 && self.odd * 8 <= self.all
    }

    /// Random bytes have one odd character in eight.
    fn is_orderly(&self) -> bool {
        self.odd * 50 <= self.all
    }

    /// Chinese has many narrow pairs too, but not so many, nor so few line ends of its own.
    fn is_narrow_text(&self) -> bool {
        self.line_ends == 0 && self.all > 4 && self.narrow_pairs * 4 > self.all * 3
    }

    fn bears_out_a_mark(&self) -> bool {
        self.is_mostly_ascii() || (self.is_orderly() && !self.is_narrow_text())
    }

    fn is_plain_without_a_mark(&self) -> bool {
        let has_lines = self.line_ends > 0 && self.all > 1;
        let long_enough = self.all >= FEW_BYTES / 4;
        let other_script =
            self.is_orderly() && self.ascii * 64 >= self.all && self.narrow_pairs * 2 <= self.all;
        (has_lines && self.is_mostly_ascii())
            || (long_enough && self.ascii * 10 >= self.all * 9)
            || (has_lines && other_script && (long_enough || self.narrow_pairs == 0))
    }
}

/// The encoding that a byte-order mark announces, and the mark's length. The text must
/// bear it out, unless the user has `named` such an encoding.
pub(super) fn by_mark(head: &[u8], named: Option<Encoding>) -> Option<(Encoding, usize)> {
    let trusted = named.is_some_and(Encoding::is_wide);
    MARKS.iter().find_map(|&(mark, encoding)| {
        let text = head.strip_prefix(mark)?;
        (trusted || Census::of(text, encoding, true).bears_out_a_mark())
            .then_some((encoding, mark.len()))
    })
}

pub(super) fn unmarked(head: &[u8]) -> Option<Encoding> {
    let sample = &head[..head.len().min(SAMPLE_BYTES)];
    memchr::memchr(0, sample)?;
    let readings = MARKS
        .iter()
        .map(|&(_, encoding)| (encoding, Census::of(sample, encoding, false)));
    let plain = readings.filter(|(_, census)| census.is_plain_without_a_mark());
    plain
        .max_by_key(|(_, census)| census.ascii)
        .map(|(encoding, _)| encoding)
}

/// Whether more of a slow input could well change the verdict on this much of it.
pub(super) fn is_doubtful(head: &[u8]) -> bool {
    head.len() < 2 * FEW_BYTES
        && (head.contains(&0) || MARKS.iter().any(|(mark, _)| head.starts_with(mark)))
}
