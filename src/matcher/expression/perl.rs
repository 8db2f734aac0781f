//! What PCRE2 does for Perl expressions: it confirms the lines of those that are not regular, and
//! says where matches lie, since Perl prefers the first branch that matches and not the longest.
//!
//! In a list, each pattern that may match the line has a cursor at its next match, and the
//! leftmost, then longest, of those is taken. For `a|ab` and `bc+` in `abcc`, that is `a` and then
//! `bcc`. A cursor is moved only when it is the leftmost, and only to places where a DFA found that
//! a match can start. So PCRE2 works near the matches, and its search is bounded by its step limit.

use std::cmp::Reverse;
use std::ops::{ControlFlow, Range};

use super::automaton::AutomatonId;
use super::dfa::Dfas;
use super::index::Index;
use super::lines::{self, Candidate, Evidence, Line, Starts};
use super::programs::Programs;
use crate::matcher::{Match, ScanError};
use crate::os::pcre2::Scratch;
use crate::pattern::PatternId;
use crate::pattern::syntax::Node;

/// PCRE2's default, which grep keeps.
const MOST_STEPS: u32 = 10_000_000;

/// The limit for each byte of a line where the position of a match is welcome but not needed.
const OPTIONAL_STEPS_PER_BYTE: usize = 100;

/// In a longer line, an attempt from every position could take quadratic time that shows.
const SHORT_LINE_BYTES: usize = 256;

/// One pattern's way through a line.
struct Cursor {
    pattern: PatternId,
    /// The part of [`Backtracking::starts`] that is this pattern's and is not yet passed.
    starts: Range<usize>,
    /// No match starts before this.
    earliest: usize,
    /// Where the match from `earliest` ends, once PCRE2 has found it.
    end: Option<usize>,
}

/// One thread's use of the programs.
pub(super) struct Backtracking<'a> {
    index: &'a Index,
    programs: &'a Programs,
    scratch: Scratch,
    /// Where each pattern's matches can start in the line, sorted. `None` stands for anywhere.
    starts: Vec<(PatternId, Option<Starts>)>,
    cursors: Vec<Cursor>,
    /// The locale is UTF-8, and the current line is all ASCII.
    is_ascii_line: bool,
    /// By automaton, once it is known.
    risks: Vec<Option<Risk>>,
}

/// How slow it can be to try a rule from places where it does not match.
#[derive(Clone, Copy, PartialEq)]
enum Risk {
    /// Matches have a bounded length.
    None,
    OnLongLines,
    /// A repetition holds a choice, which can take exponential time.
    Always,
}

impl<'a> Backtracking<'a> {
    pub(super) fn new(index: &'a Index, programs: &'a Programs) -> Self {
        Self {
            index,
            programs,
            scratch: Scratch::default(),
            starts: Vec::new(),
            cursors: Vec::new(),
            is_ascii_line: false,
            risks: vec![None; index.automata.len()],
        }
    }

    pub(super) fn is_match(&mut self, pattern: PatternId, line: &[u8]) -> Result<bool, ScanError> {
        self.begin_line(line);
        Ok(self.search(pattern, line, 0, MOST_STEPS)?.is_some())
    }

    fn begin_line(&mut self, line: &[u8]) {
        self.is_ascii_line = self.index.semantics.is_utf8() && line.is_ascii();
    }

    /// The first match of `pattern` from `from` on.
    #[inline]
    fn search(
        &mut self,
        pattern: PatternId,
        line: &[u8],
        mut from: usize,
        most_steps: u32,
    ) -> Result<Option<Range<usize>>, ScanError> {
        let programs = self.programs;
        let program = programs.get(pattern);
        let error = |message| programs.error(pattern, message);
        let code = programs.code(pattern, self.is_ascii_line).map_err(error)?;
        while matches!(line.get(from), Some(0x80..0xC0))
            && !programs.options.charset.is_boundary(line, from)
        {
            from += 1;
        }
        let mut best: Option<Range<usize>> = None;
        for reading in lines::readings(line, programs.options.line_ends, program.names_cr) {
            if from <= reading.len()
                && let Some(found) = self
                    .scratch
                    .find(code, reading, from, most_steps)
                    .map_err(error)?
                && best
                    .as_ref()
                    .is_none_or(|best| (found.start, best.end) < (best.start, found.end))
            {
                best = Some(found.start.max(from)..found.end.max(from));
            }
        }
        Ok(best)
    }

    /// Appends the matches that are not empty, or if there are none then one that is.
    pub(super) fn find_leftmost(
        &mut self,
        line: Line,
        candidates: &[Candidate],
        dfas: &mut Dfas,
        out: &mut Vec<Match>,
    ) -> Result<(), ScanError> {
        self.open_cursors(line, candidates, dfas)?;
        let reported = out.len();
        let mut first_empty = None;
        let order = |cursor: &Cursor| (cursor.earliest, cursor.end.map(Reverse), cursor.pattern);
        while let Some(nth) = (0..self.cursors.len()).min_by_key(|&nth| order(&self.cursors[nth])) {
            let Cursor {
                pattern,
                earliest,
                end,
                ..
            } = self.cursors[nth];
            let Some(end) = end else {
                match self.search(pattern, line.bytes, earliest, MOST_STEPS)? {
                    Some(found) => {
                        self.cursors[nth].earliest = found.start;
                        self.cursors[nth].end = Some(found.end);
                    }
                    None => drop(self.cursors.swap_remove(nth)),
                }
                continue;
            };
            let found = line.place(earliest..end, pattern);
            if end > earliest {
                out.push(found);
            } else {
                first_empty.get_or_insert(found);
            }
            let from = end.max(earliest + 1);
            if from >= line.bytes.len() {
                break;
            }
            self.cursors
                .retain_mut(|cursor| cursor.advance(&self.starts, from));
        }
        if out.len() == reported {
            out.extend(first_empty.or_else(|| self.unplaced_match(line)));
        }
        Ok(())
    }

    /// Next to invalid UTF-8, PCRE2 can miss an empty match that a DFA finds. The operations must
    /// still agree on which lines match.
    fn unplaced_match(&self, line: Line) -> Option<Match> {
        let mut patterns = self.starts.iter().map(|&(pattern, _)| pattern);
        let pattern = patterns.find(|&pattern| self.programs.is_exact(pattern))?;
        Some(line.place(0..0, pattern))
    }

    /// Appends, in any order, every occurrence of each fixed string and the first match of each
    /// other pattern.
    pub(super) fn find_each(
        &mut self,
        line: Line,
        candidates: &[Candidate],
        dfas: &mut Dfas,
        out: &mut Vec<Match>,
    ) -> Result<(), ScanError> {
        self.open_cursors(line, candidates, dfas)?;
        while let Some(Cursor {
            pattern, earliest, ..
        }) = self.cursors.pop()
        {
            let mut next = if self.programs.is_exact(pattern) {
                // The line is known to match, so PCRE2 need not be waited for.
                let steps = OPTIONAL_STEPS_PER_BYTE.saturating_mul(line.bytes.len() + 100);
                let steps = steps.min(MOST_STEPS as usize) as u32;
                let found = self.search(pattern, line.bytes, earliest, steps);
                Some(found.ok().flatten().unwrap_or(0..0))
            } else {
                self.search(pattern, line.bytes, earliest, MOST_STEPS)?
            };
            while let Some(found) = next.take() {
                if !found.is_empty() && self.programs.get(pattern).is_fixed_string {
                    next = self.search(pattern, line.bytes, found.start + 1, MOST_STEPS)?;
                }
                out.push(line.place(found, pattern));
            }
        }
        Ok(())
    }

    /// Makes a cursor for each pattern whose tree matches the line.
    fn open_cursors(
        &mut self,
        line: Line,
        candidates: &[Candidate],
        dfas: &mut Dfas,
    ) -> Result<(), ScanError> {
        self.begin_line(line.bytes);
        self.starts.clear();
        for candidate in candidates {
            match candidate.evidence {
                Evidence::Span(found) => self
                    .starts
                    .push((found.pattern, Some(found.starts.within(line)))),
                Evidence::Accepted(id) => self.add_starts(id, line.bytes, true, dfas)?,
                Evidence::Unchecked(id) => self.add_starts(id, line.bytes, false, dfas)?,
            }
        }
        self.starts.sort_unstable();
        self.cursors.clear();
        let mut first = 0;
        for same_pattern in self.starts.chunk_by(|a, b| a.0 == b.0) {
            let (pattern, earliest) = same_pattern[0];
            let starts = first..first + same_pattern.len();
            first = starts.end;
            self.cursors.push(Cursor {
                pattern,
                starts,
                earliest: earliest.map_or(0, |it| it.first),
                end: None,
            });
        }
        Ok(())
    }

    /// Finding the starts takes a run over the line, which is spared where PCRE2 is sure to be
    /// quick without them.
    fn add_starts(
        &mut self,
        id: AutomatonId,
        line: &[u8],
        is_accepted: bool,
        dfas: &mut Dfas,
    ) -> Result<(), ScanError> {
        let automaton = self.index.automaton(id);
        let needs_starts = match self.risk(id) {
            Risk::None => false,
            Risk::OnLongLines => line.len() > SHORT_LINE_BYTES,
            Risk::Always => true,
        };
        let starts = &mut self.starts;
        if let [only] = &automaton.rules[..]
            && is_accepted
            && !needs_starts
        {
            starts.push((only.pattern, None));
            return Ok(());
        }
        for reading in lines::readings(line, self.index.semantics.line_ends, automaton.names_cr()) {
            if needs_starts {
                dfas.starts(id, reading, |reached| {
                    for rule in reached.rules().map(|rule| &automaton.rules[rule]) {
                        let at = Starts::only(reached.at);
                        starts.push((rule.pattern, rule.has_true_starts.then_some(at)));
                    }
                })?;
            } else {
                dfas.search(id, reading, |reached| {
                    starts.extend(
                        reached
                            .rules()
                            .map(|rule| (automaton.rules[rule].pattern, None)),
                    );
                    if automaton.rules.len() == 1 {
                        ControlFlow::Break(())
                    } else {
                        ControlFlow::Continue(())
                    }
                })?;
            }
        }
        Ok(())
    }

    fn risk(&mut self, id: AutomatonId) -> Risk {
        let automaton = self.index.automaton(id);
        let is_choice = |node: &Node| matches!(node, Node::Repeat { .. } | Node::Either(_));
        let repeats_choice = |node: &Node| {
            matches!(node, Node::Repeat { inner, max, .. }
                if *max != Some(1) && inner.find(&is_choice).is_some())
        };
        *self.risks[id.index()].get_or_insert_with(|| {
            if automaton.has(repeats_choice) {
                Risk::Always
            } else if automaton.has(|node| matches!(node, Node::Repeat { max: None, .. })) {
                Risk::OnLongLines
            } else {
                Risk::None
            }
        })
    }
}

impl Cursor {
    /// Moves on to `from`, if it is behind that. Returns false if no match can be left.
    fn advance(&mut self, starts: &[(PatternId, Option<Starts>)], from: usize) -> bool {
        if self.earliest >= from {
            return true;
        }
        self.end = None;
        while !self.starts.is_empty() {
            let next = starts[self.starts.start].1.unwrap_or(Starts::only(from));
            if next.last >= from {
                self.earliest = next.first.max(from);
                return true;
            }
            self.starts.start += 1;
        }
        false
    }
}
