//! AVX2: a vector is two 256-bit registers.

use std::arch::x86_64::*;

use super::vector::{Kernel, LANES, Vector};

#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
pub(super) fn run<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Avx2>()
}

#[derive(Clone, Copy)]
struct Avx2(__m256i, __m256i);

impl Vector for Avx2 {
    #[inline(always)]
    fn splat(byte: u8) -> Self {
        // SAFETY: only `run` names this type.
        unsafe { Self(_mm256_set1_epi8(byte as i8), _mm256_set1_epi8(byte as i8)) }
    }

    #[inline(always)]
    fn load(bytes: &[u8; LANES]) -> Self {
        // SAFETY: only `run` names this type, and the array has all 64 bytes.
        unsafe {
            Self(
                _mm256_loadu_si256(bytes.as_ptr().cast()),
                _mm256_loadu_si256(bytes[32..].as_ptr().cast()),
            )
        }
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8; LANES]) {
        // SAFETY: only `run` names this type, and the array has all 64 bytes.
        unsafe {
            _mm256_storeu_si256(bytes.as_mut_ptr().cast(), self.0);
            _mm256_storeu_si256(bytes[32..].as_mut_ptr().cast(), self.1);
        }
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        // SAFETY: only `run` names this type.
        unsafe {
            Self(
                _mm256_and_si256(self.0, other.0),
                _mm256_and_si256(self.1, other.1),
            )
        }
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        // SAFETY: only `run` names this type.
        unsafe {
            Self(
                _mm256_or_si256(self.0, other.0),
                _mm256_or_si256(self.1, other.1),
            )
        }
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        // SAFETY: only `run` names this type.
        unsafe {
            Self(
                _mm256_xor_si256(self.0, other.0),
                _mm256_xor_si256(self.1, other.1),
            )
        }
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        // SAFETY: only `run` names this type.
        unsafe {
            Self(
                _mm256_min_epu8(self.0, other.0),
                _mm256_min_epu8(self.1, other.1),
            )
        }
    }

    #[inline(always)]
    fn zeros(self) -> u64 {
        // SAFETY: only `run` names this type.
        unsafe { zeros(self.0) | zeros(self.1) << 32 }
    }

    #[inline(always)]
    fn lowercase(self) -> Self {
        // SAFETY: only `run` names this type.
        unsafe { Self(lowercase(self.0), lowercase(self.1)) }
    }

    #[inline(always)]
    fn look_up_low_nibbles(self, table: Self) -> Self {
        // SAFETY: only `run` names this type.
        unsafe {
            let nibbles = self.and(Self::splat(15));
            Self(
                _mm256_shuffle_epi8(table.0, nibbles.0),
                _mm256_shuffle_epi8(table.0, nibbles.1),
            )
        }
    }

    #[inline(always)]
    fn look_up_nibbles(self, low: Self, high: Self) -> Self {
        // SAFETY: only `run` names this type.
        unsafe {
            Self(
                look_up(self.0, low.0, high.0),
                look_up(self.1, low.0, high.0),
            )
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn zeros(bytes: __m256i) -> u64 {
    u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, _mm256_setzero_si256())) as u32)
}

#[inline]
#[target_feature(enable = "avx2")]
fn lowercase(bytes: __m256i) -> __m256i {
    // Comparisons are signed, so the capitals are first moved to the bottom of the range.
    let moved = _mm256_add_epi8(bytes, _mm256_set1_epi8((128 - b'A') as i8));
    let capitals = _mm256_cmpgt_epi8(_mm256_set1_epi8(i8::MIN + 26), moved);
    _mm256_or_si256(bytes, _mm256_and_si256(capitals, _mm256_set1_epi8(0x20)))
}

#[inline]
#[target_feature(enable = "avx2")]
fn look_up(bytes: __m256i, low: __m256i, high: __m256i) -> __m256i {
    let nibble = _mm256_set1_epi8(15);
    let by_low = _mm256_shuffle_epi8(low, _mm256_and_si256(bytes, nibble));
    _mm256_and_si256(
        by_low,
        _mm256_shuffle_epi8(high, _mm256_and_si256(_mm256_srli_epi16(bytes, 4), nibble)),
    )
}
