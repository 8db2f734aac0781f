//! grep's text: selected lines or their matches, with context and colour.

use std::sync::atomic::{AtomicBool, Ordering};

use super::palette::Paint;
use super::style::Fields;
use super::{PatternNames, Report, Style};
use crate::input::Label;
use crate::matcher::{Match, Want};
use crate::pattern::PatternId;
use crate::search::{Detail, Line, Needs, Output, Selection, Sink, Summary};

/// What is printed of a search's lines.
#[derive(Clone, Debug)]
pub(crate) struct Shown {
    /// Each match in place of its line.
    pub only_matches: bool,
    pub overlapping: bool,
    pub inverted: bool,
    pub has_context: bool,
    pub group_separator: Option<Vec<u8>>,
    pub hides_binary: bool,
    /// Text that is not UTF-8 is left out.
    pub hides_encoding_errors: bool,
}

/// The cheapest way through a chunk that gives the right output.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Route {
    Runs,
    Matches,
    Lines,
}

pub(crate) struct LineReport {
    style: Style,
    shown: Shown,
    /// Present if each line or match names its pattern.
    names: Option<PatternNames>,
    route: Route,
    /// Painted, and with its line end. Empty if there is none.
    group_separator: Vec<u8>,
    any_selected: AtomicBool,
    withheld: AtomicBool,
}

impl LineReport {
    pub(crate) fn new(style: Style, shown: Shown, names: Option<PatternNames>) -> Self {
        let is_bare = !style.has_fields() && !style.palette.paints_text() && names.is_none();
        let route = match shown {
            Shown {
                has_context: true, ..
            } => Route::Lines,
            Shown {
                only_matches: true,
                inverted: false,
                ..
            } => Route::Matches,
            Shown {
                only_matches: false,
                ..
            } if is_bare => Route::Runs,
            _ => Route::Lines,
        };
        let mut group_separator = Vec::new();
        if let Some(text) = shown.group_separator.as_ref().filter(|_| shown.has_context) {
            style.palette.separator.write(text, &mut group_separator);
            group_separator.push(b'\n');
        }
        Self {
            style,
            shown,
            names,
            route,
            group_separator,
            any_selected: false.into(),
            withheld: false.into(),
        }
    }
}

impl Sink for LineReport {
    fn needs(&self) -> Needs {
        let want = if self.shown.overlapping || (self.names.is_some() && !self.shown.only_matches) {
            Want::All
        } else if self.shown.only_matches || self.style.palette.paints_text() {
            Want::Leftmost
        } else {
            Want::Lines
        };
        let detail = if self.route == Route::Matches {
            Detail::Matches
        } else {
            Detail::Lines
        };
        Needs {
            detail,
            want,
            line_numbers: self.style.line_numbers,
            hides_binary: self.shown.hides_binary,
        }
    }

    fn render(&self, selection: &mut Selection<'_>, out: &mut Output<'_>) {
        let mut printer = Printer::new(self, selection);
        match self.route {
            Route::Runs => selection.for_each_run(out, |lines, out| printer.run(lines, out)),
            Route::Matches => selection.for_each_match(out, |found, out| {
                printer.lone_match(
                    true,
                    found.line_number,
                    found.offset,
                    found.pattern,
                    found.text,
                    out,
                );
            }),
            Route::Lines => selection.for_each_line(out, |line, out| printer.line(line, out)),
        }
        // Only in its turn does a chunk know that the input being delivered is its own.
        if printer.withheld && out.wait_turn() {
            self.withheld.store(true, Ordering::Relaxed);
        }
    }

    fn begin(&self, _: &Label, out: &mut Vec<u8>) {
        if self.any_selected.load(Ordering::Relaxed) {
            out.extend_from_slice(&self.group_separator);
        }
    }

    fn end(&self, summary: &Summary, _: &mut Vec<u8>) {
        self.any_selected
            .fetch_or(summary.selected > 0, Ordering::Relaxed);
    }
}

impl Report for LineReport {
    fn take_withheld(&self) -> bool {
        self.withheld.swap(false, Ordering::Relaxed)
    }
}

/// How selected lines look, or how context does.
struct Look<'a> {
    fields: Fields<'a>,
    line: &'a Paint,
    matched: &'a Paint,
}

/// The state of rendering one chunk.
struct Printer<'a> {
    report: &'a LineReport,
    /// For context, and for selected lines.
    looks: [Look<'a>; 2],
    by_pattern: Vec<Match>,
    spare_name: Vec<u8>,
    withheld: bool,
}

impl<'a> Printer<'a> {
    fn new(report: &'a LineReport, selection: &Selection<'_>) -> Self {
        let palette = &report.style.palette;
        let look = |separator, line, matched| Look {
            fields: Fields::new(&report.style, selection, separator),
            line,
            matched,
        };
        let looks = [
            look(
                Fields::CONTEXT,
                &palette.context_line,
                &palette.context_match,
            ),
            look(
                Fields::SELECTED,
                &palette.selected_line,
                &palette.selected_match,
            ),
        ];
        Self {
            report,
            looks,
            by_pattern: Vec::new(),
            spare_name: Vec::new(),
            withheld: false,
        }
    }

    #[inline]
    fn is_hidden(&self, text: &[u8]) -> bool {
        self.report.shown.hides_encoding_errors && !text.is_ascii() && str::from_utf8(text).is_err()
    }

    #[inline]
    fn withholds(&mut self, text: &[u8]) -> bool {
        let is_hidden = self.is_hidden(text);
        self.withheld |= is_hidden;
        is_hidden
    }

    #[inline]
    fn run(&mut self, lines: &[u8], out: &mut Output<'_>) {
        let terminator = self.report.style.terminator;
        let mut copy = |lines: &[u8]| {
            out.push(lines);
            if lines.last() != Some(&terminator) {
                out.bytes.push(terminator);
            }
        };
        if self.withholds(lines) {
            lines
                .split_inclusive(|&byte| byte == terminator)
                .filter(|line| !self.is_hidden(line))
                .for_each(copy);
        } else {
            copy(lines);
        }
    }

    #[inline]
    fn lone_match(
        &mut self,
        selected: bool,
        number: u64,
        offset: u64,
        id: PatternId,
        text: &[u8],
        out: &mut Output<'_>,
    ) {
        if text.is_empty() || self.withholds(text) {
            return;
        }
        let look = &self.looks[usize::from(selected)];
        let pattern = self
            .report
            .names
            .as_ref()
            .map(|names| names.get(id, &mut self.spare_name));
        look.fields
            .write(number, offset, pattern, text, &mut out.bytes);
        look.matched.push(text, out);
        out.bytes.push(self.report.style.terminator);
    }

    #[inline]
    fn line(&mut self, line: &Line<'_>, out: &mut Output<'_>) {
        let report = self.report;
        if line.after_gap {
            out.bytes.extend_from_slice(&report.group_separator);
        }
        let matches = if line.selected == report.shown.inverted {
            &[]
        } else {
            line.matches
        };
        if report.shown.only_matches {
            for found in matches {
                let (offset, text) = (
                    line.offset + found.start as u64,
                    &line.text[found.start..found.end],
                );
                self.lone_match(line.selected, line.number, offset, found.pattern, text, out);
                out.relieve();
            }
        } else if !self.withholds(line.text) {
            match &report.names {
                Some(names) if line.selected => self.line_for_each_pattern(names, line, out),
                _ => self.whole_line(line, None, matches, out),
            }
        }
    }

    fn line_for_each_pattern(
        &mut self,
        names: &PatternNames,
        line: &Line<'_>,
        out: &mut Output<'_>,
    ) {
        self.by_pattern.clear();
        for &found in line.matches {
            self.by_pattern.extend(
                names
                    .with_variants(found.pattern)
                    .map(|pattern| Match { pattern, ..found }),
            );
        }
        self.by_pattern
            .sort_unstable_by_key(|found| (found.pattern, found.start));
        let mut spare_name = std::mem::take(&mut self.spare_name);
        for matches in self.by_pattern.chunk_by(|a, b| a.pattern == b.pattern) {
            self.whole_line(
                line,
                Some(names.get(matches[0].pattern, &mut spare_name)),
                matches,
                out,
            );
        }
        self.spare_name = spare_name;
    }

    #[inline(always)]
    fn whole_line(
        &self,
        line: &Line<'_>,
        pattern: Option<&[u8]>,
        matches: &[Match],
        out: &mut Output<'_>,
    ) {
        let look = &self.looks[usize::from(line.selected)];
        look.fields
            .write(line.number, line.offset, pattern, line.text, &mut out.bytes);
        if look.line.is_plain() && look.matched.is_plain() {
            out.push(line.text);
        } else {
            look.paint(line.text, matches, out);
        }
        out.bytes.push(self.report.style.terminator);
    }
}

impl Look<'_> {
    fn paint(&self, text: &[u8], matches: &[Match], out: &mut Output<'_>) {
        let mut done = 0;
        for found in matches
            .iter()
            .filter(|found| found.start < found.end && !self.matched.is_plain())
        {
            if found.start >= done {
                // The end of the match's colour ends the line's too.
                out.bytes.extend_from_slice(&self.line.on);
                out.push(&text[done..found.start]);
                self.matched.push(&text[found.start..found.end], out);
                done = found.end;
            }
        }
        // Erasing to the edge after a CR would wipe out the line.
        let rest = &text[done..];
        let (tail, carriage_return) =
            rest.split_at(rest.len() - usize::from(rest.ends_with(b"\r")));
        if !tail.is_empty() {
            self.line.push(tail, out);
        }
        out.bytes.extend_from_slice(carriage_return);
    }
}
