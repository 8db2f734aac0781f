//! Searching a slice on the calling thread, a block at a time.

use std::collections::VecDeque;
use std::iter::FusedIterator;
use std::ops::Range;

use super::{PatternSet, SearchError, Syntax};
use crate::matcher::{Match, ScanError};
use crate::text::UTF8_BOM;

/// Blocks start short, so that an early match is found at once, and grow to amortise a scan.
const FIRST_BLOCK_BYTES: usize = 1 << 10;
const LARGEST_BLOCK_BYTES: usize = 64 << 10;

/// Which pattern matched, and where in a slice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pattern: usize,
    start: usize,
    end: usize,
}

impl Span {
    /// The pattern's index in the set.
    pub fn pattern(&self) -> usize {
        self.pattern
    }

    /// The index of the first byte.
    pub fn start(&self) -> usize {
        self.start
    }

    /// The index just past the last byte.
    pub fn end(&self) -> usize {
        self.end
    }

    /// From [`start`](Self::start) to [`end`](Self::end), for indexing the slice.
    pub fn range(&self) -> Range<usize> {
        self.start..self.end
    }
}

/// Searches of a slice that start no thread and are cheap enough to call for each short string.
///
/// With fixed strings they never fail. A Perl expression or a back-reference can reach a limit,
/// which is a [`SearchError::Limit`] and never a silent miss.
impl PatternSet {
    /// Whether any line of `haystack` has a match. Here an empty match counts, as it does in grep.
    ///
    /// # Errors
    ///
    /// Only [`SearchError::Limit`].
    pub fn is_match<H: AsRef<[u8]> + ?Sized>(&self, haystack: &H) -> Result<bool, SearchError> {
        let mut blocks = Blocks::new(self, haystack.as_ref());
        self.compiled.with_scratch(|scratch| {
            while let Some(block) = blocks.next() {
                let scanned =
                    scratch
                        .scanner
                        .find_lines(blocks.text, block, &mut scratch.line_ends);
                if !scratch.line_ends.is_empty() {
                    return Ok(true);
                }
                blocks.position = scanned.map_err(limit)?;
            }
            Ok(false)
        })
    }

    /// The leftmost match, and the longest of those that start there.
    ///
    /// # Errors
    ///
    /// Only [`SearchError::Limit`].
    pub fn find<H: AsRef<[u8]> + ?Sized>(&self, haystack: &H) -> Result<Option<Span>, SearchError> {
        let mut blocks = Blocks::new(self, haystack.as_ref());
        self.compiled.with_scratch(|scratch| {
            while let Some(block) = blocks.next() {
                scratch.matches.clear();
                let scanned =
                    scratch
                        .scanner
                        .find_leftmost(blocks.text, block, &mut scratch.matches);
                if let Some(span) = scratch.matches.iter().find_map(|found| blocks.span(found)) {
                    return Ok(Some(span));
                }
                blocks.position = scanned.map_err(limit)?;
            }
            Ok(None)
        })
    }

    /// The leftmost-longest matches, in order and without overlap. Of patterns that match the same
    /// bytes, the first is named. An error is the last item.
    ///
    /// ```
    /// let set = rollgrep::PatternSet::new(["app", "apple", "maple"])?;
    /// let text = "a maple apple";
    /// let mut found = Vec::new();
    /// for span in set.find_iter(text) {
    ///     let span = span?;
    ///     found.push((span.pattern(), &text[span.range()]));
    /// }
    /// assert_eq!(found, [(2, "maple"), (1, "apple")]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn find_iter<'a, H: AsRef<[u8]> + ?Sized>(&'a self, haystack: &'a H) -> Spans<'a> {
        Spans::new(self, haystack.as_ref(), false)
    }

    /// Every occurrence of every pattern, duplicates included, by start, then end, then pattern.
    ///
    /// The set must be of [`Syntax::Fixed`]. Otherwise the only item is
    /// [`SearchError::Unsupported`].
    pub fn find_overlapping_iter<'a, H: AsRef<[u8]> + ?Sized>(
        &'a self,
        haystack: &'a H,
    ) -> Spans<'a> {
        let mut spans = Spans::new(self, haystack.as_ref(), true);
        if self.syntax != Syntax::Fixed {
            let reason = "overlapping matches need fixed strings".to_owned();
            spans.stop(SearchError::Unsupported { reason });
        }
        spans
    }
}

/// The matches of [`PatternSet::find_iter`] or [`PatternSet::find_overlapping_iter`].
#[derive(Debug)]
#[must_use]
pub struct Spans<'a> {
    set: &'a PatternSet,
    blocks: Blocks<'a>,
    overlapping: bool,
    /// What is left of the last block's matches, and the error that follows them.
    found: VecDeque<Span>,
    error: Option<SearchError>,
}

impl<'a> Spans<'a> {
    fn new(set: &'a PatternSet, haystack: &'a [u8], overlapping: bool) -> Self {
        Self {
            set,
            blocks: Blocks::new(set, haystack),
            overlapping,
            found: VecDeque::new(),
            error: None,
        }
    }

    fn stop(&mut self, error: SearchError) {
        self.error = Some(error);
        self.blocks.position = self.blocks.text.len();
    }

    fn scan(&mut self, block: Range<usize>) {
        let (set, text) = (self.set, self.blocks.text);
        let scanned = set.compiled.with_scratch(|scratch| {
            let scanned = match self.overlapping {
                true => scratch.scanner.find_all(text, block, &mut scratch.matches),
                false => scratch
                    .scanner
                    .find_leftmost(text, block, &mut scratch.matches),
            };
            if self.overlapping {
                set.add_duplicates(&mut scratch.matches);
            }
            let spans = scratch
                .matches
                .iter()
                .filter_map(|found| self.blocks.span(found));
            self.found.extend(spans);
            scanned
        });
        match scanned {
            Ok(next) => self.blocks.position = next,
            Err(error) => self.stop(limit(error)),
        }
    }
}

impl Iterator for Spans<'_> {
    type Item = Result<Span, SearchError>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(span) = self.found.pop_front() {
                return Some(Ok(span));
            }
            match self.blocks.next() {
                Some(block) => self.scan(block),
                None => return self.error.take().map(Err),
            }
        }
    }
}

impl FusedIterator for Spans<'_> {}

/// Divides a haystack into the ranges that are scanned in turn.
#[derive(Debug)]
struct Blocks<'a> {
    /// The haystack without its byte-order mark.
    text: &'a [u8],
    bom_len: usize,
    /// Where the next block starts, as the last scan said.
    position: usize,
    len: usize,
    /// A scan may read the matcher's reach twice, so a block must be longer to keep time linear.
    least_len: usize,
}

impl<'a> Blocks<'a> {
    #[inline]
    fn new(set: &PatternSet, haystack: &'a [u8]) -> Self {
        let text = haystack.strip_prefix(UTF8_BOM).unwrap_or(haystack);
        Self {
            text,
            bom_len: haystack.len() - text.len(),
            position: 0,
            len: FIRST_BLOCK_BYTES,
            least_len: set.reach.saturating_mul(2),
        }
    }

    #[inline]
    fn next(&mut self) -> Option<Range<usize>> {
        let left = self.text.len() - self.position;
        let len = self.len.max(self.least_len).min(left);
        self.len = LARGEST_BLOCK_BYTES.min(4 * self.len);
        (len > 0).then_some(self.position..self.position + len)
    }

    /// `None` for an empty match, which is not reported.
    #[inline]
    fn span(&self, found: &Match) -> Option<Span> {
        (found.end > found.start).then_some(Span {
            pattern: found.pattern.index(),
            start: self.bom_len + found.start,
            end: self.bom_len + found.end,
        })
    }
}

fn limit(error: ScanError) -> SearchError {
    SearchError::from_failure(error.into())
}
