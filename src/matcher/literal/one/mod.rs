//! One pattern: a prefilter finds where its rarest bytes line up, and the pattern is compared
//! there.
//!
//! For `copy_from_user` it may probe for `y`, `_` and `m` at their offsets. Where that leaves too
//! many false candidates, the [`strategy`] chooses better probes, and at last disables the
//! prefilter in favour of fingerprints: strided ones while they rule out most positions, and
//! otherwise rolled ones. So the time is linear on any input.
//!
//! Probes at fixed offsets would miss a case variant of another length, such as `ſ` for `s`. A scan
//! that meets one is done over by fingerprints, on folded text.

mod needle;
mod strategy;

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use self::needle::Needle;
use self::strategy::{MISS_WASTE, Stage, Strategy, first_prefilter};
use super::folding::folded_reach;
use super::output::{Output, resume};
use super::{by_fingerprint, reach_of};
use crate::matcher::{
    Counters, Duplicate, Engine, Match, MatchOptions, Matcher, ScanError, Scanner,
};
use crate::pattern::{PatternId, Patterns};
use crate::simd::{BytePrefilter, CandidateBits};
use crate::workers::Workers;

pub(super) struct One {
    patterns: Arc<Patterns>,
    options: MatchOptions,
    needle: Needle,
    first_prefilter: BytePrefilter,
    /// The list engine, and the classic one.
    fingerprints: [OnceLock<Box<dyn Matcher>>; 2],
}

impl One {
    pub(super) fn new(patterns: &Arc<Patterns>, options: &MatchOptions) -> Self {
        let needle = Needle::new(patterns.get(PatternId(0)), options);
        Self {
            patterns: Arc::clone(patterns),
            options: *options,
            first_prefilter: first_prefilter(&needle),
            needle,
            fingerprints: Default::default(),
        }
    }

    fn fingerprints(&self, rolled: bool) -> &dyn Matcher {
        let options = MatchOptions {
            engine: if rolled {
                Engine::Classic
            } else {
                Engine::Auto
            },
            ..self.options
        };
        let build = || {
            by_fingerprint(
                &self.patterns,
                &options,
                &Workers::new(Some(NonZeroUsize::MIN)),
            )
        };
        &**self.fingerprints[usize::from(rolled)].get_or_init(build)
    }

    fn reach_bytes(&self) -> usize {
        let reach = reach_of(self.needle.len());
        if self.options.ignore_case {
            folded_reach(reach, self.options.charset)
        } else {
            reach
        }
    }
}

impl Matcher for One {
    fn scanner(&self) -> Box<dyn Scanner + '_> {
        Box::new(OneScanner {
            one: self,
            strategy: Strategy::new(&self.needle, &self.first_prefilter),
            tallied: None,
            tally: None,
            candidates: CandidateBits::default(),
            saw_resizing_variant: false,
            fingerprints: [None, None],
            counters: Counters::default(),
        })
    }

    fn reach(&self) -> Option<usize> {
        Some(self.reach_bytes())
    }

    fn duplicates(&self) -> Vec<Duplicate> {
        Vec::new()
    }

    fn describe(&self) -> Vec<String> {
        let prefilter = format!(
            "one pattern of {} bytes: prefilter on its rarest bytes",
            self.needle.len()
        );
        let fingerprints = self
            .fingerprints
            .iter()
            .filter_map(OnceLock::get)
            .flat_map(|engine| engine.describe());
        [prefilter]
            .into_iter()
            .chain(fingerprints.map(|line| format!("where the prefilter was disabled, {line}")))
            .collect()
    }
}

struct OneScanner<'a> {
    one: &'a One,
    strategy: Strategy<'a>,
    tallied: Option<u8>,
    /// Of the current scan, for as long as its spans follow one another without gap or overlap.
    tally: Option<u64>,
    candidates: CandidateBits,
    /// In the current scan. Fingerprints must then do it over.
    saw_resizing_variant: bool,
    fingerprints: [Option<Box<dyn Scanner + 'a>>; 2],
    counters: Counters,
}

impl OneScanner<'_> {
    /// Searches one span of positions. Returns where to go on, which is short of its end if the
    /// strategy ran out of credit.
    fn search_span(&mut self, text: &[u8], span: Range<usize>, output: &mut Output<'_>) -> usize {
        let One {
            needle, options, ..
        } = self.one;
        let len = needle.len();
        let tallied = self.tally.and(self.tallied);
        let summary = self.strategy.prefilter.mark_and_summarize(
            options.isa,
            &text[span.start..],
            span.len(),
            &mut self.candidates,
            tallied,
        );
        self.tally = self.tally.map(|before| before + summary.tally as u64);
        self.saw_resizing_variant |= !summary.surely_ascii
            && needle.has_resizing_variant_in(options.isa, text, span.clone());
        self.strategy.earn(span.len());
        let mut next = span.start;
        while let Some(offset) = self.candidates.first_from(next - span.start) {
            let start = span.start + offset;
            let end = start + len;
            next = start + 1;
            self.counters.skip_candidates += 1;
            let waste = if !needle.head_is_at(text, start) {
                MISS_WASTE
            } else if !options.bounds(text, start, end) {
                continue;
            } else if let Err(agreeing) = needle.compare(&text[start..end]) {
                MISS_WASTE + agreeing
            } else {
                self.counters.hits += 1;
                let found = Match {
                    start,
                    end,
                    pattern: PatternId(0),
                };
                match output {
                    Output::LineEnds(out) => {
                        let line_end = options.line_ends.end(text, end);
                        out.push(line_end);
                        next = line_end + 1;
                        continue;
                    }
                    Output::Leftmost(out) => {
                        out.push(found);
                        next = end;
                        continue;
                    }
                    Output::All(out) => out.push(found),
                }
                // Overlapping matches of a long needle would compare the same bytes again and
                // again.
                len.saturating_sub(MISS_WASTE)
            };
            self.strategy.spend(waste);
            if self.strategy.is_overdrawn() {
                return next;
            }
        }
        next.max(span.end)
    }

    fn by_fingerprint(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        mut output: Output<'_>,
    ) -> Result<usize, ScanError> {
        self.tally = None;
        let rolled = self.strategy.stage == Stage::Rolled;
        let scanner = self.fingerprints[usize::from(rolled)]
            .get_or_insert_with(|| self.one.fingerprints(rolled).scanner());
        let work = |counters: Counters| counters.fingerprints + counters.candidates;
        let (before, bytes) = (work(scanner.counters()), starts.len());
        let next = output.fill_from(&mut **scanner, text, starts)?;
        // A step of rolling costs about a sixth of a fingerprint taken outright and looked up.
        if self.strategy.stage == Stage::Strided
            && 6 * (work(scanner.counters()) - before) > bytes as u64
        {
            self.strategy.roll();
        }
        Ok(next)
    }

    fn search(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        mut output: Output<'_>,
    ) -> Result<usize, ScanError> {
        debug_assert!(!starts.is_empty() && starts.end <= text.len());
        let One {
            needle, options, ..
        } = self.one;
        let has_resizing_variant = |range| needle.has_resizing_variant_in(options.isa, text, range);
        let first = output.len();
        let last = starts
            .end
            .min((text.len() + 1).saturating_sub(needle.len()));
        self.strategy.reconsider(&text[starts.clone()]);
        self.tally = self.tallied.filter(|_| last == starts.end).map(|_| 0);
        self.saw_resizing_variant = false;
        let mut at = starts.start;
        while at < last && !self.saw_resizing_variant && self.strategy.uses_prefilter() {
            let span_end = last.min(at + CandidateBits::CAPACITY);
            at = self.search_span(text, at..span_end, &mut output);
            self.tally.take_if(|_| at != span_end);
            self.saw_resizing_variant |= has_resizing_variant(span_end..at);
            if self.strategy.is_overdrawn() {
                self.strategy.escalate(&text[at.min(last)..]);
            }
        }
        // With a length-changing fold, even text that is shorter than the needle can match.
        let searched_until = if at < last { at } else { starts.end };
        let beyond = at.min(text.len())..searched_until + self.one.reach_bytes();
        if self.saw_resizing_variant || has_resizing_variant(beyond) {
            self.counters.hits -= (output.len() - first) as u64;
            output.truncate(first);
            return self.by_fingerprint(text, starts, output);
        }
        self.counters.skip_bytes += (at.min(starts.end) - starts.start) as u64;
        if at < last {
            return self.by_fingerprint(text, at..starts.end, output);
        }
        Ok(resume(text, &starts, at))
    }
}

impl Scanner for OneScanner<'_> {
    fn find_lines(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<usize>,
    ) -> Result<usize, ScanError> {
        self.search(text, starts, Output::LineEnds(out))
    }

    fn find_leftmost(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        self.search(text, starts, Output::Leftmost(out))
    }

    fn find_all(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        self.search(text, starts, Output::All(out))
    }

    fn tally_terminators(&mut self) {
        self.tallied = Some(self.one.options.line_ends.terminator);
    }

    fn terminators(&self) -> Option<u64> {
        self.tally
    }

    fn counters(&self) -> Counters {
        let mut counters = Counters {
            candidates: self.counters.skip_candidates,
            ..self.counters
        };
        self.fingerprints
            .iter()
            .flatten()
            .for_each(|scanner| counters += scanner.counters());
        counters
    }
}
