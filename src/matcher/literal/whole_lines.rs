//! Patterns that must be whole lines: one fingerprint and at most one look-up for each line.

use std::ops::Range;
use std::sync::Arc;

use rand::SeedableRng;
use rand::rngs::StdRng;

use super::members::{Members, extremes};
use super::reach_of;
use super::select::select;
use super::whole::WholeTable;
use crate::hash::{Filter, WideDigits};
use crate::matcher::{Counters, Duplicate, Match, MatchOptions, Matcher, ScanError, Scanner, Want};
use crate::pattern::{PatternId, Patterns};
use crate::simd::{BytePrefilter, CandidateBits, Exact, prefetch};
use crate::workers::Workers;

/// A line of a possible length, with its fingerprint and later its value in the table.
type Line = ((usize, usize), u64);

pub(super) struct WholeLines {
    patterns: Arc<Patterns>,
    options: MatchOptions,
    shortest: usize,
    longest: usize,
    terminators: BytePrefilter,
    digits: WideDigits,
    filter: Filter,
    table: WholeTable,
    duplicates: Vec<Duplicate>,
}

impl WholeLines {
    pub(super) fn new(patterns: Arc<Patterns>, options: &MatchOptions, workers: &Workers) -> Self {
        let mut rng = StdRng::seed_from_u64(options.seed);
        let (shortest, longest) = extremes(&patterns, workers);
        let digits = WideDigits::draw(options.field, &mut rng);
        let filter = Filter::new((2 * patterns.len()).max(1024));
        let entries =
            Members::new(&patterns, |_, len| len > 0, workers).entries(workers, |entries| {
                for entry in &mut *entries {
                    let span = patterns.span(PatternId(entry.value as u32));
                    entry.key = digits.with_length(patterns.arena(), span.start, span.len());
                }
                entries.iter().for_each(|entry| filter.insert(entry.key.0));
            });
        let mut duplicates = Vec::new();
        let table = WholeTable::new(entries, &patterns, workers, &mut rng, &mut duplicates);
        let terminators = BytePrefilter::Exact(vec![Exact {
            offset: 0,
            value: options.line_ends.terminator,
        }]);
        Self {
            patterns,
            options: *options,
            shortest: shortest.max(1),
            longest,
            terminators,
            digits,
            filter,
            table,
            duplicates,
        }
    }

    /// Each step goes over all the lines, so that their cache misses overlap.
    fn look_up(
        &self,
        lines: &mut Vec<Line>,
        text: &[u8],
        out: &mut Vec<Match>,
        counters: &mut Counters,
    ) {
        let Self {
            patterns,
            digits,
            filter,
            table,
            longest,
            ..
        } = self;
        counters.fingerprints += lines.len() as u64;
        counters.false_positive_bound +=
            (lines.len() * patterns.len()) as f64 * digits.collision_bound(*longest);
        filter.retain(lines);
        counters.filter_hits += lines.len() as u64;
        table.get_all(lines);
        for (_, value) in &*lines {
            table.find_member(*value, |id| {
                prefetch(patterns.get(id).as_ptr());
                true
            });
        }
        counters.candidates += lines.len() as u64;
        for ((start, end), value) in lines.drain(..) {
            let found = table.find_member(value, |id| *patterns.get(id) == text[start..end]);
            counters.hits += u64::from(found.is_some());
            counters.false_positives += u64::from(found.is_none());
            out.extend(found.map(|pattern| Match {
                start,
                end,
                pattern,
            }));
        }
    }
}

impl Matcher for WholeLines {
    fn scanner(&self) -> Box<dyn Scanner + '_> {
        let (candidates, counters) = Default::default();
        Box::new(WholeLineScanner {
            engine: self,
            candidates,
            lines: Vec::new(),
            counters,
        })
    }

    fn reach(&self) -> Option<usize> {
        Some(reach_of(self.longest))
    }

    fn duplicates(&self) -> Vec<Duplicate> {
        self.duplicates.clone()
    }

    fn describe(&self) -> Vec<String> {
        let (count, base, bytes) = (self.patterns.len(), self.digits.base(), self.table.bytes());
        vec![format!(
            "{count} whole lines: base {base}, filter of {} bytes, perfect table of {bytes} bytes",
            self.filter.bytes()
        )]
    }
}

struct WholeLineScanner<'a> {
    engine: &'a WholeLines,
    candidates: CandidateBits,
    lines: Vec<Line>,
    counters: Counters,
}

impl Scanner for WholeLineScanner<'_> {
    fn scan(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        want: Want,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let (engine, first) = (self.engine, out.len());
        let line_ends = engine.options.line_ends;
        let add = |lines: &mut Vec<Line>, start: usize, end: usize| {
            let before_cr =
                (line_ends.crlf && end > start && text[end - 1] == b'\r').then(|| end - 1);
            for end in before_cr.into_iter().chain([end]) {
                if (engine.shortest..=engine.longest).contains(&(end - start)) {
                    let key = engine.digits.with_length(text, start, end - start).0;
                    prefetch(engine.filter.word(key));
                    lines.push(((start, end), key));
                }
            }
        };
        let mut line_start = Some(starts.start).filter(|&start| line_ends.is_start(text, start));
        for span in starts.clone().step_by(CandidateBits::CAPACITY) {
            let count = CandidateBits::CAPACITY.min(starts.end - span);
            engine.terminators.mark(
                engine.options.isa,
                &text[span..],
                count,
                &mut self.candidates,
            );
            for (first, bitmap) in self.candidates.parts() {
                bitmap.for_each(|mark| {
                    let end = span + first + mark;
                    line_start
                        .replace(end + 1)
                        .into_iter()
                        .for_each(|start| add(&mut self.lines, start, end));
                });
                engine.look_up(&mut self.lines, text, out, &mut self.counters);
            }
        }
        if let Some(start) = line_start.filter(|&start| start < starts.end) {
            let reachable = &text[..text.len().min(start + reach_of(engine.longest))];
            add(&mut self.lines, start, line_ends.end(reachable, start));
            engine.look_up(&mut self.lines, text, out, &mut self.counters);
        }
        self.counters.fingerprint_bytes += starts.len() as u64;
        Ok(select(out, first, want, line_ends, text, &starts))
    }

    fn counters(&self) -> Counters {
        self.counters
    }
}
