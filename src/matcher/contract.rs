//! What every engine promises: lines in, matches out. `tests.rs` holds each engine to it.

use std::ops::Range;

use super::Counters;
use crate::pattern::PatternId;
use crate::text::LineEnds;

/// A match, as positions in the scanned text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Match {
    pub start: usize,
    pub end: usize,
    pub pattern: PatternId,
}

/// A pattern that is never reported because an earlier one always matches in the same places.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Duplicate {
    pub original: PatternId,
    pub duplicate: PatternId,
}

impl Duplicate {
    /// The duplicates of `original` in a sorted list.
    #[inline]
    pub(crate) fn of(sorted: &[Self], original: PatternId) -> impl Iterator<Item = PatternId> {
        let from = &sorted[sorted.partition_point(|it| it.original < original)..];
        let own = from.iter().take_while(move |it| it.original == original);
        own.map(|it| it.duplicate)
    }
}

/// Keeps only each pattern's first match in each line.
#[derive(Default)]
pub(super) struct OncePerLine {
    /// Where each pattern's last match was put. An entry is checked before it is believed.
    places: Vec<usize>,
    /// Where the current line's matches start in the output.
    first: usize,
    next_line: usize,
}

impl OncePerLine {
    /// To be called before the first match of a scan.
    pub(super) fn restart(&mut self) {
        self.next_line = 0;
    }

    /// Matches must come in the order of their lines.
    #[inline]
    pub(super) fn push(&mut self, found: Match, text: &[u8], ends: LineEnds, out: &mut Vec<Match>) {
        if found.start >= self.next_line {
            (self.first, self.next_line) = (out.len(), ends.end(text, found.start) + 1);
        }
        let index = found.pattern.index();
        if index >= self.places.len() {
            self.places.resize(index + 1, 0);
        }
        let place = &mut self.places[index];
        let earlier = out[self.first..].get(*place);
        if earlier.is_none_or(|it| it.pattern != found.pattern) {
            *place = out.len() - self.first;
            out.push(found);
        }
    }
}

/// A search that could not decide whether a line matches.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct ScanError {
    /// The pattern at fault, if it is one in particular.
    pub pattern: Option<PatternId>,
    pub message: String,
}

/// Compiled patterns, shared by all threads.
pub(crate) trait Matcher: Send + Sync {
    fn scanner(&self) -> Box<dyn Scanner + '_>;

    /// The most bytes that deciding a match reads from its start on, if that is
    /// bounded and scans may start and stop inside a line. `None` asks for whole lines.
    fn reach(&self) -> Option<usize>;

    /// In any order. Every pattern spelled like an earlier one is here, and no original is itself a
    /// repeat.
    fn duplicates(&self) -> Vec<Duplicate>;

    /// What was built and why, a line for each part, for `--stats`.
    fn describe(&self) -> Vec<String>;

    /// A scanner for reports that ask only which patterns a line has. Its [`Scanner::find_all`] may
    /// leave out all but one match of a pattern in a line. A match may also name a *group* of
    /// patterns that all match there, by an identifier past those of the patterns.
    fn scanner_of_patterns(&self) -> Box<dyn Scanner + '_> {
        self.scanner()
    }

    /// Visits patterns and groups that together stand for the same patterns as `ids`, such that no
    /// pattern is under two different ones.
    fn separate_groups(&self, ids: &[PatternId], visit: &mut dyn FnMut(PatternId)) {
        ids.iter().copied().for_each(visit);
    }

    /// Adds the count of each group to those of its patterns. Counts are indexed by identifier.
    fn spread_groups(&self, _counts: &mut [u64]) {}
}

/// One thread's working state for a [`Matcher`].
///
/// The three operations share these rules:
///
/// - They look for matches that start in `starts`, and append to `out`. The rest of `text` is
///   context, and its two ends count as line ends.
/// - `starts` is not empty. It begins a line if the matcher has no [reach](Matcher::reach).
/// - They return where the next scan begins. That is `starts.end`, or later (up to `text.len()`) if
///   a reported match, or a line that was dealt with whole, runs past it.
/// - They agree on which lines match. So a line whose only match is empty gets an empty [`Match`].
/// - After an error, what is in `out` is right and covers whole lines.
pub(crate) trait Scanner: Send {
    /// Appends the end of each line that has a match, once and in order. A line's end is the
    /// position of its terminator, or `text.len()` if it has none.
    fn find_lines(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<usize>,
    ) -> Result<usize, ScanError>;

    /// Appends what `grep -o` prints: the leftmost match, the longest of those that start there,
    /// and the same again from its end. Of patterns that match the same bytes, the earliest is
    /// named. A Perl expression's own match is the one that its syntax prefers.
    fn find_leftmost(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError>;

    /// If all patterns are fixed strings, appends every occurrence of each, sorted and without
    /// repetition. Otherwise each pattern gets at least one match on each line that it matches, in
    /// order of their starts. Where its position was not needed to decide that, the match is an
    /// empty one at the start of the line.
    fn find_all(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError>;

    /// Asks later scans to count line terminators as they go, if they can do that for nothing.
    fn tally_terminators(&mut self) {}

    /// How many there were in the last scan's `starts`, if it counted them.
    fn terminators(&self) -> Option<u64> {
        None
    }

    /// The work done since this scanner was made.
    fn counters(&self) -> Counters;
}
