//! Buckets: the patterns that share an anchor.
//!
//! A bucket is not walked pattern by pattern. It is divided into *shapes*, each with one length and
//! one offset of the anchor, and a shape says where in the text its patterns would lie. With the
//! anchor `-id-`, the patterns `a-id-1` and `b-id-2` have one shape, and `cc-id-3` another.
//!
//! A shape of a few patterns is compared. For one of many, the text is fingerprinted whole and
//! looked up in a second table. So a bucket costs a constant for each shape, however many patterns
//! it has. Where the lengths are many too, they go to a [`SortedBucket`].

use std::cmp::Reverse;
use std::sync::{Mutex, PoisonError};

use super::class::Ingredients;
use super::sorted_bucket::SortedBucket;
use crate::hash::{Entry, PerfectTable, WideDigits};
use crate::matcher::Duplicate;
use crate::matcher::literal::long::{LongChecks, SHORT_PATTERN_BYTES};
use crate::matcher::literal::whole::WholeTable;
use crate::os::zeroed_table;
use crate::pattern::{PatternId, Patterns};
use crate::workers::lock;

/// So many patterns of one shape are compared one by one. More are looked up.
const MOST_WALKED: usize = 2;

/// What the anchor table holds for a fingerprint.
pub(super) enum Anchored {
    One {
        id: PatternId,
        offset: usize,
    },
    /// A place in [`Buckets::shapes`].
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

    /// The pattern and the first shape, without a branch. The one that does not apply is zero.
    #[inline(always)]
    pub(super) fn either(value: u64) -> (PatternId, usize) {
        let many = (value >> 63).wrapping_neg();
        (
            PatternId((value & !many) as u32),
            (value & many & !Self::MANY) as usize,
        )
    }

    #[inline(always)]
    pub(super) fn unpack(value: u64) -> Self {
        match value & Self::MANY {
            0 => Self::One {
                id: PatternId(value as u32),
                offset: (value >> 32) as usize,
            },
            _ => Self::Many {
                first_shape: (value & !Self::MANY) as usize,
            },
        }
    }
}

/// The patterns of a bucket that have their anchor at one offset, and have one length or are in
/// one sorted bucket.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// For a sorted bucket, the least.
    pub len: usize,
    /// A bit for what their first and last bytes are, which rules out most candidates.
    pub ends: u32,
    pub offset: u32,
    members: u32,
    /// How many shapes of the bucket are left, with this one.
    left: u32,
}

/// How to tell which of a shape's patterns is there.
pub(super) enum Finding {
    Compare(PatternId),
    /// By their whole fingerprint, in [`Buckets::hashed`].
    LookUp,
    /// In this one of [`Buckets::sorted_buckets`].
    Bisect(usize),
}

impl Shape {
    const SORTED: u32 = 1 << 31;
    const HASHED: u32 = u32::MAX;

    fn new(len: usize, ends: u32, offset: u32, finding: Finding) -> Self {
        let members = match finding {
            Finding::Compare(id) => id.0,
            Finding::LookUp => Self::HASHED,
            Finding::Bisect(index) => Self::SORTED | index as u32,
        };
        Self {
            len,
            ends,
            offset,
            members,
            left: 0,
        }
    }

    #[inline(always)]
    pub(super) fn finding(&self) -> Finding {
        match self.members {
            id @ ..Self::SORTED => Finding::Compare(PatternId(id)),
            Self::HASHED => Finding::LookUp,
            index => Finding::Bisect((index - Self::SORTED) as usize),
        }
    }
}

#[inline(always)]
pub(super) fn ends_bit(bytes: &[u8]) -> u32 {
    1 << ((bytes[0].wrapping_mul(5) ^ bytes[bytes.len() - 1]) % 32)
}

pub(super) struct Buckets {
    /// Each bucket's, by offset and then longest first.
    shapes: Vec<Shape>,
    pub sorted_buckets: Vec<SortedBucket>,
    pub hashed: WholeTable,
    pub hashed_count: usize,
}

impl Buckets {
    /// The table of the anchors in `entries`, and the buckets that it points to.
    pub(super) fn new(
        entries: Vec<Entry>,
        patterns: &Patterns,
        digits: &WideDigits,
        ingredients: &mut Ingredients<'_>,
    ) -> (PerfectTable, Self) {
        let Ingredients {
            options,
            workers,
            rng,
            duplicates,
            ..
        } = ingredients;
        // Room that is never used costs nothing, and growing would leave old copies about.
        let shapes = Vec::with_capacity(entries.len());
        let all = Mutex::new(BucketBuilder {
            shapes,
            duplicates: std::mem::take(duplicates),
            ..BucketBuilder::default()
        });
        let table = PerfectTable::build(entries, workers, rng, |entries| {
            let mut part = BucketBuilder::default();
            for run in entries
                .chunk_by_mut(|a, b| a.key == b.key)
                .filter(|run| run.len() > 1)
            {
                part.add_bucket(run, patterns);
            }
            lock(&all).append(part, entries);
        });
        let mut all = all.into_inner().unwrap_or_else(PoisonError::into_inner);
        all.shapes.shrink_to_fit();
        *duplicates = all.duplicates;

        let mut hashed: Vec<Entry> = zeroed_table(all.hashed.len());
        workers.map(
            hashed.chunks_mut(1 << 12).zip(all.hashed.chunks(1 << 12)),
            |(entries, ids)| {
                for (entry, &id) in entries.iter_mut().zip(ids) {
                    let span = patterns.span(id);
                    let key = match span.len() {
                        len @ ..=SHORT_PATTERN_BYTES => {
                            digits.with_length(patterns.arena(), span.start, len)
                        }
                        _ => LongChecks::key(options.field, digits.base(), patterns.get(id)),
                    };
                    *entry = Entry {
                        key,
                        value: id.0.into(),
                    };
                }
            },
        );
        drop(all.hashed);
        let (hashed_count, hashed) = (
            hashed.len(),
            WholeTable::new(hashed, patterns, workers, rng, duplicates),
        );
        (
            table,
            Self {
                shapes: all.shapes,
                sorted_buckets: all.sorted_buckets,
                hashed,
                hashed_count,
            },
        )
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

/// The shapes of some buckets, and the patterns that those leave to other tables.
#[derive(Default)]
struct BucketBuilder {
    shapes: Vec<Shape>,
    sorted_buckets: Vec<SortedBucket>,
    hashed: Vec<PatternId>,
    duplicates: Vec<Duplicate>,
}

fn id_of(entry: &Entry) -> PatternId {
    PatternId(entry.value as u32)
}

fn offset_of(entry: &Entry) -> u32 {
    (entry.value >> 32) as u32
}

impl BucketBuilder {
    /// Points the first entry at the result.
    fn add_bucket(&mut self, bucket: &mut [Entry], patterns: &Patterns) {
        let len_of = |entry: &Entry| patterns.span(id_of(entry)).len();
        let same_length = |a: &Entry, b: &Entry| len_of(a) == len_of(b);
        bucket
            .sort_unstable_by_key(|entry| (offset_of(entry), Reverse(len_of(entry)), id_of(entry)));
        let first_shape = self.shapes.len();
        for aligned in bucket.chunk_by(|a, b| offset_of(a) == offset_of(b)) {
            let longest_sorted = SortedBucket::longest_worth_holding(
                aligned.len(),
                aligned.chunk_by(same_length).count(),
            );
            let (apart, sorted) =
                aligned.split_at(aligned.partition_point(|entry| len_of(entry) > longest_sorted));
            apart
                .chunk_by(same_length)
                .for_each(|alike| self.add_shape(alike, patterns));
            if let Some(shortest) = sorted.last() {
                let finding = Finding::Bisect(self.sorted_buckets.len());
                self.shapes.push(Shape::new(
                    len_of(shortest),
                    u32::MAX,
                    offset_of(shortest),
                    finding,
                ));
                self.sorted_buckets.push(SortedBucket::new(
                    sorted.iter().map(id_of),
                    patterns,
                    &mut self.duplicates,
                ));
            }
        }
        let shapes = &mut self.shapes[first_shape..];
        if matches!(shapes, [only] if matches!(only.finding(), Finding::Compare(_))) {
            // They were all one pattern, which the first entry stands for.
            return self.shapes.truncate(first_shape);
        }
        shapes
            .iter_mut()
            .rev()
            .zip(1..)
            .for_each(|(shape, left)| shape.left = left);
        bucket[0].value = Anchored::Many { first_shape }.pack();
    }

    fn add_shape(&mut self, alike: &[Entry], patterns: &Patterns) {
        let (original, ids) = (id_of(&alike[0]), || alike.iter().map(id_of));
        let shape = |ends, finding| {
            Shape::new(
                patterns.span(original).len(),
                ends,
                offset_of(&alike[0]),
                finding,
            )
        };
        let alone = |id| shape(ends_bit(patterns.get(id)), Finding::Compare(id));
        if ids()
            .skip(1)
            .all(|id| patterns.get(id) == patterns.get(original))
        {
            self.duplicates
                .extend(ids().skip(1).map(|duplicate| Duplicate {
                    original,
                    duplicate,
                }));
            self.shapes.push(alone(original));
        } else if alike.len() <= MOST_WALKED {
            self.shapes.extend(ids().map(alone));
        } else {
            self.hashed.extend(ids());
            self.shapes.push(shape(
                ids().fold(0, |ends, id| ends | ends_bit(patterns.get(id))),
                Finding::LookUp,
            ));
        }
    }

    /// Takes in `other`, and moves what `entries` and its shapes point at along with it.
    fn append(&mut self, mut other: Self, entries: &mut [Entry]) {
        for entry in entries {
            if let Anchored::Many { first_shape } = Anchored::unpack(entry.value) {
                entry.value = Anchored::Many {
                    first_shape: self.shapes.len() + first_shape,
                }
                .pack();
            }
        }
        for shape in other
            .shapes
            .iter_mut()
            .filter(|shape| matches!(shape.finding(), Finding::Bisect(_)))
        {
            shape.members += self.sorted_buckets.len() as u32;
        }
        self.shapes.append(&mut other.shapes);
        self.sorted_buckets.append(&mut other.sorted_buckets);
        self.hashed.append(&mut other.hashed);
        self.duplicates.append(&mut other.duplicates);
    }
}
