//! Several matchers behind one, for a search that mixes kinds of pattern.
//!
//! Each part scans the same whole lines, and their results are merged. Lines and all matches merge
//! exactly. Leftmost matches are chosen among all those of the parts that can list all of theirs.
//! An expression gives only its own leftmost ones, so where one of those starts inside another
//! part's match it is dropped, and not tried again from that match's end.

use std::cmp::Reverse;
use std::ops::Range;

use super::{Counters, Duplicate, Match, Matcher, ScanError, Scanner};
use crate::pattern::PatternId;
use crate::text::LineEnds;

/// The identifiers of the whole list that a part's own list leaves out.
#[derive(Default)]
pub(super) struct Gap(pub Range<u32>);

impl Gap {
    pub(super) fn id_in_list(&self, id: PatternId) -> PatternId {
        if id.0 < self.0.start {
            id
        } else {
            PatternId(id.0 + self.0.len() as u32)
        }
    }

    fn renumber(&self, matches: &mut [Match]) {
        for found in matches {
            found.pattern = self.id_in_list(found.pattern);
        }
    }
}

pub(super) struct Part {
    pub matcher: Box<dyn Matcher>,
    pub gap: Gap,
    /// Whether [`Scanner::find_all`] gives every occurrence, as it does not for expressions.
    pub lists_all: bool,
}

pub(super) fn build(parts: Vec<Part>, line_ends: LineEnds) -> Box<dyn Matcher> {
    Box::new(Union { parts, line_ends })
}

/// Thins the matches from `first` on, which are in any order, to those that `-o` prints.
pub(super) fn keep_leftmost(matches: &mut Vec<Match>, first: usize) {
    matches[first..].sort_by_key(|found| (found.start, Reverse(found.end), found.pattern));
    let (mut kept, mut free_from) = (first, 0);
    for index in first..matches.len() {
        let found = matches[index];
        let is_repeated = kept > first && matches[kept - 1].start == found.start;
        if found.start >= free_from && !is_repeated {
            matches[kept] = found;
            kept += 1;
            free_from = found.end;
        }
    }
    matches.truncate(kept);
}

struct Union {
    parts: Vec<Part>,
    line_ends: LineEnds,
}

impl Matcher for Union {
    fn scanner(&self) -> Box<dyn Scanner + '_> {
        let scanners = self.parts.iter().map(|part| part.matcher.scanner());
        Box::new(UnionScanner {
            union: self,
            scanners: scanners.collect(),
        })
    }

    fn reach(&self) -> Option<usize> {
        None
    }

    fn duplicates(&self) -> Vec<Duplicate> {
        let mut all = Vec::new();
        for Part { matcher, gap, .. } in &self.parts {
            all.extend(matcher.duplicates().into_iter().map(|it| Duplicate {
                original: gap.id_in_list(it.original),
                duplicate: gap.id_in_list(it.duplicate),
            }));
        }
        all
    }

    fn describe(&self) -> Vec<String> {
        self.parts
            .iter()
            .flat_map(|part| part.matcher.describe())
            .collect()
    }
}

struct UnionScanner<'a> {
    union: &'a Union,
    scanners: Vec<Box<dyn Scanner + 'a>>,
}

impl UnionScanner<'_> {
    /// Has every part scan the lines that `starts` touches, and returns where the next one starts.
    /// After an error nothing is kept, since the later parts have not seen those lines.
    fn scan_parts<T>(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<T>,
        find: impl Fn(
            &Part,
            &mut dyn Scanner,
            &[u8],
            Range<usize>,
            &mut Vec<T>,
        ) -> Result<usize, ScanError>,
    ) -> Result<usize, ScanError> {
        let first = out.len();
        let past_lines = self.union.line_ends.end(text, starts.end - 1) + 1;
        let lines = &text[..text.len().min(past_lines)];
        for (part, scanner) in self.union.parts.iter().zip(&mut self.scanners) {
            let found = find(
                part,
                scanner.as_mut(),
                lines,
                starts.start..lines.len(),
                out,
            );
            found.inspect_err(|_| out.truncate(first))?;
        }
        Ok(lines.len())
    }
}

impl Scanner for UnionScanner<'_> {
    fn find_lines(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<usize>,
    ) -> Result<usize, ScanError> {
        let mut ends = Vec::new();
        let next = self.scan_parts(text, starts, &mut ends, |_, scanner, text, starts, out| {
            scanner.find_lines(text, starts, out)
        });
        ends.sort();
        ends.dedup();
        out.append(&mut ends);
        next
    }

    fn find_leftmost(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let first = out.len();
        let next = self.scan_parts(text, starts, out, |part, scanner, text, starts, out| {
            let own = out.len();
            let next = if part.lists_all {
                scanner.find_all(text, starts, out)
            } else {
                scanner.find_leftmost(text, starts, out)
            };
            part.gap.renumber(&mut out[own..]);
            next
        });
        keep_leftmost(out, first);
        next
    }

    fn find_all(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let first = out.len();
        let next = self.scan_parts(text, starts, out, |part, scanner, text, starts, out| {
            let own = out.len();
            let next = scanner.find_all(text, starts, out);
            part.gap.renumber(&mut out[own..]);
            next
        });
        out[first..].sort();
        next
    }

    fn counters(&self) -> Counters {
        let mut total = Counters::default();
        for scanner in &self.scanners {
            total += scanner.counters();
        }
        total
    }
}
