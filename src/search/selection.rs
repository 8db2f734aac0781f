//! A chunk's results as a formatter sees them: records with their context, runs, or matches.

use std::ops::Range;

use super::hits::{HitStream, Hits, RecordScanner};
use super::options::Plan;
use super::sequence::Position;
use super::{ChunkResult, Operation, Output};
use crate::input::Label;
use crate::matcher::{Match, ScanError};
use crate::pattern::PatternId;
use crate::record::{InputInfo, Records};

pub(crate) struct Record<'a> {
    /// As it stands in the input, without its last terminator.
    pub text: &'a [u8],
    /// Only an input's last record can lack a terminator.
    pub terminated: bool,
    /// Otherwise it is context.
    pub selected: bool,
    /// With context: records were left out between this one and an earlier one of the same input.
    pub after_gap: bool,
    /// That of its first line, from one, if the formatter needs line numbers.
    pub line_number: u64,
    pub offset: u64,
    /// As positions in `text`, if the formatter wants matches; some may be empty. In an inverted
    /// search it is the context that has them.
    pub matches: &'a [Match],
    /// The text that was searched, and the same matches as positions in that.
    pub searched: (&'a [u8], &'a [Match]),
}

impl<'a> Record<'a> {
    /// Each match, with the bytes that matched. Those lack the record's quotes and escapes.
    #[inline]
    pub(crate) fn matches_with_text(&self) -> impl Iterator<Item = (Match, &'a [u8])> + use<'a> {
        let (text, searched) = self.searched;
        let texts = searched.iter().map(move |it| &text[it.start..it.end]);
        self.matches.iter().copied().zip(texts)
    }
}

pub(crate) struct Occurrence<'a> {
    /// May be empty.
    pub text: &'a [u8],
    pub pattern: PatternId,
    pub offset: u64,
    /// That of its record's first line, from one, if the formatter needs line numbers.
    pub line_number: u64,
    /// It is the first of its record in this chunk.
    pub opens_record: bool,
}

/// Call one of the `for_each` methods, once. Ranges are in the searched text.
pub(crate) struct Selection<'a> {
    input: Option<(&'a Label, &'a InputInfo)>,
    plan: &'a Plan,
    records: Records<'a>,
    hits: HitStream<'a>,
    position: Position,
    /// The last place where a visible match can start. An empty one can end an unterminated line.
    last_start: usize,
    /// Records before this have been selected or passed over.
    decided_until: usize,
    /// What is left of the run that the last selected record of an inverted search came from.
    run: Range<usize>,
    /// A position in the source, and the number of the line that holds it.
    numbered: (usize, u64),
    /// Those of the last matching record, as positions in it.
    matches: Vec<Match>,
    /// A projected record's matches, as positions in its source.
    source_matches: Vec<Match>,
}

impl<'a> Selection<'a> {
    /// `kept` holds the hits that start before the position beside it.
    pub(super) fn new(
        scanner: RecordScanner<'a>,
        (kept, kept_until): (&'a mut Hits, usize),
        position: Position,
    ) -> Self {
        let (plan, records) = (scanner.plan, scanner.records.clone());
        let end = position.visible_end;
        debug_assert!(records.own.start < end && end <= records.own.end);
        Self {
            input: None,
            plan,
            hits: HitStream::new(scanner, kept, kept_until),
            position,
            last_start: end - usize::from(!records.is_unterminated_at(end)),
            decided_until: records.own.start,
            run: 0..0,
            numbered: (records.chunk.window.own.start, position.lines_before + 1),
            records,
            matches: Vec::new(),
            source_matches: Vec::new(),
        }
    }

    pub(super) fn of_input(self, label: &'a Label, info: &'a InputInfo) -> Self {
        let input = Some((label, info));
        Self { input, ..self }
    }

    /// The input's name, and what is known of it.
    pub(crate) fn input(&self) -> (&'a Label, &'a InputInfo) {
        self.input
            .expect("formatters are only given selections of an input")
    }

    /// How many matches are in hand, for sizing a table. The chunk may have more.
    pub(crate) fn kept_matches(&self) -> usize {
        self.hits.kept()
    }

    /// Every selected record and record of context, in order.
    #[inline]
    pub(crate) fn for_each_record<R: ChunkResult>(
        &mut self,
        out: &mut Output<'_, R>,
        mut visit: impl FnMut(&Record<'_>, &mut Output<'_, R>),
    ) {
        if self.plan.context.is_some() {
            return self.for_each_record_with_context(out, &mut visit);
        }
        while let Some(range) = self.next_selected().filter(|_| out.flush_if_full()) {
            visit(&self.record(range, true, false), out);
        }
    }

    /// The selected records as they stand in the input, several at once where they are neighbours.
    /// The input's last record may lack its terminator. Ignores context.
    #[inline]
    pub(crate) fn for_each_run<R: ChunkResult>(
        &mut self,
        out: &mut Output<'_, R>,
        mut visit: impl FnMut(&[u8], &mut Output<'_, R>),
    ) {
        let one_by_one = self.plan.max_count.is_some() || self.records.is_projected();
        loop {
            let next = match one_by_one {
                true => self.next_selected(),
                false => self.next_run(),
            };
            let Some(run) = next.filter(|_| out.flush_if_full()) else {
                return;
            };
            visit(&self.records.source[self.records.source_record(run)], out);
        }
    }

    /// Every match in a selected record, in order. Ignores context.
    #[inline]
    pub(crate) fn for_each_match<R: ChunkResult>(
        &mut self,
        out: &mut Output<'_, R>,
        mut visit: impl FnMut(&Occurrence<'_>, &mut Output<'_, R>),
    ) {
        while let Some((hit, opens_record)) = self.next_match().filter(|_| out.flush_if_full()) {
            if opens_record && self.plan.needs.line_numbers {
                self.line_number_at(self.records.source_record(hit.start..hit.end).start);
            }
            let start = self.records.source_span(hit.start..hit.start).start;
            let occurrence = Occurrence {
                text: &self.records.text[hit.start..hit.end],
                pattern: hit.pattern,
                offset: self.records.offset(start),
                line_number: self.numbered.1,
                opens_record,
            };
            visit(&occurrence, out);
        }
    }

    /// The same with only the searched text and each match's place in it, which is quicker.
    #[inline]
    pub(crate) fn for_each_span<R: ChunkResult>(
        &mut self,
        out: &mut Output<'_, R>,
        mut visit: impl FnMut(&[u8], Range<usize>, &mut Output<'_, R>),
    ) {
        // Without a limit, it does not matter where records end.
        let is_limited = self.plan.max_count.is_some() || self.position.remaining == 0;
        loop {
            let next = match is_limited {
                true => self.next_match().map(|(hit, _)| hit),
                false => self.hits.next_match(self.last_start),
            };
            let Some(hit) = next.filter(|_| out.flush_if_full()) else {
                return;
            };
            visit(self.records.text, hit.start..hit.end, out);
        }
    }

    /// Selects all that it may, and returns the end of the last record and the number of matches.
    pub(super) fn exhaust(mut self) -> Result<(usize, u64), ScanError> {
        let (mut end, mut matches) = (0, 0);
        if self.plan.operation == Operation::Lines {
            while let Some(record) = self.next_selected() {
                end = record.end;
            }
        }
        while let Some((hit, _)) = self.next_match() {
            matches += u64::from(hit.end > hit.start);
            end = match self.plan.has_records() {
                true => self.decided_until.min(self.records.text.len()),
                false => hit.end,
            };
        }
        self.finish().map(|()| (end, matches))
    }

    pub(super) fn finish(self) -> Result<(), ScanError> {
        self.hits.error.map_or(Ok(()), Err)
    }

    /// The next match, and whether it is its record's first.
    #[inline(always)]
    fn next_match(&mut self) -> Option<(Match, bool)> {
        let bound = match self.position.remaining {
            _ if self.plan.operation == Operation::Lines => return None,
            0 => self.decided_until.checked_sub(1)?,
            _ => self.last_start,
        };
        let hit = self.hits.next_match(bound)?;
        let opens_record = hit.start >= self.decided_until;
        if opens_record {
            self.position.remaining = self.position.remaining.checked_sub(1)?;
            if self.plan.has_records() {
                self.decided_until = self.records.end(hit.end) + 1;
            }
        }
        Some((hit, opens_record))
    }

    /// The next record with a match, terminator included. Gathers its matches.
    #[inline(always)]
    fn next_matching(&mut self) -> Option<Range<usize>> {
        let (start, end);
        if self.plan.operation == Operation::Lines {
            end = self.hits.next_end(self.last_start)?;
            start = self.records.start(self.decided_until, end);
        } else {
            let first = self.hits.next_match(self.last_start)?;
            start = self.records.start(self.decided_until, first.start);
            end = self.records.end(first.end);
            self.matches.clear();
            let mut next = Some(first);
            while let Some(hit) = next {
                self.matches.push(relative_to(start, hit));
                next = self.hits.next_match(end);
            }
        }
        self.decided_until = self.records.text.len().min(end + 1);
        Some(start..self.decided_until)
    }

    /// The next run of selected records, whatever the limit.
    #[inline]
    fn next_run(&mut self) -> Option<Range<usize>> {
        if !self.plan.invert {
            return self.next_matching();
        }
        let visible_end = self.position.visible_end;
        while self.decided_until < visible_end {
            let start = self.decided_until;
            let end = self.next_matching().map_or(visible_end, |it| it.start);
            self.decided_until = self.decided_until.max(end);
            if start < end {
                return self.hits.error.is_none().then_some(start..end);
            }
        }
        None
    }

    #[inline(always)]
    fn next_selected(&mut self) -> Option<Range<usize>> {
        self.position.remaining = self.position.remaining.checked_sub(1)?;
        if !self.plan.invert {
            return self.next_matching();
        }
        if self.run.is_empty() {
            self.run = self.next_run()?;
        }
        let record = self.run.start..self.records.next(self.run.start);
        self.run.start = record.end;
        Some(record)
    }

    fn for_each_record_with_context<R: ChunkResult>(
        &mut self,
        out: &mut Output<'_, R>,
        visit: &mut impl FnMut(&Record<'_>, &mut Output<'_, R>),
    ) {
        let context = self.plan.context.unwrap_or_default();
        let gap = self.position.gap;
        let mut owed = gap.map_or(0, |gap| context.after.saturating_sub(gap));
        // Records just before the chunk that nobody has shown. Until one is selected, that is all.
        let mut unshown = gap.map_or(u64::MAX, |gap| gap.saturating_sub(context.after));
        let mut any_shown = gap.is_some();
        let mut shown_until = self.records.own.start;
        loop {
            let selected = self.next_selected();
            let next_start = selected
                .as_ref()
                .map_or(self.position.visible_end, |it| it.start);
            while owed > 0 && shown_until < next_start && out.flush_if_full() {
                shown_until = self.show_context(shown_until, false, |it| visit(it, out));
                owed -= 1;
            }
            let Some(selected) = selected.filter(|_| out.flush_if_full()) else {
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
                start = self.records.start(0, start - 1);
            }
            let mut after_gap = any_shown && (start > shown_until || unshown > 0);
            while start < selected.start && out.flush_if_full() {
                let after_gap = std::mem::take(&mut after_gap);
                start = self.show_context(start, after_gap, |it| visit(it, out));
            }
            (shown_until, owed, unshown, any_shown) = (selected.end, context.after, 0, true);
            visit(&self.record(selected, true, after_gap), out);
        }
    }

    /// Shows the record at `start` as context, and returns the start of the next.
    #[inline(always)]
    fn show_context(
        &mut self,
        start: usize,
        after_gap: bool,
        visit: impl FnOnce(&Record<'_>),
    ) -> usize {
        let (end, operation) = (self.records.next(start), self.plan.needs.operation);
        let mut hits = Hits::default();
        if self.plan.invert && operation != Operation::Lines {
            let scanned = self.hits.scanner.scan(operation, start..end, &mut hits);
            self.hits.error = self.hits.error.take().or(scanned.err());
            for hit in &mut hits.matches {
                *hit = relative_to(start, *hit);
            }
        }
        // The matches in hand are those of the selected record that comes next.
        let pending = std::mem::replace(&mut self.matches, hits.matches);
        visit(&self.record(start..end, false, after_gap));
        self.matches = pending;
        end
    }

    #[inline(always)]
    fn record(&mut self, range: Range<usize>, selected: bool, after_gap: bool) -> Record<'_> {
        let source = self.records.source_record(range.clone());
        let line_number = self.line_number_at(source.start);
        let terminated = self.records.ends_line(source.end);
        let matches = if self.records.is_projected() {
            self.locate_matches(range.start, source.start);
            &self.source_matches
        } else {
            // The line's own terminator need not be counted again.
            self.numbered = (source.end, line_number + 1);
            &self.matches
        };
        Record {
            text: &self.records.source[source.start..source.end - usize::from(terminated)],
            terminated,
            selected,
            after_gap,
            line_number,
            offset: self.records.offset(source.start),
            matches,
            searched: (&self.records.text[range], &self.matches),
        }
    }

    /// Finds where the matches of the projected record at `start` are in its source.
    fn locate_matches(&mut self, start: usize, source_start: usize) {
        let locate = |hit: &Match| {
            let span = self.records.source_span(start + hit.start..start + hit.end);
            Match {
                start: span.start - source_start,
                end: span.end - source_start,
                pattern: hit.pattern,
            }
        };
        self.source_matches.clear();
        self.source_matches.extend(self.matches.iter().map(locate));
    }

    #[inline(always)]
    fn line_number_at(&mut self, source_at: usize) -> u64 {
        let (known, number) = self.numbered;
        if self.plan.needs.line_numbers && source_at != known {
            let between = self
                .records
                .source_lines(source_at.min(known)..source_at.max(known));
            let number = match source_at > known {
                true => number + between,
                false => number.saturating_sub(between),
            };
            self.numbered = (source_at, number);
        }
        self.numbered.1
    }
}

#[inline]
fn relative_to(start: usize, hit: Match) -> Match {
    Match {
        start: hit.start - start,
        end: hit.end - start,
        pattern: hit.pattern,
    }
}
