//! Expressions that share one automaton, and the search for the lines they may match.

use std::ops::Range;
use std::sync::Arc;

use super::automaton::{Automaton, Direction, Form};
use super::prefilter::{self, Prefilter};
use super::sweep::Sweep;
use super::walker::{Tools, Walker};
use super::{Term, lines};
use crate::matcher::{MatchOptions, Matcher, ScanError};
use crate::pattern::syntax::{Alphabet, Dialect, required};
use crate::workers::Workers;

pub(super) struct Group {
    automaton: Arc<Automaton>,
    required: Option<Box<dyn Matcher>>,
}

impl Group {
    /// As few groups as can hold `terms`.
    pub(super) fn gather(
        terms: Vec<Term>,
        dialect: Dialect,
        options: &MatchOptions,
        workers: &Workers,
    ) -> Vec<Self> {
        let (backtracking, regular): (Vec<_>, Vec<_>) = terms
            .into_iter()
            .partition(|term| term.backtracker.is_some());
        let (with_cr, without_cr) = regular.into_iter().partition(|term| term.names_cr);
        let groups = [without_cr, with_cr]
            .into_iter()
            .chain(backtracking.into_iter().map(|term| vec![term]));
        let group = |terms: Vec<Term>| {
            let strings =
                required::best_of_each(terms.iter().map(|term| &term.root), dialect.charset);
            let automaton = Arc::new(Automaton::new(terms, dialect, options.line_ends));
            Self {
                automaton,
                required: prefilter::build(strings, options, workers),
            }
        };
        groups
            .filter(|terms| !terms.is_empty())
            .map(group)
            .collect()
    }

    pub(super) fn describe(&self) -> Vec<String> {
        let terms = &self.automaton.terms;
        let engine = if terms[0].backtracker.is_some() {
            "a lazy DFA and then PCRE2"
        } else {
            "a lazy DFA"
        };
        let lines = if self.required.is_some() {
            "the lines that hold a required string"
        } else {
            "every line"
        };
        let mut parts = vec![format!(
            "expressions: {} through {engine}, on {lines}",
            terms.len()
        )];
        parts.extend(self.required.iter().flat_map(|engine| engine.describe()));
        parts
    }

    pub(super) fn scanner(&self) -> GroupScanner<'_> {
        GroupScanner {
            walker: Walker::new(Arc::clone(&self.automaton)),
            prefilter: Prefilter::new(self.required.as_deref(), self.automaton.line_ends),
            sweep: Sweep::default(),
        }
    }
}

/// A line that may match.
pub(super) struct Suspect {
    /// From some place in the line to its terminator.
    pub tail: Range<usize>,
    pub is_certain: bool,
}

pub(super) struct GroupScanner<'a> {
    pub walker: Walker,
    pub prefilter: Prefilter<'a>,
    sweep: Sweep,
}

impl GroupScanner<'_> {
    /// Reports, in order, all the lines of `block` that match and perhaps others.
    pub(super) fn suspects(
        &mut self,
        text: &[u8],
        block: Range<usize>,
        tools: &mut Tools,
        mut report: impl FnMut(Suspect),
    ) -> Result<(), ScanError> {
        let doubtful = |tail| Suspect {
            tail,
            is_certain: false,
        };
        if let Some(lines) = self.prefilter.lines(text, block.clone())? {
            lines.map(doubtful).for_each(report);
            return Ok(());
        }
        let automaton = &self.walker.automaton;
        let (line_ends, needs_spelling) = (automaton.line_ends, automaton.needs_spelling);
        let is_exact = automaton.terms[0].backtracker.is_none();
        let bytes = &text[block.clone()];
        // Where lines must be spelled, the sweep has to look for them all along.
        let anchored = automaton.is_anchored && !needs_spelling;
        // A sweep knows no line end but the terminator.
        let by_line =
            line_ends.crlf && automaton.asserts_line_end && memchr::memchr(b'\r', bytes).is_some();
        let swept = block.start..if by_line {
            block.start
        } else {
            line_ends.start(text, block.end)
        };
        if !swept.is_empty() {
            let alphabet = if needs_spelling {
                Alphabet::Ascii
            } else {
                automaton.alphabet(bytes)
            };
            let mut machine = self.walker.machine(Form(alphabet, Direction::Forward))?;
            tools.bytes_read += swept.len() as u64;
            for tail in self
                .sweep
                .run(&mut machine, text, swept.clone(), line_ends, anchored)
            {
                let around = &text[tail.start.saturating_sub(1)..=tail.start];
                let took_cr = line_ends.crlf && tail.is_empty() && around[0] == b'\r';
                report(Suspect {
                    tail,
                    is_certain: is_exact && !took_cr && (!needs_spelling || around.is_ascii()),
                });
            }
        }
        lines::each(text, swept.end..block.end, line_ends)
            .map(doubtful)
            .for_each(report);
        Ok(())
    }
}
