//! Matches, and their way from the search's threads to the caller.

use std::ops::{ControlFlow, Range};

use crate::input::Label;
use crate::pattern::PatternId;
use crate::record::InputInfo;
use crate::search::{
    Detail, Failure, Formatter, Needs, Operation, Output, Selection, Sink, Summary,
};

/// Which pattern matched, and where.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Match {
    pattern: usize,
    start: u64,
    end: u64,
}

impl Match {
    /// `None` for an empty match, which is not reported.
    pub(super) fn new(pattern: PatternId, start: u64, len: usize) -> Option<Self> {
        (len > 0).then_some(Self {
            pattern: pattern.index(),
            start,
            end: start + len as u64,
        })
    }

    /// The pattern's index in the set. If several match these same bytes, it is the lowest.
    pub fn pattern(&self) -> usize {
        self.pattern
    }

    /// The offset of the first byte.
    pub fn start(&self) -> u64 {
        self.start
    }

    /// The offset just past the last byte.
    pub fn end(&self) -> u64 {
        self.end
    }

    /// From [`start`](Self::start) to [`end`](Self::end).
    pub fn range(&self) -> Range<u64> {
        self.start..self.end
    }
}

/// Makes each chunk's result a list of its matches.
pub(super) struct MatchCollector;

impl Formatter<Vec<Match>> for MatchCollector {
    fn needs(&self) -> Needs {
        Needs {
            detail: Detail::Matches,
            operation: Operation::Leftmost,
            line_numbers: false,
            hides_binary: false,
        }
    }

    fn format(&self, selection: &mut Selection<'_>, out: &mut Output<'_, Vec<Match>>) {
        selection.for_each_match(out, |found, out| {
            out.extend(Match::new(found.pattern, found.offset, found.text.len()));
        });
    }
}

pub(super) type Visit<'a> = &'a mut (dyn FnMut(Match) -> ControlFlow<()> + Send);

/// Hands the matches to the caller's closure. A search that it stops has no failure.
pub(super) struct Visitor<'a> {
    pub visit: Visit<'a>,
    pub failure: Option<Failure>,
}

impl Sink<Vec<Match>> for Visitor<'_> {
    fn commit(&mut self, _: &Label, _: &InputInfo, matches: &Vec<Match>) -> ControlFlow<()> {
        matches.iter().copied().try_for_each(&mut self.visit)
    }

    fn finish(&mut self, summary: Summary) -> ControlFlow<()> {
        self.failure = summary.failure;
        ControlFlow::Continue(())
    }
}
