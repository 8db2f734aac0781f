//! Loading patterns from arguments, lists and needle files.
//!
//! Files are read rather than mapped, so that nothing can change the patterns once they are loaded.

use super::decode::{self, Reading, other_reading};
use super::open::SharedContext;
use super::read_buffer::ReadBuffer;
use super::readers::RegularFile;
use super::{Encoding, Input, InputError, InputOptions};
use crate::os;
use crate::pattern::{
    LIST_BATCH_BYTES, ListBuilder, ListFault, ListSyntax, PatternId, PatternList,
};
use crate::text::UTF8_BOM;
use crate::workers::Workers;

/// A list of unknown length grows by at most this much at a time, since that touches the memory.
const GROWTH_BYTES: usize = 256 << 10;

/// How zip files (xlsx, ods) and compound documents (xls) start.
const CONTAINERS: [&[u8]; 2] = [b"PK\x03\x04", b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1"];

/// The second byte after the magic number is zero in both, unlike in a list of magic numbers.
fn is_container(text: &[u8]) -> bool {
    CONTAINERS
        .iter()
        .filter_map(|magic| text.strip_prefix(*magic))
        .any(|rest| rest.get(1) == Some(&0))
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ListCause {
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Fault(#[from] ListFault),
    #[error(
        "this is a spreadsheet or a zip archive, not a list; \
         save the patterns as plain text, one a line, or open a zip of lists with --archives"
    )]
    Container,
    #[error(
        "this is a spreadsheet, not a list; save the patterns as plain text, one a line, \
         or take a column of an xlsx or ods file with --list-field"
    )]
    Workbook,
}

#[derive(Debug)]
pub(crate) struct ListError {
    /// The file's name, or the argument itself.
    subject: Vec<u8>,
    is_file: bool,
    cause: ListCause,
}

impl ListError {
    fn in_file(name: &[u8], cause: impl Into<ListCause>) -> Self {
        Self {
            subject: name.to_vec(),
            is_file: true,
            cause: cause.into(),
        }
    }

    /// The place and the cause.
    pub(crate) fn message(&self) -> Vec<u8> {
        let line = if let ListCause::Fault(ListFault::Hex { line, .. }) = self.cause {
            Some(line)
        } else {
            None
        };
        let place = match line {
            Some(line) if self.is_file => [&self.subject, format!(":{line}").as_bytes()].concat(),
            _ if self.is_file => self.subject.clone(),
            _ => {
                let pattern = self
                    .subject
                    .split(|&byte| byte == b'\n')
                    .nth(line.unwrap_or(1) as usize - 1);
                format!("pattern \"{}\"", pattern.unwrap_or_default().escape_ascii()).into_bytes()
            }
        };
        [place, format!(": {}", self.cause).into_bytes()].concat()
    }
}

/// How the `._` files start in which macOS archives the attributes of others.
const APPLE_DOUBLE: &[u8] = b"\0\x05\x16\x07";

pub(crate) type NamedText = (Vec<u8>, Vec<u8>);

#[derive(Default)]
struct Texts {
    all: Vec<NamedText>,
    /// How much has been read for them.
    bytes: u64,
}

/// Gathers patterns in the order in which they are given.
pub(crate) struct ListLoader<'w> {
    builder: ListBuilder<'w>,
    workers: &'w Workers,
    strict: bool,
    encoding: Option<Encoding>,
    was_legacy: bool,
    opens_archives: bool,
    /// The file last started.
    file: Vec<u8>,
}

impl<'w> ListLoader<'w> {
    /// Of `options` only the encoding counts, and only for patterns that are not UTF-8.
    pub(crate) fn new(options: &InputOptions, workers: &'w Workers, syntax: ListSyntax) -> Self {
        let builder = ListBuilder::new(syntax, workers);
        Self {
            builder,
            workers,
            strict: syntax.strict,
            encoding: options.encoding,
            was_legacy: false,
            opens_archives: false,
            file: Vec::new(),
        }
    }

    /// Says that the patterns are expressions, not fixed strings.
    pub(crate) fn expect_expressions(&mut self) {
        self.builder.expect_expressions();
    }

    /// Lets a list be a zip or tar archive, whose members are then joined.
    pub(crate) fn open_archives(&mut self) {
        self.opens_archives = true;
    }

    /// Patterns separated by LF.
    pub(crate) fn argument(&mut self, text: &[u8]) -> Result<(), ListError> {
        let decoded = self.in_utf8(text.to_vec());
        let added = self.builder.add_argument(&decoded);
        added.map_err(|fault| ListError {
            subject: text.to_vec(),
            is_file: false,
            cause: fault.into(),
        })
    }

    /// A list's name and its bytes, decompressed and in UTF-8, for a caller that knows other forms
    /// of list. A UTF-8 byte-order mark is kept, and a workbook comes as it is. An archive that is
    /// opened gives those of each member.
    pub(crate) fn read_texts(&mut self, input: Input) -> Result<Vec<NamedText>, ListError> {
        let mut texts = Texts::default();
        self.gather(input, 0, &mut texts)?;
        Ok(texts.all)
    }

    /// `input` lies within `depth` archives.
    fn gather(&mut self, input: Input, depth: usize, texts: &mut Texts) -> Result<(), ListError> {
        let name = input.label().name.clone();
        let text = match self.read_text(input) {
            // Its archive gives the cause next.
            Err(ListError {
                cause: ListCause::Input(InputError::Silent),
                ..
            }) => return Ok(()),
            outcome => outcome?,
        };
        texts.bytes += text.len() as u64;
        let room = self.builder.check_room(texts.bytes);
        room.map_err(|fault| ListError::in_file(&name, fault))?;
        #[cfg(feature = "decompress")]
        if self.is_archive(&text) {
            use super::archive::{MOST_DEPTH, members_of};
            if depth == MOST_DEPTH {
                return Err(ListError::in_file(
                    &name,
                    InputError::ArchivesTooDeep(depth),
                ));
            }
            let mut members = members_of(&name, depth, text);
            return members.try_for_each(|member| self.gather(member, depth + 1, texts));
        }
        if depth == 0 || !text.starts_with(APPLE_DOUBLE) {
            texts.all.push((name, text));
        }
        Ok(())
    }

    #[cfg(feature = "decompress")]
    fn is_archive(&self, bytes: &[u8]) -> bool {
        self.opens_archives && super::archive::is_archive(bytes)
    }

    #[cfg(not(feature = "decompress"))]
    fn is_archive(&self, _: &[u8]) -> bool {
        false
    }

    /// As [`Self::read_texts`], but an archive comes as it is.
    pub(crate) fn read_text(&mut self, input: Input) -> Result<Vec<u8>, ListError> {
        let name = input.label().name.clone();
        let wide = self
            .encoding
            .filter(|named| named.is_wide() && !self.strict);
        let options = InputOptions {
            decompress: !self.strict || self.opens_archives,
            detect_encoding: !self.strict,
            encoding: wide,
            ..Default::default()
        };
        let read = self.read(input, &options);
        let (bytes, is_decoded) = read.map_err(|cause| ListError::in_file(&name, cause))?;
        let is_final = is_decoded || is_container(&bytes) || bytes.starts_with(UTF8_BOM);
        if (is_final && !self.strict) || self.is_archive(&bytes) {
            return Ok(bytes);
        }
        if let Some(other) = wide.and_then(|named| other_reading(&bytes, named)) {
            self.builder.add_alternate(&name, other.as_bytes(), 1);
        }
        Ok(self.in_utf8(bytes))
    }

    /// Takes what [`Self::read_text`] gave as a plain list, a pattern a line.
    pub(crate) fn add_text(&mut self, name: &[u8], text: Vec<u8>) -> Result<(), ListError> {
        if !self.strict && is_container(&text) {
            // Any other zip archive would have been opened.
            let cause = match self.opens_archives {
                true => ListCause::Workbook,
                false => ListCause::Container,
            };
            return Err(ListError::in_file(name, cause));
        }
        let added = self.builder.add_file(name, text);
        added.map_err(|fault| ListError::in_file(name, fault))
    }

    /// Makes `name` the file that the patterns of [`Self::push`] come from.
    pub(crate) fn start_file(&mut self, name: &[u8]) {
        name.clone_into(&mut self.file);
        self.builder.start_file(name);
    }

    /// Adds one pattern of the file last started. Lines count from one, and may skip or repeat.
    pub(crate) fn push(&mut self, pattern: &[u8], line: u64) -> Result<PatternId, ListError> {
        let pushed = self.builder.push(pattern, line);
        pushed.map_err(|fault| ListError::in_file(&self.file, fault))
    }

    pub(crate) fn next_id(&self) -> PatternId {
        self.builder.next_id()
    }

    /// All the bytes as one pattern.
    pub(crate) fn needle(&mut self, input: Input) -> Result<(), ListError> {
        let name = input.label().name.clone();
        let read = self.read(input, &InputOptions::default());
        let (bytes, _) = read.map_err(|cause| ListError::in_file(&name, cause))?;
        let added = self.builder.add_needle(&name, bytes);
        added.map_err(|fault| ListError::in_file(&name, fault))
    }

    pub(crate) fn finish(self) -> PatternList {
        self.builder.finish(self.was_legacy)
    }

    /// Decodes from the legacy encoding that the user named, unless `text` is valid UTF-8.
    fn in_utf8(&mut self, text: Vec<u8>) -> Vec<u8> {
        let Some(Encoding::Standard(encoding)) = self.encoding else {
            return text;
        };
        if encoding.output_encoding() == encoding_rs::UTF_8 || str::from_utf8(&text).is_ok() {
            return text;
        }
        self.was_legacy = true;
        let (decoded, _) = encoding.decode_without_bom_handling(&text);
        decoded.into_owned().into_bytes()
    }

    /// All of an input, and whether it was decoded from UTF-16 or UTF-32.
    fn read(&self, input: Input, options: &InputOptions) -> Result<(Vec<u8>, bool), ListCause> {
        let context = SharedContext::default();
        let raw = input.open_raw(None, &context)?;
        let decoded = decode::decode(raw.buffer, options, Reading::Whole, &context)?;
        let bytes = match raw.file {
            Some(file) if decoded.layer().is_none() && file.size > GROWTH_BYTES as u64 => {
                self.read_in_parallel(&file)?
            }
            _ => self.read_in_order(decoded.buffer)?,
        };
        Ok((bytes, decoded.is_transcoded))
    }

    fn read_in_parallel(&self, file: &RegularFile) -> Result<Vec<u8>, ListCause> {
        self.builder.check_room(file.size)?;
        let mut bytes: Vec<u8> = os::zeroed_table(file.size as usize + 1);
        bytes.pop();
        let shares = bytes
            .chunks_mut(LIST_BATCH_BYTES)
            .zip((0..).step_by(LIST_BATCH_BYTES));
        let outcomes = self
            .workers
            .map(shares, |(share, offset)| file.read_exact_at(share, offset));
        outcomes.into_iter().collect::<Result<(), _>>()?;
        file.leave_at(file.size);
        Ok(bytes)
    }

    fn read_in_order(&self, mut buffer: ReadBuffer) -> Result<Vec<u8>, ListCause> {
        let (mut bytes, mut len) = (Vec::new(), 0);
        loop {
            if len == bytes.len() {
                self.builder.check_room(len as u64)?;
                bytes.resize(len + len.min(GROWTH_BYTES).max(buffer.bytes().len() + 1), 0);
            }
            match buffer.drain_into(&mut bytes[len..])? {
                0 => break,
                count => len += count,
            }
        }
        bytes.truncate(len);
        bytes.shrink_to(len + 1);
        Ok(bytes)
    }
}
