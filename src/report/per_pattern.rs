//! Reports with a line for each pattern: in how many records it occurs, or whether it does.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::io::{self, Write};

use super::json::{self, Totals};
use super::{PatternNames, Report};
use crate::input::Label;
use crate::matcher::Matcher;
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

pub(crate) struct PatternCounter<'a> {
    /// Present if matches may name its groups, and a record must count only once for a pattern
    /// that is in several of them.
    pub groups: Option<&'a dyn Matcher>,
}

impl Formatter<PatternCounts> for PatternCounter<'_> {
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
        let mut add = |id: PatternId, record: u32| {
            let (last_record, count) = seen.entry(id).or_default();
            *count += u32::from(*last_record != record);
            *last_record = record;
        };
        let (mut record, mut ids) = (0, Vec::new());
        if let Some(groups) = self.groups {
            let mut end_record = |ids: &mut Vec<PatternId>| {
                record += 1;
                groups.separate_groups(ids, &mut |id| add(id, record));
                ids.clear();
            };
            selection.for_each_match(out, |found, _| {
                if found.opens_record {
                    end_record(&mut ids);
                }
                ids.push(found.pattern);
            });
            end_record(&mut ids);
        } else {
            selection.for_each_match(out, |found, _| {
                record += u32::from(found.opens_record);
                add(found.pattern, record);
            });
        }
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
    matcher: &'a dyn Matcher,
    /// Each alternate, and the row that it counts for.
    alternates: Vec<(PatternId, PatternId)>,
    /// Present if the report is in JSON.
    totals: Option<Totals>,
    /// Those of the patterns, and then of any of the matcher's groups.
    counts: Vec<u64>,
    /// The current input's counts, if it may yet turn out to be a binary one that is skipped.
    pending: Option<PatternMap<u64>>,
}

impl<'a> PatternReport<'a> {
    pub(crate) fn new(
        kind: PerPattern,
        names: &'a PatternNames,
        matcher: &'a dyn Matcher,
        alternates: Vec<(PatternId, PatternId)>,
        in_json: bool,
        skips_binary: bool,
    ) -> Self {
        Self {
            kind,
            names,
            matcher,
            alternates,
            totals: in_json.then(Totals::new),
            counts: os::zeroed_table(names.len()),
            pending: skips_binary.then(PatternMap::default),
        }
    }

    #[inline]
    fn add(&mut self, id: PatternId, count: u64) {
        if id.index() >= self.counts.len() {
            self.counts.resize(id.index() + 1, 0);
        }
        self.counts[id.index()] += count;
    }

    /// Gives each row the counts of its groups and of its alternates.
    fn settle_counts(&mut self) {
        self.matcher.spread_groups(&mut self.counts);
        // An alternate may be spelled like another row, which must pass on only its own count.
        let share = |&(alternate, row): &(PatternId, _)| (row, self.counts[alternate.index()]);
        let shares: PatternCounts = self.alternates.iter().map(share).collect();
        for (row, count) in shares {
            self.add(row, count);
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
        if name.contains(&b'\n') {
            // A cell of a table may have several lines, and a row of the report may not.
            for &byte in name {
                match byte {
                    b'\n' | b'\r' => out.extend(byte.escape_ascii()),
                    _ => out.push(byte),
                }
            }
        } else {
            out.extend_from_slice(name);
        }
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
                None => self.add(id, count),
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
            self.add(id, count);
        }
        if let Some(totals) = &mut self.totals {
            totals.add(summary, 0);
        }
        Ok(())
    }

    fn conclude(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let (mut batch, mut spare_name) = (Vec::new(), Vec::new());
        self.settle_counts();
        let is_row = |(id, _): &(PatternId, _)| id.index() < self.names.rows;
        for (id, counted_as) in self.names.distinct().take_while(is_row) {
            let count = self.counts[counted_as.index()];
            let is_shown = match self.kind {
                PerPattern::Count => true,
                PerPattern::NameIfMatched => count > 0,
                PerPattern::NameUnlessMatched => count == 0,
            };
            if is_shown {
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
