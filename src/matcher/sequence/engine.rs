//! One of the usual engines, run over whole sequences on the strands that it is meant for.
//!
//! An engine knows only its own list, whose entries may be the strands of patterns or a subset of
//! them. This maps its matches back to the patterns, and from the reverse strand to the text.

use std::ops::Range;
use std::sync::OnceLock;

use crate::matcher::contract::OncePerLine;
use crate::matcher::{Counters, Duplicate, Match, Matcher, ScanError, Scanner, Strands};
use crate::pattern::PatternId;
use crate::text::LineEnds;
use crate::text::nucleotides::complement;

/// An engine is given this much of a chromosome at a time, so that its buffers stay in the cache.
const SCAN_BYTES: usize = 128 << 10;

/// What becomes of a pattern's further matches in a line, when all patterns are asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Repeats {
    Kept,
    Dropped,
}

/// Which pattern each entry of an engine's list comes from.
pub(super) struct Owners {
    /// The patterns that have entries, unless that is all of them.
    pub subset: Option<Vec<PatternId>>,
    pub entries_per_pattern: u32,
}

impl Owners {
    pub(super) const SAME: Self = Self {
        subset: None,
        entries_per_pattern: 1,
    };

    #[inline]
    pub(super) fn of(&self, entry: PatternId) -> PatternId {
        let index = PatternId(entry.0 / self.entries_per_pattern);
        self.subset.as_ref().map_or(index, |it| it[index.index()])
    }
}

pub(super) struct Engine {
    matcher: Box<dyn Matcher>,
    owners: Owners,
    /// Those of the text that it reads. A list that has both strands needs only one.
    strands: Strands,
    /// The matcher's, sorted. Most searches never ask for them.
    duplicates: OnceLock<Vec<Duplicate>>,
}

impl Engine {
    pub(super) fn new(matcher: Box<dyn Matcher>, owners: Owners, strands: Strands) -> Self {
        Self {
            matcher,
            owners,
            strands,
            duplicates: OnceLock::new(),
        }
    }

    fn duplicates(&self) -> &[Duplicate] {
        self.duplicates.get_or_init(|| {
            let mut duplicates = self.matcher.duplicates();
            duplicates.sort_unstable();
            duplicates
        })
    }

    /// The patterns that have an entry like another entry, in any order and maybe more than once.
    pub(super) fn alike_patterns(&self) -> impl Iterator<Item = PatternId> {
        let duplicates = self.duplicates().iter();
        let entries = duplicates.flat_map(|it| [it.original, it.duplicate]);
        entries.map(|entry| self.owners.of(entry))
    }

    pub(super) fn describe(&self) -> Vec<String> {
        self.matcher.describe()
    }

    pub(super) fn scanner(&self, line_ends: LineEnds, repeats: Repeats) -> EngineScanner<'_> {
        let reach = self.matcher.reach().unwrap_or(0);
        EngineScanner {
            engine: self,
            inner: self.matcher.scanner(),
            scan_bytes: SCAN_BYTES.max(2 * reach),
            line_ends,
            reversed: Vec::new(),
            once: (repeats == Repeats::Dropped).then(OncePerLine::default),
        }
    }
}

/// Its operations take whole lines, and append what they find in no particular order.
pub(super) struct EngineScanner<'a> {
    engine: &'a Engine,
    inner: Box<dyn Scanner + 'a>,
    scan_bytes: usize,
    line_ends: LineEnds,
    reversed: Vec<u8>,
    once: Option<OncePerLine>,
}

impl EngineScanner<'_> {
    pub(super) fn find_lines(
        &mut self,
        lines: &[u8],
        out: &mut Vec<usize>,
    ) -> Result<(), ScanError> {
        let line_ends = self.line_ends;
        // The end of a reversed line is the start of the line as written.
        let mirror = |end: &mut usize, len: usize| *end = line_ends.end(lines, len - *end);
        self.find(
            lines,
            |it, text, starts, out| it.find_lines(text, starts, out),
            mirror,
            out,
        )
    }

    /// The leftmost matches of each strand, which may overlap those of the other.
    pub(super) fn find_leftmost(
        &mut self,
        lines: &[u8],
        out: &mut Vec<Match>,
    ) -> Result<(), ScanError> {
        let first = out.len();
        self.find(
            lines,
            |it, text, starts, out| it.find_leftmost(text, starts, out),
            mirror,
            out,
        )?;
        self.name_patterns(&mut out[first..]);
        Ok(())
    }

    /// The matches of every pattern, also of those that the engine takes for duplicates.
    pub(super) fn find_all(&mut self, lines: &[u8], out: &mut Vec<Match>) -> Result<(), ScanError> {
        let first = out.len();
        let (mut once, line_ends, mut piece) = (self.once.take(), self.line_ends, Vec::new());
        let scanned = self.find(
            lines,
            |it, text, starts, out| {
                let Some(once) = &mut once else {
                    return it.find_all(text, starts, out);
                };
                if starts.start == 0 {
                    once.restart();
                }
                let next = it.find_all(text, starts, &mut piece);
                for found in piece.drain(..) {
                    once.push(found, text, line_ends, out);
                }
                next
            },
            mirror,
            out,
        );
        self.once = once;
        scanned?;
        for index in first..out.len() {
            let found = out[index];
            let duplicates = Duplicate::of(self.engine.duplicates(), found.pattern);
            out.extend(duplicates.map(|pattern| Match { pattern, ..found }));
        }
        self.name_patterns(&mut out[first..]);
        Ok(())
    }

    pub(super) fn counters(&self) -> Counters {
        self.inner.counters()
    }

    fn name_patterns(&self, matches: &mut [Match]) {
        for found in matches {
            found.pattern = self.engine.owners.of(found.pattern);
        }
    }

    /// `mirror` moves a result from the reverse complement of so many bytes to the bytes
    /// themselves.
    fn find<T>(
        &mut self,
        lines: &[u8],
        mut find: impl FnMut(
            &mut dyn Scanner,
            &[u8],
            Range<usize>,
            &mut Vec<T>,
        ) -> Result<usize, ScanError>,
        mirror: impl Fn(&mut T, usize),
        out: &mut Vec<T>,
    ) -> Result<(), ScanError> {
        let mut scan = |text: &[u8], out: &mut Vec<T>| {
            let mut at = 0;
            while at < text.len() {
                let starts = at..text.len().min(at + self.scan_bytes);
                at = find(&mut *self.inner, text, starts, out).map_err(|error| ScanError {
                    pattern: error.pattern.map(|entry| self.engine.owners.of(entry)),
                    ..error
                })?;
            }
            Ok(())
        };
        scan(lines, out)?;
        if self.engine.strands == Strands::Forward {
            return Ok(());
        }
        // Reversing all the lines at once also reverses their order, which does no harm.
        let terminator = self.line_ends.terminator;
        let letters = lines.strip_suffix(&[terminator]).unwrap_or(lines);
        self.reversed.clear();
        let opposite = letters.iter().rev().map(|&it| complement_in_same_case(it));
        self.reversed.extend(opposite);
        self.reversed.push(terminator);
        let first = out.len();
        scan(&self.reversed, out)?;
        out[first..].reverse();
        out[first..]
            .iter_mut()
            .for_each(|it| mirror(it, letters.len()));
        Ok(())
    }
}

fn mirror(found: &mut Match, len: usize) {
    (found.start, found.end) = (len - found.end, len - found.start);
}

#[inline]
fn complement_in_same_case(letter: u8) -> u8 {
    const CASE_BIT: u8 = b'a' - b'A';
    complement(letter) & (letter | !CASE_BIT)
}
