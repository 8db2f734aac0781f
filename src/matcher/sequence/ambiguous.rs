//! Patterns with IUPAC codes, without spelling out all that they stand for.
//!
//! Twenty `N`s stand for a million million strings. So only a *factor* is spelled out: the stretch
//! of the pattern that says most about the text in the fewest variants. The factor of
//! `NNNGATYACANNNR` is `GATYACA`, whose variants are `gatyaca`, `gatcaca` and `gattaca`. They join
//! the list of the engine for fixed strings, and the whole pattern is compared where one is found.
//!
//! A factor has at most 256 variants of at most 32 letters, and fewer in a long list. Time is the
//! engine's, plus a comparison for each factor found. Invariant: every text that a pattern matches
//! holds one of its factor's variants at the factor's offset, so no match is missed.
//!
//! In a repeat, candidates fail in the same place, so that place is compared first. The worst case
//! is still the text's length times the pattern's, where most candidates match or fail elsewhere.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;

use crate::matcher::{Counters, Duplicate, Match, MatchOptions, Matcher, ScanError, Scanner};
use crate::pattern::{PatternId, Patterns};
use crate::text::MAX_CHAR_BYTES;
use crate::text::nucleotides::{admits, base_count, readings};
use crate::workers::Workers;

const MOST_FACTOR_LETTERS: usize = 32;

/// The bounds on one factor's variants. The lower leaves room for an `N`.
const LEAST_BUDGET: usize = 5;
const MOST_BUDGET: usize = 256;

/// What the factors of a list may have together, as far as [`LEAST_BUDGET`] allows.
const LIST_BUDGET: usize = 1 << 20;

/// A factor with this much [`information`], that of 16 bases, is not worth more variants.
const ENOUGH_INFORMATION: usize = 16 * 10;

/// Entries whose factors one thread chooses at a time.
const BATCH: usize = 1 << 12;

/// This much of a candidate is compared at once, which spares most false ones from being sorted.
const EARLY_LETTERS: usize = 32;

/// The bounds on how much text is looked through for factors at a time. It is little where most
/// candidates lie in a line or a match that is already taken, as for a pattern that is mostly `N`.
const LEAST_SCAN_BYTES: usize = 8;
const MOST_SCAN_BYTES: usize = 8 << 10;

/// How much a letter of a pattern says about the text, in fifths of a bit.
fn information(letter: u8) -> usize {
    match base_count(letter) {
        0 | 1 => 10,
        2 => 5,
        3 => 2,
        _ => 0,
    }
}

fn variant_count(letter: u8) -> usize {
    match base_count(letter) {
        0 | 1 => 1,
        bases => bases as usize + 1,
    }
}

/// The stretch of `entry` with most information in at most `budget` variants, and how much it has.
fn best_stretch(entry: &[u8], budget: usize) -> (Range<usize>, usize) {
    let mut best = (0..1, 0);
    let (mut start, mut variants, mut known) = (0, 1, 0);
    for (last, &letter) in entry.iter().enumerate() {
        variants *= variant_count(letter);
        known += information(letter);
        while start <= last
            && (variants > budget
                || last - start >= MOST_FACTOR_LETTERS
                || information(entry[start]) == 0)
        {
            variants /= variant_count(entry[start]);
            known -= information(entry[start]);
            start += 1;
        }
        if known > best.1 {
            best = (start..last + 1, known);
        }
    }
    best
}

fn choose_factor(entry: &[u8], budget: usize) -> Range<usize> {
    debug_assert!(!entry.is_empty() && budget >= LEAST_BUDGET);
    let mut thrifty = [1, LEAST_BUDGET]
        .into_iter()
        .map(|it| best_stretch(entry, it));
    let enough = thrifty.find(|(_, known)| *known >= ENOUGH_INFORMATION);
    enough.unwrap_or_else(|| best_stretch(entry, budget)).0
}

/// Where a variant of a factor stands in its entry.
#[derive(Clone, Copy)]
pub(super) struct Place {
    entry: PatternId,
    offset: u32,
}

/// The variants of the factors of some entries.
#[derive(Default)]
pub(super) struct Factors {
    /// A variant a line.
    pub list: Vec<u8>,
    pub places: Vec<Place>,
}

impl Factors {
    pub(super) fn choose(entries: &[(PatternId, &[u8])], workers: &Workers) -> Self {
        let budget = (LIST_BUDGET / entries.len().max(1)).clamp(LEAST_BUDGET, MOST_BUDGET);
        let batches = workers.map(entries.chunks(BATCH), |batch| {
            let mut factors = Self::default();
            for &(entry, letters) in batch {
                let factor = choose_factor(letters, budget);
                let offset = factor.start as u32;
                factors.add_variants(&letters[factor], Place { entry, offset });
            }
            factors
        });
        let mut all = Self::default();
        for batch in batches {
            all.list.extend(batch.list);
            all.places.extend(batch.places);
        }
        all
    }

    fn add_variants(&mut self, factor: &[u8], place: Place) {
        let count: usize = factor.iter().map(|&it| variant_count(it)).product();
        for mut number in 0..count {
            // The variant's number has a digit for each code, which picks its reading.
            for &code in factor {
                let choices = variant_count(code);
                self.list.extend(readings(code).nth(number % choices));
                number /= choices;
            }
            self.list.push(b'\n');
            self.places.push(place);
        }
    }
}

/// Matches entries, some of which have codes. One that is spelled like an earlier one may be
/// reported too.
pub(super) struct Ambiguous {
    /// Finds the strings of `list` anywhere.
    engine: Box<dyn Matcher>,
    /// The entries, then a variant for each of `places`.
    list: Arc<Patterns>,
    places: Vec<Place>,
    /// The engine's, sorted.
    duplicates: Vec<Duplicate>,
    /// The largest offset of a factor.
    furthest: usize,
    longest: usize,
    options: MatchOptions,
}

impl Ambiguous {
    pub(super) fn new(
        engine: Box<dyn Matcher>,
        list: Arc<Patterns>,
        places: Vec<Place>,
        options: &MatchOptions,
    ) -> Self {
        let mut duplicates = engine.duplicates();
        duplicates.sort_unstable();
        let offsets = places.iter().map(|place| place.offset as usize);
        Self {
            furthest: offsets.max().unwrap_or(0),
            longest: list.lengths(0..list.len()).max().unwrap_or(0),
            options: *options,
            engine,
            list,
            places,
            duplicates,
        }
    }

    fn entry_count(&self) -> usize {
        self.list.len() - self.places.len()
    }

    /// Where the entry would be, if the string `id` of the list is at `at`.
    fn candidate(&self, id: PatternId, at: usize) -> Option<Match> {
        let (pattern, offset) = match id.index().checked_sub(self.entry_count()) {
            Some(index) => (self.places[index].entry, self.places[index].offset),
            None => (id, 0),
        };
        let start = at.checked_sub(offset as usize)?;
        Some(Match {
            start,
            end: start + self.list.get(pattern).len(),
            pattern,
        })
    }

    /// Whether the text agrees with the entry in its first [`EARLY_LETTERS`].
    fn agrees_early(&self, text: &[u8], candidate: Match) -> bool {
        let codes = self.list.get(candidate.pattern);
        let pairs = codes.iter().zip(&text[candidate.start..candidate.end]);
        let mut compared = pairs.take(EARLY_LETTERS);
        compared.all(|(&code, &letter)| admits(code, letter))
    }

    fn starts_well(&self, text: &[u8], candidate: Match) -> bool {
        candidate.end <= text.len()
            && self.options.bounds(text, candidate.start, candidate.end)
            && self.agrees_early(text, candidate)
    }

    fn ends_well(&self, text: &[u8], candidate: Match, last: &mut Mismatch) -> bool {
        let codes = self.list.get(candidate.pattern);
        let letters = &text[candidate.start..candidate.end];
        let differs = |&at: &usize| at < codes.len() && !admits(codes[at], letters[at]);
        let likely = [last.in_entry, last.in_text.saturating_sub(candidate.start)];
        if likely.iter().any(differs) {
            return false;
        }
        let Some(in_entry) = (EARLY_LETTERS..codes.len()).find(differs) else {
            return true;
        };
        let in_text = candidate.start + in_entry;
        *last = Mismatch { in_entry, in_text };
        false
    }
}

/// Where a comparison failed. It only says what to compare first, so it may be out of date.
#[derive(Clone, Copy, Default)]
struct Mismatch {
    in_entry: usize,
    in_text: usize,
}

impl Matcher for Ambiguous {
    fn scanner(&self) -> Box<dyn Scanner + '_> {
        Box::new(AmbiguousScanner {
            matcher: self,
            engine: self.engine.scanner(),
            hits: Vec::new(),
            candidates: Vec::new(),
            mismatches: [Mismatch::default(); _],
        })
    }

    fn reach(&self) -> Option<usize> {
        Some(self.longest + MAX_CHAR_BYTES)
    }

    fn duplicates(&self) -> Vec<Duplicate> {
        let is_entry = |it: &Duplicate| it.duplicate.index() < self.entry_count();
        self.duplicates.iter().copied().filter(is_entry).collect()
    }

    fn describe(&self) -> Vec<String> {
        let count = self.places.len();
        let mut lines = vec![format!("IUPAC codes, behind {count} variants of factors")];
        lines.extend(self.engine.describe());
        lines
    }
}

struct AmbiguousScanner<'a> {
    matcher: &'a Ambiguous,
    engine: Box<dyn Scanner + 'a>,
    hits: Vec<Match>,
    candidates: Vec<Match>,
    /// The last of each entry. Entries share them if there are more.
    mismatches: [Mismatch; 64],
}

impl AmbiguousScanner<'_> {
    /// Gathers the candidates that start in `starts` and start well, longest first at each start.
    fn gather(&mut self, text: &[u8], starts: Range<usize>) -> Result<(), ScanError> {
        let matcher = self.matcher;
        let factors_end = text.len().min(starts.end + matcher.furthest);
        self.hits.clear();
        let factor_starts = starts.start..factors_end;
        self.engine.find_all(text, factor_starts, &mut self.hits)?;
        self.candidates.clear();
        for hit in &self.hits {
            let duplicates = Duplicate::of(&matcher.duplicates, hit.pattern);
            let ids = std::iter::once(hit.pattern).chain(duplicates);
            let candidates = ids.filter_map(|id| matcher.candidate(id, hit.start));
            let is_good = |it: &Match| starts.contains(&it.start) && matcher.starts_well(text, *it);
            self.candidates.extend(candidates.filter(is_good));
        }
        let order = |it: &Match| (it.start, Reverse(it.end), it.pattern);
        self.candidates.sort_by_key(order);
        self.candidates.dedup();
        Ok(())
    }

    /// Gives `take` each match in turn, which says where the next may start.
    fn for_each_match(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        mut take: impl FnMut(Match) -> usize,
    ) -> Result<usize, ScanError> {
        let (mut free_from, mut scan_bytes) = (starts.start, MOST_SCAN_BYTES);
        while free_from < starts.end {
            // The text up to the furthest factor is read again, which must not outweigh the rest.
            let len = scan_bytes.max(2 * self.matcher.furthest);
            let end = starts.end.min(free_from + len);
            self.gather(text, free_from..end)?;
            let mut passed_over = 0;
            for &candidate in &self.candidates {
                let slot = candidate.pattern.index() % self.mismatches.len();
                if candidate.start < free_from {
                    passed_over += 1;
                } else if self
                    .matcher
                    .ends_well(text, candidate, &mut self.mismatches[slot])
                {
                    free_from = take(candidate);
                }
            }
            scan_bytes = match passed_over > len / 8 {
                true => LEAST_SCAN_BYTES.max(scan_bytes / 4),
                false => MOST_SCAN_BYTES.min(scan_bytes * 2),
            };
            free_from = free_from.max(end);
        }
        Ok(free_from.min(text.len()))
    }
}

impl Scanner for AmbiguousScanner<'_> {
    fn find_lines(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<usize>,
    ) -> Result<usize, ScanError> {
        let line_ends = self.matcher.options.line_ends;
        self.for_each_match(text, starts, |found| {
            let end = line_ends.end(text, found.end);
            out.push(end);
            end + 1
        })
    }

    fn find_leftmost(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        self.for_each_match(text, starts, |found| {
            out.push(found);
            found.end
        })
    }

    fn find_all(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let first = out.len();
        let next = self.for_each_match(text, starts, |found| {
            out.push(found);
            found.start
        });
        out[first..].sort();
        next
    }

    fn counters(&self) -> Counters {
        self.engine.counters()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_factor_says_most_within_its_budget() {
        let factor = |entry: &'static str| &entry[choose_factor(entry.as_bytes(), MOST_BUDGET)];
        assert_eq!(factor("nnnngatyacannnrn"), "gatyaca");
        assert_eq!(factor("acgnnnnnnnnttga"), "ttga");
        assert_eq!(factor("ryryryryryry"), "ryryr");
        assert_eq!(factor("nnnn"), "n");
        assert_eq!(factor("acrtgacgtacgtacgtacgt"), "tgacgtacgtacgtacgt");
    }
}
