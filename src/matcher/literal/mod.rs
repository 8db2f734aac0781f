//! Fixed strings, and the choice among their engines.
//!
//! | Patterns | Engine |
//! |---|---|
//! | One | [`one`] |
//! | A list of whole words or lines | [`super::token`], if it takes the list |
//! | Any other list | [`set`] |
//! | Any, with `--engine=classic` | [`classic`] |
//!
//! The list engines compare bytes exactly and pass over empty patterns. Two layers around them do
//! the rest: [`folding`] ignores case, and [`degenerate`] takes the patterns that need no search.

mod classic;
mod degenerate;
mod folding;
mod long;
mod members;
mod one;
mod output;
mod set;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod whole;

use std::sync::Arc;

use super::{Engine, MatchOptions, Matcher};
use crate::pattern::Patterns;
use crate::text::MAX_CHAR_BYTES;
use crate::workers::Workers;

/// Matches `patterns` as they are written, whatever `options.syntax` says.
pub(super) fn build(
    patterns: &Arc<Patterns>,
    options: &MatchOptions,
    workers: &Workers,
) -> Box<dyn Matcher> {
    degenerate::build(patterns, options, workers, |patterns| {
        match patterns.iter().next() {
            Some((_, only))
                if patterns.len() == 1 && !only.is_empty() && options.engine == Engine::Auto =>
            {
                Box::new(one::One::new(patterns, options))
            }
            _ => by_fingerprint(patterns, options, workers),
        }
    })
}

fn by_fingerprint(
    patterns: &Arc<Patterns>,
    options: &MatchOptions,
    workers: &Workers,
) -> Box<dyn Matcher> {
    folding::build(patterns, options, workers, |patterns| {
        if options.engine == Engine::Classic {
            return Box::new(classic::Classic::new(patterns, options));
        }
        if let Some(matcher) = super::token::build(&patterns, options, workers) {
            return matcher;
        }
        build_list(patterns, options, workers)
    })
}

/// The list engine alone, for patterns that are already folded.
pub(super) fn build_list(
    patterns: Arc<Patterns>,
    options: &MatchOptions,
    workers: &Workers,
) -> Box<dyn Matcher> {
    Box::new(set::Set::new(patterns, options, workers))
}

/// Deciding a match reads the pattern and the character after it.
fn reach_of(longest_pattern: usize) -> usize {
    longest_pattern + MAX_CHAR_BYTES
}
