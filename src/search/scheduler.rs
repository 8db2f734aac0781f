//! Which task comes next.
//!
//! Work on earlier inputs and chunks always goes first. That keeps memory flat, and it means that
//! whatever a waiting worker waits for is in another worker's hands.

use std::collections::VecDeque;
use std::sync::Arc;

use super::ChunkResult;
use super::input_queue::{InputHandle, InputQueue, Reader, Work};
use super::scan::Scanned;
use crate::input::Input;
use crate::record::InputInfo;

/// What finished chunks may hold, for each thread, while they wait their turn.
const HELD_BYTES_PER_THREAD: usize = 6 << 20;

/// How many inputs may be under way behind a slow one.
const MOST_INPUTS: usize = 512;

/// Most files are small, and quicker to search than to schedule one by one or to pass between
/// cores. So they are listed and read in batches of this many.
pub(super) const BATCH_INPUTS: usize = 48;

pub(super) type Inputs<'s> = &'s mut (dyn Iterator<Item = Input<'s>> + Send);

/// A chunk's place in the whole output.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct ChunkId {
    pub input: usize,
    pub slot: usize,
}

/// An input that a worker has taken in order to read and scan its next chunk.
pub(super) struct ReadTask<'s> {
    pub id: ChunkId,
    pub handle: Arc<InputHandle>,
    pub reader: Reader<'s>,
}

pub(super) enum WriteTask<'s, R> {
    Commit(Arc<InputHandle>, InputInfo, R),
    Finish(Box<InputQueue<'s, R>>),
}

pub(super) enum Task<'s, R> {
    Write(Vec<WriteTask<'s, R>>),
    Continue(ChunkId, Arc<InputHandle>, Box<Scanned>, Work),
    /// One input's next chunk, or the first chunks of several inputs in a row.
    Read(Vec<ReadTask<'s>>),
    List(Inputs<'s>),
}

pub(super) struct Scheduler<'s, R> {
    queues: VecDeque<Box<InputQueue<'s, R>>>,
    /// The number of `queues[0]`.
    first: usize,
    /// `None` while a worker has them, and once they are all listed.
    inputs: Option<Inputs<'s>>,
    all_listed: bool,
    pub is_writing: bool,
    pub is_stopped: bool,
    pub threads: usize,
    /// The last input is a pipe that one worker keeps up with, so the idle ones may sleep on.
    pub is_light: bool,
    /// How many workers hold a result until it is their turn.
    pub awaiting_turn: usize,
}

impl<'s, R: ChunkResult> Scheduler<'s, R> {
    pub(super) fn new(inputs: Inputs<'s>) -> Self {
        Self {
            queues: VecDeque::new(),
            first: 0,
            inputs: Some(inputs),
            all_listed: false,
            is_writing: false,
            is_stopped: false,
            threads: 1,
            is_light: false,
            awaiting_turn: 0,
        }
    }

    pub(super) fn queue(&mut self, id: ChunkId) -> &mut InputQueue<'s, R> {
        &mut self.queues[id.input - self.first]
    }

    /// Ends a [`Task::List`]. `rest` is `None` if there are no more inputs.
    pub(super) fn add_listed(
        &mut self,
        queues: impl IntoIterator<Item = Box<InputQueue<'s, R>>>,
        rest: Option<Inputs<'s>>,
    ) {
        self.queues.extend(queues);
        self.all_listed = rest.is_none();
        self.inputs = rest;
    }

    pub(super) fn is_over(&self) -> bool {
        self.is_stopped || (self.all_listed && self.queues.is_empty())
    }

    /// Whether a change is worth waking anybody for. Whoever made it goes on to any work that it
    /// leads to.
    pub(super) fn needs_sleepers(&self) -> bool {
        let is_one_light_pipe = self.is_light && self.all_listed && self.queues.len() == 1;
        !is_one_light_pipe || self.awaiting_turn > 0 || self.is_stopped
    }

    pub(super) fn has_more_to_read(&self) -> bool {
        !self.all_listed || !self.queues.iter().all(|queue| queue.is_read())
    }

    /// Whether everything before `id` has been written.
    pub(super) fn is_turn_of(&self, id: ChunkId) -> bool {
        !self.is_writing && id == self.first_chunk()
    }

    /// The earliest chunk that is not yet on its way to the sink.
    pub(super) fn first_chunk(&self) -> ChunkId {
        ChunkId {
            input: self.first,
            slot: self.queues.front().map_or(0, |queue| queue.first_slot()),
        }
    }

    pub(super) fn stop(&mut self) {
        self.is_stopped = true;
        self.queues
            .iter_mut()
            .for_each(|queue| queue.stop_reading());
    }

    pub(super) fn next_task(&mut self) -> Option<Task<'s, R>> {
        if !self.is_writing {
            let writes = self.take_writes();
            self.is_writing = !writes.is_empty();
            if self.is_writing {
                return Some(Task::Write(writes));
            }
        }
        let mut has_room = None;
        for index in 0..self.queues.len() {
            let queue = &mut self.queues[index];
            if let Some((slot, scanned, work)) = queue.take_waiting() {
                let input = self.first + index;
                let id = ChunkId { input, slot };
                return Some(Task::Continue(id, queue.handle.clone(), scanned, work));
            }
            let is_plain_file = queue.info.as_ref().is_some_and(|info| info.size.is_some());
            let is_early = queue.handle.opens_in_turn && (index > 0 || self.is_writing);
            match queue.reader {
                // A plain file gives its next chunk in microseconds, so it is worth waiting for.
                Reader::Busy if is_plain_file => return None,
                Reader::Busy | Reader::Finished(_) => continue,
                Reader::Unopened(_) if is_early => continue,
                Reader::Unopened(_) | Reader::Idle(_) => {}
            }
            let is_urgent = index == 0 && queue.chunks_in_flight() < self.threads;
            if is_urgent || *has_room.get_or_insert_with(|| self.has_room()) {
                return Some(Task::Read(self.take_reads(index)));
            }
        }
        let last = self.queues.back();
        let is_blocked = last.is_some_and(|last| last.handle.blocks_listing && !last.is_read());
        let may_list = self.queues.len() < MOST_INPUTS && !is_blocked;
        self.inputs.take_if(|_| may_list).map(Task::List)
    }

    fn take_reads(&mut self, index: usize) -> Vec<ReadTask<'s>> {
        let share = match self.all_listed {
            true => (self.queues.len() - index).div_ceil(2 * self.threads),
            false => BATCH_INPUTS,
        };
        let batch = self.queues.range(index..).take(share).take_while(|queue| {
            matches!(queue.reader, Reader::Unopened(_)) && !queue.handle.opens_in_turn
        });
        let count = batch.count().max(1);
        let numbered = self
            .queues
            .range_mut(index..index + count)
            .zip(self.first + index..);
        let task = |(queue, input): (&mut Box<InputQueue<'s, R>>, usize)| {
            let slot = queue.reserve();
            ReadTask {
                id: ChunkId { input, slot },
                handle: queue.handle.clone(),
                reader: std::mem::replace(&mut queue.reader, Reader::Busy),
            }
        };
        numbered.map(task).collect()
    }

    fn has_room(&self) -> bool {
        let held: usize = self.queues.iter().map(|queue| queue.held_bytes()).sum();
        held < self.threads * HELD_BYTES_PER_THREAD
    }

    fn take_writes(&mut self) -> Vec<WriteTask<'s, R>> {
        let mut writes = Vec::new();
        while let Some(queue) = self.queues.front_mut() {
            while let Some(result) = queue.take_formatted() {
                let info = queue.info.clone().unwrap_or_default();
                writes.push(WriteTask::Commit(queue.handle.clone(), info, result));
            }
            if !queue.is_over() {
                break;
            }
            writes.extend(self.queues.pop_front().map(WriteTask::Finish));
            self.first += 1;
        }
        writes
    }
}
