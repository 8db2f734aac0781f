//! grep's text: selected records or their matches, with context and colour.

use std::io::{self, Write};
use std::ops::Range;

use super::palette::Paint;
use super::prefix::Prefix;
use super::{PatternNames, Report, Style, Text};
use crate::input::Label;
use crate::matcher::Match;
use crate::pattern::PatternId;
use crate::record::InputInfo;
use crate::search::{
    Detail, Formatter, Needs, Occurrence, Operation, Output, Record, Selection, Summary,
};

/// What is printed of a search's records.
#[derive(Clone, Debug)]
pub(crate) struct LineOptions {
    /// Each match in place of its record.
    pub only_matches: bool,
    pub overlapping: bool,
    pub inverted: bool,
    pub has_context: bool,
    pub group_separator: Option<Vec<u8>>,
    pub hides_binary: bool,
    /// Text that is not UTF-8 is left out.
    pub hides_encoding_errors: bool,
    /// A table's header may be printed. It is not if the search starts in the middle of the input.
    pub allows_header: bool,
}

/// The cheapest way through a chunk that gives the right output.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Route {
    Runs,
    /// Matches with nothing around them.
    BareMatches,
    Matches,
    Records,
}

pub(crate) struct LineFormatter<'a> {
    style: Style,
    options: LineOptions,
    /// Present if each record or match names its pattern.
    names: Option<&'a PatternNames>,
    route: Route,
    /// Painted, and with its line end. Empty if there is none.
    group_separator: Vec<u8>,
}

impl<'a> LineFormatter<'a> {
    pub(crate) fn new(style: Style, options: LineOptions, names: Option<&'a PatternNames>) -> Self {
        let is_bare = !style.has_prefix() && !style.palette.paints_text() && names.is_none();
        let route = match (options.has_context, options.only_matches) {
            (false, true) if !options.inverted && is_bare => Route::BareMatches,
            (false, true) if !options.inverted => Route::Matches,
            (false, false) if is_bare => Route::Runs,
            _ => Route::Records,
        };
        let mut group_separator = Vec::new();
        if let Some(text) = options
            .group_separator
            .as_ref()
            .filter(|_| options.has_context)
        {
            style.palette.separator.write(text, &mut group_separator);
            group_separator.push(b'\n');
        }
        Self {
            style,
            options,
            names,
            route,
            group_separator,
        }
    }

    /// The half that writes what this one formats.
    pub(crate) fn report(&self) -> LineReport {
        let has_prefix = self.style.has_prefix() || self.names.is_some();
        LineReport {
            group_separator: self.group_separator.clone(),
            prints_header: self.options.allows_header && !has_prefix && !self.options.only_matches,
            any_selected: false,
            has_begun: false,
            withheld: false,
        }
    }
}

impl Formatter<Text> for LineFormatter<'_> {
    fn needs(&self) -> Needs {
        let options = &self.options;
        let operation = if options.overlapping || (self.names.is_some() && !options.only_matches) {
            Operation::All
        } else if options.only_matches || self.style.palette.paints_text() {
            Operation::Leftmost
        } else {
            Operation::Lines
        };
        Needs {
            detail: match self.route {
                Route::BareMatches | Route::Matches => Detail::Matches,
                Route::Runs | Route::Records => Detail::Records,
            },
            operation,
            line_numbers: self.style.line_numbers,
            hides_binary: options.hides_binary,
        }
    }

    fn format(&self, selection: &mut Selection<'_>, out: &mut Output<'_, Text>) {
        let mut printer = Printer::new(self, selection);
        match self.route {
            Route::Runs => selection.for_each_run(out, |run, out| printer.run(run, out)),
            Route::BareMatches => {
                selection.for_each_span(out, |text, span, out| printer.bare_match(text, span, out));
            }
            Route::Matches => {
                selection.for_each_match(out, |found, out| printer.lone_match(found, true, out));
            }
            Route::Records => selection.for_each_record(out, |it, out| printer.record(it, out)),
        }
    }
}

pub(crate) struct LineReport {
    group_separator: Vec<u8>,
    /// Records are printed whole and with no prefix, so that with its header a table stays one.
    prints_header: bool,
    any_selected: bool,
    /// These two are of the current input.
    has_begun: bool,
    withheld: bool,
}

impl Report<Text> for LineReport {
    fn commit(
        &mut self,
        _: &Label,
        info: &InputInfo,
        text: &Text,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        if !std::mem::replace(&mut self.has_begun, true) {
            if self.any_selected {
                out.write_all(&self.group_separator)?;
            }
            if let Some(header) = info.header.as_ref().filter(|_| self.prints_header) {
                out.write_all(&header.bytes)?;
            }
        }
        self.withheld |= text.withheld;
        out.write_all(&text.bytes)
    }

    fn finish(&mut self, summary: &mut Summary, _: &mut dyn Write) -> io::Result<()> {
        self.any_selected |= summary.selected > 0;
        self.has_begun = false;
        summary.text_withheld = std::mem::take(&mut self.withheld);
        Ok(())
    }
}

/// How selected records look, or how context does.
struct Look<'a> {
    prefix: Prefix<'a>,
    line: &'a Paint,
    matched: &'a Paint,
}

/// The state of formatting one chunk.
struct Printer<'a> {
    formatter: &'a LineFormatter<'a>,
    /// For context, and for selected records.
    looks: [Look<'a>; 2],
    by_pattern: Vec<Match>,
    spare_name: Vec<u8>,
}

impl<'a> Printer<'a> {
    fn new(formatter: &'a LineFormatter<'a>, selection: &Selection<'_>) -> Self {
        let palette = &formatter.style.palette;
        let look = |separator, line, matched| Look {
            prefix: Prefix::new(&formatter.style, selection, separator),
            line,
            matched,
        };
        let looks = [
            look(
                Prefix::CONTEXT,
                &palette.context_line,
                &palette.context_match,
            ),
            look(
                Prefix::SELECTED,
                &palette.selected_line,
                &palette.selected_match,
            ),
        ];
        Self {
            formatter,
            looks,
            by_pattern: Vec::new(),
            spare_name: Vec::new(),
        }
    }

    /// Whether `text` is to be left out for its encoding errors, which is noted in `out`.
    #[inline]
    fn withholds(&self, text: &[u8], out: &mut Text) -> bool {
        let is_hidden = self.formatter.options.hides_encoding_errors
            && !text.is_ascii()
            && str::from_utf8(text).is_err();
        out.withheld |= is_hidden;
        is_hidden
    }

    #[inline]
    fn run(&mut self, run: &[u8], out: &mut Output<'_, Text>) {
        let terminator = self.formatter.style.terminator;
        let copy = |lines: &[u8], out: &mut Output<'_, Text>| {
            out.push(lines);
            if lines.last() != Some(&terminator) {
                out.bytes.push(terminator);
            }
        };
        if !self.withholds(run, out) {
            return copy(run, out);
        }
        for line in run.split_inclusive(|&byte| byte == terminator) {
            if !self.withholds(line, out) {
                copy(line, out);
            }
        }
    }

    #[inline(always)]
    fn bare_match(&self, text: &[u8], span: Range<usize>, out: &mut Output<'_, Text>) {
        if !span.is_empty() && !self.withholds(&text[span.clone()], out) {
            out.push_front_of(&text[span.start..], span.len());
            out.bytes.push(self.formatter.style.terminator);
        }
    }

    #[inline]
    fn lone_match(&mut self, found: &Occurrence<'_>, selected: bool, out: &mut Output<'_, Text>) {
        if found.text.is_empty() || self.withholds(found.text, out) {
            return;
        }
        let (look, terminator) = (
            &self.looks[usize::from(selected)],
            self.formatter.style.terminator,
        );
        let mut print = |name: Option<&[u8]>| {
            look.prefix.write(
                found.line_number,
                found.offset,
                name,
                found.text,
                &mut out.bytes,
            );
            look.matched.push(found.text, out);
            out.bytes.push(terminator);
        };
        match self.formatter.names {
            None => print(None),
            Some(names) => {
                names.for_each_field(found.pattern, &mut self.spare_name, |name| {
                    print(Some(name))
                });
            }
        }
    }

    #[inline]
    fn record(&mut self, record: &Record<'_>, out: &mut Output<'_, Text>) {
        let formatter = self.formatter;
        if record.after_gap {
            out.bytes.extend_from_slice(&formatter.group_separator);
        }
        let shows_matches = record.selected != formatter.options.inverted;
        if formatter.options.only_matches {
            for (found, text) in record.matches_with_text().filter(|_| shows_matches) {
                let occurrence = Occurrence {
                    text,
                    pattern: found.pattern,
                    offset: record.offset + found.start as u64,
                    line_number: record.line_number,
                    opens_record: false,
                };
                self.lone_match(&occurrence, record.selected, out);
                out.flush_if_full();
            }
        } else if !self.withholds(record.text, out) {
            match formatter.names {
                Some(names) if record.selected => self.record_for_each_pattern(names, record, out),
                _ if shows_matches => self.whole_record(record, None, record.matches, out),
                _ => self.whole_record(record, None, &[], out),
            }
        }
    }

    fn record_for_each_pattern(
        &mut self,
        names: &PatternNames,
        record: &Record<'_>,
        out: &mut Output<'_, Text>,
    ) {
        self.by_pattern.clear();
        for &found in record.matches {
            let as_match = |pattern: PatternId| Match { pattern, ..found };
            self.by_pattern
                .extend(names.with_variants(found.pattern).map(as_match));
        }
        self.by_pattern
            .sort_unstable_by_key(|found| (found.pattern, found.start));
        let mut spare_name = std::mem::take(&mut self.spare_name);
        for matches in self.by_pattern.chunk_by(|a, b| a.pattern == b.pattern) {
            names.for_each_field(matches[0].pattern, &mut spare_name, |name| {
                self.whole_record(record, Some(name), matches, out);
                out.flush_if_full();
            });
        }
        self.spare_name = spare_name;
    }

    #[inline(always)]
    fn whole_record(
        &self,
        record: &Record<'_>,
        name: Option<&[u8]>,
        matches: &[Match],
        out: &mut Output<'_, Text>,
    ) {
        let look = &self.looks[usize::from(record.selected)];
        look.prefix.write(
            record.line_number,
            record.offset,
            name,
            record.text,
            &mut out.bytes,
        );
        if look.line.is_plain() && look.matched.is_plain() {
            out.push(record.text);
        } else {
            look.paint(record.text, matches, out);
        }
        out.bytes.push(self.formatter.style.terminator);
    }
}

impl Look<'_> {
    fn paint(&self, text: &[u8], matches: &[Match], out: &mut Output<'_, Text>) {
        let mut done = 0;
        for found in matches.iter().filter(|_| !self.matched.is_plain()) {
            if found.start >= done && found.start < found.end {
                // The end of the match's colour ends the line's too.
                out.bytes.extend_from_slice(&self.line.on);
                out.push(&text[done..found.start]);
                self.matched.push(&text[found.start..found.end], out);
                out.flush_if_full();
                done = found.end;
            }
        }
        // Erasing to the edge after a CR would wipe out the line.
        let rest = &text[done..];
        let tail = rest.strip_suffix(b"\r").unwrap_or(rest);
        if !tail.is_empty() {
            self.line.push(tail, out);
        }
        out.bytes.extend_from_slice(&rest[tail.len()..]);
    }
}
