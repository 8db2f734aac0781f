//! Sorted tables of things that nest: blocks of addresses, and the paths of URLs.
//!
//! Two blocks are either apart or one holds the other. With the blocks sorted by their first
//! address, outer ones first, every block that holds an address is the last one that starts at or
//! before it, or an ancestor of that one. For `10.0.0.0/8` and `10.1.0.0/16`, the address
//! `10.2.0.1` is bisected to the second, which does not hold it, and is found in its parent.
//!
//! The same goes for prefixes of a text. A look-up costs a bisection and a walk up the ancestors.

use std::cmp::Reverse;

use crate::pattern::PatternId;

const NO_PARENT: u32 = u32::MAX;

/// For each item of a sorted table, the nearest earlier one that holds it.
pub(super) struct Parents(Vec<u32>);

impl Parents {
    pub(super) fn new<T>(items: &[T], holds: impl Fn(&T, &T) -> bool) -> Self {
        let mut parents = Self(Vec::with_capacity(items.len()));
        for (index, item) in items.iter().enumerate() {
            let parent = parents
                .ancestry(index)
                .find(|&other| holds(&items[other], item));
            parents
                .0
                .push(parent.map_or(NO_PARENT, |parent| parent as u32));
        }
        parents
    }

    /// The item just before `end`, and its ancestors from the inside out.
    #[inline(always)]
    pub(super) fn ancestry(&self, end: usize) -> impl Iterator<Item = usize> {
        let parent = |&index: &usize| Some(self.0[index]).filter(|&it| it != NO_PARENT);
        std::iter::successors(end.checked_sub(1), move |index| {
            Some(parent(index)? as usize)
        })
    }
}

/// An IPv4 or IPv6 address as a number.
pub(super) trait Address: Copy + Ord {
    fn leading_bits(self) -> u32;
}

impl Address for u32 {
    fn leading_bits(self) -> u32 {
        self
    }
}

impl Address for u128 {
    fn leading_bits(self) -> u32 {
        (self >> (u128::BITS - u32::BITS)) as u32
    }
}

/// A block of addresses, which may be just one.
#[derive(Clone, Copy)]
pub(super) struct Block<A> {
    pub first: A,
    pub last: A,
    pub pattern: PatternId,
}

pub(super) struct Blocks<A> {
    blocks: Vec<Block<A>>,
    parents: Parents,
    /// For each value of an address's leading bits, how many blocks start below it. That leaves
    /// only a few to bisect.
    buckets: Vec<u32>,
    bucket_shift: u32,
}

impl<A: Address> Blocks<A> {
    pub(super) fn new(blocks: Vec<Block<A>>) -> Self {
        let bucket_bits = (2 * blocks.len() + 2).ilog2().min(20);
        let bucket_shift = u32::BITS - bucket_bits;
        let bucket_of = |block: &Block<A>| (block.first.leading_bits() >> bucket_shift) as usize;

        // A counting sort by bucket, which leaves each count at its bucket's start.
        let mut buckets = vec![0u32; (1 << bucket_bits) + 1];
        for block in &blocks {
            buckets[bucket_of(block)] += 1;
        }
        for index in 1..buckets.len() {
            buckets[index] += buckets[index - 1];
        }
        let mut sorted = blocks.clone();
        for block in blocks {
            let place = &mut buckets[bucket_of(&block)];
            *place -= 1;
            sorted[*place as usize] = block;
        }
        for bucket in sorted.chunk_by_mut(|a, b| bucket_of(a) == bucket_of(b)) {
            bucket.sort_unstable_by_key(|block| (block.first, Reverse(block.last)));
        }
        Self {
            parents: Parents::new(&sorted, |outer, inner| inner.last <= outer.last),
            blocks: sorted,
            buckets,
            bucket_shift,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.blocks.len()
    }

    /// The patterns that hold `address`.
    #[inline(always)]
    pub(super) fn holding(&self, address: A) -> impl Iterator<Item = PatternId> {
        let bucket = (address.leading_bits() >> self.bucket_shift) as usize;
        let (start, end) = (
            self.buckets[bucket] as usize,
            self.buckets[bucket + 1] as usize,
        );
        let not_after = self.blocks[start..end].partition_point(|block| block.first <= address);
        self.parents
            .ancestry(start + not_after)
            .map(|index| &self.blocks[index])
            .filter(move |block| address <= block.last)
            .map(|block| block.pattern)
    }
}
