//! Ignoring case: the patterns are folded once and the text a block at a time, in the
//! cache, and an exact engine does the rest. No pattern is expanded into its variants.

use std::ops::Range;
use std::sync::Arc;

use super::members::BATCH;
use crate::matcher::{Counters, Duplicate, Match, MatchOptions, Matcher, ScanError, Scanner, Want};
use crate::os::zeroed_table;
use crate::pattern::{PatternId, Patterns};
use crate::simd::{BytePrefilter, CandidateBits, Probe, lowercase_ascii};
use crate::text::{Charset, MAX_CHAR_BYTES, case, first_char};
use crate::workers::{Workers, batches};

const FOLDED_BYTES: usize = 4 << 20;

/// Wraps the engine that `build_engine` makes, if case is to be ignored.
pub(super) fn build(
    patterns: &Arc<Patterns>,
    options: &MatchOptions,
    workers: &Workers,
    build_engine: impl FnOnce(Arc<Patterns>) -> Box<dyn Matcher>,
) -> Box<dyn Matcher> {
    if !options.ignore_case {
        return build_engine(Arc::clone(patterns));
    }
    let arena = patterns.arena();
    let kinds = |part: &[u8]| {
        (
            part.is_ascii(),
            part.iter()
                .fold(false, |any, byte| any | byte.is_ascii_uppercase()),
        )
    };
    let kinds = workers.map(arena.chunks(FOLDED_BYTES), kinds);
    let is_ascii = kinds.iter().all(|kind| kind.0);
    let has_unfolded = |batch: Range<usize>| {
        let mut buffer = Vec::new();
        batch
            .map(|index| patterns.get(PatternId(index as u32)))
            .any(|pattern| {
                buffer.clear();
                case::fold_into(options.charset, pattern, &mut buffer);
                buffer != pattern
            })
    };
    let is_wide = options.charset == Charset::Utf8 && !is_ascii;
    let folded = if is_wide
        && workers
            .map(batches(patterns.len(), BATCH), has_unfolded)
            .contains(&true)
    {
        let (mut folded, mut buffer) = (Patterns::default(), Vec::new());
        for (_, pattern) in patterns.iter() {
            buffer.clear();
            case::fold_into(options.charset, pattern, &mut buffer);
            folded.push(&buffer);
        }
        Arc::new(folded)
    } else if kinds.iter().any(|kind| kind.1) {
        let mut lowered: Vec<u8> = zeroed_table(arena.len());
        let parts = arena
            .chunks(FOLDED_BYTES)
            .zip(lowered.chunks_mut(FOLDED_BYTES));
        workers.map(parts, |(part, out)| lowercase_ascii(options.isa, part, out));
        Arc::new(patterns.with_arena(lowered))
    } else {
        Arc::clone(patterns)
    };
    let probe = |offset, value, care| Probe {
        offset,
        value,
        care,
    };
    let letters = match options.charset {
        Charset::Bytes => None,
        // Only `ı` (C4 B1) and `ſ` (C5 BF) fold into ASCII.
        Charset::Utf8 if is_ascii => Some(BytePrefilter::Probes(vec![
            probe(0, 0xC4, 0xFE),
            probe(1, 0xB1, 0xF1),
        ])),
        Charset::Utf8 => Some(BytePrefilter::Probes(vec![probe(0, 0xC0, 0xC0)])),
    };
    let engine = build_engine(folded);
    let reach = folded_reach(engine.reach().unwrap_or(0), options.charset);
    Box::new(Folding {
        engine,
        options: *options,
        letters,
        reach,
    })
}

/// A character of the text can be twice as long as its folded form.
pub(super) fn folded_reach(reach: usize, charset: Charset) -> usize {
    if charset == Charset::Utf8 {
        2 * reach
    } else {
        reach
    }
}

struct Folding {
    engine: Box<dyn Matcher>,
    options: MatchOptions,
    /// Finds the characters beyond ASCII whose folding could matter.
    letters: Option<BytePrefilter>,
    reach: usize,
}

impl Matcher for Folding {
    fn scanner(&self) -> Box<dyn Scanner + '_> {
        let exact = self.engine.scanner();
        Box::new(FoldingScanner {
            folding: self,
            exact,
            folded: Vec::new(),
            resized: Vec::new(),
            candidates: CandidateBits::default(),
        })
    }

    fn reach(&self) -> Option<usize> {
        Some(self.reach)
    }

    fn duplicates(&self) -> Vec<Duplicate> {
        self.engine.duplicates()
    }

    fn describe(&self) -> Vec<String> {
        self.engine.describe()
    }
}

/// Where a character that folding made longer or shorter ends.
#[derive(Clone, Copy, Default)]
struct Resized {
    original: usize,
    folded: usize,
}

struct FoldingScanner<'a> {
    folding: &'a Folding,
    exact: Box<dyn Scanner + 'a>,
    folded: Vec<u8>,
    resized: Vec<Resized>,
    candidates: CandidateBits,
}

impl FoldingScanner<'_> {
    fn fold(&mut self, block: &[u8]) {
        let isa = self.folding.options.isa;
        self.resized.clear();
        self.folded.resize(block.len(), 0);
        let is_ascii = lowercase_ascii(isa, block, &mut self.folded);
        let Some(letters) = self.folding.letters.as_ref().filter(|_| !is_ascii) else {
            return;
        };
        let mut resizing_variants = Vec::new();
        let mut fold_at = |at: usize| {
            let Some(c) = first_char(&block[at..]) else {
                return;
            };
            let folded = case::fold(c);
            if folded.len_utf8() == c.len_utf8() {
                folded.encode_utf8(&mut self.folded[at..]);
            } else {
                resizing_variants.push((at..at + c.len_utf8(), folded));
            }
        };
        for span in (0..block.len()).step_by(CandidateBits::CAPACITY) {
            letters.mark(
                isa,
                &block[span..],
                CandidateBits::CAPACITY.min(block.len() - span),
                &mut self.candidates,
            );
            self.candidates
                .parts()
                .for_each(|(first, bitmap)| bitmap.for_each(|mark| fold_at(span + first + mark)));
        }
        if !resizing_variants.is_empty() {
            self.splice(resizing_variants);
        }
    }

    fn splice(&mut self, resizing_variants: Vec<(Range<usize>, char)>) {
        let (unspliced, mut copied) = (std::mem::take(&mut self.folded), 0);
        for (place, folded) in resizing_variants {
            self.folded.extend(&unspliced[copied..place.start]);
            self.folded
                .extend(folded.encode_utf8(&mut [0; MAX_CHAR_BYTES]).as_bytes());
            self.resized.push(Resized {
                original: place.end,
                folded: self.folded.len(),
            });
            copied = place.end;
        }
        self.folded.extend(&unspliced[copied..]);
    }

    fn last_resized(&self, is_before: impl Fn(&Resized) -> bool) -> Resized {
        self.resized[..self.resized.partition_point(is_before)]
            .last()
            .copied()
            .unwrap_or_default()
    }

    fn to_folded(&self, at: usize) -> usize {
        let last = self.last_resized(|it| it.original <= at);
        at - last.original + last.folded
    }

    fn to_original(&self, at: usize) -> usize {
        let last = self.last_resized(|it| it.folded <= at);
        at - last.folded + last.original
    }
}

impl Scanner for FoldingScanner<'_> {
    fn scan(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        want: Want,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let block = starts.start.saturating_sub(MAX_CHAR_BYTES)
            ..text.len().min(starts.end + self.folding.reach);
        self.fold(&text[block.clone()]);
        let folded_starts =
            self.to_folded(starts.start - block.start)..self.to_folded(starts.end - block.start);
        let first = out.len();
        if !folded_starts.is_empty() {
            self.exact.scan(&self.folded, folded_starts, want, out)?;
        }
        for found in &mut out[first..] {
            found.start = (block.start + self.to_original(found.start)).min(starts.end - 1);
            found.end = block.start + self.to_original(found.end);
        }
        let covered = match (want, out[first..].last_mut()) {
            (Want::Lines, Some(last)) => {
                last.end = self.folding.options.line_ends.end(text, last.end);
                last.end + 1
            }
            (Want::Leftmost, Some(last)) => last.end,
            _ => 0,
        };
        Ok(covered.clamp(starts.end, text.len()))
    }

    fn counters(&self) -> Counters {
        self.exact.counters()
    }
}
