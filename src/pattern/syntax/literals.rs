//! Writing a tree out as the fixed strings that it matches: `gr[ae]y` is `gray` and `grey`.
//!
//! Choices in a row multiply, so each caller sets a limit on the number of strings. Letters come
//! out in one of their cases, for an engine that ignores case itself.

use super::property::case_variants;
use super::{Node, encode};
use crate::text::{Charset, case};

/// Any one of these strings.
pub(crate) type Literals = Vec<Vec<u8>>;

/// A repeated string is written out up to this many times.
const MOST_COPIES: u16 = 64;

/// A set with more members is not written out.
const MOST_SET_MEMBERS: usize = 4;

/// How the strings will be searched for.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub charset: Charset,
    pub ignore_case: bool,
    pub terminator: u8,
}

impl Target {
    /// Whether a fixed string may hold `c`. A line's end is no part of the line.
    pub(super) fn allows(self, c: char) -> bool {
        c != '\r' && c != char::from(self.terminator)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Expansion {
    pub target: Target,
    /// The most strings that choices in a row may multiply to.
    pub most_strings: usize,
    /// The strings only lead to matches, so assertions and other cases of a letter are left out.
    pub is_prefilter: bool,
}

/// Everything that `node` matches, if that is a short list and depends on no context.
pub(crate) fn exact(node: &Node, target: Target) -> Option<Literals> {
    let expansion = Expansion {
        target,
        most_strings: 32,
        is_prefilter: false,
    };
    expansion.strings(node)
}

impl Expansion {
    pub(super) fn strings(self, node: &Node) -> Option<Literals> {
        match node {
            Node::Caseless(c) => self.one_of(case_variants(self.target.charset, *c)),
            // Folding leaves as few as a third of the members.
            Node::Set(set) => self.one_of(set.few(3 * MOST_SET_MEMBERS)?),
            Node::Either(branches) => branches.iter().try_fold(Vec::new(), |mut all, branch| {
                all.extend(self.strings(branch)?);
                Some(all)
            }),
            Node::Group(_, inner) => self.strings(inner),
            Node::Repeat { inner, min, max } => {
                let max = max.filter(|&max| max <= MOST_COPIES)?;
                self.repeated(&self.strings(inner)?, *min, max)
            }
            Node::Any | Node::BackReference(_) | Node::Unknown => None,
            Node::Char(_) | Node::Stray(_) | Node::Assert(_) | Node::Concat(_) => {
                let mut all = vec![Vec::new()];
                let mut items = node.items().iter();
                items.all(|item| self.append(&mut all, item)).then_some(all)
            }
        }
    }

    fn one_of(self, mut members: Vec<char>) -> Option<Literals> {
        let Target {
            charset,
            ignore_case,
            ..
        } = self.target;
        if ignore_case && self.is_prefilter {
            let fold = |c: &char| match charset {
                Charset::Bytes => c.to_ascii_lowercase(),
                Charset::Utf8 => case::fold(*c),
            };
            members.sort_by_key(fold);
            members.dedup_by_key(|c| fold(c));
        }
        if members.len() > MOST_SET_MEMBERS {
            return None;
        }
        let spell = |c| self.strings(&Node::Char(c))?.pop();
        members.into_iter().map(spell).collect()
    }

    fn repeated(self, once: &Literals, min: u16, max: u16) -> Option<Literals> {
        let mut all = Vec::new();
        let mut copies = vec![Vec::new()];
        for count in 0..=max {
            if count >= min {
                all.extend_from_slice(&copies);
            }
            if all.len() > self.most_strings || (count < max && !self.multiply(&mut copies, once)) {
                return None;
            }
        }
        Some(all)
    }

    /// Follows each of `heads` with what `item` matches, or leaves them alone and returns false.
    pub(super) fn append(self, heads: &mut Literals, item: &Node) -> bool {
        match *item {
            Node::Char(c) if self.target.allows(c) => {
                for head in heads {
                    encode(self.target.charset, c, head);
                }
                true
            }
            // Side by side, stray bytes could make a character.
            Node::Char(_) | Node::Stray(_) => false,
            Node::Assert(_) => self.is_prefilter,
            _ => self
                .strings(item)
                .is_some_and(|tails| self.multiply(heads, &tails)),
        }
    }

    /// Follows each of `heads` with each of `tails`, or leaves them alone and returns false.
    pub(super) fn multiply(self, heads: &mut Literals, tails: &Literals) -> bool {
        let is_start = matches!(&heads[..], [only] if only.is_empty());
        if heads.len() * tails.len() > self.most_strings && !is_start {
            return false;
        }
        if let [tail] = &tails[..] {
            heads.iter_mut().for_each(|head| head.extend(tail));
            return true;
        }
        let mut joined = Vec::with_capacity(heads.len() * tails.len());
        for head in heads.iter() {
            joined.extend(tails.iter().map(|tail| [&head[..], tail].concat()));
        }
        *heads = joined;
        true
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Dialect, parse};
    use super::*;

    #[test]
    fn finite_expressions_are_written_out() {
        let exact = |pattern: &str| {
            let charset = Charset::Utf8;
            let dialect = Dialect {
                extended: true,
                ignore_case: false,
                charset,
            };
            let target = Target {
                charset,
                ignore_case: false,
                terminator: b'\n',
            };
            let strings = exact(&parse(pattern.as_bytes(), dialect).unwrap().root, target)?;
            String::from_utf8(strings.join(&b' ')).ok()
        };
        assert_eq!(exact(r"gr[ae]y|a\.b").unwrap(), "gray grey a.b");
        assert_eq!(exact("colou?r").unwrap(), "color colour");
        assert_eq!(exact("^a"), None);
        assert_eq!(exact("a+"), None);
        assert_eq!(exact("[\t-\x0B]"), None);
    }
}
