//! From an open input to its chunks: its header, its byte range, and whether to map or to read it.

use std::sync::Arc;
use std::time::Duration;

use super::binary::{LineBreaks, NulDetector};
use super::cutter::Cutter;
use super::mapped::Mapped;
use super::stream::{STREAM_CHUNK_BYTES, Stream};
use super::{Chunk, Format, Header, Layout, Nuls, Place, RecordError, RecordFormat, Start};
use crate::input::{
    BinaryDetection, Buffer, ByteRange, Input, InputError, InputOptions, OpenInput, ReadBuffer,
    ReadContext, ReadState, Reading, RegularFile, Timeout,
};
use crate::os;
use crate::pattern::table::may_be_workbook;
use crate::text::UTF8_BOM;

/// How long a pipe must be silent before a format may settle for the head that has come.
const HEAD_TIMEOUT: Timeout = Timeout::After(Duration::from_millis(250));

const PROBE_BYTES: usize = 64 << 10;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ReadError {
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Record(#[from] RecordError),
}

/// What is known of an input once it is open.
#[derive(Clone, Debug, Default)]
pub(crate) struct InputInfo {
    /// The length of a regular file that is searched as it is.
    pub size: Option<u64>,
    /// More may be long in coming, so results should not wait in a buffer.
    pub live: bool,
    /// Offsets count decompressed or decoded bytes.
    pub decoded: bool,
    pub header: Option<Arc<Header>>,
}

enum Chunks<'a> {
    Mapped(Mapped<'a>),
    Stream(Stream<'a>),
}

pub(crate) struct ChunkReader<'a> {
    chunks: Chunks<'a>,
    pub info: InputInfo,
    seekable_stdin: Option<RegularFile>,
}

impl<'a> ChunkReader<'a> {
    pub(crate) fn open(
        input: Input<'a>,
        options: &InputOptions,
        layout: &'a Layout,
        context: ReadContext<'_>,
    ) -> Result<Self, ReadError> {
        let reading = match layout.format {
            RecordFormat::Bytes => Reading::Bytes,
            _ => Reading::Lines {
                terminator: layout.terminator,
            },
        };
        let OpenInput {
            mut buffer,
            file,
            live,
            layer,
        } = input.open(options, reading, context)?;
        if let (Some(layer), Some(_)) = (layer, options.range) {
            return Err(InputError::NoRanges(layer).into());
        }
        let mut nul_detector = NulDetector::new(options.binary);
        nul_detector.observe(0, buffer.bytes());
        let has_bom = options.hide_mark && buffer.bytes().starts_with(UTF8_BOM);
        let bom_len = if has_bom { UTF8_BOM.len() } else { 0 };
        let mut cutter = Cutter::new(layout, nul_detector, bom_len);
        let mut header = None;
        if let RecordFormat::Projected(format) = &layout.format {
            header = read_header(&**format, &mut buffer, &mut cutter)?.map(Arc::new);
        }
        let chunks = match &file {
            Some(file) if cutter.range_end > 0 => chunks_of_file(file, buffer, cutter, options)?,
            _ => Chunks::Stream(Stream::new(buffer, cutter)),
        };
        let info = InputInfo {
            size: file.as_ref().map(|file| file.size),
            live,
            decoded: layer.is_some(),
            header,
        };
        Ok(Self {
            chunks,
            info,
            seekable_stdin: file.filter(RegularFile::is_stdin),
        })
    }

    /// The next chunk, of about `chunk_bytes` at most unless a record is longer.
    pub(crate) fn next(&mut self, chunk_bytes: usize) -> Result<Option<Chunk>, ReadError> {
        match &mut self.chunks {
            Chunks::Mapped(mapped) => mapped.next(chunk_bytes),
            Chunks::Stream(stream) => stream.next(chunk_bytes),
        }
    }

    /// Whether it is known to have no more chunks.
    pub(crate) fn is_exhausted(&self) -> bool {
        match &self.chunks {
            Chunks::Mapped(mapped) => mapped.is_exhausted(),
            Chunks::Stream(stream) => stream.is_exhausted(),
        }
    }

    pub(crate) fn is_seekable_stdin(&self) -> bool {
        self.seekable_stdin.is_some()
    }

    /// Puts a seekable standard input at this offset, for whoever reads it next.
    pub(crate) fn leave_at(&self, offset: u64) {
        if let Some(file) = &self.seekable_stdin {
            file.leave_at(offset);
        }
    }
}

/// Reads until `format` can choose a parser, and moves the cutter past the header. An input that
/// has nothing to search gives `None`, and a cutter that makes no chunks.
fn read_header(
    format: &dyn Format,
    buffer: &mut ReadBuffer<'_>,
    cutter: &mut Cutter<'_>,
) -> Result<Option<Header>, ReadError> {
    let bom_len = std::mem::take(&mut cutter.bom_len);
    buffer.consume(bom_len);
    cutter.position = bom_len as u64;
    if cutter.nul_detector.nuls(0, u64::MAX) == Nuls::Binary {
        if cutter.layout.skips_binary {
            cutter.range_end = 0;
            return Ok(None);
        }
        let cause = if may_be_workbook(buffer.bytes()) {
            "the input is a workbook or another zip archive; save the sheet as CSV, \
             or pass over such files with -I"
        } else {
            "the input is binary, and has no records; -a reads it as text, \
             and -I passes over such files"
        };
        let cause = cause.to_owned();
        return Err(RecordError { place: None, cause }.into());
    }
    cutter.nul_detector = NulDetector::new(BinaryDetection::Off);

    // The first look at a pipe waited for no more than a line.
    if buffer.state() == ReadState::WouldBlock {
        buffer.fill(PROBE_BYTES, HEAD_TIMEOUT);
    }
    let Start {
        parser,
        header_len,
        warnings,
    } = loop {
        let (head, state) = (buffer.bytes(), buffer.state());
        let started = match head {
            [] => Ok(None),
            _ => format.start(head, state),
        };
        match started {
            Ok(Some(start)) => break start,
            Ok(None) if state.is_over() => {
                debug_assert!(head.is_empty() || state != ReadState::Ended);
                buffer.check()?;
                cutter.range_end = 0;
                return Ok(None);
            }
            Ok(None) => {
                let wanted = 2 * head.len() + PROBE_BYTES;
                buffer.read(wanted, Timeout::Never);
                buffer.fill(wanted, HEAD_TIMEOUT);
            }
            Err(malformed) => {
                let place = malformed
                    .at
                    .map(|at| Place::after(&head[..at], cutter.position));
                buffer.check()?;
                let cause = malformed.cause;
                return Err(RecordError { place, cause }.into());
            }
        }
    };
    let bytes = buffer.bytes()[..header_len].to_vec();
    buffer.consume(header_len);
    cutter.position += header_len as u64;
    cutter.parser = Some(parser.clone());
    Ok(Some(Header {
        parser,
        lines: memchr::memchr_iter(b'\n', &bytes).count() as u64,
        bytes,
        warnings,
    }))
}

fn chunks_of_file<'a>(
    file: &RegularFile,
    mut buffer: ReadBuffer<'a>,
    mut cutter: Cutter<'a>,
    options: &InputOptions,
) -> Result<Chunks<'a>, InputError> {
    let mut end = file.size;
    if let Some(range) = options.range {
        buffer.check()?;
        if !buffer.bytes().is_empty() && file.size == 0 {
            return Err(InputError::NoRanges("of unknown size"));
        }
        end = narrow(&mut cutter, file, range)?;
        buffer = ReadBuffer::new(file.reader(cutter.position, end));
    }
    let least_mapped = STREAM_CHUNK_BYTES.min(cutter.layout.chunk_bytes) as u64;
    // Without its first bytes nobody knows what the file is. It may even be a device.
    let head_failed = buffer.state() == ReadState::Failed;
    if head_failed || end.saturating_sub(cutter.position) <= least_mapped {
        return Ok(Chunks::Stream(Stream::new(buffer, cutter)));
    }
    let is_binary = cutter.nul_detector.nuls(0, u64::MAX) == Nuls::Binary;
    if is_binary
        && cutter.layout.skips_holes
        && options.range.is_none()
        && let Some(reader) = file.reader_without_holes()
    {
        return Ok(Chunks::Stream(Stream::new(ReadBuffer::new(reader), cutter)));
    }
    if !options.never_map && !file.handle.with(os::mapping_fills_holes).unwrap_or(true) {
        match Mapped::new(file, cutter, end) {
            Ok(mapped) => {
                file.leave_at(end);
                return Ok(Chunks::Mapped(mapped));
            }
            Err(unused) => cutter = *unused,
        }
    }
    Ok(Chunks::Stream(Stream::new(buffer, cutter)))
}

/// Confines the cutter to what starts in `range`, and returns how far the file must be read.
fn narrow(
    cutter: &mut Cutter<'_>,
    file: &RegularFile,
    range: ByteRange,
) -> Result<u64, InputError> {
    let end = range.end.min(file.size).max(cutter.position);
    let start = range.start.clamp(cutter.position, end);
    if start > 0 {
        cutter.bom_len = 0;
    }
    if let RecordFormat::Bytes = cutter.layout.format {
        (cutter.position, cutter.range_end) = (start, end);
        return Ok(file.size.min(end + cutter.overlap() as u64));
    }
    if cutter
        .parser
        .as_ref()
        .is_some_and(|it| !it.records_are_lines())
    {
        // Where such records start can only be learned by parsing all that come before.
        (cutter.range_start, cutter.range_end) = (start, end);
        return Ok(file.size);
    }
    let breaks = cutter.line_breaks();
    if start > cutter.position {
        cutter.position = next_line_start(file, breaks, start, end)?;
    }
    cutter.range_end = if cutter.position == end {
        end
    } else {
        next_line_start(file, breaks, end, file.size)?
    };
    Ok(cutter.range_end)
}

/// The first start of a line in `from..until`, or else `until`.
fn next_line_start(
    file: &RegularFile,
    breaks: LineBreaks,
    from: u64,
    until: u64,
) -> Result<u64, InputError> {
    debug_assert!(from > 0);
    let mut position = from - 1;
    let mut buffer = Buffer::at_least(PROBE_BYTES);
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
