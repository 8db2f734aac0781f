//! One search, from loading its patterns to its exit status.

use std::mem::ManuallyDrop;
use std::time::Instant;

use super::config::Config;
use super::failure::{Failure, Status};
use super::flags::RequireAll;
use super::hints::Hints;
use super::messages::write_stderr;
use super::patterns::Loaded;
use super::progress::Progress;
use super::reports::{self, Mode};
use super::sequences;
use super::shared::SharedHint;
use super::stats::Stats;
use super::streams::{Outcome, ReportSink, Streams};
use crate::input::{Input, Label};
use crate::matcher::Counters;
use crate::report::{PatternNames, PerFile, Report};
use crate::search::{ChunkResult, Formatter, Searcher};
use crate::workers::Workers;

type Inputs = Box<dyn Iterator<Item = Input<'static>> + Send>;

/// A search that lacks only its report.
pub(super) struct Search<'a> {
    pub config: &'a Config,
    pub loaded: &'a Loaded,
    pub searcher: Searcher<'a>,
    inputs: Inputs,
    progress: &'a Progress<'a>,
    counters: &'a mut Counters,
}

impl Search<'_> {
    pub(super) fn names(&self) -> PatternNames {
        let duplicates = self.searcher.matcher.duplicates();
        let shows_sources = self.config.flags.reports.with_source;
        self.loaded
            .names(self.config)
            .with_duplicates(duplicates, shows_sources)
    }

    pub(super) fn run<R: ChunkResult>(
        mut self,
        formatter: &dyn Formatter<R>,
        report: &mut dyn Report<R>,
    ) -> Result<Outcome, Failure> {
        let streams = Streams::new(self.config, self.loaded, self.progress);
        let mut sink = ReportSink::new(streams, report);
        *self.counters = self.searcher.run(&mut *self.inputs, formatter, &mut sink);
        self.progress.finish();
        sink.conclude().map_err(Failure::Write)
    }
}

pub(super) fn search(config: &Config) -> Result<Status, Failure> {
    let (started, flags) = (Instant::now(), &config.flags);
    // The process is about to end, which frees big tables and threads faster than destructors do.
    let workers = ManuallyDrop::new(Workers::new(flags.tuning.threads));
    let format = config.record_format()?;
    let mut loaded = ManuallyDrop::new(Loaded::read(config, &workers)?);
    let mut hints = Hints::new(config, &loaded, &workers);
    let mut say_certain_hints = || {
        let certain = hints.iter_mut().flat_map(|hints| hints.take_certain());
        certain.for_each(|hint| config.program.say(hint));
    };
    if flags.reports.print_patterns {
        say_certain_hints();
        return loaded.print(config);
    }
    let inputs: Inputs = match flags.records.paired {
        true => Box::new(std::iter::once(sequences::paired_input(config)?)),
        false => Box::new(config.operands.walk(flags)?),
    };
    if is_futile(config, &loaded) {
        say_certain_hints();
        return Ok(Status::NothingSelected);
    }
    let match_options = config.match_options()?;
    let matcher = ManuallyDrop::new(loaded.compile(config, &match_options, &workers)?);
    say_certain_hints();
    let mut options = config.search_options(&match_options, format, loaded.was_decoded);
    if flags.matching.require_all == Some(RequireAll::Record) {
        options.required_patterns = Some(loaded.distinct_count(&**matcher));
    }
    let build_time = started.elapsed();

    let (progress, mut counters) = (Progress::new(config, started), Counters::default());
    let wrap_hint = SharedHint::new(config, &loaded);
    let observe = |label: &Label, offset: u64, text: &[u8]| {
        progress.advance(text.len() as u64);
        wrap_hint.observe(label, offset, text);
        if let Some(hints) = &hints {
            hints.observe(label, offset, text);
        }
    };
    let outcome = reports::run(Search {
        config,
        loaded: &loaded,
        searcher: Searcher {
            matcher: &**matcher,
            options: &options,
            workers: &workers,
            observer: Some(&observe),
        },
        inputs,
        progress: &progress,
        counters: &mut counters,
    })?;
    let scan_time = started.elapsed() - build_time;

    for hint in hints
        .iter()
        .flat_map(|hints| hints.conclude(outcome.any_match))
        .chain(wrap_hint.conclude())
    {
        config.program.say(hint);
    }
    if flags.tuning.stats {
        let stats = Stats {
            matcher: &**matcher,
            options: &match_options,
            patterns: loaded.rows,
            threads: workers.started(),
            outcome: &outcome,
            counters,
            build_time,
            scan_time,
        };
        write_stderr(stats.render().as_bytes());
    }
    Ok(outcome.status(flags.reports.quiet))
}

/// Whether it is plain that no line can be selected. Then grep opens no file, and prints no count.
fn is_futile(config: &Config, loaded: &Loaded) -> bool {
    let (matching, patterns) = (&config.flags.matching, &loaded.patterns);
    let all_are_empty = patterns.len() > 0 && patterns.arena().len() == patterns.len();
    let rejects_all = match matching.invert {
        // A record that lacks its field does not match even the empty pattern.
        true => all_are_empty && !matching.lines && !matching.words && !config.is_projected(),
        false => patterns.len() == 0,
    };
    let has_more_to_say = match config.mode {
        Mode::PerFile(kind) => kind == PerFile::NameUnlessSelected,
        Mode::PerPattern(_) | Mode::Json => true,
        Mode::Lines => config.flags.records.mates_to.is_some(),
    };
    (rejects_all || matching.max_count == Some(0)) && !has_more_to_say
}
