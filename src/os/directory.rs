//! Directories: listing them, matching their names, and opening their files.
//!
//! Each thread keeps open the directory of the last file that it opened, so that the kernel need
//! not look up the whole path for the next. That saves about a twentieth of a recursive search.

use std::ffi::{CStr, c_int};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use rustix::fs::FileType;

use super::file::{FileKind, open_at, open_path};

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
    pub(crate) fn read(&mut self, directory: File) -> io::Result<()> {
        for entry in rustix::fs::Dir::new(directory)? {
            let entry = entry?;
            self.add(entry.file_name(), entry.ino(), entry.file_type());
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

/// Matches a shell wildcard as the C library does. Neither `/` nor a leading dot is special.
pub(crate) fn wildcard_matches(wildcard: &CStr, name: &CStr) -> bool {
    // SAFETY: both are C strings.
    unsafe { libc::fnmatch(wildcard.as_ptr(), name.as_ptr(), 0) == 0 }
}

#[derive(Default)]
struct LastDirectory {
    path: Vec<u8>,
    opened: Option<File>,
}

/// Every thread's, so that one that runs out of descriptors can close them.
static DIRECTORIES: Mutex<Vec<Weak<Mutex<LastDirectory>>>> = Mutex::new(Vec::new());
static DESCRIPTORS_ARE_SCARCE: AtomicBool = AtomicBool::new(false);

thread_local! {
    static LAST: Arc<Mutex<LastDirectory>> = {
        let last = Arc::default();
        DIRECTORIES.lock().unwrap_or_else(PoisonError::into_inner).push(Arc::downgrade(&last));
        last
    };
}

/// [`open_path`] for a file that is likely to be in the same directory as this thread's last.
pub(crate) fn open_in_directory(path: &[u8], flags: c_int) -> io::Result<File> {
    let (directory, name) = path.split_at(memchr::memrchr(b'/', path).map_or(0, |slash| slash + 1));
    LAST.with(|last| {
        let mut last = last.lock().unwrap_or_else(PoisonError::into_inner);
        if last.path != directory || DESCRIPTORS_ARE_SCARCE.load(Relaxed) {
            directory.clone_into(&mut last.path);
            last.opened = None;
        } else if last.opened.is_none() && !directory.is_empty() {
            last.opened = open_path(directory, libc::O_DIRECTORY).ok();
        }
        last.opened.as_ref().map_or_else(
            || open_path(path, flags),
            |opened| open_at(Some(opened), name, flags),
        )
    })
}

/// Closes the directories that are not in use this moment, and keeps none open from now on.
/// Returns whether there were any.
pub(crate) fn close_kept_directories() -> bool {
    DESCRIPTORS_ARE_SCARCE.store(true, Relaxed);
    let directories = DIRECTORIES.lock().unwrap_or_else(PoisonError::into_inner);
    let closed = directories
        .iter()
        .filter_map(|last| last.upgrade()?.try_lock().ok()?.opened.take());
    closed.count() > 0
}
