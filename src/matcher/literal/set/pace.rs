//! How one thread goes about one class, learnt from the text so far.

use crate::matcher::Match;
use crate::simd::Marks;

/// Enough look-ups at a time for their cache misses to overlap.
const LARGEST_BATCH: usize = 128;

/// The sieve's smallest unit of work.
const FEWEST_WINDOWS: usize = 64;

/// How far an accelerator may fall behind before it stands down, in bytes of text.
const MOST_DEBT: usize = 64 << 10;

/// After this much, the text may have changed enough for it to pay again.
const STAND_DOWN_BYTES: usize = 4 << 20;

pub(super) struct Pace {
    /// How many windows to sift and how many anchors to look up at a time: many, unless
    /// so many lines match that most of the work would be on lines already selected.
    pub windows: usize,
    pub batch: usize,
    pub skip: Accelerator,
    pub runs: Accelerator,
}

impl Default for Pace {
    fn default() -> Self {
        Self {
            windows: Marks::CAPACITY,
            batch: LARGEST_BATCH,
            skip: Accelerator::default(),
            runs: Accelerator::default(),
        }
    }
}

impl Pace {
    /// Sifting `bytes` at `stride` led to these lines.
    pub(super) fn selected(&mut self, lines: &[Match], bytes: usize, stride: usize) {
        let passed_over: usize = lines.iter().map(|line| line.end - line.start).sum();
        let wasteful = passed_over > (bytes / 2).max(lines.len() * FEWEST_WINDOWS * stride);
        self.windows = if wasteful { FEWEST_WINDOWS } else { Marks::CAPACITY.min(2 * self.windows) };
    }

    pub(super) fn looked_up(&mut self, wasteful: bool) {
        self.batch = if wasteful { self.batch.div_ceil(4) } else { LARGEST_BATCH.min(self.batch + 1) };
    }
}

/// The account of a step that may be left out.
#[derive(Default)]
pub(super) struct Accelerator {
    debt: usize,
    stood_down_for: usize,
}

impl Accelerator {
    pub(super) fn pays(&self) -> bool {
        self.stood_down_for == 0
    }

    /// It got through `bytes` in the time that `cost` bytes would have taken without it.
    pub(super) fn spent(&mut self, cost: usize, bytes: usize) {
        self.debt = (self.debt + cost).saturating_sub(bytes);
        if self.debt > MOST_DEBT {
            *self = Self { debt: MOST_DEBT / 2, stood_down_for: STAND_DOWN_BYTES };
        }
    }

    pub(super) fn rested(&mut self, bytes: usize) {
        self.stood_down_for = self.stood_down_for.saturating_sub(bytes);
    }
}
