//! What a kernel may ask of an instruction set, and how it comes to run on one.

use super::isa::{Isa, Level};
use super::window_filter::FilterView;

pub(super) const LANES: usize = 64;

/// For each byte, the numbers of its set bits, and then zeros.
static SET_BITS: [[u16; 8]; 256] = {
    let (mut table, mut byte) = ([[0; 8]; 256], 0);
    while byte < 256 {
        let (mut bits, mut count) = (byte, 0);
        while bits != 0 {
            table[byte][count] = bits.trailing_zeros() as u16;
            (bits, count) = (bits & (bits - 1), count + 1);
        }
        byte += 1;
    }
    table
};

/// Sixty-four bytes. Implementations are named only by their own file's `run`, which
/// is entered only on a processor that has their instructions.
pub(super) trait Vector: Copy {
    fn splat(byte: u8) -> Self;
    fn load(bytes: &[u8; LANES]) -> Self;
    fn store(self, bytes: &mut [u8; LANES]);
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    /// A bit for each byte that is zero.
    fn zeros(self) -> u64;
    fn lowercase(self) -> Self;
    /// `table[byte & 15]`, for a table that repeats every sixteen bytes.
    fn look_up_low_nibbles(self, table: Self) -> Self;
    /// `low[byte & 15] & high[byte >> 4]`, for tables that repeat every sixteen bytes.
    fn look_up_nibbles(self, low: Self, high: Self) -> Self;

    /// Writes `first` plus the number of each set bit to the front of `out`, and anything after
    /// them.
    #[inline(always)]
    fn list_bits(bits: u64, first: u16, out: &mut [u16; LANES]) {
        // Eight are written for each byte, however many it has, which is cheaper than asking.
        for index in 0..8 {
            let (byte, origin) = ((bits >> (8 * index)) as u8, first + 8 * index);
            let listed = (bits & !(u64::MAX << (8 * index))).count_ones() as usize;
            let eight = SET_BITS[usize::from(byte)].map(|bit| origin + bit);
            out[listed..listed + 8].copy_from_slice(&eight);
        }
    }

    /// The same, but quicker where few bits are set.
    #[inline(always)]
    fn list_few_bits(mut bits: u64, first: u16, out: &mut [u16; LANES]) {
        for eight in out.as_chunks_mut::<8>().0 {
            for place in eight {
                *place = first.wrapping_add(bits.trailing_zeros() as u16);
                bits &= bits.wrapping_sub(1);
            }
            if bits == 0 {
                break;
            }
        }
    }

    /// A bit for each of 64 strided windows that passes the filter. `text` has 64 bytes to spare.
    #[inline(always)]
    fn test_windows(view: &FilterView<'_, 1>, text: &[u8]) -> u64 {
        view.test_one_by_one::<false>(text)
    }
}

/// An algorithm and its arguments. `run` must be `#[inline(always)]`, so that it is
/// compiled with the caller's instruction set.
pub(super) trait Kernel {
    type Output;
    fn run<V: Vector>(self) -> Self::Output;
}

#[inline(always)]
pub(super) fn dispatch<K: Kernel>(isa: Isa, kernel: K) -> K::Output {
    match isa.0 {
        Level::Portable => super::portable::run(kernel),
        // SAFETY: an `Isa` of this level exists only if the processor has these instructions.
        #[cfg(target_arch = "x86_64")]
        Level::Avx2 => unsafe { super::avx2::run(kernel) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        Level::Avx512 => unsafe { super::avx512::run(kernel) },
        // SAFETY: as above.
        #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
        Level::Neon => unsafe { super::neon::run(kernel) },
    }
}

/// Runs `job` compiled for `isa`, which gives plain code wider vectors and quicker bit operations.
/// That holds only for what is inlined, so `job` and its inner loops are `#[inline(always)]`.
#[inline(always)]
pub(crate) fn compiled_for<R>(isa: Isa, job: impl FnOnce() -> R) -> R {
    dispatch(isa, Job(job))
}

struct Job<F>(F);

impl<R, F: FnOnce() -> R> Kernel for Job<F> {
    type Output = R;

    #[inline(always)]
    fn run<V: Vector>(self) -> R {
        self.0()
    }
}

/// Asks for the cache line at `address`, which need not be valid.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    // SAFETY: every x86-64 processor has the instruction, and it never faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T0)
    };
    // SAFETY: every 64-bit ARM processor has the instruction, and it never faults.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!(
            "prfm pldl1keep, [{}]",
            in(reg) address,
            options(nostack, readonly, preserves_flags)
        )
    };
    let _ = address;
}

/// The processor's own prefetcher stops at every page, so kernels look this far ahead.
pub(super) const READ_AHEAD_BYTES: usize = 4096;

#[inline(always)]
pub(crate) fn read_ahead(text: &[u8]) {
    prefetch(text.as_ptr().wrapping_add(READ_AHEAD_BYTES));
}

/// The same, but keeps the text from pushing big tables out of the last-level cache.
#[inline(always)]
pub(super) fn read_ahead_once(text: &[u8]) {
    let address = text.as_ptr().wrapping_add(READ_AHEAD_BYTES);
    // SAFETY: every x86-64 processor has the instruction, and it never faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_NTA)
    };
    // SAFETY: every 64-bit ARM processor has the instruction, and it never faults.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!(
            "prfm pldl1strm, [{}]",
            in(reg) address,
            options(nostack, readonly, preserves_flags)
        )
    };
    let _ = address;
}
