//! Feeds that are read a row at a time: plain lists, hosts files, Adblock lists and prose.
//!
//! Each row is judged alone, so one file may mix them, as a report with a list at its end does.

use std::net::IpAddr;

use super::adblock;
use super::address::{self, AddressRange};
use super::found::{Accept, Found};
use super::indicator::Indicator;
use super::value::composite;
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
    let (mut word, mut rest) = row.split_at(row.iter().position(ends_word).unwrap_or(row.len()));
    if continues_url(word, rest) {
        let more = rest[1..].iter().take_while(|byte| !b" \t,;".contains(byte));
        (word, rest) = row.split_at(word.len() + 1 + more.count());
    }
    match word {
        [b'"', inside @ .., b'"'] | [b'\'', inside @ .., b'\''] => (inside, rest),
        [b'"', inside @ ..] => (inside, rest),
        _ => (word, rest),
    }
}

/// Whether `rest` is a fragment or a parameter, without which a URL may stand for its whole host.
fn continues_url(word: &[u8], rest: &[u8]) -> bool {
    match rest {
        [b'#', b'!' | b'/', ..] if word.windows(3).any(|it| it == b"://") => true,
        _ if !word.ends_with(b"/") => false,
        [b'#', next, ..] => next.is_ascii_graphic(),
        [b';', name @ ..] => name.iter().find(|it| !it.is_ascii_alphanumeric()) == Some(&b'='),
        _ => false,
    }
}

fn read_words(row: &[u8], found: &mut Found) {
    if adblock::is_rule(row) {
        if let Some(name) = adblock::blocked(row) {
            found.add(name, Accept::Any);
        }
        return;
    }
    if let Some((range, rest)) = leading_range(row) {
        found.push(Indicator::Addresses(range));
        return read_prose(before_comment(rest), found);
    }
    let (first, rest) = split_first_word(row);
    let later = before_comment(rest);
    if read_hosts_row(first, later, found) {
        return;
    }
    if let Some((first, second)) = composite(first) {
        found.add(first, Accept::Any);
        found.add(second, Accept::Any);
        read_prose(later, found);
    } else if found.add(first, Accept::Any) {
        read_prose(later, found);
    } else {
        read_prose(row, found);
    }
}

fn before_comment(text: &[u8]) -> &[u8] {
    address::split_once(text, b'#').map_or(text, |(before, _)| before)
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

/// The range that `text` starts with as two words, and the rest. That is `192.0.2.5 - 192.0.2.9`,
/// as registries write one, or the two ends of a network side by side.
pub(super) fn leading_range(text: &[u8]) -> Option<(AddressRange, &[u8])> {
    let (first, rest) = leading_address(text)?;
    let gap = rest.iter().take_while(|byte| b" \t,;|-".contains(byte));
    let (gap, rest) = rest.split_at(gap.count());
    let (last, rest) = leading_address(rest)?;
    let range = AddressRange::between(first, last)?;
    let is_word = rest.first().is_none_or(|byte| b" \t,;|#".contains(byte));
    (is_word && (gap.trim_ascii() == b"-" || range.is_network())).then_some((range, rest))
}

fn leading_address(text: &[u8]) -> Option<(IpAddr, &[u8])> {
    let text = text.strip_prefix(b"\"").unwrap_or(text);
    let belongs = |byte: &&u8| byte.is_ascii_hexdigit() || b".:".contains(byte);
    let (word, rest) = text.split_at(text.iter().take_while(belongs).count());
    Some((
        address::parse(word)?,
        rest.strip_prefix(b"\"").unwrap_or(rest),
    ))
}

/// The network whose ends are `first` and the next word, which is then taken, as is a dash.
fn take_network<'a>(
    first: &str,
    words: &mut (impl Iterator<Item = &'a str> + Clone),
) -> Option<AddressRange> {
    let (first, mut ahead) = (address::parse(first.as_bytes())?, words.clone());
    let last = ahead
        .find(|&word| word != "-")?
        .trim_end_matches(['.', ')']);
    let range = AddressRange::between(first, address::parse(last.as_bytes())?)?;
    range.is_network().then(|| {
        *words = ahead;
        range
    })
}

fn read_prose(text: &[u8], found: &mut Found) {
    let mut previous = ' ';
    let separates = move |c: char| match (std::mem::replace(&mut previous, c), c) {
        // A URL's path may start with a parameter.
        ('/', ';') => false,
        (_, ',' | ';' | '"' | '<' | '>' | '|' | '`') => true,
        _ => c.is_whitespace() || !(c.is_ascii() || c.is_alphanumeric()),
    };
    let text = String::from_utf8_lossy(text);
    let mut words = text.split(separates).filter(|word| !word.is_empty());
    while let Some(word) = words.next() {
        if let Some(range) = take_network(word, &mut words) {
            found.push(Indicator::Addresses(range));
            continue;
        }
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
    let closed = opened.trim_end_matches([')', ']', '}', '\'', '*', '.', '!', '?', ';']);
    let closed = closed.strip_suffix("'s").unwrap_or(closed);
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
