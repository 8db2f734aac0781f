//! Chunks across threads: scan, sequence, format, write.
//!
//! | Step | Runs | Does |
//! |---|---|---|
//! | Scan (`scan.rs`) | in parallel | Finds a chunk's matches and sums them up |
//! | Sequence (`sequence/`) | in input order, in constant time | Works out what carries over |
//! | Format (`selection.rs`) | in parallel | Has a [`Formatter`] make the chunk's result |
//! | Write | in input order | Commits that result to the [`Sink`] |
//!
//! So the output is the same for any number of threads and any chunk size. Any thread takes any
//! step (`worker.rs`), and `scheduler.rs` says which comes next.

mod hits;
mod input_queue;
mod load;
mod options;
mod scan;
mod scheduler;
mod selection;
mod sequence;
mod shared;
mod sink;
#[cfg(test)]
mod tests;
mod worker;

pub(crate) use options::{Context, SearchOptions};
pub(crate) use selection::{Occurrence, Record, Selection};
pub(crate) use sink::{
    ChunkResult, Detail, Failure, Formatter, Needs, Operation, Output, Remarks, Sink, Summary,
};

use crate::input::{Input, Label};
use crate::matcher::{Counters, Matcher};
use crate::workers::Workers;

/// Is shown each chunk's own bytes and their offset, on many threads and in any order.
pub(crate) type Observer<'a> = &'a (dyn Fn(&Label, u64, &[u8]) + Sync);

#[derive(Clone, Copy)]
pub(crate) struct Searcher<'a> {
    pub matcher: &'a dyn Matcher,
    pub options: &'a SearchOptions,
    pub workers: &'a Workers,
    pub observer: Option<Observer<'a>>,
}

impl Searcher<'_> {
    /// Searches `inputs` until they end or the sink breaks, and says what the engines did. What
    /// goes wrong with an input is in its [`Summary`].
    pub(crate) fn run<'i, R: ChunkResult>(
        self,
        inputs: &mut (dyn Iterator<Item = Input<'i>> + Send),
        formatter: &dyn Formatter<R>,
        sink: &mut dyn Sink<R>,
    ) -> Counters {
        let plan = options::Plan::new(self.options, self.matcher, formatter.needs());
        // Open inputs borrow the plan, so they are given its shorter lifetime.
        #[expect(clippy::map_identity)]
        let mut inputs = inputs.map(|input| -> Input<'_> { input });
        let shared = shared::Shared::new(self, &plan, &mut inputs, formatter, sink);
        worker::run(&shared);
        shared.counters()
    }
}
