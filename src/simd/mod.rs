//! Vector kernels and their portable twins, picked at run time.

mod isa;

pub(crate) use isa::Isa;
