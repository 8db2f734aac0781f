//! Where a skip kernel stopped: several [`Marks`] in a row, so that it can read far-apart text at once.

use super::Marks;
use super::vector::LANES;

pub(crate) struct Stops {
    /// Kernels write here, where a word's place takes the least working out.
    written: [u64; Self::PARTS * LANES],
    parts: [Marks; Self::PARTS],
    /// A bit for each part that has a mark. The others hold leftovers.
    occupied: u32,
}

impl Default for Stops {
    fn default() -> Self {
        Self {
            written: [0; _],
            parts: Default::default(),
            occupied: 0,
        }
    }
}

impl Stops {
    const PARTS: usize = 16;

    /// The most positions that one call of a kernel marks.
    pub(crate) const CAPACITY: usize = Self::PARTS * Marks::CAPACITY;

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
    pub(crate) fn parts(&self) -> impl Iterator<Item = (usize, &Marks)> {
        let occupied = self
            .parts
            .iter()
            .enumerate()
            .filter(|(index, _)| self.occupied >> index & 1 != 0);
        occupied.map(|(index, part)| (index * Marks::CAPACITY, part))
    }

    /// The first mark at or after `from`.
    #[inline(always)]
    pub(crate) fn first_from(&self, from: usize) -> Option<usize> {
        let (part, within) = (from / Marks::CAPACITY, from % Marks::CAPACITY);
        let here = self.parts.get(part)?.first_from(within);
        if let Some(mark) = here.filter(|_| self.occupied >> part & 1 != 0) {
            return Some(from - within + mark);
        }
        let next = (self.occupied & (u32::MAX << part << 1)).trailing_zeros() as usize;
        Some(next * Marks::CAPACITY + self.parts.get(next)?.first_from(0)?)
    }
}
