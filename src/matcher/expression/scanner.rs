//! The three operations: candidates are gathered for a block, and then decided a line at a time.
//!
//! Candidates come from the prefilter, the trie and the sweeps. Gathering uses only automata, so
//! PCRE2's limits can end a scan only between two lines, with the earlier ones reported.

use std::collections::HashSet;
use std::ops::{ControlFlow, Range};

use super::Expressions;
use super::automaton::AutomatonId;
use super::dfa::Dfas;
use super::index::{Index, Outcome};
use super::leftmost::Leftmost;
use super::lines::{self, Candidate, Evidence, Goal, Line, Query};
use super::perl::Backtracking;
use super::prefilter::Prefilter;
use super::rule::Verifier;
use super::sweep::Sweeper;
use crate::matcher::{Counters, Match, ScanError, Scanner};
use crate::os::pcre2::Scratch;
use crate::pattern::PatternId;

pub(super) struct ExpressionScanner<'a> {
    index: &'a Index,
    prefilter: Prefilter<'a>,
    sweeper: Sweeper<'a>,
    candidates: Vec<Candidate>,
    decider: Decider<'a>,
}

/// Answers for one line, given its candidates.
struct Decider<'a> {
    index: &'a Index,
    dfas: Dfas<'a>,
    leftmost: Leftmost<'a>,
    /// Present if the expressions are Perl's.
    perl: Option<Backtracking<'a>>,
    scratch: Scratch,
}

impl<'a> ExpressionScanner<'a> {
    pub(super) fn new(expressions: &'a Expressions) -> Self {
        let index = &expressions.index;
        let programs = expressions.programs.as_ref();
        Self {
            index,
            prefilter: Prefilter::new(index),
            sweeper: Sweeper::new(index),
            candidates: Vec::new(),
            decider: Decider {
                index,
                dfas: Dfas::new(index),
                leftmost: Leftmost::new(index),
                perl: programs.map(|programs| Backtracking::new(index, programs)),
                scratch: Scratch::default(),
            },
        }
    }

    /// Calls `decide` with the candidates of each line that has any, in order.
    #[inline]
    fn for_each_line(
        &mut self,
        query: Query,
        starts: Range<usize>,
        mut decide: impl FnMut(&mut Decider<'a>, &mut [Candidate]) -> Result<(), ScanError>,
    ) -> Result<usize, ScanError> {
        let block = lines::whole(query.text, starts, self.index.semantics.line_ends);
        self.gather(query, block.clone())?;
        for candidates in self
            .candidates
            .chunk_by_mut(|a, b| a.line_end == b.line_end)
        {
            decide(&mut self.decider, candidates)?;
        }
        Ok(block.end)
    }

    /// Appends what `find` gives for each line, or nothing of a line on which it fails.
    #[inline]
    fn find_matches(
        &mut self,
        query: Query,
        starts: Range<usize>,
        out: &mut Vec<Match>,
        mut find: impl FnMut(
            &mut Decider<'a>,
            Line,
            &[Candidate],
            &mut Vec<Match>,
        ) -> Result<(), ScanError>,
    ) -> Result<usize, ScanError> {
        let line_ends = self.index.semantics.line_ends;
        self.for_each_line(query, starts, |decider, candidates| {
            let line = Line::ending_at(query.text, candidates[0].line_end, line_ends);
            let first = out.len();
            find(decider, line, candidates, out).inspect_err(|_| out.truncate(first))?;
            if candidates[0].line_end == query.text.len() {
                lines::keep_inside(query.text, line, &mut out[first..]);
                lines::sort_and_dedup_from(out, first);
            }
            Ok(())
        })
    }

    fn gather(&mut self, query: Query, block: Range<usize>) -> Result<(), ScanError> {
        self.candidates.clear();
        self.prefilter.scan(
            query,
            block.clone(),
            &mut self.decider.dfas,
            &mut self.candidates,
        )?;
        self.gather_by_trie(query, block.clone());
        for &id in &self.index.swept {
            self.sweeper.sweep(
                id,
                query.text,
                block.clone(),
                &mut self.decider.dfas,
                &mut self.candidates,
            )?;
        }
        // Each source gives its candidates in order, so this only merges them.
        self.candidates.sort_by_key(|candidate| candidate.line_end);
        Ok(())
    }

    fn gather_by_trie(&mut self, query: Query, block: Range<usize>) {
        let Some(trie) = &self.index.trie else {
            return;
        };
        self.decider.dfas.bytes_read += block.len() as u64;
        let line_ends = self.index.semantics.line_ends;
        let mut line_end = line_ends.end(query.text, block.start);
        let mut unchecked = HashSet::new();
        trie.find(&self.index.stepper, query.text, block, |span, outcome| {
            if span.start > line_end {
                line_end = line_ends.end(query.text, span.start);
            }
            let evidence = match outcome {
                Outcome::Matches(pattern) => Evidence::span(span, pattern),
                Outcome::MayMatch(rule) if unchecked.insert((line_end, rule)) => {
                    Evidence::Unchecked(rule)
                }
                Outcome::MayMatch(_) => return,
            };
            self.candidates.push(Candidate { line_end, evidence });
        });
    }
}

impl Scanner for ExpressionScanner<'_> {
    fn find_lines(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<usize>,
    ) -> Result<usize, ScanError> {
        let query = Query {
            text,
            goal: Goal::AnyRule,
        };
        self.for_each_line(query, starts, |decider, candidates| {
            if decider.is_selected(text, candidates)? {
                out.push(candidates[0].line_end);
            }
            Ok(())
        })
    }

    fn find_leftmost(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let query = Query {
            text,
            goal: Goal::Positions,
        };
        self.find_matches(
            query,
            starts,
            out,
            |decider, line, candidates, out| match &mut decider.perl {
                Some(perl) => perl.find_leftmost(line, candidates, &mut decider.dfas, out),
                None => decider
                    .leftmost
                    .find(line, candidates, &mut decider.dfas, out),
            },
        )
    }

    fn find_all(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let goal = if self.decider.perl.is_some() {
            Goal::Positions
        } else {
            Goal::EachRule
        };
        self.find_matches(
            Query { text, goal },
            starts,
            out,
            |decider, line, candidates, out| {
                let first = out.len();
                match &mut decider.perl {
                    Some(perl) => perl.find_each(line, candidates, &mut decider.dfas, out)?,
                    None => decider.find_patterns(line, candidates, out)?,
                }
                lines::sort_and_dedup_from(out, first);
                Ok(())
            },
        )
    }

    fn counters(&self) -> Counters {
        let mut counters = self.prefilter.counters();
        counters.regex_bytes += self.decider.dfas.bytes_read;
        counters
    }
}

impl Decider<'_> {
    /// Whether `evidence` proves by itself that the line matches.
    #[inline]
    fn is_proof(&self, evidence: Evidence) -> bool {
        match evidence {
            Evidence::Span(_) => true,
            Evidence::Accepted(id) => self.index.automaton(id).verifier().is_none(),
            Evidence::Unchecked(_) => false,
        }
    }

    #[inline]
    fn is_selected(
        &mut self,
        text: &[u8],
        candidates: &mut [Candidate],
    ) -> Result<bool, ScanError> {
        if candidates
            .iter()
            .any(|candidate| self.is_proof(candidate.evidence))
        {
            return Ok(true);
        }
        let line = Line::ending_at(text, candidates[0].line_end, self.index.semantics.line_ends);
        // A rule that reaches a limit does not matter if another one selects the line.
        let mut verdict = Ok(false);
        for candidate in candidates {
            match self.matches(candidate.evidence, line.bytes) {
                Ok(true) => return Ok(true),
                Ok(false) => {}
                Err(error) => verdict = verdict.and(Err(error)),
            }
        }
        verdict
    }

    /// Whether any rule that `evidence` is about matches `line`.
    fn matches(&mut self, evidence: Evidence, line: &[u8]) -> Result<bool, ScanError> {
        let (Evidence::Accepted(id) | Evidence::Unchecked(id)) = evidence else {
            return Ok(true);
        };
        let automaton = self.index.automaton(id);
        let readings =
            || lines::readings(line, self.index.semantics.line_ends, automaton.names_cr());
        let mut is_accepted = evidence == Evidence::Accepted(id);
        for reading in readings() {
            if !is_accepted {
                self.dfas.search(id, reading, |_| {
                    is_accepted = true;
                    ControlFlow::Break(())
                })?;
            }
        }
        let pattern = automaton.rules[0].pattern;
        match (automaton.verifier(), &mut self.perl) {
            (Some(Verifier::Perl), Some(perl)) if is_accepted => perl.is_match(pattern, line),
            (Some(Verifier::BackReferences(backtracker)), _) if is_accepted => {
                for reading in readings() {
                    let found = backtracker.is_match(reading, &mut self.scratch);
                    if found.map_err(|message| ScanError {
                        pattern: Some(pattern),
                        message,
                    })? {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
            _ => Ok(is_accepted),
        }
    }

    /// Appends an empty match at the start of `line` for each pattern that matches it, in any
    /// order and perhaps more than once.
    fn find_patterns(
        &mut self,
        line: Line,
        candidates: &[Candidate],
        out: &mut Vec<Match>,
    ) -> Result<(), ScanError> {
        let mut report = |pattern| out.push(line.place(0..0, pattern));
        for &Candidate { evidence, .. } in candidates {
            match evidence {
                Evidence::Span(found) => report(found.pattern),
                Evidence::Accepted(id) | Evidence::Unchecked(id) => {
                    match &self.index.automaton(id).rules[..] {
                        [only] if self.matches(evidence, line.bytes)? => report(only.pattern),
                        [_] => {}
                        _ => self.find_among(id, line.bytes, &mut report)?,
                    }
                }
            }
        }
        Ok(())
    }

    /// Reports the pattern of each of an automaton's rules that matches `line`.
    fn find_among(
        &mut self,
        id: AutomatonId,
        line: &[u8],
        mut report: impl FnMut(PatternId),
    ) -> Result<(), ScanError> {
        let automaton = self.index.automaton(id);
        let mut seen = vec![false; automaton.rules.len()];
        for reading in lines::readings(line, self.index.semantics.line_ends, automaton.names_cr()) {
            self.dfas.search(id, reading, |reached| {
                for rule in reached.rules() {
                    if !std::mem::replace(&mut seen[rule], true) {
                        report(automaton.rules[rule].pattern);
                    }
                }
                ControlFlow::Continue(())
            })?;
        }
        Ok(())
    }
}
