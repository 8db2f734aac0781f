//! Lists of the patterns that have a window, and counting by whole lists.
//!
//! A list is linked, latest pattern first, and lists share their tails. So boilerplate takes a node
//! for each pattern, not for each window. A per-pattern report counts a list as one *group*, and
//! spreads that count over the list's patterns once, at the end.
//!
//! A record with the lists `9 7 4 2` and `8 7` must count once for 7. So only its longest list
//! stays a group, and the others give their patterns that are not in it: here, 8. Skew-binary jump
//! pointers find a pattern in a list in logarithmic time.

use crate::pattern::PatternId;

#[derive(Clone, Copy)]
struct Node {
    pattern: PatternId,
    rest: u32,
    /// `rest`, or one of its tails.
    jump: u32,
    len: u32,
}

/// A list is named by its first node. Zero is the empty list.
pub(super) struct Lists {
    nodes: Vec<Node>,
}

impl Lists {
    pub(super) fn new() -> Self {
        let empty = Node {
            pattern: PatternId(0),
            rest: 0,
            jump: 0,
            len: 0,
        };
        Self { nodes: vec![empty] }
    }

    #[inline]
    fn node(&self, list: u32) -> Node {
        self.nodes[list as usize]
    }

    /// A new list of `pattern` and `rest`, whose patterns are all earlier.
    pub(super) fn prepend(&mut self, pattern: PatternId, rest: u32) -> u32 {
        let next = self.node(rest);
        let far = self.node(next.jump);
        let are_equal = next.len - far.len == far.len - self.node(far.jump).len;
        self.nodes.push(Node {
            pattern,
            rest,
            jump: if are_equal { far.jump } else { rest },
            len: next.len + 1,
        });
        self.nodes.len() as u32 - 1
    }

    #[inline]
    pub(super) fn starts_with(&self, list: u32, pattern: PatternId) -> bool {
        list != 0 && self.node(list).pattern == pattern
    }

    pub(super) fn patterns(&self, mut list: u32) -> impl Iterator<Item = PatternId> {
        std::iter::from_fn(move || {
            let node = (list != 0).then(|| self.node(list))?;
            list = node.rest;
            Some(node.pattern)
        })
    }

    /// The longest tail of `list` that has no pattern later than `pattern`.
    fn seek(&self, mut list: u32, pattern: PatternId) -> u32 {
        while self.node(list).pattern > pattern {
            let Node { rest, jump, .. } = self.node(list);
            let is_short = self.node(jump).pattern > pattern;
            list = if is_short { jump } else { rest };
        }
        list
    }

    /// See [`Matcher::separate_groups`](crate::matcher::Matcher::separate_groups). The group of a
    /// list is `pattern_count` plus its name.
    pub(super) fn separate(
        &self,
        ids: &[PatternId],
        pattern_count: u32,
        visit: &mut dyn FnMut(PatternId),
    ) {
        let lists = ids.iter().filter_map(|id| id.0.checked_sub(pattern_count));
        let longest = lists.max_by_key(|&it| self.node(it).len).unwrap_or(0);
        for &id in ids {
            let mut tail = longest;
            let mut visit_if_absent = |pattern| {
                tail = self.seek(tail, pattern);
                if !self.starts_with(tail, pattern) {
                    visit(pattern);
                }
            };
            match id.0.checked_sub(pattern_count) {
                None => visit_if_absent(id),
                Some(list) if list == longest => visit(id),
                Some(list) => self.patterns(list).for_each(visit_if_absent),
            }
        }
    }

    /// A list is named after its tails, so one pass backwards reaches every pattern.
    pub(super) fn spread(&self, of_lists: &mut [u64], of_patterns: &mut [u64]) {
        for list in (1..of_lists.len()).rev() {
            let (node, count) = (self.nodes[list], of_lists[list]);
            of_patterns[node.pattern.index()] += count;
            of_lists[node.rest as usize] += count;
        }
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.nodes)
    }
}
