//! Where each pattern was written.

use std::ops::Range;

use super::PatternId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Origin<'a> {
    /// `None` for a pattern that was given directly.
    pub file: Option<&'a [u8]>,
    /// From one.
    pub line: u64,
}

#[derive(Debug)]
struct Part {
    first: PatternId,
    file: Option<Vec<u8>>,
}

#[derive(Debug, Default)]
pub(crate) struct Origins {
    parts: Vec<Part>,
    /// The first pattern of each run of consecutive lines, and its line.
    runs: Vec<(PatternId, u64)>,
    pub annotations: Annotations,
}

impl Origins {
    pub(super) fn start_part(&mut self, first: PatternId, file: Option<&[u8]>) {
        self.parts.push(Part {
            first,
            file: file.map(<[u8]>::to_vec),
        });
        self.start_run(first, 1);
    }

    pub(super) fn start_run(&mut self, first: PatternId, line: u64) {
        self.runs.pop_if(|run| run.0 == first);
        self.runs.push((first, line));
    }

    pub(crate) fn of(&self, id: PatternId) -> Origin<'_> {
        let part = &self.parts[self.parts.partition_point(|part| part.first <= id) - 1];
        let (first, line) = self.runs[self.runs.partition_point(|run| run.0 <= id) - 1];
        Origin {
            file: part.file.as_deref(),
            line: line + u64::from(id.0 - first.0),
        }
    }

    /// What reports call a pattern that does not go by its own text.
    #[inline]
    pub(crate) fn name(&self, id: PatternId) -> Option<&[u8]> {
        self.annotations.names.get(id)
    }

    /// The whole row that a pattern was taken from, if it is more than the pattern and was kept.
    pub(crate) fn row(&self, id: PatternId) -> Option<&[u8]> {
        self.annotations.rows.get(id)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Annotations {
    pub names: TextMap,
    pub rows: TextMap,
}

/// A text for some of the patterns. Neighbours with the same text share one copy of it.
#[derive(Debug, Default)]
pub(crate) struct TextMap {
    texts: Vec<u8>,
    entries: Vec<(PatternId, Range<usize>)>,
}

impl TextMap {
    /// Patterns are added in order.
    pub(crate) fn push(&mut self, id: PatternId, text: &[u8]) {
        debug_assert!(self.entries.last().is_none_or(|(last, _)| *last < id));
        if !self.texts.ends_with(text) {
            self.texts.extend_from_slice(text);
        }
        let end = self.texts.len();
        self.entries.push((id, end - text.len()..end));
    }

    #[inline]
    fn get(&self, id: PatternId) -> Option<&[u8]> {
        let index = self.entries.binary_search_by_key(&id, |(id, _)| *id).ok()?;
        Some(&self.texts[self.entries[index].1.clone()])
    }
}
