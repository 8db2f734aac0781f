//! Readers of regular files, and of whatever a library's caller gives.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use super::InputError;
use super::descriptors::Handle;
use super::read_buffer::{ReadState, Reader, Timeout};
use crate::os;

pub(super) fn uninterrupted(mut read: impl FnMut() -> io::Result<usize>) -> io::Result<usize> {
    loop {
        match read() {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            outcome => return outcome,
        }
    }
}

/// A file that can be read at any offset.
#[derive(Clone)]
pub(crate) struct RegularFile {
    pub handle: Arc<Handle>,
    /// Where in the file the input starts: standard input may have been read in part.
    pub origin: u64,
    /// The input's length when it was opened.
    pub size: u64,
}

impl RegularFile {
    pub(crate) fn is_stdin(&self) -> bool {
        matches!(*self.handle, Handle::Stdin)
    }

    pub(crate) fn read_at(&self, into: &mut [u8], offset: u64) -> Result<usize, InputError> {
        self.handle.with(|mut file| {
            uninterrupted(|| match file.read_at(into, self.origin + offset) {
                // Some of the kernel's own files can only be read in order.
                Err(error) if error.kind() == ErrorKind::NotSeekable => file.read(into),
                outcome => outcome,
            })
        })
    }

    pub(crate) fn read_exact_at(&self, into: &mut [u8], offset: u64) -> Result<(), InputError> {
        match self
            .handle
            .with(|file| file.read_exact_at(into, self.origin + offset))
        {
            Err(InputError::Io(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                Err(InputError::Shrank)
            }
            outcome => outcome,
        }
    }

    /// Moves standard input, for whoever reads it next.
    pub(crate) fn leave_at(&self, offset: u64) {
        if self.is_stdin() {
            os::standard_input()
                .seek(SeekFrom::Start(self.origin + offset))
                .ok();
        }
    }

    pub(crate) fn reader(&self, start: u64, end: u64) -> FileReader {
        debug_assert!(start <= end);
        FileReader {
            file: self.clone(),
            position: start,
            end,
            closable: false,
            skips_holes: false,
        }
    }

    /// The whole file, but with most of each hole left out. `None` if it has none.
    pub(crate) fn reader_without_holes(&self) -> Option<FileReader> {
        let is_sparse = !self.is_stdin() && self.handle.with(os::is_sparse).unwrap_or(false);
        is_sparse.then(|| FileReader {
            skips_holes: true,
            ..self.reader(0, u64::MAX)
        })
    }
}

pub(crate) struct FileReader {
    file: RegularFile,
    position: u64,
    end: u64,
    closable: bool,
    skips_holes: bool,
}

impl Reader for FileReader {
    fn read(&mut self, into: &mut [u8], _: Timeout) -> Result<(usize, ReadState), InputError> {
        let RegularFile {
            handle,
            origin,
            size,
        } = &self.file;
        let room = (self.end - self.position).min(into.len() as u64) as usize;
        let count = self.file.read_at(&mut into[..room], self.position)?;
        self.position += count as u64;
        if self.skips_holes && into[..count].last() == Some(&0) {
            self.position = handle.with(|file| Ok(os::next_data(file, self.position)))?;
        }
        // Files in /sys are shorter than they claim without having shrunk.
        let ended_early = count == 0 && self.position < self.end.min(*size);
        if ended_early && handle.with(|file| file.metadata())?.len() < origin + size {
            return Err(InputError::Shrank);
        }
        self.file.leave_at(self.position);
        let ended =
            count == 0 || self.position == self.end || (count < room && self.position == *size);
        if !ended && !std::mem::replace(&mut self.closable, true) {
            handle.allow_closing();
        }
        Ok((count, ReadState::ended_if(ended)))
    }
}

/// A reader cannot be asked whether it would block, so a short read means that it might.
pub(crate) struct StdReader<'a> {
    pub reader: Box<dyn Read + Send + 'a>,
    pub came_short: bool,
}

impl Reader for StdReader<'_> {
    fn read(
        &mut self,
        into: &mut [u8],
        timeout: Timeout,
    ) -> Result<(usize, ReadState), InputError> {
        if self.came_short && timeout == Timeout::ZERO {
            return Ok((0, ReadState::WouldBlock));
        }
        let count = uninterrupted(|| self.reader.read(into))?;
        self.came_short = count < into.len();
        Ok((count, ReadState::ended_if(count == 0)))
    }
}
