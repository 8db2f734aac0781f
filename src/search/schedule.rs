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

/// Most files are small, and quicker to search than to schedule one by one or to pass
/// between cores. So the worker that lists these many goes on to search them.
pub(super) const LISTED_TOGETHER: usize = 48;

pub(super) type Inputs<'r, 'i> = &'r mut (dyn Iterator<Item = Input<'i>> + Send);

/// A chunk's place in the whole output.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Place {
    pub job: usize,
    pub slot: usize,
}

/// An input that a worker has taken, and the place of its next chunk.
pub(super) struct Errand<'i> {
    pub place: Place,
    pub ticket: Arc<Ticket>,
    pub feed: Feed<'i>,
}

pub(super) enum Task<'r, 'i> {
    Deliver(Vec<Parcel<'i>>),
    Render(Place, Arc<Ticket>, Box<Surveyed>, Placement),
    /// One input's next chunk, or the first chunks of several inputs in a row.
    Fetch(Vec<Errand<'i>>),
    List(Inputs<'r, 'i>),
}

pub(super) struct Schedule<'r, 'i> {
    jobs: VecDeque<Box<Job<'i>>>,
    /// The sequence number of `jobs[0]`.
    first: usize,
    /// `None` while a worker has them, and once they are all listed.
    pub inputs: Option<Inputs<'r, 'i>>,
    pub all_listed: bool,
    pub delivering: bool,
    pub stopped: bool,
    pub threads: usize,
    /// The last input is a pipe that one worker keeps up with, so the idle ones may sleep on.
    pub is_light: bool,
    /// How many workers hold output until it is their turn.
    pub awaiting_turn: usize,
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
            is_light: false,
            awaiting_turn: 0,
        }
    }

    pub(super) fn job(&mut self, place: Place) -> &mut Job<'i> {
        &mut self.jobs[place.job - self.first]
    }

    pub(super) fn add(&mut self, jobs: impl IntoIterator<Item = Box<Job<'i>>>) {
        self.jobs.extend(jobs);
    }

    pub(super) fn is_over(&self) -> bool {
        self.stopped || (self.all_listed && self.jobs.is_empty())
    }

    /// Whether a change is worth waking anybody for. Whoever made it goes on to any work that it leads to.
    pub(super) fn needs_sleepers(&self) -> bool {
        !(self.is_light && self.all_listed && self.jobs.len() == 1)
            || self.awaiting_turn > 0
            || self.stopped
    }

    /// Whether some input has chunks yet to be fetched.
    pub(super) fn has_more_to_fetch(&self) -> bool {
        !self.all_listed
            || self
                .jobs
                .iter()
                .any(|job| !matches!(job.feed, Feed::Drained(_)))
    }

    /// Whether everything before `place` has been delivered.
    pub(super) fn is_turn_of(&self, place: Place) -> bool {
        !self.delivering && place == self.first_place()
    }

    /// The earliest that is not yet on its way to the outlet.
    pub(super) fn first_place(&self) -> Place {
        Place {
            job: self.first,
            slot: self.jobs.front().map_or(0, |job| job.first_slot()),
        }
    }

    pub(super) fn stop(&mut self) {
        self.stopped = true;
        self.jobs.iter_mut().for_each(|job| job.settle());
    }

    pub(super) fn next_task(&mut self) -> Option<Task<'r, 'i>> {
        let parcels = if self.delivering {
            Vec::new()
        } else {
            self.take_parcels()
        };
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
                    Place {
                        job: self.first + index,
                        slot,
                    },
                    job.ticket.clone(),
                    surveyed,
                    placement,
                ));
            }
            match job.feed {
                // A plain file gives its next chunk in microseconds: stay with it.
                Feed::Busy if job.facts.is_some_and(|facts| facts.size.is_some()) => return None,
                Feed::Busy | Feed::Drained(_) => continue,
                Feed::Unopened(_) if job.ticket.opens_in_turn && (index > 0 || self.delivering) => {
                    continue;
                }
                Feed::Unopened(_) | Feed::Idle(_) => {}
            }
            let urgent = index == 0 && job.chunks_in_flight() < self.threads;
            if urgent || *room.get_or_insert_with(|| self.has_room()) {
                return Some(Task::Fetch(self.take_errands(index)));
            }
        }
        self.inputs.take_if(|_| may_list).map(Task::List)
    }

    fn take_errands(&mut self, index: usize) -> Vec<Errand<'i>> {
        let is_plain =
            |job: &Job<'_>| matches!(job.feed, Feed::Unopened(_)) && !job.ticket.opens_in_turn;
        let share = if self.all_listed {
            (self.jobs.len() - index).div_ceil(2 * self.threads)
        } else {
            LISTED_TOGETHER
        };
        let count = self
            .jobs
            .range(index..)
            .take(share)
            .take_while(|job| is_plain(job))
            .count()
            .max(1);
        let errand = |(job, number): (&mut Box<Job<'i>>, usize)| Errand {
            place: Place {
                job: number,
                slot: job.reserve(),
            },
            ticket: job.ticket.clone(),
            feed: std::mem::replace(&mut job.feed, Feed::Busy),
        };
        self.jobs
            .range_mut(index..index + count)
            .zip(self.first + index..)
            .map(errand)
            .collect()
    }

    fn has_room(&self) -> bool {
        self.jobs.iter().map(|job| job.held_bytes()).sum::<usize>()
            < self.threads * HELD_BYTES_PER_THREAD
    }

    fn take_parcels(&mut self) -> Vec<Parcel<'i>> {
        let mut parcels = Vec::new();
        while let Some(job) = self.jobs.front_mut() {
            while let Some(bytes) = job.take_rendered() {
                let live = job.facts.is_some_and(|facts| facts.live);
                parcels.push(Parcel::Bytes {
                    ticket: job.ticket.clone(),
                    bytes,
                    live,
                });
            }
            let Some(job) = self.jobs.pop_front_if(|job| job.is_over()) else {
                break;
            };
            self.first += 1;
            parcels.push(Parcel::End(job));
        }
        parcels
    }
}
