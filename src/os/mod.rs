//! The operating system: the only place besides the vector kernels with `unsafe`.

mod memory;

pub(crate) use memory::zeroed_table;
