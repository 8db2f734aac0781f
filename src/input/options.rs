//! How inputs are to be read.

use crate::os::FileIdentity;

/// The default takes an input's bytes as they are.
#[derive(Clone, Debug, Default)]
pub(crate) struct InputOptions {
    pub never_map: bool,
    /// Recognise gzip, zstd, xz, bzip2, lz4 and lzma.
    pub decompress: bool,
    /// Recognise UTF-16 and UTF-32.
    pub detect_encoding: bool,
    /// Keep a UTF-8 byte-order mark out of the first line's content.
    pub hide_mark: bool,
    /// The encoding of text that has no byte-order mark.
    pub encoding: Option<Encoding>,
    /// `encoding` was needed for a pattern list, so it may not be meant for text that is plainly
    /// UTF-8.
    pub spare_utf8: bool,
    pub binary: BinaryDetection,
    pub range: Option<ByteRange>,
    /// A file that must not be read, because the results go there.
    pub output: Option<FileIdentity>,
}

/// Which NULs make an input binary.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum BinaryDetection {
    #[default]
    Off,
    /// Those in the first 32 KiB.
    Head,
    /// Any, as in GNU grep.
    Strict,
}

/// GNU grep reads this much at a time, and prints nothing from a buffer that has a NUL.
pub(crate) const GREP_BUFFER_BYTES: usize = 96 << 10;

impl BinaryDetection {
    /// A NUL in this many bytes at the start makes the whole input binary.
    pub(crate) fn head_bytes(self) -> usize {
        match self {
            Self::Strict => GREP_BUFFER_BYTES,
            Self::Off | Self::Head => 32 << 10,
        }
    }
}

/// Only the lines, or matches without lines, that start in `start..end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ByteRange {
    pub start: u64,
    /// `u64::MAX` for the end of the input.
    pub end: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    /// One of the WHATWG Encoding Standard's.
    Standard(&'static encoding_rs::Encoding),
    Utf32 {
        big_endian: bool,
    },
}

impl Encoding {
    /// Whether it is UTF-16 or UTF-32.
    pub(super) fn is_wide(self) -> bool {
        match self {
            Self::Standard(it) => it == encoding_rs::UTF_16LE || it == encoding_rs::UTF_16BE,
            Self::Utf32 { .. } => true,
        }
    }

    /// Takes the standard's labels and the usual other spellings, such as `latin-1`, `utf16le` and
    /// `cp932`.
    pub(crate) fn for_label(label: &str) -> Option<Self> {
        let standard =
            |label: &str| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        let bare = label.to_ascii_lowercase().replace(['-', '_', ' '], "");
        let respelled = match bare.as_str() {
            "utf32" | "utf32le" => return Some(Self::Utf32 { big_endian: false }),
            "utf32be" => return Some(Self::Utf32 { big_endian: true }),
            "utf16" | "utf16le" => "utf-16le",
            "utf16be" => "utf-16be",
            "utf8sig" => "utf-8",
            "latin9" => "l9",
            "macroman" => "macintosh",
            "cp874" => "windows-874",
            "cp932" | "shiftjis" => "sjis",
            "cp936" => "gbk",
            "cp949" | "euckr" => "euc-kr",
            "cp950" => "big5",
            "eucjp" => "euc-jp",
            other => other,
        };
        standard(label)
            .or_else(|| standard(&label.replace('_', "-")))
            .or_else(|| standard(respelled))
            .map(Self::Standard)
    }
}
