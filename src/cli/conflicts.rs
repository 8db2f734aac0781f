//! Combinations of our own flags that mean nothing. GNU grep's flags never exclude each other.

use super::flags::{Flags, Listing, RequireAll, Source};
use crate::matcher::{Syntax, Window};

/// A flag's name, and whether it was given.
type Use = (&'static str, bool);

/// The flags that several rules are about.
struct Uses {
    invert: Use,
    only_matching: Use,
    count_matches: Use,
    line_numbers: Use,
    byte_range: Use,
    json: Use,
    overlapping: Use,
    max_count: Use,
    null_data: Use,
    context: Use,
    expressions: Use,
    indicators: Use,
    hex: Use,
    needle: Use,
    boundaries: [Use; 2],
    naming: [Use; 2],
    per_file: [Use; 4],
    per_pattern: [Use; 3],
}

impl Uses {
    fn of(flags: &Flags) -> Self {
        let (reports, matching, patterns) = (&flags.reports, &flags.matching, &flags.patterns);
        let count_matches = ("--count-matches", reports.count_matches);
        let has_expressions = patterns.syntaxes.iter().any(|&it| it != Syntax::Fixed);
        Self {
            invert: ("-v", matching.invert),
            only_matching: ("-o", reports.only_matching),
            count_matches,
            line_numbers: ("-n", flags.format.line_numbers),
            byte_range: ("--byte-range", flags.files.byte_range.is_some()),
            json: ("--json", reports.json),
            overlapping: ("--overlapping", matching.overlapping),
            max_count: ("-m", matching.max_count.is_some()),
            null_data: ("-z", matching.null_data),
            context: ("-A, -B or -C", flags.context.is_given()),
            expressions: ("-E, -G or -P", has_expressions),
            indicators: (
                "--indicators",
                patterns.sources.iter().any(|it| it.feed().is_some()),
            ),
            hex: ("--hex", patterns.hex),
            needle: ("--needle", patterns.sources.iter().any(Source::is_needle)),
            boundaries: [("-w", matching.words), ("-x", matching.lines)],
            naming: [
                ("--with-pattern", reports.with_pattern),
                ("--with-source", reports.with_source),
            ],
            per_file: [
                ("-c", reports.count),
                ("-l", reports.files == Some(Listing::With)),
                ("-L", reports.files == Some(Listing::Without)),
                count_matches,
            ],
            per_pattern: [
                ("--count-patterns", reports.count_patterns),
                ("--patterns-with-matches", reports.matched_patterns),
                ("--patterns-without-match", reports.unmatched_patterns),
            ],
        }
    }
}

pub(super) fn check(flags: &Flags) -> Result<(), String> {
    let uses = Uses::of(flags);
    check_reports(&uses)?;
    check_bytes(flags, &uses)?;
    check_patterns(flags, &uses)?;
    check_records(flags, &uses)
}

fn check_reports(uses: &Uses) -> Result<(), String> {
    let Uses {
        invert,
        overlapping,
        per_file,
        per_pattern,
        naming: [pattern, source],
        ..
    } = *uses;
    let no_match = "the lines that -v selects have no match";
    exclude(
        &[pattern, source, uses.count_matches, overlapping],
        &[invert],
        no_match,
    )?;
    exclude(&per_pattern, &[invert], no_match)?;
    let different = "they ask for different reports";
    exclude(&[pattern, source, uses.json], &per_file, different)?;
    exclude(&per_pattern, &per_file, different)?;
    exclude(&per_pattern, &per_pattern, different)?;
    exclude(
        &per_pattern,
        &[pattern, source, uses.only_matching, overlapping],
        different,
    )?;
    let whole = "patterns are counted over the whole input";
    exclude(&per_pattern, &[uses.max_count], whole)
}

fn check_bytes(flags: &Flags, uses: &Uses) -> Result<(), String> {
    let (matching, bytes) = (&flags.matching, [uses.hex, uses.needle]);
    let encoding = ("--encoding", matching.encoding.is_some());
    let [words, lines] = uses.boundaries;
    let of_lines = [
        uses.invert,
        words,
        lines,
        uses.line_numbers,
        uses.null_data,
        uses.context,
    ];
    exclude(&bytes, &of_lines, "raw bytes have no lines")?;
    let of_text = [
        ("-i", matching.ignore_case),
        uses.expressions,
        encoding,
        uses.indicators,
    ];
    exclude(&bytes, &of_text, "raw bytes are matched exactly as given")?;
    let unread = "the lines before the range are not read; -b gives offsets";
    exclude(&[uses.byte_range], &[uses.line_numbers], unread)?;
    exclude(
        &[encoding],
        &[("-U", matching.raw_bytes)],
        "-U turns decoding off",
    )?;

    let shows_matches = [
        uses.only_matching,
        uses.count_matches,
        uses.json,
        uses.hex,
        uses.needle,
    ];
    require(
        uses.overlapping,
        &shows_matches,
        "-o, --count-matches or --json",
    )?;
    if uses.needle.1 && !uses.hex.1 && !flags.patterns.sources.iter().all(Source::is_needle) {
        let cause = "--needle cannot be used with -e or -f, unless --hex makes those raw bytes too";
        return Err(cause.to_owned());
    }
    Ok(())
}

fn check_patterns(flags: &Flags, uses: &Uses) -> Result<(), String> {
    let (patterns, reports) = (&flags.patterns, &flags.reports);
    let shared = [
        (
            "--shared",
            matches!(patterns.shared, Some(Window::Bytes(_))),
        ),
        (
            "--shared-words",
            matches!(patterns.shared, Some(Window::Words(_))),
        ),
    ];
    exclude(
        &shared,
        &[uses.expressions, uses.indicators],
        "windows are taken of fixed strings",
    )?;
    exclude(
        &shared,
        &uses.boundaries,
        "a window may start and end anywhere in a pattern",
    )?;
    exclude(
        &shared,
        &[uses.overlapping],
        "overlapping windows are shown as one match",
    )?;

    let has_lists = patterns
        .sources
        .iter()
        .any(|it| matches!(it, Source::List(_)));
    let list_field = ("--list-field", patterns.list_field.is_some());
    require(
        list_field,
        &[("-f", has_lists), uses.indicators],
        "-f or --indicators",
    )?;

    let print = [("--print-patterns", reports.print_patterns)];
    let nothing = "it searches nothing";
    exclude(&print, &uses.per_file, nothing)?;
    exclude(&print, &uses.per_pattern, nothing)?;
    exclude(&print, &[uses.json], nothing)?;

    let requires = |scope: RequireAll| flags.matching.require_all == Some(scope);
    let in_record = ("--require-all", requires(RequireAll::Record));
    let in_file = ("--require-all=file", requires(RequireAll::File));
    let no_records = "raw bytes have no records; use --require-all=file";
    exclude(&[in_record], &[uses.hex, uses.needle], no_records)?;
    let lists_files = [("-l or -L", reports.files.is_some()), ("-q", reports.quiet)];
    require(in_file, &lists_files, "-l, -L or -q")?;
    exclude(
        &[in_file],
        &[uses.max_count],
        "patterns are looked for in the whole input",
    )?;
    exclude(
        &[in_file],
        &[uses.invert],
        "use -L for the files that lack a pattern",
    )
}

fn check_records(flags: &Flags, uses: &Uses) -> Result<(), String> {
    let (records, format) = (&flags.records, &flags.format);
    let (field, fastx) = (
        ("--field", records.field.is_some()),
        ("--fastx", records.fastx),
    );
    exclude(
        &[field, fastx],
        &[uses.hex, uses.needle],
        "raw bytes have no records",
    )?;
    exclude(
        &[field, fastx],
        &[uses.null_data],
        "their records end in newlines",
    )?;
    let tables = [
        field,
        ("--list-field", flags.patterns.list_field.is_some()),
        uses.indicators,
    ];
    let delimiter = ("--delimiter", records.delimiter.is_some());
    require(delimiter, &tables, "--field, --list-field or --indicators")?;

    let (forward, paired) = (("--forward", records.forward), ("--paired", records.paired));
    require(forward, &[fastx], "--fastx")?;
    require(paired, &[fastx], "--fastx")?;
    exclude(&[forward], &[field], "a header has no strands")?;
    let by_words = (
        "--shared-words",
        matches!(flags.patterns.shared, Some(Window::Words(_))),
    );
    let of_sequences = ("--fastx", fastx.1 && !field.1);
    exclude(
        &[of_sequences],
        &[by_words, uses.indicators],
        "a sequence has no words",
    )?;
    let places = [
        uses.line_numbers,
        ("-b", format.byte_offsets),
        uses.byte_range,
        uses.json,
    ];
    exclude(&[paired], &places, "a pair has no one place in a file")?;

    let mates_to = ("--mates-to", records.mates_to.is_some());
    require(mates_to, &[paired], "--paired")?;
    let whole = "it takes whole records";
    exclude(&[mates_to], &uses.per_file, whole)?;
    exclude(&[mates_to], &uses.per_pattern, whole)?;
    exclude(&[mates_to], &uses.naming, whole)?;
    exclude(
        &[mates_to],
        &[
            uses.only_matching,
            uses.context,
            ("-q", flags.reports.quiet),
        ],
        whole,
    )
}

fn given(uses: &[Use]) -> impl Iterator<Item = &'static str> {
    uses.iter()
        .filter(|(_, is_given)| *is_given)
        .map(|&(name, _)| name)
}

fn exclude(these: &[Use], those: &[Use], reason: &str) -> Result<(), String> {
    let other_than = |this: &str| given(those).find(|&that| that != this);
    match given(these).find_map(|this| Some((this, other_than(this)?))) {
        Some((this, that)) => Err(format!("{this} cannot be used with {that}: {reason}")),
        None => Ok(()),
    }
}

fn require((name, is_given): Use, any_of: &[Use], wanted: &str) -> Result<(), String> {
    match is_given && given(any_of).next().is_none() {
        true => Err(format!("{name} needs {wanted}")),
        false => Ok(()),
    }
}
