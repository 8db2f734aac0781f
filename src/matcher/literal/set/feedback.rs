//! How one thread goes about one class, learnt from the text so far.

use super::recent::Recent;
use crate::matcher::Match;

/// Enough look-ups at a time for their cache misses to overlap.
const LARGEST_BATCH: usize = 128;

/// How far an accelerator may fall behind before it stands down, in bytes of text.
const MOST_DEBT: usize = 64 << 10;

/// After this much, the text may have changed enough for it to pay again.
const DISABLED_BYTES: usize = 4 << 20;

/// Where most lines are selected, most of the work done in bulk is on lines that already are.
pub(super) struct Feedback {
    /// How many anchors to look up at a time.
    pub batch: usize,
    /// Whether to go a window at a time, and the effort and bytes of the last sweep to compare that with.
    walks: bool,
    last_sweep: (usize, usize),
    pub skips: [Accelerator; 2],
    pub runs: Accelerator,
    pub recent: Recent,
}

impl Default for Feedback {
    fn default() -> Self {
        Self {
            batch: LARGEST_BATCH,
            walks: false,
            last_sweep: (0, 0),
            skips: Default::default(),
            runs: Accelerator::default(),
            recent: Recent::default(),
        }
    }
}

impl Feedback {
    pub(super) fn walks(&self) -> bool {
        self.walks
    }

    /// Searching `bytes` led to these lines. If it was a sweep, it took `effort` windows' worth of work.
    pub(super) fn selected(
        &mut self,
        lines: &[Match],
        bytes: usize,
        stride: usize,
        effort: Option<usize>,
    ) {
        self.last_sweep = effort.map_or(self.last_sweep, |effort| (effort, bytes));
        let passed_over: usize = lines.iter().map(|line| line.end - line.start).sum();
        let walking = bytes.saturating_sub(passed_over) / stride + (1 + stride) * lines.len();
        self.walks =
            2 * passed_over > bytes && walking * self.last_sweep.1 < self.last_sweep.0 * bytes;
    }

    pub(super) fn looked_up(&mut self, wasteful: bool) {
        self.batch = if wasteful {
            self.batch.div_ceil(4)
        } else {
            LARGEST_BATCH.min(self.batch + 1)
        };
    }
}

/// How much text is searched before its matches are chosen. Where most that are found start inside
/// a chosen one, less, so that the search can go on from that one's end.
pub(super) struct Piece {
    bytes: usize,
    least: usize,
}

impl Piece {
    const MOST_BYTES: usize = 1 << 30;

    /// Overlapped matches are still cheaper in bulk, up to so many for each that is kept.
    const TOLERATED_OVERLAP: usize = 6;

    /// Each piece's search runs on past its end, as far as an anchor can be from its pattern's start.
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

/// The account of a step that may be left out.
#[derive(Default)]
pub(super) struct Accelerator {
    debt: usize,
    disabled_for: usize,
}

impl Accelerator {
    pub(super) fn pays(&self) -> bool {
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

    pub(super) fn rested(&mut self, bytes: usize) {
        self.disabled_for = self.disabled_for.saturating_sub(bytes);
    }
}
