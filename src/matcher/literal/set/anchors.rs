//! Choosing where in each pattern its anchor lies.
//!
//! A stretch that is common in the list, such as `https://` or `.com`, neither tells patterns apart
//! nor is likely to be rare in the text. So the anchor goes where the pattern's four-byte stretches
//! are rarest in a sample of the list and, once there is one, in a sample of the text. If it is
//! periodic there, it moves to where the period breaks. In a class with a common substring, it lies
//! against that.
//!
//! Choosing takes a few steps for each byte of a pattern. Equal patterns get equal offsets.

use super::layout::ClassPlan;
use super::period::{end_of_run, period_of};
use super::substring::CommonSubstring;
use crate::simd::{BATCH_POSITIONS, CandidateBits, Isa, SyncmerRows, Syncmers};

const GRAM_BYTES: usize = 4;

/// How many stretches are counted.
const SAMPLED_GRAMS: usize = 1 << 16;

/// Twice as many of a stretch in the text count as much as so many more in the list.
const TEXT_WEIGHT: u16 = 32;

/// So many offsets are tried before asking whether the best is rare enough.
const OFFSETS_AT_A_TIME: u64 = 64;

/// An offset must fit beside a pattern's identifier in one table entry.
const FURTHEST_OFFSET: usize = 1 << 30;

pub(super) struct AnchorChooser {
    anchor_len: usize,
    substring: Option<CommonSubstring>,
    /// How common each hashed stretch is. Empty if the patterns' starts do as well as anywhere.
    counts: Vec<u16>,
    /// The search through a long pattern ends at a score this low.
    rare_enough: u64,
    minds_periods: bool,
}

impl AnchorChooser {
    pub(super) fn new(plan: &ClassPlan, sample: &[&[u8]], text_sample: &[u8]) -> Self {
        let (anchor_len, substring) = (plan.region_len(), plan.substring());
        let mut chooser = Self {
            anchor_len,
            substring,
            counts: Vec::new(),
            rare_enough: 0,
            minds_periods: false,
        };
        if substring.is_some()
            || anchor_len < GRAM_BYTES
            || sample.iter().all(|pattern| pattern.len() == anchor_len)
        {
            return chooser;
        }
        let total = text_sample.len() + sample.iter().map(|pattern| pattern.len()).sum::<usize>();
        chooser.counts = vec![0; (4 * total).min(SAMPLED_GRAMS).next_power_of_two()];
        let mut budget = SAMPLED_GRAMS * 2;
        let mut by_length = sample.to_vec();
        by_length.sort_by_key(|pattern| pattern.len());
        for (index, pattern) in by_length.iter().enumerate() {
            let counted = pattern
                .len()
                .min((budget / (sample.len() - index)).max(anchor_len));
            budget = budget.saturating_sub(counted);
            for gram in pattern[..counted].array_windows() {
                let slot = chooser.slot(gram);
                chooser.counts[slot] = chooser.counts[slot].saturating_add(1);
            }
        }
        chooser.add_text(text_sample);
        // Going through every byte of a big list is worth it only if starts are clearly worse.
        let tried = || sample.iter().step_by(sample.len().div_ceil(256));
        let at_start: u64 = tried()
            .map(|pattern| chooser.rarest(&pattern[..anchor_len]).1)
            .sum();
        let mut at_best: Vec<u64> = tried().map(|pattern| chooser.rarest(pattern).1).collect();
        at_best.sort_unstable();
        if sample.len() > 256 {
            chooser.rare_enough = 3 * at_best[at_best.len() / 2] / 2;
            if text_sample.is_empty() && 2 * at_start < 3 * at_best.iter().sum::<u64>() {
                chooser.counts.clear();
            }
        }
        let is_periodic = |pattern: &&[u8]| {
            chooser
                .period_at(pattern, chooser.offset(pattern))
                .is_some()
        };
        chooser.minds_periods = tried().any(is_periodic);
        chooser
    }

    /// An anchor is about as common in the text as the product of its stretches' frequencies, so
    /// each adds its logarithm to a score.
    fn add_text(&mut self, sample: &[u8]) {
        if sample.is_empty() {
            return;
        }
        let mut in_text = vec![0u32; self.counts.len()];
        sample
            .array_windows()
            .for_each(|gram| in_text[self.slot(gram)] += 1);
        for (count, in_text) in self.counts.iter_mut().zip(in_text) {
            let doublings = (2 * in_text + 1).ilog2() as u16;
            *count = count.saturating_add(TEXT_WEIGHT * doublings);
        }
    }

    /// The same for the same bytes, so that repeated patterns meet in the table.
    #[inline]
    pub(super) fn offset(&self, pattern: &[u8]) -> usize {
        if let Some(substring) = &self.substring {
            return substring.anchor_offset(pattern, self.anchor_len);
        }
        let offset = if self.counts.is_empty() {
            0
        } else {
            self.rarest(pattern).0
        };
        if self.minds_periods {
            self.off_period(pattern, offset)
        } else {
            offset
        }
    }

    fn period_at(&self, pattern: &[u8], offset: usize) -> Option<usize> {
        period_of(&pattern[offset..offset + self.anchor_len], self.anchor_len)
    }

    /// Patterns that are periodic throughout are all anchored at their start, where they can form
    /// a sorted bucket.
    fn off_period(&self, pattern: &[u8], offset: usize) -> usize {
        let Some(period) = self.period_at(pattern, offset) else {
            return offset;
        };
        let after = Some(end_of_run(pattern, offset, period)).filter(|&end| end < pattern.len());
        let before = || (0..offset).rfind(|&at| pattern[at] != pattern[at + period]);
        let around = |odd: usize| {
            odd.saturating_sub(self.anchor_len / 2)
                .min(pattern.len() - self.anchor_len)
        };
        after.or_else(before).map_or(0, around).min(FURTHEST_OFFSET)
    }

    #[inline(always)]
    fn slot(&self, gram: &[u8; GRAM_BYTES]) -> usize {
        (u32::from_le_bytes(*gram).wrapping_mul(0x9E37_79B1) >> 16) as usize
            & (self.counts.len() - 1)
    }

    /// The first offset with the lowest score of those that are tried, and that score.
    fn rarest(&self, pattern: &[u8]) -> (usize, u64) {
        let count = |gram: &[u8; GRAM_BYTES]| u64::from(self.counts[self.slot(gram)]) + 1;
        let mut score: u64 = pattern[..self.anchor_len].array_windows().map(count).sum();
        let mut best = score << 32;
        let entering = pattern[self.anchor_len + 1 - GRAM_BYTES..].array_windows();
        for ((leaving, entering), offset) in pattern
            .array_windows()
            .zip(entering)
            .zip(1..FURTHEST_OFFSET as u64)
        {
            score = score + count(entering) - count(leaving);
            best = best.min(score << 32 | offset);
            if offset % OFFSETS_AT_A_TIME == 0 && best >> 32 <= self.rare_enough {
                break;
            }
        }
        (best as u32 as usize, best >> 32)
    }
}

/// Finds syncmers in the list with the kernel that finds them in the text.
pub(super) struct SyncmerFinder<'a> {
    syncmers: &'a Syncmers,
    isa: Isa,
    arena: &'a [u8],
    rows: SyncmerRows,
    bits: CandidateBits,
    marked_from: usize,
}

impl<'a> SyncmerFinder<'a> {
    pub(super) fn new(syncmers: &'a Syncmers, isa: Isa, arena: &'a [u8]) -> Self {
        Self {
            syncmers,
            isa,
            arena,
            rows: SyncmerRows::default(),
            bits: CandidateBits::default(),
            marked_from: 0,
        }
    }

    /// The first syncmer at or after `at`, which is no earlier than at the last call.
    pub(super) fn first_from(&mut self, at: usize) -> usize {
        debug_assert!(at >= self.marked_from);
        loop {
            if let Some(mark) = self.bits.first_from(at - self.marked_from) {
                return self.marked_from + mark;
            }
            self.syncmers.mark(
                self.isa,
                &self.arena[at..],
                BATCH_POSITIONS,
                &mut self.rows,
                &mut self.bits,
            );
            self.marked_from = at;
        }
    }
}
