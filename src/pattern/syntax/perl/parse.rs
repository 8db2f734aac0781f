//! The structure of a Perl expression: branches, groups, flags, repetitions and escapes.
//!
//! Each method returns `None` at syntax that it does not know.

use std::sync::Arc;

use super::super::property::may_have_case;
use super::super::{Assertion, Node, Semantics, Set};
use super::{Approximation, Surroundings};
use crate::text::first_char;

pub(super) fn parse(
    pattern: &[u8],
    semantics: Semantics,
    surroundings: Surroundings,
) -> Option<Approximation> {
    let mut parser = Parser {
        rest: pattern,
        semantics,
        flags: Flags {
            ignore_case: surroundings.ignore_case,
            dot_all: surroundings.dot_all,
            ..Flags::default()
        },
        is_quoting: false,
        is_enclosed: surroundings.is_bounded,
        is_exact: true,
        has_true_starts: true,
    };
    let root = parser.alternation()?;
    parser.rest.is_empty().then_some(Approximation {
        root,
        is_exact: parser.is_exact,
        has_true_starts: parser.has_true_starts,
    })
}

/// What `(?imsx)` sets, until the end of the group that it is in.
#[derive(Clone, Copy, Default)]
pub(super) struct Flags {
    pub ignore_case: bool,
    multiline: bool,
    dot_all: bool,
    free_spacing: bool,
}

pub(super) struct Parser<'a> {
    pub rest: &'a [u8],
    pub semantics: Semantics,
    pub flags: Flags,
    /// Between `\Q` and `\E`.
    is_quoting: bool,
    /// Inside a group, or inside the word or line rule.
    is_enclosed: bool,
    is_exact: bool,
    has_true_starts: bool,
}

/// What a repetition can follow.
enum Atom {
    Plain(Node),
    LookAhead(Node),
    LookBehind(Node),
}

impl<'a> Parser<'a> {
    pub(super) fn eat(&mut self, prefix: &[u8]) -> bool {
        let rest = self.rest.strip_prefix(prefix);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    /// Reads up to `most` bytes for as long as they pass `test`.
    pub(super) fn eat_while(&mut self, most: usize, test: impl Fn(&u8) -> bool) -> &'a [u8] {
        let count = self
            .rest
            .iter()
            .take(most)
            .take_while(|byte| test(byte))
            .count();
        let (eaten, rest) = self.rest.split_at(count);
        self.rest = rest;
        eaten
    }

    /// Reads past the next `end`, and returns what came before it.
    pub(super) fn eat_until(&mut self, end: u8) -> Option<&'a [u8]> {
        let eaten = self.eat_while(usize::MAX, |&byte| byte != end);
        self.eat(&[end]).then_some(eaten)
    }

    pub(super) fn character(&mut self) -> Option<char> {
        if self.semantics.is_utf8() {
            let c = first_char(self.rest)?;
            self.rest = &self.rest[c.len_utf8()..];
            Some(c)
        } else {
            self.rest.split_off_first().map(|&byte| byte.into())
        }
    }

    /// Notes that `node` matches more than the syntax that it stands for.
    fn inexact(&mut self, node: Node) -> Node {
        self.is_exact = false;
        node
    }

    /// Passes over comments, the marks of quoting, and blanks where they mean nothing.
    fn skip_ignored(&mut self) -> Option<()> {
        loop {
            if self.eat(br"\E") {
                self.is_quoting = false;
            } else if self.is_quoting {
                return Some(());
            } else if self.eat(br"\Q") {
                self.is_quoting = true;
            } else if self.eat(b"(?#") {
                self.eat_until(b')')?;
            } else if !self.flags.free_spacing {
                return Some(());
            } else if self.eat(b"#") {
                self.eat_while(usize::MAX, |&byte| byte != b'\n');
            } else if self
                .eat_while(1, |byte| matches!(byte, b' ' | b'\t'..=b'\r'))
                .is_empty()
            {
                // A few characters beyond ASCII are blanks too.
                let mut next = Parser { ..*self };
                let is_blank = matches!(next.character(), Some('\u{85}' | '\u{200E}'..='\u{2029}'));
                return (!is_blank).then_some(());
            }
        }
    }

    fn at_end_of_branch(&self) -> bool {
        self.rest.is_empty() || (!self.is_quoting && matches!(self.rest[0], b'|' | b')'))
    }

    fn alternation(&mut self) -> Option<Node> {
        let first = self.branch()?;
        if !self.rest.starts_with(b"|") {
            return Some(first);
        }
        let mut branches = first.into_branches();
        while self.eat(b"|") {
            branches.extend(self.branch()?.into_branches());
        }
        Some(Node::Either(branches.into()))
    }

    fn branch(&mut self) -> Option<Node> {
        let mut items = Vec::new();
        self.skip_ignored()?;
        while !self.at_end_of_branch() {
            let atom = self.atom()?;
            self.skip_ignored()?;
            let interval = self.repetition()?;
            // At an end of the whole pattern, it makes no difference to which lines match
            // whether a look-around takes its text or only looks at it.
            let is_free = !self.is_enclosed && interval.is_none();
            let item = match atom {
                Atom::Plain(node) => node,
                Atom::LookAhead(node) if is_free && self.at_end_of_branch() => node,
                Atom::LookBehind(node) if is_free && items.is_empty() => {
                    self.has_true_starts = false;
                    node
                }
                Atom::LookAhead(_) | Atom::LookBehind(_) => self.inexact(Node::empty()),
            };
            items.push(match interval {
                Some((min, max)) => Node::repeat(item, min, max),
                None => item,
            });
        }
        Some(Node::concat(items))
    }

    /// The least and most counts of the repetition that comes next, if one does.
    fn repetition(&mut self) -> Option<Option<(u16, Option<u16>)>> {
        let interval = if self.is_quoting {
            None
        } else if self.eat(b"*") {
            Some((0, None))
        } else if self.eat(b"+") {
            Some((1, None))
        } else if self.eat(b"?") {
            Some((0, Some(1)))
        } else {
            self.interval()
        };
        if interval.is_some() {
            self.skip_ignored()?;
            // A lazy repetition matches the same lines as a greedy one, a possessive one fewer.
            if !self.is_quoting && !self.eat(b"?") && self.eat(b"+") {
                self.is_exact = false;
            }
            self.skip_ignored()?;
        }
        Some(interval)
    }

    /// Reads `{2}`, `{2,}`, `{,5}` or `{2,5}`. Any other brace is a plain character, and is left.
    fn interval(&mut self) -> Option<(u16, Option<u16>)> {
        let mut ahead = Parser { ..*self };
        if !ahead.eat(b"{") {
            return None;
        }
        let min = ahead.count();
        let max = if ahead.eat(b",") { ahead.count() } else { min };
        if min.or(max).is_none() || !ahead.eat(b"}") {
            return None;
        }
        self.rest = ahead.rest;
        Some((min.unwrap_or(0), max))
    }

    fn count(&mut self) -> Option<u16> {
        let is_blank = |byte: &u8| matches!(byte, b' ' | b'\t');
        self.eat_while(usize::MAX, is_blank);
        let digits = self.eat_while(usize::MAX, u8::is_ascii_digit);
        self.eat_while(usize::MAX, is_blank);
        str::from_utf8(digits).ok()?.parse().ok()
    }

    fn atom(&mut self) -> Option<Atom> {
        let node = match self.character()? {
            c if self.is_quoting => self.letter(c),
            '(' => return self.group(),
            '[' => self.bracket()?,
            '\\' => self.escape()?,
            '.' if self.flags.dot_all => Node::Any,
            '.' => self.any_but_newline(),
            '^' => self.anchor(Assertion::LineStart, self.flags.multiline),
            '$' => self.anchor(Assertion::LineEnd, self.flags.multiline),
            '*' | '+' | '?' => return None,
            c => self.letter(c),
        };
        Some(Atom::Plain(node))
    }

    fn letter(&self, c: char) -> Node {
        if self.flags.ignore_case && may_have_case(self.semantics.dialect.charset, c) {
            Node::Caseless(c)
        } else {
            Node::Char(c)
        }
    }

    fn lines_hold_newlines(&self) -> bool {
        self.semantics.line_ends.terminator != b'\n'
    }

    fn any_but_newline(&self) -> Node {
        if !self.lines_hold_newlines() {
            return Node::Any;
        }
        let ranges = vec![('\n', '\n')];
        Node::Set(Arc::new(Set {
            negated: true,
            ranges,
            ..Set::default()
        }))
    }

    fn anchor(&mut self, assertion: Assertion, holds_at_newlines: bool) -> Node {
        if holds_at_newlines && self.lines_hold_newlines() {
            self.inexact(Node::empty())
        } else {
            Node::Assert(assertion)
        }
    }

    /// Reads from just after the opening parenthesis.
    fn group(&mut self) -> Option<Atom> {
        let outer_flags = self.flags;
        let mut kind: fn(Node) -> Atom = Atom::Plain;
        if self.eat(b"?=") {
            kind = Atom::LookAhead;
        } else if self.eat(b"?<=") {
            kind = Atom::LookBehind;
        } else if self.eat(b"?!") || self.eat(b"?<!") {
            self.is_exact = false;
            kind = |_| Atom::Plain(Node::empty());
        } else if self.eat(b"?>") {
            self.is_exact = false;
        } else if self.rest.starts_with(b"?<*") {
            return None;
        } else if self.eat(b"?<") || self.eat(b"?P<") {
            self.eat_until(b'>')?;
        } else if self.eat(b"?'") {
            self.eat_until(b'\'')?;
        } else if self.is_at_reference() {
            self.eat_until(b')')?;
            return Some(Atom::Plain(self.inexact(Node::Unknown)));
        } else if !self.eat(b"?|") && self.eat(b"?") {
            self.set_flags()?;
            if self.eat(b")") {
                return Some(Atom::Plain(Node::empty()));
            }
            self.eat(b":").then_some(())?;
        }
        let was_enclosed = std::mem::replace(&mut self.is_enclosed, true);
        let inner = self.alternation()?;
        self.is_enclosed = was_enclosed;
        self.flags = outer_flags;
        self.eat(b")").then(|| kind(inner))
    }

    /// Whether the group is a back-reference or a call, such as `(?P=name)` or `(?1)`.
    fn is_at_reference(&self) -> bool {
        matches!(
            self.rest,
            [b'?', b'P' | b'R' | b'&' | b'0'..=b'9', ..] | [b'?', b'+' | b'-', b'0'..=b'9', ..]
        )
    }

    fn set_flags(&mut self) -> Option<()> {
        let letters = self.eat_while(usize::MAX, |byte| !matches!(byte, b':' | b')'));
        let mut value = true;
        for (index, letter) in letters.iter().enumerate() {
            match letter {
                b'^' => self.flags = Flags::default(),
                b'-' => value = false,
                b'i' => self.flags.ignore_case = value,
                b'm' => self.flags.multiline = value,
                b's' => self.flags.dot_all = value,
                b'x' if !letters[..index].contains(&b'x') => self.flags.free_spacing = value,
                // These concern captures, and which of several matches is preferred.
                b'n' | b'J' | b'U' => {}
                _ => return None,
            }
        }
        Some(())
    }

    /// Reads from just after the backslash.
    fn escape(&mut self) -> Option<Node> {
        let from_letter = self.rest;
        Some(match self.character()? {
            'A' => Node::Assert(Assertion::LineStart),
            'z' => Node::Assert(Assertion::LineEnd),
            'Z' => self.anchor(Assertion::LineEnd, true),
            'b' => Node::Assert(Assertion::WordEdge),
            'B' => Node::Assert(Assertion::NotWordEdge),
            'K' => Node::empty(),
            'N' if !self.rest.starts_with(b"{") => self.any_but_newline(),
            'R' | 'X' => self.inexact(Node::Unknown),
            // With more digits it could be a character in octal.
            '1'..='9' if !self.rest.first().is_some_and(u8::is_ascii_digit) => {
                self.inexact(Node::Unknown)
            }
            'g' | 'k' => {
                match self.character()? {
                    '{' => self.eat_until(b'}')?,
                    '<' => self.eat_until(b'>')?,
                    '\'' => self.eat_until(b'\'')?,
                    _ => self.eat_while(usize::MAX, u8::is_ascii_digit),
                };
                self.inexact(Node::Unknown)
            }
            _ => {
                self.rest = from_letter;
                let mut set = Set::default();
                match self.escaped_member(&mut set)? {
                    Some(c) => self.letter(c),
                    None => Node::Set(Arc::new(set)),
                }
            }
        })
    }
}
