//! What a chunk learns from the chunks before it, and passes on to those after.

use super::rules::Rules;
use super::survey::Survey;
use super::{Failure, Selection};
use crate::matcher::{Scanner, Want};
use crate::record::Chunk;

/// What rendering needs to know of the input so far.
#[derive(Clone, Copy, Debug)]
pub(super) struct Placement {
    pub lines_before: u64,
    /// How many more lines may be selected.
    pub allowance: u64,
    /// How many lines lie between the last selected one and this chunk.
    pub gap: Option<u64>,
    /// Lines that start here or later are not shown.
    pub visible_end: usize,
}

/// The state of an input after the chunks placed so far.
#[derive(Debug, Default)]
pub(super) struct Progress {
    lines: u64,
    gap: Option<u64>,
    /// The last chunk ended inside a line that has a match.
    cut_line_matches: bool,
    /// The end of the last match, which may lie in a later chunk.
    covered_until: u64,
    pub selected: u64,
    pub matches: u64,
    pub bytes: u64,
    binary: bool,
    pub first_nul: Option<u64>,
    pub binary_matched: bool,
    /// The offset just past the last line that the maximum count allowed.
    pub stopped_at: Option<u64>,
    /// No later chunk can change the output.
    pub settled: bool,
}

impl Progress {
    /// Takes in the next chunk, and returns its placement if it has anything to render.
    pub(super) fn place(
        &mut self,
        rules: &Rules,
        scanner: &mut dyn Scanner,
        chunk: &Chunk,
        survey: &mut Survey,
    ) -> Result<Option<Placement>, Failure> {
        let own = chunk.window.own.clone();
        self.bytes += own.len() as u64;
        let binary_from = if self.binary {
            Some(own.start)
        } else {
            survey.binary_from
        };
        self.binary = binary_from.is_some();
        self.first_nul = self.first_nul.or(survey.first_nul);
        let hidden_from = binary_from.filter(|_| rules.needs.hides_binary || rules.skip_binary);
        self.resolve_overlap(rules, scanner, chunk, survey)?;

        let allowance = rules.limit() - self.selected;
        let placement = Placement {
            lines_before: self.lines,
            allowance,
            gap: self.gap,
            visible_end: hidden_from.unwrap_or(own.end).min(
                survey
                    .failure
                    .as_ref()
                    .map_or(own.end, |_| survey.scanned_until),
            ),
        };
        let after = rules.context.map_or(0, |context| context.after);
        let owes_context = self.gap.is_some_and(|gap| gap < after);

        let selected = self.count_selected(rules, chunk, survey).min(allowance);
        let mut matches = if allowance > 0 { survey.matches } else { 0 };
        let mut selected_until = last_selected_end(rules, chunk, survey);
        let is_last_needed = selected > 0 && selected == allowance;
        let turns_skipped = rules.skip_binary && binary_from.is_some_and(|from| from > own.start);
        if is_last_needed && (rules.max_count.is_some() || turns_skipped) {
            let whole = Placement {
                visible_end: own.end,
                ..placement
            };
            (selected_until, matches) =
                Selection::new(rules, scanner, chunk, survey, whole).exhaust()?;
            self.stopped_at = rules
                .max_count
                .map(|_| chunk.window.offset + selected_until as u64);
        }
        self.selected += selected;
        self.matches += matches;
        self.lines += survey.terminators;
        if rules.context.is_some() {
            self.gap = match selected {
                0 => self.gap.map(|gap| gap + survey.terminators),
                _ => Some(rules.terminators(&chunk.text()[selected_until..own.end])),
            };
        }

        self.settled = self.selected == rules.limit() && self.gap.is_none_or(|gap| gap >= after);
        // A cut line that is already counted may still have matches.
        let found_any = selected > 0 || matches > 0;
        let reaches_hidden = hidden_from.is_some_and(|from| selected_until > from);
        // GNU grep never sees a NUL that comes after all that it needs.
        let ends_before_nul = turns_skipped && is_last_needed && !reaches_hidden;
        if self.binary && rules.skip_binary && !ends_before_nul {
            (self.selected, self.matches, self.settled) = (0, 0, true);
        } else if found_any && reaches_hidden {
            (self.binary_matched, self.settled) = (true, true);
        }
        // A line that was never needed is no failure.
        survey.failure.take_if(|_| self.selected == rules.limit());
        self.settled |= survey.failure.is_some();
        if rules.renders() && (found_any || owes_context) && placement.visible_end > own.start {
            return Ok(Some(placement));
        }
        survey
            .failure
            .take()
            .map_or(Ok(None), |error| Err(error.into()))
    }

    /// Matches that may not overlap are chosen from the left, so one that crosses a
    /// seam can overrule those that this chunk chose by itself.
    fn resolve_overlap(
        &mut self,
        rules: &Rules,
        scanner: &mut dyn Scanner,
        chunk: &Chunk,
        survey: &mut Survey,
    ) -> Result<(), Failure> {
        let covered = self.covered_until.saturating_sub(chunk.window.offset) as usize;
        if rules.want == Want::Leftmost && survey.first_match.is_some_and(|start| start < covered) {
            *survey = Survey::take(
                rules,
                scanner,
                chunk,
                covered,
                (survey.binary_from, false),
                Vec::new(),
            );
            chunk.check_intact()?;
        }
        self.covered_until = self
            .covered_until
            .max(chunk.window.offset + survey.scanned_until as u64);
        Ok(())
    }

    /// A cut line counts where its first match is or, in an inverted search, where it ends.
    fn count_selected(&mut self, rules: &Rules, chunk: &Chunk, survey: &Survey) -> u64 {
        if rules.raw {
            return survey.matching_lines;
        }
        let (text, own, cut) = (chunk.text(), &chunk.window.own, chunk.window.cut);
        let continued = self.cut_line_matches;
        let counted_before = continued
            && survey
                .first_match
                .is_some_and(|start| rules.line_ends.end(&text[..start], own.start) == start);
        let newly_matching = survey.matching_lines - u64::from(counted_before);
        self.cut_line_matches =
            cut && (survey.after_last_matching > own.end || (continued && survey.terminators == 0));
        if !rules.invert {
            return newly_matching;
        }
        let unterminated =
            !cut && survey.failure.is_none() && text[own.end - 1] != rules.line_ends.terminator;
        let ended = survey.terminators + u64::from(unterminated);
        ended.saturating_sub(
            newly_matching + u64::from(continued) - u64::from(self.cut_line_matches),
        )
    }
}

/// Just past the chunk's last selected line, if it has one.
fn last_selected_end(rules: &Rules, chunk: &Chunk, survey: &Survey) -> usize {
    let own = &chunk.window.own;
    match rules.invert {
        false => survey.after_last_matching.min(own.end),
        true if survey.after_last_matching >= own.end => survey.last_run_start.max(own.start),
        true => own.end,
    }
}
