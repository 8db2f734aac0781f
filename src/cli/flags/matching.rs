//! What counts as a match, a line and text.

use std::ffi::OsStr;

use super::values::{choice, invalid, none_of, saturating_integer};
use super::{Flag, Flags};
use crate::input::Encoding;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum BinaryFiles {
    #[default]
    Binary,
    Text,
    WithoutMatch,
}

/// Where every pattern has to match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RequireAll {
    Record,
    File,
}

#[derive(Debug, Default)]
pub(crate) struct MatchFlags {
    pub ignore_case: bool,
    pub words: bool,
    pub lines: bool,
    pub invert: bool,
    pub max_count: Option<u64>,
    pub require_all: Option<RequireAll>,
    pub overlapping: bool,
    pub null_data: bool,
    pub binary_files: BinaryFiles,
    pub raw_bytes: bool,
    pub encoding: Option<Encoding>,
    pub strict: bool,
}

const SCOPES: [&str; 2] = ["record", "file"];
const BINARY_FILES: [&str; 3] = ["binary", "text", "without-match"];

pub(super) const FLAGS: &[Flag] = &[
    Flag::switch("ignore-case", |flags| flags.matching.ignore_case = true)
        .short('i')
        .help("Let upper and lower case match each other"),
    Flag::switch("old-ignore-case", |flags| flags.matching.ignore_case = true).only_short('y'),
    Flag::switch("no-ignore-case", |flags| flags.matching.ignore_case = false)
        .help("Undo an earlier -i"),
    Flag::switch("word-regexp", |flags| flags.matching.words = true)
        .short('w')
        .help("A match may not touch a letter, digit or underscore"),
    Flag::switch("line-regexp", |flags| flags.matching.lines = true)
        .short('x')
        .help("A match must fill its line"),
    Flag::switch("invert-match", |flags| flags.matching.invert = true)
        .short('v')
        .help("Select the lines that have no match"),
    Flag::value("require-all", "SCOPE", set_require_all)
        .own_later()
        .implies("record")
        .choices(&SCOPES)
        .help("Every pattern must match in the line or, with -l, -L or -q, somewhere in the file"),
    Flag::value("max-count", "NUM", set_max_count)
        .short('m')
        .help("Leave each file after NUM selected lines"),
    Flag::switch("overlapping", |flags| flags.matching.overlapping = true)
        .own()
        .help("With -o, --count-matches or --json: every occurrence of every fixed string"),
    Flag::switch("null-data", |flags| flags.matching.null_data = true)
        .short('z')
        .help("Lines end in NUL, in the input and the output"),
    Flag::value("binary-files", "TYPE", set_binary_files)
        .choices(&BINARY_FILES)
        .help("For a binary file: only say that it matches, print its lines, or pass over it"),
    Flag::switch("text", |flags| {
        flags.matching.binary_files = BinaryFiles::Text
    })
    .short('a')
    .help("Print the lines of binary files too"),
    Flag::switch("skip-binary", |flags| {
        flags.matching.binary_files = BinaryFiles::WithoutMatch
    })
    .only_short('I')
    .help("Pass over binary files"),
    Flag::switch("binary", |flags| flags.matching.raw_bytes = true)
        .short('U')
        .help("Search the bytes as stored: do not decompress or decode"),
    Flag::value("encoding", "LABEL", set_encoding)
        .own()
        .help("Decode from LABEL (latin1, shift_jis, utf-16le, ...) and print UTF-8"),
    Flag::switch("strict", |flags| flags.matching.strict = true)
        .own()
        .help("Treat line ends, encodings, compression and empty list lines as GNU grep does"),
];

fn set_require_all(flags: &mut Flags, value: &OsStr) -> Result<(), String> {
    let scope = choice(value, &SCOPES, [RequireAll::Record, RequireAll::File]);
    flags.matching.require_all = Some(scope.ok_or_else(|| none_of("require-all", value, &SCOPES))?);
    Ok(())
}

fn set_max_count(flags: &mut Flags, value: &OsStr) -> Result<(), String> {
    // A negative count is no limit.
    flags.matching.max_count = saturating_integer(value)
        .ok_or("invalid max count")?
        .try_into()
        .ok();
    Ok(())
}

fn set_binary_files(flags: &mut Flags, value: &OsStr) -> Result<(), String> {
    let meanings = [
        BinaryFiles::Binary,
        BinaryFiles::Text,
        BinaryFiles::WithoutMatch,
    ];
    flags.matching.binary_files =
        choice(value, &BINARY_FILES, meanings).ok_or("unknown binary-files type")?;
    Ok(())
}

fn set_encoding(flags: &mut Flags, label: &OsStr) -> Result<(), String> {
    let unknown = || {
        invalid(
            "encoding",
            label,
            "the label of an encoding, such as latin1, shift_jis or utf-16le",
        )
    };
    flags.matching.encoding = Some(
        label
            .to_str()
            .and_then(Encoding::for_label)
            .ok_or_else(unknown)?,
    );
    Ok(())
}
