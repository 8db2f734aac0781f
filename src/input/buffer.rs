//! Buffers that go back to their thread's pool, so that reading seldom allocates or clears memory.
//!
//! Without the pool, reading a big file in pieces takes half as long again.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

const SMALLEST_BYTES: usize = 16 << 10;
const LARGEST_POOLED_BYTES: usize = 4 << 20;
const POOL_BYTES: usize = 6 << 20;

/// Big allocations start 16 bytes into a page, and some processors copy there from the page cache
/// at a fraction of their speed. So a new buffer starts on a cache line.
const ALIGNMENT: usize = 64;

thread_local! {
    /// The most recently used, and so the warmest, come last.
    static POOL: RefCell<Vec<Block>> = const { RefCell::new(Vec::new()) };
}

#[derive(Default)]
struct Block {
    bytes: Vec<u8>,
    /// Those before it are padding.
    start: usize,
}

impl Block {
    fn new(len: usize) -> Self {
        let mut bytes = vec![0; len + ALIGNMENT];
        let start = bytes.as_ptr().addr().wrapping_neg() % ALIGNMENT;
        bytes.truncate(start + len);
        Self { bytes, start }
    }

    fn len(&self) -> usize {
        self.bytes.len() - self.start
    }
}

/// Initialised bytes, of no particular value.
#[derive(Default)]
pub(crate) struct Buffer(Block);

impl Buffer {
    pub(crate) fn at_least(len: usize) -> Self {
        if len > LARGEST_POOLED_BYTES {
            return Self(Block::new(len));
        }
        let len = len.next_power_of_two().max(SMALLEST_BYTES);
        let pooled = POOL.with_borrow_mut(|pool| {
            Some(pool.remove(pool.iter().rposition(|it| it.len() >= len)?))
        });
        Self(pooled.unwrap_or_else(|| Block::new(len)))
    }

    /// A buffer of at least `len` bytes that starts with `bytes`.
    pub(crate) fn starting_with(bytes: &[u8], len: usize) -> Self {
        let mut buffer = Self::at_least(len.max(bytes.len()));
        buffer[..bytes.len()].copy_from_slice(bytes);
        buffer
    }

    /// Lengthens the buffer to at least `len`, keeping its first `kept` bytes.
    pub(crate) fn grow(&mut self, len: usize, kept: usize) {
        debug_assert!(kept <= self.len() && self.len() <= len);
        if len <= LARGEST_POOLED_BYTES {
            *self = Self::starting_with(&self[..kept], len);
            return;
        }
        let Block { bytes, start } = &mut self.0;
        if *start + len > bytes.capacity() {
            bytes.reserve_exact(*start + len + len / 4 - bytes.len());
        }
        bytes.resize(*start + len, 0);
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if (SMALLEST_BYTES..=LARGEST_POOLED_BYTES).contains(&self.len()) {
            // A thread that is ending has no pool any more.
            _ = POOL.try_with(|pool| {
                let mut pool = pool.borrow_mut();
                pool.push(std::mem::take(&mut self.0));
                while pool.iter().map(Block::len).sum::<usize>() > POOL_BYTES {
                    pool.remove(0);
                }
            });
        }
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0.bytes[self.0.start..]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.0.bytes[self.0.start..]
    }
}
