//! How one thread goes about one class, learnt from the text so far.
//!
//! These choices need no new tables, so they change from one batch to the next. For example, if
//! Teddy stops at every tenth byte it is disabled for a few megabytes, and then tried again. What
//! a wrong choice wastes is bounded by a constant for each byte.

use std::ops::Range;

use crate::hash::{Entry, Fingerprint, PerfectTable};

/// How far a step may fall behind before it is disabled, in bytes of text.
const MOST_DEBT: usize = 64 << 10;

/// After this much, the text may have changed enough for it to pay again.
const DISABLED_BYTES: usize = 4 << 20;

/// The account of a step that may be left out.
#[derive(Default)]
pub(super) struct OptionalStep {
    debt: usize,
    disabled_for: usize,
}

impl OptionalStep {
    pub(super) fn is_enabled(&self) -> bool {
        self.disabled_for == 0
    }

    /// It got through `bytes` in the time that `cost` bytes would have taken without it.
    pub(super) fn spent(&mut self, cost: usize, bytes: usize) {
        self.debt = (self.debt + cost).saturating_sub(bytes);
        if self.debt > MOST_DEBT {
            *self = Self {
                debt: MOST_DEBT / 2,
                disabled_for: DISABLED_BYTES,
            };
        }
    }

    /// So many bytes were searched without it.
    pub(super) fn rested(&mut self, bytes: usize) {
        self.disabled_for = self.disabled_for.saturating_sub(bytes);
    }
}

/// Whether to go a window at a time. Where most lines are selected, most of the work that is done
/// in batches is on lines that already are.
#[derive(Default)]
pub(super) struct Batching {
    is_disabled: bool,
    /// The last batch's bytes, and its effort in windows.
    last_bytes: usize,
    last_effort: usize,
}

impl Batching {
    pub(super) fn is_enabled(&self) -> bool {
        !self.is_disabled
    }

    pub(super) fn spent(&mut self, effort: usize, bytes: usize) {
        (self.last_effort, self.last_bytes) = (effort, bytes);
    }

    /// Searching `bytes` selected these lines, each given from its match to its end.
    pub(super) fn selected(&mut self, lines: &[Range<usize>], bytes: usize, stride: usize) {
        let passed_over: usize = lines.iter().map(Range::len).sum();
        let unbatched = bytes.saturating_sub(passed_over) / stride + (1 + stride) * lines.len();
        let is_cheaper = unbatched * self.last_bytes < self.last_effort * bytes;
        self.is_disabled = 2 * passed_over > bytes && is_cheaper;
    }
}

/// How much text is searched before its leftmost matches are chosen. Where most that are found
/// start inside a chosen one, it is less, so that the search can go on from that one's end.
pub(super) struct Piece {
    bytes: usize,
    least: usize,
}

impl Piece {
    const MOST_BYTES: usize = 1 << 30;

    /// Overlapped matches are still cheaper in bulk, up to so many for each that is kept.
    const TOLERATED_OVERLAP: usize = 6;

    /// A piece's search runs on past its end, as far as an anchor can be from its pattern's start.
    pub(super) fn new(furthest_anchor: usize) -> Self {
        Self {
            bytes: Self::MOST_BYTES,
            least: 1 + furthest_anchor / 16,
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn kept(&mut self, kept: usize, found: usize) {
        let bytes = if found > Self::TOLERATED_OVERLAP * kept {
            self.bytes.min(found) / 4
        } else {
            2 * self.bytes
        };
        self.bytes = bytes.clamp(self.least, Self::MOST_BYTES);
    }
}

/// A cache of the anchors that were found last.
///
/// A look-up on its own waits for both of the perfect table's probes in turn. Where look-ups
/// cannot be batched, most lines match, and mostly by the same few patterns.
#[derive(Default)]
pub(super) struct RecentAnchors {
    /// Made only after some look-ups, so that a short search does without.
    slots: Option<Box<[Entry; Self::SLOTS]>>,
    look_ups: usize,
}

impl RecentAnchors {
    const SLOTS: usize = 256;

    /// No fingerprint is this big.
    const VACANT: Entry = Entry {
        key: Fingerprint(u64::MAX),
        value: 0,
    };

    /// What `table`, which must always be the same, has for `key`.
    #[inline(always)]
    pub(super) fn get(&mut self, key: Fingerprint, table: &PerfectTable) -> Option<u64> {
        let Some(slots) = &mut self.slots else {
            return self.get_uncached(key, table);
        };
        let slot = &mut slots[key.0 as usize % Self::SLOTS];
        if slot.key != key {
            *slot = Entry {
                key,
                value: table.get(key)?,
            };
        }
        Some(slot.value)
    }

    #[cold]
    fn get_uncached(&mut self, key: Fingerprint, table: &PerfectTable) -> Option<u64> {
        self.look_ups += 1;
        if self.look_ups > Self::SLOTS / 16 {
            self.slots = Some(Box::new([Self::VACANT; _]));
        }
        table.get(key)
    }
}
