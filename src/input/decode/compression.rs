//! gzip, zstd, xz and bzip2: any number of frames, each known by its signature.

use std::io;

use liblzma::stream as xz;
use zstd::zstd_safe::{self, DCtx, DParameter, InBuffer, OutBuffer};

use super::codec::{Codec, Step};
use crate::input::InputError;

/// The most that `zstd --long` and `xz` can be told to use.
const WINDOW_BITS: u32 = 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Format {
    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        }
    }

    fn damaged(self, cause: &str) -> InputError {
        InputError::Damaged {
            format: self.name(),
            cause: cause.to_lowercase(),
        }
    }

    fn window_too_large(self) -> InputError {
        InputError::WindowTooLarge {
            format: self.name(),
            limit: 1 << WINDOW_BITS,
        }
    }
}

/// The least and the greatest value of each byte. They reach past the magic numbers to
/// something that text does not have.
const SIGNATURES: [(Format, &[u8], &[u8]); 6] = [
    (Format::Gzip, b"\x1F\x8B\x08\x00", b"\x1F\x8B\x08\x1F"),
    (Format::Zstd, b"\x28\xB5\x2F\xFD", b"\x28\xB5\x2F\xFD"),
    // The first block is marked as randomised.
    (
        Format::Bzip2,
        b"BZh11AY&SY\0\0\0\0\x80",
        b"BZh91AY&SY\xFF\xFF\xFF\xFF\x86",
    ),
    (Format::Xz, b"\xFD7zXZ\0", b"\xFD7zXZ\0"),
    (
        Format::Bzip2,
        b"BZh11AY&SY\0\0\0\0\0",
        b"BZh91AY&SY\xFF\xFF\xFF\xFF\x06",
    ),
    (
        Format::Bzip2,
        b"BZh1\x17\x72\x45\x38\x50\x90",
        b"BZh9\x17\x72\x45\x38\x50\x90",
    ),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Signature {
    Of(Format),
    /// There are too few bytes to tell.
    Unfinished,
    Absent,
}

impl Signature {
    pub(super) fn of(head: &[u8]) -> Self {
        if let [0x50..=0x5F, rest @ ..] = head
            && b"\x2A\x4D\x18".starts_with(&rest[..rest.len().min(3)])
        {
            // A skippable frame, unless text goes on where its length and content would be.
            let is_text = |&byte: &u8| byte >= b' ' || byte.is_ascii_whitespace();
            return match head.get(4..head.len().min(16)) {
                Some(rest) if !rest.iter().all(is_text) => Self::Of(Format::Zstd),
                _ if head.len() < 16 => Self::Unfinished,
                _ => Self::Absent,
            };
        }
        let fits = |least: &[u8], greatest: &[u8]| {
            head.iter()
                .zip(least.iter().zip(greatest))
                .all(|(byte, (least, greatest))| (least..=greatest).contains(&byte))
        };
        match SIGNATURES
            .iter()
            .find(|(_, least, greatest)| fits(least, greatest))
        {
            Some((format, least, _)) if head.len() >= least.len() => Self::Of(*format),
            Some(_) => Self::Unfinished,
            None => Self::Absent,
        }
    }
}

enum Frame {
    Gzip(flate2::Decompress),
    Zstd(DCtx<'static>),
    Xz(xz::Stream),
    Bzip2(bzip2::Decompress),
}

fn out_of_memory() -> InputError {
    io::Error::from_raw_os_error(libc::ENOMEM).into()
}

impl Frame {
    fn new(format: Format) -> Option<Self> {
        Some(match format {
            Format::Gzip => Self::Gzip(flate2::Decompress::new_gzip(15)),
            Format::Zstd => {
                let mut context = DCtx::try_create()?;
                context
                    .set_parameter(DParameter::WindowLogMax(WINDOW_BITS))
                    .ok()?;
                Self::Zstd(context)
            }
            Format::Xz => Self::Xz(xz::Stream::new_stream_decoder(1 << WINDOW_BITS, 0).ok()?),
            Format::Bzip2 => Self::Bzip2(bzip2::Decompress::new(false)),
        })
    }

    /// Returns the bytes read and written, and whether the frame has ended.
    fn decode(
        &mut self,
        input: &[u8],
        output: &mut [u8],
    ) -> (usize, usize, Result<bool, InputError>) {
        let before = self.totals();
        let ended = match self {
            Self::Zstd(context) => return decode_zstd(context, input, output),
            Self::Gzip(gzip) => match gzip.decompress(input, output, flate2::FlushDecompress::None)
            {
                Ok(status) => Ok(status == flate2::Status::StreamEnd),
                Err(error) => Err(Format::Gzip.damaged(error.message().unwrap_or("invalid block"))),
            },
            Self::Xz(stream) => match stream.process(input, output, xz::Action::Run) {
                Ok(status) => Ok(status == xz::Status::StreamEnd),
                Err(xz::Error::MemLimit) => Err(Format::Xz.window_too_large()),
                Err(xz::Error::Mem) => Err(out_of_memory()),
                Err(error) => Err(Format::Xz.damaged(&error.to_string())),
            },
            Self::Bzip2(stream) => match stream.decompress(input, output) {
                Ok(bzip2::Status::MemNeeded) => Err(out_of_memory()),
                Ok(status) => Ok(status == bzip2::Status::StreamEnd),
                Err(_) => Err(Format::Bzip2.damaged("invalid block")),
            },
        };
        let after = self.totals();
        (
            (after.0 - before.0) as usize,
            (after.1 - before.1) as usize,
            ended,
        )
    }

    fn totals(&self) -> (u64, u64) {
        match self {
            Self::Gzip(gzip) => (gzip.total_in(), gzip.total_out()),
            Self::Xz(stream) => (stream.total_in(), stream.total_out()),
            Self::Bzip2(stream) => (stream.total_in(), stream.total_out()),
            Self::Zstd(_) => (0, 0),
        }
    }
}

/// zstd forgets what it wrote in a call that fails. So it is first emptied without being fed,
/// and then fed without room to write.
fn decode_zstd(
    context: &mut DCtx,
    input: &[u8],
    output: &mut [u8],
) -> (usize, usize, Result<bool, InputError>) {
    let (mut input, mut output) = (InBuffer::around(input), OutBuffer::around(output));
    let mut outcome = context.decompress_stream(&mut output, &mut InBuffer::around(&[]));
    if output.pos() == 0 && outcome.is_ok_and(|wanted| wanted > 0) {
        outcome = context.decompress_stream(&mut OutBuffer::around(&mut [0u8; 0][..]), &mut input);
    }
    let ended =
        outcome
            .map(|wanted| wanted == 0)
            .map_err(|code| match zstd_safe::get_error_name(code) {
                name if name.contains("too much memory") => Format::Zstd.window_too_large(),
                name if name.contains("not enough memory") => out_of_memory(),
                name if name.contains("Dictionary") => InputError::NeedsDictionary("zstd"),
                name => Format::Zstd.damaged(name),
            });
    (input.pos(), output.pos(), ended)
}

pub(super) struct Decompressor {
    /// That of the latest frame.
    format: Format,
    frame: Option<Frame>,
    between_frames: bool,
}

impl Decompressor {
    pub(super) fn new(format: Format) -> Self {
        Self {
            format,
            frame: None,
            between_frames: true,
        }
    }

    /// False if that takes more input.
    fn start_frame(&mut self, input: &[u8], last: bool) -> Result<bool, InputError> {
        self.format = match Signature::of(input) {
            Signature::Of(format) => format,
            Signature::Unfinished if input.is_empty() || !last => return Ok(false),
            Signature::Unfinished => return Err(self.format.damaged(CUT_OFF)),
            Signature::Absent => return Err(self.format.damaged("other bytes follow its end")),
        };
        if !matches!(
            (self.format, &self.frame),
            (Format::Zstd, Some(Frame::Zstd(_)))
        ) {
            self.frame = Some(Frame::new(self.format).ok_or_else(out_of_memory)?);
        }
        self.between_frames = false;
        Ok(true)
    }
}

const CUT_OFF: &str = "unexpected end of file";

impl Codec for Decompressor {
    fn step(&mut self, input: &[u8], output: &mut [u8], last: bool) -> Step {
        if self.between_frames {
            // Tapes and block devices pad compressed data with zeros.
            let padding = input.iter().take_while(|&&byte| byte == 0).count();
            if padding > 0 {
                return Step {
                    read: padding,
                    ..Step::default()
                };
            }
            match self.start_frame(input, last) {
                Ok(true) => {}
                outcome => {
                    return Step {
                        failure: outcome.err(),
                        ..Step::default()
                    };
                }
            }
        }
        let Some(frame) = &mut self.frame else {
            return Step::default();
        };
        let (read, written, ended) = frame.decode(input, output);
        self.between_frames = matches!(ended, Ok(true));
        match ended {
            Ok(true) if read + written == 0 => self.step(input, output, last),
            Ok(false) if read + written == 0 && last => Step {
                read,
                written,
                failure: Some(self.format.damaged(CUT_OFF)),
            },
            _ => Step {
                read,
                written,
                failure: ended.err(),
            },
        }
    }
}
