//! Where matches can start and end, as bitmaps over a window of the text.
//!
//! Each byte either belongs to a token or is a separator. A match can start after a separator and
//! end before one:
//!
//! ```text
//! text    a.bc, d
//! starts  1010011
//! ends    01001101
//! ```
//!
//! Starts are then thinned by what the list allows: the first byte must be some pattern's first,
//! and it must begin a run of the patterns' own bytes as long as the shortest pattern. In a search
//! for addresses, that passes over nearly every other word for the price of a few shifts.
//!
//! Every true boundary is marked, and a pattern's bytes are cut into the same segments wherever
//! they stand. A false boundary may be marked too: see [`Window::is_exact`].

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use super::summary::ListSummary;
use crate::matcher::{Boundary, MatchOptions};
use crate::simd::tokens::{ByteSet, bits_below, classify, keep_starts_of_runs, list_bits};
use crate::simd::{Isa, compiled_for};
use crate::text::{Charset, MAX_CHAR_BYTES, first_char, is_word_byte, is_word_char};

const WORD_BITS: usize = u64::BITS as usize;
const WINDOW_WORDS: usize = 64;
const WINDOW_BYTES: usize = WINDOW_WORDS * WORD_BITS;

/// A window has the character before its starts, and this much after them.
const LOOK_AHEAD_BYTES: usize = 124;

/// The most starts that one window covers.
pub(super) const BLOCK_BYTES: usize = WINDOW_BYTES - MAX_CHAR_BYTES - LOOK_AHEAD_BYTES;

/// One load from a bitmap gives the ends of segments up to this long.
pub(super) const NEAR_BYTES: usize = 56;

/// Asking for a longer run of the patterns' bytes would rule out little more.
const LONGEST_RUN: usize = 32;

/// A word to spare lets a loop read the word after each.
type Bitmap = [u64; WINDOW_WORDS + 1];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Tokens {
    Lines,
    /// A CR is a separator too, since a line's content may end before one.
    LinesWithCr,
    /// Words of a text whose characters are bytes.
    Words,
    /// Words of UTF-8 text, taking every byte beyond ASCII for a separator. That is quickest for
    /// an ASCII list, and right for one with broken characters, which can match inside whole ones.
    AsciiWords,
    UnicodeWords,
}

/// The rules for one list.
pub(super) struct Tokenizer {
    isa: Isa,
    tokens: Tokens,
    token_bytes: ByteSet,
    /// The bytes that start a character of several.
    lead_bytes: ByteSet,
    alphabet: ByteSet,
    first_bytes: ByteSet,
    shortest_run: usize,
}

impl Tokenizer {
    pub(super) fn new(summary: &ListSummary, options: &MatchOptions) -> Self {
        let tokens = match (options.boundary, options.charset) {
            (Boundary::Line, _) if options.line_ends.crlf => Tokens::LinesWithCr,
            (Boundary::Line, _) => Tokens::Lines,
            (_, Charset::Bytes) => Tokens::Words,
            _ if summary.is_ascii() || !summary.is_utf8 => Tokens::AsciiWords,
            _ => Tokens::UnicodeWords,
        };
        let terminator = options.line_ends.terminator;
        let token_bytes = ByteSet::new(|byte| match tokens {
            Tokens::Lines => byte != terminator,
            Tokens::LinesWithCr => byte != terminator && byte != b'\r',
            _ => is_word_byte(byte),
        });
        Self {
            isa: options.isa,
            tokens,
            token_bytes,
            lead_bytes: ByteSet::new(|byte| byte >= 0xC0),
            alphabet: ByteSet::new(|byte| summary.alphabet[usize::from(byte)]),
            first_bytes: ByteSet::new(|byte| summary.first_bytes[usize::from(byte)]),
            shortest_run: summary.shortest.min(LONGEST_RUN),
        }
    }

    /// The first end in `from..limit`, or else `limit`.
    fn end_between(&self, text: &[u8], mut from: usize, limit: usize) -> usize {
        const WORDS: usize = 4;
        while from < limit {
            let origin = from.saturating_sub(MAX_CHAR_BYTES);
            let covered = origin..text.len().min(origin + WORDS * WORD_BITS);
            let mut in_token = [0; WORDS + 1];
            let bytes = &text[covered.clone()];
            if !classify(self.isa, bytes, [&self.token_bytes], [&mut in_token]) {
                self.mark_letters(text, covered.clone(), &mut in_token);
            }
            in_token[0] |= bits_below(from - origin);
            if let Some(word) = in_token[..WORDS].iter().position(|&bits| bits != u64::MAX) {
                let end = origin + word * WORD_BITS + in_token[word].trailing_ones() as usize;
                return end.min(limit);
            }
            from = covered.end;
        }
        limit
    }

    /// Marks the letters and digits beyond ASCII that start in `covered`, if words have those.
    fn mark_letters(&self, text: &[u8], covered: Range<usize>, in_token: &mut [u64]) {
        if self.tokens != Tokens::UnicodeWords {
            return;
        }
        let mut leads = [0; WINDOW_WORDS];
        let bytes = &text[covered.clone()];
        classify(self.isa, bytes, [&self.lead_bytes], [&mut leads]);
        let mut carried = 0;
        for index in 0..bytes.len().div_ceil(WORD_BITS) {
            let (mut leads, mut letters) = (leads[index], carried);
            while leads != 0 {
                let bit = leads.trailing_zeros() as usize;
                leads &= leads - 1;
                let character = first_char(&text[covered.start + index * WORD_BITS + bit..]);
                if let Some(letter) = character.filter(|&c| is_word_char_cached(c)) {
                    letters |= u128::from(bits_below(letter.len_utf8())) << bit;
                }
            }
            in_token[index] |= letters as u64;
            carried = letters >> WORD_BITS;
        }
    }
}

/// The standard library searches its tables for each character, which is too slow for a whole text.
#[inline]
fn is_word_char_cached(c: char) -> bool {
    const GROUP: u32 = 32;
    const IS_FILLED: u64 = 1 << GROUP;
    static GROUPS: [AtomicU64; 0x800] = [const { AtomicU64::new(0) }; 0x800];
    let code = u32::from(c);
    let Some(group) = GROUPS.get((code / GROUP) as usize) else {
        return is_word_char(c);
    };
    let mut bits = group.load(Ordering::Relaxed);
    if bits == 0 {
        let is_word =
            |bit: u32| char::from_u32(code / GROUP * GROUP + bit).is_some_and(is_word_char);
        bits = (0..GROUP).fold(IS_FILLED, |bits, bit| bits | u64::from(is_word(bit)) << bit);
        group.store(bits, Ordering::Relaxed);
    }
    bits >> (code % GROUP) & 1 == 1
}

/// The boundaries in a few kilobytes of a text.
pub(super) struct Window {
    /// The part of the text that the bitmaps describe.
    covered: Range<usize>,
    is_exact: bool,
    starts: Bitmap,
    /// As bytes, so that one load can begin near any position.
    ends: [[u8; 8]; WINDOW_WORDS + 2],
}

impl Window {
    pub(super) fn new() -> Self {
        Self {
            covered: 0..0,
            is_exact: true,
            starts: [0; _],
            ends: [[0; 8]; _],
        }
    }

    /// Moves to `block`, and marks the places in it where a match can start.
    pub(super) fn load(&mut self, tokenizer: &Tokenizer, text: &[u8], block: Range<usize>) {
        debug_assert!(block.len() <= BLOCK_BYTES && block.end <= text.len());
        let origin = block.start.saturating_sub(MAX_CHAR_BYTES);
        let words = (block.end + LOOK_AHEAD_BYTES - origin).div_ceil(WORD_BITS);
        self.covered = origin..origin + words * WORD_BITS;
        let in_text = origin..text.len().min(self.covered.end);

        let (mut in_token, mut in_alphabet): (Bitmap, Bitmap) = ([0; _], [0; _]);
        let sets = [
            &tokenizer.token_bytes,
            &tokenizer.alphabet,
            &tokenizer.first_bytes,
        ];
        let bitmaps = [&mut in_token[..], &mut in_alphabet, &mut self.starts];
        let is_ascii = classify(tokenizer.isa, &text[in_text.clone()], sets, bitmaps);
        if !is_ascii {
            tokenizer.mark_letters(text, in_text, &mut in_token);
        }
        self.is_exact = match tokenizer.tokens {
            Tokens::LinesWithCr => false,
            Tokens::AsciiWords => is_ascii,
            Tokens::Lines | Tokens::Words | Tokens::UnicodeWords => true,
        };

        compiled_for(
            tokenizer.isa,
            #[inline(always)]
            || {
                for (ends, in_token) in self.ends.iter_mut().zip(&in_token[..words]) {
                    *ends = (!in_token).to_le_bytes();
                }
                keep_starts_of_runs(&mut in_alphabet[..=words], tokenizer.shortest_run);
                self.starts[0] &= in_alphabet[0] & !(in_token[0] << 1);
                for index in 1..words {
                    let after_token = in_token[index] << 1 | in_token[index - 1] >> (WORD_BITS - 1);
                    self.starts[index] &= in_alphabet[index] & !after_token;
                }
            },
        );
        let past_block = block.end - origin;
        self.starts[0] &= !bits_below(block.start - origin);
        self.starts[past_block / WORD_BITS] &= bits_below(past_block % WORD_BITS);
        self.starts[past_block / WORD_BITS + 1..].fill(0);
    }

    /// Where the window begins in the text. Its other positions are counted from there.
    #[inline(always)]
    pub(super) fn origin(&self) -> usize {
        self.covered.start
    }

    /// Whether every boundary is a true one. If not, a match's surroundings are still to be
    /// checked.
    pub(super) fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// The positions where a match can start, in order.
    pub(super) fn starts<'b>(&self, isa: Isa, buffer: &'b mut Vec<u16>) -> &'b [u16] {
        list_bits(isa, &self.starts[..self.covered.len() / WORD_BITS], buffer)
    }

    /// Whether [`Self::near_segment_len`] can be asked about `at`, as it can about every start.
    #[inline(always)]
    pub(super) fn is_near(&self, at: usize) -> bool {
        at + WORD_BITS < self.covered.end - self.covered.start
    }

    /// The length of the segment at `at`, or anything above [`NEAR_BYTES`] if it is that long.
    #[inline(always)]
    pub(super) fn near_segment_len(&self, at: usize) -> usize {
        debug_assert!(self.is_near(at));
        // The remainder changes nothing, but spares a bounds check.
        let next = (at + 1) % WINDOW_BYTES;
        let bytes = self.ends.as_flattened()[next / 8..].first_chunk();
        let ends = u64::from_le_bytes(*bytes.expect("the bitmap has words to spare"));
        1 + (ends >> (next % 8)).trailing_zeros() as usize
    }

    /// The length of the segment at `at`, wherever that is, or `most` if that is less.
    pub(super) fn segment_len(
        &self,
        tokenizer: &Tokenizer,
        text: &[u8],
        at: usize,
        most: usize,
    ) -> usize {
        let mut passed = 0;
        while passed < most && self.is_near(at + passed) {
            let len = self.near_segment_len(at + passed);
            if len <= NEAR_BYTES {
                return most.min(passed + len);
            }
            passed += NEAR_BYTES;
        }
        let start = self.origin() + at;
        let limit = text.len().min(start + most);
        tokenizer.end_between(text, start + passed + 1, limit) - start
    }
}
