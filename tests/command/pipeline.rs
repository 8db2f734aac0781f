//! Chunks, threads, seeds and engines change nothing in the output.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::support::rollgrep;

fn letters(rng: &mut StdRng, alphabet: &[u8], most: usize) -> String {
    (0..rng.random_range(1..=most))
        .map(|_| char::from(*alphabet.choose(rng).unwrap()))
        .collect()
}

#[test]
fn fixed_strings_equal_gnu_grep_however_the_work_is_divided() {
    const REPORTS: [&str; 12] = [
        "-F",
        "-n",
        "-c",
        "-l",
        "-L",
        "-q",
        "-ob",
        "-on",
        "-nb",
        "--color=always",
        "-hb",
        "--color=always",
    ];
    const EXTRAS: [&str; 11] = [
        "-v", "-v", "-i", "-w", "-x", "-m1", "-m3", "-A2", "-B3", "-C1", "-A0",
    ];
    for seed in 0..1000 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let alphabet = *[
            &b"aab\n"[..],
            b"abcA \n\n",
            b"aaaaaaaaaaaaaaaaaaaaaaab \n",
            b"aaab",
        ]
        .choose(rng)
        .unwrap();
        let mut args = vec!["-F".to_owned(), (*REPORTS.choose(rng).unwrap()).to_owned()];
        args.extend((0..rng.random_range(0..4)).map(|_| (*EXTRAS.choose(rng).unwrap()).to_owned()));
        if args.contains(&"-x".to_owned()) {
            // With both, grep 3.8 takes the newline into the match.
            args.retain(|arg| arg != "-w");
        }
        for _ in 0..*[1, 1, 2, 6].choose(rng).unwrap() {
            args.extend(["-e".to_owned(), letters(rng, b"aaab", 5)]);
        }
        let inputs = *[&["one"][..], &["-"], &["one", "-", "two"]]
            .choose(rng)
            .unwrap();
        let [one, two, piped] = [(); 3].map(|()| letters(rng, alphabet, 300));
        let division = [
            format!("-j{}", rng.random_range(1..5)),
            format!("--seed={seed}"),
        ];
        let method = *[
            "--engine=auto",
            "--engine=auto",
            "--engine=classic",
            "--no-mmap",
        ]
        .choose(rng)
        .unwrap();
        let run = rollgrep(args)
            .args(inputs)
            .file("one", one)
            .file("two", two)
            .stdin(piped);
        let run = run
            .own_args(division)
            .own_args([method])
            .chunk_bytes(*[1, 2, 3, 7, 20, 64].choose(rng).unwrap());
        run.prime(*[2, 7, 257].choose(rng).unwrap())
            .agrees_with_grep();
    }
}

#[test]
fn a_match_across_a_chunk_seam_is_reported_once() {
    rollgrep(["-ob", "needle"])
        .chunk_bytes(4)
        .stdin("a needle\n")
        .prints("2:needle\n");
}

#[test]
fn a_match_across_a_seam_overrules_the_next_chunks_first_choice() {
    rollgrep(["-ob", "aaa"])
        .chunk_bytes(2)
        .stdin("aaaaaaaaaa")
        .prints("0:aaa\n3:aaa\n6:aaa\n");
}

#[test]
fn context_after_the_last_allowed_line_is_numbered_across_chunks() {
    let run = rollgrep(["-n", "-m1", "-A3", "a"]).stdin("a\nb\nc\nd\n");
    (1..9).for_each(|bytes| {
        run.clone()
            .chunk_bytes(bytes)
            .prints("1:a\n2-b\n3-c\n4-d\n")
    });
    rollgrep(["-n", "-m1", "-A2", "a"])
        .stdin("bbbb\nbb\nba\nc\nd\n")
        .chunk_bytes(2)
        .prints("3:ba\n4-c\n5-d\n");
}

#[test]
fn an_empty_match_can_end_an_unterminated_last_line() {
    for flags in ["-w", "-wn", "-wv", "-wc"] {
        rollgrep([flags, "--color=always", ""])
            .stdin("a\nB_ ")
            .agrees_with_grep();
        rollgrep([flags, "-m1", ""])
            .stdin("a\nB_ ")
            .agrees_with_grep();
    }
}

#[test]
#[cfg(feature = "pcre2")]
fn lines_before_one_that_exceeds_a_limit_are_printed() {
    let text = format!("ab\nc\nab\n{}\nab\n", "a".repeat(80) + "!b");
    for bytes in [2, 1 << 20] {
        let run = rollgrep(["-nP", "^(a|aa)+\\1?b"])
            .stdin(&text)
            .chunk_bytes(bytes);
        assert_eq!(run.fails_with("limit").text(), "1:ab\n3:ab\n");
        run.args(["-m2"]).prints("1:ab\n3:ab\n");
    }
}

#[test]
fn output_many_times_the_size_of_its_chunk_stays_in_order() {
    let run = rollgrep(["-F"]).file("dense", "ab\na\n\nb\n".repeat(400_000));
    for flags in [
        &["-Honb", "-ea", "-eb"][..],
        &["-Hnv", "b"],
        &["-n", "-m700000", "-A1", "a"],
        &["--color=always", "a"],
    ] {
        rollgrep(flags)
            .own_args(["-j3"])
            .args([run.path("dense")])
            .agrees_with_grep();
    }
}

#[test]
fn a_chunk_that_fails_wakes_the_worker_waiting_behind_it() {
    let run = rollgrep(["-j2", "--json", "a", "log"]).file("log", "a line\n".repeat(2_000_000));
    let outcome = run.in_shell(
        r#"timeout 60 "$@" | { head -c1 >/dev/null; sleep 0.3; : >log; cat >/dev/null; }"#,
    );
    assert!(outcome.stderr.contains("shrank"), "{outcome:?}");
}

#[test]
fn many_small_files_print_in_the_order_given() {
    let names: Vec<String> = (0..400).map(|number| format!("f{number}")).collect();
    let text = |number: usize| {
        "x\n".repeat(if number % 97 == 5 { 400_000 } else { number }) + ["a\n", "", ""][number % 3]
    };
    let run = names
        .iter()
        .zip(0..)
        .fold(rollgrep(&names), |run, (name, number)| {
            run.file(name, text(number))
        });
    for flag in ["-n", "-c", "-L", "-B1"] {
        run.clone()
            .own_args(["-j3"])
            .args([flag, "-ea"])
            .agrees_with_grep();
    }
}

#[test]
fn holes_in_a_binary_file_are_passed_over_unless_they_can_match() {
    use std::os::unix::fs::FileExt;
    let run = rollgrep(["sparse"]).file("sparse", "x\0");
    let file = std::fs::OpenOptions::new()
        .write(true)
        .open(run.path("sparse"))
        .unwrap();
    file.write_all_at(b"x", (4 << 20) - 1).unwrap();
    file.write_all_at(b"y\n", 8 << 20).unwrap();
    for flags in [
        ["-c", "-ex"],
        ["-c", "-exy"],
        ["-c", "-e^$"],
        ["-cv", "-ex"],
        ["-aob", "-ey"],
    ] {
        run.clone().args(flags).agrees_with_grep();
    }
    // Reading a terabyte would take many minutes.
    file.write_all_at(b"z\n", 1 << 40).unwrap();
    file.set_len(2 << 40).unwrap();
    run.args(["-c", "-e[xz]"]).prints("3\n");
}

#[test]
fn a_line_longer_than_any_buffer_is_printed_whole() {
    let text = format!(
        "short\n{}needle{}\nneedle\n",
        "x".repeat(6 << 20),
        "y".repeat(3 << 20)
    );
    let run = rollgrep(["-n", "needle"]).file("long", &text).stdin(&text);
    run.agrees_with_grep();
    run.args(["long"]).agrees_with_grep();
}

#[test]
fn a_line_is_answered_while_its_pipe_stays_open() {
    let run = rollgrep(["-j2", "-m2", "x"]).chunk_bytes(4);
    let mut child = run
        .command()
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut pipe, mut answers) = (
        child.stdin.take().unwrap(),
        BufReader::new(child.stdout.take().unwrap()).lines(),
    );
    for line in ["first x", "second x"] {
        writeln!(pipe, "other\n{line}").unwrap();
        assert_eq!(answers.next().unwrap().unwrap(), line);
    }
    assert!(
        child.wait().unwrap().success(),
        "the second line ends the run, though the pipe is open"
    );
}
