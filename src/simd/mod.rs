//! Vector kernels and their portable twins, picked at run time.
//!
//! Each algorithm is written once, over the [`vector::Vector`] trait; the file for
//! an instruction set only plugs it in.

mod ascii_set;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod byte_test;
mod bytes;
mod candidates;
mod cells;
mod isa;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
mod plain_rows;
mod portable;
mod prefilter;
mod runs;
mod shapes;
mod syncmers;
pub(crate) mod tokens;
mod vector;
mod window_filter;

pub(crate) use ascii_set::AsciiSet;
pub(crate) use byte_test::{Exact, Probe, TEDDY_BUCKETS, TeddyMasks};
pub(crate) use bytes::{count_byte, is_ascii, lowercase_ascii};
pub(crate) use candidates::{BATCH_POSITIONS, CandidateBits, CandidatePositions};
pub(crate) use cells::CellFinder;
pub(crate) use isa::Isa;
pub(crate) use plain_rows::are_plain_rows;
pub(crate) use prefilter::BytePrefilter;
pub(crate) use runs::Alphabet;
pub(crate) use shapes::{JsonScalars, JsonShapes};
pub(crate) use syncmers::{SyncmerRows, Syncmers};
pub(crate) use vector::{compiled_for, prefetch, read_ahead};
pub(crate) use window_filter::WindowFilter;
