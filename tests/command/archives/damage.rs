//! Damage to an archive is reported, and loses no more members than it must.

use memchr::memmem;

use super::writers::{DEFLATED, Files, Style, tar, tar_of, zip, zip_with};
use super::{big, fails, prints, search};
use crate::compression::{bzip2, gzip};
use crate::support::rollgrep;

const THREE: Files = &[("one", b"hit\n"), ("two", b"hit\n"), ("three", b"hit\n")];
const ALL: &str = "a{one}:hit\na{two}:hit\na{three}:hit\n";

fn offset_of(bytes: &[u8], piece: &[u8], nth: usize) -> usize {
    memmem::find_iter(bytes, piece).nth(nth).unwrap()
}

#[test]
fn a_wildcard_does_not_hide_an_archive_that_cannot_be_read() {
    let whole = tar(&[("x.log", &big()[..20_000])]);
    let packed = bzip2(&whole);
    let cut = &packed[..packed.len() - 100];
    let mut garbled = packed.clone();
    // This changes where in the block the text starts.
    garbled[16] ^= 1;
    let encrypted = Style {
        is_encrypted: true,
        ..DEFLATED
    };
    for (archive, message) in [
        (cut.to_vec(), "a: damaged bzip2"),
        (tar(&[("bad", &garbled)]), "a{bad}: damaged bzip2"),
        (gzip(&whole)[..40].to_vec(), "a: damaged gzip"),
        (tar(&[("cut.tbz", cut)]), "a{cut.tbz}: damaged bzip2"),
        (
            zip_with(&[("in.zip", b"x"), ("b.txt", b"x")], |_| encrypted),
            "a{in.zip}: this member is encrypted",
        ),
    ] {
        let outcome = search(&["--include=*.log", "hit"], &archive);
        let is_told = outcome.stderr.lines().count() == 1 && outcome.stderr.contains(message);
        assert!(is_told && outcome.status == Some(2), "{outcome:?}");
    }
    let text = gzip(b"plainly\ntext\n");
    let archive = tar(&[("cut.gz", &text[..text.len() - 4]), ("x.log", b"hit\n")]);
    prints(&["-h", "--include=*.log", "hit"], &archive, "hit\n");
}

#[test]
fn a_damaged_central_directory_drops_no_member() {
    let whole = zip(THREE);
    let [first, second, third] = [0, 1, 2].map(|nth| offset_of(&whole, b"PK\x01\x02", nth));
    let mut long_comment = whole.clone();
    long_comment[first + 32] = (third - second) as u8;
    prints(&["hit"], &long_comment, ALL);

    let mut slashed = whole;
    slashed[first + 48] = b'/';
    prints(&["-h", "hit"], &slashed, "hit\nhit\nhit\n");
}

#[test]
fn a_damaged_first_header_loses_one_member() {
    let rest = "a{two}:hit\na{three}:hit\n";
    let mut archive = tar(THREE);
    archive[0] ^= 1;
    fails(&archive, rest, "a: damaged tar data: invalid header");

    let mut archive = zip(THREE);
    archive[0] ^= 1;
    let run = rollgrep(["--archives", "hit", "a"]).file("a", archive);
    assert_eq!(run.fails_with("a{one}: damaged zip data").text(), rest);
}

#[test]
fn a_zip_behind_a_stub_is_opened_and_the_stub_is_searched() {
    let script = format!("#!/bin/sh\n{}", "exit\n".repeat(200));
    for stub in [&script, "\x7FELF\0\n"] {
        for is_zip64 in [false, true] {
            let archive = zip_with(THREE, |_| Style {
                is_zip64,
                ..DEFLATED
            });
            let file = [stub.as_bytes(), b"stub hit\n", &archive].concat();
            let run = rollgrep(["--archives", "-a", "hit", "a"]).file("a", file);
            run.prints(format!("a:stub hit\n{ALL}"));
            run.args(["--include=two"]).prints("a{two}:hit\n");
        }
    }
}

#[test]
fn a_zip_stream_goes_on_after_an_invalid_header() {
    for descriptor in [None, Some(&b"PK\x07\x08"[..])] {
        let mut archive = zip_with(THREE, |_| Style {
            descriptor,
            ..DEFLATED
        });
        let second = offset_of(&archive, b"PK\x03\x04", 1);
        archive[second + 1] ^= 1;
        let nested = zip(&[("in", &archive)]);
        let expected = "a{in{one}}:hit\na{in{three}}:hit\n";
        fails(&nested, expected, "a{in}: damaged zip data: invalid header");
    }
}

#[test]
fn a_newline_after_a_zip_is_no_damage() {
    for tail in ["\n", "\r\n"] {
        prints(&["hit"], &[&zip(THREE), tail.as_bytes()].concat(), ALL);
    }
}

#[test]
fn an_invalid_pax_record_loses_one_member() {
    let run = rollgrep([""]).file("one", "hit\n").file("two", "hit\n");
    let mut archive = tar_of(&run, &["--format=pax"], &["one", "two"]);
    archive[512] = b'x';
    fails(
        &archive,
        "a{two}:hit\n",
        "a{one}: damaged tar data: invalid pax",
    );
}

#[test]
fn damaged_compression_is_not_also_blamed_on_the_tar() {
    let mut archive = tar(THREE);
    archive[1024] ^= 1;
    let (mut packed, others) = (gzip(&archive), "a{one}:hit\na{three}:hit\n");
    fails(
        &packed,
        others,
        "a{one}: damaged tar data: invalid header (in this member or after it)",
    );
    let checksum = packed.len() - 6;
    packed[checksum] ^= 1;
    fails(
        &packed,
        others,
        "a{one}: damaged gzip data: incorrect checksum (in this",
    );
}
