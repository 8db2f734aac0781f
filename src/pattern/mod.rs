//! Patterns: reading lists of them, and making sense of grep's syntaxes.

mod capitals;
pub(crate) mod feed;
mod hex;
mod list;
mod origins;
mod starts;
mod store;
pub(crate) mod syntax;
pub(crate) mod table;

pub(crate) use list::{LIST_BATCH_BYTES, ListBuilder, ListFault, ListSyntax, PatternList, Skipped};
pub(crate) use origins::{Annotations, Origin, Origins};
pub(crate) use store::{PatternId, Patterns};
