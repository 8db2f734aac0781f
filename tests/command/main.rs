//! Tests through the `rollgrep` binary.

#![cfg(feature = "cli")]

mod archives;
mod arguments;
mod differential;
mod documents;
mod endings;
mod expressions;
mod faults;
mod formats;
mod inputs;
mod json;
mod per_pattern;
mod pipeline;
mod recipes;
mod support;
mod walk;
