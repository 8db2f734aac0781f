//! A Perl expression: PCRE2, a line at a time, on the lines that hold a required string.

use std::ops::Range;

use super::prefilter::{self, Prefilter};
use super::{Distinct, lines};
use crate::matcher::{
    Boundary, Built, Counters, Duplicate, Match, MatchOptions, Matcher, Remark, ScanError, Scanner,
};
use crate::os::pcre2::{Code, Flags, Scratch};
use crate::pattern::syntax::{Dialect, perl};
use crate::pattern::{PatternId, Patterns};
use crate::text::{Charset, LineEnds};
use crate::workers::Workers;

/// PCRE2's default, which grep keeps.
const MOST_STEPS: u32 = 10_000_000;

const ONLY_PATTERN: PatternId = PatternId(0);

/// `patterns` is not empty.
pub(in crate::matcher) fn build_perl(
    patterns: &Patterns,
    options: &MatchOptions,
    workers: &Workers,
) -> Result<Built, Vec<Remark>> {
    let perl = Perl::new(patterns, options, workers).map_err(|remark| vec![remark])?;
    Ok(Built {
        matcher: Box::new(perl),
        warnings: Vec::new(),
    })
}

struct Perl {
    code: Code,
    required: Option<Box<dyn Matcher>>,
    names_cr: bool,
    /// The pattern is a fixed string.
    is_fixed: bool,
    charset: Charset,
    line_ends: LineEnds,
    duplicates: Vec<Duplicate>,
}

impl Perl {
    fn new(patterns: &Patterns, options: &MatchOptions, workers: &Workers) -> Result<Self, Remark> {
        let Distinct { ids, duplicates } = Distinct::of(patterns);
        if ids.len() > 1 {
            return Err(Remark::new(
                None,
                "the -P option only supports a single pattern",
            ));
        }
        let pattern = patterns.get(ONLY_PATTERN);
        let MatchOptions {
            ignore_case,
            charset,
            line_ends,
            boundary,
            ..
        } = *options;
        let flags = Flags {
            utf8: charset == Charset::Utf8,
            ignore_case,
            whole_line: boundary == Boundary::Line,
        };
        let code = match boundary {
            Boundary::Word => Code::new(&[br"(?<!\w)(?:", pattern, br")(?!\w)"].concat(), flags),
            _ => Code::new(pattern, flags),
        };
        let code = code.map_err(|cause| Remark::new(Some(ONLY_PATTERN), cause))?;
        let dialect = Dialect {
            extended: true,
            ignore_case,
            charset,
        };
        let strings = perl::required(pattern, dialect);
        let required = prefilter::build(strings, options, workers);
        Ok(Self {
            code,
            required,
            names_cr: perl::names_cr(pattern),
            is_fixed: dialect.is_plain(pattern),
            charset,
            line_ends,
            duplicates,
        })
    }
}

impl Matcher for Perl {
    fn scanner(&self) -> Box<dyn Scanner + '_> {
        let prefilter = Prefilter::new(self.required.as_deref(), self.line_ends);
        Box::new(PerlScanner {
            prefilter,
            reader: Reader {
                perl: self,
                scratch: Scratch::new(MOST_STEPS),
                bytes: 0,
            },
        })
    }

    fn reach(&self) -> Option<usize> {
        None
    }

    fn duplicates(&self) -> Vec<Duplicate> {
        self.duplicates.clone()
    }

    fn describe(&self) -> Vec<String> {
        let mut parts = vec!["a Perl expression through PCRE2".to_owned()];
        parts.extend(self.required.iter().flat_map(|engine| engine.describe()));
        parts
    }
}

struct PerlScanner<'a> {
    prefilter: Prefilter<'a>,
    reader: Reader<'a>,
}

struct Reader<'a> {
    perl: &'a Perl,
    scratch: Scratch,
    bytes: u64,
}

impl Reader<'_> {
    fn next(&mut self, line: &[u8], from: usize) -> Result<Option<Range<usize>>, ScanError> {
        let mut best: Option<Range<usize>> = None;
        for reading in lines::readings(line, self.perl.line_ends, self.perl.names_cr) {
            if from <= reading.len()
                && let Some(found) =
                    self.scratch
                        .find(&self.perl.code, reading, from)
                        .map_err(|message| ScanError {
                            pattern: None,
                            message,
                        })?
                && best
                    .as_ref()
                    .is_none_or(|best| (found.start, best.end) < (best.start, found.end))
            {
                best = Some(found);
            }
        }
        Ok(best)
    }

    /// Appends the matches in `line`. `resume` says where to search on after each, if at all.
    fn read(
        &mut self,
        text: &[u8],
        line: Range<usize>,
        out: &mut Vec<Match>,
        resume: impl Fn(&Range<usize>) -> Option<usize>,
    ) -> Result<(), ScanError> {
        let bytes = &text[line.clone()];
        let placed = |span: &Range<usize>| Match {
            start: line.start + span.start,
            end: line.start + span.end,
            pattern: ONLY_PATTERN,
        };
        let Some(first) = self.next(bytes, 0)? else {
            return Ok(());
        };
        let reported = out.len();
        let mut next = Some(first.clone());
        let mut from = 0;
        while let Some(found) = next {
            if found.start >= from && !found.is_empty() {
                out.push(placed(&found));
            }
            let Some(resume_at) = resume(&found) else {
                break;
            };
            from = resume_at.max(from + 1).max(found.start + 1);
            while from < bytes.len() && !self.perl.charset.is_boundary(bytes, from) {
                from += 1;
            }
            next = if from < bytes.len() {
                self.next(bytes, from)
                    .inspect_err(|_| out.truncate(reported))?
            } else {
                None
            };
        }
        if out.len() == reported {
            out.push(placed(&first));
        }
        lines::keep_inside(text, self.perl.line_ends, out);
        Ok(())
    }
}

impl<'a> PerlScanner<'a> {
    fn for_each_line(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        mut visit: impl FnMut(&mut Reader<'a>, Range<usize>) -> Result<(), ScanError>,
    ) -> Result<usize, ScanError> {
        let line_ends = self.reader.perl.line_ends;
        let block = lines::whole(text, starts, line_ends);
        let read = |line: Range<usize>| {
            self.reader.bytes += line.len() as u64;
            visit(&mut self.reader, line)
        };
        match self.prefilter.lines(text, block.clone())? {
            Some(mut candidates) => candidates.try_for_each(read)?,
            None => lines::each(text, block.clone(), line_ends).try_for_each(read)?,
        }
        Ok(block.end)
    }
}

impl Scanner for PerlScanner<'_> {
    fn find_lines(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<usize>,
    ) -> Result<usize, ScanError> {
        self.for_each_line(text, starts, |reader, line| {
            out.extend(reader.next(&text[line.clone()], 0)?.map(|_| line.end));
            Ok(())
        })
    }

    fn find_leftmost(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        self.for_each_line(text, starts, |reader, line| {
            reader.read(text, line, out, |found| Some(found.end))
        })
    }

    fn find_all(
        &mut self,
        text: &[u8],
        starts: Range<usize>,
        out: &mut Vec<Match>,
    ) -> Result<usize, ScanError> {
        let is_fixed = self.reader.perl.is_fixed;
        self.for_each_line(text, starts, |reader, line| {
            reader.read(text, line, out, |found| is_fixed.then_some(found.start + 1))
        })
    }

    fn counters(&self) -> Counters {
        Counters {
            regex_bytes: self.reader.bytes,
            ..self.prefilter.counters()
        }
    }
}
