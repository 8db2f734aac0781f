//! What to print in place of the selected lines.

use super::Flag;

/// Which names to list: those with a match, or those without.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Listing {
    With,
    Without,
}

#[derive(Debug, Default)]
pub(crate) struct ReportFlags {
    pub only_matching: bool,
    pub count: bool,
    pub count_matches: bool,
    pub files: Option<Listing>,
    pub with_pattern: bool,
    pub count_patterns: bool,
    pub matched_patterns: bool,
    pub unmatched_patterns: bool,
    pub json: bool,
    pub quiet: bool,
    pub no_messages: bool,
}

pub(super) const FLAGS: &[Flag] = &[
    Flag::switch("only-matching", |raw| raw.reports.only_matching = true)
        .short('o')
        .help("Each match on a line of its own, without the text around it"),
    Flag::switch("count", |raw| raw.reports.count = true)
        .short('c')
        .help("How many lines each file has selected"),
    Flag::switch("count-matches", |raw| raw.reports.count_matches = true)
        .own()
        .help("How many matches -o would print for each file"),
    Flag::switch("files-with-matches", |raw| {
        raw.reports.files = Some(Listing::With)
    })
    .short('l')
    .help("The files that have a selected line"),
    Flag::switch("files-without-match", |raw| {
        raw.reports.files = Some(Listing::Without)
    })
    .short('L')
    .help("The files that have none"),
    Flag::switch("with-pattern", |raw| raw.reports.with_pattern = true)
        .own()
        .help("PATTERN:text, once for each pattern that a line matches"),
    Flag::switch("count-patterns", |raw| raw.reports.count_patterns = true)
        .own()
        .help("COUNT<tab>PATTERN: how many lines each pattern matches in all files"),
    Flag::switch("patterns-with-matches", |raw| {
        raw.reports.matched_patterns = true
    })
    .own()
    .help("The patterns that match somewhere"),
    Flag::switch("patterns-without-match", |raw| {
        raw.reports.unmatched_patterns = true
    })
    .own()
    .help("The patterns that match nowhere"),
    Flag::switch("json", |raw| raw.reports.json = true)
        .own()
        .help("JSON Lines, in ripgrep's format, with the pattern of each match"),
    Flag::switch("quiet", |raw| raw.reports.quiet = true)
        .short('q')
        .alias("silent")
        .help("Nothing: exit with status 0 at the first selected line"),
    Flag::switch("no-messages", |raw| raw.reports.no_messages = true)
        .short('s')
        .help("Do not mention files that are missing or unreadable"),
];
