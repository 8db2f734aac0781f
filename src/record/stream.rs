//! Chunks of whatever is read rather than mapped: small files, pipes and decoded data.

use std::time::Duration;

use super::chunk::Storage;
use super::cutter::Cutter;
use super::{Chunk, ReadError, Window};
use crate::input::{GREP_BUFFER_BYTES, InputError, ReadBuffer, ReadState, Timeout};
use crate::text::MAX_CHAR_BYTES;

/// Small enough to be still in the core's cache when it is searched.
pub(super) const STREAM_CHUNK_BYTES: usize = 5 * GREP_BUFFER_BYTES;

/// The longest line, with the context before it, that is held in memory.
const MOST_HELD_BYTES: usize = 2 << 30;

/// Cutting at a pause in the input copies the history, or parses an unfinished record again. So a
/// pause only counts once it has lasted a millisecond for each so many bytes of that work.
const REDONE_BYTES_PER_MILLISECOND: usize = 256 << 10;

pub(super) struct Stream<'a> {
    input: ReadBuffer<'a>,
    cutter: Cutter<'a>,
    /// How many of the buffered bytes belong to earlier chunks.
    history: usize,
}

impl<'a> Stream<'a> {
    pub(super) fn new(input: ReadBuffer<'a>, cutter: Cutter<'a>) -> Self {
        Self {
            input,
            cutter,
            history: 0,
        }
    }

    pub(super) fn is_exhausted(&self) -> bool {
        let has_ended = self.input.state() == ReadState::Ended;
        let is_drained = has_ended && self.input.bytes().len() == self.history;
        is_drained || self.cutter.position >= self.cutter.range_end
    }

    pub(super) fn next(&mut self, chunk_bytes: usize) -> Result<Option<Chunk>, ReadError> {
        let goal = chunk_bytes.min(STREAM_CHUNK_BYTES).max(self.history);
        let goal = self.cutter.goal(goal);
        let room = goal + self.cutter.overlap() + 1;
        while !self.is_exhausted() {
            let (text, state) = (self.input.bytes(), self.input.state());
            let pending = &text[self.history..];
            self.cutter
                .nul_detector
                .observe(self.cutter.position, pending);
            if let Some((window, len)) = self.cutter.cut(text, self.history, goal, state)? {
                if !self.cutter.is_before_range(&window) {
                    return Ok(Some(self.take_chunk(window, len, room)));
                }
                self.input.consume(len);
                continue;
            }
            if state.is_over() {
                self.input.check()?;
                break;
            }
            if text.len() > MOST_HELD_BYTES + self.cutter.overlap() {
                return Err(InputError::LineTooLong(MOST_HELD_BYTES).into());
            }
            let wanted = if pending.len() < room {
                room
            } else {
                pending.len() + goal.min(STREAM_CHUNK_BYTES)
            };
            let timeout = if state == ReadState::WouldBlock || pending.is_empty() {
                Timeout::Never
            } else {
                let redone = self.history + self.cutter.bytes_to_reparse();
                let pause = (redone / REDONE_BYTES_PER_MILLISECOND) as u64;
                Timeout::After(Duration::from_millis(pause))
            };
            self.input.read(self.history + wanted, timeout);
        }
        Ok(None)
    }

    /// Gives away the first `len` buffered bytes, and keeps what the next chunk must show of them.
    fn take_chunk(&mut self, window: Window, len: usize, room: usize) -> Chunk {
        let (text, end) = (self.input.bytes(), window.own.end);
        let kept_from = if window.cut {
            end.saturating_sub(MAX_CHAR_BYTES)
        } else if self.input.state() == ReadState::Ended && end == text.len() {
            end
        } else {
            self.cutter.history_start(&text[..end])
        };
        self.history = end - kept_from;
        let (buffer, start) = self.input.split(len, kept_from, self.history + room);
        let parser = self.cutter.parser.clone();
        Chunk::new(window, Storage::Read(buffer), start..start + len, parser)
    }
}
