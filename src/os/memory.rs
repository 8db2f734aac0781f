//! Memory: big tables, and what happens when there is no more.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::OnceLock;

use bytemuck::Zeroable;

use super::streams::write_some;

const HUGE_PAGE_BYTES: usize = 2 << 20;

/// A zeroed vector, on huge pages if it is big: they fault in faster and spare the TLB.
pub(crate) fn zeroed_table<T: Zeroable>(len: usize) -> Vec<T> {
    let table: Vec<T> = bytemuck::allocation::try_zeroed_vec(len).unwrap_or_else(|()| {
        let layout = Layout::array::<T>(len).unwrap_or(Layout::new::<T>());
        std::alloc::handle_alloc_error(layout)
    });
    prefer_huge_pages(table.as_ptr().addr(), size_of_val(table.as_slice()));
    table
}

fn prefer_huge_pages(address: usize, bytes: usize) {
    let start = address.next_multiple_of(HUGE_PAGE_BYTES);
    let end = (address + bytes) / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES;
    if start < end {
        // SAFETY: this advice changes no contents, and the range lies within one live allocation.
        #[cfg(target_os = "linux")]
        unsafe {
            libc::madvise(
                std::ptr::without_provenance_mut(start),
                end - start,
                libc::MADV_HUGEPAGE,
            )
        };
    }
}

static PROGRAM_NAME: OnceLock<&'static str> = OnceLock::new();

/// The system's allocator, except that running out of memory is one line on stderr and status 2.
#[doc(hidden)]
pub struct ExitingAllocator;

impl ExitingAllocator {
    /// Sets the name that the message starts with.
    pub(crate) fn speak_as(name: &'static str) {
        PROGRAM_NAME.get_or_init(|| name);
    }

    #[inline]
    fn checked(block: *mut u8) -> *mut u8 {
        if block.is_null() {
            Self::exit();
        }
        block
    }

    #[cold]
    fn exit() -> ! {
        for part in [
            PROGRAM_NAME.get().unwrap_or(&"rollgrep"),
            ": memory exhausted\n",
        ] {
            write_some(libc::STDERR_FILENO, part.as_bytes()).ok();
        }
        // SAFETY: `_exit` runs no handlers, so nothing can allocate again.
        unsafe { libc::_exit(2) }
    }
}

// SAFETY: every call goes to `System` unchanged.
unsafe impl GlobalAlloc for ExitingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps `System`'s contract, which is ours.
        Self::checked(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as for `alloc`.
        Self::checked(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as for `alloc`.
        Self::checked(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as for `alloc`.
        unsafe { System.dealloc(block, layout) }
    }
}
