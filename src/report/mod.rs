//! What is done with selected records: grep's text, counts, per-pattern reports and JSON.
//!
//! A report has two halves. Its [`Formatter`](crate::search::Formatter) makes a typed result for
//! each chunk, in parallel and without side effects. Its [`Report`] is given those results in input
//! order, and is the only part that counts or writes.

mod json;
mod lines;
pub(crate) mod mates;
mod names;
mod offsets;
mod palette;
pub(crate) mod passages;
mod per_file;
mod per_pattern;
mod prefix;
mod text;

use std::io::{self, Write};

pub(crate) use json::{JsonFormatter, JsonOptions, JsonReport};
pub(crate) use lines::{LineFormatter, LineOptions};
pub(crate) use names::PatternNames;
pub(crate) use offsets::OffsetFormatter;
pub(crate) use palette::Palette;
pub(crate) use per_file::{AllPatternsReport, FileReport, NoFormatter, PerFile};
pub(crate) use per_pattern::{PatternCounter, PatternReport, PerPattern};
pub(crate) use prefix::Style;
pub(crate) use text::{Text, TextReport};

use crate::input::Label;
use crate::record::InputInfo;
use crate::search::Summary;

pub(crate) trait Report<R>: Send {
    /// Takes a chunk's result, or the next piece of a large one.
    fn commit(
        &mut self,
        label: &Label,
        info: &InputInfo,
        result: &R,
        out: &mut dyn Write,
    ) -> io::Result<()>;

    /// Ends an input, even one that failed. A report with its own rule for what is selected
    /// corrects the summary, from which come the messages and the exit status.
    fn finish(&mut self, _summary: &mut Summary, _out: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }

    /// Whether the current input is selected, whatever the rest of it holds. Only a report with its
    /// own rule for that has to say so.
    fn is_satisfied(&self) -> bool {
        false
    }

    /// Writes what follows the last input.
    fn conclude(&mut self, _out: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }
}
