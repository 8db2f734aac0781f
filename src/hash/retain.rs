//! Thinning a batch without a branch or a store that depends on each item's test.

/// Moves the items that `test` picks to the front, and returns how many. It is shown up to 64 at a time and
/// sets a bit for each that stays.
///
/// Storing each item as it is tested would make the next one's loads wait to learn where that store goes.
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
