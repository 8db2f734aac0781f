//! From the flags to one report.

use std::env;
use std::os::unix::ffi::OsStrExt;

use super::config::Config;
use super::flags::{BinaryFiles, Listing, Raw};
use crate::matcher::Want;
use crate::report::{
    FileReport, JsonReport, LineReport, Palette, PatternNames, PatternReport, PerFile, PerPattern,
    RawReport, Report, Shown, Style,
};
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
    pub(super) fn choose(raw: &Raw, is_discarded: bool) -> Self {
        let reports = &raw.reports;
        let by_precedence = [
            (
                reports.quiet || is_discarded,
                Self::PerFile(PerFile::Nothing),
            ),
            (
                reports.files == Some(Listing::With),
                Self::PerFile(PerFile::NameIfSelected),
            ),
            (
                reports.files == Some(Listing::Without),
                Self::PerFile(PerFile::NameUnlessSelected),
            ),
            (reports.count_matches, Self::PerFile(PerFile::MatchCount)),
            (reports.count, Self::PerFile(PerFile::SelectedCount)),
            (reports.count_patterns, Self::PerPattern(PerPattern::Count)),
            (
                reports.matched_patterns,
                Self::PerPattern(PerPattern::NameIfMatched),
            ),
            (
                reports.unmatched_patterns,
                Self::PerPattern(PerPattern::NameUnlessMatched),
            ),
            (reports.json, Self::Json),
        ];
        by_precedence
            .into_iter()
            .find(|(is_asked, _)| *is_asked)
            .map_or(Self::Lines, |(_, mode)| mode)
    }

    pub(super) fn is_per_pattern(self) -> bool {
        matches!(self, Self::PerPattern(_))
    }

    /// Whether output comes as the input is read.
    pub(super) fn shows_lines(self) -> bool {
        matches!(self, Self::Lines | Self::Json)
    }
}

/// `names` is only called for a report that shows them.
pub(super) fn build(config: &Config, names: impl FnOnce() -> PatternNames) -> Box<dyn Report> {
    let (reports, matching) = (&config.raw.reports, &config.raw.matching);
    let style = style(config);
    let every_match = config.is_raw || matching.overlapping;
    let want = |all: bool| if all { Want::All } else { Want::Leftmost };
    match config.mode {
        Mode::Lines if config.is_raw => Box::new(RawReport::new(style, names())),
        Mode::Lines => Box::new(LineReport::new(
            style,
            shown(config),
            reports.with_pattern.then(names),
        )),
        Mode::Json => {
            let want = want(every_match || (reports.with_pattern && !reports.only_matching));
            let line_numbers = !config.is_raw
                && config
                    .raw
                    .files
                    .byte_range
                    .is_none_or(|range| range.start == 0);
            Box::new(JsonReport::new(
                names(),
                want,
                (!config.is_raw).then_some(style.terminator),
                line_numbers,
            ))
        }
        Mode::PerFile(kind) => {
            let want = if config.is_raw || kind == PerFile::MatchCount {
                want(every_match)
            } else {
                Want::Lines
            };
            Box::new(FileReport { kind, want, style })
        }
        Mode::PerPattern(kind) => Box::new(PatternReport::new(kind, names(), reports.json)),
    }
}

fn style(config: &Config) -> Style {
    let format = &config.raw.format;
    Style {
        file_names: config.file_names,
        line_numbers: format.line_numbers,
        byte_offsets: format.byte_offsets,
        aligned: format.initial_tab,
        null_after_name: format.null_after_name,
        terminator: config.terminator(),
        palette: if config.is_colored {
            palette(config)
        } else {
            Palette::default()
        },
    }
}

fn palette(config: &Config) -> Palette {
    let [settings, legacy] =
        ["GREP_COLORS", "GREP_COLOR"].map(|name| env::var_os(name).unwrap_or_default());
    let palette = Palette::new(
        settings.as_bytes(),
        legacy.as_bytes(),
        config.raw.matching.invert,
    );
    if palette.uses_legacy {
        let legacy = legacy.display();
        config.program.say(format!(
            "warning: GREP_COLOR='{legacy}' is deprecated; use GREP_COLORS='mt={legacy}'"
        ));
    }
    palette
}

fn shown(config: &Config) -> Shown {
    let Raw {
        matching,
        context,
        reports,
        ..
    } = &config.raw;
    let hides_binary = matching.binary_files != BinaryFiles::Text;
    Shown {
        only_matches: reports.only_matching,
        overlapping: matching.overlapping,
        inverted: matching.invert,
        has_context: context.is_given(),
        group_separator: context
            .separator
            .as_ref()
            .map(|text| text.as_bytes().to_vec()),
        hides_binary,
        hides_encoding_errors: hides_binary && config.is_strict && config.charset == Charset::Utf8,
    }
}
