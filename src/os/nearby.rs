//! Opening the files of one directory without having its path looked up for each.

use std::ffi::c_int;
use std::fs::File;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use super::paths::{open_at, open_path};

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
pub(crate) fn open_nearby(path: &[u8], flags: c_int) -> io::Result<File> {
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
