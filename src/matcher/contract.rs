//! What every engine promises: bytes in, matches out.

use std::ops::Range;

use super::Counters;
use crate::pattern::PatternId;

/// A match, as positions in the scanned text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Match {
    pub start: usize,
    pub end: usize,
    pub pattern: PatternId,
}

/// Which matches a scan reports. Every matching line gets at least one, so a
/// line whose only match is empty gets an empty one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Want {
    /// One for each matching line. `start` is anywhere in the line (its terminator
    /// included), `end` is its terminator or the end of the text, and `pattern` is arbitrary.
    Lines,
    /// What `grep -o` prints: leftmost, then longest, never overlapping; then the earliest pattern.
    Leftmost,
    /// Every occurrence of every fixed string; for expressions, at least one
    /// match for each expression that matches a line.
    All,
}

/// A pattern that is never reported because an earlier one always matches in the same places.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Repeat {
    pub original: PatternId,
    pub repeat: PatternId,
}

/// A search that could not decide whether a line matches.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct ScanError(pub String);

/// Compiled patterns, shared by all threads.
pub(crate) trait Matcher: Send + Sync {
    fn scanner(&self) -> Box<dyn Scanner + '_>;

    /// The most bytes that deciding a match reads from its start on, if that is
    /// bounded and scans may start and stop inside a line. `None` asks for whole lines.
    fn reach(&self) -> Option<usize>;

    /// In any order. Every pattern spelled like an earlier one is here, and no original is itself a repeat.
    fn repeats(&self) -> Vec<Repeat>;

    /// What was built and why, a line for each part, for `--stats`.
    fn describe(&self) -> Vec<String>;
}

/// One thread's working state for a [`Matcher`].
pub(crate) trait Scanner {
    /// Appends the matches that start in `starts` to `out`, by start and then by end.
    ///
    /// The rest of `text` is context, and its two ends count as line ends. `starts` is
    /// not empty, and begins a line if the matcher has no [reach](Matcher::reach).
    /// Returns where the next scan begins: `starts.end`, or later (up to `text.len()`)
    /// if a reported match or a line that was dealt with whole runs past it.
    fn scan(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        want: Want,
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
