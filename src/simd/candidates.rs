//! The forms in which a kernel hands over its candidates, the positions where a match may start.
//!
//! A kernel sets a bit for each position, because that needs no branch. [`Bitmap`] holds 4,096
//! such bits, and [`CandidateBits`] sixteen bitmaps in a row. Where candidates are frequent, the
//! next step would mispredict a branch at every gap between them, so it first turns the bits into
//! a list, [`CandidatePositions`]: the bits `0b1001_0010` become `[1, 4, 7]`.

use super::Isa;
use super::vector::{Kernel, LANES, Vector, dispatch};
use crate::hash::retain_by_bits;

pub(crate) struct Bitmap {
    pub(super) words: [u64; LANES],
    /// A bit for each word that is not zero. The others hold leftovers.
    pub(super) occupied: u64,
}

impl Default for Bitmap {
    fn default() -> Self {
        Self {
            words: [0; LANES],
            occupied: 0,
        }
    }
}

impl Bitmap {
    /// The most positions that one call of a kernel marks.
    pub(crate) const CAPACITY: usize = LANES * LANES;

    /// Mostly the words are all zero.
    #[inline(always)]
    pub(super) fn copy_from(&mut self, words: &[u64; LANES]) {
        self.occupied = 0;
        if words.iter().fold(0, |any, word| any | word) != 0 {
            self.words = *words;
            self.occupied = (0..LANES).fold(0, |bits, index| {
                bits | u64::from(words[index] != 0) << index
            });
        }
    }

    /// Marks the positions from word `first_word` up to `count` by `test`, and drops any marks after them.
    #[inline(always)]
    pub(super) fn finish(&mut self, first_word: usize, count: usize, test: impl Fn(usize) -> bool) {
        for word in first_word..count.div_ceil(LANES) {
            let lanes = LANES.min(count - word * LANES);
            self.words[word] = (0..lanes).fold(0, |bits, lane| {
                bits | u64::from(test(word * LANES + lane)) << lane
            });
            self.occupied |= u64::from(self.words[word] != 0) << word;
        }
        if !count.is_multiple_of(LANES) {
            let last = count / LANES;
            self.words[last] &= (1 << (count % LANES)) - 1;
            self.occupied &= !(u64::from(self.words[last] == 0) << last);
        }
    }

    /// The first mark at or after `from`.
    #[inline(always)]
    pub(crate) fn first_from(&self, from: usize) -> Option<usize> {
        let word = from / LANES;
        let here =
            self.words.get(word)? >> (from % LANES) & (self.occupied >> word & 1).wrapping_neg();
        if here != 0 {
            return Some(from + here.trailing_zeros() as usize);
        }
        let next = (self.occupied & (u64::MAX << word << 1)).trailing_zeros() as usize;
        Some(next * LANES + self.words.get(next)?.trailing_zeros() as usize)
    }

    #[inline(always)]
    pub(crate) fn for_each(&self, mut visit: impl FnMut(usize)) {
        let mut occupied = self.occupied;
        while occupied != 0 {
            let word = occupied.trailing_zeros() as usize;
            let mut bits = self.words[word];
            while bits != 0 {
                visit(word * LANES + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
            occupied &= occupied - 1;
        }
    }

    #[cfg(test)]
    pub(super) fn to_vec(&self) -> Vec<usize> {
        let mut all = Vec::new();
        self.for_each(|mark| all.push(mark));
        assert!(
            std::iter::successors(self.first_from(0), |&mark| self.first_from(mark + 1))
                .eq(all.iter().copied())
        );
        all
    }
}

pub(crate) struct CandidateBits {
    /// Kernels write here, where a word's place takes the least working out.
    written: [u64; Self::PARTS * LANES],
    parts: [Bitmap; Self::PARTS],
    /// A bit for each part that has a mark. The others hold leftovers.
    occupied: u32,
}

impl Default for CandidateBits {
    fn default() -> Self {
        Self {
            written: [0; _],
            parts: Default::default(),
            occupied: 0,
        }
    }
}

impl CandidateBits {
    const PARTS: usize = 16;

    /// The most positions that one call of a kernel marks.
    pub(crate) const CAPACITY: usize = Self::PARTS * Bitmap::CAPACITY;

    #[inline(always)]
    pub(super) fn set_word(&mut self, word: usize, bits: u64) {
        self.written[word % (Self::PARTS * LANES)] = bits;
    }

    /// Takes note of the first `words` words, which a kernel has set.
    #[inline(always)]
    pub(super) fn finish(&mut self, words: usize) {
        self.occupied = 0;
        self.written[words..words.next_multiple_of(LANES)].fill(0);
        let written = self
            .written
            .as_chunks()
            .0
            .iter()
            .take(words.div_ceil(LANES));
        for (index, (part, words)) in self.parts.iter_mut().zip(written).enumerate() {
            part.copy_from(words);
            self.occupied |= u32::from(part.occupied != 0) << index;
        }
    }

    /// The parts that have marks, each with its first position.
    #[inline(always)]
    pub(crate) fn parts(&self) -> impl Iterator<Item = (usize, &Bitmap)> {
        let occupied = self
            .parts
            .iter()
            .enumerate()
            .filter(|(index, _)| self.occupied >> index & 1 != 0);
        occupied.map(|(index, part)| (index * Bitmap::CAPACITY, part))
    }

    /// The first mark at or after `from`.
    #[inline(always)]
    pub(crate) fn first_from(&self, from: usize) -> Option<usize> {
        let (part, within) = (from / Bitmap::CAPACITY, from % Bitmap::CAPACITY);
        let here = self.parts.get(part)?.first_from(within);
        if let Some(mark) = here.filter(|_| self.occupied >> part & 1 != 0) {
            return Some(from - within + mark);
        }
        let next = (self.occupied & (u32::MAX << part << 1)).trailing_zeros() as usize;
        Some(next * Bitmap::CAPACITY + self.parts.get(next)?.first_from(0)?)
    }
}

/// For each byte, the places of its set bits in order. With a stride of two, the odd bits stand for places 8 to 14.
const fn places_of_bits(stride: usize) -> [[u16; 8]; 256] {
    let (mut table, mut key) = ([[0; 8]; 256], 0);
    while key < 256 {
        let (mut count, mut place) = (0, 0);
        while place < 8 * stride {
            if key >> (place % 8 + place / 8) & 1 != 0 {
                table[key][count] = place as u16;
                count += 1;
            }
            place += stride;
        }
        key += 1;
    }
    table
}

static PLACES: [[[u16; 8]; 256]; 2] = [places_of_bits(1), places_of_bits(2)];

pub(crate) struct CandidatePositions {
    /// With room for a whole vector to be written past the last one.
    places: Box<[u16; Bitmap::CAPACITY + 2 * LANES]>,
    len: usize,
}

impl Default for CandidatePositions {
    fn default() -> Self {
        Self {
            places: Box::new([0; _]),
            len: 0,
        }
    }
}

impl CandidatePositions {
    /// Every position is less.
    pub(crate) const FURTHEST: usize = 1 << u16::BITS;

    #[inline(always)]
    pub(crate) fn as_slice(&self) -> &[u16] {
        &self.places[..self.len]
    }

    pub(crate) fn copy_from(&mut self, isa: Isa, bitmap: &Bitmap) {
        self.clear();
        if bitmap.occupied != 0 {
            dispatch(
                isa,
                List {
                    positions: self,
                    bitmap,
                },
            );
        }
    }

    /// Takes `absolute` positions, counted from `origin`. They are in order, and no more than marks could be.
    pub(crate) fn fill(&mut self, absolute: &[usize], origin: usize) {
        self.len = absolute.len();
        for (place, position) in self.places[..self.len].iter_mut().zip(absolute) {
            *place = (position - origin) as u16;
        }
    }

    #[inline(always)]
    pub(super) fn clear(&mut self) {
        self.len = 0;
    }

    /// Adds `first` plus the number of each bit that is set.
    #[inline(always)]
    pub(super) fn push_bits<V: Vector>(&mut self, first: usize, bits: u64) {
        let room = self.places[self.len..]
            .first_chunk_mut()
            .expect("no span has more positions than positions");
        V::list_bits(bits, first as u16, room);
        self.len += bits.count_ones() as usize;
    }

    /// The same without a branch, for bits that are set only at multiples of `STRIDE`, which is one or two.
    #[inline(always)]
    pub(super) fn push_dense_bits<const STRIDE: usize>(&mut self, first: usize, bits: u64) {
        let room: &mut [u16; 2 * LANES] = self.places[self.len..]
            .first_chunk_mut()
            .expect("as for `push_bits`");
        let (keys, mut count) = (if STRIDE == 2 { bits | bits >> 7 } else { bits }, 0);
        for at in (0..LANES).step_by(8 * STRIDE) {
            let key = (keys >> at) as u8;
            let places =
                PLACES[STRIDE - 1][usize::from(key)].map(|place| place + (first + at) as u16);
            room[count..count + 8].copy_from_slice(&places);
            count += key.count_ones() as usize;
        }
        self.len += count;
    }

    #[inline(always)]
    pub(super) fn retain(&mut self, keep: impl Fn(usize) -> bool) {
        self.len = retain_by_bits(
            &mut self.places[..self.len],
            #[inline(always)]
            |places| {
                let mut bits = 0;
                for &place in places.iter().rev() {
                    bits = 2 * bits + u64::from(keep(place.into()));
                }
                bits
            },
        );
    }

    /// The same in two steps, `start` running well ahead of `keep` so that it can prefetch.
    #[inline(always)]
    pub(super) fn retain_in_steps(
        &mut self,
        start: impl Fn(usize) -> u64,
        keep: impl Fn(u64) -> bool,
    ) {
        const PREFETCH_DISTANCE: usize = 32;
        let (places, mut started, mut passed) = (
            &mut self.places[..self.len.min(Bitmap::CAPACITY)],
            [0; PREFETCH_DISTANCE],
            [0; LANES],
        );
        for (slot, &place) in started.iter_mut().zip(&*places) {
            *slot = start(place.into());
        }
        for (first, bits) in (0..places.len()).step_by(LANES).zip(&mut passed) {
            for index in first..places.len().min(first + LANES) {
                *bits |= u64::from(keep(started[index % PREFETCH_DISTANCE])) << (index % LANES);
                if let Some(&place) = places.get(index + PREFETCH_DISTANCE) {
                    started[index % PREFETCH_DISTANCE] = start(place.into());
                }
            }
        }
        let mut passed = passed.into_iter();
        self.len = retain_by_bits(places, |_| passed.next().unwrap_or(0));
    }
}

struct List<'a> {
    positions: &'a mut CandidatePositions,
    bitmap: &'a Bitmap,
}

impl Kernel for List<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let mut occupied = self.bitmap.occupied;
        while occupied != 0 {
            let word = occupied.trailing_zeros() as usize;
            self.positions
                .push_bits::<V>(word * LANES, self.bitmap.words[word]);
            occupied &= occupied - 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_lists_every_mark() {
        let words = std::array::from_fn(|word| {
            if word % 2 == 0 {
                u64::MAX >> word
            } else {
                0x8001_0000_0000_0101 << word
            }
        });
        let bitmap = Bitmap {
            words,
            occupied: (0..LANES).fold(0, |bits, word| bits | u64::from(words[word] != 0) << word),
        };
        for isa in Isa::supported() {
            let mut positions = CandidatePositions::default();
            positions.copy_from(isa, &bitmap);
            assert!(
                positions
                    .as_slice()
                    .iter()
                    .map(|&position| usize::from(position))
                    .eq(bitmap.to_vec()),
                "{}",
                isa.name()
            );
        }
    }
}
