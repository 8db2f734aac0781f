//! The pieces in which an input reaches the search.

use std::ops::Range;
use std::sync::Arc;

use super::binary::LineBreaks;
use super::mapped::MappedPart;
use super::{Layout, Parser, Place, Projection, RecordError};
use crate::input::{Buffer, InputError};

/// What a NUL in a chunk means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Nuls {
    /// Nothing: it is a byte like any other.
    Text,
    /// The input is binary from the first one on, and from there they end lines.
    Watch,
    /// The input is already known to be binary, and they end lines.
    Binary,
}

/// Where a chunk's text lies in its input.
///
/// The `own` ranges of an input's chunks tile it and are never empty. Where a chunk ends inside a
/// line, its text shows the matcher's reach after `own`, and the next chunk's text shows one
/// character before `own`, as far as the input has them. Otherwise the text ends with `own`.
#[derive(Clone, Debug)]
pub(crate) struct Window {
    /// The offset in the input of the text's first byte.
    pub offset: u64,
    /// The part of the text in which this chunk's matches start.
    pub own: Range<usize>,
    /// `own` ends inside a line that the next chunk goes on with.
    pub cut: bool,
    /// The length of a byte-order mark at the start of `own`, which is hidden from the matcher.
    pub bom_len: usize,
    pub nuls: Nuls,
}

pub(super) enum Storage {
    Read(Buffer),
    Mapped(MappedPart),
    /// A changed copy of part of a map, which is only as good as the map was.
    Copied {
        buffer: Buffer,
        was_intact: bool,
    },
}

pub(crate) struct Chunk {
    pub window: Window,
    storage: Storage,
    /// Where the text is in the storage.
    span: Range<usize>,
    parser: Option<Arc<dyn Parser>>,
    /// With the position in it at which the chunk's own records start.
    projection: Option<Box<(Projection, usize)>>,
}

impl Chunk {
    pub(super) fn new(
        window: Window,
        storage: Storage,
        span: Range<usize>,
        parser: Option<Arc<dyn Parser>>,
    ) -> Self {
        debug_assert!(!window.own.is_empty() && window.own.end <= span.len());
        Self {
            window,
            storage,
            span,
            parser,
            projection: None,
        }
    }

    #[inline]
    pub(crate) fn text(&self) -> &[u8] {
        match &self.storage {
            Storage::Read(buffer) | Storage::Copied { buffer, .. } => &buffer[self.span.clone()],
            Storage::Mapped(part) => &part.map.bytes()[self.span.clone()],
        }
    }

    /// To be called by the thread that is about to search it.
    pub(crate) fn fault_in(&self) {
        if let Storage::Mapped(part) = &self.storage {
            part.fault_in();
        }
    }

    /// Copies out the searched parts of its records, if its format has such parts. After an error,
    /// the chunk holds the records that come before it.
    pub(crate) fn project(&mut self, tracks_positions: bool) -> Result<(), RecordError> {
        let Some(parser) = &self.parser else {
            return Ok(());
        };
        let (text, own) = (self.text(), self.window.own.clone());
        let mut projection = Projection::new(text, tracks_positions);
        if own.start > 0 {
            // Whatever is wrong with the context is reported by the chunk that owns it.
            _ = parser.project(text, 0..own.start, &mut projection);
            projection.abandon_record();
            projection.remarks.clear();
        }
        let own_start = projection.text.len();
        let parsed = parser.project(text, own, &mut projection);
        projection.abandon_record();
        self.projection = Some(Box::new((projection, own_start)));
        parsed.map_err(|malformed| RecordError {
            place: malformed.at.map(|at| self.place(at)),
            cause: malformed.cause,
        })
    }

    pub(super) fn projection(&self) -> Option<(&Projection, usize)> {
        self.projection.as_deref().map(|(it, start)| (it, *start))
    }

    /// The place of a position in `own`, with lines counted from the start of `own`.
    pub(super) fn place(&self, at: usize) -> Place {
        let Window { offset, own, .. } = &self.window;
        Place::after(&self.text()[own.start..at], offset + own.start as u64)
    }

    /// The anonymous memory that it keeps in use.
    pub(crate) fn held_bytes(&self) -> usize {
        let text = match &self.storage {
            Storage::Read(buffer) | Storage::Copied { buffer, .. } => buffer.len(),
            Storage::Mapped(_) => 0,
        };
        text + self.projection().map_or(0, |(it, _)| it.held_bytes())
    }

    /// Fails if what was read from the text so far may not have been the input's bytes.
    pub(crate) fn check_intact(&self) -> Result<(), InputError> {
        match &self.storage {
            Storage::Mapped(part) => part.check_intact(),
            Storage::Copied {
                was_intact: false, ..
            } => Err(InputError::Shrank),
            Storage::Read(_) | Storage::Copied { .. } => Ok(()),
        }
    }

    /// Turns NULs into terminators. If `own` had any, returns the offset of the first in the input.
    pub(crate) fn end_lines_at_nuls(&mut self, layout: &Layout) -> Option<u64> {
        self.drop_spare_history(layout);
        let (text, own) = (self.text(), self.window.own.clone());
        let first = memchr::memchr(0, text)?;
        let own_from = first.clamp(own.start, own.end);
        let first_own = memchr::memchr(0, &text[own_from..own.end]).map(|at| own_from + at);
        if let Storage::Mapped(_) = self.storage {
            let buffer = Buffer::starting_with(text, 0);
            let was_intact = self.check_intact().is_ok();
            self.storage = Storage::Copied { buffer, was_intact };
            self.span = 0..self.span.len();
        }
        if let Storage::Read(buffer) | Storage::Copied { buffer, .. } = &mut self.storage {
            for byte in &mut buffer[self.span.start + first..self.span.end] {
                *byte = if *byte == 0 { layout.terminator } else { *byte };
            }
        }
        Some(self.window.offset + first_own? as u64)
    }

    /// A map shows all that went before, which is too much to look through or copy.
    fn drop_spare_history(&mut self, layout: &Layout) {
        let before = &self.text()[..self.window.own.start];
        let breaks = LineBreaks::new(layout.terminator, Nuls::Binary);
        if before.last().is_some_and(|&byte| breaks.contains(byte)) {
            let spare = breaks.start_of_last(layout.history_records, before);
            self.span.start += spare;
            self.window.offset += spare as u64;
            self.window.own = self.window.own.start - spare..self.window.own.end - spare;
        }
    }
}
