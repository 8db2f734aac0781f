//! When to plan again: watches what the search costs, and keeps a sample of the text.
//!
//! The first plan assumes that the text is like the list, and can be far off either way. So each
//! scanner reports its work now and then, with a few hundred bytes of the text that it has just
//! searched. In a *review*, one scanner has the planner price the list against that sample.
//!
//! The first review comes when the search has cost a good part of what building did, and only if
//! much more is to come. Later ones come when the running cost parts from the predicted one. Each
//! waits for twice as much work as the one before, so reviews and new tables take a bounded share
//! of the time however often the planner is wrong.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::sync::Mutex;

use super::Tables;
use super::layout::{ClassPlan, Picking};
use super::plan::{Plan, Split};
use super::prices::{self, Work};
use crate::matcher::MatchOptions;
use crate::matcher::literal::output::Operation;
use crate::simd::Isa;
use crate::workers::lock;

/// A scanner reports after so many bytes, or after so many scans.
const REPORT_BYTES: usize = 256 << 10;
const REPORT_SCANS: usize = 64;

/// The sample is made of the latest snippets. A report adds one, or several until it is full.
const SAMPLE_BYTES: usize = 32 << 10;
const SNIPPET_BYTES: usize = 256;
const MOST_SNIPPETS_IN_A_REPORT: usize = 32;

/// A review may take one part in so many of what the rest of the search would cost.
const LEAST_REST_IN_REVIEWS: f64 = 80.0;

/// The running cost has parted from the predicted one if it is off by this factor.
const PARTED: f64 = 1.6;

/// By how much the planner's trust in a sample falls each time that it promised too much.
const PESSIMISM_STEP: f64 = 4.0;

/// What a scanner has done since its last report.
pub(super) struct Report<'a> {
    pub tables: &'a Tables,
    /// By class.
    pub work: Vec<Work>,
    /// What the last scan searched.
    pub text: &'a [u8],
    pub operation: Operation,
}

/// What the planner is told in a review.
pub(super) struct Evidence {
    /// Snippets of the text, one after another.
    pub sample: Vec<u8>,
    /// How much text is probably left.
    pub text_bytes: f64,
    pub operation: Operation,
    /// The factor on the collision rates that the sample shows.
    pub pessimism: f64,
    pub split: Option<Split>,
    /// The classes in use, each with its work for a byte of text.
    pub classes: Vec<(ClassPlan, Work)>,
    /// Of all that work.
    pub cost_per_byte: f64,
    /// How many are searching.
    pub threads: NonZeroUsize,
}

impl Evidence {
    /// The greatest share of the text that a class went through.
    pub(super) fn share_searched(&self) -> f64 {
        let share = |(class, work): &(ClassPlan, Work)| match class.picking {
            Picking::Prefixes => work.windows,
            _ => work.bytes + work.teddy_bytes,
        };
        match self.operation {
            Operation::Lines => self.classes.iter().map(share).fold(0.0, f64::max),
            Operation::Leftmost | Operation::All => 1.0,
        }
    }
}

pub(super) struct Monitor {
    isa: Isa,
    expected_bytes: f64,
    review_cost: f64,
    observed: Mutex<Observed>,
}

#[derive(Default)]
struct Observed {
    total_bytes: f64,
    snippets: VecDeque<Box<[u8]>>,
    sample_bytes: usize,
    /// The scanners that have reported and still exist.
    scanners: usize,

    /// The plan that is being watched, and what it has done in the current period.
    generation: u64,
    bytes: f64,
    work: Vec<Work>,
    cost: f64,
    /// The cost at which a period ends.
    period: f64,

    is_in_review: bool,
    /// For a byte. `None` until the planner has seen the text.
    predicted: Option<f64>,
    pessimism: f64,
}

impl Monitor {
    pub(super) fn new(patterns: usize, options: &MatchOptions) -> Self {
        let review_cost = prices::of_review(patterns);
        let observed = Observed {
            period: review_cost.max(prices::of_entering(patterns) / 4.0),
            pessimism: 1.0,
            ..Observed::default()
        };
        Self {
            isa: options.isa,
            expected_bytes: options.expected_bytes as f64,
            review_cost,
            observed: Mutex::new(observed),
        }
    }

    /// Ends the review that `evidence` began. It led to `plan`, or to no change.
    pub(super) fn reviewed(&self, evidence: &Evidence, plan: Option<&Plan>) {
        let mut observed = lock(&self.observed);
        observed.generation += u64::from(plan.is_some());
        observed.predicted = Some(plan.map_or(evidence.cost_per_byte, Plan::cost_per_byte));
        observed.period *= 2.0;
        observed.is_in_review = false;
    }

    /// Ends a period, and begins a review if one is called for.
    fn end_period(&self, observed: &mut Observed, report: &Report<'_>) -> Option<Evidence> {
        let bytes = std::mem::take(&mut observed.bytes);
        let work = std::mem::take(&mut observed.work);
        let cost_per_byte = std::mem::take(&mut observed.cost) / bytes;
        // An input that is longer than expected will probably go on for as long again.
        let text_bytes = match self.expected_bytes - observed.total_bytes {
            left if left >= 0.0 => left,
            _ => observed.total_bytes,
        };
        if cost_per_byte * text_bytes < LEAST_REST_IN_REVIEWS * self.review_cost {
            return None;
        }
        if let Some(predicted) = observed.predicted {
            if cost_per_byte > PARTED * predicted {
                observed.pessimism *= PESSIMISM_STEP;
            } else if cost_per_byte > predicted / PARTED {
                return None;
            }
        }
        observed.is_in_review = true;
        let plans = report.tables.classes.iter().map(|class| *class.plan());
        Some(Evidence {
            sample: observed.snippets.make_contiguous().concat(),
            text_bytes,
            operation: report.operation,
            pessimism: observed.pessimism,
            split: report.tables.split.clone(),
            classes: plans.zip(work.iter().map(|work| work.per(bytes))).collect(),
            cost_per_byte,
            threads: NonZeroUsize::new(observed.scanners).unwrap_or(NonZeroUsize::MIN),
        })
    }
}

impl Observed {
    fn add_to_sample(&mut self, text: &[u8]) {
        let lacking = SAMPLE_BYTES.saturating_sub(self.sample_bytes) / SNIPPET_BYTES;
        let count = lacking.clamp(1, MOST_SNIPPETS_IN_A_REPORT);
        for part in text.chunks(text.len().div_ceil(count).max(SNIPPET_BYTES)) {
            let snippet = &part[..part.len().min(SNIPPET_BYTES)];
            self.sample_bytes += snippet.len();
            self.snippets.push_back(snippet.into());
        }
        while self.sample_bytes > SAMPLE_BYTES
            && let Some(oldest) = self.snippets.pop_front()
        {
            self.sample_bytes -= oldest.len();
        }
    }
}

/// One scanner's connection to the monitor.
pub(super) struct Reporter<'a> {
    monitor: &'a Monitor,
    /// Both since the last report.
    bytes: usize,
    scans: usize,
    is_counted: bool,
}

impl<'a> Reporter<'a> {
    pub(super) fn new(monitor: &'a Monitor) -> Self {
        Self {
            monitor,
            bytes: 0,
            scans: 0,
            is_counted: false,
        }
    }

    pub(super) fn restart(&mut self) {
        (self.bytes, self.scans) = (0, 0);
    }

    /// Counts a scan of so many bytes.
    pub(super) fn is_due_after(&mut self, bytes: usize) -> bool {
        self.bytes += bytes;
        self.scans += 1;
        self.bytes >= REPORT_BYTES || self.scans >= REPORT_SCANS
    }

    /// If this returns evidence, the caller must review it and then call [`Monitor::reviewed`].
    pub(super) fn report(&mut self, report: Report<'_>) -> Option<Evidence> {
        let bytes = self.bytes as f64;
        self.restart();
        let mut observed = lock(&self.monitor.observed);
        observed.scanners += usize::from(!std::mem::replace(&mut self.is_counted, true));
        observed.total_bytes += bytes;
        observed.add_to_sample(report.text);
        if observed.is_in_review || observed.generation != report.tables.generation {
            return None;
        }
        observed.bytes += bytes;
        observed.work.resize(report.work.len(), Work::default());
        for (index, work) in report.work.iter().enumerate() {
            observed.cost += work.cost(report.tables.classes[index].plan(), self.monitor.isa);
            observed.work[index].add(work);
        }
        if observed.cost < observed.period || observed.sample_bytes < SAMPLE_BYTES / 4 {
            return None;
        }
        self.monitor.end_period(&mut observed, &report)
    }
}

impl Drop for Reporter<'_> {
    fn drop(&mut self) {
        if self.is_counted {
            lock(&self.monitor.observed).scanners -= 1;
        }
    }
}
