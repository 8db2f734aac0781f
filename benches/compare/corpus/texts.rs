//! Texts in one alphabet, and patterns that look like them.

use std::fs;
use std::io;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::{Alphabet, Corpus, fill, lines};

/// At most this many of a list's patterns are cut from the text. The rest occur only by chance.
const MOST_PLANTED: usize = 100;

#[derive(Clone, Copy)]
pub struct Text {
    pub alphabet: Alphabet,
    pub bytes: usize,
    pub line_bytes: usize,
}

impl Text {
    pub fn new(alphabet: Alphabet, bytes: usize) -> Self {
        Self {
            alphabet,
            bytes,
            line_bytes: 80,
        }
    }

    pub fn with_lines_of(self, line_bytes: usize) -> Self {
        Self { line_bytes, ..self }
    }

    fn name(self) -> String {
        format!("{:?}-{}-{}", self.alphabet, self.bytes, self.line_bytes)
    }
}

/// How a list's patterns are put into English text.
#[derive(Clone, Copy)]
pub struct Planting {
    pub patterns: usize,
    pub lines_in_a_thousand: u32,
    pub whole_lines: bool,
}

impl Corpus {
    pub fn text(&self, text: Text) -> io::Result<PathBuf> {
        self.file(&text.name(), |random| {
            let lengths = text.line_bytes * 3 / 4..=text.line_bytes * 5 / 4;
            Ok(fill(text.bytes, |out| {
                let length = if text.line_bytes < text.bytes {
                    random.random_range(lengths.clone())
                } else {
                    text.bytes
                };
                text.alphabet.write(random, length, out);
            }))
        })
    }

    /// Patterns in the text's alphabet, with lengths spread evenly over each doubling.
    pub fn patterns(
        &self,
        text: Text,
        count: usize,
        lengths: RangeInclusive<usize>,
    ) -> io::Result<PathBuf> {
        let (shortest, longest) = lengths.into_inner();
        self.file(
            &format!("{}-{count}-of-{shortest}-{longest}.list", text.name()),
            |random| {
                let source = fs::read_to_string(self.text(text)?)?;
                Ok(lines(count, |index, out| {
                    let length = (shortest as f64
                        * (longest as f64 / shortest as f64).powf(random.random()))
                        as usize;
                    let cut = |_| {
                        let start =
                            source.floor_char_boundary(random.random_range(0..source.len()));
                        let piece = &source[start..source.floor_char_boundary(start + length)];
                        (!piece.is_empty() && !piece.contains('\n')).then_some(piece)
                    };
                    let planted = index % 10 == 0 && index / 10 < MOST_PLANTED;
                    match planted.then(|| (0..100).find_map(cut)).flatten() {
                        Some(piece) => out.extend_from_slice(piece.as_bytes()),
                        None => text.alphabet.write(random, length, out),
                    }
                }))
            },
        )
    }

    /// Words of a language, leaving out the commonest.
    pub fn words(&self, alphabet: Alphabet, count: usize) -> io::Result<PathBuf> {
        self.file(&format!("{alphabet:?}-{count}-words.list"), |random| {
            let words = alphabet.vocabulary()[1000..].sample(random, count);
            Ok(words.flat_map(|word| word.bytes().chain([b'\n'])).collect())
        })
    }

    /// A text, and the list that was planted in it.
    pub fn planted(&self, bytes: usize, planting: Planting) -> io::Result<(PathBuf, PathBuf)> {
        let Planting {
            patterns,
            lines_in_a_thousand,
            whole_lines,
        } = planting;
        let (pattern_bytes, margin) = if whole_lines { (80, 0) } else { (16, 32) };
        let name = format!("planted-{patterns}-of-{pattern_bytes}");
        let list = self.file(&format!("{name}.list"), |random| {
            Ok(lines(patterns, |_, out| {
                Alphabet::English.write(random, pattern_bytes - 4, out);
                out.extend((0..4).map(|_| random.random_range(b'a'..=b'z')));
            }))
        })?;
        let text = self.file(&format!("{name}-{lines_in_a_thousand}-{bytes}"), |random| {
            let list = fs::read_to_string(&list)?;
            let patterns: Vec<&str> = list.lines().collect();
            let blank = &b" "[..margin.min(1)];
            Ok(fill(bytes, |out| {
                if !random.random_ratio(lines_in_a_thousand, 1000) {
                    return Alphabet::English.write(random, 80, out);
                }
                Alphabet::English.write(random, margin, out);
                out.extend(
                    [
                        blank,
                        patterns.choose(random).expect("not empty").as_bytes(),
                        blank,
                    ]
                    .concat(),
                );
                Alphabet::English.write(random, margin, out);
            }))
        })?;
        Ok((text, list))
    }
}
