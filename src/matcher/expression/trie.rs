//! Many sequences that have no rare string in them, such as dotted addresses.
//!
//! A DFA for them would need a state for each mix of ways that the dots can fall. The trie is as
//! big as the list, and is walked down every way from each place in the text. `1.2` and `1.34`
//! share the branches for `1` and for the dot, and then fork.
//!
//! The cost at each place is the number of branches that match there, which is a handful unless
//! the sequences have many dots or sets in different places.

use std::ops::Range;

use super::sequence::{Step, Stepper};

/// Up to this many children, a look at each beats halving.
const FEW_CHILDREN: usize = 16;

/// Branches are stored breadth first, so the next one's fields say where this one's ranges end.
#[derive(Clone, Copy)]
struct Branch {
    /// Children by a plain character come first, in order.
    first_child: u32,
    first_other_child: u32,
    first_value: u32,
}

pub(super) struct Trie<T> {
    branches: Vec<Branch>,
    /// The step that leads to each branch.
    steps: Vec<Step>,
    values: Vec<T>,
}

impl<T: Copy> Trie<T> {
    pub(super) fn new(mut entries: Vec<(Box<[Step]>, T)>) -> Self {
        entries.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        let mut trie = Self {
            branches: Vec::new(),
            steps: vec![Step::of('\0')],
            values: Vec::new(),
        };
        let mut queue = std::collections::VecDeque::from([(&entries[..], 0)]);
        loop {
            let first_child = trie.steps.len() as u32;
            let mut branch = Branch {
                first_child,
                first_other_child: first_child,
                first_value: trie.values.len() as u32,
            };
            let Some((below, depth)) = queue.pop_front() else {
                trie.branches.push(branch);
                return trie;
            };
            let (ended, longer) =
                below.split_at(below.partition_point(|(steps, _)| steps.len() == depth));
            trie.values.extend(ended.iter().map(|&(_, value)| value));
            for same in longer.chunk_by(|a, b| a.0[depth] == b.0[depth]) {
                let step = same[0].0[depth];
                branch.first_other_child += u32::from(step.char().is_some());
                trie.steps.push(step);
                queue.push_back((same, depth + 1));
            }
            trie.branches.push(branch);
        }
    }

    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    /// Reports the span and value of every match that starts in `block`, by their starts.
    pub(super) fn find(
        &self,
        stepper: &Stepper,
        text: &[u8],
        block: Range<usize>,
        mut report: impl FnMut(Range<usize>, T),
    ) {
        let mut forks = Vec::new();
        for start in block {
            let mut place = Some((0, start));
            while let Some((index, at)) = place {
                let (branch, following) = (self.branches[index], self.branches[index + 1]);
                for value in branch.first_value..following.first_value {
                    report(start..at, self.values[value as usize]);
                }
                let next = stepper.read(text, at);
                for child in branch.first_other_child as usize..following.first_child as usize {
                    forks.extend(
                        stepper
                            .take(self.steps[child], text, at, next)
                            .map(|end| (child, end)),
                    );
                }
                place = next
                    .and_then(|(c, end)| Some((self.child(branch, Step::of(c))?, end)))
                    .or_else(|| forks.pop());
            }
        }
    }

    #[inline]
    fn child(&self, branch: Branch, step: Step) -> Option<usize> {
        let steps = &self.steps[branch.first_child as usize..branch.first_other_child as usize];
        let nth = match steps.len() {
            ..=FEW_CHILDREN => steps.iter().position(|&other| other == step),
            _ => steps.binary_search(&step).ok(),
        };
        Some(branch.first_child as usize + nth?)
    }
}
