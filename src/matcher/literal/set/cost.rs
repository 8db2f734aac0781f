//! A rough model of what a class costs to build and to scan with.
//!
//! A [`Model`] predicts the [`Work`] for a byte of text from collision rates: if 10,000 patterns
//! have windows that each collide with one in a million of the text's, 1% of the text's windows
//! pass the filter. A wrong guess costs time, never a match.

use super::bands::{self, BANDS, Band, band_of};
use super::collisions::{self, CollisionRates, EARLY_BYTES, TextSample};
use super::layout::{ClassPlan, Picking, TeddyPlan};
use super::prices::{
    CLASS, FILTER_BYTE, FINDING_SUBSTRING, INSERT, PASS, SHARED_ANCHOR, TEDDY_CANDIDATE,
    WORD_WINDOW, Work, cache, of_entering, teddy_per_byte,
};
use super::replan::Evidence;
use super::short::LONGEST_SHORT;
use super::substring::CommonSubstring;
use crate::matcher::MatchOptions;
use crate::matcher::literal::output::Operation;
use crate::pattern::Patterns;
use crate::simd::{Alphabet, Isa, TEDDY_BUCKETS};

/// Texts have a one-byte substring about this often, even if a list of long patterns has it less.
const LEAST_SUBSTRING_DENSITY: f64 = 0.05;

/// How common an anchor is beside any stretch of the list, if there was a choice of places for it.
const ANCHOR_RARITY: f64 = 0.3;

/// How many of each band's patterns are held against a sample of the text.
const BAND_SAMPLE_PATTERNS: usize = 64;

/// A list of words is often searched for in text of its own language, but a text has little in
/// common with a much longer list. Past this many patterns, the collisions are taken not to grow.
const MOST_PATTERNS_LIKE_TEXT: f64 = 100_000.0;

/// Lists repeat short rows such as `#`, which counts for much only up to this length.
const LONGEST_REPEATED: usize = 3;

/// A short class is considered from so many matches for each byte.
const DENSE_HITS: f64 = 0.2;

/// How much text a short class passes over after a leftmost match.
const REST_OF_MATCH: f64 = 3.0;

/// The chance of at least one event, where `rate` are expected and they come in clusters.
fn saturated(rate: f64) -> f64 {
    rate / (1.0 + rate)
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Price {
    pub building: f64,
    pub per_byte: f64,
}

/// How many of a class's patterns collide with a stretch of the text, for each length of stretch.
pub(super) struct Load {
    all: CollisionRates,
    /// Of those that are longer than the stretch, and so can be found without matching.
    longer: CollisionRates,
    /// The matches of short patterns for each byte. Those of the others cost every plan the same.
    hits: f64,
    /// About how many of the patterns are not duplicates.
    pub distinct: f64,
}

impl Load {
    pub(super) fn is_dense(&self) -> bool {
        self.hits >= DENSE_HITS
    }
}

#[derive(Clone)]
pub(super) struct Model {
    pub isa: Isa,
    pub substring: Option<CommonSubstring>,
    text_bytes: f64,
    /// `None` until the text has been seen.
    operation: Option<Operation>,
    /// For each band, or one for all. With a common substring, of stretches that lie against it.
    rates: Vec<CollisionRates>,
    /// A factor on the rates of all but the shortest stretches.
    pessimism: f64,
    /// For each band, the share of its patterns that are not duplicates.
    share_distinct: [f64; BANDS],
    /// The share of the text that is searched, since the rest of a selected line is not.
    share_searched: f64,
    /// The share of the text for which the rates hold. The rest collides with nothing.
    share_like_list: f64,
    /// For each length, the share of the text's positions at which such a run of the list's bytes
    /// starts.
    share_in_runs: [f64; Alphabet::LONGEST_RUN + 1],
    /// The share of the text's positions that have the common substring.
    density: f64,
    /// Whether patterns have long stretches in common. A syncmer may fall in one, and then does
    /// not tell them apart.
    share_stretches: bool,
}

impl Model {
    /// Assumes that part of the text is like the list.
    pub(super) fn of_list(
        patterns: &Patterns,
        sample: &[&[u8]],
        bands: &[Band],
        options: &MatchOptions,
    ) -> Self {
        let short_bands = &bands[..bands.partition_point(|it| it.longest <= LONGEST_REPEATED)];
        let short_samples = bands::samples(patterns, short_bands, BAND_SAMPLE_PATTERNS);
        let rates = collisions::within_list(sample);
        // A list of very few letters is probably searched for in text that has no others.
        let has_few_letters = rates[1] > 0.2;
        let share_like_list: f64 = if has_few_letters { 0.7 } else { 0.3 };
        let like_text = (MOST_PATTERNS_LIKE_TEXT / patterns.len().max(1) as f64).min(1.0);
        // Short runs of the patterns' bytes are found in text of other kinds too.
        let share_in_runs = |run: usize| share_like_list.max(2.0 / run.max(2) as f64);
        Self {
            isa: options.isa,
            substring: None,
            text_bytes: options.expected_bytes as f64,
            operation: None,
            rates: vec![rates],
            pessimism: if has_few_letters { 1.0 } else { like_text },
            share_distinct: short_samples.map(|it| collisions::share_distinct(&it)),
            share_searched: 1.0,
            share_like_list,
            share_in_runs: std::array::from_fn(share_in_runs),
            density: 1.0,
            share_stretches: collisions::share_stretches(sample),
        }
    }

    /// Measures the list, whose bands by length these are, against a sample of the text.
    pub(super) fn of_text(
        patterns: &Patterns,
        list_sample: &[&[u8]],
        bands: &[Band],
        options: &MatchOptions,
        evidence: &Evidence,
    ) -> Self {
        let samples = bands::samples(patterns, bands, BAND_SAMPLE_PATTERNS);
        let text = TextSample::new(&evidence.sample);
        Self {
            isa: options.isa,
            substring: None,
            text_bytes: evidence.text_bytes,
            operation: Some(evidence.operation),
            rates: samples.iter().map(|sample| text.rates(sample)).collect(),
            pessimism: evidence.pessimism,
            share_distinct: samples.each_ref().map(|it| collisions::share_distinct(it)),
            share_searched: evidence.share_searched(),
            share_like_list: 1.0,
            share_in_runs: collisions::share_in_runs(&samples.concat(), &evidence.sample),
            density: 1.0,
            share_stretches: collisions::share_stretches(list_sample),
        }
    }

    /// From a model [of the list](Self::of_list), one for the patterns that have `substring`.
    pub(super) fn at_substring(&self, substring: CommonSubstring, sample: &[&[u8]]) -> Self {
        let holders = || sample.iter().filter(|it| !substring.room(it).is_empty());
        let occurrences: usize = holders().map(|pattern| substring.count_in(pattern)).sum();
        let bytes: usize = holders().map(|pattern| pattern.len() + 1).sum();
        let like_list = self.share_like_list * occurrences as f64 / bytes.max(1) as f64;
        Self {
            substring: Some(substring),
            rates: vec![collisions::at_substring(
                substring,
                sample,
                self.rates[0][1],
            )],
            share_distinct: [1.0; BANDS],
            density: like_list.max(LEAST_SUBSTRING_DENSITY / substring.bytes().len() as f64),
            ..self.clone()
        }
    }

    /// A model [at a substring](Self::at_substring), with what the text has shown. A sample has
    /// too few occurrences to give collision rates, so those stay the list's.
    pub(super) fn with_evidence(self, evidence: &Evidence) -> Self {
        let substring = self.substring.expect("the model is at a substring");
        let windows = evidence.sample.windows(substring.bytes().len());
        let occurrences = windows
            .filter(|&window| window == substring.bytes())
            .count();
        Self {
            text_bytes: evidence.text_bytes,
            operation: Some(evidence.operation),
            pessimism: self.pessimism * evidence.pessimism,
            share_searched: evidence.share_searched(),
            density: (occurrences + 1) as f64 / evidence.sample.len() as f64,
            ..self
        }
    }

    /// What all the classes with the common substring share.
    pub(super) fn finding_substring(&self) -> f64 {
        self.text_bytes * (FINDING_SUBSTRING + self.density * WORD_WINDOW)
    }

    pub(super) fn total(&self, price: Price) -> f64 {
        price.building + self.text_bytes * price.per_byte
    }

    pub(super) fn load(&self, bands: &[Band]) -> Load {
        let mut load = Load {
            all: [0.0; _],
            longer: [0.0; _],
            hits: 0.0,
            distinct: 0.0,
        };
        for band in bands {
            let rates = self
                .rates
                .get(band_of(band.shortest))
                .unwrap_or(&self.rates[0]);
            let count = band.count as f64 * self.share_distinct[band_of(band.shortest)];
            let colliding = |len: usize| match len {
                ..=EARLY_BYTES => count * rates[len],
                _ => count * (rates[len] * self.pessimism).min(rates[EARLY_BYTES]),
            };
            load.distinct += count;
            for len in 0..rates.len() {
                let colliding = colliding(len);
                load.all[len] += colliding;
                load.longer[len] += if band.longest > len { colliding } else { 0.0 };
            }
            // A line is selected by its first match, however many it has.
            let wants_every_hit = self.operation != Some(Operation::Lines);
            if band.longest <= LONGEST_SHORT && self.substring.is_none() && wants_every_hit {
                let rate = rates[band.shortest] * self.pessimism.min(1.0);
                load.hits += count * rate * self.share_like_list;
            }
        }
        load
    }

    pub(super) fn price(&self, plan: &ClassPlan, load: &Load) -> Price {
        if self.share_stretches && plan.spacing().is_some() {
            return Price {
                building: f64::INFINITY,
                per_byte: 0.0,
            };
        }
        let keys = (plan.count * plan.stride) as f64;
        let filling = keys * (INSERT + 1.5 * cache(plan.filter_bytes));
        let sharing = match self.substring {
            Some(_) => plan.count as f64 * saturated(load.longer[plan.anchor_len]) * SHARED_ANCHOR,
            None => 0.0,
        };
        // Every first plan enters every pattern, but a later one may keep some classes.
        let entering = self.operation.map_or(0.0, |_| of_entering(plan.count));
        Price {
            building: CLASS + entering + filling + sharing + plan.filter_bytes as f64 * FILTER_BYTE,
            per_byte: self.share_searched * self.work(plan, load).cost(plan, self.isa),
        }
    }

    /// The price of a class that is built already, and was observed to do `work` for each byte.
    pub(super) fn price_in_use(&self, plan: &ClassPlan, load: &Load, work: Work) -> Price {
        // True matches cost any class the same, so they are counted as for a new one.
        let hits = self.work(plan, load).hits;
        Price {
            building: 0.0,
            per_byte: Work { hits, ..work }.cost(plan, self.isa),
        }
    }

    /// See [`TeddyPlan::break_even`]. `fallback` is the class without this prefilter.
    pub(super) fn break_even(
        &self,
        fallback: &ClassPlan,
        load: &Load,
        tests: usize,
        low_only: bool,
    ) -> usize {
        let without = self.filtering(fallback, load).cost(fallback, self.isa) - PASS;
        let saved = (without - teddy_per_byte(tests, low_only)).max(without / 4.0);
        (TEDDY_CANDIDATE / saved) as usize
    }

    /// For each byte of text.
    fn work(&self, plan: &ClassPlan, load: &Load) -> Work {
        let passed_over = match (self.operation, plan.picking) {
            (Some(Operation::Leftmost) | None, Picking::Prefixes) => REST_OF_MATCH,
            _ => 0.0,
        };
        let searched = 1.0 / (1.0 + load.hits * passed_over);
        let hits = load.hits * searched;
        if plan.picking == Picking::Prefixes {
            return Work {
                bytes: 1.0,
                windows: searched,
                fingerprints: hits,
                hits,
                ..Work::default()
            };
        }
        let (all, longer) = (load.all[plan.anchor_len], load.longer[plan.anchor_len]);
        let (misses, shapes) = if self.substring.is_none() {
            (longer * self.share_like_list * ANCHOR_RARITY, 0.0)
        } else {
            // An anchor that fills its room may still be shared, which is put at one in eight.
            // Those that share one have a shape for each length and offset, and these are many.
            let sharing = longer + (all - longer) / 8.0;
            (
                self.density * saturated(sharing),
                self.density * saturated(sharing) * sharing.powf(0.7),
            )
        };
        Work {
            misses,
            hits,
            shapes,
            ..self.filtering(plan, load)
        }
    }

    /// The part of [`Self::work`] that comes before the perfect table.
    fn filtering(&self, plan: &ClassPlan, load: &Load) -> Work {
        if let Some(teddy) = plan.teddy() {
            let teddy_candidates = teddy_misses(plan, teddy, load);
            return Work {
                teddy_bytes: 1.0,
                teddy_candidates,
                ..Work::default()
            };
        }
        let stride = plan.stride as f64;
        let tested = match plan.picking {
            Picking::Stride | Picking::Prefixes => 1.0,
            Picking::Runs => self.share_in_runs[plan.anchor_len.min(Alphabet::LONGEST_RUN)],
            Picking::Syncmers { spacing } => 2.2 / (spacing + 1) as f64,
            Picking::AtSubstring(_) => self.density,
        };
        let has_choice = plan.longest > plan.anchor_len && self.substring.is_none();
        let mut colliding = stride * load.all[plan.window];
        colliding *= if has_choice { ANCHOR_RARITY } else { 1.0 };
        if self.operation.is_some() && plan.picking == Picking::Runs {
            // Measured rates are of the whole text, but the collisions are all in the runs.
            colliding /= tested;
        }
        let bits_set = saturated(3.5 * stride * plan.count as f64 / (8 * plan.filter_bytes) as f64);
        let windows = tested / stride;
        let passed = windows * saturated(colliding + 1.5 * bits_set.powi(3));
        // Once they are measured, true matches are known to pass however rare their anchors are.
        let passed = passed + self.operation.map_or(0.0, |_| load.hits);
        Work {
            bytes: 1.0,
            windows,
            passed,
            fingerprints: passed * stride,
            ..Work::default()
        }
    }
}

/// The false candidates for each byte.
fn teddy_misses(plan: &ClassPlan, teddy: &TeddyPlan, load: &Load) -> f64 {
    let rate = |len: usize| load.all[len] / load.distinct;
    let per_bucket = (load.distinct / TEDDY_BUCKETS as f64).max(1.0);
    let per_pattern = rate(1) + if teddy.low_only { 1.0 / 32.0 } else { 0.0 };
    let per_test = (per_bucket * per_pattern * 1.3).min(1.0);
    let hits = if teddy.tests == plan.longest {
        rate(plan.longest)
    } else {
        0.0
    };
    let misses = (per_test.powi(teddy.tests as i32) - hits).max(0.0);
    misses * load.distinct.min(TEDDY_BUCKETS as f64)
}
