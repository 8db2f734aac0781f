//! The fixed strings that every match of an expression holds, and the expression around them.
//!
//! A *factor* is a stretch of the expression that matches only a few strings. A *cover* is a set
//! of factors such that every match passes through one. In `\w+@(mail|post)\.[a-z]+`, the factor
//! `@mail.` or `@post.` is a cover by itself; `ab+c|d.*ef` needs one factor from each branch.
//!
//! A factor splits its expression into what comes before it, the factor and what comes after it:
//! here `\w+`, `@(mail|post)\.` and `[a-z]+`. The invariant is that the expression matches exactly
//! what the splits of any one cover match together. So a match can be checked outwards from the
//! place where its string was found.
//!
//! Finding the covers takes time linear in the tree, times a small limit on their strings.

use std::ops::Range;

use super::literals::{Expansion, Literals, Target};
use super::{Dialect, Node};
use crate::text::Charset;

/// Beyond this length a string is no rarer in practice.
const RARE_BYTES: u16 = 12;

/// Factors are looked for inside this many groups. Each level can add a copy of its group to
/// the split.
const MOST_DEPTH: usize = 8;

/// With a shorter gap, a DFA has few enough states to keep them all.
const SHORTEST_GAP: u16 = 12;

#[derive(Clone, Debug)]
pub(crate) struct Factor {
    pub strings: Literals,
    /// The way down from the root: at each level the index of an item, and if that is an
    /// alternation then the index of a branch.
    path: Vec<usize>,
    /// The items that match the strings. If there are none, the strings are the first bytes of
    /// what follows.
    items: Range<usize>,
}

pub(crate) type Cover = Vec<Factor>;

/// An expression in three parts that match one after another.
pub(crate) struct Split {
    pub before: Node,
    pub factor: Node,
    pub after: Node,
}

impl Factor {
    pub(crate) fn split(&self, root: &Node) -> Split {
        let mut before = Vec::new();
        let mut after_reversed = Vec::new();
        let mut node = root;
        let mut path = self.path.iter().copied();
        while let Some(index) = path.next() {
            let items = node.items();
            before.extend_from_slice(&items[..index]);
            after_reversed.extend(items[index + 1..].iter().rev().cloned());
            let branch = match &items[index] {
                Node::Either(_) => path.next().expect("a path names a branch"),
                // The factor is in the first copy.
                Node::Repeat { inner, min, max } => {
                    let others = Node::repeat((**inner).clone(), min - 1, max.map(|max| max - 1));
                    after_reversed.push(others);
                    0
                }
                _ => 0,
            };
            node = &items[index].children()[branch];
        }
        let items = node.items();
        before.extend_from_slice(&items[..self.items.start]);
        let mut after = items[self.items.end..].to_vec();
        after.extend(after_reversed.into_iter().rev());
        Split {
            before: Node::concat(before),
            factor: Node::concat(items[self.items.clone()].to_vec()),
            after: Node::concat(after),
        }
    }
}

/// The covers of `root`. First rewrites it so that `ab+` is `abb*`, which lengthens its strings.
pub(crate) fn covers(root: &mut Node, target: Target) -> Vec<Cover> {
    unroll(root);
    let expansion = Expansion {
        target,
        most_strings: 16,
        is_prefilter: true,
    };
    let mut found = Vec::new();
    collect(expansion, root, &[], &mut found);
    found
}

/// Moves the certain copies of each repeated string out of its repetition, to the side on which
/// they join other characters.
fn unroll(node: &mut Node) {
    let is_letter = |node: &Node| matches!(node, Node::Char(_) | Node::Caseless(_));
    let has_copies = |item: &Node| match item {
        Node::Repeat {
            inner, min: 1.., ..
        } => inner.items().iter().all(is_letter),
        _ => false,
    };
    let items = node.items();
    if items.iter().any(has_copies) {
        let mut unrolled = Vec::new();
        for (index, item) in items.iter().enumerate() {
            let (Node::Repeat { inner, min, max }, true) = (item, has_copies(item)) else {
                unrolled.push(item.clone());
                continue;
            };
            let count = RARE_BYTES.min(*min);
            let copies = std::iter::repeat_n((**inner).clone(), count.into());
            let rest = (*max != Some(count))
                .then(|| Node::repeat((**inner).clone(), min - count, max.map(|max| max - count)));
            let letters_before = unrolled.iter().rev().take_while(|item| is_letter(item));
            let letters_after = items[index + 1..].iter().take_while(|item| is_letter(item));
            let most = RARE_BYTES.into();
            if letters_after.take(most).count() > letters_before.take(most).count() {
                unrolled.extend(rest.into_iter().chain(copies));
            } else {
                unrolled.extend(copies.chain(rest));
            }
        }
        *node = Node::concat(unrolled);
    }
    let items = match node {
        Node::Concat(items) => items,
        item => std::slice::from_mut(item),
    };
    for item in items {
        item.children_mut().iter_mut().for_each(unroll);
    }
}

/// Items in a row that are written out as strings.
struct Piece {
    strings: Literals,
    items: Range<usize>,
}

fn collect(expansion: Expansion, node: &Node, path: &[usize], found: &mut Vec<Cover>) {
    // Each piece is one string that is as long as can be, or one item with several.
    let mut pieces: Vec<Piece> = Vec::new();
    for (index, item) in node.items().iter().enumerate() {
        if matches!(item, Node::Assert(_)) {
            continue;
        }
        let open = pieces.last_mut().filter(|last| last.strings.len() == 1);
        let only_one = Expansion {
            most_strings: 1,
            ..expansion
        };
        if let Some(last) = open.filter(|last| !last.strings[0].is_empty())
            && only_one.append(&mut last.strings, item)
        {
            last.items.end = index + 1;
        } else if let Some(strings) = expansion.strings(item) {
            pieces.push(Piece {
                strings,
                items: index..index + 1,
            });
        } else {
            join_pieces(expansion, &std::mem::take(&mut pieces), path, found);
            if path.len() < MOST_DEPTH {
                collect_within(expansion, item, &[path, &[index]].concat(), found);
            }
        }
    }
    join_pieces(expansion, &pieces, path, found);
}

fn collect_within(expansion: Expansion, item: &Node, path: &[usize], found: &mut Vec<Cover>) {
    match item {
        Node::Group(_, inner)
        | Node::Repeat {
            inner, min: 1.., ..
        } => collect(expansion, inner, path, found),
        Node::Either(branches) => {
            let mut cover = Vec::new();
            for (index, branch) in branches.iter().enumerate() {
                let mut covers = Vec::new();
                collect(expansion, branch, &[path, &[index]].concat(), &mut covers);
                let Some(best) = covers.into_iter().max_by_key(rarity) else {
                    return;
                };
                cover.extend(best);
            }
            found.push(cover);
        }
        _ => {}
    }
}

/// Makes a factor of each run of up to six `pieces` that has few strings, and no empty one.
fn join_pieces(expansion: Expansion, pieces: &[Piece], path: &[usize], found: &mut Vec<Cover>) {
    for (index, first) in pieces.iter().enumerate() {
        let mut strings = vec![Vec::new()];
        for last in pieces[index..].iter().take(6) {
            if !expansion.multiply(&mut strings, &last.strings) {
                break;
            }
            if strings.iter().all(|string| !string.is_empty()) {
                let mut strings = strings.clone();
                strings.sort_unstable();
                strings.dedup();
                let items = first.items.start..last.items.end;
                found.push(vec![Factor {
                    strings,
                    path: path.to_vec(),
                    items,
                }]);
            }
        }
    }
}

/// A cover of single bytes, for an expression that has no string but needs a character beyond
/// ASCII, as `[^[:print:][:cntrl:]]` does. Much text has few of those.
pub(crate) fn first_bytes(root: &Node, dialect: Dialect, target: Target) -> Option<Cover> {
    let is_beyond_ascii = |item: &Node| {
        let once = match item {
            Node::Repeat {
                inner, min: 1.., ..
            } => inner,
            item => item,
        };
        matches!(once, Node::Set(set) if set.members(dialect, '\x7F').ranges().is_empty())
    };
    let index = root.items().iter().position(is_beyond_ascii)?;
    let bytes = match target.charset {
        Charset::Bytes => 0x80..=0xFF,
        // An engine that folds case would not keep these bytes as they are.
        Charset::Utf8 if target.ignore_case => return None,
        Charset::Utf8 => 0xC2..=0xF4,
    };
    Some(vec![Factor {
        strings: bytes.map(|byte| vec![byte]).collect(),
        path: Vec::new(),
        items: index..index,
    }])
}

/// For an expression with a gap such as `.{0,80}`: the part between gaps that needs the most
/// characters, and an empty factor where that begins. An unanchored DFA has to remember each place
/// at which a gap may have begun, which takes exponentially many states. One for the core has not.
pub(crate) fn core(root: &Node, dialect: Dialect) -> Option<(Node, Factor)> {
    let is_gap = |item: &Node| match item {
        Node::Repeat { inner, min, max } if max.unwrap_or(*min) >= SHORTEST_GAP => match &**inner {
            Node::Set(set) => ['e', ' '].into_iter().all(set.tester(dialect)),
            inner => *inner == Node::Any,
        },
        _ => false,
    };
    let items = root.items();
    if root.is_anchored() || !items.iter().any(is_gap) {
        return None;
    }
    let mut next = 0;
    let parts = items.split(is_gap).map(|part| {
        let start = next;
        next += part.len() + 1;
        let narrow = part.iter().filter(|item| **item != Node::Any);
        (narrow.map(Node::shortest).sum::<usize>(), start, part)
    });
    let (_, start, part) = parts.filter(|part| part.0 > 0).max_by_key(|part| part.0)?;
    let factor = Factor {
        strings: Vec::new(),
        path: Vec::new(),
        items: start..start,
    };
    Some((Node::concat(part.to_vec()), factor))
}

pub(crate) fn strings_of(cover: &Cover) -> impl Iterator<Item = &[u8]> {
    cover
        .iter()
        .flat_map(|factor| &factor.strings)
        .map(Vec::as_slice)
}

/// A guess at how seldom a text holds any string of `cover`, as [`string_rarity`] gives it.
pub(crate) fn rarity(cover: &Cover) -> i32 {
    let commonest = strings_of(cover).map(string_rarity).min();
    // One string has a faster search than several.
    let count = strings_of(cover).count().max(1);
    commonest.unwrap_or(0) - 2 * count.next_power_of_two().ilog2() as i32
}

/// A guess at how seldom a text holds `string`: about once in two to this power positions.
pub(crate) fn string_rarity(string: &[u8]) -> i32 {
    let bits = |byte: &u8| match byte {
        b' ' | 0x80.. => 2,
        b'a'..=b'z' | b'0'..=b'9' | b'.' | b',' | b'_' | b'\t' => 3,
        b'A'..=b'Z' | b'-' | b'/' | b'(' | b')' | b'=' | b':' | b';' | b'"' | b'*' => 4,
        _ => 5,
    };
    let most = 3 * i32::from(RARE_BYTES);
    string
        .iter()
        .take(most as usize / 2)
        .map(bits)
        .sum::<i32>()
        .min(most)
}

#[cfg(test)]
mod tests {
    use super::super::parse;
    use super::*;

    const DIALECT: Dialect = Dialect {
        extended: true,
        ignore_case: false,
        charset: Charset::Utf8,
    };
    const TARGET: Target = Target {
        charset: Charset::Utf8,
        ignore_case: false,
        terminator: b'\n',
    };

    fn tree(pattern: &str) -> Node {
        parse(pattern.as_bytes(), DIALECT).unwrap().root
    }

    fn shown(cover: Cover) -> String {
        let strings: Literals = cover
            .into_iter()
            .flat_map(|factor| factor.strings)
            .collect();
        String::from_utf8(strings.join(&b' ')).unwrap()
    }

    #[test]
    fn the_rarest_cover_is_found() {
        let best = |pattern| {
            covers(&mut tree(pattern), TARGET)
                .into_iter()
                .max_by_key(rarity)
                .map(shown)
        };
        assert_eq!(best("[a-z]+_middle_[a-z]+ x").unwrap(), "_middle_");
        assert_eq!(best("a.*(left|right)ward").unwrap(), "leftward rightward");
        assert_eq!(best("x(abc)+de").unwrap(), "abcde");
        assert_eq!(best(r"\w+@\w+\.\w+").unwrap(), "@");
        assert_eq!(best("one.*|two+").unwrap(), "one two");
        assert_eq!(best("one|.*"), None);
        assert_eq!(best("(word)*"), None);
    }

    #[test]
    fn a_factor_inside_groups_splits_them() {
        let mut root = tree("^(.one.|.two)+$");
        let cover = covers(&mut root, TARGET).remove(0);
        let split = cover[0].split(&root);
        assert_eq!(split.before, tree("^."));
        assert_eq!(split.factor, tree("one"));
        assert_eq!(split.after, tree(".(.one.|.two)*$"));
    }

    #[test]
    fn only_a_set_beyond_ascii_gives_first_bytes() {
        let after = |pattern| {
            let root = tree(pattern);
            Some(first_bytes(&root, DIALECT, TARGET)?[0].split(&root).after)
        };
        assert_eq!(after("[a-z]*[а-я]{2}."), Some(tree("[а-я]{2}.")));
        assert_eq!(after("[a-zé]+[а-я]*"), None);
    }
}
