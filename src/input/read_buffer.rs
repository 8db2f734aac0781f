//! Bytes on their way in: a reader, and a buffer of what it has given.
//!
//! A decoder is a reader that draws on another [`ReadBuffer`], so layers stack. Unlike
//! [`std::io::Read`], each can say that nothing more has come yet instead of blocking, and an error
//! waits behind the bytes that came before it.

use std::time::Duration;

use super::InputError;
use super::buffer::Buffer;

/// How long a read may wait for its first byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Timeout {
    After(Duration),
    Never,
}

impl Timeout {
    pub(crate) const ZERO: Self = Self::After(Duration::ZERO);
}

/// What is to follow the bytes in hand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ReadState {
    Open,
    /// The timeout ran out.
    WouldBlock,
    Ended,
    /// An error took the place of the rest.
    Failed,
}

impl ReadState {
    pub(super) fn ended_if(has_ended: bool) -> Self {
        if has_ended { Self::Ended } else { Self::Open }
    }

    pub(crate) fn is_over(self) -> bool {
        matches!(self, Self::Ended | Self::Failed)
    }
}

pub(crate) trait Reader: Send {
    /// Writes to the start of `into`, which has room for a character, and returns how many bytes.
    /// It never returns [`ReadState::Failed`], and is not called again after an error or
    /// [`ReadState::Ended`].
    fn read(&mut self, into: &mut [u8], timeout: Timeout)
    -> Result<(usize, ReadState), InputError>;
}

/// The least room that a reader is given.
const LEAST_READ_BYTES: usize = 16;

pub(crate) struct ReadBuffer<'a> {
    /// Dropped as soon as it has ended, which closes its file.
    reader: Option<Box<dyn Reader + 'a>>,
    buffer: Buffer,
    start: usize,
    end: usize,
    state: ReadState,
    failure: Option<InputError>,
}

impl<'a> ReadBuffer<'a> {
    pub(crate) fn new(reader: impl Reader + 'a) -> Self {
        let reader: Option<Box<dyn Reader>> = Some(Box::new(reader));
        Self {
            reader,
            buffer: Buffer::default(),
            start: 0,
            end: 0,
            state: ReadState::Open,
            failure: None,
        }
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    pub(crate) fn state(&self) -> ReadState {
        self.state
    }

    /// The error that ended the reading, the first time it is asked for.
    pub(crate) fn check(&mut self) -> Result<(), InputError> {
        self.failure.take().map_or(Ok(()), Err)
    }

    pub(crate) fn consume(&mut self, count: usize) {
        debug_assert!(count <= self.bytes().len());
        self.start += count;
    }

    /// Makes the buffer at least this long, so that reads seldom have to move the bytes in hand.
    #[cfg(feature = "decompress")]
    pub(super) fn reserve(&mut self, len: usize) {
        if len > self.buffer.len() {
            self.buffer.grow(len, self.end);
        }
    }

    /// Reads once, aiming to have `wanted` bytes in hand.
    pub(crate) fn read(&mut self, wanted: usize, timeout: Timeout) {
        let Some(reader) = &mut self.reader else {
            return;
        };
        let wanted = wanted.max(self.end - self.start + LEAST_READ_BYTES);
        if self.start > 0 && self.start + wanted > self.buffer.len() {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        if wanted > self.buffer.len() {
            self.buffer.grow(wanted, self.end);
        }
        let outcome = reader.read(&mut self.buffer[self.end..self.start + wanted], timeout);
        self.end += self.record(outcome);
        debug_assert!(self.end <= self.start + wanted);
    }

    fn record(&mut self, outcome: Result<(usize, ReadState), InputError>) -> usize {
        debug_assert!(!matches!(outcome, Ok((_, ReadState::Failed))));
        let count;
        (count, self.state) = outcome.unwrap_or_else(|error| {
            self.failure = Some(error);
            (0, ReadState::Failed)
        });
        if self.state.is_over() {
            self.reader = None;
        }
        count
    }

    /// Reads until `wanted` bytes are in hand, or no more come.
    pub(crate) fn fill(&mut self, wanted: usize, timeout: Timeout) {
        while self.bytes().len() < wanted && !self.state.is_over() {
            self.read(wanted, timeout);
            if self.state == ReadState::WouldBlock {
                break;
            }
        }
    }

    /// Gives away a buffer that holds the first `len` bytes, and where in it they start. Goes on
    /// with the bytes from `kept_from`, with room for `wanted`. The shorter part is the one copied.
    pub(crate) fn split(&mut self, len: usize, kept_from: usize, wanted: usize) -> (Buffer, usize) {
        debug_assert!(len.max(kept_from) <= self.bytes().len());
        let kept = &self.buffer[self.start + kept_from..self.end];
        if kept.len() > len {
            let given = Buffer::starting_with(&self.bytes()[..len], len);
            self.consume(kept_from);
            return (given, 0);
        }
        let next = match self.state.is_over() {
            true if kept.is_empty() => Buffer::default(),
            true => Buffer::starting_with(kept, 0),
            false => Buffer::starting_with(kept, wanted),
        };
        self.end = kept.len();
        (
            std::mem::replace(&mut self.buffer, next),
            std::mem::take(&mut self.start),
        )
    }

    /// Moves the next bytes to `into`, past the buffer once that is empty. Zero means the end.
    pub(crate) fn drain_into(&mut self, into: &mut [u8]) -> Result<usize, InputError> {
        loop {
            let count = match &mut self.reader {
                Some(reader) if self.start == self.end && into.len() >= LEAST_READ_BYTES => {
                    let outcome = reader.read(into, Timeout::Never);
                    self.record(outcome)
                }
                _ => {
                    self.fill(1, Timeout::Never);
                    let count = into.len().min(self.bytes().len());
                    into[..count].copy_from_slice(&self.bytes()[..count]);
                    self.consume(count);
                    count
                }
            };
            if count > 0 {
                return Ok(count);
            } else if self.state.is_over() {
                return self.check().map(|()| 0);
            }
        }
    }
}
