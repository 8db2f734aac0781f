//! Back-references, through PCRE2.
//!
//! An automaton that matches more than the expression does goes first, so PCRE2 sees few lines.
//! PCRE2 finds the first match in Perl's order, and the longest is found by asking it for a match
//! at each later end that the automaton allows. For `(a|ab)\1?` in `abab` it finds `a`, and is then
//! asked for a match that ends at 4. Each question can take exponential time, up to a step limit.

use std::sync::OnceLock;

use crate::os::pcre2::{self, Code, Flags, Scratch};
use crate::pattern::syntax::{Dialect, Node, to_pcre2};
use crate::text::{Charset, first_char};

/// About a second from one place. grep sets no limit here, so this is well above the one for `-P`.
const MOST_STEPS: u32 = 500_000_000;

/// Where in its subject a match must lie.
#[derive(Clone, Copy)]
enum Place {
    Anywhere,
    FromHere,
    FromHereToEnd,
    /// Leaves a character for the expression's last assertions to look at.
    FromHereToLastCharacter,
}

pub(super) struct Backtracker {
    source: String,
    charset: Charset,
    codes: [OnceLock<Result<Code, String>>; 4],
}

impl Backtracker {
    pub(super) fn new(root: &Node, dialect: Dialect) -> Result<Self, String> {
        if !pcre2::IS_AVAILABLE {
            return Err("back-references need a build with the pcre2 feature".to_owned());
        }
        if root.find(&|node| matches!(node, Node::Stray(_))).is_some() {
            return Err(
                "a pattern with back-references must be valid UTF-8; set LC_ALL=C to match bytes"
                    .to_owned(),
            );
        }
        let source = to_pcre2::translate(root, dialect);
        let backtracker = Self {
            source,
            charset: dialect.charset,
            codes: Default::default(),
        };
        backtracker
            .code(Place::Anywhere)
            .map_err(|cause| format!("Regular expression too big for PCRE2: {cause}"))?;
        Ok(backtracker)
    }

    fn code(&self, place: Place) -> Result<&Code, String> {
        let compile = || {
            let (before, after) = match place {
                Place::Anywhere => ("", ""),
                Place::FromHere => (r"\G", ""),
                Place::FromHereToEnd => (r"\G", r"\z"),
                Place::FromHereToLastCharacter => (r"\G", r"(?=(?s:.)\z)"),
            };
            let flags = Flags {
                utf8: self.charset == Charset::Utf8,
                ..Flags::default()
            };
            Code::new(format!("{before}{}{after}", self.source).as_bytes(), flags)
        };
        self.codes[place as usize]
            .get_or_init(compile)
            .as_ref()
            .map_err(String::clone)
    }

    fn end(
        &self,
        place: Place,
        subject: &[u8],
        from: usize,
        scratch: &mut Scratch,
    ) -> Result<Option<usize>, String> {
        let found = scratch.find(self.code(place)?, subject, from, MOST_STEPS)?;
        Ok(found.map(|found| found.end))
    }

    pub(super) fn is_match(&self, line: &[u8], scratch: &mut Scratch) -> Result<bool, String> {
        Ok(self.end(Place::Anywhere, line, 0, scratch)?.is_some())
    }

    /// The end of the longest match from `start`, which can only be among the rising `ends`.
    pub(super) fn longest(
        &self,
        line: &[u8],
        start: usize,
        ends: &[usize],
        scratch: &mut Scratch,
    ) -> Result<Option<usize>, String> {
        debug_assert!(ends.is_sorted());
        if ends.is_empty() || !self.charset.is_boundary(line, start) {
            return Ok(None);
        }
        let Some(first) = self.end(Place::FromHere, line, start, scratch)? else {
            return Ok(None);
        };
        for &end in ends.iter().rev().take_while(|&&end| end > first) {
            let next_length = match self.charset {
                Charset::Bytes => line.get(end).map(|_| 1),
                Charset::Utf8 => first_char(&line[end..]).map(char::len_utf8),
            };
            let place = if next_length.is_some() {
                Place::FromHereToLastCharacter
            } else {
                Place::FromHereToEnd
            };
            if self.charset.is_boundary(line, end)
                && self
                    .end(
                        place,
                        &line[..end + next_length.unwrap_or(0)],
                        start,
                        scratch,
                    )?
                    .is_some()
            {
                return Ok(Some(end));
            }
        }
        Ok(Some(first))
    }
}
