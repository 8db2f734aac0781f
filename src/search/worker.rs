//! The loop that every thread of a search runs: take a task under the lock, and do it outside.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::hits::{Hits, RecordScanner};
use super::input_queue::{InputHandle, InputQueue, Reader, Slot, Work};
use super::load::Load;
use super::scan::Scanned;
use super::scheduler::{BATCH_INPUTS, ChunkId, Inputs, ReadTask, Task, WriteTask};
use super::sequence::{Position, ScanRequest, Sequencer, Step};
use super::shared::{Locked, Shared};
use super::{ChunkResult, Failure, Output, Selection};
use crate::input::ReadContext;
use crate::matcher::Scanner;
use crate::record::{Chunk, ChunkReader, InputInfo, ReadError, SHORT_CHUNK_BYTES};
use crate::workers::lock;

/// A worker that has taken a batch of inputs gives the rest back once it has read this much.
const BATCH_BYTES: usize = 2 << 20;

/// Opening a file takes about as long as searching this many bytes.
const OPENING_BYTES: usize = 32 << 10;

/// A smaller result is copied, so that the worker keeps its warm buffer.
const COPIED_BYTES: usize = 64 << 10;

/// Chunks are shortened to about this many hits, which stay in the cache until they are formatted.
const CHUNK_HITS: usize = 1 << 15;

/// Works alone until the search has shown itself worth starting threads for.
pub(super) fn run<R: ChunkResult>(shared: &Shared<'_, R>) {
    Worker::new(shared).work(shared.plan.layout.chunk_bytes / 2);
    if lock(&shared.scheduler).is_over() {
        return;
    }
    let workers = shared.searcher.workers;
    workers.on_each(|| {
        lock(&shared.scheduler).threads = workers.started();
        shared.tasks.set_threads(workers.started());
        Worker::new(shared).work(usize::MAX);
    });
}

/// An input's next chunk, and the state in which reading it has left the input.
struct Read<'s> {
    chunk: Result<Option<Chunk>, ReadError>,
    reader: Reader<'s>,
    info: Option<InputInfo>,
}

struct Worker<'l, 's, R: ChunkResult> {
    shared: &'l Shared<'s, R>,
    scanner: Box<dyn Scanner + 's>,
    /// How much work the inputs are known to be, as bytes to search.
    known_work: usize,
    spare_hits: Hits,
    result: R,
    /// Chunks that were discarded under the lock.
    spent: Vec<Scanned>,
    load: Load,
}

impl<'l, 's, R: ChunkResult> Worker<'l, 's, R> {
    fn new(shared: &'l Shared<'s, R>) -> Self {
        Self {
            shared,
            scanner: shared.searcher.matcher.scanner(),
            known_work: 0,
            spare_hits: Hits::default(),
            result: R::default(),
            spent: Vec::new(),
            load: Load::default(),
        }
    }

    /// Returns when the search is over, or is known to exceed `budget` bytes with some still
    /// unread.
    fn work(mut self, budget: usize) {
        let shared = self.shared;
        let (mut scheduler, mut has_changed) = (lock(&shared.scheduler), false);
        while !scheduler.is_over() && (self.known_work <= budget || !scheduler.has_more_to_read()) {
            let first = scheduler.first_chunk();
            let task = scheduler.next_task();
            // The last task, or passing over empty slots just now, may have made it somebody's
            // turn.
            if has_changed || task.is_some() || scheduler.first_chunk() != first {
                shared.notify(&scheduler);
            }
            has_changed = task.is_some();
            let Some(task) = task else {
                if !scheduler.is_over() {
                    self.load.note_idle(Instant::now());
                    scheduler = shared.idle(scheduler);
                }
                continue;
            };
            drop(scheduler);
            while let Some(spent) = self.spent.pop() {
                self.reuse(spent.kept);
            }
            scheduler = match task {
                Task::Write(writes) => self.write(writes),
                Task::Continue(id, handle, scanned, work) => {
                    let slot = match work {
                        Work::Rescan(request) => self.rescan(scanned, request),
                        Work::Format(position) => self.format(id, &handle, *scanned, position),
                    };
                    let mut scheduler = lock(&shared.scheduler);
                    scheduler.queue(id).replace(id.slot, slot);
                    scheduler.queue(id).sequence(shared.plan, &mut self.spent);
                    scheduler
                }
                Task::Read(reads) => self.read_and_scan(reads),
                Task::List(inputs) => self.list(inputs),
            };
        }
        shared.notify(&scheduler);
    }

    fn list(&self, inputs: Inputs<'s>) -> Locked<'l, 's, R> {
        let (mut queues, mut has_more) = (Vec::new(), false);
        for input in &mut *inputs {
            has_more = input.blocks_listing() || queues.len() + 1 == BATCH_INPUTS;
            queues.push(Box::new(InputQueue::new(input)));
            if has_more {
                break;
            }
        }
        let mut scheduler = lock(&self.shared.scheduler);
        scheduler.add_listed(queues, has_more.then_some(inputs));
        scheduler
    }

    /// Scans a chunk of each input. One that has more is given back first, for others to go on
    /// with.
    fn read_and_scan(&mut self, reads: Vec<ReadTask<'s>>) -> Locked<'l, 's, R> {
        let (shared, mut reads) = (self.shared, reads.into_iter());
        let (mut done, mut bytes, mut is_light) = (Vec::with_capacity(reads.len()), 0, false);
        while let Some(ReadTask { id, handle, reader }) = reads.next() {
            let is_first = matches!(reader, Reader::Unopened(_));
            let Read {
                chunk,
                reader,
                info,
            } = self.read(&handle, reader);
            let has_more = matches!(reader, Reader::Idle(_));
            if let Ok(Some(chunk)) = &chunk {
                bytes += chunk.window.own.len();
            }
            let is_plain_pipe = info.as_ref().is_some_and(|info| info.live && !info.decoded);
            is_light = is_plain_pipe && self.load.is_light(shared.tasks.threads());
            let is_shared = match reads.len() {
                0 => has_more && !is_light,
                _ => has_more || bytes > BATCH_BYTES,
            };
            let mut unreturned = Some((reader, info.clone()));
            if let Some((reader, info)) = unreturned.take_if(|_| is_shared) {
                let mut scheduler = lock(&shared.scheduler);
                scheduler.is_light = false;
                scheduler.queue(id).return_reader(reader, info);
                for untouched in reads.by_ref() {
                    scheduler.queue(untouched.id).unreserve(untouched.reader);
                }
                shared.notify(&scheduler);
            }
            let slot = match chunk {
                Ok(Some(chunk)) => self.scan(
                    &handle,
                    info.unwrap_or_default(),
                    chunk,
                    is_first && !has_more,
                ),
                Ok(None) => Slot::Empty,
                Err(error) => Slot::Failed(error.into()),
            };
            done.push((id, unreturned, slot));
        }
        let mut scheduler = lock(&shared.scheduler);
        scheduler.is_light = is_light;
        for (id, unreturned, slot) in done {
            let queue = scheduler.queue(id);
            if let Some((reader, info)) = unreturned {
                queue.return_reader(reader, info);
            }
            queue.replace(id.slot, slot);
            queue.sequence(shared.plan, &mut self.spent);
        }
        scheduler
    }

    fn read(&mut self, handle: &Arc<InputHandle>, reader: Reader<'s>) -> Read<'s> {
        let (shared, layout) = (self.shared, &self.shared.plan.layout);
        let opened = match reader {
            Reader::Unopened(input) => {
                self.known_work = self.known_work.saturating_add(OPENING_BYTES);
                let context = ReadContext {
                    cancel: handle.clone(),
                    tasks: &shared.tasks,
                };
                let options = &shared.searcher.options.input;
                ChunkReader::open(input, options, layout, context).map(Box::new)
            }
            Reader::Idle(reader) => Ok(reader),
            Reader::Busy | Reader::Finished(_) => {
                unreachable!("only readable inputs are given out")
            }
        };
        let mut reader = match opened {
            Ok(reader) => reader,
            Err(error) => {
                return Read {
                    chunk: Err(error),
                    reader: Reader::Finished(None),
                    info: None,
                };
            }
        };
        let began = reader.info.live.then(Instant::now);
        let chunk = reader.next(handle.chunk_bytes.load(Relaxed).min(layout.chunk_bytes));
        if let Some(began) = began {
            self.load.note_read(began, Instant::now());
        }
        let info = Some(reader.info.clone());
        let reader = match chunk {
            Ok(Some(_)) if !reader.is_exhausted() => Reader::Idle(reader),
            _ => Reader::finished(reader),
        };
        Read {
            chunk,
            reader,
            info,
        }
    }

    fn scan(
        &mut self,
        handle: &InputHandle,
        info: InputInfo,
        chunk: Chunk,
        is_only: bool,
    ) -> Slot<R> {
        let (plan, own) = (self.shared.plan, chunk.window.own.clone());
        chunk.fault_in();
        if let Some(observe) = self.shared.searcher.observer {
            let offset = chunk.window.offset + own.start as u64;
            observe(&handle.label, offset, &chunk.text()[own.clone()]);
        }
        // A big file is known to be worth threads from its first chunk on.
        let size = usize::try_from(info.size.unwrap_or(0)).unwrap_or(usize::MAX);
        self.known_work = self.known_work.saturating_add(own.len()).max(size);

        let hits = std::mem::take(&mut self.spare_hits);
        let mut scanned = Scanned::prepare(plan, chunk, info, is_only, hits);
        let request = ScanRequest {
            skip: 0,
            limit: plan.limit(),
        };
        scanned.scan(plan, &mut *self.scanner, request);
        if let Err(error) = scanned.chunk.check_intact() {
            return Slot::Failed(error.into());
        }
        if is_only && scanned.failure.is_none() {
            // It has no neighbours to wait for, and mostly nothing to show, so its buffer can be
            // used again while that is warm.
            let mut sequencer = Sequencer::default();
            let step = sequencer.step(plan, &scanned.info, &scanned.summary, &mut None);
            if let Step::Discard = step {
                self.reuse(scanned.kept);
                return Slot::Only(Box::new(sequencer));
            }
        }
        if plan.formats() {
            let fitting = own.len().saturating_mul(CHUNK_HITS) / (scanned.hit_count + 1);
            handle
                .chunk_bytes
                .store(fitting.max(SHORT_CHUNK_BYTES), Relaxed);
        }
        Slot::Scanned(Box::new(scanned))
    }

    fn rescan(&mut self, mut scanned: Box<Scanned>, request: ScanRequest) -> Slot<R> {
        scanned.scan(self.shared.plan, &mut *self.scanner, request);
        match scanned.chunk.check_intact() {
            Ok(()) => Slot::Scanned(scanned),
            Err(error) => Slot::Failed(error.into()),
        }
    }

    fn reuse(&mut self, hits: Hits) {
        if hits.held_bytes() > self.spare_hits.held_bytes() {
            self.spare_hits = hits;
            self.spare_hits.truncate(0);
        }
    }

    fn format(
        &mut self,
        id: ChunkId,
        handle: &InputHandle,
        mut scanned: Scanned,
        position: Position,
    ) -> Slot<R> {
        let (shared, chunk, info) = (self.shared, &scanned.chunk, &scanned.info);
        let mut damage = None;
        let mut commit = |result: &R| {
            if !shared.wait_for_turn(id) {
                return false;
            }
            // What was copied from a map can only be trusted if the file is still whole afterwards.
            damage = chunk.check_intact().err();
            if damage.is_some() {
                return false;
            }
            let flow = lock(&shared.sink).commit(&handle.label, info, result);
            if flow.is_break() {
                shared.stop();
            }
            flow.is_continue()
        };
        let mut out = Output::new(std::mem::take(&mut self.result), &mut commit);
        let scanner =
            RecordScanner::new(shared.plan, shared.plan.records(chunk), &mut *self.scanner);
        let hits = (&mut scanned.kept, scanned.kept_until);
        let mut selection = Selection::new(scanner, hits, position).of_input(&handle.label, info);
        shared.formatter.format(&mut selection, &mut out);
        let failure = selection
            .finish()
            .err()
            .map(Failure::from)
            .or(scanned.failure);
        if failure.is_some() {
            // The records before the failure are still wanted.
            out.flush();
        }
        self.result = out.into_result();
        let damage = damage.or_else(|| chunk.check_intact().err());
        let slot = match damage.map(Failure::from).or(failure) {
            Some(failure) => Slot::Failed(failure),
            None => Slot::Formatted(self.take_result()),
        };
        self.result.clear();
        self.reuse(scanned.kept);
        slot
    }

    fn take_result(&mut self) -> R {
        if self.result.size() < COPIED_BYTES {
            return self.result.clone();
        }
        let spare = lock(&self.shared.spare_results).pop();
        std::mem::replace(&mut self.result, spare.unwrap_or_default())
    }

    fn write(&self, writes: Vec<WriteTask<'s, R>>) -> Locked<'l, 's, R> {
        let (shared, mut sink) = (self.shared, lock(&self.shared.sink));
        let flow = writes.into_iter().try_for_each(|write| match write {
            WriteTask::Commit(handle, info, mut result) => {
                let flow = sink.commit(&handle.label, &info, &result);
                let mut spares = lock(&shared.spare_results);
                if result.size() >= COPIED_BYTES && spares.len() < shared.tasks.threads() {
                    result.clear();
                    spares.push(result);
                }
                flow
            }
            WriteTask::Finish(queue) => sink.finish(queue.close()),
        });
        drop(sink);
        let mut scheduler = lock(&shared.scheduler);
        scheduler.is_writing = false;
        if flow.is_break() {
            scheduler.stop();
        }
        scheduler
    }
}

impl<R: ChunkResult> Drop for Worker<'_, '_, R> {
    fn drop(&mut self) {
        *lock(&self.shared.counters) += self.scanner.counters();
        // A library user's callback may panic, and nobody must be left waiting for this thread.
        if std::thread::panicking() {
            self.shared.stop();
        }
    }
}
