//! Building the filter and the table, on every core.
//!
//! Patterns are cut into segments by the code that cuts the text, so the two cannot disagree.

use std::ops::Range;

use rand::SeedableRng;
use rand::rngs::StdRng;

use super::boundaries::{BLOCK_BYTES, Tokenizer, Window};
use super::filter::PrefixFilter;
use super::fingerprint::Fingerprinter;
use super::summary::{BATCH, Sample};
use super::table::Table;
use crate::matcher::{Duplicate, MatchOptions};
use crate::pattern::{PatternId, Patterns};
use crate::workers::{Workers, batches};

/// So many keys are prefetched before any is entered, so that their cache misses overlap.
const PENDING_KEYS: usize = 64;

pub(super) struct Index {
    pub fingerprinter: Fingerprinter,
    pub filter: PrefixFilter,
    pub table: Table,
    pub duplicates: Vec<Duplicate>,
    pub longest_segment: usize,
    /// Nearly all segments are at most this long.
    pub usual_segment: usize,
    /// Whether any pattern has several segments.
    pub has_chains: bool,
}

/// What entering one batch of patterns showed.
#[derive(Default)]
struct Entered {
    longest_segment: usize,
    has_chains: bool,
    /// Patterns that repeat another, with their fingerprints.
    duplicates: Vec<(u64, PatternId)>,
}

/// Keys that wait for their cache lines.
#[derive(Default)]
struct Pending {
    /// Each with the byte that follows it.
    prefixes: Vec<(u64, u8)>,
    patterns: Vec<(u64, PatternId)>,
}

impl Index {
    pub(super) fn new(
        patterns: &Patterns,
        tokenizer: &Tokenizer,
        sample: &Sample,
        options: &MatchOptions,
        workers: &Workers,
    ) -> Self {
        let mut rng = StdRng::seed_from_u64(options.seed);
        // A list that is mostly separators would otherwise get a filter of twice its size.
        let keys = sample.segments.min(patterns.arena().len() / 2);
        let mut index = Self {
            fingerprinter: Fingerprinter::draw(options.field, &mut rng),
            filter: PrefixFilter::new(keys),
            table: Table::new(patterns.len()),
            duplicates: Vec::new(),
            longest_segment: 0,
            usual_segment: sample.segment_bytes,
            has_chains: false,
        };
        let enter = |batch| index.enter(patterns, tokenizer, batch);
        let entered = workers.map(batches(patterns.len(), BATCH), enter);
        for batch in &entered {
            index.longest_segment = index.longest_segment.max(batch.longest_segment);
            index.has_chains |= batch.has_chains;
        }
        // Which of several equal patterns is the earliest is known only now.
        let with_originals = |batch: Entered| index.table.duplicates(patterns, &batch.duplicates);
        index.duplicates = workers.map(entered, with_originals).concat();
        index
    }

    fn enter(&self, patterns: &Patterns, tokenizer: &Tokenizer, batch: Range<usize>) -> Entered {
        let arena = patterns.arena();
        let (mut entered, mut pending) = (Entered::default(), Pending::default());
        let (mut window, mut block) = (Window::new(), 0..0);
        for id in batch.map(|index| PatternId(index as u32)) {
            let Range { start, end } = patterns.span(id);
            let (mut at, mut chain) = (start, 0);
            while at < end {
                if !block.contains(&at) {
                    block = at..arena.len().min(at + BLOCK_BYTES);
                    window.load(tokenizer, arena, block.clone());
                }
                let len = window.segment_len(tokenizer, arena, at - window.origin(), end - at);
                let segment = self.fingerprinter.of_segment(arena, at, len);
                chain = if at == start {
                    segment
                } else {
                    self.fingerprinter.extend(chain, segment)
                };
                at += len;
                entered.longest_segment = entered.longest_segment.max(len);
                self.filter.prefetch(chain);
                if at < end {
                    entered.has_chains = true;
                    pending.prefixes.push((chain, arena[at]));
                } else {
                    self.table.prefetch(chain);
                    pending.patterns.push((chain, id));
                }
                if pending.prefixes.len() + pending.patterns.len() == PENDING_KEYS {
                    self.flush(patterns, &mut pending, &mut entered);
                }
            }
        }
        self.flush(patterns, &mut pending, &mut entered);
        entered
    }

    fn flush(&self, patterns: &Patterns, pending: &mut Pending, entered: &mut Entered) {
        for (fingerprint, next) in pending.prefixes.drain(..) {
            self.filter.probe(fingerprint).followed_by(next).insert();
        }
        for (fingerprint, id) in pending.patterns.drain(..) {
            self.filter.probe(fingerprint).insert();
            if let Some(duplicate) = self.table.insert(patterns, fingerprint, id) {
                entered.duplicates.push((fingerprint, duplicate));
            }
        }
    }
}
