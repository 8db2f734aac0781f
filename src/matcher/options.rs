//! How patterns are to be matched.

use crate::hash::Field;
use crate::simd::Isa;
use crate::text::{Charset, LineEnds};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Syntax {
    #[default]
    Fixed,
    Basic,
    Extended,
    Perl,
}

/// What must surround a match.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Boundary {
    #[default]
    None,
    /// No letter, digit or underscore on either side.
    Word,
    Line,
}

/// The engine for fixed strings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Engine {
    #[default]
    Auto,
    Classic,
}

/// How much of a pattern makes a match, where any part of it will do. The length is never zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Window {
    Bytes(usize),
    Words(usize),
}

impl Window {
    pub(crate) fn len(self) -> usize {
        match self {
            Self::Bytes(len) | Self::Words(len) => len,
        }
    }
}

/// Which strands of a nucleotide sequence are searched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strands {
    Both,
    Forward,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct MatchOptions {
    pub syntax: Syntax,
    pub ignore_case: bool,
    pub boundary: Boundary,
    pub shared: Option<Window>,
    /// Present if each line is a sequence.
    pub strands: Option<Strands>,
    pub charset: Charset,
    pub line_ends: LineEnds,
    /// The text has no lines, so a match may hold a terminator.
    pub raw: bool,
    /// Each line stands for a value, in which a newline is an ordinary character.
    pub projected: bool,
    /// Refuse what GNU grep refuses, and word errors as it does.
    pub strict: bool,
    pub engine: Engine,
    /// Every base and hash function is drawn from this.
    pub seed: u64,
    /// Roughly how much text will be searched, which says how much building pays.
    pub expected_bytes: u64,
    pub field: Field,
    pub isa: Isa,
}

impl MatchOptions {
    /// What to assume of a pipe or a directory.
    pub(crate) const UNKNOWN_BYTES: u64 = 1 << 30;

    /// Fixed strings, matched exactly and anywhere.
    pub(crate) fn new(seed: u64) -> Self {
        Self {
            syntax: Syntax::default(),
            ignore_case: false,
            boundary: Boundary::default(),
            charset: Charset::default(),
            line_ends: LineEnds::default(),
            raw: false,
            projected: false,
            shared: None,
            strands: None,
            strict: false,
            engine: Engine::default(),
            seed,
            expected_bytes: Self::UNKNOWN_BYTES,
            field: Field::MERSENNE,
            isa: Isa::widest(),
        }
    }

    /// Whether `text[start..end]` has the surroundings that the boundary asks for.
    #[inline]
    pub(crate) fn bounds(&self, text: &[u8], start: usize, end: usize) -> bool {
        match self.boundary {
            Boundary::None => true,
            Boundary::Word => {
                !self.charset.word_before(text, start) && !self.charset.word_at(text, end)
            }
            Boundary::Line => {
                self.line_ends.is_start(text, start) && self.line_ends.is_end(text, end)
            }
        }
    }
}
