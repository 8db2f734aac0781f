//! Texts in which a pattern almost occurs everywhere, so that no byte of it is rare, and
//! expressions whose matches are hard to place.

use std::io;
use std::ops::Range;
use std::path::PathBuf;

use rand::seq::IndexedRandom;

use super::{Alphabet, Corpus, fill, lines, seeded};

/// Longer than the longest pattern.
const LINE_BYTES: usize = 2 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// Runs of one letter, each a byte shorter than the pattern.
    Runs,
    /// The same with two letters in turn.
    PeriodicRuns,
    Periodic,
    /// These strings collide under every polynomial hash modulo a power of two.
    ThueMorse,
    FourLetters,
}

impl Family {
    pub const ALL: [(Self, &str); 5] = [
        (Self::Runs, "runs of one letter"),
        (Self::PeriodicRuns, "runs of two letters"),
        (Self::Periodic, "periodic"),
        (Self::ThueMorse, "Thue-Morse"),
        (Self::FourLetters, "four letters"),
    ];

    fn line(self, pattern_bytes: usize) -> Vec<u8> {
        let letters = |is_b: &dyn Fn(usize) -> bool| {
            (0..LINE_BYTES)
                .map(|at| b'a' + u8::from(is_b(at)))
                .collect()
        };
        match self {
            Self::Runs => letters(&|at| (at + 1) % pattern_bytes == 0),
            Self::PeriodicRuns => letters(&|at| at % (pattern_bytes - 1).max(2) % 2 == 1),
            Self::Periodic => letters(&|at| at % 2 == 1),
            Self::ThueMorse => letters(&|at| at.count_ones() % 2 == 1),
            Self::FourLetters => {
                let mut line = Vec::new();
                Alphabet::Dna.write(&mut seeded("four letters"), LINE_BYTES, &mut line);
                line
            }
        }
    }

    /// The start of a line with one letter changed, which the text then never holds.
    fn pattern(self, bytes: usize) -> Vec<u8> {
        let mut pattern = self.line(bytes)[..bytes].to_vec();
        match self {
            Self::Runs => pattern.fill(b'a'),
            _ if bytes == 1 => pattern[0] = b'z',
            Self::PeriodicRuns => pattern[bytes - 1] = b'b',
            Self::FourLetters => {
                pattern[bytes * 2 / 3] = if pattern[bytes * 2 / 3] == b'A' {
                    b'C'
                } else {
                    b'A'
                }
            }
            Self::Periodic | Self::ThueMorse => pattern[bytes * 2 / 3] ^= b'a' ^ b'b',
        }
        pattern
    }
}

impl Corpus {
    /// A text whose last line alone holds the pattern, and a list of that one pattern.
    pub fn hostile(
        &self,
        family: Family,
        bytes: usize,
        pattern_bytes: usize,
    ) -> io::Result<(PathBuf, PathBuf)> {
        let pattern = |length| [family.pattern(length), vec![b'\n']].concat();
        let suits_one_length = matches!(family, Family::Runs | Family::PeriodicRuns);
        let variant = if suits_one_length { pattern_bytes } else { 0 };
        let text = self.file(&format!("{family:?}-{variant}-{bytes}"), |_| {
            let line = family.line(pattern_bytes);
            let mut text = fill(bytes, |out| {
                out.extend(&line[..LINE_BYTES.min(bytes - out.len())])
            });
            let lengths = if suits_one_length {
                &[pattern_bytes][..]
            } else {
                &PATTERN_BYTES
            };
            text.extend(
                lengths
                    .iter()
                    .flat_map(|&length| family.pattern(length))
                    .chain([b'\n']),
            );
            Ok(text)
        })?;
        Ok((
            text,
            self.file(&format!("{family:?}-{pattern_bytes}.list"), |_| {
                Ok(pattern(pattern_bytes))
            })?,
        ))
    }

    /// Long lines that hold nothing but `piece`.
    pub fn repeated(&self, piece: &str, bytes: usize) -> io::Result<PathBuf> {
        self.file(
            &format!("repeated-{}-{bytes}", piece.replace(' ', "_")),
            |_| {
                let line = piece.repeat(LINE_BYTES.min(bytes) / piece.len());
                Ok(fill(bytes, |out| out.extend(line.bytes())))
            },
        )
    }

    /// A list of words, each followed by `\w*`.
    pub fn stems(&self, alphabet: Alphabet, count: usize) -> io::Result<PathBuf> {
        self.file(&format!("{alphabet:?}-{count}-stems.list"), |random| {
            let words = alphabet.vocabulary()[1000..].sample(random, count);
            Ok(words
                .flat_map(|word| format!("{word}\\w*\n").into_bytes())
                .collect())
        })
    }

    /// The starts of the family's text, one of each length.
    pub fn nested(&self, family: Family, lengths: Range<usize>) -> io::Result<PathBuf> {
        self.file(
            &format!("{family:?}-{}-to-{}.list", lengths.start, lengths.end),
            |_| {
                let line = family.line(LINE_BYTES);
                Ok(lines(lengths.len(), |index, out| {
                    out.extend(&line[..lengths.start + index])
                }))
            },
        )
    }
}

pub const PATTERN_BYTES: [usize; 5] = [1, 32, 1 << 10, 32 << 10, 1 << 20];
