//! From the feeds of `--indicators` to patterns.

use std::ffi::OsStr;

use super::failure::Failure;
use super::patterns::Loader;

pub(super) fn load(_loader: &mut Loader<'_>, _feeds: &[&OsStr]) -> Result<(), Failure> {
    Err("--indicators is not built yet".to_owned().into())
}
