//! What the engines' tests share: lists and texts of awkward shapes, and a naive search.
//!
//! The naive search calls nothing of the product's. It has its own rules for case, words and
//! lines, so that a mistake in those cannot hide by being made twice.

use std::cmp::Reverse;

use rand::RngExt;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;

use crate::hash::Field;
use crate::matcher::{Boundary, Counters, Match, MatchOptions, Matcher, Scanner};
use crate::pattern::PatternId;
use crate::simd::Isa;
use crate::text::Charset;

pub(super) const ALPHABETS: [&[&str]; 6] = [
    &["a"],
    &["a", "b"],
    &["A", "C", "G", "T"],
    &["a", "b", "A", " ", "_", "-", "\r", "\0"],
    &["s", "S", "ſ", "ı", "I", "я", "Я", "ⱥ", "Ⱥ", " ", "中"],
    &[
        "0", "1", "2", "3", "4", "5", "6", "7", "8", "9", "a", "b", "c", "d", "e", "f",
    ],
];

pub(super) fn word(rng: &mut StdRng, alphabet: &[&str], letters: usize) -> Vec<u8> {
    (0..letters)
        .flat_map(|_| alphabet.choose(rng).unwrap().bytes())
        .collect()
}

pub(super) fn list(rng: &mut StdRng, alphabet: &[&str]) -> Vec<Vec<u8>> {
    let count = *[1, 1, 2, 5, 20, 150].choose(rng).unwrap();
    let (shortest, longest) = *[(0, 3), (1, 4), (3, 12), (8, 8), (10, 50), (1, 60)]
        .choose(rng)
        .unwrap();
    let [prefix, suffix] = [(); 2].map(|()| {
        let letters = *[0, 0, 0, 0, 0, 7, 40, 290].choose(rng).unwrap();
        word(
            rng,
            if letters > 100 {
                &alphabet[..1]
            } else {
                alphabet
            },
            letters,
        )
    });
    let mut patterns: Vec<Vec<u8>> = Vec::new();
    if rng.random_ratio(1, 10) {
        let (period, from) = (rng.random_range(1..4), rng.random_range(1..40));
        let period = word(rng, alphabet, period);
        patterns.extend((from..from + 40).map(|copies| period.repeat(copies)));
    }
    for _ in 0..count {
        let letters = rng.random_range(shortest..=longest);
        let fresh = word(rng, alphabet, letters);
        patterns.push(match (rng.random_range(0..10), patterns.choose(rng)) {
            (0, Some(earlier)) => earlier.clone(),
            (1, Some(earlier)) => [earlier.clone(), fresh].concat(),
            (2, _) => fresh,
            _ => [&prefix[..], &fresh, &suffix].concat(),
        });
    }
    patterns
}

pub(super) fn text(rng: &mut StdRng, alphabet: &[&str], patterns: &[Vec<u8>]) -> Vec<u8> {
    let (mut text, size) = (b"x".to_vec(), *[20, 300, 2500].choose(rng).unwrap());
    while text.len() < size {
        let letters = rng.random_range(0..30);
        match rng.random_range(0..8) {
            0..3 => text.extend(patterns.choose(rng).unwrap()),
            3 | 4 => text.extend(word(rng, alphabet, letters)),
            5 => text.extend(*[&b" "[..], b"\r\n", b"\xFF"].choose(rng).unwrap()),
            _ => text.push(b'\n'),
        }
    }
    text
}

pub(super) fn options(rng: &mut StdRng, seed: u64) -> MatchOptions {
    let boundaries = [
        Boundary::None,
        Boundary::None,
        Boundary::Word,
        Boundary::Line,
    ];
    let fields = [
        Field::MERSENNE,
        Field::small(5).unwrap(),
        Field::small(251).unwrap(),
    ];
    let isas: Vec<Isa> = Isa::supported().collect();
    let mut options = MatchOptions {
        ignore_case: rng.random_ratio(1, 3),
        boundary: *boundaries.choose(rng).unwrap(),
        charset: *[Charset::Bytes, Charset::Utf8].choose(rng).unwrap(),
        expected_bytes: 1 << rng.random_range(0..40),
        field: *fields.choose(rng).unwrap(),
        isa: *isas.choose(rng).unwrap(),
        ..MatchOptions::new(seed)
    };
    options.line_ends.crlf = rng.random();
    options.line_ends.terminator = if rng.random_ratio(1, 10) { 0 } else { b'\n' };
    options
}

/// Each character with its position. A byte that is no character is `None`.
fn characters(bytes: &[u8], charset: Charset) -> Vec<(usize, Option<char>)> {
    if charset == Charset::Bytes {
        let ascii = |&byte: &u8| byte.is_ascii().then_some(char::from(byte));
        return bytes.iter().map(ascii).enumerate().collect();
    }
    let (mut all, mut at) = (Vec::new(), 0);
    for chunk in bytes.utf8_chunks() {
        let valid = chunk.valid().char_indices();
        all.extend(valid.map(|(offset, c)| (at + offset, Some(c))));
        at += chunk.valid().len();
        all.extend((at..at + chunk.invalid().len()).map(|at| (at, None)));
        at += chunk.invalid().len();
    }
    all
}

/// A number for each character, which is the same for those that are equal. It knows the case of
/// the letters in [`ALPHABETS`] only.
fn symbols(bytes: &[u8], options: &MatchOptions) -> Vec<u32> {
    let symbol = |(at, c): (usize, Option<char>)| match c {
        None => 0x11_0000 + u32::from(bytes[at]),
        Some(c) if !options.ignore_case => c.into(),
        Some('ſ') => 's'.into(),
        Some('ı') => 'i'.into(),
        Some('Я') => 'я'.into(),
        Some('Ⱥ') => 'ⱥ'.into(),
        Some(c) => c.to_ascii_lowercase().into(),
    };
    characters(bytes, options.charset)
        .into_iter()
        .map(symbol)
        .collect()
}

/// What a search should find, but for the empty pattern's matches.
pub(super) struct Expected {
    pub all: Vec<Match>,
    pub leftmost: Vec<Match>,
    pub line_ends: Vec<usize>,
}

pub(super) fn naive(patterns: &[Vec<u8>], text: &[u8], options: &MatchOptions) -> Expected {
    let chars = characters(text, options.charset);
    let text_symbols = symbols(text, options);
    let terminator = options.line_ends.terminator;
    let position = |index: usize| chars.get(index).map_or(text.len(), |it| it.0);
    let is_word = |index: usize| {
        let c = chars.get(index).and_then(|it| it.1);
        c.is_some_and(|c| c.is_alphanumeric() || c == '_')
    };
    let ends_line = |at: usize| at == text.len() || text[at] == terminator;
    let is_cr_at_end = |at: usize| options.line_ends.crlf && text[at] == b'\r' && ends_line(at + 1);
    let is_bounded = |first: usize, after: usize| {
        let (start, end) = (position(first), position(after));
        match options.boundary {
            Boundary::None => true,
            Boundary::Word => !is_word(first.wrapping_sub(1)) && !is_word(after),
            Boundary::Line => {
                (start == 0 || ends_line(start - 1)) && (ends_line(end) || is_cr_at_end(end))
            }
        }
    };
    let (mut all, mut matching) = (Vec::new(), Vec::new());
    for (pattern, id) in patterns.iter().zip(0..) {
        let wanted = symbols(pattern, options);
        if pattern.contains(&terminator) {
            continue;
        }
        for first in 0..=chars.len() {
            let (start, after) = (position(first), first + wanted.len());
            let is_there = text_symbols.get(first) == wanted.first() || wanted.is_empty();
            if !is_there || !text_symbols[first..].starts_with(&wanted) || !is_bounded(first, after)
            {
                continue;
            }
            if !wanted.is_empty() {
                all.push(Match {
                    start,
                    end: position(after),
                    pattern: PatternId(id),
                });
                matching.push(start);
                continue;
            }
            // The empty pattern has no place after a line's CR, nor after the last line.
            let follows_cr = start > 0 && is_cr_at_end(start - 1);
            let is_past_last_line = start == text.len() && text.ends_with(&[terminator]);
            matching.extend((!follows_cr && !is_past_last_line).then_some(start));
        }
    }
    all.sort();

    let mut leftmost: Vec<Match> = Vec::new();
    let mut preferred = all.clone();
    preferred.sort_by_key(|it| (it.start, Reverse(it.end), it.pattern));
    for found in preferred {
        if leftmost.last().is_none_or(|last| last.end <= found.start) {
            leftmost.push(found);
        }
    }

    let mut line_ends = Vec::new();
    matching.sort_unstable();
    for start in matching {
        if line_ends.last().is_none_or(|&end| end < start) {
            line_ends.extend((start..).find(|&at| ends_line(at)));
        }
    }
    Expected {
        all,
        leftmost,
        line_ends,
    }
}

/// Goes through `text` in blocks of so many bytes.
fn in_blocks<T>(
    matcher: &dyn Matcher,
    text: &[u8],
    block: usize,
    find: impl Fn(&mut dyn Scanner, std::ops::Range<usize>, &mut Vec<T>) -> usize,
) -> (Vec<T>, Counters) {
    let mut scanner = matcher.scanner();
    let (mut found, mut at) = (Vec::new(), 0);
    while at < text.len() {
        at = find(&mut *scanner, at..text.len().min(at + block), &mut found);
    }
    (found, scanner.counters())
}

pub(super) fn lines(matcher: &dyn Matcher, text: &[u8], block: usize) -> (Vec<usize>, Counters) {
    in_blocks(matcher, text, block, |it, starts, out| {
        it.find_lines(text, starts, out).unwrap()
    })
}

pub(super) fn leftmost(matcher: &dyn Matcher, text: &[u8], block: usize) -> (Vec<Match>, Counters) {
    in_blocks(matcher, text, block, |it, starts, out| {
        it.find_leftmost(text, starts, out).unwrap()
    })
}

pub(super) fn all(matcher: &dyn Matcher, text: &[u8], block: usize) -> (Vec<Match>, Counters) {
    in_blocks(matcher, text, block, |it, starts, out| {
        it.find_all(text, starts, out).unwrap()
    })
}

/// Checks the three operations and the duplicates. Returns the work of finding all matches.
pub(super) fn compare(
    matcher: &dyn Matcher,
    patterns: &[Vec<u8>],
    text: &[u8],
    expected: &Expected,
    block: usize,
    seed: u64,
) -> Counters {
    let context = || format!("seed {seed}, blocks of {block}: {:#?}", matcher.describe());
    let non_empty = |mut found: Vec<Match>| {
        found.retain(|it| it.end > it.start);
        found
    };

    let (found, counters) = all(matcher, text, block);
    assert!(found.is_sorted(), "{}", context());
    let mut duplicates_of = vec![Vec::new(); patterns.len()];
    let mut is_duplicate = vec![false; patterns.len()];
    for it in matcher.duplicates() {
        duplicates_of[it.original.index()].push(it.duplicate);
        is_duplicate[it.duplicate.index()] = true;
    }
    for (index, pattern) in patterns.iter().enumerate() {
        assert!(
            is_duplicate[index] || !patterns[..index].contains(pattern),
            "{}",
            context()
        );
    }
    let mut found = non_empty(found);
    for original in found.clone() {
        let duplicates = duplicates_of[original.pattern.index()].iter();
        found.extend(duplicates.map(|&pattern| Match {
            pattern,
            ..original
        }));
    }
    found.sort();
    assert!(found == expected.all, "all matches, {}", context());

    let found = non_empty(leftmost(matcher, text, block).0);
    assert!(
        found == expected.leftmost,
        "leftmost matches, {}",
        context()
    );
    let found = lines(matcher, text, block).0;
    assert!(found == expected.line_ends, "lines, {}", context());
    counters
}
