//! Bytes in, matches out: the engines, and the choice among them.

mod contract;
mod counters;
mod expression;
pub(crate) mod indicator;
mod literal;
mod options;
pub(crate) mod sequence;
pub(crate) mod shared;
#[cfg(test)]
mod tests;
mod token;
mod union;

use std::sync::Arc;

pub(crate) use contract::{Duplicate, Match, Matcher, ScanError, Scanner};
pub(crate) use counters::Counters;
pub(crate) use options::{Boundary, Engine, MatchOptions, Strands, Syntax, Window};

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
        Self {
            pattern,
            message: message.into(),
            is_hint: false,
        }
    }
}

pub(crate) struct Built {
    pub matcher: Box<dyn Matcher>,
    pub warnings: Vec<Remark>,
}

impl From<Box<dyn Matcher>> for Built {
    fn from(matcher: Box<dyn Matcher>) -> Self {
        Self {
            matcher,
            warnings: Vec::new(),
        }
    }
}

/// Spares [`build`] a folded copy of the patterns, for an owner who can do with
/// [`Patterns::as_written`].
#[cfg(feature = "cli")]
pub(crate) fn prepare(patterns: &mut Patterns, options: &MatchOptions, workers: &Workers) {
    let is_ordinary = options.shared.is_none() && options.strands.is_none();
    if is_ordinary
        && options.ignore_case
        && options.syntax != Syntax::Perl
        && dialect_needed(patterns, options).is_none()
    {
        patterns.lower_capitals(options.charset, workers);
    }
}

/// Compiles `patterns`, or says what is wrong with each bad one.
pub(crate) fn build(
    patterns: &Arc<Patterns>,
    options: &MatchOptions,
    workers: &Workers,
) -> Result<Built, Vec<Remark>> {
    match (options.shared, options.strands) {
        (Some(window), _) => shared::build(patterns, window, options, workers),
        (None, Some(strands)) => sequence::build(patterns, strands, options, workers),
        (None, None) => build_for_syntax(patterns, options, workers),
    }
}

fn build_for_syntax(
    patterns: &Arc<Patterns>,
    options: &MatchOptions,
    workers: &Workers,
) -> Result<Built, Vec<Remark>> {
    match (options.syntax, dialect_needed(patterns, options)) {
        (_, Some(dialect)) => expression::build(patterns, dialect, options, workers),
        (Syntax::Perl, _) if patterns.len() > 0 => {
            expression::build_perl(patterns, options, workers)
        }
        _ => Ok(literal::build(patterns, options, workers).into()),
    }
}

/// `Some` for basic or extended expressions that are more than fixed strings.
fn dialect_needed(patterns: &Patterns, options: &MatchOptions) -> Option<Dialect> {
    let MatchOptions {
        syntax,
        ignore_case,
        charset,
        ..
    } = *options;
    let dialect = Dialect {
        extended: syntax == Syntax::Extended,
        ignore_case,
        charset,
    };
    (matches!(syntax, Syntax::Basic | Syntax::Extended) && !dialect.is_plain(patterns.arena()))
        .then_some(dialect)
}
