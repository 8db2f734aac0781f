//! What the threads of one search share, and how they wait for each other.

use std::sync::{Arc, Mutex, MutexGuard};

use super::options::Plan;
use super::scheduler::{ChunkId, Inputs, Scheduler};
use super::{ChunkResult, Formatter, Searcher, Sink};
use crate::matcher::Counters;
use crate::workers::{TaskQueue, lock};

pub(super) type Locked<'l, 's, R> = MutexGuard<'l, Scheduler<'s, R>>;

pub(super) struct Shared<'s, R> {
    pub searcher: Searcher<'s>,
    pub plan: &'s Plan,
    pub formatter: &'s dyn Formatter<R>,
    pub scheduler: Mutex<Scheduler<'s, R>>,
    /// Decoding for idle threads to do. They also wait here for changes to the scheduler.
    pub tasks: Arc<TaskQueue>,
    /// Only the thread whose turn it is takes this lock, so nobody waits for it.
    pub sink: Mutex<&'s mut dyn Sink<R>>,
    /// Large results that have been written, whose memory can be used again.
    pub spare_results: Mutex<Vec<R>>,
    pub counters: Mutex<Counters>,
}

impl<'s, R: ChunkResult> Shared<'s, R> {
    pub(super) fn new(
        searcher: Searcher<'s>,
        plan: &'s Plan,
        inputs: Inputs<'s>,
        formatter: &'s dyn Formatter<R>,
        sink: &'s mut dyn Sink<R>,
    ) -> Self {
        Self {
            searcher,
            plan,
            formatter,
            scheduler: Mutex::new(Scheduler::new(inputs)),
            tasks: Arc::default(),
            sink: Mutex::new(sink),
            spare_results: Mutex::default(),
            counters: Mutex::default(),
        }
    }

    pub(super) fn counters(&self) -> Counters {
        *lock(&self.counters)
    }

    /// Tells waiting threads that the scheduler has changed.
    pub(super) fn notify(&self, scheduler: &Locked<'_, 's, R>) {
        if scheduler.needs_sleepers() {
            self.tasks.notify();
        }
    }

    /// Helps with decoding if there is any to do, and otherwise waits for a change.
    pub(super) fn idle<'l>(&'l self, scheduler: Locked<'l, 's, R>) -> Locked<'l, 's, R> {
        let epoch = self.tasks.epoch();
        drop(scheduler);
        if !self.tasks.run_one() {
            self.tasks.wait(epoch);
        }
        lock(&self.scheduler)
    }

    pub(super) fn stop(&self) {
        let mut scheduler = lock(&self.scheduler);
        scheduler.stop();
        self.notify(&scheduler);
    }

    /// Waits until all before chunk `id` is written. False if its result is no longer wanted.
    pub(super) fn wait_for_turn(&self, id: ChunkId) -> bool {
        let mut scheduler = lock(&self.scheduler);
        scheduler.awaiting_turn += 1;
        while !scheduler.is_stopped && !scheduler.is_turn_of(id) {
            scheduler = self.idle(scheduler);
        }
        scheduler.awaiting_turn -= 1;
        !scheduler.is_stopped && scheduler.queue(id).failure.is_none()
    }
}
