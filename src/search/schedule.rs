//! Which work comes next.
//!
//! Work on earlier inputs and chunks always goes first. That keeps memory flat, and
//! it means that whatever a waiting worker waits for is in another worker's hands.

use std::collections::VecDeque;
use std::sync::Arc;

use super::delivery::Parcel;
use super::job::{Feed, Job, Surveyed, Ticket};
use super::placement::Placement;
use crate::input::Input;

/// What finished chunks may hold, for each thread, while they wait their turn.
const HELD_BYTES_PER_THREAD: usize = 6 << 20;

/// How many inputs may be under way behind a slow one.
const MOST_JOBS: usize = 512;

/// More inputs are listed once so few are left, so that nobody waits for a directory to be read.
const FEW_UNOPENED: usize = 8;

pub(super) type Inputs<'r, 'i> = &'r mut (dyn Iterator<Item = Input<'i>> + Send);

/// A chunk's place in the whole output.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub job: usize,
    pub slot: usize,
}

#[expect(clippy::large_enum_variant, reason = "a task is never stored")]
pub(super) enum Task<'r, 'i> {
    Deliver(Vec<Parcel<'i>>),
    Render(Place, Arc<Ticket>, Box<Surveyed>, Placement),
    Fetch(Place, Arc<Ticket>, Feed<'i>),
    List(Inputs<'r, 'i>),
}

pub(super) struct Schedule<'r, 'i> {
    jobs: VecDeque<Job<'i>>,
    /// The sequence number of `jobs[0]`.
    first: usize,
    /// `None` while a worker has them, and once they are all listed.
    pub inputs: Option<Inputs<'r, 'i>>,
    pub all_listed: bool,
    pub delivering: bool,
    pub stopped: bool,
    pub threads: usize,
}

impl<'r, 'i> Schedule<'r, 'i> {
    pub(super) fn new(inputs: Inputs<'r, 'i>) -> Self {
        Self {
            jobs: VecDeque::new(),
            first: 0,
            inputs: Some(inputs),
            all_listed: false,
            delivering: false,
            stopped: false,
            threads: 1,
        }
    }

    pub(super) fn job(&mut self, place: Place) -> &mut Job<'i> {
        &mut self.jobs[place.job - self.first]
    }

    pub(super) fn add(&mut self, jobs: impl IntoIterator<Item = Job<'i>>) {
        self.jobs.extend(jobs);
    }

    pub(super) fn is_over(&self) -> bool {
        self.stopped || (self.all_listed && self.jobs.is_empty())
    }

    /// Whether some input has chunks yet to be fetched.
    pub(super) fn has_more_to_fetch(&self) -> bool {
        !self.all_listed || self.jobs.iter().any(|job| !matches!(job.feed, Feed::Drained(_)))
    }

    /// Whether everything before `place` has been delivered.
    pub(super) fn is_turn_of(&self, place: Place) -> bool {
        !self.delivering && place.job == self.first && self.jobs[0].is_next(place.slot)
    }

    pub(super) fn stop(&mut self) {
        self.stopped = true;
        self.jobs.iter_mut().for_each(Job::settle);
    }

    pub(super) fn next_task(&mut self) -> Option<Task<'r, 'i>> {
        let parcels = if self.delivering { Vec::new() } else { self.take_parcels() };
        if !parcels.is_empty() {
            self.delivering = true;
            return Some(Task::Deliver(parcels));
        }
        let job_count = self.jobs.len();
        let may_list = job_count < MOST_JOBS && self.inputs.is_some();
        let mut room = None;
        for index in 0..job_count {
            let job = &mut self.jobs[index];
            if let Some((slot, surveyed, placement)) = job.take_placed() {
                return Some(Task::Render(
                    Place { job: self.first + index, slot },
                    job.ticket.clone(),
                    surveyed,
                    placement,
                ));
            }
            match job.feed {
                // A plain file gives its next chunk in microseconds: stay with it.
                Feed::Busy if job.facts.is_some_and(|facts| facts.size.is_some()) => return None,
                Feed::Busy | Feed::Drained(_) => continue,
                Feed::Unopened(_) if job.ticket.opens_in_turn && (index > 0 || self.delivering) => continue,
                Feed::Unopened(_) if may_list && job_count - index <= FEW_UNOPENED => break,
                Feed::Unopened(_) | Feed::Idle(_) => {}
            }
            let urgent = index == 0 && job.chunks_in_flight() < self.threads;
            if urgent || *room.get_or_insert_with(|| self.has_room()) {
                let job = &mut self.jobs[index];
                let place = Place { job: self.first + index, slot: job.reserve() };
                return Some(Task::Fetch(place, job.ticket.clone(), std::mem::replace(&mut job.feed, Feed::Busy)));
            }
        }
        self.inputs.take_if(|_| may_list).map(Task::List)
    }

    fn has_room(&self) -> bool {
        self.jobs.iter().map(Job::held_bytes).sum::<usize>() < self.threads * HELD_BYTES_PER_THREAD
    }

    fn take_parcels(&mut self) -> Vec<Parcel<'i>> {
        let mut parcels = Vec::new();
        while let Some(job) = self.jobs.front_mut() {
            while let Some(bytes) = job.take_rendered() {
                let live = job.facts.is_some_and(|facts| facts.live);
                parcels.push(Parcel::Bytes { ticket: job.ticket.clone(), bytes, live });
            }
            let Some(job) = self.jobs.pop_front_if(|job| job.is_over()) else { break };
            self.first += 1;
            parcels.push(Parcel::End(Box::new(job)));
        }
        parcels
    }
}
