//! Opening paths of any length.

use std::ffi::c_int;
use std::fs::File;
use std::io;
use std::os::fd::AsFd;

use rustix::fs::{CWD, Mode, OFlags, openat};
use rustix::io::retry_on_intr;

/// Opens `path` for reading, with further `flags`. One that is too long for the kernel is followed in stretches.
pub(crate) fn open_path(mut path: &[u8], flags: c_int) -> io::Result<File> {
    const LONGEST: usize = libc::PATH_MAX as usize - 1;
    let mut directory = None;
    while let Some(slash) = path.get(..=LONGEST).and_then(|stretch| memchr::memrchr(b'/', &stretch[..LONGEST])) {
        directory = Some(open_at(directory.as_ref(), &path[..=slash], libc::O_DIRECTORY)?);
        path = &path[slash..];
        path = &path[path.iter().take_while(|&&byte| byte == b'/').count()..];
    }
    open_at(directory.as_ref(), path, flags)
}

pub(super) fn open_at(directory: Option<&File>, path: &[u8], flags: c_int) -> io::Result<File> {
    let flags = OFlags::from_bits_retain(flags as u32) | OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOCTTY;
    let directory = directory.map_or(CWD, File::as_fd);
    Ok(retry_on_intr(|| openat(directory, path, flags, Mode::empty()))?.into())
}
