//! From `--fastx` and its companions to a record format, patterns, inputs and a report.

use std::sync::Arc;

use super::config::Config;
use super::failure::Failure;
use super::patterns::Loader;
use super::run::Search;
use super::streams::Outcome;
use crate::input::Input;
use crate::record::Format;

pub(super) fn format(_config: &Config) -> Result<Arc<dyn Format>, Failure> {
    Err("--fastx is not built yet".to_owned().into())
}

/// Adds the sequences of a list that is FASTA or FASTQ, and says whether it was one.
pub(super) fn load_list(_: &mut Loader<'_>, _name: &[u8], _text: &[u8]) -> Result<bool, Failure> {
    Ok(false)
}

/// The two operands as one input, whose records are pairs.
pub(super) fn paired_input(_config: &Config) -> Result<Input<'static>, Failure> {
    Err("--paired is not built yet".to_owned().into())
}

pub(super) fn search_to_two_files(_search: Search<'_>) -> Result<Outcome, Failure> {
    Err("--mates-to is not built yet".to_owned().into())
}
