//! The leftmost-longest matches in a line, for basic and extended expressions.
//!
//! First come the places where a match can start. A check around a string has given them already,
//! with their ends. For any other rule, one run of its DFA backwards over the line finds them all.
//! Then the leftmost start is taken, and a run forwards from it finds the longest match. For
//! `b+|bc` in `abbc`, the starts are 1 and 2; the match at 1 is `bb`, which passes over 2.
//!
//! No run begins where no match does, so the time is linear in the line for each rule.

use std::cmp::Reverse;
use std::ops::ControlFlow;

use super::automaton::AutomatonId;
use super::dfa::{Dfas, Mode, Run};
use super::index::Index;
use super::lines::{self, Candidate, Evidence, Line, Starts};
use super::rule::Verifier;
use crate::matcher::{Match, ScanError};
use crate::os::pcre2::Scratch;
use crate::pattern::PatternId;

/// Places in the line where a match may start.
#[derive(Clone, Copy)]
struct Start {
    at: Starts,
    end: End,
}

#[derive(Clone, Copy)]
enum End {
    Known(Ending),
    /// Run this automaton, on the line up to this length.
    Unknown(AutomatonId, usize),
}

/// How a match ends. Of two from the same start, the greater is preferred.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Ending {
    at: usize,
    pattern: Reverse<PatternId>,
}

pub(super) struct Leftmost<'a> {
    index: &'a Index,
    starts: Vec<Start>,
    /// Those of `starts` that reach the position at hand.
    open: Vec<Start>,
    scratch: Scratch,
}

impl<'a> Leftmost<'a> {
    pub(super) fn new(index: &'a Index) -> Self {
        Self {
            index,
            starts: Vec::new(),
            open: Vec::new(),
            scratch: Scratch::default(),
        }
    }

    /// Appends the matches that are not empty, or if there are none then the first that is.
    pub(super) fn find(
        &mut self,
        line: Line,
        candidates: &[Candidate],
        dfas: &mut Dfas,
        out: &mut Vec<Match>,
    ) -> Result<(), ScanError> {
        if let [only] = candidates
            && let Evidence::Span(spans) = only.evidence
        {
            out.push(Match {
                start: spans.starts.first,
                end: spans.end,
                pattern: spans.pattern,
            });
            return Ok(());
        }
        self.gather_starts(line, candidates, dfas)?;
        dfas.forget_checkpoints();
        self.open.clear();
        let (reported, mut first_empty) = (out.len(), None);
        let (mut later, mut from) = (&self.starts[..], 0);
        loop {
            self.open.retain(|it| it.at.last >= from);
            let start = match later.first() {
                _ if !self.open.is_empty() => from,
                Some(next) => next.at.first.max(from),
                None => break,
            };
            while let Some(next) = later.first().filter(|it| it.at.first <= start) {
                self.open.extend((next.at.last >= start).then_some(next));
                later = &later[1..];
            }
            from = start + 1;
            let mut best = None;
            for found in self
                .open
                .iter()
                .filter(|it| it.at.contains(line.bytes, start))
            {
                best = best.max(match found.end {
                    End::Known(ending) => Some(ending),
                    End::Unknown(automaton, length) => {
                        let text = &line.bytes[..length];
                        let run = Run {
                            automaton,
                            text,
                            from: start,
                            mode: Mode::Munch,
                        };
                        longest(self.index, run, dfas, &mut self.scratch)?
                    }
                });
            }
            let Some(Ending { at: end, pattern }) = best else {
                continue;
            };
            let found = line.place(start..end, pattern.0);
            if end > start {
                out.push(found);
                from = end;
            } else {
                first_empty.get_or_insert(found);
            }
        }
        out.extend(first_empty.filter(|_| out.len() == reported));
        Ok(())
    }

    fn gather_starts(
        &mut self,
        line: Line,
        candidates: &[Candidate],
        dfas: &mut Dfas,
    ) -> Result<(), ScanError> {
        let starts = &mut self.starts;
        starts.clear();
        for candidate in candidates {
            let id = match candidate.evidence {
                Evidence::Accepted(id) | Evidence::Unchecked(id) => id,
                Evidence::Span(found) => {
                    let ending = Ending {
                        at: found.end - line.start,
                        pattern: Reverse(found.pattern),
                    };
                    starts.push(Start {
                        at: found.starts.within(line),
                        end: End::Known(ending),
                    });
                    continue;
                }
            };
            let automaton = self.index.automaton(id);
            let line_ends = self.index.semantics.line_ends;
            for reading in lines::readings(line.bytes, line_ends, automaton.names_cr()) {
                let end = End::Unknown(id, reading.len());
                if automaton.is_anchored {
                    let at = Starts::only(0);
                    starts.push(Start { at, end });
                } else {
                    dfas.starts(id, reading, |reached| {
                        starts.push(Start {
                            at: Starts::only(reached.at),
                            end,
                        })
                    })?;
                }
            }
        }
        starts.sort_unstable_by_key(|start| start.at.first);
        Ok(())
    }
}

/// The end of the longest match that `run` finds, and the first pattern that has it.
fn longest(
    index: &Index,
    run: Run,
    dfas: &mut Dfas,
    scratch: &mut Scratch,
) -> Result<Option<Ending>, ScanError> {
    let automaton = index.automaton(run.automaton);
    let ending = |at: usize, rule: usize| Ending {
        at,
        pattern: Reverse(automaton.rules[rule].pattern),
    };
    if let Some(Verifier::BackReferences(backtracker)) = automaton.verifier() {
        // The next run may begin before the last of these ends, if PCRE2 refuses that one.
        let run = Run {
            mode: Mode::Anchored,
            ..run
        };
        let mut ends = Vec::new();
        dfas.forward(run, |reached| {
            if ends.last() < Some(&reached.at) {
                ends.push(reached.at);
            }
            ControlFlow::Continue(())
        })?;
        let end = backtracker.longest(run.text, run.from, &ends, scratch);
        let end = end.map_err(|message| ScanError {
            pattern: Some(automaton.rules[0].pattern),
            message,
        })?;
        return Ok(end.map(|end| ending(end, 0)));
    }
    let is_alone = automaton.rules.len() == 1;
    let mut last = None;
    dfas.forward(run, |reached| {
        let rule = if is_alone {
            None
        } else {
            reached.rules().min()
        };
        last = Some((reached.at, rule.unwrap_or(0)));
        ControlFlow::Continue(())
    })?;
    Ok(last.map(|(at, rule)| ending(at, rule)))
}
