//! A hint about a list that the search may yet excuse.
//!
//! A list of address ranges misses every address in a log, but is just right for finding those
//! ranges in a firewall's rules. Indented rows are a mistake in a list of names, but not when two
//! programs are compared with `-x`. The start of the text tells such cases apart: it has the same
//! notation as the list, and does not have what a flawed row would have missed.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use memchr::memmem;

use super::Hint;
use super::format::Format;
use super::row::{Flaw, has_inner_return};
use crate::matcher::Syntax;
use crate::text::UTF8_BOM;

/// What the list has, and the text may have too.
pub(super) enum Notation {
    Flaws(&'static [Flaw]),
    Format(Format),
    InnerReturn,
    /// Characters that would be an operator in another syntax.
    Literal(Vec<u8>),
}

/// A flawed row, and the text that it was probably meant to find.
pub(super) struct Example {
    row: Vec<u8>,
    meant: Vec<u8>,
    saw_row: AtomicBool,
    saw_meant: AtomicBool,
}

impl Example {
    pub(super) fn new(row: &[u8], meant: Vec<u8>) -> Self {
        Self {
            row: row.to_vec(),
            meant,
            saw_row: AtomicBool::new(false),
            saw_meant: AtomicBool::new(false),
        }
    }

    fn was_missed(&self) -> bool {
        self.saw_meant.load(Relaxed) && !self.saw_row.load(Relaxed)
    }
}

/// How a sample of the text is compared with the list.
#[derive(Clone, Copy)]
pub(super) struct Comparison {
    pub syntax: Syntax,
    pub whole_lines: bool,
    pub terminator: u8,
}

/// What the text has shown about a notation.
pub(super) struct Evidence {
    notation: Notation,
    examples: Vec<Example>,
    saw_notation: AtomicBool,
}

impl Evidence {
    pub(super) fn new(notation: Notation, examples: Vec<Example>) -> Self {
        Self {
            notation,
            examples,
            saw_notation: AtomicBool::new(false),
        }
    }

    pub(super) fn observe(&self, sample: &[u8], comparison: Comparison) {
        let sample = sample.strip_prefix(UTF8_BOM).unwrap_or(sample);
        let lines = sample.split(|&byte| byte == comparison.terminator);
        let lines: Vec<&[u8]> = lines
            .map(|it| it.strip_suffix(b"\r").unwrap_or(it))
            .collect();
        if !self.saw_notation.load(Relaxed) && self.has_notation(&lines, comparison) {
            self.saw_notation.store(true, Relaxed);
        }
        for example in self.examples.iter().filter(|it| !it.meant.is_empty()) {
            let (has_row, has_meant) = if comparison.whole_lines {
                let has = |line: &[u8]| lines.contains(&line);
                (has(&example.row), has(&example.meant))
            } else {
                // A row that is found as written must not excuse the other places of its meaning.
                let count = |piece: &[u8]| memmem::find_iter(sample, piece).count();
                let rows = self.examples.iter().filter(|it| it.meant == example.meant);
                let as_written: usize = rows.map(|it| count(&it.row)).sum();
                (false, count(&example.meant) > as_written)
            };
            example.saw_row.fetch_or(has_row, Relaxed);
            example.saw_meant.fetch_or(has_meant, Relaxed);
        }
    }

    fn has_notation(&self, lines: &[&[u8]], comparison: Comparison) -> bool {
        let flaws = match &self.notation {
            Notation::Format(format) => return lines.iter().any(|line| format.fits(line)),
            Notation::InnerReturn => return lines.iter().any(|line| has_inner_return(line)),
            Notation::Literal(text) => {
                return lines.iter().any(|line| memmem::find(line, text).is_some());
            }
            Notation::Flaws(flaws) => flaws,
        };
        let is_flawed = |text: &[u8]| {
            Flaw::of(text, comparison.syntax).is_some_and(|(flaw, _)| flaws.contains(&flaw))
        };
        lines.iter().any(|line| {
            let mut words = line.split(|byte| b" \t,;=\"'".contains(byte));
            is_flawed(line) || (!comparison.whole_lines && words.any(is_flawed))
        })
    }
}

pub(super) struct Doubt {
    pub hint: Hint,
    pub is_excused_by_match: bool,
    /// `None` if nothing in the text could excuse it.
    pub evidence: Option<Evidence>,
}

impl Doubt {
    pub(super) fn is_excused(&self, any_match: bool, comparison: Comparison) -> bool {
        let is_excused_by_match = any_match && self.is_excused_by_match;
        let Some(evidence) = &self.evidence else {
            return is_excused_by_match;
        };
        if evidence.examples.iter().any(Example::was_missed) {
            return false;
        }
        // Two files of one kind may well have no line in common.
        let may_lack_match =
            comparison.whole_lines || matches!(evidence.notation, Notation::InnerReturn);
        is_excused_by_match
            || (evidence.saw_notation.load(Relaxed) && (any_match || may_lack_match))
    }
}
