//! One class's pass over a block of text: from positions to the anchors that are in its table.
//!
//! A filter gives candidates, and the anchors that could be at each are fingerprinted. At stride
//! three, a window that passes at 11 may be the first, second or third of an anchor, so those at
//! 9, 10 and 11 are taken. They are looked up in batches, so that their cache misses overlap.
//!
//! Anchors are tried in the order of the text, and none that is there is passed over unless its
//! line is selected already.

use std::ops::Range;

use super::Set;
use super::buckets::Anchored;
use super::class::{AnchoredClass, Picker};
use super::feedback::{Batching, OptionalStep, RecentAnchors};
use super::period::LastRun;
use super::prices::Work;
use crate::hash::Field;
use crate::matcher::literal::long::LongChecks;
use crate::matcher::literal::output::Operation;
use crate::matcher::{Counters, Match};
use crate::simd::{
    BATCH_POSITIONS, CandidateBits, CandidatePositions, SyncmerRows, prefetch, read_ahead,
};

/// Enough look-ups at a time for their cache misses to overlap.
const BATCH_ANCHORS: usize = 128;

/// Tables above this size miss the cache often enough to prefetch for.
const CACHED_TABLE_BYTES: usize = 256 << 10;

/// Working space that a thread's classes share. Nothing in it outlasts a scan.
#[derive(Default)]
pub(super) struct Scratch {
    bits: CandidateBits,
    positions: CandidatePositions,
    rows: SyncmerRows,
    /// Where an anchor may start, with its fingerprint and later its value in the table.
    batch: Vec<(usize, u64)>,
    /// Of the list's common substring in the text.
    pub occurrences: Vec<usize>,
    /// What [`Operation::Lines`] finds, in order: from a match to the end of its line.
    pub lines: Vec<Range<usize>>,
    /// What the other operations find, in no particular order.
    pub matches: Vec<Match>,
}

/// What one thread keeps for one class. Whatever depends on a class's base or tables is here, so
/// that no other class can meet it.
pub(super) struct ClassState {
    teddies: [OptionalStep; 2],
    runs: OptionalStep,
    batching: Batching,
    recent: RecentAnchors,
    pub long: LongChecks,
    pub run: LastRun,
    pub counters: Counters,
    /// The rest of the class's [`Work`].
    pub windows: u64,
    pub look_ups: u64,
    pub shapes: u64,
}

impl ClassState {
    pub(super) fn new(field: Field, base: u64) -> Self {
        Self {
            teddies: Default::default(),
            runs: OptionalStep::default(),
            batching: Batching::default(),
            recent: RecentAnchors::default(),
            long: LongChecks::new(field, base),
            run: LastRun::default(),
            counters: Counters::default(),
            windows: 0,
            look_ups: 0,
            shapes: 0,
        }
    }

    pub(super) fn forget_text(&mut self) {
        self.long.clear();
        self.run = LastRun::default();
    }

    /// Returns what has been counted, and starts again from zero.
    pub(super) fn take_work(&mut self) -> Work {
        let counters = std::mem::take(&mut self.counters);
        let misses = std::mem::take(&mut self.look_ups).saturating_sub(counters.hits);
        Work {
            teddy_bytes: counters.skip_bytes as f64,
            teddy_candidates: counters.skip_candidates.saturating_sub(counters.hits) as f64,
            bytes: counters.fingerprint_bytes as f64,
            windows: std::mem::take(&mut self.windows) as f64,
            passed: counters.filter_hits as f64,
            fingerprints: counters.fingerprints as f64,
            misses: misses as f64,
            hits: counters.hits as f64,
            shapes: std::mem::take(&mut self.shapes) as f64,
        }
    }

    /// So many bytes were searched without Teddy.
    fn rest_teddies(&mut self, bytes: usize) {
        self.teddies
            .iter_mut()
            .for_each(|teddy| teddy.rested(bytes));
    }
}

/// Adds the class's matches, or their lines, to the scratch space.
pub(super) struct ClassScan<'a> {
    pub set: &'a Set,
    pub class: &'a AnchoredClass,
    pub state: &'a mut ClassState,
    pub scratch: &'a mut Scratch,
    pub text: &'a [u8],
    /// Its start moves past each line that is selected.
    pub starts: Range<usize>,
    pub operation: Operation,
}

/// What the candidate positions in the scratch space mean.
struct Candidates {
    /// The positions that were searched.
    span: Range<usize>,
    /// A candidate times this is a position in the span.
    unit: usize,
    /// An anchor may start at so many positions from there on.
    width: usize,
}

impl ClassScan<'_> {
    pub(super) fn run(&mut self) {
        match self.class.plan.anchor_len.div_ceil(7) {
            1 => self.run_with::<1>(),
            2 => self.run_with::<2>(),
            3 => self.run_with::<3>(),
            4 => self.run_with::<4>(),
            _ => self.run_with::<5>(),
        }
    }

    fn run_with<const DIGITS: usize>(&mut self) {
        let plan = &self.class.plan;
        let last_anchor = (self.text.len() + 1).saturating_sub(plan.anchor_len);
        let end = last_anchor.min(self.starts.end + self.class.furthest_anchor);
        let may_unbatch = self.operation == Operation::Lines && plan.substring().is_none();
        let mut at = self.starts.start;
        while at < end && !self.starts.is_empty() {
            let lines_before = self.scratch.lines.len();
            let is_enabled = |&teddy: &usize| self.state.teddies[teddy].is_enabled();
            let searched_until = match (0..self.class.teddies.len()).find(is_enabled) {
                Some(teddy) => self.search_with_teddy::<DIGITS>(teddy, at..end),
                None if !may_unbatch || self.state.batching.is_enabled() => {
                    self.search_in_batch::<DIGITS>(at..end)
                }
                None => self.search_by_window::<DIGITS>(at..end),
            };
            debug_assert!(searched_until > at);
            if may_unbatch {
                let lines = &self.scratch.lines[lines_before..];
                self.state
                    .batching
                    .selected(lines, searched_until - at, plan.stride);
            }
            at = searched_until.max(self.starts.start);
        }
        self.look_up();
    }

    /// Searches the first part of `range` a step at a time, and returns the end of that part.
    #[inline(always)]
    fn search_in_batch<const DIGITS: usize>(&mut self, range: Range<usize>) -> usize {
        let found = self.find_candidates(range);
        self.follow_candidates::<DIGITS>(&found);
        let has_offsets = self.class.window_offsets.is_some();
        let per_candidate = if has_offsets { 3 } else { 1 + found.width };
        let following = per_candidate * self.scratch.positions.as_slice().len();
        let effort = found.span.len() / (2 * found.width) + following;
        self.state.batching.spent(effort, found.span.len());
        found.span.end
    }

    /// The same with one of the class's Teddy prefilters.
    #[inline(always)]
    fn search_with_teddy<const DIGITS: usize>(
        &mut self,
        index: usize,
        range: Range<usize>,
    ) -> usize {
        let (teddy, isa) = (&self.class.teddies[index], self.set.options.isa);
        let span = range.start..range.end.min(range.start + CandidateBits::CAPACITY);
        let hits_before = self.state.counters.hits;
        let text = &self.text[span.start..];
        teddy
            .prefilter
            .mark(isa, text, span.len(), &mut self.scratch.bits);
        let mut count = 0;
        if self.operation == Operation::Lines {
            // One at a time, so that the candidates in the rest of a selected line cost nothing.
            self.look_up();
            let mut from = span.start.max(self.starts.start);
            while let Some(offset) = self.scratch.bits.first_from(from - span.start) {
                self.try_position::<DIGITS>(span.start + offset);
                count += 1;
                from = self.starts.start.max(span.start + offset + 1);
            }
            self.count_fingerprints(count);
        } else {
            self.scratch.positions.copy_from(isa, &self.scratch.bits);
            count = self.scratch.positions.as_slice().len();
            self.follow_candidates::<DIGITS>(&Candidates {
                span: span.clone(),
                unit: 1,
                width: 1,
            });
        }
        let state = &mut *self.state;
        state.counters.skip_bytes += span.len() as u64;
        state.counters.skip_candidates += count as u64;
        let misses = count.saturating_sub((state.counters.hits - hits_before) as usize);
        state.teddies[index].spent(misses * teddy.break_even, span.len());
        for quicker in &mut state.teddies[..index] {
            quicker.rested(span.len());
        }
        span.end
    }

    /// The same a window at a time, which wastes nothing on the rest of a selected line.
    #[inline(always)]
    fn search_by_window<const DIGITS: usize>(&mut self, range: Range<usize>) -> usize {
        self.look_up();
        let (text, stride) = (self.text, self.class.plan.stride);
        let window_filter = &self.class.window_filter;
        let end = range.end.min(range.start + BATCH_POSITIONS);
        let mut first = range.start.max(self.starts.start);
        let (mut windows, mut fingerprints) = (0, 0);
        while first < end && !self.starts.is_empty() {
            read_ahead(&text[first..]);
            windows += 1;
            let hash = window_filter.hash_at(text, first + stride - 1);
            if window_filter.filter.may_contain(hash) {
                let mut at = first;
                while at < range.end.min(first + stride) && at >= self.starts.start {
                    self.try_position::<DIGITS>(at);
                    fingerprints += 1;
                    at += 1;
                }
            }
            first = self.starts.start.max(first + stride);
        }
        self.count_fingerprints(fingerprints);
        self.state.windows += windows;
        self.state.rest_teddies(first - range.start);
        self.state.counters.fingerprint_bytes += (first - range.start) as u64;
        first
    }

    #[inline(always)]
    fn try_position<const DIGITS: usize>(&mut self, at: usize) {
        let class = self.class;
        let key = class
            .digits
            .of_digits::<DIGITS>(self.text, at, class.plan.anchor_len);
        if class.filter.may_contain(key.0)
            && let Some(value) = self.state.recent.get(key, &class.table)
        {
            self.state.look_ups += 1;
            self.try_anchored(value, at);
        }
    }

    /// Lists the places in the first part of `range` where the window filter allows an anchor.
    fn find_candidates(&mut self, range: Range<usize>) -> Candidates {
        let Scratch {
            bits,
            positions,
            rows,
            occurrences,
            ..
        } = &mut *self.scratch;
        let (state, isa) = (&mut *self.state, self.set.options.isa);
        let (window_filter, stride) = (&self.class.window_filter, self.class.plan.stride);
        // Of the anchors that start in one stride, all have the window at its last position.
        let windows = &self.text[range.start + stride - 1..];
        let span_of = |len: usize| range.start..range.end.min(range.start + len);
        let picked = match &self.class.picker {
            Picker::Syncmers(syncmers) => {
                let span = span_of(BATCH_POSITIONS);
                syncmers.mark(isa, windows, span.len(), rows, bits);
                positions.copy_from(isa, bits);
                Some(span)
            }
            Picker::AtSubstring { distance } => {
                let first = range.start + distance;
                let later = &occurrences[occurrences.partition_point(|&at| at < first)..];
                let too_many = later
                    .get(BATCH_POSITIONS)
                    .map_or(usize::MAX, |at| at - first);
                let span = span_of(too_many.min(CandidateBits::CAPACITY));
                let within = later.partition_point(|&at| at < first + span.len());
                positions.fill(&later[..within], first);
                Some(span)
            }
            Picker::Runs(alphabet) if state.runs.is_enabled() => {
                let span = span_of(BATCH_POSITIONS / stride * stride);
                alphabet.list_runs(isa, &self.text[span.start..], span.len(), positions);
                // Finding the runs pays while it spares about half of the windows.
                state
                    .runs
                    .spent(2 * positions.as_slice().len() * stride, span.len());
                Some(span)
            }
            Picker::Runs(_) | Picker::Stride => None,
        };
        let (span, unit) = if let Some(span) = picked {
            state.windows += positions.as_slice().len() as u64;
            window_filter.retain(isa, windows, positions);
            (span, 1)
        } else {
            let span = span_of(BATCH_POSITIONS * stride);
            let count = span.len().div_ceil(stride);
            window_filter.mark(isa, windows, count, bits);
            positions.copy_from(isa, bits);
            state.windows += count as u64;
            state.runs.rested(span.len());
            (span, stride)
        };
        state.rest_teddies(span.len());
        state.counters.fingerprint_bytes += span.len() as u64;
        state.counters.filter_hits += positions.as_slice().len() as u64;
        Candidates {
            span,
            unit,
            width: stride,
        }
    }

    #[inline(always)]
    fn follow_candidates<const DIGITS: usize>(&mut self, found: &Candidates) {
        let class = self.class;
        for index in 0..self.scratch.positions.as_slice().len() {
            let candidate = usize::from(self.scratch.positions.as_slice()[index]);
            let first = found.span.start + candidate * found.unit;
            if first + found.width <= self.starts.start {
                continue;
            }
            let end = found.span.end.min(first + found.width);
            if let Some(offsets) = class.window_offsets.as_ref().filter(|_| found.width > 1) {
                let hash = class
                    .window_filter
                    .hash_at(self.text, first + found.width - 1);
                for offset in offsets.of(hash).take_while(|offset| first + offset < end) {
                    self.add_to_batch::<DIGITS>(first + offset);
                }
            } else {
                for at in first..end {
                    self.add_to_batch::<DIGITS>(at);
                }
            }
            if self.scratch.batch.len() >= BATCH_ANCHORS {
                self.look_up();
            }
        }
    }

    #[inline(always)]
    fn add_to_batch<const DIGITS: usize>(&mut self, at: usize) {
        let class = self.class;
        let key = class
            .digits
            .of_digits::<DIGITS>(self.text, at, class.plan.anchor_len);
        prefetch(class.filter.word(key.0));
        self.scratch.batch.push((at, key.0));
    }

    /// Each step goes over the whole batch without branching, so that its cache misses overlap.
    fn look_up(&mut self) {
        if self.scratch.batch.is_empty() {
            return;
        }
        let (class, mut batch) = (self.class, std::mem::take(&mut self.scratch.batch));
        self.count_fingerprints(batch.len());
        class.filter.retain(&mut batch);
        class.table.get_all(&mut batch, prefetch);
        if class.table.bytes() > CACHED_TABLE_BYTES {
            for &(_, value) in &batch {
                let (id, first_shape) = Anchored::either(value);
                prefetch(self.set.patterns.get(id).as_ptr());
                prefetch(class.buckets.address(first_shape));
            }
        }
        for &(at, value) in &batch {
            if at >= self.starts.start {
                self.state.look_ups += 1;
                self.try_anchored(value, at);
            }
        }
        batch.clear();
        self.scratch.batch = batch;
    }

    fn count_fingerprints(&mut self, count: usize) {
        let counters = &mut self.state.counters;
        counters.fingerprints += count as u64;
        counters.false_positive_bound +=
            (count * self.class.plan.count) as f64 * self.class.anchor_collision_bound;
    }
}
