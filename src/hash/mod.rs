//! The mathematics: fingerprints, universal hashing, the perfect table and the filter.

mod field;
mod filter;
mod perfect;
mod rolling;
mod shards;
mod universal;
mod window;

pub(crate) use field::Field;
pub(crate) use filter::{Filter, HASH_BITS};
pub(crate) use perfect::{Entry, PerfectTable};
pub(crate) use rolling::Rolling;
use universal::Universal;
pub(crate) use window::{WideDigits, low_bytes, word_at};

/// A window's value as a polynomial at a random base.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, bytemuck::Zeroable)]
pub(crate) struct Fingerprint(pub u64);

/// One of `2^bits` slots, by the high bits of a product with the golden ratio.
#[inline(always)]
pub(crate) fn scatter(value: u64, bits: u32) -> usize {
    (value.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - bits)) as usize
}

/// Moves the items that `test` picks to the front, and returns how many. It is shown up to 64 at a
/// time and sets a bit for each that stays.
///
/// Storing each item as it is tested would make the next one's loads wait to learn where that store
/// goes.
#[inline(always)]
pub(crate) fn retain_by_bits<T: Copy>(
    items: &mut [T],
    mut test: impl FnMut(&mut [T]) -> u64,
) -> usize {
    let (mut kept, len) = (0, items.len());
    for first in (0..len).step_by(u64::BITS as usize) {
        let mut bits = test(&mut items[first..len.min(first + u64::BITS as usize)]);
        while bits != 0 {
            items[kept] = items[first + bits.trailing_zeros() as usize];
            (kept, bits) = (kept + 1, bits & (bits - 1));
        }
    }
    kept
}
