//! The loop that every thread of a search runs.

use std::sync::Arc;
use std::time::Instant;

use super::crew::{Crew, Locked, lock};
use super::delivery::Parcel;
use super::job::{Feed, Job, Slot, Surveyed, Ticket};
use super::load::Load;
use super::placement::{Placement, Progress};
use super::schedule::{Errand, Inputs, LISTED_TOGETHER, Place, Task};
use super::survey::{Survey, settle_binary};
use super::{Failure, Output, Selection};
use crate::input::InputError;
use crate::matcher::{Match, Scanner};
use crate::record::{Chunk, Facts};

/// A worker that has taken several inputs gives the rest back once it has read this much.
const ERRAND_BYTES: usize = 2 << 20;

/// Opening a file takes about as long as searching this many bytes.
const OPENING_BYTES: usize = 32 << 10;

/// Less output than this is copied, so that the worker keeps its warm buffer.
const COPIED_BYTES: usize = 64 << 10;

/// Works alone until the job has shown itself worth starting threads for.
pub(super) fn run(crew: &Crew<'_, '_>) {
    Worker::new(crew).work(crew.rules.layout.chunk_bytes / 2);
    if !lock(&crew.schedule).is_over() {
        crew.searcher.workers.on_each(|| {
            lock(&crew.schedule).threads = crew.searcher.workers.started();
            Worker::new(crew).work(usize::MAX);
        });
    }
}

struct Worker<'c, 'r, 'i> {
    crew: &'c Crew<'r, 'i>,
    scanner: Box<dyn Scanner + 'r>,
    /// How much work the inputs are known to be, as bytes to search.
    known_work: usize,
    spare_matches: Vec<Match>,
    buffer: Vec<u8>,
    spent: Vec<Surveyed>,
    load: Load,
}

impl<'c, 'r, 'i> Worker<'c, 'r, 'i> {
    fn new(crew: &'c Crew<'r, 'i>) -> Self {
        let scanner = crew.searcher.matcher.scanner();
        Self {
            crew,
            scanner,
            known_work: 0,
            spare_matches: Vec::new(),
            buffer: Vec::new(),
            spent: Vec::new(),
            load: Load::default(),
        }
    }

    /// Returns when the search is over, or when it is known to be over `budget` bytes and some are left.
    fn work(mut self, budget: usize) {
        let (mut schedule, mut changed) = (lock(&self.crew.schedule), false);
        while !schedule.is_over() && (self.known_work <= budget || !schedule.has_more_to_fetch()) {
            let first = schedule.first_place();
            let task = schedule.next_task();
            // The last task, or passing over empty slots just now, may have made it somebody's turn.
            if std::mem::take(&mut changed) || task.is_some() || schedule.first_place() != first {
                self.crew.announce(&schedule);
            }
            let Some(task) = task else {
                self.load.note_idle(Instant::now());
                schedule = self.crew.wait(schedule);
                continue;
            };
            changed = true;
            drop(schedule);
            while let Some(spent) = self.spent.pop() {
                self.reuse(spent.survey);
            }
            schedule = match task {
                Task::Deliver(parcels) => self.deliver(parcels),
                Task::Render(place, ticket, surveyed, placement) => {
                    self.render(place, &ticket, *surveyed, placement)
                }
                Task::Fetch(errands) => self.fetch(errands),
                Task::List(inputs) => self.list(inputs),
            };
        }
        self.crew.announce(&schedule);
    }

    fn list(&self, inputs: Inputs<'r, 'i>) -> Locked<'c, 'r, 'i> {
        let jobs: Vec<_> = inputs
            .take(LISTED_TOGETHER)
            .map(|input| Box::new(Job::new(input)))
            .collect();
        let mut schedule = lock(&self.crew.schedule);
        schedule.all_listed = jobs.len() < LISTED_TOGETHER;
        schedule.inputs = (!schedule.all_listed).then_some(inputs);
        schedule.add(jobs);
        schedule
    }

    /// Surveys a chunk of each input. One that has more is given back first, for others to go on with.
    fn fetch(&mut self, errands: Vec<Errand<'i>>) -> Locked<'c, 'r, 'i> {
        let (crew, mut errands) = (self.crew, errands.into_iter());
        let (mut done, mut bytes, mut is_light) = (Vec::with_capacity(errands.len()), 0, false);
        while let Some(Errand {
            place,
            ticket,
            feed,
        }) = errands.next()
        {
            let is_first = matches!(feed, Feed::Unopened(_));
            let (facts, feed, chunk) = self.next_chunk(&ticket, feed);
            let is_only = is_first && matches!(feed, Feed::Drained(_));
            bytes += chunk.as_ref().map_or(0, |chunk| {
                chunk.as_ref().map_or(0, |chunk| chunk.window.own.len())
            });
            is_light = facts.is_some_and(|facts| facts.live && !facts.decoded)
                && self.load.is_light(crew.searcher.workers.started());
            let has_more_for_others =
                matches!(feed, Feed::Idle(_)) && (!is_light || errands.len() > 0);
            let mut feed = Some(feed);
            if has_more_for_others || (bytes > ERRAND_BYTES && errands.len() > 0) {
                let mut schedule = lock(&crew.schedule);
                schedule.is_light = false;
                schedule.job(place).give_back(facts, feed.take());
                for untouched in errands.by_ref() {
                    schedule.job(untouched.place).postpone(untouched.feed);
                }
                crew.announce(&schedule);
            }
            let slot = match chunk {
                Ok(Some(chunk)) => self
                    .survey(&ticket, facts.unwrap_or_default(), chunk, is_only)
                    .unwrap_or_else(Slot::Failed),
                Ok(None) => Slot::Empty,
                Err(error) => Slot::Failed(error.into()),
            };
            done.push((place, facts, feed, slot));
        }
        let mut schedule = lock(&crew.schedule);
        schedule.is_light = is_light;
        for (place, facts, feed, slot) in done {
            let job = schedule.job(place);
            job.give_back(facts, feed);
            job.replace(place.slot, slot);
            job.place_ready(&crew.rules, &mut *self.scanner, &mut self.spent);
        }
        schedule
    }

    fn next_chunk(
        &mut self,
        ticket: &Arc<Ticket>,
        feed: Feed<'i>,
    ) -> (Option<Facts>, Feed<'i>, Result<Option<Chunk>, InputError>) {
        let mut source = match feed {
            Feed::Unopened(input) => {
                self.known_work = self.known_work.saturating_add(OPENING_BYTES);
                let context = crate::input::ReadContext {
                    cancel: ticket.clone(),
                    tasks: &Arc::default(),
                };
                match crate::record::Source::open(
                    input,
                    &self.crew.searcher.options.input,
                    self.crew.rules.layout,
                    context,
                ) {
                    Ok(source) => Box::new(source),
                    Err(error) => return (None, Feed::Drained(None), Err(error)),
                }
            }
            Feed::Idle(source) => source,
            Feed::Busy | Feed::Drained(_) => {
                unreachable!("the schedule only hands out inputs that can be read")
            }
        };
        let facts = Some(source.facts());
        let began = source.facts().live.then(Instant::now);
        let next = source.next();
        if let Some(began) = began {
            self.load.note_read(began, Instant::now());
        }
        match next {
            Ok(Some(chunk)) if !source.is_exhausted() => {
                (facts, Feed::Idle(source), Ok(Some(chunk)))
            }
            last => (
                facts,
                Feed::Drained(ticket.opens_in_turn.then_some(source)),
                last,
            ),
        }
    }

    fn survey(
        &mut self,
        ticket: &Ticket,
        facts: Facts,
        mut chunk: Chunk,
        is_only: bool,
    ) -> Result<Slot, Failure> {
        let rules = &self.crew.rules;
        chunk.prepare();
        let (binary_from, first_nul) = settle_binary(rules, &mut chunk);
        let own = chunk.window.own.clone();
        // A big file is known to be worth threads from its first chunk on.
        let known_bytes = facts
            .size
            .map_or(0, |size| usize::try_from(size).unwrap_or(usize::MAX));
        self.known_work = self.known_work.saturating_add(own.len()).max(known_bytes);
        let kept = std::mem::take(&mut self.spare_matches);
        let survey = Survey::take(
            rules,
            &mut *self.scanner,
            &chunk,
            own.start,
            (binary_from, is_only),
            kept,
        );
        self.crew.sink.searched(
            &ticket.label,
            chunk.window.offset + own.start as u64,
            &chunk.text()[own],
        );
        chunk.check_intact()?;
        let mut survey = Survey {
            first_nul,
            ..survey
        };
        if is_only && survey.failure.is_none() {
            // It has no neighbours to wait for, and mostly nothing to show: let go of its buffer while that is warm.
            let mut progress = Progress::default();
            if progress
                .place(rules, &mut *self.scanner, &chunk, &mut survey)?
                .is_none()
            {
                self.reuse(survey);
                return Ok(Slot::Concluded(progress));
            }
        }
        if size_of_val(survey.kept.as_slice()) < COPIED_BYTES {
            let copy = survey.kept.clone();
            self.spare_matches = std::mem::replace(&mut survey.kept, copy);
            self.spare_matches.clear();
        }
        Ok(Slot::Surveyed(Box::new(Surveyed {
            chunk,
            survey,
            facts,
        })))
    }

    fn reuse(&mut self, survey: Survey) {
        if survey.kept.capacity() > self.spare_matches.capacity() {
            self.spare_matches = survey.kept;
            self.spare_matches.clear();
        }
    }

    fn render(
        &mut self,
        place: Place,
        ticket: &Ticket,
        surveyed: Surveyed,
        placement: Placement,
    ) -> Locked<'c, 'r, 'i> {
        let (
            crew,
            Surveyed {
                chunk,
                mut survey,
                facts,
            },
        ) = (self.crew, surveyed);
        let mut damage = None;
        let mut deliver = |bytes: &[u8]| {
            let wanted = crew.wait_turn(place)
                && chunk
                    .check_intact()
                    .map_err(|error| damage = Some(error))
                    .is_ok();
            let refused = wanted
                && lock(&crew.courier)
                    .write(&ticket.label, bytes, false)
                    .is_break();
            if refused {
                crew.stop();
            }
            wanted && !refused
        };
        let mut out = Output::new(std::mem::take(&mut self.buffer), &mut deliver);
        let mut selection =
            Selection::new(&crew.rules, &mut *self.scanner, &chunk, &survey, placement)
                .of_input(&ticket.label, facts);
        crew.sink.render(&mut selection, &mut out);
        let scanned = selection
            .finish()
            .and(survey.failure.take().map_or(Ok(()), Err));
        if scanned.is_err() {
            // The lines before the failure are still wanted.
            out.wait_turn();
        }
        self.buffer = out.bytes;
        let slot = match damage.map_or_else(|| chunk.check_intact(), Err) {
            Ok(()) => scanned.map_or_else(
                |error| Slot::Failed(error.into()),
                |()| Slot::Rendered(self.take_output()),
            ),
            Err(error) => Slot::Failed(error.into()),
        };
        self.buffer.clear();
        self.reuse(survey);
        drop(chunk);
        let mut schedule = lock(&crew.schedule);
        schedule.job(place).replace(place.slot, slot);
        schedule
    }

    fn take_output(&mut self) -> Vec<u8> {
        if self.buffer.len() < COPIED_BYTES {
            return self.buffer.clone();
        }
        std::mem::replace(
            &mut self.buffer,
            lock(&self.crew.spare_buffers).pop().unwrap_or_default(),
        )
    }

    fn deliver(&self, parcels: Vec<Parcel<'i>>) -> Locked<'c, 'r, 'i> {
        let crew = self.crew;
        let flow = lock(&crew.courier).deliver(parcels, |mut buffer| {
            let mut spares = lock(&crew.spare_buffers);
            if buffer.len() >= COPIED_BYTES && spares.len() < crew.searcher.workers.started() {
                buffer.clear();
                spares.push(buffer);
            }
        });
        let mut schedule = lock(&crew.schedule);
        schedule.delivering = false;
        if flow.is_break() {
            schedule.stop();
        }
        schedule
    }
}

impl Drop for Worker<'_, '_, '_> {
    fn drop(&mut self) {
        *lock(&self.crew.counters) += self.scanner.counters();
        // A library user's callback may panic: nobody must be left waiting for this thread.
        if std::thread::panicking() {
            self.crew.stop();
        }
    }
}
