//! FASTA and FASTQ: against a naive reading, cut anywhere, and in pairs.

use std::ops::Range;
use std::sync::Arc;

use super::Dice;
use crate::input::{InputError, ReadBuffer, ReadState, Reader, Timeout};
use crate::record::fastx::{Fastx, Part, interleave};
use crate::record::{Format, Malformed, Parser, Projection};
use crate::simd::Isa;
use crate::text::UTF8_BOM;

/// Each record's place and values, and what ended them early.
type Parsed = (Vec<(Range<usize>, Vec<Vec<u8>>)>, Option<Malformed>);

/// The parser for a text, unless that is empty or of another format.
fn parser_for(text: &[u8], is_paired: bool, isa: Isa) -> Option<Arc<dyn Parser>> {
    let format = Fastx {
        part: Part::Sequence,
        is_paired,
        isa,
    };
    Some(format.start(text, ReadState::Ended).ok()??.parser)
}

/// Cuts `text` as a search would, into chunks of about `goal` bytes, and projects each.
fn parse(parser: &dyn Parser, text: &[u8], goal: usize) -> Parsed {
    let (mut out, mut start) = (Projection::new(text, true), 0);
    while start < text.len() {
        let rest = &text[start..];
        let len = match parser.whole_records_len(&rest[..goal.min(rest.len())]) {
            _ if rest.len() <= goal => rest.len(),
            0 => parser.first_record_len(rest).unwrap_or(rest.len()),
            len => len,
        };
        if let Err(fault) = parser.project(text, start..start + len, &mut out) {
            out.abandon_record();
            return (out.records(), Some(fault));
        }
        start += len;
    }
    (out.records(), None)
}

/// The sequences of a text that is known to be valid, a line at a time.
fn naive_sequences(text: &[u8]) -> Vec<Vec<u8>> {
    let text = text.trim_ascii_start();
    let letters =
        |line: &[u8]| -> Vec<u8> { line.iter().copied().filter(u8::is_ascii_graphic).collect() };
    let mut lines = text.split(|&byte| byte == b'\n').map(letters).peekable();
    let is_fastq = text.starts_with(b"@");
    let next_marker: &[u8] = if is_fastq { b"+" } else { b">" };
    let mut sequences = Vec::new();
    while lines.any(|header| !header.is_empty()) {
        let body = std::iter::from_fn(|| lines.next_if(|line| !line.starts_with(next_marker)));
        let sequence: Vec<u8> = body.flatten().collect();
        if is_fastq {
            lines.next();
            let mut qualities = 0;
            while qualities < sequence.len() {
                qualities += lines.next().unwrap().len();
            }
            assert_eq!(qualities, sequence.len());
        }
        sequences.push(sequence);
    }
    sequences
}

fn sequences((records, _): &Parsed) -> Vec<Vec<u8>> {
    records.iter().flat_map(|it| it.1.clone()).collect()
}

/// Gives a few bytes at a time, and pauses in between.
struct Trickle<'a> {
    rest: &'a [u8],
    step: usize,
    has_paused: bool,
}

impl Reader for Trickle<'_> {
    fn read(
        &mut self,
        into: &mut [u8],
        timeout: Timeout,
    ) -> Result<(usize, ReadState), InputError> {
        self.has_paused = !self.has_paused;
        if self.has_paused && timeout != Timeout::Never {
            return Ok((0, ReadState::WouldBlock));
        }
        let len = self.step.min(into.len()).min(self.rest.len());
        into[..len].copy_from_slice(self.rest.split_off(..len).unwrap());
        Ok((
            len,
            [ReadState::Open, ReadState::Ended][usize::from(len == 0)],
        ))
    }
}

/// A text that is paired with itself has each of its records twice, and the same fault.
fn check_pairs(text: &[u8], alone: &Parsed, goal: usize, isa: Isa) {
    let file = |step| {
        let (rest, has_paused) = (text, false);
        let reader = Trickle {
            rest,
            step,
            has_paused,
        };
        (b"name".to_vec(), ReadBuffer::new(reader))
    };
    let mut stream = interleave([file(goal), file(7)]);
    while !stream.state().is_over() {
        stream.read(stream.bytes().len() + goal, Timeout::Never);
    }
    let fault = stream.check().err().map(|error| match error {
        InputError::InPart { line, cause, .. } => (line, cause),
        other => panic!("{other}"),
    });
    let line_of = |at: usize| text[..at].split(|&byte| byte == b'\n').count() as u64;
    let expected = alone.1.clone().map(|it| (it.at.map(line_of), it.cause));
    assert_eq!(fault, expected);

    let parser = parser_for(stream.bytes(), true, isa).unwrap();
    let pairs = parse(&*parser, stream.bytes(), goal);
    let twice = sequences(alone).into_iter().flat_map(|it| [it.clone(), it]);
    assert_eq!(sequences(&pairs), twice.collect::<Vec<_>>());
    assert_eq!((pairs.0.len(), pairs.1), (alone.0.len(), None));
}

/// Any bytes, as FASTA or FASTQ.
pub fn records(case: &[u8]) {
    let mut dice = Dice(case);
    let goal = 1 + dice.below(128);
    let isa = dice.pick(&Isa::supported().collect::<Vec<_>>());
    let text = dice.0;
    let Some(parser) = parser_for(text, false, isa).filter(|_| !text.starts_with(UTF8_BOM)) else {
        return;
    };
    let whole = parse(&*parser, text, usize::MAX);
    assert_eq!(
        parse(&*parser, text, goal),
        whole,
        "{}",
        text.escape_ascii()
    );
    let valid_len = whole.0.last().map_or(0, |(span, _)| span.end);
    assert_eq!(sequences(&whole), naive_sequences(&text[..valid_len]));
    assert!(whole.1.is_some() || text[valid_len..].trim_ascii().is_empty());
    check_pairs(text, &whole, goal, isa);
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};

    /// The qualities of the last two are lines that look like the start of a record.
    const FASTQ: &str = "@a\nACG\n+\n@FF\n~@b c\nAC\n+b\n+@\n~@\n\n+\n\n~\n~\
                         @d\r\nAE\r\n+\r\nII\r\n~\
                         @e\nAC\nGT\nAC\nGT\n+\n@I\nAC\n+I\nII\n~@f\nACG\nTAC\nG\n+\n@II\nACG\n+\n";
    const FASTA: &str = ">a\n~>b >c\r\n~ACGT\n~ac gu \r\n~MLP*\n~\n";
    const DAMAGE: &[u8] = b"\n\n\r @+>A\0\x1E";

    #[test]
    fn valid_and_damaged_records_are_read_alike_wherever_they_are_cut() {
        for seed in 0..3000 {
            let mut rng = StdRng::seed_from_u64(seed);
            let pieces: Vec<&str> = [FASTQ, FASTQ, FASTA][seed as usize % 3]
                .split('~')
                .collect();
            let mut case = vec![rng.random(), rng.random()];
            case.extend(pieces[0].bytes());
            for _ in 0..rng.random_range(0..12) {
                case.extend(pieces.choose(&mut rng).unwrap().bytes());
            }
            let at = rng.random_range(2..case.len());
            match rng.random_range(0..4) {
                0 => case.truncate(at),
                1 => _ = case.remove(at),
                2 => case.insert(at, *DAMAGE.choose(&mut rng).unwrap()),
                _ => {}
            }
            super::records(&case);
        }
    }
}
