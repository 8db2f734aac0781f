//! Telling UTF-16 and UTF-32 from other bytes.
//!
//! The first 4 KiB are read in a candidate encoding, and their characters are counted by kind.
//! How good the counts must be depends on what else speaks for the encoding.
//!
//! | Evidence | It is believed if |
//! |---|---|
//! | A byte-order mark, or the user's word | The bytes decode as text |
//! | None | The text is mostly ASCII or has line ends, and is not better explained as UTF-8 |
//!
//! Nearly any pair of bytes is some character in UTF-16, so a guess is dangerous. `Да␊␀Нет␊␀`,
//! the shape of `git log -z`, reads as Korean with a line end. Hence the invariant: UTF-8 text
//! whose NULs only separate records is never guessed to be UTF-16. The exception is a sample
//! whose records have one byte each. `a␀b␀c␀` is byte for byte ASCII in UTF-16, and is read as that
//! if it is long enough. `-z` or `-U` says otherwise.

use encoding_rs::{UTF_16BE, UTF_16LE};

use super::transcode::{is_plainly_utf8, utf32_unit};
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

/// The first bytes of an input.
#[derive(Clone, Copy)]
pub(super) struct Sample<'a> {
    bytes: &'a [u8],
    /// No more follow, so the last character should be complete.
    is_whole: bool,
}

impl<'a> Sample<'a> {
    pub(super) fn new(head: &'a [u8], has_ended: bool) -> Self {
        Self {
            bytes: &head[..head.len().min(SAMPLE_BYTES)],
            is_whole: has_ended && head.len() <= SAMPLE_BYTES,
        }
    }

    /// Whether it reads as text in UTF-8, if NULs are allowed between records.
    fn is_utf8_text(self) -> bool {
        if self.bytes.is_ascii() {
            return self
                .bytes
                .iter()
                .all(|&byte| byte == 0 || is_ascii_text(byte));
        }
        is_plainly_utf8(self.bytes)
    }

    /// Whether it is plainly lines of ASCII. In UTF-16 those pass for Chinese without line ends,
    /// but real Chinese soon has a byte that is not ASCII.
    fn is_ascii_lines(self) -> bool {
        let is_long = self.bytes.len() >= 2 * FEW_BYTES;
        let has_lines = self.bytes.ends_with(b"\n") || (is_long && self.bytes.contains(&b'\n'));
        self.bytes.len() > 8 && has_lines && self.bytes.iter().copied().all(is_ascii_text)
    }
}

/// Besides white space, text has escapes, field separators (as in FIX logs and Hive exports), and
/// the bells and backspaces of a terminal's transcript.
fn is_ascii_text(byte: u8) -> bool {
    matches!(byte, 0x01 | 0x07..=0x0D | 0x1B..=b'~')
}

/// How many characters of each kind a sample has, when it is read in some encoding.
#[derive(Default)]
struct Counts {
    all: usize,
    /// Printable characters and white space, line ends included.
    ascii: usize,
    line_ends: usize,
    /// Code units that are no character, and NULs.
    invalid: usize,
    controls: usize,
    private_use: usize,
    /// Characters whose two bytes would both be printable ASCII.
    narrow_pairs: usize,
    /// The narrow pairs that are kana. Each has the byte `0`, which narrow text has less often.
    narrow_kana: usize,
    /// The input ends inside a code unit.
    is_cut_off: bool,
}

/// What speaks for an encoding besides the text itself.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Evidence {
    Declared,
    None,
}

impl Counts {
    fn of(sample: Sample, encoding: Encoding, evidence: Evidence) -> Self {
        if let Encoding::Utf32 { big_endian } = encoding {
            let (units, rest) = sample.bytes.as_chunks();
            let decode = |&unit| char::from_u32(utf32_unit(unit, big_endian));
            let is_cut_off = sample.is_whole && !rest.is_empty();
            return Self::tally(units.iter().map(decode), evidence, is_cut_off);
        }
        let unit = if encoding == Encoding::Standard(UTF_16BE) {
            u16::from_be_bytes
        } else {
            u16::from_le_bytes
        };
        let (mut pairs, rest) = sample.bytes.as_chunks();
        if let [before @ .., last] = pairs
            && !sample.is_whole
            && (0xD800..0xDC00).contains(&unit(*last))
        {
            // The other half of this surrogate pair lies beyond the sample.
            pairs = before;
        }
        let characters = char::decode_utf16(pairs.iter().map(|&pair| unit(pair)));
        let is_cut_off = sample.is_whole && !rest.is_empty();
        Self::tally(characters.map(Result::ok), evidence, is_cut_off)
    }

    fn tally(
        text: impl Iterator<Item = Option<char>>,
        evidence: Evidence,
        is_cut_off: bool,
    ) -> Self {
        let is_declared = evidence == Evidence::Declared;
        let mut counts = Self {
            is_cut_off,
            ..Self::default()
        };
        let mut follows_line = false;
        for character in text {
            // Zeros after a line are a log that was allocated ahead, or cut by a crash.
            if is_declared && follows_line && character == Some('\0') {
                continue;
            }
            follows_line = character == Some('\n');
            counts.all += 1;
            match character {
                Some('\n' | '\r') => {
                    counts.ascii += 1;
                    counts.line_ends += 1;
                }
                Some(' '..='~' | '\t' | '\x0C' | '\x1B') => counts.ascii += 1,
                Some(c @ ..' ') if is_declared && is_ascii_text(c as u8) => counts.ascii += 1,
                None | Some('\0' | '\u{FFFE}' | '\u{FFFF}') => counts.invalid += 1,
                Some(..='\u{9F}') => counts.controls += 1,
                Some('\u{E000}'..='\u{F8FF}') => counts.private_use += 1,
                Some(other) => {
                    let is_narrow = |byte| matches!(byte, b' '..=b'~' | b'\n');
                    let [low, high, plane, _] = u32::from(other).to_le_bytes();
                    let is_pair = plane == 0 && is_narrow(low) && is_narrow(high);
                    counts.narrow_pairs += usize::from(is_pair);
                    counts.narrow_kana += usize::from(is_pair && matches!(other, 'ぁ'..='ヿ'));
                }
            }
        }
        counts
    }

    fn unusual(&self) -> usize {
        self.invalid + self.controls + self.private_use
    }

    fn is_mostly_ascii(&self) -> bool {
        self.ascii * 3 >= self.all * 2 && self.unusual() * 8 <= self.all
    }

    /// Random bytes have one unusual character in eight.
    fn is_orderly(&self) -> bool {
        self.unusual() * 50 <= self.all
    }

    fn is_flawless(&self) -> bool {
        self.invalid == 0 && !self.is_cut_off && self.controls * 4 <= self.all
    }

    /// Chinese has many narrow pairs too, but not so many, nor so few line ends of its own.
    fn looks_narrow(&self) -> bool {
        self.line_ends == 0 && self.all > 4 && self.narrow_pairs * 4 > self.all * 3
    }

    /// Whether the text bears out a mark or the user's word. A little damage is excused.
    fn is_text(&self, sample: Sample) -> bool {
        let is_slightly_damaged = self.is_orderly() && !self.looks_narrow();
        let is_sound = self.is_flawless() && !(self.looks_narrow() && sample.is_ascii_lines());
        self.is_mostly_ascii() || is_slightly_damaged || is_sound
    }

    fn is_text_by_itself(&self) -> bool {
        let has_lines = self.line_ends > 0 && self.all > 1;
        let is_long_enough = self.all >= FEW_BYTES / 4;
        let narrow = self.narrow_pairs - self.narrow_kana;
        let is_other_script =
            self.is_orderly() && self.ascii * 64 >= self.all && narrow * 2 <= self.all;
        (has_lines && self.is_mostly_ascii())
            || (is_long_enough && self.ascii * 10 >= self.all * 9)
            || (has_lines && is_other_script && (is_long_enough || self.narrow_pairs == 0))
    }

    /// ASCII in UTF-16 is also UTF-8, in records of one byte each. True records give a wide ASCII
    /// character only where they end, and other characters everywhere else. Short records
    /// give few of those, so without a line end, one that could be part of a record is too many.
    fn outweighs_utf8(&self, sample: Sample) -> bool {
        let others = self.all - self.ascii;
        let is_plausible =
            self.line_ends > 0 || (self.narrow_pairs == 0 && sample.bytes.is_ascii());
        others == 0 || (is_plausible && !self.is_cut_off && self.ascii - self.line_ends > others)
    }
}

/// The encoding that a byte-order mark announces, and the mark's length. The text must
/// bear it out, unless the user has `named` UTF-16 or UTF-32.
pub(super) fn by_mark(sample: Sample, named: Option<Encoding>) -> Option<(Encoding, usize)> {
    let is_expected = named.is_some_and(Encoding::is_wide);
    MARKS.iter().find_map(|&(mark, encoding)| {
        let bytes = sample.bytes.strip_prefix(mark)?;
        let text = Sample { bytes, ..sample };
        let is_believed =
            is_expected || Counts::of(text, encoding, Evidence::Declared).is_text(text);
        is_believed.then_some((encoding, mark.len()))
    })
}

/// The encoding of a text without a mark, if it is plainly UTF-16 or UTF-32.
pub(super) fn guess(sample: Sample) -> Option<Encoding> {
    memchr::memchr(0, sample.bytes)?;
    let is_utf8 = sample.is_utf8_text();
    let readings = MARKS.iter().filter_map(|&(_, encoding)| {
        let counts = Counts::of(sample, encoding, Evidence::None);
        let is_utf32 = matches!(encoding, Encoding::Utf32 { .. });
        let is_safe = is_utf32 || !is_utf8 || counts.outweighs_utf8(sample);
        (is_safe && counts.is_text_by_itself()).then_some((encoding, counts.ascii))
    });
    let best = readings.max_by_key(|&(_, ascii)| ascii);
    best.map(|(encoding, _)| encoding)
}

/// The encoding of a list without a mark, when the user has `named` UTF-16 or UTF-32. That may
/// have been meant for the texts alone, so a list that reads as UTF-8 is left as it is.
pub(super) fn of_list(sample: Sample, named: Encoding) -> Option<Encoding> {
    let is_utf8 = sample.is_utf8_text() && !sample.bytes.contains(&0);
    let counts = |encoding| Counts::of(sample, encoding, Evidence::Declared);
    let as_named = counts(named);
    let better = guess(sample)
        .filter(|&guessed| !as_named.is_text(sample) || counts(guessed).ascii > as_named.ascii);
    better.or((!is_utf8 && as_named.is_text(sample)).then_some(named))
}

/// A short list that reads as UTF-8 may be in the `named` encoding all the same: `你好` in
/// UTF-16LE is `` `O}Y ``. Returns that reading, if it is sound.
pub(in crate::input) fn other_reading(list: &[u8], named: Encoding) -> Option<String> {
    let Encoding::Standard(encoding) = named else {
        return None;
    };
    let sample = Sample::new(list, true);
    let is_ambiguous = named.is_wide()
        && sample.is_whole
        && !list.is_empty()
        && !list.contains(&0)
        && !list.ends_with(b"\n")
        && Counts::of(sample, named, Evidence::Declared).is_flawless();
    is_ambiguous.then(|| encoding.decode_without_bom_handling(list).0.into_owned())
}

/// Whether more of a slow input could well change the verdict on this much of it.
pub(super) fn is_doubtful(head: &[u8]) -> bool {
    let is_marked = MARKS.iter().any(|(mark, _)| head.starts_with(mark));
    head.len() < 2 * FEW_BYTES && (is_marked || head.contains(&0))
}
