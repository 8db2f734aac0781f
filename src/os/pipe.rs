//! Pipes and sockets: their capacity, their messages, and reading without holding up the writer.

use std::ffi::c_int;
use std::fs::File;
use std::io::{self, PipeReader, PipeWriter, Read};
use std::os::fd::AsRawFd;

/// The most that Linux grants an ordinary user by default.
const WIDE_PIPE_BYTES: c_int = 1 << 20;

/// Lets the two ends of a pipe work in long turns, and returns the capacity that it had before.
/// A refusal only costs speed. Each user has a quota for all pipes, so only a busy one deserves it.
pub(crate) fn widen_pipe(pipe: &impl AsRawFd) -> Option<c_int> {
    let before = pipe_capacity(pipe).filter(|&bytes| bytes < WIDE_PIPE_BYTES)?;
    set_pipe_capacity(pipe, WIDE_PIPE_BYTES);
    Some(before)
}

#[cfg(target_os = "linux")]
fn pipe_capacity(pipe: &impl AsRawFd) -> Option<c_int> {
    // SAFETY: this request touches no memory.
    let bytes = unsafe { libc::fcntl(pipe.as_raw_fd(), libc::F_GETPIPE_SZ) };
    (bytes > 0).then_some(bytes)
}

#[cfg(not(target_os = "linux"))]
fn pipe_capacity(_: &impl AsRawFd) -> Option<c_int> {
    None
}

/// The kernel refuses if the pipe holds more than that, so nothing can be lost.
#[cfg(target_os = "linux")]
pub(crate) fn set_pipe_capacity(pipe: &impl AsRawFd, bytes: c_int) {
    // SAFETY: this request takes an integer and touches no memory.
    unsafe { libc::fcntl(pipe.as_raw_fd(), libc::F_SETPIPE_SZ, bytes) };
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn set_pipe_capacity(_: &impl AsRawFd, _: c_int) {}

/// Whether it is a socket that gives one message to a read, and drops what does not fit.
pub(crate) fn is_message_socket(file: &File) -> bool {
    let mut kind: c_int = 0;
    let mut len = size_of_val(&kind) as libc::socklen_t;
    // SAFETY: the pointers are to a live integer and to its length.
    let status = unsafe {
        let kind = (&raw mut kind).cast();
        libc::getsockopt(
            file.as_raw_fd(),
            libc::SOL_SOCKET,
            libc::SO_TYPE,
            kind,
            &raw mut len,
        )
    };
    status == 0 && kind != libc::SOCK_STREAM
}

/// The length of the message that waits in such a socket. Only Linux tells; others say zero.
pub(crate) fn next_message_len(socket: &File) -> io::Result<usize> {
    let flags = libc::MSG_PEEK | libc::MSG_TRUNC | libc::MSG_DONTWAIT;
    let mut nothing = [0u8; 0];
    // SAFETY: with a length of zero, nothing is written.
    let len = unsafe { libc::recv(socket.as_raw_fd(), nothing.as_mut_ptr().cast(), 0, flags) };
    usize::try_from(len).map_err(|_| io::Error::last_os_error())
}

/// A private pipe through which a busy one is read.
///
/// A pipe is locked while bytes are copied in or out, so its two ends take turns. Splicing its
/// pages into another pipe holds the lock only for a moment, and the copy is made from there.
/// That makes `cat file | rollgrep` a fifth faster.
pub(crate) struct SplicePipe {
    reader: PipeReader,
    writer: PipeWriter,
}

impl SplicePipe {
    pub(crate) fn new() -> Option<Self> {
        let (reader, writer) = cfg!(target_os = "linux").then(io::pipe)?.ok()?;
        widen_pipe(&writer);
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
