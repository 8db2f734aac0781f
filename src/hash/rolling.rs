//! The textbook fingerprint: a byte a digit, moved on a byte at a time in constant time.
//!
//! At base `a`, the window `xyz` is `x·a² + y·a + z`. Multiplying by `a`, taking `x·a³` away and
//! adding `w` gives the next window, `yzw`.
//!
//! Two different windows of `k` digits agree at no more than `k - 1` bases, so
//! a base drawn after the input is fixed makes them collide with probability
//! at most `(k - 1) / p`. Callers still compare bytes: a collision costs time.

use super::{Field, Fingerprint};

const GROUP_BYTES: usize = 8;

/// Fingerprints windows of one length.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rolling {
    field: Field,
    base: u64,
    len: usize,
    /// `-base^len`: the weight that takes the leaving byte out.
    leaving_weight: u64,
    /// Of the base, from a group's length down to zero.
    powers: [u64; GROUP_BYTES + 1],
}

impl Rolling {
    pub(crate) fn new(field: Field, base: u64, len: usize) -> Self {
        let mut powers = [1; _];
        (0..GROUP_BYTES)
            .rev()
            .for_each(|index| powers[index] = field.mul_add(powers[index + 1], base, 0));
        Self {
            field,
            base,
            len,
            leaving_weight: field.prime() - field.pow(base, len),
            powers,
        }
    }

    pub(crate) fn base(&self) -> u64 {
        self.base
    }

    /// Two different windows collide with at most this probability.
    pub(crate) fn collision_bound(&self) -> f64 {
        (self.len - 1) as f64 / self.field.prime() as f64
    }

    /// Horner's rule, several bytes to a step, since each step waits for the one before.
    pub(crate) fn of(&self, window: &[u8]) -> Fingerprint {
        let (first, groups) = window.as_rchunks::<GROUP_BYTES>();
        let value = first.iter().fold(0, |value, &byte| {
            self.field.mul_add(value, self.base, byte.into())
        });
        Fingerprint(groups.iter().fold(value, |value, group| {
            let terms = group
                .iter()
                .zip(&self.powers[1..])
                .map(|(&byte, &power)| u128::from(byte) * u128::from(power));
            self.field
                .reduce(u128::from(value) * u128::from(self.powers[0]) + terms.sum::<u128>())
        }))
    }

    /// Appends the start of every window of `text` whose fingerprint is `target`, in order.
    pub(crate) fn find(&self, text: &[u8], target: Fingerprint, found: &mut Vec<usize>) {
        let Self { field, base, .. } = *self;
        if field.is_loosely_exact(target.0) {
            self.find_with(text, target, found, |value, change| {
                Field::mul_add_loosely(value, base, change)
            });
        } else {
            self.find_with(text, target, found, |value, change| {
                field.mul_add(value, base, change)
            });
        }
    }

    fn find_with(
        &self,
        text: &[u8],
        target: Fingerprint,
        found: &mut Vec<usize>,
        mul_add: impl Fn(u64, u64) -> u64,
    ) {
        /// Each step waits for the one before, so several stretches are rolled side by side.
        const LANES: usize = 4;
        let changes = std::array::from_fn(|leaving| {
            self.field.mul_add(leaving as u64, self.leaving_weight, 0)
        });
        let windows = (text.len() + 1).saturating_sub(self.len);
        let stretch = if windows >= LANES * self.len {
            (windows - 1) / LANES
        } else {
            0
        };
        if stretch > 0 {
            let first = found.len();
            self.roll_side_by_side::<LANES>(
                text,
                (0, stretch),
                (&changes, &mul_add),
                target,
                found,
            );
            found[first..].sort_unstable();
        }
        if let Some(steps) = (windows - LANES * stretch).checked_sub(1) {
            let [last] = self.roll_side_by_side(
                text,
                (LANES * stretch, steps),
                (&changes, &mul_add),
                target,
                found,
            );
            found.extend((last == target).then_some(windows - 1));
        }
    }

    /// Tests `steps` windows in each of `N` consecutive stretches, and returns the fingerprints
    /// that follow them. `changes` has what each byte takes away as it leaves.
    fn roll_side_by_side<const N: usize>(
        &self,
        text: &[u8],
        (from, steps): (usize, usize),
        (changes, mul_add): (&[u64; 256], impl Fn(u64, u64) -> u64),
        target: Fingerprint,
        found: &mut Vec<usize>,
    ) -> [Fingerprint; N] {
        let starts: [usize; N] = std::array::from_fn(|lane| from + lane * steps);
        let mut values = starts.map(|start| self.of(&text[start..start + self.len]));
        let leaving = starts.map(|start| &text[start..][..steps]);
        let entering = starts.map(|start| &text[start + self.len..][..steps]);
        let mut step = 0;
        while step < steps {
            found.extend(
                (0..N)
                    .filter(|&lane| values[lane] == target)
                    .map(|lane| starts[lane] + step),
            );
            loop {
                for lane in 0..N {
                    let change =
                        changes[usize::from(leaving[lane][step])] + u64::from(entering[lane][step]);
                    values[lane].0 = mul_add(values[lane].0, change);
                }
                step += 1;
                if step == steps || values.contains(&target) {
                    break;
                }
            }
        }
        values
    }

    /// The fingerprint of the next window, which loses `leaving` and gains `entering`.
    #[inline(always)]
    pub(crate) fn roll(&self, current: Fingerprint, leaving: u8, entering: u8) -> Fingerprint {
        let change = u128::from(leaving) * u128::from(self.leaving_weight) + u128::from(entering);
        Fingerprint(
            self.field
                .reduce(u128::from(current.0) * u128::from(self.base) + change),
        )
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_rolled_value_equals_the_value_computed_afresh() {
        let mut rng = StdRng::seed_from_u64(2);
        let text: Vec<u8> = (0..600).map(|_| rng.random()).collect();
        for field in [
            Field::MERSENNE,
            Field::small(2).unwrap(),
            Field::small(257).unwrap(),
        ] {
            for len in [1, 2, 7, 64, 300] {
                let rolling = Rolling::new(field, field.draw(&mut rng), len);
                let mut value = rolling.of(&text[..len]);
                for start in 1..=text.len() - len {
                    value = rolling.roll(value, text[start - 1], text[start + len - 1]);
                    assert_eq!(value, rolling.of(&text[start..start + len]));
                }
            }
        }
    }

    #[test]
    fn finding_tests_every_window_once() {
        let mut rng = StdRng::seed_from_u64(12);
        for (size, len) in (0..300).flat_map(|size| [(size, 1), (size, 3), (size, 40)]) {
            let text: Vec<u8> = (0..size).map(|_| rng.random()).collect();
            let (rolling, mut found) = (Rolling::new(Field::small(3).unwrap(), 2, len), Vec::new());
            rolling.find(&text, Fingerprint(1), &mut found);
            let windows = text.windows(len).enumerate();
            assert!(
                windows
                    .filter(|(_, window)| rolling.of(window) == Fingerprint(1))
                    .map(|(at, _)| at)
                    .eq(found)
            );
        }
    }

    #[test]
    fn finding_misses_no_window_whose_value_is_small_or_reduced_loosely() {
        let (field, mut rng) = (Field::MERSENNE, StdRng::seed_from_u64(15));
        let text: Vec<u8> = (0..2000)
            .map(|_| [0, 0, 1, 255][rng.random_range(0..4)])
            .collect();
        for base in [1, 2, field.prime() - 1, field.draw(&mut rng)] {
            let rolling = Rolling::new(field, base, 3);
            for target in text.windows(3).take(200).map(|window| rolling.of(window)) {
                let mut found = Vec::new();
                rolling.find(&text, target, &mut found);
                assert!(
                    (0..text.len() - 2)
                        .filter(|&at| rolling.of(&text[at..at + 3]) == target)
                        .eq(found)
                );
            }
        }
    }

    #[test]
    fn two_windows_collide_at_no_more_than_k_minus_one_bases() {
        let field = Field::small(257).unwrap();
        let mut rng = StdRng::seed_from_u64(3);
        let mut collisions = 0;
        for len in (1..=6).cycle().take(600) {
            let [a, b]: [Vec<u8>; 2] =
                std::array::from_fn(|_| (0..len).map(|_| rng.random()).collect());
            let rollings = (0..257).map(|base| Rolling::new(field, base, len));
            let bad_bases = rollings
                .filter(|rolling| rolling.of(&a) == rolling.of(&b))
                .count();
            assert!(a == b || bad_bases < len);
            collisions += bad_bases;
        }
        assert!(
            collisions > 100,
            "the prime is small enough for collisions to happen"
        );
    }

    #[test]
    fn thue_morse_strings_do_not_collide() {
        let word = |flip: u32| {
            (0..4096u32)
                .map(|i| b'a' + ((i.count_ones() + flip) % 2) as u8)
                .collect::<Vec<_>>()
        };
        let rolling = Rolling::new(Field::MERSENNE, 0x1234_5678_9ABC_DEF1, 4096);
        assert_ne!(rolling.of(&word(0)), rolling.of(&word(1)));
    }
}
