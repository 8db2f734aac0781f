//! What one cell of a table or one string of JSON gives.

use memchr::memmem;

use super::address::{is_port, split_once};
use super::found::{Accept, Found, with_indicator};
use super::indicator::{Indicator, Kind};
use super::rows::leading_range;

/// A cell may hold several indicators, and a URL may hold what separates those.
pub(super) fn read_cell(cell: &[u8], found: &mut Found) {
    let cell = cell.trim_ascii();
    if is_list(cell) || !read_whole(cell, found) {
        for word in words(cell) {
            found.add(word, Accept::Any);
        }
    }
}

pub(super) fn is_list(cell: &[u8]) -> bool {
    words(cell).nth(1).is_some()
        && words(cell).all(is_indicator)
        && url_with_blanks(cell).is_none()
        && leading_range(cell).is_none_or(|(_, rest)| !rest.is_empty())
}

/// Reads a value that is wholly an indicator, or a notation for some. Returns whether it is.
pub(super) fn read_whole(value: &[u8], found: &mut Found) -> bool {
    if found.add(value, Accept::Any) {
        return true;
    }
    if let Some((range, [])) = leading_range(value) {
        found.push(Indicator::Addresses(range));
        return true;
    }
    match url_with_blanks(value) {
        Some(url) => found.add(&url, Accept::Any),
        None => read_stix_pattern(value, found) || read_composite(value, found),
    }
}

/// `https://a.example/my file.exe` as a request has it, with `%20`. What follows a blank is taken
/// for more of the path only if it ends as a path does, since it may be a remark.
fn url_with_blanks(value: &[u8]) -> Option<Vec<u8>> {
    let (start, rest) = split_once(value, b' ')?;
    let last = rest.rsplit(|&byte| byte == b' ').next()?;
    let is_joint = |pair: &[u8]| b"./".contains(&pair[0]) && pair[1].is_ascii_alphanumeric();
    // `.zip` is a top-level domain too, but after a path it is more often a file.
    let is_other = |word: &[u8]| is_indicator(word) && !word.ends_with(b".zip");
    let goes_on = last.windows(2).any(is_joint)
        && !start.ends_with(b",")
        && !start.ends_with(b";")
        && memmem::find(rest, b"://").is_none()
        && !words(rest).any(is_other)
        && kind_of(start) == Some(Kind::Url);
    let pieces = || value.split(|&byte| byte == b' ').collect::<Vec<_>>();
    goes_on.then(|| pieces().join(&b"%20"[..]))
}

/// The parts of MISP's `address|port`, `domain|address` or `file name|hash`.
pub(super) fn composite(value: &[u8]) -> Option<(&[u8], &[u8])> {
    split_once(value, b'|').filter(|(_, second)| {
        is_port(second) || matches!(kind_of(second), Some(Kind::Address | Kind::Hash))
    })
}

fn read_composite(value: &[u8], found: &mut Found) -> bool {
    composite(value).is_some_and(|(first, second)| {
        // A file's name can look like a domain.
        let accept = match kind_of(second) {
            Some(Kind::Hash) => Accept::Unmistakable,
            _ => Accept::Any,
        };
        found.add(first, accept) | found.add(second, Accept::Any)
    })
}

/// Reads the literals in `[ipv4-addr:value = '192.0.2.4' OR file:hashes.'MD5' IN ('…', '…')]`.
fn read_stix_pattern(pattern: &[u8], found: &mut Found) -> bool {
    if !matches!(pattern, [b'[' | b'(', ..]) {
        return false;
    }
    let (mut comparison_start, mut at) = (0, 0);
    let (mut is_wanted, mut has_found) = (false, false);
    while let Some(len) = memchr::memchr(b'\'', &pattern[at..]) {
        let lead = pattern[comparison_start..at + len].trim_ascii();
        let Some((literal, end)) = stix_literal(pattern, at + len + 1) else {
            break;
        };
        at = end;
        // A step of the property's path may be quoted too.
        if matches!(lead, [.., b'.' | b':']) {
            continue;
        }
        if lead != b"," {
            let has = |part: &str| memmem::find(lead, part.as_bytes()).is_some();
            let is_equality = matches!(lead, [.., b'=' | b'(']) || lead.ends_with(b"ISSUBSET");
            is_wanted = is_equality && has(":") && !["!=", " NOT ", ":name"].into_iter().any(has);
        }
        has_found |= is_wanted && found.add(&literal, Accept::Any);
        comparison_start = end;
    }
    has_found
}

/// The text from `at` to the closing quote without its escapes, and the position after that quote.
fn stix_literal(pattern: &[u8], mut at: usize) -> Option<(Vec<u8>, usize)> {
    let mut literal = Vec::new();
    while *pattern.get(at)? != b'\'' {
        at += usize::from(pattern[at] == b'\\');
        literal.push(*pattern.get(at)?);
        at += 1;
    }
    Some((literal, at + 1))
}

fn words(cell: &[u8]) -> impl Iterator<Item = &[u8]> {
    let separates = |byte: &u8| byte.is_ascii_whitespace() || b",;|".contains(byte);
    cell.split(separates).filter(|word| !word.is_empty())
}

pub(super) fn is_blank(cell: &[u8]) -> bool {
    let placeholders = [&b"-"[..], b"n/a", b"none", b"null"];
    words(cell).next().is_none() || placeholders.iter().any(|it| it.eq_ignore_ascii_case(cell))
}

pub(super) fn is_indicator(word: &[u8]) -> bool {
    with_indicator(word, Accept::Any, |_| {})
}

fn kind_of(word: &[u8]) -> Option<Kind> {
    let mut kind = None;
    with_indicator(word, Accept::Any, |it| kind = Some(it.kind()));
    kind
}
