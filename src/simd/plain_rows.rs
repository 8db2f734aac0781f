//! A test that rows of a list are plain: bare names, addresses or paths with nothing around them.
//!
//! `evil.example/a` is plain. `evil.example # old`, `"id"` and `192.0.2.0/24` are not: they have a
//! blank, a quote, a separator, a comment marker, a bracket or a byte beyond ASCII, or they end in
//! a prefix length. One pass with no branch inside tests many rows at once. Rows that are not plain
//! are never called so, but the reverse may happen.

use super::Isa;
use super::vector::{Kernel, LANES, Vector, dispatch, read_ahead};

/// The ASCII bytes that no plain row has.
const SIGNS: &[u8] = b"\t\x0B\x0C !\"#',;[|";

/// How far after its slash a prefix length can end: `/128` and the LF.
const REACH: usize = 4;

/// Tables for [`Vector::look_up_nibbles`] that give zero just for the bytes not in `set`. Each
/// high nibble of ASCII has a bit of its own.
const fn nibble_tables(set: &[u8]) -> [[u8; LANES]; 2] {
    let (mut low, mut high) = ([0; LANES], [0; LANES]);
    let mut index = 0;
    while index < set.len() * 4 {
        let (byte, lane) = (set[index / 4] as usize, index % 4 * 16);
        low[lane + byte % 16] |= 1 << (byte / 16);
        high[lane + byte / 16] = 1 << (byte / 16);
        index += 1;
    }
    [low, high]
}

/// `rows` each end in LF. The answer is no for less than a vector's worth of them.
pub(crate) fn are_plain_rows(isa: Isa, rows: &[u8]) -> bool {
    dispatch(isa, PlainRows(rows))
}

struct PlainRows<'a>(&'a [u8]);

impl Kernel for PlainRows<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector>(self) -> bool {
        const TABLES: [[u8; LANES]; 2] = nibble_tables(SIGNS);
        let Some(last) = self.0.len().checked_sub(LANES + REACH) else {
            return false;
        };
        let (low, high) = (V::load(&TABLES[0]), V::load(&TABLES[1]));
        let (mut signs, mut bytes_seen) = (V::splat(0), V::splat(0));
        // Zero where a slash, a digit and the end of a row came together.
        let mut prefixes = V::splat(1);
        for start in (0..last + LANES).step_by(LANES) {
            let window = &self.0[start.min(last)..][..LANES + REACH];
            let block = |offset: usize| window[offset..].first_chunk().unwrap_or(&[0; LANES]);
            read_ahead(block(0));
            let bytes = V::load(block(0));
            signs = signs.or(bytes.look_up_nibbles(low, high));
            bytes_seen = bytes_seen.or(bytes);

            let not_slash = bytes.xor(V::splat(b'/'));
            let not_digit = V::load(block(1)).and(V::splat(0xF0)).xor(V::splat(b'0'));
            let not_end = V::load(block(2)).xor(V::splat(b'\n'));
            let not_end = not_end.min(V::load(block(3)).xor(V::splat(b'\n')));
            let not_end = not_end.min(V::load(block(4)).xor(V::splat(b'\n')));
            prefixes = prefixes.min(not_slash.or(not_digit).or(not_end));
        }
        let is_plain = |byte: &u8| !SIGNS.contains(byte) && byte.is_ascii() && *byte != b'/';
        signs.or(bytes_seen.and(V::splat(0x80))).zeros() == u64::MAX
            && prefixes.zeros() == 0
            && self.0[last + LANES..].iter().all(is_plain)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_sees_a_flaw_at_every_place() {
        let filler = |length: usize| b"a".repeat(length);
        let signs = SIGNS
            .iter()
            .chain(b"\x80\xC2\xFF")
            .map(std::slice::from_ref);
        let flaws: Vec<&[u8]> = signs.chain([&b"/8"[..], b"/24", b"/128"]).collect();
        for (isa, before) in Isa::supported().flat_map(|isa| (0..200).map(move |n| (isa, n))) {
            let rest = if before < 70 {
                b"b\n".repeat(40)
            } else {
                Vec::new()
            };
            let rows = |end: &[u8]| [&filler(before), end, b"\n", &rest].concat();
            assert!(are_plain_rows(
                isa,
                &rows(b"https://a.example/1/b-c_d?e=1024")
            ));
            for flaw in &flaws {
                assert!(!are_plain_rows(isa, &rows(flaw)), "{flaw:?} after {before}");
            }
        }
    }
}
