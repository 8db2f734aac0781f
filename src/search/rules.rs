//! What to select, and what follows from that for chunks and scans.

use std::ops::RangeInclusive;

use super::{Detail, Needs};
use crate::input::{BinaryDetection, InputOptions};
use crate::matcher::{MatchOptions, Matcher, Want};
use crate::record::{Layout, Seams};
use crate::simd::{self, Isa};
use crate::text::LineEnds;

/// Large enough to amortise a page-table fill, small enough that `-m 1` stops early.
const CHUNK_BYTES: usize = 2 << 20;

/// What one scan covers: it stays in the cache for the passes that follow.
const BLOCK_BYTES: usize = 64 << 10;

/// Lines to show around each selected one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Context {
    pub before: u64,
    pub after: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct SearchOptions {
    pub invert: bool,
    /// The most lines to select in each input.
    pub max_count: Option<u64>,
    /// With `Some`, even of no lines, [`Line::after_gap`](super::Line::after_gap) marks the groups.
    pub context: Option<Context>,
    /// Select nothing in a binary input.
    pub skip_binary: bool,
    pub input: InputOptions,
    /// `None` leaves it to the search.
    pub chunk_bytes: Option<usize>,
    line_ends: LineEnds,
    raw: bool,
    isa: Isa,
}

impl SearchOptions {
    /// Selects every match of a matcher that was built with `matching`.
    pub(crate) fn new(matching: &MatchOptions, input: InputOptions) -> Self {
        Self {
            invert: false,
            max_count: None,
            context: None,
            skip_binary: false,
            input,
            chunk_bytes: None,
            line_ends: matching.line_ends,
            raw: matching.raw,
            isa: matching.isa,
        }
    }
}

/// The options, the matcher's reach and the sink's needs, resolved once.
pub(super) struct Rules {
    pub needs: Needs,
    /// What surveys ask the matcher for.
    pub want: Want,
    pub invert: bool,
    pub max_count: Option<u64>,
    pub context: Option<Context>,
    pub skip_binary: bool,
    pub line_ends: LineEnds,
    pub raw: bool,
    pub layout: Layout,
    pub block_bytes: RangeInclusive<usize>,
    isa: Isa,
}

impl Rules {
    pub(super) fn new(options: &SearchOptions, matcher: &dyn Matcher, needs: Needs) -> Self {
        let context = options
            .context
            .filter(|_| needs.detail == Detail::Lines && !options.raw);
        let reach = matcher.reach();
        // A NUL anywhere in a line can then take back the line's match.
        let skips_late_binary =
            options.skip_binary && options.input.binary == BinaryDetection::Strict;
        let seams = match reach {
            Some(reach) if options.raw => Seams::Anywhere { reach },
            Some(reach)
                if needs.detail < Detail::Lines
                    && options.max_count.is_none()
                    && !skips_late_binary =>
            {
                Seams::InsideLongLines { reach }
            }
            _ => Seams::BetweenLines,
        };
        // A scan may re-read `reach` bytes, so it must cover more than that to stay linear.
        let least = reach.unwrap_or(0).saturating_mul(2);
        // Nested patterns can match many times at one position.
        let smallest_block = (least / 32).max(if needs.want == Want::All {
            256
        } else {
            BLOCK_BYTES
        });
        let layout = Layout {
            chunk_bytes: options.chunk_bytes.unwrap_or(CHUNK_BYTES.max(least)).max(1),
            terminator: options.line_ends.terminator,
            seams,
            history_lines: context.map_or(0, |context| context.before),
            skips_holes: !options.invert
                && (needs.detail < Detail::Matches || needs.hides_binary)
                && !may_match_empty_line(matcher, options.line_ends),
        };
        Self {
            needs,
            want: if options.invert {
                Want::Lines
            } else {
                needs.want
            },
            invert: options.invert,
            max_count: options.max_count,
            context,
            skip_binary: options.skip_binary,
            line_ends: options.line_ends,
            raw: options.raw,
            layout,
            block_bytes: smallest_block.min(layout.chunk_bytes)
                ..=BLOCK_BYTES.max(least).min(layout.chunk_bytes),
            isa: options.isa,
        }
    }

    pub(super) fn renders(&self) -> bool {
        self.needs.detail >= Detail::Matches
    }

    /// How many selected lines settle an input.
    pub(super) fn limit(&self) -> u64 {
        let enough = if self.needs.detail == Detail::Existence {
            1
        } else {
            u64::MAX
        };
        enough.min(self.max_count.unwrap_or(u64::MAX))
    }

    #[inline]
    pub(super) fn terminators(&self, text: &[u8]) -> u64 {
        simd::count_byte(self.isa, text, self.line_ends.terminator) as u64
    }

    /// The start of the line after the one that holds `at`, or the end of the text.
    #[inline]
    pub(super) fn next_line(&self, text: &[u8], at: usize) -> usize {
        text.len().min(self.line_ends.end(text, at) + 1)
    }
}

fn may_match_empty_line(matcher: &dyn Matcher, line_ends: LineEnds) -> bool {
    let mut found = Vec::new();
    // Only a matcher that needs whole lines can match nothing at all.
    matcher.reach().is_none()
        && (matcher
            .scanner()
            .scan(&[line_ends.terminator], 0..1, Want::Lines, &mut found)
            .is_err()
            || !found.is_empty())
}
