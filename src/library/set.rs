//! Compiled patterns, and the searches that use them.

use std::fmt;
use std::io::Read;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::compiled::Compiled;
use super::matches::{MatchCollector, Visit, Visitor};
use super::{BuildError, Builder, Match, SearchError, Syntax};
use crate::input::{Input, InputOptions};
use crate::matcher::{self, Duplicate};
use crate::pattern::{PatternId, Patterns};
use crate::search::{SearchOptions, Searcher};
use crate::workers::Workers;

/// A slice up to this size is scanned where it lies: threads and chunks would cost more than they
/// save.
const SMALL_SLICE_BYTES: usize = 1 << 20;

/// Patterns compiled once, for any number of searches on any number of threads.
///
/// Every search reports what `grep -o` would print, in order: the leftmost match, the longest of
/// those that start there, then the same again from its end. So matches never overlap, never span
/// lines and are never empty. A line may end in LF or CR LF, and a UTF-8 byte-order mark is no
/// part of the first.
///
/// A search's closure returns [`ControlFlow::Break`] to stop it. It is called for one match at a
/// time, though not always on the calling thread.
pub struct PatternSet {
    pub(super) patterns: Arc<Patterns>,
    pub(super) compiled: Compiled,
    /// The matcher's, or zero if it has none.
    pub(super) reach: usize,
    /// Sorted, and only worked out for overlapping searches.
    pub(super) duplicates: OnceLock<Vec<Duplicate>>,
    pub(super) syntax: Syntax,
    pub(super) options: SearchOptions,
    pub(super) threads: Option<NonZeroUsize>,
}

impl PatternSet {
    /// Fixed strings, matched exactly and anywhere.
    ///
    /// # Errors
    ///
    /// As for [`Builder::build`].
    pub fn new<P: AsRef<[u8]>>(patterns: impl IntoIterator<Item = P>) -> Result<Self, BuildError> {
        Self::builder().build(patterns)
    }

    /// For any other syntax, case or boundary.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// How many patterns were given, duplicates included.
    pub fn len(&self) -> usize {
        self.patterns.len()
    }

    /// Whether there are none, so that nothing matches.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The pattern at `index`, as it was given.
    pub fn pattern(&self, index: usize) -> Option<&[u8]> {
        (index < self.len()).then(|| self.patterns.get(PatternId(index as u32)))
    }

    /// Collects the matches of [`search_slice`](Self::search_slice).
    ///
    /// # Errors
    ///
    /// As for that method.
    pub fn find_all(&self, text: &[u8]) -> Result<Vec<Match>, SearchError> {
        let mut matches = Vec::new();
        self.search_slice(text, |found| {
            matches.push(found);
            ControlFlow::Continue(())
        })?;
        Ok(matches)
    }

    /// Searches bytes as they are: nothing is decompressed or decoded, so offsets index `text`.
    ///
    /// # Errors
    ///
    /// Only [`SearchError::Limit`], and never with fixed strings.
    pub fn search_slice(
        &self,
        text: &[u8],
        mut visit: impl FnMut(Match) -> ControlFlow<()> + Send,
    ) -> Result<(), SearchError> {
        if text.len() <= SMALL_SLICE_BYTES {
            return self.scan(text, &mut visit);
        }
        let mut options = self.options.clone();
        options.input = InputOptions {
            hide_mark: true,
            ..InputOptions::default()
        };
        self.search(Input::reader("", Box::new(text)), &options, &mut visit)
    }

    /// Searches a stream, reporting each line's matches without waiting for the stream to end.
    ///
    /// UTF-16 and UTF-32 are decoded to UTF-8. With the `decompress` feature, gzip, zstd, xz and
    /// bzip2 are unpacked. Offsets then count the resulting bytes. The search reads ahead, and
    /// after a break it waits for a read that is under way.
    ///
    /// ```
    /// use std::ops::ControlFlow;
    ///
    /// let set = rollgrep::PatternSet::new(["needle"])?;
    /// let mut first = None;
    /// set.search_reader(&b"hay\nneedle\nneedle\n"[..], |found| {
    ///     first = Some(found.start());
    ///     ControlFlow::Break(())
    /// })?;
    /// assert_eq!(first, Some(4));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Any [`SearchError`], after the matches that come before the fault.
    pub fn search_reader(
        &self,
        reader: impl Read + Send,
        mut visit: impl FnMut(Match) -> ControlFlow<()> + Send,
    ) -> Result<(), SearchError> {
        self.search(
            Input::reader("", Box::new(reader)),
            &self.options,
            &mut visit,
        )
    }

    /// Searches one file, unpacking and decoding it as [`search_reader`](Self::search_reader) does.
    ///
    /// # Errors
    ///
    /// Any [`SearchError`], after the matches that come before the fault. It does not name the
    /// path.
    pub fn search_path(
        &self,
        path: impl AsRef<Path>,
        mut visit: impl FnMut(Match) -> ControlFlow<()> + Send,
    ) -> Result<(), SearchError> {
        self.search(Input::path(path.as_ref()), &self.options, &mut visit)
    }

    fn search(
        &self,
        input: Input<'_>,
        options: &SearchOptions,
        visit: Visit<'_>,
    ) -> Result<(), SearchError> {
        // Each search has its own threads, so that one which waits for its reader holds up no
        // other.
        let searcher = Searcher {
            matcher: self.compiled.matcher(),
            options,
            workers: &Workers::new(self.threads),
            observer: None,
        };
        let mut visitor = Visitor {
            visit,
            failure: None,
        };
        searcher.run(&mut std::iter::once(input), &MatchCollector, &mut visitor);
        visitor
            .failure
            .map_or(Ok(()), |failure| Err(SearchError::from_failure(failure)))
    }

    fn scan(&self, text: &[u8], visit: Visit<'_>) -> Result<(), SearchError> {
        for span in self.find_iter(text) {
            let span = span?;
            let pattern = PatternId(span.pattern() as u32);
            let found = Match::new(pattern, span.start() as u64, span.range().len());
            if found.is_some_and(|found| visit(found).is_break()) {
                break;
            }
        }
        Ok(())
    }

    /// Adds a match for each pattern that the matcher leaves to an earlier one.
    pub(super) fn add_duplicates(&self, matches: &mut Vec<matcher::Match>) {
        let duplicates = self.duplicates.get_or_init(|| {
            let mut duplicates = self.compiled.matcher().duplicates();
            duplicates.sort_unstable();
            duplicates
        });
        let count = matches.len();
        for index in 0..count {
            let found = matches[index];
            let patterns = Duplicate::of(duplicates, found.pattern);
            matches.extend(patterns.map(|pattern| matcher::Match { pattern, ..found }));
        }
        if matches.len() > count {
            matches.sort_unstable();
        }
    }
}

impl fmt::Debug for PatternSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PatternSet")
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}
