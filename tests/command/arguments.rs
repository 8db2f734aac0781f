//! How the command line is read.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::support::{Run, rollgrep};

/// A run of the blank-separated `line`, with a few small files at hand.
fn run(line: &str) -> Run {
    let text = "a\nb\nc\nA b\n\n=a\n-a\nd\ne\n--\nf\ng\nh\ni\nj\nk\nl\nm\nn\na+\n";
    rollgrep(line.split_whitespace())
        .file("f", text)
        .file("g", "a\n")
        .file("list", "c\nd\n")
        .stdin("a in\n")
}

fn all_pass_for_grep(lines: &[&str]) {
    lines.iter().for_each(|line| run(line).passes_for_grep());
}

#[test]
fn flags_go_anywhere_and_bundle() {
    all_pass_for_grep(&[
        "a f -n",
        "-inb a f",
        "-nea f",
        "-nm1 a f",
        "-nm 1 a f",
        "a f -c g",
        "a - f",
        "-e a -f list f",
    ]);
}

#[test]
fn posixly_correct_ends_the_flags_at_the_first_operand() {
    run("-n a f -c")
        .env("POSIXLY_CORRECT", "")
        .passes_for_grep();
}

#[test]
fn a_value_is_taken_as_it_stands() {
    all_pass_for_grep(&[
        "-e -a f",
        "-e -- f",
        "-e=a f",
        "--regexp -a f",
        "--regexp==a f",
        "--regexp= g",
        "-- -a f",
    ]);
    all_pass_for_grep(&[
        "-- -- f",
        "a -- -n",
        "--label -x -H a",
        "--label= -H a",
        r"\-a f",
        r"-F \-a f",
    ]);
    rollgrep(["-c", "a\nb"]).stdin("a\nb\nc\n").prints("2\n");
    rollgrep(["-c", "-e", "a\n"])
        .stdin("a\nb\nc\n")
        .prints("3\n");
}

#[test]
fn digits_are_a_context_length() {
    all_pass_for_grep(&[
        "-1 d f",
        "-12 d f",
        "-1 -2 d f",
        "-1n2 d f",
        "-n01 d f",
        "-0 a f",
        "-A1 -3 d f",
        "-3 -C1 d f",
    ]);
}

#[test]
fn the_last_of_two_rivals_wins() {
    all_pass_for_grep(&[
        "-H -h a f",
        "-h -H a f",
        "-lL a f list",
        "-Ll a f list",
        "-m1 -m2 a f",
        "-n -n -n a f",
    ]);
    all_pass_for_grep(&[
        "-i --no-ignore-case a f",
        "--no-ignore-case -y a f",
        "-wx a f",
        "-xw a f",
        "-cl a f",
        "-lq a f",
    ]);
    all_pass_for_grep(&[
        "-0 --no-group-separator --group-separator=x a f",
        "-r -d skip a .",
        "-E -E a+ f",
        "-F -F a+ f",
    ]);
}

#[test]
#[cfg(feature = "pcre2")]
fn every_prefix_that_grep_accepts_keeps_its_meaning() {
    let help = rollgrep(["--help"]).grep_output();
    let words = help
        .text()
        .split(|c: char| !c.is_ascii_lowercase() && c != '-');
    let base = run("");
    let mut checked = 0;
    for name in
        words.filter(|word| word.starts_with("--") && !["--help", "--version"].contains(word))
    {
        // If the shortest prefix is right, the longer ones have even fewer rivals.
        let runs =
            (3..=name.len()).map(|len| base.clone().args([&name[..len], "1", "-e", "a", "f"]));
        if let Some(run) = runs
            .into_iter()
            .find(|run| !run.grep_output().stderr.contains("ambiguous"))
        {
            assert_eq!(run.output().stdout, run.grep_output().stdout, "{run:?}");
            checked += 1;
        }
    }
    assert!(checked > 40);
    assert_eq!(run("--h").output(), run("--help").output());
    run("--count-m a g").prints("1\n");
}

#[test]
fn counts_may_be_huge_signed_or_zero() {
    all_pass_for_grep(&[
        "-m -1 a f",
        "-m +1 a f",
        "-m 99999999999999999999999 a f",
        "-m0 a missing",
        "-m0 -c a f",
    ]);
    all_pass_for_grep(&[
        "-m0 -L a f",
        "-A 99999999999999999999999 m f",
        "-B 99999999999999999999999 c f",
        "-A -0 a f",
    ]);
}

#[test]
fn patterns_that_cannot_select_a_line_open_no_file() {
    all_pass_for_grep(&[
        "-c -f /dev/null f missing",
        "-L -f /dev/null f",
        "-v -f /dev/null g",
        "-xv -f /dev/null g",
    ]);
    all_pass_for_grep(&[
        "-cv --regexp= f missing",
        "-cv --regexp= --regexp= f",
        "-cvx --regexp= f",
    ]);
}

#[test]
fn obsolete_flags_still_work() {
    all_pass_for_grep(&[
        "-y a f",
        "-u a f",
        "--unix-byte-offsets a f",
        "--fixed-regexp a+ f",
        "--fixed a+ f",
        "-X egrep a+ f",
    ]);
}

#[test]
fn mistakes_get_the_messages_of_grep() {
    all_pass_for_grep(&[
        "",
        "-n",
        "-k",
        "-e",
        "--regexp",
        "--count=1 a",
        "--zzz",
        "-V -k",
        "-E -F a",
        "-X x a",
        "-m x a",
    ]);
    all_pass_for_grep(&[
        "-m 1k a",
        "-A -1 a",
        "-C x a",
        "-1234567890123456789012 a f",
        "-000123456789012345678901 a f",
        "-D r a",
        "--binary-files=t a",
        "-sf missing f",
        "a missing g",
    ]);
    all_pass_for_grep(&[
        "-s a missing g",
        "-q a missing g",
        "-q a g missing",
        "--exclude-from=missing a f",
        "-c a . g",
    ]);
    run("--in a").fails_with("option '--in' is ambiguous");
    run("-d re a").fails_with("one of read, recurse, skip");
    run("--color=maybe a").fails_with("one of auto, always, never");
}

#[test]
fn a_mistyped_flag_gets_a_suggestion() {
    run("--ignorecase a").fails_with("did you mean '--ignore-case'?");
    run("--count-paterns a").fails_with("did you mean '--count-patterns'?");
}

#[test]
fn our_own_values_are_checked() {
    for line in [
        "-j x",
        "-j -1",
        "--seed 0x1",
        "--engine fast",
        "--progress=yes",
        "--generate pdf",
        "--byte-range 9:1",
    ] {
        run(line).args(["a"]).fails_with("invalid argument");
    }
    run("--encoding klingon a").fails_with("klingon");
}

#[test]
fn meaningless_combinations_are_refused() {
    let lines = [
        "--with-pattern -v",
        "--with-pattern -c",
        "--count-matches -v",
        "--count-patterns -v",
        "--count-patterns -m1",
        "--count-patterns -l",
        "--patterns-with-matches --patterns-without-match",
        "--json -L",
        "--hex -n",
        "--hex -E",
        "--needle g",
    ];
    for line in lines {
        let outcome = run(line)
            .args(["-e", "61"])
            .fails_with("cannot be used with");
        assert_eq!(outcome.stderr.lines().count(), 1);
    }
    run("--overlapping a").fails_with("needs -o");
    run("--overlapping -o a.*b").fails_with("fixed strings");
}

#[test]
fn arguments_need_not_be_utf8() {
    let [pattern, name, missing] = [&b"-e\xFF"[..], b"n\xFE", b"m\xFE"].map(OsStr::from_bytes);
    rollgrep([pattern, name, missing])
        .file(name, b"a\xFF\nb\n")
        .passes_for_grep();
}

#[test]
fn the_name_chooses_the_syntax_and_starts_the_messages() {
    run("a+ g").named("/bin/egrep").prints("a\n");
    rollgrep(["."]).named("fgrep").stdin("a\n.\n").prints(".\n");
    assert!(
        run("a missing")
            .named("fgrep")
            .output()
            .stderr
            .starts_with("fgrep: missing: ")
    );
    assert!(
        run("a missing")
            .named("other")
            .output()
            .stderr
            .starts_with("rollgrep: missing: ")
    );
    let crlf = rollgrep(["-cx", "a"]).stdin("a\r\n");
    crlf.prints("1\n");
    crlf.clone().named("grep").exits(1, "0\n");
    crlf.args(["--strict"]).exits(1, "0\n");
}

#[test]
fn the_last_name_rule_that_fits_decides() {
    all_pass_for_grep(&[
        "--include=f --exclude=f a f g",
        "--exclude=f --include=f a f g",
        "--include=g a f g",
    ]);
    run("--exclude-from=names a f g")
        .file("names", "f\n")
        .passes_for_grep();
}

#[test]
fn file_names_are_shown_for_several_files_or_a_directory() {
    for line in [
        "-r a d",
        "-r a d/x",
        "-rh a d",
        "-r a d/x g",
        "-r --include=x a",
        "-r a -",
        "-r -d read a",
    ] {
        run(line).file("d/x", "a\n").passes_for_grep();
    }
}
