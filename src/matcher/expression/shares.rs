//! How many rules of a long list share each string, as a guess at how common it is in the text.
//!
//! A list of domains has `com` in thousands of rules, and the logs that it is meant for are full
//! of `com` too. Even if they were not, each occurrence would lead to thousands of checks.

use std::hash::{Hash, Hasher};

use super::rule::Entry;
use super::sequence::{runs, spell};
use crate::pattern::syntax::Semantics;
use crate::pattern::syntax::required::strings_of;

/// About how many rules hold each string: a table of counts by hash. A collision only makes a
/// string look commoner than it is.
pub(super) struct Shares(Vec<u16>);

/// How well some strings pick out a rule: the greater the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Worth {
    rarity: i32,
    /// The search for fixed strings is faster for longer ones.
    shortest: usize,
}

impl Shares {
    pub(super) fn count(entries: &[Entry], semantics: Semantics) -> Self {
        let strings_in = |entry: &Entry| match entry {
            Entry::Sequence(..) => 4,
            Entry::General(general) => general.1.iter().flat_map(strings_of).count(),
        };
        let strings: usize = entries.iter().map(strings_in).sum();
        let mut shares = Self(vec![0; (2 * strings).next_power_of_two()]);
        let mut buffer = Vec::new();
        for entry in entries {
            match entry {
                Entry::Sequence(_, draft) => {
                    for (_, run) in runs(&draft.steps) {
                        shares.add(spell(run, semantics.dialect.charset, &mut buffer));
                    }
                }
                Entry::General(general) => {
                    general
                        .1
                        .iter()
                        .flat_map(strings_of)
                        .for_each(|string| shares.add(string));
                }
            }
        }
        shares
    }

    fn add(&mut self, string: &[u8]) {
        let slot = self.slot(string);
        self.0[slot] = self.0[slot].saturating_add(1);
    }

    fn slot(&self, string: &[u8]) -> usize {
        quick_hash(string) as usize & (self.0.len() - 1)
    }

    /// `None` if the strings would be found so often, or lead to so many rules, that they are no
    /// help.
    pub(super) fn worth<'s>(
        &self,
        strings: impl Iterator<Item = &'s [u8]>,
        rarity: i32,
    ) -> Option<Worth> {
        let mut shortest = usize::MAX;
        let mut share = 1;
        for string in strings {
            shortest = shortest.min(string.len());
            share = share.max(self.0[self.slot(string)]);
        }
        let most_share = match shortest {
            ..=1 => 0,
            2..=3 => 16,
            _ => 256,
        };
        let rarity = rarity - 2 * share.ilog2() as i32;
        (share <= most_share).then_some(Worth { rarity, shortest })
    }
}

/// A hash for tables in which a collision loses nothing but a little speed.
pub(super) fn quick_hash(value: impl Hash) -> u64 {
    let mut hasher = QuickHasher(1);
    value.hash(&mut hasher);
    hasher.finish()
}

struct QuickHasher(u64);

impl Hasher for QuickHasher {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        for word in bytes.chunks(8) {
            let word = word
                .iter()
                .fold(0, |word, &byte| word << 8 | u64::from(byte));
            self.0 = (self.0 ^ word)
                .wrapping_mul(0x9E37_79B9_7F4A_7C15)
                .rotate_left(32);
        }
    }

    fn finish(&self) -> u64 {
        self.0
    }
}
