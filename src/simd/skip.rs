//! Skip kernels: they pass over text that cannot match, 64 positions at a time.
//!
//! Both test a few bytes at fixed offsets from each position. They never miss a match
//! and take the same time on any text; what varies is how many positions they mark.

use super::vector::{Kernel, LANES, Vector, dispatch, read_ahead};
use super::{Isa, Marks};

/// A test of the byte at some offset from a position.
trait ByteTest: Copy {
    /// Whether a position is marked when the combined result is zero, or when it is not.
    const MARKS_ZERO: bool;
    fn offset(&self) -> usize;
    fn constants<V: Vector>(&self) -> [V; 2];
    fn apply<V: Vector>(constants: [V; 2], bytes: V) -> V;
    fn combine<V: Vector>(a: V, b: V) -> V;
    /// The same for one position, or false if the text ends too soon.
    fn passes(tests: &[Self], text: &[u8]) -> bool;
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
        (byte ^ self.value) & self.care == 0
    }
}

impl ByteTest for Probe {
    const MARKS_ZERO: bool = true;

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

    #[inline(always)]
    fn combine<V: Vector>(a: V, b: V) -> V {
        a.or(b)
    }

    fn passes(tests: &[Self], text: &[u8]) -> bool {
        tests.iter().all(|probe| text.get(probe.offset).is_some_and(|&byte| probe.accepts(byte)))
    }
}

/// For a few patterns in eight buckets: which buckets allow each half of the byte at `offset`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Nibbles {
    offset: usize,
    low: [u8; LANES],
    high: [u8; LANES],
}

impl Nibbles {
    pub(crate) const BUCKETS: usize = 8;

    /// Sorted patterns share buckets with their neighbours, which blurs the masks least.
    pub(crate) fn new(sorted_patterns: &[&[u8]], offset: usize) -> Self {
        let (mut low, mut high) = ([0; 16], [0; 16]);
        for (index, pattern) in sorted_patterns.iter().enumerate() {
            let bucket = 1 << (index * Self::BUCKETS / sorted_patterns.len());
            low[usize::from(pattern[offset] & 15)] |= bucket;
            high[usize::from(pattern[offset] >> 4)] |= bucket;
        }
        let repeat = |table: [u8; 16]| std::array::from_fn(|lane| table[lane % 16]);
        Self { offset, low: repeat(low), high: repeat(high) }
    }
}

impl ByteTest for Nibbles {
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
        bytes.look_up_nibbles(low, high)
    }

    #[inline(always)]
    fn combine<V: Vector>(a: V, b: V) -> V {
        a.and(b)
    }

    fn passes(tests: &[Self], text: &[u8]) -> bool {
        let buckets = |test: &Self| {
            text.get(test.offset)
                .map_or(0, |&byte| test.low[usize::from(byte & 15)] & test.high[usize::from(byte >> 4)])
        };
        tests.iter().fold(u8::MAX, |all, test| all & buckets(test)) != 0
    }
}

/// From one to [`Skip::MOST_TESTS`] tests that a position must all pass.
#[derive(Clone, Debug)]
pub(crate) enum Skip {
    Probes(Vec<Probe>),
    Nibbles(Vec<Nibbles>),
}

impl Skip {
    pub(crate) const MOST_TESTS: usize = 8;

    /// Marks which of the first `count` positions of `text` pass.
    pub(crate) fn mark(&self, isa: Isa, text: &[u8], count: usize, marks: &mut Marks) {
        self.mark_and_tally(isa, text, count, marks, None);
    }

    /// Also returns how many of those positions hold the byte `tallied`. That is free while memory is the limit.
    pub(crate) fn mark_and_tally(
        &self,
        isa: Isa,
        text: &[u8],
        count: usize,
        marks: &mut Marks,
        tallied: Option<u8>,
    ) -> usize {
        match self {
            Self::Probes(tests) => mark_with(isa, tests, Span { text, count, marks, tallied }),
            Self::Nibbles(tests) => mark_with(isa, tests, Span { text, count, marks, tallied }),
        }
    }
}

struct Span<'a> {
    text: &'a [u8],
    count: usize,
    marks: &'a mut Marks,
    tallied: Option<u8>,
}

fn mark_with<T: ByteTest>(isa: Isa, tests: &[T], span: Span<'_>) -> usize {
    match tests.len() {
        1 => dispatch(isa, Mark::<T, 1> { tests, span }),
        2 => dispatch(isa, Mark::<T, 2> { tests, span }),
        3 => dispatch(isa, Mark::<T, 3> { tests, span }),
        4 => dispatch(isa, Mark::<T, 4> { tests, span }),
        5 | 6 => dispatch(isa, Mark::<T, 6> { tests, span }),
        _ => dispatch(isa, Mark::<T, { Skip::MOST_TESTS }> { tests, span }),
    }
}

/// Unrolled `N` times; if there are fewer tests, the first is repeated.
struct Mark<'a, T, const N: usize> {
    tests: &'a [T],
    span: Span<'a>,
}

impl<T: ByteTest, const N: usize> Kernel for Mark<'_, T, N> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self) -> usize {
        let Self { tests, span: Span { text, count, marks, tallied } } = self;
        let furthest = tests.iter().map(T::offset).max().unwrap_or(0);
        let words = count.div_ceil(LANES).min(text.len().saturating_sub(furthest) / LANES).min(LANES);
        let mut constants = [tests[0].constants::<V>(); N];
        let mut rows: [&[[u8; LANES]]; N] = [&[]; N];
        for index in 0..N {
            let test = tests.get(index).unwrap_or(&tests[0]);
            constants[index] = test.constants();
            rows[index] = &text.get(test.offset()..).unwrap_or_default().as_chunks().0[..words];
        }
        let whole_words = words.min(count / LANES);
        let (wanted, mut tally) = (V::splat(tallied.unwrap_or(0)), 0);
        let (tallied_words, others) =
            marks.words[..words].split_at_mut(if tallied.is_some() { whole_words } else { 0 });
        let first_other = tallied_words.len();
        for (word, (marked, bytes)) in tallied_words.iter_mut().zip(text.as_chunks().0).enumerate() {
            // SAFETY: every row has `words` vectors.
            *marked = unsafe { test_word::<T, V, N>(&constants, &rows, word) };
            tally += V::load(bytes).xor(wanted).zeros().count_ones() as usize;
        }
        for (word, marked) in (first_other..).zip(others) {
            // SAFETY: as above.
            *marked = unsafe { test_word::<T, V, N>(&constants, &rows, word) };
        }
        marks.note_occupied(words);
        marks.finish(words, count, |at| T::passes(tests, &text[at..]));
        tally
            + tallied
                .map_or(0, |wanted| text[whole_words * LANES..count].iter().filter(|&&byte| byte == wanted).count())
    }
}

/// # Safety
///
/// Every row has a vector at `word`.
#[inline(always)]
unsafe fn test_word<T: ByteTest, V: Vector, const N: usize>(
    constants: &[[V; 2]; N],
    rows: &[&[[u8; LANES]]; N],
    word: usize,
) -> u64 {
    let mut all = V::splat(if T::MARKS_ZERO { 0 } else { !0 });
    for index in 0..N {
        // SAFETY: the caller's promise.
        let bytes = unsafe { rows[index].get_unchecked(word) };
        if index == 0 {
            read_ahead(bytes);
        }
        all = T::combine(all, T::apply(constants[index], V::load(bytes)));
    }
    if T::MARKS_ZERO { all.zeros() } else { !all.zeros() }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn every_instruction_set_marks_what_the_plain_test_passes() {
        let mut rng = StdRng::seed_from_u64(8);
        let mut total = 0;
        for _ in 0..300 {
            let text: Vec<u8> = (0..rng.random_range(30..5000)).map(|_| b"aA\xE1q"[rng.random_range(0..4)]).collect();
            let count = rng.random_range(0..=text.len().min(Marks::CAPACITY));
            let offsets: Vec<usize> = (0..rng.random_range(1..=8)).map(|_| rng.random_range(0..10)).collect();
            let probes: Vec<Probe> =
                offsets.iter().map(|&offset| Probe { offset, value: text[offset], care: !0x20 }).collect();
            let patterns: Vec<&[u8]> = text.windows(10).take(rng.random_range(1..20)).collect();
            let nibbles: Vec<Nibbles> = offsets.iter().map(|&offset| Nibbles::new(&patterns, offset)).collect();
            let by_probes: Vec<usize> = (0..count).filter(|&at| Probe::passes(&probes, &text[at..])).collect();
            let by_nibbles: Vec<usize> = (0..count).filter(|&at| Nibbles::passes(&nibbles, &text[at..])).collect();
            assert!((0..patterns.len().min(count)).all(|at| by_nibbles.contains(&at)));
            for (skip, expected) in [(Skip::Probes(probes), by_probes), (Skip::Nibbles(nibbles), by_nibbles)] {
                total += expected.len();
                for isa in Isa::supported() {
                    let mut marks = Marks { words: [u64::MAX; LANES], occupied: u64::MAX };
                    let tally = skip.mark_and_tally(isa, &text, count, &mut marks, Some(b'q'));
                    assert_eq!(tally, text[..count].iter().filter(|&&byte| byte == b'q').count());
                    assert_eq!(marks.to_vec(), expected, "{}", isa.name());
                }
            }
        }
        assert!(total > 10_000);
    }
}
