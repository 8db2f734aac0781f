//! The searches of a slice, against the `aho-corasick` crate.

use aho_corasick::{AhoCorasick, MatchKind};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rollgrep::{Boundary, PatternSet, SearchError, Span, Spans, Syntax};

type Found = (usize, usize, usize);

fn ours(span: Span) -> Found {
    (span.start(), span.end(), span.pattern())
}

fn theirs(found: aho_corasick::Match) -> Found {
    (found.start(), found.end(), found.pattern().as_usize())
}

fn all(spans: Spans<'_>) -> Vec<Found> {
    spans.map(|span| ours(span.unwrap())).collect()
}

fn random_text(rng: &mut StdRng, alphabet: &[u8], len: usize) -> Vec<u8> {
    (0..len).map(|_| *alphabet.choose(rng).unwrap()).collect()
}

#[test]
fn every_search_agrees_with_aho_corasick() {
    let mut total = 0;
    for seed in 0..150 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let alphabet = *[&b"ab"[..], b"abAB \r", b"acgt\0\xFF", b"abcdefgh"]
            .choose(rng)
            .unwrap();
        let count = *[1, 2, 10, 200].choose(rng).unwrap();
        let longest = *[3, 8, 40].choose(rng).unwrap();
        let mut patterns = Vec::new();
        for _ in 0..count {
            let len = rng.random_range(1..=longest);
            patterns.push(random_text(rng, alphabet, len));
        }
        let ignore_case = rng.random();
        let builder = PatternSet::builder().utf8(false).ignore_case(ignore_case);
        let set = builder.build(&patterns).unwrap();
        let [leftmost, standard] = [MatchKind::LeftmostLongest, MatchKind::Standard].map(|kind| {
            let mut builder = AhoCorasick::builder();
            builder.match_kind(kind).ascii_case_insensitive(ignore_case);
            builder.build(&patterns).unwrap()
        });

        // The longest spans several blocks.
        for len in [0, 1, 30, 100, 6000] {
            let mut text = Vec::new();
            while text.len() < len {
                match rng.random_range(0..8) {
                    0 => text.extend(patterns.choose(rng).unwrap()),
                    1 => text.push(b'\n'),
                    _ => text.extend(random_text(rng, alphabet, 3)),
                }
            }
            let expected: Vec<Found> = leftmost.find_iter(&text).map(theirs).collect();
            assert_eq!(all(set.find_iter(&text)), expected, "seed {seed}");
            assert_eq!(
                set.find(&text).unwrap().map(ours),
                expected.first().copied()
            );
            assert_eq!(set.is_match(&text).unwrap(), standard.is_match(&text));

            let mut every: Vec<Found> = standard.find_overlapping_iter(&text).map(theirs).collect();
            every.sort_unstable();
            every.dedup();
            assert_eq!(all(set.find_overlapping_iter(&text)), every, "seed {seed}");
            total += every.len();
        }
    }
    assert!(total > 100_000, "only {total} matches were compared");
}

#[test]
fn boundaries_and_expressions_apply() {
    let words = PatternSet::builder()
        .boundary(Boundary::Word)
        .build(["ab"])
        .unwrap();
    assert_eq!(all(words.find_iter("abc ab")), [(4, 6, 0)]);

    let set = PatternSet::builder()
        .syntax(Syntax::Extended)
        .build(["x*", "[0-9]+"])
        .unwrap();
    assert_eq!(
        all(set.find_iter("\u{FEFF}a12\nxx")),
        [(4, 6, 1), (7, 9, 0)]
    );
    assert!(set.is_match("a").unwrap() && set.find("a").unwrap().is_none());
    let overlapping: Vec<_> = set.find_overlapping_iter("12").collect();
    assert!(matches!(
        overlapping[..],
        [Err(SearchError::Unsupported { .. })]
    ));
}

#[cfg(feature = "pcre2")]
#[test]
fn a_limit_is_the_last_item_and_not_a_miss() {
    let builder = PatternSet::builder().syntax(Syntax::Perl);
    let set = builder.build([r"^(a|aa)+\1b$|ok"]).unwrap();
    let hard = format!("{}cb", "a".repeat(100));
    let results: Vec<_> = set.find_iter(&format!("ok\n{hard}\nok\n")).collect();
    assert!(
        matches!(results[..], [Ok(_), Err(SearchError::Limit { .. })]),
        "{results:?}"
    );
    assert!(set.is_match(&hard).is_err() && set.find(&hard).is_err());
}

#[test]
fn one_set_serves_many_threads() {
    let set = PatternSet::new((0..100).map(|number| format!("<{number}>"))).unwrap();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                for number in 0..100 {
                    let found = set.find(&format!("x<{number}>")).unwrap();
                    assert_eq!(found.map(|span| span.pattern()), Some(number));
                }
            });
        }
    });
}
