//! Patterns that share an anchor.

use std::cmp::Reverse;
use std::ops::Range;

use rand::Rng;

use crate::hash::{Entry, Field, Fingerprint, PerfectTable, Rolling, WideDigits};
use crate::matcher::Repeat;
use crate::matcher::literal::long::SHORT_PATTERN_BYTES;
use crate::matcher::literal::whole::WholeTable;
use crate::pattern::{PatternId, Patterns};
use crate::workers::Workers;

/// So many patterns of one shape are compared one by one. More are looked up.
const MOST_WALKED: usize = 2;

/// What the anchor table holds for a fingerprint.
pub(super) enum Anchored {
    One {
        id: PatternId,
        offset: usize,
    },
    /// A place in [`Groups::shapes`].
    Many {
        first_shape: usize,
    },
}

impl Anchored {
    const MANY: u64 = 1 << 63;

    #[inline(always)]
    pub(super) fn pack(self) -> u64 {
        match self {
            Self::One { id, offset } => (offset as u64) << 32 | u64::from(id.0),
            Self::Many { first_shape } => Self::MANY | first_shape as u64,
        }
    }

    /// The pattern and the first shape, of which the one that does not apply is zero. It does not branch.
    #[inline(always)]
    pub(super) fn either(value: u64) -> (PatternId, usize) {
        let many = (value >> 63).wrapping_neg();
        (PatternId((value & !many) as u32), (value & many & !Self::MANY) as usize)
    }

    #[inline(always)]
    pub(super) fn unpack(value: u64) -> Self {
        match value & Self::MANY {
            0 => Self::One { id: PatternId(value as u32), offset: (value >> 32) as usize },
            _ => Self::Many { first_shape: (value & !Self::MANY) as usize },
        }
    }
}

/// The patterns of a group that have one length and their anchor at one offset.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub len: usize,
    /// A bit for what their first and last bytes are, which rules out most candidates.
    pub ends: u64,
    pub offset: u32,
    /// `None` if they are to be looked up by their whole fingerprint.
    pub only: Option<PatternId>,
    /// How many shapes of the group are left, with this one.
    pub left: u32,
}

#[inline(always)]
pub(super) fn ends_bit(bytes: &[u8]) -> u64 {
    1 << ((bytes[0].wrapping_mul(5) ^ bytes[bytes.len() - 1]) % 64)
}

pub(super) struct Groups {
    /// Each group's, by offset and then longest first.
    shapes: Vec<Shape>,
    pub crowds: WholeTable,
    pub crowd_size: usize,
}

/// What one batch of groups comes to.
#[derive(Default)]
struct Sorted {
    shapes: Vec<Shape>,
    groups: Vec<(Fingerprint, usize)>,
    crowds: Vec<PatternId>,
    repeats: Vec<Repeat>,
}

impl Groups {
    /// Sorts out the `shared` entries of `table`, and points the table at the result.
    pub(super) fn new(
        (table, shared): (&mut PerfectTable, Vec<Vec<Entry>>),
        patterns: &Patterns,
        (field, digits): (Field, &WideDigits),
        workers: &Workers,
        rng: &mut impl Rng,
        repeats: &mut Vec<Repeat>,
    ) -> Self {
        let batches = workers.map(shared, |entries| {
            let (mut sorted, mut members) = (Sorted::default(), Vec::new());
            entries.chunk_by(|a, b| a.key == b.key).for_each(|run| sorted.add(run, patterns, &mut members));
            sorted
        });
        let (mut shapes, mut crowds) = (Vec::new(), Vec::new());
        for sorted in batches {
            for (key, first) in sorted.groups {
                table.set(key, Anchored::Many { first_shape: shapes.len() + first }.pack());
            }
            shapes.extend(sorted.shapes);
            crowds.extend(sorted.crowds.into_iter().map(|id| Entry { key: Fingerprint(0), value: id.0.into() }));
            repeats.extend(sorted.repeats);
        }
        workers.map(crowds.chunks_mut(1 << 12), |entries| {
            for entry in entries {
                let span = patterns.span(PatternId(entry.value as u32));
                entry.key = match span.len() {
                    len @ ..=SHORT_PATTERN_BYTES => digits.with_length(patterns.arena(), span.start, len),
                    len => Rolling::new(field, digits.base(), len).of(&patterns.arena()[span]),
                };
            }
        });
        let crowd_size = crowds.len();
        Self { shapes, crowds: WholeTable::new(crowds, patterns, workers, rng, repeats), crowd_size }
    }

    /// For prefetching.
    #[inline(always)]
    pub(super) fn address(&self, shape: usize) -> *const Shape {
        self.shapes.as_ptr().wrapping_add(shape)
    }

    #[inline(always)]
    pub(super) fn shapes(&self, first: usize) -> &[Shape] {
        &self.shapes[first..first + self.shapes[first].left as usize]
    }
}

impl Sorted {
    fn add(&mut self, run: &[Entry], patterns: &Patterns, members: &mut Vec<(u32, Reverse<usize>, PatternId)>) {
        members.clear();
        members.extend(run.iter().map(|entry| {
            let id = PatternId(entry.value as u32);
            ((entry.value >> 32) as u32, Reverse(patterns.span(id).len()), id)
        }));
        members.sort_unstable();
        let first = self.shapes.len();
        for same_shape in members.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (offset, Reverse(len), original) = same_shape[0];
            let shape = |ends, only| Shape { len, ends, offset, only, left: 0 };
            let ids = || same_shape.iter().map(|member| member.2);
            if ids().skip(1).all(|id| patterns.get(id) == patterns.get(original)) {
                self.repeats.extend(ids().skip(1).map(|repeat| Repeat { original, repeat }));
                self.shapes.push(shape(ends_bit(patterns.get(original)), Some(original)));
            } else if same_shape.len() <= MOST_WALKED {
                self.shapes.extend(ids().map(|id| shape(ends_bit(patterns.get(id)), Some(id))));
            } else {
                self.crowds.extend(ids());
                self.shapes.push(shape(ids().fold(0, |ends, id| ends | ends_bit(patterns.get(id))), None));
            }
        }
        self.close_group(run[0].key, first..self.shapes.len());
    }

    fn close_group(&mut self, key: Fingerprint, shapes: Range<usize>) {
        if let [Shape { only: Some(_), .. }] = self.shapes[shapes.clone()] {
            // They were all one pattern, and the table has kept the first.
            return self.shapes.truncate(shapes.start);
        }
        self.groups.push((key, shapes.start));
        shapes.clone().for_each(|index| self.shapes[index].left = (shapes.end - index) as u32);
    }
}
