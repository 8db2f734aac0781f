//! Finds runs of the patterns' own bytes, the only places where a window filter need look.
//!
//! Words, addresses and identifiers use few of the 256 byte values, and in most text few positions
//! start a long enough run of those. With anchors of four letters, `to be or other` has two: `othe`
//! and `ther`. Finding the runs costs as much for 64 positions as hashing one or two windows.
//!
//! The list may have positions that start no run, but it never lacks one that does.

use super::vector::{Kernel, LANES, Vector, dispatch, read_ahead_once};
use super::{BATCH_POSITIONS, CandidatePositions, Isa};

/// A set of bytes, and the runs of them to look for. A set that spans more than eight rows of
/// sixteen bytes is rounded up to a larger one.
pub(crate) struct Alphabet {
    low: [u8; LANES],
    high: [u8; LANES],
    run: usize,
    stride: usize,
    /// Vectors overlap, so that no run has to be followed from one into the next.
    step: usize,
    /// A bit for the first position of each group in a step.
    grid: u64,
}

impl Alphabet {
    /// A longer run would leave too little of each vector to start in.
    pub(crate) const LONGEST_RUN: usize = 16;

    pub(crate) fn new(members: &[bool; 256], run: usize, stride: usize) -> Self {
        assert!(stride <= Self::LONGEST_RUN);
        let run = run.min(Self::LONGEST_RUN);
        let step = (LANES + 1 - run) / stride * stride;
        let grid = (0..step).step_by(stride).fold(0, |grid, at| grid | 1 << at);
        let (mut low, mut high) = ([0; 16], [0; 16]);
        let rows = members
            .chunks(16)
            .enumerate()
            .filter(|(_, row)| row.contains(&true));
        for (bit, (index, row)) in (0..8).cycle().zip(rows) {
            high[index] = 1 << bit;
            low.iter_mut()
                .zip(row)
                .for_each(|(low, &member)| *low |= u8::from(member) << bit);
        }
        let repeat = |table: [u8; 16]| std::array::from_fn(|lane| table[lane % 16]);
        Self {
            low: repeat(low),
            high: repeat(high),
            run,
            stride,
            step,
            grid,
        }
    }

    /// Divides the first `count` positions of `text`, at most [`BATCH_POSITIONS`], into groups of
    /// the stride, and lists the first position of each group in which a run starts.
    pub(crate) fn list_runs(
        &self,
        isa: Isa,
        text: &[u8],
        count: usize,
        positions: &mut CandidatePositions,
    ) {
        dispatch(
            isa,
            ListRuns {
                alphabet: self,
                text,
                count,
                positions,
            },
        );
    }
}

struct ListRuns<'a> {
    alphabet: &'a Alphabet,
    text: &'a [u8],
    count: usize,
    positions: &'a mut CandidatePositions,
}

/// Four shifts that, applied in turn, combine each bit with the `len - 1` above it.
#[inline(always)]
fn doubling_shifts(len: usize) -> [usize; 4] {
    [1, 2, 4, 8].map(|covered: usize| len.saturating_sub(covered).min(covered))
}

impl Kernel for ListRuns<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self {
            alphabet,
            text,
            count,
            positions,
        } = self;
        let Alphabet {
            run,
            stride,
            step,
            grid,
            ..
        } = *alphabet;
        assert!(count <= BATCH_POSITIONS);
        let (low, high) = (V::load(&alphabet.low), V::load(&alphabet.high));
        let (run_shifts, group_shifts) = (doubling_shifts(run), doubling_shifts(stride));
        // Listing them at once would make each load wait for the stores of the vector before.
        let mut found = [0; 2 * LANES];
        let found = &mut found[..count.div_ceil(step)];
        for (index, members) in found.iter_mut().enumerate() {
            let rest = &text[index * step..];
            let mut padded;
            let bytes = match rest.first_chunk() {
                Some(bytes) => bytes,
                None => {
                    padded = [0; LANES];
                    padded[..rest.len()].copy_from_slice(rest);
                    &padded
                }
            };
            read_ahead_once(rest);
            *members = !V::load(bytes).look_up_nibbles(low, high).zeros();
        }
        // In a loop of its own, this is done for several words at once.
        for bits in found.iter_mut() {
            let starts = run_shifts
                .iter()
                .fold(*bits, |starts, shift| starts & starts >> shift);
            *bits = group_shifts
                .iter()
                .fold(starts, |groups, shift| groups | groups >> shift)
                & grid;
        }
        if let Some(last) = found.last_mut() {
            *last &= u64::MAX >> (LANES - 1 - (count - 1) % step);
        }
        let words = found.iter().enumerate();
        positions.fill_from_bits::<V>(count, words.map(|(index, &bits)| (index * step, bits)));
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn every_instruction_set_lists_the_groups_in_which_a_run_starts() {
        let mut rng = StdRng::seed_from_u64(10);
        for _ in 0..300 {
            let (len, stride) = (rng.random_range(1..=16), rng.random_range(1..=16));
            let alphabet = Alphabet::new(
                &std::array::from_fn(|byte| b"ab\xD0".contains(&(byte as u8))),
                len,
                stride,
            );
            let text: Vec<u8> = (0..rng.random_range(300..4000))
                .map(|_| b"ab\xD0ab\xD0 "[rng.random_range(0..7)])
                .collect();
            let count = text.len() - 2 * LANES;
            let has_run = |&group: &usize| {
                (group..group + stride).any(|at| !text[at..at + len].contains(&b' '))
            };
            let expected: Vec<u16> = (0..count)
                .step_by(stride)
                .filter(has_run)
                .map(|at| at as u16)
                .collect();
            for isa in Isa::supported() {
                let mut positions = CandidatePositions::default();
                alphabet.list_runs(isa, &text, count, &mut positions);
                assert_eq!(positions.as_slice(), expected, "{}", isa.name());
            }
        }
    }
}
