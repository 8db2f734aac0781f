//! Short patterns that match nearly everywhere: all their lengths in one pass.
//!
//! A dictionary has words of every length from one up, and a class for each length would look up
//! every position many times, only for `-o` to drop most of what is found. Here the first few bytes
//! at a position give the set of lengths that are worth trying. Take the patterns `t`, `the`,
//! `then` and `to`, and the text `they`: its first byte allows 1 to 4, two bytes rule out 2, and
//! four bytes rule out 4. The longest is tried first, and the search goes on from the end of the
//! match.
//!
//! A position costs at most six look-ups of a prefix, and one fingerprint for each length. The set
//! may have lengths at which nothing matches, but never lacks one at which something does.
//!
//! Each step waits for the one before, so cache misses cannot overlap as they do in other classes.
//! That is why the patterns are not in a perfect table, but in one that holds their bytes.

use std::ops::Range;

use rand::RngExt;

use super::Set;
use super::class::Ingredients;
use super::layout::ClassPlan;
use super::scan::ClassState;
use crate::hash::{WideDigits, low_bytes, scatter, word_at};
use crate::matcher::literal::members::Members;
use crate::matcher::{Boundary, Duplicate, Match};
use crate::os::zeroed_table;
use crate::pattern::PatternId;

/// So many bytes fit a [`Slot`] beside their length and their pattern.
pub(super) const LONGEST_SHORT: usize = 11;

/// The lengths of prefix that are looked up in turn, after the first byte.
const PREFIX_LENGTHS: [usize; 5] = [2, 3, 4, 6, 8];

/// For the prefixes of one length, the lengths of the patterns that start with them.
struct PrefixTable {
    prefix_len: usize,
    /// Keeps the prefix of a word.
    mask: u64,
    multiplier: u64,
    /// Takes a product down to its place.
    shift: u32,
    /// A bit for each length. Those below the prefix's are always set.
    lengths: Box<[u16]>,
}

impl PrefixTable {
    fn new(prefix_len: usize, patterns: usize, multiplier: u64) -> Self {
        // Few prefixes of two or three bytes occur, however many patterns there are.
        let places = (2 * patterns)
            .next_power_of_two()
            .clamp(256, 1 << (9 + 2 * prefix_len));
        Self {
            prefix_len,
            mask: low_bytes(prefix_len),
            multiplier: multiplier | 1,
            shift: u64::BITS - places.ilog2(),
            lengths: vec![(1 << prefix_len) - 1; places].into(),
        }
    }

    #[inline(always)]
    fn place(&self, word: u64) -> usize {
        ((word & self.mask).wrapping_mul(self.multiplier) >> self.shift) as usize
    }
}

/// A pattern in a table with linear probing. An empty slot is all zeros.
#[derive(Clone, Copy, bytemuck::Zeroable)]
struct Slot {
    /// The first eight bytes.
    head: u64,
    /// The other three, and above them the length.
    tail: u32,
    pattern: u32,
}

impl Slot {
    /// What a slot would hold for `text[at..at + len]`, but for its pattern.
    #[inline(always)]
    fn of(text: &[u8], at: usize, len: usize) -> Self {
        debug_assert!((1..=LONGEST_SHORT).contains(&len) && at + len <= text.len());
        let rest = word_at(text, at + 8) as u32 & ((1 << (8 * len.saturating_sub(8))) - 1);
        Self {
            head: word_at(text, at) & low_bytes(len.min(8)),
            tail: rest | (len as u32) << 24,
            pattern: 0,
        }
    }
}

pub(super) struct ShortClass {
    pub plan: ClassPlan,
    /// For each first byte, a bit for each length.
    by_first_byte: [u16; 256],
    by_prefix: Vec<PrefixTable>,
    digits: WideDigits,
    /// At least a third of them are empty.
    slots: Vec<Slot>,
}

impl ShortClass {
    pub(super) fn new(
        plan: ClassPlan,
        members: &Members<'_, impl Fn(usize, usize) -> bool + Sync>,
        ingredients: &mut Ingredients<'_>,
    ) -> Self {
        debug_assert!(plan.shortest > 0 && plan.longest <= LONGEST_SHORT);
        let rng = &mut ingredients.rng;
        let prefix_lengths = PREFIX_LENGTHS
            .into_iter()
            .filter(|&len| len <= plan.longest);
        let by_prefix = prefix_lengths.map(|len| PrefixTable::new(len, plan.count, rng.random()));
        let mut class = Self {
            plan,
            by_first_byte: [0; 256],
            by_prefix: by_prefix.collect(),
            digits: WideDigits::draw(ingredients.options.field, rng),
            slots: zeroed_table(plan.count * 3 / 2 + 16),
        };
        for id in members.ids() {
            let original = class.insert(members.patterns.arena(), members.patterns.span(id), id);
            let duplicate = original.map(|original| Duplicate {
                original,
                duplicate: id,
            });
            ingredients.duplicates.extend(duplicate);
        }
        class
    }

    /// Returns the earlier pattern with the same bytes instead, if there is one.
    fn insert(&mut self, arena: &[u8], span: Range<usize>, id: PatternId) -> Option<PatternId> {
        let len = span.len();
        let vacant = match self.find(arena, span.start, len) {
            Ok(original) => return Some(original),
            Err(vacant) => vacant,
        };
        let slot = Slot {
            pattern: id.0,
            ..Slot::of(arena, span.start, len)
        };
        self.slots[vacant] = slot;
        self.by_first_byte[usize::from(slot.head as u8)] |= 1 << len;
        for table in self
            .by_prefix
            .iter_mut()
            .filter(|table| table.prefix_len <= len)
        {
            table.lengths[table.place(slot.head)] |= 1 << len;
        }
        None
    }

    /// The pattern that is `text[at..at + len]`, or else the slot where it would go.
    #[inline(always)]
    fn find(&self, text: &[u8], at: usize, len: usize) -> Result<PatternId, usize> {
        let wanted = Slot::of(text, at, len);
        let key = self.digits.of_short(text, at, len).0;
        // Fingerprints of a series, such as numbers, are evenly spaced and could form long runs.
        let mixed = scatter(key ^ key >> 29, u32::BITS) as u64;
        let mut index = ((mixed * self.slots.len() as u64) >> u32::BITS) as usize;
        loop {
            let slot = self.slots[index];
            if (slot.head ^ wanted.head) | u64::from(slot.tail ^ wanted.tail) == 0 {
                return Ok(PatternId(slot.pattern));
            }
            if slot.tail == 0 {
                return Err(index);
            }
            index = if index + 1 < self.slots.len() {
                index + 1
            } else {
                0
            };
        }
    }

    pub(super) fn base(&self) -> u64 {
        self.digits.base()
    }

    /// A bit for each length at which a pattern may be at `at`.
    #[inline(always)]
    fn lengths_at(&self, text: &[u8], at: usize) -> u32 {
        let word = word_at(text, at);
        let fitting = (2 << LONGEST_SHORT.min(text.len() - at)) - 1;
        let mut lengths = fitting & u32::from(self.by_first_byte[usize::from(word as u8)]);
        for table in &self.by_prefix {
            if lengths >> table.prefix_len == 0 {
                break;
            }
            lengths &= u32::from(table.lengths[table.place(word)]);
        }
        lengths
    }

    pub(super) fn describe(&self) -> String {
        let ClassPlan {
            count,
            shortest,
            longest,
            ..
        } = self.plan;
        let tables = self
            .by_prefix
            .iter()
            .map(|table| size_of_val(&*table.lengths));
        format!(
            "{count} patterns of {shortest} to {longest} bytes: lengths by prefix, base {}, \
             filters of {} bytes, table of {} bytes",
            self.base(),
            tables.sum::<usize>(),
            size_of_val(&*self.slots),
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
        self.state.counters.fingerprint_bytes += starts.len() as u64;
        let mut at = starts.start;
        while at < starts.end {
            // Any match selects the line, and one of a single byte needs no longer prefix.
            let may_be_one_byte = self.class.by_first_byte[usize::from(self.text[at])] & 2 != 0;
            let one_byte = may_be_one_byte.then(|| self.try_length(at, 1)).flatten();
            if one_byte.is_some() || self.longest_at(at).is_some() {
                let end = self.set.options.line_ends.end(self.text, at);
                lines.push(at..end);
                at = end;
            }
            at += 1;
        }
    }

    /// Chooses among its own matches and the `others`, which are sorted by start and then longest
    /// first. Returns the end of the last that it chose.
    pub(super) fn find_leftmost(
        &mut self,
        starts: Range<usize>,
        mut others: &[Match],
        out: &mut Vec<Match>,
    ) -> usize {
        self.state.counters.fingerprint_bytes += starts.len() as u64;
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
        at
    }

    pub(super) fn find_all(&mut self, starts: Range<usize>, out: &mut Vec<Match>) {
        self.state.counters.fingerprint_bytes += starts.len() as u64;
        for at in starts {
            let mut lengths = self.lengths_at(at);
            while lengths != 0 {
                out.extend(self.try_length(at, lengths.trailing_zeros() as usize));
                lengths &= lengths - 1;
            }
        }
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
        let (end, counters) = (start + len, &mut self.state.counters);
        if !self.set.options.bounds(self.text, start, end) {
            return None;
        }
        counters.fingerprints += 1;
        let pattern = self.class.find(self.text, start, len).ok()?;
        counters.candidates += 1;
        counters.hits += 1;
        Some(Match {
            start,
            end,
            pattern,
        })
    }
}
