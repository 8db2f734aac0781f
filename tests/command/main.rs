//! Tests through the `rollgrep` binary.

#![cfg(feature = "cli")]

mod recipes;
mod support;
