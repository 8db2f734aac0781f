//! Rules out most reads before anything is rolled, on both strands at once.
//!
//! Rolling costs the same at every base, and twice that for two strands, though few reads share a
//! k-mer with a small reference. So a Bloom filter holds a cheap hash of the bases at each syncmer
//! of the reference and of its reverse complement. Every window has a syncmer within its first
//! `spacing` positions. With a spacing of 14, a syncmer at 100 that passes leaves the windows that
//! start from 87 to 100 to be searched, and one that fails leaves none.
//!
//! Invariant: a window that the reference has, on either strand, starts in a range that is left.

use std::ops::Range;

use rand::Rng;

use super::anchors;
use super::reference::Reference;
use super::respell::reverse_complement;
use super::roll::parts;
use crate::hash::Filter;
use crate::matcher::{MatchOptions, Strands};
use crate::simd::{
    BATCH_POSITIONS, CandidateBits, CandidatePositions, Isa, SyncmerRows, Syncmers, WindowFilter,
};

/// The filter of a longer reference is too far from the processor to save much.
const LONGEST_REFERENCE: usize = 32 << 20;

/// Building the filter pays if the text is this many times as long as the reference.
const LEAST_TEXT_RATIO: u64 = 8;

/// Enough that few reads have a false candidate.
const BYTES_PER_SYNCMER: usize = 3;

/// Ranges that are closer than this are searched as one, since each has a cost of its own.
const LEAST_GAP: usize = 64;

pub(super) struct Prefilter {
    syncmers: Syncmers,
    spacing: usize,
    filter: WindowFilter,
    /// How many bytes at a syncmer are hashed.
    hashed_len: usize,
    window: usize,
    isa: Isa,
}

#[derive(Default)]
pub(super) struct PrefilterSpace {
    rows: SyncmerRows,
    bits: CandidateBits,
    positions: CandidatePositions,
}

impl Prefilter {
    /// `None` unless sequences are searched, and it is likely to pay.
    pub(super) fn build(
        reference: &Reference,
        options: &MatchOptions,
        rng: &mut impl Rng,
    ) -> Option<Self> {
        let (forward, window) = (reference.units().bytes, reference.window);
        let pays = window >= anchors::SHORTEST_WINDOW
            && forward.len() <= LONGEST_REFERENCE
            && forward.len() as u64 * LEAST_TEXT_RATIO <= options.expected_bytes;
        let mut reverse = Vec::new();
        if options.strands.filter(|_| pays)? == Strands::Both {
            reverse.extend_from_slice(forward);
            reverse_complement(&mut reverse, options.isa);
        }
        let spacing = anchors::spacing(window, options);
        let hashed_len = (window + 1 - spacing).min(WindowFilter::LONGEST_WINDOW);
        let expected = (forward.len() + reverse.len()) * 2 / (spacing + 1);
        let filter = Filter::new((expected * BYTES_PER_SYNCMER).max(64));
        let prefilter = Self {
            syncmers: Syncmers::draw(spacing, rng),
            spacing,
            filter: WindowFilter::draw(hashed_len, 1, filter, rng),
            hashed_len,
            window,
            isa: options.isa,
        };
        let (filter, mut space) = (&prefilter.filter, PrefilterSpace::default());
        for strand in [forward, &reverse] {
            prefilter.for_each_block(strand, &mut space, |origin, positions| {
                for &at in positions.as_slice() {
                    let hash = filter.hash_at(strand, origin + usize::from(at));
                    filter.filter.insert(hash);
                }
            });
        }
        Some(prefilter)
    }

    /// Appends the starts of the windows of `text` that may be shared, as ranges in order.
    pub(super) fn find(
        &self,
        text: &[u8],
        space: &mut PrefilterSpace,
        ranges: &mut Vec<Range<usize>>,
    ) {
        let count = (text.len() + 1).saturating_sub(self.window);
        self.for_each_block(text, space, |origin, positions| {
            self.filter.retain(self.isa, &text[origin..], positions);
            for &at in positions.as_slice() {
                let after = origin + usize::from(at) + 1;
                let starts = after.saturating_sub(self.spacing)..after.min(count);
                match ranges.last_mut() {
                    Some(last) if starts.start < last.end + LEAST_GAP => last.end = starts.end,
                    _ if starts.is_empty() => {}
                    _ => ranges.push(starts),
                }
            }
        });
    }

    /// Visits the syncmers of `text` a block at a time, as distances from the block's start.
    fn for_each_block(
        &self,
        text: &[u8],
        space: &mut PrefilterSpace,
        mut visit: impl FnMut(usize, &mut CandidatePositions),
    ) {
        let count = (text.len() + 1).saturating_sub(self.hashed_len);
        for block in parts(0..count, BATCH_POSITIONS) {
            let (rest, rows, bits) = (&text[block.start..], &mut space.rows, &mut space.bits);
            self.syncmers.mark(self.isa, rest, block.len(), rows, bits);
            space.positions.copy_from(self.isa, bits);
            visit(block.start, &mut space.positions);
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.filter.filter.bytes()
    }
}
