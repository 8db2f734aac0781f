//! Choosing where one chunk ends and the next begins, for maps and streams alike.
//!
//! The cutter is shown the bytes that are in no chunk yet, and takes about a chunk's worth:
//!
//! - Lines end at the last terminator before the goal. A longer line is taken whole, or is cut if
//!   the search allows that. Then the chunks overlap by the matcher's reach.
//! - Raw bytes end exactly at the goal, with the same overlap.
//! - Any other format's [`Parser`] says where its last whole record ends.
//!
//! It runs on one thread at a time, so it reads as little as it can: for lines, one line a chunk.

use std::sync::Arc;

use super::binary::{LineBreaks, NulDetector};
use super::{Nuls, Parser, Place, Projection, RecordError, RecordFormat, Window};
use crate::input::{GREP_BUFFER_BYTES, ReadState};

/// A line that may be cut is not followed further back than this.
const LONG_LINE_BYTES: usize = 16 << 10;

/// The least that a chunk is shortened to. A smaller one could not end where a buffer of GNU grep
/// does, which the binary rule of `--strict` relies on.
pub(crate) const SHORT_CHUNK_BYTES: usize = 2 * GREP_BUFFER_BYTES;

/// How the search wants an input divided.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub format: RecordFormat,
    /// The size to aim for. Tests make it a few bytes.
    pub chunk_bytes: usize,
    /// What ends a line of the input.
    pub terminator: u8,
    /// How far a chunk that ends inside a line, or inside raw bytes, must show the text after it.
    /// `None` keeps lines whole.
    pub overlap: Option<usize>,
    /// How many whole records before its own a chunk must show.
    pub history_records: u64,
    /// In a binary input neither offsets nor empty lines matter, so one NUL may stand for a hole.
    pub skips_holes: bool,
    /// A binary input is to be passed over in silence.
    pub skips_binary: bool,
}

/// How many bytes the next chunk owns, and whether it ends inside a line.
struct Extent {
    len: usize,
    cut: bool,
}

impl Extent {
    fn whole(len: usize) -> Self {
        Self { len, cut: false }
    }
}

pub(super) struct Cutter<'l> {
    pub layout: &'l Layout,
    pub parser: Option<Arc<dyn Parser>>,
    pub nul_detector: NulDetector,
    /// The offset in the input of the next chunk's own bytes.
    pub position: u64,
    /// Parsed records that start before this are outside the byte range, and get chunks of their
    /// own, which are dropped.
    pub range_start: u64,
    /// No chunk starts from here on.
    pub range_end: u64,
    /// The length of the byte-order mark that is next.
    pub bom_len: usize,
    /// So many bytes from `position` are known to end no record, which keeps a giant one linear.
    searched: usize,
}

impl<'l> Cutter<'l> {
    pub(super) fn new(layout: &'l Layout, nul_detector: NulDetector, bom_len: usize) -> Self {
        Self {
            layout,
            parser: None,
            nul_detector,
            position: 0,
            range_start: 0,
            range_end: u64::MAX,
            bom_len,
            searched: 0,
        }
    }

    pub(super) fn line_breaks(&self) -> LineBreaks {
        self.nul_detector.line_breaks(self.layout.terminator)
    }

    pub(super) fn overlap(&self) -> usize {
        self.layout.overlap.unwrap_or(0)
    }

    /// How many bytes the next attempt to cut will read a second time.
    pub(super) fn bytes_to_reparse(&self) -> usize {
        self.parser.as_ref().map_or(0, |_| self.searched)
    }

    /// How much the next chunk should own, if about `bytes`. Overlaps must not outweigh it.
    pub(super) fn goal(&self, bytes: usize) -> usize {
        let goal = bytes.max(self.overlap() / 2).max(self.bom_len + 1);
        let nuls = self.nul_detector.nuls(self.position, u64::MAX);
        if goal < SHORT_CHUNK_BYTES || nuls != Nuls::Watch {
            return goal;
        }
        // A chunk that ends where one of grep's buffers does knows alone which lines grep prints.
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
    ) -> Result<Option<(Window, usize)>, RecordError> {
        let pending = &text[start..];
        let extent = match (self.parser.clone(), &self.layout.format) {
            (Some(parser), _) => self.end_of_records(&*parser, pending, goal, state)?,
            (None, RecordFormat::Bytes) => self.end_of_bytes(pending, goal, state),
            (None, _) => self.end_of_lines(pending, goal, state),
        };
        let Some(Extent { len, cut }) = extent.filter(|extent| extent.len > 0) else {
            return Ok(None);
        };
        debug_assert!(len <= pending.len());
        let end = self.position + len as u64;
        let window = Window {
            offset: self.position - start as u64,
            own: start..start + len,
            cut,
            bom_len: std::mem::take(&mut self.bom_len),
            nuls: self.nul_detector.nuls(self.position, end),
        };
        (self.position, self.searched) = (end, 0);
        let shown_after = if cut { self.overlap() } else { 0 };
        Ok(Some((window, text.len().min(start + len + shown_after))))
    }

    /// Where the context that the next chunk must show starts, in `text` that ends with a record.
    pub(super) fn history_start(&self, text: &[u8]) -> usize {
        let count = self.layout.history_records;
        let Some(parser) = self.parser.as_ref().filter(|_| count > 0) else {
            return self.line_breaks().start_of_last(count, text);
        };
        // Records can only be told apart from the front.
        let mut projection = Projection::new(text, false);
        _ = parser.project(text, 0..text.len(), &mut projection);
        let records = &projection.records;
        let first = records
            .len()
            .saturating_sub(count.try_into().unwrap_or(usize::MAX));
        records.get(first).map_or(text.len(), |it| it.source.start)
    }

    /// Whether the chunk that was cut last lies before the byte range.
    pub(super) fn is_before_range(&self, window: &Window) -> bool {
        window.offset + (window.own.start as u64) < self.range_start
    }

    fn end_of_bytes(&self, pending: &[u8], goal: usize, state: ReadState) -> Option<Extent> {
        let goal = (self.range_end - self.position).min(goal as u64) as usize;
        let held_back = if state.is_over() { 0 } else { self.overlap() };
        let len = goal.min(pending.len().saturating_sub(held_back));
        let cut = len < pending.len() || !state.is_over();
        (len == goal || state != ReadState::Open).then_some(Extent { len, cut })
    }

    fn end_of_lines(&mut self, pending: &[u8], goal: usize, state: ReadState) -> Option<Extent> {
        let has_ended = state == ReadState::Ended;
        if has_ended && pending.len() <= goal {
            return Some(Extent::whole(pending.len()));
        }
        if state == ReadState::Open && pending.len() < goal {
            return None;
        }
        let (breaks, within) = (self.line_breaks(), goal.min(pending.len()));
        let needed = goal + if has_ended { 0 } else { self.overlap() };
        let may_cut = self.layout.overlap.is_some() && pending.len() > needed;
        let floor = if may_cut {
            within.saturating_sub(LONG_LINE_BYTES)
        } else {
            0
        };
        let from = self.searched.max(floor).min(within);
        if let Some(len) = breaks.after_last(&pending[from..within]) {
            return Some(Extent::whole(from + len));
        }
        if may_cut {
            return Some(Extent {
                len: goal,
                cut: true,
            });
        }
        let from = self.searched.max(within);
        self.searched = pending.len();
        let terminated = breaks.after_first(&pending[from..]).map(|len| from + len);
        // A line that an error broke off is not one of the input's lines.
        let unterminated = has_ended.then_some(pending.len());
        terminated.or(unterminated).map(Extent::whole)
    }

    fn end_of_records(
        &mut self,
        parser: &dyn Parser,
        pending: &[u8],
        goal: usize,
        state: ReadState,
    ) -> Result<Option<Extent>, RecordError> {
        let (most_bytes, too_long) = parser.record_limit();
        // No chunk may hold records from both sides of an end of the byte range.
        let range_edge = if self.position < self.range_start {
            self.range_start
        } else {
            self.range_end
        };
        let goal = (range_edge - self.position).min(goal as u64) as usize;
        let has_ended = state == ReadState::Ended;
        if has_ended && pending.len() <= goal {
            return Ok(Some(Extent::whole(pending.len())));
        }
        // A parser starts again from the front, so it is only asked once there is twice as much.
        let worth_parsing = goal.max(2 * self.searched).min(most_bytes + 1);
        if state == ReadState::Open && pending.len() < worth_parsing {
            return Ok(None);
        }
        let len = match parser.whole_records_len(&pending[..goal.min(pending.len())]) {
            0 => parser.first_record_len(&pending[..pending.len().min(most_bytes + 1)]),
            len => Some(len),
        };
        if len.is_none() && pending.len() > most_bytes {
            return Err(RecordError {
                place: Some(Place::after(&[], self.position)),
                cause: too_long.to_owned(),
            });
        }
        self.searched = pending.len();
        Ok(len
            .or(has_ended.then_some(pending.len()))
            .map(Extent::whole))
    }
}
