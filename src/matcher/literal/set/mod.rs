//! A list of patterns in one pass.
//!
//! Patterns are grouped into a few classes by length. Each pattern is known by its
//! *anchor*, a stretch as long as its class allows, taken where the pattern differs
//! from the others. For each class:
//!
//! 1. a skip kernel, a common substring or the strided window filter says where an anchor can start;
//! 2. the fingerprint of the text there is tested against a filter and looked up in a perfect table;
//! 3. the pattern found is compared byte by byte. Where many share the anchor, the
//!    whole text is fingerprinted instead, once for each length that they have; and
//!    where those lengths are many too, it is bisected among them.

mod anchors;
mod bands;
mod buckets;
mod class;
mod collisions;
mod cost;
mod feedback;
mod layout;
mod period;
mod plan;
mod recent;
mod scan;
mod sorted_bucket;
mod substring;
mod verify;
mod window_offsets;

use std::ops::Range;
use std::sync::Arc;

use rand::SeedableRng;
use rand::rngs::StdRng;

use self::class::Class;
use self::feedback::{Feedback, Piece};
use self::period::LastRun;
use self::plan::Plan;
use self::scan::{ClassScan, Scratch};
use self::substring::{CommonSubstring, SubstringFinder};
use super::members::Members;
use super::reach_of;
use super::select::select;
use crate::matcher::{Counters, Duplicate, Match, MatchOptions, Matcher, ScanError, Scanner, Want};
use crate::pattern::Patterns;
use crate::text::LineEnds;
use crate::workers::Workers;

pub(super) struct Set {
    patterns: Arc<Patterns>,
    options: MatchOptions,
    classes: Vec<Class>,
    substring: Option<CommonSubstring>,
    longest: usize,
    duplicates: Vec<Duplicate>,
}

impl Set {
    pub(super) fn new(patterns: Arc<Patterns>, options: &MatchOptions, workers: &Workers) -> Self {
        let plan = Plan::new(&patterns, options, workers);
        Self::from_plan(patterns, &plan, options, workers)
    }

    /// The whole list as one class, in each way that it can be.
    #[cfg(test)]
    pub(super) fn in_every_layout(patterns: &Arc<Patterns>, options: &MatchOptions) -> Vec<Self> {
        let workers = Workers::default();
        let (shortest, longest) = super::members::extremes(patterns, &workers);
        let layouts = layout::layouts(
            layout::ClassPlan::plain(patterns.len(), shortest, longest),
            true,
        );
        let build = |class| {
            Self::from_plan(
                Arc::clone(patterns),
                &Plan::of_one_class(class),
                options,
                &workers,
            )
        };
        layouts.into_iter().map(build).collect()
    }

    fn from_plan(
        patterns: Arc<Patterns>,
        plan: &Plan,
        options: &MatchOptions,
        workers: &Workers,
    ) -> Self {
        let (mut rng, mut duplicates) = (StdRng::seed_from_u64(options.seed), Vec::new());
        let classes = plan.classes.iter().map(|class| {
            let members = Members::new(
                &patterns,
                |index, len| plan.assigns(index, len, class),
                workers,
            );
            Class::new(
                *class,
                &members,
                options,
                workers,
                &mut rng,
                &mut duplicates,
            )
        });
        Self {
            classes: classes.collect(),
            substring: plan.substring,
            longest: plan.longest,
            patterns,
            options: *options,
            duplicates,
        }
    }
}

impl Matcher for Set {
    fn scanner(&self) -> Box<dyn Scanner + '_> {
        let feedback = self.classes.iter().map(|_| Feedback::default()).collect();
        let piece = Piece::new(
            self.classes
                .iter()
                .map(|class| class.furthest_anchor)
                .max()
                .unwrap_or(0),
        );
        let (gaps, next_gaps) = Default::default();
        let substring_finder = self
            .substring
            .map(|substring| substring.finder(self.options.isa));
        Box::new(SetScanner {
            set: self,
            substring_finder,
            feedback,
            piece,
            scratch: Scratch::default(),
            gaps,
            next_gaps,
        })
    }

    fn reach(&self) -> Option<usize> {
        Some(reach_of(self.longest))
    }

    fn duplicates(&self) -> Vec<Duplicate> {
        self.duplicates.clone()
    }

    fn describe(&self) -> Vec<String> {
        self.classes.iter().map(Class::describe).collect()
    }
}

struct SetScanner<'a> {
    set: &'a Set,
    substring_finder: Option<SubstringFinder>,
    feedback: Vec<Feedback>,
    piece: Piece,
    scratch: Scratch,
    gaps: Vec<Gap>,
    next_gaps: Vec<Gap>,
}

/// Lines that are still to be searched: one that a class has selected needs no look from the next.
struct Gap {
    starts: Range<usize>,
    text_end: usize,
}

impl Gap {
    fn split_around(
        &self,
        lines: &[Match],
        line_ends: LineEnds,
        text: &[u8],
        gaps: &mut Vec<Self>,
    ) {
        let mut from = self.starts.start;
        for line in lines {
            let line_start = from + line_ends.start(&text[from..], line.start - from);
            gaps.extend((from < line_start).then_some(Self {
                starts: from..line_start,
                text_end: line_start,
            }));
            from = line.end + 1;
        }
        gaps.extend((from < self.starts.end).then_some(Self {
            starts: from..self.starts.end,
            text_end: self.text_end,
        }));
    }
}

impl SetScanner<'_> {
    /// Each class looks only at the lines that those before it left.
    fn scan_lines(&mut self, text: &[u8], starts: Range<usize>, out: &mut Vec<Match>) -> usize {
        let (set, first, want) = (self.set, out.len(), Want::Lines);
        self.gaps.clear();
        self.gaps.push(Gap {
            starts: starts.clone(),
            text_end: text.len(),
        });
        for (index, (class, feedback)) in set.classes.iter().zip(&mut self.feedback).enumerate() {
            for gap in self.gaps.drain(..) {
                let (text, starts, before) = (&text[..gap.text_end], gap.starts.clone(), out.len());
                ClassScan {
                    set,
                    class,
                    feedback,
                    scratch: &mut self.scratch,
                    text,
                    starts,
                    want,
                    out,
                }
                .run();
                if index + 1 < set.classes.len() {
                    gap.split_around(
                        &out[before..],
                        set.options.line_ends,
                        text,
                        &mut self.next_gaps,
                    );
                }
            }
            std::mem::swap(&mut self.gaps, &mut self.next_gaps);
        }
        if set.classes.len() > 1 {
            out[first..].sort_by_key(|line| line.end);
        }
        out[first..]
            .last()
            .map_or(0, |last| last.end + 1)
            .clamp(starts.end, text.len())
    }

    fn scan_matches(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        want: Want,
        out: &mut Vec<Match>,
    ) -> usize {
        let (set, mut at) = (self.set, starts.start);
        while at < starts.end {
            let (piece, first) = (at..starts.end.min(at + self.piece.bytes()), out.len());
            for (class, feedback) in set.classes.iter().zip(&mut self.feedback) {
                ClassScan {
                    set,
                    class,
                    feedback,
                    scratch: &mut self.scratch,
                    text,
                    starts: piece.clone(),
                    want,
                    out,
                }
                .run();
            }
            let found = out.len() - first;
            at = select(out, first, want, set.options.line_ends, text, &piece);
            self.piece.kept(out.len() - first, found);
        }
        at
    }
}

impl Scanner for SetScanner<'_> {
    fn scan(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        want: Want,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        self.scratch.long.clear();
        self.scratch.run = LastRun::default();
        if let Some(finder) = &mut self.substring_finder {
            finder.list(text, &starts, &mut self.scratch.occurrences);
        }
        Ok(if want == Want::Lines {
            self.scan_lines(text, starts, out)
        } else {
            self.scan_matches(text, starts, want, out)
        })
    }

    fn counters(&self) -> Counters {
        self.scratch.counters
    }
}
