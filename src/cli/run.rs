//! One search, from loading its patterns to its exit status.

use std::mem::ManuallyDrop;
use std::time::Instant;

use super::config::Config;
use super::failure::{Failure, Status};
use super::hints::EncodingWatch;
use super::messages::write_stderr;
use super::outlet::Streams;
use super::patterns::Loaded;
use super::progress::Progress;
use super::reporting::{self, Mode};
use super::stats::Stats;
use crate::input::Label;
use crate::report::{PerFile, Report};
use crate::search::{Needs, Output, Searcher, Selection, Sink, Summary};
use crate::workers::Workers;

pub(super) fn search(config: &Config) -> Result<Status, Failure> {
    let started = Instant::now();
    let raw = &config.raw;
    // The process is about to end, which frees big tables and threads faster than their destructors would.
    let workers = ManuallyDrop::new(Workers::new(raw.tuning.threads));
    let loaded = ManuallyDrop::new(Loaded::read(config, &workers)?);
    let inputs = config.operands.walk(raw)?;
    if is_futile(config, &loaded) {
        return Ok(Status::NothingSelected);
    }
    let match_options = config.match_options()?;
    let matcher = ManuallyDrop::new(loaded.compile(config, &match_options, &workers)?);
    let report = ManuallyDrop::new(reporting::build(config, || loaded.names(config, &**matcher)));
    let build_time = started.elapsed();

    let gives_hints =
        !(config.is_strict || config.is_raw || raw.matching.invert) && !(raw.reports.quiet || raw.reports.no_messages);
    let watches_encoding = gives_hints && raw.matching.encoding.is_none() && !raw.matching.raw_bytes;
    let sink = Watched {
        report: &**report,
        progress: Progress::new(config, started),
        encoding: watches_encoding.then(|| EncodingWatch::new(loaded.patterns.arena())).flatten(),
    };
    let mut streams = Streams::new(config, sink.report, &sink.progress);
    let options = config.search_options(&match_options, loaded.was_decoded);
    let searched =
        Searcher { matcher: &**matcher, options: &options, workers: &workers }.run(inputs, &sink, &mut streams);
    sink.progress.finish();
    let counters = searched.map_err(Failure::Write)?;
    let outcome = streams.conclude().map_err(Failure::Write)?;
    let scan_time = started.elapsed() - build_time;

    if gives_hints && outcome.selected == 0 && outcome.bytes > 0 {
        let by_encoding = sink.encoding.as_ref().and_then(EncodingWatch::hint).map(|hint| hint.as_bytes().to_vec());
        if let Some(hint) = by_encoding.or_else(|| loaded.trailing_blank_hint()) {
            config.program.say([b"nothing matched: ", &hint[..]].concat());
        }
    }
    if raw.tuning.stats {
        let (matcher, patterns, threads) = (&**matcher, loaded.patterns.len(), workers.started());
        let (options, outcome) = (&match_options, &outcome);
        let stats = Stats { matcher, options, patterns, threads, outcome, counters, build_time, scan_time };
        write_stderr(stats.render().as_bytes());
    }
    Ok(outcome.status(raw.reports.quiet))
}

/// Whether it is plain that no line can be selected. Then grep opens no file, and prints no count.
fn is_futile(config: &Config, loaded: &Loaded) -> bool {
    let (matching, patterns) = (&config.raw.matching, &loaded.patterns);
    let all_are_empty = patterns.len() > 0 && patterns.arena().len() == patterns.len();
    let rejects_all =
        if matching.invert { all_are_empty && !matching.lines && !matching.words } else { patterns.len() == 0 };
    let has_more_to_say = config.mode == Mode::PerFile(PerFile::NameUnlessSelected) || config.raw.reports.json;
    (rejects_all || matching.max_count == Some(0)) && !has_more_to_say
}

/// A report, and the onlookers who see the text go by.
struct Watched<'a> {
    report: &'a dyn Report,
    progress: Progress<'a>,
    encoding: Option<EncodingWatch>,
}

impl Sink for Watched<'_> {
    fn needs(&self) -> Needs {
        self.report.needs()
    }

    fn render(&self, selection: &mut Selection<'_>, out: &mut Output<'_>) {
        self.report.render(selection, out);
    }

    fn begin(&self, label: &Label, out: &mut Vec<u8>) {
        self.report.begin(label, out);
    }

    fn end(&self, summary: &Summary, out: &mut Vec<u8>) {
        self.report.end(summary, out);
    }

    fn searched(&self, _: &Label, _: u64, text: &[u8]) {
        self.progress.advance(text.len() as u64);
        if let Some(encoding) = &self.encoding {
            encoding.see(text);
        }
    }
}
