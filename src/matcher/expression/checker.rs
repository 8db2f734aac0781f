//! Checks a rule outwards from the place where its string was found.
//!
//! For `[a-z]+@[a-z]+\.com`, the string is `.com`. A DFA runs backwards from there over
//! `[a-z]+@[a-z]+`, which both decides the match and gives every place where it can start. The
//! rest of the line is never read, nor is any other rule tried.
//!
//! A run can be long, and a line can hold many strings, as with `a.*b` on `aaaa…`. So each rule
//! has a budget on each line, and past that it is run once over the whole line instead. That keeps
//! the time linear in the text for each rule.

use std::ops::{ControlFlow, Range};

use super::automaton::AutomatonId;
use super::dfa::{Dfas, Mode, Run};
use super::index::{Check, Index, Split};
use super::lines::{self, Candidate, Evidence, Goal, Query, Spans, Starts};
use super::rule::Verifier;
use crate::matcher::ScanError;

/// A check may read this many bytes without drawing on its rule's budget.
const FREE_BYTES: usize = 512;

/// What a rule has done on a line.
#[derive(Clone, Copy, Default)]
struct Progress {
    /// The line that this is about, by [`Line::serial`].
    line: u64,
    /// Bytes that its checks have read beyond [`FREE_BYTES`] each.
    spent: usize,
    /// No more checks are needed.
    is_settled: bool,
}

/// The line of the latest string.
#[derive(Default)]
struct Line {
    /// Counts the lines that had a string, over all scans.
    serial: u64,
    /// From its first string to its terminator.
    rest: Range<usize>,
    /// No more checks are needed, of any rule.
    is_settled: bool,
}

pub(super) struct Checker<'a> {
    index: &'a Index,
    line: Line,
    /// By automaton.
    progress: Vec<Progress>,
}

impl<'a> Checker<'a> {
    pub(super) fn new(index: &'a Index) -> Self {
        Self {
            index,
            line: Line::default(),
            progress: vec![Progress::default(); index.automata.len()],
        }
    }

    /// Turns to the line of which `rest` runs from the first string to the terminator.
    #[inline]
    pub(super) fn begin_line(&mut self, rest: Range<usize>) {
        self.line = Line {
            serial: self.line.serial + 1,
            rest,
            is_settled: false,
        };
    }

    /// Whether the goal is reached for this line.
    pub(super) fn is_settled(&self) -> bool {
        self.line.is_settled
    }

    /// Appends the candidates that `check` gives for the string at `hit`.
    #[inline]
    pub(super) fn check(
        &mut self,
        check: Check,
        hit: Range<usize>,
        query: Query,
        dfas: &mut Dfas,
        out: &mut Vec<Candidate>,
    ) -> Result<(), ScanError> {
        debug_assert!(self.line.rest.start <= hit.start);
        let index = self.index;
        match check {
            Check::Sequence { index: nth, step } => {
                let (pattern, steps) = &index.sequences[nth as usize];
                if let Some(span) =
                    index
                        .stepper
                        .around(steps, step as usize, query.text, hit.start)
                {
                    self.report(Evidence::span(span, *pattern), out);
                    self.line.is_settled = query.goal == Goal::AnyRule;
                }
            }
            Check::Split(nth) => {
                let split = &index.splits[nth as usize];
                if !self.progress_of(split.rule).is_settled {
                    self.check_split(split, hit, query, dfas, out)?;
                }
            }
            Check::Line(rule) => {
                if !self.progress_of(rule).is_settled {
                    self.settle(rule, Evidence::Unchecked(rule), out);
                }
            }
        }
        Ok(())
    }

    fn check_split(
        &mut self,
        split: &Split,
        hit: Range<usize>,
        Query { text, goal }: Query,
        dfas: &mut Dfas,
        out: &mut Vec<Candidate>,
    ) -> Result<(), ScanError> {
        let rule = &self.index.automaton(split.rule).rules[0];
        let line_ends = self.index.semantics.line_ends;
        let string = hit.start..if split.begins_after {
            hit.start
        } else {
            hit.end
        };
        // PCRE2 places a Perl match itself, given its start. Other verifiers need the whole line.
        let is_placed = !matches!(rule.verifier, Some(Verifier::BackReferences(_)));
        let gives_spans = goal == Goal::Positions && is_placed && rule.has_true_starts;
        let go_on_if = |is_needed: bool| {
            if is_needed {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        };
        let after_start = go_on_if(gives_spans);
        let after_end = go_on_if(gives_spans && !self.index.semantics.is_perl);
        let read_before = dfas.bytes_read;
        for text in lines::readings(&text[..self.line.rest.end], line_ends, rule.names_cr) {
            // A string holds no carriage return, so it lies within every reading.
            debug_assert!(string.end <= text.len());
            let mut outwards = Outwards {
                dfas,
                text,
                string: string.clone(),
            };
            let Some(end) = outwards.end(split, after_end)? else {
                continue;
            };
            let spans = |starts| {
                Evidence::Span(Spans {
                    starts,
                    end,
                    pattern: rule.pattern,
                })
            };
            let mut latest: Option<Starts> = None;
            outwards.starts(split, after_start, |start| {
                if !latest.as_mut().is_some_and(|it| it.try_extend(text, start))
                    && let Some(earlier) = latest.replace(Starts::only(start))
                {
                    self.report(spans(earlier), out);
                }
            })?;
            match latest {
                None => {}
                Some(starts) if gives_spans => self.report(spans(starts), out),
                Some(_) => {
                    self.settle(split.rule, Evidence::Accepted(split.rule), out);
                    self.line.is_settled = goal == Goal::AnyRule && rule.verifier.is_none();
                    return Ok(());
                }
            }
        }
        let read = (dfas.bytes_read - read_before) as usize;
        if read > FREE_BYTES {
            let budget = self.line.rest.len();
            let progress = self.progress_of(split.rule);
            progress.spent += read - FREE_BYTES;
            if progress.spent > budget {
                self.settle(split.rule, Evidence::Unchecked(split.rule), out);
            }
        }
        Ok(())
    }

    #[inline]
    fn progress_of(&mut self, rule: AutomatonId) -> &mut Progress {
        let progress = &mut self.progress[rule.index()];
        if progress.line != self.line.serial {
            *progress = Progress {
                line: self.line.serial,
                ..Progress::default()
            };
        }
        progress
    }

    /// Reports all that there is to say of `rule` on this line.
    fn settle(&mut self, rule: AutomatonId, evidence: Evidence, out: &mut Vec<Candidate>) {
        self.progress_of(rule).is_settled = true;
        self.report(evidence, out);
    }

    #[inline]
    fn report(&self, evidence: Evidence, out: &mut Vec<Candidate>) {
        out.push(Candidate {
            line_end: self.line.rest.end,
            evidence,
        });
    }
}

/// The check of a split around one occurrence of its string.
struct Outwards<'a, 'd, 't> {
    dfas: &'d mut Dfas<'a>,
    /// Up to the end of the string's line.
    text: &'t [u8],
    string: Range<usize>,
}

impl<'t> Outwards<'_, '_, 't> {
    fn run(&self, automaton: AutomatonId, from: usize) -> Run<'t> {
        Run {
            automaton,
            text: self.text,
            from,
            mode: Mode::Anchored,
        }
    }

    /// Where the factor and what follows it end, if they match. `flow` says whether to look for a
    /// later end than the first.
    #[inline]
    fn end(&mut self, split: &Split, flow: ControlFlow<()>) -> Result<Option<usize>, ScanError> {
        let string_end = self.string.end;
        if let Some(factor) = split.factor {
            let mut is_match = false;
            self.dfas
                .forward(self.run(factor, self.string.start), |reached| {
                    is_match |= reached.at == string_end;
                    ControlFlow::Continue(())
                })?;
            if !is_match {
                return Ok(None);
            }
        }
        let Some(after) = split.after else {
            return Ok(Some(string_end));
        };
        let mut end = None;
        self.dfas.forward(self.run(after, string_end), |reached| {
            end = Some(reached.at);
            flow
        })?;
        Ok(end)
    }

    /// Reports where what precedes the factor starts, if it matches. `flow` is as for `end`.
    #[inline]
    fn starts(
        &mut self,
        split: &Split,
        flow: ControlFlow<()>,
        mut report: impl FnMut(usize),
    ) -> Result<(), ScanError> {
        let Some(before) = split.before else {
            report(self.string.start);
            return Ok(());
        };
        self.dfas
            .backward(self.run(before, self.string.start), |reached| {
                report(reached.at);
                flow
            })
    }
}
