//! Keeps the time linear where long patterns are candidates at many nearby positions.
//!
//! A pattern of a thousand `a`s and a `b` is a candidate at every position of a run of `a`s, and
//! comparing `m` bytes at each of `n` positions would cost `n·m`. Instead the whole pattern's
//! fingerprint is rolled from one candidate to the next. A true match that overlaps the last one is
//! compared only in its new bytes.
//!
//! A rolled value means something only at its own base and in its own text. So [`LongChecks`] is
//! made with one base, which it keeps, and is cleared for each scan.

use std::collections::BTreeMap;
use std::ops::Range;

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
struct RollingWindow {
    rolling: Rolling,
    place: Range<usize>,
    value: Fingerprint,
}

impl RollingWindow {
    fn new(rolling: Rolling, text: &[u8], place: Range<usize>) -> Self {
        let value = rolling.of(&text[place.clone()]);
        Self {
            rolling,
            place,
            value,
        }
    }

    fn move_to(
        &mut self,
        text: &[u8],
        place: Range<usize>,
        counters: &mut Counters,
    ) -> Fingerprint {
        debug_assert_eq!(place.len(), self.place.len());
        if self.place.contains(&place.start) {
            let leaving = &text[self.place.start..place.start];
            let entering = &text[self.place.end..place.end];
            for (&leaving, &entering) in leaving.iter().zip(entering) {
                self.value = self.rolling.roll(self.value, leaving, entering);
            }
            self.place = place;
            counters.rolled += 1;
        } else {
            *self = Self::new(self.rolling, text, place);
        }
        counters.fingerprints += 1;
        self.value
    }
}

/// What is known of one pattern in the text being scanned.
#[derive(Default)]
struct History {
    last_try: Option<usize>,
    last_hit: LastHit,
    /// With the pattern's own fingerprint.
    window: Option<(RollingWindow, Fingerprint)>,
}

/// What one scan has learnt about the long patterns of one class.
pub(super) struct LongChecks {
    field: Field,
    base: u64,
    patterns: BTreeMap<PatternId, History>,
    /// By the offset of the anchor and the length, so that each window only moves forward.
    windows: BTreeMap<(usize, usize), RollingWindow>,
}

impl LongChecks {
    pub(super) fn new(field: Field, base: u64) -> Self {
        Self {
            field,
            base,
            patterns: BTreeMap::new(),
            windows: BTreeMap::new(),
        }
    }

    /// The fingerprint under which a table must hold a long pattern for [`Self::fingerprint`].
    pub(super) fn key(field: Field, base: u64, pattern: &[u8]) -> Fingerprint {
        Rolling::new(field, base, pattern.len()).of(pattern)
    }

    pub(super) fn clear(&mut self) {
        if !self.patterns.is_empty() || !self.windows.is_empty() {
            *self = Self::new(self.field, self.base);
        }
    }

    /// Whether the long pattern `id` is at `start`.
    pub(super) fn matches(
        &mut self,
        id: PatternId,
        pattern: &[u8],
        text: &[u8],
        start: usize,
        counters: &mut Counters,
    ) -> bool {
        debug_assert!(pattern.len() > SHORT_PATTERN_BYTES);
        if text[start..start + COMPARED_PER_STEP] != pattern[..COMPARED_PER_STEP] {
            return false;
        }
        let history = self.patterns.entry(id).or_default();
        let last_try = history.last_try.replace(start);
        let rolling_is_cheaper =
            last_try.is_some_and(|last| start.abs_diff(last) < pattern.len() / COMPARED_PER_STEP);
        if rolling_is_cheaper {
            let place = start..start + pattern.len();
            let (window, target) = history.window.get_or_insert_with(|| {
                let rolling = Rolling::new(self.field, self.base, pattern.len());
                (
                    RollingWindow::new(rolling, text, place.clone()),
                    rolling.of(pattern),
                )
            });
            counters.false_positive_bound += window.rolling.collision_bound();
            if window.move_to(text, place, counters) != *target {
                return false;
            }
        }
        let equal = history.last_hit.confirms(pattern, text, start);
        counters.false_positives += u64::from(rolling_is_cheaper && !equal);
        equal
    }

    /// The rolled fingerprint of `text[place]`, for patterns that are anchored at `offset`.
    pub(super) fn fingerprint(
        &mut self,
        text: &[u8],
        place: Range<usize>,
        offset: usize,
        counters: &mut Counters,
    ) -> Fingerprint {
        let window = self
            .windows
            .entry((offset, place.len()))
            .or_insert_with(|| {
                let rolling = Rolling::new(self.field, self.base, place.len());
                RollingWindow::new(rolling, text, place.clone())
            });
        window.move_to(text, place, counters)
    }
}
