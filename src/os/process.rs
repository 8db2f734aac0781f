//! What belongs to the whole process: how it starts, its locale, signals and error texts.

use std::ffi::CStr;
use std::io;

use crate::text::Charset;

/// Adopts the character set of the environment's locale. To be called before any thread starts.
pub(crate) fn adopt_locale() -> Charset {
    // SAFETY: no other thread runs yet, and `nl_langinfo` returns a string that lives until the
    // next such call.
    let is_utf8 = unsafe {
        !libc::setlocale(libc::LC_CTYPE, c"".as_ptr()).is_null()
            && CStr::from_ptr(libc::nl_langinfo(libc::CODESET)) == c"UTF-8"
    };
    if is_utf8 {
        Charset::Utf8
    } else {
        Charset::Bytes
    }
}

/// Lets a closed output pipe end the process, which Rust's runtime prevents.
pub(crate) fn reset_sigpipe() {
    // SAFETY: the default action runs none of our code.
    unsafe { libc::signal(libc::SIGPIPE, libc::SIG_DFL) };
}

/// Defines the program's entry point around `$run`, a `fn() -> u8`. With glibc it bypasses Rust's
/// runtime, which costs a small search twenty system calls and hides closed standard streams.
#[cfg(feature = "cli")]
#[doc(hidden)]
#[macro_export]
macro_rules! entry_point {
    ($run:path) => {
        #[cfg(all(target_os = "linux", target_env = "gnu", not(test)))]
        // SAFETY: the crate has `no_main`, so this is the only `main`.
        #[unsafe(no_mangle)]
        extern "C" fn main() -> ::std::ffi::c_int {
            $run().into()
        }

        #[cfg(not(all(target_os = "linux", target_env = "gnu", not(test))))]
        fn main() -> ::std::process::ExitCode {
            $run().into()
        }
    };
}

/// Keeps files from being opened in the place of a closed standard stream. Using one still fails.
pub(crate) fn reserve_closed_streams() {
    #[cfg(target_os = "linux")]
    {
        let mut streams = [0, 1, 2].map(|fd| libc::pollfd {
            fd,
            events: 0,
            revents: 0,
        });
        // SAFETY: the pointer is to three live `pollfd`s.
        unsafe { libc::poll(streams.as_mut_ptr(), 3, 0) };
        for _ in streams
            .iter()
            .filter(|stream| stream.revents & libc::POLLNVAL != 0)
        {
            // SAFETY: the path is a C string. The lowest free descriptor is the closed one, and is
            // meant to leak.
            unsafe { libc::open(c"/".as_ptr(), libc::O_PATH) };
        }
    }
}

/// A count that rises whenever this process has had to read from a disk.
pub(crate) fn disk_reads() -> u64 {
    // SAFETY: all zeros is a valid `rusage`, and the pointer is to a live one.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &raw mut usage);
        usage
    };
    usage.ru_inblock.wrapping_add(usage.ru_majflt) as u64
}

/// An error in the C library's words, without Rust's "(os error 2)".
pub(crate) fn error_text(error: &io::Error) -> String {
    let mut text = error.to_string();
    if let Some(suffix) = error.raw_os_error().and_then(|_| text.rfind(" (os error")) {
        text.truncate(suffix);
    }
    text
}
