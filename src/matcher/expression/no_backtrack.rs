//! Back-references in a build without PCRE2: they are refused.

use crate::matcher::ScanError;
use crate::pattern::syntax::{Dialect, Node};

#[derive(Default)]
pub(super) struct Workspace {}

pub(super) enum Backtracker {}

impl Backtracker {
    pub(super) fn new(_: &Node, _: Dialect) -> Result<Self, String> {
        Err("back-references need a build with the pcre2 feature".to_owned())
    }

    pub(super) fn is_match(&self, _: &[u8], _: &mut Workspace) -> Result<bool, ScanError> {
        match *self {}
    }

    pub(super) fn longest(
        &self,
        _: &[u8],
        _: usize,
        _: &[usize],
        _: &mut Workspace,
    ) -> Result<Option<usize>, ScanError> {
        match *self {}
    }
}
