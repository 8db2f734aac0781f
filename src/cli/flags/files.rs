//! Which files are searched, and how much of them.

use std::ffi::{OsStr, OsString};

use super::values::{choice, invalid, none_of};
use super::{Flag, Flags};
use crate::input::{ByteRange, Devices, Directories};

#[derive(Clone, Debug)]
pub(crate) enum NameRule {
    Include(OsString),
    Exclude(OsString),
    ExcludeFrom(OsString),
    ExcludeDirectory(OsString),
}

#[derive(Debug, Default)]
pub(crate) struct FileFlags {
    pub directories: Directories,
    pub follow_links: bool,
    pub devices: Devices,
    pub rules: Vec<NameRule>,
    pub archives: bool,
    pub byte_range: Option<ByteRange>,
}

const DIRECTORIES: [&str; 3] = ["read", "recurse", "skip"];
const DEVICES: [&str; 2] = ["read", "skip"];

pub(super) const FLAGS: &[Flag] = &[
    Flag::switch("recursive", |flags| {
        flags.files.directories = Directories::Recurse
    })
    .short('r')
    .help(
        "Search inside directories (. if no file is named), \
             not following the links found there",
    ),
    Flag::switch("dereference-recursive", |flags| {
        flags.files.directories = Directories::Recurse;
        flags.files.follow_links = true;
    })
    .short('R')
    .help("As -r, following every link"),
    Flag::value("include", "GLOB", |flags, value| {
        add(flags, NameRule::Include, value)
    })
    .help("Keep the files whose names fit GLOB; of the rules that fit, the last decides"),
    Flag::value("exclude", "GLOB", |flags, value| {
        add(flags, NameRule::Exclude, value)
    })
    .help("Leave out the files whose names fit GLOB"),
    Flag::value("exclude-from", "FILE", |flags, value| {
        add(flags, NameRule::ExcludeFrom, value)
    })
    .help("As --exclude, for each line of FILE"),
    Flag::value("exclude-dir", "GLOB", |flags, value| {
        add(flags, NameRule::ExcludeDirectory, value)
    })
    .help("Leave out the directories whose names fit GLOB"),
    Flag::value("directories", "ACTION", set_directories)
        .short('d')
        .choices(&DIRECTORIES)
        .help("What to do with a directory"),
    Flag::value("devices", "ACTION", set_devices)
        .short('D')
        .choices(&DEVICES)
        .help("What to do with a device, FIFO or socket"),
    Flag::switch("archives", |raw| raw.files.archives = true)
        .own_later()
        .help("Search each file inside zip and tar archives, as ARCHIVE{FILE}"),
    Flag::value("byte-range", "START:END", set_byte_range)
        .own()
        .help(
            "Only the lines that start at an offset from START up to, but not at, END; \
             either may be left out",
        ),
];

fn add(flags: &mut Flags, kind: fn(OsString) -> NameRule, value: &OsStr) -> Result<(), String> {
    flags.files.rules.push(kind(value.to_owned()));
    Ok(())
}

fn set_directories(flags: &mut Flags, value: &OsStr) -> Result<(), String> {
    // Of grep's values, this one alone may be shortened.
    let mut fitting = DIRECTORIES
        .iter()
        .filter(|name| name.as_bytes().starts_with(value.as_encoded_bytes()));
    let name = fitting.next().filter(|_| fitting.next().is_none());
    let meanings = [Directories::Read, Directories::Recurse, Directories::Skip];
    let action = name.and_then(|name| choice(name.as_ref(), &DIRECTORIES, meanings));
    flags.files.directories = action.ok_or_else(|| none_of("directories", value, &DIRECTORIES))?;
    Ok(())
}

fn set_devices(flags: &mut Flags, value: &OsStr) -> Result<(), String> {
    flags.files.devices =
        choice(value, &DEVICES, [Devices::Read, Devices::Skip]).ok_or("unknown devices method")?;
    Ok(())
}

fn set_byte_range(flags: &mut Flags, value: &OsStr) -> Result<(), String> {
    let offset = |text: &str, absent: u64| {
        if text.is_empty() {
            Some(absent)
        } else {
            text.parse().ok()
        }
    };
    let ends = value.to_str().and_then(|text| text.split_once(':'));
    let range = ends.and_then(|(start, end)| {
        Some(ByteRange {
            start: offset(start, 0)?,
            end: offset(end, u64::MAX)?,
        })
    });
    let wanted = "START:END in decimal bytes, with START at most END";
    let range = range
        .filter(|range| range.start <= range.end)
        .ok_or_else(|| invalid("byte-range", value, wanted))?;
    flags.files.byte_range = Some(range);
    Ok(())
}
