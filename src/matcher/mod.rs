//! Bytes in, matches out: the engines, and the choice among them.

mod contract;
mod counters;
mod expression;
mod literal;
mod options;

use std::sync::Arc;

pub(crate) use contract::{Match, Matcher, Repeat, ScanError, Scanner, Want};
pub(crate) use counters::Counters;
pub(crate) use options::{Boundary, Engine, MatchOptions, Syntax};

use crate::pattern::syntax::Dialect;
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

impl Remark {
    fn new(pattern: Option<PatternId>, message: impl Into<String>) -> Self {
        Self { pattern, message: message.into(), is_hint: false }
    }
}

pub(crate) struct Built {
    pub matcher: Box<dyn Matcher>,
    pub warnings: Vec<Remark>,
}

impl From<Box<dyn Matcher>> for Built {
    fn from(matcher: Box<dyn Matcher>) -> Self {
        Self { matcher, warnings: Vec::new() }
    }
}

/// Compiles `patterns`, or says what is wrong with each bad one.
pub(crate) fn build(patterns: &Arc<Patterns>, options: &MatchOptions, workers: &Workers) -> Result<Built, Vec<Remark>> {
    let MatchOptions { syntax, ignore_case, charset, .. } = *options;
    let dialect = Dialect { extended: syntax == Syntax::Extended, ignore_case, charset };
    match syntax {
        Syntax::Basic | Syntax::Extended if !dialect.is_plain(patterns.arena()) => {
            expression::build(patterns, dialect, options, workers)
        }
        #[cfg(feature = "pcre2")]
        Syntax::Perl if patterns.len() > 0 => expression::build_perl(patterns, options, workers),
        #[cfg(not(feature = "pcre2"))]
        Syntax::Perl => Err(vec![Remark::new(None, "Perl expressions need a build with the pcre2 feature")]),
        _ => Ok(literal::build(patterns, options, workers).into()),
    }
}
