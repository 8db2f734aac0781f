//! How far back the last selected record is.
//!
//! That one number tells a chunk how much trailing context it owes, how much of the leading context
//! before it has been shown already, and whether a group separator is due.

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ContextGap {
    gap: Option<u64>,
}

impl ContextGap {
    /// How many records have passed since the last selected one, if there was any.
    pub(super) fn gap(self) -> Option<u64> {
        self.gap
    }

    /// Whether the next record is among the `after` records that follow a selected one.
    pub(super) fn owes(self, after: u64) -> bool {
        self.gap.is_some_and(|gap| gap < after)
    }

    /// Passes a chunk of `records`, of which `selected` are, the last `trailing` from its end.
    pub(super) fn advance(&mut self, selected: u64, records: u64, trailing: u64) {
        self.gap = match selected {
            0 => self.gap.map(|gap| gap + records),
            _ => Some(trailing),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn trailing_context_is_owed_across_several_chunks() {
        let mut context = ContextGap::default();
        context.advance(0, 10, 10);
        assert!(context.gap().is_none() && !context.owes(5));
        context.advance(2, 10, 1);
        context.advance(0, 3, 3);
        assert!(context.owes(5) && !context.owes(4));
        context.advance(1, 1, 0);
        assert!(context.owes(1) && !context.owes(0));
    }
}
