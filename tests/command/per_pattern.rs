//! The reports that say which pattern matched, and overlapping matches, against a naive search.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::support::rollgrep;

struct Case {
    patterns: Vec<String>,
    lines: Vec<String>,
    /// One of `-F`, `-Fi`, `-Fw` and `-Fx`.
    flags: &'static str,
}

impl Case {
    fn random(rng: &mut StdRng) -> Self {
        let flags = ["-F", "-Fi", "-Fw", "-Fx"][rng.random_range(0..4)];
        let count = [1, 3, 12, 80][rng.random_range(0..4)];
        let mut words = |count: usize, lengths: std::ops::Range<usize>| -> Vec<String> {
            let letter = |rng: &mut StdRng| char::from(b"aaabA "[rng.random_range(0..6)]);
            (0..count)
                .map(|_| {
                    (0..rng.random_range(lengths.clone()))
                        .map(|_| letter(rng))
                        .collect()
                })
                .collect()
        };
        Self {
            patterns: words(count, 1..5),
            lines: words(20, 0..14),
            flags,
        }
    }

    fn distinct(&self) -> impl Iterator<Item = &String> {
        self.patterns
            .iter()
            .enumerate()
            .filter(|&(at, p)| !self.patterns[..at].contains(p))
            .map(|(_, p)| p)
    }

    fn starts(&self, pattern: &str, line: &str) -> Vec<usize> {
        let fits = |&start: &usize| {
            let (before, found, after) = (
                &line[..start],
                &line[start..][..pattern.len()],
                &line[start + pattern.len()..],
            );
            match self.flags {
                "-Fi" => found.eq_ignore_ascii_case(pattern),
                "-Fw" => {
                    found == pattern
                        && !before.ends_with(char::is_alphabetic)
                        && !after.starts_with(char::is_alphabetic)
                }
                "-Fx" => line == pattern,
                _ => found == pattern,
            }
        };
        (0..(line.len() + 1).saturating_sub(pattern.len()))
            .filter(fits)
            .collect()
    }

    fn count(&self, pattern: &str) -> usize {
        self.lines
            .iter()
            .filter(|line| !self.starts(pattern, line).is_empty())
            .count()
    }

    #[track_caller]
    fn check(&self, flags: &[&str], expected: impl Iterator<Item = String>) {
        let expected: String = expected.map(|line| line + "\n").collect();
        let status = i32::from(self.patterns.iter().all(|pattern| self.count(pattern) == 0));
        let run = rollgrep([self.flags, "--strict"])
            .args(flags)
            .stdin(self.lines.join("\n") + "\n");
        let run = run.args(self.patterns.iter().flat_map(|pattern| ["-e", pattern]));
        run.exits(status, &expected);
        run.chunk_bytes(3).prime(7).exits(status, &expected);
    }
}

fn cases() -> impl Iterator<Item = Case> {
    (0..40).map(|seed| Case::random(&mut StdRng::seed_from_u64(seed)))
}

#[test]
fn each_pattern_is_counted_as_if_it_were_alone() {
    for case in cases() {
        case.check(
            &["--count-patterns"],
            case.distinct()
                .map(|pattern| format!("{}\t{pattern}", case.count(pattern))),
        );
        case.check(
            &["--patterns-with-matches"],
            case.distinct()
                .filter(|pattern| case.count(pattern) > 0)
                .cloned(),
        );
        case.check(
            &["--patterns-without-match"],
            case.distinct()
                .filter(|pattern| case.count(pattern) == 0)
                .cloned(),
        );
    }
}

#[test]
fn a_line_is_printed_for_each_pattern_in_it() {
    for case in cases() {
        let mut expected = Vec::new();
        for (number, line) in (1..).zip(&case.lines) {
            let found = case
                .distinct()
                .filter(|pattern| !case.starts(pattern, line).is_empty());
            expected.extend(found.map(|pattern| format!("{number}:{pattern}:{line}")));
        }
        case.check(&["-n", "--with-pattern"], expected.into_iter());
    }
}

#[test]
fn overlapping_matches_come_by_start_and_then_length() {
    for case in cases() {
        let (mut expected, mut offset) = (std::collections::BTreeMap::new(), 0);
        for line in &case.lines {
            for pattern in &case.patterns {
                for start in case.starts(pattern, line) {
                    let row = format!("{}:{}", offset + start, &line[start..][..pattern.len()]);
                    expected.insert((offset + start, pattern.len()), row);
                }
            }
            offset += line.len() + 1;
        }
        case.check(
            &["--count-matches", "--overlapping"],
            [expected.len().to_string()].into_iter(),
        );
        case.check(&["-ob", "--overlapping"], expected.into_values());
    }
}

#[test]
fn each_match_names_the_pattern_as_written() {
    let run = rollgrep([
        "-oiH",
        "--with-pattern",
        "-e",
        "Ab",
        "-e",
        "aB",
        "-e",
        "abC",
    ])
    .stdin("abc AB\n");
    run.prints("(standard input):abC:abc\n(standard input):Ab:AB\n");
}

#[test]
fn counts_are_summed_over_files_and_cover_expressions() {
    let run = rollgrep(["--count-patterns", "-E", "-f", "list", "f", "f"])
        .file("list", "a+b\n^b\nz\nb\na+b\n");
    run.file("f", "aab ab\nb\n")
        .prints("2\ta+b\n2\t^b\n0\tz\n4\tb\n");
    rollgrep(["--count-patterns", "-e", "", "-e", "a"])
        .stdin("a\n\nb\n")
        .prints("3\t\n1\ta\n");
    rollgrep(["--count-matches", "a*", "f", "-"])
        .file("f", "aa b a\nb\n")
        .prints("f:2\n(standard input):0\n");
}

#[test]
fn context_lines_have_no_pattern() {
    rollgrep(["--with-pattern", "-nA1", "a"])
        .stdin("a1\nb\nc\na2\n")
        .prints("1:a:a1\n2-b\n--\n4:a:a2\n");
}

#[test]
fn raw_matches_are_named_by_their_hex_or_their_file() {
    let image = rollgrep(["image"])
        .file("image", b"\xAB\n\0\0\0")
        .file("block", "\n\0")
        .file("list", "AB 0a\n0000\nff\n");
    for run in [image.clone(), image.chunk_bytes(1)] {
        run.clone()
            .args(["--hex", "-f", "list"])
            .prints("0:ab0a\n2:0000\n3:0000\n");
        run.clone()
            .args(["--hex", "-f", "list", "-c"])
            .prints("3\n");
        run.clone()
            .args(["--hex", "-f", "list", "-m2"])
            .prints("0:ab0a\n2:0000\n");
        run.clone()
            .args(["--hex", "-f", "list", "--count-patterns"])
            .prints("1\tab0a\n2\t0000\n0\tff\n");
        run.args(["-H", "--needle", "block"])
            .prints("image:1:block\n");
    }
}

#[test]
fn an_alternate_counts_for_its_row_and_is_never_listed() {
    for (list, counts) in [
        ("\u{FEFF}a\n\u{FEFF}b\n", "1\ta\n1\tb\n"),
        ("a\r\r\nb\n", "1\ta\n1\tb\n"),
        ("b\n\u{FEFF}b\n\u{FEFF}b\n", "3\tb\n"),
    ] {
        let run = |report| rollgrep(["-Fxf", "list", report, "list"]).file("list", list);
        run("--count-patterns").prints(counts);
        run("--patterns-without-match").prints("");
    }
}

#[test]
fn a_pattern_with_a_line_break_takes_one_row() {
    let run = rollgrep("--shared-words 2 --count-patterns --list-field q -f list".split(' '));
    let run = run.file("list", "{\"q\":\"one\\ntwo\"}\n");
    run.stdin("one two\n").prints("1\tone\\ntwo\n");
}
