//! Lists, against a naive reading of them.

use super::Dice;
use crate::input::{Input, InputOptions, ListLoader};
use crate::pattern::{ListBuilder, ListSyntax, PatternList};
use crate::text::UTF8_BOM;
use crate::workers::Workers;

/// Each pattern and its line.
type Numbered = Vec<(Vec<u8>, u64)>;

fn numbered(list: &PatternList) -> Numbered {
    list.patterns
        .iter()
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
    if !text.is_empty() && !text.ends_with('\n') && (syntax.strict || text != mark) {
        text.push('\n');
    }
    if !syntax.strict {
        text = text
            .replace("\r\r\n", "\0~")
            .replace("\r\n", "\0~")
            .replace('\r', "\n")
            .replace("\0~", "\n");
    }
    let lines = text
        .split_inclusive('\n')
        .filter_map(|line| line.strip_suffix('\n'));
    let lines = lines.map(|line| {
        if syntax.strict {
            line
        } else {
            line.trim_start_matches(&mark)
        }
    });
    let kept = lines
        .zip(1..)
        .filter(|(line, _)| syntax.strict || syntax.keep_empty || !line.is_empty());
    kept.map(|(line, number)| (line.chars().map(|c| c as u8).collect(), number))
        .collect()
}

/// Lists of lines, in any encoding or archive.
pub fn list(case: &[u8]) {
    let mut dice = Dice(case);
    let syntax = ListSyntax {
        hex: false,
        keep_empty: dice.flag(),
        strict: dice.flag(),
    };
    // The naive reading keeps this pair for itself.
    if memchr::memmem::find(dice.0, b"\0~").is_none() {
        assert_eq!(built(dice.0, syntax), Some(naive_lines(dice.0, syntax)));
    }
    let workers = Workers::default();
    let mut loader = ListLoader::new(&InputOptions::default(), &workers, syntax);
    if loader.list(Input::reader("list", Box::new(dice.0))).is_ok() {
        let loaded = numbered(&loader.finish());
        assert!(
            loaded.is_sorted_by(|a, b| a.1 < b.1)
                && loaded.iter().all(|(pattern, _)| !pattern.contains(&b'\n'))
        );
    }
}

/// Lists of hexadecimal patterns.
pub fn hex(case: &[u8]) {
    if memchr::memmem::find(case, b"\0~").is_some() {
        return;
    }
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
