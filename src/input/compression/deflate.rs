//! DEFLATE, alone as in zip or wrapped as gzip.
//!
//! `sirocco` decodes streams. libdeflate is faster but needs a whole frame and its length, which
//! the frames of BGZF state in their headers. Whatever libdeflate refuses goes to `sirocco`, which
//! alone reports errors.

use std::ops::Range;

use sirocco::inflate::{Decoder, Error, Progress};

use crate::input::codec::{End, Step};
use crate::input::fields::{le16, le32};
use crate::input::{Buffer, InputError};

/// The last 32 KiB of output, and room for more.
const WINDOW_BYTES: usize = 256 << 10;
/// The window slides when it has less room than this.
const LEAST_ROOM_BYTES: usize = 64 << 10;

const BGZF_HEADER_BYTES: usize = 18;
const GZIP_TRAILER_BYTES: usize = 8;

pub(in crate::input) struct Inflater {
    /// What messages call the data.
    format: &'static str,
    decoder: Box<Decoder>,
    window: Buffer,
    /// How much of the window the current frame has written.
    filled: usize,
    is_at_gzip_header: bool,
    bgzf: Option<libdeflater::Decompressor>,
    /// The part of a BGZF frame, in the window, that the caller had no room for.
    left_over: Range<usize>,
}

impl Inflater {
    pub(super) fn gzip() -> Self {
        Self::new("gzip", sirocco::Format::Gzip)
    }

    pub(in crate::input) fn zip() -> Self {
        Self::new("zip", sirocco::Format::Deflate)
    }

    fn new(format: &'static str, wrapper: sirocco::Format) -> Self {
        Self {
            format,
            decoder: Box::new(Decoder::new(wrapper)),
            window: Buffer::at_least(WINDOW_BYTES),
            filled: 0,
            is_at_gzip_header: wrapper == sirocco::Format::Gzip,
            bgzf: None,
            left_over: 0..0,
        }
    }

    /// After the end of one frame, the next step starts another.
    pub(in crate::input) fn step(&mut self, input: &[u8], output: &mut [u8], last: bool) -> Step {
        if !self.left_over.is_empty() {
            return self.copy_left_over(output);
        }
        if self.is_at_gzip_header
            && let Some(len) = bgzf_len(input)
        {
            match input.get(..len) {
                None if !last => return Step::default(),
                None => {}
                Some(frame) => {
                    if let Some(step) = self.decode_bgzf(frame, output) {
                        return step;
                    }
                }
            }
        }
        self.decode_stream(input, output)
    }

    fn decode_bgzf(&mut self, frame: &[u8], output: &mut [u8]) -> Option<Step> {
        let trailer = frame.len().checked_sub(GZIP_TRAILER_BYTES)?;
        let body = frame.get(BGZF_HEADER_BYTES..trailer)?;
        let (crc, len) = (le32(frame, trailer)?, le32(frame, trailer + 4)? as usize);
        let fits = len <= output.len();
        let text = if fits {
            &mut output[..len]
        } else {
            self.window.get_mut(..len)?
        };
        let decoder = self.bgzf.get_or_insert_with(libdeflater::Decompressor::new);
        if decoder.deflate_decompress(body, text) != Ok(len) || libdeflater::crc32(text) != crc {
            return None;
        }
        let step = if fits {
            Step {
                written: len,
                end: Some(End::Frame),
                ..Step::default()
            }
        } else {
            self.left_over = 0..len;
            self.copy_left_over(output)
        };
        Some(Step {
            read: frame.len(),
            ..step
        })
    }

    fn copy_left_over(&mut self, output: &mut [u8]) -> Step {
        let written = Step::copy(&self.window[self.left_over.clone()], output).written;
        self.left_over.start += written;
        let end = self.left_over.is_empty().then_some(End::Frame);
        Step {
            written,
            end,
            ..Step::default()
        }
    }

    fn decode_stream(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        let window = &mut self.window[..WINDOW_BYTES];
        if WINDOW_BYTES - self.filled < LEAST_ROOM_BYTES {
            self.filled -= self.decoder.make_room(window);
        }
        let window = &mut window[..WINDOW_BYTES.min(self.filled + output.len())];
        let before = (*self.decoder).clone();
        let mut step = match self.decoder.decompress(input, window, false) {
            Ok(Progress {
                consumed,
                output,
                done,
                ..
            }) => Step {
                read: consumed,
                written: output.len(),
                end: done.then_some(End::Frame),
                failure: None,
            },
            Err(error) => {
                let cause = match error {
                    Error::ChecksumMismatch => "incorrect checksum",
                    _ => "invalid block",
                };
                let written = salvage(before, input, window);
                Step {
                    written,
                    ..Step::failing(InputError::damaged(self.format, cause))
                }
            }
        };
        step.written = Step::copy(&window[self.filled..][..step.written], output).written;
        self.filled = if step.end.is_some() {
            0
        } else {
            self.filled + step.written
        };
        self.is_at_gzip_header =
            step.end.is_some() && self.decoder.format() == sirocco::Format::Gzip;
        step
    }
}

/// A call that fails does not say what it wrote. This repeats it a byte at a time, and returns the
/// length of the output up to the bad byte.
fn salvage(mut decoder: Decoder, input: &[u8], window: &mut [u8]) -> usize {
    let pieces = [&input[..0]].into_iter().chain(input.chunks(1));
    let lengths = pieces.map_while(|piece| {
        let progress = decoder.decompress(piece, window, false).ok()?;
        Some(progress.output.len())
    });
    lengths.sum()
}

/// The length of the frame, if its header is that of BGZF.
fn bgzf_len(input: &[u8]) -> Option<usize> {
    let is_bgzf = input.starts_with(b"\x1F\x8B\x08\x04") && input.get(10..16)? == b"\x06\0BC\x02\0";
    Some(usize::from(le16(input, 16).filter(|_| is_bgzf)?) + 1)
}
