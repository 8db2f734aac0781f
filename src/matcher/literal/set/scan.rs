//! One class's pass over a block of text: mark, fingerprint, verify.

use std::ops::Range;

use super::Set;
use super::class::Class;
use super::groups::{Anchored, Shape, ends_bit};
use crate::hash::Fingerprint;
use crate::matcher::literal::long::{LongChecks, SHORT_PATTERN_BYTES};
use crate::matcher::{Counters, Match, Want};
use crate::pattern::PatternId;
use crate::simd::{Marks, prefetch};

/// Enough look-ups at a time for their cache misses to overlap.
const LARGEST_BATCH: usize = 128;

/// The sieve's smallest unit of work.
const SHORTEST_SPAN: usize = 64;

/// How many false candidates the skip kernel may be in debt before it stands down.
const MISSES_IN_HAND: usize = 256;

/// After this much, the text may have changed enough for skipping to pay again.
const STAND_DOWN_BYTES: usize = 8 << 20;

/// How one thread goes about one class, learnt from the text so far.
pub(super) struct Pace {
    /// Work is done in big lots, unless so many lines match that most of each would be wasted.
    span: usize,
    batch: usize,
    /// In bytes that the sieve would have got through.
    skip_debt: usize,
    stood_down_for: usize,
}

impl Default for Pace {
    fn default() -> Self {
        Self { span: Marks::CAPACITY, batch: LARGEST_BATCH, skip_debt: 0, stood_down_for: 0 }
    }
}

#[derive(Default)]
pub(super) struct Scratch {
    marks: Marks,
    /// Where an anchor may start, with its fingerprint and later its value in the table.
    batch: Vec<(usize, u64)>,
    pub long: LongChecks,
    pub counters: Counters,
}

/// Appends the class's matches in no particular order or, for [`Want::Lines`], one for each line in order.
pub(super) struct ClassScan<'a> {
    pub set: &'a Set,
    pub class: &'a Class,
    pub pace: &'a mut Pace,
    pub scratch: &'a mut Scratch,
    pub text: &'a [u8],
    /// Its start moves past each line that is selected.
    pub starts: Range<usize>,
    pub want: Want,
    pub out: &'a mut Vec<Match>,
}

impl ClassScan<'_> {
    pub(super) fn run(&mut self) {
        match self.class.plan.anchor_len().div_ceil(7) {
            1 => self.run_with::<1>(),
            2 => self.run_with::<2>(),
            3 => self.run_with::<3>(),
            4 => self.run_with::<4>(),
            _ => self.run_with::<5>(),
        }
    }

    fn run_with<const DIGITS: usize>(&mut self) {
        let (class, isa) = (self.class, self.set.options.isa);
        let end = (self.starts.end + class.furthest_anchor)
            .min((self.text.len() + 1).saturating_sub(class.plan.anchor_len()));
        let mut at = self.starts.start;
        while at < end && !self.starts.is_empty() {
            let skip = class.skip.as_ref().filter(|_| self.pace.stood_down_for == 0);
            let stride = if skip.is_some() { 1 } else { class.plan.stride };
            let count = (end - at).div_ceil(stride).min(self.pace.span);
            match skip {
                Some(skip) => skip.mark(isa, &self.text[at..], count, &mut self.scratch.marks),
                None => class.sieve.mark(isa, &self.text[at + stride - 1..], count, &mut self.scratch.marks),
            }
            let span = at..end.min(at + count * stride);
            let (lines_before, hits_before) = (self.out.len(), self.scratch.counters.hits);
            let marks = self.follow_marks::<DIGITS>(span.clone(), stride);
            let misses = marks.saturating_sub((self.scratch.counters.hits - hits_before) as usize);
            self.adjust_pace(skip.is_some(), span.len(), (marks, misses));
            if self.want == Want::Lines {
                let passed_over: usize = self.out[lines_before..].iter().map(|line| line.end - line.start).sum();
                let lines = self.out.len() - lines_before;
                let wasteful = skip.is_none() && passed_over > (span.len() / 2).max(lines * SHORTEST_SPAN * stride);
                self.pace.span = if wasteful { SHORTEST_SPAN } else { Marks::CAPACITY.min(2 * self.pace.span) };
            }
            at = span.end.max(self.starts.start);
        }
    }

    fn adjust_pace(&mut self, skipped: bool, bytes: usize, (marks, misses): (usize, usize)) {
        let (pace, counters, bytes_per_miss) =
            (&mut *self.pace, &mut self.scratch.counters, self.class.plan.bytes_per_miss);
        if skipped {
            counters.skip_bytes += bytes as u64;
            counters.skip_candidates += marks as u64;
            pace.skip_debt = (pace.skip_debt + misses * bytes_per_miss).saturating_sub(bytes);
            if pace.skip_debt > MISSES_IN_HAND * bytes_per_miss {
                (pace.skip_debt, pace.stood_down_for) = (0, STAND_DOWN_BYTES);
            }
        } else {
            counters.fingerprint_bytes += bytes as u64;
            counters.filter_hits += marks as u64;
            pace.stood_down_for = pace.stood_down_for.saturating_sub(bytes);
        }
    }

    /// Each mark stands for `stride` places where an anchor may start. Returns how many marks were followed.
    #[inline(always)]
    fn follow_marks<const DIGITS: usize>(&mut self, span: Range<usize>, stride: usize) -> usize {
        let (class, text, anchor_len) = (self.class, self.text, self.class.plan.anchor_len());
        let (mut next, mut followed) = (0, 0);
        while let Some(mark) = self.scratch.marks.first_from(next) {
            let first = span.start + mark * stride;
            self.scratch.batch.extend((first..span.end.min(first + stride)).map(|at| {
                let key = class.digits.of_digits::<DIGITS>(text, at, anchor_len).0;
                prefetch(class.filter.word(key));
                (at, key)
            }));
            (next, followed) = (mark + 1, followed + 1);
            if self.scratch.batch.len() >= self.pace.batch {
                self.look_up();
                if self.starts.start > first + stride {
                    next = (self.starts.start - span.start) / stride;
                }
            }
        }
        if !self.scratch.batch.is_empty() {
            self.look_up();
        }
        followed
    }

    /// Each step goes over the whole batch without branching, so that its cache misses overlap.
    fn look_up(&mut self) {
        let (class, mut batch) = (self.class, std::mem::take(&mut self.scratch.batch));
        let counters = &mut self.scratch.counters;
        counters.fingerprints += batch.len() as u64;
        counters.false_positive_bound += (batch.len() * class.plan.count) as f64 * class.anchor_collision_bound;
        let (size, last) = (batch.len(), batch[batch.len() - 1].0);
        keep(&mut batch, |key| (key, class.filter.may_contain(key)));
        keep(&mut batch, |key| class.table.get(Fingerprint(key)).map_or((0, false), |value| (value, true)));
        let mut wasted = 0;
        for &(at, value) in &batch {
            if at < self.starts.start {
                wasted += 1;
                continue;
            }
            match Anchored::unpack(value) {
                Anchored::One { id, offset } => self.try_pattern(id, at, offset),
                Anchored::Many { first_shape } => self.try_shapes(class.groups.shapes(first_shape), at),
            }
        }
        let wasteful = 4 * wasted > size || (size < 8 && self.starts.start > last);
        self.pace.batch = if wasteful { self.pace.batch.div_ceil(4) } else { LARGEST_BATCH.min(self.pace.batch + 1) };
        batch.clear();
        self.scratch.batch = batch;
    }

    /// The place of a pattern of this shape whose anchor is at `at`, if it could match there.
    #[inline(always)]
    fn place(&self, at: usize, offset: usize, len: usize) -> Option<Range<usize>> {
        let start = at.wrapping_sub(offset);
        (self.starts.contains(&start) && start + len <= self.text.len()).then(|| start..start + len)
    }

    #[inline(always)]
    fn try_pattern(&mut self, id: PatternId, at: usize, offset: usize) {
        let Some(place) = self.place(at, offset, self.set.patterns.span(id).len()) else { return };
        if self.set.options.bounds(self.text, place.start, place.end) && self.compare(id, place.start, offset) {
            self.report(id, place);
        }
    }

    fn try_shapes(&mut self, mut shapes: &[Shape], at: usize) {
        while let Some(shape) = shapes.split_off_first() {
            let offset = shape.offset as usize;
            let Some(place) = self.place(at, offset, shape.len) else { continue };
            if shape.ends & ends_bit(&self.text[place.clone()]) == 0
                || !self.set.options.bounds(self.text, place.start, place.end)
            {
                continue;
            }
            let found = match shape.only {
                Some(id) => self.compare(id, place.start, offset).then_some(id),
                None => self.find_in_crowd(place.clone(), offset),
            };
            let Some(id) = found else { continue };
            self.report(id, place);
            match self.want {
                Want::Lines => return,
                Want::Leftmost => shapes = &shapes[shapes.partition_point(|next| next.offset == shape.offset)..],
                Want::All => {}
            }
        }
    }

    fn find_in_crowd(&mut self, place: Range<usize>, offset: usize) -> Option<PatternId> {
        let (class, len, counters) = (self.class, place.len(), &mut self.scratch.counters);
        let key = if len <= SHORT_PATTERN_BYTES {
            counters.fingerprints += 1;
            class.digits.with_length(self.text, place.start, len)
        } else {
            let base = (self.set.options.field, class.digits.base());
            self.scratch.long.fingerprint(base, (offset, len), self.text, place.start, counters)
        };
        counters.false_positive_bound += (class.groups.crowd_size * len) as f64 / self.set.options.field.prime() as f64;
        let found = class.groups.crowds.find_member(class.groups.crowds.get(key)?, |id| {
            self.set.patterns.span(id).len() == len && self.is_at(id, place.start)
        });
        self.scratch.counters.false_positives += u64::from(found.is_none());
        found
    }

    /// Whether the pattern, whose anchor's fingerprint matched, is at `start`.
    #[inline(always)]
    fn compare(&mut self, id: PatternId, start: usize, offset: usize) -> bool {
        let equal = self.is_at(id, start);
        if !equal {
            let anchor = &self.set.patterns.get(id)[offset..][..self.class.plan.anchor_len()];
            self.scratch.counters.false_positives += u64::from(!self.text[start + offset..].starts_with(anchor));
        }
        equal
    }

    #[inline(always)]
    fn is_at(&mut self, id: PatternId, start: usize) -> bool {
        let (pattern, counters) = (self.set.patterns.get(id), &mut self.scratch.counters);
        counters.candidates += 1;
        if pattern.len() <= SHORT_PATTERN_BYTES {
            return self.text[start..start + pattern.len()] == *pattern;
        }
        self.scratch.long.matches(
            (self.set.options.field, self.class.digits.base()),
            (id, pattern),
            self.text,
            start,
            counters,
        )
    }

    #[inline(always)]
    fn report(&mut self, pattern: PatternId, Range { start, mut end }: Range<usize>) {
        self.scratch.counters.hits += 1;
        if self.want == Want::Lines {
            end = self.set.options.line_ends.end(self.text, end);
            self.starts.start = end + 1;
        }
        self.out.push(Match { start, end, pattern });
    }
}

/// Replaces each number by what `step` makes of it, and keeps those that it approves.
#[inline(always)]
fn keep(batch: &mut Vec<(usize, u64)>, step: impl Fn(u64) -> (u64, bool)) {
    let (items, mut kept) = (batch.as_mut_slice(), 0);
    for index in 0..items.len() {
        let (at, number) = items[index];
        let (number, approved) = step(number);
        items[kept] = (at, number);
        kept += usize::from(approved);
    }
    batch.truncate(kept);
}
