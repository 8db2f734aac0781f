//! Rabin-Karp as in the textbook: a byte a digit, one pass and one random base for
//! each pattern. Expected time is the text times the number of patterns.
//! No text can slow it, so one pattern falls back on it where every position looks like a match.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use rand::SeedableRng;
use rand::rngs::StdRng;

use super::long::LastHit;
use super::reach_of;
use super::select::select;
use crate::hash::{Fingerprint, Rolling};
use crate::matcher::{Counters, Duplicate, Match, MatchOptions, Matcher, ScanError, Scanner, Want};
use crate::pattern::{PatternId, Patterns};

pub(super) struct Classic {
    patterns: Arc<Patterns>,
    options: MatchOptions,
    passes: Vec<Pass>,
    duplicates: Vec<Duplicate>,
}

struct Pass {
    id: PatternId,
    rolling: Rolling,
    target: Fingerprint,
}

impl Classic {
    pub(super) fn new(patterns: Arc<Patterns>, options: &MatchOptions) -> Self {
        let mut rng = StdRng::seed_from_u64(options.seed);
        let (mut passes, mut duplicates, mut seen) = (Vec::new(), Vec::new(), HashMap::new());
        for (id, pattern) in patterns.iter().filter(|(_, pattern)| !pattern.is_empty()) {
            let original = *seen.entry(pattern).or_insert(id);
            if original != id {
                duplicates.push(Duplicate {
                    original,
                    duplicate: id,
                });
            } else {
                let rolling =
                    Rolling::new(options.field, options.field.draw(&mut rng), pattern.len());
                passes.push(Pass {
                    id,
                    rolling,
                    target: rolling.of(pattern),
                });
            }
        }
        Self {
            patterns,
            options: *options,
            passes,
            duplicates,
        }
    }
}

impl Matcher for Classic {
    fn scanner(&self) -> Box<dyn Scanner + '_> {
        Box::new(ClassicScanner {
            classic: self,
            candidates: Vec::new(),
            counters: Counters::default(),
        })
    }

    fn reach(&self) -> Option<usize> {
        Some(reach_of(
            self.patterns
                .iter()
                .map(|(_, pattern)| pattern.len())
                .max()
                .unwrap_or(0),
        ))
    }

    fn duplicates(&self) -> Vec<Duplicate> {
        self.duplicates.clone()
    }

    fn describe(&self) -> Vec<String> {
        self.passes
            .iter()
            .map(|pass| format!("classic Rabin-Karp, base {}", pass.rolling.base()))
            .collect()
    }
}

struct ClassicScanner<'a> {
    classic: &'a Classic,
    candidates: Vec<usize>,
    counters: Counters,
}

impl Scanner for ClassicScanner<'_> {
    fn scan(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        want: Want,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let Classic {
            patterns,
            options,
            passes,
            ..
        } = self.classic;
        let (first, counters) = (out.len(), &mut self.counters);
        counters.fingerprint_bytes += starts.len() as u64;
        for pass in passes {
            let pattern = patterns.get(pass.id);
            let reached = &text[starts.start..text.len().min(starts.end - 1 + pattern.len())];
            let windows = (reached.len() + 1).saturating_sub(pattern.len());
            counters.fingerprints += windows as u64;
            counters.rolled += windows.saturating_sub(1) as u64;
            counters.false_positive_bound += windows as f64 * pass.rolling.collision_bound();
            pass.rolling
                .find(reached, pass.target, &mut self.candidates);
            let mut last_hit = LastHit::default();
            for start in self.candidates.drain(..).map(|at| starts.start + at) {
                let end = start + pattern.len();
                if options.bounds(text, start, end) {
                    let equal = last_hit.confirms(pattern, text, start);
                    counters.candidates += 1;
                    counters.hits += u64::from(equal);
                    counters.false_positives += u64::from(!equal);
                    out.extend(equal.then_some(Match {
                        start,
                        end,
                        pattern: pass.id,
                    }));
                }
            }
        }
        Ok(select(out, first, want, options.line_ends, text, &starts))
    }

    fn counters(&self) -> Counters {
        self.counters
    }
}
