//! Compressed texts and lists.

#![cfg(feature = "decompress")]

use std::io::{Read, Write};
use std::process::Stdio;

use crate::inputs::{every_way, prints_every_way, utf16};
use crate::support::rollgrep;

fn all_of(mut encoder: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    encoder.read_to_end(&mut bytes).unwrap();
    bytes
}

pub fn gzip(text: &[u8]) -> Vec<u8> {
    all_of(flate2::read::GzEncoder::new(
        text,
        flate2::Compression::fast(),
    ))
}

pub fn zstd(text: &[u8]) -> Vec<u8> {
    let mut encoder = zstd::stream::read::Encoder::new(text, 1).unwrap();
    encoder.include_checksum(true).unwrap();
    all_of(encoder)
}

pub fn xz(text: &[u8]) -> Vec<u8> {
    all_of(liblzma::read::XzEncoder::new(text, 0))
}

pub fn bzip2(text: &[u8]) -> Vec<u8> {
    all_of(bzip2::read::BzEncoder::new(
        text,
        bzip2::Compression::fast(),
    ))
}

fn lzma(text: &[u8]) -> Vec<u8> {
    let options = liblzma::stream::LzmaOptions::new_preset(0).unwrap();
    let stream = liblzma::stream::Stream::new_lzma_encoder(&options).unwrap();
    all_of(liblzma::read::XzEncoder::new_stream(text, stream))
}

fn lz4_block(text: &[u8], history: &[u8]) -> Vec<u8> {
    let mut block = vec![0; lz4_flex::block::get_maximum_output_size(text.len())];
    let len = lz4_flex::block::compress_into_with_dict(text, &mut block, history).unwrap();
    block[..len].to_vec()
}

/// Linked blocks of 64 KiB, with a checksum of them all.
fn lz4(text: &[u8]) -> Vec<u8> {
    let mut frame = b"\x04\x22\x4D\x18\x44\x40\x5E".to_vec();
    for start in (0..text.len()).step_by(1 << 16) {
        let block = &text[start..text.len().min(start + (1 << 16))];
        let block = lz4_block(block, &text[start.saturating_sub(1 << 16)..start]);
        frame.extend((block.len() as u32).to_le_bytes());
        frame.extend(block);
    }
    frame.extend(
        [0, twox_hash::XxHash32::oneshot(0, text)]
            .map(u32::to_le_bytes)
            .concat(),
    );
    frame
}

type Pack = fn(&[u8]) -> Vec<u8>;

const FORMATS: [(&str, Pack); 6] = [
    ("lz4", lz4),
    ("lzma", lzma),
    ("gzip", gzip),
    ("zstd", zstd),
    ("xz", xz),
    ("bzip2", bzip2),
];

#[test]
fn every_frame_is_searched() {
    for (_, pack) in FORMATS {
        let packed = [
            pack(b""),
            pack(b"one hit\nhalf a h"),
            pack(b""),
            pack(b"it\nmiss\n"),
            vec![0; 8],
        ]
        .concat();
        prints_every_way(&["-nb", "hit"], &packed, "1:0:one hit\n2:8:half a hit\n");
        rollgrep(["-f", "list"])
            .file("list", packed)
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
        for packed in [
            whole[..whole.len() * 3 / 4].to_vec(),
            bad_checksum,
            [&whole[..], b"more"].concat(),
        ] {
            let run = rollgrep(["-h", "line", "bad", "good"])
                .file("bad", packed)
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
fn text_that_starts_like_compressed_data_is_text() {
    for start in [
        &b"BZh"[..],
        b"BZh91AY&SY is how it starts",
        b"\x1F\x8B",
        b"P*M\x18 text",
        b"]\0\0\x01\0\0\0\0\0\0\0\0\0\0",
    ] {
        prints_every_way(&["-c", "hit"], [start, b" hit\n"].concat(), "1\n");
    }
    prints_every_way(&["B"], "BZ", "BZ\n");
}

#[test]
fn raw_searches_see_the_compressed_bytes() {
    let packed = gzip(&b"hit\n".repeat(100));
    for flag in ["-U", "--strict"] {
        every_way(&rollgrep([flag, "-cx", "hit"]), &packed)
            .iter()
            .for_each(|run| run.exits(1, "0\n"));
    }
    prints_every_way(&["--hex", "1f8b08"], &packed, "0:1f8b08\n");
    rollgrep(["--byte-range=:9", "hit", "text"])
        .file("text", packed)
        .fails_with("this input is compressed");
}

#[test]
fn a_window_past_the_limit_is_refused() {
    let frame_with_a_window_of_4_gib = b"\x28\xB5\x2F\xFD\x00\xB0\x09\0\0a";
    rollgrep(["a"])
        .stdin(frame_with_a_window_of_4_gib)
        .fails_with("window larger than the limit of 2 GiB");
}

#[test]
fn a_randomised_bzip2_block_is_decompressed() {
    // Randomising leaves the first few hundred bytes of a block as they are.
    let mut packed = bzip2(b"a hit\n");
    packed[14] |= 0x80;
    prints_every_way(&["hit"], packed, "a hit\n");
}

#[test]
fn a_skippable_frame_may_have_any_length() {
    for len in [0, 5, 16 << 20, 0x0120_2020] {
        let header = [*b"\x5E\x2A\x4D\x18", u32::to_le_bytes(len)].concat();
        let packed = [header, vec![b'x'; len as usize], zstd(b"a hit\n")].concat();
        rollgrep([r"hit\|x"]).stdin(packed).prints("a hit\n");
    }
}

#[test]
fn a_missing_dictionary_is_not_called_damage() {
    let frame_with_dictionary_7 = b"\x28\xB5\x2F\xFD\x21\x07\x01\x09\0\0a";
    let run = rollgrep(["a"]).stdin(frame_with_dictionary_7);
    assert!(
        !run.fails_with("needs a dictionary")
            .stderr
            .contains("damaged")
    );
    // Its one sequence copies from before the start of the frame, as into a raw dictionary.
    let unmarked = b"\x28\xB5\x2F\xFD\x00\x00\x3D\0\0\x00\x01\x54\x00\x03\x00\x08";
    let run = rollgrep(["a"]).stdin(unmarked);
    run.fails_with("this zstd data is damaged or needs a dictionary");
}

#[test]
fn a_short_compressed_input_is_answered_while_its_pipe_stays_open() {
    let packs = FORMATS.map(|(_, pack)| pack(b"hit\n"));
    for packed in packs.into_iter().chain([gzip(&zstd(b"hit\n"))]) {
        let run = rollgrep(["-q", "hit"]);
        let mut child = run.command().stdin(Stdio::piped()).spawn().unwrap();
        let mut pipe = child.stdin.take().unwrap();
        pipe.write_all(&packed).unwrap();
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn legacy_lz4_ends_with_the_input_or_at_the_next_frame() {
    let block = lz4_block(b"a hit\n", b"");
    let frame = [
        b"\x02\x21\x4C\x18",
        &(block.len() as u32).to_le_bytes(),
        &block[..],
    ]
    .concat();
    prints_every_way(&["hit"], frame.repeat(2), "a hit\na hit\n");
}

#[test]
fn threads_change_nothing_even_where_data_is_damaged() {
    let text: String = (0..300_000)
        .map(|number| format!("line {number}\n"))
        .collect();
    for (name, pack) in FORMATS {
        let whole: Vec<u8> = text.as_bytes().chunks(250_000).flat_map(pack).collect();
        let run = rollgrep(["-a", "9$", "text"]).chunk_bytes(50_000);
        let mut damaged = whole.clone();
        damaged[whole.len() * 7 / 8..][..40].fill(0xFF);
        for (packed, status) in [(whole, 0), (damaged, 2)] {
            let run = run.clone().file("text", packed);
            let alone = run.clone().args(["-j1"]).output();
            assert!(
                alone.status == Some(status) && alone.stdout.len() > 250_000,
                "{name}: {alone:?}"
            );
            assert_eq!(run.args(["-j4"]).output(), alone, "{name}");
        }
    }
}
