//! The mathematics: fingerprints, universal hashing, the perfect table and the filter.

mod field;
mod filter;
mod perfect;
mod retain;
mod rolling;
mod scatter;
mod shards;
mod universal;
mod window;

pub(crate) use field::Field;
pub(crate) use filter::{Filter, HASH_BITS};
pub(crate) use perfect::{Entry, PerfectTable};
pub(crate) use retain::retain_by_bits;
pub(crate) use rolling::Rolling;
pub(crate) use scatter::scatter;
use universal::Universal;
pub(crate) use window::{WideDigits, low_bytes, word_at};

/// A window's value as a polynomial at a random base.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, bytemuck::Zeroable)]
pub(crate) struct Fingerprint(pub u64);
