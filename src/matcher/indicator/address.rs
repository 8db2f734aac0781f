//! Reading an IP address out of a text, around a dot or colon that may be part of one.
//!
//! An address must stand alone. `192.0.2.4` is not in `192.0.2.45`, `1.192.0.2.4`, `192.0.2.4a` or
//! `192.0.2.4.in-addr.arpa`, but it is in `src_192.0.2.4:80` and before a sentence's full stop.

use std::net::{Ipv4Addr, Ipv6Addr};
use std::ops::Range;

use super::escape::{ends_with_escape, escape_end};
use crate::pattern::feed::{is_port, octet_at};

/// The IPv4 address whose first dot is at `dot`, which follows a digit.
#[inline(always)]
pub(super) fn v4_at(text: &[u8], dot: usize) -> Option<(Ipv4Addr, Range<usize>)> {
    let start = v4_start(text, dot)?;
    let (mut bits, mut end) = plain_octet_at(text, start)?;
    for _ in 1..4 {
        if text.get(end) != Some(&b'.') {
            return None;
        }
        let (octet, after) = plain_octet_at(text, end + 1)?;
        (bits, end) = (bits << 8 | octet, after);
    }
    let goes_on = match text[end..] {
        [b'.', next, ..] | [next, ..] => next.is_ascii_alphanumeric(),
        [] => false,
    };
    (!goes_on).then_some((Ipv4Addr::from_bits(bits), start..end))
}

#[inline(always)]
fn v4_start(text: &[u8], dot: usize) -> Option<usize> {
    let is_digit = |back: usize| {
        text.get(dot.wrapping_sub(back))
            .is_some_and(u8::is_ascii_digit)
    };
    let start = dot - 1 - usize::from(is_digit(2)) - usize::from(is_digit(2) & is_digit(3));
    let after_escape = || (start..dot).find(|&at| ends_with_escape(&text[..at]));
    match text[..start] {
        [.., b'%'] => after_escape().or(Some(start)),
        [.., before, b'.'] if before.is_ascii_alphanumeric() => None,
        [.., before] if before.is_ascii_alphanumeric() => after_escape(),
        _ => Some(start),
    }
}

/// A leading zero makes an octet octal to some programs, and usually marks a version number.
#[inline(always)]
fn plain_octet_at(text: &[u8], at: usize) -> Option<(u32, usize)> {
    octet_at(text, at).filter(|&(_, end)| (end == at + 1) | (text[at] != b'0'))
}

/// The run of hex digits, colons and dots around `at`.
pub(super) fn v6_run(text: &[u8], at: usize) -> Range<usize> {
    let belongs = |byte: &&u8| byte.is_ascii_hexdigit() || b":.".contains(byte);
    let before = text[..at].iter().rev().take_while(belongs).count();
    let after = text[at..].iter().take_while(belongs).count();
    at - before..at + after
}

/// The IPv6 address in such a run. Its edges may belong to other words: `src:2001:db8::1:closed`
/// has the run `c:2001:db8::1:c`.
pub(super) fn v6_in(text: &[u8], run: Range<usize>) -> Option<(Ipv6Addr, Range<usize>)> {
    let is_colon = |byte: &u8| *byte == b':';
    let Range { mut start, mut end } = run;
    if let Some(after_escape) = escape_end(text, start) {
        start = after_escape;
    } else if text[..start].last().is_some_and(u8::is_ascii_alphanumeric) {
        start += text[start..end].iter().position(is_colon)? + 1;
    } else {
        start += text[start..end]
            .iter()
            .take_while(|&&byte| byte == b'.')
            .count();
        start += usize::from(matches!(text[start..end], [b':', next, ..] if next != b':'));
    }
    let mut word = text.get(start..end)?;
    if text.get(end).is_some_and(u8::is_ascii_alphanumeric) {
        let colon = word.iter().rposition(is_colon)?;
        if word.get(colon + 1).is_some_and(u8::is_ascii_digit) {
            return None;
        }
        word = &word[..colon];
    } else {
        while let [rest @ .., b'.'] = word {
            word = rest;
        }
        if matches!(word, [.., before, b':'] if *before != b':') || word.ends_with(b":::") {
            word = &word[..word.len() - 1];
        }
    }
    let parse = |word: &[u8]| str::from_utf8(word).ok()?.parse::<Ipv6Addr>().ok();
    let address = parse(word).or_else(|| {
        // What cannot be a group of the address may be a port.
        let colon = word.iter().rposition(is_colon)?;
        let is_before_port = is_port(&word[colon + 1..]);
        word = &word[..colon];
        parse(word).filter(|_| is_before_port)
    })?;
    end = start + word.len();
    Some((address, start..end))
}
