//! What a file is.

use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;

use rustix::fs::FileType;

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
