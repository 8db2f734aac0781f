//! Compressed data and archives, which may be anything.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::input::{Input, InputOptions, ReadContext, Reading, Timeout, members_of};
use crate::workers::TaskQueue;

/// A few bytes can unpack to any length.
const MOST_BYTES: usize = 1 << 20;

/// The first of an input's bytes, and the error after them. Tasks run between the reads.
fn read(input: Input, threads: usize, step: usize) -> (Vec<u8>, Option<String>) {
    let tasks = Arc::new(TaskQueue::default());
    tasks.set_threads(threads);
    let context = ReadContext {
        cancel: Arc::new(AtomicBool::new(false)),
        tasks: &tasks,
    };
    let options = InputOptions {
        decompress: true,
        ..InputOptions::default()
    };
    let mut buffer = match input.open(&options, Reading::Bytes, context) {
        Ok(opened) => opened.buffer,
        Err(error) => return (Vec::new(), Some(error.to_string())),
    };
    while !buffer.state().is_over() && buffer.bytes().len() < MOST_BYTES {
        buffer.read(buffer.bytes().len() + step, Timeout::Never);
        while tasks.run_one() {}
    }
    match buffer.bytes().get(..MOST_BYTES) {
        Some(first) => (first.to_vec(), None),
        None => (
            buffer.bytes().to_vec(),
            buffer.check().err().map(|error| error.to_string()),
        ),
    }
}

/// Decoding ahead must give what decoding in order does.
pub fn compressed(case: &[u8]) {
    // Opening reads the head without a pause for tasks, so a first frame supplies all of that.
    let level = sirocco::deflate::Level::DEFAULT;
    let head = sirocco::compress(sirocco::Format::Gzip, level, &[b'a'; 40 << 10]);
    let packed = [&head, case].concat();
    let input = || Input::reader("case", Box::new(&packed[..]));
    assert!(read(input(), 1, 1 << 16) == read(input(), 3, 50));
}

/// Every member must come to an end, under a name that is safe to print.
pub fn archive(case: &[u8]) {
    // A byte after the end record hides a zip's directory, so that it is read as a stream.
    for bytes in [case.to_vec(), [case, b"x"].concat()] {
        for member in members_of(b"case", 0, bytes) {
            let name = str::from_utf8(&member.label().name).expect("a name is UTF-8");
            assert!(!name.contains(char::is_control));
            read(member, 1, 1 << 16);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    /// Runs `target` on each start with a few bytes changed, after `repair` has seen it.
    fn mutate(target: fn(&[u8]), starts: &[&[u8]], repair: fn(&mut [u8])) {
        let mut rng = StdRng::seed_from_u64(0);
        for start in starts.iter().cycle().take(900) {
            let mut case = start.to_vec();
            for _ in 0..rng.random_range(0..4) {
                let at = rng.random_range(0..case.len().min(600));
                case[at] =
                    [0, 1, 0xFF, b'7', b'S', b'x', b'L', rng.random()][rng.random_range(0..8)];
            }
            repair(&mut case);
            target(&case);
        }
    }

    #[test]
    fn changed_frames_decode_alike() {
        let lz4 = b"\x04\x22\x4D\x18\x60\x40\x82\x09\0\0\0\x14a\x01\0\x40bcd\n\0\0\0\0".repeat(9);
        let zstd = b"\x28\xB5\x2F\xFD\x20\x02\x11\0\0a\n".repeat(20);
        mutate(super::compressed, &[&lz4, &zstd], |_| ());
    }

    #[test]
    fn changed_archives_come_to_an_end() {
        let zip = [
            &b"PK\x03\x04\x14\0\x08\0\0\0"[..],
            &[0; 16],
            b"\x01\0\0\0faPK\x07\x08\x43\xBE\xB7\xE8\x01\0\0\0\x01\0\0\0",
            b"PK\x01\x02\x14\0\x14\0\x08\0\0\0\0\0\0\0\x43\xBE\xB7\xE8\x01\0\0\0\x01\0\0\0\x01",
            &[0; 17],
            b"fPK\x05\x06\0\0\0\0\x01\0\x01\0\x2F\0\0\0\x30\0\0\0\0\0",
        ];
        mutate(super::archive, &[&zip.concat()], |_| ());

        let mut tar = vec![0; 2048];
        for (at, field) in [(0, "f"), (124, "24"), (386, "7"), (398, "24"), (483, "77")] {
            tar[at..at + field.len()].copy_from_slice(field.as_bytes());
        }
        tar[512..532].copy_from_slice(b"11 size=77\n9 path=g\n");
        let starts =
            [b'0', b'S', b'x', b'L'].map(|kind| [&tar[..156], &[kind], &tar[157..]].concat());
        mutate(
            super::archive,
            &starts.each_ref().map(Vec::as_slice),
            |case| {
                case[148..156].fill(b' ');
                let sum: u32 = case[..512].iter().map(|&byte| u32::from(byte)).sum();
                case[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
            },
        );
    }
}
