//! Decoding frames in order, and the places at which that can also start.
//!
//! A *unit* is a part that can be decoded without what went before: a frame, or a block of xz or
//! bzip2. Each step stops at the end of a unit, so that another decoder's work on the next one can
//! take its place. The bytes written before an error do not depend on how the input or the output
//! was divided among the steps.

use memchr::memmem;
use zstd::zstd_safe::{self, DCtx, DParameter, InBuffer, OutBuffer};

use super::bzip2::{self, Bzip2};
use super::lz4::Lz4;
use super::xz::{self, Xz};
use super::{Format, Inflater, Signature, WINDOW_BITS};
use crate::input::InputError;
use crate::input::codec::{Block, End, Step};

/// What a decoder must know to begin at a unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Start {
    Frame,
    XzBlock(xz::StreamHeader),
    /// So many bits of the first byte belong to the block before.
    Bzip2Block(u8),
}

enum Decoder {
    Gzip(Inflater),
    Zstd(DCtx<'static>),
    Xz(Box<Xz>),
    Bzip2(Bzip2),
    Lz4(Box<Lz4>),
    Lzma(Box<liblzma::stream::Stream>),
}

impl Decoder {
    /// `None` if there is no memory for it.
    fn new(format: Format) -> Option<Self> {
        Some(match format {
            Format::Gzip => Self::Gzip(Inflater::gzip()),
            Format::Zstd => {
                let mut context = DCtx::try_create()?;
                context
                    .set_parameter(DParameter::WindowLogMax(WINDOW_BITS))
                    .ok()?;
                Self::Zstd(context)
            }
            Format::Xz => Self::Xz(Box::default()),
            Format::Bzip2 => Self::Bzip2(Bzip2::default()),
            Format::Lz4 => Self::Lz4(Box::default()),
            Format::Lzma => {
                let stream = liblzma::stream::Stream::new_lzma_decoder(1 << WINDOW_BITS);
                Self::Lzma(Box::new(stream.ok()?))
            }
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    BetweenFrames,
    /// So much is left of a skippable frame.
    Skipping(u64),
    InFrame,
}

pub(super) struct Decompressor {
    /// That of the latest frame.
    format: Format,
    decoder: Option<Decoder>,
    state: State,
    has_ended_a_unit: bool,
}

impl Decompressor {
    pub(super) fn new(format: Format, start: Start) -> Self {
        let decoder = match start {
            Start::Frame => None,
            Start::XzBlock(header) => Some(Decoder::Xz(Box::new(Xz::at_block(header)))),
            Start::Bzip2Block(bit) => Some(Decoder::Bzip2(Bzip2::at_block(bit))),
        };
        let state = match start {
            Start::Frame => State::BetweenFrames,
            Start::XzBlock(_) | Start::Bzip2Block(_) => State::InFrame,
        };
        Self {
            format,
            decoder,
            state,
            has_ended_a_unit: false,
        }
    }

    pub(super) fn format(&self) -> Format {
        self.format
    }

    /// Decodes what it can. Doing nothing asks for more input, or, if this was the `last`, says
    /// that all is well.
    pub(super) fn step(&mut self, input: &[u8], output: &mut [u8], last: bool) -> Step {
        if self.state == State::BetweenFrames
            && let Some(step) = self.start_frame(input, last)
        {
            return step;
        }
        let step = match (self.state, &mut self.decoder) {
            (State::Skipping(left), _) => {
                let read = left.min(input.len() as u64);
                self.state = State::Skipping(left - read);
                let end = (read == left).then_some(End::Frame);
                Step {
                    end,
                    ..Step::reading(read as usize)
                }
            }
            (_, Some(Decoder::Gzip(inflater))) => inflater.step(input, output, last),
            (_, Some(Decoder::Zstd(context))) => step_zstd(context, input, output),
            (_, Some(Decoder::Xz(decoder))) => decoder.step(input, output),
            (_, Some(Decoder::Bzip2(decoder))) => decoder.step(input, output, last),
            (_, Some(Decoder::Lz4(decoder))) => decoder.step(input, output, last),
            (_, Some(Decoder::Lzma(stream))) => xz::process(Format::Lzma, stream, input, output),
            (_, None) => unreachable!("a frame has its decoder"),
        };
        debug_assert!(step.read <= input.len() && step.written <= output.len());
        self.has_ended_a_unit |= step.end.is_some();
        if step.end == Some(End::Frame) {
            self.state = State::BetweenFrames;
        }
        if step.is_idle() && last {
            return Step::failing(InputError::cut_off(self.format.name()));
        }
        step
    }

    /// Returns the step to report if no frame has started.
    fn start_frame(&mut self, input: &[u8], last: bool) -> Option<Step> {
        let signature = Signature::of(input);
        // Tapes and block devices pad compressed data with zeros.
        let padding = input.iter().take_while(|&&byte| byte == 0).count();
        let failure = match signature {
            Signature::Frame(format) => return self.enter(format).err().map(Step::failing),
            Signature::Skippable(len) => {
                self.state = State::Skipping(len);
                return None;
            }
            _ if padding > 0 => {
                return Some(Step {
                    end: Some(End::Frame),
                    ..Step::reading(padding)
                });
            }
            Signature::Unfinished if input.is_empty() || !last => return Some(Step::default()),
            Signature::Unfinished => InputError::cut_off(self.format.name()),
            Signature::Absent => self.format.damaged("other bytes follow its end"),
        };
        Some(Step::failing(failure))
    }

    fn enter(&mut self, format: Format) -> Result<(), InputError> {
        let is_reusable = matches!(
            (format, &self.decoder),
            (Format::Gzip, Some(Decoder::Gzip(_))) | (Format::Zstd, Some(Decoder::Zstd(_)))
        );
        if !is_reusable {
            self.decoder = Some(Decoder::new(format).ok_or_else(InputError::out_of_memory)?);
        }
        self.format = format;
        self.state = State::InFrame;
        Ok(())
    }

    /// Present if the decoder is between two units.
    pub(super) fn next_start(&self) -> Option<Start> {
        match (self.state, &self.decoder) {
            (State::BetweenFrames, _) => Some(Start::Frame),
            (State::InFrame, Some(Decoder::Xz(xz))) => xz.next_block().map(Start::XzBlock),
            (State::InFrame, Some(Decoder::Bzip2(it))) => it.next_block().map(Start::Bzip2Block),
            _ => None,
        }
    }

    /// Goes on as if it had decoded the block that comes next.
    pub(super) fn skip(&mut self, block: Block) {
        debug_assert!(self.next_start().is_some_and(|start| start != Start::Frame));
        match &mut self.decoder {
            Some(Decoder::Xz(decoder)) => decoder.end_block(block),
            Some(Decoder::Bzip2(decoder)) => decoder.end_block(block),
            _ => {}
        }
    }

    /// Whether it is worth looking ahead for more units. Most files have only one.
    pub(super) fn expects_many_units(&self) -> bool {
        match &self.decoder {
            Some(Decoder::Bzip2(_)) => true,
            Some(Decoder::Xz(decoder)) if decoder.states_sizes() => true,
            Some(Decoder::Lzma(_)) | None => false,
            Some(_) => self.has_ended_a_unit,
        }
    }

    /// The first place in `bytes` that looks like the start of a unit. It may not be one.
    pub(super) fn find_start(&self, bytes: &[u8]) -> Option<(usize, Start)> {
        let magic: &[u8] = match self.decoder.as_ref()? {
            Decoder::Xz(decoder) => {
                return Some((xz::find_block(bytes)?, Start::XzBlock(decoder.header())));
            }
            Decoder::Bzip2(_) => {
                let bit = bzip2::find_block(bytes)?;
                return Some((bit / 8, Start::Bzip2Block((bit % 8) as u8)));
            }
            Decoder::Gzip(_) => b"\x1F\x8B\x08",
            Decoder::Zstd(_) => b"\x28\xB5\x2F\xFD",
            Decoder::Lz4(_) => b"\x04\x22\x4D\x18",
            Decoder::Lzma(_) => return None,
        };
        // Three bytes turn up by chance every 16 MiB, so gzip's flags must be usual ones too.
        let is_likely = |&at: &usize| {
            self.format != Format::Gzip
                || matches!(bytes[at..], [_, _, _, 0..0x20, _, _, _, _, 0 | 2 | 4, ..])
        };
        Some((
            memmem::find_iter(bytes, magic).find(is_likely)?,
            Start::Frame,
        ))
    }
}

/// zstd forgets what it wrote in a call that fails. So it is first emptied without being fed,
/// and then fed without room to write.
fn step_zstd(context: &mut DCtx, input: &[u8], output: &mut [u8]) -> Step {
    let (mut input, mut output) = (InBuffer::around(input), OutBuffer::around(output));
    let mut outcome = context.decompress_stream(&mut output, &mut InBuffer::around(&[]));
    if output.pos() == 0 && outcome.is_ok_and(|wanted| wanted > 0) {
        outcome = context.decompress_stream(&mut OutBuffer::around(&mut [0u8; 0][..]), &mut input);
    }
    let failure = outcome
        .err()
        .map(|code| match zstd_safe::get_error_name(code) {
            name if name.contains("too much memory") => Format::Zstd.window_too_large(),
            name if name.contains("not enough memory") => InputError::out_of_memory(),
            name if name.contains("Dictionary") => InputError::NeedsDictionary("zstd"),
            name if name.contains("corruption") => InputError::InvalidBlock("zstd"),
            name => Format::Zstd.damaged(&name.to_lowercase()),
        });
    Step {
        read: input.pos(),
        written: output.pos(),
        end: (outcome == Ok(0)).then_some(End::Frame),
        failure,
    }
}
