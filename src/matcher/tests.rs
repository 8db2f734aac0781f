//! The contract of the three operations, checked for every engine.
//!
//! Each engine's own tests say what it should match. These check what the search relies on whatever
//! the engine: order, agreement among the operations, and the same result for any blocks.

use std::collections::BTreeSet;
use std::ops::Range;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::hash::Field;
use crate::text::Charset;

type Operation<T> =
    fn(&mut dyn Scanner, &[u8], Range<usize>, &mut Vec<T>) -> Result<usize, ScanError>;

/// Scans all of `text` in blocks of `len` bytes, going on from where each scan says.
fn in_blocks<T>(matcher: &dyn Matcher, operation: Operation<T>, text: &[u8], len: usize) -> Vec<T> {
    let (mut scanner, mut found, mut start) = (matcher.scanner(), Vec::new(), 0);
    while start < text.len() {
        let end = text.len().min(start + len);
        start = operation(&mut *scanner, text, start..end, &mut found).unwrap();
        assert!((end..=text.len()).contains(&start));
    }
    found
}

/// Returns how many lines match.
fn check_contract(matcher: &dyn Matcher, options: &MatchOptions, text: &[u8]) -> usize {
    let run = |len: usize| {
        (
            in_blocks(
                matcher,
                |it, text, at, out| it.find_lines(text, at, out),
                text,
                len,
            ),
            in_blocks(
                matcher,
                |it, text, at, out| it.find_leftmost(text, at, out),
                text,
                len,
            ),
            in_blocks(
                matcher,
                |it, text, at, out| it.find_all(text, at, out),
                text,
                len,
            ),
        )
    };
    let case = format!("{:?} in \"{}\"", matcher.describe(), text.escape_ascii());
    let whole = run(text.len());
    for len in [1, 7, 64] {
        assert_eq!(run(len), whole, "blocks of {len}: {case}");
    }

    let (lines, leftmost, all) = whole;
    let line_end = |at: usize| options.line_ends.end(text, at);
    assert!(lines.is_sorted_by(|a, b| a < b), "{case}");
    assert!(leftmost.is_sorted_by(|a, b| a.end <= b.start), "{case}");
    assert!(all.is_sorted_by_key(|found| found.start), "{case}");
    assert_eq!(
        all.iter().collect::<BTreeSet<_>>().len(),
        all.len(),
        "{case}"
    );
    let duplicates = matcher.duplicates();
    for matches in [&leftmost, &all] {
        let mut ends: Vec<usize> = matches.iter().map(|found| line_end(found.start)).collect();
        ends.dedup();
        assert_eq!(ends, lines, "{case}");
        for found in matches {
            assert!(
                (found.start..=line_end(found.start)).contains(&found.end),
                "{case}"
            );
            assert!(
                duplicates.iter().all(|it| it.duplicate != found.pattern),
                "{case}"
            );
        }
    }
    for found in &leftmost {
        let is_same =
            |it: &Match| it.pattern == found.pattern && line_end(it.start) == line_end(found.start);
        assert!(all.iter().any(is_same), "{found:?}: {case}");
    }
    lines.len()
}

/// A list and options for each engine, and for each layer around one.
fn engines() -> Vec<(Vec<String>, MatchOptions)> {
    let plain = MatchOptions::new(1);
    let with_syntax = |syntax: Syntax| MatchOptions { syntax, ..plain };
    let bounded = |boundary: Boundary| MatchOptions { boundary, ..plain };
    let mut folding = plain;
    (folding.ignore_case, folding.charset) = (true, Charset::Utf8);
    let mut classic = plain;
    classic.engine = Engine::Classic;
    let mut shared = plain;
    shared.shared = Some(Window::Bytes(3));
    let mut shared_words = plain;
    shared_words.shared = Some(Window::Words(2));
    let mut sequences = plain;
    sequences.strands = Some(Strands::Both);

    let few = "a,ab,abc,ca b,ab".to_owned();
    let many = (0..300).fold(few.clone(), |list, number| format!("{list},c{number}"));
    let mut cases = vec![
        ("ab".to_owned(), plain),
        ("é,AB".to_owned(), folding),
        (",ab".to_owned(), bounded(Boundary::Word)),
        (few.clone(), classic),
        (few, plain),
        (many.clone(), plain),
        (many.clone(), bounded(Boundary::Word)),
        (many, bounded(Boundary::Line)),
        ("ab|ca,a[bc]".to_owned(), with_syntax(Syntax::Extended)),
        (
            "abc+,^ca b.*a,c1$".to_owned(),
            with_syntax(Syntax::Extended),
        ),
        ("[a-c]*,[b1]+ ".to_owned(), with_syntax(Syntax::Extended)),
        ("abca b,cabc".to_owned(), shared),
        ("a ab abc a,ca b".to_owned(), shared_words),
        ("ac,tr".to_owned(), sequences),
    ];
    if cfg!(feature = "pcre2") {
        cases.push((r"\(a\)b*\1".to_owned(), with_syntax(Syntax::Basic)));
        cases.push((r"a|ab,(?<=c)\d,abc+?".to_owned(), with_syntax(Syntax::Perl)));
    }
    let split = |list: String| list.split(',').map(str::to_owned).collect();
    cases
        .into_iter()
        .map(|(list, options)| (split(list), options))
        .collect()
}

fn check_on_random_texts(matcher: &dyn Matcher, options: &MatchOptions, pieces: &[&str]) {
    let mut matching_lines = 0;
    for seed in 0..40 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let count = rng.random_range(1..80);
        let text: String = (0..count).map(|_| *pieces.choose(rng).unwrap()).collect();
        matching_lines += check_contract(matcher, options, text.as_bytes());
    }
    assert!(matching_lines > 0, "{:?}", matcher.describe());
}

#[test]
fn every_engine_keeps_the_contract() {
    let pieces = ["a", "ab", "abc", "c", "ca b", "c1", "É", " ", " ", "\n"];
    for (list, mut options) in engines() {
        for field in [Field::MERSENNE, Field::small(257).unwrap()] {
            options.field = field;
            let patterns = Arc::new(list.iter().collect());
            let built = build(&patterns, &options, &Workers::default()).unwrap();
            check_on_random_texts(&*built.matcher, &options, &pieces);
        }
    }
}

#[test]
fn indicators_keep_it_alone_and_beside_other_patterns() {
    let patterns = Arc::new(
        ["ex", "192.0.2.4", "192.0.2.0/24", "a.example"]
            .iter()
            .collect(),
    );
    let pieces = [
        "192.0.2.4",
        "192.0.2.",
        "a.example",
        "b.",
        "7",
        " ",
        " ",
        "\n",
    ];
    let options = MatchOptions::new(1);
    let built = indicator::build(&patterns, 1..4, &options, &Workers::default()).unwrap();
    check_on_random_texts(&*built.matcher, &options, &pieces);
}
