//! Finding the first byte that is in a set of ASCII characters, or the first that is not.
//!
//! ASCII is a table of eight rows (the high nibble) and sixteen columns (the low one). One look-up
//! gives the rows in which a byte's column has a member, and another gives the bit of its own row.
//! So any set costs the same two shuffles for each vector.

use super::Isa;
use super::vector::{Kernel, LANES, Vector, dispatch, read_ahead};

/// The bit of each row, repeated for every sixteen lanes. The rows beyond ASCII have none.
const ROWS: [u8; LANES] = {
    let mut table = [0; LANES];
    let mut lane = 0;
    while lane < LANES {
        table[lane] = if lane % 16 < 8 { 1 << (lane % 16) } else { 0 };
        lane += 1;
    }
    table
};

#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct AsciiSet {
    /// For each column, a bit for each row that has a member there.
    columns: [u8; LANES],
}

impl AsciiSet {
    /// `members`, in both cases.
    pub(crate) const fn caseless(members: &[u8]) -> Self {
        let mut set = Self {
            columns: [0; LANES],
        };
        let mut index = 0;
        while index < members.len() {
            set.insert(members[index].to_ascii_lowercase());
            set.insert(members[index].to_ascii_uppercase());
            index += 1;
        }
        set
    }

    /// The characters from `!` to `~`, without `excluded` in either case.
    pub(crate) const fn graphic_except(excluded: &[u8]) -> Self {
        let (mut set, excluded) = (Self::caseless(&[]), Self::caseless(excluded));
        let mut byte = b'!';
        while byte <= b'~' {
            if !excluded.contains(byte) {
                set.insert(byte);
            }
            byte += 1;
        }
        set
    }

    const fn insert(&mut self, byte: u8) {
        assert!(byte.is_ascii());
        let mut lane = byte as usize % 16;
        while lane < LANES {
            self.columns[lane] |= ROWS[byte as usize / 16];
            lane += 16;
        }
    }

    #[inline]
    pub(crate) const fn contains(&self, byte: u8) -> bool {
        self.columns[byte as usize % 16] & ROWS[byte as usize / 16] != 0
    }

    /// The position of the first member in `text`.
    #[inline]
    pub(crate) fn find(&self, isa: Isa, text: &[u8]) -> Option<usize> {
        let at = dispatch(isa, Run::<false> { set: self, text });
        (at < text.len()).then_some(at)
    }

    /// How many bytes at the start of `text` are members.
    #[inline]
    pub(crate) fn span(&self, isa: Isa, text: &[u8]) -> usize {
        dispatch(isa, Run::<true> { set: self, text })
    }
}

/// Measures the run of members, or of other bytes, that a text starts with.
struct Run<'a, const OF_MEMBERS: bool> {
    set: &'a AsciiSet,
    text: &'a [u8],
}

impl<const OF_MEMBERS: bool> Kernel for Run<'_, OF_MEMBERS> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self) -> usize {
        let (columns, rows) = (V::load(&self.set.columns), V::load(&ROWS));
        let (blocks, tail) = self.text.as_chunks();
        for (index, block) in blocks.iter().enumerate() {
            read_ahead(block);
            let others = V::load(block).look_up_nibbles(columns, rows).zeros();
            let stops = if OF_MEMBERS { others } else { !others };
            if stops != 0 {
                return index * LANES + stops.trailing_zeros() as usize;
            }
        }
        let goes_on = |&&byte: &&u8| self.set.contains(byte) == OF_MEMBERS;
        blocks.len() * LANES + tail.iter().take_while(goes_on).count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_stops_at_the_right_bytes() {
        let (few, most) = (AsciiSet::caseless(b"q*"), AsciiSet::graphic_except(b"q*"));
        for (isa, byte) in Isa::supported().flat_map(|isa| (0..=255).map(move |it| (isa, it))) {
            for at in [0, 17, 63, 64, 127, 128, 149] {
                let mut text = [b'A'; 150];
                text[at] = byte;
                let is_named = b"qQ*".contains(&byte);
                assert_eq!(few.find(isa, &text), is_named.then_some(at));
                let is_member = byte.is_ascii_graphic() && !is_named;
                assert_eq!(most.span(isa, &text), if is_member { 150 } else { at });
            }
        }
    }
}
