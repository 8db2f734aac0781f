//! Why building or searching failed. The wording of a `reason` is for people, and may change.

use std::io;

use crate::input::InputError;
use crate::matcher::Remark;
use crate::search::Failure;

/// Why patterns could not be compiled.
///
/// ```
/// use rollgrep::{BuildError, PatternSet, Syntax};
///
/// let refused = PatternSet::builder().syntax(Syntax::Extended).build(["fine", "[unclosed"]);
/// assert!(matches!(refused, Err(BuildError::Pattern { index: 1, .. })));
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BuildError {
    /// One pattern is at fault.
    #[error("pattern at index {index}: {reason}")]
    #[non_exhaustive]
    Pattern {
        /// Its place among the patterns, from zero.
        index: usize,
        /// What is wrong with it.
        reason: String,
    },
    /// The patterns as a whole exceed a limit, or need a feature that was left out.
    #[error("{reason}")]
    #[non_exhaustive]
    Set {
        /// Which limit or feature.
        reason: String,
    },
    /// The operating system gave no random number to draw the fingerprints' bases from.
    #[error("cannot get a random seed")]
    Entropy(#[source] io::Error),
}

/// Why a search ended early. The matches reported before it are right, but there may be more.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SearchError {
    /// The input could not be opened or read. A reader's own error comes back as it was.
    #[error(transparent)]
    Io(io::Error),
    /// Compressed data is damaged or cut off, or a file shrank or was replaced during the search.
    #[error("{reason}")]
    #[non_exhaustive]
    Damaged {
        /// What was found.
        reason: String,
    },
    /// The input needs more than rollgrep allows: a longer line in memory, a larger window for
    /// decompression, or more backtracking for an expression.
    #[error("{reason}")]
    #[non_exhaustive]
    Limit {
        /// Which limit.
        reason: String,
    },
    /// This kind of search cannot be done with the set's syntax.
    #[error("{reason}")]
    #[non_exhaustive]
    Unsupported {
        /// What it needs.
        reason: String,
    },
}

impl BuildError {
    pub(super) fn from_remarks(remarks: Vec<Remark>) -> Self {
        let first = remarks
            .into_iter()
            .min_by_key(|remark| (remark.is_hint, remark.pattern));
        match first.expect("a refusal has a reason") {
            Remark {
                pattern: Some(id),
                message,
                ..
            } => Self::Pattern {
                index: id.index(),
                reason: message,
            },
            Remark { message, .. } => Self::Set { reason: message },
        }
    }
}

impl SearchError {
    pub(super) fn from_failure(failure: Failure) -> Self {
        use InputError::{Damaged, Io, Replaced, Shrank};
        let reason = failure.to_string();
        match failure {
            Failure::Input(Io(error)) => Self::Io(error),
            Failure::Input(Damaged { .. } | Shrank | Replaced) => Self::Damaged { reason },
            Failure::Input(_) | Failure::Record(_) | Failure::Scan(_) => Self::Limit { reason },
        }
    }
}
