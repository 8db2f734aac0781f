//! One search, from loading its patterns to its exit status.

use std::mem::ManuallyDrop;
use std::time::Instant;

use super::config::Config;
use super::failure::{Failure, Status};
use super::hints::Hints;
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
    let mut loaded = ManuallyDrop::new(Loaded::read(config, &workers)?);
    let inputs = config.operands.walk(raw)?;
    if is_futile(config, &loaded) {
        return Ok(Status::NothingSelected);
    }
    let match_options = config.match_options()?;
    let matcher = ManuallyDrop::new(loaded.compile(config, &match_options, &workers)?);
    let report = ManuallyDrop::new(reporting::build(config, || {
        loaded.names(config, &**matcher)
    }));
    let build_time = started.elapsed();

    let sink = Watched {
        report: &**report,
        progress: Progress::new(config, started),
        hints: Hints::new(config, &loaded),
    };
    let mut streams = Streams::new(config, sink.report, &sink.progress);
    let options = config.search_options(&match_options, loaded.was_decoded);
    let searched = Searcher {
        matcher: &**matcher,
        options: &options,
        workers: &workers,
    }
    .run(inputs, &sink, &mut streams);
    sink.progress.finish();
    let counters = searched.map_err(Failure::Write)?;
    let outcome = streams.conclude().map_err(Failure::Write)?;
    let scan_time = started.elapsed() - build_time;

    if let Some(hint) = sink
        .hints
        .as_ref()
        .and_then(|hints| hints.conclude(&outcome, sink.report))
    {
        config.program.say(hint);
    }
    if raw.tuning.stats {
        let (matcher, patterns, threads) = (&**matcher, loaded.patterns.len(), workers.started());
        let (options, outcome) = (&match_options, &outcome);
        let stats = Stats {
            matcher,
            options,
            patterns,
            threads,
            outcome,
            counters,
            build_time,
            scan_time,
        };
        write_stderr(stats.render().as_bytes());
    }
    Ok(outcome.status(raw.reports.quiet))
}

/// Whether it is plain that no line can be selected. Then grep opens no file, and prints no count.
fn is_futile(config: &Config, loaded: &Loaded) -> bool {
    let (matching, patterns) = (&config.raw.matching, &loaded.patterns);
    let all_are_empty = patterns.len() > 0 && patterns.arena().len() == patterns.len();
    let rejects_all = if matching.invert {
        all_are_empty && !matching.lines && !matching.words
    } else {
        patterns.len() == 0
    };
    let has_more_to_say = config.mode == Mode::PerFile(PerFile::NameUnlessSelected)
        || config.mode.is_per_pattern()
        || config.mode == Mode::Json;
    (rejects_all || matching.max_count == Some(0)) && !has_more_to_say
}

/// A report, and the onlookers who see the text go by.
struct Watched<'a> {
    report: &'a dyn Report,
    progress: Progress<'a>,
    hints: Option<Hints<'a>>,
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

    fn searched(&self, _: &Label, offset: u64, text: &[u8]) {
        self.progress.advance(text.len() as u64);
        if let Some(hints) = &self.hints {
            hints.see(offset, text);
        }
    }
}
