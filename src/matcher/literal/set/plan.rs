//! The one place where a list's classes, windows, strides and filters are chosen.
//!
//! Every way to cut the lengths into classes is priced, and the cheapest is taken.

use super::cost::Model;
use crate::matcher::MatchOptions;
use crate::matcher::literal::lengths::{BATCH, Members};
use crate::pattern::Patterns;
use crate::simd::{Alphabet, Isa, Landmarks};
use crate::workers::{Workers, batches};

/// Five digits. A longer anchor would allow a longer stride, but memory is the limit by then.
pub(super) const LONGEST_ANCHOR: usize = 35;

/// Three digits.
const LONGEST_WINDOW: usize = 21;

/// A class starts at one of these lengths.
const BANDS: [usize; 21] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 16, 20, 24, 28, 32, 36, 48, LAST_BAND];
const LAST_BAND: usize = 64;

const WINDOWS: [usize; 10] = [1, 2, 3, 4, 5, 6, 7, 8, 14, LONGEST_WINDOW];
const STRIDES: [usize; 10] = [1, 2, 3, 4, 6, 8, 12, 16, 22, 28];
const MOST_FOR_NIBBLES: usize = 64;

/// Anchors this short leave the sieve no stride to speak of, so it is slow on any text.
const LONGEST_UNSTRIDED: usize = 3;

/// Which of the text's windows the sieve looks at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Picking {
    /// Every `stride`-th.
    Stride,
    /// Every `stride`-th, but only in runs of the anchors' own bytes.
    Runs,
    /// Those at landmarks. The stride is one.
    Landmarks { spacing: usize },
}

#[derive(Clone, Copy, Debug)]
pub(super) struct ClassPlan {
    pub count: usize,
    pub shortest: usize,
    pub longest: usize,
    pub anchor_len: usize,
    pub picking: Picking,
    pub window: usize,
    pub stride: usize,
    pub sieve_bytes: usize,
    /// The quicker first. Each stands down in favour of the next, and the last in favour of the sieve.
    pub skips: [Option<SkipPlan>; 2],
}

#[derive(Clone, Copy, Debug)]
pub(super) struct SkipPlan {
    /// How many bytes of the anchor it tests, and whether only their low halves.
    pub tests: usize,
    pub low_only: bool,
    /// Over how many bytes it saves, against what it would stand down for, the time that one false candidate takes.
    pub bytes_per_miss: usize,
}

impl ClassPlan {
    /// Looks at every byte.
    pub(super) fn plain(count: usize, shortest: usize, longest: usize) -> Self {
        Self {
            count,
            shortest,
            longest,
            anchor_len: 1,
            picking: Picking::Stride,
            window: 1,
            stride: 1,
            sieve_bytes: 1024,
            skips: [None; 2],
        }
    }

    pub(super) fn spacing(&self) -> Option<usize> {
        if let Picking::Landmarks { spacing } = self.picking { Some(spacing) } else { None }
    }

    /// How much of a pattern its anchor is taken from.
    pub(super) fn region_len(&self) -> usize {
        self.spacing().map_or(self.anchor_len, |spacing| spacing - 1 + self.anchor_len.max(Landmarks::context(spacing)))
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
    let model = Model::new(&Members::new(patterns, 0..=usize::MAX, workers).sample(256), options);
    // The cheapest classes for each number of leading bands.
    let mut best: Vec<(f64, Vec<ClassPlan>)> = vec![(0.0, Vec::new())];
    for end in 1..=bands.len() {
        let choices = (0..end).map(|start| {
            let (cost, class) = cheapest_class(&bands[start..end], &model, options.isa);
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
    let band_of: [usize; LAST_BAND + 1] = std::array::from_fn(|len| BANDS.partition_point(|&start| start <= len));
    let parts = workers.map(batches(patterns.len(), 4 * BATCH), |batch| {
        let mut bands = [Band::EMPTY; BANDS.len() + 1];
        for len in patterns.lengths(batch) {
            let band = &mut bands[band_of[len.min(LAST_BAND)]];
            *band = band.join(Band { count: 1, shortest: len, longest: len });
        }
        bands
    });
    let total = |index: usize| parts.iter().fold(Band::EMPTY, |total, part| total.join(part[index]));
    (1..=BANDS.len()).map(total).filter(|band| band.count > 0).collect()
}

fn cheapest_class(bands: &[Band], model: &Model, isa: Isa) -> (f64, ClassPlan) {
    let Band { count, shortest, longest } = bands.iter().fold(Band::EMPTY, |all, band| all.join(*band));
    let plain = ClassPlan::plain(count, shortest, longest);
    let mut best = (f64::INFINITY, plain);
    let consider = |best: &mut (f64, ClassPlan), plan: ClassPlan| {
        let longer = bands.iter().filter(|band| band.longest > plan.anchor_len).map(|band| band.count).sum();
        let cost = model.total(&plan, longer);
        if cost < best.0 {
            *best = (cost, plan);
        }
    };
    let most_bytes = most_sieve_bytes(&plain);
    for plan in layouts(plain, isa != Isa::PORTABLE) {
        let least = (count * plan.stride).next_power_of_two();
        // Small filters may as well be roomy.
        for bytes in if least < 1024 { &[8][..] } else { &[1, 2, 4, 8] } {
            consider(&mut best, ClassPlan { sieve_bytes: (least * bytes).clamp(4096, most_bytes), ..plan });
        }
    }
    if count <= MOST_FOR_NIBBLES && isa != Isa::PORTABLE && best.1.spacing().is_none() {
        for low_only in [false, true] {
            let fallback = best.1;
            for tests in [3, 4, 6, 8].map(|tests| fallback.anchor_len.min(tests)) {
                let mut plan = fallback;
                let bytes_per_miss = model.bytes_per_miss(&fallback, tests, low_only);
                plan.skips[usize::from(!low_only)] = Some(SkipPlan { tests, low_only, bytes_per_miss });
                consider(&mut best, plan);
            }
        }
        // The text may be less like the list than the model assumes, and a kernel that does not pay soon stands down.
        let plan = &mut best.1;
        if plan.skips.iter().all(Option::is_none) && plan.anchor_len <= LONGEST_UNSTRIDED {
            let (tests, bytes_per_miss) = (plan.anchor_len, model.bytes_per_miss(plan, plan.anchor_len, false));
            plan.skips[1] = Some(SkipPlan { tests, low_only: false, bytes_per_miss });
        }
    }
    best
}

/// The ways to fit windows into the shortest pattern.
pub(super) fn layouts(plain: ClassPlan, vectors: bool) -> Vec<ClassPlan> {
    let (room, mut layouts) = (plain.shortest.min(LONGEST_ANCHOR), Vec::new());
    for window in WINDOWS.into_iter().filter(|&window| window < room).chain((room <= LONGEST_WINDOW).then_some(room)) {
        let widest = room - window + 1;
        // A huge list may do better with less than the widest stride, which fills the filter.
        let narrower = STRIDES.into_iter().filter(|&stride| stride < widest && plain.count * widest > 1 << 14);
        for stride in narrower.chain([widest]) {
            let strided = ClassPlan { window, stride, anchor_len: window + stride - 1, ..plain };
            layouts.push(strided);
            layouts.extend(
                (vectors && stride <= Alphabet::LONGEST_RUN).then_some(ClassPlan { picking: Picking::Runs, ..strided }),
            );
        }
        let at_landmarks = |spacing: usize| {
            let anchor_len = (plain.shortest + 1 - spacing).clamp(window, LONGEST_WINDOW);
            ClassPlan { picking: Picking::Landmarks { spacing }, window, anchor_len, ..plain }
        };
        let spacings = (2..=Landmarks::WIDEST_SPACING.min(plain.shortest / 2)).rev().filter(|_| vectors);
        layouts.extend(spacings.map(at_landmarks).find(|plan| plan.region_len() <= plain.shortest));
    }
    layouts
}

/// What is left for the sieve of the memory that a pattern may take: three times its
/// size from 30 bytes up, and 80 bytes below that.
fn most_sieve_bytes(plan: &ClassPlan) -> usize {
    /// Its place in the list, its share of the perfect table and the anchor filter, and its count in a report.
    const OTHER_TABLES: usize = 4 + 30 + 4 + 8;
    let stored = plan.shortest.min(100) + 1;
    let allowed = if plan.shortest >= 30 { 3 * stored } else { 80 };
    1 << (plan.count * (allowed - stored - OTHER_TABLES)).max(1 << 20).ilog2()
}
