//! The ways in which a class can be laid out: its anchors, windows, stride and filters.
//!
//! An anchor must fit into the class's shortest pattern, and `stride` consecutive windows must fit
//! into the anchor. Patterns of nine bytes allow windows of eight at stride two, of six at stride
//! four, and so on. Short windows give a long stride, but more of them pass the filter.

use super::bands::Band;
use super::class::SAMPLE_PATTERNS;
use super::short::LONGEST_SHORT;
use super::substring::CommonSubstring;
use crate::simd::{Alphabet, Syncmers, WindowFilter};

/// Five digits. A longer anchor would allow a longer stride, but memory is the limit by then.
pub(super) const LONGEST_ANCHOR: usize = 35;

const LONGEST_WINDOW: usize = WindowFilter::LONGEST_WINDOW;

const WINDOWS: [usize; 13] = [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, LONGEST_WINDOW];
const STRIDES: [usize; 10] = [1, 2, 3, 4, 6, 8, 12, 16, 22, 28];

pub(super) const TEDDY_TESTS: [usize; 4] = [3, 4, 6, 8];
const MOST_FOR_TEDDY: usize = 64;

/// Which of the text's windows a class looks at.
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
    /// The first few bytes at each position. This is a [short](super::short) class.
    Prefixes,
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
    /// The quicker first. If one is disabled the next takes over, and then the window filter.
    pub teddies: [Option<TeddyPlan>; 2],
}

#[derive(Clone, Copy, Debug)]
pub(super) struct TeddyPlan {
    /// How many bytes of the anchor it tests, and whether only their low halves.
    pub tests: usize,
    pub low_only: bool,
    /// Break-even distance in bytes. If false candidates come closer together than this, the
    /// prefilter costs more than it saves.
    pub break_even: usize,
}

impl ClassPlan {
    /// Looks at every byte.
    fn plain(sizes: Band) -> Self {
        Self {
            count: sizes.count,
            shortest: sizes.shortest,
            longest: sizes.longest,
            anchor_len: 1,
            picking: Picking::Stride,
            window: 1,
            stride: 1,
            filter_bytes: 1024,
            teddies: [None; 2],
        }
    }

    pub(super) fn sizes(&self) -> Band {
        Band {
            count: self.count,
            shortest: self.shortest,
            longest: self.longest,
        }
    }

    pub(super) fn spacing(&self) -> Option<usize> {
        match self.picking {
            Picking::Syncmers { spacing } => Some(spacing),
            _ => None,
        }
    }

    pub(super) fn substring(&self) -> Option<CommonSubstring> {
        match self.picking {
            Picking::AtSubstring(substring) => Some(substring),
            _ => None,
        }
    }

    /// The one that is tried first.
    pub(super) fn teddy(&self) -> Option<&TeddyPlan> {
        self.teddies.iter().flatten().next()
    }

    /// So many of its patterns are `distinct`. Teddy is built from a sample that has them all.
    pub(super) fn allows_teddy(&self, distinct: usize) -> bool {
        distinct <= MOST_FOR_TEDDY
            && self.count <= SAMPLE_PATTERNS
            && matches!(self.picking, Picking::Stride | Picking::Runs)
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

    /// What is left for the window filter of the memory that a pattern may take: three times its
    /// size from 30 bytes up, and 80 bytes below that.
    fn most_filter_bytes(&self) -> usize {
        /// Its place in the list, its share of the perfect table and of the anchor filter, and its
        /// count in a report.
        const OTHER_TABLES: usize = 4 + 30 + 4 + 8;
        let stored = self.shortest.min(100) + 1;
        let allowed = if self.shortest >= 30 { 3 * stored } else { 80 };
        let left = self.count * (allowed - stored - OTHER_TABLES);
        1 << left.max(1 << 20).ilog2()
    }
}

/// Every layout with anchors for patterns of these `sizes`, apart from Teddy prefilters.
pub(super) fn layouts(
    sizes: Band,
    substring: Option<CommonSubstring>,
    vectors: bool,
) -> Vec<ClassPlan> {
    let plain = ClassPlan::plain(sizes);
    let windows = match substring {
        Some(substring) => windows_at_substring(plain, substring),
        None => windows_anywhere(plain, vectors),
    };
    let most_bytes = plain.most_filter_bytes();
    let with_filters = |plan: ClassPlan| {
        let keys = (plan.count * plan.stride).next_power_of_two();
        // A small filter may as well be roomy.
        let bytes_per_key: &[usize] = if keys < 1024 { &[8] } else { &[1, 2, 4, 8] };
        bytes_per_key.iter().map(move |bytes| ClassPlan {
            filter_bytes: (keys * bytes).clamp(4096, most_bytes),
            ..plan
        })
    };
    windows.into_iter().flat_map(with_filters).collect()
}

/// The layout of a short class, if the patterns are short enough.
pub(super) fn short(sizes: Band) -> Option<ClassPlan> {
    (sizes.longest <= LONGEST_SHORT).then(|| ClassPlan {
        picking: Picking::Prefixes,
        ..ClassPlan::plain(sizes)
    })
}

fn windows_anywhere(plain: ClassPlan, vectors: bool) -> Vec<ClassPlan> {
    let longest_anchor = plain.shortest.min(LONGEST_ANCHOR);
    let shorter = WINDOWS
        .into_iter()
        .filter(|&window| window < longest_anchor);
    let whole = (longest_anchor <= LONGEST_WINDOW).then_some(longest_anchor);
    let mut layouts = Vec::new();
    for window in shorter.chain(whole) {
        let widest = longest_anchor - window + 1;
        // A huge list may do better with less than the widest stride, which fills the filter.
        let is_huge = plain.count * widest > 1 << 14;
        let narrower = STRIDES
            .into_iter()
            .filter(|&stride| is_huge && stride < widest);
        for stride in narrower.chain([widest]) {
            let anchor_len = window + stride - 1;
            let strided = ClassPlan {
                window,
                stride,
                anchor_len,
                ..plain
            };
            layouts.push(strided);
            if vectors && stride <= Alphabet::LONGEST_RUN {
                layouts.push(ClassPlan {
                    picking: Picking::Runs,
                    ..strided
                });
            }
        }
        if vectors {
            let at_syncmers = |spacing: usize| ClassPlan {
                picking: Picking::Syncmers { spacing },
                window,
                anchor_len: (plain.shortest + 1 - spacing).clamp(window, LONGEST_WINDOW),
                ..plain
            };
            let spacings = 2..=Syncmers::WIDEST_SPACING.min(plain.shortest / 2);
            let mut widest_first = spacings.rev().map(at_syncmers);
            layouts.extend(widest_first.find(|plan| plan.region_len() <= plain.shortest));
        }
    }
    layouts
}

fn windows_at_substring(plain: ClassPlan, substring: CommonSubstring) -> Vec<ClassPlan> {
    let anchor_len = plain.shortest.min(LONGEST_ANCHOR);
    let layout = |window: usize| ClassPlan {
        picking: Picking::AtSubstring(substring),
        window: window.min(anchor_len),
        anchor_len,
        ..plain
    };
    [8, 16, LONGEST_WINDOW].map(layout).into()
}
