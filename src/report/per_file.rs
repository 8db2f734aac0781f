//! Reports with at most one line for each input: counts and names.

use std::collections::HashSet;
use std::io::{self, Write};

use super::per_pattern::PatternCounts;
use super::prefix::Prefix;
use super::{Report, Style, Text};
use crate::input::Label;
use crate::pattern::PatternId;
use crate::record::InputInfo;
use crate::search::{Detail, Formatter, Needs, Operation, Output, Selection, Summary};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PerFile {
    Nothing,
    NameIfSelected,
    NameUnlessSelected,
    SelectedCount,
    MatchCount,
}

/// For a report that reads only the summaries. The search never asks it to format.
pub(crate) struct NoFormatter {
    pub needs_counts: bool,
    /// Which matches count.
    pub operation: Operation,
}

impl Formatter<Text> for NoFormatter {
    fn needs(&self) -> Needs {
        Needs {
            detail: match self.needs_counts {
                true => Detail::Counts,
                false => Detail::Existence,
            },
            operation: self.operation,
            line_numbers: false,
            hides_binary: false,
        }
    }

    fn format(&self, _: &mut Selection<'_>, _: &mut Output<'_, Text>) {}
}

pub(crate) struct FileReport {
    kind: PerFile,
    style: Style,
    line: Vec<u8>,
}

impl FileReport {
    pub(crate) fn new(kind: PerFile, style: Style) -> Self {
        let line = Vec::new();
        Self { kind, style, line }
    }

    fn add_name(&mut self, name: &[u8]) {
        self.style.palette.file_name.write(name, &mut self.line);
        self.line
            .push(if self.style.null_after_name { 0 } else { b'\n' });
    }

    fn add_count(&mut self, name: &[u8], count: u64) {
        self.style
            .write_name_field(name, Prefix::SELECTED, &mut self.line);
        self.line
            .extend_from_slice(itoa::Buffer::new().format(count).as_bytes());
        self.line.push(b'\n');
    }
}

impl Report<Text> for FileReport {
    fn commit(&mut self, _: &Label, _: &InputInfo, _: &Text, _: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }

    fn finish(&mut self, summary: &mut Summary, out: &mut dyn Write) -> io::Result<()> {
        let name = &summary.label.name;
        self.line.clear();
        match self.kind {
            // As in grep, an input that opened has its line even if reading it failed.
            _ if summary.info.is_none() => {}
            PerFile::NameIfSelected if summary.selected > 0 => self.add_name(name),
            PerFile::NameUnlessSelected if summary.selected == 0 => self.add_name(name),
            PerFile::SelectedCount => self.add_count(name, summary.selected),
            PerFile::MatchCount => self.add_count(name, summary.matches),
            _ => {}
        }
        out.write_all(&self.line)
    }
}

/// A [`FileReport`] for which an input is selected only if every pattern matches somewhere in it.
pub(crate) struct AllPatternsReport {
    files: FileReport,
    required: usize,
    found: HashSet<PatternId>,
}

impl AllPatternsReport {
    pub(crate) fn new(files: FileReport, required: usize) -> Self {
        Self {
            files,
            required,
            found: HashSet::new(),
        }
    }
}

impl Report<PatternCounts> for AllPatternsReport {
    fn commit(
        &mut self,
        _: &Label,
        _: &InputInfo,
        counts: &PatternCounts,
        _: &mut dyn Write,
    ) -> io::Result<()> {
        self.found.extend(counts.iter().map(|&(id, _)| id));
        Ok(())
    }

    fn finish(&mut self, summary: &mut Summary, out: &mut dyn Write) -> io::Result<()> {
        if !self.is_satisfied() {
            summary.selected = 0;
        }
        self.found.clear();
        self.files.finish(summary, out)
    }

    fn is_satisfied(&self) -> bool {
        self.found.len() >= self.required
    }
}
