//! What the reports call each pattern, and which patterns are distinct.

use std::sync::Arc;

use crate::matcher::Duplicate;
use crate::pattern::{PatternId, Patterns};

pub(crate) struct PatternNames {
    patterns: Arc<Patterns>,
    in_hex: bool,
    /// The patterns that go by the name of a file, in list order.
    files: Vec<(PatternId, Vec<u8>)>,
    /// Patterns that share an earlier one's matches under another name, by original.
    variants: Vec<Duplicate>,
    /// Every pattern that the matcher never reports, in list order, with its original if it is a variant.
    unreported: Vec<(PatternId, Option<PatternId>)>,
}

impl PatternNames {
    pub(crate) fn new(
        patterns: Arc<Patterns>,
        in_hex: bool,
        files: Vec<(PatternId, Vec<u8>)>,
        mut duplicates: Vec<Duplicate>,
    ) -> Self {
        let mut names = Self {
            patterns,
            in_hex,
            files,
            variants: Vec::new(),
            unreported: Vec::new(),
        };
        let (mut left, mut right) = (Vec::new(), Vec::new());
        let mut order =
            |a: PatternId, b: PatternId| names.get(a, &mut left).cmp(names.get(b, &mut right));
        let mut unreported = Vec::with_capacity(duplicates.len());
        let mut drop_if = |is_duplicate: bool, duplicate: &Duplicate| {
            unreported.extend(is_duplicate.then_some((duplicate.duplicate, None)));
            is_duplicate
        };
        duplicates.retain(|duplicate| {
            !drop_if(
                order(duplicate.duplicate, duplicate.original).is_eq(),
                duplicate,
            )
        });
        duplicates.sort_unstable_by(|a, b| {
            a.original
                .cmp(&b.original)
                .then_with(|| order(a.duplicate, b.duplicate))
                .then(a.duplicate.cmp(&b.duplicate))
        });
        duplicates.dedup_by(|later, first| {
            drop_if(order(later.duplicate, first.duplicate).is_eq(), later)
        });
        duplicates.sort_unstable();
        unreported.extend(
            duplicates
                .iter()
                .map(|variant| (variant.duplicate, Some(variant.original))),
        );
        unreported.sort_unstable();
        (names.variants, names.unreported) = (duplicates, unreported);
        names
    }

    pub(super) fn len(&self) -> usize {
        self.patterns.len()
    }

    /// The pattern as it was written. A name that has to be spelled out is put in `spare`.
    #[inline]
    pub(super) fn get<'a>(&'a self, id: PatternId, spare: &'a mut Vec<u8>) -> &'a [u8] {
        if let Some(file) = self.file(id) {
            return file;
        }
        if !self.in_hex {
            return self.patterns.as_written(id, spare);
        }
        let digit = |nibble: u8| b"0123456789abcdef"[usize::from(nibble)];
        let mut restored = Vec::new();
        let bytes = self.patterns.as_written(id, &mut restored);
        spare.clear();
        spare.extend(
            bytes
                .iter()
                .flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]),
        );
        spare
    }

    /// `id`, then the distinct patterns that match wherever it does.
    #[inline]
    pub(super) fn with_variants(&self, id: PatternId) -> impl Iterator<Item = PatternId> {
        let from = &self.variants[self
            .variants
            .partition_point(|variant| variant.original < id)..];
        let variants = from
            .iter()
            .take_while(move |variant| variant.original == id);
        std::iter::once(id).chain(variants.map(|variant| variant.duplicate))
    }

    /// Whether the matcher gives this pattern's matches its own identifier.
    pub(super) fn is_reported(&self, id: PatternId) -> bool {
        self.unreported
            .binary_search_by_key(&id, |entry| entry.0)
            .is_err()
    }

    /// Each distinct pattern in list order, and the one under which its matches are reported.
    pub(super) fn distinct(&self) -> impl Iterator<Item = (PatternId, PatternId)> {
        let mut unreported = self.unreported.iter().peekable();
        (0..self.len() as u32).map(PatternId).filter_map(move |id| {
            match unreported.next_if(|entry| entry.0 == id) {
                Some(&(_, original)) => Some((id, original?)),
                None => Some((id, id)),
            }
        })
    }

    #[inline]
    fn file(&self, id: PatternId) -> Option<&[u8]> {
        Some(&self.files[self.files.binary_search_by_key(&id, |file| file.0).ok()?].1)
    }
}
