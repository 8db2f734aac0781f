//! The tests that a byte prefilter makes of the byte at some offset from a position.

use super::vector::{LANES, Vector};

pub(super) trait ByteTest: Copy {
    /// Whether a position is marked when the combined result is zero, or when it is not.
    const MARKS_ZERO: bool;
    /// Whether to watch for bytes beyond ASCII, which matters only where case is ignored.
    const WATCHES_ASCII: bool = false;
    fn offset(&self) -> usize;
    fn constants<V: Vector>(&self) -> [V; 2];
    fn apply<V: Vector>(constants: [V; 2], bytes: V) -> V;
    /// The same for one byte.
    fn apply_to(&self, byte: u8) -> u8;

    /// Whether the start of `text` passes all of `tests`. It does not if the text ends too soon.
    fn passes(tests: &[Self], text: &[u8]) -> bool {
        let mut results = tests
            .iter()
            .map(|test| text.get(test.offset()).map(|&byte| test.apply_to(byte)));
        if Self::MARKS_ZERO {
            results.all(|result| result == Some(0))
        } else {
            results
                .try_fold(u8::MAX, |all, result| {
                    Some(all & result?).filter(|&all| all != 0)
                })
                .is_some()
        }
    }
}

/// For one pattern: the byte at `offset` equals `value` in the bits of `care`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Probe {
    pub offset: usize,
    pub value: u8,
    pub care: u8,
}

impl Probe {
    pub(crate) fn accepts(&self, byte: u8) -> bool {
        self.apply_to(byte) == 0
    }
}

impl ByteTest for Probe {
    const MARKS_ZERO: bool = true;
    const WATCHES_ASCII: bool = true;

    #[inline(always)]
    fn offset(&self) -> usize {
        self.offset
    }

    #[inline(always)]
    fn constants<V: Vector>(&self) -> [V; 2] {
        [V::splat(self.value), V::splat(self.care)]
    }

    #[inline(always)]
    fn apply<V: Vector>([value, care]: [V; 2], bytes: V) -> V {
        bytes.xor(value).and(care)
    }

    fn apply_to(&self, byte: u8) -> u8 {
        (byte ^ self.value) & self.care
    }
}

/// A probe that cares for every bit, which saves an instruction and a register.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Exact {
    pub offset: usize,
    pub value: u8,
}

impl ByteTest for Exact {
    const MARKS_ZERO: bool = true;

    #[inline(always)]
    fn offset(&self) -> usize {
        self.offset
    }

    #[inline(always)]
    fn constants<V: Vector>(&self) -> [V; 2] {
        [V::splat(self.value); 2]
    }

    #[inline(always)]
    fn apply<V: Vector>([value, _]: [V; 2], bytes: V) -> V {
        bytes.xor(value)
    }

    fn apply_to(&self, byte: u8) -> u8 {
        byte ^ self.value
    }
}

/// One test of Teddy, the prefilter for a few patterns, which are dealt into eight buckets.
///
/// Two tables say which buckets allow each half of the byte at `offset`, with a bit for each
/// bucket. A position is a candidate if one bucket is allowed by every test. A bucket with `a`
/// (0x61) and `r` (0x72) also allows `b` (0x62) and `q` (0x71), so few patterns filter best.
///
/// Without `HIGH` it looks at the low half alone, which takes half the time and passes more.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TeddyMasks<const HIGH: bool> {
    offset: usize,
    low: [u8; LANES],
    high: [u8; LANES],
}

pub(crate) const TEDDY_BUCKETS: usize = 8;

impl<const HIGH: bool> TeddyMasks<HIGH> {
    /// Sorted patterns share buckets with their neighbours, which blurs the masks least.
    pub(crate) fn new(sorted_patterns: &[&[u8]], offset: usize) -> Self {
        let bucket_of = |index: usize| index * TEDDY_BUCKETS / sorted_patterns.len();
        let patterns = sorted_patterns.iter().enumerate();
        let allowed = patterns.map(|(index, pattern)| (bucket_of(index), pattern[offset]));
        Self::allowing(allowed, offset)
    }

    /// From pairs of a bucket and a byte that it allows.
    pub(crate) fn allowing(allowed: impl Iterator<Item = (usize, u8)>, offset: usize) -> Self {
        let (mut low, mut high) = ([0; 16], [if HIGH { 0 } else { u8::MAX }; 16]);
        for (bucket, byte) in allowed {
            debug_assert!(bucket < TEDDY_BUCKETS);
            low[usize::from(byte & 15)] |= 1 << bucket;
            high[usize::from(byte >> 4)] |= 1 << bucket;
        }
        let repeat = |table: [u8; 16]| std::array::from_fn(|lane| table[lane % 16]);
        Self {
            offset,
            low: repeat(low),
            high: repeat(high),
        }
    }
}

impl<const HIGH: bool> ByteTest for TeddyMasks<HIGH> {
    const MARKS_ZERO: bool = false;

    #[inline(always)]
    fn offset(&self) -> usize {
        self.offset
    }

    #[inline(always)]
    fn constants<V: Vector>(&self) -> [V; 2] {
        [V::load(&self.low), V::load(&self.high)]
    }

    #[inline(always)]
    fn apply<V: Vector>([low, high]: [V; 2], bytes: V) -> V {
        if HIGH {
            bytes.look_up_nibbles(low, high)
        } else {
            bytes.look_up_low_nibbles(low)
        }
    }

    fn apply_to(&self, byte: u8) -> u8 {
        self.low[usize::from(byte & 15)] & self.high[usize::from(byte >> 4)]
    }
}
