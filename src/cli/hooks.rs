//! Settings that tests pass in the environment, to make rare events common.

use std::env;

use crate::hash::Field;
use crate::simd::Isa;

pub(super) fn chunk_bytes() -> Option<usize> {
    env::var("ROLLGREP_TEST_CHUNK_BYTES").ok()?.parse().ok()
}

pub(super) fn field() -> Option<Field> {
    Field::small(env::var("ROLLGREP_TEST_PRIME").ok()?.parse().ok()?)
}

pub(super) fn isa() -> Option<Isa> {
    let name = env::var("ROLLGREP_TEST_ISA").ok()?;
    Isa::supported().find(|isa| isa.name() == name)
}
