//! Gathers what the list and the groups find in a block, and settles it a line at a time.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::automaton::Automaton;
use super::group::{GroupScanner, Suspect};
use super::list::{Check, List, Outcome};
use super::walker::{Line, Tools, Walker};
use super::{Expressions, lines};
use crate::matcher::{Counters, Match, ScanError, Scanner};
use crate::pattern::PatternId;

/// What one thread keeps of the automata that it has compiled for single expressions.
const MOST_SINGLES_BYTES: usize = 64 << 20;

/// An automaton.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    Group(u32),
    Single(u32),
}

/// Something known of a place. The surest sort first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Clue {
    MatchTo(usize, PatternId),
    LineMatches(Source),
    LineMayMatch(Source),
}

/// A way to find the end of a match that may start at some place.
#[derive(Clone, Copy)]
enum Lead<'t> {
    Known(usize, PatternId),
    Ask(Source, Line<'t>),
}

pub(super) struct ExpressionScanner<'a> {
    strings: Option<Box<dyn Scanner + 'a>>,
    string_hits: Vec<Match>,
    clues: Vec<(usize, Clue)>,
    automata: Automata<'a>,
}

struct Automata<'a> {
    expressions: &'a Expressions,
    groups: Vec<GroupScanner<'a>>,
    singles: HashMap<u32, Walker>,
    singles_bytes: usize,
    tools: Tools,
}

impl<'a> ExpressionScanner<'a> {
    pub(super) fn new(expressions: &'a Expressions) -> Self {
        let strings = expressions
            .list
            .as_ref()
            .and_then(|list| list.strings.as_ref());
        let groups = expressions
            .groups
            .iter()
            .map(|group| group.scanner())
            .collect();
        Self {
            strings: strings.map(|strings| strings.engine.scanner()),
            string_hits: Vec::new(),
            clues: Vec::new(),
            automata: Automata {
                expressions,
                groups,
                singles: HashMap::new(),
                singles_bytes: 0,
                tools: Tools::default(),
            },
        }
    }

    fn gather_from_list(
        &mut self,
        list: &List,
        text: &[u8],
        block: Range<usize>,
    ) -> Result<(), ScanError> {
        let suspect = |at, single| (at, Clue::LineMayMatch(Source::Single(single)));
        if let Some((strings, scanner)) = list.strings.as_ref().zip(self.strings.as_mut()) {
            self.string_hits.clear();
            scanner.find_all(text, block.clone(), &mut self.string_hits)?;
            for hit in &self.string_hits {
                self.clues
                    .extend(strings.owners(hit.pattern).filter_map(|check| match check {
                        Check::Single(single) => Some(suspect(hit.start, single)),
                        Check::Sequence { index, step } => {
                            let (pattern, steps) = &list.sequences[index as usize];
                            let (start, end) =
                                list.stepper.around(steps, step as usize, text, hit.start)?;
                            Some((start, Clue::MatchTo(end, *pattern)))
                        }
                    }));
            }
        }
        if let Some(trie) = &list.trie {
            self.automata.tools.bytes_read += block.len() as u64;
            trie.find(&list.stepper, text, block, |start, end, outcome| {
                self.clues.push(match outcome {
                    Outcome::Matches(pattern) => (start, Clue::MatchTo(end, pattern)),
                    Outcome::Single(single) => suspect(start, single),
                });
            });
        }
        Ok(())
    }
}

impl<'a> ExpressionScanner<'a> {
    /// Calls `settle` with the end and the clues of each line that has any.
    fn for_each_line(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        mut settle: impl FnMut(&mut Automata<'a>, usize, &mut [(usize, Clue)]) -> Result<(), ScanError>,
    ) -> Result<usize, ScanError> {
        let expressions = self.automata.expressions;
        let line_ends = expressions.line_ends;
        let block = lines::whole(text, starts, line_ends);
        self.clues.clear();
        if let Some(list) = &expressions.list {
            self.gather_from_list(list, text, block.clone())?;
        }
        // A lone group's clues come in order, one to a line, so each can carry its line's end.
        let is_lone = expressions.list.is_none() && expressions.groups.len() == 1;
        for (index, group) in self.automata.groups.iter_mut().enumerate() {
            let source = Source::Group(index as u32);
            group.suspects(
                text,
                block.clone(),
                &mut self.automata.tools,
                |Suspect { tail, is_certain }| {
                    let clue = if is_certain {
                        Clue::LineMatches(source)
                    } else {
                        Clue::LineMayMatch(source)
                    };
                    self.clues.push((tail.end, clue));
                },
            )?;
        }
        if !is_lone {
            self.clues.sort_unstable_by_key(|&(at, _)| at);
        }
        let mut rest = &mut self.clues[..];
        while let Some(&(at, _)) = rest.first() {
            let end = if is_lone { at } else { line_ends.end(text, at) };
            let count = rest.iter().take_while(|&&(at, _)| at <= end).count();
            let clues;
            (clues, rest) = rest.split_at_mut(count);
            settle(&mut self.automata, end, clues)?;
        }
        Ok(block.end)
    }
}

/// The surest first, and each question once.
fn distinct(clues: &mut [(usize, Clue)]) -> impl Iterator<Item = (usize, Clue)> {
    clues.sort_unstable_by_key(|&(_, clue)| clue);
    clues
        .chunk_by(|a, b| a.1 == b.1 && !matches!(a.1, Clue::MatchTo(..)))
        .map(|same| same[0])
}

impl Scanner for ExpressionScanner<'_> {
    fn find_lines(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<usize>,
    ) -> Result<usize, ScanError> {
        let line_ends = self.automata.expressions.line_ends;
        self.for_each_line(text, starts, |automata, end, clues| {
            let is_certain = !matches!(clues[0].1, Clue::LineMayMatch(_));
            if is_certain
                || automata.any(&text[line_ends.start(text, end)..end], distinct(clues))?
            {
                out.push(end);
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
        let line_ends = self.automata.expressions.line_ends;
        let mut leads = Vec::new();
        let next = self.for_each_line(text, starts, |automata, end, clues| {
            let line = line_ends.start(text, end)..end;
            automata.leftmost(text, line, distinct(clues), &mut leads, out)
        });
        lines::keep_inside(text, line_ends, out);
        next
    }

    fn find_all(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let line_ends = self.automata.expressions.line_ends;
        self.for_each_line(text, starts, |automata, end, clues| {
            let line = line_ends.start(text, end)..end;
            automata.all(text, line, distinct(clues), out)
        })
    }

    fn counters(&self) -> Counters {
        let mut counters = Counters {
            regex_bytes: self.automata.tools.bytes_read,
            ..Counters::default()
        };
        self.strings
            .iter()
            .for_each(|scanner| counters += scanner.counters());
        self.automata
            .groups
            .iter()
            .for_each(|group| counters += group.prefilter.counters());
        counters
    }
}

impl Automata<'_> {
    #[inline]
    fn with<R>(&mut self, source: Source, job: impl FnOnce(&mut Walker, &mut Tools) -> R) -> R {
        let single = match source {
            Source::Group(index) => {
                return job(&mut self.groups[index as usize].walker, &mut self.tools);
            }
            Source::Single(single) => single,
        };
        if self.singles_bytes > MOST_SINGLES_BYTES {
            self.singles.clear();
            self.singles_bytes = 0;
        }
        let Expressions {
            list,
            dialect,
            line_ends,
            ..
        } = self.expressions;
        let walker = self.singles.entry(single).or_insert_with(|| {
            let term = list
                .iter()
                .map(|list| list.singles[single as usize].clone());
            Walker::new(Arc::new(Automaton::new(
                term.collect(),
                *dialect,
                *line_ends,
            )))
        });
        self.singles_bytes -= walker.bytes();
        let result = job(walker, &mut self.tools);
        self.singles_bytes += walker.bytes();
        result
    }

    /// Runs `job` on each reading of `line`.
    #[inline]
    fn read<'t>(
        &mut self,
        source: Source,
        line: &'t [u8],
        mut job: impl FnMut(&mut Walker, Line<'t>, &mut Tools) -> Result<(), ScanError>,
    ) -> Result<(), ScanError> {
        self.with(source, |walker, tools| {
            let automaton = &walker.automaton;
            let alphabet = automaton.alphabet(line);
            lines::readings(line, automaton.line_ends, automaton.terms[0].names_cr)
                .try_for_each(|bytes| job(walker, Line { bytes, alphabet }, tools))
        })
    }

    fn any(
        &mut self,
        line: &[u8],
        clues: impl Iterator<Item = (usize, Clue)>,
    ) -> Result<bool, ScanError> {
        for (_, clue) in clues {
            let Clue::LineMayMatch(source) = clue else {
                return Ok(true);
            };
            let mut found = false;
            self.read(source, line, |walker, line, tools| {
                walker.is_match(line, tools).map(|matches| found |= matches)
            })?;
            if found {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Each matching pattern once, as an empty match at the line's start.
    fn all(
        &mut self,
        text: &[u8],
        line: Range<usize>,
        clues: impl Iterator<Item = (usize, Clue)>,
        out: &mut Vec<Match>,
    ) -> Result<(), ScanError> {
        let mut patterns = Vec::new();
        for (_, clue) in clues {
            match clue {
                Clue::MatchTo(_, pattern) => patterns.push(pattern),
                Clue::LineMatches(source) | Clue::LineMayMatch(source) => {
                    self.read(source, &text[line.clone()], |walker, line, tools| {
                        walker.patterns(line, tools, |pattern| patterns.push(pattern))
                    })?;
                }
            }
        }
        patterns.sort_unstable();
        patterns.dedup();
        out.extend(patterns.into_iter().map(|pattern| Match {
            start: line.start,
            end: line.start,
            pattern,
        }));
        Ok(())
    }

    fn leftmost<'t>(
        &mut self,
        text: &'t [u8],
        line: Range<usize>,
        clues: impl Iterator<Item = (usize, Clue)>,
        leads: &mut Vec<(usize, Lead<'t>)>,
        out: &mut Vec<Match>,
    ) -> Result<(), ScanError> {
        let base = line.start;
        leads.clear();
        for (at, clue) in clues {
            match clue {
                Clue::MatchTo(end, pattern) => {
                    leads.push((at - base, Lead::Known(end - base, pattern)))
                }
                Clue::LineMatches(source) | Clue::LineMayMatch(source) => {
                    self.read(source, &text[line.clone()], |walker, line, tools| {
                        walker.starts(line, tools, |start| {
                            leads.push((start, Lead::Ask(source, line)))
                        })
                    })?;
                }
            }
        }
        leads.sort_unstable_by_key(|&(start, _)| start);
        let (mut free_from, mut empty) = (0, None);
        for same_start in leads.chunk_by(|a, b| a.0 == b.0) {
            let start = same_start[0].0;
            if start < free_from {
                continue;
            }
            let mut best: Option<(usize, PatternId)> = None;
            for &(_, lead) in same_start {
                let found = match lead {
                    Lead::Known(end, pattern) => Some((end, pattern)),
                    Lead::Ask(source, line) => {
                        self.with(source, |walker, tools| walker.longest(line, start, tools))?
                    }
                };
                best = best
                    .into_iter()
                    .chain(found)
                    .max_by_key(|&(end, pattern)| (end, std::cmp::Reverse(pattern)));
            }
            let Some((end, pattern)) = best else { continue };
            let found = Match {
                start: base + start,
                end: base + end,
                pattern,
            };
            if end > start {
                out.push(found);
                free_from = end;
            } else {
                empty.get_or_insert(found);
            }
        }
        out.extend(empty.filter(|_| free_from == 0));
        Ok(())
    }
}
