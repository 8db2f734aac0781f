//! Short patterns that match nearly everywhere: all their lengths in one pass.
//!
//! A dictionary has words of every length from one up, and a class for each length would look up
//! every position many times, only for `-o` to drop most of what is found. Here the first few
//! bytes at a position give the set of lengths that are worth trying. At `these`, with the
//! patterns `t`, `the`, `then` and `these`, that set is 1, 3 and 5. The longest is tried first,
//! and the search goes on from the end of the match.
//!
//! A position costs at most six table look-ups and one fingerprint for each length. The set may
//! have lengths at which nothing matches, but never lacks one at which something does.

use std::ops::Range;

use rand::RngExt;

use super::Set;
use super::class::Ingredients;
use super::layout::ClassPlan;
use super::scan::ClassState;
use crate::hash::{Filter, WideDigits, low_bytes, word_at};
use crate::matcher::literal::members::Members;
use crate::matcher::literal::whole::WholeTable;
use crate::matcher::{Boundary, Match};
use crate::pattern::PatternId;

pub(super) const LONGEST_SHORT: usize = WideDigits::SHORT_BYTES;

/// A pattern is entered under the longest of these prefixes that it has.
const PREFIX_LENGTHS: [usize; 6] = [1, 2, 3, 4, 6, 8];

/// So about one absent prefix in sixteen meets the lengths of another.
const SLOTS_PER_PATTERN: usize = 16;
const MOST_SLOTS: usize = 1 << 22;

/// The lengths of the patterns that are entered under prefixes of one length.
struct LengthTable {
    prefix_len: usize,
    /// Keeps the prefix of a word.
    mask: u64,
    multiplier: u64,
    /// Takes a product down to its slot.
    shift: u32,
    /// Bit `n` stands for the length `prefix_len + n`.
    slots: Box<[u8]>,
}

impl LengthTable {
    #[inline(always)]
    fn slot(&self, word: u64) -> usize {
        ((word & self.mask).wrapping_mul(self.multiplier) >> self.shift) as usize
    }
}

pub(super) struct ShortClass {
    pub plan: ClassPlan,
    /// For each first byte, a bit for each length.
    by_first_byte: [u16; 256],
    by_prefix: Vec<LengthTable>,
    digits: WideDigits,
    /// Of the patterns' whole fingerprints, as is the table.
    filter: Filter,
    table: WholeTable,
}

impl ShortClass {
    pub(super) fn new(
        plan: ClassPlan,
        members: &Members<'_, impl Fn(usize, usize) -> bool + Sync>,
        ingredients: &mut Ingredients<'_>,
    ) -> Self {
        debug_assert!(plan.shortest > 0 && plan.longest <= LONGEST_SHORT);
        let Ingredients {
            options,
            workers,
            rng,
            duplicates,
            ..
        } = ingredients;
        let patterns = members.patterns;
        let digits = WideDigits::draw(options.field, rng);
        let filter = Filter::new(plan.anchor_filter_bytes());
        let entries = members.entries(workers, |entries| {
            for entry in entries {
                let span = patterns.span(PatternId(entry.value as u32));
                entry.key = digits.of_short(patterns.arena(), span.start, span.len());
                filter.insert(entry.key.0);
            }
        });

        let spans = || {
            entries
                .iter()
                .map(|it| patterns.span(PatternId(it.value as u32)))
        };
        let table_of: [usize; LONGEST_SHORT + 1] = std::array::from_fn(|len| {
            PREFIX_LENGTHS[1..].partition_point(|&prefix_len| prefix_len <= len)
        });
        let mut counts = [0; PREFIX_LENGTHS.len()];
        spans().for_each(|span| counts[table_of[span.len()]] += 1);
        let new_table = |(prefix_len, count): (usize, usize)| {
            let slots = (SLOTS_PER_PATTERN * count)
                .next_power_of_two()
                .clamp(256, MOST_SLOTS);
            (count > 0).then(|| LengthTable {
                prefix_len,
                mask: low_bytes(prefix_len),
                multiplier: rng.random::<u64>() | 1,
                shift: u64::BITS - slots.ilog2(),
                slots: vec![0; slots].into(),
            })
        };
        let mut tables: Vec<_> = PREFIX_LENGTHS
            .into_iter()
            .zip(counts)
            .map(new_table)
            .collect();
        let mut by_first_byte = [0; 256];
        for span in spans() {
            let word = word_at(patterns.arena(), span.start);
            by_first_byte[usize::from(word as u8)] |= 1 << span.len();
            let table = tables[table_of[span.len()]]
                .as_mut()
                .expect("it was counted");
            table.slots[table.slot(word)] |= 1 << (span.len() - table.prefix_len);
        }
        Self {
            plan,
            by_first_byte,
            by_prefix: tables.into_iter().flatten().collect(),
            digits,
            filter,
            table: WholeTable::new(entries, patterns, workers, rng, duplicates),
        }
    }

    pub(super) fn base(&self) -> u64 {
        self.digits.base()
    }

    /// A bit for each length at which a pattern may be at `at`.
    #[inline(always)]
    fn lengths_at(&self, text: &[u8], at: usize) -> u32 {
        let possible = u32::from(self.by_first_byte[usize::from(text[at])]);
        if possible == 0 {
            return 0;
        }
        let word = word_at(text, at);
        let mut lengths = 0;
        for table in &self.by_prefix {
            lengths |= u32::from(table.slots[table.slot(word)]) << table.prefix_len;
        }
        let fitting = (2 << LONGEST_SHORT.min(text.len() - at)) - 1;
        lengths & possible & fitting
    }

    pub(super) fn describe(&self) -> String {
        let ClassPlan {
            count,
            shortest,
            longest,
            ..
        } = self.plan;
        let slots: usize = self.by_prefix.iter().map(|table| table.slots.len()).sum();
        format!(
            "{count} patterns of {shortest} to {longest} bytes: lengths by prefix, base {}, \
             filters of {} bytes, perfect tables of {} bytes",
            self.base(),
            slots + self.filter.bytes(),
            self.table.bytes(),
        )
    }
}

pub(super) struct ShortScan<'a> {
    pub set: &'a Set,
    pub class: &'a ShortClass,
    pub state: &'a mut ClassState,
    pub text: &'a [u8],
}

impl ShortScan<'_> {
    /// Appends the range from each selected line's match to its end.
    pub(super) fn find_lines(&mut self, starts: Range<usize>, lines: &mut Vec<Range<usize>>) {
        let before = self.state.counters.fingerprints;
        let mut at = starts.start;
        while at < starts.end {
            if self.longest_at(at).is_some() {
                let end = self.set.options.line_ends.end(self.text, at);
                lines.push(at..end);
                at = end;
            }
            at += 1;
        }
        self.count_scan(starts, before);
    }

    /// Chooses among its own matches and the `others`, which are sorted by start and then longest
    /// first. Returns the end of the last that it chose.
    pub(super) fn find_leftmost(
        &mut self,
        starts: Range<usize>,
        mut others: &[Match],
        out: &mut Vec<Match>,
    ) -> usize {
        let before = self.state.counters.fingerprints;
        let mut at = starts.start;
        while at < starts.end {
            let mut best = self.longest_at(at);
            while let Some(other) = others.first().filter(|other| other.start <= at) {
                if other.start == at && best.is_none_or(|best| best.end < other.end) {
                    best = Some(*other);
                }
                others = &others[1..];
            }
            match best {
                Some(best) => {
                    out.push(best);
                    at = best.end;
                }
                None => at += 1,
            }
        }
        self.count_scan(starts, before);
        at
    }

    pub(super) fn find_all(&mut self, starts: Range<usize>, out: &mut Vec<Match>) {
        let before = self.state.counters.fingerprints;
        for at in starts.clone() {
            let mut lengths = self.lengths_at(at);
            while lengths != 0 {
                out.extend(self.try_length(at, lengths.trailing_zeros() as usize));
                lengths &= lengths - 1;
            }
        }
        self.count_scan(starts, before);
    }

    #[inline(always)]
    fn lengths_at(&mut self, at: usize) -> u32 {
        let options = &self.set.options;
        self.state.windows += 1;
        if options.boundary == Boundary::Word && options.charset.word_before(self.text, at) {
            return 0;
        }
        self.class.lengths_at(self.text, at)
    }

    #[inline(always)]
    fn longest_at(&mut self, at: usize) -> Option<Match> {
        let mut lengths = self.lengths_at(at);
        while let Some(len) = lengths.checked_ilog2() {
            if let Some(found) = self.try_length(at, len as usize) {
                return Some(found);
            }
            lengths ^= 1 << len;
        }
        None
    }

    #[inline(always)]
    fn try_length(&mut self, start: usize, len: usize) -> Option<Match> {
        let Self {
            set, class, text, ..
        } = *self;
        let (end, counters) = (start + len, &mut self.state.counters);
        let key = class.digits.of_short(text, start, len);
        counters.fingerprints += 1;
        if !class.filter.may_contain(key.0) || !set.options.bounds(text, start, end) {
            return None;
        }
        counters.filter_hits += 1;
        let value = class.table.get(key)?;
        let is_here =
            |id| set.patterns.span(id).len() == len && set.patterns.short_is_at(id, text, start);
        let pattern = class.table.find_member(value, is_here);
        counters.candidates += 1;
        counters.hits += u64::from(pattern.is_some());
        counters.false_positives += u64::from(pattern.is_none());
        pattern.map(|pattern| Match {
            start,
            end,
            pattern,
        })
    }

    fn count_scan(&mut self, starts: Range<usize>, fingerprints_before: u64) {
        let counters = &mut self.state.counters;
        let pairs = (counters.fingerprints - fingerprints_before) * self.class.plan.count as u64;
        counters.fingerprint_bytes += starts.len() as u64;
        counters.false_positive_bound +=
            pairs as f64 * self.class.digits.collision_bound(LONGEST_SHORT);
    }
}
