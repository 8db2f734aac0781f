//! Combinations of our own flags that mean nothing. GNU grep's flags never exclude each other.

use super::flags::{Listing, Raw, Source};
use crate::matcher::Syntax;

/// A flag's name, and whether it was given.
type Use = (&'static str, bool);

pub(super) fn check(raw: &Raw) -> Result<(), String> {
    let (reports, matching) = (&raw.reports, &raw.matching);

    let invert = ("-v", matching.invert);
    let only_matching = ("-o", reports.only_matching);
    let count_matches = ("--count-matches", reports.count_matches);
    let with_pattern = ("--with-pattern", reports.with_pattern);
    let line_numbers = ("-n", raw.format.line_numbers);
    let byte_range = ("--byte-range", raw.files.byte_range.is_some());
    let json = ("--json", reports.json);
    let overlapping = ("--overlapping", matching.overlapping);
    let encoding = ("--encoding", matching.encoding.is_some());
    let needle = (
        "--needle",
        raw.patterns.sources.iter().any(Source::is_needle),
    );
    let bytes = [("--hex", raw.patterns.hex), needle];
    let per_file = [
        ("-c", reports.count),
        ("-l", reports.files == Some(Listing::With)),
        ("-L", reports.files == Some(Listing::Without)),
        count_matches,
    ];
    let per_pattern = [
        ("--count-patterns", reports.count_patterns),
        ("--patterns-with-matches", reports.matched_patterns),
        ("--patterns-without-match", reports.unmatched_patterns),
    ];
    let of_lines = [
        invert,
        ("-w", matching.words),
        ("-x", matching.lines),
        line_numbers,
        ("-z", matching.null_data),
        ("-A, -B or -C", raw.context.is_given()),
    ];
    let of_text = [
        ("-i", matching.ignore_case),
        (
            "-E, -G or -P",
            raw.patterns
                .syntaxes
                .iter()
                .any(|&syntax| syntax != Syntax::Fixed),
        ),
        encoding,
    ];

    let no_match = "the lines that -v selects have no match";
    exclude(
        &[with_pattern, count_matches, overlapping],
        &[invert],
        no_match,
    )?;
    exclude(&per_pattern, &[invert], no_match)?;
    let different = "they ask for different reports";
    exclude(&[with_pattern, json], &per_file, different)?;
    exclude(&per_pattern, &per_file, different)?;
    exclude(&per_pattern, &per_pattern, different)?;
    exclude(
        &per_pattern,
        &[with_pattern, only_matching, overlapping],
        different,
    )?;
    exclude(
        &per_pattern,
        &[("-m", matching.max_count.is_some())],
        "patterns are counted over the whole input",
    )?;
    exclude(&bytes, &of_lines, "raw bytes have no lines")?;
    exclude(&bytes, &of_text, "raw bytes are matched exactly as given")?;
    exclude(
        &[byte_range],
        &[line_numbers],
        "the lines before the range are not read; -b gives offsets",
    )?;
    exclude(
        &[encoding],
        &[("-U", matching.raw_bytes)],
        "-U turns decoding off",
    )?;

    if overlapping.1
        && given(&[only_matching, count_matches, json])
            .chain(given(&bytes))
            .next()
            .is_none()
    {
        return Err("--overlapping needs -o, --count-matches or --json".to_owned());
    }
    if needle.1 && !raw.patterns.hex && !raw.patterns.sources.iter().all(Source::is_needle) {
        return Err(
            "--needle cannot be used with -e or -f, unless --hex makes those raw bytes too"
                .to_owned(),
        );
    }
    Ok(())
}

fn given(uses: &[Use]) -> impl Iterator<Item = &'static str> {
    uses.iter()
        .filter(|(_, is_given)| *is_given)
        .map(|&(name, _)| name)
}

fn exclude(these: &[Use], those: &[Use], reason: &str) -> Result<(), String> {
    let clash =
        given(these).find_map(|this| Some((this, given(those).find(|&that| that != this)?)));
    clash.map_or(Ok(()), |(this, that)| {
        Err(format!("{this} cannot be used with {that}: {reason}"))
    })
}
