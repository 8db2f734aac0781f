//! Reports with a line for each pattern: in how many records it occurs, or whether it does.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::io::{self, Write};

use super::json::{self, Totals};
use super::{PatternNames, Report};
use crate::input::Label;
use crate::os;
use crate::pattern::PatternId;
use crate::record::InputInfo;
use crate::search::{Detail, Formatter, Needs, Operation, Output, Selection, Summary};

/// How much of the report is laid out before it is handed on.
const BATCH_BYTES: usize = 64 << 10;

/// The patterns that match in one chunk, each with the number of its records.
pub(crate) type PatternCounts = Vec<(PatternId, u64)>;

type PatternMap<T> = HashMap<PatternId, T, BuildHasherDefault<IdHasher>>;

/// Identifiers are consecutive numbers, so one multiplication spreads them.
#[derive(Default)]
struct IdHasher(u64);

impl Hasher for IdHasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u32(byte.into()));
    }

    fn write_u32(&mut self, id: u32) {
        self.0 = (self.0 ^ u64::from(id)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    }

    fn finish(&self) -> u64 {
        self.0 ^ (self.0 >> 32)
    }
}

pub(crate) struct PatternCounter;

impl Formatter<PatternCounts> for PatternCounter {
    fn needs(&self) -> Needs {
        Needs {
            // A line that spanned two chunks could be counted twice.
            detail: Detail::Records,
            operation: Operation::All,
            line_numbers: false,
            hides_binary: false,
        }
    }

    fn format(&self, selection: &mut Selection<'_>, out: &mut Output<'_, PatternCounts>) {
        // For each pattern: the last record that it was seen in, and how many have it.
        let mut seen = PatternMap::<(u32, u32)>::default();
        seen.reserve(selection.kept_matches() / 4);
        let mut record = 0;
        selection.for_each_match(out, |found, _| {
            record += u32::from(found.opens_record);
            let (last_record, count) = seen.entry(found.pattern).or_default();
            *count += u32::from(*last_record != record);
            *last_record = record;
        });
        out.extend(seen.into_iter().map(|(id, (_, count))| (id, count.into())));
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PerPattern {
    Count,
    NameIfMatched,
    NameUnlessMatched,
}

pub(crate) struct PatternReport<'a> {
    kind: PerPattern,
    names: &'a PatternNames,
    /// Present if the report is in JSON.
    totals: Option<Totals>,
    counts: Vec<u64>,
    /// The current input's counts, if it may yet turn out to be a binary one that is skipped.
    pending: Option<PatternMap<u64>>,
}

impl<'a> PatternReport<'a> {
    pub(crate) fn new(
        kind: PerPattern,
        names: &'a PatternNames,
        in_json: bool,
        skips_binary: bool,
    ) -> Self {
        Self {
            kind,
            names,
            totals: in_json.then(Totals::new),
            counts: os::zeroed_table(names.len()),
            pending: skips_binary.then(PatternMap::default),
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

impl Report<PatternCounts> for PatternReport<'_> {
    fn commit(
        &mut self,
        _: &Label,
        _: &InputInfo,
        counts: &PatternCounts,
        _: &mut dyn Write,
    ) -> io::Result<()> {
        for &(id, count) in counts {
            match &mut self.pending {
                Some(pending) => *pending.entry(id).or_default() += count,
                None => self.counts[id.index()] += count,
            }
        }
        Ok(())
    }

    fn finish(&mut self, summary: &mut Summary, _: &mut dyn Write) -> io::Result<()> {
        let pending = self
            .pending
            .as_mut()
            .map(std::mem::take)
            .unwrap_or_default();
        for (id, count) in pending.into_iter().filter(|_| !summary.binary_skipped) {
            self.counts[id.index()] += count;
        }
        if let Some(totals) = &mut self.totals {
            totals.add(summary, 0);
        }
        Ok(())
    }

    fn conclude(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let (mut batch, mut spare_name) = (Vec::new(), Vec::new());
        for (id, counted_as) in self.names.distinct() {
            let count = self.counts[counted_as.index()];
            let is_shown = match self.kind {
                PerPattern::Count => true,
                PerPattern::NameIfMatched => count > 0,
                PerPattern::NameUnlessMatched => count == 0,
            };
            let is_unused_alternative = id.index() >= self.names.rows && count == 0;
            if is_shown && !is_unused_alternative {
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
