//! From `--field`, `--list-field` and `--delimiter` to a record format and to patterns.

use std::ffi::OsStr;
use std::sync::Arc;

use super::config::Config;
use super::failure::Failure;
use super::patterns::Loader;
use crate::record::Format;

pub(super) fn format(_config: &Config, _field: &OsStr) -> Result<Arc<dyn Format>, Failure> {
    Err("--field is not built yet".to_owned().into())
}

/// Adds the patterns of a list that is a table or a workbook, and says whether it was one.
pub(super) fn load_list(
    loader: &mut Loader<'_>,
    _name: &[u8],
    _text: &[u8],
) -> Result<bool, Failure> {
    match loader.config.flags.patterns.list_field {
        Some(_) => Err("--list-field is not built yet".to_owned().into()),
        None => Ok(false),
    }
}
