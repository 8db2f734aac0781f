//! Patterns that need no search: the empty one, and those that hold a line terminator and so never
//! match.
//!
//! The empty pattern matches once on each line that has a place for it: any line, or with `-x` an
//! empty one, or with `-w` one with a place that has no word character on either side.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::members::extremes;
use super::output::Output;
use crate::matcher::{
    Boundary, Counters, Duplicate, Match, MatchOptions, Matcher, ScanError, Scanner,
};
use crate::pattern::{PatternId, Patterns};
use crate::simd::count_byte;
use crate::text::LineEnds;
use crate::workers::{Workers, batches};

const COUNTED_BYTES: usize = 8 << 20;

/// Wraps the engine that `build_engine` makes, if the list has such patterns.
pub(super) fn build(
    patterns: &Arc<Patterns>,
    options: &MatchOptions,
    workers: &Workers,
    build_engine: impl FnOnce(&Arc<Patterns>) -> Box<dyn Matcher>,
) -> Box<dyn Matcher> {
    let (terminator, arena) = (options.line_ends.terminator, patterns.arena());
    let count = |batch: Range<usize>| count_byte(options.isa, &arena[batch], terminator);
    let separators = if terminator == b'\n' {
        patterns.len()
    } else {
        0
    };
    let has_terminator = !options.raw
        && workers
            .map(batches(arena.len(), COUNTED_BYTES), count)
            .into_iter()
            .sum::<usize>()
            > separators;
    if !has_terminator && (patterns.len() == 0 || extremes(patterns, workers).0 > 0) {
        return build_engine(patterns);
    }

    let is_impossible = |pattern: &[u8]| has_terminator && pattern.contains(&terminator);
    let (mut originals, mut duplicates) = (HashMap::new(), Vec::new());
    for (id, pattern) in patterns
        .iter()
        .filter(|(_, pattern)| pattern.is_empty() || is_impossible(pattern))
    {
        let original = *originals.entry(pattern).or_insert(id);
        duplicates.extend((original != id).then_some(Duplicate {
            original,
            duplicate: id,
        }));
    }
    let searchable = || {
        patterns
            .iter()
            .map(|(_, pattern)| if is_impossible(pattern) { &[] } else { pattern })
            .collect()
    };
    let engine = if has_terminator {
        build_engine(&Arc::new(searchable()))
    } else {
        build_engine(patterns)
    };
    let empty = originals
        .get([].as_slice())
        .copied()
        .filter(|_| !options.raw);
    Box::new(Degenerate {
        engine,
        options: *options,
        empty,
        duplicates,
    })
}

struct Degenerate {
    engine: Box<dyn Matcher>,
    options: MatchOptions,
    empty: Option<PatternId>,
    duplicates: Vec<Duplicate>,
}

impl Matcher for Degenerate {
    fn scanner(&self) -> Box<dyn Scanner + '_> {
        let others = self.engine.scanner();
        match self.empty {
            Some(empty) => Box::new(EmptyScanner {
                options: &self.options,
                empty,
                others,
            }),
            None => others,
        }
    }

    fn reach(&self) -> Option<usize> {
        self.engine.reach().filter(|_| self.empty.is_none())
    }

    fn duplicates(&self) -> Vec<Duplicate> {
        [self.engine.duplicates(), self.duplicates.clone()].concat()
    }

    fn describe(&self) -> Vec<String> {
        self.engine.describe()
    }
}

struct EmptyScanner<'a> {
    options: &'a MatchOptions,
    empty: PatternId,
    others: Box<dyn Scanner + 'a>,
}

/// The lines that have a byte in `starts`, without terminators, and where the last is over.
fn lines_in(
    line_ends: LineEnds,
    text: &[u8],
    starts: Range<usize>,
) -> (impl Iterator<Item = Range<usize>>, usize) {
    debug_assert!(line_ends.is_start(text, starts.start));
    let end = text.len().min(line_ends.end(text, starts.end - 1) + 1);
    let line_at = move |start: usize| (start < end).then(|| start..line_ends.end(text, start));
    let lines = std::iter::successors(line_at(starts.start), move |line| line_at(line.end + 1));
    (lines, end)
}

impl EmptyScanner<'_> {
    /// Has the other patterns' engine go through all of `starts`.
    fn find_others(
        &mut self,
        text: &[u8],
        mut starts: Range<usize>,
        mut output: Output<'_>,
    ) -> Result<(), ScanError> {
        while !starts.is_empty() {
            starts.start = output.fill_from(&mut *self.others, text, starts.clone())?;
        }
        Ok(())
    }

    fn empty_match(&self, text: &[u8], line: Range<usize>) -> Option<Match> {
        self.place_in(text, line).map(|at| Match {
            start: at,
            end: at,
            pattern: self.empty,
        })
    }

    /// The first place in a line where the empty pattern has the surroundings asked for.
    fn place_in(&self, text: &[u8], line: Range<usize>) -> Option<usize> {
        let options = self.options;
        let ends_in_cr = options.line_ends.crlf && text[line.clone()].ends_with(b"\r");
        let last = if options.boundary == Boundary::Word {
            line.end - usize::from(ends_in_cr)
        } else {
            line.start
        };
        (line.start..=last)
            .find(|&at| options.bounds(text, at, at) && options.charset.is_boundary(text, at))
    }
}

impl Scanner for EmptyScanner<'_> {
    fn find_lines(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<usize>,
    ) -> Result<usize, ScanError> {
        let (lines, end) = lines_in(self.options.line_ends, text, starts.clone());
        let mut others = Vec::new();
        // Without a boundary the empty pattern selects every line by itself.
        if self.options.boundary != Boundary::None {
            self.find_others(text, starts.start..end, Output::LineEnds(&mut others))?;
        }
        let mut others = others.into_iter().peekable();
        for line in lines {
            if others.next_if_eq(&line.end).is_some() || self.place_in(text, line.clone()).is_some()
            {
                out.push(line.end);
            }
        }
        Ok(end)
    }

    fn find_leftmost(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let (lines, end) = lines_in(self.options.line_ends, text, starts.clone());
        let mut others = Vec::new();
        self.find_others(text, starts.start..end, Output::Leftmost(&mut others))?;
        let mut others = others.as_slice();
        for line in lines {
            let on_line = others
                .iter()
                .take_while(|found| found.start <= line.end)
                .count();
            match others.split_off(..on_line).unwrap_or_default() {
                [] => out.extend(self.empty_match(text, line)),
                found => out.extend(found),
            }
        }
        Ok(end)
    }

    fn find_all(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let (lines, end) = lines_in(self.options.line_ends, text, starts.clone());
        let first = out.len();
        self.find_others(text, starts.start..end, Output::All(out))?;
        out.extend(lines.filter_map(|line| self.empty_match(text, line)));
        out[first..].sort();
        Ok(end)
    }

    fn counters(&self) -> Counters {
        self.others.counters()
    }
}
