//! Picks out the lines that hold a required string, for as long as that pays.

use std::ops::Range;
use std::sync::Arc;

use crate::matcher::{Boundary, Counters, MatchOptions, Matcher, ScanError, Scanner, literal};
use crate::pattern::Patterns;
use crate::pattern::syntax::required::Literals;
use crate::text::LineEnds;
use crate::workers::Workers;

/// Reading a line alone costs several times what sweeping it does.
const LINE_COST: usize = 4;

/// And finding it costs as much as this many bytes more.
const LINE_OVERHEAD_BYTES: usize = 16;

/// A rest doubles, up to this many blocks, each time the filter is tried in vain.
const LONGEST_REST: u32 = 256;

/// The engine for fixed strings, set to find them anywhere.
pub(super) fn engine(
    strings: Patterns,
    options: &MatchOptions,
    workers: &Workers,
) -> Box<dyn Matcher> {
    let line_ends = LineEnds {
        crlf: false,
        ..options.line_ends
    };
    literal::build(
        &Arc::new(strings),
        &MatchOptions {
            boundary: Boundary::None,
            line_ends,
            ..*options
        },
        workers,
    )
}

/// An engine for `required`, unless one of them is in nearly every line of any text.
pub(super) fn build(
    required: Option<Literals>,
    options: &MatchOptions,
    workers: &Workers,
) -> Option<Box<dyn Matcher>> {
    let required = required.filter(|strings| !strings.iter().any(|string| string == b" "))?;
    Some(engine(required.iter().collect(), options, workers))
}

pub(super) struct Prefilter<'a> {
    scanner: Option<Box<dyn Scanner + 'a>>,
    line_ends: LineEnds,
    ends: Vec<usize>,
    found: Vec<Range<usize>>,
    blocks_to_rest: u32,
    next_rest: u32,
}

impl<'a> Prefilter<'a> {
    pub(super) fn new(engine: Option<&'a dyn Matcher>, line_ends: LineEnds) -> Self {
        Self {
            scanner: engine.map(Matcher::scanner),
            line_ends,
            ends: Vec::new(),
            found: Vec::new(),
            blocks_to_rest: 0,
            next_rest: 1,
        }
    }

    /// The lines of `block` that may match, without terminators; or `None` if the filter is resting.
    pub(super) fn lines(
        &mut self,
        text: &[u8],
        block: Range<usize>,
    ) -> Result<Option<impl Iterator<Item = Range<usize>> + use<'_, 'a>>, ScanError> {
        let Some(scanner) = self.scanner.as_mut().filter(|_| self.blocks_to_rest == 0) else {
            self.blocks_to_rest = self.blocks_to_rest.saturating_sub(1);
            return Ok(None);
        };
        self.found.clear();
        self.ends.clear();
        scanner.find_lines(text, block.clone(), &mut self.ends)?;
        let mut bytes = 0;
        for &end in &self.ends {
            let line = self.line_ends.start(text, end)..end;
            bytes += line.len() + LINE_OVERHEAD_BYTES;
            self.found.push(line);
        }
        if bytes * LINE_COST > block.len() {
            self.blocks_to_rest = self.next_rest;
            self.next_rest = (self.next_rest * 2).min(LONGEST_REST);
        } else {
            self.next_rest = 1;
        }
        Ok(Some(self.found.iter().cloned()))
    }

    pub(super) fn counters(&self) -> Counters {
        self.scanner
            .as_ref()
            .map(|scanner| scanner.counters())
            .unwrap_or_default()
    }
}
