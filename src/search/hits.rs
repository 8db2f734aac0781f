//! From a matcher, which knows only lines, to a chunk's matching records, a block at a time.

use std::ops::Range;

use super::Operation;
use super::options::Plan;
use crate::matcher::{Match, ScanError, Scanner};
use crate::record::Records;

/// About how many hits one block may add.
const BLOCK_HITS: usize = 1 << 15;

/// What scans found. [`Operation::Lines`] fills the first list, and the others the second.
#[derive(Clone, Default)]
pub(super) struct Hits {
    /// The end of each record that matches.
    pub ends: Vec<usize>,
    pub matches: Vec<Match>,
}

impl Hits {
    pub(super) fn len(&self) -> usize {
        self.ends.len() + self.matches.len()
    }

    pub(super) fn truncate(&mut self, len: usize) {
        self.ends.truncate(len);
        self.matches.truncate(len);
    }

    pub(super) fn held_bytes(&self) -> usize {
        self.ends.capacity() * size_of::<usize>() + self.matches.capacity() * size_of::<Match>()
    }
}

/// Runs a scanner over a chunk's records.
pub(super) struct RecordScanner<'a> {
    pub plan: &'a Plan,
    pub records: Records<'a>,
    pub scanner: &'a mut dyn Scanner,
    /// The length of the next block, which is kept short where matches are dense.
    block_bytes: usize,
}

impl<'a> RecordScanner<'a> {
    pub(super) fn new(plan: &'a Plan, records: Records<'a>, scanner: &'a mut dyn Scanner) -> Self {
        Self {
            plan,
            records,
            scanner,
            block_bytes: *plan.block_bytes.start(),
        }
    }

    pub(super) fn block_end(&self, start: usize) -> usize {
        self.records.own.end.min(start + self.block_bytes)
    }

    /// Scans the block at `start`, and returns where the next one starts.
    pub(super) fn scan_block(&mut self, start: usize, out: &mut Hits) -> Result<usize, ScanError> {
        let before = out.len();
        let next = self.scan(self.plan.operation, start..self.block_end(start), out);
        let fitting = self.block_bytes.saturating_mul(BLOCK_HITS) / (out.len() - before + 1);
        let (least, most) = self.plan.block_bytes.clone().into_inner();
        self.block_bytes = fitting.min(4 * self.block_bytes).clamp(least, most);
        next
    }

    /// Appends the hits that start in `starts`, and returns where the next scan begins.
    pub(super) fn scan(
        &mut self,
        operation: Operation,
        starts: Range<usize>,
        out: &mut Hits,
    ) -> Result<usize, ScanError> {
        match self.plan.required_patterns {
            Some(required) => self.scan_requiring(required, operation, starts, out),
            None => self.scan_any(operation, starts, out),
        }
    }

    /// Finds the records in which any pattern matches.
    fn scan_any(
        &mut self,
        operation: Operation,
        starts: Range<usize>,
        out: &mut Hits,
    ) -> Result<usize, ScanError> {
        let (first_end, first_match) = (out.ends.len(), out.matches.len());
        let next = self.scan_lines(operation, starts, out);
        let records = &self.records;
        if records.are_lines() {
            return next;
        }
        let matches = out.matches.split_off(first_match);
        out.matches
            .extend(matches.iter().filter(|it| records.has_value(it.start)));
        let mut decided_until = 0;
        for line_end in out.ends.split_off(first_end) {
            if line_end >= decided_until && records.has_value(line_end) {
                decided_until = records.next(line_end);
                out.ends.push(decided_until - 1);
            }
        }
        Ok(next?.max(decided_until))
    }

    /// Finds the records in which `required` distinct patterns match.
    fn scan_requiring(
        &mut self,
        required: usize,
        operation: Operation,
        starts: Range<usize>,
        out: &mut Hits,
    ) -> Result<usize, ScanError> {
        let end = self.records.next(starts.end - 1);
        let (mut all, mut patterns) = (Hits::default(), Vec::new());
        let scanned = self.scan_any(Operation::All, starts.start..end, &mut all);
        let mut rest = &all.matches[..];
        while let Some(first) = rest.first() {
            let record_end = self.records.end(first.start);
            let count = rest.iter().take_while(|it| it.start <= record_end).count();
            let matches;
            (matches, rest) = rest.split_at(count);
            patterns.clear();
            patterns.extend(matches.iter().map(|it| it.pattern));
            patterns.sort_unstable();
            patterns.dedup();
            match operation {
                _ if patterns.len() < required => {}
                Operation::Lines => out.ends.push(record_end),
                Operation::All => out.matches.extend_from_slice(matches),
                Operation::Leftmost => {
                    let start = self.records.start(starts.start, first.start);
                    self.scan_any(operation, start..self.records.next(record_end), out)?;
                }
            }
        }
        scanned.map(|_| end)
    }

    /// Calls the matcher, from which it hides a byte-order mark.
    fn scan_lines(
        &mut self,
        operation: Operation,
        starts: Range<usize>,
        out: &mut Hits,
    ) -> Result<usize, ScanError> {
        let hidden = match self.records.chunk.window.bom_len {
            0 => 0,
            len => self.records.own.start + len,
        };
        if starts.end <= hidden {
            return Ok(starts.end);
        }
        let text = &self.records.text[hidden..];
        let starts = starts.start.saturating_sub(hidden)..starts.end - hidden;
        debug_assert!(!starts.is_empty() && starts.end <= text.len());
        let (first_end, first_match) = (out.ends.len(), out.matches.len());
        let next = match operation {
            Operation::Lines => self.scanner.find_lines(text, starts.clone(), &mut out.ends),
            Operation::Leftmost => {
                self.scanner
                    .find_leftmost(text, starts.clone(), &mut out.matches)
            }
            Operation::All => self
                .scanner
                .find_all(text, starts.clone(), &mut out.matches),
        };
        let (ends, matches) = (&mut out.ends[first_end..], &mut out.matches[first_match..]);
        debug_assert!(ends.is_sorted_by(|a, b| a < b) && matches.is_sorted_by_key(|it| it.start));
        debug_assert!(
            matches
                .iter()
                .all(|it| starts.start <= it.start && it.end <= text.len())
        );
        debug_assert!(
            next.iter()
                .all(|next| (starts.end..=text.len()).contains(next))
        );
        if hidden > 0 {
            ends.iter_mut().for_each(|end| *end += hidden);
            for found in matches {
                (found.start, found.end) = (found.start + hidden, found.end + hidden);
            }
        }
        Ok(next? + hidden)
    }
}

/// The hits that a chunk's scan kept, and then those that it had no room for, found again.
pub(super) struct HitStream<'a> {
    pub scanner: RecordScanner<'a>,
    hits: &'a mut Hits,
    /// The index of the next hit.
    next: usize,
    /// `hits` covers the text up to here.
    scanned_until: usize,
    pub error: Option<ScanError>,
}

impl<'a> HitStream<'a> {
    pub(super) fn new(scanner: RecordScanner<'a>, kept: &'a mut Hits, kept_until: usize) -> Self {
        Self {
            scanner,
            hits: kept,
            next: 0,
            scanned_until: kept_until,
            error: None,
        }
    }

    pub(super) fn kept(&self) -> usize {
        self.hits.len()
    }

    /// The end of the next matching record, if that is at or before `bound`.
    #[inline]
    pub(super) fn next_end(&mut self, bound: usize) -> Option<usize> {
        if self.next == self.hits.ends.len() {
            self.refill(bound);
        }
        let end = *self.hits.ends.get(self.next).filter(|&&end| end <= bound)?;
        self.next += 1;
        Some(end)
    }

    /// The next match, if it starts at or before `bound`.
    #[inline]
    pub(super) fn next_match(&mut self, bound: usize) -> Option<Match> {
        if self.next == self.hits.matches.len() {
            self.refill(bound);
        }
        let found = *self
            .hits
            .matches
            .get(self.next)
            .filter(|it| it.start <= bound)?;
        self.next += 1;
        Some(found)
    }

    fn refill(&mut self, bound: usize) {
        self.hits.truncate(0);
        self.next = 0;
        let until = self.scanner.records.own.end.min(bound + 1);
        while self.hits.len() == 0 && self.scanned_until < until {
            let scanned = self.scanner.scan_block(self.scanned_until, self.hits);
            self.scanned_until = scanned.unwrap_or_else(|error| {
                self.error = Some(error);
                usize::MAX
            });
        }
    }
}
