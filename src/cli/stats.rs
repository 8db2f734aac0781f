//! `--stats`: what was built, and what each stage did.

use std::time::Duration;

use super::streams::Outcome;
use crate::matcher::{Counters, MatchOptions, Matcher};

pub(super) struct Stats<'a> {
    pub matcher: &'a dyn Matcher,
    pub options: &'a MatchOptions,
    pub patterns: usize,
    pub threads: usize,
    pub outcome: &'a Outcome,
    pub counters: Counters,
    /// Reading the patterns included.
    pub build_time: Duration,
    pub scan_time: Duration,
}

impl Stats<'_> {
    /// A `name: value` line for each figure.
    pub(super) fn render(&self) -> String {
        let (counters, outcome) = (&self.counters, self.outcome);
        let mut text = String::new();
        let mut row =
            |name: &str, value: &dyn std::fmt::Display| text += &format!("{name}: {value}\n");
        row("patterns", &self.patterns);
        self.matcher
            .describe()
            .iter()
            .for_each(|part| row("engine", part));
        row("stages", &self.stages());
        row("prime", &self.options.field.prime());
        row("seed", &self.options.seed);
        row("instructions", &self.options.isa.name());
        row("threads", &self.threads);
        row("files searched", &outcome.inputs);
        row("bytes searched", &outcome.bytes);
        row("lines selected", &outcome.selected);
        row(
            "build time",
            &format_args!("{:.6} s", self.build_time.as_secs_f64()),
        );
        row(
            "scan time",
            &format_args!("{:.6} s", self.scan_time.as_secs_f64()),
        );
        row("skip bytes", &counters.skip_bytes);
        row("skip stops", &counters.skip_candidates);
        row("fingerprint bytes", &counters.fingerprint_bytes);
        row("regex bytes", &counters.regex_bytes);
        row("filter hits", &counters.filter_hits);
        row("fingerprints compared", &counters.fingerprints);
        row("fingerprints rolled", &counters.rolled);
        row("candidates", &counters.candidates);
        row("verified hits", &counters.hits);
        row("false positives", &counters.false_positives);
        row(
            "false positive bound",
            &format_args!("{:.3e}", counters.false_positive_bound),
        );
        text
    }

    fn stages(&self) -> String {
        let counters = &self.counters;
        let work = [
            ("skip", counters.skip_bytes),
            (
                "fingerprint",
                counters.fingerprint_bytes + counters.fingerprints,
            ),
            ("verify", counters.candidates),
            ("regex", counters.regex_bytes),
        ];
        let ran: Vec<&str> = work
            .iter()
            .filter(|(_, amount)| *amount > 0)
            .map(|&(stage, _)| stage)
            .collect();
        if ran.is_empty() {
            "none".to_owned()
        } else {
            ran.join(", ")
        }
    }
}
