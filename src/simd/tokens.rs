//! Kernels for finding tokens: classifying bytes into bitmaps, and listing a bitmap's set bits.
//!
//! A class of bytes, such as the letters, is two tables of sixteen bytes, so 64 bytes of text are
//! classified with two shuffles. The result has a bit for each byte, and whoever asked goes on with
//! shifts and logic: `word & !(word << 1)` is where the words start. No branch depends on the text.

use super::Isa;
use super::vector::{Kernel, LANES, Vector, dispatch, read_ahead};

/// A set of bytes. Seen as sixteen rows of sixteen, it is exact if at most eight different rows
/// have members, which holds for any set of ASCII bytes. Otherwise it may have more members.
#[derive(Clone)]
pub(crate) struct ByteSet {
    low: [u8; LANES],
    high: [u8; LANES],
}

impl ByteSet {
    pub(crate) fn new(contains: impl Fn(u8) -> bool) -> Self {
        let (mut low, mut high) = ([0; 16], [0; 16]);
        let mut distinct_rows = Vec::new();
        for row in 0..16 {
            let members: [bool; 16] =
                std::array::from_fn(|column| contains(row << 4 | column as u8));
            if !members.contains(&true) {
                continue;
            }
            let known = distinct_rows.iter().position(|other| *other == members);
            let index = known.unwrap_or_else(|| {
                distinct_rows.push(members);
                distinct_rows.len() - 1
            });
            let bit = 1 << (index % 8);
            high[usize::from(row)] = bit;
            for (low, is_member) in low.iter_mut().zip(members) {
                *low |= bit * u8::from(is_member);
            }
        }
        let repeat = |table: [u8; 16]| std::array::from_fn(|lane| table[lane % 16]);
        Self {
            low: repeat(low),
            high: repeat(high),
        }
    }
}

/// For each set, writes a bit for each byte of `text` that is in it, and zeros to the end of the
/// last word. Returns whether the text is all ASCII.
pub(crate) fn classify<const SETS: usize>(
    isa: Isa,
    text: &[u8],
    sets: [&ByteSet; SETS],
    bitmaps: [&mut [u64]; SETS],
) -> bool {
    dispatch(
        isa,
        Classify {
            text,
            sets,
            bitmaps,
        },
    )
}

struct Classify<'a, const SETS: usize> {
    text: &'a [u8],
    sets: [&'a ByteSet; SETS],
    bitmaps: [&'a mut [u64]; SETS],
}

impl<const SETS: usize> Kernel for Classify<'_, SETS> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector>(mut self) -> bool {
        let mut tables = [(V::splat(0), V::splat(0)); SETS];
        for (table, set) in tables.iter_mut().zip(self.sets) {
            *table = (V::load(&set.low), V::load(&set.high));
        }
        let (blocks, tail) = self.text.as_chunks::<LANES>();
        let mut seen = V::splat(0);
        for (index, block) in blocks.iter().enumerate() {
            read_ahead(block);
            let bytes = V::load(block);
            seen = seen.or(bytes);
            for (bitmap, (low, high)) in self.bitmaps.iter_mut().zip(&tables) {
                bitmap[index] = !bytes.look_up_nibbles(*low, *high).zeros();
            }
        }
        if !tail.is_empty() {
            let mut padded = [0; LANES];
            padded[..tail.len()].copy_from_slice(tail);
            let bytes = V::load(&padded);
            seen = seen.or(bytes);
            let in_tail = !(u64::MAX << tail.len());
            for (bitmap, (low, high)) in self.bitmaps.iter_mut().zip(&tables) {
                bitmap[blocks.len()] = !bytes.look_up_nibbles(*low, *high).zeros() & in_tail;
            }
        }
        seen.and(V::splat(0x80)).zeros() == u64::MAX
    }
}

/// The positions of a bitmap's set bits, in order. `buffer` is where they are written.
pub(crate) fn list_bits<'b>(isa: Isa, bitmap: &[u64], buffer: &'b mut Vec<u16>) -> &'b [u16] {
    debug_assert!(bitmap.len() * LANES <= usize::from(u16::MAX));
    buffer.resize(buffer.len().max(bitmap.len() * LANES), 0);
    let out = buffer.as_mut_slice();
    let count = dispatch(isa, ListBits { bitmap, out });
    &buffer[..count]
}

struct ListBits<'a> {
    bitmap: &'a [u64],
    out: &'a mut [u16],
}

impl Kernel for ListBits<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self) -> usize {
        let mut count = 0;
        for (index, &bits) in self.bitmap.iter().enumerate() {
            let room = self.out[count..].first_chunk_mut();
            let room = room.expect("there is a place for every bit");
            V::list_bits(bits, (index * LANES) as u16, room);
            count += bits.count_ones() as usize;
        }
        count
    }
}

/// A word with its lowest `count` bits set.
#[inline(always)]
pub(crate) fn bits_below(count: usize) -> u64 {
    !u64::MAX.unbounded_shl(count as u32)
}

/// Where the run of set bits that ends just before `end` starts.
#[inline(always)]
pub(crate) fn run_start(bitmap: &[u64], end: usize) -> usize {
    let mut word = end / LANES;
    let mut outside = !bitmap[word] & bits_below(end % LANES);
    while outside == 0 && word > 0 {
        word -= 1;
        outside = !bitmap[word];
    }
    (word + 1) * LANES - outside.leading_zeros() as usize
}

/// The first clear bit from `start` on. There is one.
#[inline(always)]
pub(crate) fn run_end(bitmap: &[u64], start: usize) -> usize {
    let mut word = start / LANES;
    let mut outside = !bitmap[word] & !bits_below(start % LANES);
    while outside == 0 {
        word += 1;
        outside = !bitmap[word];
    }
    word * LANES + outside.trailing_zeros() as usize
}

/// Keeps the bits that begin `len` set bits in a row. The last word is zero.
#[inline(always)]
pub(crate) fn keep_starts_of_runs(bitmap: &mut [u64], len: usize) {
    let mut covered = 1;
    while covered < len {
        let shift = covered.min(len - covered);
        for index in 0..bitmap.len() - 1 {
            bitmap[index] &= bitmap[index] >> shift | bitmap[index + 1] << (LANES - shift);
        }
        covered += shift;
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn members(isa: Isa, text: &[u8], set: &ByteSet) -> Vec<usize> {
        let mut bitmap = vec![u64::MAX; text.len().div_ceil(LANES)];
        assert_eq!(classify(isa, text, [set], [&mut bitmap]), text.is_ascii());
        let mut buffer = Vec::new();
        let listed = list_bits(isa, &bitmap, &mut buffer);
        listed.iter().map(|&at| usize::from(at)).collect()
    }

    #[test]
    fn every_instruction_set_lists_the_members_of_a_set() {
        let mut rng = StdRng::seed_from_u64(3);
        for round in 0..200 {
            let (limit, density) = ([128, 256][round % 2], rng.random_range(0.0..1.0));
            let chosen: Vec<bool> = (0..256)
                .map(|byte| byte < limit && rng.random_bool(density))
                .collect();
            let set = ByteSet::new(|byte| chosen[usize::from(byte)]);
            let greatest = [127, 255][round / 2 % 2];
            let text: Vec<u8> = (0..2 * round)
                .map(|_| rng.random_range(0..=greatest))
                .collect();
            let expected: Vec<usize> = (0..text.len())
                .filter(|&at| chosen[usize::from(text[at])])
                .collect();
            for isa in Isa::supported() {
                let found = members(isa, &text, &set);
                assert!(expected.iter().all(|at| found.contains(at)));
                assert!(limit == 256 || found == expected, "{}", isa.name());
            }
        }
    }
}
