//! The pieces in which an input reaches the search.

use std::ops::Range;

/// How the search wants an input divided.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    /// The size to aim for. Tests make it a few bytes.
    pub chunk_bytes: usize,
    pub terminator: u8,
    pub seams: Seams,
    /// How many whole lines before its own a chunk must show.
    pub history_lines: u64,
}

/// Where one chunk may end and the next begin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Seams {
    /// Only between lines, however long they are.
    BetweenLines,
    /// Between lines where a chunk's worth of bytes has a line end, and otherwise inside the line.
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
