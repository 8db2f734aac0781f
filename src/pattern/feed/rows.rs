//! Feeds that are read a row at a time: plain lists, hosts files, Adblock lists and prose.
//!
//! Each row is judged alone, so one file may mix them, as a report with a list at its end does.

use super::address::{self, AddressRange};
use super::found::{Accept, Found};
use super::indicator::Indicator;
use crate::text::UTF8_BOM;

/// The names that every hosts file has.
const LOCAL_NAMES: [&[u8]; 4] = [
    b"localhost",
    b"localhost.localdomain",
    b"local",
    b"broadcasthost",
];

/// Punctuation that prose puts before a word.
const OPENERS: [char; 5] = ['(', '[', '{', '\'', '*'];

/// A row without the blanks around it, or `None` if it is empty or a comment.
#[inline]
pub(super) fn content(row: &[u8]) -> Option<&[u8]> {
    const NO_BREAK_SPACE: &[u8] = "\u{A0}".as_bytes();
    let mut row = row.trim_ascii();
    while let Some(rest) = (row.strip_prefix(UTF8_BOM))
        .or(row.strip_prefix(NO_BREAK_SPACE))
        .or(row.strip_suffix(NO_BREAK_SPACE))
    {
        row = rest.trim_ascii();
    }
    match row {
        [] | [b'#' | b';' | b'!', ..] | [b'/', b'/', ..] => None,
        _ => Some(row),
    }
}

#[inline]
pub(super) fn read_row(row: &[u8], found: &mut Found) {
    let Some(row) = content(row) else {
        return;
    };
    found.in_row(|found| match Indicator::parse_bare(row) {
        Some(indicator) => found.push(indicator),
        None => read_words(row, found),
    });
}

/// The first word of a row without its quotes, and the rest from the separator on.
pub(super) fn split_first_word(row: &[u8]) -> (&[u8], &[u8]) {
    let ends_word = |byte: &u8| matches!(byte, b' ' | b'\t' | b',' | b';' | b'#');
    let (word, rest) = row.split_at(row.iter().position(ends_word).unwrap_or(row.len()));
    match word {
        [b'"', inside @ .., b'"'] | [b'\'', inside @ .., b'\''] => (inside, rest),
        [b'"', inside @ ..] => (inside, rest),
        _ => (word, rest),
    }
}

fn read_words(row: &[u8], found: &mut Found) {
    let (first, rest) = split_first_word(row);
    if let Some(rule) = first.strip_prefix(b"||") {
        let name = rule.split(|byte| b"^$".contains(byte)).next();
        found.add(name.unwrap_or(rule), Accept::Any);
        return;
    }
    // In an Adblock list these allow a site, or hide a part of a harmless one.
    let hides_element = matches!(
        rest,
        [b'#', b'#', b'!'..=b'~', ..] | [b'#', b'@' | b'?' | b'$', b'#', ..]
    );
    if first.starts_with(b"@@") || hides_element {
        return;
    }
    let later = address::split_once(rest, b'#').map_or(rest, |(before, _)| before);
    if read_hosts_row(first, later, found) {
        return;
    }
    if let Some(range) = spaced_range(first, later) {
        found.push(Indicator::Addresses(range));
    } else if found.add(first, Accept::Any) {
        read_prose(later, found);
    } else {
        read_prose(row, found);
    }
}

/// Returns whether this is a row of a hosts file, whose address is no indicator.
fn read_hosts_row(first: &[u8], later: &[u8], found: &mut Found) -> bool {
    if !later.first().is_some_and(u8::is_ascii_whitespace) {
        return false;
    }
    let is_local = |name: &[u8]| {
        name.starts_with(b"ip6-") || LOCAL_NAMES.iter().any(|it| it.eq_ignore_ascii_case(name))
    };
    let is_name = |name: &&[u8]| !name.is_empty() && *name != b"0.0.0.0" && !is_local(name);
    let names = || later.trim_ascii().split(u8::is_ascii_whitespace);
    if matches!(first, b"0.0.0.0" | b"127.0.0.1" | b"::" | b"::1" | b"0")
        && names().any(|it| !it.is_empty())
    {
        for name in names().filter(is_name) {
            found.add(name, Accept::Any);
        }
        return true;
    }
    names().all(is_local)
}

/// `192.0.2.5 - 192.0.2.9`, as registries write a range.
fn spaced_range(first: &[u8], later: &[u8]) -> Option<AddressRange> {
    let last = later.trim_ascii().strip_prefix(b"-")?.trim_ascii();
    AddressRange::between(address::parse(first)?, address::parse(last)?)
}

fn read_prose(text: &[u8], found: &mut Found) {
    let separates = |c: char| match c {
        ',' | ';' | '"' | '<' | '>' | '|' | '`' => true,
        _ => c.is_whitespace() || !(c.is_ascii() || c.is_alphanumeric()),
    };
    for word in String::from_utf8_lossy(text).split(separates) {
        if add_word_of_prose(word, found) {
            continue;
        }
        // A label may be joined to its value, as in `md5=…` or `C2:192.0.2.4`.
        if let Some((label, value)) = word.trim_start_matches(OPENERS).split_once(['=', ':', '('])
            && !label.contains('/')
            && !value.starts_with("//")
        {
            add_word_of_prose(value, found);
        }
    }
}

fn add_word_of_prose(word: &str, found: &mut Found) -> bool {
    const SHORTEST_INDICATOR: usize = "1::".len();
    let opened = word.trim_start_matches(OPENERS);
    let closed = opened.trim_end_matches([')', ']', '}', '\'', '*', '.', '!', '?']);
    // An IPv6 address may end in colons, or stand in brackets before a port.
    let spellings = [
        closed.trim_end_matches(':'),
        closed,
        word.trim_end_matches('.'),
    ];
    let mut distinct = spellings
        .chunk_by(|a, b| a.len() == b.len())
        .map(|same| same[0]);
    closed.len() >= SHORTEST_INDICATOR
        && distinct.any(|spelling| found.add(spelling.as_bytes(), Accept::Unmistakable))
}
