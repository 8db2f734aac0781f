//! Fixed strings through the whole pipeline, in tiny chunks and at a tiny prime, against a naive
//! search.

use std::io::{self, Read, Write};
use std::ops::ControlFlow;
use std::sync::Arc;

use super::Dice;
use crate::hash::Field;
use crate::input::{Input, InputOptions, Label};
use crate::matcher::{self, Boundary, Engine, MatchOptions};
use crate::pattern::Patterns;
use crate::record::InputInfo;
use crate::search::{
    Context, Detail, Formatter, Needs, Operation, Output, SearchOptions, Searcher, Selection, Sink,
    Summary,
};
use crate::simd::Isa;
use crate::workers::Workers;

/// Gives a few bytes at a time, and is interrupted in between.
struct Trickle<'a> {
    rest: &'a [u8],
    step: usize,
    interrupts: bool,
}

impl Read for Trickle<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.interrupts = !self.interrupts;
        if self.interrupts {
            return Err(io::ErrorKind::Interrupted.into());
        }
        self.rest.by_ref().take(self.step as u64).read(into)
    }
}

/// Writes a record for each line or match: its line number, its offset, its length and whether it
/// is selected.
struct Records(Needs);

fn record(out: &mut Vec<u8>, number: u64, offset: u64, len: usize, selected: bool) {
    writeln!(out, "{number} {offset} {len} {selected}").unwrap();
}

impl Formatter<Vec<u8>> for Records {
    fn needs(&self) -> Needs {
        self.0
    }

    fn format(&self, selection: &mut Selection<'_>, out: &mut Output<'_, Vec<u8>>) {
        if self.0.detail == Detail::Records {
            selection.for_each_record(out, |it, out| {
                record(out, it.line_number, it.offset, it.text.len(), it.selected)
            });
        } else {
            let numbered = u64::from(self.0.line_numbers);
            selection.for_each_match(out, |it, out| {
                record(
                    out,
                    it.line_number * numbered,
                    it.offset,
                    it.text.len(),
                    true,
                );
            });
        }
    }
}

#[derive(Debug, Default, PartialEq)]
struct Results {
    records: String,
    selected: u64,
}

impl Sink<Vec<u8>> for Results {
    fn commit(&mut self, _: &Label, _: &InputInfo, bytes: &Vec<u8>) -> ControlFlow<()> {
        self.records.push_str(str::from_utf8(bytes).unwrap());
        ControlFlow::Continue(())
    }

    fn finish(&mut self, summary: Summary) -> ControlFlow<()> {
        assert!(summary.failure.is_none(), "{summary:?}");
        self.selected = summary.selected;
        ControlFlow::Continue(())
    }
}

/// The starts and ends of the matches in one line, or in all of a raw text.
fn naive_matches(
    patterns: &Patterns,
    options: &MatchOptions,
    operation: Operation,
    line: &[u8],
) -> Vec<(usize, usize)> {
    let is_word =
        |byte: Option<&u8>| byte.is_some_and(|&byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let matches = |start: usize, pattern: &[u8]| {
        let (end, text) = (
            start + pattern.len(),
            line.get(start..start + pattern.len())?,
        );
        let bounded = match options.boundary {
            Boundary::None => true,
            Boundary::Word => !is_word(line[..start].last()) && !is_word(line.get(end)),
            Boundary::Line => text.len() == line.len(),
        };
        (bounded && (text == pattern || options.ignore_case && text.eq_ignore_ascii_case(pattern)))
            .then_some(end)
    };
    let (mut found, mut start) = (Vec::new(), 0);
    while start < line.len() {
        let mut ends: Vec<usize> = patterns
            .iter()
            .filter_map(|(_, pattern)| matches(start, pattern))
            .collect();
        ends.sort_unstable();
        ends.dedup();
        if operation != Operation::All {
            ends.drain(..ends.len().saturating_sub(1));
        }
        found.extend(ends.iter().map(|&end| (start, end)));
        start = ends
            .last()
            .copied()
            .filter(|_| operation != Operation::All)
            .unwrap_or(start + 1);
    }
    found
}

fn naive(
    patterns: &Patterns,
    matching: &MatchOptions,
    options: &SearchOptions,
    needs: Needs,
    text: &[u8],
) -> Results {
    let (mut lines, mut offset) = (Vec::new(), 0);
    for whole in text.split_inclusive(|&byte| byte == b'\n' && !matching.raw) {
        let line = whole
            .strip_suffix(b"\n")
            .filter(|_| !matching.raw)
            .unwrap_or(whole);
        lines.push((
            offset,
            line.len(),
            naive_matches(patterns, matching, needs.operation, line),
        ));
        offset += whole.len() as u64;
    }
    let is_selected = |index: usize| {
        lines
            .get(index)
            .is_some_and(|line| line.2.is_empty() == options.invert)
    };
    let Context { before, after } = options.context.unwrap_or_default();
    let (mut records, mut selected) = (Vec::new(), 0);
    for (index, (offset, len, matches)) in lines.iter().enumerate() {
        selected += if matching.raw {
            matches.len() as u64
        } else {
            u64::from(is_selected(index))
        };
        let number = (index as u64 + 1) * u64::from(needs.line_numbers);
        if needs.detail == Detail::Matches {
            matches.iter().for_each(|&(start, end)| {
                record(
                    &mut records,
                    number,
                    offset + start as u64,
                    end - start,
                    true,
                )
            });
        } else if needs.detail == Detail::Records
            && (index.saturating_sub(after as usize)..=index + before as usize).any(is_selected)
        {
            record(&mut records, number, *offset, *len, is_selected(index));
        }
    }
    Results {
        records: String::from_utf8(records).unwrap(),
        selected,
    }
}

/// Chunk seams and the engines for fixed strings.
pub fn seams(case: &[u8]) {
    let mut dice = Dice(case);
    let mut matching = MatchOptions::new(dice.below(256) as u64);
    matching.raw = dice.below(4) == 3;
    matching.ignore_case = dice.flag() && !matching.raw;
    let boundary = dice.pick(&[
        Boundary::None,
        Boundary::None,
        Boundary::Word,
        Boundary::Line,
    ]);
    matching.boundary = if matching.raw {
        Boundary::None
    } else {
        boundary
    };
    matching.engine = dice.pick(&[Engine::Auto, Engine::Auto, Engine::Classic]);
    matching.field = Field::small(dice.pick(&[0, 257, 65_537])).unwrap_or(Field::MERSENNE);
    matching.isa = dice.pick(&Isa::supported().collect::<Vec<_>>());
    matching.expected_bytes = dice.pick(&[100, 1 << 30]);

    let detail = dice
        .pick(&[Detail::Matches, Detail::Counts, Detail::Records][..3 - usize::from(matching.raw)]);
    let operation = dice.pick(
        &[Operation::All, Operation::Leftmost, Operation::Lines]
            [..2 + usize::from(!matching.raw && detail != Detail::Matches)],
    );
    let needs = Needs {
        detail,
        operation,
        line_numbers: !matching.raw,
        hides_binary: false,
    };
    let mut options = SearchOptions::new(&matching, InputOptions::default());
    options.chunk_bytes = Some(dice.pick(&[1, 2, 3, 5, 8, 17, 70, 4096]));
    options.invert = dice.flag() && !matching.raw && detail != Detail::Matches;
    let context = Context {
        before: dice.below(4) as u64,
        after: dice.below(4) as u64,
    };
    options.context = (dice.flag() && detail == Detail::Records).then_some(context);
    let step = dice.pick(&[1, 7, usize::MAX]);

    let (count, longest) = (
        dice.pick(&[1, 1, 2, 5, 20, 100]),
        dice.pick(&[3, 5, 12, 80]),
    );
    dice.bytes(3);
    let text = dice.0;
    // Pieces of the text, so that many of them match.
    let piece = |_| {
        let start = (dice.below(256) * 7).checked_rem(text.len())?;
        let piece = &text[start..text.len().min(start + 1 + dice.below(longest))];
        piece
            .split(|&byte| byte == b'\n' && !matching.raw)
            .next()
            .filter(|piece| !piece.is_empty())
    };
    let patterns: Arc<Patterns> = Arc::new((0..count).filter_map(piece).collect());

    let workers = Workers::new(Some(std::num::NonZeroUsize::MIN));
    let matcher = matcher::build(&patterns, &matching, &workers)
        .unwrap()
        .matcher;
    let input = Input::reader(
        "text",
        Box::new(Trickle {
            rest: text,
            step,
            interrupts: false,
        }),
    );
    let mut results = Results::default();
    let searcher = Searcher {
        matcher: &*matcher,
        options: &options,
        workers: &workers,
        observer: None,
    };
    searcher.run(&mut [input].into_iter(), &Records(needs), &mut results);
    assert_eq!(
        results,
        naive(&patterns, &matching, &options, needs, text),
        "\"{}\" in \"{}\" with {matching:?} {options:?} {needs:?}",
        patterns.arena().escape_ascii(),
        text.escape_ascii(),
    );
}
