//! Open files, shared fairly when the process has few descriptors.
//!
//! Whoever finds none left closes a file that is waiting between two reads, to be opened again
//! by its owner, or else waits for another thread to finish with one.

use std::ffi::c_int;
use std::fs::File;
use std::io;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use super::InputError;
use crate::os::{self, FileIdentity, FileStatus};
use crate::workers::lock;

/// How many times in a row an open may fail, with none of our files open, before that is final.
const LAST_TRIES: usize = 20;

/// How many descriptors have ever been opened and closed. When the two agree, none is open.
static OPENED: AtomicUsize = AtomicUsize::new(0);
static CLOSED: AtomicUsize = AtomicUsize::new(0);

static CLOSABLE: Mutex<Vec<Weak<Handle>>> = Mutex::new(Vec::new());

/// Counts a descriptor as open until it is dropped, so that other threads know one will come free.
pub(crate) struct DescriptorGuard(());

impl DescriptorGuard {
    pub(crate) fn new() -> Self {
        OPENED.fetch_add(1, Relaxed);
        Self(())
    }
}

impl Drop for DescriptorGuard {
    fn drop(&mut self) {
        CLOSED.fetch_add(1, Relaxed);
    }
}

pub(crate) fn open(path: &[u8], flags: c_int) -> io::Result<(File, DescriptorGuard)> {
    open_by(|| os::open_path(path, flags))
}

pub(crate) fn open_by(
    attempt: impl Fn() -> io::Result<File>,
) -> io::Result<(File, DescriptorGuard)> {
    let mut tries = 0;
    loop {
        let closed = CLOSED.load(Relaxed);
        match attempt() {
            Ok(file) => return Ok((file, DescriptorGuard::new())),
            Err(error)
                if tries < LAST_TRIES
                    && matches!(error.raw_os_error(), Some(libc::EMFILE | libc::ENFILE)) =>
            {
                if !os::close_kept_directories() && !close_an_idle_file() {
                    std::thread::sleep(Duration::from_millis(1));
                }
                tries = if OPENED.load(Relaxed) == closed {
                    tries + 1
                } else {
                    0
                };
            }
            Err(error) => return Err(error),
        }
    }
}

fn reopen(path: &[u8], identity: FileIdentity) -> Result<(File, DescriptorGuard), InputError> {
    let opened = open(path, libc::O_NONBLOCK)?;
    if FileStatus::of(&opened.0)?.identity == identity {
        Ok(opened)
    } else {
        Err(InputError::Replaced)
    }
}

fn close_an_idle_file() -> bool {
    let closable = lock(&CLOSABLE);
    closable
        .iter()
        .rev()
        .filter_map(Weak::upgrade)
        .any(|handle| match &*handle {
            Handle::Regular { file, .. } => {
                file.try_lock().is_ok_and(|mut file| file.take().is_some())
            }
            _ => false,
        })
}

/// An open input. A regular file may be closed between reads, and is then opened again.
pub(crate) enum Handle {
    Stdin,
    Special(File, DescriptorGuard),
    Regular {
        file: Mutex<Option<Arc<(File, DescriptorGuard)>>>,
        path: Vec<u8>,
        identity: FileIdentity,
    },
}

impl Handle {
    /// Lets other threads close this file while it is not in use.
    pub(crate) fn allow_closing(self: &Arc<Self>) {
        let mut closable = lock(&CLOSABLE);
        closable.retain(|handle| handle.strong_count() > 0);
        closable.push(Arc::downgrade(self));
    }

    /// A regular file's position does not last from one use to the next.
    pub(crate) fn with<T>(
        &self,
        action: impl FnOnce(&File) -> io::Result<T>,
    ) -> Result<T, InputError> {
        Ok(match self {
            Self::Stdin => action(os::standard_input())?,
            Self::Special(file, _guard) => action(file)?,
            Self::Regular {
                file,
                path,
                identity,
            } => {
                let mut slot = lock(file);
                let opened = match slot.clone() {
                    Some(opened) => opened,
                    None => slot.insert(Arc::new(reopen(path, *identity)?)).clone(),
                };
                drop(slot);
                action(&opened.0)?
            }
        })
    }
}
