//! A rough model of what a class costs to build and to scan with.
//!
//! It assumes that the text is as varied as the list. A wrong guess costs time, never a match.
//! The figures are nanoseconds on one machine, and only their proportions matter.

use super::collisions::{self, CollisionRates};
use super::layout::{ClassPlan, Picking, TeddyPlan};
use super::substring::CommonSubstring;
use crate::matcher::MatchOptions;
use crate::simd::{Isa, TEDDY_BUCKETS};

/// For each byte of text.
const PASS: f64 = 0.03;
const TEDDY_TEST: f64 = 0.02;
const LOW_TEDDY_TEST: f64 = 0.009;
const FINDING_SUBSTRING: f64 = 0.05;
const FINDING_RUNS: f64 = 0.12;
const FINDING_SYNCMERS: f64 = 0.25;

/// For each window that the window filter tests.
const GATHERED_WINDOW: f64 = 1.1;
const WORD_WINDOW: f64 = 1.7;
const FURTHER_WORD: f64 = 0.4;

/// For each window that passes, each anchor that is fingerprinted, and each that is in the table.
const CANDIDATE: f64 = 4.0;
const ANCHOR: f64 = 3.0;
const DIGIT: f64 = 1.0;
const LOOK_UP: f64 = 25.0;

/// For each false candidate of a skip kernel.
const MISS: f64 = 20.0;

/// For building: each key, each byte of a filter, and the rest.
const INSERT: f64 = 5.0;
const FILTER_BYTE: f64 = 0.2;
const CLASS: f64 = 20_000.0;

/// Texts have a one-byte common substring about this often, even if a list of long patterns has it less.
const LEAST_SUBSTRING_DENSITY: f64 = 0.05;

/// How common an anchor is, beside any stretch of the list, where there was a choice of places for it.
const ANCHOR_RARITY: f64 = 0.3;

/// What a prefetched access adds in a table of this size.
fn cache(bytes: usize) -> f64 {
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

pub(super) struct Model {
    text_bytes: f64,
    /// The chance that two stretches of each length agree. With a common substring, two that lie against one.
    collision_rates: CollisionRates,
    /// The share of the text's positions at which such a stretch starts.
    density: f64,
    pub substring: Option<CommonSubstring>,
    /// Whether patterns have long stretches in common.
    /// A syncmer may fall in one, and then tells them no further apart.
    share_stretches: bool,
    pub isa: Isa,
}

impl Model {
    pub(super) fn new(sample: &[&[u8]], options: &MatchOptions) -> Self {
        Self {
            text_bytes: options.expected_bytes as f64,
            collision_rates: collisions::collision_rates(sample),
            density: 1.0,
            substring: None,
            share_stretches: collisions::share_stretches(sample),
            isa: options.isa,
        }
    }

    pub(super) fn with_substring(&self, substring: CommonSubstring, sample: &[&[u8]]) -> Self {
        let cued = || {
            sample
                .iter()
                .filter(|pattern| !substring.room(pattern).is_empty())
        };
        let occurrences: usize = cued().map(|pattern| substring.count_in(pattern)).sum();
        let bytes: usize = cued().map(|pattern| pattern.len() + 1).sum();
        let density = (self.share_like_list() * occurrences as f64 / bytes.max(1) as f64)
            .max(LEAST_SUBSTRING_DENSITY / substring.bytes().len() as f64);
        Self {
            collision_rates: collisions::rates_at_substring(
                substring,
                sample,
                self.collision_rates[1],
            ),
            density,
            substring: Some(substring),
            ..*self
        }
    }

    /// What all the classes with the common substring share.
    pub(super) fn finding_substring(&self) -> f64 {
        self.text_bytes * (FINDING_SUBSTRING + self.density * WORD_WINDOW)
    }

    /// `longer` of the patterns are longer than their anchor, which can then be found without them.
    pub(super) fn total(&self, plan: &ClassPlan, longer: usize) -> f64 {
        let inserts = (plan.count * plan.stride) as f64 * (INSERT + 1.5 * cache(plan.filter_bytes));
        if self.share_stretches && plan.spacing().is_some() {
            return f64::INFINITY;
        }
        let look_ups = self.look_ups(plan, longer) * LOOK_UP;
        CLASS
            + inserts
            + plan.filter_bytes as f64 * FILTER_BYTE
            + self.text_bytes * (PASS + self.scan_per_byte(plan) + look_ups)
    }

    /// For each byte of text, those that find an anchor without its pattern.
    fn look_ups(&self, plan: &ClassPlan, longer: usize) -> f64 {
        let collision_rates = self.collision_rates[plan.anchor_len];
        if self.substring.is_none() {
            return longer as f64 * collision_rates * self.share_like_list() * ANCHOR_RARITY;
        }
        // An anchor that fills its room may still be shared, which is put at one in eight.
        // Patterns that share one are tried by length, so their cost grows only as a logarithm.
        ((longer + (plan.count - longer) / 8) as f64 * collision_rates).ln_1p() * self.density
    }

    /// See [`TeddyPlan::bytes_per_miss`].
    pub(super) fn bytes_per_miss(
        &self,
        fallback: &ClassPlan,
        tests: usize,
        low_only: bool,
    ) -> usize {
        let without = self.scan_per_byte(fallback);
        (MISS / (without - testing_per_byte(tests, low_only)).max(without / 4.0)) as usize
    }

    fn scan_per_byte(&self, plan: &ClassPlan) -> f64 {
        plan.skips.iter().flatten().next().map_or_else(
            || self.filter_per_byte(plan),
            |skip| self.teddy_per_byte(plan, skip),
        )
    }

    fn filter_per_byte(&self, plan: &ClassPlan) -> f64 {
        let keys = (plan.count * plan.stride) as f64;
        let saturated = |rate: f64| rate / (1.0 + rate);
        let load = saturated(3.5 * keys / (8 * plan.filter_bytes) as f64);
        let rarity = if plan.longest > plan.anchor_len && self.substring.is_none() {
            ANCHOR_RARITY
        } else {
            1.0
        };
        let passing =
            saturated(keys * self.collision_rates[plan.window] * rarity + 1.5 * load * load * load);
        let gathered = plan.picking == Picking::Stride
            && self.isa.gathers()
            && plan.stride <= 8
            && plan.filter_bytes <= 256 << 10;
        let window = match plan.window {
            ..=8 if gathered => GATHERED_WINDOW,
            ..=8 => WORD_WINDOW,
            window => WORD_WINDOW + FURTHER_WORD * (window.div_ceil(8) - 1) as f64,
        };
        let anchor =
            ANCHOR + DIGIT * plan.anchor_len.div_ceil(7) as f64 + cache(plan.anchor_filter_bytes());
        let per_window =
            window + cache(plan.filter_bytes) + passing * (CANDIDATE + plan.stride as f64 * anchor);
        match plan.picking {
            Picking::Stride => per_window / plan.stride as f64,
            Picking::Runs => {
                FINDING_RUNS + self.share_in_runs(plan.anchor_len) * per_window / plan.stride as f64
            }
            Picking::Syncmers { spacing } => {
                FINDING_SYNCMERS + per_window * 2.2 / (spacing + 1) as f64
            }
            Picking::AtSubstring(_) => per_window * self.density,
        }
    }

    /// How much of the text is of the patterns' kind.
    /// A list of very few letters is probably searched for in text that has no others.
    fn share_like_list(&self) -> f64 {
        if self.collision_rates[1] > 0.2 {
            0.7
        } else {
            0.3
        }
    }

    /// Short runs of the patterns' bytes are found in text of other kinds too.
    fn share_in_runs(&self, run: usize) -> f64 {
        self.share_like_list().max(2.0 / run.max(2) as f64)
    }

    fn teddy_per_byte(
        &self,
        plan: &ClassPlan,
        &TeddyPlan {
            tests, low_only, ..
        }: &TeddyPlan,
    ) -> f64 {
        let per_bucket = (plan.count as f64 / TEDDY_BUCKETS as f64).max(1.0);
        let collision_rates = self.collision_rates[1] + if low_only { 1.0 / 32.0 } else { 0.0 };
        let blur = (per_bucket * collision_rates * 1.3)
            .min(1.0)
            .powi(tests as i32);
        let misses = if tests == plan.longest {
            blur - self.collision_rates[plan.longest]
        } else {
            blur
        };
        testing_per_byte(tests, low_only) + misses * plan.count.min(TEDDY_BUCKETS) as f64 * MISS
    }
}

fn testing_per_byte(tests: usize, low_only: bool) -> f64 {
    // Five tests take as long as six, and seven as eight.
    let unrolled = if tests > 4 {
        tests.next_multiple_of(2)
    } else {
        tests
    };
    unrolled as f64 * if low_only { LOW_TEDDY_TEST } else { TEDDY_TEST }
}
