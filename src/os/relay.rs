//! Reading a busy pipe without holding up its writer.
//!
//! A pipe is locked while bytes are copied in or out, so its two ends take turns. Moving its
//! pages to a private pipe holds the lock only for a moment, and the copy is made from there.

use std::fs::File;
use std::io::{self, PipeReader, PipeWriter, Read};

pub(crate) struct Relay {
    reader: PipeReader,
    writer: PipeWriter,
}

impl Relay {
    pub(crate) fn new() -> Option<Self> {
        let (reader, writer) = cfg!(target_os = "linux").then(io::pipe)?.ok()?;
        super::widen_pipe(&writer);
        Some(Self { reader, writer })
    }

    /// Reads what `pipe` has now. Where that fails, nothing has been taken from it.
    pub(crate) fn read(&mut self, pipe: &File, into: &mut [u8]) -> io::Result<usize> {
        let count = splice(pipe, &self.writer, into.len())?;
        self.reader.read_exact(&mut into[..count])?;
        Ok(count)
    }
}

#[cfg(target_os = "linux")]
fn splice(from: &File, to: &PipeWriter, most: usize) -> io::Result<usize> {
    use std::os::fd::AsRawFd;
    let no_offset = std::ptr::null_mut();
    // SAFETY: both descriptors are open, and no memory is passed.
    let moved = unsafe {
        libc::splice(
            from.as_raw_fd(),
            no_offset,
            to.as_raw_fd(),
            no_offset,
            most,
            libc::SPLICE_F_NONBLOCK,
        )
    };
    usize::try_from(moved).map_err(|_| io::Error::last_os_error())
}

#[cfg(not(target_os = "linux"))]
fn splice(_: &File, _: &PipeWriter, _: usize) -> io::Result<usize> {
    Err(io::ErrorKind::Unsupported.into())
}
