//! The portable twin: plain arrays, which the compiler vectorises as far as it can.

use std::array::from_fn;

use super::vector::{Kernel, LANES, Vector};

pub(super) fn run<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Portable>()
}

#[derive(Clone, Copy)]
struct Portable([u8; LANES]);

impl Vector for Portable {
    #[inline(always)]
    fn splat(byte: u8) -> Self {
        Self([byte; LANES])
    }

    #[inline(always)]
    fn load(bytes: &[u8; LANES]) -> Self {
        Self(*bytes)
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8; LANES]) {
        *bytes = self.0;
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(from_fn(|lane| self.0[lane] & other.0[lane]))
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Self(from_fn(|lane| self.0[lane] | other.0[lane]))
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(from_fn(|lane| self.0[lane] ^ other.0[lane]))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(from_fn(|lane| self.0[lane].min(other.0[lane])))
    }

    #[inline(always)]
    fn zeros(self) -> u64 {
        /// Multiplying by this gathers the lowest bits of eight bytes in the highest byte.
        const GATHER: u64 = 0x0102_0408_1020_4080;
        if self.0.iter().fold(u8::MAX, |least, &byte| least.min(byte)) != 0 {
            return 0;
        }
        let flags: [u8; LANES] = from_fn(|lane| u8::from(self.0[lane] == 0));
        let words = flags
            .as_chunks()
            .0
            .iter()
            .map(|&eight| u64::from_le_bytes(eight));
        words
            .rev()
            .fold(0, |bits, word| bits << 8 | word.wrapping_mul(GATHER) >> 56)
    }

    #[inline(always)]
    fn lowercase(self) -> Self {
        Self(from_fn(|lane| self.0[lane].to_ascii_lowercase()))
    }

    #[inline(always)]
    fn look_up_low_nibbles(self, table: Self) -> Self {
        Self(self.0.map(|byte| table.0[usize::from(byte & 15)]))
    }

    #[inline(always)]
    fn look_up_nibbles(self, low: Self, high: Self) -> Self {
        Self(
            self.0
                .map(|byte| low.0[usize::from(byte & 15)] & high.0[usize::from(byte >> 4)]),
        )
    }
}
