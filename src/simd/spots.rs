//! What a kernel found, as a list, so that the next step need not branch on where the gaps are.

use super::vector::{Kernel, LANES, Vector, dispatch};
use super::{Isa, Marks};
use crate::hash::retain_by_bits;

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

pub(crate) struct Spots {
    /// With room for a whole vector to be written past the last one.
    places: Box<[u16; Marks::CAPACITY + 2 * LANES]>,
    len: usize,
}

impl Default for Spots {
    fn default() -> Self {
        Self {
            places: Box::new([0; _]),
            len: 0,
        }
    }
}

impl Spots {
    /// Every spot is less.
    pub(crate) const FURTHEST: usize = 1 << u16::BITS;

    #[inline(always)]
    pub(crate) fn as_slice(&self) -> &[u16] {
        &self.places[..self.len]
    }

    pub(crate) fn copy_from(&mut self, isa: Isa, marks: &Marks) {
        self.clear();
        if marks.occupied != 0 {
            dispatch(isa, List { spots: self, marks });
        }
    }

    /// Takes `positions`, counted from `origin`. They are in order, and no more than marks could be.
    pub(crate) fn fill(&mut self, positions: &[usize], origin: usize) {
        self.len = positions.len();
        for (place, position) in self.places[..self.len].iter_mut().zip(positions) {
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
            .expect("no span has more spots than positions");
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
        const LEAD: usize = 32;
        let (places, mut started, mut passed) = (
            &mut self.places[..self.len.min(Marks::CAPACITY)],
            [0; LEAD],
            [0; LANES],
        );
        for (slot, &place) in started.iter_mut().zip(&*places) {
            *slot = start(place.into());
        }
        for (first, bits) in (0..places.len()).step_by(LANES).zip(&mut passed) {
            for index in first..places.len().min(first + LANES) {
                *bits |= u64::from(keep(started[index % LEAD])) << (index % LANES);
                if let Some(&place) = places.get(index + LEAD) {
                    started[index % LEAD] = start(place.into());
                }
            }
        }
        let mut passed = passed.into_iter();
        self.len = retain_by_bits(places, |_| passed.next().unwrap_or(0));
    }
}

struct List<'a> {
    spots: &'a mut Spots,
    marks: &'a Marks,
}

impl Kernel for List<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let mut occupied = self.marks.occupied;
        while occupied != 0 {
            let word = occupied.trailing_zeros() as usize;
            self.spots
                .push_bits::<V>(word * LANES, self.marks.words[word]);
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
        let marks = Marks {
            words,
            occupied: (0..LANES).fold(0, |bits, word| bits | u64::from(words[word] != 0) << word),
        };
        for isa in Isa::supported() {
            let mut spots = Spots::default();
            spots.copy_from(isa, &marks);
            assert!(
                spots
                    .as_slice()
                    .iter()
                    .map(|&spot| usize::from(spot))
                    .eq(marks.to_vec()),
                "{}",
                isa.name()
            );
        }
    }
}
