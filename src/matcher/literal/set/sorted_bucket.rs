//! Patterns of many lengths that start in the same place, such as `ab`, `abab` and `ababab`.
//!
//! A fingerprint for each length would cost as many steps as there are lengths. Instead the
//! patterns are sorted, and the text is bisected among them. Every pattern that the text starts
//! with is a prefix of the last one that sorts before it, so the time is logarithmic in their
//! number.

use super::layout::LONGEST_ANCHOR;
use super::period::{LastRun, common_prefix, period_of};
use crate::matcher::Duplicate;
use crate::matcher::literal::long::SHORT_PATTERN_BYTES;
use crate::pattern::{PatternId, Patterns};

#[derive(Clone, Copy, Default)]
struct Member {
    id: PatternId,
    len: u32,
    /// The longest other member that it starts with.
    parent: u32,
    /// One further up, by a skew-binary rule that reaches any of them in logarithmic time.
    jump: u32,
}

pub(super) struct SortedBucket {
    /// In byte order, after an empty member that stands for none.
    members: Box<[Member]>,
    /// If they are all the start of one periodic string. Then it is enough to know how long the
    /// text keeps to that.
    period: Option<usize>,
}

impl SortedBucket {
    /// Of `count` patterns with so many different `lengths`, those up to this long are better off
    /// in a sorted bucket.
    pub(super) fn longest_worth_holding(count: usize, lengths: usize) -> usize {
        let bisecting = 8 + 2 * count.ilog2() as usize;
        // Comparing a longer one outright would cost more than trying each length.
        if lengths > bisecting {
            (SHORT_PATTERN_BYTES * lengths).min(u32::MAX as usize)
        } else {
            0
        }
    }

    /// Those that repeat another go to `duplicates`.
    pub(super) fn new(
        ids: impl Iterator<Item = PatternId>,
        patterns: &Patterns,
        duplicates: &mut Vec<Duplicate>,
    ) -> Self {
        let mut ids: Vec<PatternId> = ids.collect();
        ids.sort_unstable_by_key(|&id| (patterns.get(id), id));
        let mut members = Vec::with_capacity(ids.len() + 1);
        members.push(Member::default());
        // The members that the last one starts with, shortest first, each with how many its jump
        // passes over.
        let mut prefixes: Vec<(u32, usize)> = vec![(0, 0)];
        let mut previous: &[u8] = &[];
        for same in ids.chunk_by(|&a, &b| patterns.get(a) == patterns.get(b)) {
            let (id, pattern) = (same[0], patterns.get(same[0]));
            duplicates.extend(same[1..].iter().map(|&duplicate| Duplicate {
                original: id,
                duplicate,
            }));
            let common = common_prefix(std::mem::replace(&mut previous, pattern), pattern);
            prefixes.truncate(
                prefixes
                    .partition_point(|&(index, _)| members[index as usize].len as usize <= common),
            );
            let (parent, stride) = prefixes[prefixes.len() - 1];
            let stride = if prefixes[prefixes.len() - 1 - stride].1 == stride {
                2 * stride + 1
            } else {
                1
            };
            members.push(Member {
                id,
                len: pattern.len() as u32,
                parent,
                jump: prefixes[prefixes.len() - stride].0,
            });
            prefixes.push((members.len() as u32 - 1, stride));
        }
        let period =
            period_of(previous, LONGEST_ANCHOR).filter(|_| prefixes.len() == members.len());
        Self {
            members: members.into(),
            period,
        }
    }

    /// The members that are in `text` at `start`, and their lengths, longest first.
    #[inline]
    pub(super) fn prefixes_at<'n>(
        &'n self,
        text: &[u8],
        start: usize,
        patterns: &Patterns,
        run: &mut LastRun,
    ) -> impl Iterator<Item = (PatternId, usize)> + use<'n> {
        let last = self.members.len() - 1;
        let (nearest, common) = match self.period {
            Some(period) => {
                let longest = patterns.get(self.members[last].id);
                let turn = longest[..period]
                    .iter()
                    .zip(&text[start..])
                    .take_while(|(a, b)| a == b)
                    .count();
                (
                    last,
                    if turn < period {
                        turn
                    } else {
                        run.len_from(text, start, period, longest.len())
                    },
                )
            }
            None => self.bisect(&text[start..], patterns),
        };
        let at = |index: u32| &self.members[index as usize];
        let is_too_long = |member: &Member| member.len as usize > common;
        let mut longest = &self.members[if self.period.is_some() && is_too_long(at(1)) {
            0
        } else {
            nearest
        }];
        while is_too_long(longest) {
            longest = at(if is_too_long(at(longest.jump)) {
                longest.jump
            } else {
                longest.parent
            });
        }
        let prefixes = std::iter::successors(Some(longest), move |member| Some(at(member.parent)));
        prefixes
            .take_while(|member| member.len > 0)
            .map(|member| (member.id, member.len as usize))
    }

    /// The last member that does not sort after `text`, and how many bytes they have in common.
    fn bisect(&self, text: &[u8], patterns: &Patterns) -> (usize, usize) {
        // What both bounds have in common with the text, all between them have too.
        let (mut below, mut above) = ((0, 0), (self.members.len(), 0));
        while below.0 + 1 < above.0 {
            let (middle, known) = (below.0.midpoint(above.0), below.1.min(above.1));
            let pattern = patterns.get(self.members[middle].id);
            let common = known + common_prefix(&pattern[known..], &text[known..]);
            *(if pattern.get(common) <= text.get(common) {
                &mut below
            } else {
                &mut above
            }) = (middle, common);
        }
        below
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;

    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_prefixes_of_a_text_are_those_that_a_plain_search_finds() {
        let (mut rng, mut total) = (StdRng::seed_from_u64(13), 0);
        for rarity in [2, 10, 200].repeat(10) {
            let mut word = || -> Vec<u8> {
                (0..rng.random_range(1..150))
                    .map(|_| if rng.random_ratio(1, rarity) { 0 } else { b'a' })
                    .collect()
            };
            let patterns: Patterns = (0..200).map(|_| word()).collect();
            let mut duplicates = Vec::new();
            let bucket = SortedBucket::new(
                patterns.iter().map(|(id, _)| id),
                &patterns,
                &mut duplicates,
            );
            assert!(duplicates.iter().all(|it| it.original < it.duplicate));
            for text in (0..100).map(|_| word()) {
                let prefixes = patterns
                    .iter()
                    .filter(|(_, pattern)| text.starts_with(pattern));
                let mut expected: Vec<_> =
                    prefixes.map(|(id, pattern)| (id, pattern.len())).collect();
                expected.sort_by_key(|&(_, len)| Reverse(len));
                expected.dedup_by_key(|&mut (_, len)| len);
                total += expected.len();
                assert_eq!(
                    bucket
                        .prefixes_at(&text, 0, &patterns, &mut LastRun::default())
                        .collect::<Vec<_>>(),
                    expected
                );
            }
        }
        assert!(total > 10_000);
    }

    #[test]
    fn a_periodic_bucket_follows_the_runs_of_the_text() {
        let mut rng = StdRng::seed_from_u64(14);
        let endless = b"aab".repeat(100);
        let patterns: Patterns = (2..60).step_by(4).map(|len| &endless[..len]).collect();
        let bucket = SortedBucket::new(
            patterns.iter().map(|(id, _)| id),
            &patterns,
            &mut Vec::new(),
        );
        assert_eq!(bucket.period, Some(3));
        let text: Vec<u8> = (0..100)
            .flat_map(|_| &endless[..rng.random_range(0..300)])
            .copied()
            .collect();
        let mut run = LastRun::default();
        for start in 0..text.len() {
            let expected = patterns
                .iter()
                .filter(|(_, pattern)| text[start..].starts_with(pattern))
                .count();
            assert_eq!(
                bucket
                    .prefixes_at(&text, start, &patterns, &mut run)
                    .count(),
                expected,
                "at {start}"
            );
        }
    }
}
