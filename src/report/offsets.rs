//! Matches in an input without records: `OFFSET:NAME`.

use super::prefix::Prefix;
use super::{PatternNames, Style, Text};
use crate::search::{Detail, Formatter, Needs, Operation, Output, Selection};

pub(crate) struct OffsetFormatter<'a> {
    style: Style,
    names: &'a PatternNames,
}

impl<'a> OffsetFormatter<'a> {
    pub(crate) fn new(mut style: Style, names: &'a PatternNames) -> Self {
        style.byte_offsets = true;
        Self { style, names }
    }
}

impl Formatter<Text> for OffsetFormatter<'_> {
    fn needs(&self) -> Needs {
        Needs {
            detail: Detail::Matches,
            operation: Operation::All,
            line_numbers: false,
            hides_binary: false,
        }
    }

    fn format(&self, selection: &mut Selection<'_>, out: &mut Output<'_, Text>) {
        let prefix = Prefix::new(&self.style, selection, Prefix::SELECTED);
        let mut spare_name = Vec::new();
        selection.for_each_match(out, |found, out| {
            for id in self.names.with_variants(found.pattern) {
                let name = self.names.get(id, &mut spare_name);
                prefix.write(0, found.offset, None, name, &mut out.bytes);
                self.style.palette.selected_match.push(name, out);
                out.bytes.push(b'\n');
            }
        });
    }
}
