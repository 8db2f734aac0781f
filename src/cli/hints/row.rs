//! What can be wrong with one row of a list: something was saved along with the pattern, or the
//! row is no pattern at all.

use super::feed;
use crate::matcher::Syntax;
use crate::text::{first_char, last_char};

const COMMENT_MARKERS: [&[u8]; 5] = [b"#", b";", b"//", b"!", b"--"];

/// Words after a `#` that make the row a piece of C, which people do search for.
const DIRECTIVES: [&str; 10] = [
    "define", "elif", "error", "if", "ifdef", "ifndef", "import", "include", "pragma", "undef",
];

const QUOTES: [(&str, &str); 4] = [("\"", "\""), ("'", "'"), ("“", "”"), ("‘", "’")];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    OnlyBlanks,
    /// A CR before the end, as in a list that has two kinds of line end.
    InnerReturn,
    Comment,
    /// A comment marker with nothing after it, which many lines of a text hold.
    BareMarker,
    TrailingComment,
    Range,
    Defanged,
    HostsEntry,
    AdblockRule,
    Wildcard,
    TrailingBlank,
    LeadingBlank,
    Quoted,
    /// A comma or semicolon after a single word.
    Separator,
    /// The same after a phrase, where it is more often punctuation.
    Punctuation,
}

/// A flaw, and the text that the row was probably meant to find.
pub(super) type Diagnosis<'a> = (Flaw, &'a [u8]);

impl Flaw {
    pub(super) const COUNT: usize = Self::Punctuation as usize + 1;

    /// A row with several flaws gets the one whose remedy mends the most.
    pub(super) fn of(row: &[u8], syntax: Syntax) -> Option<Diagnosis<'_>> {
        let unindented = trim_start(row);
        let core = trim_end(unindented);
        if core.is_empty() {
            return (!row.is_empty()).then_some((Self::OnlyBlanks, core));
        }
        if has_inner_return(row) {
            return Some((Self::InnerReturn, b""));
        }
        if let Some(flaw) = comment(core) {
            return Some((flaw, b""));
        }
        if let Some(diagnosis) = feed::notation(core, syntax) {
            return Some(diagnosis);
        }
        if let Some(word) = before_comment(core) {
            return Some((Self::TrailingComment, word));
        }
        let unseparated = match core {
            [rest @ .., b',' | b';'] if !rest.is_empty() => rest,
            _ => core,
        };
        if let Some(inner) = unquoted(unseparated) {
            Some((Self::Quoted, inner))
        } else if core.len() < unindented.len() {
            Some((Self::TrailingBlank, core))
        } else if unindented.len() < row.len() {
            Some((Self::LeadingBlank, core))
        } else if unseparated.len() == core.len() {
            None
        } else if unseparated.iter().all(|&byte| is_name_byte(byte)) {
            Some((Self::Separator, unseparated))
        } else {
            Some((Self::Punctuation, unseparated))
        }
    }
}

pub(super) fn has_inner_return(line: &[u8]) -> bool {
    line.trim_ascii_end().contains(&b'\r')
}

/// Whether `row` could start or end with a flaw. It is quick, and says no to nearly all sound rows.
#[inline]
pub(super) fn may_have_flawed_edge(row: &[u8]) -> bool {
    const STARTS: [bool; 256] = byte_set(b" \t\x0B\x0C\"'#;!|*");
    const ENDS: [bool; 256] = byte_set(b" \t\x0B\x0C,;");
    let (&[first, second, ..], &[.., a, b, c, last]) = (row, row) else {
        return true;
    };
    // These are joined without branches, which mixed lists would mispredict.
    let doubled_marker = (first == second) & ((first == b'/') | (first == b'-'));
    let prefix_length = last.is_ascii_digit() & ((a == b'/') | (b == b'/') | (c == b'/'));
    if STARTS[usize::from(first)] | ENDS[usize::from(last)] | doubled_marker | prefix_length {
        return true;
    }
    !(first | last).is_ascii()
        && (first_char(row).is_some_and(|c| is_blank(c) || c == '“' || c == '‘')
            || last_char(row).is_some_and(is_blank))
}

const fn byte_set(mut bytes: &[u8]) -> [bool; 256] {
    let mut set = [false; 256];
    while let [byte, rest @ ..] = bytes {
        set[*byte as usize] = true;
        bytes = rest;
    }
    set
}

/// White space, and the characters of no width that come along from web pages and documents.
/// Joiners are left out, since they end words in some scripts.
fn is_blank(c: char) -> bool {
    let has_no_width = matches!(
        c,
        '\u{AD}' | '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}'
            | '\u{2066}'..='\u{2069}' | '\u{FEFF}'
    );
    has_no_width || (c.is_whitespace() && c != '\r')
}

fn trim_start(mut text: &[u8]) -> &[u8] {
    while let Some(blank) = first_char(text).filter(|&c| is_blank(c)) {
        text = &text[blank.len_utf8()..];
    }
    text
}

fn trim_end(mut text: &[u8]) -> &[u8] {
    loop {
        match text {
            [.., b'!'..=b'~'] => return text,
            _ => match last_char(text).filter(|&c| is_blank(c)) {
                Some(blank) => text = &text[..text.len() - blank.len_utf8()],
                None => return text,
            },
        }
    }
}

/// A byte of an identifier, an address or a path.
fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || !byte.is_ascii() || b"._-@:/".contains(&byte)
}

/// A tag such as `#rust`, a colour such as `#ff0000` and a flag such as `--force` are no comments.
fn comment(row: &[u8]) -> Option<Flaw> {
    let marker = COMMENT_MARKERS.iter().find(|it| row.starts_with(it))?;
    let repeats = row.iter().take_while(|&&byte| byte == marker[0]).count();
    let text = &row[repeats..];
    let is_comment = match text {
        [] if repeats == marker.len() => return Some(Flaw::BareMarker),
        [b' ' | b'\t', ..] => true,
        _ if row[0] != b'#' => false,
        [] | [b'-' | b'=' | b'*', ..] => true,
        _ => text
            .iter()
            .position(|&byte| byte == b' ')
            .is_some_and(|end| {
                let is_directive = DIRECTIVES.iter().any(|it| it.as_bytes() == &text[..end]);
                text[0].is_ascii_alphabetic() && !is_directive
            }),
    };
    is_comment.then_some(Flaw::Comment)
}

/// The word of a row such as `evil.example  # seen in May`. `route #66` is a phrase.
fn before_comment(row: &[u8]) -> Option<&[u8]> {
    let (word, rest) = row.split_at(memchr::memchr2(b' ', b'\t', row)?);
    let is_comment = match rest.trim_ascii_start() {
        [b'#' | b';', b' ', ..] | [b'/', b'/', b' ', ..] => true,
        [b'#', next, ..] => next.is_ascii_alphabetic() && word.contains(&b'.'),
        _ => false,
    };
    is_comment.then_some(word)
}

/// What is inside a pair of quotes. A row such as `"key": "value"` has two pairs.
fn unquoted(row: &[u8]) -> Option<&[u8]> {
    QUOTES.iter().find_map(|(open, close)| {
        let (open, close) = (open.as_bytes(), close.as_bytes());
        let inner = row.strip_prefix(open)?.strip_suffix(close)?;
        let is_one_pair = !inner.is_empty() && memchr::memmem::find(inner, close).is_none();
        is_one_pair.then_some(inner)
    })
}
