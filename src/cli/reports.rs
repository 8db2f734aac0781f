//! From the flags to one report, and the search that feeds it.

use std::env;
use std::os::unix::ffi::OsStrExt;

use super::config::Config;
use super::failure::Failure;
use super::flags::{BinaryFiles, Flags, Listing, RequireAll};
use super::run::Search;
use super::streams::Outcome;
use super::{sequences, shared};
use crate::matcher::{Duplicate, Matcher, Scanner};
use crate::report::{
    AllPatternsReport, FileReport, JsonFormatter, JsonOptions, JsonReport, LineFormatter,
    LineOptions, NoFormatter, OffsetFormatter, Palette, PatternCounter, PatternNames,
    PatternReport, PerFile, PerPattern, Style, TextReport,
};
use crate::search::Operation;
use crate::text::Charset;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    Lines,
    Json,
    PerFile(PerFile),
    PerPattern(PerPattern),
}

impl Mode {
    /// As in grep, silence overrides a list of files, which overrides a count.
    pub(super) fn choose(flags: &Flags, is_discarded: bool) -> Self {
        use {PerFile::*, PerPattern::*};

        let reports = &flags.reports;
        let lists = |listing: Listing| reports.files == Some(listing);
        let by_precedence = [
            (reports.quiet || is_discarded, Self::PerFile(Nothing)),
            (lists(Listing::With), Self::PerFile(NameIfSelected)),
            (lists(Listing::Without), Self::PerFile(NameUnlessSelected)),
            (reports.count_matches, Self::PerFile(MatchCount)),
            (reports.count, Self::PerFile(SelectedCount)),
            (reports.count_patterns, Self::PerPattern(Count)),
            (reports.matched_patterns, Self::PerPattern(NameIfMatched)),
            (
                reports.unmatched_patterns,
                Self::PerPattern(NameUnlessMatched),
            ),
            (reports.json, Self::Json),
        ];
        let asked = by_precedence.into_iter().find(|(is_asked, _)| *is_asked);
        asked.map_or(Self::Lines, |(_, mode)| mode)
    }

    /// Whether output comes as the input is read.
    pub(super) fn shows_lines(self) -> bool {
        matches!(self, Self::Lines | Self::Json)
    }
}

/// Runs `search` with the formatter and the report that its flags ask for.
pub(super) fn run(search: Search<'_>) -> Result<Outcome, Failure> {
    let (config, flags) = (search.config, &search.config.flags);
    if flags.records.mates_to.is_some() {
        return sequences::search_to_two_files(search);
    }
    if config.is_raw && flags.patterns.shared.is_some() && shared::has_own_report(config) {
        return shared::search_raw(search);
    }
    let every_match = config.is_raw || flags.matching.overlapping;
    let operation = |all: bool| {
        if all {
            Operation::All
        } else {
            Operation::Leftmost
        }
    };
    match config.mode {
        Mode::Lines if config.is_raw => {
            let names = search.names();
            search.run(
                &OffsetFormatter::new(style(config), &names),
                &mut TextReport,
            )
        }
        Mode::Lines => {
            let names = config.names_patterns().then(|| search.names());
            let formatter = LineFormatter::new(style(config), line_options(config), names.as_ref());
            search.run(&formatter, &mut formatter.report())
        }
        Mode::Json => {
            let every_pattern = config.names_patterns() && !flags.reports.only_matching;
            let options = JsonOptions {
                operation: operation(every_match || every_pattern),
                terminator: (!config.is_raw).then_some(config.terminator()),
                line_numbers: !config.is_raw && config.starts_at_zero(),
            };
            let names = &search.names();
            search.run(&JsonFormatter { names, options }, &mut JsonReport::new())
        }
        Mode::PerFile(kind) => {
            let mut report = FileReport::new(kind, style(config));
            if flags.matching.require_all == Some(RequireAll::File) {
                let required = search.loaded.distinct_count(search.searcher.matcher);
                return search.run(
                    &PatternCounter { groups: None },
                    &mut AllPatternsReport::new(report, required),
                );
            }
            let formatter = NoFormatter {
                needs_counts: matches!(kind, PerFile::SelectedCount | PerFile::MatchCount),
                operation: match config.is_raw || kind == PerFile::MatchCount {
                    true => operation(every_match),
                    false => Operation::Lines,
                },
            };
            search.run(&formatter, &mut report)
        }
        Mode::PerPattern(kind) => run_per_pattern(search, kind),
    }
}

fn run_per_pattern(search: Search<'_>, kind: PerPattern) -> Result<Outcome, Failure> {
    let (flags, matcher) = (&search.config.flags, search.searcher.matcher);
    let (names, patterns_only) = (search.names(), PatternsOnly(matcher));
    let mut report = pattern_report(&search, kind, &names);
    let (mut search, mut counter) = (search, PatternCounter { groups: None });
    // JSON's summary counts every match, and --require-all would take a group for one pattern.
    if !flags.reports.json && flags.matching.require_all.is_none() {
        search.searcher.matcher = &patterns_only;
        let counts_groups = kind == PerPattern::Count && flags.patterns.shared.is_some();
        counter.groups = counts_groups.then_some(matcher);
    }
    search.run(&counter, &mut report)
}

pub(super) fn pattern_report<'a>(
    search: &Search<'a>,
    kind: PerPattern,
    names: &'a PatternNames,
) -> PatternReport<'a> {
    let (matcher, in_json) = (search.searcher.matcher, search.config.flags.reports.json);
    let alternates = search.loaded.alternates(matcher);
    let skips_binary = search.searcher.options.skip_binary;
    PatternReport::new(kind, names, matcher, alternates, in_json, skips_binary)
}

/// Has a search use [`Matcher::scanner_of_patterns`].
struct PatternsOnly<'a>(&'a dyn Matcher);

impl Matcher for PatternsOnly<'_> {
    fn scanner(&self) -> Box<dyn Scanner + '_> {
        self.0.scanner_of_patterns()
    }

    fn reach(&self) -> Option<usize> {
        self.0.reach()
    }

    fn duplicates(&self) -> Vec<Duplicate> {
        self.0.duplicates()
    }

    fn describe(&self) -> Vec<String> {
        self.0.describe()
    }
}

pub(super) fn style(config: &Config) -> Style {
    let format = &config.flags.format;
    Style {
        file_names: config.file_names,
        line_numbers: format.line_numbers,
        byte_offsets: format.byte_offsets,
        aligned: format.initial_tab,
        null_after_name: format.null_after_name,
        terminator: config.terminator(),
        palette: match config.is_colored {
            true => palette(config),
            false => Palette::default(),
        },
    }
}

fn palette(config: &Config) -> Palette {
    let settings = env::var_os("GREP_COLORS").unwrap_or_default();
    let legacy = env::var_os("GREP_COLOR").unwrap_or_default();
    let inverted = config.flags.matching.invert;
    let palette = Palette::new(settings.as_bytes(), legacy.as_bytes(), inverted);
    if palette.uses_legacy {
        let legacy = legacy.display();
        config.program.say(format!(
            "warning: GREP_COLOR='{legacy}' is deprecated; use GREP_COLORS='mt={legacy}'"
        ));
    }
    palette
}

fn line_options(config: &Config) -> LineOptions {
    let (matching, context) = (&config.flags.matching, &config.flags.context);
    let hides_binary = matching.binary_files != BinaryFiles::Text;
    LineOptions {
        only_matches: config.flags.reports.only_matching,
        overlapping: matching.overlapping,
        inverted: matching.invert,
        has_context: context.is_given(),
        group_separator: context.separator.as_ref().map(|it| it.as_bytes().to_vec()),
        hides_binary,
        hides_encoding_errors: hides_binary && config.is_strict && config.charset == Charset::Utf8,
        allows_header: config.starts_at_zero(),
    }
}
