//! What carries over when a chunk ends inside a line.
//!
//! Such a line is counted once: in the chunk that has its first match or, in an inverted search, in
//! the chunk where it ends. And matches that may not overlap are chosen from the left, so one that
//! crosses the seam overrules any that the next chunk found inside it.

/// How the records of one chunk matched. A piece of a line counts as a record.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::search) struct RecordCounts {
    pub matching: u64,
    /// Records whose terminator is in the chunk, where something depends on their number.
    pub terminated: u64,
    /// The input ends here, with a line that lacks its terminator.
    pub ends_unterminated: bool,
    /// The next chunk goes on with the last line.
    pub is_cut: bool,
    pub first_matches: bool,
    /// The unfinished last line has a match.
    pub last_matches: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::search) struct SplitLine {
    /// The line that the next chunk goes on with has a match already.
    has_match: bool,
    /// How many bytes of the next chunk the last match covers.
    covered: usize,
}

impl SplitLine {
    /// Passes a chunk, and returns how many records are selected in it.
    pub(in crate::search) fn select(&mut self, chunk: RecordCounts, invert: bool) -> u64 {
        let matched_before = self.has_match;
        let newly_matching = chunk.matching - u64::from(matched_before && chunk.first_matches);
        let continues = matched_before && chunk.terminated == 0;
        self.has_match = chunk.is_cut && (chunk.last_matches || continues);
        if !invert {
            return newly_matching;
        }
        let ended = chunk.terminated + u64::from(chunk.ends_unterminated);
        let ended_matching = newly_matching + u64::from(matched_before) - u64::from(self.has_match);
        ended.saturating_sub(ended_matching)
    }

    pub(super) fn covered(self) -> usize {
        self.covered
    }

    /// Whether a match so far into the next chunk starts inside the last one.
    pub(super) fn overrules(self, first_match: Option<usize>) -> bool {
        first_match.is_some_and(|start| start < self.covered)
    }

    /// Passes a chunk of `len` bytes, whose last match runs `overrun` bytes past its end.
    pub(super) fn advance(&mut self, len: usize, overrun: usize) {
        self.covered = self.covered.saturating_sub(len).max(overrun);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One line in three pieces, of which those in `matching` have a match.
    fn selected_by_piece(matching: [bool; 3], invert: bool) -> [u64; 3] {
        let mut line = SplitLine::default();
        [0, 1, 2].map(|piece| {
            let chunk = RecordCounts {
                matching: matching[piece].into(),
                terminated: (piece == 2).into(),
                ends_unterminated: false,
                is_cut: piece < 2,
                first_matches: matching[piece],
                last_matches: matching[piece] && piece < 2,
            };
            line.select(chunk, invert)
        })
    }

    #[test]
    fn a_line_in_pieces_counts_once() {
        assert_eq!(selected_by_piece([true, false, true], false), [1, 0, 0]);
        assert_eq!(selected_by_piece([false, true, true], false), [0, 1, 0]);
        assert_eq!(selected_by_piece([true, false, false], true), [0, 0, 0]);
        assert_eq!(selected_by_piece([false; 3], true), [0, 0, 1]);
    }

    #[test]
    fn a_match_may_cover_more_than_the_next_chunk() {
        let mut line = SplitLine::default();
        line.advance(4, 6);
        line.advance(4, 0);
        assert!(line.overrules(Some(1)) && !line.overrules(Some(2)) && !line.overrules(None));
    }
}
