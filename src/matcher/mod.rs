//! Bytes in, matches out: the engines, and the choice among them.

mod contract;
mod counters;
mod literal;
mod options;

use std::sync::Arc;

pub(crate) use contract::{Match, Matcher, Repeat, ScanError, Scanner, Want};
pub(crate) use counters::Counters;
pub(crate) use options::{Boundary, Engine, MatchOptions, Syntax};

use crate::pattern::{PatternId, Patterns};
use crate::workers::Workers;

/// Something to say about the patterns: why they were refused, or a warning.
#[derive(Debug)]
pub(crate) struct Remark {
    /// The pattern at fault, if it is one in particular.
    pub pattern: Option<PatternId>,
    pub message: String,
    /// Advice of our own, which GNU grep would not print.
    pub is_hint: bool,
}

pub(crate) struct Built {
    pub matcher: Box<dyn Matcher>,
    pub warnings: Vec<Remark>,
}

/// Compiles `patterns`, or says what is wrong with each bad one.
pub(crate) fn build(patterns: &Arc<Patterns>, options: &MatchOptions, workers: &Workers) -> Result<Built, Vec<Remark>> {
    if options.syntax != Syntax::Fixed && patterns.arena().iter().any(|byte| br"\.[]*^$+?(){}|".contains(byte)) {
        let message = "regular expressions are not supported; use -F for fixed strings".to_owned();
        return Err(vec![Remark { pattern: None, message, is_hint: false }]);
    }
    Ok(Built { matcher: literal::build(patterns, options, workers), warnings: Vec::new() })
}
