//! The Carter-Wegman family: `(a·x + b) mod p`, divided evenly among `s` slots.
//!
//! With `a ≠ 0` and `b` random, two different keys share a slot with probability at
//! most `1/s`. The proof needs only that no slot takes more than `⌈p/s⌉` residues,
//! so the residue may be scaled to the slots, which spares the division of `mod s`.

use rand::{Rng, RngExt};

use super::Field;

#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
pub(crate) struct Universal {
    a: u64,
    b: u64,
}

impl Universal {
    pub(crate) fn draw(field: Field, rng: &mut impl Rng) -> Self {
        Self {
            a: rng.random_range(1..field.prime()),
            b: field.draw(rng),
        }
    }

    #[inline(always)]
    pub(crate) fn slot(self, field: Field, key: u64, slots: usize) -> usize {
        field.scale(field.mul_add(self.a, key, self.b), slots)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_residue_is_the_textbook_one() {
        let function = Universal { a: 3, b: 4 };
        assert_eq!(function.slot(Field::small(17).unwrap(), 8, 17) % 6, 5);
    }

    #[test]
    fn no_two_keys_collide_under_more_than_one_function_in_s() {
        for (prime, slots) in [(17, 6), (31, 4), (31, 9), (37, 36)] {
            let field = Field::small(prime).unwrap();
            let p = u64::from(prime);
            let family: Vec<Universal> = (1..p)
                .flat_map(|a| (0..p).map(move |b| Universal { a, b }))
                .collect();
            for (x, y) in (0..p).flat_map(|x| (0..x).map(move |y| (x, y))) {
                let colliding = family
                    .iter()
                    .filter(|f| f.slot(field, x, slots) == f.slot(field, y, slots))
                    .count();
                assert!(
                    colliding > 0 && colliding * slots <= family.len(),
                    "{x} and {y} modulo {prime}"
                );
            }
        }
    }
}
