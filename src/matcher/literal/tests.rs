//! Every engine against a naive search, on lists of every awkward shape.

use std::cmp::Reverse;
use std::sync::Arc;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::hash::Field;
use crate::matcher::{Boundary, Counters, Engine, Match, MatchOptions, Matcher, Want};
use crate::pattern::{PatternId, Patterns};
use crate::simd::Isa;
use crate::text::{Charset, case, first_char};
use crate::workers::Workers;

const ALPHABETS: [&[&str]; 6] = [
    &["a"],
    &["a", "b"],
    &["A", "C", "G", "T"],
    &["a", "b", "A", " ", "_", "-", "\r", "\0"],
    &["s", "S", "ſ", "ı", "I", "я", "Я", "ⱥ", "Ⱥ", " ", "中"],
    &[
        "0", "1", "2", "3", "4", "5", "6", "7", "8", "9", "a", "b", "c", "d", "e", "f",
    ],
];

fn word(rng: &mut StdRng, alphabet: &[&str], letters: usize) -> Vec<u8> {
    (0..letters)
        .flat_map(|_| alphabet.choose(rng).unwrap().bytes())
        .collect()
}

fn list(rng: &mut StdRng, alphabet: &[&str]) -> Vec<Vec<u8>> {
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

fn text(rng: &mut StdRng, alphabet: &[&str], patterns: &[Vec<u8>]) -> Vec<u8> {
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

/// Where `pattern` ends if it is at `start`.
fn naive_end(pattern: &[u8], text: &[u8], start: usize, options: &MatchOptions) -> Option<usize> {
    if options.ignore_case && options.charset == Charset::Utf8 {
        let same = |at: usize, c: char| {
            first_char(&text[at..]).filter(|&it| case::fold(it) == case::fold(c))
        };
        return str::from_utf8(pattern)
            .unwrap()
            .chars()
            .try_fold(start, |at, c| Some(at + same(at, c)?.len_utf8()));
    }
    let window = text.get(start..start + pattern.len())?;
    (window == pattern || (options.ignore_case && window.eq_ignore_ascii_case(pattern)))
        .then_some(start + pattern.len())
}

fn naive(patterns: &[Vec<u8>], text: &[u8], options: &MatchOptions) -> Vec<Match> {
    let mut all = Vec::new();
    for (pattern, id) in patterns
        .iter()
        .zip(0..)
        .filter(|(pattern, _)| !pattern.is_empty())
    {
        for start in 0..text.len() {
            let Some(end) = naive_end(pattern, text, start, options) else {
                continue;
            };
            if options.bounds(text, start, end)
                && !text[start..end].contains(&options.line_ends.terminator)
            {
                all.push(Match {
                    start,
                    end,
                    pattern: PatternId(id),
                });
            }
        }
    }
    all.sort();
    all
}

fn scan(matcher: &dyn Matcher, text: &[u8], block: usize, want: Want) -> (Vec<Match>, Counters) {
    let (mut scanner, mut found, mut at) = (matcher.scanner(), Vec::new(), 0);
    while at < text.len() {
        at = scanner
            .scan(text, at..text.len().min(at + block), want, &mut found)
            .unwrap();
    }
    (found, scanner.counters())
}

fn check(seed: u64) -> Counters {
    let rng = &mut StdRng::seed_from_u64(seed);
    let alphabet = ALPHABETS.choose(rng).unwrap();
    let patterns = list(rng, alphabet);
    let text = text(rng, alphabet, &patterns);
    let mut options = MatchOptions {
        ignore_case: rng.random_ratio(1, 3),
        boundary: *[
            Boundary::None,
            Boundary::None,
            Boundary::Word,
            Boundary::Line,
        ]
        .choose(rng)
        .unwrap(),
        charset: *[Charset::Bytes, Charset::Utf8].choose(rng).unwrap(),
        engine: if rng.random_ratio(1, 8) {
            Engine::Classic
        } else {
            Engine::Auto
        },
        expected_bytes: 1 << rng.random_range(0..40),
        field: *[
            Field::MERSENNE,
            Field::small(5).unwrap(),
            Field::small(251).unwrap(),
        ]
        .choose(rng)
        .unwrap(),
        isa: *Isa::supported().collect::<Vec<_>>().choose(rng).unwrap(),
        ..MatchOptions::new(seed)
    };
    options.line_ends.crlf = rng.random();
    options.line_ends.terminator = if rng.random_ratio(1, 10) { 0 } else { b'\n' };
    let matcher = super::build(
        &Arc::new(patterns.iter().collect::<Patterns>()),
        &options,
        &Workers::default(),
    );
    compare_with_naive(
        &*matcher,
        &patterns,
        &text,
        &options,
        *[1, 7, 100, 10_000].choose(rng).unwrap(),
    )
}

fn compare_with_naive(
    matcher: &dyn Matcher,
    patterns: &[Vec<u8>],
    text: &[u8],
    options: &MatchOptions,
    block: usize,
) -> Counters {
    let (expected, seed) = (naive(patterns, text, options), options.seed);
    let non_empty = |found: &[Match]| {
        found
            .iter()
            .filter(|it| it.end > it.start)
            .copied()
            .collect::<Vec<_>>()
    };

    let (all, counters) = scan(matcher, text, block, Want::All);
    assert!(all.is_sorted(), "seed {seed}");
    let (mut with_repeats, duplicates) = (non_empty(&all), matcher.duplicates());
    for found in non_empty(&all) {
        let twins = duplicates.iter().filter(|it| it.original == found.pattern);
        with_repeats.extend(twins.map(|it| Match {
            pattern: it.duplicate,
            ..found
        }));
    }
    with_repeats.sort();
    assert_eq!(with_repeats, expected, "seed {seed}");
    for (index, pattern) in patterns.iter().enumerate() {
        assert!(
            !patterns[..index].contains(pattern)
                || duplicates.iter().any(|it| it.duplicate.index() == index),
            "seed {seed}"
        );
    }

    let (mut leftmost, mut free_from) = (expected, 0);
    leftmost.sort_by_key(|it| (it.start, Reverse(it.end), it.pattern));
    leftmost.retain(|it| {
        (it.start >= free_from)
            .then(|| free_from = it.end)
            .is_some()
    });
    assert_eq!(
        non_empty(&scan(matcher, text, block, Want::Leftmost).0),
        leftmost,
        "seed {seed}"
    );

    let mut line_ends: Vec<usize> = all
        .iter()
        .map(|it| options.line_ends.end(text, it.end))
        .collect();
    line_ends.dedup();
    let lines = scan(matcher, text, block, Want::Lines).0;
    assert_eq!(
        lines.iter().map(|it| it.end).collect::<Vec<_>>(),
        line_ends,
        "seed {seed}"
    );
    assert!(
        lines
            .iter()
            .all(|it| options.line_ends.end(text, it.start) == it.end),
        "seed {seed}"
    );
    counters
}

#[test]
fn every_engine_equals_a_naive_search() {
    let mut total = Counters::default();
    (0..4000).for_each(|seed| total += check(seed));
    assert!(
        total.false_positives > 1000 && total.rolled > 1000 && total.skip_candidates > 1000,
        "{total:?}"
    );
}

/// Long enough for a class to change its pace, with look-ups pending when it does.
#[test]
fn no_line_is_lost_where_nearly_all_match() {
    for seed in 0..400 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let (count, letters) = (
            *[3, 40, 1000].choose(rng).unwrap(),
            *[2, 8, 32, 64].choose(rng).unwrap(),
        );
        let patterns: Vec<Vec<u8>> = (0..count)
            .map(|_| word(rng, ALPHABETS[5], letters))
            .collect();
        let (mut text, mut line_ends, padding) = (
            vec![b' '; seed as usize % 130],
            Vec::new(),
            rng.random_range(0..40),
        );
        while text.len() < 70_000 {
            text.push(b'\n');
            if rng.random_ratio(49, 50) {
                text.extend(patterns.choose(rng).unwrap());
                text.resize(text.len() + rng.random_range(0..=padding), b' ');
                line_ends.push(text.len());
            }
        }
        let options = MatchOptions {
            expected_bytes: 1 << rng.random_range(16..34),
            ..MatchOptions::new(seed)
        };
        let matcher = super::build(
            &Arc::new(patterns.iter().collect()),
            &options,
            &Workers::default(),
        );
        let lines = scan(&*matcher, &text, 1 << 16, Want::Lines).0;
        assert!(
            lines.iter().map(|line| line.end).eq(line_ends),
            "seed {seed}"
        );
    }
}

fn counters_for(patterns: &[&[u8]], text: &[u8], want: Want) -> (usize, Counters) {
    let matcher = super::build(
        &Arc::new(patterns.iter().collect()),
        &MatchOptions::new(1),
        &Workers::default(),
    );
    let (found, counters) = scan(&*matcher, text, 1 << 16, want);
    (found.len(), counters)
}

#[test]
fn fingerprints_take_over_on_four_letters() {
    let text = word(&mut StdRng::seed_from_u64(1), ALPHABETS[2], 1 << 20);
    let (found, counters) = counters_for(&[&text[900_000..900_031]], &text, Want::Leftmost);
    assert_eq!(found, 1);
    assert!(
        counters.fingerprint_bytes > 9 * counters.skip_bytes,
        "{counters:?}"
    );
}

#[test]
fn a_repetitive_text_is_skipped_by_a_stretch_that_it_lacks_and_rolled_over_if_there_is_none() {
    let mut pattern = b"ab".repeat(50);
    let text = [&b"ab".repeat(49)[..], b"a"].concat().repeat(5000);
    let (found, counters) =
        counters_for(&[&pattern], &[&text[..], &pattern].concat(), Want::Leftmost);
    assert!(found == 1 && counters.rolled > 400_000, "{counters:?}");
    pattern[70] = b'b';
    let (found, counters) =
        counters_for(&[&pattern], &[&text[..], &pattern].concat(), Want::Leftmost);
    assert!(
        found == 1 && counters.fingerprint_bytes == 0 && counters.skip_candidates < 1000,
        "{counters:?}"
    );
}

#[test]
fn lists_with_a_cue_equal_a_naive_search() {
    let (mut after, mut before, mut mixed) = (0, 0, 0);
    for seed in 0..120 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let substring = *[".", "://", "-id-a-"].choose(rng).unwrap();
        let [left, right] = [[0..1, 4..20], [2..12, 0..3], [0..9, 0..9], [3..300, 2..9]]
            .choose(rng)
            .unwrap()
            .clone();
        let patterns: Vec<Vec<u8>> = (0..*[70, 150].choose(rng).unwrap())
            .map(|index| {
                let [left, right] = [&left, &right].map(|letters| {
                    let letters = rng.random_range(letters.clone());
                    word(rng, ALPHABETS[5], letters)
                });
                let middle = if seed % 2 == 0 && index % 20 == 1 {
                    "without a substring at all"
                } else {
                    substring
                };
                [
                    &left[..],
                    middle.repeat(1 + usize::from(index % 30 == 0)).as_bytes(),
                    &right,
                ]
                .concat()
            })
            .collect();
        let mut text: Vec<u8> = (0..4)
            .flat_map(|_| text(rng, &["1", "a", substring], &patterns))
            .collect();
        text.extend(
            substring
                .repeat(if seed % 8 == 0 { 5000 } else { 0 })
                .bytes()
                .chain(patterns[0].clone()),
        );
        let options = MatchOptions {
            boundary: *[Boundary::None, Boundary::Word].choose(rng).unwrap(),
            field: *[Field::MERSENNE, Field::small(251).unwrap()]
                .choose(rng)
                .unwrap(),
            isa: *Isa::supported().collect::<Vec<_>>().choose(rng).unwrap(),
            ..MatchOptions::new(seed)
        };
        let matcher = super::build(
            &Arc::new(patterns.iter().collect()),
            &options,
            &Workers::default(),
        );
        compare_with_naive(
            &*matcher,
            &patterns,
            &text,
            &options,
            *[1, 50, 1 << 16].choose(rng).unwrap(),
        );
        let has = |words: &str| {
            matcher
                .describe()
                .iter()
                .filter(|class| class.contains(words))
                .count()
        };
        after += has("from the substring").min(1);
        before += has("up to the substring").min(1);
        mixed += usize::from((1..has("window")).contains(&has("the substring")));
    }
    assert!(
        after > 10 && before > 10 && mixed > 10,
        "{after} {before} {mixed}"
    );
}

#[test]
fn the_fingerprint_is_rolled_where_a_long_pattern_overlaps_itself() {
    let (text, pattern) = (vec![b'a'; 200_000], vec![b'a'; 20_000]);
    let (found, counters) = counters_for(&[&pattern], &text, Want::All);
    assert_eq!(found, 180_001);
    assert!(counters.rolled > 170_000, "{counters:?}");
}

#[test]
fn patterns_that_share_an_anchor_are_not_walked() {
    // Only the two ends differ, and they are too far apart for one anchor to cover both.
    let patterns: Vec<String> = (0..10_000)
        .map(|n| format!("{:02}{}{:02}", n / 100, "-".repeat(80), n % 100))
        .collect();
    let patterns: Vec<&[u8]> = patterns.iter().map(String::as_bytes).collect();
    let (found, counters) = counters_for(&patterns, &patterns.join(&b'\n'), Want::All);
    assert_eq!(found, 10_000);
    assert!(counters.candidates <= 20_000, "{counters:?}");
}

#[test]
fn nested_patterns_cost_neither_a_try_for_each_length_nor_one_inside_a_chosen_match() {
    let runs: Vec<Vec<u8>> = (100..600).map(|len| vec![b'a'; len]).collect();
    let runs: Vec<&[u8]> = runs.iter().map(Vec::as_slice).collect();
    let too_short = [&[b'a'; 99][..], b"b"].concat().repeat(1000);
    let (found, counters) = counters_for(&runs, &too_short, Want::Lines);
    assert!(found == 0 && counters.candidates <= 200_000, "{counters:?}");
    let (found, counters) = counters_for(&runs, &vec![b'a'; 599 * 2000], Want::Leftmost);
    assert!(
        found == 2000 && counters.candidates < 200_000,
        "{counters:?}"
    );
}

#[test]
fn every_layout_that_the_planner_could_choose_equals_a_naive_search() {
    let mut tried = 0;
    for seed in 0..60 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let (alphabet, shortest) = (
            ALPHABETS.choose(rng).unwrap(),
            *[3, 9, 17, 31, 64].choose(rng).unwrap(),
        );
        let sizes: Vec<usize> = (0..40)
            .map(|_| shortest + rng.random_range(0..30))
            .collect();
        let mut patterns: Vec<Vec<u8>> = sizes
            .into_iter()
            .map(|size| word(rng, alphabet, size))
            .collect();
        patterns.sort();
        patterns.dedup();
        let text: Vec<u8> = (0..6)
            .flat_map(|_| text(rng, alphabet, &patterns))
            .collect();
        let options = MatchOptions {
            isa: *Isa::supported().collect::<Vec<_>>().choose(rng).unwrap(),
            field: *[Field::MERSENNE, Field::small(251).unwrap()]
                .choose(rng)
                .unwrap(),
            ..MatchOptions::new(seed)
        };
        let expected = naive(&patterns, &text, &options);
        for set in super::set::Set::in_every_layout(&Arc::new(patterns.iter().collect()), &options)
        {
            let block = *[33, 1 << 20].choose(rng).unwrap();
            assert!(
                scan(&set, &text, block, Want::All).0 == expected,
                "seed {seed}: {:?}",
                set.describe()
            );
            tried += usize::from(set.describe()[0].contains("syncmers") && !expected.is_empty());
        }
    }
    assert!(tried > 100);
}
