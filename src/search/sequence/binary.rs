//! GNU grep's rule for binary inputs: once a NUL has been seen, the rest of the input is binary.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::search) enum BinaryPolicy {
    /// Records are formatted, or counted, as if the input were text.
    Print,
    /// The first selected record of the binary part ends the search, and is only mentioned.
    Summarize,
    /// The input counts as having no match.
    Skip,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Verdict {
    #[default]
    Continue,
    Matched,
    Skipped,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct BinaryRule {
    is_binary: bool,
    verdict: Verdict,
}

impl BinaryRule {
    /// Begins a chunk whose own text starts at `start`, and returns from where it is not shown.
    pub(super) fn enter(
        &mut self,
        policy: BinaryPolicy,
        start: usize,
        binary_start: Option<usize>,
    ) -> Option<usize> {
        let binary_start = if self.is_binary {
            Some(start)
        } else {
            binary_start
        };
        self.is_binary = binary_start.is_some();
        match policy {
            BinaryPolicy::Print => None,
            BinaryPolicy::Summarize | BinaryPolicy::Skip => binary_start,
        }
    }

    /// Ends that chunk. GNU grep never sees a NUL that comes after all the records that it wants.
    pub(super) fn leave(
        &mut self,
        policy: BinaryPolicy,
        selects_hidden_record: bool,
        stops_before_nul: bool,
    ) -> Verdict {
        if self.is_binary && policy == BinaryPolicy::Skip && !stops_before_nul {
            self.verdict = Verdict::Skipped;
        } else if selects_hidden_record {
            self.verdict = Verdict::Matched;
        }
        self.verdict
    }

    pub(super) fn verdict(self) -> Verdict {
        self.verdict
    }
}

#[cfg(test)]
mod tests {
    use super::BinaryPolicy::{Print, Skip, Summarize};
    use super::*;

    #[test]
    fn a_nul_hides_every_later_chunk() {
        let mut rule = BinaryRule::default();
        assert_eq!(rule.enter(Summarize, 0, None), None);
        assert_eq!(rule.enter(Summarize, 0, Some(7)), Some(7));
        assert_eq!(rule.leave(Summarize, false, false), Verdict::Continue);
        assert_eq!(rule.enter(Summarize, 3, None), Some(3));
        assert_eq!(rule.leave(Summarize, true, false), Verdict::Matched);
    }

    #[test]
    fn an_input_is_skipped_unless_the_search_stops_before_its_nul() {
        for (stops, verdict) in [(false, Verdict::Skipped), (true, Verdict::Continue)] {
            let mut rule = BinaryRule::default();
            rule.enter(Skip, 0, Some(7));
            assert_eq!(rule.leave(Skip, false, stops), verdict);
        }
    }

    #[test]
    fn printing_hides_nothing() {
        let mut rule = BinaryRule::default();
        assert_eq!(rule.enter(Print, 0, Some(0)), None);
        assert_eq!(rule.leave(Print, false, false), Verdict::Continue);
    }
}
