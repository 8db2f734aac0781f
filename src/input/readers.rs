//! Where bytes first come from: regular files, pipes and devices, and callers' readers.

use std::borrow::Borrow;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::InputError;
use super::descriptors::{Handle, Lease};
use super::read_buffer::{ReadState, Reader, Timeout};
use crate::os::{self, Relay};

/// A wait for a pipe looks up this often, at first and at last, to see if it is still wanted.
const FIRST_NAP: Duration = Duration::from_millis(2);
const LONGEST_NAP: Duration = Duration::from_millis(250);

const BUSY_PIPE_BYTES: usize = 1 << 20;

/// Holds the flag that tells a blocked read that nothing more is wanted. Any owner will do, which saves
/// each small file an allocation.
pub(crate) type Cancel = Arc<dyn Borrow<AtomicBool> + Send + Sync>;

fn uninterrupted(mut read: impl FnMut() -> io::Result<usize>) -> io::Result<usize> {
    loop {
        match read() {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            outcome => return outcome,
        }
    }
}

fn ended_if(ended: bool) -> ReadState {
    if ended {
        ReadState::Ended
    } else {
        ReadState::Open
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
        if matches!(*self.handle, Handle::Stdin) {
            os::standard_input()
                .seek(SeekFrom::Start(self.origin + offset))
                .ok();
        }
    }

    pub(crate) fn reader(&self, start: u64, end: u64) -> FileReader {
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
        let is_sparse = !matches!(*self.handle, Handle::Stdin)
            && self.handle.with(os::is_sparse).unwrap_or(false);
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
        Ok((count, ended_if(ended)))
    }
}

/// A descriptor that is read in order, and may have nothing to give for a while.
pub(crate) struct PipeReader {
    handle: Handle,
    cancel: Cancel,
    /// How much more a pipe must give to be worth a relay. `None` once that is settled.
    until_relay: Option<usize>,
    relay: Option<(Relay, Lease)>,
}

impl PipeReader {
    pub(crate) fn new(handle: Handle, is_pipe: bool, cancel: Cancel) -> Self {
        if is_pipe {
            _ = handle.with(|pipe| {
                os::widen_pipe(pipe);
                Ok(())
            });
        }
        Self {
            handle,
            cancel,
            until_relay: is_pipe.then_some(BUSY_PIPE_BYTES),
            relay: None,
        }
    }

    fn wait_and_read(
        &mut self,
        into: &mut [u8],
        timeout: Timeout,
    ) -> Result<(usize, ReadState), InputError> {
        let mut nap = FIRST_NAP;
        self.handle.with(|mut file| {
            while !(*self.cancel).borrow().load(Ordering::Relaxed) {
                match self.relay.as_mut().map(|(relay, _)| relay.read(file, into)) {
                    Some(Ok(count)) => return Ok((count, ended_if(count == 0))),
                    Some(Err(error)) if error.kind() != ErrorKind::WouldBlock => self.relay = None,
                    _ => {}
                }
                if os::wait_readable(
                    file,
                    if let Timeout::After(time) = timeout {
                        time
                    } else {
                        nap
                    },
                ) {
                    if self.relay.is_some() {
                        continue;
                    }
                    match uninterrupted(|| file.read(into)) {
                        Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                        outcome => return outcome.map(|count| (count, ended_if(count == 0))),
                    }
                }
                if timeout != Timeout::Never {
                    return Ok((0, ReadState::WouldBlock));
                }
                nap = LONGEST_NAP.min(nap * 2);
            }
            Err(io::Error::from_raw_os_error(libc::ECANCELED))
        })
    }
}

impl Reader for PipeReader {
    fn read(
        &mut self,
        into: &mut [u8],
        timeout: Timeout,
    ) -> Result<(usize, ReadState), InputError> {
        if self.until_relay.take_if(|left| *left == 0).is_some() {
            self.relay = Relay::new().map(|relay| (relay, Lease::new()));
        }
        let (count, state) = self.wait_and_read(into, timeout)?;
        self.until_relay = self.until_relay.map(|left| left.saturating_sub(count));
        Ok((count, state))
    }
}

/// A reader cannot be asked whether it would block, so a short read is taken to mean that it might.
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
        Ok((count, ended_if(count == 0)))
    }
}
