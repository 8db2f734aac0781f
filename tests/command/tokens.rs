//! Lists under `-w` and `-x`, which are searched a token at a time.

use crate::support::{Run, rollgrep};

/// Patterns with separators inside, at their ends and alone, among enough others to make a list.
fn with_list(patterns: &[&str]) -> Run {
    let filler = (0..100).map(|number| format!("filler{number}\n"));
    let list: String = patterns
        .iter()
        .map(|it| format!("{it}\n"))
        .chain(filler)
        .collect();
    rollgrep(["-F", "-f", "list"]).file("list", list)
}

const PATTERNS: [&str; 10] = [
    "a",
    "cat",
    "cat's",
    "cat's toy",
    "b.example",
    "@user",
    "c++",
    "->",
    "кот",
    "cat",
];

const TEXT: &str = "cat's toy, cat's toys, cats, a_cat, Cat
a.b.example.org ab.example b.examples
@user x@user @users (@user)
c++ c++11 c++, a->b a -> b -->
кот коты скот «кот» catя яcat —cat—
cat
cat's toy
filler7 filler77 filler777";

#[test]
fn whole_words_and_lines_agree_with_grep() {
    let bytes = with_list(&PATTERNS).stdin(TEXT);
    for run in [bytes.clone(), bytes.utf8()] {
        for flags in ["-wob", "-wn", "-wvc", "-win", "-xn", "-xzc"] {
            let run = run.clone().args([flags]);
            run.agrees_with_grep();
            run.chunk_bytes(5)
                .prime(5)
                .isa("portable")
                .agrees_with_grep();
        }
    }
}

#[test]
fn overlapping_and_repeated_patterns_are_all_counted() {
    rollgrep(["-Fw", "--count-patterns", "-f", "list"])
        .file("list", "a b\nb\nb c\na b\n")
        .stdin("a b c\nab c\nb\n")
        .prints("1\ta b\n2\tb\n1\tb c\n");
}

#[test]
fn the_engine_is_chosen_by_the_shape_of_the_list() {
    let engine_of = |run: Run| run.args(["-w", "--stats"]).stdin("text\n").output().stderr;
    assert!(engine_of(with_list(&["cat"])).contains("whole words"));
    assert!(
        !engine_of(rollgrep(["-F", "-e", "elephant", "-e", "giraffe"])).contains("whole words")
    );
}
