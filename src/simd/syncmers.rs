//! Closed syncmers: positions picked by their content, so that a pattern and the text pick the
//! same ones.
//!
//! Every four-byte stretch gets a one-byte hash. A position is a syncmer if, of the `spacing + 1`
//! hashes from there on, the first or the last is the smallest. With a spacing of two and the
//! hashes `5 2 7 3 9`, position 1 is one (`2 7 3`), and positions 0 and 2 are not.
//!
//! About two positions in `spacing + 1` are syncmers, and among any `spacing` in a row there is
//! one: the smallest of their `2·spacing` hashes is first or last for one of them. Marking takes a
//! few vector instructions for 64 positions.
//!
//! A stride needs a filter entry for each position that it steps over. A syncmer needs one for the
//! whole pattern, which keeps the filter of a huge list in the cache.

use rand::{Rng, RngExt};

use super::vector::{Kernel, LANES, Vector, dispatch, read_ahead_once};
use super::{CandidateBits, Isa};

const GRAM_BYTES: usize = 4;

/// Each pass over the hashes takes the least of so many.
const FAN_IN: usize = 4;

pub(crate) struct Syncmers {
    spacing: usize,
    /// A random byte for the low nibble of each byte of a stretch, repeated to fill a vector.
    tables: [[u8; LANES]; GRAM_BYTES],
}

/// Working space for [`Syncmers::mark`].
#[derive(Default)]
pub(crate) struct SyncmerRows(Vec<u8>);

impl Syncmers {
    pub(crate) const WIDEST_SPACING: usize = 40;

    pub(crate) fn draw(spacing: usize, rng: &mut impl Rng) -> Self {
        assert!((1..=Self::WIDEST_SPACING).contains(&spacing));
        let table = |_| {
            let sixteen: [u8; 16] = rng.random();
            std::array::from_fn(|lane| sixteen[lane % 16])
        };
        Self {
            spacing,
            tables: std::array::from_fn(table),
        }
    }

    /// How many bytes from a position on decide whether it is a syncmer.
    pub(crate) const fn context(spacing: usize) -> usize {
        spacing + GRAM_BYTES
    }

    /// Marks the syncmers among the first `count` positions, as if `text` went on with zeros.
    pub(crate) fn mark(
        &self,
        isa: Isa,
        text: &[u8],
        count: usize,
        rows: &mut SyncmerRows,
        bits: &mut CandidateBits,
    ) {
        dispatch(
            isa,
            Pick {
                syncmers: self,
                text,
                count,
                rows: &mut rows.0,
                bits,
            },
        );
    }
}

struct Pick<'a> {
    syncmers: &'a Syncmers,
    text: &'a [u8],
    count: usize,
    rows: &'a mut Vec<u8>,
    bits: &'a mut CandidateBits,
}

#[inline(always)]
fn load<V: Vector>(bytes: &[u8], at: usize) -> V {
    V::load(bytes[at..].first_chunk().expect("rows have room to spare"))
}

/// For each lane, the least of `row` at four offsets, none of them past one vector.
#[inline(always)]
fn least<V: Vector>(row: &[u8], word: usize, offsets: [usize; FAN_IN]) -> V {
    let near = &row[word * LANES..][..2 * LANES];
    let [a, b, c, d] = offsets;
    load::<V>(near, a % LANES)
        .min(load(near, b % LANES))
        .min(load::<V>(near, c % LANES).min(load(near, d % LANES)))
}

impl Kernel for Pick<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self {
            syncmers,
            text,
            count,
            rows,
            bits,
        } = self;
        let (words, spacing) = (count.div_ceil(LANES), syncmers.spacing % LANES);
        // A row has the positions, those just after them, and room for reading past those.
        let row_bytes = (words + 2) * LANES;
        rows.resize(rows.len().max(3 * row_bytes), 0);
        let (hashes, rows) = rows.split_at_mut(row_bytes);
        let (fours, sixteens) = rows.split_at_mut(row_bytes);
        let [t0, t1, t2, t3] = &syncmers.tables;
        let tables = [V::load(t0), V::load(t1), V::load(t2), V::load(t3)];
        let mut padded;
        for (word, out) in hashes.as_chunks_mut().0[..=words].iter_mut().enumerate() {
            let rest = text.get(word * LANES..).unwrap_or_default();
            let bytes: &[u8; LANES + GRAM_BYTES] = match rest.first_chunk() {
                Some(bytes) => bytes,
                None => {
                    padded = [0; _];
                    padded[..rest.len()].copy_from_slice(rest);
                    &padded
                }
            };
            read_ahead_once(bytes);
            let mut hash = load::<V>(bytes, 0).look_up_low_nibbles(tables[0]);
            for (offset, &table) in tables.iter().enumerate().skip(1) {
                hash = hash.xor(load::<V>(bytes, offset).look_up_low_nibbles(table));
            }
            hash.store(out);
        }

        // After each pass, a byte is the least of `covered` hashes from its position on.
        let (mut row, mut covered): (&[u8], usize) = (hashes, 1);
        for next in [fours, sixteens] {
            if FAN_IN * covered <= spacing {
                for (word, out) in next.as_chunks_mut().0[..=words].iter_mut().enumerate() {
                    least::<V>(row, word, [0, covered, 2 * covered, 3 * covered]).store(out);
                }
                (row, covered) = (next, FAN_IN * covered);
            }
        }
        let offsets = [0, 1, 2, 3].map(|index| (index * covered).min(spacing + 1 - covered));
        for (word, marked) in bits.start(count).iter_mut().enumerate() {
            let near = &hashes[word * LANES..][..2 * LANES];
            *marked = load::<V>(near, 0)
                .min(load(near, spacing))
                .xor(least(row, word, offsets))
                .zeros();
        }
        bits.finish(count);
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::StdRng;

    use super::*;

    #[test]
    fn every_instruction_set_marks_the_syncmers_and_no_gap_is_wider_than_the_spacing() {
        let (mut rng, mut rows) = (StdRng::seed_from_u64(11), SyncmerRows::default());
        for spacing in (1..=Syncmers::WIDEST_SPACING).cycle().take(120) {
            let (syncmers, letters) = (Syncmers::draw(spacing, &mut rng), rng.random_range(1..200));
            let text: Vec<u8> = (0..rng.random_range(1..5000))
                .map(|_| rng.random_range(0..letters))
                .collect();
            let count = text.len();
            let nibble = |at: usize| usize::from(text.get(at).copied().unwrap_or(0) & 15);
            let hash = |at: usize| {
                (0..GRAM_BYTES).fold(0, |hash, index| {
                    hash ^ syncmers.tables[index][nibble(at + index)]
                })
            };
            let is_syncmer = |&at: &usize| {
                (at..=at + spacing).map(hash).min() == Some(hash(at).min(hash(at + spacing)))
            };
            let expected: Vec<usize> = (0..count).filter(is_syncmer).collect();
            assert!(expected.windows(2).all(|pair| pair[1] - pair[0] <= spacing));
            assert!(count < spacing || expected[0] < spacing);
            for isa in Isa::supported() {
                let mut bits = CandidateBits::default();
                syncmers.mark(isa, &text, count, &mut rows, &mut bits);
                assert_eq!(bits.to_vec(), expected, "{}", isa.name());
            }
        }
    }
}
