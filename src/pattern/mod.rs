//! Patterns: reading lists of them, and making sense of grep's syntaxes.

mod capitals;
mod hex;
mod list;
mod origins;
mod starts;
mod store;
pub(crate) mod syntax;

pub(crate) use list::{LIST_BATCH_BYTES, ListBuilder, ListFault, ListSyntax, PatternList};
pub(crate) use origins::Origins;
pub(crate) use store::{PatternId, Patterns};
