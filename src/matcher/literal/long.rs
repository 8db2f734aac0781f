//! Keeps the time linear where long patterns are candidates at many nearby positions.
//!
//! Comparing `m` bytes at each of `n` positions would cost `n·m`. Instead the whole
//! pattern's fingerprint is rolled from one candidate to the next, and a true match
//! that overlaps the last one is compared only in its new bytes.

use std::collections::HashMap;

use crate::hash::{Field, Fingerprint, Rolling};
use crate::matcher::Counters;
use crate::pattern::PatternId;

/// Up to this length, comparing or hashing a whole pattern counts as a constant.
pub(super) const SHORT_PATTERN_BYTES: usize = 256;

/// Comparing this many bytes costs about one step of rolling.
const COMPARED_PER_STEP: usize = 64;

/// Where one pattern last matched.
#[derive(Default)]
pub(super) struct LastHit {
    start: Option<usize>,
    /// The distance between two overlapping matches, and so a period of the pattern.
    period: usize,
}

impl LastHit {
    /// Whether `pattern` is at `start`, which is later than at the last call.
    pub(super) fn confirms(&mut self, pattern: &[u8], text: &[u8], start: usize) -> bool {
        let distance = self
            .start
            .map_or(usize::MAX, |last| start.wrapping_sub(last));
        let known = if distance == self.period {
            pattern.len().saturating_sub(distance)
        } else {
            0
        };
        let equal = text[start + known..start + pattern.len()] == pattern[known..];
        if equal {
            (self.start, self.period) = (Some(start), distance);
        }
        equal
    }
}

/// A window of one length that follows the candidates along the text.
struct Follower {
    rolling: Rolling,
    start: usize,
    value: Fingerprint,
}

impl Follower {
    fn new(rolling: Rolling, text: &[u8], start: usize, len: usize) -> Self {
        Self {
            rolling,
            start,
            value: rolling.of(&text[start..start + len]),
        }
    }

    fn move_to(
        &mut self,
        text: &[u8],
        start: usize,
        len: usize,
        counters: &mut Counters,
    ) -> Fingerprint {
        if (self.start..self.start + len).contains(&start) {
            let steps = text[self.start..start]
                .iter()
                .zip(&text[self.start + len..]);
            self.value = steps.fold(self.value, |value, (&leaving, &entering)| {
                self.rolling.roll(value, leaving, entering)
            });
            self.start = start;
            counters.rolled += 1;
        } else {
            *self = Self::new(self.rolling, text, start, len);
        }
        counters.fingerprints += 1;
        self.value
    }
}

#[derive(Default)]
struct Watched {
    last_try: Option<usize>,
    last_hit: LastHit,
    /// With the pattern's own fingerprint.
    follower: Option<(Follower, Fingerprint)>,
}

/// One scan's memory of the long patterns it has tried.
#[derive(Default)]
pub(super) struct LongChecks {
    patterns: HashMap<PatternId, Watched>,
    shapes: HashMap<(usize, usize), Follower>,
}

impl LongChecks {
    pub(super) fn clear(&mut self) {
        if !self.patterns.is_empty() || !self.shapes.is_empty() {
            *self = Self::default();
        }
    }

    /// Whether the long pattern `id` is at `start`.
    pub(super) fn matches(
        &mut self,
        (field, base): (Field, u64),
        (id, pattern): (PatternId, &[u8]),
        text: &[u8],
        start: usize,
        counters: &mut Counters,
    ) -> bool {
        if text[start..start + COMPARED_PER_STEP] != pattern[..COMPARED_PER_STEP] {
            return false;
        }
        let (len, watched) = (pattern.len(), self.patterns.entry(id).or_default());
        let crowded = watched
            .last_try
            .replace(start)
            .is_some_and(|last| start.abs_diff(last) < len / COMPARED_PER_STEP);
        if crowded {
            let (follower, target) = watched.follower.get_or_insert_with(|| {
                let rolling = Rolling::new(field, base, len);
                (
                    Follower::new(rolling, text, start, len),
                    rolling.of(pattern),
                )
            });
            counters.false_positive_bound += follower.rolling.collision_bound();
            if follower.move_to(text, start, len, counters) != *target {
                return false;
            }
        }
        let equal = watched.last_hit.confirms(pattern, text, start);
        counters.false_positives += u64::from(crowded && !equal);
        equal
    }

    /// The rolling fingerprint of `text[start..start + len]`, for patterns anchored at `offset`.
    pub(super) fn fingerprint(
        &mut self,
        (field, base): (Field, u64),
        (offset, len): (usize, usize),
        text: &[u8],
        start: usize,
        counters: &mut Counters,
    ) -> Fingerprint {
        let new = || Follower::new(Rolling::new(field, base, len), text, start, len);
        self.shapes
            .entry((offset, len))
            .or_insert_with(new)
            .move_to(text, start, len, counters)
    }
}
