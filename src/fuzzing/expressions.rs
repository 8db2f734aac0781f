//! Any pattern is refused or compiled, and then selects the same lines however it is asked.

use std::sync::Arc;

use super::Dice;
use crate::matcher::{self, Boundary, MatchOptions, Syntax, Want};
use crate::pattern::Patterns;
use crate::text::Charset;
use crate::workers::Workers;

/// Basic expressions.
pub fn basic(case: &[u8]) {
    check(Syntax::Basic, Dice(case));
}

/// Extended expressions.
pub fn extended(case: &[u8]) {
    check(Syntax::Extended, Dice(case));
}

fn check(syntax: Syntax, mut dice: Dice) {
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
        return;
    };
    let mut scanner = built.matcher.scanner();
    let mut line_ends = |text: &[u8], offset: usize, want: Want| {
        let mut found = Vec::new();
        scanner.scan(text, 0..text.len(), want, &mut found).ok()?;
        assert!(
            found.is_sorted_by_key(|it| it.start)
                && found
                    .iter()
                    .all(|it| (it.start..text.len()).contains(&it.end))
        );
        let mut ends: Vec<usize> = found
            .iter()
            .map(|it| offset + options.line_ends.end(text, it.start))
            .collect();
        ends.dedup();
        Some(ends)
    };
    let (mut one_by_one, mut offset) = (Vec::new(), 0);
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        let Some(ends) = line_ends(line, offset, Want::Lines) else {
            return;
        };
        one_by_one.extend(ends);
        offset += line.len();
    }
    for want in [Want::Lines, Want::Leftmost, Want::All] {
        let Some(ends) = line_ends(&text, 0, want) else {
            return;
        };
        let (patterns, text) = (patterns.arena().escape_ascii(), text.escape_ascii());
        assert_eq!(
            ends, one_by_one,
            "{want:?} of \"{patterns}\" in \"{text}\" with {options:?}"
        );
    }
}
