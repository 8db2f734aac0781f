//! Opening paths of any length, listing directories and matching wildcards.

use std::ffi::{CStr, CString, c_int};
use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, FromRawFd, IntoRawFd};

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
    let (directory, path) = (directory.map_or(libc::AT_FDCWD, File::as_raw_fd), CString::new(path)?);
    let flags = flags | libc::O_RDONLY | libc::O_CLOEXEC | libc::O_NOCTTY;
    #[cfg(target_os = "linux")]
    let flags = flags | libc::O_LARGEFILE;
    loop {
        // SAFETY: `path` is a C string, and a descriptor that `openat` returns has no other owner.
        match unsafe { libc::openat(directory, path.as_ptr(), flags) } {
            -1 if io::Error::last_os_error().kind() == io::ErrorKind::Interrupted => {}
            -1 => return Err(io::Error::last_os_error()),
            // SAFETY: as above.
            descriptor => return Ok(unsafe { File::from_raw_fd(descriptor) }),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FileKind {
    Regular,
    Directory,
    Link,
    /// A device, FIFO or socket.
    Special,
}

impl From<std::fs::FileType> for FileKind {
    fn from(kind: std::fs::FileType) -> Self {
        match () {
            () if kind.is_file() => Self::Regular,
            () if kind.is_dir() => Self::Directory,
            () if kind.is_symlink() => Self::Link,
            () => Self::Special,
        }
    }
}

pub(crate) struct DirectoryEntry {
    pub name: Box<[u8]>,
    pub inode: u64,
    /// `None` where the file system does not say.
    pub kind: Option<FileKind>,
}

/// Appends a directory's entries, but for `.` and `..`, in the file system's order.
pub(crate) fn list_directory(directory: File, entries: &mut Vec<DirectoryEntry>) -> io::Result<()> {
    // SAFETY: the descriptor is open. On success the stream owns it, and `directory` lets go of it.
    let stream = unsafe { libc::fdopendir(directory.as_raw_fd()) };
    if stream.is_null() {
        return Err(io::Error::last_os_error());
    }
    _ = directory.into_raw_fd();
    let outcome = loop {
        // SAFETY: the stream is open, and an entry is valid until the next call. It may be shorter
        // than its type, so no reference to the whole is made.
        let (name, inode, kind) = unsafe {
            *errno_location() = 0;
            let entry = libc::readdir(stream);
            if entry.is_null() {
                break io::Error::last_os_error();
            }
            (CStr::from_ptr((&raw const (*entry).d_name).cast()).to_bytes(), (*entry).d_ino, (*entry).d_type)
        };
        let kind = match kind {
            libc::DT_UNKNOWN => None,
            libc::DT_REG => Some(FileKind::Regular),
            libc::DT_DIR => Some(FileKind::Directory),
            libc::DT_LNK => Some(FileKind::Link),
            _ => Some(FileKind::Special),
        };
        if name != b"." && name != b".." {
            entries.push(DirectoryEntry { name: name.into(), inode, kind });
        }
    };
    // SAFETY: the stream is open, and is not used again.
    unsafe { libc::closedir(stream) };
    if outcome.raw_os_error() == Some(0) { Ok(()) } else { Err(outcome) }
}

#[cfg(target_os = "linux")]
use libc::__errno_location as errno_location;
#[cfg(not(target_os = "linux"))]
use libc::__error as errno_location;

/// Shell wildcards as the C library reads them, with nothing special about `/` or a leading dot.
pub(crate) fn wildcard_matches(wildcard: &CStr, name: &CStr) -> bool {
    // SAFETY: both are C strings.
    unsafe { libc::fnmatch(wildcard.as_ptr(), name.as_ptr(), 0) == 0 }
}
