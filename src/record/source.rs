//! An open input, and the choice between mapping and reading it.

use super::binary::{LineBreaks, NulWatch};
use super::cutter::Cutter;
use super::mapped::Mapped;
use super::stream::{STREAM_CHUNK_BYTES, Stream};
use super::{Chunk, Layout, Nuls, Seams};
use crate::input::{
    Buffer, ByteRange, Input, InputError, InputOptions, OpenInput, ReadBuffer, ReadContext,
    Reading, RegularFile,
};
use crate::text::UTF8_BOM;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Facts {
    /// The length of a regular file that is searched as it is.
    pub size: Option<u64>,
    /// More may be long in coming, so results should not wait in a buffer.
    pub live: bool,
    /// Offsets count decompressed or decoded bytes.
    pub decoded: bool,
}

enum Chunks<'a> {
    Mapped(Mapped),
    Stream(Stream<'a>),
}

pub(crate) struct Source<'a> {
    chunks: Chunks<'a>,
    facts: Facts,
    seekable_stdin: Option<RegularFile>,
}

impl<'a> Source<'a> {
    pub(crate) fn open(
        input: Input<'a>,
        options: &InputOptions,
        layout: Layout,
        context: ReadContext<'_>,
    ) -> Result<Self, InputError> {
        let reading = match layout.seams {
            Seams::Anywhere { .. } => Reading::Bytes,
            _ => Reading::Lines {
                terminator: layout.terminator,
            },
        };
        let OpenInput {
            buffer: input,
            file,
            live,
            layer,
        } = input.open(options, reading, context)?;
        let mut watch = NulWatch::new(options.binary);
        watch.observe(0, input.bytes());
        let mark = if options.hide_mark && input.bytes().starts_with(UTF8_BOM) {
            UTF8_BOM.len()
        } else {
            0
        };
        let cutter = Cutter::new(layout, watch, mark);
        let chunks = match (&file, layer) {
            (Some(file), _) => Self::chunks_of_file(file, input, cutter, options)?,
            (None, Some(layer)) if options.range.is_some() => {
                return Err(InputError::NoRanges(layer));
            }
            (None, _) => Chunks::Stream(Stream::new(input, cutter)),
        };
        let facts = Facts {
            size: file.as_ref().map(|file| file.size),
            live,
            decoded: layer.is_some(),
        };
        Ok(Self {
            chunks,
            facts,
            seekable_stdin: file.filter(|file| file.is_stdin()),
        })
    }

    fn chunks_of_file(
        file: &RegularFile,
        mut input: ReadBuffer<'a>,
        mut cutter: Cutter,
        options: &InputOptions,
    ) -> Result<Chunks<'a>, InputError> {
        let mut end = file.size;
        if let Some(range) = options.range {
            input.check()?;
            if input.bytes().len() as u64 > file.size && file.size == 0 {
                return Err(InputError::NoRanges("of unknown size"));
            }
            end = narrow(&mut cutter, file, range)?;
            input = ReadBuffer::new(file.reader(cutter.position, end));
        }
        let worth_mapping =
            end - cutter.position > STREAM_CHUNK_BYTES.min(cutter.layout.chunk_bytes) as u64;
        let is_binary = cutter.watch.nuls(0, u64::MAX) == Nuls::Binary;
        if worth_mapping
            && is_binary
            && cutter.layout.skips_holes
            && options.range.is_none()
            && let Some(reader) = file.reader_without_holes()
        {
            return Ok(Chunks::Stream(Stream::new(ReadBuffer::new(reader), cutter)));
        }
        if worth_mapping && !options.never_map {
            match Mapped::new(file, cutter, end) {
                Ok(mapped) => {
                    file.leave_at(end);
                    return Ok(Chunks::Mapped(mapped));
                }
                Err(unused) => cutter = unused,
            }
        }
        Ok(Chunks::Stream(Stream::new(input, cutter)))
    }

    pub(crate) fn next(&mut self) -> Result<Option<Chunk>, InputError> {
        match &mut self.chunks {
            Chunks::Mapped(mapped) => mapped.next(),
            Chunks::Stream(stream) => stream.next(),
        }
    }

    /// Whether it is known to have no more chunks.
    pub(crate) fn is_exhausted(&self) -> bool {
        match &self.chunks {
            Chunks::Mapped(mapped) => mapped.is_exhausted(),
            Chunks::Stream(stream) => stream.is_exhausted(),
        }
    }

    pub(crate) fn facts(&self) -> Facts {
        self.facts
    }

    /// Puts a seekable standard input at this offset, for whoever reads it next.
    pub(crate) fn leave_at(&mut self, offset: u64) {
        if let Some(file) = &self.seekable_stdin {
            file.leave_at(offset);
        }
    }
}

/// Confines the cutter to what starts in `range`, and returns how far the file must be read for that.
fn narrow(cutter: &mut Cutter, file: &RegularFile, range: ByteRange) -> Result<u64, InputError> {
    let end = range.end.min(file.size);
    let start = range.start.min(end);
    if start > 0 {
        cutter.mark = 0;
    }
    if let Seams::Anywhere { reach } = cutter.layout.seams {
        (cutter.position, cutter.limit) = (start, end);
        return Ok(file.size.min(end + reach as u64));
    }
    let breaks = cutter.line_breaks();
    cutter.position = next_line_start(file, breaks, start, end)?;
    cutter.limit = if cutter.position == end {
        end
    } else {
        next_line_start(file, breaks, end, file.size)?
    };
    Ok(cutter.limit)
}

/// The first start of a line in `from..until`, or else `until`.
fn next_line_start(
    file: &RegularFile,
    breaks: LineBreaks,
    from: u64,
    until: u64,
) -> Result<u64, InputError> {
    let Some(mut position) = from.checked_sub(1) else {
        return Ok(0);
    };
    let mut buffer = Buffer::at_least(64 << 10);
    while position + 1 < until {
        let count = file.read_at(&mut buffer, position)?;
        match breaks.after_first(&buffer[..count]) {
            Some(len) => return Ok(until.min(position + len as u64)),
            None if count == 0 => return Err(InputError::Shrank),
            None => position += count as u64,
        }
    }
    Ok(until)
}
