//! Blocks into lines, and what is known of a line before it is decided.

use std::ops::Range;

use super::automaton::AutomatonId;
use crate::matcher::Match;
use crate::pattern::PatternId;
use crate::text::LineEnds;

/// How much must be learned of each line.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    /// Whether any rule matches.
    AnyRule,
    /// Which rules match.
    EachRule,
    /// Where they match.
    Positions,
}

/// A text, and what is asked about it.
#[derive(Clone, Copy)]
pub(super) struct Query<'t> {
    pub text: &'t [u8],
    pub goal: Goal,
}

/// Something known of a line. The cheapest to decide sorts first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Evidence {
    /// A rule's tree matches here. The rule has a verifier only if it is Perl's and the goal is
    /// [`Goal::Positions`]. For Perl only the starts count, and the end need not be the furthest.
    Span(Spans),
    /// The automaton matches somewhere in the line.
    Accepted(AutomatonId),
    /// It may, and has yet to be run on the line.
    Unchecked(AutomatonId),
}

impl Evidence {
    pub(super) fn span(Range { start, end }: Range<usize>, pattern: PatternId) -> Self {
        Self::Span(Spans {
            starts: Starts::only(start),
            end,
            pattern,
        })
    }
}

/// Matches of one pattern that have the same end.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Spans {
    pub starts: Starts,
    pub end: usize,
    pub pattern: PatternId,
}

/// Two positions, and each between them that is not inside a UTF-8 character. `.{0,80}word` has 81
/// starts for every `word`, which would take much memory in a long line if each were kept.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Starts {
    pub first: usize,
    pub last: usize,
}

impl Starts {
    pub(super) fn only(at: usize) -> Self {
        Self {
            first: at,
            last: at,
        }
    }

    /// Adds `at` if it is the start of the character before the first.
    #[inline]
    pub(super) fn try_extend(&mut self, text: &[u8], at: usize) -> bool {
        let is_next = at < self.first
            && !continues_char(text, self.first)
            && (at + 1..self.first).all(|between| continues_char(text, between));
        if is_next {
            self.first = at;
        }
        is_next
    }

    #[inline]
    pub(super) fn contains(self, text: &[u8], at: usize) -> bool {
        at == self.first || (self.first < at && at <= self.last && !continues_char(text, at))
    }

    /// The same as positions in `line`.
    pub(super) fn within(self, line: Line) -> Self {
        Self {
            first: self.first - line.start,
            last: self.last - line.start,
        }
    }
}

#[inline]
fn continues_char(text: &[u8], at: usize) -> bool {
    matches!(text.get(at), Some(0x80..0xC0))
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Candidate {
    /// The position of the line's terminator, or the end of the text.
    pub line_end: usize,
    pub evidence: Evidence,
}

/// A line of a text, without its terminator.
#[derive(Clone, Copy)]
pub(super) struct Line<'t> {
    pub bytes: &'t [u8],
    /// Its position in the text.
    pub start: usize,
}

impl<'t> Line<'t> {
    pub(super) fn ending_at(text: &'t [u8], end: usize, line_ends: LineEnds) -> Self {
        let start = line_ends.start(text, end);
        Self {
            bytes: &text[start..end],
            start,
        }
    }

    /// The match at `span` of this line, as positions in the text.
    pub(super) fn place(self, span: Range<usize>, pattern: PatternId) -> Match {
        debug_assert!(span.start <= span.end && span.end <= self.bytes.len());
        Match {
            start: self.start + span.start,
            end: self.start + span.end,
            pattern,
        }
    }
}

/// `starts`, made up to whole lines with their terminators.
pub(super) fn whole(text: &[u8], starts: Range<usize>, line_ends: LineEnds) -> Range<usize> {
    debug_assert!(!starts.is_empty() && line_ends.is_start(text, starts.start));
    // The next block's end will be read long before the rest of it.
    crate::simd::prefetch(text.as_ptr().wrapping_add(starts.end + starts.len()));
    starts.start..text.len().min(line_ends.end(text, starts.end - 1) + 1)
}

/// The line without a CR that ends it, and then with it if the expression names the CR.
#[inline]
pub(super) fn readings(
    line: &[u8],
    line_ends: LineEnds,
    names_cr: bool,
) -> impl Iterator<Item = &[u8]> {
    let clean = line.strip_suffix(b"\r").filter(|_| line_ends.crlf);
    std::iter::once(clean.unwrap_or(line)).chain((names_cr && clean.is_some()).then_some(line))
}

/// Moves empty matches at the very end of a text with no final terminator, where they would be in
/// no line, to the start of the last line.
pub(super) fn keep_inside(text: &[u8], line: Line, matches: &mut [Match]) {
    for found in matches.iter_mut().filter(|found| found.start == text.len()) {
        *found = line.place(0..0, found.pattern);
    }
}

/// Sorts `items[first..]` and removes its repetitions.
pub(super) fn sort_and_dedup_from<T: Copy + Ord>(items: &mut Vec<T>, first: usize) {
    items[first..].sort_unstable();
    let mut kept = first;
    for index in first..items.len() {
        if kept == first || items[kept - 1] != items[index] {
            items[kept] = items[index];
            kept += 1;
        }
    }
    items.truncate(kept);
}
