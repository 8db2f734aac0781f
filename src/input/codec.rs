//! Decoders that work in steps, from one slice to another, and a reader that drives one.

use super::InputError;
use super::read_buffer::{ReadBuffer, ReadState, Reader, Timeout};

/// How much a decoder reads at a time.
pub(super) const INPUT_BYTES: usize = 128 << 10;

/// What one call achieved. What it wrote is good even if it then failed.
#[derive(Default)]
pub(super) struct Step {
    pub read: usize,
    pub written: usize,
    /// What it has read and written to the end, with a right checksum.
    pub end: Option<End>,
    pub failure: Option<InputError>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "decompress"), expect(dead_code))]
pub(super) enum End {
    Frame,
    Block(Block),
}

/// What a frame must remember of each of its blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "decompress"), expect(dead_code))]
pub(super) enum Block {
    Xz { unpadded: u64, uncompressed: u64 },
    Bzip2 { crc: u32, next_bit: u8 },
}

impl Step {
    /// Copies as much as fits.
    pub(super) fn copy(input: &[u8], output: &mut [u8]) -> Self {
        let count = input.len().min(output.len());
        output[..count].copy_from_slice(&input[..count]);
        Self {
            read: count,
            written: count,
            ..Self::default()
        }
    }

    pub(super) fn is_idle(&self) -> bool {
        self.read == 0 && self.written == 0 && self.end.is_none() && self.failure.is_none()
    }
}

#[cfg(feature = "decompress")]
impl Step {
    pub(super) fn reading(read: usize) -> Self {
        Self {
            read,
            ..Self::default()
        }
    }

    pub(super) fn failing(error: InputError) -> Self {
        Self {
            failure: Some(error),
            ..Self::default()
        }
    }
}

pub(super) trait Codec: Send {
    /// Decodes what it can. Doing nothing asks for more input, or if this was the `last`, says that
    /// all is well.
    fn step(&mut self, input: &[u8], output: &mut [u8], last: bool) -> Step;
}

struct Decoder<'a, C> {
    codec: C,
    input: ReadBuffer<'a>,
    failure: Option<InputError>,
}

pub(super) fn apply<'a>(codec: impl Codec + 'a, input: ReadBuffer<'a>) -> ReadBuffer<'a> {
    ReadBuffer::new(Decoder {
        codec,
        input,
        failure: None,
    })
}

impl<C: Codec> Reader for Decoder<'_, C> {
    fn read(
        &mut self,
        into: &mut [u8],
        timeout: Timeout,
    ) -> Result<(usize, ReadState), InputError> {
        loop {
            if let Some(failure) = self.failure.take() {
                return Err(failure);
            }
            let state = self.input.state();
            let step = self
                .codec
                .step(self.input.bytes(), into, state == ReadState::Ended);
            let is_idle = step.is_idle();
            self.input.consume(step.read);
            self.failure = step.failure;
            if step.written > 0 {
                return Ok((step.written, ReadState::Open));
            } else if !is_idle {
                continue;
            } else if state.is_over() {
                return self.input.check().map(|()| (0, ReadState::Ended));
            }
            self.input.read(INPUT_BYTES, timeout);
            if self.input.state() == ReadState::WouldBlock {
                return Ok((0, ReadState::WouldBlock));
            }
        }
    }
}
