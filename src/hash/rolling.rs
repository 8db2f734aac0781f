//! The textbook fingerprint: a byte a digit, moved on a byte at a time in constant time.
//!
//! Two different windows of `k` digits agree at no more than `k - 1` bases, so
//! a base drawn after the input is fixed makes them collide with probability
//! at most `(k - 1) / p`. Callers still compare bytes: a collision costs time.

use super::{Field, Fingerprint};

/// Fingerprints windows of one length.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rolling {
    field: Field,
    base: u64,
    len: usize,
    /// `-base^len`: the weight that takes the leaving byte out.
    leaving_weight: u64,
}

impl Rolling {
    pub(crate) fn new(field: Field, base: u64, len: usize) -> Self {
        Self { field, base, len, leaving_weight: field.prime() - field.pow(base, len) }
    }

    pub(crate) fn base(&self) -> u64 {
        self.base
    }

    /// Two different windows collide with at most this probability.
    pub(crate) fn collision_bound(&self) -> f64 {
        (self.len - 1) as f64 / self.field.prime() as f64
    }

    /// Horner's rule.
    pub(crate) fn of(&self, window: &[u8]) -> Fingerprint {
        Fingerprint(window.iter().fold(0, |value, &byte| self.field.mul_add(value, self.base, byte.into())))
    }

    /// Appends the start of every window of `text` whose fingerprint is `target`, in order.
    pub(crate) fn find(&self, text: &[u8], target: Fingerprint, found: &mut Vec<usize>) {
        /// Each step waits for the one before, so several stretches are rolled side by side.
        const LANES: usize = 4;
        let windows = (text.len() + 1).saturating_sub(self.len);
        let stretch = if windows >= 4 * LANES * self.len { (windows - 1) / LANES } else { 0 };
        if stretch > 0 {
            let first = found.len();
            self.roll_side_by_side::<LANES>(text, 0, stretch, target, found);
            found[first..].sort_unstable();
        }
        if let Some(steps) = (windows - LANES * stretch).checked_sub(1) {
            let [last] = self.roll_side_by_side(text, LANES * stretch, steps, target, found);
            found.extend((last == target).then_some(windows - 1));
        }
    }

    /// Tests `steps` windows in each of `N` consecutive stretches, and returns the fingerprints that follow them.
    fn roll_side_by_side<const N: usize>(
        &self,
        text: &[u8],
        from: usize,
        steps: usize,
        target: Fingerprint,
        found: &mut Vec<usize>,
    ) -> [Fingerprint; N] {
        let starts: [usize; N] = std::array::from_fn(|lane| from + lane * steps);
        let mut values = starts.map(|start| self.of(&text[start..start + self.len]));
        for step in 0..steps {
            for (value, start) in values.iter_mut().zip(starts) {
                if *value == target {
                    found.push(start + step);
                }
                *value = self.roll(*value, text[start + step], text[start + step + self.len]);
            }
        }
        values
    }

    /// The fingerprint of the next window, which loses `leaving` and gains `entering`.
    #[inline(always)]
    pub(crate) fn roll(&self, current: Fingerprint, leaving: u8, entering: u8) -> Fingerprint {
        let change = u128::from(leaving) * u128::from(self.leaving_weight) + u128::from(entering);
        Fingerprint(self.field.reduce(u128::from(current.0) * u128::from(self.base) + change))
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
        for field in [Field::MERSENNE, Field::small(2).unwrap(), Field::small(257).unwrap()] {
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
            assert!(windows.filter(|(_, window)| rolling.of(window) == Fingerprint(1)).map(|(at, _)| at).eq(found));
        }
    }

    #[test]
    fn two_windows_collide_at_no_more_than_k_minus_one_bases() {
        let field = Field::small(257).unwrap();
        let mut rng = StdRng::seed_from_u64(3);
        let mut collisions = 0;
        for len in (1..=6).cycle().take(600) {
            let [a, b]: [Vec<u8>; 2] = std::array::from_fn(|_| (0..len).map(|_| rng.random()).collect());
            let rollings = (0..257).map(|base| Rolling::new(field, base, len));
            let bad_bases = rollings.filter(|rolling| rolling.of(&a) == rolling.of(&b)).count();
            assert!(a == b || bad_bases < len);
            collisions += bad_bases;
        }
        assert!(collisions > 100, "the prime is small enough for collisions to happen");
    }

    #[test]
    fn thue_morse_strings_do_not_collide() {
        let word = |flip: u32| (0..4096u32).map(|i| b'a' + ((i.count_ones() + flip) % 2) as u8).collect::<Vec<_>>();
        let rolling = Rolling::new(Field::MERSENNE, 0x1234_5678_9ABC_DEF1, 4096);
        assert_ne!(rolling.of(&word(0)), rolling.of(&word(1)));
    }
}
