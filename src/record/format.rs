//! What a record format has to provide, and how it reports bad input.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::Projection;
use crate::input::ReadState;

#[derive(Clone, Default)]
pub(crate) enum RecordFormat {
    /// A record is a line, and all of it is searched.
    #[default]
    Lines,
    /// There are no records. Chunks are cut anywhere, and each match counts as one record.
    Bytes,
    /// The matcher must be built for [`PROJECTED_LINE_ENDS`](super::PROJECTED_LINE_ENDS).
    Projected(Arc<dyn Format>),
}

impl fmt::Debug for RecordFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Lines => "Lines",
            Self::Bytes => "Bytes",
            Self::Projected(_) => "Projected",
        })
    }
}

/// A kind of record whose searched part has to be copied out. One value serves a whole search.
pub(crate) trait Format: Send + Sync {
    /// Works out from an input's first bytes how to parse the rest.
    ///
    /// `head` is not empty, and has no byte-order mark. `Ok(None)` asks for a longer head, and is
    /// no answer once `state` is [`ReadState::Ended`]. The answer must not depend on how long the
    /// head happens to be, except that a format may settle for less evidence when the input has
    /// paused ([`ReadState::WouldBlock`]).
    fn start(&self, head: &[u8], state: ReadState) -> Result<Option<Start>, Malformed>;
}

/// What a [`Format`] learned from the head of one input.
pub(crate) struct Start {
    pub parser: Arc<dyn Parser>,
    /// How many bytes stand before the first record. They are never searched or counted.
    pub header_len: usize,
    /// Each is said on standard error, after the input's name.
    pub warnings: Vec<String>,
}

/// Parses the records of one input, on many threads at once.
///
/// Every text that it is given starts where a record does. That is how state such as an open quote
/// carries from chunk to chunk, and why the results are the same for any chunk size.
pub(crate) trait Parser: Send + Sync {
    /// The length of the first record with its line end, or `None` if `text` does not show where
    /// it ends. Rows that [`Self::project`] passes over count as records here.
    fn first_record_len(&self, text: &[u8]) -> Option<usize>;

    /// The length of a prefix that holds only whole records: the longest such, or nearly, or zero.
    /// This runs on one thread for all of the input, so a format should have a faster way.
    fn whole_records_len(&self, text: &[u8]) -> usize {
        let mut len = 0;
        while let Some(record_len) = self.first_record_len(&text[len..]) {
            debug_assert!(record_len > 0);
            len += record_len;
        }
        len
    }

    /// Whether every LF ends a record, so that a byte range can start without reading up to it.
    fn records_are_lines(&self) -> bool {
        false
    }

    /// The most bytes in one record, and the cause to report for a longer one.
    fn record_limit(&self) -> (usize, &'static str);

    /// Adds the records of `text[range]` to `out`, by their positions in `text`.
    ///
    /// Only at the end of the input can the last record be unfinished. An error ends the input's
    /// search after the records that were added before it.
    fn project(
        &self,
        text: &[u8],
        range: Range<usize>,
        out: &mut Projection,
    ) -> Result<(), Malformed>;

    /// What is wrong with the input as a whole, once all of it has been projected.
    fn final_fault(&self) -> Option<&str> {
        None
    }
}

impl fmt::Debug for dyn Parser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Parser")
    }
}

/// A parser's reason to give up on an input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Malformed {
    /// A position in the text that it was given, unless the fault is the whole input's.
    pub at: Option<usize>,
    pub cause: String,
}

/// Something to say about records that does not end the search. It is said once for each input,
/// with the first place and the number of records.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Remark {
    pub cause: &'static str,
    /// It makes the exit status 2.
    pub is_error: bool,
}

/// A place in an input, for a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    /// From one. Until a chunk is sequenced, it counts from that chunk's first line.
    pub line: u64,
    pub offset: u64,
}

impl Place {
    /// The place after `before`, which starts at `offset` in the input.
    pub(super) fn after(before: &[u8], offset: u64) -> Self {
        Self {
            line: memchr::memchr_iter(b'\n', before).count() as u64 + 1,
            offset: offset + before.len() as u64,
        }
    }
}

/// A [`Malformed`] input, as it is reported.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub(crate) struct RecordError {
    pub place: Option<Place>,
    pub cause: String,
}

/// What stands before an input's first record.
#[derive(Debug)]
pub(crate) struct Header {
    pub parser: Arc<dyn Parser>,
    pub bytes: Vec<u8>,
    pub lines: u64,
    pub warnings: Vec<String>,
}
