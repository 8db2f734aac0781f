//! Opening the files of one directory without having its path looked up for each.

use std::cell::RefCell;
use std::ffi::c_int;
use std::fs::File;
use std::io;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicIsize, Ordering};

use super::paths::{open_at, open_path};

/// How many more threads may keep a directory open. Where descriptors are few, none may.
static PERMITS: LazyLock<AtomicIsize> = LazyLock::new(|| {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the pointer is to a live value of the right type. On failure it keeps its zeros.
    unsafe { libc::getrlimit(libc::RLIMIT_NOFILE, &raw mut limit) };
    AtomicIsize::new((limit.rlim_cur.min(1 << 20) / 8) as isize - 16)
});

struct LastDirectory {
    is_permitted: bool,
    path: Vec<u8>,
    opened: Option<File>,
}

thread_local! {
    static LAST: RefCell<LastDirectory> = RefCell::new(LastDirectory {
        is_permitted: PERMITS.fetch_sub(1, Ordering::Relaxed) > 0,
        path: Vec::new(),
        opened: None,
    });
}

/// [`open_path`] for a file that is likely to be in the same directory as this thread's last.
pub(crate) fn open_nearby(path: &[u8], flags: c_int) -> io::Result<File> {
    let (directory, name) = path.split_at(memchr::memrchr(b'/', path).map_or(0, |slash| slash + 1));
    LAST.with_borrow_mut(|last| {
        if last.path != directory {
            directory.clone_into(&mut last.path);
            last.opened = None;
        } else if last.opened.is_none() && last.is_permitted && !directory.is_empty() {
            last.opened = open_path(directory, libc::O_DIRECTORY).ok();
        }
        last.opened.as_ref().map_or_else(|| open_path(path, flags), |opened| open_at(Some(opened), name, flags))
    })
}
