//! One thread's lazy DFAs, and running one of them along a line.
//!
//! A run goes forwards or backwards from some position, and reports each place where a match
//! ends. It first uses the DFA for ASCII, and starts over with the one for all of UTF-8 if it
//! meets another character. So `[a-z]+` run backwards from the `@` of `to: bob@host` reports 6, 5
//! and 4, and dies at the blank without having needed Unicode's tables.
//!
//! A run takes time linear in the bytes that it reads. No DFA reads past a line's terminator,
//! since no rule can match it.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::Arc;

use regex_automata::Anchored;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::util::start;

use super::automaton::{AutomatonId, Direction, Form, Role};
use super::index::Index;
use crate::matcher::ScanError;
use crate::pattern::syntax::Alphabet;
use crate::pattern::syntax::spelling::{Speller, WORD_MARK};

/// What one thread keeps of the DFAs that do not sweep. Past this, it drops them all.
const MOST_KEPT_BYTES: usize = 64 << 20;

/// No DFA counts for more than this, so that a few huge ones are not compiled again and again.
const MOST_COUNTED_BYTES: usize = MOST_KEPT_BYTES / 16;

/// How often a run of [`Mode::Munch`] looks whether an earlier one has gone the same way.
const CHECKPOINT_BYTES: usize = 64;

const NEVER_GIVES_UP: &str =
    "a DFA with no quit bytes and no limit on clearing its cache cannot fail";

/// A DFA with one thread's cache of its states. A state is valid until the cache is cleared.
pub(super) struct Machine {
    pub dfa: Arc<DFA>,
    pub cache: Cache,
    counted_bytes: usize,
}

impl Machine {
    #[inline]
    pub(super) fn start(&mut self, anchored: bool, behind: Option<u8>) -> LazyStateID {
        let anchored = if anchored {
            Anchored::Yes
        } else {
            Anchored::No
        };
        let config = start::Config::new().anchored(anchored).look_behind(behind);
        self.dfa
            .start_state(&mut self.cache, &config)
            .expect(NEVER_GIVES_UP)
    }

    /// The new state is a match if one ended just before `byte`.
    #[inline(always)]
    pub(super) fn step(&mut self, state: LazyStateID, byte: u8) -> LazyStateID {
        self.dfa
            .next_state(&mut self.cache, state, byte)
            .expect(NEVER_GIVES_UP)
    }

    fn memory_usage(&self) -> usize {
        size_of::<DFA>()
            + size_of::<Self>()
            + self.dfa.get_nfa().memory_usage()
            + 2 * self.cache.memory_usage()
    }
}

/// A place where a run found a match to end; or to start, if it goes backwards.
pub(super) struct Reached<'a> {
    pub at: usize,
    machine: &'a Machine,
    state: LazyStateID,
}

impl Reached<'_> {
    /// Which of the automaton's rules match there.
    pub(super) fn rules(&self) -> impl Iterator<Item = usize> {
        let Machine { dfa, cache, .. } = self.machine;
        let count = dfa.match_len(cache, self.state);
        (0..count).map(|nth| dfa.match_pattern(cache, self.state, nth).as_usize())
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    /// Matches may begin anywhere along the run.
    Unanchored,
    /// Matches begin where the run does.
    Anchored,
    /// The same, for runs that each begin at or after the last match of those before. Such a run
    /// stops where an earlier one was in the same state, since that found nothing further on.
    /// Without this, `a|a.*b` would read to the end of `aaaa…` from each position. See Reps,
    /// "Maximal-munch tokenization in linear time".
    Munch,
}

#[derive(Clone, Copy)]
pub(super) struct Run<'t> {
    pub automaton: AutomatonId,
    /// Its two ends are ends of lines.
    pub text: &'t [u8],
    pub from: usize,
    pub mode: Mode,
}

/// A state in which a run of [`Mode::Munch`] passed a position.
#[derive(PartialEq, Eq, Hash)]
struct Checkpoint {
    automaton: AutomatonId,
    is_ascii: bool,
    cache_clears: usize,
    state: LazyStateID,
    at: usize,
    line_end: usize,
}

type Machines = [Option<Box<Machine>>; Form::COUNT];

pub(super) struct Dfas<'a> {
    index: &'a Index,
    /// By automaton.
    machines: Vec<Option<Box<Machines>>>,
    kept_bytes: usize,
    speller: Speller,
    checkpoints: HashSet<Checkpoint>,
    pub bytes_read: u64,
}

impl<'a> Dfas<'a> {
    pub(super) fn new(index: &'a Index) -> Self {
        Self {
            index,
            machines: index.automata.iter().map(|_| None).collect(),
            kept_bytes: 0,
            speller: Speller::new(index.semantics),
            checkpoints: HashSet::new(),
            bytes_read: 0,
        }
    }

    pub(super) fn machine(
        &mut self,
        id: AutomatonId,
        form: Form,
    ) -> Result<&mut Machine, ScanError> {
        machine(self.index, &mut self.machines, id, form)
    }

    /// Begins a new series of [`Mode::Munch`] runs.
    pub(super) fn forget_checkpoints(&mut self) {
        if !self.checkpoints.is_empty() {
            self.checkpoints = HashSet::new();
        }
    }

    /// Reports where matches end, in order. A run that changes alphabet reports some twice.
    #[inline]
    pub(super) fn forward(
        &mut self,
        run: Run,
        on_match: impl FnMut(Reached) -> ControlFlow<()>,
    ) -> Result<(), ScanError> {
        self.run::<true>(run, on_match)
    }

    /// The same for where matches start, last first.
    #[inline]
    pub(super) fn backward(
        &mut self,
        run: Run,
        on_match: impl FnMut(Reached) -> ControlFlow<()>,
    ) -> Result<(), ScanError> {
        self.run::<false>(run, on_match)
    }

    /// Reports where matches end in `line`, wherever they start.
    pub(super) fn search(
        &mut self,
        id: AutomatonId,
        line: &[u8],
        on_match: impl FnMut(Reached) -> ControlFlow<()>,
    ) -> Result<(), ScanError> {
        let automaton = self.index.automaton(id);
        if line.len() < automaton.shortest {
            return Ok(());
        }
        let mode = if automaton.is_anchored {
            Mode::Anchored
        } else {
            Mode::Unanchored
        };
        self.forward(
            Run {
                automaton: id,
                text: line,
                from: 0,
                mode,
            },
            on_match,
        )
    }

    /// Reports where matches start in `line`, wherever they end.
    pub(super) fn starts(
        &mut self,
        id: AutomatonId,
        line: &[u8],
        mut on_match: impl FnMut(Reached),
    ) -> Result<(), ScanError> {
        if line.len() < self.index.automaton(id).shortest {
            return Ok(());
        }
        let run = Run {
            automaton: id,
            text: line,
            from: line.len(),
            mode: Mode::Unanchored,
        };
        self.backward(run, |reached| {
            on_match(reached);
            ControlFlow::Continue(())
        })
    }

    #[inline]
    fn run<const FORWARD: bool>(
        &mut self,
        run: Run,
        mut on_match: impl FnMut(Reached) -> ControlFlow<()>,
    ) -> Result<(), ScanError> {
        debug_assert!(run.from <= run.text.len());
        let mut alphabet = if self.index.semantics.is_utf8() {
            Alphabet::Ascii
        } else {
            Alphabet::Native
        };
        while !self.run_in::<FORWARD>(alphabet, run, &mut on_match)? {
            alphabet = self.index.automaton(run.automaton).wide_alphabet();
        }
        if self.kept_bytes > MOST_KEPT_BYTES {
            self.drop_machines();
        }
        Ok(())
    }

    /// Returns false if it met a character that is not in `alphabet`.
    #[inline]
    fn run_in<const FORWARD: bool>(
        &mut self,
        alphabet: Alphabet,
        run: Run,
        on_match: &mut impl FnMut(Reached) -> ControlFlow<()>,
    ) -> Result<bool, ScanError> {
        let Run {
            automaton,
            text,
            from,
            mode,
        } = run;
        let direction = if FORWARD {
            Direction::Forward
        } else {
            Direction::Backward
        };
        let behind = self.byte_behind::<FORWARD>(run);
        let machine = machine(
            self.index,
            &mut self.machines,
            automaton,
            Form(alphabet, direction),
        )?;
        let mut state = machine.start(mode != Mode::Unanchored, behind);
        let mut stops = |machine: &Machine, state: LazyStateID, at: usize| {
            state.is_tagged()
                && (state.is_dead()
                    || (state.is_match() && on_match(Reached { at, machine, state }).is_break()))
        };
        let last = if FORWARD { text.len() } else { 0 };
        // The greatest byte that is a whole character and is spelled as itself.
        let greatest_plain = if alphabet == Alphabet::Ascii {
            0x7F
        } else {
            0xFF
        };
        let mut at = from;
        let is_complete = 'run: loop {
            let pause = match mode {
                Mode::Munch if FORWARD => last.min((at + 1).next_multiple_of(CHECKPOINT_BYTES)),
                _ => last,
            };
            let is_short_of_pause = |at: usize| if FORWARD { at < pause } else { at > pause };
            if alphabet == Alphabet::Spelled {
                while is_short_of_pause(at) {
                    let nth = |nth: usize| text[if FORWARD { at + nth } else { at - 1 - nth }];
                    let (length, mark) = if FORWARD {
                        self.speller.first(&text[at..])
                    } else {
                        self.speller.last(&text[..at])
                    };
                    state = machine.step(state, mark.unwrap_or(nth(0)));
                    if stops(machine, state, at) {
                        break 'run true;
                    }
                    for within in usize::from(mark.is_none())..length {
                        state = machine.step(state, nth(within));
                    }
                    if let Some(mark) = mark {
                        state = machine.step(state, mark);
                    }
                    at = if FORWARD { at + length } else { at - length };
                }
            } else {
                // Much of a run stays in one state, as within `[^ ]+`. The inner loop's steps do
                // not wait for each other, since they all start from the same state.
                'states: while is_short_of_pause(at) {
                    let same = state;
                    let may_stop = same.is_tagged();
                    loop {
                        let byte = text[if FORWARD { at } else { at - 1 }];
                        if byte > greatest_plain {
                            break 'run false;
                        }
                        state = machine.step(same, byte);
                        if state != same {
                            break;
                        }
                        if may_stop && stops(machine, same, at) {
                            break 'run true;
                        }
                        at = if FORWARD { at + 1 } else { at - 1 };
                        if !is_short_of_pause(at) {
                            break 'states;
                        }
                    }
                    if stops(machine, state, at) {
                        break 'run true;
                    }
                    at = if FORWARD { at + 1 } else { at - 1 };
                }
            }
            if at == last {
                let Machine { dfa, cache, .. } = machine;
                state = dfa.next_eoi_state(cache, state).expect(NEVER_GIVES_UP);
                stops(machine, state, at);
                break true;
            }
            let checkpoint = Checkpoint {
                automaton,
                is_ascii: alphabet == Alphabet::Ascii,
                cache_clears: machine.cache.clear_count(),
                state,
                at,
                line_end: last,
            };
            if !state.is_match() && !self.checkpoints.insert(checkpoint) {
                break true;
            }
        };
        self.bytes_read += at.abs_diff(from) as u64;
        if self.index.automaton(automaton).role != Role::Sweep {
            let bytes = machine.memory_usage().min(MOST_COUNTED_BYTES);
            self.kept_bytes = self.kept_bytes + bytes - machine.counted_bytes;
            machine.counted_bytes = bytes;
        }
        Ok(is_complete)
    }

    /// The byte that a run comes from, as its DFA should see it.
    #[inline]
    fn byte_behind<const FORWARD: bool>(
        &self,
        Run {
            automaton,
            text,
            from,
            ..
        }: Run,
    ) -> Option<u8> {
        let semantics = self.index.semantics;
        let byte = *text.get(if FORWARD { from.checked_sub(1)? } else { from })?;
        if byte.is_ascii() || !self.index.automaton(automaton).needs_spelling {
            return Some(byte);
        }
        let is_word = if FORWARD {
            semantics.word_before(text, from)
        } else {
            semantics.word_at(text, from)
        };
        Some(if is_word { WORD_MARK } else { byte })
    }

    #[cold]
    fn drop_machines(&mut self) {
        for (machines, automaton) in self.machines.iter_mut().zip(&self.index.automata) {
            if automaton.role != Role::Sweep {
                *machines = None;
            }
        }
        self.kept_bytes = 0;
        self.forget_checkpoints();
    }
}

#[inline]
fn machine<'m>(
    index: &Index,
    machines: &'m mut [Option<Box<Machines>>],
    id: AutomatonId,
    form: Form,
) -> Result<&'m mut Machine, ScanError> {
    #[cold]
    fn create(index: &Index, id: AutomatonId, form: Form) -> Result<Box<Machine>, ScanError> {
        let dfa = index.automaton(id).dfa(form, index.semantics)?;
        let cache = dfa.create_cache();
        Ok(Box::new(Machine {
            dfa,
            cache,
            counted_bytes: 0,
        }))
    }
    match &mut machines[id.index()].get_or_insert_default()[form.index()] {
        Some(machine) => Ok(machine),
        empty => Ok(empty.insert(create(index, id, form)?)),
    }
}
