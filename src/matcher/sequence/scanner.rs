//! Dividing a block into runs of nucleotide lines and of protein lines, and merging what the
//! engines find in each.

use std::cmp::Reverse;
use std::ops::Range;

use super::Sequences;
use super::engine::{EngineScanner, Repeats};
use crate::matcher::{Counters, Match, ScanError, Scanner};
use crate::simd::AsciiSet;
use crate::text::LineEnds;
use crate::text::nucleotides::{RARE_LETTERS, as_dna, is_protein};

static RARE: AsciiSet = AsciiSet::caseless(RARE_LETTERS);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Molecule {
    Nucleotides,
    Protein,
}

pub(super) struct SequenceScanner<'a> {
    matcher: &'a Sequences,
    repeats: Repeats,
    for_nucleotides: Vec<EngineScanner<'a>>,
    for_proteins: Option<EngineScanner<'a>>,
    /// A run of lines that has `U`, with `T` in its place.
    dna: Vec<u8>,
}

impl<'a> SequenceScanner<'a> {
    pub(super) fn new(matcher: &'a Sequences, repeats: Repeats) -> Self {
        let (engines, line_ends) = (matcher.for_nucleotides.iter(), matcher.options.line_ends);
        Self {
            matcher,
            repeats,
            for_nucleotides: engines.map(|it| it.scanner(line_ends, repeats)).collect(),
            for_proteins: None,
            dna: Vec::new(),
        }
    }

    /// What the first of `lines` is, and the length of all the first lines that are the same.
    fn first_run(&self, lines: &[u8]) -> (Molecule, usize) {
        let (isa, line_ends) = (self.matcher.options.isa, self.matcher.options.line_ends);
        let mut at = 0;
        let protein_start = loop {
            let Some(distance) = RARE.find(isa, &lines[at..]) else {
                return (Molecule::Nucleotides, lines.len());
            };
            let start = line_ends.start(lines, at + distance);
            at = line_ends.end(lines, at + distance);
            if is_protein(&lines[start..at]) {
                break start;
            }
        };
        if protein_start > 0 {
            return (Molecule::Nucleotides, protein_start);
        }
        let mut len = 0;
        while len < lines.len() {
            let end = line_ends.end(lines, len);
            if !is_protein(&lines[len..end]) {
                break;
            }
            len = lines.len().min(end + 1);
        }
        (Molecule::Protein, len)
    }

    /// Lets each run's engines `find` in it, for all the lines that start in `starts`. `shift`
    /// moves a result from its run to `text`.
    fn find<T>(
        &mut self,
        (text, starts): (&[u8], Range<usize>),
        find: impl Fn(&mut EngineScanner<'a>, &[u8], &mut Vec<T>) -> Result<(), ScanError>,
        shift: impl Fn(&mut T, usize),
    ) -> Found<T> {
        let (matcher, line_ends) = (self.matcher, self.matcher.options.line_ends);
        debug_assert!(line_ends.is_start(text, starts.start));
        let end = text.len().min(line_ends.end(text, starts.end - 1) + 1);
        let (mut found, mut at) = (Vec::new(), starts.start);
        while at < end {
            let (molecule, len) = self.first_run(&text[at..end]);
            let mut lines = &text[at..at + len];
            let engines = match molecule {
                Molecule::Nucleotides => &mut self.for_nucleotides[..],
                Molecule::Protein => {
                    let start = || matcher.for_proteins().scanner(line_ends, self.repeats);
                    std::slice::from_mut(self.for_proteins.get_or_insert_with(start))
                }
            };
            if molecule == Molecule::Nucleotides && memchr::memchr2(b'U', b'u', lines).is_some() {
                self.dna.clear();
                self.dna.extend(lines.iter().map(|&letter| as_dna(letter)));
                lines = &self.dna;
            }
            let first = found.len();
            for engine in engines {
                find(engine, lines, &mut found)?;
            }
            found[first..].iter_mut().for_each(|it| shift(it, at));
            at += len;
        }
        Ok((found, end))
    }
}

/// Results in no particular order, and where the next scan begins.
type Found<T> = Result<(Vec<T>, usize), ScanError>;

fn shift_match(found: &mut Match, by: usize) {
    found.start += by;
    found.end += by;
}

/// Appends the leftmost and longest of `matches`. An empty one only stands for a line with no
/// other.
fn keep_leftmost(mut matches: Vec<Match>, text: &[u8], line_ends: LineEnds, out: &mut Vec<Match>) {
    matches.sort_by_key(|it| (it.start, Reverse(it.end), it.pattern));
    let first = out.len();
    for found in matches {
        if let Some(&last) = out[first..].last() {
            let is_empty = |it: Match| it.start == it.end;
            let in_one_line = || !text[last.end..found.start].contains(&line_ends.terminator);
            if found.start < last.end || (is_empty(found) && in_one_line()) {
                continue;
            }
            if is_empty(last) && in_one_line() {
                out.pop();
            }
        }
        out.push(found);
    }
}

impl Scanner for SequenceScanner<'_> {
    fn find_lines(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<usize>,
    ) -> Result<usize, ScanError> {
        let shift = |end: &mut usize, by: usize| *end += by;
        let (mut ends, next) = self.find((text, starts), EngineScanner::find_lines, shift)?;
        ends.sort();
        ends.dedup();
        out.append(&mut ends);
        Ok(next)
    }

    fn find_leftmost(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let (matches, next) =
            self.find((text, starts), EngineScanner::find_leftmost, shift_match)?;
        keep_leftmost(matches, text, self.matcher.options.line_ends, out);
        Ok(next)
    }

    fn find_all(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let (mut matches, next) =
            self.find((text, starts), EngineScanner::find_all, shift_match)?;
        matches.retain(|it| !self.matcher.is_duplicate(it.pattern));
        matches.sort();
        matches.dedup();
        out.append(&mut matches);
        Ok(next)
    }

    fn counters(&self) -> Counters {
        let mut sum = Counters::default();
        for engine in self.for_nucleotides.iter().chain(&self.for_proteins) {
            sum += engine.counters();
        }
        sum
    }
}
