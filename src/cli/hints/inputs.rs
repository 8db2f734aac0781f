//! Inputs whose first bytes show that they are not searched as the lines that they hold: archives,
//! compression that is not undone, and lines that end in a bare CR.

use std::sync::Mutex;

use super::{ARCHIVES_FLAG, Hint, and_more, looks_binary, prefix};
use crate::cli::config::Config;
use crate::cli::flags::BinaryFiles;
use crate::cli::messages::about;
use crate::cli::patterns::Loaded;
use crate::input::Label;
use crate::workers::lock;

/// How far into an input, or into the patterns, is looked.
const HEAD_BYTES: usize = 2 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Cause {
    /// An archive that a flag would open.
    Archive,
    /// Anything else that is packed.
    Packed,
    BareReturns,
}

/// The cause, the format's name, and its signature. Each signature has a byte that text does not.
/// A compression that was undone does not get here.
const SIGNATURES: [(Cause, &str, &[u8]); 17] = [
    (Cause::Archive, "zip", b"PK\x03\x04"),
    (Cause::Archive, "zip", b"PK\x07\x08PK\x03\x04"),
    (Cause::Packed, "7z", b"7z\xBC\xAF\x27\x1C"),
    (Cause::Packed, "rar", b"Rar!\x1A\x07"),
    (Cause::Packed, "cab", b"MSCF\0\0\0\0"),
    (Cause::Packed, "rpm", b"\xED\xAB\xEE\xDB"),
    (Cause::Packed, "Parquet", b"PAR1\x15"),
    (Cause::Packed, "compress", b"\x1F\x9D\x90"),
    (Cause::Packed, "lzip", b"LZIP\x01"),
    (Cause::Packed, "lzop", b"\x89LZO\0"),
    (Cause::Packed, "Snappy", b"\xFF\x06\0\0sNaPpY"),
    (Cause::Packed, "lz4", b"\x04\x22\x4D\x18"),
    (Cause::Packed, "lz4", b"\x02\x21\x4C\x18"),
    (Cause::Packed, "gzip", b"\x1F\x8B\x08"),
    (Cause::Packed, "zstd", b"\x28\xB5\x2F\xFD"),
    (Cause::Packed, "xz", b"\xFD7zXZ\0"),
    (Cause::Packed, "deb", b"!<arch>\ndebian-binary   "),
];

/// The inputs that have one cause.
struct Affected {
    cause: Cause,
    count: usize,
    /// The first of them, by its operand's position and then by its name.
    first: (usize, Vec<u8>),
    format: &'static str,
}

pub(super) struct Inputs {
    wants_packed: bool,
    wants_returns: bool,
    opens_archives: bool,
    /// A pattern may need the start or the end of a line.
    is_anchored: bool,
    affected: Mutex<Vec<Affected>>,
}

impl Inputs {
    pub(super) fn new(config: &Config, loaded: &Loaded) -> Self {
        let matching = &config.flags.matching;
        let first_patterns = prefix(loaded.patterns.arena(), HEAD_BYTES);
        Self {
            wants_packed: !matching.raw_bytes && matching.binary_files != BinaryFiles::WithoutMatch,
            wants_returns: !matching.null_data && !first_patterns.contains(&b'\r'),
            opens_archives: config.flags.files.archives,
            is_anchored: matching.lines || !config.is_literal(first_patterns),
            affected: Mutex::default(),
        }
    }

    pub(super) fn observe_head(&self, config: &Config, label: &Label, text: &[u8]) {
        let (cause, format) = match packing(text) {
            Some(packing) if self.wants_packed => packing,
            None if self.wants_returns && has_bare_returns(text) => (Cause::BareReturns, ""),
            _ => return,
        };
        let this = Affected {
            cause,
            count: 1,
            first: (config.operands.position(&label.name), label.name.clone()),
            format,
        };
        let mut all = lock(&self.affected);
        match all.iter_mut().find(|it| it.cause == cause) {
            None => all.push(this),
            Some(known) if known.first <= this.first => known.count += 1,
            Some(known) => {
                let count = known.count + 1;
                *known = Affected { count, ..this };
            }
        }
    }

    pub(super) fn conclude(&self, any_match: bool) -> Vec<Hint> {
        let mut all = lock(&self.affected);
        all.sort_by(|a, b| a.first.cmp(&b.first));
        let hint = |affected: &Affected| {
            let format = affected.format;
            let message = match affected.cause {
                Cause::Archive if self.opens_archives => format!(
                    "a {format} archive with a damaged start is searched as the bytes it is; \
                     repair it first"
                ),
                Cause::Archive => format!(
                    "a {format} archive is searched as the bytes it is; \
                     search the files in it with {ARCHIVES_FLAG}"
                ),
                Cause::Packed => {
                    format!("{format} data is searched as the bytes it is; unpack it first")
                }
                // Without anchors a match is still found, but the whole text is its line.
                Cause::BareReturns if !any_match && !self.is_anchored => return None,
                Cause::BareReturns => {
                    r"the text's lines end in a bare CR; convert them with tr '\r' '\n'".to_owned()
                }
            };
            let more = and_more(affected.count, "input", false);
            Some(about(
                &[&affected.first.1, more.as_bytes()].concat(),
                message,
            ))
        };
        all.iter().filter_map(hint).collect()
    }
}

fn packing(head: &[u8]) -> Option<(Cause, &'static str)> {
    // A build that cannot open archives has no way out to offer.
    #[cfg(feature = "decompress")]
    if crate::input::is_tar(head) {
        return Some((Cause::Archive, "tar"));
    }
    let &(cause, format, _) = SIGNATURES.iter().find(|it| head.starts_with(it.2))?;
    Some((cause, format))
}

fn has_bare_returns(text: &[u8]) -> bool {
    let head = prefix(text, HEAD_BYTES);
    !head.contains(&b'\n') && head.trim_ascii_end().contains(&b'\r') && !looks_binary(head)
}
