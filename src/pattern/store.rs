//! A list of patterns in one arena.

use std::ops::Range;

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
#[derive(Clone, Debug)]
pub(crate) struct Patterns {
    arena: Vec<u8>,
    /// Where each pattern starts, and lastly the arena's length.
    starts: Vec<usize>,
}

impl Default for Patterns {
    fn default() -> Self {
        Self { arena: Vec::new(), starts: vec![0] }
    }
}

impl Patterns {
    /// The most patterns in one list: an identifier has 32 bits, and tables keep one for a tag.
    pub(crate) const MOST: usize = 1 << 31;

    pub(crate) fn from_parts(arena: Vec<u8>, starts: Vec<usize>) -> Self {
        debug_assert_eq!(starts.last(), Some(&arena.len()));
        Self { arena, starts }
    }

    pub(crate) fn push(&mut self, pattern: &[u8]) {
        self.arena.extend_from_slice(pattern);
        self.arena.push(b'\n');
        self.starts.push(self.arena.len());
    }

    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub(crate) fn get(&self, id: PatternId) -> &[u8] {
        &self.arena[self.span(id)]
    }

    /// Where a pattern is in the arena.
    #[inline]
    pub(crate) fn span(&self, id: PatternId) -> Range<usize> {
        self.starts[id.index()]..self.starts[id.index() + 1] - 1
    }

    pub(crate) fn lengths(&self, indices: Range<usize>) -> impl Iterator<Item = usize> {
        self.starts[indices.start..=indices.end].windows(2).map(|ends| ends[1] - ends[0] - 1)
    }

    /// The same list with its bytes changed in place.
    pub(crate) fn with_arena(&self, arena: Vec<u8>) -> Self {
        Self::from_parts(arena, self.starts.clone())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (PatternId, &[u8])> {
        (0..self.len() as u32).map(PatternId).map(|id| (id, self.get(id)))
    }

    /// All the patterns, with an LF after each.
    pub(crate) fn arena(&self) -> &[u8] {
        &self.arena
    }
}

impl<P: AsRef<[u8]>> FromIterator<P> for Patterns {
    fn from_iter<I: IntoIterator<Item = P>>(patterns: I) -> Self {
        let mut all = Self::default();
        patterns.into_iter().for_each(|pattern| all.push(pattern.as_ref()));
        all
    }
}
