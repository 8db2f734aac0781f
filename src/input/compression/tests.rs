//! Decoding ahead gives just what decoding in order does, on sound, misleading and damaged data.

use std::io::{Read, Write};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::Format;
use super::parallel::ParallelReader;
use crate::input::open::SharedContext;
use crate::input::read_buffer::{ReadBuffer, ReadState, Reader, Timeout};
use crate::input::readers::StdReader;

#[derive(Debug, Default, PartialEq)]
struct Outcome {
    text: Vec<u8>,
    error: Option<String>,
}

/// Every task is run as soon as it is queued. Also returns whether the output of any was used.
fn decode(packed: &[u8], threads: usize, read_bytes: usize) -> (Outcome, bool) {
    let context = SharedContext::default();
    let tasks = context.tasks();
    tasks.set_threads(threads);
    let input = ReadBuffer::new(StdReader {
        reader: Box::new(packed),
        came_short: false,
    });
    let mut reader = ParallelReader::new(Format::Gzip, input, context);
    let (mut outcome, mut used_tasks, mut into) = (Outcome::default(), false, vec![0; read_bytes]);
    loop {
        match reader.read(&mut into, Timeout::Never) {
            Ok((_, ReadState::Ended)) => return (outcome, used_tasks),
            Ok((count, _)) => outcome.text.extend(&into[..count]),
            Err(error) => {
                outcome.error = Some(error.to_string());
                return (outcome, used_tasks);
            }
        }
        used_tasks |= reader.has_output_of_a_task();
        while tasks.run_one() {}
    }
}

fn text(len: usize, alphabet: &[u8]) -> Vec<u8> {
    let mut rng = StdRng::seed_from_u64(1);
    let pair = |_| [alphabet[rng.random_range(1..alphabet.len())], alphabet[0]];
    (0..len / 2).flat_map(pair).collect()
}

fn all_of(mut encoder: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    encoder.read_to_end(&mut bytes).unwrap();
    bytes
}

fn gzip(text: &[u8], level: u32) -> Vec<u8> {
    all_of(flate2::read::GzEncoder::new(
        text,
        flate2::Compression::new(level),
    ))
}

fn bgzf(text: &[u8]) -> Vec<u8> {
    let builder = flate2::GzBuilder::new().extra(*b"BC\x02\0\0\0");
    let mut frame = all_of(builder.read(text, flate2::Compression::fast()));
    let len = (frame.len() - 1) as u16;
    frame[16..18].copy_from_slice(&len.to_le_bytes());
    frame
}

fn zstd(text: &[u8]) -> Vec<u8> {
    let mut encoder = zstd::stream::read::Encoder::new(text, 1).unwrap();
    encoder.include_checksum(true).unwrap();
    all_of(encoder)
}

fn xz_blocks(text: &[u8], block_bytes: usize) -> Vec<u8> {
    let mut encoder = liblzma::write::XzEncoder::new(Vec::new(), 0);
    for block in text.chunks(block_bytes) {
        encoder.write_all(block).unwrap();
        encoder.flush().unwrap();
    }
    encoder.finish().unwrap()
}

fn bzip2(text: &[u8]) -> Vec<u8> {
    all_of(::bzip2::read::BzEncoder::new(
        text,
        ::bzip2::Compression::fast(),
    ))
}

fn bzip2_blocks(text: &[u8], block_bytes: usize) -> Vec<u8> {
    let mut encoder = ::bzip2::write::BzEncoder::new(Vec::new(), ::bzip2::Compression::fast());
    for block in text.chunks(block_bytes) {
        encoder.write_all(block).unwrap();
        encoder.flush().unwrap();
    }
    encoder.finish().unwrap()
}

/// `text` in units of 1,000 bytes, in each format that has them.
fn in_units(text: &[u8]) -> [Vec<u8>; 6] {
    let frames = |pack: fn(&[u8]) -> Vec<u8>| text.chunks(1000).flat_map(pack).collect();
    [
        frames(|part| gzip(part, 6)),
        frames(bgzf),
        frames(zstd),
        frames(bzip2),
        xz_blocks(text, 1000),
        bzip2_blocks(text, 1000),
    ]
}

#[track_caller]
fn is_decoded_ahead(packed: &[u8], text: &[u8]) {
    for (threads, read_bytes) in [(1, 1 << 16), (2, 17), (8, 300)] {
        let (outcome, used_tasks) = decode(packed, threads, read_bytes);
        assert!(
            outcome.text == text && outcome.error.is_none(),
            "{:?}",
            outcome.error
        );
        assert_eq!(used_tasks, threads > 1);
    }
}

#[test]
fn units_are_decoded_ahead() {
    let text = text(30_000, b" abcdef\n");
    let formats = in_units(&text);
    formats
        .iter()
        .for_each(|packed| is_decoded_ahead(packed, &text));
    is_decoded_ahead(&formats.concat(), &text.repeat(formats.len()));
}

#[test]
fn bytes_that_look_like_a_start_mislead_nobody() {
    // Compressed data is stored as it is when it is compressed again, so its starts show through.
    let noise = text(12_000, &(0..=255).collect::<Vec<u8>>());
    let [gzips, _, zstds, _, xzs, _] = in_units(&noise);
    let plain = text(9000, b" ab");
    let [more_gzips, _, more_zstds, _, more_xzs, _] = in_units(&plain);
    let gzip_in_gzip = gzips.chunks(3000).flat_map(|part| gzip(part, 0)).collect();
    let zstd_in_zstd = zstds.chunks(3000).flat_map(zstd).collect();
    let cases: [(Vec<u8>, _, _); 3] = [
        (gzip_in_gzip, &gzips, more_gzips),
        (zstd_in_zstd, &zstds, more_zstds),
        (xz_blocks(&xzs, 3000), &xzs, more_xzs),
    ];
    for (packed, inner, more) in cases {
        is_decoded_ahead(&[packed, more].concat(), &[inner, &plain[..]].concat());
    }

    // A bzip2 block lists the bytes that it uses as bits, which here spell a magic number.
    for magic in [0x3141_5926_5359_u64, 0x1772_4538_5090] {
        let used = (0..48).filter(|bit| magic << bit & 1 << 47 != 0);
        let text = text(8000, &used.map(|bit| b'0' + bit).collect::<Vec<u8>>());
        let packed = [bzip2_blocks(&text, 1000), bzip2_blocks(&plain, 1000)].concat();
        is_decoded_ahead(&packed, &[text, plain.clone()].concat());
    }
}

#[test]
fn damage_gives_the_same_however_the_work_is_divided() {
    let text = text(6000, b" abcdef\n");
    let mut rng = StdRng::seed_from_u64(2);
    for whole in in_units(&text) {
        for round in 0..60 {
            // The end has the checksums and the index.
            let from = if round % 3 == 0 { whole.len() - 40 } else { 0 };
            let at = rng.random_range(from..whole.len());
            let mut packed = whole.clone();
            match round % 2 {
                0 => packed[at] ^= 1 << rng.random_range(0..8),
                _ => packed.truncate(at),
            }
            let (expected, _) = decode(&packed, 1, 1 << 16);
            assert!(
                expected.error.is_some() || text.starts_with(&expected.text),
                "at {at}"
            );
            assert!(
                decode(&packed, 4, 100).0 == expected,
                "at {at}: {:?}",
                expected.error
            );
        }
    }
}

#[test]
fn no_bit_of_an_xz_stream_goes_unchecked() {
    let whole = xz_blocks(b"one block, and another", 12);
    for bit in 0..whole.len() * 8 {
        let mut packed = whole.clone();
        packed[bit / 8] ^= 1 << (bit % 8);
        let by_liblzma = liblzma::read::XzDecoder::new(&packed[..]).read_to_end(&mut Vec::new());
        assert_eq!(
            decode(&packed, 1, 100).0.error.is_some(),
            by_liblzma.is_err(),
            "bit {bit}"
        );
    }
}
