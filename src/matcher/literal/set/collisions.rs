//! Collision rates: how often a stretch of a pattern equals a stretch of the text.
//!
//! Before the text is seen, the list stands in for it. Two stretches of four random hex digits are
//! equal once in 65,536, and two of four English letters about once in 2,000, so English needs
//! longer windows. Rates are counted in sorted samples while enough pairs are equal, and follow
//! their trend from there. They never rise with the length.

use super::layout::LONGEST_ANCHOR;
use super::substring::{CommonSubstring, Side};
use crate::simd::Alphabet;

/// For each length, the chance that two stretches of that length agree.
pub(super) type CollisionRates = [f64; LONGEST_ANCHOR + 1];

const SAMPLED_STRETCHES: usize = 4096;

/// With fewer pairs that agree, a count is mostly luck.
const ENOUGH_PAIRS: usize = 6;

/// The chance that one more byte agrees is taken to lie between these. Texts have more in common
/// than a short list shows, and anchors avoid what the whole of a long one has.
const LEAST_PER_BYTE: f64 = 1.0 / 24.0;
const MOST_PER_BYTE: f64 = 0.27;

/// Past its first few bytes, a stretch of a language is more likely to go on in the usual way.
const MOST_PER_LATER_BYTE: f64 = 0.55;
pub(super) const EARLY_BYTES: usize = 2;

/// A stretch of this length that more than so many patterns of a sample have is boilerplate, such
/// as the start of a comment. It says nothing of the other patterns, and anchors avoid it.
const BOILERPLATE_BYTES: usize = 6;
const MOST_ALIKE_UNLESS_BOILERPLATE: usize = 8;

/// The same past what a sample of the text shows. A letter of two bytes has one that says little.
const MOST_PER_UNSEEN_BYTE: f64 = 0.6;

/// Up to fifteen bytes, the first of them highest, and lowest their number. They sort as text does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Stretch(u128);

impl Stretch {
    const LONGEST: usize = 15;

    fn new<'a>(bytes: impl IntoIterator<Item = &'a u8>) -> Self {
        let mut packed = [0; 16];
        let len = packed[..Self::LONGEST]
            .iter_mut()
            .zip(bytes)
            .map(|(place, &byte)| *place = byte)
            .count();
        Self(u128::from_be_bytes(packed) | len as u128)
    }

    fn len(self) -> usize {
        usize::from(self.0 as u8)
    }

    fn common_prefix(self, other: Self) -> usize {
        ((self.0 ^ other.0).leading_zeros() as usize / 8)
            .min(self.len())
            .min(other.len())
    }
}

/// For each length, the share of pairs that agree, as far as there are enough to count.
/// A stretch is left out if more have it than `most_alike` allows for its length.
fn count_equal_pairs(mut stretches: Vec<Stretch>, most_alike: impl Fn(usize) -> usize) -> Vec<f64> {
    stretches.sort_unstable();
    let common: Vec<usize> = stretches
        .windows(2)
        .map(|pair| pair[0].common_prefix(pair[1]))
        .collect();
    let pairs_among = |count: usize| count * count.saturating_sub(1) / 2;
    let share = |len: usize| {
        let alike = common
            .split(|&common| common < len)
            .map(|run| run.len() + 1);
        let agreeing: usize = alike
            .filter(|&alike| alike <= most_alike(len))
            .map(pairs_among)
            .sum();
        let pairs = pairs_among(
            stretches
                .iter()
                .filter(|stretch| stretch.len() >= len)
                .count(),
        );
        (agreeing >= ENOUGH_PAIRS).then(|| agreeing as f64 / pairs as f64)
    };
    [1.0]
        .into_iter()
        .chain((1..=Stretch::LONGEST).map_while(share))
        .collect()
}

fn distinct<'a>(sample: &[&'a [u8]]) -> Vec<&'a [u8]> {
    let mut distinct = sample.to_vec();
    distinct.sort_unstable();
    distinct.dedup();
    distinct
}

pub(super) fn share_distinct(sample: &[&[u8]]) -> f64 {
    match sample.len() {
        0 => 1.0,
        len => distinct(sample).len() as f64 / len as f64,
    }
}

/// Between stretches of the patterns themselves.
pub(super) fn within_list(sample: &[&[u8]]) -> CollisionRates {
    let (sample, mut stretches) = (distinct(sample), Vec::new());
    for pattern in &sample {
        let starts = 0..pattern.len().min(SAMPLED_STRETCHES / sample.len().max(16));
        stretches.extend(starts.map(|start| Stretch::new(&pattern[start..])));
    }
    let counted = count_equal_pairs(stretches, |len| match len {
        ..=EARLY_BYTES => usize::MAX,
        _ if len < BOILERPLATE_BYTES => sample.len() / 4,
        _ => (sample.len() / 4).min(MOST_ALIKE_UNLESS_BOILERPLATE),
    });
    let first = counted.get(1).map_or(LEAST_PER_BYTE, |first| {
        first.clamp(LEAST_PER_BYTE, MOST_PER_BYTE)
    });
    let mut rates: CollisionRates = [1.0; _];
    for len in 1..rates.len() {
        let last = rates[len - 1];
        let most = if len <= EARLY_BYTES {
            MOST_PER_BYTE
        } else {
            MOST_PER_LATER_BYTE
        };
        let trend = || {
            if len > 3 {
                (last / rates[len - 4]).cbrt()
            } else {
                first
            }
        };
        rates[len] = last
            * counted
                .get(len)
                .map_or_else(trend, |counted| counted / last)
                .clamp(first, most);
    }
    rates
}

/// The same for stretches that lie against a common substring. Past what can be counted, the rate
/// falls by `per_byte`.
pub(super) fn at_substring(
    substring: CommonSubstring,
    sample: &[&[u8]],
    per_byte: f64,
) -> CollisionRates {
    let outward = |pattern: &[u8]| {
        let room = &pattern[substring.room(pattern)];
        if substring.side == Side::AfterFirst {
            Stretch::new(room)
        } else {
            Stretch::new(room.iter().rev())
        }
    };
    let counted = count_equal_pairs(distinct(sample).into_iter().map(outward).collect(), |_| {
        usize::MAX
    });
    // What agrees for as far as it was followed will go on to agree.
    let per_byte = if counted.len() > Stretch::LONGEST {
        1.0
    } else {
        per_byte
    };
    let mut rates: CollisionRates = [1.0; _];
    for len in substring.bytes().len() + 1..rates.len() {
        let last = rates[len - 1];
        rates[len] = counted
            .get(len)
            .map_or(last * per_byte, |counted| counted.min(last));
    }
    rates
}

/// The stretches of a sample of the text, sorted.
pub(super) struct TextSample(Vec<Stretch>);

impl TextSample {
    /// So many stretches are taken from each pattern.
    const STRETCHES_PER_PATTERN: usize = 16;

    pub(super) fn new(text: &[u8]) -> Self {
        let starts = 0..text.len().saturating_sub(Stretch::LONGEST);
        let mut stretches: Vec<Stretch> = starts.map(|at| Stretch::new(&text[at..])).collect();
        stretches.sort_unstable();
        Self(stretches)
    }

    /// How many of its stretches start with the first `len` bytes of `stretch`.
    fn count(&self, stretch: Stretch, len: usize) -> usize {
        let rest = u128::MAX >> (8 * len);
        let later = &self.0[self.0.partition_point(|it| it.0 < stretch.0 & !rest)..];
        later.partition_point(|it| it.0 <= stretch.0 | rest)
    }

    /// Between stretches of these patterns and of the text.
    pub(super) fn rates(&self, sample: &[&[u8]]) -> CollisionRates {
        let sample = distinct(sample);
        let mut stretches = Vec::new();
        for pattern in &sample {
            let step = pattern.len().div_ceil(Self::STRETCHES_PER_PATTERN).max(1);
            let starts = (0..pattern.len()).step_by(step);
            stretches.extend(starts.map(|start| Stretch::new(&pattern[start..])));
        }
        stretches.sort_unstable();
        // Anchors avoid what many patterns share, if the patterns leave them the choice.
        let most_alike = (sample.len() / 8).max(2);
        let shortest = sample.iter().map(|it| it.len()).min().unwrap_or(0);
        let mut rates: CollisionRates = [1.0; _];
        let mut is_countable = true;
        for len in 1..rates.len() {
            let ratio = match len {
                1 => MOST_PER_BYTE,
                _ => rates[len - 1] / rates[len - 2],
            };
            rates[len] = rates[len - 1] * ratio.clamp(LEAST_PER_BYTE, MOST_PER_UNSEEN_BYTE);
            stretches.retain(|stretch| stretch.len() >= len);
            if !is_countable || stretches.is_empty() || self.0.is_empty() {
                continue;
            }
            let is_avoided = |alike: &&[Stretch]| {
                alike.len() > most_alike && (EARLY_BYTES + 1..shortest).contains(&len)
            };
            let groups = stretches.chunk_by(|a, b| a.common_prefix(*b) >= len);
            let groups = groups.filter(|alike| !is_avoided(alike));
            let equal: usize = groups.map(|it| it.len() * self.count(it[0], len)).sum();
            let pairs = (stretches.len() * self.0.len()) as f64;
            is_countable = equal >= ENOUGH_PAIRS;
            rates[len] = if is_countable {
                rates[len - 1].min(equal as f64 / pairs)
            } else {
                rates[len].min((equal + 1) as f64 / pairs)
            };
        }
        rates
    }
}

/// For each length, the share of the positions of `text` that start such a run of bytes that
/// `sample` has.
pub(super) fn share_in_runs(sample: &[&[u8]], text: &[u8]) -> [f64; Alphabet::LONGEST_RUN + 1] {
    let mut is_member = [false; 256];
    for &byte in sample.iter().copied().flatten() {
        is_member[usize::from(byte)] = true;
    }
    let runs = text.split(|&byte| !is_member[usize::from(byte)]);
    let mut starts = [1; Alphabet::LONGEST_RUN + 1];
    for run in runs {
        for (len, starts) in starts.iter_mut().enumerate().take(run.len() + 1) {
            *starts += run.len() + 1 - len;
        }
    }
    starts.map(|starts| (starts as f64 / text.len() as f64).min(1.0))
}

/// Whether patterns have long stretches in common.
pub(super) fn share_stretches(sample: &[&[u8]]) -> bool {
    let tried = distinct(&sample[..if sample.len() < 128 { 0 } else { 64 }]);
    let mut stretches: Vec<Stretch> = tried
        .iter()
        .flat_map(|it| it.windows(14).take(128).map(Stretch::new))
        .collect();
    stretches.sort_unstable();
    20 * stretches.chunk_by(|a, b| a == b).count() < 19 * stretches.len()
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn rates_of(mut pattern: impl FnMut(&mut StdRng) -> Vec<u8>) -> CollisionRates {
        let mut rng = StdRng::seed_from_u64(16);
        let list: Vec<Vec<u8>> = (0..256).map(|_| pattern(&mut rng)).collect();
        within_list(&list.iter().map(Vec::as_slice).collect::<Vec<_>>())
    }

    #[test]
    fn phrases_agree_far_more_often_than_random_letters() {
        let letters = |rng: &mut StdRng, count| {
            (0..count)
                .map(|_| rng.random_range(b'a'..=b'p'))
                .collect::<Vec<u8>>()
        };
        let random = rates_of(|rng| letters(rng, 20));
        assert!(
            (0.2..5.0).contains(&(random[8] * 16f64.powi(8))),
            "{random:?}"
        );
        let mut rng = StdRng::seed_from_u64(17);
        let words: Vec<Vec<u8>> = (0..50).map(|_| letters(&mut rng, 5)).collect();
        let phrases = rates_of(|rng| {
            (0..4)
                .flat_map(|_| words.choose(rng).unwrap().clone())
                .collect()
        });
        assert!(phrases[8] > 1000.0 * random[8], "{phrases:?}");
    }
}
