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
    pub with_source: bool,
    pub print_patterns: bool,
    pub count_patterns: bool,
    pub matched_patterns: bool,
    pub unmatched_patterns: bool,
    pub json: bool,
    pub quiet: bool,
    pub no_messages: bool,
}

pub(super) const FLAGS: &[Flag] = &[
    Flag::switch("only-matching", |flags| flags.reports.only_matching = true)
        .short('o')
        .help("Each match on a line of its own, without the text around it"),
    Flag::switch("count", |flags| flags.reports.count = true)
        .short('c')
        .help("How many lines each file has selected"),
    Flag::switch("count-matches", |flags| flags.reports.count_matches = true)
        .own()
        .help("How many matches -o would print for each file"),
    Flag::switch("files-with-matches", |flags| {
        flags.reports.files = Some(Listing::With)
    })
    .short('l')
    .help("The files that have a selected line"),
    Flag::switch("files-without-match", |flags| {
        flags.reports.files = Some(Listing::Without)
    })
    .short('L')
    .help("The files that have none"),
    Flag::switch("with-pattern", |flags| flags.reports.with_pattern = true)
        .own()
        .help("PATTERN:text, once for each pattern that a line matches"),
    Flag::switch("with-source", |flags| flags.reports.with_source = true)
        .own_later()
        .help("LIST:LINE:PATTERN:text, once for each list that has the pattern"),
    Flag::switch("count-patterns", |flags| {
        flags.reports.count_patterns = true
    })
    .own()
    .help("COUNT<tab>PATTERN: how many lines each pattern matches in all files"),
    Flag::switch("patterns-with-matches", |flags| {
        flags.reports.matched_patterns = true
    })
    .own()
    .help("The patterns that match somewhere"),
    Flag::switch("patterns-without-match", |flags| {
        flags.reports.unmatched_patterns = true
    })
    .own()
    .help("The patterns that match nowhere"),
    Flag::switch("print-patterns", |flags| {
        flags.reports.print_patterns = true
    })
    .own_later()
    .help("The distinct patterns as they were understood; nothing is searched"),
    Flag::switch("json", |flags| flags.reports.json = true)
        .own()
        .help("JSON Lines, in ripgrep's format, with the pattern of each match"),
    Flag::switch("quiet", |flags| flags.reports.quiet = true)
        .short('q')
        .alias("silent")
        .help("Nothing: exit with status 0 at the first selected line"),
    Flag::switch("no-messages", |flags| flags.reports.no_messages = true)
        .short('s')
        .help("Do not mention files that are missing or unreadable"),
];
