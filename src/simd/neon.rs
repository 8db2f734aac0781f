//! NEON: a vector is four 128-bit registers.
//!
//! NEON has no instruction that takes one bit from each byte. A narrowing shift packs a comparison
//! into a general register, which says quickly that no byte matched; that is the usual answer in a
//! search. Only otherwise is each byte given its own bit, and the bits summed by pairs.

use std::arch::aarch64::*;

use super::vector::{Kernel, LANES, Vector};

#[target_feature(enable = "neon")]
pub(super) fn run<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Neon>()
}

#[derive(Clone, Copy)]
struct Neon(uint8x16_t, uint8x16_t, uint8x16_t, uint8x16_t);

impl Neon {
    #[inline(always)]
    fn map(self, step: impl Fn(uint8x16_t) -> uint8x16_t) -> Self {
        Self(step(self.0), step(self.1), step(self.2), step(self.3))
    }

    #[inline(always)]
    fn zip(self, other: Self, step: impl Fn(uint8x16_t, uint8x16_t) -> uint8x16_t) -> Self {
        Self(
            step(self.0, other.0),
            step(self.1, other.1),
            step(self.2, other.2),
            step(self.3, other.3),
        )
    }
}

impl Vector for Neon {
    #[inline(always)]
    fn splat(byte: u8) -> Self {
        // SAFETY: only `run` names this type.
        let bytes = unsafe { vdupq_n_u8(byte) };
        Self(bytes, bytes, bytes, bytes)
    }

    #[inline(always)]
    fn load(bytes: &[u8; LANES]) -> Self {
        // SAFETY: only `run` names this type, and each quarter lies within the array.
        let quarter = |start: usize| unsafe { vld1q_u8(bytes.as_ptr().add(start)) };
        Self(quarter(0), quarter(16), quarter(32), quarter(48))
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8; LANES]) {
        let quarters = uint8x16x4_t(self.0, self.1, self.2, self.3);
        // SAFETY: only `run` names this type, and the array has all 64 bytes.
        unsafe { vst1q_u8_x4(bytes.as_mut_ptr(), quarters) }
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        // SAFETY: only `run` names this type.
        self.zip(other, |left, right| unsafe { vandq_u8(left, right) })
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        // SAFETY: only `run` names this type.
        self.zip(other, |left, right| unsafe { vorrq_u8(left, right) })
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        // SAFETY: only `run` names this type.
        self.zip(other, |left, right| unsafe { veorq_u8(left, right) })
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        // SAFETY: only `run` names this type.
        self.zip(other, |left, right| unsafe { vminq_u8(left, right) })
    }

    #[inline(always)]
    fn zeros(self) -> u64 {
        // SAFETY: only `run` names this type.
        unsafe { if has_zero(self) { zeros(self) } else { 0 } }
    }

    #[inline(always)]
    fn lowercase(self) -> Self {
        // SAFETY: only `run` names this type.
        self.map(|bytes| unsafe { lowercase(bytes) })
    }

    #[inline(always)]
    fn look_up_low_nibbles(self, table: Self) -> Self {
        let nibbles = self.and(Self::splat(15));
        // SAFETY: only `run` names this type.
        nibbles.map(|nibbles| unsafe { vqtbl1q_u8(table.0, nibbles) })
    }

    #[inline(always)]
    fn look_up_nibbles(self, low: Self, high: Self) -> Self {
        // SAFETY: only `run` names this type.
        let by_high = self.map(|bytes| unsafe { vqtbl1q_u8(high.0, vshrq_n_u8::<4>(bytes)) });
        self.look_up_low_nibbles(low).and(by_high)
    }
}

#[inline]
#[target_feature(enable = "neon")]
fn has_zero(bytes: Neon) -> bool {
    let least = vminq_u8(vminq_u8(bytes.0, bytes.1), vminq_u8(bytes.2, bytes.3));
    let nibbles = vshrn_n_u16::<4>(vreinterpretq_u16_u8(vceqzq_u8(least)));
    vget_lane_u64::<0>(vreinterpret_u64_u8(nibbles)) != 0
}

#[inline]
#[target_feature(enable = "neon")]
fn zeros(bytes: Neon) -> u64 {
    let weights = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
    let bits = bytes.map(|bytes| vandq_u8(vceqzq_u8(bytes), weights));
    let fours = vpaddq_u8(vpaddq_u8(bits.0, bits.1), vpaddq_u8(bits.2, bits.3));
    vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)))
}

#[inline]
#[target_feature(enable = "neon")]
fn lowercase(bytes: uint8x16_t) -> uint8x16_t {
    let capitals = vcltq_u8(vsubq_u8(bytes, vdupq_n_u8(b'A')), vdupq_n_u8(26));
    vorrq_u8(bytes, vandq_u8(capitals, vdupq_n_u8(0x20)))
}
