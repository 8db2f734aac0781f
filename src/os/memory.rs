//! Memory for big tables.

use bytemuck::Zeroable;

const HUGE_PAGE_BYTES: usize = 2 << 20;

/// A zeroed vector, on huge pages if it is big: they fault in faster and spare the TLB.
pub(crate) fn zeroed_table<T: Zeroable>(len: usize) -> Vec<T> {
    let table: Vec<T> = bytemuck::allocation::try_zeroed_vec(len).unwrap_or_else(|()| {
        let layout = std::alloc::Layout::array::<T>(len).unwrap_or(std::alloc::Layout::new::<T>());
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
