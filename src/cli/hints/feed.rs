//! The notations of blocklists and threat feeds, which stand for text other than their own.

use std::net::IpAddr;

use super::row::{Diagnosis, Flaw};
use crate::matcher::Syntax;

/// What stands between brackets in place of a dot, a colon or an at sign.
const DEFANGED: [&[u8]; 6] = [b".", b"dot", b":", b"://", b"@", b"at"];

const DEFANGED_SCHEMES: [&[u8]; 5] = [b"hxxp:", b"hxxps:", b"hxxp[", b"hxxps[", b"fxp:"];

/// The addresses to which a hosts file sends the names that it blocks.
const SINKHOLES: [&[u8]; 4] = [b"0.0.0.0", b"127.0.0.1", b"::", b"::1"];

/// The last parts of file names with two extensions. `*.tar.gz` stands for no hosts.
const EXTENSIONS: &str = "bak bz2 css go gz html in js json log map ts txt xml xz yaml yml zst";

/// The notation of a row that has no blanks around it, if it has one.
pub(super) fn notation(row: &[u8], syntax: Syntax) -> Option<Diagnosis<'_>> {
    let end = row.iter().position(|byte| b" \t,;#".contains(byte));
    let (word, rest) = row.split_at(end.unwrap_or(row.len()));
    if let Some(network) = range(word) {
        return Some((Flaw::Range, network));
    }
    if let Some(name) = adblock_name(word) {
        return Some((Flaw::AdblockRule, name));
    }
    // In the other syntaxes, a leading star is not searched for.
    if matches!(syntax, Syntax::Fixed | Syntax::Basic) && is_wildcard(word) {
        return Some((Flaw::Wildcard, &word[1..]));
    }
    if SINKHOLES.contains(&word) && matches!(rest, [b' ' | b'\t', ..]) {
        let name = rest.trim_ascii().split(u8::is_ascii_whitespace).next()?;
        return is_host_name(name).then_some((Flaw::HostsEntry, name));
    }
    is_defanged(word, syntax).then_some((Flaw::Defanged, word))
}

/// The text that a defanged word stands for, without its scheme.
pub(super) fn refanged(word: &[u8]) -> Vec<u8> {
    let (mut plain, mut rest) = (Vec::new(), word);
    while let [byte, tail @ ..] = rest {
        let (piece, length): (&[u8], _) = match bracketed(rest) {
            Some(b"dot") => (b".", 5),
            Some(b"at") => (b"@", 4),
            Some(sign) => (sign, sign.len() + 2),
            None => (std::slice::from_ref(byte), 1),
        };
        plain.extend_from_slice(piece);
        rest = &tail[length - 1..];
    }
    let host = memchr::memmem::find(&plain, b"://").map_or(0, |at| at + 3);
    plain.split_off(host)
}

fn address(text: &[u8]) -> Option<IpAddr> {
    str::from_utf8(text).ok()?.parse().ok()
}

/// For `192.0.2.0/24` or `192.0.2.0-192.0.2.99`, how the first addresses in it start: `192.0.2.`.
fn range(word: &[u8]) -> Option<&[u8]> {
    let (first, rest) = word.split_at(memchr::memchr2(b'/', b'-', word)?);
    let bits = if address(first)?.is_ipv4() { 32 } else { 128 };
    let is_range = match rest {
        [b'/', length @ ..] => str::from_utf8(length).ok()?.parse::<u8>().ok()? <= bits,
        _ => address(&rest[1..]).is_some(),
    };
    let last_separator = memchr::memrchr2(b'.', b':', first)?;
    is_range.then_some(&first[..=last_separator])
}

/// The name in `||name^`, which options may follow.
fn adblock_name(word: &[u8]) -> Option<&[u8]> {
    let rule = word.strip_prefix(b"||")?;
    let name = rule.split(|byte| b"^/$".contains(byte)).next()?;
    (name.contains(&b'.') && is_host_name(name)).then_some(name)
}

/// Whether `word` is like `*.evil.example`.
fn is_wildcard(word: &[u8]) -> bool {
    let Some(name) = word.strip_prefix(b"*.").filter(|name| is_host_name(name)) else {
        return false;
    };
    let last = memchr::memrchr(b'.', name).map(|dot| &name[dot + 1..]);
    last.is_some_and(|last| last.len() > 1 && EXTENSIONS.split(' ').all(|it| it.as_bytes() != last))
}

fn is_host_name(name: &[u8]) -> bool {
    let is_allowed = |byte: &u8| byte.is_ascii_alphanumeric() || b".-_".contains(byte);
    name.iter().all(is_allowed) && name.iter().any(u8::is_ascii_alphabetic)
}

/// The sign that `text` starts with in brackets, as `[.]` and `(dot)` do.
fn bracketed(text: &[u8]) -> Option<&'static [u8]> {
    let close = match text.first()? {
        b'[' => b']',
        b'(' => b')',
        b'{' => b'}',
        _ => return None,
    };
    DEFANGED.into_iter().find(|sign| {
        let inside = text.get(1..=sign.len());
        inside.is_some_and(|it| it.eq_ignore_ascii_case(sign))
            && text.get(sign.len() + 1) == Some(&close)
    })
}

fn is_defanged(word: &[u8], syntax: Syntax) -> bool {
    let has_scheme = DEFANGED_SCHEMES.iter().any(|scheme| {
        let start = word.get(..scheme.len());
        start.is_some_and(|it| it.eq_ignore_ascii_case(scheme))
    });
    let is_defanged_at = |at: usize| {
        let Some(sign) = bracketed(&word[at..]) else {
            return false;
        };
        // As an expression, `evil[.]example` does match the name, and `c[at]s` is no address.
        let is_operator = match word[at] {
            b'[' => syntax != Syntax::Fixed,
            b'(' => matches!(syntax, Syntax::Extended | Syntax::Perl),
            _ => false,
        };
        let is_inside_name = at > 0
            && word[at - 1].is_ascii_alphanumeric()
            && word
                .get(at + sign.len() + 2)
                .is_some_and(u8::is_ascii_alphanumeric);
        is_inside_name && (!is_operator || sign == b"dot")
    };
    has_scheme || memchr::memchr3_iter(b'[', b'(', b'{', word).any(is_defanged_at)
}
