//! A list of patterns in one arena.

use std::ops::Range;

use super::capitals::Capitals;
use super::starts::Starts;
use crate::text::Charset;
use crate::workers::Workers;

/// A pattern's place in its list, from zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct PatternId(pub u32);

impl PatternId {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// Patterns back to back, each followed by one spare byte, so that a clean list
/// file is its own arena. A pattern may hold any bytes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Patterns {
    arena: Vec<u8>,
    /// Where each pattern starts, and lastly the arena's length.
    starts: Starts,
    capitals: Capitals,
}

impl Patterns {
    /// The most patterns in one list: an identifier has 32 bits, and tables keep one for a tag.
    pub(crate) const MOST: usize = 1 << 31;

    pub(super) fn from_parts(arena: Vec<u8>, starts: Starts) -> Self {
        Self {
            arena,
            starts,
            capitals: Capitals::default(),
        }
    }

    pub(crate) fn push(&mut self, pattern: &[u8]) {
        self.arena.extend_from_slice(pattern);
        self.arena.push(b'\n');
        self.starts.push(self.arena.len());
    }

    pub(crate) fn len(&self) -> usize {
        self.starts.count()
    }

    #[inline]
    pub(crate) fn get(&self, id: PatternId) -> &[u8] {
        &self.arena[self.span(id)]
    }

    /// Where a pattern is in the arena.
    #[inline]
    pub(crate) fn span(&self, id: PatternId) -> Range<usize> {
        let range = self.starts.range(id.index());
        range.start..range.end - 1
    }

    pub(crate) fn lengths(&self, indices: Range<usize>) -> impl Iterator<Item = usize> {
        indices
            .map(|index| self.starts.range(index))
            .map(|range| range.end - range.start - 1)
    }

    /// From here on [`Self::get`] gives lower case, and [`Self::as_written`] the capitals.
    /// The list is complete, and this is done once.
    pub(crate) fn lower_capitals(&mut self, charset: Charset, workers: &Workers) {
        self.capitals = Capitals::lower(&mut self.arena, charset, workers);
    }

    /// A pattern with its capitals. If they have to be brought back, that is done in `spare`.
    #[inline]
    pub(crate) fn as_written<'a>(&'a self, id: PatternId, spare: &'a mut Vec<u8>) -> &'a [u8] {
        if self.capitals.is_empty() {
            return self.get(id);
        }
        self.get(id).clone_into(spare);
        self.capitals.restore(self.span(id).start, spare);
        spare
    }

    /// The same list with its bytes changed in place.
    pub(crate) fn with_arena(&self, arena: Vec<u8>) -> Self {
        Self::from_parts(arena, self.starts.clone())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (PatternId, &[u8])> {
        (0..self.len() as u32)
            .map(PatternId)
            .map(|id| (id, self.get(id)))
    }

    /// All the patterns, with an LF after each.
    pub(crate) fn arena(&self) -> &[u8] {
        &self.arena
    }
}

impl<P: AsRef<[u8]>> FromIterator<P> for Patterns {
    fn from_iter<I: IntoIterator<Item = P>>(patterns: I) -> Self {
        let mut all = Self::default();
        patterns
            .into_iter()
            .for_each(|pattern| all.push(pattern.as_ref()));
        all
    }
}
