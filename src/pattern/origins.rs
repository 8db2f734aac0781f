//! Where each pattern was written.

use super::PatternId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Origin<'a> {
    /// `None` for a pattern that was given directly.
    pub file: Option<&'a [u8]>,
    /// From one.
    pub line: u64,
    /// The pattern is the whole of the file.
    pub is_needle: bool,
}

#[derive(Debug)]
struct Part {
    first: PatternId,
    file: Option<Vec<u8>>,
    is_needle: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Origins {
    parts: Vec<Part>,
    /// The first pattern of each run of consecutive lines, and its line.
    runs: Vec<(PatternId, u64)>,
}

impl Origins {
    pub(super) fn start_part(&mut self, first: PatternId, file: Option<&[u8]>, is_needle: bool) {
        self.parts.push(Part {
            first,
            file: file.map(<[u8]>::to_vec),
            is_needle,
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
            is_needle: part.is_needle,
        }
    }

    /// The patterns that are whole files, with the files' names, in list order.
    pub(crate) fn needles(&self) -> impl Iterator<Item = (PatternId, &[u8])> {
        self.parts
            .iter()
            .filter(|part| part.is_needle)
            .filter_map(|part| Some((part.first, part.file.as_deref()?)))
    }
}
