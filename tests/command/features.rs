//! A build without a feature refuses what needs it, and says so.

#![cfg(not(any(feature = "pcre2", feature = "decompress", feature = "workbook")))]

use crate::support::rollgrep;

#[test]
fn perl_and_back_references_need_pcre2() {
    rollgrep(["-P", r"\d"]).fails_with("need a build with the pcre2 feature");
    rollgrep([r"\(a\)\1"]).fails_with("need a build with the pcre2 feature");
    rollgrep(["-Eo", "[0-9]+"]).stdin("a12\n").prints("12\n");
}

#[test]
fn archives_need_decompress() {
    rollgrep(["--archives", "a"]).fails_with("--archives needs a build");
}

#[test]
fn compressed_input_is_searched_as_it_is_with_a_hint() {
    let outcome = rollgrep(["needle"]).stdin(b"\x1F\x8B\x08\0\0\0").output();
    assert_eq!(outcome.status, Some(1));
    assert!(outcome.stderr.contains("gzip data"), "{outcome:?}");
}
