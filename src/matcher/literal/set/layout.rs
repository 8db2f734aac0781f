//! How a class can be laid out: its anchors, windows, stride and filter.

use super::substring::CommonSubstring;
use crate::simd::{Alphabet, Syncmers, WindowFilter};

/// Five digits. A longer anchor would allow a longer stride, but memory is the limit by then.
pub(super) const LONGEST_ANCHOR: usize = 35;

const LONGEST_WINDOW: usize = WindowFilter::LONGEST_WINDOW;

const WINDOWS: [usize; 13] = [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, LONGEST_WINDOW];
const STRIDES: [usize; 10] = [1, 2, 3, 4, 6, 8, 12, 16, 22, 28];

/// Which of the text's windows the window filter looks at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Picking {
    /// Every `stride`-th.
    Stride,
    /// Every `stride`-th, but only in runs of the anchors' own bytes.
    Runs,
    /// Those at syncmers. The stride is one.
    Syncmers { spacing: usize },
    /// Those against a common substring. The stride is one.
    AtSubstring(CommonSubstring),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct ClassPlan {
    pub count: usize,
    /// Of the patterns or, with a common substring, of their rooms.
    pub shortest: usize,
    pub longest: usize,
    pub anchor_len: usize,
    pub picking: Picking,
    pub window: usize,
    pub stride: usize,
    pub filter_bytes: usize,
    /// The quicker first. Each stands down in favour of the next, and the last in favour of the window filter.
    pub skips: [Option<TeddyPlan>; 2],
}

#[derive(Clone, Copy, Debug)]
pub(super) struct TeddyPlan {
    /// How many bytes of the anchor it tests, and whether only their low halves.
    pub tests: usize,
    pub low_only: bool,
    /// Over how many bytes it saves, against what it would stand down for, the time that one false candidate takes.
    pub bytes_per_miss: usize,
}

impl ClassPlan {
    /// Looks at every byte.
    pub(super) fn plain(count: usize, shortest: usize, longest: usize) -> Self {
        Self {
            count,
            shortest,
            longest,
            anchor_len: 1,
            picking: Picking::Stride,
            window: 1,
            stride: 1,
            filter_bytes: 1024,
            skips: [None; 2],
        }
    }

    pub(super) fn spacing(&self) -> Option<usize> {
        if let Picking::Syncmers { spacing } = self.picking {
            Some(spacing)
        } else {
            None
        }
    }

    pub(super) fn substring(&self) -> Option<CommonSubstring> {
        if let Picking::AtSubstring(substring) = self.picking {
            Some(substring)
        } else {
            None
        }
    }

    /// How much of a pattern its anchor is taken from.
    pub(super) fn region_len(&self) -> usize {
        self.spacing().map_or(self.anchor_len, |spacing| {
            spacing - 1 + self.anchor_len.max(Syncmers::context(spacing))
        })
    }

    pub(super) fn anchor_filter_bytes(&self) -> usize {
        (2 * self.count).max(1024)
    }
}

/// The ways to fit windows into the shortest pattern.
pub(super) fn layouts(plain: ClassPlan, vectors: bool) -> Vec<ClassPlan> {
    let (longest_anchor, mut layouts) = (plain.shortest.min(LONGEST_ANCHOR), Vec::new());
    let whole = (longest_anchor <= LONGEST_WINDOW).then_some(longest_anchor);
    for window in WINDOWS
        .into_iter()
        .filter(|&window| window < longest_anchor)
        .chain(whole)
    {
        let widest = longest_anchor - window + 1;
        // A huge list may do better with less than the widest stride, which fills the filter.
        let narrower = STRIDES
            .into_iter()
            .filter(|&stride| stride < widest && plain.count * widest > 1 << 14);
        for stride in narrower.chain([widest]) {
            let strided = ClassPlan {
                window,
                stride,
                anchor_len: window + stride - 1,
                ..plain
            };
            layouts.push(strided);
            layouts.extend(
                (vectors && stride <= Alphabet::LONGEST_RUN).then_some(ClassPlan {
                    picking: Picking::Runs,
                    ..strided
                }),
            );
        }
        let at_syncmers = |spacing: usize| {
            let anchor_len = (plain.shortest + 1 - spacing).clamp(window, LONGEST_WINDOW);
            ClassPlan {
                picking: Picking::Syncmers { spacing },
                window,
                anchor_len,
                ..plain
            }
        };
        let spacings = (2..=Syncmers::WIDEST_SPACING.min(plain.shortest / 2))
            .rev()
            .filter(|_| vectors);
        layouts.extend(
            spacings
                .map(at_syncmers)
                .find(|plan| plan.region_len() <= plain.shortest),
        );
    }
    layouts
}

/// The same for patterns that have `substring`.
pub(super) fn substring_layouts(plain: ClassPlan, substring: CommonSubstring) -> Vec<ClassPlan> {
    let anchor_len = plain.shortest.min(LONGEST_ANCHOR);
    let windows = [8, 16, LONGEST_WINDOW]
        .into_iter()
        .map(|window| window.min(anchor_len));
    windows
        .map(|window| ClassPlan {
            picking: Picking::AtSubstring(substring),
            window,
            anchor_len,
            ..plain
        })
        .collect()
}

/// What is left for the window filter of the memory that a pattern may take: three times its
/// size from 30 bytes up, and 80 bytes below that.
pub(super) fn most_filter_bytes(plan: &ClassPlan) -> usize {
    /// Its place in the list, its share of the perfect table and the anchor filter, and its count in a report.
    const OTHER_TABLES: usize = 4 + 30 + 4 + 8;
    let stored = plan.shortest.min(100) + 1;
    let allowed = if plan.shortest >= 30 { 3 * stored } else { 80 };
    1 << (plan.count * (allowed - stored - OTHER_TABLES))
        .max(1 << 20)
        .ilog2()
}
