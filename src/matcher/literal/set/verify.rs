//! From an anchor's fingerprint to the matches that are really there.
//!
//! An anchor at 40 whose pattern has it at offset 6 puts that pattern at 34. The word or line rule
//! is applied there, and the bytes are compared. Nothing is reported without that comparison, so a
//! collision costs only time. An anchor with a [bucket](super::buckets) costs a try for each shape.

use std::ops::Range;

use super::buckets::{Anchored, Finding, Shape, ends_bit};
use super::scan::ClassScan;
use crate::hash::{low_bytes, word_at};
use crate::matcher::literal::long::SHORT_PATTERN_BYTES;
use crate::matcher::literal::output::Operation;
use crate::matcher::{Boundary, Match};
use crate::pattern::PatternId;

impl ClassScan<'_> {
    /// Reports the matches among the patterns behind the table's `value`, anchored at `at`.
    #[inline(always)]
    pub(super) fn try_anchored(&mut self, value: u64, at: usize) {
        match Anchored::unpack(value) {
            Anchored::One { id, offset } => self.try_pattern(id, at, offset),
            Anchored::Many { first_shape } => {
                self.try_shapes(self.class.buckets.shapes(first_shape), at)
            }
        }
    }

    /// The place of a pattern of this shape whose anchor is at `at`, if it could match there.
    #[inline(always)]
    fn place(&self, at: usize, offset: usize, len: usize) -> Option<Range<usize>> {
        let start = at.wrapping_sub(offset);
        (self.starts.contains(&start) && start + len <= self.text.len()).then(|| start..start + len)
    }

    #[inline(always)]
    fn try_pattern(&mut self, id: PatternId, at: usize, offset: usize) {
        let Some(place) = self.place(at, offset, self.set.patterns.span(id).len()) else {
            return;
        };
        if self.set.options.bounds(self.text, place.start, place.end)
            && self.compare(id, place.start, offset)
        {
            self.report(id, place, at);
        }
    }

    fn try_shapes(&mut self, mut shapes: &[Shape], at: usize) {
        while let Some(shape) = shapes.split_off_first() {
            self.state.shapes += 1;
            let offset = shape.offset as usize;
            let Some(place) = self.place(at, offset, shape.len) else {
                continue;
            };
            let options = &self.set.options;
            if options.boundary == Boundary::Word
                && options.charset.word_before(self.text, place.start)
            {
                shapes = after_offset(shapes, shape.offset);
                continue;
            }
            if shape.ends & ends_bit(&self.text[place.clone()]) == 0
                || !self.try_shape(shape, place, at)
            {
                continue;
            }
            match self.operation {
                Operation::Lines => return,
                Operation::Leftmost => shapes = after_offset(shapes, shape.offset),
                Operation::All => {}
            }
        }
    }

    /// Whether it reported a match.
    #[inline(always)]
    fn try_shape(&mut self, shape: &Shape, place: Range<usize>, at: usize) -> bool {
        let offset = shape.offset as usize;
        let found = match shape.finding() {
            Finding::Bisect(index) => return self.try_sorted_bucket(index, place.start),
            _ if !self.set.options.bounds(self.text, place.start, place.end) => None,
            Finding::Compare(id) => self.compare(id, place.start, offset).then_some(id),
            Finding::LookUp => self.find_by_whole_fingerprint(place.clone(), offset),
        };
        found.map(|id| self.report(id, place, at)).is_some()
    }

    #[inline(never)]
    fn try_sorted_bucket(&mut self, index: usize, start: usize) -> bool {
        let Self {
            set, class, text, ..
        } = *self;
        let before = self.state.counters.hits;
        self.state.counters.candidates += 1;
        let present = class.buckets.sorted_buckets[index].prefixes_at(
            text,
            start,
            &set.patterns,
            &mut self.state.run,
        );
        let wanted = if self.operation == Operation::All {
            usize::MAX
        } else {
            1
        };
        for (id, len) in present
            .filter(|(_, len)| set.options.bounds(text, start, start + len))
            .take(wanted)
        {
            self.report(id, start..start + len, start);
        }
        self.state.counters.hits > before
    }

    fn find_by_whole_fingerprint(
        &mut self,
        place: Range<usize>,
        offset: usize,
    ) -> Option<PatternId> {
        let (class, len, counters) = (self.class, place.len(), &mut self.state.counters);
        let key = if len <= SHORT_PATTERN_BYTES {
            counters.fingerprints += 1;
            class.digits.with_length(self.text, place.start, len)
        } else {
            self.state
                .long
                .fingerprint(self.text, place.clone(), offset, counters)
        };
        counters.false_positive_bound +=
            (class.buckets.hashed_count * len) as f64 / self.set.options.field.prime() as f64;
        let found = class
            .buckets
            .hashed
            .find_member(class.buckets.hashed.get(key)?, |id| {
                self.set.patterns.span(id).len() == len && self.is_at(id, place.start)
            });
        self.state.counters.false_positives += u64::from(found.is_none());
        found
    }

    /// Whether the pattern, whose anchor's fingerprint matched, is at `start`.
    #[inline(always)]
    fn compare(&mut self, id: PatternId, start: usize, offset: usize) -> bool {
        let equal = self.is_at(id, start);
        if !equal {
            let anchor = &self.set.patterns.get(id)[offset..][..self.class.plan.anchor_len];
            self.state.counters.false_positives +=
                u64::from(!self.text[start + offset..].starts_with(anchor));
        }
        equal
    }

    #[inline(always)]
    fn is_at(&mut self, id: PatternId, start: usize) -> bool {
        let (pattern, counters) = (self.set.patterns.get(id), &mut self.state.counters);
        counters.candidates += 1;
        if pattern.len() <= 16 {
            // Two words that may overlap, which saves a call and a branch on the length.
            let (arena, at) = (self.set.patterns.arena(), self.set.patterns.span(id).start);
            let difference =
                |offset: usize| word_at(self.text, start + offset) ^ word_at(arena, at + offset);
            let differences = difference(0) | difference(pattern.len().saturating_sub(8));
            return differences & low_bytes(pattern.len().min(8)) == 0;
        }
        if pattern.len() <= SHORT_PATTERN_BYTES {
            return self.text[start..start + pattern.len()] == *pattern;
        }
        self.state
            .long
            .matches(id, pattern, self.text, start, counters)
    }

    /// The line's end is sought from `within` the match. That is known before the look-up, so the
    /// next line need not wait for it.
    #[inline(always)]
    fn report(&mut self, pattern: PatternId, Range { start, end }: Range<usize>, within: usize) {
        debug_assert!(self.starts.contains(&start) && (start..end).contains(&within));
        self.state.counters.hits += 1;
        if self.operation == Operation::Lines {
            let line_end = self.set.options.line_ends.end(self.text, within);
            self.scratch.lines.push(start..line_end);
            self.starts.start = line_end + 1;
        } else {
            self.scratch.matches.push(Match {
                start,
                end,
                pattern,
            });
        }
    }
}

/// Leaves out the leading shapes that start in the same place.
fn after_offset(shapes: &[Shape], offset: u32) -> &[Shape] {
    &shapes[shapes.partition_point(|shape| shape.offset == offset)..]
}
