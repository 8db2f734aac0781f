//! Perl expressions, alone and in lists.
#![cfg(feature = "pcre2")]

use crate::expressions::check;
use crate::support::rollgrep;

#[test]
fn perl_expressions_keep_perls_order() {
    check(
        "C.UTF-8",
        &[
            ("-P", "a|ab", "ab", "a"),
            ("-P", r"id=\K\d+?", "id=12 id=3", "1|3"),
            ("-P", "(?<=a).", "aéab", "é|b"),
            ("-P", "^a", "aa", "a"),
            ("-Pw", "a|ab", "ab", "ab"),
            ("-Px", "a|ab", "ab", "ab"),
            ("-Pi", "ok", "O\u{212A}", "O\u{212A}"),
        ],
    );
    rollgrep(["-Pc", "b$"])
        .utf8()
        .stdin(b"a\xFFb\n")
        .prints("1\n");
    rollgrep(["-P", "("]).fails_with("missing closing parenthesis");
    rollgrep(["-P", "a\nb"]).fails_with("only supports a single pattern");
}

#[test]
fn an_interval_in_one_branch_does_not_hide_the_next() {
    check(
        "C.UTF-8",
        &[
            ("-P", r"bcc\S{3}|cb", "zz cb zz", "cb"),
            (
                "-P",
                r"(*UCP)(*LIMIT_MATCH=1000)bcc\w{3}|cb",
                "zz cb zz",
                "cb",
            ),
            ("-P", r"bcc\w{3}|cb", "zz cb zz", "cb"),
            ("-P", "1ba[ab]{0,2}1|c", "zz c zz", "c"),
            ("-P", "(a1a?(A|b? |[A-Z]{0,3}_))+|1", "BA.1", "1"),
            ("-E", r"1ba[ab]{0,2}1|(c)\1", "zz cc zz", "cc"),
        ],
    );
    rollgrep(["-P", "*a{2}"]).fails_with("quantifier does not follow");
}

#[test]
fn the_jit_stack_grows_with_the_line() {
    rollgrep(["-Pc", "^(a|b)*$"])
        .stdin("ab".repeat(200_000))
        .prints("1\n");
}

#[test]
fn too_much_backtracking_is_an_error() {
    rollgrep(["-P", "((a+)*)+$"])
        .stdin("a".repeat(50) + "b\n")
        .fails_with("backtracking limit");
}

/// The values are GNU grep 3.12's. Before 3.9, its classes held only ASCII.
#[test]
fn classes_and_words_are_unicodes_but_digits_are_ascii() {
    check(
        "C.UTF-8",
        &[
            ("-P", r"\w+", "Perú", "Perú"),
            ("-Pw", "Per", "Perú", ""),
            ("-Pw", "ú", "Perú ú", "ú"),
            ("-P", r"\bко.\b", "скот коты кот", "кот"),
            ("-P", r"\W", "é—я", "—"),
            ("-P", r"a\sb", "a\u{A0}b", "a\u{A0}b"),
            ("-P", r"[[:upper:]][[:alpha:]]+", "élan Élan", "Élan"),
            ("-P", r"\d+", "٣4", "4"),
            ("-P", r"\D", "٣4", "٣"),
            ("-P", r"[[:digit:]]+", "٣4", "٣4"),
        ],
    );
    check(
        "C",
        &[("-P", r"\w+", "Perú", "Per"), ("-Pw", "Per", "Perú", "Per")],
    );
}

#[test]
fn every_occurrence_of_a_fixed_string_is_found_in_every_syntax() {
    for syntax in ["-F", "-G", "-E", "-P"] {
        let overlapping = |args: &[&str]| rollgrep([syntax, "--overlapping"]).args(args).utf8();
        overlapping(&["--count-matches", "aa"])
            .stdin("aaaa aa\n")
            .prints("4\n");
        overlapping(&["-obi", "éé"])
            .stdin("éÉé\n")
            .prints("0:éÉ\n2:Éé\n");
        overlapping(&["-obw", "a a"])
            .stdin("a a a aa\n")
            .prints("0:a a\n2:a a\n");
    }
}
