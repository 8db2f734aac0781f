//! Open files, shared fairly when the process has few descriptors.
//!
//! Whoever finds none left closes a file that is waiting between two reads, to be opened again
//! by its owner, or else waits for another thread to finish with one.

use std::ffi::c_int;
use std::fs::File;
use std::io;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use super::InputError;
use crate::os::{self, FileIdentity, FileStatus};

/// How many times in a row an open may fail, with none of our files open, before that is final.
const LAST_TRIES: usize = 20;

static LEASES_GRANTED: AtomicUsize = AtomicUsize::new(0);
static LEASES_RETURNED: AtomicUsize = AtomicUsize::new(0);
static CLOSABLE: Mutex<Vec<Weak<Handle>>> = Mutex::new(Vec::new());

/// Tells other threads that a descriptor is in use and will come free.
pub(crate) struct Lease(());

impl Lease {
    pub(crate) fn new() -> Self {
        LEASES_GRANTED.fetch_add(1, Relaxed);
        Self(())
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        LEASES_RETURNED.fetch_add(1, Relaxed);
    }
}

pub(crate) fn open(path: &[u8], flags: c_int) -> io::Result<(File, Lease)> {
    open_by(|| os::open_path(path, flags))
}

pub(crate) fn open_by(attempt: impl Fn() -> io::Result<File>) -> io::Result<(File, Lease)> {
    let mut tries = 0;
    loop {
        let returned = LEASES_RETURNED.load(Relaxed);
        match attempt() {
            Ok(file) => return Ok((file, Lease::new())),
            Err(error)
                if tries < LAST_TRIES
                    && matches!(error.raw_os_error(), Some(libc::EMFILE | libc::ENFILE)) =>
            {
                if !os::close_kept_directories() && !close_an_idle_file() {
                    std::thread::sleep(Duration::from_millis(1));
                }
                tries = if LEASES_GRANTED.load(Relaxed) == returned {
                    tries + 1
                } else {
                    0
                };
            }
            Err(error) => return Err(error),
        }
    }
}

fn reopen(path: &[u8], identity: FileIdentity) -> Result<(File, Lease), InputError> {
    let opened = open(path, libc::O_NONBLOCK)?;
    if FileStatus::of(&opened.0)?.identity == identity {
        Ok(opened)
    } else {
        Err(InputError::Replaced)
    }
}

fn close_an_idle_file() -> bool {
    let closable = CLOSABLE.lock().unwrap_or_else(PoisonError::into_inner);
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

pub(crate) enum Handle {
    Stdin,
    Special(File, Lease),
    Regular {
        file: Mutex<Option<Arc<(File, Lease)>>>,
        path: Vec<u8>,
        identity: FileIdentity,
    },
}

impl Handle {
    /// Lets other threads close this file while it is not in use.
    pub(crate) fn allow_closing(self: &Arc<Self>) {
        let mut closable = CLOSABLE.lock().unwrap_or_else(PoisonError::into_inner);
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
            Self::Special(file, _lease) => action(file)?,
            Self::Regular {
                file,
                path,
                identity,
            } => {
                let mut slot = file.lock().unwrap_or_else(PoisonError::into_inner);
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
