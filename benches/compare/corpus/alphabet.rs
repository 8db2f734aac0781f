//! Kinds of text. The languages are invented words with a natural language's skewed frequencies.

use std::sync::OnceLock;

use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

use super::{Random, seeded};

/// A vocabulary has two to the power of this many words.
const RANK_BITS: u32 = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Alphabet {
    Hex,
    Digits,
    Dna,
    English,
    Code,
    Cyrillic,
    Chinese,
}

impl Alphabet {
    pub const ALL: [Self; 7] = [
        Self::Hex,
        Self::Digits,
        Self::Dna,
        Self::English,
        Self::Code,
        Self::Cyrillic,
        Self::Chinese,
    ];

    pub fn is_ascii(self) -> bool {
        !matches!(self, Self::Cyrillic | Self::Chinese)
    }

    /// Appends `bytes` bytes, or a few less so as to end with a whole character.
    pub fn write(self, random: &mut Random, bytes: usize, out: &mut Vec<u8>) {
        let mut end = out.len() + bytes;
        while out.len() <= end {
            match self {
                Self::Hex => out.extend(symbols(random, b"0123456789abcdef")),
                Self::Digits => out.extend(symbols(random, b"0123456789")),
                Self::Dna => out.extend(symbols(random, b"ACGT")),
                _ => {
                    out.extend_from_slice(self.word(random).as_bytes());
                    out.extend_from_slice(
                        self.separators()
                            .choose(random)
                            .expect("not empty")
                            .as_bytes(),
                    );
                }
            }
        }
        while out[end] & 0xC0 == 0x80 {
            end -= 1;
        }
        out.truncate(end);
    }

    /// Zipf's law: every doubling of the rank is equally likely.
    pub fn word(self, random: &mut Random) -> &'static str {
        let octave = 1 << random.random_range(0..RANK_BITS);
        &self.vocabulary()[octave - 1 + random.random_range(0..octave)]
    }

    /// The words of a language, commonest first.
    pub fn vocabulary(self) -> &'static [String] {
        static WORDS: [OnceLock<Vec<String>>; Alphabet::ALL.len()] =
            [const { OnceLock::new() }; Alphabet::ALL.len()];
        WORDS[self as usize].get_or_init(|| self.invent_words())
    }

    fn invent_words(self) -> Vec<String> {
        let random = &mut seeded(&format!("{self:?}"));
        let (common, letters): (_, Vec<char>) = match self {
            Self::Cyrillic => (
                "и в не на что он как",
                "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэф".chars().collect(),
            ),
            Self::Chinese => ("的 是 不 了 在", ('\u{4e00}'..'\u{5a00}').collect()),
            Self::Code => (
                "if int struct return void const for",
                "etrisnacodlp_umfgbvhxkwyqz".chars().collect(),
            ),
            _ => (
                "the of and to a in that",
                "etaoinshrdlcumwfgypbvkjxqz".chars().collect(),
            ),
        };
        let mut words: Vec<String> = common.split(' ').map(str::to_owned).collect();
        for rank in words.len()..1 << RANK_BITS {
            let length = match self {
                Self::Chinese => random.random_range(1..=3),
                Self::Code => rank.ilog2() / 2 + random.random_range(1..=10),
                _ => rank.ilog2() / 3 + random.random_range(1..=6),
            };
            let mut letter = || {
                letters[random
                    .random_range(0..letters.len())
                    .min(random.random_range(0..letters.len()))]
            };
            let word: String = (0..length).map(|_| letter()).collect();
            let capitals = if self == Self::Code {
                word.len()
            } else {
                word.ceil_char_boundary(1)
            };
            words.push(if rank % 8 == 0 {
                word[..capitals].to_uppercase() + &word[capitals..]
            } else {
                word
            });
        }
        words
    }

    fn separators(self) -> &'static [&'static str] {
        match self {
            Self::Code => &[
                " ", " ", " ", "(", ");\t", ", ", "->", " = ", ".", " *", ") { ",
            ],
            Self::Chinese => &["", "", "", "", "", "", "", "", "，", "。"],
            _ => &[" ", " ", " ", " ", " ", " ", " ", " ", " ", " ", ", ", ". "],
        }
    }
}

fn symbols(random: &mut Random, symbols: &[u8]) -> [u8; 8] {
    random
        .next_u64()
        .to_le_bytes()
        .map(|byte| symbols[(usize::from(byte) * symbols.len()) >> 8])
}
