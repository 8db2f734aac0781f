//! One class's pass over a block of text: from positions to fingerprints that are in the table.

use std::ops::Range;

use super::Set;
use super::buckets::Anchored;
use super::class::{Class, Picker};
use super::feedback::Feedback;
use super::period::LastRun;
use crate::matcher::literal::long::LongChecks;
use crate::matcher::{Counters, Match, Want};
use crate::simd::{
    Alphabet, Bitmap, CandidateBits, CandidatePositions, SyncmerRows, prefetch, read_ahead,
};

/// Tables above this size miss the cache often enough to prefetch for.
const CACHED_TABLE_BYTES: usize = 256 << 10;

#[derive(Default)]
pub(super) struct Scratch {
    bitmap: Bitmap,
    /// Taken out while its parts are followed.
    candidates: Option<Box<CandidateBits>>,
    positions: CandidatePositions,
    /// Where the list's common substring is in the text that is being scanned.
    pub occurrences: Vec<usize>,
    rows: Option<SyncmerRows>,
    /// Where an anchor may start, with its fingerprint and later its value in the table.
    batch: Vec<(usize, u64)>,
    pub long: LongChecks,
    pub run: LastRun,
    pub counters: Counters,
}

/// Appends the class's matches in no particular order or, for [`Want::Lines`], one for each line in order.
pub(super) struct ClassScan<'a> {
    pub set: &'a Set,
    pub class: &'a Class,
    pub feedback: &'a mut Feedback,
    pub scratch: &'a mut Scratch,
    pub text: &'a [u8],
    /// Its start moves past each line that is selected.
    pub starts: Range<usize>,
    pub want: Want,
    pub out: &'a mut Vec<Match>,
}

/// What the listed positions mean.
struct Found {
    /// The positions that were searched.
    span: Range<usize>,
    /// A position times this is a position in the span.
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
        let last_anchor = (self.text.len() + 1).saturating_sub(self.class.plan.anchor_len);
        let end = last_anchor.min(self.starts.end + self.class.furthest_anchor);
        let mut at = self.starts.start;
        while at < end && !self.starts.is_empty() {
            let lines_before = self.out.len();
            let walks = self.feedback.walks()
                && self.want == Want::Lines
                && self.class.plan.substring().is_none();
            let (span, effort) =
                match (0..self.class.skips.len()).find(|&skip| self.feedback.skips[skip].pays()) {
                    Some(skip) => (
                        self.skip::<DIGITS>(skip, at..end.min(at + CandidateBits::CAPACITY)),
                        None,
                    ),
                    None if walks => (self.walk::<DIGITS>(at..end), None),
                    None => self.sweep::<DIGITS>(at..end),
                };
            if self.want == Want::Lines {
                self.feedback.selected(
                    &self.out[lines_before..],
                    span.len(),
                    self.class.plan.stride,
                    effort,
                );
            }
            at = span.end.max(self.starts.start);
        }
        self.look_up();
    }

    /// Searches the first part of `range` a step at a time.
    /// Returns that part, and how many windows' worth of work it took.
    #[inline(always)]
    fn sweep<const DIGITS: usize>(&mut self, range: Range<usize>) -> (Range<usize>, Option<usize>) {
        let found = self.find_candidates(range);
        self.follow_candidates::<DIGITS>(&found);
        let per_candidate = if self.class.window_offsets.is_some() {
            3
        } else {
            1 + found.width
        };
        let effort = found.span.len() / (2 * found.width)
            + per_candidate * self.scratch.positions.as_slice().len();
        (found.span, Some(effort))
    }

    /// Searches `span` with one of the class's skip kernels, and returns it.
    #[inline(always)]
    fn skip<const DIGITS: usize>(&mut self, index: usize, span: Range<usize>) -> Range<usize> {
        let ((skip, bytes_per_miss), isa) = (&self.class.skips[index], self.set.options.isa);
        let (mut candidates, hits_before) = (
            self.scratch.candidates.take().unwrap_or_default(),
            self.scratch.counters.hits,
        );
        skip.mark(isa, &self.text[span.start..], span.len(), &mut candidates);
        let mut count = 0;
        if self.want == Want::Lines {
            // One at a time, so that the stops in the rest of a selected line cost nothing.
            self.look_up();
            let mut from = span.start.max(self.starts.start);
            while let Some(stop) = candidates.first_from(from - span.start) {
                self.try_position::<DIGITS>(span.start + stop);
                (count, from) = (count + 1, self.starts.start.max(span.start + stop + 1));
            }
            self.count_fingerprints(count);
        } else {
            for (first, bitmap) in candidates.parts() {
                self.scratch.positions.copy_from(isa, bitmap);
                count += self.scratch.positions.as_slice().len();
                self.follow_candidates::<DIGITS>(&Found {
                    span: span.start + first..span.end,
                    unit: 1,
                    width: 1,
                });
            }
        }
        self.scratch.candidates = Some(candidates);
        let counters = &mut self.scratch.counters;
        counters.skip_bytes += span.len() as u64;
        counters.skip_candidates += count as u64;
        let misses = count.saturating_sub((counters.hits - hits_before) as usize);
        self.feedback.skips[index].spent(misses * bytes_per_miss, span.len());
        self.feedback.skips[..index]
            .iter_mut()
            .for_each(|quicker| quicker.rested(span.len()));
        span
    }

    #[inline(always)]
    fn try_position<const DIGITS: usize>(&mut self, at: usize) {
        let class = self.class;
        let key = class
            .digits
            .of_digits::<DIGITS>(self.text, at, class.plan.anchor_len);
        if class.filter.may_contain(key.0)
            && let Some(value) = self.feedback.recent.get(key, &class.table)
        {
            self.try_anchored(value, at);
        }
    }

    /// Searches the first part of `range` a window at a time, which wastes nothing on the rest of a selected line.
    #[inline(always)]
    fn walk<const DIGITS: usize>(&mut self, range: Range<usize>) -> Range<usize> {
        self.look_up();
        let (class, text, stride) = (self.class, self.text, self.class.plan.stride);
        let (mut first, end) = (
            range.start.max(self.starts.start),
            range.end.min(range.start + Bitmap::CAPACITY),
        );
        let mut fingerprints = 0;
        while first < end && !self.starts.is_empty() {
            read_ahead(&text[first..]);
            if class
                .window_filter
                .filter
                .may_contain(class.window_filter.hash_at(text, first + stride - 1))
            {
                let mut at = first;
                while at < range.end.min(first + stride) && at >= self.starts.start {
                    self.try_position::<DIGITS>(at);
                    (fingerprints, at) = (fingerprints + 1, at + 1);
                }
            }
            first = self.starts.start.max(first + stride);
        }
        self.count_fingerprints(fingerprints);
        self.feedback
            .skips
            .iter_mut()
            .for_each(|skip| skip.rested(first - range.start));
        self.scratch.counters.fingerprint_bytes += (first - range.start) as u64;
        range.start..first
    }

    /// Lists the places in the first part of `range` where an anchor may start, by the quickest method that pays.
    fn find_candidates(&mut self, range: Range<usize>) -> Found {
        let (class, isa, text) = (self.class, self.set.options.isa, &self.text[range.start..]);
        let (
            Scratch {
                bitmap,
                positions,
                occurrences,
                rows,
                counters,
                ..
            },
            feedback,
        ) = (&mut *self.scratch, &mut *self.feedback);
        let stride = class.plan.stride;
        let span_of = |positions: usize| range.start..range.end.min(range.start + positions);
        let (span, unit) = match &class.picker {
            Picker::Syncmers(syncmers) => {
                let span = span_of(Bitmap::CAPACITY);
                syncmers.mark(isa, text, span.len(), rows.get_or_insert_default(), bitmap);
                positions.copy_from(isa, bitmap);
                class.window_filter.retain(isa, text, positions);
                (span, 1)
            }
            Picker::AtSubstring { lead } => {
                let first = range.start + lead;
                let later =
                    &occurrences[occurrences.partition_point(|&substring| substring < first)..];
                let too_many = later
                    .get(Bitmap::CAPACITY)
                    .map_or(usize::MAX, |substring| substring - first);
                let span = span_of(too_many.min(CandidatePositions::FURTHEST));
                let within = later.partition_point(|&substring| substring < first + span.len());
                positions.fill(&later[..within], first);
                class.window_filter.retain(isa, text, positions);
                (span, 1)
            }
            Picker::Runs(alphabet) if feedback.runs.pays() => {
                let span = span_of(Alphabet::CAPACITY / stride * stride);
                alphabet.list_runs(isa, text, span.len(), positions);
                // Finding the runs pays while it spares about half of the windows.
                feedback
                    .runs
                    .spent(2 * positions.as_slice().len() * stride, span.len());
                class
                    .window_filter
                    .retain(isa, &text[stride - 1..], positions);
                (span, 1)
            }
            Picker::Runs(_) | Picker::Stride => {
                let span = span_of(Bitmap::CAPACITY * stride);
                class.window_filter.mark(
                    isa,
                    &text[stride - 1..],
                    span.len().div_ceil(stride),
                    bitmap,
                );
                positions.copy_from(isa, bitmap);
                feedback.runs.rested(span.len());
                (span, stride)
            }
        };
        feedback
            .skips
            .iter_mut()
            .for_each(|skip| skip.rested(span.len()));
        counters.fingerprint_bytes += span.len() as u64;
        counters.filter_hits += positions.as_slice().len() as u64;
        Found {
            span,
            unit,
            width: stride,
        }
    }

    #[inline(always)]
    fn follow_candidates<const DIGITS: usize>(&mut self, found: &Found) {
        let (class, text) = (self.class, self.text);
        for index in 0..self.scratch.positions.as_slice().len() {
            let first = found.span.start
                + usize::from(self.scratch.positions.as_slice()[index]) * found.unit;
            if first + found.width <= self.starts.start {
                continue;
            }
            let end = found.span.end.min(first + found.width);
            match class.window_offsets.as_ref().filter(|_| found.width > 1) {
                Some(window_offsets) => {
                    for offset in window_offsets
                        .of(class.window_filter.hash_at(text, first + found.width - 1))
                    {
                        if first + offset < end {
                            self.add_to_batch::<DIGITS>(first + offset);
                        }
                    }
                }
                None => {
                    for at in first..end {
                        self.add_to_batch::<DIGITS>(at);
                    }
                }
            }
            if self.scratch.batch.len() >= self.feedback.batch {
                self.look_up();
            }
        }
    }

    #[inline(always)]
    fn add_to_batch<const DIGITS: usize>(&mut self, at: usize) {
        let key = self
            .class
            .digits
            .of_digits::<DIGITS>(self.text, at, self.class.plan.anchor_len)
            .0;
        prefetch(self.class.filter.word(key));
        self.scratch.batch.push((at, key));
    }

    /// Each step goes over the whole batch without branching, so that its cache misses overlap.
    fn look_up(&mut self) {
        let Some(&(last, _)) = self.scratch.batch.last() else {
            return;
        };
        let (class, mut batch) = (self.class, std::mem::take(&mut self.scratch.batch));
        let size = batch.len();
        self.count_fingerprints(size);
        class.filter.retain(&mut batch);
        class.table.get_all(&mut batch, prefetch);
        if class.table.bytes() > CACHED_TABLE_BYTES {
            batch
                .iter()
                .for_each(|&(_, value)| self.prefetch_patterns(value));
        }
        let mut wasted = 0;
        for &(at, value) in &batch {
            if at < self.starts.start {
                wasted += 1;
                continue;
            }
            self.try_anchored(value, at);
        }
        self.feedback
            .looked_up(4 * wasted > size || (size < 8 && self.starts.start > last));
        batch.clear();
        self.scratch.batch = batch;
    }

    fn count_fingerprints(&mut self, count: usize) {
        self.scratch.counters.fingerprints += count as u64;
        self.scratch.counters.false_positive_bound +=
            (count * self.class.plan.count) as f64 * self.class.anchor_collision_bound;
    }

    #[inline(always)]
    fn prefetch_patterns(&self, value: u64) {
        let (id, first_shape) = Anchored::either(value);
        prefetch(self.set.patterns.get(id).as_ptr());
        prefetch(self.class.buckets.address(first_shape));
    }
}
