//! How varied a list is, judged from a sample: how often two stretches of its patterns are the same.

use super::layout::LONGEST_ANCHOR;
use super::substring::{CommonSubstring, Side};

/// For each length, the chance that two stretches of that length agree.
pub(super) type CollisionRates = [f64; LONGEST_ANCHOR + 1];

const SAMPLED_STRETCHES: usize = 4096;

/// With fewer pairs that agree, a count is mostly luck.
const ENOUGH_PAIRS: usize = 6;

/// The chance that one more byte agrees is taken to lie between these. Texts have more in common
/// than a short list shows, and anchors avoid what the whole of a long one has.
const LEAST_PER_BYTE: f64 = 1.0 / 24.0;
const MOST_PER_BYTE: f64 = 0.27;

/// Past its first few bytes, a stretch of a language is more and more likely to go on in the usual way.
const MOST_PER_LATER_BYTE: f64 = 0.55;
const EARLY_BYTES: usize = 2;

/// Up to fifteen bytes, the first of them highest, and lowest how many they are. So they sort as text does.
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
/// A stretch that more than `most_alike` have is left out, unless it is very short.
fn count_agreement(mut stretches: Vec<Stretch>, most_alike: usize) -> Vec<f64> {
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
            .filter(|&alike| alike <= most_alike || len <= EARLY_BYTES)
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

pub(super) fn collision_rates(sample: &[&[u8]]) -> CollisionRates {
    let (sample, mut stretches) = (distinct(sample), Vec::new());
    for pattern in &sample {
        let starts = 0..pattern.len().min(SAMPLED_STRETCHES / sample.len().max(16));
        stretches.extend(starts.map(|start| Stretch::new(&pattern[start..])));
    }
    let counted = count_agreement(stretches, sample.len() / 4);
    let first = counted.get(1).map_or(LEAST_PER_BYTE, |first| {
        first.clamp(LEAST_PER_BYTE, MOST_PER_BYTE)
    });
    let mut collision_rates: CollisionRates = [1.0; _];
    for len in 1..collision_rates.len() {
        let last = collision_rates[len - 1];
        let most = if len <= EARLY_BYTES {
            MOST_PER_BYTE
        } else {
            MOST_PER_LATER_BYTE
        };
        let trend = || {
            if len > 3 {
                (last / collision_rates[len - 4]).cbrt()
            } else {
                first
            }
        };
        collision_rates[len] = last
            * counted
                .get(len)
                .map_or_else(trend, |counted| counted / last)
                .clamp(first, most);
    }
    collision_rates
}

/// The same for stretches that lie against a common substring. Past what can be counted, it falls by `per_byte`.
pub(super) fn rates_at_substring(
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
    let counted = count_agreement(
        distinct(sample).into_iter().map(outward).collect(),
        usize::MAX,
    );
    // What agrees for as far as it was followed will go on to agree.
    let per_byte = if counted.len() > Stretch::LONGEST {
        1.0
    } else {
        per_byte
    };
    let mut collision_rates: CollisionRates = [1.0; _];
    for len in substring.bytes().len() + 1..collision_rates.len() {
        let last = collision_rates[len - 1];
        collision_rates[len] = counted
            .get(len)
            .map_or(last * per_byte, |counted| counted.min(last));
    }
    collision_rates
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

    fn agreement_of(mut pattern: impl FnMut(&mut StdRng) -> Vec<u8>) -> CollisionRates {
        let mut rng = StdRng::seed_from_u64(16);
        let list: Vec<Vec<u8>> = (0..256).map(|_| pattern(&mut rng)).collect();
        collision_rates(&list.iter().map(Vec::as_slice).collect::<Vec<_>>())
    }

    #[test]
    fn phrases_agree_far_more_often_than_random_letters() {
        let letters = |rng: &mut StdRng, count| {
            (0..count)
                .map(|_| rng.random_range(b'a'..=b'p'))
                .collect::<Vec<u8>>()
        };
        let random = agreement_of(|rng| letters(rng, 20));
        assert!(
            (0.2..5.0).contains(&(random[8] * 16f64.powi(8))),
            "{random:?}"
        );
        let mut rng = StdRng::seed_from_u64(17);
        let words: Vec<Vec<u8>> = (0..50).map(|_| letters(&mut rng, 5)).collect();
        let phrases = agreement_of(|rng| {
            (0..4)
                .flat_map(|_| words.choose(rng).unwrap().clone())
                .collect()
        });
        assert!(phrases[8] > 1000.0 * random[8], "{phrases:?}");
    }
}
