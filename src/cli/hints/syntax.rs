//! Expressions that were written for another syntax, and that are valid but mean something else
//! in this one. `\d+` is one or more of the letter `d` under `-E`.

use std::ops::Range;

use crate::matcher::Syntax;

/// The letters that have a meaning after a backslash in Perl, but not in grep.
const PERL_ESCAPES: &[u8] = b"dDhHtnrfvxpPAzZKQR";

/// The same inside brackets, where grep gives a backslash no meaning at all.
const PERL_ESCAPES_IN_BRACKETS: &[u8] = b"dDwWsStnrxp";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    Perl,
    /// `.*?` in a basic expression, where it may also stand for a question mark in the text.
    PerhapsPerl,
    Extended,
}

/// A construct of another syntax, and where it is in its pattern.
#[derive(Clone, Debug)]
pub(super) struct Foreign {
    pub origin: Origin,
    pub span: Range<usize>,
}

/// Whether any of `patterns` could hold a foreign construct.
pub(super) fn may_be_foreign(patterns: &[u8], syntax: Syntax) -> bool {
    match syntax {
        Syntax::Fixed | Syntax::Perl => false,
        Syntax::Extended => memchr::memchr2(b'\\', b'?', patterns).is_some(),
        Syntax::Basic => {
            memchr::memchr3(b'\\', b'?', b'[', patterns).is_some()
                || memchr::memchr2(b'|', b'+', patterns).is_some()
        }
    }
}

/// The first construct that is surely Perl's, or else the first other foreign one.
pub(super) fn foreign(pattern: &[u8], syntax: Syntax) -> Option<Foreign> {
    debug_assert!(matches!(syntax, Syntax::Basic | Syntax::Extended));
    let is_basic = syntax == Syntax::Basic;
    let found = |origin, span| Some(Foreign { origin, span });
    let (mut at, mut weaker) = (0, None);
    while at < pattern.len() {
        let rest = &pattern[at..];
        let (length, is_class) = match rest {
            [b'\\', letter, ..] if PERL_ESCAPES.contains(letter) => {
                return found(Origin::Perl, at..at + 2);
            }
            [b'\\', letter, ..] => (2, b"wWsS".contains(letter)),
            [b'[', ..] => {
                let set = &rest[..bracket_length(rest)];
                if let Some(escape) = escape_in_brackets(set) {
                    return found(Origin::Perl, at + escape..at + escape + 2);
                }
                // `a[i]+1` is more likely a piece of code than a repeated class.
                (set.len(), set.iter().any(|byte| b"-:^".contains(byte)))
            }
            [b'(', b'?', next, ..] if b":=!<>#P-imsx".contains(next) => {
                return found(Origin::Perl, at..at + 3);
            }
            [b'*' | b'+', b'?', ..] if !is_basic => return found(Origin::Perl, at..at + 2),
            [b'.', b'*' | b'+', b'?', ..] if is_basic => {
                weaker = weaker.or(found(Origin::PerhapsPerl, at + 1..at + 3));
                (3, false)
            }
            [b'(', ..] if is_basic => {
                if let Some(bar) = bar_in_group(rest) {
                    weaker = weaker.or(found(Origin::Extended, at + bar..at + bar + 1));
                }
                (1, false)
            }
            _ => (1, rest[0] == b'.'),
        };
        at += length;
        let is_repeated = matches!(pattern[at..], [b'+', ..] | [b'{', b'0'..=b'9', ..]);
        if is_basic && is_class && is_repeated {
            weaker = weaker.or(found(Origin::Extended, at..at + 1));
        }
    }
    weaker
}

/// The length of the bracket expression that `text` starts with, or all of it if that never ends.
fn bracket_length(text: &[u8]) -> usize {
    // A `]` that comes first is a member.
    let mut at = if text.starts_with(b"[^") { 3 } else { 2 };
    if text.get(at - 1) == Some(&b'[') {
        at -= 1;
    }
    while let Some(rest) = text.get(at..) {
        at += match rest {
            [b']', ..] => return at + 1,
            [b'[', b':', ..] => memchr::memchr(b']', rest).map_or(rest.len(), |end| end + 1),
            _ => 1,
        };
    }
    text.len()
}

fn escape_in_brackets(set: &[u8]) -> Option<usize> {
    let mut at = 0;
    while at < set.len() {
        at += match &set[at..] {
            [b'\\', letter, ..] if PERL_ESCAPES_IN_BRACKETS.contains(letter) => return Some(at),
            [b'\\', ..] => 2,
            _ => 1,
        };
    }
    None
}

/// Where the first bar is in a group of words such as `(GET|POST)`.
fn bar_in_group(text: &[u8]) -> Option<usize> {
    let is_part = |byte: &&u8| byte.is_ascii_alphanumeric() || b"|_-".contains(byte);
    let end = 1 + text[1..].iter().take_while(is_part).count();
    memchr::memchr(b'|', &text[..end]).filter(|_| text.get(end) == Some(&b')'))
}
