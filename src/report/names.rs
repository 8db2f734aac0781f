//! What the reports call each pattern, which patterns are distinct, and which lists have them.

use std::sync::Arc;

use crate::matcher::Duplicate;
use crate::pattern::{Origin, Origins, PatternId, Patterns};

/// What `--with-source` calls the list of a pattern that was given directly.
const NO_LIST: &[u8] = b"(command line)";

pub(crate) struct PatternNames {
    patterns: Arc<Patterns>,
    origins: Arc<Origins>,
    /// Patterns from this index on are alternates of rows.
    pub(super) rows: usize,
    in_hex: bool,
    /// Patterns that share an earlier one's matches under another name, by original.
    variants: Vec<Duplicate>,
    /// Every pattern that the matcher never reports, in list order, with its original if it is a
    /// variant.
    unreported: Vec<(PatternId, Option<PatternId>)>,
    /// If sources are shown: each later listing of a name, after the first pattern of that name.
    listings: Option<Vec<Duplicate>>,
}

impl PatternNames {
    pub(crate) fn new(
        patterns: Arc<Patterns>,
        origins: Arc<Origins>,
        rows: usize,
        in_hex: bool,
    ) -> Self {
        Self {
            patterns,
            origins,
            rows,
            in_hex,
            variants: Vec::new(),
            unreported: Vec::new(),
            listings: None,
        }
    }

    /// Sorts the matcher's duplicates into those with a name of their own and mere listings.
    pub(crate) fn with_duplicates(
        mut self,
        mut duplicates: Vec<Duplicate>,
        shows_sources: bool,
    ) -> Self {
        let (mut left, mut right) = (Vec::new(), Vec::new());
        let mut order =
            |a: PatternId, b: PatternId| self.get(a, &mut left).cmp(self.get(b, &mut right));
        let mut listings = Vec::with_capacity(duplicates.len());
        duplicates.retain(|&it| {
            let is_listing = order(it.duplicate, it.original).is_eq();
            listings.extend(is_listing.then_some(it));
            !is_listing
        });
        duplicates.sort_unstable_by(|a, b| {
            let by_name = a
                .original
                .cmp(&b.original)
                .then_with(|| order(a.duplicate, b.duplicate));
            by_name.then(a.duplicate.cmp(&b.duplicate))
        });
        duplicates.dedup_by(|later, first| {
            let is_listing =
                later.original == first.original && order(later.duplicate, first.duplicate).is_eq();
            listings.extend(is_listing.then_some(Duplicate {
                original: first.duplicate,
                duplicate: later.duplicate,
            }));
            is_listing
        });
        duplicates.sort_unstable();

        self.unreported
            .extend(listings.iter().map(|it| (it.duplicate, None)));
        self.unreported.extend(
            duplicates
                .iter()
                .map(|it| (it.duplicate, Some(it.original))),
        );
        self.unreported.sort_unstable();
        self.variants = duplicates;
        if shows_sources {
            listings.sort_unstable();
            self.listings = Some(listings);
        }
        self
    }

    pub(super) fn len(&self) -> usize {
        self.patterns.len()
    }

    /// The pattern's name if it has one, and otherwise the pattern as it was written. One that has
    /// to be spelled out is put in `spare`.
    #[inline]
    pub(crate) fn get<'a>(&'a self, id: PatternId, spare: &'a mut Vec<u8>) -> &'a [u8] {
        match self.origins.name(id) {
            Some(name) => name,
            None => self.spelling(id, spare),
        }
    }

    #[inline]
    pub(crate) fn spelling<'a>(&'a self, id: PatternId, spare: &'a mut Vec<u8>) -> &'a [u8] {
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

    /// Gives what stands for a pattern in a prefix: its name, or `LIST:LINE:NAME` for each list.
    #[inline]
    pub(super) fn for_each_field(
        &self,
        id: PatternId,
        spare: &mut Vec<u8>,
        mut visit: impl FnMut(&[u8]),
    ) {
        let name = self.get(id, spare);
        match self.sources(id) {
            None => visit(name),
            Some(sources) => {
                sources.for_each(|(_, origin)| visit(&Self::with_source(origin, name)))
            }
        }
    }

    pub(crate) fn with_source(origin: Origin<'_>, name: &[u8]) -> Vec<u8> {
        let line = format!(":{}:", origin.line);
        [origin.file.unwrap_or(NO_LIST), line.as_bytes(), name].concat()
    }

    /// The first listing of a distinct pattern in each list that has it, if sources are shown.
    pub(super) fn sources(
        &self,
        id: PatternId,
    ) -> Option<impl Iterator<Item = (PatternId, Origin<'_>)>> {
        let listings = std::iter::once(id).chain(Duplicate::of(self.listings.as_ref()?, id));
        let mut last_list = None;
        let sources = listings.map(|id| (id, self.origins.of(id)));
        Some(sources.filter(move |(_, origin)| last_list.replace(origin.file) != Some(origin.file)))
    }

    /// The whole row of its list that a pattern was read from.
    pub(super) fn row<'a>(&'a self, id: PatternId, spare: &'a mut Vec<u8>) -> &'a [u8] {
        match self.origins.row(id) {
            Some(row) => row,
            None => self.get(id, spare),
        }
    }

    /// `id`, then the distinct patterns that match wherever it does.
    #[inline]
    pub(super) fn with_variants(&self, id: PatternId) -> impl Iterator<Item = PatternId> {
        std::iter::once(id).chain(Duplicate::of(&self.variants, id))
    }

    /// Each distinct pattern in list order, and the one under which its matches are reported.
    pub(super) fn distinct(&self) -> impl Iterator<Item = (PatternId, PatternId)> {
        let mut unreported = self.unreported.iter().peekable();
        let ids = (0..self.len() as u32).map(PatternId);
        ids.filter_map(move |id| match unreported.next_if(|entry| entry.0 == id) {
            Some(&(_, original)) => Some((id, original?)),
            None => Some((id, id)),
        })
    }
}
