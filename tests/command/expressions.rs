//! Basic and extended expressions.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::support::rollgrep;

/// Each row is flags, a pattern, a line, and what `-o` prints of it with `|` between matches.
#[track_caller]
pub fn check(locale: &str, rows: &[(&str, &str, &str, &str)]) {
    for &(flags, pattern, line, matches) in rows {
        // Some rows are odd enough to draw a hint, which -s silences.
        let run = rollgrep([flags, "-so", "-e", pattern])
            .env("LC_ALL", locale)
            .stdin(format!("{line}\n"));
        if matches.is_empty() {
            run.finds_nothing()
        } else {
            run.prints(matches.replace('|', "\n") + "\n")
        }
    }
}

#[test]
fn basic_operators_are_plain_where_they_can_mean_nothing() {
    check(
        "C",
        &[
            ("-G", "*a", "a *a", "*a"),
            ("-G", "^*a", "*a", "*a"),
            ("-G", r"x\|\(*a\)", "a *a", "*a"),
            ("-G", r"\{1\}a", "a {1}a", "{1}a"),
            ("-G", r"\+a", "a +a", "+a"),
            ("-G", "a^b$c", "a^b$c", "a^b$c"),
            ("-G", "^^a$$", "^a$", "^a$"),
            ("-G", r"\(^a\)\|b$\|c$", "aab bc", "a|c"),
            ("-G", "a+?(b){1}", "a+?(b){1}", "a+?(b){1}"),
            ("-G", r"a\+b\?c\{2,\}", "aacc abc", "aacc"),
            ("-G", r"\-\d", "-d", "-d"),
        ],
    );
}

#[test]
fn extended_braces_and_parentheses_are_plain_unless_they_pair_up() {
    check(
        "C",
        &[
            ("-E", "a{1", "a{1", "a{1"),
            ("-E", "a{1,x}", "a a{1,x}", "a{1,x}"),
            ("-E", "a)", "a a)", "a)"),
            ("-E", "a{,2}b", "aaab", "aab"),
            ("-E", "a{2}{2}", "aaaaa", "aaaa"),
            ("-E", "a+?b", "b aab", "b|aab"),
            ("-E", "a(|b)()c", "ac abc", "ac|abc"),
            ("-E", "a^b", "a^b ab", ""),
        ],
    );
}

#[test]
fn bracket_expressions_follow_posix() {
    check(
        "C",
        &[
            ("-G", "[]a]*", "b]a", "]a"),
            ("-G", "[^]a]", "]ab", "b"),
            ("-G", r"[\n]*", r"a\n", r"\n"),
            ("-G", "[a-]*", "a-b", "a-"),
            ("-G", "[--/]*", "a-./", "-./"),
            ("-G", "[[.a.]-c[=x=]]*", "abcdx", "abc|x"),
            ("-G", "[[.].][:digit:]]*", "a]1", "]1"),
            ("-i", "[[:upper:]]*", "1aB", "aB"),
            ("-i", "[^a]", "aAb", "b"),
        ],
    );
}

#[test]
fn the_leftmost_longest_match_is_shown() {
    check(
        "C",
        &[
            ("-E", "a|ab+|abbc", "abbc abb", "abbc|abb"),
            ("-E", "(a|ab)(c|bcd)*", "abcd", "abcd"),
            ("-E", "b+c|a.*d", "abcd", "abcd"),
            ("-E", "x*", "axxbx", "xx|x"),
            ("-E", "^a", "aaa", "a"),
            ("-Ew", "a.*b", "a b bc", "a b"),
            ("-Ew", "[ab]+", "cab ab", "ab"),
            ("-Ex", "a+|a+b", "aab", "aab"),
        ],
    );
}

#[test]
fn characters_and_words_follow_the_locale() {
    check(
        "C.UTF-8",
        &[
            ("-G", "^.", "éa", "é"),
            ("-E", r"\<\w{3}\>", "кот коты—дом a_b", "кот|дом|a_b"),
            ("-E", r"\Bо.\b", "кот от коты", "от"),
            ("-Ew", "к.т", "скот кит—", "кит"),
            ("-E", "[[:upper:]][[:lower:]]+", "élan Élan", "Élan"),
            ("-E", "[а-я]+", "abc где", "где"),
            ("-Ei", "σ+", "Σσς", "Σσς"),
            ("-Ei", "[j-l]+", "\u{212A}K", "K"),
            ("-E", r"\s", "a\u{A0}b\u{2003}", "\u{2003}"),
        ],
    );
    check("C", &[("-E", "^..$", "é", "é"), ("-E", r"\w+", "éa", "a")]);
}

#[test]
fn a_range_across_cases_is_read_in_upper_case_only_in_utf8() {
    check("C", &[("-i", "[A-z]*", "a_B", "a_B")]);
    check(
        "C.UTF-8",
        &[
            ("-i", "[A-z]*", "a_B", "a|B"),
            ("-i", "[0-b]*", "A:c_", "A:"),
            ("-i", "[^A-z]", "a_B", "_"),
        ],
    );
}

#[test]
fn a_match_that_ends_the_text_may_be_shorter_than_its_pattern() {
    for flags in ["-Fic", "-Eic"] {
        rollgrep([flags, "ⱥⱥⱥ"])
            .env("LC_ALL", "C.UTF-8")
            .stdin("ȺȺȺ")
            .prints("1\n");
        rollgrep([flags, "-e", "ⱥⱥⱥ", "-e", "ⱥⱥⱥⱥ"])
            .env("LC_ALL", "C.UTF-8")
            .stdin("ȺȺȺ")
            .prints("1\n");
    }
}

#[test]
fn a_stray_byte_matches_only_a_stray_byte() {
    let search = |pattern: &[u8]| {
        rollgrep([OsStr::new("-na"), OsStr::from_bytes(pattern)])
            .named("grep")
            .utf8()
            .stdin(b"a\xA9\n\xC3\xA9\n")
    };
    search(b"\xA9$").prints(b"1:a\xA9\n");
    search(b"^\xC3").finds_nothing();
    search(b"a.").finds_nothing();
    search(b"a[^x]").finds_nothing();
}

#[test]
fn a_last_line_with_no_terminator_matches_at_its_end() {
    rollgrep(["-n", "$"]).stdin("a\nb").prints("1:a\n2:b\n");
    rollgrep(["-o", "x*$"]).stdin("a").prints("");
    #[cfg(feature = "pcre2")]
    rollgrep(["-P", "$"]).stdin("a").prints("a\n");
}

#[test]
fn an_anchored_expression_that_ascii_cannot_match_finds_nothing_in_it() {
    rollgrep(["-E", "^[à-ü]+"])
        .utf8()
        .stdin("a\n".repeat(20))
        .finds_nothing();
}

#[test]
fn a_newline_is_an_ordinary_character_in_a_record() {
    rollgrep(["-z", "^a.b$"])
        .stdin("a\nb\0a\nb\nc\0")
        .prints("a\nb\0");
}

#[test]
fn bad_patterns_are_refused_as_grep_refuses_them() {
    let basic = r"\( a\) a\{1 a\{1,x\} a\{\} a\{2,1\} a\{32768\} a\ \1
        \(a\1\) \(a\)\|\1 [ [^ [a [] [[:alpha:] [[:a:]]
        [:alpha:] [[.ab.]] [b-a] [a-c-e] [[:alpha:]-z] [a-[=b=]]";
    let extended = "( (*) (a|{) a{} a{2,1} a{1,2,3} a{99999}";
    for (flag, patterns) in [("-G", basic), ("-E", extended)] {
        for pattern in patterns.split_whitespace() {
            let run = rollgrep([flag, pattern]);
            assert_eq!(run.output().status, Some(2), "{pattern}");
            run.passes_for_grep();
        }
    }
}

#[test]
fn each_bad_pattern_is_named_by_file_and_line() {
    let run = rollgrep(["-E", "-f", "list"]).file("list", "a\n(b\nc\n[d-a]\n");
    run.fails_with("list:2: Unmatched (");
    run.fails_with("list:4: Invalid range end");
}

#[test]
fn a_repetition_of_nothing_draws_a_warning() {
    for pattern in ["*a", "b|+a", "(?a)", "^*a", "{1}a"] {
        let outcome = rollgrep(["-E", pattern]).stdin("a\n").output();
        assert_eq!(outcome.text(), "a\n");
        assert!(
            outcome.stderr.contains("at start of expression"),
            "{outcome:?}"
        );
    }
}

#[test]
fn the_deepest_expression_runs_on_a_worker() {
    let pattern = format!("{}é{}", "(b|a".repeat(499), ")c".repeat(499));
    let run = rollgrep(["-Eow", "-j2", "-f", "list", "text"])
        .utf8()
        .chunk_bytes(64)
        .file("list", pattern);
    run.file("text", "é abcc é\n".repeat(500))
        .prints("abcc\n".repeat(500));
}

#[test]
fn expressions_past_a_limit_are_refused_by_its_name() {
    let refused = |pattern: String, limit| {
        rollgrep(["-Ef", "list"])
            .file("list", pattern)
            .fails_with(limit)
    };
    refused("(".repeat(100_000), "nesting limit of 500");
    refused(
        format!("a{}", "{1,2}".repeat(100_000)),
        "nesting limit of 500",
    );
    refused("((a{1000}){1000}){1000}".to_owned(), "limit of 2000000");
    rollgrep(["-Ec", "^a{32767}$"])
        .stdin("a".repeat(32_767))
        .prints("1\n");
}

#[test]
fn a_dfa_that_outgrows_its_cache_still_finds_every_line() {
    let mut state = 1u64;
    let mut letter = || {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        if state >> 63 == 0 { 'a' } else { 'b' }
    };
    let lines: Vec<String> = (0..8000)
        .map(|_| (0..60).map(|_| letter()).collect())
        .collect();
    let count = lines
        .iter()
        .filter(|line| line.as_bytes()[60 - 31] == b'a')
        .count();
    rollgrep(["-Ec", "[^b].{30}$"])
        .stdin(lines.join("\n"))
        .prints(format!("{count}\n"));
}

/// Each of these takes minutes if the time is quadratic in the line.
#[test]
fn a_match_may_start_anywhere_in_a_gap_that_an_earlier_one_covers_in_part() {
    check(
        "C.UTF-8",
        &[
            (
                "-E",
                ".{0,4}word",
                "aword-éword—ёё—word",
                "aword|-éword|—ёё—word",
            ),
            ("-E", ".{0,3}word.?", "wordяяwordя", "wordя|яwordя"),
            ("-E", "(.{2}|.{4})word", "abcwordéword", "bcword"),
        ],
    );
}

#[test]
fn matches_in_a_long_line_are_placed_in_linear_time() {
    let count = |args: &[&str], line: String| {
        rollgrep(["-E", "--count-matches"])
            .args(args)
            .utf8()
            .stdin(line + "\n")
    };
    let run_of = |piece: &str| piece.repeat(300_000);
    count(&["a|a.*b"], run_of("a")).prints("300000\n");
    count(&["-w", "я|я.*b"], run_of("я ")).prints("300000\n");
    count(&["abc[a-z]*1"], run_of("abc") + " abc1").prints("1\n");
    count(&["1[a-z]*abc"], run_of("abc") + "1abc").prints("1\n");
    count(&["-w", "a[a-z]*"], run_of("a")).prints("1\n");
}

#[test]
fn context_around_a_word_is_cut_at_whole_words() {
    let line = "one two three four Holmes five six seven eight";
    let shown = "three four Holmes five six";
    for syntax in ["-Eow", "-Pow"]
        .into_iter()
        .take(1 + usize::from(cfg!(feature = "pcre2")))
    {
        for middle in ["Holmes", "[A-Z][a-z]+", "[a-zA-Z]{6}"] {
            check(
                "C.UTF-8",
                &[(syntax, &format!(".{{0,12}}{middle}.{{0,12}}"), line, shown)],
            );
        }
    }
}

#[test]
fn the_cr_of_a_line_end_is_seen_only_by_a_pattern_that_names_it() {
    let numbers = |args: &[&str]| {
        let outcome = rollgrep(["-n"])
            .args(args)
            .stdin("ab\r\nab \r\na\rb\r\n\r\nab\n")
            .output();
        outcome
            .text()
            .lines()
            .map(|line| &line[..1])
            .collect::<String>()
    };
    assert_eq!(numbers(&["[bc]$"]), "135");
    assert_eq!(numbers(&[r"\s$"]), "2");
    assert_eq!(numbers(&["..."]), "23");
    assert_eq!(numbers(&["^$"]), "4");
    assert_eq!(numbers(&["-x", "a."]), "15");
    assert_eq!(numbers(&["b\r$"]), "13");
    assert_eq!(numbers(&["-e", "^\r", "-e", "b."]), "24");
    assert_eq!(numbers(&["--strict", "[bc]$"]), "5");
    #[cfg(feature = "pcre2")]
    assert_eq!(
        [numbers(&["-P", r"\s$"]), numbers(&["-P", r"b\r$"])],
        ["2", "13"]
    );
    rollgrep(["-o", "b.*"]).stdin("abc\r\n").prints("bc\n");
}

#[test]
fn each_expression_is_counted_by_itself() {
    let text = "grey cat\ngray dog\nblack cat cat\n";
    let counts = |patterns: &str| rollgrep(["-E", "--count-patterns", patterns]).stdin(text);
    counts("gr[ae]y\ncat|grey\ncow").prints("2\tgr[ae]y\n2\tcat|grey\n0\tcow\n");
    counts("^g\nc.t$\n^g\n[a-z]{5}").prints("2\t^g\n2\tc.t$\n1\t[a-z]{5}\n");
    rollgrep(["-Eo", "--with-pattern", "c.\nc.+t\n.at"])
        .stdin("cat\n")
        .prints("c.+t:cat\n");
}

#[test]
fn an_expression_that_spells_a_string_twice_reports_it_once() {
    let submatches = |args: &[&str]| {
        let run = rollgrep(["-E", "--json", "--with-pattern"]).args(args);
        run.stdin("ab\n")
            .output()
            .text()
            .matches(r#"{"match":"#)
            .count()
    };
    assert_eq!(submatches(&["ab|a[b]"]), 1);
    assert_eq!(submatches(&["a?a?b"]), 2);
    assert_eq!(submatches(&["-i", "ab|AB|[aA]b"]), 1);
    assert_eq!(submatches(&["-e", "ab|ab", "-e", "(a|a)b"]), 2);
}

#[test]
fn a_long_list_counts_each_expression_as_it_would_alone() {
    let shapes = [
        "host#.example.com",
        "^id#[a-z]+$",
        "#.#",
        r"\<#.[0-9]+x",
        "[a-z]{#}",
    ];
    let patterns: Vec<String> = (1..=40)
        .flat_map(|number| shapes.map(|shape| shape.replace('#', &number.to_string())))
        .collect();
    let text =
        "host7-example.com 7x7\nid12abc\nHOST7.example.com\n31é31 3-45x\r\nid12abc \n12\r\n12\n";
    let run = rollgrep(["-E"])
        .utf8()
        .stdin(text)
        .file("list", patterns.join("\n"));
    let alone = |pattern: &String| {
        format!(
            "{}\t{pattern}\n",
            run.clone().args(["-c", pattern]).output().text().trim()
        )
    };
    let expected: String = patterns.iter().map(alone).collect();
    run.args(["--count-patterns", "-f", "list"])
        .prints(expected);
}

#[test]
fn dotted_addresses_match_as_expressions_with_a_hint() {
    let list: String = (0..5000)
        .map(|n| format!("{}.{}.{}.{}\n", n % 199, n % 211, n % 223, n % 227))
        .collect();
    let run = rollgrep(["-ow", "-f", "list"])
        .file("list", list)
        .stdin("7.7.7.7 8a8b8c8 9.9.9.8\n1.200.200.200\n");
    let outcome = run.output();
    assert_eq!(outcome.text(), "7.7.7.7\n8a8b8c8\n1.200.200.200\n");
    assert!(outcome.stderr.contains("-F"), "{outcome:?}");
    run.passes_for_grep();
}

#[cfg(feature = "pcre2")]
mod through_pcre2 {
    use super::*;

    #[test]
    fn back_references_find_the_longest_match() {
        check(
            "C.UTF-8",
            &[
                ("-G", r"\(.\)\1", "abbééc", "bb|éé"),
                ("-E", r"(a|ab)\1?", "abab", "abab"),
                ("-E", r"(a|ab)\1?\b", "ababc ab", "ab"),
                ("-Ei", r"(é)\1", "éÉ", "éÉ"),
                ("-Ew", r"(\w+) \1", "он она она", "она она"),
                ("-E", r"(a)?b\1", "b", ""),
                ("-E", r"(^a)\1", "aa", "aa"),
                (
                    "-E",
                    r"([[:alpha:]])([^[:punct:]])\2\1",
                    "a--a éxxé",
                    "éxxé",
                ),
            ],
        );
    }

    #[test]
    fn a_back_reference_may_repeat_thousands_of_times() {
        let text = format!("ab\n{}\n{}\n", "abAB".repeat(1500), "ab".repeat(3002));
        rollgrep(["-Eixc", r"(ab)\1{1,3000}"])
            .stdin(text)
            .prints("1\n");
        check(
            "C",
            &[
                ("-E", r"(a*)b\1{2,}c", "bc abac abaac", "bc|abaac"),
                ("-E", r"(a)?b\1*", "b", "b"),
            ],
        );
    }

    #[test]
    fn a_repeated_run_before_a_back_reference_does_not_backtrack_exponentially() {
        let line = "the quick brown fox jumps over the lazy dog and runs off";
        let text = format!("{line}\n{line}!\n{line} abcabc\n");
        for pattern in [r"^(.+)+\1$", r"^([a-z !]+)*\1$", r"^((.+)){2,}\2$"] {
            rollgrep(["-E", pattern])
                .stdin(text.clone())
                .prints(format!("{line}\n{line} abcabc\n"));
        }
    }

    #[test]
    fn each_pattern_numbers_its_own_groups() {
        rollgrep(["-e", r"\(a\)\1", "-e", r"\(b\)\1", "-e", "c$"])
            .stdin("aa\nba\nbb\nc\n")
            .prints("aa\nbb\nc\n");
    }
}
