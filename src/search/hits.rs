//! A chunk's matches, a block at a time.

use super::rules::Rules;
use crate::matcher::{Match, ScanError, Scanner, Want};
use crate::record::Chunk;

/// Scans `start..end` of a chunk, hiding a byte-order mark from the matcher. Returns where to go on.
pub(super) fn scan(
    scanner: &mut dyn Scanner,
    chunk: &Chunk,
    (start, end): (usize, usize),
    want: Want,
    out: &mut Vec<Match>,
) -> Result<usize, ScanError> {
    let window = &chunk.window;
    if window.mark == 0 {
        return scanner.scan(chunk.text(), start..end, want, out);
    }
    let hidden = window.own.start + window.mark;
    if end <= hidden {
        return Ok(end);
    }
    let first = out.len();
    let resume = scanner.scan(
        &chunk.text()[hidden..],
        start.saturating_sub(hidden)..end - hidden,
        want,
        out,
    );
    for found in &mut out[first..] {
        found.start += hidden;
        found.end += hidden;
    }
    Ok(resume? + hidden)
}

/// Goes through a chunk's own bytes in blocks, which are kept short where matches are thick.
pub(super) struct Blocks {
    bytes: usize,
}

impl Blocks {
    /// About how many matches one block may add.
    const MOST_MATCHES: usize = 1 << 15;

    pub(super) fn new(rules: &Rules) -> Self {
        Self {
            bytes: *rules.block_bytes.start(),
        }
    }

    pub(super) fn end(&self, chunk: &Chunk, start: usize) -> usize {
        chunk.window.own.end.min(start + self.bytes)
    }

    pub(super) fn scan(
        &mut self,
        scanner: &mut dyn Scanner,
        (rules, chunk): (&Rules, &Chunk),
        start: usize,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let before = out.len();
        let resume = scan(
            scanner,
            chunk,
            (start, self.end(chunk, start)),
            rules.want,
            out,
        );
        let fitting = self.bytes.saturating_mul(Self::MOST_MATCHES) / (out.len() - before + 1);
        self.bytes = fitting
            .min(4 * self.bytes)
            .clamp(*rules.block_bytes.start(), *rules.block_bytes.end());
        resume
    }
}

/// The matches that a survey kept, and then those it had no room for, found again.
pub(super) struct Hits<'a> {
    rules: &'a Rules,
    chunk: &'a Chunk,
    pub scanner: &'a mut dyn Scanner,
    kept: &'a [Match],
    /// The rest of the current block, last first.
    fresh: Vec<Match>,
    blocks: Blocks,
    resume: usize,
    pub error: Option<ScanError>,
}

impl<'a> Hits<'a> {
    pub(super) fn new(
        rules: &'a Rules,
        chunk: &'a Chunk,
        scanner: &'a mut dyn Scanner,
        kept: &'a [Match],
        kept_until: usize,
    ) -> Self {
        Self {
            rules,
            chunk,
            scanner,
            kept,
            fresh: Vec::new(),
            blocks: Blocks::new(rules),
            resume: kept_until,
            error: None,
        }
    }

    /// The next match, if it starts at or before `last_start`.
    #[inline]
    pub(super) fn next_up_to(&mut self, last_start: usize) -> Option<Match> {
        if let Some((&first, rest)) = self.kept.split_first() {
            return (first.start <= last_start).then(|| {
                self.kept = rest;
                first
            });
        }
        if self.fresh.is_empty() {
            self.refill(last_start);
        }
        self.fresh.pop_if(|next| next.start <= last_start)
    }

    fn refill(&mut self, last_start: usize) {
        while self.fresh.is_empty()
            && self.resume < self.chunk.window.own.end
            && self.resume <= last_start
        {
            self.resume = self
                .blocks
                .scan(
                    self.scanner,
                    (self.rules, self.chunk),
                    self.resume,
                    &mut self.fresh,
                )
                .unwrap_or_else(|error| {
                    self.error = Some(error);
                    usize::MAX
                });
        }
        self.fresh.reverse();
    }
}
