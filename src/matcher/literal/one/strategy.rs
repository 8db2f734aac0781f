//! Which method one thread uses for one pattern, learnt from what false candidates cost.
//!
//! When they waste more than the next method would cost, it takes over. So the waste is at
//! most a constant for each byte. After a while the first methods get another chance.

use super::needle::Needle;
use super::probes;
use crate::simd::BytePrefilter;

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
    /// Probes side by side, for a stretch that a repetitive text lacks though it is full of its bytes.
    Stretch,
    /// The list engine.
    Strided,
    Rolled,
}

pub(super) struct Strategy<'a> {
    needle: &'a Needle,
    pub stage: Stage,
    pub skip: BytePrefilter,
    credit: i64,
    /// How much is left to search before a few probes are tried again.
    until_retry: usize,
}

impl<'a> Strategy<'a> {
    pub(super) fn new(needle: &'a Needle) -> Self {
        let skip = probes::rarest_bytes(needle, FEW_PROBES, probes::guessed_frequency);
        Self {
            needle,
            stage: Stage::Guessed,
            skip,
            credit: MOST_CREDIT,
            until_retry: 0,
        }
    }

    pub(super) fn skips(&self) -> bool {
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
            probes::rarest_bytes(needle, count, |byte| counts[usize::from(byte)])
        };
        let (stage, skip) = match self.stage {
            Stage::Guessed => (Stage::Sampled, Some(by_sample(FEW_PROBES))),
            Stage::Sampled if needle.len() < STRIDED_NEEDLE_BYTES => (
                Stage::ManyProbes,
                Some(by_sample(BytePrefilter::MOST_TESTS)),
            ),
            Stage::Sampled | Stage::ManyProbes => match probes::absent_stretch(needle, sample) {
                None => (Stage::Strided, None),
                stretch => (Stage::Stretch, stretch),
            },
            Stage::Stretch => (Stage::Strided, None),
            Stage::Strided | Stage::Rolled => (Stage::Rolled, None),
        };
        if let Some(skip) = skip {
            self.skip = skip;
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
