//! Tests through the `rollgrep` binary.

#![cfg(feature = "cli")]

mod arguments;
mod documents;
mod endings;
mod formats;
mod json;
mod per_pattern;
mod pipeline;
mod recipes;
mod support;
