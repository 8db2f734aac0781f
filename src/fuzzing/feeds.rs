//! Feeds of indicators, and the search for them.

use std::sync::Arc;

use super::Dice;
use crate::hash::Field;
use crate::matcher::{self, MatchOptions};
use crate::pattern::Patterns;
use crate::pattern::feed::{self, Indicator, Listed};
use crate::pattern::table::Fault;
use crate::simd::Isa;
use crate::workers::Workers;

fn canonical_texts(feed: &[u8]) -> Patterns {
    let mut patterns = Patterns::default();
    let add = |listed: Listed| {
        patterns.push(listed.text);
        Ok::<_, Fault>(())
    };
    // What was read before a fault is still to be right.
    let _ = feed::read(feed, &feed::Options::default(), &Workers::default(), add);
    patterns
}

/// Any bytes are a feed. What it gives is canonical, and is found where it is written out.
pub fn feed(case: &[u8]) {
    let mut dice = Dice(case);
    let isas: Vec<Isa> = Isa::supported().collect();
    let options = MatchOptions {
        isa: dice.pick(&isas),
        field: dice.pick(&[Field::MERSENNE, Field::small(5).expect("five is prime")]),
        ..MatchOptions::new(1)
    };
    let text = dice.0;
    let patterns = Arc::new(canonical_texts(text));
    for (_, canonical) in patterns.iter() {
        let mut again = Vec::new();
        Indicator::parse(canonical)
            .expect("it is an indicator")
            .write(&mut again);
        assert_eq!(again, canonical);
    }

    let all = 0..patterns.len() as u32;
    let built = matcher::indicator::build(&patterns, all, &options, &Workers::default());
    let matcher = built.expect("indicators always compile").matcher;
    let mut scanner = matcher.scanner();
    let mut find_all = |text: &[u8]| {
        let mut found = Vec::new();
        if !text.is_empty() {
            scanner
                .find_all(text, 0..text.len(), &mut found)
                .expect("this cannot fail");
        }
        found
    };
    assert!(find_all(text).is_sorted_by(|a, b| a < b));
    for (_, canonical) in patterns.iter() {
        let instance = match Indicator::parse(canonical) {
            Some(Indicator::Addresses(range)) => range.last.to_string().into_bytes(),
            _ => canonical.to_vec(),
        };
        let is_found = find_all(&instance)
            .iter()
            .any(|it| patterns.get(it.pattern) == canonical);
        assert!(is_found, "{}", canonical.escape_ascii());
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn whatever_a_feed_gives_is_canonical_and_can_be_found() {
        let vocabulary = b"a~evil~.example~.example~192.0.2.4~0~25~.~:~::~2001:db8~ffff~/~-~_~@~\
            %2F~%~\\n~\\~[~]~[.]~hxxp://~?~\n~\n~\n~ ~ ~,~\"~{~#~'~||~;~=~|~\x1B[~m~#011~\
            \xC3\xBC~\xFF~0123456789abcdef";
        let words: Vec<&[u8]> = vocabulary.split(|&byte| byte == b'~').collect();
        for seed in 0..300 {
            let mut rng = StdRng::seed_from_u64(seed);
            let mut case: Vec<u8> = vec![rng.random(), rng.random()];
            for _ in 0..rng.random_range(0..120) {
                case.extend(*words.choose(&mut rng).unwrap());
            }
            super::feed(&case);
        }
    }
}
