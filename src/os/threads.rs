//! Starting a thread on another core.

use std::thread::JoinHandle;

/// Moves `thread`, which must still be running, off the caller's core, and leaves it free to go anywhere again.
///
/// Linux often queues a new thread behind its parent, where it waits milliseconds while other cores are idle.
#[cfg(target_os = "linux")]
pub(crate) fn move_aside(thread: &JoinHandle<()>) {
    use std::os::unix::thread::JoinHandleExt;

    const SET_BYTES: usize = size_of::<libc::cpu_set_t>();
    // SAFETY: all zeros is an empty set, each call is given a set's size, and the handle keeps the thread's record.
    unsafe {
        let mut allowed: libc::cpu_set_t = std::mem::zeroed();
        let here = libc::sched_getcpu() as usize;
        if here < 8 * SET_BYTES && libc::sched_getaffinity(0, SET_BYTES, &raw mut allowed) == 0 {
            let mut elsewhere = allowed;
            libc::CPU_CLR(here, &mut elsewhere);
            for cores in [&elsewhere, &allowed] {
                libc::pthread_setaffinity_np(
                    thread.as_pthread_t() as libc::pthread_t,
                    SET_BYTES,
                    cores,
                );
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn move_aside(_thread: &JoinHandle<()>) {}
