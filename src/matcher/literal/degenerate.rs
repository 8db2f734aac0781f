//! Patterns that need no search: the empty one, and those that hold a line terminator and so never match.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::members::extremes;
use crate::matcher::{
    Boundary, Counters, Duplicate, Match, MatchOptions, Matcher, ScanError, Scanner, Want,
};
use crate::pattern::{PatternId, Patterns};
use crate::simd::count_byte;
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
                found: Vec::new(),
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
    found: Vec<Match>,
}

impl EmptyScanner<'_> {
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
    fn scan(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        want: Want,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let line_ends = self.options.line_ends;
        let end = text.len().min(line_ends.end(text, starts.end - 1) + 1);
        self.found.clear();
        let mut at = if want == Want::Lines && self.options.boundary == Boundary::None {
            end
        } else {
            starts.start
        };
        while at < end {
            at = self.others.scan(text, at..end, want, &mut self.found)?;
        }
        let (mut start, mut others) = (starts.start, self.found.as_slice());
        while start < end {
            let line_end = line_ends.end(text, start);
            let on_line = others
                .iter()
                .take_while(|found| found.start <= line_end)
                .count();
            let first = out.len();
            out.extend(others.split_off(..on_line).unwrap_or_default());
            if let Some(at) = (on_line == 0 || want == Want::All)
                .then(|| self.place_in(text, start..line_end))
                .flatten()
            {
                out.push(Match {
                    start: at,
                    end: if want == Want::Lines { line_end } else { at },
                    pattern: self.empty,
                });
                out[first..].sort();
            }
            start = line_end + 1;
        }
        Ok(end)
    }

    fn counters(&self) -> Counters {
        self.others.counters()
    }
}
