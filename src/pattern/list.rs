//! Splitting lists into patterns.
//!
//! A list's lines end where a text's do, at LF. Each is then tidied into a row: byte-order marks go
//! from its start and CRs from its end. Only a list without any LF is split at CR.
//!
//! A text is tidied less: it loses one mark, on its first line, and one CR on each. So with `-x`
//! the row `id` would not match the very line `id␍␍` that it came from. Such a line is therefore
//! also kept as a text would show it, as an *alternate*. The invariant is that a list matches every
//! line of its own file.
//!
//! A clean list is split in parallel and becomes the arena as it is. Any other is first compacted
//! in place, a line at a time. Both take linear time.

use std::ops::Range;

use super::hex::{self, HexError};
use super::origins::Origins;
use super::starts::Starts;
use super::{PatternId, Patterns};
use crate::os;
use crate::text::UTF8_BOM;
use crate::workers::{Workers, batches};

pub(crate) const MOST_PATTERNS: usize = 250_000_000;
pub(crate) const MOST_PATTERN_BYTES: u64 = 4 << 30;

/// A list no longer than this is not worth starting threads for.
pub(crate) const LIST_BATCH_BYTES: usize = 2 << 20;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ListSyntax {
    pub hex: bool,
    /// Patterns match whole lines, so an empty line in a file is a pattern.
    pub keep_empty: bool,
    /// Files are taken byte for byte, as GNU grep takes them.
    pub strict: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum ListFault {
    #[error("{cause}")]
    Hex { line: u64, cause: HexError },
    #[error("an empty file cannot be a needle")]
    EmptyNeedle,
    #[error("more patterns than the limit of {MOST_PATTERNS}")]
    TooMany,
    #[error("the patterns are larger than the limit of {} GiB in all", MOST_PATTERN_BYTES >> 30)]
    TooLarge,
}

/// The empty lines that were passed over in one file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Skipped {
    pub file: Vec<u8>,
    pub count: u64,
    /// The first of them, from one.
    pub first_line: u64,
}

#[derive(Debug, Default)]
pub(crate) struct PatternList {
    pub patterns: Patterns,
    /// How many of the patterns are rows. The rest, which come last, are alternates: other readings
    /// of some rows, which a report should list only if they match.
    pub rows: usize,
    pub origins: Origins,
    pub skipped: Vec<Skipped>,
    /// Some of it was not UTF-8, and was decoded from the encoding that the user named.
    pub was_legacy: bool,
}

/// What is done to the lines of one part of the list.
#[derive(Clone, Copy)]
struct Rules {
    hex: bool,
    skip_empty: bool,
    /// Lines lose their byte-order marks and their final CRs.
    tidy: bool,
    /// The byte that ends a line.
    terminator: u8,
    keep_alternates: bool,
}

impl Rules {
    /// Whether the line at the start of `rest` is a row as it is, given that it has no CR.
    fn leaves_alone(self, rest: &[u8]) -> bool {
        let is_skipped = self.skip_empty && rest.starts_with(b"\n");
        let is_marked = self.tidy && rest.starts_with(UTF8_BOM);
        !is_skipped && !is_marked
    }

    /// The part of `text[line]` that is the row.
    fn row(self, text: &[u8], mut line: Range<usize>) -> Range<usize> {
        while self.tidy && text[line.clone()].starts_with(UTF8_BOM) {
            line.start += UTF8_BOM.len();
        }
        while self.tidy && text[line.clone()].ends_with(b"\r") {
            line.end -= 1;
        }
        line
    }
}

/// The part of the line `text[line]` that `-x` compares when `text` is searched.
fn as_searched(text: &[u8], mut line: Range<usize>) -> Range<usize> {
    if line.start == 0 && text.starts_with(UTF8_BOM) {
        line.start = UTF8_BOM.len();
    }
    if text[line.clone()].ends_with(b"\r") {
        line.end -= 1;
    }
    line
}

/// The alternates of one file, each with its line number.
struct Alternates {
    file: Vec<u8>,
    patterns: Patterns,
    lines: Vec<u64>,
}

pub(crate) struct ListBuilder<'w> {
    syntax: ListSyntax,
    workers: &'w Workers,
    arena: Vec<u8>,
    starts: Starts,
    origins: Origins,
    skipped: Vec<Skipped>,
    /// They go after all the rows.
    alternates: Vec<Alternates>,
    holds_expressions: bool,
    /// The line that would go on with the current run of origins.
    next_line: u64,
}

impl<'w> ListBuilder<'w> {
    pub(crate) fn new(syntax: ListSyntax, workers: &'w Workers) -> Self {
        Self {
            syntax,
            workers,
            arena: Vec::new(),
            starts: Starts::default(),
            origins: Origins::default(),
            skipped: Vec::new(),
            alternates: Vec::new(),
            holds_expressions: false,
            next_line: 1,
        }
    }

    /// Says that the patterns are expressions, whose meaning a mark or a CR could change.
    pub(crate) fn expect_expressions(&mut self) {
        self.holds_expressions = true;
    }

    /// Fails if so many more bytes would be too many.
    pub(crate) fn check_room(&self, bytes: u64) -> Result<(), ListFault> {
        if self.arena.len() as u64 + bytes > MOST_PATTERN_BYTES {
            return Err(ListFault::TooLarge);
        }
        Ok(())
    }

    /// Adds the patterns between the LFs of `text`, empty ones too.
    pub(crate) fn add_argument(&mut self, text: &[u8]) -> Result<(), ListFault> {
        let rules = Rules {
            hex: self.syntax.hex,
            skip_empty: false,
            tidy: false,
            terminator: b'\n',
            keep_alternates: false,
        };
        self.add_lines(None, [text, b"\n"].concat(), rules)
    }

    /// Adds a file's lines. With a byte of spare capacity, `text` is not copied to end the last.
    pub(crate) fn add_file(&mut self, name: &[u8], mut text: Vec<u8>) -> Result<(), ListFault> {
        let ListSyntax {
            hex,
            keep_empty,
            strict,
        } = self.syntax;
        let tidy = !strict;
        if tidy && text == UTF8_BOM {
            text.clear();
        }
        let keep_alternates = tidy && keep_empty && !hex;
        let splits_at_cr = tidy && memchr::memchr(b'\n', &text).is_none() && text.contains(&b'\r');
        if splits_at_cr && keep_alternates {
            let whole = &text[as_searched(&text, 0..text.len())];
            if whole.contains(&b'\r') || whole.starts_with(UTF8_BOM) {
                self.add_alternate(name, whole, 1);
            }
        }
        let rules = Rules {
            hex,
            skip_empty: hex || !(keep_empty || strict),
            tidy,
            terminator: if splits_at_cr { b'\r' } else { b'\n' },
            keep_alternates: keep_alternates && !splits_at_cr,
        };
        if text.last().is_some_and(|&last| last != rules.terminator) {
            text.push(rules.terminator);
        }
        self.add_lines(Some(name), text, rules)
    }

    pub(crate) fn add_needle(&mut self, name: &[u8], mut bytes: Vec<u8>) -> Result<(), ListFault> {
        if bytes.is_empty() {
            return Err(ListFault::EmptyNeedle);
        }
        self.origins.start_part(self.next_id(), Some(name));
        bytes.push(b'\n');
        let starts = Starts::ending_at(vec![0, 0], bytes.len());
        self.append(bytes, starts)
    }

    /// Adds another reading of a line of the file `name`.
    pub(crate) fn add_alternate(&mut self, name: &[u8], pattern: &[u8], line: u64) {
        let is_special = |byte| br"\.[*^$+?(){|".contains(byte);
        if self.holds_expressions && pattern.iter().any(is_special) {
            return;
        }
        let current = self.alternates.pop_if(|last| last.file == name);
        let mut current = current.unwrap_or_else(|| Alternates {
            file: name.to_vec(),
            patterns: Patterns::default(),
            lines: Vec::new(),
        });
        current.patterns.push(pattern);
        current.lines.push(line);
        self.alternates.push(current);
    }

    /// Makes `name` the file that the patterns of [`Self::push`] come from.
    pub(crate) fn start_file(&mut self, name: &[u8]) {
        self.origins.start_part(self.next_id(), Some(name));
        self.next_line = 1;
    }

    /// Adds one pattern of the file last started. Lines count from one, and may skip or repeat.
    /// The pattern is not tidied, and may be empty or hold any byte.
    pub(crate) fn push(&mut self, pattern: &[u8], line: u64) -> Result<PatternId, ListFault> {
        self.check_count(1)?;
        self.check_room(pattern.len() as u64 + 1)?;
        if !self.syntax.hex {
            return Ok(self.push_unchecked(pattern, line));
        }
        let mut bytes = pattern.to_vec();
        let len = decode_hex(&mut bytes, line)?;
        Ok(self.push_unchecked(&bytes[..len], line))
    }

    fn push_unchecked(&mut self, pattern: &[u8], line: u64) -> PatternId {
        debug_assert!(line > 0);
        let id = self.next_id();
        if line != self.next_line {
            self.origins.start_run(id, line);
        }
        self.next_line = line + 1;
        self.arena.extend_from_slice(pattern);
        self.arena.push(b'\n');
        self.starts.push(self.arena.len());
        id
    }

    pub(crate) fn finish(mut self, was_legacy: bool) -> PatternList {
        let rows = self.starts.count();
        // There are never more alternates than rows, so identifiers cannot run out.
        for alternates in std::mem::take(&mut self.alternates) {
            self.start_file(&alternates.file);
            for ((_, pattern), line) in alternates.patterns.iter().zip(alternates.lines) {
                self.push_unchecked(pattern, line);
            }
        }
        PatternList {
            patterns: Patterns::from_parts(self.arena, self.starts),
            rows,
            origins: self.origins,
            skipped: self.skipped,
            was_legacy,
        }
    }

    pub(crate) fn next_id(&self) -> PatternId {
        PatternId(self.starts.count() as u32)
    }

    /// Fails if so many more patterns would be too many.
    fn check_count(&self, count: usize) -> Result<(), ListFault> {
        if self.starts.count() + count > MOST_PATTERNS {
            return Err(ListFault::TooMany);
        }
        Ok(())
    }

    fn add_lines(
        &mut self,
        file: Option<&[u8]>,
        mut text: Vec<u8>,
        rules: Rules,
    ) -> Result<(), ListFault> {
        debug_assert!(text.last().is_none_or(|&last| last == rules.terminator));
        self.origins.start_part(self.next_id(), file);
        let starts = match self.split_clean(&text, rules)? {
            Some(starts) => starts,
            None => self.compact(file.unwrap_or_default(), &mut text, rules)?,
        };
        self.append(text, starts)
    }

    /// Where the lines start, unless one of them may need changing.
    fn split_clean(&self, text: &[u8], rules: Rules) -> Result<Option<Starts>, ListFault> {
        if rules.hex || !rules.leaves_alone(text) {
            return Ok(None);
        }
        let count_lines = |batch: Range<usize>| {
            let bytes = &text[batch.clone()];
            let has_cr = rules.tidy && memchr::memchr(b'\r', bytes).is_some();
            (!has_cr).then(|| (batch, memchr::memchr_iter(b'\n', bytes).count()))
        };
        let counted = self
            .workers
            .map(batches(text.len(), LIST_BATCH_BYTES), count_lines);
        let Some(counted) = counted.into_iter().collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        let total = counted.iter().map(|(_, count)| count).sum();
        self.check_count(total)?;
        let mut starts: Vec<u32> = os::zeroed_table(total + 1);
        let mut rest = &mut starts[1..];
        let shares = counted
            .into_iter()
            .filter_map(|(batch, count)| Some((batch, rest.split_off_mut(..count)?)));
        let clean = self.workers.map(shares, |(batch, share)| {
            let ends = memchr::memchr_iter(b'\n', &text[batch.clone()]);
            ends.zip(share).all(|(end, start)| {
                let next = batch.start + end + 1;
                *start = next as u32;
                rules.leaves_alone(&text[next..])
            })
        });
        Ok((!clean.contains(&false)).then(|| Starts::ending_at(starts, text.len())))
    }

    /// Rewrites `text` as a clean list, and returns where its patterns start.
    fn compact(
        &mut self,
        file: &[u8],
        text: &mut Vec<u8>,
        rules: Rules,
    ) -> Result<Starts, ListFault> {
        let mut starts = Starts::default();
        let (mut read, mut written, mut number) = (0, 0, 0);
        let mut skipped = None;
        while let Some(len) = memchr::memchr(rules.terminator, &text[read..]) {
            debug_assert!(written <= read);
            let line = read..read + len;
            read = line.end + 1;
            number += 1;
            let mut row = rules.row(text, line.clone());
            if rules.keep_alternates && row != line {
                let searched = as_searched(text, line);
                if searched != row {
                    self.add_alternate(file, &text[searched], number);
                }
            }
            let is_blank = rules.hex && text[row.clone()].trim_ascii().is_empty();
            if rules.skip_empty && (row.is_empty() || is_blank) {
                let first = || Skipped {
                    file: file.to_vec(),
                    count: 0,
                    first_line: number,
                };
                skipped.get_or_insert_with(first).count += 1;
                let next = PatternId(self.next_id().0 + starts.count() as u32);
                self.origins.start_run(next, number + 1);
                continue;
            }
            self.check_count(starts.count() + 1)?;
            if rules.hex {
                row.end = row.start + decode_hex(&mut text[row.clone()], number)?;
            }
            text.copy_within(row.clone(), written);
            written += row.len() + 1;
            text[written - 1] = b'\n';
            starts.push(written);
        }
        text.truncate(written);
        text.shrink_to_fit();
        self.skipped.extend(skipped);
        Ok(starts)
    }

    fn append(&mut self, text: Vec<u8>, starts: Starts) -> Result<(), ListFault> {
        self.check_room(text.len() as u64)?;
        let base = self.arena.len();
        if base == 0 {
            (self.arena, self.starts) = (text, starts);
            return Ok(());
        }
        for index in 0..starts.count() {
            self.starts.push(base + starts.range(index).end);
        }
        self.arena.extend_from_slice(&text);
        Ok(())
    }
}

fn decode_hex(row: &mut [u8], line: u64) -> Result<usize, ListFault> {
    hex::decode_in_place(row).map_err(|cause| ListFault::Hex { line, cause })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pushed_patterns_keep_lines_that_skip_and_repeat() {
        let workers = Workers::default();
        let mut builder = ListBuilder::new(ListSyntax::default(), &workers);
        builder.add_argument(b"first").unwrap();
        let rows: [(&[u8], u64); 5] = [(b"a", 3), (b"b\nc", 3), (b"", 4), (b"d", 9), (b"e", 1)];
        let mut pushed = Vec::new();
        for file in [b"one", b"two"] {
            builder.start_file(file);
            for (pattern, line) in rows {
                pushed.push((builder.push(pattern, line).unwrap(), pattern, file, line));
            }
        }
        let list = builder.finish(false);
        for (id, pattern, file, line) in pushed {
            let origin = list.origins.of(id);
            assert_eq!(list.patterns.get(id), pattern);
            assert_eq!((origin.file, origin.line), (Some(&file[..]), line));
        }
    }
}
