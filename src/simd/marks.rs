//! What a kernel found, as a bit for each position, so that kernels need not branch.

use super::vector::LANES;

pub(crate) struct Marks {
    pub(super) words: [u64; LANES],
    /// A bit for each word that is not zero. The others hold leftovers.
    pub(super) occupied: u64,
}

impl Default for Marks {
    fn default() -> Self {
        Self {
            words: [0; LANES],
            occupied: 0,
        }
    }
}

impl Marks {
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
