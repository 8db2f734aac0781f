//! Paths of any length.

use std::ffi::c_int;
use std::fs::File;
use std::io;
use std::os::fd::AsFd;

use rustix::fs::{AtFlags, CWD, FileType, Mode, OFlags, openat, statat};
use rustix::io::retry_on_intr;

use super::FileKind;

/// Opens `path` for reading, with further `flags`.
pub(crate) fn open_path(path: &[u8], flags: c_int) -> io::Result<File> {
    let (directory, rest) = approach(path)?;
    open_at(directory.as_ref(), rest, flags)
}

pub(crate) fn kind_of(path: &[u8], follow_links: bool) -> io::Result<FileKind> {
    let (directory, rest) = approach(path)?;
    let flags = if follow_links {
        AtFlags::empty()
    } else {
        AtFlags::SYMLINK_NOFOLLOW
    };
    let status = statat(directory.as_ref().map_or(CWD, File::as_fd), rest, flags)?;
    Ok(FileType::from_raw_mode(status.st_mode).into())
}

/// Follows `path` in stretches until the rest is short enough for the kernel.
fn approach(mut path: &[u8]) -> io::Result<(Option<File>, &[u8])> {
    const LONGEST: usize = libc::PATH_MAX as usize - 1;
    let mut directory = None;
    while let Some(slash) = path
        .get(..=LONGEST)
        .and_then(|stretch| memchr::memrchr(b'/', &stretch[..LONGEST]))
    {
        directory = Some(open_at(
            directory.as_ref(),
            &path[..=slash],
            libc::O_DIRECTORY,
        )?);
        path = &path[slash..];
        path = &path[path.iter().take_while(|&&byte| byte == b'/').count()..];
    }
    let rest = if path.is_empty() && directory.is_some() {
        b"."
    } else {
        path
    };
    Ok((directory, rest))
}

pub(super) fn open_at(directory: Option<&File>, path: &[u8], flags: c_int) -> io::Result<File> {
    let flags =
        OFlags::from_bits_retain(flags as u32) | OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NOCTTY;
    let directory = directory.map_or(CWD, File::as_fd);
    Ok(retry_on_intr(|| openat(directory, path, flags, Mode::empty()))?.into())
}
