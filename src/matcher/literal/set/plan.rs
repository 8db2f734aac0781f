//! The one place where a list's common substring, classes, windows, strides and filters are chosen.
//!
//! Every way to cut the sizes into classes is priced, with and without a common substring, and the cheapest is taken.

use super::bands::{Band, bands};
use super::cost::Model;
use super::layout::{ClassPlan, TeddyPlan, layouts, most_filter_bytes, substring_layouts};
use super::substring::{CommonSubstring, Side};
use crate::matcher::MatchOptions;
use crate::matcher::literal::members::{BATCH, Members};
use crate::pattern::{PatternId, Patterns};
use crate::simd::Isa;
use crate::workers::Workers;

const MOST_FOR_TEDDY: usize = 64;

/// Anchors this short leave the window filter no stride to speak of, so it is slow on any text.
const LONGEST_UNSTRIDED: usize = 3;

/// Enough patterns to show how varied a list is, and how often anchors against its common substring agree.
const SAMPLE_PATTERNS: usize = 256;
const CUED_SAMPLE_PATTERNS: usize = 1024;

/// A search that is priced below this is over before a common substring could be found.
const LEAST_COST_FOR_CUE: f64 = 4e6;

/// A text may have more common substrings than its list suggests, so they must promise this much of the cost or less.
const CUE_MARGIN: f64 = 0.85;

#[derive(Default)]
pub(super) struct Plan {
    /// Shortest first, those with a common substring before the others.
    pub classes: Vec<ClassPlan>,
    pub longest: usize,
    pub substring: Option<CommonSubstring>,
    /// The length of each pattern's [room](CommonSubstring::room). Empty without a common substring.
    rooms: Vec<u8>,
    cost: f64,
}

impl Plan {
    pub(super) fn new(patterns: &Patterns, options: &MatchOptions, workers: &Workers) -> Self {
        let all = Members::new(patterns, |_, _| true, workers);
        let sample = all.sample(SAMPLE_PATTERNS);
        let model = Model::new(&sample, options);
        let plain = Self::cheapest(
            &bands(patterns.len(), |batch| patterns.lengths(batch), workers),
            &model,
        );
        if plain.cost < LEAST_COST_FOR_CUE {
            return plain;
        }
        let is_better = |cost: f64| cost < CUE_MARGIN * plain.cost;
        // Going through the whole list is worth it only if a sample promises something.
        let try_on_sample = |substring: CommonSubstring| {
            let wider_sample = all.sample(CUED_SAMPLE_PATTERNS);
            let (substring_model, weight) = (
                model.with_substring(substring, &wider_sample),
                patterns.len() / wider_sample.len(),
            );
            let trial = Self::with_substring(
                &wider_sample.into_iter().collect(),
                weight,
                substring,
                [&substring_model, &model],
                workers,
            );
            (trial.cost, substring, substring_model)
        };
        let occurrences = [Side::AfterFirst, Side::BeforeLast]
            .into_iter()
            .filter_map(|side| CommonSubstring::best(&sample, side));
        let best_trial = occurrences
            .map(try_on_sample)
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, substring, substring_model)) = best_trial.filter(|trial| is_better(trial.0))
        else {
            return plain;
        };
        let cued =
            Self::with_substring(patterns, 1, substring, [&substring_model, &model], workers);
        if is_better(cued.cost) {
            Self {
                longest: plain.longest,
                ..cued
            }
        } else {
            plain
        }
    }

    #[cfg(test)]
    pub(super) fn of_one_class(class: ClassPlan) -> Self {
        Self {
            classes: vec![class],
            longest: class.longest,
            ..Self::default()
        }
    }

    /// Whether the pattern at `index`, of `len` bytes, belongs to `class`.
    #[inline]
    pub(super) fn assigns(&self, index: usize, len: usize, class: &ClassPlan) -> bool {
        let room = self.rooms.get(index).map_or(0, |&room| usize::from(room));
        let size = if room > 0 { room } else { len };
        (room > 0) == class.substring().is_some()
            && (class.shortest..=class.longest).contains(&size)
    }

    /// Each of `patterns` stands for `weight` of them. Those without the common substring are priced by `model`.
    fn with_substring(
        patterns: &Patterns,
        weight: usize,
        substring: CommonSubstring,
        [substring_model, model]: [&Model; 2],
        workers: &Workers,
    ) -> Self {
        let mut rooms = vec![0; patterns.len()];
        workers.map(
            rooms.chunks_mut(BATCH).zip((0..).step_by(BATCH)),
            |(rooms, first)| {
                for (room, id) in rooms.iter_mut().zip((first..).map(PatternId)) {
                    *room = substring.room(patterns.get(id)).len() as u8;
                }
            },
        );
        let with = bands(
            rooms.len(),
            |batch| rooms[batch].iter().map(|&room| usize::from(room)),
            workers,
        );
        let uncued = |(len, &room): (usize, &u8)| if room == 0 { len } else { 0 };
        let without = bands(
            rooms.len(),
            |it| patterns.lengths(it.clone()).zip(&rooms[it]).map(uncued),
            workers,
        );
        let [with, without] =
            [(with, substring_model), (without, model)].map(|(mut bands, model)| {
                bands.iter_mut().for_each(|band| band.count *= weight);
                Self::cheapest(&bands, model)
            });
        Self {
            classes: [with.classes, without.classes].concat(),
            substring: Some(substring),
            rooms,
            cost: substring_model.finding_substring() + with.cost + without.cost,
            ..Self::default()
        }
    }

    fn cheapest(bands: &[Band], model: &Model) -> Self {
        // The cheapest classes for each number of leading bands.
        let mut best = vec![Self::default()];
        for end in 1..=bands.len() {
            let choices = (0..end).map(|start| {
                let (cost, class) = cheapest_class(&bands[start..end], model);
                (best[start].cost + cost, start, class)
            });
            if let Some((cost, start, class)) = choices.min_by(|a, b| a.0.total_cmp(&b.0)) {
                best.push(Self {
                    classes: [&best[start].classes[..], &[class]].concat(),
                    cost,
                    ..Self::default()
                });
            }
        }
        Self {
            longest: bands.last().map_or(0, |band| band.longest),
            ..best.pop().unwrap_or_default()
        }
    }
}

fn cheapest_class(bands: &[Band], model: &Model) -> (f64, ClassPlan) {
    let Band {
        count,
        shortest,
        longest,
    } = Band::of_all(bands.iter().copied());
    let plain = ClassPlan::plain(count, shortest, longest);
    let mut best = (f64::INFINITY, plain);
    let consider = |best: &mut (f64, ClassPlan), plan: ClassPlan| {
        let longer = bands
            .iter()
            .filter(|band| band.longest > plan.anchor_len)
            .map(|band| band.count)
            .sum();
        let cost = model.total(&plan, longer);
        if cost < best.0 {
            *best = (cost, plan);
        }
    };
    let (most_bytes, vectors) = (most_filter_bytes(&plain), model.isa != Isa::PORTABLE);
    for plan in model.substring.map_or_else(
        || layouts(plain, vectors),
        |substring| substring_layouts(plain, substring),
    ) {
        let least = (count * plan.stride).next_power_of_two();
        // Small filters may as well be roomy.
        for bytes in if least < 1024 {
            &[8][..]
        } else {
            &[1, 2, 4, 8]
        } {
            consider(
                &mut best,
                ClassPlan {
                    filter_bytes: (least * bytes).clamp(4096, most_bytes),
                    ..plan
                },
            );
        }
    }
    if count <= MOST_FOR_TEDDY && vectors && best.1.spacing().is_none() && model.substring.is_none()
    {
        for low_only in [false, true] {
            let fallback = best.1;
            for tests in [3, 4, 6, 8].map(|tests| fallback.anchor_len.min(tests)) {
                let mut plan = fallback;
                let bytes_per_miss = model.bytes_per_miss(&fallback, tests, low_only);
                plan.skips[usize::from(!low_only)] = Some(TeddyPlan {
                    tests,
                    low_only,
                    bytes_per_miss,
                });
                consider(&mut best, plan);
            }
        }
        // The text may be less like the list than the model assumes, and a kernel that does not pay soon stands down.
        let plan = &mut best.1;
        if plan.skips.iter().all(Option::is_none) && plan.anchor_len <= LONGEST_UNSTRIDED {
            let (tests, bytes_per_miss) = (
                plan.anchor_len,
                model.bytes_per_miss(plan, plan.anchor_len, false),
            );
            plan.skips[1] = Some(TeddyPlan {
                tests,
                low_only: false,
                bytes_per_miss,
            });
        }
    }
    best
}
