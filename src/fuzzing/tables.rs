//! Tables and JSON Lines: the kernels against the parsers, and any chunks against one.

use std::ops::Range;

use super::Dice;
use crate::input::ReadState;
use crate::pattern::table::json::{self, Walk, Wanted};
use crate::pattern::table::{self, Ending, Fault, Field, Head, TableLayout};
use crate::record::table::FieldFormat;
use crate::record::{Format, Parser, Projection};
use crate::simd::Isa;

/// Each record's place, and its values.
type Projected = Vec<(Range<usize>, Vec<Vec<u8>>)>;

/// Any bytes as the input of `--field`, and as the list of `--list-field`.
pub fn tables(case: &[u8]) {
    let mut dice = Dice(case);
    let name = dice.pick(&["1", "2", "3", "a", "a.b"]);
    let field = Field::new(name.as_bytes()).expect("a valid name");
    let delimiter = dice.pick(&[None, Some(b','), Some(b'\t')]);
    let chunk_bytes = 1 + dice.below(200);
    let text = dice.0;
    _ = table::read_field(text, &field, delimiter, |_| Ok::<(), Fault>(()));
    _ = table::read_json_strings(text, |_| Ok::<_, Fault>(true));
    for isa in Isa::supported().filter(|_| !text.is_empty()) {
        let format = FieldFormat {
            field: field.clone(),
            delimiter,
            is_inverted: false,
            isa,
        };
        let Ok(start) = format.start(text, ReadState::Ended) else {
            return;
        };
        let start = start.expect("an answer at the end of the input");
        let expected = match json::form(text) {
            Some(_) => parsed_lines(text, &field),
            None => split_rows(text, &field, delimiter),
        };
        for chunk_bytes in [chunk_bytes, text.len()] {
            let found = projected(&*start.parser, text, start.header_len, chunk_bytes);
            assert_eq!(found, expected, "{name} in {}", text.escape_ascii());
        }
    }
}

/// Cuts chunks as a search does.
fn projected(parser: &dyn Parser, text: &[u8], mut start: usize, chunk_bytes: usize) -> Projected {
    let mut projection = Projection::new(text, true);
    while start < text.len() {
        let rest = &text[start..];
        let len = match parser.whole_records_len(&rest[..chunk_bytes.min(rest.len())]) {
            0 => parser.first_record_len(rest).unwrap_or(rest.len()),
            len => len,
        };
        let chunk = start..start + len;
        start = chunk.end;
        if parser.project(text, chunk, &mut projection).is_err() {
            break;
        }
    }
    projection.records()
}

fn without_nuls(value: &[u8]) -> Vec<u8> {
    let substituted = |&byte: &u8| if byte == 0 { 0x1A } else { byte };
    value.iter().map(substituted).collect()
}

fn split_rows(text: &[u8], field: &Field, delimiter: Option<u8>) -> Projected {
    let head = Head {
        text,
        ending: Ending::Final,
        has_paused: false,
    };
    let layout = TableLayout::detect(head, field, delimiter).ok().flatten();
    let layout = layout.expect("the layout that the format found");
    let (dialect, mut start, mut records) = (layout.dialect, layout.header_len, Vec::new());
    while start < text.len()
        && let Some(row) = dialect.split(text, start, Ending::Final, |_, _| {})
        && row.unclosed_quote.is_none()
    {
        start = row.span.end;
        let bytes = &text[row.span.clone()];
        if !dialect.passes_over(bytes) {
            let values = dialect.values(bytes);
            let value = values.get(layout.column).map(|value| without_nuls(value));
            records.push((row.span, value.into_iter().collect()));
        }
    }
    records
}

fn parsed_lines(text: &[u8], field: &Field) -> Projected {
    let (mut walk, mut end, mut records) = (Walk::default(), 0, Vec::new());
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        end += line.len();
        if walk.run_to_end(line, 0, Wanted::Path(&field.name)).is_ok() {
            let values = walk.values.iter();
            let values = values.filter(|value| !b"{n".contains(&line[value.start]));
            let values = values.map(|value| without_nuls(&json::value(line, value.clone())));
            records.push((end - line.len()..end, values.collect()));
        }
    }
    records
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    /// One of the pieces that `~` separates.
    fn pick<'a>(rng: &mut StdRng, pieces: &'a str) -> &'a str {
        let pieces: Vec<&str> = pieces.split('~').collect();
        pieces[rng.random_range(0..pieces.len())]
    }

    fn run(rng: &mut StdRng, text: &str) {
        let settings: [u8; 3] = rng.random();
        tables(&[&settings, text.as_bytes()].concat());
    }

    #[test]
    fn any_table_is_projected_as_it_is_split() {
        let vocabularies = [
            "a~a~bcdefghijklmnopqrstuvwxyz0123456~,~,~,\"a,\"\"b\",~\"~\"\"~\n~\r\n~\0",
            "a~bcdefghijklmnopqrstuvwxyz0123456~\t~\t~\"~\t\"~\"\t~\"\n~\n~\r\n~#",
            "a, ~, ~, \"b,\nc\", ~bcdefghijklmnopqrstuvwxyz0123456~ ~\n~\n~a\"",
            "a~#fields\ta~\t~;~\r~\r~\"~#~\n",
        ];
        let mut rng = StdRng::seed_from_u64(1);
        for pieces in vocabularies.iter().cycle().take(600) {
            let count = rng.random_range(0..80);
            let text: String = (0..count).map(|_| pick(&mut rng, pieces)).collect();
            run(&mut rng, &text);
        }
    }

    #[test]
    fn any_lines_of_a_few_shapes_are_projected_as_they_are_parsed() {
        let shapes = r#"{"a":@,"b":@}~{"a":@,"a":@}~{"a": {"b": [@, @]}}~{"a":{"b":@},"a.b":@}"#;
        let long_key = format!(r#"{shapes}~{{"{}":@,"\u0061":@}}"#, "k".repeat(70));
        let values = format!(
            r#"1~12~0~-3.5e+2~null~true~"x"~""~"\n\u00e9\ud83d\ude00"~"{}"~{{}}~01~1.~"\x"~"~tru~"	""#,
            "y".repeat(150)
        );
        let mut rng = StdRng::seed_from_u64(2);
        for _ in 0..150 {
            let mut text = "{\"a\":1}\n".to_owned();
            for _ in 0..30 {
                let mut line = pick(&mut rng, &long_key).to_owned();
                while line.contains('@') {
                    line = line.replacen('@', pick(&mut rng, &values), 1);
                }
                let is_valid = serde_json::from_str::<serde_json::Value>(&line).is_ok();
                let walked = Walk::default().run_to_end(line.as_bytes(), 0, Wanted::Nothing);
                assert_eq!(walked.is_ok(), is_valid, "{line}");
                text += &(line + pick(&mut rng, "\n~\n~\n~\n~\r\n~\n\n~x\n"));
            }
            run(&mut rng, &text);
        }
    }
}
