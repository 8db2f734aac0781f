//! The fixed strings in an expression: all that it matches, or some that every match holds.
//!
//! Letters come out in the case they were written in, for an engine that ignores case itself.

use super::Node;
use super::tree::encode;
use crate::text::Charset;

/// Any one of these strings.
pub(crate) type Literals = Vec<Vec<u8>>;

/// Beyond this length a string is no rarer in practice.
const RARE_BYTES: usize = 12;

/// A repeated string is written out up to this many times.
const MOST_COPIES: u16 = 64;

#[derive(Clone, Copy)]
struct Expansion {
    charset: Charset,
    /// The most strings that choices in a row may multiply to.
    most_strings: usize,
    most_set_members: usize,
    passes_assertions: bool,
}

impl Expansion {
    fn strings(self, node: &Node) -> Option<Literals> {
        match node {
            Node::Set(set) => set
                .few(self.most_set_members)?
                .into_iter()
                .map(|c| self.strings(&Node::Char(c))?.pop())
                .collect(),
            Node::Either(branches) => branches.iter().try_fold(Vec::new(), |mut all, branch| {
                all.extend(self.strings(branch)?);
                Some(all)
            }),
            Node::Group(_, inner) => self.strings(inner),
            Node::Repeat { inner, min, max } => {
                let max = max.filter(|&max| max <= MOST_COPIES)?;
                let once = self.strings(inner)?;
                let (mut all, mut copies) = (Vec::new(), vec![Vec::new()]);
                for count in 0..=max {
                    if count >= *min {
                        all.extend_from_slice(&copies);
                    }
                    if all.len() > self.most_strings
                        || (count < max && !self.multiply(&mut copies, &once))
                    {
                        return None;
                    }
                }
                Some(all)
            }
            Node::Any | Node::BackReference(_) => None,
            Node::Char(_) | Node::Stray(_) | Node::Assert(_) | Node::Concat(_) => {
                let mut all = vec![Vec::new()];
                node.items()
                    .iter()
                    .all(|item| self.append(&mut all, item))
                    .then_some(all)
            }
        }
    }

    /// Follows each of `heads` with what `item` matches, or leaves them alone and says no.
    fn append(self, heads: &mut Literals, item: &Node) -> bool {
        match *item {
            Node::Char(c) => heads
                .iter_mut()
                .for_each(|head| encode(self.charset, c, head)),
            // Side by side, stray bytes could make a character.
            Node::Stray(_) => return false,
            Node::Assert(_) => return self.passes_assertions,
            _ => {
                return self
                    .strings(item)
                    .is_some_and(|tails| self.multiply(heads, &tails));
            }
        }
        true
    }

    fn multiply(self, heads: &mut Literals, tails: &Literals) -> bool {
        let fits = heads.len() * tails.len() <= self.most_strings
            || matches!(&heads[..], [only] if only.is_empty());
        if fits {
            *heads = heads
                .iter()
                .flat_map(|head| tails.iter().map(move |tail| [&head[..], tail].concat()))
                .collect();
        }
        fits
    }

    fn collect_required(self, node: &Node, found: &mut Vec<Literals>) {
        let mut run = vec![Vec::new()];
        let end_run = |run: &mut Literals, found: &mut Vec<Literals>| {
            if run.iter().all(|string| !string.is_empty()) {
                found.push(std::mem::take(run));
            }
            *run = vec![Vec::new()];
        };
        for item in node.items() {
            let is_choice = !matches!(item, Node::Char(_) | Node::Assert(_));
            if is_choice && run.iter().all(|string| string.len() >= RARE_BYTES / 2) {
                found.push(run.clone());
            }
            if self.append(&mut run, item) {
                continue;
            }
            // The first copies of a repetition end one run, and its last copies start the next.
            let append_copies = |run: &mut Literals| {
                if let Node::Repeat { inner, min, .. } = item {
                    (0..usize::from(*min).min(RARE_BYTES)).all(|_| self.append(run, inner));
                }
            };
            append_copies(&mut run);
            end_run(&mut run, found);
            if self.append(&mut run, item) {
                continue;
            }
            append_copies(&mut run);
            match item {
                Node::Group(_, inner)
                | Node::Repeat {
                    inner, min: 1.., ..
                } => self.collect_required(inner, found),
                Node::Either(branches) => found.extend(best_of_each(branches, self.charset)),
                _ => {}
            }
        }
        end_run(&mut run, found);
    }
}

/// Everything that `node` matches, if that is a short list and depends on no context.
pub(crate) fn exact(node: &Node, charset: Charset) -> Option<Literals> {
    Expansion {
        charset,
        most_strings: 32,
        most_set_members: 4,
        passes_assertions: false,
    }
    .strings(node)
}

/// Every match holds a string from each of these lists.
pub(crate) fn choices(node: &Node, charset: Charset) -> Vec<Literals> {
    let mut found = Vec::new();
    Expansion {
        charset,
        most_strings: 16,
        most_set_members: 4,
        passes_assertions: true,
    }
    .collect_required(node, &mut found);
    found
}

/// A list such that every match of any of `nodes` holds one of its strings.
pub(crate) fn best_of_each<'a>(
    nodes: impl IntoIterator<Item = &'a Node>,
    charset: Charset,
) -> Option<Literals> {
    let mut all = Vec::new();
    for node in nodes {
        let worth =
            |list: &Literals| rarity(list.iter().map(Vec::len).min().unwrap_or(0), list.len());
        all.extend(choices(node, charset).into_iter().max_by_key(worth)?);
    }
    Some(all)
}

/// A guess, in bits, at how seldom text holds one of `count` strings of `length` bytes.
pub(crate) fn rarity(length: usize, count: usize) -> i32 {
    3 * length.min(RARE_BYTES) as i32 - count.max(1).ilog2() as i32
}

#[cfg(test)]
mod tests {
    use super::super::{Dialect, parse};
    use super::*;

    fn shown(pattern: &str, analysis: impl Fn(&Node) -> Option<Literals>) -> Option<String> {
        let dialect = Dialect {
            extended: true,
            ignore_case: false,
            charset: Charset::Utf8,
        };
        let strings = analysis(&parse(pattern.as_bytes(), dialect).unwrap().root)?;
        Some(String::from_utf8(strings.join(&b' ')).unwrap())
    }

    #[test]
    fn finite_expressions_are_written_out() {
        let exact = |pattern| shown(pattern, |node| exact(node, Charset::Utf8));
        assert_eq!(exact(r"gr[ae]y|a\.b").unwrap(), "gray grey a.b");
        assert_eq!(exact("colou?r").unwrap(), "color colour");
        assert_eq!(exact("^a"), None);
        assert_eq!(exact("a+"), None);
    }

    #[test]
    fn the_rarest_required_strings_are_chosen() {
        let best = |pattern| shown(pattern, |node| best_of_each([node], Charset::Utf8));
        assert_eq!(best("[a-z]+_middle_[a-z]+ x").unwrap(), "_middle_");
        assert_eq!(best("a.*(left|right)ward").unwrap(), "leftward rightward");
        assert_eq!(best("x(abc)+d").unwrap(), "abcd");
        assert_eq!(best("one.*|two+").unwrap(), "one two");
        assert_eq!(best("one|.*"), None);
        assert_eq!(best("(word)*"), None);
    }
}
