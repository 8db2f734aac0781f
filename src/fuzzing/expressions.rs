//! Any pattern is refused or compiled, and then selects the same lines however it is asked.

use std::sync::Arc;

use super::Dice;
use crate::matcher::{self, Boundary, Match, MatchOptions, ScanError, Scanner, Syntax};
use crate::pattern::Patterns;
use crate::text::{Charset, LineEnds};
use crate::workers::Workers;

/// Basic expressions.
pub fn basic(case: &[u8]) {
    check(Syntax::Basic, Dice(case));
}

/// Extended expressions.
pub fn extended(case: &[u8]) {
    check(Syntax::Extended, Dice(case));
}

/// How far a case got.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Outcome {
    Refused,
    /// The search reached a limit of size or of backtracking.
    GaveUp,
    NoLine,
    SomeLines,
    EveryLine,
}

fn check(syntax: Syntax, mut dice: Dice) -> Outcome {
    let mut options = MatchOptions {
        syntax,
        ignore_case: dice.flag(),
        ..MatchOptions::new(0)
    };
    options.boundary = dice.pick(&[Boundary::None, Boundary::Word, Boundary::Line]);
    options.charset = dice.pick(&[Charset::Bytes, Charset::Utf8]);
    options.line_ends.crlf = dice.flag();
    options.expected_bytes = 100;
    let text = [dice.bytes(64), b"\nab a\n\n"].concat();
    let patterns: Arc<Patterns> = Arc::new(dice.0.split(|&byte| byte == b'\n').collect());
    let Ok(built) = matcher::build(&patterns, &options, &Workers::default()) else {
        return Outcome::Refused;
    };
    let mut scanner = built.matcher.scanner();
    let Ok(answers) = select_each_way(&mut *scanner, &text, options.line_ends) else {
        return Outcome::GaveUp;
    };
    assert!(
        answers.iter().all(|ends| *ends == answers[0]),
        "{answers:?} for \"{}\" in \"{}\" with {options:?}",
        patterns.arena().escape_ascii(),
        text.escape_ascii()
    );
    match answers[0].len() {
        0 => Outcome::NoLine,
        count if count < memchr::memchr_iter(b'\n', &text).count() => Outcome::SomeLines,
        _ => Outcome::EveryLine,
    }
}

/// The ends of the matching lines: found a line at a time, and then by each of the operations.
fn select_each_way(
    scanner: &mut dyn Scanner,
    text: &[u8],
    line_ends: LineEnds,
) -> Result<[Vec<usize>; 4], ScanError> {
    let mut one_by_one = Vec::new();
    let mut offset = 0;
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        let mut ends = Vec::new();
        scanner.find_lines(line, 0..line.len(), &mut ends)?;
        one_by_one.extend(ends.iter().map(|end| offset + end));
        offset += line.len();
    }
    let (mut together, mut leftmost, mut all) = (Vec::new(), Vec::new(), Vec::new());
    scanner.find_lines(text, 0..text.len(), &mut together)?;
    scanner.find_leftmost(text, 0..text.len(), &mut leftmost)?;
    scanner.find_all(text, 0..text.len(), &mut all)?;
    assert!(
        leftmost.is_sorted_by(|a, b| a.end <= b.start),
        "{leftmost:?}"
    );
    assert!(all.is_sorted_by(|a, b| a < b), "{all:?}");
    let lines_of = |matches: Vec<Match>| {
        let mut ends = Vec::new();
        for found in matches {
            let end = line_ends.end(text, found.start);
            assert!((found.start..=end).contains(&found.end), "{found:?}");
            ends.push(end);
        }
        ends.dedup();
        ends
    };
    Ok([one_by_one, together, lines_of(leftmost), lines_of(all)])
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    const CASES: usize = 600;

    /// A case whose text and patterns are random pieces of the two `~`-separated vocabularies.
    fn case(seed: usize, operators: &str) -> Vec<u8> {
        let mut rng = StdRng::seed_from_u64(seed as u64);
        let settings: [u8; 4] = rng.random();
        let mut join = |vocabulary: &str, most: usize| {
            let pieces: Vec<&str> = vocabulary.split('~').collect();
            let count = rng.random_range(1..=most);
            let picked = (0..count).map(|_| pieces[rng.random_range(0..pieces.len())]);
            picked.collect::<String>().into_bytes()
        };
        let text = join("a~a~b~b~A~é~ ~\n~\r\n", 30);
        let patterns = join(&format!("a~b~ab~é~ ~.~[ab]~a\nb~{operators}"), 6);
        [&settings[..], &[text.len() as u8], &text, &patterns].concat()
    }

    #[test]
    fn expressions_agree_with_themselves() {
        for (syntax, operators) in [
            (Syntax::Basic, r"*~\|~$~^~\<~\(a\|b\)"),
            (Syntax::Extended, r"*~|~$~^~\b~(a|b)~+"),
        ] {
            let outcomes = (0..CASES).map(|seed| check(syntax, Dice(&case(seed, operators))));
            let outcomes: Vec<Outcome> = outcomes.collect();
            let count = |wanted| outcomes.iter().filter(|&&it| it == wanted).count();
            // Every pattern of these pieces is valid, and far from any limit.
            assert_eq!(count(Outcome::Refused), 0, "{syntax:?}");
            assert_eq!(count(Outcome::GaveUp), 0, "{syntax:?}");
            assert!(count(Outcome::NoLine) > CASES / 10, "{syntax:?}");
            assert!(count(Outcome::SomeLines) > CASES / 10, "{syntax:?}");
        }
    }
}
