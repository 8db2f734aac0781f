//! One pattern: skip to where its rarest bytes line up, and compare.
//!
//! The scanner keeps account of the time that false candidates waste. When that
//! exceeds what the next method would cost, it chooses better probes from the text
//! itself, then more of them, and then stands down in favour of fingerprints: strided
//! ones while they rule out most positions, and otherwise rolled. So the
//! waste is at most a constant for each byte, and the time is linear on any input.

mod needle;

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use self::needle::Needle;
use super::folding::folded_reach;
use super::{by_fingerprint, reach_of};
use crate::matcher::{Counters, Engine, Match, MatchOptions, Matcher, Repeat, ScanError, Scanner, Want};
use crate::pattern::{PatternId, Patterns};
use crate::simd::{Skip, Stops};
use crate::workers::Workers;

/// Three probes still run at the speed of memory.
const FEW_PROBES: usize = 3;

/// From this length on, strided fingerprints are as quick as many probes.
const STRIDED_NEEDLE_BYTES: usize = 16;

/// Waste is counted in the bytes that could have been skipped in the same time.
const MISS_WASTE: i64 = 500;

/// How much unspent allowance is kept to absorb a cluster of misses.
const MOST_CREDIT: i64 = 128 * MISS_WASTE;

/// After this much, the text may have changed enough for skipping to pay again.
const STAND_DOWN_BYTES: usize = 32 << 20;

/// And after this much, for a few probes to be enough again.
const MANY_PROBES_BYTES: usize = 1 << 20;

const SAMPLE_BYTES: usize = 4096;

pub(super) struct One {
    patterns: Arc<Patterns>,
    options: MatchOptions,
    needle: Needle,
    /// The list engine, and the classic one.
    fingerprints: [OnceLock<Box<dyn Matcher>>; 2],
}

impl One {
    pub(super) fn new(patterns: &Arc<Patterns>, options: &MatchOptions) -> Self {
        let needle = Needle::new(patterns.get(PatternId(0)), options);
        Self { patterns: Arc::clone(patterns), options: *options, needle, fingerprints: Default::default() }
    }

    fn fingerprints(&self, rolled: bool) -> &dyn Matcher {
        let options = MatchOptions { engine: if rolled { Engine::Classic } else { Engine::Auto }, ..self.options };
        let build = || by_fingerprint(&self.patterns, &options, &Workers::new(Some(NonZeroUsize::MIN)));
        &**self.fingerprints[usize::from(rolled)].get_or_init(build)
    }

    fn reach_bytes(&self) -> usize {
        let reach = reach_of(self.needle.len());
        if self.options.ignore_case { folded_reach(reach, self.options.charset) } else { reach }
    }
}

impl Matcher for One {
    fn scanner(&self) -> Box<dyn Scanner + '_> {
        Box::new(OneScanner {
            one: self,
            stage: Stage::Guessed,
            skip: self.needle.probes(FEW_PROBES, guessed_frequency),
            credit: MOST_CREDIT,
            tallied: None,
            tally: None,
            stops: Stops::default(),
            saw_misfit: false,
            fingerprints: [None, None],
            counters: Counters::default(),
        })
    }

    fn reach(&self) -> Option<usize> {
        Some(self.reach_bytes())
    }

    fn repeats(&self) -> Vec<Repeat> {
        Vec::new()
    }

    fn describe(&self) -> Vec<String> {
        let skip = format!("one pattern of {} bytes: skip by its rarest bytes", self.needle.len());
        let fingerprints = self.fingerprints.iter().filter_map(OnceLock::get).flat_map(|engine| engine.describe());
        [skip].into_iter().chain(fingerprints.map(|line| format!("where skipping stood down, {line}"))).collect()
    }
}

/// A rough idea of text, for use until the text itself says otherwise.
fn guessed_frequency(byte: u8) -> u32 {
    match byte {
        b' ' | 0 | 0xC0.. => 60,
        b'e' | b't' | b'a' | b'o' | b'i' | b'n' | b's' | b'r' => 30,
        b'j' | b'k' | b'q' | b'x' | b'z' => 3,
        b'a'..=b'z' | b'0'..=b'9' | b'_' | b'.' | b'/' | b'\t' => 10,
        _ => 3,
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Guessed,
    Sampled,
    ManyProbes {
        bytes_left: usize,
    },
    /// With `rolled`, the list engine has stood down too.
    StoodDown {
        bytes_left: usize,
        rolled: bool,
    },
}

struct OneScanner<'a> {
    one: &'a One,
    stage: Stage,
    skip: Skip,
    credit: i64,
    tallied: Option<u8>,
    /// Of the current scan, for as long as its spans follow one another without gap or overlap.
    tally: Option<u64>,
    stops: Stops,
    /// In the current scan. Fingerprints must then do it over.
    saw_misfit: bool,
    fingerprints: [Option<Box<dyn Scanner + 'a>>; 2],
    counters: Counters,
}

impl OneScanner<'_> {
    /// The waste that skipping `bytes` may cause before the next stage would be cheaper.
    fn allowance(&self, bytes: usize) -> i64 {
        (match self.stage {
            Stage::Guessed => bytes / 4,
            Stage::ManyProbes { .. } => bytes * 8,
            _ => bytes,
        }) as i64
    }

    fn escalate(&mut self, upcoming: &[u8]) {
        let needle = &self.one.needle;
        let (stage, probes) = match self.stage {
            Stage::Guessed => (Stage::Sampled, FEW_PROBES),
            Stage::Sampled if needle.len() < STRIDED_NEEDLE_BYTES => {
                (Stage::ManyProbes { bytes_left: MANY_PROBES_BYTES }, Skip::MOST_TESTS)
            }
            _ => (Stage::StoodDown { bytes_left: STAND_DOWN_BYTES, rolled: false }, FEW_PROBES),
        };
        let mut counts = [0; 256];
        upcoming.iter().take(SAMPLE_BYTES).for_each(|&byte| counts[usize::from(byte)] += 1);
        self.skip = needle.probes(probes, |byte| counts[usize::from(byte)]);
        (self.stage, self.credit) = (stage, MOST_CREDIT);
    }

    /// Searches one span of positions. Returns where to go on, which is short of its end if the credit ran out.
    fn skip_span(&mut self, text: &[u8], span: Range<usize>, want: Want, out: &mut Vec<Match>) -> usize {
        let One { needle, options, .. } = self.one;
        let len = needle.len();
        let tallied = self.tally.and(self.tallied);
        let noticed = self.skip.mark_and_notice(options.isa, &text[span.start..], span.len(), &mut self.stops, tallied);
        self.tally = self.tally.map(|before| before + noticed.tally as u64);
        self.saw_misfit |= !noticed.surely_ascii && needle.has_misfit_in(options.isa, text, span.clone());
        self.credit = MOST_CREDIT.min(self.credit + self.allowance(span.len()));
        let mut next = span.start;
        while let Some(mark) = self.stops.first_from(next - span.start) {
            let (start, end) = (span.start + mark, span.start + mark + len);
            next = start + 1;
            self.counters.skip_candidates += 1;
            let waste = if !needle.head_is_at(text, start) {
                MISS_WASTE
            } else if !options.bounds(text, start, end) {
                continue;
            } else if !needle.equals(&text[start..end]) {
                MISS_WASTE + len as i64
            } else {
                self.counters.hits += 1;
                let end = if want == Want::Lines { options.line_ends.end(text, end) } else { end };
                out.push(Match { start, end, pattern: PatternId(0) });
                if want != Want::All {
                    next = end + usize::from(want == Want::Lines);
                    continue;
                }
                // Overlapping matches of a long needle would compare the same bytes again and again.
                (len as i64 - MISS_WASTE).max(0)
            };
            self.credit -= waste;
            if self.credit < 0 {
                return next;
            }
        }
        next.max(span.end)
    }

    fn by_fingerprint(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        want: Want,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        self.tally = None;
        let rolled = matches!(self.stage, Stage::StoodDown { rolled: true, .. });
        let scanner =
            self.fingerprints[usize::from(rolled)].get_or_insert_with(|| self.one.fingerprints(rolled).scanner());
        let work = |counters: Counters| counters.fingerprints + counters.candidates;
        let (before, bytes) = (work(scanner.counters()), starts.len());
        let resume = scanner.scan(text, starts, want, out)?;
        if let Stage::StoodDown { bytes_left, .. } = self.stage {
            // A step of rolling costs about a third of a fingerprint taken outright and looked up.
            let rolled = rolled || 3 * (work(scanner.counters()) - before) > bytes as u64;
            self.stage = bytes_left
                .checked_sub(bytes)
                .map_or(Stage::Sampled, |bytes_left| Stage::StoodDown { bytes_left, rolled });
        }
        Ok(resume)
    }
}

impl Scanner for OneScanner<'_> {
    fn scan(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        want: Want,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let (one, first) = (self.one, out.len());
        let last = starts.end.min((text.len() + 1).saturating_sub(one.needle.len()));
        if let Stage::ManyProbes { bytes_left } = &mut self.stage {
            *bytes_left = bytes_left.saturating_sub(starts.len());
            if *bytes_left == 0 {
                self.stage = Stage::Guessed;
                self.escalate(&text[starts.start..]);
            }
        }
        let mut at = starts.start;
        self.tally = self.tallied.filter(|_| last == starts.end).map(|_| 0);
        self.saw_misfit = false;
        while at < last && !self.saw_misfit && !matches!(self.stage, Stage::StoodDown { .. }) {
            let span_end = last.min(at + Stops::CAPACITY);
            at = self.skip_span(text, at..span_end, want, out);
            self.tally.take_if(|_| at != span_end);
            self.saw_misfit |= one.needle.has_misfit_in(one.options.isa, text, span_end..at);
            if self.credit < 0 {
                self.escalate(&text[at.min(last)..]);
            }
        }
        // With a misfit, even text that is shorter than the needle can match.
        let beyond = at.min(text.len())..if at < last { at } else { starts.end } + one.reach_bytes();
        if self.saw_misfit || one.needle.has_misfit_in(one.options.isa, text, beyond) {
            self.counters.hits -= (out.len() - first) as u64;
            out.truncate(first);
            return self.by_fingerprint(text, starts, want, out);
        }
        self.counters.skip_bytes += (at.min(starts.end) - starts.start) as u64;
        if at < last {
            return self.by_fingerprint(text, at..starts.end, want, out);
        }
        Ok(at.clamp(starts.end, text.len()))
    }

    fn tally_terminators(&mut self) {
        self.tallied = Some(self.one.options.line_ends.terminator);
    }

    fn terminators(&self) -> Option<u64> {
        self.tally
    }

    fn counters(&self) -> Counters {
        let mut counters = Counters { candidates: self.counters.skip_candidates, ..self.counters };
        self.fingerprints.iter().flatten().for_each(|scanner| counters += scanner.counters());
        counters
    }
}
