//! Vector kernels and their portable twins, picked at run time.
//!
//! Each algorithm is written once, over the [`vector::Vector`] trait; the file for
//! an instruction set only plugs it in.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod byte_test;
mod bytes;
mod isa;
mod landmarks;
mod marks;
mod portable;
mod runs;
mod sieve;
mod skip;
mod spots;
mod stops;
pub(crate) mod tokens;
mod vector;

pub(crate) use byte_test::{Exact, NIBBLE_BUCKETS, Nibbles, Probe};
pub(crate) use bytes::{count_byte, is_ascii, lowercase_ascii};
pub(crate) use isa::Isa;
pub(crate) use landmarks::{LandmarkRows, Landmarks};
pub(crate) use marks::Marks;
pub(crate) use runs::Alphabet;
pub(crate) use sieve::Sieve;
pub(crate) use skip::Skip;
pub(crate) use spots::Spots;
pub(crate) use stops::Stops;
pub(crate) use vector::{prefetch, read_ahead};
