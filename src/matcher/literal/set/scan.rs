//! One class's pass over a block of text: mark, fingerprint, verify.

use std::ops::Range;

use super::Set;
use super::class::{Class, Picker};
use super::groups::{Anchored, Shape, ends_bit};
use super::pace::Pace;
use crate::hash::{low_bytes, word_at};
use crate::matcher::literal::long::{LongChecks, SHORT_PATTERN_BYTES};
use crate::matcher::{Counters, Match, Want};
use crate::pattern::PatternId;
use crate::simd::{Alphabet, LandmarkRows, Marks, Spots, prefetch};

/// Tables above this size miss the cache often enough to prefetch for.
const CACHED_TABLE_BYTES: usize = 256 << 10;

#[derive(Default)]
pub(super) struct Scratch {
    marks: Marks,
    spots: Spots,
    rows: Option<LandmarkRows>,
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

/// What the listed spots mean.
struct Found {
    /// The positions that were searched.
    span: Range<usize>,
    /// A spot times this is a position in the span.
    unit: usize,
    /// An anchor may start at so many positions from there on.
    width: usize,
    by_skip: bool,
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
            let (lines_before, hits_before) = (self.out.len(), self.scratch.counters.hits);
            let found = self.find_spots(at..end);
            self.follow_spots::<DIGITS>(&found);
            if found.by_skip {
                let misses = self
                    .scratch
                    .spots
                    .as_slice()
                    .len()
                    .saturating_sub((self.scratch.counters.hits - hits_before) as usize);
                self.pace.skip.spent(misses * self.class.plan.bytes_per_miss, found.span.len());
            } else if self.want == Want::Lines {
                self.pace.selected(&self.out[lines_before..], found.span.len(), found.width);
            }
            at = found.span.end.max(self.starts.start);
        }
        self.look_up();
    }

    /// Lists the places in the first part of `range` where an anchor may start, by the quickest method that pays.
    fn find_spots(&mut self, range: Range<usize>) -> Found {
        let (class, isa, text) = (self.class, self.set.options.isa, &self.text[range.start..]);
        let (Scratch { marks, spots, rows, counters, .. }, pace) = (&mut *self.scratch, &mut *self.pace);
        let stride = class.plan.stride;
        let span_of = |positions: usize| range.start..range.end.min(range.start + positions);
        if let Some(skip) = class.skip.as_ref().filter(|_| pace.skip.pays()) {
            let span = span_of(Marks::CAPACITY);
            skip.mark(isa, text, span.len(), marks);
            spots.copy_from(isa, marks);
            counters.skip_bytes += span.len() as u64;
            counters.skip_candidates += spots.as_slice().len() as u64;
            return Found { span, unit: 1, width: 1, by_skip: true };
        }
        let (span, unit) = match &class.picker {
            Picker::Landmarks(landmarks) => {
                let span = span_of(Marks::CAPACITY);
                landmarks.mark(isa, text, span.len(), rows.get_or_insert_default(), marks);
                spots.copy_from(isa, marks);
                class.sieve.retain(isa, text, spots);
                (span, 1)
            }
            Picker::Runs(alphabet) if pace.runs.pays() => {
                let span = span_of(pace.windows.min(Alphabet::CAPACITY / stride) * stride);
                alphabet.list_runs(isa, text, span.len(), (class.plan.anchor_len, stride), spots);
                // Finding the runs pays while it spares about half of the windows.
                pace.runs.spent(2 * spots.as_slice().len() * stride, span.len());
                class.sieve.retain(isa, &text[stride - 1..], spots);
                (span, 1)
            }
            Picker::Runs(_) | Picker::Stride => {
                let span = span_of(pace.windows * stride);
                class.sieve.mark(isa, &text[stride - 1..], span.len().div_ceil(stride), marks);
                spots.copy_from(isa, marks);
                pace.runs.rested(span.len());
                (span, stride)
            }
        };
        pace.skip.rested(span.len());
        counters.fingerprint_bytes += span.len() as u64;
        counters.filter_hits += spots.as_slice().len() as u64;
        Found { span, unit, width: stride, by_skip: false }
    }

    #[inline(always)]
    fn follow_spots<const DIGITS: usize>(&mut self, found: &Found) {
        let (class, text, anchor_len) = (self.class, self.text, self.class.plan.anchor_len);
        for index in 0..self.scratch.spots.as_slice().len() {
            let first = found.span.start + usize::from(self.scratch.spots.as_slice()[index]) * found.unit;
            if first + found.width <= self.starts.start {
                continue;
            }
            for at in first..found.span.end.min(first + found.width) {
                let key = class.digits.of_digits::<DIGITS>(text, at, anchor_len).0;
                prefetch(class.filter.word(key));
                self.scratch.batch.push((at, key));
            }
            if self.scratch.batch.len() >= self.pace.batch {
                self.look_up();
            }
        }
    }

    /// Each step goes over the whole batch without branching, so that its cache misses overlap.
    fn look_up(&mut self) {
        let Some(&(last, _)) = self.scratch.batch.last() else { return };
        let (class, mut batch) = (self.class, std::mem::take(&mut self.scratch.batch));
        let (counters, size) = (&mut self.scratch.counters, batch.len());
        counters.fingerprints += size as u64;
        counters.false_positive_bound += (size * class.plan.count) as f64 * class.anchor_collision_bound;
        class.filter.retain(&mut batch);
        class.table.get_all(&mut batch, prefetch);
        if class.table.bytes() > CACHED_TABLE_BYTES {
            batch.iter().for_each(|&(_, value)| self.prefetch_patterns(value));
        }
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
        self.pace.looked_up(4 * wasted > size || (size < 8 && self.starts.start > last));
        batch.clear();
        self.scratch.batch = batch;
    }

    #[inline(always)]
    fn prefetch_patterns(&self, value: u64) {
        let (id, first_shape) = Anchored::either(value);
        prefetch(self.set.patterns.get(id).as_ptr());
        prefetch(self.class.groups.address(first_shape));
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
            let anchor = &self.set.patterns.get(id)[offset..][..self.class.plan.anchor_len];
            self.scratch.counters.false_positives += u64::from(!self.text[start + offset..].starts_with(anchor));
        }
        equal
    }

    #[inline(always)]
    fn is_at(&mut self, id: PatternId, start: usize) -> bool {
        let (pattern, counters) = (self.set.patterns.get(id), &mut self.scratch.counters);
        counters.candidates += 1;
        if pattern.len() <= 16 {
            // Two words that may overlap, which saves a call and a branch on the length.
            let (arena, at) = (self.set.patterns.arena(), self.set.patterns.span(id).start);
            let difference = |offset: usize| word_at(self.text, start + offset) ^ word_at(arena, at + offset);
            return (difference(0) | difference(pattern.len().saturating_sub(8))) & low_bytes(pattern.len().min(8))
                == 0;
        }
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
