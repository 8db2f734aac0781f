//! Choosing the seams between chunks, for maps and streams alike.

use super::binary::{LineBreaks, NulWatch};
use super::{Layout, Nuls, Seams, Window};
use crate::input::{GREP_BUFFER_BYTES, ReadState};

/// Seams are chosen on one thread, so a line that may be cut is not followed further back than this.
const LONG_LINE_BYTES: usize = 16 << 10;

pub(super) struct Cutter {
    pub layout: Layout,
    pub watch: NulWatch,
    /// The offset in the input of the next chunk's own bytes.
    pub position: u64,
    /// No chunk owns anything from here on, though it may show it.
    pub limit: u64,
    /// The length of the byte-order mark that is next.
    pub mark: usize,
    /// So many bytes from `position` are known to have no line end, which keeps a giant line linear.
    unbroken: usize,
}

impl Cutter {
    pub(super) fn new(layout: Layout, watch: NulWatch, mark: usize) -> Self {
        Self {
            layout,
            watch,
            position: 0,
            limit: u64::MAX,
            mark,
            unbroken: 0,
        }
    }

    pub(super) fn line_breaks(&self) -> LineBreaks {
        self.watch.line_breaks(self.layout.terminator)
    }

    pub(super) fn reach(&self) -> usize {
        match self.layout.seams {
            Seams::BetweenLines => 0,
            Seams::InsideLongLines { reach } | Seams::Anywhere { reach } => reach,
        }
    }

    /// How much the next chunk should own, if about `bytes`. Overlaps must not outweigh it.
    pub(super) fn goal(&self, bytes: usize) -> usize {
        let goal = bytes.max(self.reach() / 2).max(self.mark + 1);
        if goal < 2 * GREP_BUFFER_BYTES || self.watch.nuls(self.position, u64::MAX) != Nuls::Watch {
            return goal;
        }
        // Ending where one of grep's buffers does, a chunk knows alone which of its lines grep would print.
        goal - ((self.position + goal as u64) % GREP_BUFFER_BYTES as u64) as usize
    }

    /// Cuts the next chunk, whose own bytes start at `start` in `text`, and returns its window and
    /// the length of its text. `None` if that takes more bytes, or there are no more chunks.
    pub(super) fn cut(
        &mut self,
        text: &[u8],
        start: usize,
        goal: usize,
        state: ReadState,
    ) -> Option<(Window, usize)> {
        let pending = &text[start..];
        let (len, cut) = match self.layout.seams {
            Seams::Anywhere { reach } => {
                let goal = (self.limit - self.position).min(goal as u64) as usize;
                let ready = if state.is_over() {
                    pending.len()
                } else {
                    pending.len().saturating_sub(reach)
                };
                let len = goal.min(ready);
                (len == goal || state != ReadState::Open)
                    .then_some((len, len < pending.len() || !state.is_over()))
            }
            _ => self.end_of_lines(pending, goal, state),
        }
        .filter(|&(len, _)| len > 0)?;
        let end = self.position + len as u64;
        let window = Window {
            offset: self.position - start as u64,
            own: start..start + len,
            cut,
            mark: std::mem::take(&mut self.mark),
            nuls: self.watch.nuls(self.position, end),
        };
        (self.position, self.unbroken) = (end, 0);
        Some((
            window,
            text.len()
                .min(start + len + if cut { self.reach() } else { 0 }),
        ))
    }

    /// How many of the `pending` bytes to take, and whether that is inside a line.
    fn end_of_lines(
        &mut self,
        pending: &[u8],
        goal: usize,
        state: ReadState,
    ) -> Option<(usize, bool)> {
        match state {
            ReadState::Ended if pending.len() <= goal => return Some((pending.len(), false)),
            ReadState::Open if pending.len() < goal => return None,
            _ => {}
        }
        let (breaks, within) = (self.line_breaks(), goal.min(pending.len()));
        let cuttable = matches!(self.layout.seams, Seams::InsideLongLines { reach }
            if pending.len() > goal + if state == ReadState::Ended { 0 } else { reach });
        let from = self
            .unbroken
            .max(if cuttable {
                within.saturating_sub(LONG_LINE_BYTES)
            } else {
                0
            })
            .min(within);
        if let Some(len) = breaks.after_last(&pending[from..within]) {
            return Some((from + len, false));
        }
        if cuttable {
            return Some((goal, true));
        }
        let from = self.unbroken.max(within);
        self.unbroken = pending.len();
        // A line that an error broke off is not one of the input's lines.
        let unterminated = (state == ReadState::Ended).then_some(pending.len());
        breaks
            .after_first(&pending[from..])
            .map(|len| from + len)
            .or(unterminated)
            .map(|len| (len, false))
    }
}
