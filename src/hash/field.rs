//! Arithmetic modulo a prime: `2^61 - 1`, or a tiny one so that tests see collisions.
//!
//! Modulo a Mersenne prime no division is needed: `2^61` is 1, so `5·2^61 + 7` is `5 + 7`. A
//! product costs one multiplication and a few shifts. Every result is below the prime, except where
//! a function says otherwise.

use rand::{Rng, RngExt};

const MERSENNE_61: u64 = (1 << 61) - 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Field {
    prime: u64,
}

impl Field {
    pub(crate) const MERSENNE: Self = Self { prime: MERSENNE_61 };

    /// The field of a prime order below `2^32`.
    pub(crate) fn small(prime: u32) -> Option<Self> {
        let prime = u64::from(prime);
        let is_prime =
            prime > 1 && (2..=prime.isqrt()).all(|divisor| !prime.is_multiple_of(divisor));
        is_prime.then_some(Self { prime })
    }

    pub(crate) fn prime(self) -> u64 {
        self.prime
    }

    pub(crate) fn draw(self, rng: &mut impl Rng) -> u64 {
        rng.random_range(0..self.prime)
    }

    /// `value` modulo the prime, for any `value` below `2^124`.
    #[inline(always)]
    pub(crate) fn reduce(self, value: u128) -> u64 {
        if self.prime != MERSENNE_61 {
            return self.reduce_slowly(value);
        }
        // 2^61 is 1 in this field, so the high bits are simply added to the low ones.
        let once = (value as u64 & MERSENNE_61) + (value >> 61) as u64;
        let twice = (once & MERSENNE_61) + (once >> 61);
        twice.min(twice.wrapping_sub(MERSENNE_61))
    }

    #[cold]
    #[inline(never)]
    fn reduce_slowly(self, value: u128) -> u64 {
        (value % u128::from(self.prime)) as u64
    }

    /// `a·b + c`.
    #[inline(always)]
    pub(crate) fn mul_add(self, a: u64, b: u64, c: u64) -> u64 {
        self.reduce(u128::from(a) * u128::from(b) + u128::from(c))
    }

    /// `a·b + c` modulo `2^61 - 1` in half the instructions, but a small result may be too big by
    /// the prime. `a` is such a result, `b` is reduced, and `c` is below `2^62`.
    #[inline(always)]
    pub(crate) fn mul_add_loosely(a: u64, b: u64, c: u64) -> u64 {
        // Shifted so that the product's two words are its two digits in base 2^61.
        let product = u128::from(a) * u128::from(b << 3);
        let sum = (product >> 64) as u64 + (product as u64 >> 3) + c;
        (sum & MERSENNE_61) + (sum >> 61)
    }

    /// Whether [`Self::mul_add_loosely`] always gives this residue as itself.
    /// Its last fold adds at most 7, so only a residue that small can come out with the prime
    /// added.
    pub(crate) fn is_loosely_exact(self, value: u64) -> bool {
        self == Self::MERSENNE && value > u64::MAX >> 61
    }

    /// Maps the field onto `0..range` in runs whose lengths differ by at most one.
    #[inline(always)]
    pub(crate) fn scale(self, value: u64, range: usize) -> usize {
        let product = u128::from(value) * range as u128;
        (if self.prime == MERSENNE_61 {
            product >> 61
        } else {
            product / u128::from(self.prime)
        }) as usize
    }

    pub(crate) fn pow(self, base: u64, exponent: usize) -> u64 {
        (0..usize::BITS - exponent.leading_zeros())
            .rev()
            .fold(1, |power, bit| {
                let squared = self.mul_add(power, power, 0);
                if exponent >> bit & 1 == 1 {
                    self.mul_add(squared, base, 0)
                } else {
                    squared
                }
            })
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::StdRng;

    use super::*;

    #[test]
    fn folding_equals_division() {
        let p = u128::from(MERSENNE_61);
        let mut rng = StdRng::seed_from_u64(1);
        let edges = [0, 1, p - 1, p, p + 1, 2 * p, p * p, (1 << 124) - 1];
        for value in edges
            .into_iter()
            .chain((0..10_000).map(|_| rng.random::<u128>() >> 4))
        {
            assert_eq!(u128::from(Field::MERSENNE.reduce(value)), value % p);
        }
    }

    #[test]
    fn powers_obey_fermat() {
        assert_eq!(Field::MERSENNE.pow(12_345, MERSENNE_61 as usize - 1), 1);
        assert_eq!(Field::small(17).unwrap().pow(3, 4), 13);
        assert_eq!(Field::small(15), None);
    }
}
