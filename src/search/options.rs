//! What to select, and the plan for chunks and scans that follows from it.

use std::ops::RangeInclusive;

use super::sequence::BinaryPolicy;
use super::{Detail, Needs, Operation};
use crate::input::{BinaryDetection, InputOptions};
use crate::matcher::{MatchOptions, Matcher};
use crate::record::{Chunk, Layout, RecordFormat, Records};
use crate::simd::Isa;

/// Large enough to amortise a page-table fill, small enough that `-m 1` stops early.
const CHUNK_BYTES: usize = 2 << 20;

/// A chunk that is cut, parsed and searched in turn has to stay in the cache.
const PROJECTED_CHUNK_BYTES: usize = 480 << 10;

/// What one scan covers: it stays in the cache for the passes that follow.
const BLOCK_BYTES: usize = 64 << 10;

/// Records to show around each selected one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Context {
    pub before: u64,
    pub after: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct SearchOptions {
    pub format: RecordFormat,
    /// What ends a line of the input.
    pub terminator: u8,
    pub invert: bool,
    /// A record matches only if this many distinct patterns match in it.
    pub required_patterns: Option<usize>,
    /// The most records to select in each input.
    pub max_count: Option<u64>,
    /// With `Some`, even of no records, [`Record::after_gap`](super::Record) marks the groups.
    pub context: Option<Context>,
    /// Select nothing in a binary input.
    pub skip_binary: bool,
    pub input: InputOptions,
    /// `None` leaves it to the search.
    pub chunk_bytes: Option<usize>,
    isa: Isa,
}

impl SearchOptions {
    /// Selects every match of a matcher that was built with `matching`.
    pub(crate) fn new(matching: &MatchOptions, input: InputOptions) -> Self {
        Self {
            format: match matching.raw {
                true => RecordFormat::Bytes,
                false => RecordFormat::Lines,
            },
            terminator: matching.line_ends.terminator,
            invert: false,
            required_patterns: None,
            max_count: None,
            context: None,
            skip_binary: false,
            input,
            chunk_bytes: None,
            isa: matching.isa,
        }
    }
}

/// The options, the matcher's reach and the formatter's needs, resolved once.
pub(super) struct Plan {
    pub needs: Needs,
    /// What scans ask the matcher for.
    pub operation: Operation,
    pub invert: bool,
    pub required_patterns: Option<usize>,
    pub max_count: Option<u64>,
    pub context: Option<Context>,
    pub binary: BinaryPolicy,
    pub layout: Layout,
    pub block_bytes: RangeInclusive<usize>,
    isa: Isa,
}

impl Plan {
    pub(super) fn new(options: &SearchOptions, matcher: &dyn Matcher, needs: Needs) -> Self {
        let has_records = !matches!(options.format, RecordFormat::Bytes);
        debug_assert!(has_records || needs.operation != Operation::Lines);
        let shows_records = has_records && needs.detail == Detail::Records;
        let context = options.context.filter(|_| shows_records);
        let reach = matcher.reach();
        // A scan may read `reach` bytes twice, so it must cover more than that to stay linear.
        let least_scan = reach.unwrap_or(0).saturating_mul(2);
        let usual_chunk = match options.format {
            RecordFormat::Projected(_) => PROJECTED_CHUNK_BYTES,
            _ => CHUNK_BYTES.max(least_scan),
        };
        let chunk_bytes = options.chunk_bytes.unwrap_or(usual_chunk).max(1);
        // Nested patterns can match many times at one position.
        let first_block = match needs.operation {
            Operation::All => 256,
            _ => BLOCK_BYTES,
        };
        let smallest_block = first_block.max(least_scan / 32).min(chunk_bytes);
        let largest_block = BLOCK_BYTES.max(least_scan).min(chunk_bytes);

        let shows_binary = needs.detail >= Detail::Matches && !needs.hides_binary;
        let layout = Layout {
            format: options.format.clone(),
            chunk_bytes,
            terminator: options.terminator,
            overlap: reach.filter(|_| may_cut_lines(options, needs)),
            history_records: context.map_or(0, |context| context.before),
            skips_holes: matches!(options.format, RecordFormat::Lines)
                && !options.invert
                && !shows_binary
                && !may_match_empty_line(matcher, options.terminator),
            skips_binary: options.skip_binary,
        };
        Self {
            needs,
            operation: match options.invert {
                true => Operation::Lines,
                false => needs.operation,
            },
            invert: options.invert,
            required_patterns: options.required_patterns,
            max_count: options.max_count,
            context,
            binary: match (options.skip_binary, needs.hides_binary) {
                (true, _) => BinaryPolicy::Skip,
                (false, true) => BinaryPolicy::Summarize,
                (false, false) => BinaryPolicy::Print,
            },
            layout,
            block_bytes: smallest_block..=largest_block,
            isa: options.isa,
        }
    }

    #[inline]
    pub(super) fn has_records(&self) -> bool {
        !matches!(self.layout.format, RecordFormat::Bytes)
    }

    pub(super) fn formats(&self) -> bool {
        self.needs.detail >= Detail::Matches
    }

    /// How many selected records are enough for one input.
    pub(super) fn limit(&self) -> u64 {
        let enough = match self.needs.detail {
            Detail::Existence => 1,
            _ => u64::MAX,
        };
        enough.min(self.max_count.unwrap_or(u64::MAX))
    }

    pub(super) fn records<'a>(&self, chunk: &'a Chunk) -> Records<'a> {
        Records::new(chunk, self.layout.terminator, self.isa)
    }
}

fn may_cut_lines(options: &SearchOptions, needs: Needs) -> bool {
    // A NUL anywhere in a line can then take back the line's match.
    let skips_late_binary = options.skip_binary && options.input.binary == BinaryDetection::Strict;
    let needs_whole_lines = needs.detail == Detail::Records
        || options.max_count.is_some()
        || options.required_patterns.is_some()
        || skips_late_binary;
    match options.format {
        RecordFormat::Bytes => true,
        RecordFormat::Lines => !needs_whole_lines,
        RecordFormat::Projected(_) => false,
    }
}

fn may_match_empty_line(matcher: &dyn Matcher, terminator: u8) -> bool {
    // Only a matcher that needs whole lines can match nothing at all.
    matcher.reach().is_none() && {
        let mut ends = Vec::new();
        let scanned = matcher.scanner().find_lines(&[terminator], 0..1, &mut ends);
        scanned.is_err() || !ends.is_empty()
    }
}
