//! Ignoring case: the patterns are folded once and the text a block at a time, in the cache, and an
//! exact engine does the rest. No pattern is expanded into its variants.
//!
//! A few folds change a character's length: `ſ` has two bytes and folds to `s`. So in `ſtop` the
//! engine finds `top` at 1, and a list of such places takes that back to 2. The cost is one vector
//! pass over the text, and a table look-up for each character beyond ASCII that may be a capital.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use super::members::BATCH;
use super::output::{Output, resume};
use crate::matcher::{Counters, Duplicate, Match, MatchOptions, Matcher, ScanError, Scanner};
use crate::os::zeroed_table;
use crate::pattern::{PatternId, Patterns};
use crate::simd::{BytePrefilter, CandidateBits, Probe, TeddyMasks, lowercase_ascii};
use crate::text::{Charset, MAX_CHAR_BYTES, case, first_char};
use crate::workers::{Workers, batches};

const FOLDED_BYTES: usize = 4 << 20;

/// The first two bytes of the characters beyond ASCII that folding may change, each pair with its
/// bucket of Teddy. They leave out the small letters of Latin-1, Greek and Russian, and most
/// scripts without case. A bucket allows every mix of its bytes' halves, so only like bytes share.
const FOLDABLE: [(usize, &[u8], RangeInclusive<u8>); 9] = [
    (0, b"\xC2\xC4\xC5\xC6\xC7\xC8\xC9\xCD", 0x80..=0xBF),
    (1, b"\xC3", 0x80..=0x9F),
    (2, b"\xCE\xD0", 0x80..=0xAF),
    (3, b"\xCF", 0x82..=0x82),
    (3, b"\xCF", 0x8F..=0x8F),
    (4, b"\xCF", 0x90..=0xBF),
    (5, b"\xD1", 0xA0..=0xBF),
    (6, b"\xD2\xD3\xD4\xD5", 0x80..=0xBF),
    (7, b"\xE1\xE2\xEA\xEF\xF0", 0x80..=0xBF),
];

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
    let parts = || patterns.arena().chunks(FOLDED_BYTES);
    let is_ascii = !workers.map(parts(), <[u8]>::is_ascii).contains(&false);
    let is_wide = options.charset == Charset::Utf8 && !is_ascii;
    let folded = if is_wide && needs_folding(patterns, workers) {
        Arc::new(fold_each(patterns))
    } else if workers.map(parts(), has_ascii_capitals).contains(&true) {
        let mut lowered: Vec<u8> = zeroed_table(patterns.arena().len());
        let parts = parts().zip(lowered.chunks_mut(FOLDED_BYTES));
        workers.map(parts, |(part, out)| lowercase_ascii(options.isa, part, out));
        Arc::new(patterns.with_arena(lowered))
    } else {
        Arc::clone(patterns)
    };
    let letters = match options.charset {
        Charset::Bytes => None,
        Charset::Utf8 if is_ascii => Some(folds_into_ascii()),
        Charset::Utf8 => Some(foldable()),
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

fn has_ascii_capitals(bytes: &[u8]) -> bool {
    // Without an early exit, the loop is vectorised.
    bytes
        .iter()
        .fold(false, |any, byte| any | byte.is_ascii_uppercase())
}

/// Whether folding as UTF-8 changes any pattern.
fn needs_folding(patterns: &Patterns, workers: &Workers) -> bool {
    let changes_any = |mut batch: Range<usize>| {
        let mut folded = Vec::new();
        batch.any(|index| {
            let pattern = patterns.get(PatternId(index as u32));
            folded.clear();
            case::fold_into(Charset::Utf8, pattern, &mut folded);
            folded != pattern
        })
    };
    let changes = workers.map(batches(patterns.len(), BATCH), changes_any);
    changes.contains(&true)
}

fn fold_each(patterns: &Patterns) -> Patterns {
    let mut all = Patterns::default();
    let mut folded = Vec::new();
    for (_, pattern) in patterns.iter() {
        folded.clear();
        case::fold_into(Charset::Utf8, pattern, &mut folded);
        all.push(&folded);
    }
    all
}

/// Finds `ı` (C4 B1) and `ſ` (C5 BF), the only characters that fold into ASCII.
fn folds_into_ascii() -> BytePrefilter {
    let probe = |offset, value, care| Probe {
        offset,
        value,
        care,
    };
    BytePrefilter::Probes(vec![probe(0, 0xC4, 0xFE), probe(1, 0xB1, 0xF1)])
}

fn foldable() -> BytePrefilter {
    let (mut firsts, mut seconds) = (Vec::new(), Vec::new());
    for (bucket, first, second) in FOLDABLE {
        firsts.extend(first.iter().map(|&byte| (bucket, byte)));
        seconds.extend(second.map(|byte| (bucket, byte)));
    }
    BytePrefilter::Teddy(vec![
        TeddyMasks::allowing(firsts.into_iter(), 0),
        TeddyMasks::allowing(seconds.into_iter(), 1),
    ])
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
            block_start: 0,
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
    /// Where in the text the folded block starts.
    block_start: usize,
    folded: Vec<u8>,
    resized: Vec<Resized>,
    candidates: CandidateBits,
}

impl FoldingScanner<'_> {
    /// Folds what a scan of `starts` reads, and has the engine search that. The positions in
    /// `output` are then those of the folded block.
    fn search_folded(
        &mut self,
        text: &[u8],
        starts: &Range<usize>,
        mut output: Output<'_>,
    ) -> Result<(), ScanError> {
        debug_assert!(!starts.is_empty() && starts.end <= text.len());
        self.block_start = starts.start.saturating_sub(MAX_CHAR_BYTES);
        let block_end = text.len().min(starts.end + self.folding.reach);
        self.fold(&text[self.block_start..block_end]);
        let starts = self.to_folded(starts.start)..self.to_folded(starts.end);
        if !starts.is_empty() {
            output.fill_from(&mut *self.exact, &self.folded, starts)?;
        }
        Ok(())
    }

    fn unfold_matches(&self, matches: &mut [Match], starts: &Range<usize>) {
        for found in matches {
            // A pattern that is not valid UTF-8 can start inside a character that grew.
            found.start = self.to_original(found.start).min(starts.end - 1);
            found.end = self.to_original(found.end);
        }
    }

    fn fold(&mut self, block: &[u8]) {
        let isa = self.folding.options.isa;
        self.resized.clear();
        self.folded.resize(block.len(), 0);
        let is_ascii = lowercase_ascii(isa, block, &mut self.folded);
        let Some(letters) = self.folding.letters.as_ref().filter(|_| !is_ascii) else {
            return;
        };
        let mut resizing = Vec::new();
        let mut fold_at = |at: usize| {
            let Some(c) = first_char(&block[at..]) else {
                return;
            };
            let folded = case::fold(c);
            if folded.len_utf8() == c.len_utf8() {
                folded.encode_utf8(&mut self.folded[at..]);
            } else {
                resizing.push((at..at + c.len_utf8(), folded));
            }
        };
        for span in (0..block.len()).step_by(CandidateBits::CAPACITY) {
            let count = CandidateBits::CAPACITY.min(block.len() - span);
            letters.mark(isa, &block[span..], count, &mut self.candidates);
            self.candidates.for_each(|at| fold_at(span + at));
        }
        if !resizing.is_empty() {
            self.splice(resizing);
        }
    }

    fn splice(&mut self, resizing: Vec<(Range<usize>, char)>) {
        let (unspliced, mut copied) = (std::mem::take(&mut self.folded), 0);
        for (place, folded) in resizing {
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
        let at = at - self.block_start;
        let last = self.last_resized(|it| it.original <= at);
        at - last.original + last.folded
    }

    fn to_original(&self, at: usize) -> usize {
        let last = self.last_resized(|it| it.folded <= at);
        self.block_start + at - last.folded + last.original
    }
}

impl Scanner for FoldingScanner<'_> {
    fn find_lines(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<usize>,
    ) -> Result<usize, ScanError> {
        let first = out.len();
        self.search_folded(text, &starts, Output::LineEnds(out))?;
        for end in &mut out[first..] {
            *end = self.to_original(*end);
        }
        let Some(last) = out[first..].last_mut() else {
            return Ok(starts.end);
        };
        // The last line may go on past the block.
        *last = self.folding.options.line_ends.end(text, *last);
        Ok(resume(text, &starts, *last + 1))
    }

    fn find_leftmost(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let first = out.len();
        self.search_folded(text, &starts, Output::Leftmost(out))?;
        self.unfold_matches(&mut out[first..], &starts);
        let covered = out[first..].last().map_or(0, |last| last.end);
        Ok(resume(text, &starts, covered))
    }

    fn find_all(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let first = out.len();
        self.search_folded(text, &starts, Output::All(out))?;
        self.unfold_matches(&mut out[first..], &starts);
        Ok(starts.end)
    }

    fn counters(&self) -> Counters {
        self.exact.counters()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Isa;

    fn finds(prefilter: &BytePrefilter, letter: char) -> bool {
        let mut bits = CandidateBits::default();
        prefilter.mark(Isa::PORTABLE, letter.to_string().as_bytes(), 1, &mut bits);
        bits.first_from(0).is_some()
    }

    #[test]
    fn the_prefilters_find_every_letter_that_folding_changes() {
        let (foldable, into_ascii) = (foldable(), folds_into_ascii());
        for letter in ('\u{80}'..=char::MAX).filter(|&letter| case::fold(letter) != letter) {
            assert!(finds(&foldable, letter), "{letter}");
            assert!(!case::fold(letter).is_ascii() || finds(&into_ascii, letter));
        }
        assert!(!"éαωаяё中".chars().any(|letter| finds(&foldable, letter)));
    }
}
