//! Reports with a line for each pattern: in how many lines it occurs, or whether it does.

use std::io::{self, Write};
use std::sync::atomic::{AtomicU64, Ordering};

use super::json::{self, Totals};
use super::{PatternNames, Report};
use crate::matcher::Want;
use crate::os;
use crate::pattern::PatternId;
use crate::search::{Detail, Needs, Output, Selection, Sink, Summary};

/// Enough for the frequent patterns of a chunk, and small enough for the first-level cache.
const PENDING_SLOTS: usize = 1024;

/// How much of the report is laid out before it is handed on.
const BATCH_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PerPattern {
    Count,
    NameIfMatched,
    NameUnlessMatched,
}

pub(crate) struct PatternReport {
    kind: PerPattern,
    names: PatternNames,
    /// Present if the report is in JSON.
    totals: Option<Totals>,
    counts: Vec<AtomicU64>,
}

impl PatternReport {
    pub(crate) fn new(kind: PerPattern, names: PatternNames, in_json: bool) -> Self {
        Self {
            kind,
            counts: os::zeroed_table(names.len()),
            names,
            totals: in_json.then(Totals::new),
        }
    }

    fn write_row(&self, name: &[u8], count: u64, out: &mut Vec<u8>) {
        if self.totals.is_some() {
            return json::write_pattern_count(name, count, out);
        }
        if self.kind == PerPattern::Count {
            out.extend_from_slice(itoa::Buffer::new().format(count).as_bytes());
            out.push(b'\t');
        }
        out.extend_from_slice(name);
        out.push(b'\n');
    }
}

impl Sink for PatternReport {
    fn needs(&self) -> Needs {
        // A line that spanned two chunks could be counted twice.
        Needs {
            detail: Detail::Lines,
            want: Want::All,
            line_numbers: false,
            hides_binary: false,
        }
    }

    fn render(&self, selection: &mut Selection<'_>, out: &mut Output<'_>) {
        let mut tally = Tally::new(&self.counts);
        selection.for_each_match(out, |found, _| {
            if found.opens_line {
                tally.close_line();
            }
            tally.note(found.pattern);
        });
        tally.finish();
    }

    fn end(&self, summary: &Summary, _: &mut Vec<u8>) {
        if let Some(totals) = &self.totals {
            totals.add(summary);
        }
    }
}

impl Report for PatternReport {
    fn found_nothing_for(&self, id: PatternId) -> bool {
        self.names.is_reported(id) && self.counts[id.index()].load(Ordering::Relaxed) == 0
    }

    fn conclude(&self, out: &mut dyn Write) -> io::Result<()> {
        let (mut batch, mut spare_name) = (Vec::new(), Vec::new());
        for (id, counted_as) in self.names.distinct() {
            let count = self.counts[counted_as.index()].load(Ordering::Relaxed);
            let left_out = if count > 0 {
                PerPattern::NameUnlessMatched
            } else {
                PerPattern::NameIfMatched
            };
            if self.kind != left_out {
                self.write_row(self.names.get(id, &mut spare_name), count, &mut batch);
            }
            if batch.len() >= BATCH_BYTES {
                out.write_all(&batch)?;
                batch.clear();
            }
        }
        if let Some(totals) = &self.totals {
            totals.write_summary(&mut batch);
        }
        out.write_all(&batch)
    }
}

/// One chunk's counts. They gather in a small table of their own, so that threads
/// do not fight over the shared counter of a frequent pattern.
struct Tally<'a> {
    shared: &'a [AtomicU64],
    pending: Vec<(PatternId, u64)>,
    on_line: Vec<PatternId>,
}

impl<'a> Tally<'a> {
    fn new(shared: &'a [AtomicU64]) -> Self {
        Self {
            shared,
            pending: vec![(PatternId(0), 0); PENDING_SLOTS.min(shared.len())],
            on_line: Vec::new(),
        }
    }

    #[inline]
    fn note(&mut self, id: PatternId) {
        // A very long line must not need room for each of its matches.
        if self.on_line.len() == self.on_line.capacity() {
            self.drop_repeats();
            self.on_line.reserve(self.on_line.len().max(PENDING_SLOTS));
        }
        self.on_line.push(id);
    }

    #[inline]
    fn drop_repeats(&mut self) {
        self.on_line.sort_unstable();
        self.on_line.dedup();
    }

    #[inline]
    fn close_line(&mut self) {
        self.drop_repeats();
        for id in self.on_line.drain(..) {
            let slot = &mut self.pending[id.index() % PENDING_SLOTS];
            if slot.0 != id {
                publish(self.shared, std::mem::replace(slot, (id, 0)));
            }
            slot.1 += 1;
        }
    }

    fn finish(mut self) {
        self.close_line();
        self.pending
            .iter()
            .for_each(|&slot| publish(self.shared, slot));
    }
}

#[inline]
fn publish(shared: &[AtomicU64], (id, count): (PatternId, u64)) {
    if count > 0 {
        shared[id.index()].fetch_add(count, Ordering::Relaxed);
    }
}
