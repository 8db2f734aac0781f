//! The last step: bytes and summaries to the outlet, in order.

use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::job::{Feed, Job, Ticket};
use super::{Outlet, Sink, Summary};
use crate::input::Label;

pub(super) enum Parcel<'i> {
    Bytes {
        ticket: Arc<Ticket>,
        bytes: Vec<u8>,
        live: bool,
    },
    End(Box<Job<'i>>),
}

pub(super) struct Courier<'r> {
    sink: &'r dyn Sink,
    outlet: &'r mut dyn Outlet,
    /// Of the input now being delivered.
    begun: bool,
    bytes_written: u64,
    framing: Vec<u8>,
    pub error: Option<io::Error>,
}

impl<'r> Courier<'r> {
    pub(super) fn new(sink: &'r dyn Sink, outlet: &'r mut dyn Outlet) -> Self {
        Self {
            sink,
            outlet,
            begun: false,
            bytes_written: 0,
            framing: Vec::new(),
            error: None,
        }
    }

    /// Breaks if the search is to end. Emptied buffers go to `recycle`.
    pub(super) fn deliver(
        &mut self,
        parcels: Vec<Parcel<'_>>,
        mut recycle: impl FnMut(Vec<u8>),
    ) -> ControlFlow<()> {
        for parcel in parcels {
            match parcel {
                Parcel::Bytes {
                    ticket,
                    bytes,
                    live,
                } => {
                    self.write(&ticket.label, &bytes, live)?;
                    recycle(bytes);
                }
                Parcel::End(job) => {
                    let result = self.end(*job);
                    self.note(result)??;
                }
            }
        }
        ControlFlow::Continue(())
    }

    pub(super) fn write(&mut self, label: &Label, bytes: &[u8], flush: bool) -> ControlFlow<()> {
        if !std::mem::replace(&mut self.begun, true) {
            self.sink.begin(label, &mut self.framing);
        }
        self.bytes_written += (self.framing.len() + bytes.len()) as u64;
        let written = self.write_framing().and_then(|()| self.outlet.write(bytes));
        let flushed = written.and_then(|()| if flush { self.outlet.flush() } else { Ok(()) });
        self.note(flushed)
    }

    fn end(&mut self, job: Job<'_>) -> io::Result<ControlFlow<()>> {
        let progress = job.progress;
        if let (Feed::Drained(Some(mut source)), Some(offset)) = (job.feed, progress.stopped_at) {
            source.leave_at(offset);
        }
        let summary = Summary {
            label: Arc::try_unwrap(job.ticket)
                .map_or_else(|shared| shared.label.clone(), |ticket| ticket.label),
            facts: job.facts,
            selected: progress.selected,
            matches: progress.matches,
            bytes_searched: progress.bytes,
            bytes_written: std::mem::take(&mut self.bytes_written),
            begun: std::mem::take(&mut self.begun),
            binary_offset: progress.first_nul,
            binary_matched: progress.binary_matched,
            failure: job.failure,
        };
        self.sink.end(&summary, &mut self.framing);
        self.write_framing()?;
        self.outlet.finished(summary)
    }

    fn write_framing(&mut self) -> io::Result<()> {
        let result = if self.framing.is_empty() {
            Ok(())
        } else {
            self.outlet.write(&self.framing)
        };
        self.framing.clear();
        result
    }

    fn note<T>(&mut self, result: io::Result<T>) -> ControlFlow<(), T> {
        result
            .map_err(|error| self.error = Some(error))
            .map_or(ControlFlow::Break(()), ControlFlow::Continue)
    }
}
