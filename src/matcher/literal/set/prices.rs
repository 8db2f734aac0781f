//! What each step of building and scanning costs.
//!
//! The planner predicts [`Work`] and scanners count it, so one price list serves both. The prices
//! are nanoseconds on one machine, and only their proportions matter.

use super::layout::{ClassPlan, Picking};
use crate::simd::Isa;

// For each byte of text.
pub(super) const PASS: f64 = 0.03;
const TEDDY_TEST: f64 = 0.02;
const LOW_TEDDY_TEST: f64 = 0.009;
pub(super) const FINDING_SUBSTRING: f64 = 0.05;
const FINDING_RUNS: f64 = 0.12;
const FINDING_SYNCMERS: f64 = 0.25;

// For each window that is tested.
const GATHERED_WINDOW: f64 = 1.1;
pub(super) const WORD_WINDOW: f64 = 1.7;
const FURTHER_WORD: f64 = 0.4;
const PREFIXES: f64 = 8.0;

// For each candidate of Teddy, each window that passes, each anchor that is fingerprinted, each
// that is in the table, and each shape of a bucket.
pub(super) const TEDDY_CANDIDATE: f64 = 20.0;
const CANDIDATE: f64 = 4.0;
const ANCHOR: f64 = 3.0;
const DIGIT: f64 = 1.0;
const LOOK_UP: f64 = 25.0;
const SHAPE: f64 = 15.0;

// For building: each pattern, each one more that shares its anchor, each key of a filter, each
// byte of a filter, and the rest.
const PATTERN: f64 = 100.0;
pub(super) const SHARED_ANCHOR: f64 = 200.0;
pub(super) const INSERT: f64 = 5.0;
pub(super) const FILTER_BYTE: f64 = 0.2;
pub(super) const CLASS: f64 = 20_000.0;

// For a review: each pattern, and the rest.
const REVIEWED_PATTERN: f64 = 4.0;
const REVIEW: f64 = 5e6;

pub(super) fn of_review(patterns: usize) -> f64 {
    REVIEW + patterns as f64 * REVIEWED_PATTERN
}

/// The part of building that no layout changes.
pub(super) fn of_entering(patterns: usize) -> f64 {
    patterns as f64 * PATTERN
}

/// What a prefetched access adds in a table of this size.
pub(super) fn cache(bytes: usize) -> f64 {
    match bytes >> 10 {
        ..=32 => 0.0,
        33..=256 => 0.2,
        257..=1024 => 0.8,
        1025..=2048 => 1.5,
        2049..=4096 => 2.5,
        4097..=8192 => 5.0,
        8193..=16_384 => 8.0,
        _ => 10.0,
    }
}

pub(super) fn teddy_per_byte(tests: usize, low_only: bool) -> f64 {
    // Five tests take as long as six, and seven as eight.
    let unrolled = if tests > 4 {
        tests.next_multiple_of(2)
    } else {
        tests
    };
    unrolled as f64 * if low_only { LOW_TEDDY_TEST } else { TEDDY_TEST }
}

/// How often a class takes each step.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Work {
    /// Bytes that Teddy tests, and its candidates.
    pub teddy_bytes: f64,
    pub teddy_candidates: f64,
    /// Bytes that are left to the window filter, the windows that it tests, and those that pass.
    pub bytes: f64,
    pub windows: f64,
    pub passed: f64,
    pub fingerprints: f64,
    /// Anchors that are found without their pattern, and those that are found with it.
    pub misses: f64,
    pub hits: f64,
    /// Tried in buckets.
    pub shapes: f64,
}

impl Work {
    fn combine(&self, other: &Self, with: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            teddy_bytes: with(self.teddy_bytes, other.teddy_bytes),
            teddy_candidates: with(self.teddy_candidates, other.teddy_candidates),
            bytes: with(self.bytes, other.bytes),
            windows: with(self.windows, other.windows),
            passed: with(self.passed, other.passed),
            fingerprints: with(self.fingerprints, other.fingerprints),
            misses: with(self.misses, other.misses),
            hits: with(self.hits, other.hits),
            shapes: with(self.shapes, other.shapes),
        }
    }

    pub(super) fn add(&mut self, other: &Self) {
        *self = self.combine(other, |a, b| a + b);
    }

    pub(super) fn per(&self, bytes: f64) -> Self {
        self.combine(self, |count, _| count / bytes)
    }

    pub(super) fn cost(&self, plan: &ClassPlan, isa: Isa) -> f64 {
        let teddy = plan
            .teddy()
            .map_or(0.0, |it| teddy_per_byte(it.tests, it.low_only));
        let picking = match plan.picking {
            Picking::Runs => FINDING_RUNS,
            Picking::Syncmers { .. } => FINDING_SYNCMERS,
            Picking::Stride | Picking::AtSubstring(_) | Picking::Prefixes => 0.0,
        };
        let is_gathered = plan.stride <= 8 && plan.filter_bytes <= 256 << 10 && isa.gathers();
        let window = match (plan.picking, plan.window) {
            (Picking::Prefixes, _) => PREFIXES,
            (Picking::Stride, ..=8) if is_gathered => GATHERED_WINDOW,
            (_, window) => WORD_WINDOW + FURTHER_WORD * (window.div_ceil(8) - 1) as f64,
        };
        let digits = plan.anchor_len.div_ceil(7) as f64;
        self.teddy_bytes * (PASS + teddy)
            + self.teddy_candidates * TEDDY_CANDIDATE
            + self.bytes * (PASS + picking)
            + self.windows * (window + cache(plan.filter_bytes))
            + self.passed * CANDIDATE
            + self.fingerprints * (ANCHOR + DIGIT * digits + cache(plan.anchor_filter_bytes()))
            + (self.misses + self.hits) * LOOK_UP
            + self.shapes * SHAPE
    }
}
