//! A DFA over a whole block, in several lanes at once.
//!
//! Each step of a DFA waits for the load of the step before. Lines are independent, so the block
//! is cut at line ends into lanes whose loads overlap in the processor. With 600 lines, one loop
//! steps through lines 1, 101, 201 and so on together. A lane that finds a match skips to its next
//! line. The cost is one look-up a byte, and every lane starts and ends between two lines.

use std::array;
use std::ops::Range;

use regex_automata::hybrid::LazyStateID;

use super::automaton::{AutomatonId, Direction, Form};
use super::dfa::{Dfas, Machine};
use super::index::Index;
use super::lines::{Candidate, Evidence};
use crate::matcher::ScanError;
use crate::pattern::syntax::Alphabet;
use crate::text::LineEnds;

/// As many as keep their states and positions in registers.
const LANES: usize = 6;

/// A DFA with more bytes of states than this spends its time making new ones.
const THRASHING_BYTES: usize = 2 << 20;

/// From the end of a line's first match to the line's terminator.
type Tail = Range<usize>;

struct Lane<'a> {
    rest: Range<usize>,
    state: LazyStateID,
    tails: &'a mut Vec<Tail>,
}

pub(super) struct Sweeper<'a> {
    index: &'a Index,
    tails: [Vec<Tail>; LANES],
    is_thrashing: bool,
}

impl<'a> Sweeper<'a> {
    pub(super) fn new(index: &'a Index) -> Self {
        Self {
            index,
            tails: Default::default(),
            is_thrashing: false,
        }
    }

    /// Whether a sweep has ever met so many states that it is far slower than it should be.
    pub(super) fn is_thrashing(&self) -> bool {
        self.is_thrashing
    }

    /// Appends a candidate for each line of `block` that the automaton may match, in order.
    pub(super) fn sweep(
        &mut self,
        id: AutomatonId,
        text: &[u8],
        block: Range<usize>,
        dfas: &mut Dfas,
        out: &mut Vec<Candidate>,
    ) -> Result<(), ScanError> {
        let automaton = self.index.automaton(id);
        let line_ends = self.index.semantics.line_ends;
        let bytes = &text[block.clone()];
        // A sweep knows no line end but the terminator, so what has another is left unchecked.
        let ends_at_cr =
            line_ends.crlf && automaton.asserts_line_end && memchr::memchr(b'\r', bytes).is_some();
        let swept_end = if ends_at_cr {
            block.start
        } else {
            line_ends.start(text, block.end)
        };
        if swept_end > block.start {
            // Where lines must be spelled, the DFA for ASCII matches at any other byte.
            let needs_spelling = automaton.needs_spelling;
            let is_ascii = self.index.semantics.is_utf8() && (needs_spelling || bytes.is_ascii());
            let alphabet = if is_ascii {
                Alphabet::Ascii
            } else {
                Alphabet::Native
            };
            let anchored = automaton.is_anchored && !needs_spelling;
            dfas.bytes_read += (swept_end - block.start) as u64;
            let machine = dfas.machine(id, Form(alphabet, Direction::Forward))?;
            self.run(machine, text, block.start..swept_end, anchored);
            self.is_thrashing |= machine.cache.memory_usage() > THRASHING_BYTES;
            for tail in self.tails.iter().flatten() {
                let around = &text[tail.start.saturating_sub(1)..=tail.start];
                let took_cr = line_ends.crlf && tail.is_empty() && around[0] == b'\r';
                let is_certain = !took_cr && (!needs_spelling || around.is_ascii());
                let evidence = if is_certain {
                    Evidence::Accepted(id)
                } else {
                    Evidence::Unchecked(id)
                };
                out.push(Candidate {
                    line_end: tail.end,
                    evidence,
                });
            }
        }
        let mut start = swept_end;
        while start < block.end {
            let line_end = line_ends.end(text, start);
            out.push(Candidate {
                line_end,
                evidence: Evidence::Unchecked(id),
            });
            start = line_end + 1;
        }
        Ok(())
    }

    /// Finds the tails of the matching lines of `block`, whose last byte is a terminator. An
    /// `anchored` lane leaves its line as soon as no match can start at the line's start.
    fn run(&mut self, machine: &mut Machine, text: &[u8], block: Range<usize>, anchored: bool) {
        let line_ends = self.index.semantics.line_ends;
        debug_assert_eq!(text[block.end - 1], line_ends.terminator);
        let state = machine.start(anchored, None);
        // If it is dead from the start, nothing can match.
        let mut start = if state.is_tagged() {
            block.end
        } else {
            block.start
        };
        let mut lanes_left = LANES;
        let mut lanes = self.tails.each_mut().map(|tails| {
            let share = (block.end - start).div_ceil(lanes_left);
            let end = if share == 0 {
                start
            } else {
                line_ends.end(text, start + share - 1) + 1
            };
            lanes_left -= 1;
            tails.clear();
            Lane {
                rest: std::mem::replace(&mut start, end)..end,
                state,
                tails,
            }
        });
        advance(machine, text, line_ends, anchored, &mut lanes);
        // What is left is read a lane at a time, and from a line's start, since the cache may have
        // been cleared.
        for mut lane in lanes.into_iter().filter(|lane| !lane.rest.is_empty()) {
            lane.rest.start = line_ends.start(text, lane.rest.start);
            lane.state = machine.start(anchored, None);
            advance(
                machine,
                text,
                line_ends,
                anchored,
                array::from_mut(&mut lane),
            );
        }
    }
}

/// Goes on until a lane is empty, or until clearing the cache spoils the other lanes' states.
fn advance<const N: usize>(
    machine: &mut Machine,
    text: &[u8],
    line_ends: LineEnds,
    anchored: bool,
    lanes: &mut [Lane; N],
) {
    let clears = machine.cache.clear_count();
    loop {
        let steps = lanes.iter().map(|lane| lane.rest.len()).min().unwrap_or(0);
        let texts = lanes
            .each_ref()
            .map(|lane| &text[lane.rest.start..][..steps]);
        let (taken, states) =
            step_while_cached(machine, texts, lanes.each_ref().map(|lane| lane.state));
        for (lane, state) in lanes.iter_mut().zip(states) {
            lane.rest.start += taken;
            lane.state = state;
        }
        if taken == steps {
            return;
        }
        for lane in lanes.iter_mut() {
            let at = lane.rest.start;
            lane.state = machine.step(lane.state, text[at]);
            lane.rest.start += 1;
            if lane.state.is_tagged() {
                let end = line_ends.end(text, at);
                if lane.state.is_match() {
                    lane.tails.push(at..end);
                }
                lane.rest.start = end + 1;
                lane.state = machine.start(anchored, None);
            }
            if N > 1 && machine.cache.clear_count() != clears {
                return;
            }
        }
    }
}

/// Steps all lanes together for as long as every transition is known and is no match.
#[inline(never)]
fn step_while_cached<const N: usize>(
    machine: &Machine,
    texts: [&[u8]; N],
    mut states: [LazyStateID; N],
) -> (usize, [LazyStateID; N]) {
    let (dfa, cache) = (&*machine.dfa, &machine.cache);
    let steps = texts[0].len();
    let texts = texts.map(|text| &text[..steps]);
    #[expect(clippy::needless_range_loop, reason = "one index serves every lane")]
    for at in 0..steps {
        let next: [LazyStateID; N] =
            array::from_fn(|lane| dfa.next_state_untagged(cache, states[lane], texts[lane][at]));
        if next.iter().any(LazyStateID::is_tagged) {
            return (at, states);
        }
        states = next;
    }
    (steps, states)
}
