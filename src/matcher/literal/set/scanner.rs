//! One thread's search of a list: runs each class over a block, and joins what they find.

use std::ops::Range;
use std::sync::Arc;

use super::feedback::Piece;
use super::replan::{Report, Reporter};
use super::scan::{ClassScan, ClassState, Scratch};
use super::short::ShortScan;
use super::substring::SubstringFinder;
use super::{Class, Set, Tables};
use crate::matcher::literal::output::{
    Operation, move_all, move_leftmost, resume, sort_longest_first,
};
use crate::matcher::{Counters, Match, ScanError, Scanner};
use crate::text::LineEnds;

/// After a scan shorter than this, a scanner keeps its tables, which spares the next one a lock.
/// After a longer one it lets go, so that an idle thread does not keep an old plan in memory.
const SHORT_SCAN_BYTES: usize = 4096;

pub(super) struct SetScanner<'a> {
    set: &'a Set,
    held: Option<Arc<Tables>>,
    /// Of the tables that `states`, `piece` and `finder` were made for.
    generation: Option<u64>,
    /// One for each class.
    states: Vec<ClassState>,
    piece: Piece,
    finder: Option<SubstringFinder>,
    scratch: Scratch,
    gaps: Vec<Gap>,
    next_gaps: Vec<Gap>,
    reporter: Reporter<'a>,
    /// The work that `states` no longer counts.
    earlier: Counters,
}

/// Lines that are still to be searched: one that a class has selected needs no look from the next.
struct Gap {
    starts: Range<usize>,
    text_end: usize,
}

impl Gap {
    /// Appends what is left of the gap without the `selected` lines.
    fn split_around(
        &self,
        selected: &[Range<usize>],
        line_ends: LineEnds,
        text: &[u8],
        gaps: &mut Vec<Self>,
    ) {
        let mut from = self.starts.start;
        for line in selected {
            let line_start = from + line_ends.start(&text[from..], line.start - from);
            if from < line_start {
                gaps.push(Self {
                    starts: from..line_start,
                    text_end: line_start,
                });
            }
            from = line.end + 1;
        }
        if from < self.starts.end {
            gaps.push(Self {
                starts: from..self.starts.end,
                text_end: self.text_end,
            });
        }
    }
}

impl<'a> SetScanner<'a> {
    pub(super) fn new(set: &'a Set) -> Self {
        Self {
            set,
            held: None,
            generation: None,
            states: Vec::new(),
            piece: Piece::new(0),
            finder: None,
            scratch: Scratch::default(),
            gaps: Vec::new(),
            next_gaps: Vec::new(),
            reporter: Reporter::new(&set.monitor),
            earlier: Counters::default(),
        }
    }

    /// Makes ready for a scan, and returns the tables to do it with.
    fn begin(&mut self, text: &[u8], starts: &Range<usize>) -> Arc<Tables> {
        debug_assert!(!starts.is_empty() && starts.end <= text.len());
        let tables = self.held.take().unwrap_or_else(|| self.set.tables());
        if self.generation != Some(tables.generation) {
            self.adopt(&tables);
        }
        self.states.iter_mut().for_each(ClassState::forget_text);
        if let Some(finder) = &mut self.finder {
            finder.list(text, starts, &mut self.scratch.occurrences);
        }
        tables
    }

    fn adopt(&mut self, tables: &Tables) {
        let options = &self.set.options;
        self.earlier = self.counters();
        self.generation = Some(tables.generation);
        self.states.clear();
        let mut furthest_anchor = 0;
        for class in &tables.classes {
            let base = match &**class {
                Class::Anchored(class) => {
                    furthest_anchor = furthest_anchor.max(class.furthest_anchor);
                    class.digits.base()
                }
                Class::Short(class) => class.base(),
            };
            self.states.push(ClassState::new(options.field, base));
        }
        self.piece = Piece::new(furthest_anchor);
        let split = tables.split.as_ref();
        self.finder = split.map(|split| split.substring().finder(options.isa));
        self.reporter.restart();
    }

    /// Now and then tells the monitor what the scans have cost, which may lead to a new plan.
    fn end(&mut self, tables: Arc<Tables>, scanned: &[u8], operation: Operation) {
        if !self.reporter.is_due_after(scanned.len()) {
            self.held = (scanned.len() < SHORT_SCAN_BYTES).then_some(tables);
            return;
        }
        self.earlier = self.counters();
        let work = self.states.iter_mut().map(ClassState::take_work).collect();
        let report = Report {
            tables: &tables,
            work,
            text: scanned,
            operation,
        };
        let evidence = self.reporter.report(report);
        drop(tables);
        if let Some(evidence) = evidence {
            self.set.review(&evidence);
        }
    }

    /// Adds what the class at `index` finds to the scratch space.
    fn run_class(
        &mut self,
        tables: &Tables,
        index: usize,
        text: &[u8],
        starts: Range<usize>,
        operation: Operation,
    ) {
        let (set, state, scratch) = (self.set, &mut self.states[index], &mut self.scratch);
        match &*tables.classes[index] {
            Class::Anchored(class) => {
                ClassScan {
                    set,
                    class,
                    state,
                    scratch,
                    text,
                    starts,
                    operation,
                }
                .run();
            }
            Class::Short(class) => {
                let mut scan = ShortScan {
                    set,
                    class,
                    state,
                    text,
                };
                match operation {
                    Operation::Lines => scan.find_lines(starts, &mut scratch.lines),
                    Operation::All => scan.find_all(starts, &mut scratch.matches),
                    // It goes last, in `choose_leftmost`.
                    Operation::Leftmost => {}
                }
            }
        }
    }

    /// Empties the scratch space's matches into `out`. Returns the end of the last that is chosen.
    fn choose_leftmost(
        &mut self,
        tables: &Tables,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> usize {
        let found = &mut self.scratch.matches;
        let Some(Class::Short(class)) = tables.classes.first().map(|class| &**class) else {
            return move_leftmost(found, out);
        };
        sort_longest_first(found);
        let (set, state) = (self.set, &mut self.states[0]);
        let covered = ShortScan {
            set,
            class,
            state,
            text,
        }
        .find_leftmost(starts, found, out);
        found.clear();
        covered
    }
}

impl Scanner for SetScanner<'_> {
    fn find_lines(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<usize>,
    ) -> Result<usize, ScanError> {
        let tables = self.begin(text, &starts);
        let line_ends = self.set.options.line_ends;
        let first = out.len();
        self.gaps.clear();
        self.gaps.push(Gap {
            starts: starts.clone(),
            text_end: text.len(),
        });
        for index in 0..tables.classes.len() {
            let mut gaps = std::mem::take(&mut self.gaps);
            for gap in gaps.drain(..) {
                let text = &text[..gap.text_end];
                self.run_class(&tables, index, text, gap.starts.clone(), Operation::Lines);
                if index + 1 < tables.classes.len() {
                    gap.split_around(&self.scratch.lines, line_ends, text, &mut self.next_gaps);
                }
                out.extend(self.scratch.lines.drain(..).map(|line| line.end));
            }
            self.gaps = std::mem::replace(&mut self.next_gaps, gaps);
        }
        if tables.classes.len() > 1 {
            out[first..].sort();
        }
        let covered = out[first..].last().map_or(0, |end| end + 1);
        self.end(tables, &text[starts.clone()], Operation::Lines);
        Ok(resume(text, &starts, covered))
    }

    fn find_leftmost(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let tables = self.begin(text, &starts);
        let mut at = starts.start;
        while at < starts.end {
            let piece = at..starts.end.min(at + self.piece.bytes());
            for index in 0..tables.classes.len() {
                self.run_class(&tables, index, text, piece.clone(), Operation::Leftmost);
            }
            let (found, first) = (self.scratch.matches.len(), out.len());
            let covered = self.choose_leftmost(&tables, text, piece.clone(), out);
            self.piece.kept(out.len() - first, found);
            at = resume(text, &piece, covered);
        }
        self.end(tables, &text[starts], Operation::Leftmost);
        Ok(at)
    }

    fn find_all(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let tables = self.begin(text, &starts);
        for index in 0..tables.classes.len() {
            self.run_class(&tables, index, text, starts.clone(), Operation::All);
        }
        move_all(&mut self.scratch.matches, out);
        self.end(tables, &text[starts.clone()], Operation::All);
        Ok(starts.end)
    }

    fn counters(&self) -> Counters {
        let mut counters = self.earlier;
        for state in &self.states {
            counters += state.counters;
        }
        counters
    }
}
