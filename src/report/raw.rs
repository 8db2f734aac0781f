//! Matches in an input without lines: `OFFSET:NAME`.

use super::style::Fields;
use super::{PatternNames, Report, Style};
use crate::matcher::Want;
use crate::search::{Detail, Needs, Output, Selection, Sink};

pub(crate) struct RawReport {
    style: Style,
    names: PatternNames,
}

impl RawReport {
    pub(crate) fn new(style: Style, names: PatternNames) -> Self {
        Self {
            style: Style {
                byte_offsets: true,
                ..style
            },
            names,
        }
    }
}

impl Sink for RawReport {
    fn needs(&self) -> Needs {
        Needs {
            detail: Detail::Matches,
            want: Want::All,
            line_numbers: false,
            hides_binary: false,
        }
    }

    fn render(&self, selection: &mut Selection<'_>, out: &mut Output<'_>) {
        let fields = Fields::new(&self.style, selection, Fields::SELECTED);
        let mut spare_name = Vec::new();
        selection.for_each_match(out, |found, out| {
            for id in self.names.with_variants(found.pattern) {
                let name = self.names.get(id, &mut spare_name);
                fields.write(0, found.offset, None, name, &mut out.bytes);
                self.style.palette.selected_match.push(name, out);
                out.bytes.push(b'\n');
            }
        });
    }
}

impl Report for RawReport {}
