//! Compressed texts and lists.

#![cfg(feature = "decompress")]

use std::io::Read;

use crate::inputs::{every_way, prints_every_way, utf16};
use crate::support::rollgrep;

fn all_of(mut encoder: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    encoder.read_to_end(&mut bytes).unwrap();
    bytes
}

fn gzip(text: &[u8]) -> Vec<u8> {
    all_of(flate2::read::GzEncoder::new(
        text,
        flate2::Compression::fast(),
    ))
}

fn zstd(text: &[u8]) -> Vec<u8> {
    let mut encoder = zstd::stream::read::Encoder::new(text, 1).unwrap();
    encoder.include_checksum(true).unwrap();
    all_of(encoder)
}

fn xz(text: &[u8]) -> Vec<u8> {
    all_of(liblzma::read::XzEncoder::new(text, 0))
}

fn bzip2(text: &[u8]) -> Vec<u8> {
    all_of(bzip2::read::BzEncoder::new(
        text,
        bzip2::Compression::fast(),
    ))
}

type Pack = fn(&[u8]) -> Vec<u8>;

const FORMATS: [(&str, Pack); 4] = [("gzip", gzip), ("zstd", zstd), ("xz", xz), ("bzip2", bzip2)];

#[test]
fn every_member_is_searched() {
    for (_, pack) in FORMATS {
        let archive = [
            pack(b""),
            pack(b"one hit\nhalf a h"),
            pack(b""),
            pack(b"it\nmiss\n"),
            vec![0; 8],
        ]
        .concat();
        prints_every_way(&["-nb", "hit"], &archive, "1:0:one hit\n2:8:half a hit\n");
        rollgrep(["-f", "list"])
            .file("list", archive)
            .stdin("hit\nmiss\n")
            .prints("miss\n");
    }
}

#[test]
fn layers_are_undone_up_to_a_limit() {
    let nested = gzip(&zstd(&xz(&bzip2(&utf16(
        "\u{FEFF}a hit\r\n",
        u16::to_le_bytes,
    )))));
    prints_every_way(&["-o", "hit$"], &nested, "hit\n");
    rollgrep(["hit"])
        .stdin(gzip(&nested))
        .fails_with("limit of 4");
}

#[test]
fn damage_is_an_error_after_the_whole_lines_before_it() {
    let text: String = (0..60_000)
        .map(|number| format!("line {number} end\n"))
        .collect();
    for (name, pack) in FORMATS {
        let whole = pack(text.as_bytes());
        let mut bad_checksum = whole.clone();
        bad_checksum[whole.len() - 3] ^= 0x55;
        for archive in [
            whole[..whole.len() * 3 / 4].to_vec(),
            bad_checksum,
            [&whole[..], b"more"].concat(),
        ] {
            let run = rollgrep(["-h", "line", "bad", "good"])
                .file("bad", archive)
                .file("good", "last line\n");
            let outcome = run.fails_with(&format!("bad: damaged {name} data"));
            let before = outcome.text().strip_suffix("last line\n").unwrap();
            assert!(
                before.len() > text.len() / 2 && text.starts_with(before),
                "{name}: {} bytes",
                before.len()
            );
            rollgrep(["-Ff", run.path("bad").to_str().unwrap()]).fails_with("damaged");
        }
    }
}

#[test]
fn text_that_starts_like_an_archive_is_text() {
    for start in [
        &b"BZh"[..],
        b"BZh91AY&SY is how it starts",
        b"\x1F\x8B",
        b"P*M\x18 text",
    ] {
        prints_every_way(&["-c", "hit"], [start, b" hit\n"].concat(), "1\n");
    }
    prints_every_way(&["B"], "BZ", "BZ\n");
}

#[test]
fn raw_searches_see_the_archive_itself() {
    let archive = gzip(&b"hit\n".repeat(100));
    for flag in ["-U", "--strict"] {
        every_way(&rollgrep([flag, "-cx", "hit"]), &archive)
            .iter()
            .for_each(|run| run.exits(1, "0\n"));
    }
    prints_every_way(&["--hex", "1f8b08"], &archive, "0:1f8b08\n");
    rollgrep(["--byte-range=:9", "hit", "text"])
        .file("text", archive)
        .fails_with("this input is compressed");
}

#[test]
fn a_window_past_the_limit_is_refused() {
    let frame_with_a_window_of_4_gib = b"\x28\xB5\x2F\xFD\x00\xB0\x09\0\0a";
    rollgrep(["a"])
        .stdin(frame_with_a_window_of_4_gib)
        .fails_with("window larger than the limit of 2 GiB");
}
