//! The mathematics: fingerprints, universal hashing, the perfect table and the filter.

mod field;
mod rolling;

pub(crate) use field::Field;
pub(crate) use rolling::Rolling;

/// A window's value as a polynomial at a random base.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, bytemuck::Zeroable)]
pub(crate) struct Fingerprint(pub u64);
