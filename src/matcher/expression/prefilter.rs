//! Finds the places in a block where a rule is worth checking, for as long as that pays.
//!
//! Those places are the occurrences of the rules' strings, which one engine for fixed strings
//! finds for all rules in one pass. A rule such as `.{0,80}[a-z]{12}.{0,80}` has no string, but its
//! DFA would have a state for every way to place the gaps. For such a rule a sweep finds its
//! *core*, here `[a-z]{12}`, which then serves as a string does.
//!
//! Where the places are so many that checking them costs more than sweeping for the rules would,
//! the prefilter is disabled for a while. The candidates differ then, but never the matches.

use std::ops::Range;

use super::checker::Checker;
use super::dfa::Dfas;
use super::index::{Core, Index};
use super::lines::{self, Candidate, Goal, Line, Query};
use super::sweep::Sweeper;
use crate::matcher::{Counters, Match, ScanError, Scanner};

/// Strings are found in this many bytes at a time, which bounds the memory on a huge line.
const WINDOW_BYTES: usize = 128 << 10;

/// How many bytes a sweep reads in the time that it takes to find a string and start a check.
const HIT_COST: u64 = 60;

/// The same for each byte that a check reads.
const BYTE_COST: u64 = 3;

/// A sweep only selects lines. Learning more of them makes it this many times dearer.
const DETAIL_COST: u64 = 3;

/// Each time the prefilter proves slower than a sweep, it is disabled for twice as many blocks,
/// up to this many.
const MOST_DISABLED_BLOCKS: u32 = 256;

pub(super) struct Prefilter<'a> {
    index: &'a Index,
    strings: Option<Box<dyn Scanner + 'a>>,
    hits: Vec<Match>,
    checker: Checker<'a>,
    sweeper: Sweeper<'a>,
    /// How many more blocks go without the prefilter, and how many will the next time.
    disabled_blocks: u32,
    next_disabled_blocks: u32,
}

impl<'a> Prefilter<'a> {
    pub(super) fn new(index: &'a Index) -> Self {
        Self {
            index,
            strings: index
                .strings
                .as_ref()
                .map(|strings| strings.engine.scanner()),
            hits: Vec::new(),
            checker: Checker::new(index),
            sweeper: Sweeper::new(index),
            disabled_blocks: 0,
            next_disabled_blocks: 1,
        }
    }

    pub(super) fn counters(&self) -> Counters {
        self.strings
            .as_ref()
            .map(|strings| strings.counters())
            .unwrap_or_default()
    }

    /// Appends the candidates in the whole lines `block`, for the rules that have a string or a
    /// core.
    pub(super) fn scan(
        &mut self,
        query: Query,
        block: Range<usize>,
        dfas: &mut Dfas,
        out: &mut Vec<Candidate>,
    ) -> Result<(), ScanError> {
        let fallback = &self.index.fallback;
        if self.disabled_blocks > 0 && !self.sweeper.is_thrashing() {
            self.disabled_blocks -= 1;
            for &id in fallback {
                self.sweeper
                    .sweep(id, query.text, block.clone(), dfas, out)?;
            }
            return Ok(());
        }
        let read_before = dfas.bytes_read;
        let mut hits = self.check_strings(query, block.clone(), dfas, out)?;
        for core in &self.index.cores {
            hits += self.check_core(core, query, block.clone(), dfas, out)?;
        }
        let cost = hits as u64 * HIT_COST + (dfas.bytes_read - read_before) * BYTE_COST;
        let detail = if query.goal == Goal::AnyRule {
            1
        } else {
            DETAIL_COST
        };
        let sweep_cost = (fallback.len() * block.len()) as u64 * detail;
        if !fallback.is_empty() && cost > sweep_cost {
            self.disabled_blocks = self.next_disabled_blocks;
            self.next_disabled_blocks = MOST_DISABLED_BLOCKS.min(2 * self.disabled_blocks);
        } else {
            self.next_disabled_blocks = 1;
        }
        Ok(())
    }

    /// Returns how many strings were found.
    fn check_strings(
        &mut self,
        query: Query,
        block: Range<usize>,
        dfas: &mut Dfas,
        out: &mut Vec<Candidate>,
    ) -> Result<usize, ScanError> {
        let (Some(strings), Some(scanner)) = (&self.index.strings, &mut self.strings) else {
            return Ok(0);
        };
        let line_ends = self.index.semantics.line_ends;
        let window_bytes = strings.engine.reach().map_or(block.len(), |_| WINDOW_BYTES);
        let mut count = 0;
        let mut next_line = block.start;
        let mut from = block.start;
        while from < block.end {
            let window = from..block.end.min(from + window_bytes);
            from = window.end;
            self.hits.clear();
            scanner.find_all(query.text, window, &mut self.hits)?;
            count += self.hits.len();
            for hit in &self.hits {
                if hit.start >= next_line {
                    let line_end = line_ends.end(query.text, hit.start);
                    self.checker.begin_line(hit.start..line_end);
                    next_line = line_end + 1;
                }
                for check in strings.labels(hit.pattern) {
                    if self.checker.is_settled() {
                        break;
                    }
                    self.checker
                        .check(check, hit.start..hit.end, query, dfas, out)?;
                }
            }
            if self.checker.is_settled() {
                from = from.max(next_line);
            }
        }
        Ok(count)
    }

    /// Returns how often the core was found.
    fn check_core(
        &mut self,
        core: &Core,
        query: Query,
        block: Range<usize>,
        dfas: &mut Dfas,
        out: &mut Vec<Candidate>,
    ) -> Result<usize, ScanError> {
        let line_ends = self.index.semantics.line_ends;
        let names_cr = self.index.automaton(core.automaton).names_cr();
        let mut found_lines = Vec::new();
        self.sweeper
            .sweep(core.automaton, query.text, block, dfas, &mut found_lines)?;
        let mut count = 0;
        let mut starts = Vec::new();
        for Candidate { line_end, .. } in found_lines {
            let line = Line::ending_at(query.text, line_end, line_ends);
            for reading in lines::readings(line.bytes, line_ends, names_cr) {
                dfas.starts(core.automaton, reading, |reached| {
                    starts.push(line.start + reached.at)
                })?;
            }
            count += starts.len();
            self.checker.begin_line(line.start..line_end);
            for start in starts.drain(..).rev() {
                if !self.checker.is_settled() {
                    self.checker
                        .check(core.check, start..start, query, dfas, out)?;
                }
            }
        }
        Ok(count)
    }
}
