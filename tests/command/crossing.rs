//! Reports that must agree, over crossed flags.
//!
//! Each case draws a syntax, matching flags, a binary mode, patterns and a text, and asks for
//! several reports that say the same thing in different ways. A case depends on its number alone.
//! `ROLLGREP_CROSSING_CASES` says how many to run.

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::support::{Run, rollgrep};

const DEFAULT_CASES: u64 = 80;

const STRINGS: &[&str] = &["a", "aa", "ab", "aba", "b", "B", "ba", "a b", "é", "c"];
const BASIC: &[&str] = &["a.", "a[b]", "ab*", "^a", "b$", r"ab\|a[b]", r"\<b", "c*"];
const EXTENDED: &[&str] = &["a.", "a+", "(ab)+", "^a", "b$", "ab|a[b]", "a|ab", "c*"];
const PERL: &[&str] = &["a.", "a+?", "a(?=b)", "^a", "b$", "a|ab", r"\bb", r"(.)\1"];
const PIECES: &[&str] = &["a", "a", "a", "b", "b", "B", " ", "é", "c", "\n", "\n"];

#[derive(Debug)]
struct Case {
    /// With the syntax, the matching flags and the input, but with no patterns.
    run: Run,
    patterns: Vec<&'static str>,
    are_strings: bool,
    /// The text has a NUL, and no flag makes that text, so its lines are not printed.
    is_binary: bool,
    terminator: char,
    text: String,
}

impl Case {
    fn new(number: u64) -> Self {
        let mut random = StdRng::seed_from_u64(number);
        let mut syntaxes = vec![("-F", STRINGS), ("-G", BASIC), ("-E", EXTENDED)];
        if cfg!(feature = "pcre2") {
            syntaxes.push(("-P", PERL));
        }
        let &(syntax, expressions) = syntaxes.choose(&mut random).unwrap();
        let are_strings = syntax == "-F" || random.random_ratio(1, 3);
        let mut pool = STRINGS.to_vec();
        if !are_strings {
            pool.extend(expressions.repeat(2));
        }
        let is_strict = random.random_ratio(1, 4);
        // Under --strict, -P takes one pattern, as in grep.
        let most = if is_strict && syntax == "-P" { 1 } else { 4 };
        let mut patterns = Vec::new();
        for _ in 0..random.random_range(1..=most) {
            let &pattern = pool.choose(&mut random).unwrap();
            if !patterns.contains(&pattern) {
                patterns.push(pattern);
            }
        }

        let mut pick = |choices: &[&'static str]| *choices.choose(&mut random).unwrap();
        let boundary = pick(&["", "", "", "-w", "-x"]);
        let case = pick(&["", "", "-i"]);
        let binary = pick(&["", "", "-a", "-I", "-z", "-U"]);
        let extra = pick(&["\n", "\n", "\r\n", "\0"]);
        let strict = if is_strict { "--strict" } else { "" };
        let flags = [syntax, boundary, case, binary, strict, "-s"];

        let terminator = if binary == "-z" { '\0' } else { '\n' };
        let pieces = [PIECES, &[extra]].concat();
        let length = random.random_range(0..120);
        let text: String = (0..length)
            .map(|_| *pieces.choose(&mut random).unwrap())
            .collect();
        let text = text.replace('\n', &terminator.to_string());
        // With so many NULs, a short text could rightly be taken for UTF-16.
        let text = format!("plain text comes first{terminator}{text}");

        let mut run = rollgrep(flags.into_iter().filter(|flag| !flag.is_empty()));
        if random.random() {
            run = run.utf8();
        }
        run = match random.random_range(0..3) {
            0 => run.stdin(&text),
            1 => run.file("text", &text).args(["text"]),
            _ => run.file("text", &text).args(["--no-mmap", "text"]),
        };
        Self {
            run,
            patterns,
            are_strings,
            is_binary: text.contains('\0') && !matches!(binary, "-a" | "-z"),
            terminator,
            text,
        }
    }

    fn with(&self, patterns: &[&str], flags: &[&str]) -> Run {
        let patterns = patterns.iter().flat_map(|&pattern| ["-e", pattern]);
        self.run.clone().own_args(patterns).own_args(flags)
    }

    #[track_caller]
    fn report_for(&self, patterns: &[&str], flags: &[&str]) -> String {
        let outcome = self.with(patterns, flags).output();
        let has_run = matches!(outcome.status, Some(0 | 1));
        assert!(has_run, "{flags:?} {self:?}: {outcome:?}");
        outcome.stdout.iter().copied().map(char::from).collect()
    }

    /// The output for all the patterns, with a character for each byte.
    #[track_caller]
    fn report(&self, flags: &[&str]) -> String {
        self.report_for(&self.patterns, flags)
    }

    fn count(&self, flags: &[&str]) -> usize {
        self.report(flags).trim().parse().unwrap()
    }

    fn records(&self, flags: &[&str]) -> Vec<String> {
        let report = self.report(flags);
        let records = report.split_terminator(self.terminator);
        records.map(str::to_owned).collect()
    }

    /// The offset and the length of each match that `-ob` prints.
    fn printed_matches(&self, flags: &[&str]) -> Vec<(usize, usize)> {
        let span = |record: &String| {
            let (offset, text) = record.split_once(':').unwrap();
            (offset.parse().unwrap(), text.chars().count())
        };
        let records = self.records(&[&["-ob"], flags].concat());
        records.iter().map(span).collect()
    }

    /// The offset, the length and the pattern of each submatch that `--json` gives.
    fn json_matches(&self, flags: &[&str]) -> Vec<(usize, usize, String)> {
        let flags = [&["--json"], flags].concat();
        let outcome = self.with(&self.patterns, &flags).output();
        let number = |value: &Value| value.as_u64().unwrap() as usize;
        let mut matches = Vec::new();
        for line in outcome.text().lines() {
            let data = &serde_json::from_str::<Value>(line).unwrap()["data"];
            for it in data["submatches"].as_array().into_iter().flatten() {
                let (start, end) = (number(&it["start"]), number(&it["end"]));
                let pattern = it["pattern"]["text"].as_str().unwrap().to_owned();
                matches.push((
                    number(&data["absolute_offset"]) + start,
                    end - start,
                    pattern,
                ));
            }
        }
        matches
    }
}

/// Runs `check` on each case. It says whether anything matched, which must often be so.
fn for_each_case(check: impl Fn(&Case) -> bool) {
    let setting = std::env::var("ROLLGREP_CROSSING_CASES");
    let cases = setting.map_or(DEFAULT_CASES, |it| it.parse().unwrap());
    let matched = (0..cases).filter(|&it| check(&Case::new(it))).count() as u64;
    assert!(matched > cases / 4, "{matched} of {cases} cases matched");
}

#[test]
fn each_pattern_is_counted_as_it_would_be_alone() {
    for_each_case(|case| {
        let (mut counts, mut matched, mut lines) = (Vec::new(), Vec::new(), 0);
        for pattern in &case.patterns {
            let alone = case.report_for(&[pattern], &["-c"]);
            let count: usize = alone.trim().parse().unwrap();
            let name: String = pattern.bytes().map(char::from).collect();
            counts.push(format!("{count}\t{name}"));
            matched.extend((count > 0).then_some(name));
            lines += count;
        }
        let rows = |flag| -> Vec<String> {
            let report = case.report(&[flag]);
            report
                .split_terminator(['\n', '\0'])
                .map(Into::into)
                .collect()
        };
        assert_eq!(rows("--count-patterns"), counts, "{case:?}");
        assert_eq!(rows("--patterns-with-matches"), matched, "{case:?}");
        if !case.is_binary {
            assert_eq!(case.records(&["--with-pattern"]).len(), lines, "{case:?}");
        }
        lines > 0
    });
}

#[test]
fn matches_are_the_same_printed_counted_and_in_json() {
    for_each_case(|case| {
        let mut found = false;
        let overlapping = case.are_strings.then_some(&["--overlapping"][..]);
        for flags in [&[][..]].into_iter().chain(overlapping) {
            let in_json = case.json_matches(flags).into_iter();
            let mut in_json: Vec<_> = in_json
                .map(|it| (it.0, it.1))
                .filter(|it| it.1 > 0)
                .collect();
            // JSON names each of the patterns that differ only in case, where -o names the first.
            in_json.dedup();
            let count = case.count(&[&["--count-matches"], flags].concat());
            assert_eq!(count, in_json.len(), "{flags:?} {case:?}");
            if !case.is_binary {
                assert_eq!(case.printed_matches(flags), in_json, "{flags:?} {case:?}");
            }
            found |= count > 0;
        }
        let mut named = case.json_matches(&["--with-pattern"]);
        let all = named.len();
        named.sort();
        named.dedup();
        assert_eq!(named.len(), all, "a submatch comes twice: {case:?}");
        found
    });
}

#[test]
fn strings_overlap_alike_in_every_syntax() {
    let text = "aaaa aa\nababa\n";
    let mut syntaxes = vec!["-F", "-G", "-E"];
    syntaxes.extend(cfg!(feature = "pcre2").then_some("-P"));
    for syntax in syntaxes {
        let run = rollgrep([syntax, "--count-matches", "--overlapping", "-e", "aa"]).stdin(text);
        run.prints("4\n");
        run.args(["-e", "aba"]).prints("6\n");
    }
}

#[test]
fn lines_are_the_same_printed_counted_and_inverted() {
    for_each_case(|case| {
        let count = case.count(&["-c"]);
        assert_eq!(case.report(&["-l"]).is_empty(), count == 0, "{case:?}");
        assert_eq!(case.count(&["-c", "-m2"]), count.min(2), "{case:?}");
        if !case.is_binary {
            assert_eq!(case.records(&[]).len(), count, "{case:?}");
            let lines = case.text.split_terminator(case.terminator).count();
            assert_eq!(case.count(&["-vc"]), lines - count, "{case:?}");
        }
        count > 0
    });
}

#[test]
fn requiring_all_patterns_selects_what_each_selects_alone() {
    for_each_case(|case| {
        let alone = |pattern: &&str| case.report_for(&[pattern], &["-n"]);
        let is_listed = |pattern: &&str| !case.report_for(&[pattern], &["-l"]).is_empty();
        let has_all = case.patterns.iter().all(is_listed);
        let listed = case.report(&["--require-all=file", "-l"]);
        assert_eq!(!listed.is_empty(), has_all, "{case:?}");
        if !case.is_binary {
            let mut common = case.records(&["-n"]);
            for report in case.patterns.iter().map(alone) {
                common.retain(|line| report.split(case.terminator).any(|it| it == line));
            }
            assert_eq!(case.records(&["--require-all", "-n"]), common, "{case:?}");
            let lines = case.text.split_terminator(case.terminator).count();
            let others = case.count(&["--require-all", "-vc"]);
            assert_eq!(others, lines - common.len(), "{case:?}");
        }
        has_all
    });
}

#[test]
fn sources_are_the_rows_that_print_patterns_gives() {
    for_each_case(|case| {
        let printed = case.report(&["--print-patterns"]);
        let list = case.patterns.join("\n") + "\n";
        assert!(printed.chars().eq(list.bytes().map(char::from)), "{case:?}");

        let with_source = |record: &String| {
            let is_named = |pattern: &str| record.starts_with(&format!("{pattern}:"));
            let line = printed.lines().position(is_named).unwrap() + 1;
            format!("list:{line}:{record}")
        };
        let records = case.records(&["--with-pattern"]);
        let expected: Vec<String> = records.iter().map(with_source).collect();
        std::fs::write(case.run.path("list"), list).unwrap();
        let report = case.report_for(&[], &["--with-source", "-f", "list"]);
        let sourced: Vec<&str> = report.split_terminator(case.terminator).collect();
        assert_eq!(sourced, expected, "{case:?}");
        !expected.is_empty()
    });
}

#[test]
fn one_thread_agrees_with_many_on_tiny_chunks() {
    let reports: [&[&str]; 5] = [
        &["-nb", "-C1"],
        &["-vn", "-m3", "-A1"],
        &["-ob", "--with-pattern"],
        &["--count-patterns"],
        &["--count-matches"],
    ];
    for_each_case(|case| {
        let agrees = |(flags, chunk_bytes): (&[&str], usize)| {
            let run = case.with(&case.patterns, flags);
            let one = run.clone().own_args(["-j1"]).output();
            let many = run.own_args(["-j4"]).chunk_bytes(chunk_bytes).prime(5);
            assert_eq!(many.output(), one, "{flags:?} {case:?}");
            one.status == Some(0)
        };
        let matched: Vec<bool> = reports.into_iter().zip(1..).map(agrees).collect();
        matched[0]
    });
}

#[test]
fn a_file_that_turns_out_binary_and_is_passed_over_counts_for_no_pattern() {
    let text = "hit\n".repeat(200_000) + "\0";
    let run = rollgrep(["--strict", "-I", "hit"]).file("late", &text);
    for run in [run.clone().args(["late"]), run.clone().stdin(&text)] {
        let report = |flag| run.clone().own_args([flag]);
        report("-c").exits(1, "0\n");
        report("--count-patterns").exits(1, "0\thit\n");
        report("--patterns-with-matches").exits(1, "");
        report("--patterns-without-match").exits(1, "hit\n");
    }
    let with_text_file = run.file("plain", "hit\n").args(["late", "plain"]);
    with_text_file.args(["--count-patterns"]).prints("1\thit\n");
}

#[test]
fn inputs_of_one_name_are_still_two_inputs() {
    let run = rollgrep(["--label=bin", "x"])
        .file("bin", "x\0\n")
        .stdin("x piped\n");
    for operands in [["bin", "-"], ["-", "bin"]] {
        let run = run.clone().args(operands);
        assert_eq!(run.output().text(), "bin:x piped\n");
        run.passes_for_grep();
        run.args(["-c"]).passes_for_grep();
    }
}
