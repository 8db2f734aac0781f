//! Tests through the `rollgrep` binary.

#![cfg(feature = "cli")]

mod archives;
mod arguments;
mod compression;
mod crossing;
mod differential;
mod documents;
mod endings;
mod expressions;
mod faults;
mod formats;
mod hints;
mod inputs;
mod json;
mod per_pattern;
mod perl;
mod pipeline;
mod plans;
mod recipes;
mod support;
mod tokens;
mod walk;
