//! Which method one thread uses for one pattern, learnt from what false candidates cost.
//!
//! The search starts with three probes for bytes that are rare in most texts. In DNA, one position
//! in 64 passes any three probes, so the waste soon exceeds what the next [`Stage`] would cost, and
//! that takes over. So the waste is at most a constant for each byte. After a while the first
//! methods get another chance, since the text may have changed.

use std::borrow::Cow;

use super::needle::Needle;
use crate::hash::scatter;
use crate::simd::{BytePrefilter, Exact, Probe};

/// Three probes still run at the speed of memory.
const FEW_PROBES: usize = 3;

/// From this length on, strided fingerprints are as quick as many probes.
const STRIDED_NEEDLE_BYTES: usize = 16;

/// Waste is counted in the bytes that could have been skipped in the same time.
pub(super) const MISS_WASTE: usize = 500;

/// How much unspent allowance is kept to absorb a cluster of misses.
const MOST_CREDIT: i64 = 128 * MISS_WASTE as i64;

/// How long many probes, and the stages after them, last before a few probes get another try.
const MANY_PROBES_BYTES: usize = 1 << 20;
const DISABLED_BYTES: usize = 32 << 20;

const SAMPLE_BYTES: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    /// A few probes, for bytes that are rare in most texts.
    Guessed,
    /// The same, for bytes that are rare in this one.
    Sampled,
    ManyProbes,
    /// Probes side by side, for a stretch that a repetitive text lacks though it has its bytes.
    Stretch,
    /// The list engine.
    Strided,
    /// The classic engine.
    Rolled,
}

pub(super) struct Strategy<'a> {
    needle: &'a Needle,
    pub stage: Stage,
    pub prefilter: Cow<'a, BytePrefilter>,
    credit: i64,
    /// How much is left to search before a few probes are tried again.
    until_retry: usize,
}

impl<'a> Strategy<'a> {
    /// `first` is the needle's [`first_prefilter`].
    pub(super) fn new(needle: &'a Needle, first: &'a BytePrefilter) -> Self {
        Self {
            needle,
            stage: Stage::Guessed,
            prefilter: Cow::Borrowed(first),
            credit: MOST_CREDIT,
            until_retry: 0,
        }
    }

    pub(super) fn uses_prefilter(&self) -> bool {
        !matches!(self.stage, Stage::Strided | Stage::Rolled)
    }

    /// To be called before each scan, with the text that it will search.
    pub(super) fn reconsider(&mut self, upcoming: &[u8]) {
        if matches!(self.stage, Stage::Guessed | Stage::Sampled) {
            return;
        }
        if self.until_retry == 0 {
            self.stage = Stage::Guessed;
            self.escalate(upcoming);
        }
        self.until_retry = self.until_retry.saturating_sub(upcoming.len());
    }

    /// Allows for the waste that skipping `bytes` may cause before the next stage would be cheaper.
    pub(super) fn earn(&mut self, bytes: usize) {
        let allowance = match self.stage {
            Stage::Guessed => bytes / 4,
            Stage::Sampled => bytes,
            _ => 8 * bytes,
        } as i64;
        self.credit = MOST_CREDIT.min(self.credit + allowance);
    }

    #[inline(always)]
    pub(super) fn spend(&mut self, waste: usize) {
        self.credit -= waste as i64;
    }

    #[inline(always)]
    pub(super) fn is_overdrawn(&self) -> bool {
        self.credit < 0
    }

    pub(super) fn roll(&mut self) {
        self.enter(Stage::Rolled);
    }

    pub(super) fn escalate(&mut self, upcoming: &[u8]) {
        let (needle, sample) = (self.needle, &upcoming[..upcoming.len().min(SAMPLE_BYTES)]);
        let by_sample = |count| {
            let mut counts = [0; 256];
            sample
                .iter()
                .for_each(|&byte| counts[usize::from(byte)] += 1);
            rarest_bytes(needle, count, |byte| counts[usize::from(byte)])
        };
        let (stage, prefilter) = match self.stage {
            Stage::Guessed => (Stage::Sampled, Some(by_sample(FEW_PROBES))),
            Stage::Sampled if needle.len() < STRIDED_NEEDLE_BYTES => (
                Stage::ManyProbes,
                Some(by_sample(BytePrefilter::MOST_TESTS)),
            ),
            Stage::Sampled | Stage::ManyProbes => match absent_stretch(needle, sample) {
                None => (Stage::Strided, None),
                stretch => (Stage::Stretch, stretch),
            },
            Stage::Stretch => (Stage::Strided, None),
            Stage::Strided | Stage::Rolled => (Stage::Rolled, None),
        };
        if let Some(prefilter) = prefilter {
            self.prefilter = Cow::Owned(prefilter);
        }
        self.enter(stage);
    }

    fn enter(&mut self, stage: Stage) {
        self.until_retry = if stage == Stage::ManyProbes {
            MANY_PROBES_BYTES
        } else {
            DISABLED_BYTES
        };
        (self.stage, self.credit) = (stage, MOST_CREDIT);
    }
}

/// The prefilter to start with, before anything is known of the text.
pub(super) fn first_prefilter(needle: &Needle) -> BytePrefilter {
    rarest_bytes(needle, FEW_PROBES, guessed_frequency)
}

/// A rough idea of text, for use until the text itself says otherwise.
fn guessed_frequency(byte: u8) -> u32 {
    match byte {
        b' ' | 0 | 0xC0.. => 60,
        b'e' | b't' | b'a' | b'o' | b'i' | b'n' | b's' | b'r' => 30,
        b'j' | b'k' | b'q' | b'x' | b'z' => 3,
        b'a'..=b'z' | b'0'..=b'9' | b'_' | b'.' | b'/' | b'\t' => 10,
        _ => 3,
    }
}

/// Up to `count` probes for the bytes that are rarest by `frequency`.
fn rarest_bytes(needle: &Needle, count: usize, frequency: impl Fn(u8) -> u32) -> BytePrefilter {
    let weight = |probe: Probe| match probe.care {
        0xFF => frequency(probe.value),
        _ => (0..=u8::MAX)
            .filter(|&byte| probe.accepts(byte))
            .map(&frequency)
            .sum(),
    };
    let probes = offsets_to_consider(needle.bytes())
        .into_iter()
        .map(|offset| needle.probe(offset));
    let mut choices: Vec<(Probe, u64)> = probes
        .map(|probe| (probe, u64::from(weight(probe)) + 1))
        .collect();
    let mut chosen = Vec::new();
    while let Some(best) = (0..choices.len())
        .min_by_key(|&index| choices[index].1)
        .filter(|_| chosen.len() < count)
    {
        let (probe, _) = choices.swap_remove(best);
        // Neighbours and equal bytes tend to occur together, so they add less than their rarity.
        for (other, weight) in &mut choices {
            *weight <<= u32::from(other.offset.abs_diff(probe.offset) == 1)
                + u32::from(other.value == probe.value);
        }
        chosen.push(probe);
    }
    prefilter_of(needle, chosen)
}

/// The first few, and the last place of each byte value.
fn offsets_to_consider(bytes: &[u8]) -> Vec<usize> {
    const FIRST_FEW: usize = 32;
    let mut seen = [false; 256];
    let is_new = |&offset: &usize| !std::mem::replace(&mut seen[usize::from(bytes[offset])], true);
    (0..bytes.len().min(FIRST_FEW))
        .chain((FIRST_FEW..bytes.len()).rev().filter(is_new))
        .collect()
}

/// Probes for neighbouring bytes that `sample` lacks, if it is repetitive. In varied text,
/// fingerprints do as well.
fn absent_stretch(needle: &Needle, sample: &[u8]) -> Option<BytePrefilter> {
    const SLOT_BITS: u32 = 14;
    let case_bits = if needle.ignores_case() {
        u64::from_le_bytes([0x20; 8])
    } else {
        0
    };
    let slot = |stretch: &[u8; BytePrefilter::MOST_TESTS]| {
        scatter(u64::from_le_bytes(*stretch) | case_bits, SLOT_BITS)
    };
    let mut seen = vec![false; 1 << SLOT_BITS];
    let distinct = sample
        .array_windows()
        .filter(|it| !std::mem::replace(&mut seen[slot(it)], true))
        .count();
    if 4 * distinct > sample.len() {
        return None;
    }
    let first = needle
        .bytes()
        .array_windows()
        .position(|stretch| !seen[slot(stretch)])?;
    Some(prefilter_of(
        needle,
        (first..first + BytePrefilter::MOST_TESTS)
            .map(|offset| needle.probe(offset))
            .collect(),
    ))
}

fn prefilter_of(needle: &Needle, probes: Vec<Probe>) -> BytePrefilter {
    if needle.ignores_case() {
        return BytePrefilter::Probes(probes);
    }
    BytePrefilter::Exact(
        probes
            .iter()
            .map(|&Probe { offset, value, .. }| Exact { offset, value })
            .collect(),
    )
}
