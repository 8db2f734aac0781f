//! Reports with at most one line for each input: counts and names.

use super::style::Fields;
use super::{Report, Style};
use crate::matcher::Want;
use crate::search::{Detail, Needs, Output, Selection, Sink, Summary};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PerFile {
    Nothing,
    NameIfSelected,
    NameUnlessSelected,
    SelectedCount,
    MatchCount,
}

pub(crate) struct FileReport {
    pub kind: PerFile,
    /// Which matches count.
    pub want: Want,
    pub style: Style,
}

impl FileReport {
    fn write_name(&self, name: &[u8], out: &mut Vec<u8>) {
        self.style.palette.file_name.write(name, out);
        out.push(if self.style.null_after_name { 0 } else { b'\n' });
    }

    fn write_count(&self, name: &[u8], count: u64, out: &mut Vec<u8>) {
        self.style.write_name_field(name, Fields::SELECTED, out);
        out.extend_from_slice(itoa::Buffer::new().format(count).as_bytes());
        out.push(b'\n');
    }
}

impl Sink for FileReport {
    fn needs(&self) -> Needs {
        let counts = matches!(self.kind, PerFile::SelectedCount | PerFile::MatchCount);
        let detail = if counts {
            Detail::Counts
        } else {
            Detail::Existence
        };
        Needs {
            detail,
            want: self.want,
            line_numbers: false,
            hides_binary: false,
        }
    }

    fn render(&self, _: &mut Selection<'_>, _: &mut Output<'_>) {}

    fn end(&self, summary: &Summary, out: &mut Vec<u8>) {
        let name = &summary.label.name;
        match self.kind {
            // As in grep, an input that opened has its line even if reading it failed.
            _ if summary.facts.is_none() => {}
            PerFile::NameIfSelected if summary.selected > 0 => self.write_name(name, out),
            PerFile::NameUnlessSelected if summary.selected == 0 => self.write_name(name, out),
            PerFile::SelectedCount => self.write_count(name, summary.selected, out),
            PerFile::MatchCount => self.write_count(name, summary.matches, out),
            _ => {}
        }
    }
}

impl Report for FileReport {}
