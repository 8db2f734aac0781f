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
mod features;
mod formats;
mod hints;
mod indicators;
mod inputs;
mod json;
mod per_pattern;
mod perl;
mod pipeline;
mod plans;
mod recipes;
mod sequences;
mod shared;
mod sources;
mod support;
mod tables;
mod tokens;
mod walk;
