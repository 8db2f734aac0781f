//! Patterns: reading lists of them, and making sense of grep's syntaxes.

mod store;
pub(crate) mod syntax;

pub(crate) use store::{PatternId, Patterns};
