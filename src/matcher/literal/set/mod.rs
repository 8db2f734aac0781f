//! The list engine: any number of patterns, in a few passes over the text.
//!
//! Patterns are grouped into a few classes by length. Each pattern is known by its *anchor*, a
//! stretch as long as its class allows, taken where the pattern differs from the others. In a
//! class with anchors of seven bytes, `https://a1b2.example/` may be known by `/a1b2.e`. For each
//! class:
//!
//! 1. a filter says where an anchor may start ([`scan`]);
//! 2. the fingerprint of the text there is looked up in a perfect table;
//! 3. the patterns that have this anchor are compared byte by byte ([`verify`]).
//!
//! Short patterns that match nearly everywhere go to a class of another kind ([`short`]).
//!
//! The [`plan`] chooses the classes and their filters, first from the list alone and later from
//! the text too ([`replan`]). Every plan finds the same matches, so a plan decides only the time.

mod anchors;
mod bands;
mod buckets;
mod class;
mod collisions;
mod cost;
mod feedback;
mod layout;
mod period;
mod plan;
mod prices;
mod replan;
mod scan;
mod scanner;
mod short;
mod sorted_bucket;
mod substring;
#[cfg(test)]
mod tests;
mod verify;
mod window_offsets;

use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex};

use rand::SeedableRng;
use rand::rngs::StdRng;

use self::class::{AnchoredClass, Ingredients};
use self::layout::{ClassPlan, Picking};
use self::plan::{Plan, Split};
use self::replan::{Evidence, Monitor};
use self::scanner::SetScanner;
use self::short::ShortClass;
use super::members::Members;
use super::reach_of;
use crate::matcher::{Duplicate, MatchOptions, Matcher, Scanner};
use crate::pattern::Patterns;
use crate::workers::{Workers, lock};

pub(super) struct Set {
    patterns: Arc<Patterns>,
    options: MatchOptions,
    longest: usize,
    /// They are the same under every plan.
    duplicates: Vec<Duplicate>,
    /// Locked only to take a reference, and while a new plan is built.
    tables: Mutex<Arc<Tables>>,
    monitor: Monitor,
}

/// What one plan builds.
#[derive(Default)]
struct Tables {
    /// How many plans came before this one.
    generation: u64,
    split: Option<Split>,
    /// In the plan's order, so a short class is the first.
    classes: Vec<Arc<Class>>,
}

enum Class {
    Anchored(Box<AnchoredClass>),
    Short(Box<ShortClass>),
}

impl Class {
    fn plan(&self) -> &ClassPlan {
        match self {
            Self::Anchored(class) => &class.plan,
            Self::Short(class) => &class.plan,
        }
    }

    fn describe(&self) -> String {
        match self {
            Self::Anchored(class) => class.describe(),
            Self::Short(class) => class.describe(),
        }
    }
}

impl Tables {
    /// Builds the classes of `plan`, but for those that it keeps from `old`.
    fn new(
        plan: &Plan,
        old: Arc<Self>,
        patterns: &Patterns,
        ingredients: &mut Ingredients<'_>,
    ) -> Self {
        let generation = old.generation + u64::from(!old.classes.is_empty());
        let choices = plan.classes.iter();
        let kept = choices.map(|choice| choice.kept.map(|index| Arc::clone(&old.classes[index])));
        let kept: Vec<Option<Arc<Class>>> = kept.collect();
        // The old and the new tables of a huge list must not be in memory together.
        drop(old);
        let mut build = |class: ClassPlan| {
            let is_member = |index, len| plan.assigns(index, len, &class);
            let members = Members::new(patterns, is_member, ingredients.workers);
            debug_assert_eq!(members.len(), class.count);
            Arc::new(match class.picking {
                Picking::Prefixes => {
                    Class::Short(Box::new(ShortClass::new(class, &members, ingredients)))
                }
                _ => Class::Anchored(Box::new(AnchoredClass::new(class, &members, ingredients))),
            })
        };
        let classes = plan.classes.iter().zip(kept);
        let classes = classes.map(|(choice, kept)| kept.unwrap_or_else(|| build(choice.class)));
        Self {
            generation,
            split: plan.split.clone(),
            classes: classes.collect(),
        }
    }
}

impl Set {
    pub(super) fn new(patterns: Arc<Patterns>, options: &MatchOptions, workers: &Workers) -> Self {
        let plan = Plan::for_list(&patterns, options, workers);
        Self::from_plan(patterns, &plan, options, workers)
    }

    fn from_plan(
        patterns: Arc<Patterns>,
        plan: &Plan,
        options: &MatchOptions,
        workers: &Workers,
    ) -> Self {
        let mut ingredients = Ingredients {
            options,
            workers,
            text_sample: &[],
            rng: StdRng::seed_from_u64(options.seed),
            duplicates: Vec::new(),
        };
        let tables = Tables::new(plan, Arc::default(), &patterns, &mut ingredients);
        Self {
            monitor: Monitor::new(patterns.len(), options),
            tables: Mutex::new(Arc::new(tables)),
            duplicates: ingredients.duplicates,
            longest: plan.longest,
            options: *options,
            patterns,
        }
    }

    fn tables(&self) -> Arc<Tables> {
        Arc::clone(&lock(&self.tables))
    }

    /// Looks for a better plan while the other threads go on, and changes to it if there is one.
    fn review(&self, evidence: &Evidence) {
        let plan = Plan::for_text(&self.patterns, &self.options, evidence);
        if let Some(plan) = &plan {
            self.change_plan(plan, &evidence.sample, evidence.threads);
        }
        self.monitor.reviewed(evidence, plan.as_ref());
    }

    /// The other threads wait at their next scan, so as many `threads` are free to build.
    fn change_plan(&self, plan: &Plan, text_sample: &[u8], threads: NonZeroUsize) {
        let mut tables = lock(&self.tables);
        let mut ingredients = Ingredients {
            options: &self.options,
            workers: &Workers::new(Some(threads)),
            text_sample,
            rng: StdRng::seed_from_u64(self.options.seed.wrapping_add(tables.generation + 1)),
            duplicates: Vec::new(),
        };
        let old = std::mem::take(&mut *tables);
        *tables = Arc::new(Tables::new(plan, old, &self.patterns, &mut ingredients));
    }
}

impl Matcher for Set {
    fn scanner(&self) -> Box<dyn Scanner + '_> {
        Box::new(SetScanner::new(self))
    }

    fn reach(&self) -> Option<usize> {
        Some(reach_of(self.longest))
    }

    fn duplicates(&self) -> Vec<Duplicate> {
        self.duplicates.clone()
    }

    fn describe(&self) -> Vec<String> {
        let tables = self.tables();
        let classes = tables.classes.iter().map(|class| class.describe());
        let number = tables.generation + 1;
        let changed = (number > 1).then(|| format!("plan {number}, from a sample of the text"));
        changed.into_iter().chain(classes).collect()
    }
}
