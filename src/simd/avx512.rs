//! AVX-512 with byte permutes: a vector is one register.

use std::arch::x86_64::*;

use super::vector::{Kernel, LANES, Vector};
use super::window_filter::{FilterView, SPARE_BITS};

#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vbmi,avx512vbmi2,bmi1,bmi2,popcnt")]
pub(super) fn run<K: Kernel>(kernel: K) -> K::Output {
    kernel.run::<Avx512>()
}

#[derive(Clone, Copy)]
struct Avx512(__m512i);

impl Vector for Avx512 {
    #[inline(always)]
    fn splat(byte: u8) -> Self {
        // SAFETY: only `run` names this type.
        unsafe { Self(_mm512_set1_epi8(byte as i8)) }
    }

    #[inline(always)]
    fn load(bytes: &[u8; LANES]) -> Self {
        // SAFETY: only `run` names this type, and the array has all 64 bytes.
        unsafe { Self(_mm512_loadu_si512(bytes.as_ptr().cast())) }
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8; LANES]) {
        // SAFETY: only `run` names this type, and the array has all 64 bytes.
        unsafe { _mm512_storeu_si512(bytes.as_mut_ptr().cast(), self.0) }
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        // SAFETY: only `run` names this type.
        unsafe { Self(_mm512_and_si512(self.0, other.0)) }
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        // SAFETY: only `run` names this type.
        unsafe { Self(_mm512_or_si512(self.0, other.0)) }
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        // SAFETY: only `run` names this type.
        unsafe { Self(_mm512_xor_si512(self.0, other.0)) }
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        // SAFETY: only `run` names this type.
        unsafe { Self(_mm512_min_epu8(self.0, other.0)) }
    }

    #[inline(always)]
    fn zeros(self) -> u64 {
        // SAFETY: only `run` names this type.
        unsafe { _mm512_testn_epi8_mask(self.0, self.0) }
    }

    #[inline(always)]
    fn lowercase(self) -> Self {
        // SAFETY: only `run` names this type.
        unsafe {
            let from_a = _mm512_sub_epi8(self.0, Self::splat(b'A').0);
            let capitals = _mm512_cmplt_epu8_mask(from_a, Self::splat(26).0);
            Self(_mm512_mask_add_epi8(
                self.0,
                capitals,
                self.0,
                Self::splat(0x20).0,
            ))
        }
    }

    #[inline(always)]
    fn look_up_low_nibbles(self, table: Self) -> Self {
        // SAFETY: only `run` names this type.
        unsafe { Self(_mm512_permutexvar_epi8(self.0, table.0)) }
    }

    #[inline(always)]
    fn look_up_nibbles(self, low: Self, high: Self) -> Self {
        // SAFETY: only `run` names this type.
        unsafe {
            let by_high = _mm512_permutexvar_epi8(_mm512_srli_epi16(self.0, 4), high.0);
            Self(_mm512_and_si512(
                _mm512_permutexvar_epi8(self.0, low.0),
                by_high,
            ))
        }
    }

    #[inline(always)]
    fn list_bits(bits: u64, first: u16, out: &mut [u16; LANES]) {
        const LANE_NUMBERS: [u8; LANES] = {
            let (mut numbers, mut lane) = ([0; LANES], 0);
            while lane < LANES {
                numbers[lane] = lane as u8;
                lane += 1;
            }
            numbers
        };
        // SAFETY: only `run` names this type, and each store fills half of the array.
        unsafe {
            let numbers = Self::load(&LANE_NUMBERS).0;
            let (listed, first) = (
                _mm512_mask_compress_epi8(numbers, bits, numbers),
                _mm512_set1_epi16(first as i16),
            );
            let lower = _mm512_cvtepu8_epi16(_mm512_castsi512_si256(listed));
            _mm512_storeu_si512(out.as_mut_ptr().cast(), _mm512_add_epi16(lower, first));
            if bits.count_ones() > 32 {
                let upper = _mm512_cvtepu8_epi16(_mm512_extracti64x4_epi64(listed, 1));
                _mm512_storeu_si512(
                    out[32..].as_mut_ptr().cast(),
                    _mm512_add_epi16(upper, first),
                );
            }
        }
    }

    #[inline(always)]
    fn list_few_bits(bits: u64, first: u16, out: &mut [u16; LANES]) {
        Self::list_bits(bits, first, out);
    }

    #[inline(always)]
    fn test_windows(view: &FilterView<'_, 1>, text: &[u8]) -> u64 {
        /// The widest stride at which one load holds eight windows.
        const WIDEST_STRIDE: usize = 8;
        if view.stride > WIDEST_STRIDE {
            return view.test_one_by_one::<false>(text);
        }
        assert!(text.len() >= LANES * view.stride + LANES);
        let (words, shift) = (view.filter_words, i64::from(view.shift));
        let mut passed = 0;
        // SAFETY: only `run` names this type. The loads are within the length just asserted. A hash
        // shifted down by the filter's shift indexes its words, and nobody writes those while
        // searching.
        unsafe {
            let lane_starts = _mm512_mullo_epi64(
                _mm512_set_epi64(7, 6, 5, 4, 3, 2, 1, 0),
                _mm512_set1_epi64(view.stride as i64 * 0x0101_0101_0101_0101),
            );
            let spread = _mm512_add_epi8(lane_starts, _mm512_set1_epi64(0x0706_0504_0302_0100));
            let kept = _mm512_movepi8_mask(_mm512_set1_epi64(view.mask as i64));
            let multiplier = _mm512_set1_epi64(view.multipliers[0] as i64);
            let down = |bits: i64| i64::from(SPARE_BITS) + shift - bits;
            let index_shift = _mm512_set1_epi64(down(0));
            let bit_shifts = [
                _mm512_set1_epi64(down(18)),
                _mm512_set1_epi64(down(12)),
                _mm512_set1_epi64(down(6)),
            ];
            for group in 0..8 {
                let bytes = _mm512_loadu_si512(text.as_ptr().add(8 * group * view.stride).cast());
                let product = _mm512_mullo_epi64(
                    _mm512_maskz_permutexvar_epi8(kept, spread, bytes),
                    multiplier,
                );
                let word = _mm512_i64gather_epi64::<8>(
                    _mm512_srlv_epi64(product, index_shift),
                    words.as_ptr().cast(),
                );
                let mut all = _mm512_set1_epi64(1);
                for bit_shift in bit_shifts {
                    all = _mm512_and_si512(
                        all,
                        _mm512_rorv_epi64(word, _mm512_srlv_epi64(product, bit_shift)),
                    );
                }
                passed |= u64::from(_mm512_test_epi64_mask(all, all)) << (8 * group);
            }
        }
        passed
    }
}
