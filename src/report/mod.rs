//! Sinks: grep's text, counts and file lists, per-pattern reports, and JSON.

mod json;
mod lines;
mod names;
mod palette;
mod per_file;
mod per_pattern;
mod raw;
mod style;

use std::io::{self, Write};

pub(crate) use json::JsonReport;
pub(crate) use lines::{LineReport, Shown};
pub(crate) use names::PatternNames;
pub(crate) use palette::Palette;
pub(crate) use per_file::{FileReport, PerFile};
pub(crate) use per_pattern::{PatternReport, PerPattern};
pub(crate) use raw::RawReport;
pub(crate) use style::Style;

use crate::pattern::PatternId;
use crate::search::Sink;

/// A sink that may have more to say than its inputs' results.
pub(crate) trait Report: Sink {
    /// Whether text of the input that just ended was left out for its encoding errors. Asking resets it.
    fn take_withheld(&self) -> bool {
        false
    }

    /// Whether the report tells the user that this pattern has no match.
    fn found_nothing_for(&self, _id: PatternId) -> bool {
        false
    }

    /// Writes what follows the last input.
    fn conclude(&self, _out: &mut dyn Write) -> io::Result<()> {
        Ok(())
    }
}
