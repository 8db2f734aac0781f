//! The pieces in which an input reaches the search.

use std::ops::Range;

use super::binary::LineBreaks;
use super::mapped::MappedPart;
use crate::input::{Buffer, InputError};

/// How the search wants an input divided.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    /// The size to aim for. Tests make it a few bytes.
    pub chunk_bytes: usize,
    pub terminator: u8,
    pub seams: Seams,
    /// How many whole lines before its own a chunk must show.
    pub history_lines: u64,
    /// In a binary input, neither offsets nor empty lines matter, so one NUL may stand for a whole hole.
    pub skips_holes: bool,
}

/// Where one chunk may end and the next begin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Seams {
    /// Only between lines, however long they are.
    BetweenLines,
    /// Between lines where a line end is near, and otherwise inside the line.
    InsideLongLines { reach: usize },
    /// Anywhere: the input has no lines.
    Anywhere { reach: usize },
}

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

/// A view of part of an input.
///
/// The `own` ranges of an input's chunks tile it and are never empty. Where a seam is
/// inside a line, the text shows `reach` bytes after `own` and one character's worth
/// before it, as far as the input has them; otherwise the text ends with `own`.
#[derive(Clone, Debug)]
pub(crate) struct Window {
    /// The offset in the input of the text's first byte.
    pub offset: u64,
    /// The part of the text in which this chunk's matches start.
    pub own: Range<usize>,
    /// `own` ends inside a line that the next chunk goes on with.
    pub cut: bool,
    /// The length of a byte-order mark at the start of `own` that is no part of the first line's content.
    pub mark: usize,
    pub nuls: Nuls,
}

pub(super) enum Storage {
    Read(Buffer),
    Mapped(MappedPart),
    /// A changed copy of part of a map, which is only as good as the map was.
    Copied(Buffer, Result<(), ()>),
}

pub(crate) struct Chunk {
    pub window: Window,
    storage: Storage,
    /// Where the text is in the storage.
    span: Range<usize>,
}

impl Chunk {
    pub(super) fn new(window: Window, storage: Storage, span: Range<usize>) -> Self {
        Self {
            window,
            storage,
            span,
        }
    }

    #[inline]
    pub(crate) fn text(&self) -> &[u8] {
        match &self.storage {
            Storage::Read(buffer) | Storage::Copied(buffer, _) => &buffer[self.span.clone()],
            Storage::Mapped(part) => &part.map.bytes()[self.span.clone()],
        }
    }

    /// To be called by the thread that is about to search it.
    pub(crate) fn prepare(&self) {
        if let Storage::Mapped(part) = &self.storage {
            part.fault_in();
        }
    }

    /// The anonymous memory that it keeps in use.
    pub(crate) fn held_bytes(&self) -> usize {
        match &self.storage {
            Storage::Read(buffer) | Storage::Copied(buffer, _) => buffer.len(),
            Storage::Mapped(_) => 0,
        }
    }

    /// Fails if what was read from the text so far may not have been the input's bytes.
    pub(crate) fn check_intact(&self) -> Result<(), InputError> {
        match &self.storage {
            Storage::Read(_) => Ok(()),
            Storage::Mapped(part) => part.check_intact(),
            Storage::Copied(_, intact) => intact.map_err(|()| InputError::Shrank),
        }
    }

    /// Turns NULs into terminators. If `own` had any, returns the offset of the first in the input.
    pub(crate) fn end_lines_at_nuls(&mut self, layout: &Layout) -> Option<u64> {
        self.drop_spare_history(layout);
        let (text, own) = (self.text(), self.window.own.clone());
        let first = memchr::memchr(0, text)?;
        let own_from = first.clamp(own.start, own.end);
        let first_own =
            memchr::memchr(0, &text[own_from..own.end]).map(|at| (own_from + at) as u64);
        if let Storage::Mapped(_) = self.storage {
            let copy = Buffer::starting_with(text, 0);
            self.storage = Storage::Copied(copy, self.check_intact().map_err(drop));
            self.span = 0..self.span.len();
        }
        if let Storage::Read(buffer) | Storage::Copied(buffer, _) = &mut self.storage {
            for byte in &mut buffer[self.span.start + first..self.span.end] {
                *byte = if *byte == 0 { layout.terminator } else { *byte };
            }
        }
        Some(self.window.offset + first_own?)
    }

    /// A map shows all that went before, which is too much to look through or copy.
    fn drop_spare_history(&mut self, layout: &Layout) {
        let before = &self.text()[..self.window.own.start];
        if before
            .last()
            .is_some_and(|&byte| byte == 0 || byte == layout.terminator)
        {
            let spare = LineBreaks::new(layout.terminator, Nuls::Binary)
                .start_of_last(layout.history_lines, before);
            self.span.start += spare;
            self.window.offset += spare as u64;
            self.window.own = self.window.own.start - spare..self.window.own.end - spare;
        }
    }
}
