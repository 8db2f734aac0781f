//! The fields before a line, and its colours.

use std::ffi::{OsStr, OsString};

use super::values::none_of;
use super::{Flag, Flags, When};

#[derive(Debug, Default)]
pub(crate) struct FormatFlags {
    pub file_names: Option<bool>,
    pub line_numbers: bool,
    pub byte_offsets: bool,
    pub label: Option<OsString>,
    pub initial_tab: bool,
    pub null_after_name: bool,
    pub color: Option<When>,
    /// Why a `--color` was not understood. GNU grep answers that with its help.
    pub color_error: Option<String>,
    pub line_buffered: bool,
    pub unix_byte_offsets: bool,
}

const WHEN: [&str; 3] = ["auto", "always", "never"];

pub(super) const FLAGS: &[Flag] = &[
    Flag::switch("line-number", |flags| flags.format.line_numbers = true)
        .short('n')
        .help("Show each line's number"),
    Flag::switch("byte-offset", |flags| flags.format.byte_offsets = true)
        .short('b')
        .help("Show the offset of each line, or with -o of each match"),
    Flag::switch("unix-byte-offsets", |flags| {
        flags.format.unix_byte_offsets = true
    })
    .short('u'),
    Flag::switch("with-filename", |flags| {
        flags.format.file_names = Some(true)
    })
    .short('H')
    .help("Show the file's name, even if it is the only one"),
    Flag::switch("no-filename", |flags| flags.format.file_names = Some(false))
        .short('h')
        .help("Leave the file's name out, even if there are several"),
    Flag::value("label", "NAME", set_label).help("Call standard input NAME"),
    Flag::switch("initial-tab", |flags| flags.format.initial_tab = true)
        .short('T')
        .help("Pad the numbers, and start the text at a tab stop"),
    Flag::switch("null", |flags| flags.format.null_after_name = true)
        .short('Z')
        .help("End each file name with NUL, for xargs -0"),
    Flag::value("color", "WHEN", set_color)
        .alias("colour")
        .implies("auto")
        .choices(&WHEN)
        .help("Colour matches and fields, as GREP_COLORS says"),
    Flag::switch("line-buffered", |flags| flags.format.line_buffered = true)
        .help("Hold no output back"),
];

fn set_label(flags: &mut Flags, label: &OsStr) -> Result<(), String> {
    flags.format.label = Some(label.to_owned());
    Ok(())
}

fn set_color(flags: &mut Flags, value: &OsStr) -> Result<(), String> {
    match value.to_ascii_lowercase().as_encoded_bytes() {
        b"always" | b"yes" | b"force" => flags.format.color = Some(When::Always),
        b"never" | b"no" | b"none" => flags.format.color = Some(When::Never),
        b"auto" | b"tty" | b"if-tty" => flags.format.color = Some(When::Auto),
        _ => flags.format.color_error = Some(none_of("color", value, &WHEN)),
    }
    Ok(())
}
