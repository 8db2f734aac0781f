//! Shell wildcards, as the C library reads them.

use std::ffi::CStr;

/// There is nothing special about `/` or a leading dot.
pub(crate) fn wildcard_matches(wildcard: &CStr, name: &CStr) -> bool {
    // SAFETY: both are C strings.
    unsafe { libc::fnmatch(wildcard.as_ptr(), name.as_ptr(), 0) == 0 }
}
