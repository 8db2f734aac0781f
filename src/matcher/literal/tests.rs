//! Whichever engine is chosen against a naive search, and the work that hostile texts cause.

use std::sync::Arc;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::testing::{self, ALPHABETS, all, compare, leftmost, lines, naive, word};
use crate::matcher::{Counters, Engine, MatchOptions, Matcher};
use crate::workers::Workers;

#[test]
fn every_engine_equals_a_naive_search() {
    let mut total = Counters::default();
    for seed in 0..1500 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let alphabet = ALPHABETS.choose(rng).unwrap();
        let patterns = testing::list(rng, alphabet);
        let text = testing::text(rng, alphabet, &patterns);
        let mut options = testing::options(rng, seed);
        if rng.random_ratio(1, 8) {
            options.engine = Engine::Classic;
        }
        let list = Arc::new(patterns.iter().collect());
        let matcher = super::build(&list, &options, &Workers::default());
        let expected = naive(&patterns, &text, &options);
        let block = *[1, 7, 100, 10_000].choose(rng).unwrap();
        total += compare(&*matcher, &patterns, &text, &expected, block, seed);
    }
    assert!(
        total.false_positives > 1000 && total.rolled > 1000,
        "{total:?}"
    );
    assert!(total.skip_candidates > 1000, "{total:?}");
}

type Find<T> = fn(&dyn Matcher, &[u8], usize) -> (Vec<T>, Counters);

/// How many results there are, and what it took to find them.
fn counters_for<T>(patterns: &[&[u8]], text: &[u8], find: Find<T>) -> (usize, Counters) {
    let list = Arc::new(patterns.iter().collect());
    let matcher = super::build(&list, &MatchOptions::new(1), &Workers::default());
    let (found, counters) = find(&*matcher, text, 1 << 16);
    (found.len(), counters)
}

/// Long enough for a class to stop batching, with look-ups pending when it does.
#[test]
fn no_line_is_lost_where_nearly_all_match() {
    for seed in 0..150 {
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
        let found = lines(&*matcher, &text, 1 << 16).0;
        assert!(found == line_ends, "seed {seed}");
    }
}

#[test]
fn fingerprints_take_over_on_four_letters() {
    let text = word(&mut StdRng::seed_from_u64(1), ALPHABETS[2], 1 << 20);
    let (found, counters) = counters_for(&[&text[900_000..900_031]], &text, leftmost);
    assert_eq!(found, 1);
    assert!(
        counters.fingerprint_bytes > 9 * counters.skip_bytes,
        "{counters:?}"
    );
}

#[test]
fn a_repetitive_text_is_probed_for_a_stretch_that_it_lacks_or_else_rolled_over() {
    let mut pattern = b"ab".repeat(50);
    let text = [&b"ab".repeat(49)[..], b"a"].concat().repeat(5000);
    let (found, counters) = counters_for(&[&pattern], &[&text[..], &pattern].concat(), leftmost);
    assert!(found == 1 && counters.rolled > 400_000, "{counters:?}");
    pattern[70] = b'b';
    let (found, counters) = counters_for(&[&pattern], &[&text[..], &pattern].concat(), leftmost);
    assert!(
        found == 1 && counters.fingerprint_bytes == 0 && counters.skip_candidates < 1000,
        "{counters:?}"
    );
}

#[test]
fn the_fingerprint_is_rolled_where_a_long_pattern_overlaps_itself() {
    let (text, pattern) = (vec![b'a'; 200_000], vec![b'a'; 20_000]);
    let (found, counters) = counters_for(&[&pattern], &text, all);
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
    let (found, counters) = counters_for(&patterns, &patterns.join(&b'\n'), all);
    assert_eq!(found, 10_000);
    assert!(counters.candidates <= 20_000, "{counters:?}");
}

#[test]
fn nested_patterns_cost_no_try_for_each_length_and_none_inside_a_chosen_match() {
    let runs: Vec<Vec<u8>> = (100..600).map(|len| vec![b'a'; len]).collect();
    let runs: Vec<&[u8]> = runs.iter().map(Vec::as_slice).collect();
    let too_short = [&[b'a'; 99][..], b"b"].concat().repeat(1000);
    let (found, counters) = counters_for(&runs, &too_short, lines);
    assert!(found == 0 && counters.candidates <= 200_000, "{counters:?}");
    let (found, counters) = counters_for(&runs, &vec![b'a'; 599 * 2000], leftmost);
    assert!(
        found == 2000 && counters.candidates < 200_000,
        "{counters:?}"
    );
}
