//! Decoding on all cores, by speculation.
//!
//! The reader scans ahead for bytes that look like the start of a unit, such as a gzip frame or a
//! bzip2 block, and queues a task for the *piece* between each two. A task decodes as many whole
//! units of its piece as it can. The reader decodes in order all the while, but whenever it stands
//! between two units exactly where a piece starts, it takes that task's output and skips ahead.
//!
//! ```text
//! units    |------A------|------B------|------C------|
//! pieces                 |--1--|---2---|------3------|
//! ```
//!
//! Here bytes inside B look like a start. Piece 1 has no whole unit, so the reader decodes B
//! itself. It never stands at the start of 2, which is dropped. The output of 3 is used.
//!
//! So a false start costs time, and at most doubles the work, but cannot change the output. Tasks
//! report no errors: the reader meets them itself, as it would on one thread. All the inputs of the
//! process share one budget of memory, and what does not fit is decoded in order.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::sync::{Arc, Mutex};

use super::Format;
use super::frames::{Decompressor, Start};
use crate::input::codec::{End, INPUT_BYTES, Step};
use crate::input::open::SharedContext;
use crate::input::read_buffer::{ReadBuffer, ReadState, Reader, Timeout};
use crate::input::{Buffer, InputError};
use crate::workers::{TaskQueue, lock};

/// The most memory that decoding ahead may hold, in the whole process.
const BUDGET_BYTES: usize = 128 << 20;

/// Small frames are gathered into pieces that give about this much output.
const PIECE_OUTPUT_BYTES: usize = if cfg!(any(test, fuzzing)) {
    1 << 10
} else {
    1 << 20
};
/// The search for the end of a piece gives up after this much.
const MOST_PIECE_BYTES: usize = 16 << 20;
const PIECES_PER_THREAD: usize = 2;

/// Enough to hold whatever marks the start of a unit.
const MARK_BYTES: usize = 64;

/// A task's output is kept in pooled buffers of this size. One that has less room than the most
/// that a BGZF frame gives is full.
const SEGMENT_BYTES: usize = 512 << 10;
const LEAST_ROOM_BYTES: usize = 64 << 10;

static RESERVED_BYTES: AtomicUsize = AtomicUsize::new(0);

/// A share of the budget, which goes back when this is dropped.
#[derive(Default)]
struct Reservation(usize);

impl Reservation {
    fn grow_to(&mut self, bytes: usize) -> bool {
        let more = bytes.saturating_sub(self.0);
        let add = |total: usize| total.checked_add(more).filter(|&sum| sum <= BUDGET_BYTES);
        let is_granted = RESERVED_BYTES.fetch_update(Relaxed, Relaxed, add).is_ok();
        self.0 += if is_granted { more } else { 0 };
        is_granted
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        RESERVED_BYTES.fetch_sub(self.0, Relaxed);
    }
}

/// A place that looks like the start of a unit.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Place {
    offset: u64,
    start: Start,
}

/// What a task is to decode.
struct Job {
    format: Format,
    start: Start,
    /// The piece, and the mark that follows it.
    bytes: Vec<u8>,
    len: usize,
    reservation: Reservation,
}

/// The whole units that a task has decoded.
#[derive(Default)]
struct Output {
    /// Buffers, and how much of each is filled.
    segments: VecDeque<(Buffer, usize)>,
    /// How much of the first has been handed on.
    taken: usize,
    read: usize,
    /// That of the last unit, if there was one.
    end: Option<End>,
    _reservation: Reservation,
}

struct Piece {
    place: Place,
    /// Empty once a thread has taken it.
    job: Arc<Mutex<Option<Job>>>,
    output: Receiver<Output>,
}

impl Job {
    fn run(mut self, is_wanted: impl Fn() -> bool) -> Output {
        let mut decompressor = Decompressor::new(self.format, self.start);
        let mut output = Output::default();
        let segments = &mut output.segments;
        let mut read = 0;
        // How many segments hold whole units, and how much of the last does.
        let mut whole = (0, 0);
        while is_wanted() {
            if segments
                .back()
                .is_none_or(|(_, len)| SEGMENT_BYTES - len < LEAST_ROOM_BYTES)
            {
                let held = self.bytes.len() + (segments.len() + 1) * SEGMENT_BYTES;
                if !self.reservation.grow_to(held) {
                    break;
                }
                segments.push_back((Buffer::at_least(SEGMENT_BYTES), 0));
            }
            let count = segments.len();
            let (segment, len) = &mut segments[count - 1];
            let step = decompressor.step(
                &self.bytes[read..],
                &mut segment[*len..SEGMENT_BYTES],
                false,
            );
            if step.is_idle() || step.failure.is_some() {
                break;
            }
            read += step.read;
            *len += step.written;
            match (self.start, step.end) {
                (Start::Frame, Some(End::Frame))
                | (Start::XzBlock(_) | Start::Bzip2Block(_), Some(End::Block(_))) => {
                    whole = (count, *len);
                    (output.read, output.end) = (read, step.end);
                    if read >= self.len || self.start != Start::Frame {
                        break;
                    }
                }
                // A frame of another format has blocks, which are no units of this piece.
                (Start::Frame, _) | (_, None) => {}
                (_, Some(End::Frame)) => break,
            }
        }
        segments.truncate(whole.0);
        if let Some((_, len)) = segments.back_mut() {
            *len = whole.1;
        }
        Output {
            _reservation: self.reservation,
            ..output
        }
    }
}

impl Output {
    fn take(&mut self, into: &mut [u8]) -> usize {
        while let Some((segment, len)) = self.segments.front() {
            let count = Step::copy(&segment[self.taken..*len], into).written;
            self.taken += count;
            if count > 0 {
                return count;
            }
            self.segments.pop_front();
            self.taken = 0;
        }
        *self = Self::default();
        0
    }
}

impl Piece {
    /// `None` if no thread has begun on it. Then it is cheaper for the reader to decode it in
    /// place.
    fn finish(self, tasks: &TaskQueue) -> Option<Output> {
        if lock(&self.job).take().is_some() {
            return None;
        }
        loop {
            match self.output.try_recv() {
                Err(TryRecvError::Empty) if tasks.run_one() => {}
                Err(_) => return self.output.recv().ok(),
                Ok(output) => return Some(output),
            }
        }
    }
}

/// Offsets count the compressed bytes from the start of the input.
pub(super) struct ParallelReader<'a> {
    input: ReadBuffer<'a>,
    context: SharedContext,
    decompressor: Decompressor,
    failure: Option<InputError>,
    /// The offset of the first byte in hand, and how much output the bytes before it gave.
    position: u64,
    produced: u64,
    /// A task's output that is being handed on.
    ready: Output,
    pieces: VecDeque<Piece>,
    /// The start of the piece whose end is being looked for, and how far that has got.
    open: Option<Place>,
    scanned: u64,
    /// The current unit is too long to look past.
    is_paused: bool,
    /// For the input's buffer.
    reservation: Reservation,
}

impl<'a> ParallelReader<'a> {
    pub(super) fn new(format: Format, input: ReadBuffer<'a>, context: SharedContext) -> Self {
        Self {
            input,
            context,
            decompressor: Decompressor::new(format, Start::Frame),
            failure: None,
            position: 0,
            produced: 0,
            ready: Output::default(),
            pieces: VecDeque::new(),
            open: None,
            scanned: 0,
            is_paused: false,
            reservation: Reservation::default(),
        }
    }

    #[cfg(test)]
    pub(super) fn has_output_of_a_task(&self) -> bool {
        self.ready.end.is_some()
    }

    fn consume(&mut self, count: usize) {
        self.input.consume(count);
        self.position += count as u64;
        while self
            .pieces
            .pop_front_if(|piece| piece.place.offset < self.position)
            .is_some()
        {}
    }

    /// How many bytes each compressed byte is likely to give.
    fn ratio(&self) -> usize {
        self.produced
            .checked_div(self.position)
            .map_or(4, |ratio| ratio.min(1 << 10) as usize + 1)
    }

    /// Queues tasks until there are enough, or until that would mean waiting for input.
    fn look_ahead(&mut self, tasks: &TaskQueue) {
        while self.pieces.len() < PIECES_PER_THREAD * tasks.threads() && !self.is_paused {
            self.scanned = self.scanned.max(self.position);
            self.open = self.open.filter(|open| open.offset > self.position);
            let bytes = self.input.bytes();
            let end = self.position + bytes.len() as u64;
            let unscanned = bytes.get((self.scanned - self.position) as usize..);
            if let Some((at, start)) = unscanned.and_then(|it| self.decompressor.find_start(it)) {
                self.scanned += at as u64;
                let offset = self.scanned;
                if !self.close_piece(offset, tasks) {
                    return;
                }
                self.open = Some(Place { offset, start });
                self.scanned += match start {
                    Start::Frame => PIECE_OUTPUT_BYTES / self.ratio(),
                    Start::XzBlock(_) | Start::Bzip2Block(_) => MARK_BYTES,
                } as u64;
                continue;
            }
            self.scanned = self.scanned.max(end.saturating_sub(MARK_BYTES as u64));
            if self.input.state().is_over() {
                self.close_piece(end, tasks);
                return;
            }
            let from = self.open.map_or(self.position, |open| open.offset);
            self.is_paused = end - from > MOST_PIECE_BYTES as u64;
            if self.is_paused || !self.read_ahead() {
                return;
            }
        }
    }

    /// False if no more can be had now.
    fn read_ahead(&mut self) -> bool {
        let wanted = self.input.bytes().len() + 2 * INPUT_BYTES;
        // Spare room keeps the bytes in hand from being moved for each read.
        if self.reservation.0 < wanted + wanted / 2 {
            if !self.reservation.grow_to(2 * wanted) {
                return false;
            }
            self.input.reserve(2 * wanted);
        }
        self.input.read(wanted, Timeout::ZERO);
        self.input.state() != ReadState::WouldBlock
    }

    /// Queues the open piece, if any, as ending at `end`. False if there is no memory for that.
    fn close_piece(&mut self, end: u64, tasks: &TaskQueue) -> bool {
        let Some(place) = self.open else {
            return true;
        };
        debug_assert!(self.position < place.offset && place.offset < end);
        let len = (end - place.offset) as usize;
        let mut reservation = Reservation::default();
        if !reservation.grow_to(len.saturating_mul(1 + self.ratio())) {
            return false;
        }
        let rest = &self.input.bytes()[(place.offset - self.position) as usize..];
        let job = Arc::new(Mutex::new(Some(Job {
            format: self.decompressor.format(),
            start: place.start,
            bytes: rest[..rest.len().min(len + MARK_BYTES)].to_vec(),
            len,
            reservation,
        })));
        let (sender, output) = mpsc::sync_channel(1);
        let queued = Arc::downgrade(&job);
        tasks.push(move || {
            if let Some(job) = queued.upgrade().and_then(|job| lock(&job).take()) {
                _ = sender.send(job.run(|| queued.strong_count() > 0));
            }
        });
        self.pieces.push_back(Piece { place, job, output });
        self.open = None;
        true
    }

    /// Takes the output of the piece that starts here, if there is one.
    fn skip_piece(&mut self, tasks: &TaskQueue) -> Option<()> {
        let here = Place {
            offset: self.position,
            start: self.decompressor.next_start()?,
        };
        let piece = self.pieces.pop_front_if(|piece| piece.place == here)?;
        let output = piece.finish(tasks)?;
        if let End::Block(block) = output.end? {
            self.decompressor.skip(block);
        }
        self.consume(output.read);
        self.produced += output
            .segments
            .iter()
            .map(|(_, len)| *len as u64)
            .sum::<u64>();
        self.ready = output;
        self.is_paused = false;
        Some(())
    }
}

impl Reader for ParallelReader<'_> {
    fn read(
        &mut self,
        into: &mut [u8],
        timeout: Timeout,
    ) -> Result<(usize, ReadState), InputError> {
        let tasks = self.context.tasks();
        loop {
            if let Some(failure) = self.failure.take() {
                return Err(failure);
            }
            if tasks.threads() > 1 && self.decompressor.expects_many_units() {
                self.look_ahead(&tasks);
            }
            let count = self.ready.take(into);
            if count > 0 {
                return Ok((count, ReadState::Open));
            }
            if self.skip_piece(&tasks).is_some() {
                continue;
            }
            let state = self.input.state();
            let step = self
                .decompressor
                .step(self.input.bytes(), into, state == ReadState::Ended);
            let is_idle = step.is_idle();
            self.consume(step.read);
            self.produced += step.written as u64;
            self.is_paused &= step.end.is_none();
            self.failure = step.failure;
            if step.written > 0 {
                return Ok((step.written, ReadState::Open));
            } else if !is_idle {
                continue;
            } else if state.is_over() {
                return self.input.check().map(|()| (0, ReadState::Ended));
            }
            self.input
                .read(self.input.bytes().len() + INPUT_BYTES, timeout);
            if self.input.state() == ReadState::WouldBlock {
                return Ok((0, ReadState::WouldBlock));
            }
        }
    }
}
