//! A list of patterns in one pass.
//!
//! Patterns are grouped into a few classes by length. Each pattern is known by its
//! *anchor*, a stretch as long as its class allows, taken where the pattern differs
//! from the others. For each class:
//!
//! 1. a skip kernel or the strided sieve says where an anchor can start;
//! 2. the fingerprint of the text there is tested against a filter and looked up in a perfect table;
//! 3. the pattern found is compared byte by byte. Where many share the anchor, the
//!    whole text is fingerprinted instead, once for each length that they have.
//!
//! No step takes more than a constant for each position and length, whatever the list's size.

mod anchors;
mod class;
mod cost;
mod groups;
mod pace;
mod plan;
mod scan;

use std::ops::Range;
use std::sync::Arc;

use rand::SeedableRng;
use rand::rngs::StdRng;

use self::class::Class;
use self::pace::Pace;
use self::plan::ClassPlan;
use self::scan::{ClassScan, Scratch};
use super::reach_of;
use super::select::select;
use crate::matcher::{Counters, Match, MatchOptions, Matcher, Repeat, ScanError, Scanner, Want};
use crate::pattern::Patterns;
use crate::workers::Workers;

pub(super) struct Set {
    patterns: Arc<Patterns>,
    options: MatchOptions,
    /// Shortest first.
    classes: Vec<Class>,
    repeats: Vec<Repeat>,
}

impl Set {
    pub(super) fn new(patterns: Arc<Patterns>, options: &MatchOptions, workers: &Workers) -> Self {
        let plans = plan::plan(&patterns, options, workers);
        Self::from_plans(patterns, plans, options, workers)
    }

    /// The whole list as one class, in each way that it can be.
    #[cfg(test)]
    pub(super) fn in_every_layout(patterns: &Arc<Patterns>, options: &MatchOptions) -> Vec<Self> {
        let workers = Workers::default();
        let (shortest, longest) = super::lengths::extremes(patterns, &workers);
        let plans = plan::layouts(ClassPlan::plain(patterns.len(), shortest, longest), true);
        plans.into_iter().map(|plan| Self::from_plans(Arc::clone(patterns), vec![plan], options, &workers)).collect()
    }

    fn from_plans(patterns: Arc<Patterns>, plans: Vec<ClassPlan>, options: &MatchOptions, workers: &Workers) -> Self {
        let (mut rng, mut repeats) = (StdRng::seed_from_u64(options.seed), Vec::new());
        let classes =
            plans.into_iter().map(|plan| Class::new(plan, &patterns, options, workers, &mut rng, &mut repeats));
        Self { classes: classes.collect(), patterns, options: *options, repeats }
    }
}

impl Matcher for Set {
    fn scanner(&self) -> Box<dyn Scanner + '_> {
        let paces = self.classes.iter().map(|_| Pace::default()).collect();
        Box::new(SetScanner { set: self, paces, scratch: Scratch::default() })
    }

    fn reach(&self) -> Option<usize> {
        Some(reach_of(self.classes.last().map_or(0, |class| class.plan.longest)))
    }

    fn repeats(&self) -> Vec<Repeat> {
        self.repeats.clone()
    }

    fn describe(&self) -> Vec<String> {
        self.classes.iter().map(Class::describe).collect()
    }
}

struct SetScanner<'a> {
    set: &'a Set,
    paces: Vec<Pace>,
    scratch: Scratch,
}

impl Scanner for SetScanner<'_> {
    fn scan(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        want: Want,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let (set, first) = (self.set, out.len());
        let line_ends = set.options.line_ends;
        self.scratch.long.clear();
        for (class, pace) in set.classes.iter().zip(&mut self.paces) {
            let mut scan = |text: &[u8], starts: Range<usize>, out: &mut Vec<Match>| {
                ClassScan { set, class, pace, scratch: &mut self.scratch, text, starts, want, out }.run();
            };
            // A line that a class of shorter patterns has selected needs no second look.
            let selected = if want == Want::Lines { first..out.len() } else { 0..0 };
            let mut from = starts.start;
            for index in selected.clone() {
                let line = out[index];
                let line_start = from + line_ends.start(&text[from..], line.start - from);
                scan(&text[..line_start], from..line_start, out);
                from = line.end + 1;
            }
            scan(text, from..starts.end, out);
            if !selected.is_empty() && out.len() > selected.end {
                out[first..].sort();
            }
        }
        Ok(match out[first..].last() {
            Some(last) if want == Want::Lines => (last.end + 1).clamp(starts.end, text.len()),
            _ => select(out, first, want, line_ends, text, &starts),
        })
    }

    fn counters(&self) -> Counters {
        self.scratch.counters
    }
}
