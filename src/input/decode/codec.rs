//! A decoder as a reader.

use crate::input::InputError;
use crate::input::read_buffer::{ReadBuffer, ReadState, Reader, Timeout};

const INPUT_BYTES: usize = 128 << 10;

/// What one call achieved. What it wrote is good even if it then failed.
#[derive(Default)]
pub(super) struct Step {
    pub read: usize,
    pub written: usize,
    pub failure: Option<InputError>,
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
            let Step {
                read,
                written,
                failure,
            } = self
                .codec
                .step(self.input.bytes(), into, state == ReadState::Ended);
            self.input.consume(read);
            self.failure = failure;
            if written > 0 {
                return Ok((written, ReadState::Open));
            } else if read > 0 || self.failure.is_some() {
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
