//! Lists, against a naive reading of them.

use super::Dice;
use crate::input::{Input, InputOptions, ListLoader};
use crate::pattern::{ListBuilder, ListSyntax, PatternList};
use crate::text::UTF8_BOM;
use crate::workers::Workers;

/// Each row and its line.
type Numbered = Vec<(Vec<u8>, u64)>;

fn numbered(list: &PatternList) -> Numbered {
    list.patterns
        .iter()
        .take(list.rows)
        .map(|(id, pattern)| (pattern.to_vec(), list.origins.of(id).line))
        .collect()
}

fn built(text: &[u8], syntax: ListSyntax) -> Option<Numbered> {
    let workers = Workers::default();
    let mut builder = ListBuilder::new(syntax, &workers);
    builder.add_file(b"list", text.to_vec()).ok()?;
    Some(numbered(&builder.finish(false)))
}

fn naive_lines(text: &[u8], syntax: ListSyntax) -> Numbered {
    let widened = |bytes: &[u8]| bytes.iter().copied().map(char::from).collect::<String>();
    let (mut text, mark) = (widened(text), widened(UTF8_BOM));
    if !syntax.strict && text == mark {
        text.clear();
    }
    if !syntax.strict && !text.contains('\n') {
        text = text.replace('\r', "\n");
    }
    let rows = text.split_terminator('\n').map(|line| {
        if syntax.strict {
            line
        } else {
            line.trim_start_matches(&mark).trim_end_matches('\r')
        }
    });
    let kept = rows
        .zip(1..)
        .filter(|(row, _)| syntax.strict || syntax.keep_empty || !row.is_empty());
    kept.map(|(row, number)| (row.chars().map(|c| c as u8).collect(), number))
        .collect()
}

/// Lists of lines, in any encoding or compression.
pub fn list(case: &[u8]) {
    let mut dice = Dice(case);
    let syntax = ListSyntax {
        keep_empty: dice.flag(),
        strict: dice.flag(),
        ..ListSyntax::default()
    };
    // The tests' cases start with noise, which would hide the start of a list.
    for text in [dice.0, case.get(20..).unwrap_or_default()] {
        assert_eq!(built(text, syntax), Some(naive_lines(text, syntax)));
    }
    let workers = Workers::default();
    let mut loader = ListLoader::new(&InputOptions::default(), &workers, syntax);
    let text = loader.read_text(Input::reader("list", Box::new(dice.0)));
    if text.and_then(|text| loader.add_text(b"list", text)).is_ok() {
        let loaded = numbered(&loader.finish());
        assert!(loaded.is_sorted_by(|a, b| a.1 < b.1));
        assert!(loaded.iter().all(|(pattern, _)| !pattern.contains(&b'\n')));
    }
}

/// Lists of hexadecimal patterns.
pub fn hex(case: &[u8]) {
    let decode = |line: Vec<u8>| -> Option<Vec<u8>> {
        let digits: Vec<u8> = line
            .into_iter()
            .filter(|byte| !byte.is_ascii_whitespace())
            .collect();
        let valid = digits.len().is_multiple_of(2) && digits.iter().all(u8::is_ascii_hexdigit);
        valid.then(|| {
            digits
                .chunks(2)
                .filter_map(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok())
                .collect()
        })
    };
    // The tests' cases start with noise, which would make every list invalid.
    for text in [case, case.get(20..).unwrap_or_default()] {
        let lines = naive_lines(text, ListSyntax::default())
            .into_iter()
            .filter(|(line, _)| !line.trim_ascii().is_empty());
        let expected: Option<Numbered> = lines
            .map(|(line, number)| Some((decode(line)?, number)))
            .collect();
        assert_eq!(
            built(
                text,
                ListSyntax {
                    hex: true,
                    ..ListSyntax::default()
                }
            ),
            expected
        );
    }
}
