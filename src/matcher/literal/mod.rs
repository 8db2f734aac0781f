//! Fixed strings.

mod classic;

use std::sync::Arc;

use super::{MatchOptions, Matcher};
use crate::pattern::Patterns;
use crate::workers::Workers;

/// Matches `patterns` as they are written, whatever `options.syntax` says.
pub(super) fn build(patterns: &Arc<Patterns>, options: &MatchOptions, _workers: &Workers) -> Box<dyn Matcher> {
    Box::new(classic::Classic::new(Arc::clone(patterns), options))
}
