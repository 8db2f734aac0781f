//! A list's patterns counted by size, in the bands that classes are made of.
//!
//! A pattern's size is its length or, in a class with a common substring, the length of its
//! [room](CommonSubstring::room).

use std::ops::Range;

use super::substring::CommonSubstring;
use crate::matcher::literal::members::BATCH;
use crate::pattern::{PatternId, Patterns};
use crate::workers::{Workers, batches};

/// The least size in each band, and so the sizes at which a class can start.
const STARTS: [usize; 22] = [
    0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 16, 20, 24, 28, 32, 36, 48, LAST_START,
];
const LAST_START: usize = 64;

pub(super) const BANDS: usize = STARTS.len();

#[inline]
pub(super) fn band_of(size: usize) -> usize {
    const BAND_OF: [u8; LAST_START + 1] = {
        let (mut bands, mut size) = ([0; LAST_START + 1], 1);
        while size <= LAST_START {
            let last = bands[size - 1];
            bands[size] = last + (STARTS[last as usize + 1] == size) as u8;
            size += 1;
        }
        bands
    };
    BAND_OF[size.min(LAST_START)].into()
}

/// The patterns of some neighbouring sizes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
        Self {
            count: self.count + other.count,
            shortest: self.shortest.min(other.shortest),
            longest: self.longest.max(other.longest),
        }
    }

    #[inline]
    fn add(&mut self, size: usize) {
        *self = self.join(Self {
            count: 1,
            shortest: size,
            longest: size,
        });
    }
}

/// Joins `rows` band by band. Leaves out the empty bands, and the patterns of size zero.
fn totals<'a>(rows: impl Iterator<Item = &'a [Band; BANDS]> + Clone) -> Vec<Band> {
    let total = |band: usize| Band::of_all(rows.clone().map(|row| row[band]));
    (1..BANDS)
        .map(total)
        .filter(|band| band.count > 0)
        .collect()
}

/// The list's bands by length, shortest first.
pub(super) fn by_length(patterns: &Patterns, workers: &Workers) -> Vec<Band> {
    let parts = workers.map(batches(patterns.len(), 4 * BATCH), |batch| {
        let mut bands = [Band::EMPTY; BANDS];
        patterns
            .lengths(batch)
            .for_each(|len| bands[band_of(len)].add(len));
        bands
    });
    totals(parts.iter())
}

/// For each of these bands by length, up to `most` of its patterns from all over the list.
pub(super) fn samples<'a>(
    patterns: &'a Patterns,
    bands: &[Band],
    most: usize,
) -> [Vec<&'a [u8]>; BANDS] {
    let mut steps = [usize::MAX; BANDS];
    for band in bands {
        steps[band_of(band.shortest)] = band.count.div_ceil(most);
    }
    let mut samples = [const { Vec::new() }; BANDS];
    if bands.is_empty() {
        return samples;
    }
    let mut until_next = steps;
    for (index, len) in patterns.lengths(0..patterns.len()).enumerate() {
        let band = band_of(len);
        until_next[band] -= 1;
        if until_next[band] == 0 {
            until_next[band] = steps[band];
            samples[band].push(patterns.get(PatternId(index as u32)));
        }
    }
    samples
}

/// How much room each pattern has beside a common substring.
pub(super) struct Rooms {
    pub substring: CommonSubstring,
    /// By pattern. Zero for one without the substring.
    pub lengths: Vec<u8>,
    counts: RoomCounts,
}

struct RoomCounts {
    by_room: [Band; BANDS],
    /// For each band by room, its patterns by length.
    by_length: [[Band; BANDS]; BANDS],
}

impl Rooms {
    /// Each of `patterns` is counted `weight` times, so that a sample can stand for a list.
    pub(super) fn new(
        patterns: &Patterns,
        weight: usize,
        substring: CommonSubstring,
        workers: &Workers,
    ) -> Self {
        let measure = |(rooms, batch): (&mut [u8], Range<usize>)| {
            let mut counts = RoomCounts {
                by_room: [Band::EMPTY; BANDS],
                by_length: [[Band::EMPTY; BANDS]; BANDS],
            };
            for (slot, index) in rooms.iter_mut().zip(batch) {
                let pattern = patterns.get(PatternId(index as u32));
                let room = substring.room(pattern).len();
                *slot = room as u8;
                counts.by_room[band_of(room)].add(room);
                counts.by_length[band_of(room)][band_of(pattern.len())].add(pattern.len());
            }
            counts
        };
        let mut lengths = vec![0; patterns.len()];
        let parts = lengths
            .chunks_mut(4 * BATCH)
            .zip(batches(patterns.len(), 4 * BATCH));
        let parts = workers.map(parts, measure);
        let total = |cell: &dyn Fn(&RoomCounts) -> Band| {
            let band = Band::of_all(parts.iter().map(cell));
            Band {
                count: band.count * weight,
                ..band
            }
        };
        let by_length = |room: usize| {
            std::array::from_fn(|len: usize| total(&|part| part.by_length[room][len]))
        };
        let counts = RoomCounts {
            by_room: std::array::from_fn(|room| total(&|part| part.by_room[room])),
            by_length: std::array::from_fn(by_length),
        };
        Self {
            substring,
            lengths,
            counts,
        }
    }

    /// The bands by room of the patterns that have at least `least_room`, which starts a band.
    pub(super) fn with_room(&self, least_room: usize) -> Vec<Band> {
        let bands = self.counts.by_room[band_of(least_room)..].iter().copied();
        bands.filter(|band| band.count > 0).collect()
    }

    pub(super) fn longest_pattern(&self) -> usize {
        Band::of_all(self.counts.by_length.iter().flatten().copied()).longest
    }

    /// The bands by length of the others.
    pub(super) fn without_room(&self, least_room: usize) -> Vec<Band> {
        totals(self.counts.by_length[..band_of(least_room)].iter())
    }
}
