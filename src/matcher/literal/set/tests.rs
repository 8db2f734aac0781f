//! Every plan against a naive search, and the planner's answers to lists and texts that are hard.

use std::collections::BTreeMap;
use std::mem::discriminant;
use std::ops::Range;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::bands::{Band, Rooms};
use super::cost::Price;
use super::layout::{TEDDY_TESTS, TeddyPlan};
use super::plan::{Choice, LEAST_ROOMS};
use super::substring::{CommonSubstring, Side};
use super::*;
use crate::matcher::literal::testing::{self, ALPHABETS, compare, naive, word};
use crate::matcher::literal::{degenerate, folding};
use crate::matcher::{Counters, Match, ScanError};

/// Any of the layouts that the planner prices for these sizes, in a list of any length.
fn random_class(sizes: Band, substring: Option<CommonSubstring>, rng: &mut StdRng) -> ClassPlan {
    let layouts = layout::layouts(
        Band {
            count: 1 << 20,
            ..sizes
        },
        substring,
        true,
    );
    let kind = discriminant(&layouts.choose(rng).unwrap().picking);
    let syncmers = layouts.iter().find(|it| it.spacing().is_some());
    let kind = syncmers
        .filter(|_| rng.random_ratio(1, 4))
        .map_or(kind, |it| discriminant(&it.picking));
    let layouts: Vec<_> = layouts
        .iter()
        .filter(|it| discriminant(&it.picking) == kind)
        .collect();
    let mut class = ClassPlan {
        count: sizes.count,
        // One that passes nearly everything, one that is cached, and one that is prefetched.
        filter_bytes: *[16, 4096, 4096, 512 << 10].choose(rng).unwrap(),
        ..**layouts.choose(rng).unwrap()
    };
    for low_only in [false, true] {
        if class.allows_teddy(sizes.count) && rng.random_ratio(1, 3) {
            class.teddies[usize::from(!low_only)] = Some(TeddyPlan {
                tests: class.anchor_len.min(*TEDDY_TESTS.choose(rng).unwrap()),
                low_only,
                break_even: *[0, 1000, 100_000].choose(rng).unwrap(),
            });
        }
    }
    class
}

/// Cuts `bands` into classes at random places.
fn random_classes(
    bands: &[Band],
    substring: Option<CommonSubstring>,
    rng: &mut StdRng,
) -> Vec<Choice> {
    let (mut classes, mut rest) = (Vec::new(), bands);
    while !rest.is_empty() {
        let taken = rest.split_off(..rng.random_range(1..=rest.len())).unwrap();
        let sizes = Band::of_all(taken.iter().copied());
        let may_be_short = classes.is_empty() && substring.is_none();
        let short = layout::short(sizes).filter(|_| may_be_short && rng.random());
        let class = short.unwrap_or_else(|| random_class(sizes, substring, rng));
        classes.push(Choice {
            class,
            price: Price::default(),
            kept: None,
        });
    }
    classes
}

fn random_plan(patterns: &Patterns, rng: &mut StdRng) -> Plan {
    let workers = &Workers::default();
    let bands = bands::by_length(patterns, workers);
    let longest = bands.last().map_or(0, |band| band.longest);
    let arena = patterns.arena();
    if rng.random() || arena.is_empty() {
        let classes = random_classes(&bands, None, rng);
        return Plan {
            classes,
            longest,
            ..Plan::default()
        };
    }
    let start = rng.random_range(0..arena.len());
    let bytes = match arena.contains(&b':') && rng.random() {
        true => b"://",
        false => &arena[start..arena.len().min(start + rng.random_range(1..=4))],
    };
    let side = *[Side::AfterFirst, Side::BeforeLast].choose(rng).unwrap();
    let substring = CommonSubstring::new(bytes, side);
    let rooms = Arc::new(Rooms::new(patterns, 1, substring, workers));
    let least_room = *LEAST_ROOMS.choose(rng).unwrap();
    let mut classes = random_classes(&rooms.without_room(least_room), None, rng);
    classes.extend(random_classes(
        &rooms.with_room(least_room),
        Some(substring),
        rng,
    ));
    let split = Some(Split { rooms, least_room });
    Plan {
        classes,
        split,
        longest,
        ..Plan::default()
    }
}

/// The list engine, changing to a random plan before one scan in so many.
struct Restless {
    set: Set,
    rarity: u32,
}

struct RestlessScanner<'a> {
    restless: &'a Restless,
    scanner: Box<dyn Scanner + 'a>,
    rng: StdRng,
}

impl Matcher for Restless {
    fn scanner(&self) -> Box<dyn Scanner + '_> {
        let rng = StdRng::seed_from_u64(self.set.tables().generation + self.set.options.seed);
        Box::new(RestlessScanner {
            restless: self,
            scanner: self.set.scanner(),
            rng,
        })
    }

    fn reach(&self) -> Option<usize> {
        self.set.reach()
    }

    fn duplicates(&self) -> Vec<Duplicate> {
        self.set.duplicates()
    }

    fn describe(&self) -> Vec<String> {
        self.set.describe()
    }
}

impl RestlessScanner<'_> {
    fn maybe_changed(&mut self, text: &[u8]) -> &mut dyn Scanner {
        let Restless { set, rarity } = self.restless;
        if self.rng.random_ratio(1, *rarity) {
            let plan = random_plan(&set.patterns, &mut self.rng);
            set.change_plan(&plan, text, NonZeroUsize::MIN);
        }
        &mut *self.scanner
    }
}

type Scanned = Result<usize, ScanError>;

impl Scanner for RestlessScanner<'_> {
    fn find_lines(&mut self, text: &[u8], starts: Range<usize>, out: &mut Vec<usize>) -> Scanned {
        self.maybe_changed(text).find_lines(text, starts, out)
    }

    fn find_leftmost(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Scanned {
        self.maybe_changed(text).find_leftmost(text, starts, out)
    }

    fn find_all(&mut self, text: &[u8], starts: Range<usize>, out: &mut Vec<Match>) -> Scanned {
        self.maybe_changed(text).find_all(text, starts, out)
    }

    fn counters(&self) -> Counters {
        self.scanner.counters()
    }
}

/// Families of long patterns, all of one length, that differ only at their ends. They share
/// anchors, so each class finds them by a rolled fingerprint of its own.
fn long_families(rng: &mut StdRng, alphabet: &[&str]) -> Vec<Vec<u8>> {
    let mut patterns = Vec::new();
    for start in ["://", "", "ab://"] {
        let stem = [start.as_bytes(), &word(rng, alphabet, 290 - start.len())].concat();
        patterns.extend((0..4).map(|_| [&stem[..], &word(rng, alphabet, 7)].concat()));
    }
    patterns
}

#[test]
fn every_plan_equals_a_naive_search() {
    let mut seen: BTreeMap<&str, usize> = BTreeMap::new();
    let kinds = [
        ", stride",
        "in runs",
        "syncmers",
        "from the",
        "up to the",
        "by prefix",
        "bytes, then",
        "nibbles, then",
        "sample of the text",
    ];
    for seed in 0..250 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let alphabet = ALPHABETS.choose(rng).unwrap();
        let mut patterns = testing::list(rng, alphabet);
        match rng.random_range(0..3) {
            0 => patterns.extend(long_families(rng, alphabet)),
            1 => patterns.extend(testing::list(rng, &[alphabet, &["://"][..]].concat())),
            _ => {}
        }
        let texts = (0..3).flat_map(|_| testing::text(rng, alphabet, &patterns));
        let text: Vec<u8> = texts.collect();
        let options = testing::options(rng, seed);
        let expected = naive(&patterns, &text, &options);
        let (list, workers) = (Arc::new(patterns.iter().collect()), &Workers::default());
        for _ in 0..4 {
            let block: usize = *[3, 50, 1000, 1 << 16, 1 << 16].choose(rng).unwrap();
            let rarity = 4 + (4 * text.len() / block) as u32;
            let matcher = degenerate::build(&list, &options, workers, |list| {
                folding::build(list, &options, workers, |list| {
                    let plan = random_plan(&list, rng);
                    let set = Set::from_plan(list, &plan, &options, workers);
                    Box::new(Restless { set, rarity })
                })
            });
            compare(&*matcher, &patterns, &text, &expected, block, seed);
            let description = matcher.describe().concat();
            for kind in kinds {
                let counts = description.contains(kind) && !expected.all.is_empty();
                *seen.entry(kind).or_default() += usize::from(counts);
            }
        }
    }
    assert!(seen.values().all(|&count| count >= 20), "{seen:?}");
}

const LETTERS: [&str; 16] = [
    "a", "b", "c", "d", "e", "f", "g", "h", "i", "j", "k", "l", "m", "n", "o", "p",
];

fn words(rng: &mut StdRng, count: usize, letters: Range<usize>) -> Vec<Vec<u8>> {
    let one = |_| {
        let letters = rng.random_range(letters.clone());
        word(rng, &LETTERS, letters)
    };
    (0..count).map(one).collect()
}

fn set_of(patterns: &[Vec<u8>]) -> Set {
    let patterns = Arc::new(patterns.iter().collect());
    Set::new(patterns, &MatchOptions::new(1), &Workers::default())
}

#[test]
fn a_few_odd_patterns_do_not_shorten_the_anchors_of_the_others() {
    let rng = &mut StdRng::seed_from_u64(1);
    let name = |word: Vec<u8>| [&word[..], b".example"].concat();
    let mut patterns: Vec<Vec<u8>> = words(rng, 100_000, 10..20).into_iter().map(name).collect();
    patterns.extend(["#", "ab.c", "xy.example"].map(Vec::from));
    let plan = Plan::for_list(
        &patterns.iter().collect(),
        &MatchOptions::new(1),
        &Workers::default(),
    );
    for Choice { class, .. } in plan.classes {
        assert!(class.count <= 3 || class.anchor_len >= 8, "{class:?}");
    }
}

#[test]
fn a_dictionary_costs_few_fingerprints_for_each_match() {
    let rng = &mut StdRng::seed_from_u64(2);
    let patterns = words(rng, 3000, 1..12);
    let text: Vec<Vec<u8>> = (0..1000)
        .map(|_| patterns.choose(rng).unwrap().clone())
        .collect();
    let (set, text) = (set_of(&patterns), text.join(&b' '));
    let (found, counters) = testing::leftmost(&set, &text, 1 << 16);
    assert_eq!(found, naive(&patterns, &text, &set.options).leftmost);
    assert!(
        counters.fingerprints < 2 * found.len() as u64,
        "{counters:?}"
    );
}

/// Patterns, and a text that is full of their starts and has one of them on every hundredth line.
fn list_and_misleading_text() -> (Vec<Vec<u8>>, Vec<u8>, Vec<usize>) {
    let rng = &mut StdRng::seed_from_u64(3);
    let patterns = words(rng, 1000, 80..90);
    let (mut text, mut line_ends) = (Vec::new(), Vec::new());
    for line in 0..250_000 {
        let pattern = patterns[..20].choose(rng).unwrap();
        text.extend(if line % 100 == 0 {
            pattern
        } else {
            &pattern[..60]
        });
        line_ends.extend((line % 100 == 0).then_some(text.len()));
        text.push(b'\n');
    }
    (patterns, text, line_ends)
}

#[test]
fn anchors_move_off_what_the_text_is_full_of() {
    let (patterns, text, line_ends) = list_and_misleading_text();
    let set = set_of(&patterns);
    let start = &text[..100_000];
    let before = testing::lines(&set, start, 1 << 16).1;
    assert_eq!(set.tables().generation, 0);
    assert_eq!(testing::lines(&set, &text, 1 << 16).0, line_ends);
    let after = testing::lines(&set, start, 1 << 16).1;
    assert!(
        10 * after.candidates < before.candidates,
        "{before:?} {after:?} {:?}",
        set.describe()
    );
}

#[test]
fn threads_find_the_same_while_the_plan_changes_under_them() {
    let (patterns, text, line_ends) = list_and_misleading_text();
    let set = set_of(&patterns);
    std::thread::scope(|scope| {
        for block in [300, 5000, 1 << 16] {
            let (set, text, line_ends) = (&set, &text, &line_ends);
            scope.spawn(move || assert_eq!(&testing::lines(set, text, block).0, line_ends));
        }
    });
    assert!(set.tables().generation > 0);
}
