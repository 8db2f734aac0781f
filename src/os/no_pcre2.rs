//! What stands in for PCRE2 in a build without it: every pattern is refused.

use std::ops::Range;

pub(crate) const IS_AVAILABLE: bool = false;

const REFUSAL: &str = "this build has no PCRE2";

#[derive(Clone, Copy, Debug, Default)]
#[allow(dead_code, reason = "nothing is compiled with them")]
pub(crate) struct Flags {
    pub utf8: bool,
    pub ignore_case: bool,
    pub dot_all: bool,
    pub whole_line: bool,
}

pub(crate) fn check_syntax(_: &[u8], _: Flags) -> Result<(), String> {
    Err(REFUSAL.to_owned())
}

pub(crate) enum Code {}

impl Code {
    pub(crate) fn new(_: &[u8], _: Flags) -> Result<Self, String> {
        Err(REFUSAL.to_owned())
    }
}

#[derive(Default)]
pub(crate) struct Scratch {}

impl Scratch {
    pub(crate) fn find(
        &mut self,
        code: &Code,
        _subject: &[u8],
        _from: usize,
        _most_steps: u32,
    ) -> Result<Option<Range<usize>>, String> {
        match *code {}
    }
}
