//! Listing a directory with few system calls and allocations.

use std::ffi::CStr;
use std::fs::File;
use std::io;
use std::ops::Range;

use rustix::fs::FileType;

use super::FileKind;

pub(crate) struct DirectoryEntry {
    /// In [`Listing::names`].
    pub name: Range<usize>,
    pub inode: u64,
    /// `None` where the file system does not say.
    pub kind: Option<FileKind>,
}

/// A directory's entries, but for `.` and `..`, in the file system's order.
#[derive(Default)]
pub(crate) struct Listing {
    pub names: Vec<u8>,
    pub entries: Vec<DirectoryEntry>,
}

impl Listing {
    /// What it read before an error stays.
    #[cfg(target_os = "linux")]
    pub(crate) fn read(&mut self, directory: File) -> io::Result<()> {
        let mut buffer = [std::mem::MaybeUninit::uninit(); 32 << 10];
        let mut stream = rustix::fs::RawDir::new(directory, &mut buffer);
        while let Some(entry) = stream.next() {
            match entry {
                Ok(entry) => self.add(entry.file_name(), entry.ino(), entry.file_type()),
                // It was removed after it was opened, which the C library takes for its end.
                Err(rustix::io::Errno::NOENT) => break,
                Err(error) => return Err(error.into()),
            }
        }
        Ok(())
    }

    #[cfg(not(target_os = "linux"))]
    pub(crate) fn read(&mut self, directory: File) -> io::Result<()> {
        for entry in rustix::fs::Dir::new(directory)? {
            entry.map(|entry| self.add(entry.file_name(), entry.ino(), entry.file_type()))?;
        }
        Ok(())
    }

    fn add(&mut self, name: &CStr, inode: u64, kind: FileType) {
        let kind = (kind != FileType::Unknown).then(|| kind.into());
        if name != c"." && name != c".." {
            let start = self.names.len();
            self.names.extend(name.to_bytes());
            self.entries.push(DirectoryEntry {
                name: start..self.names.len(),
                inode,
                kind,
            });
        }
    }
}
