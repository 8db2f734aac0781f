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
fn a_regular_expression_never_backtracks_to_select_a_line() {
    let text = format!("{0}!\n{0}c\n{1}!\n", "a".repeat(60), "я".repeat(60));
    for pattern in ["(a+)+c", r"^(\w+\s?)+$", r"(?i)(A|a)+X|\Ba{59}c\b"] {
        let run = rollgrep(["-P", pattern]).utf8().stdin(text.clone());
        run.clone().args(["-c"]).prints("1\n");
        run.clone().args(["-vc"]).prints("2\n");
        run.args(["--count-patterns"])
            .prints(format!("1\t{pattern}\n"));
    }
}

#[test]
fn a_match_is_sought_only_from_where_one_starts() {
    rollgrep(["-Po", "(a+)+b|c"])
        .stdin("a".repeat(60) + "c\n")
        .prints("c\n");
}

#[test]
fn too_much_backtracking_is_an_error_that_names_the_pattern() {
    let run = rollgrep(["-P", "-f", "list"])
        .file("list", "first\n^((a+)*)+\\1(?<!b)$\n")
        .stdin(format!("first\n{}b\n", "a".repeat(50)));
    let outcome = run.output();
    assert_eq!((outcome.text(), outcome.status), ("first\n", Some(2)));
    for part in ["list:2:", "backtracking limit", "^((a+)*)+"] {
        assert!(outcome.stderr.contains(part), "{outcome:?}");
    }
    // A line that another pattern selects needs no answer from that one.
    run.args(["-ce", "ab"]).prints("2\n");
}

#[test]
fn groups_names_and_flags_stay_with_their_own_pattern() {
    let list = [
        r"(a)\1",
        r"(b)\1",
        r"(?<n>c)\k<n>",
        r"(?<n>d)\k<n>",
        "(?i)e",
        "f",
        "(?x) g # h",
        "i j",
        r"\Qk.",
        "l.",
    ];
    rollgrep(["-P", &list.join("\n")])
        .stdin("aa\nab\nbb\ncc\ndc\ndd\nE\nF\nf\ng\nij\ni j\nkx\nk.\nlx\n")
        .prints("aa\nbb\ncc\ndd\nE\nf\ng\ni j\nk.\nlx\n");
}

#[test]
fn a_list_has_every_per_pattern_report() {
    let run = |args: &[&str]| {
        rollgrep(["-P", "-f", "list"])
            .args(args)
            .file("list", "id=\\K\\d+\n(?i)key\n(?<!x)y\\d\nnever\\d\n")
            .stdin("id=1 KEY id=22\nxy1 key\ny2\n")
    };
    run(&["--count-patterns"]).prints("1\tid=\\K\\d+\n2\t(?i)key\n1\t(?<!x)y\\d\n0\tnever\\d\n");
    run(&["--count-matches"]).prints("5\n");
    run(&["-o", "--with-pattern", "-m1"]).prints("id=\\K\\d+:1\n(?i)key:KEY\nid=\\K\\d+:22\n");
    run(&["--with-pattern", "-m1"]).prints("id=\\K\\d+:id=1 KEY id=22\n(?i)key:id=1 KEY id=22\n");
}

#[test]
fn of_each_patterns_preferred_match_the_leftmost_and_longest_is_shown() {
    check(
        "C",
        &[
            ("-P", "a|ab\nbc+", "abcc", "a|bcc"),
            ("-P", "a+?\naa", "aaa", "aa|a"),
            ("-P", "ab\nb+", "abbb", "ab|bb"),
            ("-P", "x*\nb", "ab", "b"),
            ("-Pw", "a\\d\nb\\d", "a1b2 b2", "b2"),
            ("-Px", "a\\d\na\\d.", "a12", "a12"),
        ],
    );
}

#[test]
fn each_bad_pattern_of_a_list_is_named() {
    let run = rollgrep(["-P", "-f", "list"]).file("list", "a\n(b\nc\n[d\n");
    run.fails_with("list:2: missing closing parenthesis");
    run.fails_with("list:4: missing terminating ]");
}

#[test]
fn a_strict_search_refuses_a_list_as_grep_does() {
    rollgrep(["--strict", "-P", "a\nb"]).fails_with("only supports a single pattern");
    rollgrep(["-P", "-e", "a", "-e", "b"]).passes_for_grep();
    rollgrep(["-P", "-e", "a", "-e", "a"])
        .stdin("a\n")
        .passes_for_grep();
}

#[test]
fn in_a_record_a_newline_has_perls_meaning() {
    let count = |pattern| rollgrep(["-Pzc", pattern]).stdin("a\nb\0a\n\0");
    for (pattern, records) in [
        ("(?s)^a.b$", 1),
        (r"a\sb", 1),
        ("(?m)^b", 1),
        ("(?m)a$", 2),
        (r"a\Z", 1),
    ] {
        count(pattern).prints(format!("{records}\n"));
    }
    for pattern in ["a.b", "^b", "a$"] {
        count(pattern).exits(1, "0\n");
    }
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
            ("-Pi", "[[:upper:]]", "aB", "B"),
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
