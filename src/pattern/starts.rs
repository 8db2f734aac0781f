//! Where each pattern starts in its arena, in four bytes however large the arena is.
//!
//! Only the low 32 bits of each position are stored. The high bits are the number of times that the
//! positions before it have wrapped around, and the list of those places is nearly always empty.

use std::ops::Range;

/// Ascending positions, of which the first is zero.
#[derive(Clone, Debug)]
pub(super) struct Starts {
    low_halves: Vec<u32>,
    /// For each multiple of 4 GiB, the index of the first position that reaches it.
    wraps: Vec<usize>,
}

impl Default for Starts {
    fn default() -> Self {
        Self {
            low_halves: vec![0],
            wraps: Vec::new(),
        }
    }
}

impl Starts {
    /// From positions that are all below 4 GiB but for the last, which `end` replaces.
    pub(super) fn ending_at(mut low_halves: Vec<u32>, end: usize) -> Self {
        low_halves.pop();
        let mut starts = Self {
            low_halves,
            wraps: Vec::new(),
        };
        starts.push(end);
        starts
    }

    /// How many patterns they mark out.
    pub(super) fn count(&self) -> usize {
        self.low_halves.len() - 1
    }

    pub(super) fn push(&mut self, position: usize) {
        debug_assert!(self.low_halves.is_empty() || position >= self.position(self.count()));
        self.wraps
            .resize((position as u64 >> 32) as usize, self.low_halves.len());
        self.low_halves.push(position as u32);
    }

    /// From one position to the next.
    #[inline(always)]
    pub(super) fn range(&self, index: usize) -> Range<usize> {
        if self.wraps.is_empty() {
            return self.low_halves[index] as usize..self.low_halves[index + 1] as usize;
        }
        self.position(index)..self.position(index + 1)
    }

    #[cold]
    fn position(&self, index: usize) -> usize {
        ((self.wraps.partition_point(|&wrap| wrap <= index) as u64) << 32
            | u64::from(self.low_halves[index])) as usize
    }
}

#[cfg(all(test, target_pointer_width = "64"))]
mod tests {
    use super::*;

    #[test]
    fn positions_past_four_gigabytes_are_kept_whole() {
        let positions = [0, 7, 1 << 32, (1 << 32) + 5, (3 << 32) + 1, (3 << 32) + 2];
        let mut starts = Starts::ending_at(vec![0, 7, 0], positions[2]);
        positions[3..]
            .iter()
            .for_each(|&position| starts.push(position));
        assert!(
            (0..starts.count())
                .map(|index| starts.range(index))
                .eq(positions.windows(2).map(|it| it[0]..it[1]))
        );
    }
}
