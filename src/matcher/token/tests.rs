//! The token engine against a naive search, whether or not it would be chosen for the list.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::{Sample, Tokens};
use crate::hash::Field;
use crate::matcher::{Boundary, Counters, Duplicate, Match, MatchOptions, Matcher, ScanError};
use crate::pattern::{PatternId, Patterns};
use crate::simd::Isa;
use crate::text::Charset;
use crate::workers::Workers;

const ALPHABETS: [&[&[u8]]; 6] = [
    &[b"a", b" "],
    &[b"a", b"b", b"1", b"_", b".", b"-", b" ", b"@", b"\r", b"\0"],
    &[b"-", b">", b" "],
    &[b"a", b"b", b"abcdefg", b"0123456789012345678901234", b"."],
    &[
        b"a",
        b" ",
        "я".as_bytes(),
        "中".as_bytes(),
        "—".as_bytes(),
        "𝐀".as_bytes(),
    ],
    &[b"a", b" ", "я".as_bytes(), b"\xD1", b"\x8F", b"\xFF"],
];

fn word(rng: &mut StdRng, alphabet: &[&[u8]], most_letters: usize) -> Vec<u8> {
    let letters = 0..rng.random_range(0..=most_letters);
    letters
        .flat_map(|_| *alphabet.choose(rng).unwrap())
        .copied()
        .collect()
}

fn list(rng: &mut StdRng, alphabet: &[&[u8]]) -> Vec<Vec<u8>> {
    let most_letters = *[2, 5, 12, 90].choose(rng).unwrap();
    let stem = vec![b'a'; *[0, 0, 0, 6, 50, 300].choose(rng).unwrap()];
    let mut patterns: Vec<Vec<u8>> = Vec::new();
    for _ in 0..*[1, 3, 30].choose(rng).unwrap() {
        let fresh = word(rng, alphabet, most_letters);
        patterns.push(match (rng.random_range(0..6), patterns.choose(rng)) {
            (0, Some(earlier)) => earlier.clone(),
            (1, Some(earlier)) => [&earlier[..], &fresh].concat(),
            (2, _) => [&fresh[..], &stem].concat(),
            _ => [&stem[..], &fresh].concat(),
        });
    }
    patterns
}

fn text(rng: &mut StdRng, patterns: &[Vec<u8>], terminator: u8) -> Vec<u8> {
    let (size, alphabet) = (
        *[10, 300, 300, 4500].choose(rng).unwrap(),
        ALPHABETS.choose(rng).unwrap(),
    );
    let mut text = Vec::new();
    while text.len() < size {
        match rng.random_range(0..8) {
            0..3 => text.extend(patterns.choose(rng).unwrap()),
            3 => text.extend(word(rng, alphabet, 4)),
            4 => text.push(*b" \r".choose(rng).unwrap()),
            _ => text.push(terminator),
        }
    }
    text
}

fn build(patterns: &[Vec<u8>], options: &MatchOptions) -> Tokens {
    let patterns: Arc<Patterns> = Arc::new(patterns.iter().collect());
    let sample = Sample::new(&patterns, options);
    Tokens::new(&patterns, &sample, options, &Workers::default()).unwrap()
}

fn in_blocks<T>(
    len: usize,
    block: usize,
    mut find: impl FnMut(Range<usize>, &mut Vec<T>) -> Result<usize, ScanError>,
) -> Vec<T> {
    let (mut found, mut at) = (Vec::new(), 0);
    while at < len {
        at = find(at..len.min(at + block), &mut found).unwrap();
    }
    found
}

/// Checks all that the engine reports, and returns what it did for that.
fn check(patterns: &[Vec<u8>], text: &[u8], options: &MatchOptions, block: usize) -> Counters {
    let (engine, seed) = (build(patterns, options), options.seed);
    let (mut all, mut duplicates) = (Vec::new(), Vec::new());
    for (bytes, id) in patterns
        .iter()
        .zip(0..)
        .filter(|(bytes, _)| !bytes.is_empty())
    {
        let pattern = PatternId(id);
        let original = PatternId(patterns.iter().position(|it| it == bytes).unwrap() as u32);
        if original != pattern {
            duplicates.push(Duplicate {
                original,
                duplicate: pattern,
            });
            continue;
        }
        for start in (0..text.len()).filter(|&start| text[start..].starts_with(bytes)) {
            let end = start + bytes.len();
            all.extend(options.bounds(text, start, end).then_some(Match {
                start,
                end,
                pattern,
            }));
        }
    }
    let mut reported = engine.duplicates();
    reported.sort_by_key(|it| it.duplicate);
    assert_eq!(reported, duplicates, "seed {seed}");

    all.sort();
    let mut scanner = engine.scanner();
    let found = in_blocks(text.len(), block, |starts, out| {
        scanner.find_all(text, starts, out)
    });
    assert_eq!(found, all, "seed {seed}");
    let counters = scanner.counters();

    let mut lines: Vec<usize> = all
        .iter()
        .map(|it| options.line_ends.end(text, it.end))
        .collect();
    lines.dedup();
    let mut scanner = engine.scanner();
    let found = in_blocks(text.len(), block, |starts, out| {
        scanner.find_lines(text, starts, out)
    });
    assert_eq!(found, lines, "seed {seed}");

    let mut free_from = 0;
    all.sort_by_key(|it| (it.start, Reverse(it.end)));
    all.retain(|it| {
        (it.start >= free_from)
            .then(|| free_from = it.end)
            .is_some()
    });
    let mut scanner = engine.scanner();
    let found = in_blocks(text.len(), block, |starts, out| {
        scanner.find_leftmost(text, starts, out)
    });
    assert_eq!(found, all, "seed {seed}");
    counters
}

#[test]
fn every_operation_equals_a_naive_search() {
    let mut total = Counters::default();
    let isas: Vec<Isa> = Isa::supported().collect();
    for seed in 0..250 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let fields = [
            Field::MERSENNE,
            Field::small(5).unwrap(),
            Field::small(251).unwrap(),
        ];
        let mut options = MatchOptions {
            boundary: *[Boundary::Word, Boundary::Word, Boundary::Line]
                .choose(rng)
                .unwrap(),
            charset: *[Charset::Bytes, Charset::Utf8].choose(rng).unwrap(),
            field: *fields.choose(rng).unwrap(),
            isa: *isas.choose(rng).unwrap(),
            ..MatchOptions::new(seed)
        };
        let terminator = if rng.random_ratio(1, 5) { 0 } else { b'\n' };
        options.line_ends.terminator = terminator;
        options.line_ends.crlf = rng.random();
        let alphabet = ALPHABETS.choose(rng).unwrap();
        let mut patterns = list(rng, alphabet);
        for byte in patterns
            .iter_mut()
            .flatten()
            .filter(|byte| **byte == terminator)
        {
            *byte = b'\n';
        }
        let text = text(rng, &patterns, terminator);
        total += check(
            &patterns,
            &text,
            &options,
            *[7, 100, 1 << 16].choose(rng).unwrap(),
        );
    }
    assert!(
        total.hits > 1000 && total.false_positives > 100,
        "{total:?}"
    );
}

fn whole_words() -> MatchOptions {
    MatchOptions {
        boundary: Boundary::Word,
        ..MatchOptions::new(1)
    }
}

#[test]
fn a_token_costs_one_fingerprint_however_many_lengths_the_list_has() {
    let patterns: Vec<Vec<u8>> = (1..100).map(|len| vec![b'a'; len]).collect();
    let counters = check(&patterns, &patterns.join(&b' '), &whole_words(), 1 << 16);
    assert_eq!((counters.fingerprints, counters.hits), (99, 99));
}

#[test]
fn a_text_that_keeps_starting_a_long_chain_goes_to_the_list_engine() {
    let patterns = [[&b"a ".repeat(500)[..], b"b"].concat(), b"c".to_vec()];
    let text = [&b"c\n".repeat(2500)[..], &b"a ".repeat(10_000), b"b\nc"].concat();
    let counters = check(&patterns, &text, &whole_words(), 1 << 16);
    assert!(
        counters.fingerprints < 8 * text.len() as u64,
        "{counters:?}"
    );
}

#[test]
fn a_pattern_may_be_longer_than_a_window() {
    let numbers: Vec<String> = (0..3000).map(|number| format!("я{number}")).collect();
    let patterns = [
        numbers.join(" ").into_bytes(),
        numbers.concat().into_bytes(),
    ];
    let text = [
        &patterns[0][..],
        b"\n",
        &patterns[1],
        b" ",
        &patterns[0],
        "я".as_bytes(),
    ]
    .concat();
    let options = MatchOptions {
        charset: Charset::Utf8,
        ..whole_words()
    };
    assert_eq!(check(&patterns, &text, &options, 1 << 16).hits, 2);
}
