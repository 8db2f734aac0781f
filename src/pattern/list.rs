//! Splitting lists into patterns.
//!
//! A clean list is split in parallel and becomes the arena as it is. Any other is first
//! compacted in place, a line at a time.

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
    /// An empty line in a file is a pattern.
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
}

#[derive(Debug, Default)]
pub(crate) struct PatternList {
    pub patterns: Patterns,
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
    /// CR ends lines too, and byte-order marks are dropped.
    tidy: bool,
}

impl Rules {
    fn leaves_alone(self, rest: &[u8]) -> bool {
        !(self.skip_empty && rest.starts_with(b"\n") || self.tidy && rest.starts_with(UTF8_BOM))
    }

    /// The length of the first line's content, and of the whole line. `text` ends with LF.
    fn first_line(self, text: &[u8]) -> (usize, usize) {
        let len = memchr::memchr2(b'\n', if self.tidy { b'\r' } else { b'\n' }, text)
            .unwrap_or(text.len());
        // A file that went through two conversions has CR CR LF.
        let ending = [&b"\r\r\n"[..], b"\r\n"]
            .into_iter()
            .find(|ending| text[len..].starts_with(ending));
        (len, len + ending.map_or(1, <[u8]>::len))
    }
}

pub(crate) struct ListBuilder<'w> {
    syntax: ListSyntax,
    workers: &'w Workers,
    arena: Vec<u8>,
    starts: Starts,
    origins: Origins,
    skipped: Vec<Skipped>,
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
        }
    }

    /// Fails if so many more bytes would be too many.
    pub(crate) fn check_room(&self, bytes: u64) -> Result<(), ListFault> {
        if self.arena.len() as u64 + bytes > MOST_PATTERN_BYTES {
            Err(ListFault::TooLarge)
        } else {
            Ok(())
        }
    }

    /// Adds the patterns between the LFs of `text`, empty ones too.
    pub(crate) fn add_argument(&mut self, text: &[u8]) -> Result<(), ListFault> {
        let rules = Rules {
            hex: self.syntax.hex,
            skip_empty: false,
            tidy: false,
        };
        self.add_lines(None, [text, b"\n"].concat(), rules)
    }

    /// Adds a file's lines. With a byte of spare capacity, `text` is never copied to end its last line.
    pub(crate) fn add_file(&mut self, name: &[u8], mut text: Vec<u8>) -> Result<(), ListFault> {
        let ListSyntax {
            hex,
            keep_empty,
            strict,
        } = self.syntax;
        if !strict && text == UTF8_BOM {
            text.clear();
        }
        if text.last().is_some_and(|&last| last != b'\n') {
            text.push(b'\n');
        }
        self.add_lines(
            Some(name),
            text,
            Rules {
                hex,
                skip_empty: hex || !(keep_empty || strict),
                tidy: !strict,
            },
        )
    }

    pub(crate) fn add_needle(&mut self, name: &[u8], mut bytes: Vec<u8>) -> Result<(), ListFault> {
        if bytes.is_empty() {
            return Err(ListFault::EmptyNeedle);
        }
        self.origins.start_part(self.id_after(0)?, Some(name), true);
        bytes.push(b'\n');
        let starts = Starts::ending_at(vec![0, 0], bytes.len());
        self.append(bytes, starts)
    }

    pub(crate) fn finish(self, was_legacy: bool) -> PatternList {
        let Self {
            arena,
            starts,
            origins,
            skipped,
            ..
        } = self;
        PatternList {
            patterns: Patterns::from_parts(arena, starts),
            origins,
            skipped,
            was_legacy,
        }
    }

    /// The identifier that is next once `count` more patterns are added.
    fn id_after(&self, count: usize) -> Result<PatternId, ListFault> {
        let index = self.starts.count() + count;
        if index > MOST_PATTERNS {
            Err(ListFault::TooMany)
        } else {
            Ok(PatternId(index as u32))
        }
    }

    fn add_lines(
        &mut self,
        file: Option<&[u8]>,
        mut text: Vec<u8>,
        rules: Rules,
    ) -> Result<(), ListFault> {
        self.origins.start_part(self.id_after(0)?, file, false);
        let starts = match self.split_clean(&text, rules)? {
            Some(starts) => starts,
            None => self.compact(file, &mut text, rules)?,
        };
        self.append(text, starts)
    }

    /// Where the lines start, unless one of them needs changing.
    fn split_clean(&self, text: &[u8], rules: Rules) -> Result<Option<Starts>, ListFault> {
        if rules.hex || !rules.leaves_alone(text) {
            return Ok(None);
        }
        let count_lines = |batch: std::ops::Range<usize>| {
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
        self.id_after(total)?;
        let mut starts: Vec<u32> = os::zeroed_table(total + 1);
        let mut rest = &mut starts[1..];
        let shares = counted
            .into_iter()
            .filter_map(|(batch, count)| Some((batch, rest.split_off_mut(..count)?)));
        let clean = self.workers.map(shares, |(batch, share)| {
            memchr::memchr_iter(b'\n', &text[batch.clone()])
                .zip(share)
                .all(|(end, start)| {
                    *start = (batch.start + end + 1) as u32;
                    rules.leaves_alone(&text[batch.start + end + 1..])
                })
        });
        Ok((!clean.contains(&false)).then(|| Starts::ending_at(starts, text.len())))
    }

    /// Rewrites `text` as a clean list, and returns where its patterns start.
    fn compact(
        &mut self,
        file: Option<&[u8]>,
        text: &mut Vec<u8>,
        rules: Rules,
    ) -> Result<Starts, ListFault> {
        let mut starts = Starts::default();
        let (mut read, mut written, mut line, mut skipped) = (0, 0, 0, 0);
        while read < text.len() {
            while rules.tidy && text[read..].starts_with(UTF8_BOM) {
                read += UTF8_BOM.len();
            }
            let (mut len, whole) = rules.first_line(&text[read..]);
            let content = &mut text[read..read + len];
            line += 1;
            if rules.skip_empty && (len == 0 || rules.hex && content.trim_ascii().is_empty()) {
                skipped += 1;
                self.origins
                    .start_run(self.id_after(starts.count())?, line + 1);
            } else {
                self.id_after(starts.count() + 1)?;
                if rules.hex {
                    len = hex::decode_in_place(content)
                        .map_err(|cause| ListFault::Hex { line, cause })?;
                }
                text.copy_within(read..read + len, written);
                text[written + len] = b'\n';
                written += len + 1;
                starts.push(written);
            }
            read += whole;
        }
        text.truncate(written);
        text.shrink_to_fit();
        self.skipped
            .extend(file.filter(|_| skipped > 0).map(|file| Skipped {
                file: file.to_vec(),
                count: skipped,
            }));
        Ok(starts)
    }

    fn append(&mut self, text: Vec<u8>, starts: Starts) -> Result<(), ListFault> {
        self.check_room(text.len() as u64)?;
        let base = self.arena.len();
        if base == 0 {
            (self.arena, self.starts) = (text, starts);
        } else {
            (0..starts.count()).for_each(|index| self.starts.push(base + starts.range(index).end));
            self.arena.extend_from_slice(&text);
        }
        Ok(())
    }
}

impl Patterns {
    /// The patterns that look as if something was saved along with them, and what.
    pub(crate) fn with_leftovers(&self) -> impl Iterator<Item = (PatternId, &'static str)> {
        self.iter().filter_map(|(id, pattern)| match pattern {
            [.., b' ' | b'\t'] | [.., 0xC2, 0xA0] => Some((id, "ends in a blank")),
            [b' ' | b'\t', ..] | [0xC2, 0xA0, ..] => Some((id, "starts with a blank")),
            [b'"', .., b'"'] => Some((id, "is in quotes")),
            [.., b',' | b';'] => Some((id, "ends in a separator")),
            _ => None,
        })
    }
}
