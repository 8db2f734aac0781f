//! Rabin-Karp as in the textbook: a byte a digit, one pass and one random base for
//! each pattern. Expected time is the text times the number of patterns, plus the
//! matches' lengths. It is the reference that the tuned engines are tested against.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::hash::{Fingerprint, Rolling};
use crate::matcher::{Counters, Match, MatchOptions, Matcher, Repeat, ScanError, Scanner, Want};
use crate::pattern::{PatternId, Patterns};
use crate::text::MAX_CHAR_BYTES;

pub(super) struct Classic {
    patterns: Arc<Patterns>,
    options: MatchOptions,
    passes: Vec<Pass>,
    repeats: Vec<Repeat>,
}

struct Pass {
    id: PatternId,
    rolling: Rolling,
    target: Fingerprint,
}

impl Classic {
    pub(super) fn new(patterns: Arc<Patterns>, options: &MatchOptions) -> Self {
        let mut rng = StdRng::seed_from_u64(options.seed);
        let (mut passes, mut repeats, mut seen) = (Vec::new(), Vec::new(), HashMap::new());
        for (id, pattern) in patterns.iter() {
            let original = *seen.entry(pattern).or_insert(id);
            if original != id {
                repeats.push(Repeat { original, repeat: id });
            } else if !pattern.is_empty() {
                let rolling = Rolling::new(options.field, options.field.draw(&mut rng), pattern.len());
                passes.push(Pass { id, rolling, target: rolling.of(pattern) });
            }
        }
        Self { patterns, options: *options, passes, repeats }
    }
}

impl Matcher for Classic {
    fn scanner(&self) -> Box<dyn Scanner + '_> {
        Box::new(ClassicScanner { classic: self, counters: Counters::default() })
    }

    fn reach(&self) -> Option<usize> {
        Some(self.patterns.iter().map(|(_, pattern)| pattern.len()).max().unwrap_or(0) + MAX_CHAR_BYTES)
    }

    fn repeats(&self) -> Vec<Repeat> {
        self.repeats.clone()
    }

    fn describe(&self) -> Vec<String> {
        self.passes.iter().map(|pass| format!("classic Rabin-Karp, base {}", pass.rolling.base())).collect()
    }
}

struct ClassicScanner<'a> {
    classic: &'a Classic,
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
        let Classic { patterns, options, passes, .. } = self.classic;
        let mut found = Vec::new();
        for pass in passes {
            let pattern = patterns.get(pass.id);
            let Some(first) = text.get(starts.start..starts.start + pattern.len()) else { continue };
            let mut value = pass.rolling.of(first);
            for start in starts.clone() {
                let end = start + pattern.len();
                if value == pass.target && options.bounds(text, start, end) && text[start..end] == *pattern {
                    found.push(Match { start, end, pattern: pass.id });
                }
                let Some(&entering) = text.get(end) else { break };
                value = pass.rolling.roll(value, text[start], entering);
            }
        }
        found.sort_by_key(|m| (m.start, if want == Want::All { m.end } else { !m.end }));
        let mut next = starts.start;
        for mut m in found {
            if m.start < next {
                continue;
            }
            if want == Want::Lines {
                m.end = options.line_ends.end(text, m.end);
            }
            if want != Want::All {
                next = m.end + usize::from(want == Want::Lines);
            }
            out.push(m);
        }
        Ok(next.clamp(starts.end, text.len()))
    }

    fn counters(&self) -> Counters {
        self.counters
    }
}
