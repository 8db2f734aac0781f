//! The one place where a list's classes, windows, strides and filters are chosen.
//!
//! Every way to cut the lengths into classes is priced with a rough model of building
//! and scanning, and the cheapest is taken. The model assumes that the text is as
//! varied as the list. A wrong guess costs time, never a match.

use std::collections::HashMap;

use crate::hash::word_at;
use crate::matcher::MatchOptions;
use crate::matcher::literal::lengths::Members;
use crate::matcher::literal::whole::BATCH;
use crate::pattern::Patterns;
use crate::simd::{Isa, Nibbles};
use crate::workers::{Workers, batches};

/// Five digits. A longer anchor would allow a longer stride, but memory is the limit by then.
const LONGEST_ANCHOR: usize = 35;

/// A class starts at one of these lengths.
const BANDS: [usize; 19] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 16, 20, 24, 28, 32, LONGEST_ANCHOR];

const WINDOWS: [usize; 10] = [1, 2, 3, 4, 5, 6, 7, 8, 14, 21];
const STRIDES: [usize; 10] = [1, 2, 3, 4, 6, 8, 12, 16, 22, 28];
const MOST_FOR_NIBBLES: usize = 64;

/// Costs in nanoseconds, measured on one machine. Only their proportions matter.
mod cost {
    pub const NIBBLE_TEST: f64 = 0.012;
    pub const GATHERED_WINDOW: f64 = 0.5;
    pub const WORD_WINDOW: f64 = 0.9;
    pub const DIGIT: f64 = 0.7;
    pub const MARK: f64 = 6.0;
    pub const ANCHOR: f64 = 1.5;
    pub const LOOK_UP: f64 = 25.0;
    pub const INSERT: f64 = 3.0;
    pub const FILTER_BYTE: f64 = 0.2;
    pub const CLASS: f64 = 20_000.0;

    /// What a prefetched access adds in a table of this size.
    pub fn cache(bytes: usize) -> f64 {
        match bytes >> 10 {
            ..=32 => 0.0,
            33..=256 => 0.1,
            257..=1024 => 0.4,
            1025..=8192 => 1.2,
            8193..=32_768 => 3.0,
            _ => 6.0,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct ClassPlan {
    pub count: usize,
    pub shortest: usize,
    pub longest: usize,
    pub window: usize,
    pub stride: usize,
    pub sieve_bytes: usize,
    /// How many bytes of the anchor the skip kernel tests. Zero means no skip kernel.
    pub nibble_tests: usize,
    /// How many bytes the sieve gets through in the time that one false candidate takes.
    pub bytes_per_miss: usize,
}

impl ClassPlan {
    pub(super) fn anchor_len(&self) -> usize {
        self.window + self.stride - 1
    }

    pub(super) fn anchor_filter_bytes(&self) -> usize {
        (2 * self.count).max(1024)
    }
}

/// The patterns of some neighbouring lengths.
#[derive(Clone, Copy)]
struct Band {
    count: usize,
    shortest: usize,
    longest: usize,
}

impl Band {
    const EMPTY: Self = Self { count: 0, shortest: usize::MAX, longest: 0 };

    fn join(self, other: Self) -> Self {
        let (shortest, longest) = (self.shortest.min(other.shortest), self.longest.max(other.longest));
        Self { count: self.count + other.count, shortest, longest }
    }
}

pub(super) fn plan(patterns: &Patterns, options: &MatchOptions, workers: &Workers) -> Vec<ClassPlan> {
    let bands = bands(patterns, workers);
    let agreement = byte_agreement(&Members::new(patterns, 0..=usize::MAX, workers).sample(256));
    let model = Model {
        text_bytes: options.expected_bytes as f64,
        agreement: std::array::from_fn(|len| agreement.powi(len as i32)),
        isa: options.isa,
    };
    // The cheapest classes for each number of leading bands.
    let mut best: Vec<(f64, Vec<ClassPlan>)> = vec![(0.0, Vec::new())];
    for end in 1..=bands.len() {
        let choices = (0..end).map(|start| {
            let (cost, class) = model.cheapest(&bands[start..end]);
            (best[start].0 + cost, start, class)
        });
        if let Some((cost, start, class)) = choices.min_by(|a, b| a.0.total_cmp(&b.0)) {
            best.push((cost, [&best[start].1[..], &[class]].concat()));
        }
    }
    best.pop().unwrap_or_default().1
}

/// The bands that have patterns, shortest first.
fn bands(patterns: &Patterns, workers: &Workers) -> Vec<Band> {
    let band_of: [usize; LONGEST_ANCHOR + 1] = std::array::from_fn(|len| BANDS.partition_point(|&start| start <= len));
    let parts = workers.map(batches(patterns.len(), 4 * BATCH), |batch| {
        let mut bands = [Band::EMPTY; BANDS.len() + 1];
        for len in patterns.lengths(batch) {
            let band = &mut bands[band_of[len.min(LONGEST_ANCHOR)]];
            *band = band.join(Band { count: 1, shortest: len, longest: len });
        }
        bands
    });
    let total = |index: usize| parts.iter().fold(Band::EMPTY, |total, part| total.join(part[index]));
    (1..=BANDS.len()).map(total).filter(|band| band.count > 0).collect()
}

/// The chance, for each byte, that two stretches of such patterns agree.
fn byte_agreement(sample: &[&[u8]]) -> f64 {
    let of_grams = |len: usize| {
        let mut counts: HashMap<u64, u32> = HashMap::new();
        let grams = sample.iter().flat_map(|pattern| pattern.windows(len).take(4096 / sample.len().max(16)));
        let (total, pairs) = grams.fold((0.0, 0.0), |(total, pairs): (f64, f64), gram| {
            let count = counts.entry(word_at(gram, 0)).or_default();
            *count += 1;
            (total + 1.0, pairs + f64::from(*count - 1))
        });
        (2.0 * pairs / (total * total).max(1.0)).powf(1.0 / len as f64)
    };
    // Single bytes miss the habits of a language, and few lists have enough longer stretches to count on.
    let longer = if sample.len() < 32 { 0.0 } else { of_grams(4) };
    of_grams(1).max(longer).clamp(1.0 / 24.0, 0.35)
}

struct Model {
    text_bytes: f64,
    /// The chance that two stretches of each length agree.
    agreement: [f64; LONGEST_ANCHOR + 1],
    isa: Isa,
}

impl Model {
    fn cheapest(&self, bands: &[Band]) -> (f64, ClassPlan) {
        let Band { count, shortest, longest } = bands.iter().fold(Band::EMPTY, |all, band| all.join(*band));
        let room = shortest.min(LONGEST_ANCHOR);
        let plain = ClassPlan {
            count,
            shortest,
            longest,
            window: 1,
            stride: 1,
            sieve_bytes: 1024,
            nibble_tests: 0,
            bytes_per_miss: 0,
        };
        let mut best = (f64::INFINITY, plain);
        for window in WINDOWS.into_iter().filter(|&window| window < room).chain((room <= 21).then_some(room)) {
            let widest = room - window + 1;
            for stride in STRIDES.into_iter().filter(|&stride| stride < widest).chain([widest]) {
                for bytes_per_key in [1, 2, 8] {
                    let wanted = (count * stride * bytes_per_key).max(4096).next_power_of_two();
                    let plan = ClassPlan { window, stride, sieve_bytes: wanted.min(most_sieve_bytes(&plain)), ..plain };
                    let cost = self.text_bytes * (self.sieve_cost(&plan) + self.look_up_cost(&plan, bands))
                        + build_cost(&plan);
                    if cost < best.0 {
                        best = (cost, plan);
                    }
                }
            }
        }
        self.with_skip(best)
    }

    /// For each byte of text.
    fn sieve_cost(&self, plan: &ClassPlan) -> f64 {
        let keys = (plan.count * plan.stride) as f64;
        let saturated = |rate: f64| rate / (1.0 + rate);
        let chance_hit = saturated(3.5 * keys / (8 * plan.sieve_bytes) as f64).powi(3) * 1.5;
        let hit_rate = saturated(keys * self.agreement[plan.window] + chance_hit);
        let window = match plan.window {
            ..=8 if self.isa.gathers() && plan.stride <= 8 && plan.sieve_bytes <= 1 << 20 => cost::GATHERED_WINDOW,
            ..=8 => cost::WORD_WINDOW,
            window => cost::WORD_WINDOW + cost::DIGIT * window.div_ceil(7) as f64,
        };
        let anchor =
            cost::ANCHOR + cost::DIGIT * plan.anchor_len().div_ceil(7) as f64 + cost::cache(plan.anchor_filter_bytes());
        (window + cost::cache(plan.sieve_bytes) + hit_rate * cost::MARK) / plan.stride as f64 + hit_rate * anchor
    }

    /// For each byte of text: anchors that are there without the rest of their pattern.
    fn look_up_cost(&self, plan: &ClassPlan, bands: &[Band]) -> f64 {
        let longer: usize = bands.iter().filter(|band| band.longest > plan.anchor_len()).map(|band| band.count).sum();
        longer as f64 * self.agreement[plan.anchor_len()] * cost::LOOK_UP
    }

    /// Puts a skip kernel before the sieve, if the patterns are few enough for it to be quicker.
    fn with_skip(&self, (cost, plan): (f64, ClassPlan)) -> (f64, ClassPlan) {
        if plan.count > MOST_FOR_NIBBLES || self.isa == Isa::PORTABLE {
            return (cost, plan);
        }
        let (sieve, miss) = (self.sieve_cost(&plan), cost::MARK + cost::LOOK_UP);
        let per_bucket = plan.count.div_ceil(Nibbles::BUCKETS) as f64;
        let choices = [3, 4, 6, 8].map(|tests: usize| {
            let tests = tests.min(plan.anchor_len());
            let blur = (per_bucket * self.agreement[1] * 1.3).min(1.0).powi(tests as i32);
            let misses = if tests == plan.longest { blur - self.agreement[tests] } else { blur };
            (cost::NIBBLE_TEST * tests as f64 + misses * plan.count.min(Nibbles::BUCKETS) as f64 * miss, tests)
        });
        match choices.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((skip, nibble_tests)) if skip < sieve => {
                let plan = ClassPlan { nibble_tests, bytes_per_miss: (miss / sieve) as usize, ..plan };
                (cost - self.text_bytes * (sieve - skip), plan)
            }
            _ => (cost, plan),
        }
    }
}

fn build_cost(plan: &ClassPlan) -> f64 {
    let inserts = (plan.count * plan.stride) as f64 * (cost::INSERT + 2.0 * cost::cache(plan.sieve_bytes));
    cost::CLASS + inserts + plan.sieve_bytes as f64 * cost::FILTER_BYTE
}

/// What is left for the sieve of the memory that a pattern may take: three times its
/// size from 30 bytes up, and 80 bytes below that.
fn most_sieve_bytes(plan: &ClassPlan) -> usize {
    /// Its place in the list, its share of the perfect table and the anchor filter, and a margin.
    const OTHER_TABLES: usize = 8 + 30 + 4 + 4;
    let stored = plan.shortest.min(100) + 1;
    let allowed = if plan.shortest >= 30 { 3 * stored } else { 80 };
    1 << (plan.count * (allowed - stored - OTHER_TABLES)).max(1 << 20).ilog2()
}
