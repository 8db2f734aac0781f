//! Fixed strings as nucleotides: each pattern and its reverse complement, in one list.
//!
//! `AACU` becomes the two entries `aact` and `agtt`. The text is then read once, as it is written,
//! by the usual engine for fixed strings. The list takes twice the patterns' space.

use std::ops::Range;
use std::sync::Arc;

use super::ambiguous::{Ambiguous, Factors};
use crate::matcher::{Boundary, MatchOptions, Matcher, Remark, Strands, literal};
use crate::os::zeroed_table;
use crate::pattern::{ListBuilder, ListSyntax, PatternId, Patterns};
use crate::simd::AsciiSet;
use crate::text::nucleotides::{AMBIGUITY_CODES, as_dna, complement, has_amino_acid};
use crate::workers::{Workers, batches, split_lengths};

/// Patterns that one thread copies at a time.
const BATCH: usize = 1 << 15;

/// Stands for an LF in a pattern, which would split its entry. No sequence holds either byte.
const LF_SUBSTITUTE: u8 = 0x7F;

static CODES: AsciiSet = AsciiSet::caseless(AMBIGUITY_CODES);

/// How many consecutive entries each pattern has.
pub(super) fn entries_per_pattern(strands: Strands) -> usize {
    match strands {
        Strands::Both => 2,
        Strands::Forward => 1,
    }
}

/// A matcher for DNA in either case, whose matches name entries. No pattern is empty.
pub(super) fn build(
    patterns: &Patterns,
    strands: Strands,
    options: &MatchOptions,
    workers: &Workers,
) -> Result<Box<dyn Matcher>, Remark> {
    let copies = entries_per_pattern(strands);
    let mut list: Vec<u8> = zeroed_table(copies * patterns.arena().len());
    let list_len = |batch| copies * patterns.lengths(batch).map(|len| len + 1).sum::<usize>();
    let shares = split_lengths(&mut list, batches(patterns.len(), BATCH).map(list_len));
    let ambiguous = workers.map(
        batches(patterns.len(), BATCH).zip(shares),
        |(batch, share)| {
            write_entries(patterns, batch.clone(), strands, share);
            let share: &[u8] = share;
            match CODES.find(options.isa, share) {
                Some(_) => ambiguous_entries(share, copies * batch.start),
                None => Vec::new(),
            }
        },
    );
    let factors = Factors::choose(&ambiguous.concat(), workers);
    list.extend_from_slice(&factors.list);

    let syntax = ListSyntax {
        strict: true,
        ..ListSyntax::default()
    };
    let mut builder = ListBuilder::new(syntax, workers);
    let too_large = |fault| Remark::new(None, format!("counting both strands, {fault}"));
    builder.add_file(b"", list).map_err(too_large)?;
    let entries = Arc::new(builder.finish(false).patterns);
    if factors.places.is_empty() {
        return Ok(literal::build(&entries, options, workers));
    }
    let anywhere = MatchOptions {
        boundary: Boundary::None,
        ..*options
    };
    let engine = literal::build(&entries, &anywhere, workers);
    Ok(Box::new(Ambiguous::new(
        engine,
        entries,
        factors.places,
        options,
    )))
}

/// Fills `out` with the entries of the patterns in `batch`, each in lower case and on a line.
fn write_entries(patterns: &Patterns, batch: Range<usize>, strands: Strands, mut out: &mut [u8]) {
    let written: [u8; 256] = std::array::from_fn(|byte| match byte as u8 {
        b'\n' => LF_SUBSTITUTE,
        letter => as_dna(letter).to_ascii_lowercase(),
    });
    let opposite = written.map(complement);
    for index in batch {
        let pattern = patterns.get(PatternId(index as u32));
        let (forward, rest) = out.split_at_mut(pattern.len() + 1);
        for (slot, &letter) in forward.iter_mut().zip(pattern) {
            *slot = written[usize::from(letter)];
        }
        forward[pattern.len()] = b'\n';
        out = rest;
        if strands == Strands::Both {
            let (reverse, rest) = out.split_at_mut(pattern.len() + 1);
            for (slot, &letter) in reverse.iter_mut().zip(pattern.iter().rev()) {
                *slot = opposite[usize::from(letter)];
            }
            reverse[pattern.len()] = b'\n';
            out = rest;
        }
    }
    debug_assert!(out.is_empty());
}

/// The entries of `list`, numbered from `first`, that have an IUPAC code and can match nucleotides.
fn ambiguous_entries(list: &[u8], first: usize) -> Vec<(PatternId, &[u8])> {
    let entries = (first as u32..)
        .map(PatternId)
        .zip(list.split(|&byte| byte == b'\n'));
    let has_code = |entry: &[u8]| entry.iter().any(|&letter| CODES.contains(letter));
    entries
        .filter(|(_, entry)| has_code(entry) && !has_amino_acid(entry))
        .collect()
}
