//! Chunks across threads: lines, context, order and early stop.
//!
//! Every chunk takes four steps. A worker *surveys* it for matches. It is then
//! *placed*, in input order and in constant time, which tells it its line number,
//! the context it owes and how many lines it may still select. A worker *renders*
//! it through the [`Sink`], and lastly its bytes are *delivered* to the [`Outlet`],
//! in order again. So the output is the same for any thread count and chunk size.

mod crew;
mod delivery;
mod hits;
mod job;
mod load;
mod output;
mod placement;
mod rules;
mod schedule;
mod selection;
mod sink;
mod survey;
mod worker;

use std::io;

pub(crate) use output::Output;
pub(crate) use rules::{Context, SearchOptions};
pub(crate) use selection::{Line, Selection};
pub(crate) use sink::{Detail, Failure, Needs, Outlet, Sink, Summary};

use crate::input::Input;
use crate::matcher::{Counters, Matcher};
use crate::workers::Workers;

#[derive(Clone, Copy)]
pub(crate) struct Searcher<'a> {
    pub matcher: &'a dyn Matcher,
    pub options: &'a SearchOptions,
    pub workers: &'a Workers,
}

impl Searcher<'_> {
    /// Searches `inputs` and says what the engines did. The only error is the
    /// outlet's: an input's own is in its [`Summary`].
    pub(crate) fn run<'i>(
        self,
        inputs: impl Iterator<Item = Input<'i>> + Send,
        sink: &dyn Sink,
        outlet: &mut dyn Outlet,
    ) -> io::Result<Counters> {
        let mut inputs = inputs;
        let crew = crew::Crew::new(self, &mut inputs, sink, outlet);
        worker::run(&crew);
        crew.finish()
    }
}
