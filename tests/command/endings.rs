//! What goes to standard error, and how a run ends.

use crate::support::{Run, rollgrep};

#[test]
fn a_full_device_is_an_error() {
    for flag in ["-n", "-c", "--count-patterns", "--json", "--help"] {
        let outcome = rollgrep([flag, "a"])
            .stdin("a\n")
            .in_shell(r#""$@" >/dev/full"#);
        assert_eq!(
            (outcome.status, &*outcome.stderr),
            (Some(2), "rollgrep: write error: No space left on device\n")
        );
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    for script in [
        r#"yes | "$@" | head -1"#,
        r#"trap '' PIPE; yes 2>/dev/null | "$@" | head -1"#,
    ] {
        let outcome = rollgrep(["y"]).in_shell(script);
        assert_eq!((outcome.text(), &*outcome.stderr), ("y\n", ""));
    }
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn under_the_name_grep_an_ignored_sigpipe_makes_a_write_error() {
    let script =
        r#"ln -s "$1" grep; trap '' PIPE; yes 2>/dev/null | { ./grep y; echo $? >&2; } | head -1"#;
    assert_eq!(
        rollgrep(["y"]).in_shell(script).stderr,
        "grep: write error: Broken pipe\n2\n"
    );
}

#[test]
fn discarded_output_still_gets_its_status_and_errors() {
    let run = rollgrep(["a", "binary"]).file("binary", "a\0\n");
    let outcome = run.in_shell(r#""$@" >/dev/null"#);
    assert_eq!((outcome.status, &*outcome.stderr), (Some(0), ""));
    assert_eq!(
        run.args(["missing"]).in_shell(r#""$@" >/dev/null"#).status,
        Some(2)
    );
}

#[test]
fn messages_keep_their_place_among_the_results() {
    let outcome = rollgrep(["a", "f", "missing", "f"])
        .file("f", "a\n")
        .in_shell(r#""$@" 2>&1"#);
    assert_eq!(
        outcome.text(),
        "f:a\nrollgrep: missing: No such file or directory\nf:a\n"
    );
}

#[test]
fn a_name_cannot_break_a_message() {
    rollgrep(["a", "x\n\x1B[2J"]).fails_with("rollgrep: x\\n\\x1b[2J: No such file or directory\n");
}

#[test]
fn a_bad_pattern_is_named_by_file_and_line() {
    rollgrep(["-E", "-e", "x", "-f", "list"])
        .file("list", "a\n\nb\n(\n")
        .fails_with("rollgrep: list:4: ");
}

#[test]
fn a_search_that_finds_nothing_names_a_likely_cause() {
    let hint = |run: Run| {
        let outcome = run.output();
        assert_eq!(
            (outcome.status, outcome.stderr.lines().count()),
            (Some(1), 1),
            "{outcome:?}"
        );
        run.args(["--strict"]).finds_nothing();
        outcome.stderr
    };
    let padded = rollgrep(["-f", "list"])
        .file("list", "a \nb \nc \nd \n")
        .stdin("a b\n")
        .output();
    assert!(
        padded.text() == "a b\n" && padded.stderr.contains("may be missing"),
        "{padded:?}"
    );
    assert!(
        rollgrep(["-c", "a"])
            .stdin("a\ra\ra\r")
            .output()
            .stderr
            .contains("bare CR")
    );
    for (list, cause) in [
        (" a\n", "starts with a blank"),
        ("\"a\"\n", "quotes"),
        ("a;\n", "separator"),
    ] {
        assert!(hint(rollgrep(["-f", "list"]).file("list", list).stdin("a\n")).contains(cause));
    }
    assert!(
        hint(
            rollgrep(["-f", "list"])
                .file("list", "a \nb\t\n")
                .stdin("a\nb\n")
        )
        .contains("blank")
    );
    assert!(hint(rollgrep(["café", "f"]).file("f", b"caf\xE9 noir\n")).contains("--encoding"));
    assert!(
        hint(
            rollgrep(["-f", "list"])
                .file("list", b"caf\xE9\n")
                .stdin("café\n")
        )
        .contains("--encoding")
    );
    assert!(hint(rollgrep(["-x", "a", "f"]).file("f", "a\rb\r")).contains("bare CR"));
    rollgrep(["café"]).stdin("thé\n").finds_nothing();
    rollgrep(["tea"]).stdin(b"caf\xE9\n").finds_nothing();
    rollgrep(["a "]).stdin("a\n").finds_nothing();
}

#[test]
fn matches_of_some_patterns_do_not_hide_the_loss_of_others() {
    let names = rollgrep(["-f", "list", "f"]).file("list", "Bob\nJosé\n");
    let outcome = names.clone().file("f", b"Bob\nJos\xE9\n").output();
    assert!(
        outcome.status == Some(0) && outcome.stderr.contains("--encoding"),
        "{outcome:?}"
    );
    names.file("f", b"\xFF\nJos\xC3\xA9\n").prints("José\n");

    let counts = rollgrep(["--count-patterns", "-f", "list"]).file("list", "a \na \nb \n");
    assert!(
        counts
            .clone()
            .stdin("a b\n")
            .output()
            .stderr
            .contains("list:3: the pattern ends in a blank")
    );
    counts.stdin("a b c\n").prints("1\ta \n1\tb \n");
}

#[test]
fn stats_repeat_with_the_seed_and_count_collisions() {
    let run = rollgrep(["--stats", "--engine=classic", "-c", "needle"])
        .stdin("some hay, a needle\n".repeat(99));
    let stat = |run: &Run, name: &str| {
        let stderr = run.output().stderr;
        let line = stderr
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
        line.unwrap_or_else(|| panic!("no {name} in {stderr}"))
            .trim()
            .to_owned()
    };
    assert_ne!(stat(&run, "seed"), stat(&run, "seed"));
    assert_eq!(stat(&run, "prime"), "2305843009213693951");
    assert_eq!(stat(&run, "bytes searched"), "1881");
    assert_eq!(stat(&run, "false positives"), "0");
    let seeded = run.args(["--seed=7"]);
    assert_eq!(stat(&seeded, "engine"), stat(&seeded, "engine"));
    assert_ne!(stat(&seeded.prime(2), "false positives"), "0");
}

#[test]
fn the_progress_bar_can_be_forced_and_leaves_the_results_alone() {
    let outcome = rollgrep(["--progress=always", "a", "f"])
        .file("f", "a\nb\n")
        .output();
    assert!(
        outcome.text() == "a\n" && outcome.stderr.contains("4 B/4 B"),
        "{outcome:?}"
    );
}
