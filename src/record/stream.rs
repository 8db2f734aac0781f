//! Chunks of whatever is read rather than mapped: small files, pipes and decoded data.

use std::time::Duration;

use super::Chunk;
use super::chunk::Storage;
use super::cutter::Cutter;
use crate::input::{GREP_BUFFER_BYTES, InputError, ReadBuffer, ReadState, Timeout};
use crate::text::MAX_CHAR_BYTES;

/// Small enough to be still in the core's cache when it is searched, with some room left in a pooled buffer.
pub(super) const STREAM_CHUNK_BYTES: usize = 5 * GREP_BUFFER_BYTES;

/// The longest line, with the context before it, that is held in memory.
const MOST_HELD_BYTES: usize = 2 << 30;

/// Each chunk copies the history, so a long one earns a pause in the input a millisecond for this many bytes.
const HISTORY_BYTES_PER_MILLISECOND: usize = 256 << 10;

pub(super) struct Stream<'a> {
    input: ReadBuffer<'a>,
    cutter: Cutter,
    /// How many of the bytes in hand belong to earlier chunks.
    history: usize,
}

impl<'a> Stream<'a> {
    pub(super) fn new(input: ReadBuffer<'a>, cutter: Cutter) -> Self {
        Self {
            input,
            cutter,
            history: 0,
        }
    }

    pub(super) fn is_exhausted(&self) -> bool {
        let drained =
            self.input.state() == ReadState::Ended && self.input.bytes().len() == self.history;
        drained || self.cutter.position >= self.cutter.limit
    }

    pub(super) fn next(&mut self) -> Result<Option<Chunk>, InputError> {
        let goal = self.cutter.goal(
            self.cutter
                .layout
                .chunk_bytes
                .min(STREAM_CHUNK_BYTES)
                .max(self.history),
        );
        let room = goal + self.cutter.reach() + 1;
        let pause = Duration::from_millis((self.history / HISTORY_BYTES_PER_MILLISECOND) as u64);
        while !self.is_exhausted() {
            let (text, state) = (self.input.bytes(), self.input.state());
            self.cutter
                .watch
                .observe(self.cutter.position, &text[self.history..]);
            if let Some((window, len)) = self.cutter.cut(text, self.history, goal, state) {
                let end = window.own.end;
                let kept_from = match () {
                    () if window.cut => end.saturating_sub(MAX_CHAR_BYTES),
                    () if state == ReadState::Ended && end == text.len() => end,
                    () => self
                        .cutter
                        .line_breaks()
                        .start_of_last(self.cutter.layout.history_lines, &text[..end]),
                };
                self.history = end - kept_from;
                let (buffer, start) = self.input.split(len, kept_from, self.history + room);
                return Ok(Some(Chunk::new(
                    window,
                    Storage::Read(buffer),
                    start..start + len,
                )));
            }
            if state.is_over() {
                return self.input.check().map(|()| None);
            }
            let pending = text.len() - self.history;
            if text.len() > MOST_HELD_BYTES + self.cutter.reach() {
                return Err(InputError::LineTooLong(MOST_HELD_BYTES));
            }
            let wanted = if pending < room {
                room
            } else {
                pending + goal.min(STREAM_CHUNK_BYTES)
            };
            let timeout = if state == ReadState::WouldBlock || pending == 0 {
                Timeout::Never
            } else {
                Timeout::After(pause)
            };
            self.input.read(self.history + wanted, timeout);
        }
        Ok(None)
    }
}
