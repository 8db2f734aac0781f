//! `--with-source`, `--print-patterns` and `--require-all`.

use crate::support::{Run, rollgrep};

fn with_lists(args: &[&str]) -> Run {
    rollgrep(["-F", "-f", "a", "-f", "b"])
        .args(args)
        .file("a", "one\ntwo\none\n")
        .file("b", "three\nTwo\none\n")
}

#[test]
fn a_line_is_printed_once_for_each_list_that_has_its_pattern() {
    let run = with_lists(&["--with-source", "-n"]).stdin("zero\none two\n");
    run.prints("2:a:1:one:one two\n2:b:3:one:one two\n2:a:2:two:one two\n");
    with_lists(&["--with-source", "-o", "-e", "zero"])
        .stdin("zero one\n")
        .prints("(command line):1:zero:zero\na:1:one:one\nb:3:one:one\n");
    with_lists(&["--with-source", "-i"])
        .stdin("TWO\n")
        .prints("a:2:two:TWO\nb:2:Two:TWO\n");
}

#[test]
fn a_submatch_has_its_sources_in_json() {
    let outcome = with_lists(&["--with-source", "--json"])
        .stdin("one\n")
        .output();
    let line = outcome.text().lines().nth(1).unwrap();
    let message: serde_json::Value = serde_json::from_str(line).unwrap();
    let expected = serde_json::json!([
        {"path": {"text": "a"}, "line_number": 1, "row": {"text": "one"}},
        {"path": {"text": "b"}, "line_number": 3, "row": {"text": "one"}},
    ]);
    assert_eq!(message["data"]["submatches"][0]["sources"], expected);
}

#[test]
fn patterns_are_printed_once_and_nothing_is_searched() {
    with_lists(&["--print-patterns", "missing"]).prints("one\ntwo\nthree\nTwo\n");
    with_lists(&["--print-patterns", "--with-source"])
        .prints("a:1:one\na:2:two\nb:1:three\nb:2:Two\nb:3:one\n");
    rollgrep(["--print-patterns", "--hex", "-e", "7F 45", "-e", "7f45"]).prints("7f45\n");
    rollgrep(["--print-patterns", "-f", "empty"])
        .file("empty", "")
        .finds_nothing();
}

#[test]
#[cfg(feature = "pcre2")]
fn every_pattern_can_be_required_in_a_line() {
    for (syntax, chunk_bytes) in [("-F", 3), ("-E", 9), ("-P", 1 << 20)] {
        let run = rollgrep(["--require-all", syntax, "-e", "ab", "-e", "bc", "-e", "ab"])
            .chunk_bytes(chunk_bytes)
            .stdin("ab\nabc\nbc\nbc ab\n");
        run.clone().args(["-n"]).prints("2:abc\n4:bc ab\n");
        run.clone().args(["-vc"]).prints("2\n");
        run.clone().args(["-o"]).prints("ab\nbc\nab\n");
        run.clone().args(["-m1", "-A1"]).prints("abc\nbc\n");
        run.args(["--count-patterns"]).prints("2\tab\n2\tbc\n");
    }
}

#[test]
fn every_pattern_can_be_required_in_a_file() {
    let run = rollgrep(["--require-all=file", "-e", "ab", "-e", "c+", "-E"])
        .chunk_bytes(2)
        .file("both", "ab\n\ncc\n")
        .file("first", "ab\nab\n")
        .file("second", "c\n");
    run.clone()
        .args(["-l", "first", "second", "both"])
        .prints("both\n");
    run.clone()
        .args(["-L", "first", "both", "second"])
        .prints("first\nsecond\n");
    run.clone().args(["-q", "first", "second"]).finds_nothing();
    let endless = run
        .clone()
        .args(["-q"])
        .in_shell("{ cat both; yes; } | \"$@\"");
    assert_eq!(endless.status, Some(0));
    run.fails_with("--require-all=file needs -l, -L or -q");
}

#[test]
fn newer_flags_spoil_no_abbreviation() {
    let run = rollgrep(["a"]).stdin("a\n");
    run.clone()
        .args(["--pr=never", "--inc=*", "--with-"])
        .prints("(standard input):a\n");
    run.clone()
        .args(["--with-p", "--re", "-"])
        .fails_with("'--re' is ambiguous");
    run.args(["--with-s"]).prints("(command line):1:a:a\n");
}
