//! `--json`. The expected messages are those of ripgrep 15, with `pattern` added.

use serde_json::{Value, json};

use crate::support::{Run, rollgrep};

/// The messages, without their timings.
fn messages(run: Run) -> Vec<Value> {
    let parse = |line: &str| {
        let mut message: Value = serde_json::from_str(line).unwrap();
        for pointer in ["/data/stats/elapsed", "/data/elapsed_total"] {
            if let Some(time) = message.pointer_mut(pointer).map(Value::take) {
                assert!(
                    time["secs"].is_u64() && time["nanos"].is_u64() && time["human"].is_string()
                );
            }
        }
        message
    };
    let [whole, chunked] = [run.clone(), run.chunk_bytes(2)]
        .map(|run| run.output().text().lines().map(parse).collect::<Vec<_>>());
    assert_eq!(whole, chunked);
    whole
}

fn submatch(text: &str, start: usize, pattern: &str) -> Value {
    json!({"match": {"text": text}, "start": start, "end": start + text.len(), "pattern": {"text": pattern}})
}

#[test]
fn a_file_with_matches_is_framed_by_begin_and_end() {
    let run = rollgrep(["--json", "-iA1", "a", "none", "f"])
        .file("none", "x\n")
        .file("f", b"x\na \"A\x01\nb\xFF\n");
    let printed: usize = run
        .output()
        .text()
        .split_inclusive('\n')
        .take(3)
        .map(str::len)
        .sum();
    let stats = |searches: u64, bytes: u64| {
        json!({"elapsed": null, "searches": searches, "searches_with_match": 1, "bytes_searched": bytes,
            "bytes_printed": printed, "matched_lines": 1, "matches": 2})
    };
    let path = json!({"text": "f"});
    let expected = [
        json!({"type": "begin", "data": {"path": path}}),
        json!({"type": "match", "data": {"path": path, "lines": {"text": "a \"A\u{1}\n"}, "line_number": 2,
            "absolute_offset": 2, "submatches": [submatch("a", 0, "a"), submatch("A", 3, "a")]}}),
        json!({"type": "context", "data": {"path": path, "lines": {"bytes": "Yv8K"}, "line_number": 3,
            "absolute_offset": 8, "submatches": []}}),
        json!({"type": "end", "data": {"path": path, "binary_offset": null, "stats": stats(1, 11)}}),
        json!({"type": "summary", "data": {"elapsed_total": null, "stats": stats(2, 13)}}),
    ];
    assert_eq!(messages(run), expected);
}

#[test]
fn submatches_overlap_on_request() {
    let run = rollgrep(["--json", "-e", "aa", "-e", "a"]).stdin("aa");
    let plain = &messages(run.clone())[1]["data"];
    assert_eq!(
        (&plain["path"]["text"], &plain["lines"]["text"]),
        (&json!("<stdin>"), &json!("aa"))
    );
    assert_eq!(plain["submatches"], json!([submatch("aa", 0, "aa")]));
    let all = json!([
        submatch("a", 0, "a"),
        submatch("aa", 0, "aa"),
        submatch("a", 1, "a")
    ]);
    for flag in ["--overlapping", "--with-pattern"] {
        assert_eq!(
            messages(run.clone().args([flag]))[1]["data"]["submatches"],
            all
        );
    }
}

#[test]
fn the_per_pattern_reports_have_a_message_for_each_pattern() {
    let run = rollgrep(["--json", "-e", "a", "-e", "z"]).stdin("a\naa\n");
    let row = |text: &str, count: u64| json!({"type": "pattern", "data": {"pattern": {"text": text}, "count": count}});
    let reports = [
        ("--count-patterns", vec![row("a", 2), row("z", 0)]),
        ("--patterns-with-matches", vec![row("a", 2)]),
        ("--patterns-without-match", vec![row("z", 0)]),
    ];
    for (flag, expected) in reports {
        let mut found = messages(run.clone().args([flag]));
        assert_eq!(found.pop().unwrap()["data"]["stats"]["matched_lines"], 2);
        assert_eq!(found, expected);
    }
}

#[test]
fn a_raw_match_stands_in_for_a_line() {
    let found = messages(rollgrep(["--json", "--hex", "0a62"]).stdin("a\nb"));
    let expected = json!({"path": {"text": "<stdin>"}, "lines": {"text": "\nb"}, "line_number": null,
        "absolute_offset": 1, "submatches": [submatch("\nb", 0, "0a62")]});
    assert_eq!(found[1]["data"], expected);
}

#[test]
fn a_binary_input_says_where_its_first_nul_is() {
    let found = messages(rollgrep(["--json", "a", "f"]).file("f", "a\nbc\0a\0\n"));
    assert_eq!(
        (
            &found[2]["data"]["absolute_offset"],
            &found[3]["data"]["binary_offset"]
        ),
        (&json!(5), &json!(4))
    );
}

#[test]
fn a_range_has_offsets_but_no_line_numbers() {
    let run = rollgrep(["--byte-range=2:", "a", "f"]).file("f", "a\na\n");
    let found = &messages(run.clone().args(["--json"]))[1]["data"];
    assert_eq!(
        (&found["absolute_offset"], &found["line_number"]),
        (&json!(2), &Value::Null)
    );
    run.args(["-n"])
        .fails_with("--byte-range cannot be used with -n");
}

#[test]
fn every_expression_that_matches_a_line_is_named_on_request() {
    let run = rollgrep([
        "--json",
        "--with-pattern",
        "-Ee",
        "a.",
        "-e",
        "c+",
        "-e",
        "b+",
    ])
    .stdin("ab\n");
    let all = messages(run);
    let submatches = all[1]["data"]["submatches"].as_array().unwrap();
    assert_eq!(
        submatches
            .iter()
            .map(|found| &found["pattern"]["text"])
            .collect::<Vec<_>>(),
        ["a.", "b+"]
    );
}
