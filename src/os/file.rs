//! Files: what they are, how to open them by paths of any length, and where their holes lie.

use std::ffi::c_int;
use std::fs::{File, Metadata};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;

use rustix::fs::{AtFlags, CWD, FileType, Mode, OFlags, openat, statat};
use rustix::io::{Errno, retry_on_intr};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FileKind {
    Regular,
    Directory,
    Link,
    /// A device, FIFO or socket.
    Special,
}

impl From<FileType> for FileKind {
    fn from(kind: FileType) -> Self {
        match kind {
            FileType::RegularFile => Self::Regular,
            FileType::Directory => Self::Directory,
            FileType::Symlink => Self::Link,
            _ => Self::Special,
        }
    }
}

/// What makes two names the same file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FileIdentity {
    device: u64,
    inode: u64,
}

impl FileIdentity {
    pub(crate) fn of(metadata: &Metadata) -> Self {
        Self {
            device: metadata.dev(),
            inode: metadata.ino(),
        }
    }
}

/// What a search needs to know of an open file.
pub(crate) struct FileStatus {
    pub identity: FileIdentity,
    /// Its length, if it is a regular file.
    pub size: Option<u64>,
    pub is_pipe: bool,
}

impl FileStatus {
    /// Quicker than [`File::metadata`], which shows in a tree of small files.
    #[allow(clippy::unnecessary_cast, reason = "the types differ between systems")]
    pub(crate) fn of(file: &File) -> io::Result<Self> {
        let status = rustix::fs::fstat(file)?;
        let kind = FileType::from_raw_mode(status.st_mode);
        Ok(Self {
            identity: FileIdentity {
                device: status.st_dev as u64,
                inode: status.st_ino as u64,
            },
            size: kind.is_file().then_some(status.st_size as u64),
            is_pipe: kind.is_fifo(),
        })
    }
}

/// Opens `path` for reading, with further `flags`.
pub(crate) fn open_path(path: &[u8], flags: c_int) -> io::Result<File> {
    let (directory, rest) = shorten(path)?;
    open_at(directory.as_ref(), rest, flags)
}

pub(crate) fn kind_of(path: &[u8], follow_links: bool) -> io::Result<FileKind> {
    let (directory, rest) = shorten(path)?;
    let flags = if follow_links {
        AtFlags::empty()
    } else {
        AtFlags::SYMLINK_NOFOLLOW
    };
    let status = statat(directory.as_ref().map_or(CWD, File::as_fd), rest, flags)?;
    Ok(FileType::from_raw_mode(status.st_mode).into())
}

/// Opens the leading directories of `path` until the rest is short enough for the kernel.
fn shorten(mut path: &[u8]) -> io::Result<(Option<File>, &[u8])> {
    const LONGEST: usize = libc::PATH_MAX as usize - 1;
    let mut directory = None;
    while let Some(slash) = path
        .get(..=LONGEST)
        .and_then(|part| memchr::memrchr(b'/', &part[..LONGEST]))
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
    let open = |flags| retry_on_intr(|| openat(directory, path, flags, Mode::empty()));
    let opened = match open(flags) {
        // Another process, such as a file server, has a lease on this regular file. Only a blocking
        // open waits for it to let go.
        Err(Errno::WOULDBLOCK) => open(flags - OFlags::NONBLOCK),
        opened => opened,
    };
    Ok(opened?.into())
}

/// Whether most of the file takes no room on its disk.
pub(crate) fn is_sparse(file: &File) -> io::Result<bool> {
    let metadata = file.metadata()?;
    Ok(cfg!(target_os = "linux") && metadata.blocks() * 512 < metadata.len() / 2)
}

/// Whether the file has holes that would take memory for good if they were read through a map.
#[cfg(target_os = "linux")]
pub(crate) fn mapping_fills_holes(file: &File) -> io::Result<bool> {
    // An overlay does not tell what lies beneath it, which is often tmpfs.
    let in_memory = [
        libc::TMPFS_MAGIC,
        libc::HUGETLBFS_MAGIC,
        libc::OVERLAYFS_SUPER_MAGIC,
    ];
    let metadata = file.metadata()?;
    if metadata.blocks() * 512 >= metadata.len() {
        return Ok(false);
    }
    let kind = rustix::fs::fstatfs(file)?.f_type as u32;
    Ok(in_memory.iter().any(|&magic| magic as u32 == kind))
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn mapping_fills_holes(_: &File) -> io::Result<bool> {
    Ok(false)
}

/// The end of the hole that `offset` is in, or else `offset`.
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
