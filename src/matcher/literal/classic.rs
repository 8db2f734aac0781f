//! Rabin-Karp as in the textbook: a byte a digit, one pass and one random base for each pattern.
//!
//! For `aba` in `ababa`, the fingerprint is rolled over `aba`, `bab` and `aba`, and the two windows
//! whose fingerprint is the pattern's are compared. Expected time is the text times the number of
//! patterns. No text can slow it, so one pattern falls back on it where every position looks like a
//! match.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use rand::SeedableRng;
use rand::rngs::StdRng;

use super::long::LastHit;
use super::output::{move_all, move_leftmost, move_line_ends, resume};
use super::reach_of;
use crate::hash::{Fingerprint, Rolling};
use crate::matcher::{Counters, Duplicate, Match, MatchOptions, Matcher, ScanError, Scanner};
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
            found: Vec::new(),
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
    found: Vec<Match>,
    counters: Counters,
}

impl ClassicScanner<'_> {
    fn find_occurrences(&mut self, text: &[u8], starts: &Range<usize>) {
        debug_assert!(!starts.is_empty() && starts.end <= text.len());
        let Classic {
            patterns,
            options,
            passes,
            ..
        } = self.classic;
        let counters = &mut self.counters;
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
                    self.found.extend(equal.then_some(Match {
                        start,
                        end,
                        pattern: pass.id,
                    }));
                }
            }
        }
    }
}

impl Scanner for ClassicScanner<'_> {
    fn find_lines(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<usize>,
    ) -> Result<usize, ScanError> {
        self.find_occurrences(text, &starts);
        let covered = move_line_ends(&mut self.found, self.classic.options.line_ends, text, out);
        Ok(resume(text, &starts, covered))
    }

    fn find_leftmost(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        self.find_occurrences(text, &starts);
        let covered = move_leftmost(&mut self.found, out);
        Ok(resume(text, &starts, covered))
    }

    fn find_all(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        self.find_occurrences(text, &starts);
        move_all(&mut self.found, out);
        Ok(starts.end)
    }

    fn counters(&self) -> Counters {
        self.counters
    }
}
