//! One pass over the patterns, which counts the flawed rows and keeps the first few of each kind.
//!
//! Diagnosing a row takes tens of nanoseconds, which is too much for millions of them. So a big
//! list is cut into batches, and only the first few rows of each are all diagnosed. The others are
//! taken in groups. The first row of a group is diagnosed, which finds any long run of flawed rows,
//! and a vector kernel passes over the rest of most groups of most lists. In the other groups, a
//! row is diagnosed if a flaw may show in its first or last bytes, or as a `[` or `#` inside it.
//! A batch of hashes, whose rows are all as long as its sound first rows, is not read at all:
//! anything saved along with a hash would have made it longer.

use std::ops::Range;

use super::row::{Flaw, may_have_flawed_edge};
use super::syntax::{self, Foreign, Origin};
use crate::matcher::Syntax;
use crate::pattern::{LIST_BATCH_BYTES, PatternId, Patterns};
use crate::simd::{self, Isa};
use crate::workers::{Workers, batches};

const BATCH_ROWS: usize = 4096;

/// So many rows are passed over together if they are all plain.
const GROUP_ROWS: usize = 128;

/// So many rows at the start of each batch of a big list are diagnosed whatever their edges.
const SAMPLED_ROWS: usize = 16;

/// Shorter rows are too often of one length by chance.
const SHORTEST_UNIFORM_ROW: usize = 16;

const MOST_EXAMPLES: usize = 8;
const MOST_NON_ASCII_ROWS: usize = 256;

/// The rows that have one flaw.
#[derive(Default)]
pub(super) struct Tally {
    pub count: usize,
    /// The first few, in order.
    pub examples: Vec<PatternId>,
}

#[derive(Default)]
pub(super) struct Census {
    tallies: [Tally; Flaw::COUNT],
    /// The first row of a list that was written for another syntax.
    pub foreign: Option<(PatternId, Foreign)>,
    /// The first few patterns that are not ASCII, from any source.
    pub non_ascii: Vec<PatternId>,
    /// Not every row was diagnosed, so the counts may be too low.
    pub is_sampled: bool,
}

/// Consecutive patterns from one source.
struct Batch {
    ids: Range<u32>,
    is_from_list: bool,
}

impl Census {
    /// `lists` are the ranges of patterns that were rows of plain lists, in order.
    pub(super) fn take(
        patterns: &Patterns,
        lists: &[Range<u32>],
        syntax: Syntax,
        workers: &Workers,
    ) -> Self {
        let mut all = Vec::new();
        let mut add = |ids: Range<u32>, is_from_list| {
            all.extend(batches(ids.len(), BATCH_ROWS).map(|part| Batch {
                ids: ids.start + part.start as u32..ids.start + part.end as u32,
                is_from_list,
            }));
        };
        let mut next = 0;
        for list in lists {
            add(next..list.start, false);
            add(list.clone(), true);
            next = list.end;
        }
        add(next..patterns.len() as u32, false);

        let of_batch = |batch| Self::of_batch(patterns, &batch, syntax);
        let parts = if patterns.arena().len() > LIST_BATCH_BYTES {
            workers.map(all, of_batch)
        } else {
            all.into_iter().map(of_batch).collect()
        };
        let mut census = parts.into_iter().reduce(Self::join).unwrap_or_default();
        if census.is_sampled {
            census.find_starts_of_runs(patterns, lists, syntax);
        }
        census
    }

    /// A sample may have met a run of flawed rows in its middle, but a hint names the first.
    fn find_starts_of_runs(&mut self, patterns: &Patterns, lists: &[Range<u32>], syntax: Syntax) {
        for (index, tally) in self.tallies.iter_mut().enumerate() {
            let Some(&PatternId(seen)) = tally.examples.first() else {
                continue;
            };
            let list = lists.iter().find(|list| list.contains(&seen));
            let before = (list.map_or(seen, |list| list.start)..seen).map(PatternId);
            let is_alike = |&id: &PatternId| {
                Flaw::of(patterns.get(id), syntax).is_some_and(|(flaw, _)| flaw as usize == index)
            };
            for id in before.rev().take(BATCH_ROWS).take_while(is_alike) {
                tally.count += 1;
                tally.examples.insert(0, id);
                tally.examples.truncate(MOST_EXAMPLES);
            }
        }
    }

    pub(super) fn tally(&self, flaw: Flaw) -> &Tally {
        &self.tallies[flaw as usize]
    }

    fn of_batch(patterns: &Patterns, batch: &Batch, syntax: Syntax) -> Self {
        let mut census = Self::default();
        let ids = batch.ids.clone();
        if !batch.is_from_list {
            census.find_non_ascii(patterns, ids);
            return census;
        }
        let is_small = patterns.len() <= BATCH_ROWS;
        let sampled = if is_small { BATCH_ROWS } else { SAMPLED_ROWS };
        let sample = ids.start..ids.end.min(ids.start + sampled as u32);
        census.is_sampled = sample != ids;
        for id in sample.clone().map(PatternId) {
            census.diagnose(id, patterns.get(id), syntax);
        }
        census.find_non_ascii(patterns, sample.clone());
        census.find_foreign(patterns, sample.clone(), syntax);

        let is_sound = census.tallies.iter().all(|tally| tally.count == 0);
        if is_sound && is_uniform(patterns, sample.clone(), ids.clone()) {
            return census;
        }
        // Without vector instructions, the test of a group is slower than that of its rows.
        let isa = Some(Isa::widest()).filter(|&isa| isa != Isa::PORTABLE);
        for start in (sample.end..ids.end).step_by(GROUP_ROWS) {
            let group = start..ids.end.min(start + GROUP_ROWS as u32);
            let text = text_of(patterns, group.clone());
            census.diagnose(PatternId(start), patterns.get(PatternId(start)), syntax);
            if !isa.is_some_and(|isa| simd::are_plain_rows(isa, text)) {
                census.diagnose_candidates(patterns, start + 1..group.end, syntax);
                census.find_non_ascii(patterns, group.clone());
            }
            census.find_foreign(patterns, group, syntax);
        }
        census
    }

    fn find_non_ascii(&mut self, patterns: &Patterns, ids: Range<u32>) {
        let room = MOST_NON_ASCII_ROWS - self.non_ascii.len();
        if room > 0 && !text_of(patterns, ids.clone()).is_ascii() {
            let ids = ids.map(PatternId);
            let non_ascii = ids.filter(|&id| !patterns.get(id).is_ascii());
            self.non_ascii.extend(non_ascii.take(room));
        }
    }

    fn diagnose(&mut self, id: PatternId, row: &[u8], syntax: Syntax) -> Option<Flaw> {
        let (flaw, _) = Flaw::of(row, syntax)?;
        let tally = &mut self.tallies[flaw as usize];
        tally.count += 1;
        if tally.examples.len() < MOST_EXAMPLES {
            tally.examples.push(id);
        }
        Some(flaw)
    }

    fn diagnose_candidates(&mut self, patterns: &Patterns, ids: Range<u32>, syntax: Syntax) {
        if ids.is_empty() {
            return;
        }
        let end = patterns.span(PatternId(ids.end - 1)).end;
        let arena = &patterns.arena()[..end];
        let next_sign = |from: usize| {
            memchr::memchr2(b'[', b'#', &arena[from..]).map_or(usize::MAX, |at| from + at)
        };
        let mut sign = next_sign(patterns.span(PatternId(ids.start)).start);
        for id in ids.map(PatternId) {
            let span = patterns.span(id);
            let row = &arena[span.clone()];
            if sign < span.end {
                sign = next_sign(span.end);
            } else if !may_have_flawed_edge(row) || self.count_padded(row) {
                continue;
            }
            self.diagnose(id, row, syntax);
        }
    }

    /// Counts a row that ends in a blank without diagnosing it, if enough examples of those are at
    /// hand. This keeps a list quick whose rows all end so.
    fn count_padded(&mut self, row: &[u8]) -> bool {
        let tally = &mut self.tallies[Flaw::TrailingBlank as usize];
        let is_padded = tally.count >= MOST_EXAMPLES
            && matches!(row, [first, .., b' ' | b'\t'] if first.is_ascii_alphanumeric());
        tally.count += usize::from(is_padded);
        is_padded
    }

    fn find_foreign(&mut self, patterns: &Patterns, ids: Range<u32>, syntax: Syntax) {
        let text = text_of(patterns, ids.clone());
        if is_perl(&self.foreign) || !syntax::may_be_foreign(text, syntax) {
            return;
        }
        for id in ids.map(PatternId) {
            let found = syntax::foreign(patterns.get(id), syntax);
            self.note_foreign(found.map(|foreign| (id, foreign)));
        }
    }

    /// Keeps the earlier of two findings, unless only the later is surely Perl.
    fn note_foreign(&mut self, later: Option<(PatternId, Foreign)>) {
        if self.foreign.is_none() || (is_perl(&later) && !is_perl(&self.foreign)) {
            self.foreign = later;
        }
    }

    fn join(mut self, later: Self) -> Self {
        for (tally, more) in self.tallies.iter_mut().zip(later.tallies) {
            tally.count += more.count;
            tally.examples.extend(more.examples);
            tally.examples.truncate(MOST_EXAMPLES);
        }
        self.is_sampled |= later.is_sampled;
        self.note_foreign(later.foreign);
        self.non_ascii.extend(later.non_ascii);
        self.non_ascii.truncate(MOST_NON_ASCII_ROWS);
        self
    }
}

/// Some patterns, of which there is at least one, with an LF after each.
fn text_of(patterns: &Patterns, ids: Range<u32>) -> &[u8] {
    let start = patterns.span(PatternId(ids.start)).start;
    let end = patterns.span(PatternId(ids.end - 1)).end;
    &patterns.arena()[start..=end]
}

/// Whether the rows of `sample` have one length, and those of `batch` have it on average.
fn is_uniform(patterns: &Patterns, mut sample: Range<u32>, batch: Range<u32>) -> bool {
    let length = |id: u32| patterns.span(PatternId(id)).len();
    let first = length(batch.start);
    first >= SHORTEST_UNIFORM_ROW
        && sample.all(|id| length(id) == first)
        && batch.len() * (first + 1) == text_of(patterns, batch).len()
}

fn is_perl(found: &Option<(PatternId, Foreign)>) -> bool {
    matches!(found, Some((_, foreign)) if foreign.origin == Origin::Perl)
}
