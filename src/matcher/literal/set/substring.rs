//! A common substring: a few bytes that most patterns of a list have, such as `://` in URLs or `.`
//! in host names.
//!
//! If every anchor of a class lies against its pattern's substring, a byte prefilter finds the only
//! places where one can be. The class then tests one window for each occurrence in the text,
//! however short its patterns are. The part of a pattern that its anchor may take is its *room*: up
//! to the last `.`, that of `www.example.org` is `www.example.`.

use std::fmt;
use std::ops::Range;

use memchr::{memchr_iter, memrchr_iter};

use crate::simd::{BytePrefilter, CandidateBits, CandidatePositions, Exact, Isa};

/// More probes would slow the kernel, and rule out little more.
const LONGEST_SUBSTRING: usize = 4;

/// Only so much of a pattern is searched for the substring, so that its room fits a byte.
const HEAD_BYTES: usize = u8::MAX as usize;

/// An anchor with fewer bytes than this beside the substring would be found at too many of them.
const LEAST_TELLING_BYTES: usize = 2;

/// A pattern without the substring weighs as much as so many occurrences in one.
const PENALTY_IF_ABSENT: usize = 8;

/// A neighbour joins the common substring if fewer than one pattern in so many has another.
const PATTERNS_PER_EXCEPTION: usize = 16;

/// Where the anchors lie. Either way they include the common substring.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    AfterFirst,
    BeforeLast,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct CommonSubstring {
    bytes: [u8; LONGEST_SUBSTRING],
    len: usize,
    pub side: Side,
}

impl CommonSubstring {
    /// Keeps the end of `stretch` that faces the anchors, so that they take little of the rest.
    pub(super) fn new(stretch: &[u8], side: Side) -> Self {
        let (mut bytes, len) = ([0; LONGEST_SUBSTRING], stretch.len().min(LONGEST_SUBSTRING));
        let start = if side == Side::AfterFirst {
            stretch.len() - len
        } else {
            0
        };
        bytes[..len].copy_from_slice(&stretch[start..start + len]);
        Self { bytes, len, side }
    }

    /// Of the substrings for this side that most of `sample` has, the one that comes nearest to
    /// once in each pattern.
    pub(super) fn best(sample: &[&[u8]], side: Side) -> Option<Self> {
        let mut holders = [0; 256];
        for pattern in sample {
            let mut seen = [false; 256];
            for byte in head(pattern).iter().map(|&byte| usize::from(byte)) {
                holders[byte] += usize::from(!std::mem::replace(&mut seen[byte], true));
            }
        }
        let seeds = (0..=u8::MAX).filter(|&byte| 2 * holders[usize::from(byte)] > sample.len());
        let substrings = seeds
            .map(|seed| Self::new(&[seed], side).widened(sample))
            .filter(Self::is_likely_rare);
        let penalty = |substring: &Self, pattern: &[u8]| {
            if substring.room(pattern).is_empty() {
                PENALTY_IF_ABSENT
            } else {
                substring.count_in(pattern)
            }
        };
        substrings.min_by_key(|substring| {
            (
                sample
                    .iter()
                    .map(|pattern| penalty(substring, pattern))
                    .sum::<usize>(),
                LONGEST_SUBSTRING - substring.len,
            )
        })
    }

    /// A one-byte common substring, with the neighbours that it has in nearly all of `sample`.
    fn widened(self, sample: &[&[u8]]) -> Self {
        let places: Vec<(&[u8], usize)> = sample
            .iter()
            .filter_map(|&it| Some((head(it), self.find(it)?)))
            .collect();
        let shared_at = |distance: isize| {
            let bytes = || {
                places
                    .iter()
                    .map(move |&(head, at)| head.get(at.wrapping_add_signed(distance)))
            };
            let is_shared = |byte: &&u8| {
                PATTERNS_PER_EXCEPTION * bytes().filter(|&other| other != Some(byte)).count()
                    < places.len()
            };
            bytes().take(3).flatten().find(is_shared).copied()
        };
        let mut stretch: Vec<u8> = (1..).map_while(|distance| shared_at(-distance)).collect();
        stretch.reverse();
        stretch.extend((0..).map_while(shared_at));
        Self::new(&stretch, self.side)
    }

    /// Letters, digits, blanks and padding can fill a text, however few of them a list has.
    fn is_likely_rare(&self) -> bool {
        self.bytes().iter().any(|&byte| byte != self.bytes[0])
            || self.bytes[0].is_ascii_punctuation()
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    pub(super) fn count_in(&self, pattern: &[u8]) -> usize {
        let head = head(pattern);
        memchr_iter(self.bytes[0], head)
            .filter(|&at| self.starts(&head[at..]))
            .count()
    }

    #[inline]
    fn find(&self, pattern: &[u8]) -> Option<usize> {
        let head = head(pattern);
        let is_here = |&at: &usize| self.starts(&head[at..]);
        match self.side {
            Side::AfterFirst => memchr_iter(self.bytes[0], head).find(is_here),
            Side::BeforeLast => memrchr_iter(self.bytes[0], head).find(is_here),
        }
    }

    #[inline]
    fn starts(&self, text: &[u8]) -> bool {
        text.len() >= self.len && self.bytes().iter().zip(text).all(|(a, b)| a == b)
    }

    /// The part of `pattern` that an anchor may take. Empty if it lacks the substring, or has too
    /// little beside it.
    #[inline]
    pub(super) fn room(&self, pattern: &[u8]) -> Range<usize> {
        let room = self.find(pattern).map(|at| match self.side {
            Side::AfterFirst => at..head(pattern).len(),
            Side::BeforeLast => 0..at + self.len,
        });
        room.filter(|room| room.len() >= self.len + LEAST_TELLING_BYTES)
            .unwrap_or_default()
    }

    /// Where the anchor starts in a pattern that has room for it.
    #[inline]
    pub(super) fn anchor_offset(&self, pattern: &[u8], anchor_len: usize) -> usize {
        let room = self.room(pattern);
        if self.side == Side::AfterFirst {
            room.start
        } else {
            room.end - anchor_len
        }
    }

    /// Where the substring is in an anchor.
    pub(super) fn offset_in_anchor(&self, anchor_len: usize) -> usize {
        if self.side == Side::AfterFirst {
            0
        } else {
            anchor_len - self.len
        }
    }

    pub(super) fn finder(&self, isa: Isa) -> SubstringFinder {
        let prefilter = BytePrefilter::Exact(
            self.bytes()
                .iter()
                .zip(0..)
                .map(|(&value, offset)| Exact { offset, value })
                .collect(),
        );
        SubstringFinder {
            prefilter,
            isa,
            candidates: CandidateBits::default(),
            positions: CandidatePositions::default(),
        }
    }
}

/// Lists the substring's occurrences in a text once, for all the classes.
pub(super) struct SubstringFinder {
    prefilter: BytePrefilter,
    isa: Isa,
    candidates: CandidateBits,
    positions: CandidatePositions,
}

impl SubstringFinder {
    /// Replaces `occurrences` by those that a pattern which starts in `starts` may have.
    pub(super) fn list(
        &mut self,
        text: &[u8],
        starts: &Range<usize>,
        occurrences: &mut Vec<usize>,
    ) {
        occurrences.clear();
        let end = text.len().min(starts.end + HEAD_BYTES);
        for start in (starts.start..end).step_by(CandidateBits::CAPACITY) {
            let count = CandidateBits::CAPACITY.min(end - start);
            self.prefilter
                .mark(self.isa, &text[start..], count, &mut self.candidates);
            self.positions.copy_from(self.isa, &self.candidates);
            let positions = self.positions.as_slice().iter();
            occurrences.extend(positions.map(|&at| start + usize::from(at)));
        }
    }
}

impl fmt::Display for CommonSubstring {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let side = if self.side == Side::AfterFirst {
            "from"
        } else {
            "up to"
        };
        write!(
            out,
            "{side} the substring \"{}\"",
            self.bytes().escape_ascii()
        )
    }
}

fn head(pattern: &[u8]) -> &[u8] {
    &pattern[..pattern.len().min(HEAD_BYTES)]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn best(list: &str, side: Side) -> Option<CommonSubstring> {
        CommonSubstring::best(
            &list.split(',').map(str::as_bytes).collect::<Vec<_>>(),
            side,
        )
    }

    #[test]
    fn the_substring_is_the_edge_of_what_the_patterns_share() {
        let list = "ab-id:007-kl,cde-id:011-mn,fx-id:042-op,gh-id:099-qr";
        assert_eq!(best(list, Side::AfterFirst).unwrap().bytes(), b"id:0");
        assert_eq!(best(list, Side::BeforeLast).unwrap().bytes(), b"-id:");
    }

    #[test]
    fn a_lone_letter_or_blank_is_no_substring() {
        assert_eq!(
            best("one two,three four,five six,seven eight", Side::AfterFirst),
            None
        );
    }

    #[test]
    fn anchors_lie_against_the_substring() {
        let [after, before] =
            [Side::AfterFirst, Side::BeforeLast].map(|side| CommonSubstring::new(b".", side));
        assert_eq!(
            (
                after.room(b"www.example.org"),
                before.room(b"www.example.org")
            ),
            (3..15, 0..12)
        );
        assert_eq!(
            (
                after.anchor_offset(b"www.example.org", 5),
                before.anchor_offset(b"www.example.org", 5)
            ),
            (3, 7)
        );
        assert!(after.room(b"example").is_empty() && before.room(b"a.org").is_empty());
    }
}
