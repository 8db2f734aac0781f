//! Expressions that are only sets of fixed strings, such as `a\.b` or `gr[ae]y|black`.
//!
//! They are written out, here as `a.b`, `gray`, `grey` and `black`, and an engine for fixed
//! strings does all the work. Each match is then named after the expression that its string came
//! from. Strings keep the order of their expressions, so the earliest still wins a tie.

use std::ops::Range;
use std::sync::Arc;

use super::lines::sort_and_dedup_from;
use super::{Distinct, FEW, rule};
use crate::matcher::{
    Counters, Duplicate, Match, MatchOptions, Matcher, ScanError, Scanner, literal,
};
use crate::pattern::syntax::{Dialect, literals, parse};
use crate::pattern::{PatternId, Patterns};
use crate::workers::Workers;

/// An engine for fixed strings, with a label for each string.
pub(super) struct Labelled<T> {
    pub engine: Box<dyn Matcher>,
    labels: Vec<T>,
    /// For each string, another that equals it, or zero. The engine reports only the first.
    next_equal: Vec<u32>,
}

impl<T: Copy> Labelled<T> {
    pub(super) fn new(
        strings: Patterns,
        labels: Vec<T>,
        options: &MatchOptions,
        workers: &Workers,
    ) -> Self {
        debug_assert_eq!(strings.len(), labels.len());
        let engine = literal::build(&Arc::new(strings), options, workers);
        let mut next_equal = vec![0; labels.len()];
        for Duplicate {
            original,
            duplicate,
        } in engine.duplicates()
        {
            next_equal[duplicate.index()] = next_equal[original.index()];
            next_equal[original.index()] = duplicate.0;
        }
        Self {
            engine,
            labels,
            next_equal,
        }
    }

    /// The labels of `string` and of all that equal it.
    pub(super) fn labels(&self, string: PatternId) -> impl Iterator<Item = T> {
        let next = |&index: &usize| Some(self.next_equal[index] as usize).filter(|&next| next != 0);
        std::iter::successors(Some(string.index()), next).map(|index| self.labels[index])
    }
}

pub(super) struct Finite {
    strings: Labelled<PatternId>,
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
            let mut strings = Patterns::default();
            let mut labels = Vec::new();
            for &id in ids {
                let expression = parse(patterns.get(id), dialect).ok()?;
                if !expression.leading_operators.is_empty() {
                    return None;
                }
                for string in literals::exact(&expression.root, rule::target(options))? {
                    strings.push(&string);
                    labels.push(id);
                }
            }
            Some((strings, labels))
        };
        let batches = rule::batches(patterns, &distinct.ids);
        // Most lists that fail do so at once, and need no threads to find that out.
        if batches.len() > 1 {
            expand(&distinct.ids[..FEW.min(distinct.ids.len())])?;
        }
        let mut strings = Patterns::default();
        let mut labels = Vec::new();
        for batch in workers.map(batches, expand) {
            let (batch_strings, batch_labels) = batch?;
            batch_strings
                .iter()
                .for_each(|(_, string)| strings.push(string));
            labels.extend(batch_labels);
        }
        (strings.len() <= Patterns::MOST).then(|| Self {
            strings: Labelled::new(strings, labels, options, workers),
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
            self.strings.labels.len()
        )];
        parts.extend(self.strings.engine.describe());
        parts
    }
}

struct FiniteScanner<'a> {
    strings: &'a Labelled<PatternId>,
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
            found.pattern = self.strings.labels[found.pattern.index()];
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
                let labels = self.strings.labels(found.pattern);
                out.extend(labels.map(|pattern| Match { pattern, ..found }));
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
