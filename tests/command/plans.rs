//! Lists that lead the planner to its rarer plans, through the binary.

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::support::rollgrep;

const LETTERS: &[u8] = b"abcdefghijklmnopqrstuvwxyz";

fn word(rng: &mut StdRng, alphabet: &[u8], len: usize) -> String {
    (0..len)
        .map(|_| char::from(*alphabet.choose(rng).unwrap()))
        .collect()
}

fn lines(rows: &[String]) -> String {
    rows.iter().map(|row| format!("{row}\n")).collect()
}

#[test]
fn long_patterns_of_one_length_are_found_in_two_classes() {
    let rng = &mut StdRng::seed_from_u64(1);
    let mut list: Vec<String> = (0..5000)
        .map(|n| format!("://{}", word(rng, LETTERS, 3 + n % 7)))
        .collect();
    list.extend((0..600).map(|_| word(rng, b"0123456789abcdef", 64)));
    let mut text = Vec::new();
    for stem in [
        format!("://{}", word(rng, LETTERS, 290)),
        word(rng, LETTERS, 293),
    ] {
        list.extend((0..3).map(|_| format!("{stem}{}", word(rng, LETTERS, 7))));
        text.extend(list.last().cloned());
    }
    let run = rollgrep(["-F", "-f", "list"])
        .file("list", lines(&list))
        .stdin(lines(&text));
    run.clone().args(["-c"]).prints("2\n");
    run.args(["-o"]).prints(lines(&text));
}

#[test]
fn a_dictionary_gives_what_grep_gives() {
    let rng = &mut StdRng::seed_from_u64(2);
    let list: Vec<String> = (0..4000)
        .map(|n| word(rng, b"abcdeF", 1 + n % 20))
        .collect();
    let line = |_| {
        let len = rng.random_range(0..60);
        word(rng, b"abcdefFx ", len) + list.choose(rng).unwrap()
    };
    let text: Vec<String> = (0..300).map(line).collect();
    let run = rollgrep(["-F", "-f", "list"])
        .file("list", lines(&list))
        .stdin(lines(&text));
    for flags in ["-ob", "-oi", "-c"] {
        run.clone().args([flags]).agrees_with_grep();
        run.clone()
            .args([flags])
            .chunk_bytes(7)
            .prime(251)
            .agrees_with_grep();
    }
}

#[test]
fn the_plan_changes_in_a_text_that_is_full_of_anchors_and_the_output_does_not() {
    let rng = &mut StdRng::seed_from_u64(3);
    let list: Vec<String> = (0..1000).map(|_| word(rng, LETTERS, 80)).collect();
    let line = |n: usize| list[n % 21][..if n.is_multiple_of(100) { 80 } else { 60 }].to_owned();
    let text: Vec<String> = (0..250_000).map(line).collect();
    let expected: Vec<String> = text.iter().step_by(100).cloned().collect();
    for threads in ["-j1", "-j3"] {
        let run = rollgrep(["-F", "--stats", threads, "-f", "list"]).file("list", lines(&list));
        let outcome = run.stdin(lines(&text)).output();
        assert!(outcome.stdout == lines(&expected).as_bytes());
        assert!(
            outcome.stderr.contains("from a sample of the text"),
            "{}",
            outcome.stderr
        );
    }
}
