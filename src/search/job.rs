//! One input on its way through the pipeline.

use std::borrow::Borrow;
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Failure;
use super::placement::{Placement, Progress};
use super::rules::Rules;
use super::survey::Survey;
use crate::input::{Input, Label};
use crate::matcher::Scanner;
use crate::record::{Chunk, Facts, Source};

/// What workers need of an input without holding the schedule's lock.
pub(super) struct Ticket {
    pub label: Label,
    /// Tells a blocked read that nothing more is wanted.
    cancel: AtomicBool,
    pub opens_in_turn: bool,
}

impl Borrow<AtomicBool> for Ticket {
    fn borrow(&self) -> &AtomicBool {
        &self.cancel
    }
}

pub(super) enum Feed<'i> {
    Unopened(Input<'i>),
    Idle(Box<Source<'i>>),
    /// A worker has taken it.
    Busy,
    /// No more chunks. The source is kept only if it may have to be repositioned.
    Drained(Option<Box<Source<'i>>>),
}

pub(super) struct Surveyed {
    pub chunk: Chunk,
    pub survey: Survey,
    pub facts: Facts,
}

/// A chunk's place in the order, and how far it has come.
pub(super) enum Slot {
    /// A worker is surveying or rendering it.
    Busy,
    Surveyed(Box<Surveyed>),
    Placed(Box<Surveyed>, Placement),
    Rendered(Vec<u8>),
    /// The input's only chunk, which has nothing to render.
    Concluded(Progress),
    /// Nothing to deliver.
    Empty,
    Failed(Failure),
}

impl Slot {
    fn held_bytes(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Surveyed(it) | Self::Placed(it, _) => {
                    it.chunk.held_bytes() + it.survey.held_bytes()
                }
                Self::Rendered(bytes) => bytes.capacity(),
                Self::Busy | Self::Concluded(_) | Self::Empty | Self::Failed(_) => 0,
            }
    }
}

pub(super) struct Job<'i> {
    pub ticket: Arc<Ticket>,
    pub feed: Feed<'i>,
    pub facts: Option<Facts>,
    pub progress: Progress,
    /// The first failure in input order. Nothing after it is delivered.
    pub failure: Option<Failure>,
    slots: VecDeque<Slot>,
    /// The sequence numbers of `slots[0]`, of the next slot to place, and of the next to consider for rendering.
    first: usize,
    unplaced: usize,
    unrendered: usize,
    held_bytes: usize,
}

impl<'i> Job<'i> {
    pub(super) fn new(input: Input<'i>) -> Self {
        let ticket = Ticket {
            label: input.label().clone(),
            cancel: false.into(),
            opens_in_turn: input.opens_in_turn(),
        };
        Self {
            ticket: Arc::new(ticket),
            feed: Feed::Unopened(input),
            facts: None,
            progress: Progress::default(),
            failure: None,
            slots: VecDeque::with_capacity(1),
            first: 0,
            unplaced: 0,
            unrendered: 0,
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

    pub(super) fn is_over(&self) -> bool {
        self.slots.is_empty() && matches!(self.feed, Feed::Drained(_))
    }

    /// Adds a slot at the end, and returns its sequence number.
    pub(super) fn reserve(&mut self) -> usize {
        self.held_bytes += Slot::Busy.held_bytes();
        self.slots.push_back(Slot::Busy);
        self.first + self.slots.len() - 1
    }

    pub(super) fn replace(&mut self, slot: usize, new: Slot) -> Slot {
        self.held_bytes += new.held_bytes();
        let old = std::mem::replace(&mut self.slots[slot - self.first], new);
        self.held_bytes -= old.held_bytes();
        old
    }

    /// Takes back the feed, unless that is already done.
    pub(super) fn give_back(&mut self, facts: Option<Facts>, feed: Option<Feed<'i>>) {
        let Some(feed) = feed else { return };
        (self.facts, self.feed) = (facts, feed);
        if self.progress.settled {
            self.settle();
        }
    }

    /// Takes back an input that was not opened after all, and the slot reserved for it.
    pub(super) fn postpone(&mut self, feed: Feed<'i>) {
        self.feed = feed;
        self.held_bytes -= self.slots.pop_back().map_or(0, |slot| slot.held_bytes());
    }

    /// Stops reading.
    pub(super) fn settle(&mut self) {
        self.progress.settled = true;
        self.ticket.cancel.store(true, Ordering::Relaxed);
        self.feed = match std::mem::replace(&mut self.feed, Feed::Busy) {
            Feed::Idle(source) => Feed::Drained(self.ticket.opens_in_turn.then_some(source)),
            other => other,
        };
    }

    /// Places the chunks whose predecessors all are. Those with nothing to render go to
    /// `spent`, to be dropped outside the lock.
    pub(super) fn place_ready(
        &mut self,
        rules: &Rules,
        scanner: &mut dyn Scanner,
        spent: &mut Vec<Surveyed>,
    ) {
        while self
            .slots
            .get(self.unplaced - self.first)
            .is_some_and(|slot| !matches!(slot, Slot::Busy))
        {
            let placed = match self.replace(self.unplaced, Slot::Empty) {
                Slot::Surveyed(mut it) if !self.progress.settled => {
                    match self
                        .progress
                        .place(rules, scanner, &it.chunk, &mut it.survey)
                    {
                        Ok(Some(placement)) => Slot::Placed(it, placement),
                        Ok(None) => {
                            spent.push(*it);
                            Slot::Empty
                        }
                        Err(failure) => Slot::Failed(failure),
                    }
                }
                Slot::Concluded(progress) => {
                    self.progress = progress;
                    Slot::Empty
                }
                failed @ Slot::Failed(_) if !self.progress.settled => failed,
                _ => Slot::Empty,
            };
            if self.progress.settled || matches!(placed, Slot::Failed(_)) {
                self.settle();
            }
            self.replace(self.unplaced, placed);
            self.unplaced += 1;
        }
        while self.first < self.unplaced && matches!(self.slots.front(), Some(Slot::Empty)) {
            self.pop();
        }
    }

    /// Takes the earliest chunk that awaits rendering.
    pub(super) fn take_placed(&mut self) -> Option<(usize, Box<Surveyed>, Placement)> {
        let is_placed = |slot: &usize| matches!(self.slots[slot - self.first], Slot::Placed(..));
        let slot = (self.unrendered.max(self.first)..self.unplaced).find(is_placed);
        self.unrendered = slot.unwrap_or(self.unplaced);
        match self.replace(slot?, Slot::Busy) {
            Slot::Placed(it, placement) => Some((slot?, it, placement)),
            _ => None,
        }
    }

    /// Takes the next rendered bytes, if all before them are taken.
    pub(super) fn take_rendered(&mut self) -> Option<Vec<u8>> {
        while self.first < self.unplaced
            && !matches!(self.slots.front()?, Slot::Busy | Slot::Placed(..))
        {
            match self.pop()? {
                Slot::Rendered(bytes) if self.failure.is_none() => return Some(bytes),
                Slot::Failed(failure) => {
                    self.failure.get_or_insert(failure);
                    self.settle();
                }
                _ => {}
            }
        }
        None
    }

    fn pop(&mut self) -> Option<Slot> {
        let slot = self.slots.pop_front()?;
        self.first += 1;
        self.held_bytes -= slot.held_bytes();
        Some(slot)
    }
}
