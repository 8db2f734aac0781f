//! A fixed hash, for tables in which a collision costs only a little time.

/// One of `2^bits` slots, by the high bits of a product with the golden ratio.
#[inline(always)]
pub(crate) fn scatter(value: u64, bits: u32) -> usize {
    (value.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - bits)) as usize
}
