//! A tree into `regex-syntax`'s form (HIR), from which `regex-automata` compiles an automaton.

use regex_syntax::hir::{
    Class, ClassBytes, ClassBytesRange, ClassUnicode, Dot, Hir, Look, Repetition,
};

use super::property::case_variants;
use super::set::{class_of, variants};
use super::spelling::{STRAY_MARK, WORD_MARK};
use super::{Assertion, Dialect, Node};
use crate::text::Charset;

/// A group up to this size stands in for the references to it.
const MOST_COPIED: u64 = 64;

/// Stands for every character beyond ASCII in [`Alphabet::Ascii`]. No search reads it, but it
/// keeps the automaton alive until the search has seen such a character and changes alphabet.
const BEYOND_ASCII: char = '\u{80}';

/// The text that an automaton is made for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Alphabet {
    /// ASCII alone, which keeps classes small.
    Ascii,
    /// The locale's own bytes. Words and stray bytes are right only in the C locale.
    Native,
    /// UTF-8 in its [second spelling](super::spelling).
    Spelled,
}

#[derive(Clone, Copy)]
pub(crate) struct Lowering {
    pub dialect: Dialect,
    pub alphabet: Alphabet,
    /// No match holds this byte.
    pub terminator: u8,
}

impl Lowering {
    /// Matches what `root` does; or if it has back-references, that and more.
    pub(crate) fn lower(&self, root: &Node) -> Hir {
        self.node(root, Some(root))
    }

    /// `root` is absent within the stand-in for a back-reference.
    fn node(&self, node: &Node, root: Option<&Node>) -> Hir {
        match node {
            Node::Concat(nodes) | Node::Either(nodes) => {
                let mut parts = Vec::with_capacity(nodes.len());
                for node in nodes {
                    parts.push(self.node(node, root));
                }
                if matches!(node, Node::Concat(_)) {
                    Hir::concat(parts)
                } else {
                    Hir::alternation(parts)
                }
            }
            Node::Repeat { inner, min, max } => repetition(self.node(inner, root), *min, *max),
            Node::Group(_, inner) => self.node(inner, root),
            leaf => self.leaf(leaf, root),
        }
    }

    /// Apart from `node`, to keep the frames of its recursion small.
    #[inline(never)]
    fn leaf(&self, node: &Node, root: Option<&Node>) -> Hir {
        let last = match (self.alphabet, self.dialect.charset) {
            (Alphabet::Ascii, _) => '\x7F',
            (_, Charset::Bytes) => '\u{FF}',
            (_, Charset::Utf8) => char::MAX,
        };
        match *node {
            Node::Char(c) => self.letters(variants(self.dialect, c), last),
            Node::Caseless(c) => self.letters(case_variants(self.dialect.charset, c), last),
            Node::Any => self.class(class_of([('\0', last.max(BEYOND_ASCII))])),
            Node::Set(ref set) => {
                let mut members = set.members(self.dialect, last);
                if self.alphabet == Alphabet::Ascii {
                    members.union(&class_of([(BEYOND_ASCII, BEYOND_ASCII)]));
                }
                self.class(members)
            }
            Node::Stray(_) if self.alphabet == Alphabet::Ascii => {
                Hir::literal([BEYOND_ASCII as u8])
            }
            Node::Stray(byte) if self.alphabet == Alphabet::Spelled => {
                Hir::literal([STRAY_MARK, byte, STRAY_MARK])
            }
            // What a group asserted need not hold where its text comes again.
            Node::Assert(assertion) => root.map_or_else(Hir::empty, |_| Hir::look(look(assertion))),
            Node::BackReference(number) => {
                let is_group =
                    |node: &Node| matches!(node, Node::Group(found, _) if *found == number);
                match root
                    .and_then(|root| root.find(&is_group))
                    .filter(|group| group.expanded_size() <= MOST_COPIED)
                {
                    Some(group) => self.node(group, None),
                    None => self.leaf(&Node::Unknown, None),
                }
            }
            Node::Unknown => repetition(Hir::dot(Dot::AnyByteExcept(self.terminator)), 0, None),
            _ => Hir::fail(),
        }
    }

    fn letters(&self, letters: Vec<char>, last: char) -> Hir {
        let within = |c| if c <= last { c } else { BEYOND_ASCII };
        self.class(class_of(letters.into_iter().map(within).map(|c| (c, c))))
    }

    fn class(&self, mut class: ClassUnicode) -> Hir {
        let only = |byte: u8| class_of([(byte.into(), byte.into())]);
        class.difference(&only(self.terminator));
        if self.dialect.charset == Charset::Bytes || self.alphabet == Alphabet::Ascii {
            let ranges = class
                .iter()
                .map(|range| ClassBytesRange::new(range.start() as u8, range.end() as u8));
            return Hir::class(Class::Bytes(ClassBytes::new(ranges)));
        }
        if self.alphabet == Alphabet::Native {
            return Hir::class(Class::Unicode(class));
        }
        // Both spellings are allowed for every wide character: the text has only the right one.
        let mut marked = class_of([(WORD_MARK.into(), WORD_MARK.into()), ('\u{80}', char::MAX)]);
        marked.intersect(&class);
        class.difference(&only(WORD_MARK));
        let bare = Hir::class(Class::Unicode(class));
        if marked.ranges().is_empty() {
            return bare;
        }
        let mark = || Hir::literal([WORD_MARK]);
        Hir::alternation(vec![
            bare,
            Hir::concat(vec![mark(), Hir::class(Class::Unicode(marked)), mark()]),
        ])
    }
}

fn repetition(inner: Hir, min: u16, max: Option<u16>) -> Hir {
    Hir::repetition(Repetition {
        min: min.into(),
        max: max.map(u32::from),
        greedy: true,
        sub: Box::new(inner),
    })
}

fn look(assertion: Assertion) -> Look {
    match assertion {
        Assertion::LineStart => Look::StartLF,
        Assertion::LineEnd => Look::EndLF,
        Assertion::WordStart => Look::WordStartAscii,
        Assertion::WordEnd => Look::WordEndAscii,
        Assertion::WordEdge => Look::WordAscii,
        Assertion::NotWordEdge => Look::WordAsciiNegate,
        Assertion::NoWordBefore => Look::WordStartHalfAscii,
        Assertion::NoWordAfter => Look::WordEndHalfAscii,
    }
}
