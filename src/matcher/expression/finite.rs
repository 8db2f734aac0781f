//! Expressions that are only sets of fixed strings, such as `a\.b` or `gr[ae]y|black`.

use std::ops::Range;
use std::sync::Arc;

use super::lines::sort_and_dedup_from;
use super::{BATCH, Distinct, FEW};
use crate::matcher::{
    Counters, Duplicate, Match, MatchOptions, Matcher, ScanError, Scanner, literal,
};
use crate::pattern::syntax::{Dialect, parse, required};
use crate::pattern::{PatternId, Patterns};
use crate::workers::Workers;

/// An engine for fixed strings, and what each string stands for, though it reports only the first of equal ones.
pub(super) struct Owned<T> {
    pub engine: Box<dyn Matcher>,
    owners: Vec<T>,
    /// For each string, another that equals it, or zero.
    next_equal: Vec<u32>,
}

impl<T: Copy> Owned<T> {
    pub(super) fn new(engine: Box<dyn Matcher>, owners: Vec<T>) -> Self {
        let mut next_equal = vec![0; owners.len()];
        for Duplicate {
            original,
            duplicate,
        } in engine.duplicates()
        {
            next_equal[duplicate.index()] =
                std::mem::replace(&mut next_equal[original.index()], duplicate.0);
        }
        Self {
            engine,
            owners,
            next_equal,
        }
    }

    pub(super) fn owners(&self, string: PatternId) -> impl Iterator<Item = T> {
        let next = |&index: &usize| Some(self.next_equal[index] as usize).filter(|&next| next != 0);
        std::iter::successors(Some(string.index()), next).map(|index| self.owners[index])
    }
}

pub(super) struct Finite {
    strings: Owned<PatternId>,
    duplicates: Vec<Duplicate>,
}

impl Finite {
    /// `None` unless every pattern is such a set, with nothing to remark on.
    pub(super) fn new(
        patterns: &Patterns,
        distinct: &Distinct,
        dialect: Dialect,
        options: &MatchOptions,
        workers: &Workers,
    ) -> Option<Self> {
        let expand = |ids: &[PatternId]| {
            let (mut strings, mut owners) = (Patterns::default(), Vec::new());
            for &id in ids {
                let expression = parse(patterns.get(id), dialect).ok()?;
                let all = required::exact(&expression.root, dialect.charset)?;
                // A range may hold a line end, which is no part of a line.
                let is_line_end = |byte: &u8| [b'\r', options.line_ends.terminator].contains(byte);
                if !expression.leading_operators.is_empty() || all.iter().flatten().any(is_line_end)
                {
                    return None;
                }
                all.iter().for_each(|string| strings.push(string));
                owners.resize(strings.len(), id);
            }
            Some((strings, owners))
        };
        // Most lists that fail do so at once, and need no threads to find that out.
        if distinct.ids.len() > BATCH {
            expand(&distinct.ids[..FEW])?;
        }
        let batches: Vec<_> = workers
            .map(distinct.ids.chunks(BATCH), expand)
            .into_iter()
            .collect::<Option<_>>()?;
        let strings: Patterns = batches
            .iter()
            .flat_map(|(strings, _)| strings.iter().map(|(_, string)| string))
            .collect();
        let owners = batches.into_iter().flat_map(|(_, owners)| owners).collect();
        let engine = (strings.len() <= Patterns::MOST)
            .then(|| literal::build(&Arc::new(strings), options, workers))?;
        Some(Self {
            strings: Owned::new(engine, owners),
            duplicates: distinct.duplicates.clone(),
        })
    }
}

impl Matcher for Finite {
    fn scanner(&self) -> Box<dyn Scanner + '_> {
        Box::new(FiniteScanner {
            strings: &self.strings,
            scanner: self.strings.engine.scanner(),
            found: Vec::new(),
        })
    }

    fn reach(&self) -> Option<usize> {
        self.strings.engine.reach()
    }

    fn duplicates(&self) -> Vec<Duplicate> {
        self.duplicates.clone()
    }

    fn describe(&self) -> Vec<String> {
        let mut parts = vec![format!(
            "expressions written out as fixed strings: {}",
            self.strings.owners.len()
        )];
        parts.extend(self.strings.engine.describe());
        parts
    }
}

struct FiniteScanner<'a> {
    strings: &'a Owned<PatternId>,
    scanner: Box<dyn Scanner + 'a>,
    found: Vec<Match>,
}

impl Scanner for FiniteScanner<'_> {
    fn find_lines(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<usize>,
    ) -> Result<usize, ScanError> {
        self.scanner.find_lines(text, starts, out)
    }

    fn find_leftmost(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let first = out.len();
        let next = self.scanner.find_leftmost(text, starts, out);
        for found in &mut out[first..] {
            found.pattern = self.strings.owners[found.pattern.index()];
        }
        next
    }

    fn find_all(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        self.found.clear();
        let next = self.scanner.find_all(text, starts, &mut self.found)?;
        for same_span in self
            .found
            .chunk_by(|a, b| (a.start, a.end) == (b.start, b.end))
        {
            let first = out.len();
            for &found in same_span {
                let owners = self.strings.owners(found.pattern);
                out.extend(owners.map(|pattern| Match { pattern, ..found }));
            }
            // One expression can spell the same string twice, as `ab|a[b]` does.
            sort_and_dedup_from(out, first);
        }
        Ok(next)
    }

    fn counters(&self) -> Counters {
        self.scanner.counters()
    }
}
