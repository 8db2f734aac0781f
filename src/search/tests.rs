//! Records that span lines, through the whole pipeline in tiny chunks, against a naive search.

use std::io::Write;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::Arc;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::input::InputOptions;
use crate::matcher::{self, Boundary, MatchOptions};
use crate::pattern::Patterns;
use crate::record::paragraphs::Paragraphs;
use crate::record::{InputInfo, PROJECTED_LINE_ENDS, RecordFormat};

const PATTERNS: [&str; 2] = ["ab", "c"];

/// Describes each record as `-n -b` with context would show it, with its matches' offsets.
struct Describe(Needs);

impl Formatter<Vec<u8>> for Describe {
    fn needs(&self) -> Needs {
        self.0
    }

    fn format(&self, selection: &mut Selection<'_>, out: &mut Output<'_, Vec<u8>>) {
        selection.for_each_record(out, |it, out| {
            let starts: Vec<usize> = it.matches.iter().map(|found| found.start).collect();
            let text = str::from_utf8(it.text).unwrap();
            let described = (
                it.after_gap,
                it.selected,
                it.line_number,
                it.offset,
                text,
                starts,
            );
            writeln!(out, "{described:?}").unwrap();
        });
    }
}

#[derive(Debug, Default, PartialEq)]
struct Results {
    records: String,
    selected: u64,
    /// The first line with a remark, and how many there are.
    remarks: Option<(u64, u64)>,
    error_line: Option<u64>,
}

impl Sink<Vec<u8>> for Results {
    fn commit(&mut self, _: &Label, info: &InputInfo, bytes: &Vec<u8>) -> ControlFlow<()> {
        assert_eq!(info.header.as_ref().unwrap().bytes, b"ab c\n");
        self.records.push_str(str::from_utf8(bytes).unwrap());
        ControlFlow::Continue(())
    }

    fn finish(&mut self, summary: Summary) -> ControlFlow<()> {
        self.selected = summary.selected;
        self.remarks = summary
            .remarks
            .first()
            .map(|(_, place, count)| (place.line, *count));
        self.error_line = summary.failure.map(|failure| match failure {
            Failure::Record(error) => error.place.unwrap().line,
            other => panic!("{other}"),
        });
        ControlFlow::Continue(())
    }
}

/// The starts of the matches in a record's values, if it matches.
fn naive_matches(record: &str, whole_values: bool, requires_all: bool) -> Option<Vec<usize>> {
    let (mut found, mut at) = (Vec::new(), 0);
    for line in record.split('\n') {
        for pattern in PATTERNS.iter().filter(|_| line.starts_with('=')) {
            let starts = line
                .match_indices(pattern)
                .map(|(start, _)| (at + start, pattern));
            found.extend(starts.filter(|_| !whole_values || line[1..] == **pattern));
        }
        at += line.len() + 1;
    }
    found.sort();
    let has = |pattern: &&str| found.iter().any(|(_, it)| *it == pattern);
    let matches = if requires_all {
        PATTERNS.iter().all(has)
    } else {
        !found.is_empty()
    };
    matches.then(|| found.iter().map(|(start, _)| *start).collect())
}

fn naive(records: &[String], options: &SearchOptions, needs: Needs, whole_values: bool) -> Results {
    let (mut results, mut rows) = (Results::default(), Vec::new());
    let (mut line, mut offset, most) = (2, 5, options.max_count.unwrap_or(u64::MAX));
    for record in records {
        let is_wanted = results.selected < most;
        match record.as_bytes()[0] {
            b'!' => {
                results.error_line = Some(line).filter(|_| is_wanted);
                break;
            }
            b'?' if is_wanted => results.remarks.get_or_insert((line, 0)).1 += 1,
            _ => {}
        }
        if !record.starts_with('#') {
            let starts = naive_matches(record, whole_values, options.required_patterns.is_some());
            let selected = is_wanted && starts.is_some() != options.invert;
            results.selected += u64::from(selected);
            let shows_matches = needs.operation != Operation::Lines && selected != options.invert;
            let starts = starts.filter(|_| shows_matches).unwrap_or_default();
            rows.push((
                selected,
                line,
                offset,
                record.strip_suffix('\n').unwrap_or(record),
                starts,
            ));
        }
        line += record.matches('\n').count() as u64;
        offset += record.len() as u64;
    }
    let Context { before, after } = options.context.unwrap_or_default();
    let mut last_shown = None;
    for (index, (selected, line, offset, text, starts)) in rows.iter().enumerate() {
        let mut near = index.saturating_sub(after as usize)..=index + before as usize;
        if needs.detail == Detail::Records && near.any(|it| rows.get(it).is_some_and(|row| row.0)) {
            let gap = last_shown
                .replace(index)
                .is_some_and(|last| last + 1 < index);
            let described = (
                gap && options.context.is_some(),
                selected,
                line,
                offset,
                text,
                starts,
            );
            results.records += &format!("{described:?}\n");
        }
    }
    results
}

fn random_records(rng: &mut StdRng) -> Vec<String> {
    let lines = ["=ab", "=c", "=xab cab", "=", "=x", "=x", "ab c", ""];
    let mut records: Vec<String> = Vec::new();
    for _ in 0..rng.random_range(0..25) {
        let first = match rng.random_range(0..60) {
            0 => "!",
            1..6 => "#",
            6..12 => "?",
            _ => "r",
        };
        let mut record = format!("{first}\n");
        for _ in 0..rng.random_range(0..4) {
            record += &format!("{}\n", lines.choose(rng).unwrap());
        }
        records.push(record + ".\n");
    }
    if rng.random() {
        records.push("r\n=ab".to_owned());
    }
    records
}

#[test]
fn records_that_span_lines_give_what_a_naive_search_does() {
    let patterns: Arc<Patterns> = Arc::new(PATTERNS.iter().collect());
    let workers = [1, 3].map(|threads| Workers::new(NonZeroUsize::new(threads)));
    let file = tempfile::NamedTempFile::new().unwrap();
    let matchers = [Boundary::None, Boundary::Line].map(|boundary| {
        let mut matching = MatchOptions::new(1);
        (matching.boundary, matching.line_ends) = (boundary, PROJECTED_LINE_ENDS);
        (
            matcher::build(&patterns, &matching, &workers[0])
                .unwrap()
                .matcher,
            matching,
        )
    });
    for seed in 0..3000 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let (matcher, matching) = matchers.choose(rng).unwrap();
        let mut options = SearchOptions::new(matching, InputOptions::default());
        options.format = RecordFormat::Projected(Arc::new(Paragraphs));
        options.terminator = b'\n';
        options.chunk_bytes = [1, 2, 7, 20, 50, 4096].choose(rng).copied();
        options.invert = rng.random();
        options.required_patterns = rng.random_bool(0.2).then_some(PATTERNS.len());
        options.max_count = rng.random_bool(0.4).then(|| rng.random_range(1..6));
        let (before, after) = (rng.random_range(0..4), rng.random_range(0..4));
        options.context = rng.random_bool(0.5).then_some(Context { before, after });
        let needs = Needs {
            detail: *[Detail::Counts, Detail::Records, Detail::Records]
                .choose(rng)
                .unwrap(),
            operation: *[Operation::Lines, Operation::Leftmost, Operation::All]
                .choose(rng)
                .unwrap(),
            line_numbers: true,
            hides_binary: false,
        };
        let records = random_records(rng);
        let text = format!("ab c\n{}", records.concat());
        let input = if rng.random() {
            std::fs::write(file.path(), &text).unwrap();
            Input::path(file.path())
        } else {
            Input::reader("text", Box::new(text.as_bytes()))
        };
        let searcher = Searcher {
            matcher: &**matcher,
            options: &options,
            workers: workers.choose(rng).unwrap(),
            observer: None,
        };
        let mut results = Results::default();
        searcher.run(&mut [input].into_iter(), &Describe(needs), &mut results);
        let expected = naive(
            &records,
            &options,
            needs,
            matching.boundary == Boundary::Line,
        );
        assert_eq!(results, expected, "{text:?} with {options:?} {needs:?}");
    }
}
