//! One pass over the patterns, which counts the flawed rows and keeps the first few of each kind.
//!
//! Diagnosing a row takes tens of nanoseconds, which is too much for millions of them. But nearly
//! every flaw shows in a row's first or last bytes, or as a `[` or `#` inside it. So a big list is
//! cut into batches that stay in the cache, and only such rows are diagnosed, besides the first
//! few of each batch. A batch of hashes, whose rows are all as long as its sound first rows, is
//! not read at all: anything saved along with a hash would have made it longer.

use std::ops::Range;

use super::row::{Flaw, has_suspect_edge};
use super::syntax::{self, Foreign, Origin};
use crate::matcher::Syntax;
use crate::pattern::{LIST_BATCH_BYTES, PatternId, Patterns};
use crate::simd::{self, Isa};
use crate::workers::{Workers, batches};

const BATCH_ROWS: usize = 4096;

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
        parts.into_iter().reduce(Self::join).unwrap_or_default()
    }

    pub(super) fn tally(&self, flaw: Flaw) -> &Tally {
        &self.tallies[flaw as usize]
    }

    fn of_batch(patterns: &Patterns, batch: &Batch, syntax: Syntax) -> Self {
        let mut census = Self::default();
        let ids = batch.ids.clone().map(PatternId);
        let first = patterns.span(PatternId(batch.ids.start));
        let end = patterns.span(PatternId(batch.ids.end - 1)).end;
        let mut text = &patterns.arena()[first.start..=end];

        if batch.is_from_list {
            let is_small = patterns.len() <= BATCH_ROWS;
            let sampled = ids
                .len()
                .min(if is_small { BATCH_ROWS } else { SAMPLED_ROWS });
            for id in ids.clone().take(sampled) {
                census.diagnose(id, patterns.get(id), syntax);
            }
            let stride = first.len() + 1;
            let is_sound = census.tallies.iter().all(|tally| tally.count == 0);
            let is_uniform = first.len() >= SHORTEST_UNIFORM_ROW
                && text.len() == ids.len() * stride
                && (ids.clone().take(sampled)).all(|id| patterns.span(id).len() == first.len());
            if is_sound && is_uniform {
                text = &text[..sampled * stride];
            } else {
                let rest = batch.ids.start + sampled as u32..batch.ids.end;
                census.diagnose_suspects(patterns, rest, syntax);
            }
            if syntax::may_be_foreign(text, syntax) {
                census.find_foreign(patterns, batch.ids.clone(), syntax);
            }
        }
        if !simd::is_ascii(Isa::widest(), text) {
            let non_ascii = ids.filter(|&id| !patterns.get(id).is_ascii());
            census.non_ascii = non_ascii.take(MOST_NON_ASCII_ROWS).collect();
        }
        census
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

    fn diagnose_suspects(&mut self, patterns: &Patterns, ids: Range<u32>, syntax: Syntax) {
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
            } else if !has_suspect_edge(row) || self.count_padded(row) {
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
        for id in ids.map(PatternId) {
            let found = syntax::foreign(patterns.get(id), syntax);
            self.note_foreign(found.map(|foreign| (id, foreign)));
            if is_perl(&self.foreign) {
                return;
            }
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
        self.note_foreign(later.foreign);
        self.non_ascii.extend(later.non_ascii);
        self.non_ascii.truncate(MOST_NON_ASCII_ROWS);
        self
    }
}

fn is_perl(found: &Option<(PatternId, Foreign)>) -> bool {
    matches!(found, Some((_, foreign)) if foreign.origin == Origin::Perl)
}
