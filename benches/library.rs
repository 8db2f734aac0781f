//! The library's searches of a slice beside `aho-corasick`: `cargo bench --bench library`.
//!
//! Both count the leftmost-longest matches of random words in text of the same letters, as one long
//! haystack and in pieces of 100 bytes. They run in turns, and their counts must agree.

use std::time::{Duration, Instant};

use aho_corasick::{AhoCorasick, MatchKind};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rollgrep::PatternSet;

const TEXT_BYTES: usize = 8 << 20;
const ROUNDS: usize = 3;

fn word(rng: &mut StdRng, lengths: std::ops::RangeInclusive<usize>) -> Vec<u8> {
    let len: usize = rng.random_range(lengths);
    (0..len).map(|_| rng.random_range(b'a'..=b'z')).collect()
}

/// Words with blanks between them, of which one in a hundred is a pattern.
fn text(rng: &mut StdRng, patterns: &[Vec<u8>]) -> Vec<u8> {
    let mut text: Vec<u8> = Vec::new();
    while text.len() < TEXT_BYTES {
        match patterns.choose(rng).filter(|_| rng.random_ratio(1, 100)) {
            Some(pattern) => text.extend(pattern),
            None => text.extend(word(rng, 2..=10)),
        }
        text.push(b' ');
    }
    text
}

fn timed<T>(action: impl FnOnce() -> T) -> (Duration, T) {
    let start = Instant::now();
    let result = action();
    (start.elapsed(), result)
}

/// A way to count the matches in a haystack.
type Counter<'a> = &'a dyn Fn(&[u8]) -> usize;

/// The least time that each of two ways takes to count over all `haystacks`.
fn race(haystacks: &[&[u8]], ways: [Counter<'_>; 2]) -> [Duration; 2] {
    let mut least = [Duration::MAX; 2];
    for _ in 0..ROUNDS {
        let count =
            |way: &dyn Fn(&[u8]) -> usize| haystacks.iter().copied().map(way).sum::<usize>();
        let [ours, theirs] = ways.map(|way| timed(|| count(way)));
        assert_eq!(ours.1, theirs.1, "the counts differ");
        least = [least[0].min(ours.0), least[1].min(theirs.0)];
    }
    least
}

fn print_row(patterns: usize, job: &str, times: [Duration; 2]) {
    let [ours, theirs] = times.map(|time| time.as_secs_f64() * 1e3);
    let ratio = theirs / ours;
    println!("{patterns:>9}  {job:<22} {ours:>9.2} {theirs:>13.2} {ratio:>6.1}");
}

fn main() {
    println!(" patterns  milliseconds            rollgrep  aho-corasick  ratio");
    for count in [100, 10_000, 1_000_000] {
        let rng = &mut StdRng::seed_from_u64(1);
        let patterns: Vec<Vec<u8>> = (0..count).map(|_| word(rng, 8..=20)).collect();
        let text = text(rng, &patterns);
        let (our_build, set) = timed(|| PatternSet::builder().threads(1).build(&patterns).unwrap());
        let (their_build, automaton) = timed(|| {
            let mut builder = AhoCorasick::builder();
            builder
                .match_kind(MatchKind::LeftmostLongest)
                .build(&patterns)
                .unwrap()
        });
        print_row(count, "build", [our_build, their_build]);

        let short: Vec<&[u8]> = text.chunks(100).collect();
        let ours = |haystack: &[u8]| set.find_iter(haystack).map(Result::unwrap).count();
        let theirs = |haystack: &[u8]| automaton.find_iter(haystack).count();
        print_row(count, "find_iter, 8 MiB", race(&[&text], [&ours, &theirs]));
        print_row(
            count,
            "find_iter, 100 bytes",
            race(&short, [&ours, &theirs]),
        );
        let ours = |haystack: &[u8]| usize::from(set.is_match(haystack).unwrap());
        let theirs = |haystack: &[u8]| usize::from(automaton.is_match(haystack));
        print_row(count, "is_match, 100 bytes", race(&short, [&ours, &theirs]));
    }
}
