//! The rules of an Adblock list. Only one that blocks a plain name or URL gives an indicator.

use super::address::split_once;

/// Whether a row is a rule, or the title that such a list starts with.
#[inline]
pub(super) fn is_rule(row: &[u8]) -> bool {
    let marks = [&b"||"[..], b"@@", b"[Adblock"];
    marks.iter().any(|mark| row.starts_with(mark)) || hides_element(row)
}

/// `a.example,b.example##.banner` changes a part of harmless sites.
fn hides_element(row: &[u8]) -> bool {
    let Some((sites, rest)) = split_once(row, b'#') else {
        return false;
    };
    let is_marked = matches!(
        rest,
        [b'#', b'!'..=b'~', ..]
            | [b'@' | b'?' | b'$' | b'%', b'#', ..]
            | [b'@' | b'$', b'?' | b'$' | b'%', b'#', ..]
    );
    is_marked && !sites.iter().any(u8::is_ascii_whitespace)
}

/// What a rule blocks, unless it has a wildcard in the middle or is a `$badfilter`, which lifts
/// another rule.
pub(super) fn blocked(rule: &[u8]) -> Option<&[u8]> {
    let rule = rule.strip_prefix(b"||")?;
    let rule = rule.split(u8::is_ascii_whitespace).next()?;
    let (mut name, options) = split_once(rule, b'$').unwrap_or((rule, b""));
    while let [rest @ .., b'^' | b'|' | b'*'] = name {
        name = rest;
    }
    let name = name.strip_prefix(b"*.").unwrap_or(name);
    let has_wildcard = name.iter().any(|byte| b"*^".contains(byte));
    let mut options = options.split(|&byte| byte == b',');
    (!has_wildcard && !options.any(|it| it == b"badfilter")).then_some(name)
}
