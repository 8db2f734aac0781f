//! Loading patterns from arguments, lists and needle files.
//!
//! Files are read rather than mapped, so that nothing can change the patterns once they are loaded.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::decode::{self, Decoded};
use super::read_buffer::ReadBuffer;
use super::readers::RegularFile;
use super::{Encoding, Input, InputError, InputOptions};
use crate::os;
use crate::pattern::{LIST_BATCH_BYTES, ListBuilder, ListFault, ListSyntax, PatternList};
use crate::workers::Workers;

/// A list of unknown length is lengthened by at most this much at a time, since that touches the memory.
const GROWTH_BYTES: usize = 256 << 10;

/// How zip files (xlsx, ods) and compound documents (xls) start.
const CONTAINERS: [&[u8]; 2] = [b"PK\x03\x04", b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1"];

/// The second byte after the magic number is zero in both, which tells them from a list of magic numbers.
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
        "this is a spreadsheet or a zip archive, not a list; save the patterns as plain text, one a line"
    )]
    Container,
}

#[derive(Debug)]
pub(crate) struct ListError {
    /// The file's name, or the argument itself.
    subject: Vec<u8>,
    is_file: bool,
    cause: ListCause,
}

impl ListError {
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

/// Gathers patterns in the order in which they are given.
pub(crate) struct ListLoader<'w> {
    builder: ListBuilder<'w>,
    workers: &'w Workers,
    strict: bool,
    encoding: Option<Encoding>,
    was_legacy: bool,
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
        }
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

    /// A pattern a line.
    pub(crate) fn list(&mut self, input: Input) -> Result<(), ListError> {
        let options = InputOptions {
            decompress: !self.strict,
            detect_encoding: !self.strict,
            ..Default::default()
        };
        self.load(input, &options, |loader, name, text| {
            if !loader.strict && is_container(&text) {
                return Err(ListCause::Container);
            }
            let text = loader.in_utf8(text);
            Ok(loader.builder.add_file(name, text)?)
        })
    }

    /// All the bytes as one pattern.
    pub(crate) fn needle(&mut self, input: Input) -> Result<(), ListError> {
        self.load(input, &InputOptions::default(), |loader, name, bytes| {
            Ok(loader.builder.add_needle(name, bytes)?)
        })
    }

    pub(crate) fn finish(self) -> PatternList {
        self.builder.finish(self.was_legacy)
    }

    fn load(
        &mut self,
        input: Input,
        options: &InputOptions,
        add: impl FnOnce(&mut Self, &[u8], Vec<u8>) -> Result<(), ListCause>,
    ) -> Result<(), ListError> {
        let name = input.label().name.clone();
        let added = self
            .read(input, options)
            .and_then(|bytes| add(self, &name, bytes));
        added.map_err(|cause| ListError {
            subject: name,
            is_file: true,
            cause,
        })
    }

    fn in_utf8(&mut self, text: Vec<u8>) -> Vec<u8> {
        match self.encoding {
            Some(Encoding::Standard(encoding))
                if encoding.output_encoding() != encoding_rs::UTF_8 =>
            {
                if str::from_utf8(&text).is_ok() {
                    return text;
                }
                self.was_legacy = true;
                encoding
                    .decode_without_bom_handling(&text)
                    .0
                    .into_owned()
                    .into_bytes()
            }
            _ => text,
        }
    }

    fn read(&self, input: Input, options: &InputOptions) -> Result<Vec<u8>, ListCause> {
        let opened = input.open_raw(None, Arc::new(AtomicBool::new(false)))?;
        let Decoded { intake, layer } =
            decode::unwrap(opened.intake, options, decode::Reading::Whole)?;
        match opened.file {
            Some(file) if layer.is_none() && file.size > GROWTH_BYTES as u64 => {
                self.read_in_parallel(&file)
            }
            _ => self.read_in_order(intake),
        }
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

    fn read_in_order(&self, mut intake: ReadBuffer) -> Result<Vec<u8>, ListCause> {
        let (mut bytes, mut len) = (Vec::new(), 0);
        loop {
            if len == bytes.len() {
                self.builder.check_room(len as u64)?;
                bytes.resize(len + len.min(GROWTH_BYTES).max(intake.bytes().len() + 1), 0);
            }
            match intake.drain_into(&mut bytes[len..])? {
                0 => break,
                count => len += count,
            }
        }
        bytes.truncate(len);
        bytes.shrink_to(len + 1);
        Ok(bytes)
    }
}
