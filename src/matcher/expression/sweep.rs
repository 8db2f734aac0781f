//! A DFA over a whole block, in several lanes at once.
//!
//! Each step of a DFA waits for the load of the step before. Lines are independent, so
//! the block is cut at line ends into lanes whose loads overlap in the processor.

use std::array;
use std::ops::Range;

use regex_automata::hybrid::LazyStateID;

use super::walker::Machine;
use crate::text::LineEnds;

/// As many as keep their states and positions in registers.
const LANES: usize = 6;

/// From the end of a line's first match to the line's terminator.
pub(super) type Stop = Range<usize>;

struct Lane<'a> {
    rest: Range<usize>,
    state: LazyStateID,
    stops: &'a mut Vec<Stop>,
}

#[derive(Default)]
pub(super) struct Sweep {
    stops: [Vec<Stop>; LANES],
}

impl Sweep {
    /// The matching lines of `block`, in order. Its last byte is a terminator.
    /// An `anchored` walk dies, and leaves its line, as soon as no match can start at the line's start.
    pub(super) fn run(
        &mut self,
        machine: &mut Machine,
        text: &[u8],
        block: Range<usize>,
        line_ends: LineEnds,
        anchored: bool,
    ) -> impl Iterator<Item = Stop> + use<'_> {
        let state = machine.start(anchored, None);
        // If it is dead from the start, nothing can match.
        let (mut start, mut left) = (
            if state.is_tagged() {
                block.end
            } else {
                block.start
            },
            LANES,
        );
        let mut lanes = self.stops.each_mut().map(|stops| {
            let share = (block.end - start).div_ceil(left);
            let end = if share == 0 {
                start
            } else {
                line_ends.end(text, start + share - 1) + 1
            };
            left -= 1;
            stops.clear();
            Lane {
                rest: std::mem::replace(&mut start, end)..end,
                state,
                stops,
            }
        });
        advance(machine, text, line_ends, anchored, &mut lanes);
        // What is left is read a lane at a time, from a line's start, since states may have been cleared.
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
        self.stops.iter().flatten().cloned()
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
        let (taken, states) = coast(machine, texts, lanes.each_ref().map(|lane| lane.state));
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
                    lane.stops.push(at..end);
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
fn coast<const N: usize>(
    machine: &Machine,
    texts: [&[u8]; N],
    mut states: [LazyStateID; N],
) -> (usize, [LazyStateID; N]) {
    let (dfa, cache) = (machine.dfa, &*machine.cache);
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
