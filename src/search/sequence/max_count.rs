//! How many records an input has selected, and how many more `-m` allows.

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct MaxCount {
    selected: u64,
}

impl MaxCount {
    pub(super) fn remaining(self, limit: u64) -> u64 {
        debug_assert!(self.selected <= limit);
        limit - self.selected
    }

    /// `selected` is at most what remains.
    pub(super) fn add(&mut self, selected: u64) {
        self.selected += selected;
    }

    pub(super) fn selected(self) -> u64 {
        self.selected
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_is_shared_by_all_chunks() {
        let mut count = MaxCount::default();
        let taken = [2, 0, 9, 4].map(|found: u64| {
            let taken = found.min(count.remaining(5));
            count.add(taken);
            taken
        });
        assert_eq!((taken, count.selected()), ([2, 0, 3, 0], 5));
    }
}
