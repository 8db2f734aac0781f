//! Work that any idle thread of a search may take, and the place where idle threads wait.
//!
//! A thread that reads a compressed input pushes a task for each of the next few blocks. While it
//! waits for the first, it runs queued tasks itself, so nothing depends on another thread being
//! free. Threads that have nothing to search take tasks too, and sleep when there are none.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Condvar, Mutex, PoisonError};

use super::lock;

/// Most waits are shorter than being put to sleep and woken.
const SPINS: usize = 500;

type Task = Box<dyn FnOnce() + Send>;

/// Identifies a moment, so that a waiting thread misses no change that comes after it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Epoch(u64);

#[derive(Default)]
pub(crate) struct TaskQueue {
    tasks: Mutex<VecDeque<Task>>,
    threads: AtomicUsize,
    epoch: AtomicU64,
    sleepers: AtomicUsize,
    changed: Condvar,
}

impl TaskQueue {
    /// How many threads take tasks so far. It starts at one and grows once, if the search is big.
    pub(crate) fn threads(&self) -> usize {
        self.threads.load(Relaxed).max(1)
    }

    pub(crate) fn set_threads(&self, threads: usize) {
        self.threads.store(threads, Relaxed);
    }

    /// Tasks start in the order in which they are pushed. One that has not started when the search
    /// ends is dropped.
    pub(crate) fn push(&self, task: impl FnOnce() + Send + 'static) {
        lock(&self.tasks).push_back(Box::new(task));
        self.notify();
    }

    /// Runs the oldest task on this thread, and says whether there was one.
    pub(crate) fn run_one(&self) -> bool {
        let task = lock(&self.tasks).pop_front();
        task.map(|task| task()).is_some()
    }

    /// Take this before looking for work, and give it to [`Self::wait`] if there is none.
    pub(crate) fn epoch(&self) -> Epoch {
        Epoch(self.epoch.load(SeqCst))
    }

    /// Tells the waiting threads that there may be something to do.
    pub(crate) fn notify(&self) {
        self.epoch.fetch_add(1, SeqCst);
        if self.sleepers.load(SeqCst) > 0 {
            // Taking the lock ensures that a thread which has counted itself is really asleep.
            drop(lock(&self.tasks));
            self.changed.notify_all();
        }
    }

    /// Returns once [`Self::notify`] has been called after `since`.
    pub(crate) fn wait(&self, since: Epoch) {
        for _ in 0..SPINS {
            if self.epoch() != since {
                return;
            }
            std::hint::spin_loop();
        }
        let tasks = lock(&self.tasks);
        self.sleepers.fetch_add(1, SeqCst);
        let tasks = self.changed.wait_while(tasks, |_| self.epoch() == since);
        drop(tasks.unwrap_or_else(PoisonError::into_inner));
        self.sleepers.fetch_sub(1, SeqCst);
    }
}
