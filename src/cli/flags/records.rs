//! What a record is, and which part of it is searched.

use std::ffi::{OsStr, OsString};

use super::values::invalid;
use super::{Flag, Flags};

#[derive(Debug, Default)]
pub(crate) struct RecordFlags {
    pub field: Option<OsString>,
    pub delimiter: Option<u8>,
    pub fastx: bool,
    pub forward: bool,
    pub paired: bool,
    pub mates_to: Option<OsString>,
}

pub(super) const TABLE_FLAGS: &[Flag] = &[
    Flag::value("field", "NAME|N", |flags, value| {
        set(&mut flags.records.field, value)
    })
    .own_later()
    .help("Search only this column of a table, or this key or dotted path of JSON Lines"),
    Flag::value("list-field", "NAME|N", |flags, value| {
        set(&mut flags.patterns.list_field, value)
    })
    .own_later()
    .help("Take the patterns from this field of each list: a table, JSON Lines or a workbook"),
    Flag::value("delimiter", "CHAR", set_delimiter)
        .own_later()
        .help("What separates a table's cells, if the guess among tab , ; and | is wrong"),
];

pub(super) const SEQUENCE_FLAGS: &[Flag] = &[
    Flag::switch("fastx", |flags| flags.records.fastx = true)
        .own_later()
        .help("Search FASTQ or FASTA sequences on both strands, and print whole records"),
    Flag::switch("forward", |flags| flags.records.forward = true)
        .own_later()
        .help("Search only the strand as written"),
    Flag::switch("paired", |flags| flags.records.paired = true)
        .own_later()
        .help("The two inputs are mates, record for record; select a pair if either matches"),
    Flag::value("mates-to", "FILE", |flags, value| {
        set(&mut flags.records.mates_to, value)
    })
    .own_later()
    .help("Write each selected pair's second record to FILE"),
];

fn set(slot: &mut Option<OsString>, value: &OsStr) -> Result<(), String> {
    *slot = Some(value.to_owned());
    Ok(())
}

fn set_delimiter(flags: &mut Flags, value: &OsStr) -> Result<(), String> {
    flags.records.delimiter = Some(match *value.as_encoded_bytes() {
        [b'\\', b't'] | [b't', b'a', b'b'] => b'\t',
        [byte] if byte.is_ascii() && !b"\"\r\n".contains(&byte) => byte,
        _ => {
            let wanted = r"one ASCII character other than a quote or a line end, or \t";
            return Err(invalid("delimiter", value, wanted));
        }
    });
    Ok(())
}
