//! A tree into PCRE2's syntax, for expressions with back-references. The subject is one line.

use regex_syntax::hir::ClassUnicode;

use super::set::{Named, class_of, variants};
use super::{Assertion, Dialect, Node, Set};
use crate::text::Charset;

const NEVER: &str = "(?!)";

/// To be compiled in UTF mode if the locale is UTF-8. A stray byte matches nothing there.
pub(crate) fn translate(node: &Node, dialect: Dialect) -> String {
    let parts = || {
        node.children()
            .iter()
            .map(|child| translate(child, dialect))
            .collect::<Vec<_>>()
    };
    match *node {
        Node::Char(c) => bracket(&class_of(variants(dialect, c).into_iter().map(|c| (c, c)))),
        Node::Stray(_) => NEVER.to_owned(),
        Node::Caseless(_) | Node::Unknown => unreachable!("only Perl expressions have {node:?}"),
        Node::Any => "(?s:.)".to_owned(),
        Node::Set(ref set) => members(set, dialect),
        Node::Assert(assertion) => condition(assertion, dialect.charset),
        Node::Concat(_) => parts().concat(),
        Node::Either(_) => format!("(?:{})", parts().join("|")),
        Node::Repeat {
            ref inner,
            min,
            max,
        } => {
            let interval = format!(
                "{{{min},{}}}",
                max.map(|max| max.to_string()).unwrap_or_default()
            );
            // `(x+)+` can capture just what `x*(x+)` can, but has exponentially many ways to try.
            if let (Node::Group(..), None) = (&**inner, max)
                && let Some((item, least)) = endless_item(inner)
            {
                let (item, last) = (translate(item, dialect), parts().concat());
                let before = min.saturating_sub(1) * least;
                let optional = if min == 0 { "?" } else { "" };
                return format!("(?:{item}{{{before},}}{last}){optional}");
            }
            match (&**inner, parts().concat()) {
                // PCRE2 repeats a character or a reference in place, but copies a group and needs
                // stack for it.
                (Node::Any, _) => format!("(?s:.{interval})"),
                (&Node::BackReference(number), _) => reference(number, &interval, dialect),
                (Node::Char(_) | Node::Set(_) | Node::Group(..), atom) => atom + &interval,
                (_, other) => format!("(?:{other}){interval}"),
            }
        }
        Node::Group(..) => format!("({})", parts().concat()),
        Node::BackReference(number) => reference(number, "", dialect),
    }
}

/// The `x` of `(x*)` or `(x+)`, if it is one character, and how many of it there must be.
fn endless_item(node: &Node) -> Option<(&Node, u16)> {
    match *node {
        Node::Group(_, ref inner) => endless_item(inner),
        Node::Repeat {
            ref inner,
            min: min @ (0 | 1),
            max: None,
        } => matches!(**inner, Node::Char(_) | Node::Set(_) | Node::Any).then_some((inner, min)),
        _ => None,
    }
}

fn reference(number: u8, interval: &str, dialect: Dialect) -> String {
    format!(
        "(?{}:\\g{{{number}}}{interval})",
        if dialect.ignore_case { "i" } else { "" }
    )
}

fn ranges(class: &ClassUnicode) -> String {
    let range =
        |low: char, high: char| format!("\\x{{{:X}}}-\\x{{{:X}}}", u32::from(low), u32::from(high));
    class
        .iter()
        .map(|members| range(members.start(), members.end()))
        .collect()
}

fn bracket(class: &ClassUnicode) -> String {
    if class.ranges().is_empty() {
        format!("(?:{NEVER})")
    } else {
        format!("[{}]", ranges(class))
    }
}

fn members(set: &Set, dialect: Dialect) -> String {
    if dialect.charset == Charset::Bytes {
        return bracket(&set.members(dialect, '\u{FF}'));
    } else if !set.is_large() {
        return bracket(&set.members(dialect, char::MAX));
    }
    // Written as ranges, a few large classes would fill the space that PCRE2 has for a pattern.
    let mut merged = ranges(&set.listed(dialect));
    let mut choices = Vec::new();
    for named in &set.named {
        match named.definition() {
            (included, None) if !included.starts_with("[^") => {
                merged += &included[1..included.len() - 1]
            }
            (included, None) => choices.push(included.to_owned()),
            (included, Some(excluded)) => choices.push(format!("(?!{excluded}){included}")),
        }
    }
    if choices.is_empty() {
        return format!("[{}{merged}]", if set.negated { "^" } else { "" });
    }
    choices.extend((!merged.is_empty()).then(|| format!("[{merged}]")));
    format!(
        "(?s:(?{}{}).)",
        if set.negated { '!' } else { '=' },
        choices.join("|")
    )
}

fn condition(assertion: Assertion, charset: Charset) -> String {
    let word = if charset == Charset::Bytes {
        r"\w"
    } else {
        Named::Word.definition().0
    };
    match assertion {
        Assertion::LineStart => r"\A".to_owned(),
        Assertion::LineEnd => r"\z".to_owned(),
        Assertion::WordStart => format!("(?<!{word})(?={word})"),
        Assertion::WordEnd => format!("(?<={word})(?!{word})"),
        Assertion::WordEdge => format!("(?(?<={word})(?!{word})|(?={word}))"),
        Assertion::NotWordEdge => format!("(?(?<={word})(?={word})|(?!{word}))"),
        Assertion::NoWordBefore => format!("(?<!{word})"),
        Assertion::NoWordAfter => format!("(?!{word})"),
    }
}
