//! A list's patterns counted by size, in the bands that classes are made of.

use std::ops::Range;

use crate::matcher::literal::members::BATCH;
use crate::workers::{Workers, batches};

/// A class starts at one of these lengths.
const BANDS: [usize; 21] = [
    1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 16, 20, 24, 28, 32, 36, 48, LAST_BAND,
];
const LAST_BAND: usize = 64;

/// The patterns of some neighbouring sizes.
#[derive(Clone, Copy)]
pub(super) struct Band {
    pub count: usize,
    pub shortest: usize,
    pub longest: usize,
}

impl Band {
    const EMPTY: Self = Self {
        count: 0,
        shortest: usize::MAX,
        longest: 0,
    };

    pub(super) fn of_all(bands: impl IntoIterator<Item = Self>) -> Self {
        bands.into_iter().fold(Self::EMPTY, Self::join)
    }

    fn join(self, other: Self) -> Self {
        let (shortest, longest) = (
            self.shortest.min(other.shortest),
            self.longest.max(other.longest),
        );
        Self {
            count: self.count + other.count,
            shortest,
            longest,
        }
    }
}

/// The bands that have any of `count` patterns, shortest first. Patterns of size zero are left out.
pub(super) fn bands<I: Iterator<Item = usize>>(
    count: usize,
    sizes: impl Fn(Range<usize>) -> I + Sync,
    workers: &Workers,
) -> Vec<Band> {
    let band_of: [usize; LAST_BAND + 1] =
        std::array::from_fn(|size| BANDS.partition_point(|&start| start <= size));
    let parts = workers.map(batches(count, 4 * BATCH), |batch| {
        let mut bands = [Band::EMPTY; BANDS.len() + 1];
        for size in sizes(batch) {
            let band = &mut bands[band_of[size.min(LAST_BAND)]];
            *band = band.join(Band {
                count: 1,
                shortest: size,
                longest: size,
            });
        }
        bands
    });
    let total = |index: usize| Band::of_all(parts.iter().map(|part| part[index]));
    (1..=BANDS.len())
        .map(total)
        .filter(|band| band.count > 0)
        .collect()
}
