//! The standard streams without Rust's buffers, and waiting for descriptors.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::os::fd::{AsRawFd, FromRawFd, RawFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::sync::LazyLock;
use std::time::Duration;

use super::FileIdentity;
use super::pipe::widen_pipe;

pub(crate) fn standard_input() -> &'static File {
    // SAFETY: the descriptor is open for the life of the process, and a static is never dropped.
    static STDIN: LazyLock<File> =
        LazyLock::new(|| unsafe { File::from_raw_fd(libc::STDIN_FILENO) });
    &STDIN
}

/// Where standard output leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OutputKind {
    File(FileIdentity),
    /// `/dev/null`.
    Null,
    /// A terminal, or some other character device.
    Device,
    Pipe,
    Other,
}

/// Standard output, unbuffered. It waits when the descriptor is non-blocking and full.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RawStdout;

impl RawStdout {
    fn file() -> &'static File {
        // SAFETY: as for standard input.
        static STDOUT: LazyLock<File> =
            LazyLock::new(|| unsafe { File::from_raw_fd(libc::STDOUT_FILENO) });
        &STDOUT
    }

    pub(crate) fn kind() -> OutputKind {
        let Ok(output) = Self::file().metadata() else {
            return OutputKind::Other;
        };
        let is_null =
            || std::fs::metadata("/dev/null").is_ok_and(|null| null.rdev() == output.rdev());
        match output.file_type() {
            kind if kind.is_file() => OutputKind::File(FileIdentity::of(&output)),
            kind if kind.is_char_device() && is_null() => OutputKind::Null,
            kind if kind.is_char_device() => OutputKind::Device,
            kind if kind.is_fifo() => OutputKind::Pipe,
            _ => OutputKind::Other,
        }
    }

    /// Makes room in an output pipe for a lot of output.
    pub(crate) fn widen() {
        widen_pipe(Self::file());
    }
}

impl Write for RawStdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        write_some(libc::STDOUT_FILENO, bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn write_some(descriptor: RawFd, bytes: &[u8]) -> io::Result<usize> {
    loop {
        // SAFETY: the pointer and the length are those of a live slice.
        let written =
            unsafe { libc::write(descriptor, bytes.as_ptr().cast(), bytes.len().min(1 << 30)) };
        match usize::try_from(written).map_err(|_| io::Error::last_os_error()) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                _ = poll(descriptor, libc::POLLOUT, -1)
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            outcome => return outcome,
        }
    }
}

/// Whether a read would return at once, after waiting at most `timeout` for that.
pub(crate) fn wait_readable(file: &File, timeout: Duration) -> bool {
    poll(
        file.as_raw_fd(),
        libc::POLLIN,
        timeout.as_millis().try_into().unwrap_or(i32::MAX),
    )
}

/// A descriptor that cannot be polled counts as ready: using it will tell what is wrong.
fn poll(fd: RawFd, events: i16, milliseconds: i32) -> bool {
    let mut request = libc::pollfd {
        fd,
        events,
        revents: 0,
    };
    // SAFETY: the pointer is to one live `pollfd`.
    let ready = unsafe { libc::poll(&raw mut request, 1, milliseconds) };
    ready > 0 || (ready < 0 && io::Error::last_os_error().kind() != ErrorKind::Interrupted)
}
