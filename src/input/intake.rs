//! Bytes on their way in: a supply, and a buffer of what it has given.
//!
//! A decoder is a supply that draws on another intake, so layers stack, and each can say
//! that nothing more has come yet instead of blocking.

use std::time::Duration;

use super::InputError;
use super::buffer::Buffer;

/// How long a read may wait for its first byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Patience {
    For(Duration),
    Endless,
}

impl Patience {
    pub(super) const NONE: Self = Self::For(Duration::ZERO);
}

/// What is to follow the bytes in hand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flow {
    Open,
    /// Patience ran out.
    Dry,
    Ended,
    /// An error took the place of the rest.
    Broken,
}

impl Flow {
    pub(super) fn is_over(self) -> bool {
        matches!(self, Self::Ended | Self::Broken)
    }
}

pub(super) trait Supply: Send {
    /// Writes to the start of `into`, which has room for a character, and returns how many bytes.
    /// It never returns [`Flow::Broken`], and is not called again after an error or [`Flow::Ended`].
    fn read(&mut self, into: &mut [u8], patience: Patience) -> Result<(usize, Flow), InputError>;
}

/// The least room that a supply is given.
const LEAST_READ_BYTES: usize = 16;

pub(super) struct Intake<'a> {
    /// Dropped as soon as it is spent, which closes its file.
    supply: Option<Box<dyn Supply + 'a>>,
    buffer: Buffer,
    start: usize,
    end: usize,
    flow: Flow,
    failure: Option<InputError>,
}

impl<'a> Intake<'a> {
    pub(super) fn new(supply: impl Supply + 'a) -> Self {
        let supply: Option<Box<dyn Supply>> = Some(Box::new(supply));
        Self {
            supply,
            buffer: Buffer::default(),
            start: 0,
            end: 0,
            flow: Flow::Open,
            failure: None,
        }
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    pub(super) fn flow(&self) -> Flow {
        self.flow
    }

    /// The error that broke the flow, the first time it is asked for.
    pub(super) fn check(&mut self) -> Result<(), InputError> {
        self.failure.take().map_or(Ok(()), Err)
    }

    pub(super) fn consume(&mut self, count: usize) {
        self.start += count;
    }

    /// Reads once, aiming to have `wanted` bytes in hand.
    pub(super) fn read(&mut self, wanted: usize, patience: Patience) {
        let Some(supply) = &mut self.supply else {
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
        let outcome = supply.read(&mut self.buffer[self.end..self.start + wanted], patience);
        self.end += self.record(outcome);
    }

    fn record(&mut self, outcome: Result<(usize, Flow), InputError>) -> usize {
        let count;
        (count, self.flow) = outcome.unwrap_or_else(|error| {
            self.failure = Some(error);
            (0, Flow::Broken)
        });
        if self.flow.is_over() {
            self.supply = None;
        }
        count
    }

    /// Reads until `wanted` bytes are in hand, or no more come.
    pub(super) fn fill(&mut self, wanted: usize, patience: Patience) {
        while self.bytes().len() < wanted && !self.flow.is_over() {
            self.read(wanted, patience);
            if self.flow == Flow::Dry {
                break;
            }
        }
    }

    /// Gives away a buffer that holds the first `len` bytes, and where in it they start. Goes on
    /// with the bytes from `kept_from`, with room for `wanted`. The shorter part is the one copied.
    pub(super) fn split(&mut self, len: usize, kept_from: usize, wanted: usize) -> (Buffer, usize) {
        let kept = &self.buffer[self.start + kept_from..self.end];
        if kept.len() > len {
            let given = Buffer::starting_with(&self.bytes()[..len], len);
            self.consume(kept_from);
            return (given, 0);
        }
        let next = match self.flow.is_over() {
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
    pub(super) fn drain_into(&mut self, into: &mut [u8]) -> Result<usize, InputError> {
        loop {
            let count = match &mut self.supply {
                Some(supply) if self.start == self.end && into.len() >= LEAST_READ_BYTES => {
                    let outcome = supply.read(into, Patience::Endless);
                    self.record(outcome)
                }
                _ => {
                    self.fill(1, Patience::Endless);
                    let count = into.len().min(self.bytes().len());
                    into[..count].copy_from_slice(&self.bytes()[..count]);
                    self.consume(count);
                    count
                }
            };
            if count > 0 {
                return Ok(count);
            } else if self.flow.is_over() {
                return self.check().map(|()| 0);
            }
        }
    }
}
