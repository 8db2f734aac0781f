//! The parts of a file that were never written.

use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;

/// Whether most of the file takes no room on its disk.
pub(crate) fn is_sparse(file: &File) -> io::Result<bool> {
    file.metadata()
        .map(|it| cfg!(target_os = "linux") && it.blocks() * 512 < it.len() / 2)
}

/// The end of the hole that `offset` is in, or `offset` if there is none or the system cannot tell.
#[cfg(target_os = "linux")]
pub(crate) fn next_data(file: &File, offset: u64) -> u64 {
    use std::os::fd::AsRawFd;
    let Ok(from) = libc::off_t::try_from(offset) else {
        return offset;
    };
    // SAFETY: the descriptor is open, and only its position changes.
    match unsafe { libc::lseek(file.as_raw_fd(), from, libc::SEEK_DATA) } {
        found @ 0.. => found as u64,
        _ if io::Error::last_os_error().raw_os_error() == Some(libc::ENXIO) => {
            file.metadata().map_or(offset, |it| it.len().max(offset))
        }
        _ => offset,
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn next_data(_: &File, offset: u64) -> u64 {
    offset
}
