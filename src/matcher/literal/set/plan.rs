//! The one place where a list's classes, windows, strides and filters are chosen.
//!
//! A class's anchors can be no longer than its shortest pattern. So a million hashes and the word
//! `root` are best as two classes, while words of nine and ten letters may be best as one, since
//! each class is a pass over the text. The planner finds the cheapest way to cut the sizes into
//! classes by dynamic programming, with and without a common substring. It takes a few
//! milliseconds at most, beside one pass over the list.
//!
//! Every pattern but the empty one is in exactly one class, and equal patterns are in the same.

use std::num::NonZeroUsize;
use std::sync::Arc;

use super::bands::{self, Band, Rooms};
use super::cost::{Load, Model, Price};
use super::layout::{self, ClassPlan, Picking, TeddyPlan};
use super::replan::Evidence;
use super::substring::{CommonSubstring, Side};
use crate::matcher::MatchOptions;
use crate::matcher::literal::members::Members;
use crate::pattern::Patterns;
use crate::simd::Isa;
use crate::workers::Workers;

/// Anchors this short leave the window filter no stride to speak of, so it is slow on any text.
const LONGEST_UNSTRIDED: usize = 3;

/// Enough patterns to show how often stretches of a list collide, and how often its anchors would
/// against a common substring.
const SAMPLE_PATTERNS: usize = 256;
const SUBSTRING_SAMPLE_PATTERNS: usize = 1024;

/// A search that is priced below this is over before a common substring could be found.
const LEAST_COST_FOR_SUBSTRING: f64 = 4e6;

/// A text may have the common substring more often than its list suggests, so a plan with one
/// must promise this much of the cost or less.
const SUBSTRING_MARGIN: f64 = 0.85;

/// The same for a new plan, whose cost is a guess, against the one in use, whose cost is known.
const CHANGE_MARGIN: f64 = 0.7;

/// The choices for [`Split::least_room`].
pub(super) const LEAST_ROOMS: [usize; 2] = [1, 7];

/// Which patterns are anchored at a common substring.
#[derive(Clone)]
pub(super) struct Split {
    pub rooms: Arc<Rooms>,
    /// A pattern with less room goes with those that lack the substring, where its anchor can be
    /// anywhere. Otherwise `a.io` would force a short anchor on a million longer names.
    pub least_room: usize,
}

impl Split {
    pub(super) fn substring(&self) -> CommonSubstring {
        self.rooms.substring
    }
}

#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub class: ClassPlan,
    pub price: Price,
    /// The class of the plan in use that this one is, if it need not be built again.
    pub kept: Option<usize>,
}

#[derive(Default)]
pub(super) struct Plan {
    /// Those without the common substring and then those with it, both shortest first.
    pub classes: Vec<Choice>,
    pub split: Option<Split>,
    pub longest: usize,
    /// Of building, and of searching the text that is expected.
    pub cost: f64,
}

impl Plan {
    /// The first plan, which must guess the text from the list.
    pub(super) fn for_list(patterns: &Patterns, options: &MatchOptions, workers: &Workers) -> Self {
        let all = Members::new(patterns, |_, _| true, workers);
        let sample = all.sample(SAMPLE_PATTERNS);
        let bands = bands::by_length(patterns, workers);
        let model = Model::of_list(patterns, &sample, &bands, options);
        let plain = Self::plain(&bands, &model, &[]);
        if plain.cost < LEAST_COST_FOR_SUBSTRING {
            return plain;
        }
        let is_better = |plan: &Self| plan.cost < SUBSTRING_MARGIN * plain.cost;
        let plan_with = |patterns: &Patterns, weight, substring, at_substring: &Model| {
            let rooms = Arc::new(Rooms::new(patterns, weight, substring, workers));
            Self::cheapest_split(&rooms, &model, at_substring, None)
        };
        // Going through the whole list is worth it only if a sample promises something.
        let try_on_sample = |substring| {
            let sample = all.sample(SUBSTRING_SAMPLE_PATTERNS);
            let at_substring = model.at_substring(substring, &sample);
            let weight = patterns.len() / sample.len();
            let trial = plan_with(
                &sample.into_iter().collect(),
                weight,
                substring,
                &at_substring,
            );
            (trial, substring, at_substring)
        };
        let sides = [Side::AfterFirst, Side::BeforeLast].into_iter();
        let substrings = sides.filter_map(|side| CommonSubstring::best(&sample, side));
        let trials = substrings
            .map(try_on_sample)
            .filter(|trial| is_better(&trial.0));
        let best = trials.min_by(|a, b| a.0.cost.total_cmp(&b.0.cost));
        let split = best.map(|(_, substring, model)| plan_with(patterns, 1, substring, &model));
        split.filter(is_better).unwrap_or(plain)
    }

    /// A plan that suits the text clearly better than the one in use, if there is one.
    pub(super) fn for_text(
        patterns: &Patterns,
        options: &MatchOptions,
        evidence: &Evidence,
    ) -> Option<Self> {
        let workers = &Workers::new(Some(NonZeroUsize::MIN));
        let bands = bands::by_length(patterns, workers);
        let all = Members::new(patterns, |_, _| true, workers);
        let sample = all.sample(SAMPLE_PATTERNS);
        let model = Model::of_text(patterns, &sample, &bands, options, evidence);
        let Some(split) = &evidence.split else {
            let in_use = classes_in_use(evidence, &bands, &model);
            let cost: f64 = in_use.iter().map(|choice| model.total(choice.price)).sum();
            let plan = Self::plain(&bands, &model, &in_use);
            return (plan.cost < CHANGE_MARGIN * cost).then_some(plan);
        };
        let at_substring = Model::of_list(patterns, &sample, &[], options)
            .at_substring(split.substring(), &all.sample(SUBSTRING_SAMPLE_PATTERNS))
            .with_evidence(evidence);
        let with_room = split.rooms.with_room(split.least_room);
        let without_room = split.rooms.without_room(split.least_room);
        let mut in_use = classes_in_use(evidence, &without_room, &model);
        in_use.extend(classes_in_use(evidence, &with_room, &at_substring));
        let cost: f64 = in_use.iter().map(|choice| model.total(choice.price)).sum();
        let cost = cost + at_substring.finding_substring();
        let in_use = Some((split.least_room, &in_use[..]));
        let plans = [
            Self::cheapest_split(&split.rooms, &model, &at_substring, in_use),
            Self::plain(&bands, &model, &[]),
        ];
        let best = plans.into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost));
        best.filter(|plan| plan.cost < CHANGE_MARGIN * cost)
    }

    /// Whether the pattern at `index`, of `len` bytes, belongs to `class`.
    #[inline]
    pub(super) fn assigns(&self, index: usize, len: usize, class: &ClassPlan) -> bool {
        let room = self.split.as_ref().and_then(|split| {
            Some(usize::from(split.rooms.lengths[index])).filter(|&room| room >= split.least_room)
        });
        room.is_some() == class.substring().is_some()
            && (class.shortest..=class.longest).contains(&room.unwrap_or(len))
    }

    pub(super) fn cost_per_byte(&self) -> f64 {
        self.classes
            .iter()
            .map(|choice| choice.price.per_byte)
            .sum()
    }

    /// The cheapest plan that anchors at the substring of `rooms`. It may keep classes that are
    /// `in_use`, if it has the same least room as they.
    fn cheapest_split(
        rooms: &Arc<Rooms>,
        model: &Model,
        at_substring: &Model,
        in_use: Option<(usize, &[Choice])>,
    ) -> Self {
        let mut best = Self {
            cost: f64::INFINITY,
            ..Self::default()
        };
        let mut last_count = None;
        for least_room in LEAST_ROOMS {
            let with_room = rooms.with_room(least_room);
            let count = Band::of_all(with_room.iter().copied()).count;
            if last_count.replace(count) == Some(count) {
                continue;
            }
            let in_use = in_use.filter(|in_use| in_use.0 == least_room);
            let in_use = in_use.map_or(&[][..], |in_use| in_use.1);
            let without = Self::plain(&rooms.without_room(least_room), model, in_use);
            let with = Self::plain(&with_room, at_substring, in_use);
            let cost = at_substring.finding_substring() + with.cost + without.cost;
            if cost < best.cost {
                best = Self {
                    classes: [without.classes, with.classes].concat(),
                    split: Some(Split {
                        rooms: Arc::clone(rooms),
                        least_room,
                    }),
                    longest: rooms.longest_pattern(),
                    cost,
                };
            }
        }
        best
    }

    /// The cheapest way to cut `bands` into classes. Those `in_use` cost nothing to build.
    fn plain(bands: &[Band], model: &Model, in_use: &[Choice]) -> Self {
        // For each number of leading bands, the least cost, and the last class with its first band.
        let mut costs = vec![0.0];
        let mut lasts: Vec<(usize, Choice)> = Vec::new();
        // For each first band, what its class cost when last priced. With more bands it costs more.
        let mut bounds = vec![0.0; bands.len()];
        for end in 1..=bands.len() {
            let mut starts: Vec<usize> = (0..end).collect();
            starts
                .sort_by(|&a, &b| f64::total_cmp(&(costs[a] + bounds[a]), &(costs[b] + bounds[b])));
            let mut best: Option<(f64, usize, Choice)> = None;
            for start in starts {
                let sizes = Band::of_all(bands[start..end].iter().copied());
                let is_same = |choice: &&Choice| {
                    choice.class.sizes() == sizes && choice.class.substring() == model.substring
                };
                let kept = in_use.iter().find(is_same).copied();
                let is_hopeless = best.is_some_and(|best| best.0 <= costs[start] + bounds[start]);
                // Its anchors would be the same again, so a new class would gain nothing.
                let is_fixed = kept.is_some() && model.substring.is_some();
                let new = (!is_hopeless && !is_fixed).then(|| {
                    let choice = cheapest_class(&bands[start..end], start == 0, model);
                    bounds[start] = model.total(choice.price);
                    choice
                });
                for choice in kept.into_iter().chain(new) {
                    let cost = costs[start] + model.total(choice.price);
                    if best.is_none_or(|best| cost < best.0) {
                        best = Some((cost, start, choice));
                    }
                }
            }
            let (cost, start, choice) = best.expect("the first start is always priced");
            costs.push(cost);
            lasts.push((start, choice));
        }
        let backwards = std::iter::successors(lasts.last(), |last| lasts[..last.0].last());
        let mut classes: Vec<Choice> = backwards.map(|last| last.1).collect();
        classes.reverse();
        Self {
            classes,
            split: None,
            longest: bands.last().map_or(0, |band| band.longest),
            cost: costs[bands.len()],
        }
    }
}

/// The classes in use that are made of `bands`, at the price that was observed.
fn classes_in_use(evidence: &Evidence, bands: &[Band], model: &Model) -> Vec<Choice> {
    let classes = evidence.classes.iter().enumerate();
    let classes = classes.filter(|(_, (class, _))| class.substring() == model.substring);
    let choices = classes.map(|(index, &(class, work))| {
        let is_inside = |band: &Band| (class.shortest..=class.longest).contains(&band.shortest);
        let bands: Vec<Band> = bands.iter().copied().filter(is_inside).collect();
        let price = model.price_in_use(&class, &model.load(&bands), work);
        Choice {
            class,
            price,
            kept: Some(index),
        }
    });
    choices.collect()
}

/// The cheapest layout for one class. Only the class with the shortest patterns `is_first`.
fn cheapest_class(bands: &[Band], is_first: bool, model: &Model) -> Choice {
    let load = model.load(bands);
    let sizes = Band::of_all(bands.iter().copied());
    let cheapest = |classes: Vec<ClassPlan>| {
        let priced = classes
            .into_iter()
            .map(|class| (class, model.price(&class, &load)));
        let best = priced.min_by(|a, b| model.total(a.1).total_cmp(&model.total(b.1)));
        let (class, price) = best.expect("any sizes have a layout");
        Choice {
            class,
            price,
            kept: None,
        }
    };
    let vectors = model.isa != Isa::PORTABLE;
    let mut best = cheapest(layout::layouts(sizes, model.substring, vectors));
    if vectors && best.class.allows_teddy(load.distinct as usize) {
        best = cheapest(with_teddy(best.class, &load, model));
        // The text may be unlike the list, and a prefilter that does not pay is soon disabled.
        if best.class.teddy().is_none() && best.class.anchor_len <= LONGEST_UNSTRIDED {
            best.class = add_teddy(best.class, best.class.anchor_len, false, &load, model);
        }
    }
    let short = layout::short(sizes).filter(|_| is_first && load.is_dense());
    short.map_or(best, |short| {
        let short = cheapest(vec![short]);
        if model.total(short.price) < model.total(best.price) {
            short
        } else {
            best
        }
    })
}

/// `class` as it is, and with each choice of Teddy prefilters before its window filter.
fn with_teddy(class: ClassPlan, load: &Load, model: &Model) -> Vec<ClassPlan> {
    debug_assert!(class.picking != Picking::Prefixes);
    let mut classes = vec![class];
    for low_only in [false, true] {
        let cost = |class: &ClassPlan| model.total(model.price(class, load));
        let best = classes
            .iter()
            .copied()
            .min_by(|a, b| cost(a).total_cmp(&cost(b)));
        let fallback = best.unwrap_or(class);
        let add = |tests: usize| add_teddy(fallback, tests, low_only, load, model);
        classes.extend(layout::TEDDY_TESTS.map(add));
    }
    classes
}

fn add_teddy(
    mut class: ClassPlan,
    tests: usize,
    low_only: bool,
    load: &Load,
    model: &Model,
) -> ClassPlan {
    let tests = tests.min(class.anchor_len);
    let break_even = model.break_even(&class, load, tests, low_only);
    class.teddies[usize::from(!low_only)] = Some(TeddyPlan {
        tests,
        low_only,
        break_even,
    });
    class
}
