//! One pattern, ready to be probed for and compared, with or without case.

use std::ops::Range;

use memchr::memmem;

use crate::hash::{low_bytes, word_at};
use crate::matcher::MatchOptions;
use crate::simd::{Isa, Probe, is_ascii};
use crate::text::{Charset, MAX_CHAR_BYTES, case, first_char};

pub(super) struct Needle {
    /// Folded, if case is ignored.
    bytes: Vec<u8>,
    /// The bits of each byte on which all case variants agree. Empty if case matters.
    care: Vec<u8>,
    /// The first eight of both.
    head: (u64, u64),
    /// Whether agreeing on those bits is proof of a match.
    bits_suffice: bool,
    /// Variants of another length than their letter, such as `ſ`, which would shift every offset.
    resizing_variants: Vec<memmem::Finder<'static>>,
}

impl Needle {
    pub(super) fn new(pattern: &[u8], options: &MatchOptions) -> Self {
        let mut needle = Self {
            bytes: Vec::new(),
            care: Vec::new(),
            head: (0, 0),
            bits_suffice: true,
            resizing_variants: Vec::new(),
        };
        if options.ignore_case {
            case::fold_into(options.charset, pattern, &mut needle.bytes);
            needle.allow_variants(options.charset);
        } else {
            needle.bytes = pattern.to_vec();
        }
        let care = if needle.care.is_empty() {
            low_bytes(pattern.len().min(8))
        } else {
            word_at(&needle.care, 0)
        };
        needle.head = (word_at(&needle.bytes, 0), care);
        needle
    }

    fn allow_variants(&mut self, charset: Charset) {
        self.care = self
            .bytes
            .iter()
            .map(|byte| {
                if byte.is_ascii_alphabetic() {
                    !0x20
                } else {
                    !0
                }
            })
            .collect();
        if charset == Charset::Bytes {
            return;
        }
        let mut resizing_variants = Vec::new();
        for at in 0..self.bytes.len() {
            let has_wide_variants = |c: &char| !c.is_ascii() || matches!(c, 's' | 'i');
            let Some(letter) = first_char(&self.bytes[at..]).filter(has_wide_variants) else {
                continue;
            };
            for variant in case::variants(letter)
                .into_iter()
                .filter(|&variant| variant != letter)
            {
                if variant.len_utf8() == letter.len_utf8() {
                    let bytes = variant
                        .encode_utf8(&mut [0; MAX_CHAR_BYTES])
                        .as_bytes()
                        .to_vec();
                    (at..)
                        .zip(bytes)
                        .for_each(|(at, byte)| self.care[at] &= !(byte ^ self.bytes[at]));
                    self.bits_suffice &= letter.is_ascii();
                } else if !resizing_variants.contains(&variant) {
                    resizing_variants.push(variant);
                }
            }
        }
        self.resizing_variants = resizing_variants
            .iter()
            .map(|c| memmem::Finder::new(&c.to_string()).into_owned())
            .collect();
    }

    pub(super) fn len(&self) -> usize {
        self.bytes.len()
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub(super) fn ignores_case(&self) -> bool {
        !self.care.is_empty()
    }

    pub(super) fn probe(&self, offset: usize) -> Probe {
        Probe {
            offset,
            value: self.bytes[offset],
            care: self.care.get(offset).copied().unwrap_or(!0),
        }
    }

    /// Whether a character that starts in `range` may be part of a match that probes would miss.
    pub(super) fn has_resizing_variant_in(
        &self,
        isa: Isa,
        text: &[u8],
        range: Range<usize>,
    ) -> bool {
        if self.resizing_variants.is_empty() || range.is_empty() {
            return false;
        }
        let text = &text[range.start..text.len().min(range.end + MAX_CHAR_BYTES)];
        !is_ascii(isa, text)
            && self
                .resizing_variants
                .iter()
                .any(|variant| variant.find(text).is_some())
    }

    /// A quick test that is the whole one for most short needles.
    #[inline(always)]
    pub(super) fn head_is_at(&self, text: &[u8], start: usize) -> bool {
        (word_at(text, start) ^ self.head.0) & self.head.1 == 0
    }

    /// Given that the head matches. An error says how many leading bytes may have matched.
    #[inline(always)]
    pub(super) fn compare(&self, window: &[u8]) -> Result<(), usize> {
        if (self.len() <= 8 && self.bits_suffice) || (!self.ignores_case() && *window == self.bytes)
        {
            return Ok(());
        }
        self.compare_by_words(window)
    }

    fn compare_by_words(&self, window: &[u8]) -> Result<(), usize> {
        let difference = |at: usize| {
            let care = if self.ignores_case() {
                word_at(&self.care, at)
            } else {
                u64::MAX
            };
            let bits = (word_at(window, at) ^ word_at(&self.bytes, at)) & care;
            (bits != 0).then(|| at + bits.trailing_zeros() as usize / 8)
        };
        // The last word overlaps the one before it.
        let last = self.len().saturating_sub(8);
        if let Some(agreeing) = (0..last)
            .step_by(8)
            .find_map(difference)
            .or_else(|| difference(last))
        {
            return Err(agreeing);
        }
        let letter_matches = |at: usize| {
            first_char(&self.bytes[at..])
                .is_none_or(|letter| first_char(&window[at..]).map(case::fold) == Some(letter))
        };
        let is_equal = self.bits_suffice
            || (0..window.len())
                .filter(|&at| window[at] >= 0xC0)
                .all(letter_matches);
        if is_equal { Ok(()) } else { Err(self.len()) }
    }
}
