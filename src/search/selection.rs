//! A chunk's results as a sink sees them: lines with their context, runs of lines, or matches.

use std::ops::Range;

use super::Output;
use super::hits::{self, Hits};
use super::placement::Placement;
use super::rules::Rules;
use super::survey::Survey;
use crate::input::Label;
use crate::matcher::{Match, ScanError, Scanner, Want};
use crate::pattern::PatternId;
use crate::record::{Chunk, Facts};

pub(crate) struct Line<'a> {
    /// Without its terminator.
    pub text: &'a [u8],
    /// Only an input's last line can lack a terminator.
    pub terminated: bool,
    /// Otherwise it is context.
    pub selected: bool,
    /// With context: lines were left out between this one and an earlier one of the same input.
    pub after_gap: bool,
    /// From one, if the sink needs line numbers.
    pub number: u64,
    pub offset: u64,
    /// As positions in `text`, if the sink wants matches; some may be empty. In an
    /// inverted search it is the context lines that have them.
    pub matches: &'a [Match],
}

pub(crate) struct Occurrence<'a> {
    /// May be empty.
    pub text: &'a [u8],
    pub pattern: PatternId,
    pub offset: u64,
    /// From one, if the sink needs line numbers.
    pub line_number: u64,
    /// It is the first in this chunk on its line.
    pub opens_line: bool,
}

/// Call one of the `for_each` methods, once.
pub(crate) struct Selection<'a> {
    input: Option<(&'a Label, Facts)>,
    rules: &'a Rules,
    chunk: &'a Chunk,
    text: &'a [u8],
    hits: Hits<'a>,
    placement: Placement,
    /// The last place where a visible match can start. An empty one can end an unterminated line.
    last_start: usize,
    /// Lines before this have been selected or passed over.
    decided_until: usize,
    /// A position, and the number of the line that holds it.
    numbered: (usize, u64),
    line_matches: Vec<Match>,
}

impl<'a> Selection<'a> {
    pub(super) fn new(
        rules: &'a Rules,
        scanner: &'a mut dyn Scanner,
        chunk: &'a Chunk,
        survey: &'a Survey,
        placement: Placement,
    ) -> Self {
        let (start, end) = (chunk.window.own.start, placement.visible_end);
        let unterminated = !chunk.window.cut && chunk.text()[end - 1] != rules.line_ends.terminator;
        Self {
            input: None,
            rules,
            chunk,
            text: chunk.text(),
            hits: Hits::new(rules, chunk, scanner, &survey.kept, survey.kept_until),
            placement,
            last_start: end - usize::from(!unterminated),
            decided_until: start,
            numbered: (start, placement.lines_before + 1),
            line_matches: Vec::new(),
        }
    }

    pub(super) fn of_input(self, label: &'a Label, facts: Facts) -> Self {
        Self {
            input: Some((label, facts)),
            ..self
        }
    }

    /// The input's name.
    pub(crate) fn label(&self) -> &'a Label {
        self.input
            .expect("sinks are only given selections of an input")
            .0
    }

    pub(crate) fn facts(&self) -> Facts {
        self.input.map(|(_, facts)| facts).unwrap_or_default()
    }

    /// Every selected line and line of context, in order.
    #[inline]
    pub(crate) fn for_each_line(
        &mut self,
        out: &mut Output<'_>,
        mut visit: impl FnMut(&Line<'_>, &mut Output<'_>),
    ) {
        if self.rules.context.is_some() {
            return self.for_each_line_with_context(out, &mut visit);
        }
        let mut run = 0..0;
        while let Some(line) = self.next_selected(&mut run).filter(|_| out.relieve()) {
            visit(&self.line(line, true, false), out);
        }
    }

    /// The selected lines as they stand in the input, several at once where they are
    /// neighbours. The input's last line may lack its terminator. Ignores context.
    #[inline]
    pub(crate) fn for_each_run(
        &mut self,
        out: &mut Output<'_>,
        mut visit: impl FnMut(&[u8], &mut Output<'_>),
    ) {
        let mut run = 0..0;
        let counted = self.rules.max_count.is_some();
        while let Some(lines) = if counted {
            self.next_selected(&mut run)
        } else {
            self.next_run()
        } {
            if !out.relieve() {
                break;
            }
            visit(&self.text[lines], out);
        }
    }

    /// Every match on a selected line, in order. Ignores context.
    #[inline]
    pub(crate) fn for_each_match(
        &mut self,
        out: &mut Output<'_>,
        mut visit: impl FnMut(&Occurrence<'_>, &mut Output<'_>),
    ) {
        while let Some((hit, opens_line)) = self.next_match().filter(|_| out.relieve()) {
            let occurrence = Occurrence {
                text: &self.text[hit.start..hit.end],
                pattern: hit.pattern,
                offset: self.chunk.window.offset + hit.start as u64,
                line_number: if opens_line {
                    self.number_at(hit.start)
                } else {
                    self.numbered.1
                },
                opens_line,
            };
            visit(&occurrence, out);
        }
    }

    /// Uses up the allowance: returns the end of the last selected line, and the number of matches.
    pub(super) fn exhaust(mut self) -> Result<(usize, u64), ScanError> {
        let (mut end, mut matches, mut run) = (0, 0, 0..0);
        if self.rules.want == Want::Lines {
            while let Some(line) = self.next_selected(&mut run) {
                end = line.end;
            }
        } else {
            while let Some((hit, _)) = self.next_match() {
                matches += u64::from(hit.end > hit.start);
                end = if self.rules.raw {
                    hit.end
                } else {
                    self.decided_until.min(self.text.len())
                };
            }
        }
        self.finish().map(|()| (end, matches))
    }

    pub(super) fn finish(self) -> Result<(), ScanError> {
        self.hits.error.map_or(Ok(()), Err)
    }

    #[inline(always)]
    fn next_match(&mut self) -> Option<(Match, bool)> {
        let bound = if self.placement.allowance == 0 {
            self.decided_until.checked_sub(1)?
        } else {
            self.last_start
        };
        let hit = self.hits.next_up_to(bound).filter(|_| !self.rules.invert)?;
        let opens_line = hit.start >= self.decided_until;
        if opens_line {
            self.placement.allowance -= 1;
            if !self.rules.raw {
                self.decided_until = self.rules.line_ends.end(self.text, hit.end) + 1;
            }
        }
        Some((hit, opens_line))
    }

    /// The next line with a match, terminator included. Gathers its matches.
    #[inline(always)]
    fn next_matching(&mut self) -> Option<Range<usize>> {
        let hit = self.hits.next_up_to(self.last_start)?;
        let from = self.decided_until;
        let start = from
            + self
                .rules
                .line_ends
                .start(&self.text[from..], hit.start - from);
        let mut end = hit.end;
        if self.rules.want != Want::Lines {
            end = self.rules.line_ends.end(self.text, hit.end);
            self.line_matches.clear();
            let mut next = Some(hit);
            while let Some(hit) = next {
                self.line_matches.push(Match {
                    start: hit.start - start,
                    end: hit.end - start,
                    ..hit
                });
                next = self.hits.next_up_to(end);
            }
        }
        self.decided_until = self.text.len().min(end + 1);
        Some(start..self.decided_until)
    }

    /// The next stretch of selected lines, whatever the allowance.
    #[inline]
    fn next_run(&mut self) -> Option<Range<usize>> {
        if !self.rules.invert {
            return self.next_matching();
        }
        while self.decided_until < self.placement.visible_end {
            let start = self.decided_until;
            let end = self
                .next_matching()
                .map_or(self.placement.visible_end, |line| line.start);
            self.decided_until = self.decided_until.max(end);
            if start < end {
                return self.hits.error.is_none().then_some(start..end);
            }
        }
        None
    }

    /// The next selected line. `run` holds what is left of the stretch it came from.
    #[inline(always)]
    fn next_selected(&mut self, run: &mut Range<usize>) -> Option<Range<usize>> {
        self.placement.allowance = self.placement.allowance.checked_sub(1)?;
        if !self.rules.invert {
            return self.next_matching();
        }
        if run.start == run.end {
            *run = self.next_run()?;
        }
        let line = run.start..self.rules.next_line(self.text, run.start);
        run.start = line.end;
        Some(line)
    }

    fn for_each_line_with_context(
        &mut self,
        out: &mut Output<'_>,
        visit: &mut impl FnMut(&Line<'_>, &mut Output<'_>),
    ) {
        let context = self.rules.context.unwrap_or_default();
        let gap = self.placement.gap;
        let mut owed = gap.map_or(0, |gap| context.after.saturating_sub(gap));
        // Lines just before the chunk that nobody has shown; before the first selected line, all of them.
        let mut unshown = gap.map_or(u64::MAX, |gap| gap.saturating_sub(context.after));
        let mut any_shown = gap.is_some();
        let (mut shown_until, mut run) = (self.chunk.window.own.start, 0..0);
        loop {
            let selected = self.next_selected(&mut run);
            let next_start = selected
                .as_ref()
                .map_or(self.placement.visible_end, |line| line.start);
            while owed > 0 && shown_until < next_start && out.relieve() {
                shown_until = self.show_context(shown_until, false, out, visit);
                owed -= 1;
            }
            let Some(selected) = selected.filter(|_| out.relieve()) else {
                return;
            };

            let mut start = selected.start;
            for _ in 0..context.before {
                if start <= shown_until {
                    if unshown == 0 || start == 0 {
                        break;
                    }
                    unshown -= 1;
                }
                start = self.rules.line_ends.start(self.text, start - 1);
            }
            let mut after_gap = any_shown && (start > shown_until || unshown > 0);
            while start < selected.start && out.relieve() {
                start = self.show_context(start, std::mem::take(&mut after_gap), out, visit);
            }
            (shown_until, owed, unshown, any_shown) = (selected.end, context.after, 0, true);
            visit(&self.line(selected, true, after_gap), out);
        }
    }

    /// Shows the line at `start` as context, and returns the start of the next.
    #[inline(always)]
    fn show_context(
        &mut self,
        start: usize,
        after_gap: bool,
        out: &mut Output<'_>,
        visit: &mut impl FnMut(&Line<'_>, &mut Output<'_>),
    ) -> usize {
        let end = self.rules.next_line(self.text, start);
        let mut matches = Vec::new();
        if self.rules.invert && self.rules.needs.want != Want::Lines {
            let scanned = hits::scan(
                self.hits.scanner,
                self.chunk,
                (start, end),
                self.rules.needs.want,
                &mut matches,
            );
            self.hits.error = self.hits.error.take().or(scanned.err());
            for hit in &mut matches {
                (hit.start, hit.end) = (hit.start - start, hit.end - start);
            }
        }
        visit(
            &Line {
                matches: &matches,
                ..self.line(start..end, false, after_gap)
            },
            out,
        );
        end
    }

    #[inline(always)]
    fn line(&mut self, range: Range<usize>, selected: bool, after_gap: bool) -> Line<'_> {
        let number = self.number_at(range.start);
        let terminated = self.text[range.end - 1] == self.rules.line_ends.terminator;
        // The line's own terminator need not be counted again.
        self.numbered = (range.end, number + 1);
        Line {
            text: &self.text[range.start..range.end - usize::from(terminated)],
            terminated,
            selected,
            after_gap,
            number,
            offset: self.chunk.window.offset + range.start as u64,
            matches: &self.line_matches,
        }
    }

    #[inline(always)]
    fn number_at(&mut self, at: usize) -> u64 {
        let (known, number) = self.numbered;
        if self.rules.needs.line_numbers && at != known {
            let between = self
                .rules
                .terminators(&self.text[at.min(known)..at.max(known)]);
            self.numbered = (
                at,
                if at > known {
                    number + between
                } else {
                    number.saturating_sub(between)
                },
            );
        }
        self.numbered.1
    }
}
