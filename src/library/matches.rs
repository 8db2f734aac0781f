//! Matches, and their way from the search's threads to the caller.
//!
//! The search keeps order, and bounds memory, for bytes. So the sink writes each match as a
//! record of fixed size, and the outlet reads the records back.

use std::io;
use std::ops::{ControlFlow, Range};

use crate::matcher::Want;
use crate::pattern::PatternId;
use crate::search::{Detail, Failure, Needs, Outlet, Output, Selection, Sink, Summary};

/// A pattern's index, and the start and end of its match.
type Record = [u64; 3];

/// Which pattern matched, and where.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Match {
    pattern: usize,
    start: u64,
    end: u64,
}

impl Match {
    /// `None` for an empty match, which is not reported.
    pub(super) fn new(pattern: PatternId, start: u64, len: usize) -> Option<Self> {
        (len > 0).then_some(Self {
            pattern: pattern.index(),
            start,
            end: start + len as u64,
        })
    }

    /// The pattern's index in the set. If several match these same bytes, it is the lowest.
    pub fn pattern(&self) -> usize {
        self.pattern
    }

    /// The offset of the first byte.
    pub fn start(&self) -> u64 {
        self.start
    }

    /// The offset just past the last byte.
    pub fn end(&self) -> u64 {
        self.end
    }

    /// From [`start`](Self::start) to [`end`](Self::end).
    pub fn range(&self) -> Range<u64> {
        self.start..self.end
    }
}

pub(super) struct Recorder;

impl Sink for Recorder {
    fn needs(&self) -> Needs {
        Needs {
            detail: Detail::Matches,
            want: Want::Leftmost,
            line_numbers: false,
            hides_binary: false,
        }
    }

    fn render(&self, selection: &mut Selection<'_>, out: &mut Output<'_>) {
        selection.for_each_match(out, |occurrence, out| {
            if let Some(found) =
                Match::new(occurrence.pattern, occurrence.offset, occurrence.text.len())
            {
                let record: Record = [found.pattern as u64, found.start, found.end];
                out.bytes.extend_from_slice(bytemuck::bytes_of(&record));
            }
        });
    }
}

pub(super) type Visit<'a> = &'a mut (dyn FnMut(Match) -> ControlFlow<()> + Send);

pub(super) struct Replayer<'a> {
    pub visit: Visit<'a>,
    pub failure: Option<Failure>,
}

impl Outlet for Replayer<'_> {
    /// Fails only when the caller has seen enough, since an error is what ends a search.
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let flow = bytes
            .chunks_exact(size_of::<Record>())
            .try_for_each(|record| {
                let [pattern, start, end]: Record = bytemuck::pod_read_unaligned(record);
                (self.visit)(Match {
                    pattern: pattern as usize,
                    start,
                    end,
                })
            });
        flow.continue_value()
            .ok_or_else(|| io::ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }

    fn finished(&mut self, summary: Summary) -> io::Result<ControlFlow<()>> {
        self.failure = summary.failure;
        Ok(ControlFlow::Continue(()))
    }
}
