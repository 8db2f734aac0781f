//! The forms in which a kernel hands over its candidates, the positions where a match may start.
//!
//! A kernel sets a bit for each position in [`CandidateBits`], because that needs no branch. Where
//! candidates are frequent, the next step would mispredict a branch at every gap between them, so
//! it first turns the bits into [`CandidatePositions`]: `0b1001_0010` becomes `[1, 4, 7]`.
//!
//! Both start empty and grow to what a scan needs, so a short text costs no big allocation.

use super::Isa;
use super::vector::{Kernel, LANES, Vector, dispatch};
use crate::hash::retain_by_bits;

/// The most positions that go through the steps of a filter together. Their working space fits
/// the first-level cache.
pub(crate) const BATCH_POSITIONS: usize = LANES * LANES;

/// Up to this many candidates in a word are quickest to list one by one.
const FEW_BITS: u32 = 6;

#[derive(Default)]
pub(crate) struct CandidateBits {
    /// Only the first `len` count. It never shrinks, since growing again would fill it each time.
    words: Vec<u64>,
    len: usize,
    /// A bit for each word that is not zero, so that long gaps are crossed quickly.
    occupied: [u64; Self::CAPACITY / BATCH_POSITIONS],
}

impl CandidateBits {
    /// The most positions that one call of a kernel marks.
    pub(crate) const CAPACITY: usize = 1 << u16::BITS;

    /// The words for `count` positions. The kernel sets them all, and then calls [`Self::finish`].
    #[inline(always)]
    pub(super) fn start(&mut self, count: usize) -> &mut [u64] {
        debug_assert!(count <= Self::CAPACITY);
        self.len = count.div_ceil(LANES);
        if self.words.len() < self.len {
            self.words.resize(self.len, 0);
        }
        &mut self.words[..self.len]
    }

    #[inline(always)]
    fn words(&self) -> &[u64] {
        &self.words[..self.len]
    }

    /// Drops the bits from position `count` on, and notes which words are occupied.
    #[inline(always)]
    pub(super) fn finish(&mut self, count: usize) {
        debug_assert_eq!(self.len, count.div_ceil(LANES));
        let words = &mut self.words[..self.len];
        if let Some(last) = words.last_mut() {
            *last &= u64::MAX >> (count.wrapping_neg() % LANES);
        }
        self.occupied.fill(0);
        let (groups, rest) = words.as_chunks::<LANES>();
        for (occupied, group) in self.occupied.iter_mut().zip(groups) {
            // Most groups are empty, and this test is the quicker one.
            if group.iter().fold(0, |any, word| any | word) != 0 {
                *occupied = nonzero_words(group);
            }
        }
        if !rest.is_empty() {
            self.occupied[groups.len()] = nonzero_words(rest);
        }
    }

    /// The first candidate at or after `from`.
    #[inline(always)]
    pub(crate) fn first_from(&self, from: usize) -> Option<usize> {
        let word = from / LANES;
        let here = self.words().get(word)? >> (from % LANES);
        if here != 0 {
            return Some(from + here.trailing_zeros() as usize);
        }
        let mut group = word / LANES;
        let mut later = self.occupied.get(group)? & (u64::MAX << (word % LANES) << 1);
        while later == 0 {
            group += 1;
            later = *self.occupied.get(group)?;
        }
        let word = group * LANES + later.trailing_zeros() as usize;
        Some(word * LANES + self.words[word].trailing_zeros() as usize)
    }

    /// Visits the candidates in order.
    #[inline(always)]
    pub(crate) fn for_each(&self, mut visit: impl FnMut(usize)) {
        for (group, &occupied) in self.occupied.iter().enumerate() {
            for word in set_bits(occupied).map(|word| group * LANES + word) {
                set_bits(self.words[word]).for_each(|bit| visit(word * LANES + bit));
            }
        }
    }

    #[cfg(test)]
    pub(super) fn to_vec(&self) -> Vec<usize> {
        let mut all = Vec::new();
        self.for_each(|at| all.push(at));
        let followed = std::iter::successors(self.first_from(0), |&at| self.first_from(at + 1));
        assert!(followed.eq(all.iter().copied()));
        all
    }
}

#[inline(always)]
fn nonzero_words(words: &[u64]) -> u64 {
    let mut bits = 0;
    for (index, &word) in words.iter().enumerate() {
        bits |= u64::from(word != 0) << index;
    }
    bits
}

#[inline(always)]
pub(super) fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

/// Positions below [`CandidateBits::CAPACITY`], in order.
#[derive(Default)]
pub(crate) struct CandidatePositions {
    /// Longer than `len`, so that a whole vector can be written past the last position.
    places: Vec<u16>,
    len: usize,
}

impl CandidatePositions {
    #[inline(always)]
    pub(crate) fn as_slice(&self) -> &[u16] {
        &self.places[..self.len]
    }

    pub(crate) fn copy_from(&mut self, isa: Isa, bits: &CandidateBits) {
        let positions = self;
        dispatch(isa, List { positions, bits });
    }

    /// Takes the `absolute` positions, which are in order, and counts them from `origin`.
    pub(crate) fn fill(&mut self, absolute: &[usize], origin: usize) {
        debug_assert!(absolute.is_sorted());
        debug_assert!(absolute.iter().all(|at| at - origin <= u16::MAX.into()));
        self.start(absolute.len());
        self.len = absolute.len();
        for (place, position) in self.places.iter_mut().zip(absolute) {
            *place = (position - origin) as u16;
        }
    }

    /// Empties the list, and makes room for `most` positions.
    #[inline(always)]
    fn start(&mut self, most: usize) {
        self.len = 0;
        if self.places.len() < most + LANES {
            self.places.resize(most + LANES, 0);
        }
    }

    /// Takes the set bits of `words`, each given with the position of its lowest bit. They are at
    /// most `most`.
    #[inline(always)]
    pub(super) fn fill_from_bits<V: Vector>(
        &mut self,
        most: usize,
        words: impl Iterator<Item = (usize, u64)>,
    ) {
        self.start(most);
        // As locals these stay in registers, where the stores could otherwise have changed them.
        let (places, mut len) = (&mut self.places[..], 0);
        for (first, bits) in words {
            let room = places[len..].first_chunk_mut();
            V::list_bits(bits, first as u16, room.expect("`start` made room"));
            len += bits.count_ones() as usize;
        }
        self.len = len;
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

    /// The same in two steps. `fetch` runs 64 positions ahead, so that it can prefetch. `keep` is
    /// given up to 64 of its results, and sets a bit for each position that stays.
    #[inline(always)]
    pub(super) fn retain_in_steps(
        &mut self,
        fetch: impl Fn(usize) -> u64,
        keep: impl Fn(&[u64]) -> u64,
    ) {
        assert!(self.len <= BATCH_POSITIONS);
        let places = &mut self.places[..self.len];
        let mut fetched = [[0; LANES]; 2];
        let mut passed = [0; BATCH_POSITIONS / LANES];
        let mut waiting = 0;
        for (index, places) in places.chunks(LANES).chain([&[][..]]).enumerate() {
            for (slot, &place) in fetched[index % 2].iter_mut().zip(places) {
                *slot = fetch(place.into());
            }
            if let Some(before) = index.checked_sub(1) {
                passed[before] = keep(&fetched[before % 2][..waiting]);
            }
            waiting = places.len();
        }
        let mut passed = passed.into_iter();
        self.len = retain_by_bits(places, |_| passed.next().unwrap_or(0));
    }
}

struct List<'a> {
    positions: &'a mut CandidatePositions,
    bits: &'a CandidateBits,
}

impl Kernel for List<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { positions, bits } = self;
        let words: u32 = bits.occupied.iter().map(|group| group.count_ones()).sum();
        let most = words as usize * LANES;
        let sample = bits.words().iter().take(8).map(|word| word.count_ones());
        if sample.sum::<u32>() > 8 * FEW_BITS {
            let all = (0..).step_by(LANES).zip(bits.words().iter().copied());
            return positions.fill_from_bits::<V>(most, all);
        }
        positions.start(most);
        let (places, mut len) = (&mut positions.places[..], 0);
        for (group, &occupied) in bits.occupied.iter().enumerate() {
            for word in set_bits(occupied).map(|word| group * LANES + word) {
                let room = places[len..].first_chunk_mut().expect("`start` made room");
                V::list_few_bits(bits.words[word], (word * LANES) as u16, room);
                len += bits.words[word].count_ones() as usize;
            }
        }
        positions.len = len;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_lists_every_candidate() {
        let is_set = |at: usize| at % 9000 < 300 && (at % 128 < 70 || at.is_multiple_of(13));
        let mut bits = CandidateBits::default();
        for count in [CandidateBits::CAPACITY, 0, 1, 64, 100, 4096, 9001] {
            let words = bits.start(count);
            words.fill(0);
            for at in (0..words.len() * LANES).filter(|&at| is_set(at)) {
                words[at / LANES] |= 1 << (at % LANES);
            }
            bits.finish(count);
            let expected: Vec<usize> = (0..count).filter(|&at| is_set(at)).collect();
            assert_eq!(bits.to_vec(), expected);
            for isa in Isa::supported() {
                let mut positions = CandidatePositions::default();
                positions.copy_from(isa, &bits);
                let listed = positions.as_slice().iter().map(|&at| usize::from(at));
                assert!(listed.eq(expected.iter().copied()), "{}", isa.name());
            }
        }
    }
}
