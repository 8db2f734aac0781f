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
fn a_limit_ends_the_search_even_if_the_output_is_discarded() {
    let run = rollgrep(["-m2", "x"]).file("f", "x\nx\nx\ny\n");
    for flag in ["-n", "-c", "-l", "-L", "-A1"] {
        // The timeout only keeps a failure from hanging.
        let endless = r#"yes x | timeout 20 "$@" >/dev/null"#;
        let outcome = run.clone().args([flag]).in_shell(endless);
        assert_eq!(outcome.status, Some(0), "{flag}");
    }
    let rest = run.in_shell(r#"{ "$@" >/dev/null; cat; } <f"#);
    assert_eq!(rest.text(), "x\ny\n");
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
