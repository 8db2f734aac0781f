//! Buffers that go back to their thread's pool, so that reading seldom allocates or clears memory.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

const SMALLEST_BYTES: usize = 16 << 10;
const LARGEST_POOLED_BYTES: usize = 4 << 20;
const POOL_BYTES: usize = 6 << 20;

thread_local! {
    /// The most recently used, and so the warmest, come last.
    static POOL: RefCell<Vec<Vec<u8>>> = const { RefCell::new(Vec::new()) };
}

/// Initialised bytes, of no particular value.
#[derive(Default)]
pub(super) struct Buffer(Vec<u8>);

impl Buffer {
    pub(super) fn at_least(len: usize) -> Self {
        if len > LARGEST_POOLED_BYTES {
            return Self(vec![0; len]);
        }
        let len = len.next_power_of_two().max(SMALLEST_BYTES);
        let pooled = POOL.with_borrow_mut(|pool| Some(pool.remove(pool.iter().rposition(|it| it.len() == len)?)));
        Self(pooled.unwrap_or_else(|| vec![0; len]))
    }

    /// A buffer of at least `len` bytes that starts with `bytes`.
    pub(super) fn starting_with(bytes: &[u8], len: usize) -> Self {
        let mut buffer = Self::at_least(len.max(bytes.len()));
        buffer[..bytes.len()].copy_from_slice(bytes);
        buffer
    }

    /// Lengthens the buffer to at least `len`, keeping its first `kept` bytes.
    pub(super) fn grow(&mut self, len: usize, kept: usize) {
        if len <= LARGEST_POOLED_BYTES {
            *self = Self::starting_with(&self[..kept], len);
            return;
        }
        if len > self.0.capacity() {
            self.0.reserve_exact(len + len / 4 - self.0.len());
        }
        self.0.resize(len, 0);
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if (SMALLEST_BYTES..=LARGEST_POOLED_BYTES).contains(&self.len()) {
            // A thread that is ending has no pool any more.
            _ = POOL.try_with(|pool| {
                let mut pool = pool.borrow_mut();
                pool.push(std::mem::take(&mut self.0));
                while pool.iter().map(Vec::len).sum::<usize>() > POOL_BYTES {
                    pool.remove(0);
                }
            });
        }
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.0
    }
}
