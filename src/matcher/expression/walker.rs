//! One thread's questions to an automaton about one line.
//!
//! Leftmost-longest matches take two kinds of walk: one backwards over the line finds every
//! place where a match starts, and one forwards from a chosen start finds its last end.

use std::ops::ControlFlow;
use std::sync::Arc;

use regex_automata::Anchored;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::util::start;

use super::automaton::{Automaton, Direction, Form};
use super::backtrack::Workspace;
use crate::matcher::ScanError;
use crate::pattern::PatternId;
use crate::pattern::syntax::Alphabet;
use crate::pattern::syntax::spelling::{Speller, WORD_MARK};

/// What all of a thread's walkers share.
#[derive(Default)]
pub(super) struct Tools {
    speller: Speller,
    workspace: Workspace,
    pub bytes_read: u64,
}

/// A line's content, and the alphabet to read it in.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub bytes: &'a [u8],
    pub alphabet: Alphabet,
}

pub(super) struct Walker {
    pub automaton: Arc<Automaton>,
    caches: [Option<Box<Cache>>; Form::COUNT],
}

/// A DFA with its cache. A state is valid only until the next one is made.
pub(super) struct Machine<'a> {
    pub dfa: &'a DFA,
    pub cache: &'a mut Cache,
}

const NEVER_GIVES_UP: &str =
    "a DFA with no quit bytes and no limit on clearing its cache cannot fail";

impl Machine<'_> {
    #[inline]
    pub(super) fn start(&mut self, anchored: bool, behind: Option<u8>) -> LazyStateID {
        let anchored = if anchored {
            Anchored::Yes
        } else {
            Anchored::No
        };
        let config = start::Config::new().anchored(anchored).look_behind(behind);
        self.dfa
            .start_state(self.cache, &config)
            .expect(NEVER_GIVES_UP)
    }

    /// The new state is a match if one ended just before `byte`.
    #[inline]
    pub(super) fn step(&mut self, state: LazyStateID, byte: u8) -> LazyStateID {
        self.dfa
            .next_state(self.cache, state, byte)
            .expect(NEVER_GIVES_UP)
    }

    fn terms(&self, state: LazyStateID) -> impl Iterator<Item = usize> {
        (0..self.dfa.match_len(self.cache, state))
            .map(move |nth| self.dfa.match_pattern(self.cache, state, nth).as_usize())
    }

    /// Reads `line` from one end, and tells `on_match` how far along each match ends.
    #[inline]
    fn walk<const FORWARD: bool>(
        &mut self,
        mut state: LazyStateID,
        Line { bytes, alphabet }: Line,
        tools: &mut Tools,
        mut on_match: impl FnMut(&Self, LazyStateID, usize) -> ControlFlow<()>,
    ) {
        let nth = |at: usize| bytes[if FORWARD { at } else { bytes.len() - 1 - at }];
        let mut at = 0;
        let mut stops = |machine: &Self, state: LazyStateID, at: usize| {
            state.is_tagged()
                && (state.is_dead()
                    || (state.is_match() && on_match(machine, state, at).is_break()))
        };
        if alphabet == Alphabet::Spelled {
            while at < bytes.len() {
                let (length, mark) = if FORWARD {
                    tools.speller.first(&bytes[at..])
                } else {
                    tools.speller.last(&bytes[..bytes.len() - at])
                };
                state = self.step(state, mark.unwrap_or(nth(at)));
                if stops(self, state, at) {
                    break;
                }
                for within in usize::from(mark.is_none())..length {
                    state = self.step(state, nth(at + within));
                }
                if let Some(mark) = mark {
                    state = self.step(state, mark);
                }
                at += length;
            }
        } else {
            while at < bytes.len() {
                state = self.step(state, nth(at));
                if stops(self, state, at) {
                    break;
                }
                at += 1;
            }
        }
        if at == bytes.len() {
            state = self
                .dfa
                .next_eoi_state(self.cache, state)
                .expect(NEVER_GIVES_UP);
            stops(self, state, at);
        }
        tools.bytes_read += at as u64;
    }
}

impl Walker {
    pub(super) fn new(automaton: Arc<Automaton>) -> Self {
        Self {
            automaton,
            caches: Default::default(),
        }
    }

    #[inline]
    pub(super) fn machine(&mut self, form: Form) -> Result<Machine<'_>, ScanError> {
        let dfa = self.automaton.dfa(form)?;
        Ok(Machine {
            dfa,
            cache: self.caches[form.index()].get_or_insert_with(|| Box::new(dfa.create_cache())),
        })
    }

    /// Roughly the memory that it holds.
    pub(super) fn bytes(&self) -> usize {
        // An NFA is a few times its cache's fixed part, which has room for each of its states.
        self.caches
            .iter()
            .flatten()
            .map(|cache| 4096 + 2 * cache.memory_usage())
            .sum()
    }

    pub(super) fn is_match(&mut self, line: Line, tools: &mut Tools) -> Result<bool, ScanError> {
        if line.bytes.len() < self.automaton.shortest {
            return Ok(false);
        }
        let mut found = false;
        self.search(line, tools, |_, _, _| {
            found = true;
            ControlFlow::Break(())
        })?;
        match &self.automaton.terms[0].backtracker {
            Some(backtracker) if found => backtracker.is_match(line.bytes, &mut tools.workspace),
            _ => Ok(found),
        }
    }

    /// Reports each pattern that matches, perhaps more than once.
    pub(super) fn patterns(
        &mut self,
        line: Line,
        tools: &mut Tools,
        mut report: impl FnMut(PatternId),
    ) -> Result<(), ScanError> {
        if let [only] = &self.automaton.terms[..] {
            let pattern = only.pattern;
            if self.is_match(line, tools)? {
                report(pattern);
            }
            return Ok(());
        }
        let mut seen = vec![false; self.automaton.terms.len()];
        self.search(line, tools, |machine, state, _| {
            machine.terms(state).for_each(|term| seen[term] = true);
            ControlFlow::Continue(())
        })?;
        self.automaton
            .terms
            .iter()
            .zip(seen)
            .filter(|(_, seen)| *seen)
            .for_each(|(term, _)| report(term.pattern));
        Ok(())
    }

    #[inline]
    fn search(
        &mut self,
        line: Line,
        tools: &mut Tools,
        on_match: impl FnMut(&Machine, LazyStateID, usize) -> ControlFlow<()>,
    ) -> Result<(), ScanError> {
        let anchored = self.automaton.is_anchored;
        let mut machine = self.machine(Form(line.alphabet, Direction::Forward))?;
        let state = machine.start(anchored, None);
        machine.walk::<true>(state, line, tools, on_match);
        Ok(())
    }

    /// Reports every place where a match starts, last first, and perhaps other places.
    pub(super) fn starts(
        &mut self,
        line: Line,
        tools: &mut Tools,
        mut report: impl FnMut(usize),
    ) -> Result<(), ScanError> {
        if self.automaton.is_anchored {
            report(0);
        } else if line.bytes.len() >= self.automaton.shortest {
            let mut machine = self.machine(Form(line.alphabet, Direction::Backward))?;
            let state = machine.start(false, None);
            machine.walk::<false>(state, line, tools, |_, _, read| {
                report(line.bytes.len() - read);
                ControlFlow::Continue(())
            });
        }
        Ok(())
    }

    /// The end of the longest match from `start`, and the first pattern that has it.
    pub(super) fn longest(
        &mut self,
        line: Line,
        start: usize,
        tools: &mut Tools,
    ) -> Result<Option<(usize, PatternId)>, ScanError> {
        let behind = match line.bytes[..start].last() {
            Some(0x80..)
                if self
                    .automaton
                    .dialect
                    .charset
                    .word_before(line.bytes, start) =>
            {
                Some(WORD_MARK)
            }
            byte => byte.copied(),
        };
        let terms = &self.automaton.terms;
        let (is_alone, backtracks) = (terms.len() == 1, terms[0].backtracker.is_some());
        let (mut longest, mut ends) = (None, Vec::new());
        let mut machine = self.machine(Form(line.alphabet, Direction::Forward))?;
        let state = machine.start(true, behind);
        machine.walk::<true>(
            state,
            Line {
                bytes: &line.bytes[start..],
                ..line
            },
            tools,
            |machine, state, read| {
                longest = Some((
                    start + read,
                    if is_alone {
                        0
                    } else {
                        machine.terms(state).min().unwrap_or(0)
                    },
                ));
                if backtracks {
                    ends.push(start + read);
                }
                ControlFlow::Continue(())
            },
        );
        let Some((end, term)) = longest else {
            return Ok(None);
        };
        let term = &self.automaton.terms[term];
        let end = match &term.backtracker {
            Some(backtracker) => {
                backtracker.longest(line.bytes, start, &ends, &mut tools.workspace)?
            }
            None => Some(end),
        };
        Ok(end.map(|end| (end, term.pattern)))
    }
}
