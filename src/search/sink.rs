//! Where results go: a [`Formatter`] makes one for each chunk, and a [`Sink`] takes them in order.

use std::ops::{ControlFlow, Deref, DerefMut};

use super::Selection;
use crate::input::{InputError, Label};
use crate::matcher::ScanError;
use crate::record::{InputInfo, Place, ReadError, RecordError, Remark};

/// A chunk's result is held up to this size. Past it, the worker waits for the chunk's turn and
/// commits the result in pieces.
const HELD_BYTES: usize = 4 << 20;

/// How much a formatter wants to know. The less, the sooner a search stops and the more freely it
/// cuts long lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Detail {
    /// Whether [`Summary::selected`] is above zero. Nothing is formatted.
    Existence,
    /// The counts in the summary. Nothing is formatted.
    Counts,
    /// [`Selection::for_each_match`], where a long line may span chunks. With context or in an
    /// inverted search, use `Records` instead.
    Matches,
    /// All of [`Selection`], on whole records.
    Records,
}

/// Which of a [`Scanner`](crate::matcher::Scanner)'s three operations a search calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    Lines,
    Leftmost,
    All,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Needs {
    pub detail: Detail,
    /// [`Operation::Lines`] if the formatter does not look at matches. Never that for raw bytes.
    pub operation: Operation,
    pub line_numbers: bool,
    /// Format nothing of a binary input. Stop at its first selected record instead, and set
    /// [`Summary::binary_matched`].
    pub hides_binary: bool,
}

/// What one chunk contributes: bytes to print, counts, or matches for a caller.
pub(crate) trait ChunkResult: Clone + Default + Send {
    /// The size of its content, by which the search bounds its memory.
    fn size(&self) -> usize;

    /// Empties it and keeps its memory.
    fn clear(&mut self);
}

impl<T: Clone + Send> ChunkResult for Vec<T> {
    fn size(&self) -> usize {
        size_of_val(self.as_slice())
    }

    fn clear(&mut self) {
        Vec::clear(self);
    }
}

pub(crate) trait Formatter<R>: Sync {
    fn needs(&self) -> Needs;

    /// Makes the result of one chunk that has something to show. It runs on many threads and in
    /// any order, also for chunks that turn out not to be wanted, so it must have no other effect.
    fn format(&self, selection: &mut Selection<'_>, out: &mut Output<'_, R>);
}

/// Called by one thread at a time, in input order. Breaking ends the search.
pub(crate) trait Sink<R>: Send {
    /// Takes a chunk's result, or the next piece of a large one.
    fn commit(&mut self, label: &Label, info: &InputInfo, result: &R) -> ControlFlow<()>;

    /// An input is over, even if it failed, and all its results are committed.
    fn finish(&mut self, summary: Summary) -> ControlFlow<()>;
}

/// The result that a formatter is making, which it reaches by dereferencing.
pub(crate) struct Output<'a, R> {
    result: R,
    /// Waits for this chunk's turn and commits. False if the search is over.
    commit: &'a mut dyn FnMut(&R) -> bool,
    is_wanted: bool,
}

impl<'a, R: ChunkResult> Output<'a, R> {
    pub(crate) fn new(result: R, commit: &'a mut dyn FnMut(&R) -> bool) -> Self {
        debug_assert_eq!(result.size(), 0);
        Self {
            result,
            commit,
            is_wanted: true,
        }
    }

    pub(super) fn into_result(self) -> R {
        self.result
    }

    /// Commits what there is once all earlier chunks are written. False if the search is over.
    #[cold]
    pub(crate) fn flush(&mut self) -> bool {
        self.is_wanted = self.is_wanted && (self.commit)(&self.result);
        self.result.clear();
        self.is_wanted
    }

    /// Keeps the result within its bound. False if the search is over.
    #[inline]
    pub(crate) fn flush_if_full(&mut self) -> bool {
        if self.result.size() > HELD_BYTES {
            self.flush()
        } else {
            self.is_wanted
        }
    }
}

impl<R> Deref for Output<'_, R> {
    type Target = R;

    #[inline]
    fn deref(&self) -> &R {
        &self.result
    }
}

impl<R> DerefMut for Output<'_, R> {
    #[inline]
    fn deref_mut(&mut self) -> &mut R {
        &mut self.result
    }
}

/// Why an input was not searched to its end.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Record(#[from] RecordError),
    #[error(transparent)]
    Scan(#[from] ScanError),
}

impl From<ReadError> for Failure {
    fn from(error: ReadError) -> Self {
        match error {
            ReadError::Input(error) => Self::Input(error),
            ReadError::Record(error) => Self::Record(error),
        }
    }
}

/// What a format remarked on: each remark, its first place, and how many records it is about.
pub(crate) type Remarks = Vec<(&'static Remark, Place, u64)>;

/// What came of one input.
#[derive(Debug)]
pub(crate) struct Summary {
    pub label: Label,
    /// `None` if it could not be opened.
    pub info: Option<InputInfo>,
    /// Selected records; for raw bytes, matches.
    pub selected: u64,
    /// Non-empty matches in selected records, if the formatter wanted matches.
    pub matches: u64,
    /// Whether some record that was read has a match, selected or not.
    pub any_match: bool,
    pub bytes_searched: u64,
    /// The first NUL of a binary input, if the formatter shows such inputs.
    pub binary_offset: Option<u64>,
    /// A selected record was held back because the input is binary.
    pub binary_matched: bool,
    /// The input turned out to be binary and counts as having no match, whatever was committed.
    pub binary_skipped: bool,
    /// Set by a report that left out some selected text for its encoding errors.
    pub text_withheld: bool,
    pub remarks: Remarks,
    pub failure: Option<Failure>,
}
