//! What the threads of one search share, and how they wait for each other.

use std::io;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::delivery::Courier;
use super::rules::Rules;
use super::schedule::{Inputs, Place, Schedule};
use super::{Outlet, Searcher, Sink};
use crate::matcher::Counters;

/// Most waits are shorter than being put to sleep and woken.
const SPINS: usize = 500;

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) type Locked<'c, 'r, 'i> = MutexGuard<'c, Schedule<'r, 'i>>;

pub(super) struct Crew<'r, 'i> {
    pub searcher: Searcher<'r>,
    pub rules: Rules,
    pub sink: &'r dyn Sink,
    pub schedule: Mutex<Schedule<'r, 'i>>,
    /// Counts changes to the schedule, for those who wait for one.
    changes: AtomicU64,
    sleepers: AtomicUsize,
    changed: Condvar,
    pub courier: Mutex<Courier<'r>>,
    pub spare_buffers: Mutex<Vec<Vec<u8>>>,
    pub counters: Mutex<Counters>,
}

impl<'r, 'i> Crew<'r, 'i> {
    pub(super) fn new(
        searcher: Searcher<'r>,
        inputs: Inputs<'r, 'i>,
        sink: &'r dyn Sink,
        outlet: &'r mut dyn Outlet,
    ) -> Self {
        Self {
            searcher,
            rules: Rules::new(searcher.options, searcher.matcher, sink.needs()),
            sink,
            schedule: Mutex::new(Schedule::new(inputs)),
            changes: AtomicU64::new(0),
            sleepers: AtomicUsize::new(0),
            changed: Condvar::new(),
            courier: Mutex::new(Courier::new(sink, outlet)),
            spare_buffers: Mutex::default(),
            counters: Mutex::default(),
        }
    }

    pub(super) fn finish(self) -> io::Result<Counters> {
        lock(&self.courier)
            .error
            .take()
            .map_or_else(|| Ok(*lock(&self.counters)), Err)
    }

    pub(super) fn announce(&self, schedule: &Locked<'_, 'r, 'i>) {
        self.changes.fetch_add(1, Ordering::Relaxed);
        if self.sleepers.load(Ordering::Relaxed) > 0 && schedule.needs_sleepers() {
            self.changed.notify_all();
        }
    }

    pub(super) fn wait<'c>(&'c self, schedule: Locked<'c, 'r, 'i>) -> Locked<'c, 'r, 'i> {
        let seen = self.changes.load(Ordering::Relaxed);
        let unchanged = || self.changes.load(Ordering::Relaxed) == seen;
        drop(schedule);
        (0..SPINS)
            .take_while(|_| unchanged())
            .for_each(|_| std::hint::spin_loop());
        let schedule = lock(&self.schedule);
        self.sleepers.fetch_add(1, Ordering::Relaxed);
        let schedule = self
            .changed
            .wait_while(schedule, |_| unchanged())
            .unwrap_or_else(PoisonError::into_inner);
        self.sleepers.fetch_sub(1, Ordering::Relaxed);
        schedule
    }

    pub(super) fn stop(&self) {
        let mut schedule = lock(&self.schedule);
        schedule.stop();
        self.announce(&schedule);
    }

    /// Waits until all before `place` is delivered. False if its bytes are no longer wanted.
    pub(super) fn wait_turn(&self, place: Place) -> bool {
        let mut schedule = lock(&self.schedule);
        schedule.awaiting_turn += 1;
        while !schedule.stopped && !schedule.is_turn_of(place) {
            schedule = self.wait(schedule);
        }
        schedule.awaiting_turn -= 1;
        !schedule.stopped && schedule.job(place).failure.is_none()
    }
}
