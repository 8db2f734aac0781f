//! Reading one FASTA or FASTQ record from its first byte.
//!
//! ```text
//! >chr1 a header        @read1 a header
//! ACGTAC                ACGTAC
//! GT                    +
//!                       @FFF:F
//! ```
//!
//! A FASTA record runs to the next line that starts with `>`. Qualities may start with any
//! character, so a FASTQ record runs until it has as many qualities as letters. They take one line
//! if the sequence does. Otherwise they may be wrapped too, in lines of one width.
//!
//! Each byte is read once, by the kernel that finds the end of its line and so checks it too.
//! Invariant: a fault is found from the bytes up to the end of the line that has it, so no later
//! cut of the input can change it.

use std::ops::Range;

use crate::record::Malformed;
use crate::simd::{AsciiSet, Isa};
use crate::text::nucleotides::RARE_LETTERS;

/// These mark headers and comments, so in a sequence they show that lines have run together.
const MARKERS: [u8; 4] = *b">@+;";

static LETTERS: AsciiSet = AsciiSet::graphic_except(&MARKERS);
static COMMON_LETTERS: AsciiSet = {
    let mut excluded = [0; MARKERS.len() + RARE_LETTERS.len()];
    let (markers, rare) = excluded.split_at_mut(MARKERS.len());
    markers.copy_from_slice(&MARKERS);
    rare.copy_from_slice(RARE_LETTERS);
    AsciiSet::graphic_except(&excluded)
};
static LINE_ENDS: AsciiSet = AsciiSet::caseless(b"\r\n");
static WORD_ENDS: AsciiSet = AsciiSet::caseless(b" \t\r\n");
static QUALITIES: AsciiSet = AsciiSet::graphic_except(&[]);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Fasta,
    Fastq,
}

impl Kind {
    /// The kind of record whose header starts with `marker`.
    pub(crate) fn of(marker: u8) -> Option<Self> {
        match marker {
            b'>' => Some(Self::Fasta),
            b'@' => Some(Self::Fastq),
            _ => None,
        }
    }
}

/// What follows the text in hand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rest {
    /// Nothing, or the start of a record.
    Nothing,
    Unknown,
}

/// Positions are in the text that it was read from.
pub(crate) struct Record {
    /// With its last line end, if it has one.
    pub span: Range<usize>,
    /// Without its marker and its line end.
    pub header: Range<usize>,
    /// Only then can it be protein.
    pub has_rare_letter: bool,
    /// How many LFs it has.
    pub line_ends: u64,
}

impl Record {
    /// The header's first word.
    #[inline]
    pub(crate) fn id(&self, text: &[u8], isa: Isa) -> Range<usize> {
        let start = self.header.start + blank_len(&text[self.header.clone()]);
        let len = WORD_ENDS.find(isa, &text[start..]);
        start..len.map_or(self.header.end, |len| start + len)
    }
}

/// Why no record was read.
pub(super) enum Stop {
    /// The text ends before the record is known to.
    Unfinished,
    Malformed(Malformed),
}

impl Stop {
    /// The fault of the record at `start`, given that nothing more is to come.
    pub(super) fn into_fault(self, start: usize) -> Malformed {
        match self {
            Self::Unfinished => Malformed {
                at: Some(start),
                cause: "this record is cut off; the file may be incomplete".to_owned(),
            },
            Self::Malformed(malformed) => malformed,
        }
    }
}

#[cold]
fn fault(at: usize, cause: impl Into<String>) -> Stop {
    Stop::Malformed(Malformed {
        at: Some(at),
        cause: cause.into(),
    })
}

/// How much white space `text` starts with. Between records it is passed over.
#[inline]
pub(super) fn blank_len(text: &[u8]) -> usize {
    text.len() - text.trim_ascii_start().len()
}

#[derive(Clone, Copy)]
pub(crate) struct Grammar {
    pub kind: Kind,
    pub isa: Isa,
}

impl Grammar {
    /// Reads the record at `start`, and gives `on_letters` each unbroken piece of its sequence.
    #[inline]
    pub(super) fn read(
        self,
        text: &[u8],
        start: usize,
        rest: Rest,
        on_letters: impl FnMut(Range<usize>),
    ) -> Result<Record, Stop> {
        debug_assert!(start < text.len());
        let mut cursor = Cursor {
            text,
            rest,
            isa: self.isa,
            start,
            at: start,
            line_ends: 0,
            has_rare_letter: false,
        };
        if Kind::of(text[start]) != Some(self.kind) {
            let cause = "a FASTQ record should start here, with @; the one before may be damaged";
            return Err(fault(start, cause));
        }
        let header = cursor.header()?;
        match self.kind {
            Kind::Fasta => cursor.fasta_body(on_letters)?,
            Kind::Fastq => cursor.fastq_body(on_letters)?,
        }
        Ok(Record {
            span: start..cursor.at,
            header,
            has_rare_letter: cursor.has_rare_letter,
            line_ends: cursor.line_ends,
        })
    }
}

struct Cursor<'t> {
    text: &'t [u8],
    rest: Rest,
    isa: Isa,
    /// That of the record.
    start: usize,
    at: usize,
    line_ends: u64,
    has_rare_letter: bool,
}

impl Cursor<'_> {
    #[inline]
    fn peek(&self) -> Option<u8> {
        self.text.get(self.at).copied()
    }

    /// Passes blanks, and then a line end if there is one. Says whether the line has ended.
    #[inline(always)]
    fn pass_line_end(&mut self) -> Result<bool, Stop> {
        loop {
            match self.peek() {
                Some(b'\n') => {
                    self.at += 1;
                    self.line_ends += 1;
                    return Ok(true);
                }
                Some(b'\r' | b' ' | b'\t') => self.at += 1,
                Some(_) => return Ok(false),
                None if self.rest == Rest::Nothing => return Ok(true),
                None => return Err(Stop::Unfinished),
            }
        }
    }

    /// Passes a line that starts with a marker, and returns what follows the marker.
    #[inline(always)]
    fn header(&mut self) -> Result<Range<usize>, Stop> {
        let start = self.at + 1;
        let after = &self.text[start..];
        let len = match after.first() {
            Some(b'\n') => 0,
            _ => LINE_ENDS.find(self.isa, after).unwrap_or(after.len()),
        };
        self.at = start + len;
        if !self.pass_line_end()? {
            let cause = r"a CR without an LF ends this line; convert the file with tr '\r' '\n'";
            return Err(fault(start, cause));
        }
        Ok(start..start + len)
    }

    /// Passes a line of the sequence, and returns how many letters it has.
    #[inline(always)]
    fn letters(&mut self, on_letters: &mut impl FnMut(Range<usize>)) -> Result<usize, Stop> {
        let mut count = 0;
        loop {
            let alphabet = match self.has_rare_letter {
                true => &LETTERS,
                false => &COMMON_LETTERS,
            };
            let len = alphabet.span(self.isa, &self.text[self.at..]);
            if len > 0 {
                on_letters(self.at..self.at + len);
            }
            self.at += len;
            count += len;
            if self.pass_line_end()? {
                return Ok(count);
            }
            let byte = self.text[self.at];
            if !LETTERS.contains(byte) {
                return Err(self.stray_byte());
            }
            self.has_rare_letter |= !COMMON_LETTERS.contains(byte);
        }
    }

    /// Passes a line of qualities, and returns how many it has.
    #[inline(always)]
    fn qualities(&mut self) -> Result<usize, Stop> {
        let count = QUALITIES.span(self.isa, &self.text[self.at..]);
        self.at += count;
        if !self.pass_line_end()? {
            let cause = "this record's qualities are not one run of printable characters";
            return Err(fault(self.start, cause));
        }
        Ok(count)
    }

    #[cold]
    fn stray_byte(&self) -> Stop {
        let byte = self.text[self.at].escape_ascii();
        let cause = format!("\"{byte}\" cannot stand in a sequence; lines may have run together");
        fault(self.at, cause)
    }

    #[inline]
    fn fasta_body(&mut self, mut on_letters: impl FnMut(Range<usize>)) -> Result<(), Stop> {
        loop {
            match self.peek() {
                Some(b'>') => return Ok(()),
                Some(_) => self.letters(&mut on_letters)?,
                None if self.rest == Rest::Nothing => return Ok(()),
                None => return Err(Stop::Unfinished),
            };
        }
    }

    #[inline]
    fn fastq_body(&mut self, mut on_letters: impl FnMut(Range<usize>)) -> Result<(), Stop> {
        let (mut letters, mut lines) = (0, 0);
        loop {
            match self.peek().ok_or(Stop::Unfinished)? {
                b'+' => break,
                b'@' => return Err(fault(self.start, "this record has no + line")),
                _ => letters += self.letters(&mut on_letters)?,
            }
            lines += 1;
        }
        self.header()?;

        let (mut qualities, mut width) = (0, None);
        loop {
            self.peek().ok_or(Stop::Unfinished)?;
            let line_ends_before = self.line_ends;
            let count = self.qualities()?;
            let width = *width.get_or_insert(count);
            qualities += count;
            if qualities == letters && count <= width {
                return Ok(());
            }
            if qualities < letters && self.line_ends == line_ends_before {
                return Err(Stop::Unfinished);
            }
            let may_go_on = lines > 1 && count > 0 && count == width;
            if qualities >= letters || !may_go_on {
                let cause = match lines {
                    ..=1 => format!("this record has {letters} letters but {qualities} qualities"),
                    _ => format!("this record needs {letters} qualities, in lines of one width"),
                };
                return Err(fault(self.start, cause));
            }
        }
    }
}
