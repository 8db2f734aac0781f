//! Random lists of expressions through the engine, against PCRE2 run naively on each line.
//!
//! The naive search shares no parser with the engine. For an extended expression it is given the
//! same text, written in the syntax that the two have in common, and asked about every span.

use std::ops::Range;
use std::sync::Arc;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::matcher::{self, Boundary, Match, MatchOptions, Syntax};
use crate::os::pcre2::{self, Code, Flags, Scratch};
use crate::pattern::{PatternId, Patterns};
use crate::text::Charset;
use crate::workers::Workers;

/// Each of these lists is separated by `~`.
const LETTERS: &str = "a~a~b~b~c~ab~abc~1~ ~-~é~я";
const COMMON_ATOMS: &str = r".~.~[ab]~[^a]~[0-9]~[a-cé]~[é-я]~\w~\W~\s";
const COMMON_ASSERTIONS: &str = r"^~$~\b";
const COMMON_REPEATS: &str = "*~+~+~?~{2}~{1,3}~{0,2}~{2,}~{0,12}";

/// Perl's words and letter case differ from grep's in these.
const PERL_LETTERS: &str = "k~K~s~A~É~в~\u{212A}~ſ~\u{1C80}~\u{301}~²~٣~\u{A0}~—";
const PERL_ATOMS: &str = concat!(
    r"\d~\D~\S~\h~\N~\n~\R~\X~\x61~\x{62}~\055~\pL~\P{Ll}~\p{Cyrillic}~[\w-]~[^\W1]~",
    r"[]a]~[j-t]~[а-я]~[^é]~[[:upper:]]~[[:^alpha:]1]~[^\x00-\x7F]~\Qa-\E~\1~(?1)~{~",
    r"a{,2}"
);
const PERL_ASSERTIONS: &str = concat!(
    r"\B~\A~\z~\Z~\K~(?i)~(?i)~(?-i)~(?s)~(?m)~(?x)~(?U)~(?^)~(?#c)~(?<=a)~(?<=b|é1)~",
    r"(?<!b)~(*SKIP)"
);
const PERL_REPEATS: &str = "*?~+?~??~++~*+~{ 1, 2 }?";
const PERL_GROUPS: &str = "(?:~(?i:~(?<n>~(?>~(?=~(?!~(?|";

struct Maker {
    rng: StdRng,
    is_perl: bool,
}

impl Maker {
    fn one_in(&mut self, count: usize) -> bool {
        self.rng.random_range(0..count) == 0
    }

    fn pick(&mut self, common: &'static str, perl: &'static str) -> &'static str {
        let list = if self.is_perl && self.one_in(3) {
            perl
        } else {
            common
        };
        let choices: Vec<&str> = list.split('~').collect();
        choices[self.rng.random_range(0..choices.len())]
    }

    fn letters(&mut self, counts: Range<usize>) -> String {
        (0..self.rng.random_range(counts))
            .map(|_| self.pick(LETTERS, PERL_LETTERS))
            .collect()
    }

    fn branch(&mut self, depth: usize) -> String {
        let mut branch = String::new();
        for _ in 0..self.rng.random_range(1..5) {
            match self.rng.random_range(0..10) {
                0 => {
                    branch += self.pick(COMMON_ASSERTIONS, PERL_ASSERTIONS);
                    continue;
                }
                1 | 2 if depth > 0 => {
                    branch += self.pick("(", PERL_GROUPS);
                    branch += &self.alternation(depth - 1);
                    branch += ")";
                }
                3..=5 => branch += self.pick(COMMON_ATOMS, PERL_ATOMS),
                _ => branch += &self.letters(1..3),
            }
            if self.one_in(3) {
                branch += self.pick(COMMON_REPEATS, PERL_REPEATS);
            }
        }
        branch
    }

    fn alternation(&mut self, depth: usize) -> String {
        let count = if self.one_in(3) { 2 } else { 1 };
        let branches: Vec<String> = (0..count).map(|_| self.branch(depth)).collect();
        branches.join("|")
    }

    fn options(&mut self) -> MatchOptions {
        let mut options = MatchOptions::new(self.rng.random());
        options.syntax = if self.is_perl {
            Syntax::Perl
        } else {
            Syntax::Extended
        };
        options.ignore_case = self.one_in(5);
        options.charset = if self.one_in(3) {
            Charset::Bytes
        } else {
            Charset::Utf8
        };
        options.boundary = match self.rng.random_range(0..10) {
            0 | 1 => Boundary::Word,
            2 => Boundary::Line,
            _ => Boundary::None,
        };
        options.line_ends.terminator = if self.one_in(4) { 0 } else { b'\n' };
        options.expected_bytes = 1000;
        options
    }
}

/// One pattern, as PCRE2 runs it.
struct Naive {
    source: String,
    flags: Flags,
    is_perl: bool,
}

impl Naive {
    fn new(pattern: &str, options: &MatchOptions) -> Option<Self> {
        let is_perl = options.syntax == Syntax::Perl;
        let flags = Flags {
            utf8: options.charset == Charset::Utf8,
            ignore_case: options.ignore_case,
            ..Flags::default()
        };
        pcre2::check_syntax(pattern.as_bytes(), flags).ok()?;
        let dot = if is_perl { "" } else { "s" };
        let source = match options.boundary {
            Boundary::None if is_perl => pattern.to_owned(),
            Boundary::None => format!("(?{dot}:{pattern})"),
            Boundary::Word => format!(r"(?<!\w)(?{dot}:{pattern})(?!\w)"),
            Boundary::Line => format!("^(?{dot}:{pattern})$"),
        };
        Some(Self {
            source,
            flags,
            is_perl,
        })
    }

    /// For Perl, the preferred match from each position on. Otherwise every match that there is.
    /// `None` if PCRE2 gives up.
    fn spans(&self, line: &str, codes: &mut Vec<Code>) -> Option<Vec<(usize, Range<usize>)>> {
        let is_place = |at: &usize| !self.flags.utf8 || line.is_char_boundary(*at);
        let places: Vec<usize> = (0..=line.len()).filter(is_place).collect();
        let mut scratch = Scratch::default();
        let mut spans = Vec::new();
        for left in 0..if self.is_perl { 1 } else { places.len() } {
            if codes.len() == left {
                let tail = if self.is_perl {
                    String::new()
                } else {
                    format!(r"(?=(?s:.){{{left}}}\z)")
                };
                codes.push(Code::new((self.source.clone() + &tail).as_bytes(), self.flags).ok()?);
            }
            for &from in &places {
                let found = scratch
                    .find(&codes[left], line.as_bytes(), from, 100_000)
                    .ok()?;
                spans.extend(found.map(|span| (from, span)));
            }
        }
        Some(spans)
    }
}

/// What the three operations should give.
#[derive(Debug, Default, PartialEq)]
struct Answers {
    lines: Vec<usize>,
    /// Only those that are not empty.
    leftmost: Vec<Match>,
    /// Each line's end, with each pattern that matches it.
    patterns: Vec<(usize, PatternId)>,
}

fn naive_answers(naives: &[Naive], lines: &[String]) -> Option<Answers> {
    let mut answers = Answers::default();
    let mut codes: Vec<Vec<Code>> = naives.iter().map(|_| Vec::new()).collect();
    let mut offset = 0;
    for line in lines {
        let end = offset + line.len();
        let mut all = Vec::new();
        for (index, naive) in naives.iter().enumerate() {
            let pattern = PatternId(index as u32);
            let spans = naive.spans(line, &mut codes[index])?;
            if spans.first().is_some_and(|(from, _)| *from == 0) {
                answers.patterns.push((end, pattern));
                all.extend(spans.into_iter().map(|(from, span)| (from, span, pattern)));
            }
        }
        answers.lines.extend((!all.is_empty()).then_some(end));
        all.sort_by_key(|(from, span, pattern)| {
            (*from, span.start, line.len() - span.end, *pattern)
        });
        let mut next = 0;
        for same_from in all.chunk_by(|a, b| a.0 == b.0) {
            let (from, span, pattern) = same_from[0].clone();
            if from >= next && !span.is_empty() {
                answers.leftmost.push(Match {
                    start: offset + span.start,
                    end: offset + span.end,
                    pattern,
                });
            }
            if from >= next {
                next = span.end.max(span.start + 1);
            }
        }
        offset = end + 1;
    }
    Some(answers)
}

fn engine_answers(patterns: &[String], text: &[u8], options: &MatchOptions) -> Answers {
    let patterns: Arc<Patterns> = Arc::new(patterns.iter().collect());
    let matcher = matcher::build(&patterns, options, &Workers::default())
        .unwrap()
        .matcher;
    let [fresh, used] = [1, 2].map(|rounds| {
        // On a small text, a scanner begins with its prefilter and then mostly turns to a sweep.
        let mut scanners = [(); 3].map(|()| matcher.scanner());
        let mut answers = Answers::default();
        let mut all = Vec::new();
        for _ in 0..rounds {
            answers = Answers::default();
            all.clear();
            scanners[0]
                .find_lines(text, 0..text.len(), &mut answers.lines)
                .unwrap();
            scanners[1]
                .find_leftmost(text, 0..text.len(), &mut answers.leftmost)
                .unwrap();
            scanners[2].find_all(text, 0..text.len(), &mut all).unwrap();
        }
        answers.leftmost.retain(|found| found.start < found.end);
        for found in all {
            let end = options.line_ends.end(text, found.start);
            let duplicates = matcher
                .duplicates()
                .into_iter()
                .filter(|it| it.original == found.pattern);
            answers
                .patterns
                .extend(duplicates.map(|it| (end, it.duplicate)));
            answers.patterns.push((end, found.pattern));
        }
        answers.patterns.sort_unstable();
        answers.patterns.dedup();
        answers
    });
    assert_eq!(
        fresh,
        used,
        "{:?}",
        patterns.arena().escape_ascii().to_string()
    );
    fresh
}

/// Returns how many lines matched, or `None` if the naive search gave up.
fn check(seed: u64, is_perl: bool) -> Option<usize> {
    let mut maker = Maker {
        rng: StdRng::seed_from_u64(seed),
        is_perl,
    };
    let options = maker.options();
    let count = [1, 1, 1, 1, 2, 2, 3, 4, 40][maker.rng.random_range(0..9)];
    let (mut patterns, mut naives) = (Vec::new(), Vec::new());
    while patterns.len() < count {
        let pattern = if count < 40 {
            maker.alternation(2)
        } else {
            maker.branch(1) + &maker.letters(1..3)
        };
        // In a list, these keep a match that another pattern's has overtaken.
        let moves_start = pattern.contains(r"\K") || pattern.contains("(*");
        if let Some(naive) = Naive::new(&pattern, &options).filter(|_| count == 1 || !moves_start) {
            patterns.push(pattern);
            naives.push(naive);
        }
    }
    let terminator = char::from(options.line_ends.terminator);
    let mut line = |_| {
        let newline = if terminator == '\0' && maker.one_in(2) {
            "\n"
        } else {
            ""
        };
        maker.letters(0..8) + newline + &maker.letters(0..3)
    };
    let lines: Vec<String> = (0..8).map(&mut line).collect();
    let text: String = lines
        .iter()
        .map(|line| format!("{line}{terminator}"))
        .collect();
    let expected = naive_answers(&naives, &lines)?;
    let found = engine_answers(&patterns, text.as_bytes(), &options);
    assert_eq!(
        found, expected,
        "case {seed}: {patterns:?} in {text:?} with {options:?}"
    );
    Some(expected.lines.len())
}

fn check_many(cases: u64, is_perl: bool) {
    let cases =
        std::env::var("ROLLGREP_DIFFERENTIAL_CASES").map_or(cases, |it| it.parse().unwrap());
    let counts: Vec<usize> = (0..cases).filter_map(|seed| check(seed, is_perl)).collect();
    let telling = counts
        .iter()
        .filter(|count| (1..8).contains(*count))
        .count();
    assert!(
        telling as u64 > cases / 3,
        "only {telling} cases matched some lines and not others"
    );
}

#[test]
fn perl_lists_agree_with_pcre2() {
    check_many(300, true);
}

#[test]
fn extended_lists_agree_with_pcre2() {
    check_many(100, false);
}
