//! One input on its way through the pipeline: its reader, and its chunks in order.
//!
//! Each chunk has a numbered slot, which goes from `Busy` through `Scanned`, `Sequenced` and
//! `Formatted` to being taken from the front. All of this is guarded by the scheduler's lock.

use std::borrow::Borrow;
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use super::options::Plan;
use super::scan::Scanned;
use super::sequence::{Position, ScanRequest, Sequencer, Step};
use super::{ChunkResult, Failure, Summary};
use crate::input::{Input, Label};
use crate::record::{ChunkReader, InputInfo};

/// What workers need of an input without holding the scheduler's lock.
pub(super) struct InputHandle {
    pub label: Label,
    /// Tells a blocked read that nothing more is wanted.
    cancel: AtomicBool,
    pub opens_in_turn: bool,
    pub blocks_listing: bool,
    /// How long its next chunks may be, going by how dense its matches are.
    pub chunk_bytes: AtomicUsize,
}

impl Borrow<AtomicBool> for InputHandle {
    fn borrow(&self) -> &AtomicBool {
        &self.cancel
    }
}

pub(super) enum Reader<'s> {
    Unopened(Input<'s>),
    Idle(Box<ChunkReader<'s>>),
    /// A worker has taken it.
    Busy,
    /// There are no more chunks. The reader is kept only if it may have to be repositioned.
    Finished(Option<Box<ChunkReader<'s>>>),
}

impl<'s> Reader<'s> {
    pub(super) fn finished(reader: Box<ChunkReader<'s>>) -> Self {
        Self::Finished(reader.is_seekable_stdin().then_some(reader))
    }
}

pub(super) enum Slot<R> {
    /// A worker has the chunk.
    Busy,
    Scanned(Box<Scanned>),
    Waiting(Box<Scanned>, Work),
    Formatted(R),
    /// The input's only chunk, which its worker has sequenced and which has nothing to show.
    Only(Box<Sequencer>),
    /// Nothing to write.
    Empty,
    Failed(Failure),
}

/// What a scanned chunk is waiting for a worker to do.
#[derive(Clone, Copy)]
pub(super) enum Work {
    Rescan(ScanRequest),
    Format(Position),
}

impl<R: ChunkResult> Slot<R> {
    fn held_bytes(&self) -> usize {
        let content = match self {
            Self::Scanned(scanned) | Self::Waiting(scanned, _) => scanned.held_bytes(),
            Self::Formatted(result) => result.size(),
            Self::Busy | Self::Only(_) | Self::Empty | Self::Failed(_) => 0,
        };
        size_of::<Self>() + content
    }
}

pub(super) struct InputQueue<'s, R> {
    pub handle: Arc<InputHandle>,
    pub reader: Reader<'s>,
    /// Present once the input is open.
    pub info: Option<InputInfo>,
    sequencer: Sequencer,
    /// The first failure in input order. Nothing after it is written.
    pub failure: Option<Failure>,
    slots: VecDeque<Slot<R>>,
    /// The number of `slots[0]`.
    first: usize,
    /// The number of the next slot to sequence.
    unsequenced: usize,
    /// No slot before this one is waiting for a worker.
    unformatted: usize,
    held_bytes: usize,
}

impl<'s, R: ChunkResult> InputQueue<'s, R> {
    pub(super) fn new(input: Input<'s>) -> Self {
        let handle = InputHandle {
            label: input.label().clone(),
            cancel: false.into(),
            opens_in_turn: input.opens_in_turn(),
            blocks_listing: input.blocks_listing(),
            chunk_bytes: usize::MAX.into(),
        };
        Self {
            handle: Arc::new(handle),
            reader: Reader::Unopened(input),
            info: None,
            sequencer: Sequencer::default(),
            failure: None,
            slots: VecDeque::with_capacity(1),
            first: 0,
            unsequenced: 0,
            unformatted: 0,
            held_bytes: 0,
        }
    }

    pub(super) fn held_bytes(&self) -> usize {
        self.held_bytes
    }

    pub(super) fn chunks_in_flight(&self) -> usize {
        self.slots.len()
    }

    pub(super) fn first_slot(&self) -> usize {
        self.first
    }

    pub(super) fn is_read(&self) -> bool {
        matches!(self.reader, Reader::Finished(_))
    }

    pub(super) fn is_over(&self) -> bool {
        self.slots.is_empty() && self.is_read()
    }

    /// Adds a slot at the end, and returns its number.
    pub(super) fn reserve(&mut self) -> usize {
        self.held_bytes += Slot::<R>::Busy.held_bytes();
        self.slots.push_back(Slot::Busy);
        self.first + self.slots.len() - 1
    }

    /// Takes back an input that was not opened after all, and the slot reserved for it.
    pub(super) fn unreserve(&mut self, reader: Reader<'s>) {
        self.reader = reader;
        self.held_bytes -= self.slots.pop_back().map_or(0, |slot| slot.held_bytes());
    }

    pub(super) fn replace(&mut self, slot: usize, new: Slot<R>) -> Slot<R> {
        self.held_bytes += new.held_bytes();
        let old = std::mem::replace(&mut self.slots[slot - self.first], new);
        self.held_bytes -= old.held_bytes();
        old
    }

    pub(super) fn return_reader(&mut self, reader: Reader<'s>, info: Option<InputInfo>) {
        debug_assert!(matches!(self.reader, Reader::Busy));
        (self.reader, self.info) = (reader, info);
        if self.sequencer.is_done {
            self.stop_reading();
        }
    }

    pub(super) fn stop_reading(&mut self) {
        self.sequencer.is_done = true;
        self.handle.cancel.store(true, Relaxed);
        self.reader = match std::mem::replace(&mut self.reader, Reader::Busy) {
            Reader::Idle(reader) => Reader::finished(reader),
            other => other,
        };
    }

    /// Sequences the chunks whose predecessors all are. Those with nothing to show go to `spent`,
    /// so that their memory is not freed under the lock.
    pub(super) fn sequence(&mut self, plan: &Plan, spent: &mut Vec<Scanned>) {
        let is_ready = |slot: &Slot<R>| !matches!(slot, Slot::Busy | Slot::Waiting(..));
        while self
            .slots
            .get(self.unsequenced - self.first)
            .is_some_and(is_ready)
        {
            let slot = self.replace(self.unsequenced, Slot::Empty);
            let slot = self.sequence_one(plan, slot, spent);
            let needs_rescan = matches!(slot, Slot::Waiting(_, Work::Rescan(_)));
            if self.sequencer.is_done || matches!(slot, Slot::Failed(_)) {
                self.stop_reading();
            }
            self.replace(self.unsequenced, slot);
            self.unsequenced += usize::from(!needs_rescan);
        }
        while self.first < self.unsequenced && matches!(self.slots.front(), Some(Slot::Empty)) {
            self.pop();
        }
    }

    fn sequence_one(&mut self, plan: &Plan, slot: Slot<R>, spent: &mut Vec<Scanned>) -> Slot<R> {
        match slot {
            Slot::Scanned(scanned) if self.sequencer.is_done => {
                spent.push(*scanned);
                Slot::Empty
            }
            Slot::Scanned(mut it) => {
                match self
                    .sequencer
                    .step(plan, &it.info, &it.summary, &mut it.failure)
                {
                    Step::Rescan(request) => Slot::Waiting(it, Work::Rescan(request)),
                    Step::Format(position) => Slot::Waiting(it, Work::Format(position)),
                    Step::Discard => {
                        let slot = it.failure.take().map_or(Slot::Empty, Slot::Failed);
                        spent.push(*it);
                        slot
                    }
                }
            }
            Slot::Only(sequencer) => {
                self.sequencer = *sequencer;
                Slot::Empty
            }
            Slot::Failed(mut failure) if !self.sequencer.is_done => {
                if let Some(info) = &self.info {
                    self.sequencer.locate(info, &mut failure);
                }
                Slot::Failed(failure)
            }
            _ => Slot::Empty,
        }
    }

    /// Takes the earliest chunk that is waiting for a worker, and says which slot is its own.
    pub(super) fn take_waiting(&mut self) -> Option<(usize, Box<Scanned>, Work)> {
        let end = (self.first + self.slots.len()).min(self.unsequenced + 1);
        let is_waiting = |slot: &usize| matches!(self.slots[slot - self.first], Slot::Waiting(..));
        let slot = (self.unformatted.max(self.first)..end).find(is_waiting);
        self.unformatted = slot.unwrap_or(self.unsequenced);
        match self.replace(slot?, Slot::Busy) {
            Slot::Waiting(scanned, work) => Some((slot?, scanned, work)),
            _ => unreachable!("the slot was seen to be waiting"),
        }
    }

    /// Takes the next result, if all before it are taken.
    pub(super) fn take_formatted(&mut self) -> Option<R> {
        while self.first < self.unsequenced {
            if matches!(self.slots.front()?, Slot::Busy | Slot::Waiting(..)) {
                break;
            }
            match self.pop()? {
                Slot::Formatted(result) if self.failure.is_none() => return Some(result),
                Slot::Failed(failure) => {
                    self.failure.get_or_insert(failure);
                    self.stop_reading();
                }
                _ => {}
            }
        }
        None
    }

    fn pop(&mut self) -> Option<Slot<R>> {
        let slot = self.slots.pop_front()?;
        self.first += 1;
        self.held_bytes -= slot.held_bytes();
        Some(slot)
    }

    /// Ends the input. Standard input is left just after the last record that `-m` allowed.
    pub(super) fn close(self) -> Summary {
        debug_assert!(self.is_over());
        if let (Reader::Finished(Some(reader)), Some(end)) =
            (self.reader, self.sequencer.stopped_at)
        {
            reader.leave_at(end);
        }
        let label = match Arc::try_unwrap(self.handle) {
            Ok(handle) => handle.label,
            Err(shared) => shared.label.clone(),
        };
        self.sequencer.into_summary(label, self.info, self.failure)
    }
}
