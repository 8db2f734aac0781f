//! The parsed form of an expression.

use std::sync::Arc;

use super::{Semantics, Set};
use crate::text::Charset;

/// In the C locale a `char` here stands for the byte of the same value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Char(char),
    /// A letter in any case, by Perl's rules.
    Caseless(char),
    /// A byte that is no part of a UTF-8 character. It matches only its like.
    Stray(u8),
    Any,
    Set(Arc<Set>),
    Assert(Assertion),
    Concat(Box<[Node]>),
    Either(Box<[Node]>),
    Repeat {
        inner: Box<Node>,
        min: u16,
        max: Option<u16>,
    },
    /// Kept only in expressions that may refer back to it.
    Group(u8, Box<Node>),
    BackReference(u8),
    /// Any run of bytes. It stands in for Perl syntax that an automaton cannot follow.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Assertion {
    LineStart,
    LineEnd,
    WordStart,
    WordEnd,
    WordEdge,
    NotWordEdge,
    NoWordBefore,
    NoWordAfter,
}

impl Assertion {
    pub(crate) const ALL: [Self; 8] = [
        Self::LineStart,
        Self::LineEnd,
        Self::WordStart,
        Self::WordEnd,
        Self::WordEdge,
        Self::NotWordEdge,
        Self::NoWordBefore,
        Self::NoWordAfter,
    ];

    pub(crate) fn is_about_words(self) -> bool {
        !matches!(self, Self::LineStart | Self::LineEnd)
    }

    pub(crate) fn holds(self, semantics: Semantics, text: &[u8], at: usize) -> bool {
        let line_ends = semantics.line_ends;
        let before = || semantics.word_before(text, at);
        let after = || semantics.word_at(text, at);
        match self {
            Self::LineStart => line_ends.is_start(text, at),
            Self::LineEnd => line_ends.is_end(text, at),
            Self::WordStart => !before() && after(),
            Self::WordEnd => before() && !after(),
            Self::WordEdge => before() != after(),
            Self::NotWordEdge => before() == after(),
            Self::NoWordBefore => !before(),
            Self::NoWordAfter => !after(),
        }
    }
}

impl Node {
    pub(crate) fn empty() -> Self {
        Self::Concat(Box::default())
    }

    /// `items` in a row, with no row inside it.
    pub(crate) fn concat(mut items: Vec<Self>) -> Self {
        if items.iter().any(|item| matches!(item, Self::Concat(_))) {
            for item in std::mem::take(&mut items) {
                match item {
                    Self::Concat(inner) => items.extend(inner),
                    item => items.push(item),
                }
            }
        }
        if items.len() == 1 {
            items.remove(0)
        } else {
            Self::Concat(items.into())
        }
    }

    pub(super) fn repeat(inner: Self, min: u16, max: Option<u16>) -> Self {
        let inner = Box::new(inner);
        Self::Repeat { inner, min, max }
    }

    pub(crate) fn between(self, before: Assertion, after: Assertion) -> Self {
        Self::concat(vec![Self::Assert(before), self, Self::Assert(after)])
    }

    /// The parts that match one after another.
    pub(crate) fn items(&self) -> &[Self] {
        match self {
            Self::Concat(items) => items,
            item => std::slice::from_ref(item),
        }
    }

    pub(crate) fn into_branches(self) -> Vec<Self> {
        match self {
            Self::Either(branches) => branches.into(),
            branch => vec![branch],
        }
    }

    pub(crate) fn children(&self) -> &[Self] {
        match self {
            Self::Concat(nodes) | Self::Either(nodes) => nodes,
            Self::Repeat { inner, .. } | Self::Group(_, inner) => std::slice::from_ref(inner),
            _ => &[],
        }
    }

    pub(super) fn children_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Concat(nodes) | Self::Either(nodes) => nodes,
            Self::Repeat { inner, .. } | Self::Group(_, inner) => std::slice::from_mut(inner),
            _ => &mut [],
        }
    }

    /// How many nodes the tree has.
    pub(crate) fn size(&self) -> usize {
        1 + self.children().iter().map(Self::size).sum::<usize>()
    }

    /// The first node that passes `test`, from this one down.
    pub(crate) fn find(&self, test: &impl Fn(&Self) -> bool) -> Option<&Self> {
        if test(self) {
            Some(self)
        } else {
            self.children().iter().find_map(|child| child.find(test))
        }
    }

    /// How many nodes there are once the intervals are written out.
    pub(crate) fn expanded_size(&self) -> u64 {
        let copies = match *self {
            Self::Repeat { min, max, .. } => max.unwrap_or(min).max(1),
            _ => 1,
        };
        self.children()
            .iter()
            .map(Self::expanded_size)
            .fold(1, u64::saturating_add)
            .saturating_mul(copies.into())
    }

    /// No match has fewer characters.
    pub(crate) fn shortest(&self) -> usize {
        let parts = self.children().iter().map(Self::shortest);
        match self {
            Self::Char(_) | Self::Caseless(_) | Self::Stray(_) | Self::Any | Self::Set(_) => 1,
            Self::Either(_) => parts.min().unwrap_or(0),
            Self::Repeat { min, .. } => parts.sum::<usize>() * usize::from(*min),
            _ => parts.sum(),
        }
    }

    /// Whether it plainly matches only from the start of a line.
    pub(crate) fn is_anchored(&self) -> bool {
        match self {
            Self::Assert(assertion) => *assertion == Assertion::LineStart,
            Self::Either(branches) => branches.iter().all(Self::is_anchored),
            Self::Repeat { min: 0, .. } => false,
            _ => self.children().first().is_some_and(Self::is_anchored),
        }
    }
}

/// Appends the bytes that a [`Node::Char`] stands for.
pub(crate) fn encode(charset: Charset, c: char, out: &mut Vec<u8>) {
    if c.is_ascii() || charset == Charset::Bytes {
        out.push(c as u8);
    } else {
        out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
    }
}
