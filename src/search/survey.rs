//! The first look at a chunk: its matches and its counts, knowing nothing of the chunks before it.

use super::hits::Blocks;
use super::rules::Rules;
use crate::input::GREP_BUFFER_BYTES;
use crate::matcher::{Match, ScanError, Scanner, Want};
use crate::record::{Chunk, Nuls};

/// Bounds a chunk's memory. Matches past this many are found again while rendering.
const KEPT_MATCHES: usize = 1 << 17;

#[derive(Default)]
pub(super) struct Survey {
    /// The matches that start before `kept_until`.
    pub kept: Vec<Match>,
    pub kept_until: usize,
    /// Where the scans ended, which is past the chunk's own bytes if its last match is.
    pub scanned_until: usize,
    /// Why they could go no further. What they found until then stands.
    pub failure: Option<ScanError>,
    /// Counted only where something depends on it.
    pub terminators: u64,
    pub matches: u64,
    /// Lines with a match; a piece of a cut line counts as one.
    pub matching_lines: u64,
    pub first_match: Option<usize>,
    /// Just past the terminator of the last line with a match.
    pub after_last_matching: usize,
    /// The start of the unbroken run of matching lines that ends there. Inverted searches only.
    pub last_run_start: usize,
    /// Where the input stops being text, if that is known to be in or before this chunk.
    pub binary_from: Option<usize>,
    /// The offset in the input of the first NUL that ends a line, for a sink that shows such lines.
    pub first_nul: Option<u64>,
}

/// Lets NULs end lines if the input is binary. Returns [`Survey::binary_from`], a place in the chunk,
/// and [`Survey::first_nul`], an offset in the input.
pub(super) fn settle_binary(rules: &Rules, chunk: &mut Chunk) -> (Option<usize>, Option<u64>) {
    if chunk.window.nuls == Nuls::Text {
        return (None, None);
    }
    let first_nul = chunk.end_lines_at_nuls(&rules.layout);
    let (own, offset) = (&chunk.window.own, chunk.window.offset);
    let line_of = |nul: u64| {
        // GNU grep knows from the start of the buffer in which it reads the NUL.
        let known_from = (nul - nul % GREP_BUFFER_BYTES as u64).saturating_sub(offset) as usize;
        rules
            .line_ends
            .start(chunk.text(), known_from.max(own.start))
            .max(own.start)
    };
    let binary_from = if chunk.window.nuls == Nuls::Binary {
        Some(own.start)
    } else {
        first_nul.map(line_of)
    };
    (
        binary_from,
        first_nul.filter(|_| rules.renders() && !rules.needs.hides_binary),
    )
}

impl Survey {
    /// Looks for matches from `from` on. `is_only` says that the input has no other chunk.
    /// `kept` is an empty vector to reuse.
    pub(super) fn take(
        rules: &Rules,
        scanner: &mut dyn Scanner,
        chunk: &Chunk,
        from: usize,
        (binary_from, is_only): (Option<usize>, bool),
        kept: Vec<Match>,
    ) -> Self {
        let (text, own) = (chunk.text(), chunk.window.own.clone());
        let mut survey = Self {
            kept,
            kept_until: from,
            scanned_until: from,
            after_last_matching: own.start,
            binary_from,
            ..Self::default()
        };
        let wholly_binary = binary_from == Some(own.start);
        if wholly_binary && rules.skip_binary {
            return survey;
        }
        let enough = match () {
            () if rules.invert => u64::MAX,
            () if wholly_binary && rules.needs.hides_binary => 1,
            () => rules.limit(),
        };
        let counts_lines = !rules.raw
            && ((rules.needs.line_numbers && !is_only)
                || rules.invert
                || rules.context.is_some()
                || chunk.window.cut);
        if counts_lines {
            scanner.tally_terminators();
        }
        let mut keeping = rules.renders();
        let (mut blocks, mut counted) = (Blocks::new(rules), own.start);
        while survey.scanned_until < own.end
            && survey.matching_lines < enough
            && survey.failure.is_none()
        {
            let first = survey.kept.len();
            // A scan's tally covers its block, which is all that is uncounted unless the scan ran past it.
            let block_end = (counted == survey.scanned_until && chunk.window.mark == 0)
                .then(|| blocks.end(chunk, counted));
            let scanned = blocks.scan(
                scanner,
                (rules, chunk),
                survey.scanned_until,
                &mut survey.kept,
            );
            survey.tally(rules, text, first);
            survey.scanned_until = scanned.unwrap_or_else(|error| {
                survey.failure = Some(error);
                survey
                    .scanned_until
                    .max(survey.after_last_matching.min(own.end))
            });
            if keeping {
                survey.kept_until = survey.scanned_until;
                keeping = survey.kept.len() < KEPT_MATCHES;
            } else {
                survey.kept.truncate(first);
            }
            if counts_lines {
                let until = survey.scanned_until.min(own.end);
                let tally = scanner.terminators().filter(|_| block_end == Some(until));
                survey.terminators +=
                    tally.unwrap_or_else(|| rules.terminators(&text[counted..until]));
                counted = until;
            }
        }
        // Context can follow the last selected line into later chunks, which need their line numbers.
        if counts_lines && survey.failure.is_none() && (rules.context.is_some() || from >= own.end)
        {
            survey.terminators += rules.terminators(&text[counted..own.end]);
        }
        survey
    }

    fn tally(&mut self, rules: &Rules, text: &[u8], first: usize) {
        let found = &self.kept[first..];
        let (Some(head), Some(last)) = (found.first(), found.last()) else {
            return;
        };
        self.first_match.get_or_insert(head.start);
        if rules.raw {
            self.matches += found.len() as u64;
            self.matching_lines = self.matches;
        } else if rules.want != Want::Lines {
            for hit in found {
                self.matches += u64::from(hit.end > hit.start);
                if hit.start >= self.after_last_matching {
                    self.matching_lines += 1;
                    self.after_last_matching = rules.line_ends.end(text, hit.end) + 1;
                }
            }
        } else {
            if rules.invert {
                let previous_ends = found
                    .iter()
                    .rev()
                    .skip(1)
                    .map(|hit| hit.end + 1)
                    .chain([self.after_last_matching]);
                let starts = found
                    .iter()
                    .rev()
                    .map(|hit| rules.line_ends.start(text, hit.start));
                if let Some((start, _)) = starts
                    .zip(previous_ends)
                    .find(|&(start, previous)| start > previous)
                {
                    self.last_run_start = start;
                }
            }
            self.matching_lines += found.len() as u64;
            self.after_last_matching = last.end + 1;
        }
    }

    pub(super) fn held_bytes(&self) -> usize {
        self.kept.capacity() * size_of::<Match>()
    }
}
