//! Where in its anchors a window of the filter lies.
//!
//! A window that passes could be any of the `stride` windows of an anchor, so at stride 30 it costs
//! 30 fingerprints. This table says which of those are possible, which leaves one or two. That
//! matters in text that is much like the list, or periodic. It may allow too many, but never too
//! few.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::hash::scatter;

/// Below this stride there is too little to save, and above so many windows the table would miss
/// the cache.
const LEAST_STRIDE: usize = 4;
const MOST_WINDOWS: usize = 1 << 17;

pub(super) struct WindowOffsets {
    /// For each slot of the windows' hashes, a bit for each position of a stride at which such an
    /// anchor would start.
    masks: Box<[AtomicU32]>,
    slot_bits: u32,
}

impl WindowOffsets {
    pub(super) fn if_worthwhile(anchors: usize, stride: usize) -> Option<Self> {
        let slots = (2 * anchors * stride)
            .next_power_of_two()
            .clamp(256, MOST_WINDOWS);
        let pays = (LEAST_STRIDE..=u32::BITS as usize).contains(&stride)
            && anchors * stride <= MOST_WINDOWS;
        pays.then(|| Self {
            masks: bytemuck::zeroed_slice_box(slots),
            slot_bits: slots.ilog2(),
        })
    }

    pub(super) fn insert(&self, hash: u64, offset: usize) {
        self.mask(hash).fetch_or(1 << offset, Relaxed);
    }

    /// In order, and with some that were inserted for other hashes.
    #[inline(always)]
    pub(super) fn of(&self, hash: u64) -> impl Iterator<Item = usize> + use<> {
        let mut mask = self.mask(hash).load(Relaxed);
        std::iter::from_fn(move || {
            let offset = (mask != 0).then_some(mask.trailing_zeros() as usize);
            mask &= mask.wrapping_sub(1);
            offset
        })
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.masks)
    }

    /// Mixed again, so that what fools the filter need not fool this.
    #[inline(always)]
    fn mask(&self, hash: u64) -> &AtomicU32 {
        &self.masks[scatter(hash, self.slot_bits)]
    }
}
