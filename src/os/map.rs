//! Mapped files that may shrink while they are read.
//!
//! Touching a page past a file's new end raises SIGBUS. The handler here puts zeros in place
//! of the rest of that map and records where, so that the reader runs on and then asks
//! [`Map::is_sound_to`]. Faults elsewhere go to whichever handler was there before.

use std::ffi::{c_int, c_void};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use memmap2::{Mmap, MmapOptions, UncheckedAdvice};

/// Files beyond this many at once are read instead.
const MOST_MAPS: usize = 1024;

/// The addresses of one map, in a form that a signal handler can read.
struct Guard {
    taken: AtomicBool,
    start: AtomicUsize,
    /// Zero while the guard covers nothing.
    end: AtomicUsize,
    lowest_fault: AtomicUsize,
}

static GUARDS: [Guard; MOST_MAPS] = [const {
    Guard {
        taken: AtomicBool::new(false),
        start: AtomicUsize::new(0),
        end: AtomicUsize::new(0),
        lowest_fault: AtomicUsize::new(0),
    }
}; MOST_MAPS];

static EARLIER_HANDLER: OnceLock<Option<libc::sigaction>> = OnceLock::new();
static PAGE_BYTES: AtomicUsize = AtomicUsize::new(0);

pub(crate) struct Map {
    bytes: Mmap,
    guard: &'static Guard,
}

impl Map {
    pub(crate) fn new(file: &File, offset: u64, len: usize) -> io::Result<Self> {
        EARLIER_HANDLER
            .get_or_init(install_handler)
            .ok_or(io::ErrorKind::Unsupported)?;
        // SAFETY: another process may change the file. Any bytes are valid, readers check their
        // bounds, and the guard keeps every page readable.
        let bytes = unsafe { MmapOptions::new().offset(offset).len(len).map(file) }?;
        let guard = GUARDS
            .iter()
            .find(|guard| !guard.taken.swap(true, SeqCst))
            .ok_or(io::ErrorKind::OutOfMemory)?;
        guard.lowest_fault.store(usize::MAX, SeqCst);
        guard.start.store(bytes.as_ptr().addr(), SeqCst);
        guard.end.store(bytes.as_ptr().addr() + len, SeqCst);
        Ok(Self { bytes, guard })
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The byte at `at` as it is now, whatever the compiler remembers of it.
    pub(crate) fn probe(&self, at: usize) -> u8 {
        // SAFETY: a reference is valid to read.
        unsafe { std::ptr::read_volatile(&self.bytes[at]) }
    }

    /// Whether no page before `end` has been found missing.
    pub(crate) fn is_sound_to(&self, end: usize) -> bool {
        self.guard.lowest_fault.load(SeqCst) >= self.bytes.as_ptr().addr() + end
    }

    /// Drops the page tables of a part that has been read. It can still be read again.
    pub(crate) fn release(&self, part: Range<usize>) {
        // SAFETY: the map is shared and read-only, so its pages come back from the file unchanged.
        unsafe {
            self.bytes
                .unchecked_advise_range(UncheckedAdvice::DontNeed, part.start, part.len())
        }
        .ok();
    }
}

impl Drop for Map {
    fn drop(&mut self) {
        self.guard.end.store(0, SeqCst);
        self.guard.taken.store(false, SeqCst);
    }
}

/// Returns the handler that it replaces.
fn install_handler() -> Option<libc::sigaction> {
    // SAFETY: all zeros is a valid `sigaction`, and the handler has the signature that `SA_SIGINFO`
    // calls for.
    unsafe {
        PAGE_BYTES.store(libc::sysconf(libc::_SC_PAGESIZE).try_into().ok()?, SeqCst);
        let (mut ours, mut earlier): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
        ours.sa_sigaction = on_bus_error as *const () as usize;
        ours.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        (libc::sigaction(libc::SIGBUS, &raw const ours, &raw mut earlier) == 0).then_some(earlier)
    }
}

extern "C" fn on_bus_error(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes a valid `siginfo_t`. A positive code marks a fault, which has an
    // address.
    let address = unsafe { ((*info).si_code > 0).then(|| (*info).si_addr().addr()) };
    if address.is_some_and(replace_with_zeros) {
        return;
    }
    let earlier = EARLIER_HANDLER.get().and_then(Option::as_ref);
    // SAFETY: an earlier handler has the signature that its flags say, and the other calls are safe
    // in a handler.
    unsafe {
        match earlier
            .filter(|action| ![libc::SIG_DFL, libc::SIG_IGN].contains(&action.sa_sigaction))
        {
            Some(action) if action.sa_flags & libc::SA_SIGINFO != 0 => {
                type Handler = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);
                std::mem::transmute::<usize, Handler>(action.sa_sigaction)(signal, info, context);
            }
            Some(action) => {
                std::mem::transmute::<usize, extern "C" fn(c_int)>(action.sa_sigaction)(signal)
            }
            None => {
                libc::signal(signal, libc::SIG_DFL);
                libc::raise(signal);
            }
        }
    }
}

/// False if `address` is in none of our maps.
fn replace_with_zeros(address: usize) -> bool {
    GUARDS.iter().any(|guard| {
        let end = guard.end.load(SeqCst);
        // The second look at `end` rules out a guard that changed hands in between.
        if !(guard.start.load(SeqCst)..end).contains(&address) || guard.end.load(SeqCst) != end {
            return false;
        }
        let page = address & !(PAGE_BYTES.load(SeqCst) - 1);
        guard.lowest_fault.fetch_min(page, SeqCst);
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED;
        // SAFETY: the range is the rest of a map that the faulting thread is borrowing, so it is
        // ours and stays so.
        let zeros = unsafe {
            libc::mmap(
                std::ptr::without_provenance_mut(page),
                end - page,
                libc::PROT_READ,
                flags,
                -1,
                0,
            )
        };
        zeros != libc::MAP_FAILED
    })
}
