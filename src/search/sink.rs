//! Where results go: a sink turns them into bytes, and an outlet takes those in order.

use std::io;
use std::ops::ControlFlow;

use super::{Output, Selection};
use crate::input::{InputError, Label};
use crate::matcher::{ScanError, Want};
use crate::record::Facts;

/// How much a sink wants to know. The less, the sooner a search stops and the
/// more freely it cuts long lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Detail {
    /// Whether [`Summary::selected`] is above zero. Nothing is rendered.
    Existence,
    /// The counts in the summary. Nothing is rendered.
    Counts,
    /// [`Selection::for_each_match`], where a long line may span chunks. With
    /// context or inverted, use `Lines` instead.
    Matches,
    /// All of [`Selection`], on whole lines.
    Lines,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Needs {
    pub detail: Detail,
    /// [`Want::Lines`] if the sink does not look at matches. Never that for raw inputs.
    pub want: Want,
    pub line_numbers: bool,
    /// Render nothing of a binary input; stop at its first selected line and
    /// set [`Summary::binary_matched`].
    pub hides_binary: bool,
}

pub(crate) trait Sink: Sync {
    fn needs(&self) -> Needs;

    /// Formats one chunk that has something to show. Runs on many threads, in any order.
    fn render(&self, selection: &mut Selection<'_>, out: &mut Output<'_>);

    /// Appends what precedes an input's first rendered chunk. Runs in output order.
    fn begin(&self, _label: &Label, _out: &mut Vec<u8>) {}

    /// Appends what follows an input, even one that failed. Runs in output order.
    fn end(&self, _summary: &Summary, _out: &mut Vec<u8>) {}

    /// Sees each chunk's own bytes just after they were searched, on many threads, in any order.
    fn searched(&self, _label: &Label, _offset: u64, _text: &[u8]) {}
}

/// Called by one thread at a time, in output order. An error ends the search.
pub(crate) trait Outlet: Send {
    /// Pieces may be small, so an outlet buffers them.
    fn write(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// The input is live, and more may be long in coming. Not called at the end of the search.
    fn flush(&mut self) -> io::Result<()>;

    /// An input is over and all its bytes are written. Breaking ends the search.
    fn finished(&mut self, summary: Summary) -> io::Result<ControlFlow<()>>;
}

/// Why an input was not searched to its end.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Scan(#[from] ScanError),
}

/// What came of one input.
#[derive(Debug)]
pub(crate) struct Summary {
    pub label: Label,
    /// `None` if it could not be opened.
    pub facts: Option<Facts>,
    /// Selected lines; for a raw input, matches.
    pub selected: u64,
    /// Non-empty matches on selected lines, if the sink wanted matches.
    pub matches: u64,
    pub bytes_searched: u64,
    pub bytes_written: u64,
    /// Whether [`Sink::begin`] was called.
    pub begun: bool,
    /// The first NUL of a binary input, if the sink renders such inputs.
    pub binary_offset: Option<u64>,
    /// A selected line was held back because the input is binary.
    pub binary_matched: bool,
    pub failure: Option<Failure>,
}
