//! What the flags mean together, and the options that follow for the layers below.

use std::ffi::OsString;
use std::io::{IsTerminal, stdout};
use std::os::unix::ffi::{OsStrExt, OsStringExt};

use rand::TryRng;
use rand::rngs::SysRng;

use super::failure::Failure;
use super::flags::{BinaryFiles, Flags, Source, When};
use super::messages::Program;
use super::operands::Operands;
use super::reports::Mode;
use super::{conflicts, hooks, sequences, tables};
use crate::input::{BinaryDetection, Directories, InputOptions};
use crate::matcher::{Boundary, MatchOptions, Strands, Syntax, Window};
use crate::os::{self, OutputKind, RawStdout};
use crate::record::{PROJECTED_LINE_ENDS, RecordFormat};
use crate::search::{Context, SearchOptions};
use crate::text::{Charset, LineEnds, UTF8_BOM};

pub(super) struct Config {
    pub program: Program,
    /// With the pattern operand, if there was one, among its sources.
    pub flags: Flags,
    pub operands: Operands,
    pub syntax: Syntax,
    pub mode: Mode,
    pub output: OutputKind,
    /// Untidy inputs are taken as GNU grep takes them.
    pub is_strict: bool,
    /// The inputs have no lines.
    pub is_raw: bool,
    pub file_names: bool,
    pub is_colored: bool,
    pub is_line_buffered: bool,
    /// The locale's, or just bytes if that makes no difference.
    pub charset: Charset,
}

impl Config {
    pub(super) fn resolve(
        program: Program,
        mut flags: Flags,
        mut operands: Vec<OsString>,
    ) -> Result<Self, Failure> {
        let syntax = syntax(program, &flags)?;
        if flags.patterns.sources.is_empty() {
            if operands.is_empty() {
                return Err(Failure::NoPatterns);
            }
            flags
                .patterns
                .sources
                .push(pattern_operand(operands.remove(0), syntax));
        }
        conflicts::check(&flags)?;

        let output = if flags.reports.quiet {
            OutputKind::Other
        } else {
            RawStdout::kind()
        };
        let is_terminal = output == OutputKind::Device && stdout().is_terminal();
        let shows_colors =
            || is_terminal && std::env::var_os("TERM").is_some_and(|name| name != "dumb");
        // Whoever watches a search wants all of it done, even with nowhere for its results to go.
        let is_watched = flags.tuning.stats || flags.tuning.progress == Some(When::Always);
        // As in grep, -m asks for a certain amount of the input to be read, whatever is shown of
        // it.
        let has_other_effects =
            flags.matching.max_count.is_some() || flags.records.mates_to.is_some();
        let is_discarded = output == OutputKind::Null && !is_watched && !has_other_effects;
        let operands = Operands::new(operands, flags.files.directories == Directories::Recurse);
        let is_raw = flags.patterns.hex || flags.patterns.sources.iter().any(Source::is_needle);
        let mut config = Self {
            program,
            syntax: if is_raw { Syntax::Fixed } else { syntax },
            mode: Mode::choose(&flags, is_discarded),
            output,
            is_strict: flags.matching.strict,
            is_raw,
            file_names: flags.format.file_names.unwrap_or_else(|| {
                !flags.records.paired && (flags.files.archives || operands.may_be_several_files())
            }),
            is_colored: flags
                .format
                .color
                .is_some_and(|when| when == When::Always || when == When::Auto && shows_colors()),
            is_line_buffered: flags.format.line_buffered || is_terminal,
            charset: Charset::Bytes,
            operands,
            flags,
        };
        if config.depends_on_locale() {
            config.charset = os::adopt_locale();
        }
        Ok(config)
    }

    /// Loading a locale takes a fair part of a small search's time.
    fn depends_on_locale(&self) -> bool {
        let Flags {
            matching,
            patterns,
            files,
            ..
        } = &self.flags;
        let is_plain = |source: &Source| match source {
            Source::Argument(text) => text.is_ascii() && self.is_literal(text.as_bytes()),
            Source::List(_) | Source::Needle(_) | Source::Indicators(_) => false,
        };
        matching.ignore_case
            || matching.words
            || patterns.shared.is_some()
            || (self.is_strict && self.mode == Mode::Lines)
            || self.syntax == Syntax::Perl
            || !files.rules.is_empty()
            || !patterns.sources.iter().all(is_plain)
    }

    /// Whether no character of `patterns` is special.
    pub(super) fn is_literal(&self, patterns: &[u8]) -> bool {
        let special: &[u8] = match self.syntax {
            Syntax::Fixed => return true,
            Syntax::Basic => br"\.[*^$",
            Syntax::Extended | Syntax::Perl => br"\.[*^$+?(){|",
        };
        !patterns.iter().any(|byte| special.contains(byte))
    }

    pub(super) fn terminator(&self) -> u8 {
        if self.flags.matching.null_data {
            0
        } else {
            b'\n'
        }
    }

    /// Those of the text that the matcher is given.
    fn line_ends(&self) -> LineEnds {
        if self.is_projected() {
            return PROJECTED_LINE_ENDS;
        }
        LineEnds {
            terminator: self.terminator(),
            crlf: self.tidies_inputs() && !self.flags.matching.null_data,
        }
    }

    /// Whether only a part of each record is searched.
    pub(super) fn is_projected(&self) -> bool {
        self.flags.records.fastx || self.flags.records.field.is_some()
    }

    pub(super) fn record_format(&self) -> Result<RecordFormat, Failure> {
        Ok(
            match (&self.flags.records.field, self.flags.records.fastx) {
                (_, true) => RecordFormat::Projected(sequences::format(self)?),
                (Some(field), false) => RecordFormat::Projected(tables::format(self, field)?),
                (None, false) if self.is_raw => RecordFormat::Bytes,
                (None, false) => RecordFormat::Lines,
            },
        )
    }

    /// `None` unless sequences are searched.
    pub(super) fn strands(&self) -> Option<Strands> {
        let records = &self.flags.records;
        let strands = if records.forward {
            Strands::Forward
        } else {
            Strands::Both
        };
        (records.fastx && records.field.is_none()).then_some(strands)
    }

    /// Whether each input is searched from its start, so that its lines can be numbered.
    pub(super) fn starts_at_zero(&self) -> bool {
        self.flags
            .files
            .byte_range
            .is_none_or(|range| range.start == 0)
    }

    /// Whether each record or match that is printed says which pattern it has.
    pub(super) fn names_patterns(&self) -> bool {
        self.flags.reports.with_pattern || self.flags.reports.with_source
    }

    /// Whether inputs are read as the clean text that they stand for.
    pub(super) fn tidies_inputs(&self) -> bool {
        // Words are text, even where they are searched without regard to lines.
        let has_words = matches!(self.flags.patterns.shared, Some(Window::Words(_)));
        let is_text = has_words || !self.is_raw;
        is_text && !(self.is_strict || self.flags.matching.raw_bytes)
    }

    pub(super) fn match_options(&self) -> Result<MatchOptions, Failure> {
        let Flags {
            matching, tuning, ..
        } = &self.flags;
        let unavailable =
            |error| format!("no random seed is to be had: {error}; give one with --seed");
        let defaults = MatchOptions::new(
            tuning
                .seed
                .map_or_else(|| SysRng.try_next_u64(), Ok)
                .map_err(unavailable)?,
        );
        let in_range = self
            .flags
            .files
            .byte_range
            .map_or(u64::MAX, |range| range.end - range.start);
        Ok(MatchOptions {
            syntax: self.syntax,
            ignore_case: matching.ignore_case,
            boundary: match (matching.lines, matching.words) {
                (true, _) => Boundary::Line,
                (false, true) => Boundary::Word,
                (false, false) => Boundary::None,
            },
            charset: self.charset,
            line_ends: self.line_ends(),
            raw: self.is_raw,
            projected: self.is_projected(),
            strict: self.is_strict,
            shared: self.flags.patterns.shared,
            strands: self.strands(),
            engine: tuning.engine,
            expected_bytes: self
                .operands
                .estimated_bytes()
                .unwrap_or(defaults.expected_bytes)
                .min(in_range),
            field: hooks::field().unwrap_or(defaults.field),
            isa: hooks::isa().unwrap_or(defaults.isa),
            ..defaults
        })
    }

    /// `list_was_decoded` says that `--encoding` changed a pattern list.
    pub(super) fn search_options(
        &self,
        match_options: &MatchOptions,
        format: RecordFormat,
        list_was_decoded: bool,
    ) -> SearchOptions {
        let Flags {
            matching, context, ..
        } = &self.flags;
        let input = InputOptions {
            spare_utf8: list_was_decoded,
            ..self.input_options()
        };
        let mut options = SearchOptions::new(match_options, input);
        let length = |own: Option<u64>| own.or(context.around).unwrap_or(0);
        options.context = (context.is_given() && self.mode.shows_lines()).then(|| Context {
            before: length(context.before),
            after: length(context.after),
        });
        options.format = format;
        options.terminator = self.terminator();
        options.invert = matching.invert;
        options.max_count = matching.max_count;
        options.skip_binary = matching.binary_files == BinaryFiles::WithoutMatch;
        options.chunk_bytes = hooks::chunk_bytes();
        options
    }

    pub(super) fn input_options(&self) -> InputOptions {
        let Flags {
            matching,
            patterns,
            files,
            tuning,
            ..
        } = &self.flags;
        let nuls_are_text =
            self.is_raw || matching.null_data || matching.binary_files == BinaryFiles::Text;
        // Only output that keeps pace with the input can feed on itself without end.
        let could_feed_back =
            self.mode.shows_lines() && matching.max_count.is_none_or(|most| most > 1);
        InputOptions {
            never_map: tuning.no_mmap,
            decompress: self.tidies_inputs() || files.archives,
            detect_encoding: self.tidies_inputs(),
            hide_mark: self.tidies_inputs()
                && !self.is_raw
                && !patterns.sources.iter().any(names_byte_order_mark),
            encoding: matching.encoding,
            spare_utf8: false,
            binary: match self.is_strict {
                _ if nuls_are_text => BinaryDetection::Off,
                true => BinaryDetection::Strict,
                false => BinaryDetection::Head,
            },
            range: files.byte_range,
            output: match self.output {
                OutputKind::File(identity) if could_feed_back => Some(identity),
                _ => None,
            },
        }
    }
}

fn syntax(program: Program, flags: &Flags) -> Result<Syntax, String> {
    let mut asked = program
        .implied_syntax()
        .into_iter()
        .chain(flags.patterns.syntaxes.iter().copied());
    let has_fixed_strings = flags.patterns.shared.is_some();
    let first = asked.next().unwrap_or(if has_fixed_strings {
        Syntax::Fixed
    } else {
        Syntax::Basic
    });
    if asked.all(|other| other == first) {
        Ok(first)
    } else {
        Err("conflicting matchers specified".to_owned())
    }
}

/// A backslash that only keeps an expression from looking like a flag is no part of it.
fn pattern_operand(operand: OsString, syntax: Syntax) -> Source {
    let mut text = operand.into_vec();
    if syntax != Syntax::Fixed && text.starts_with(br"\-") {
        text.remove(0);
    }
    Source::Argument(OsString::from_vec(text))
}

/// Someone who is looking for byte-order marks must be able to find them.
fn names_byte_order_mark(source: &Source) -> bool {
    let Source::Argument(text) = source else {
        return false;
    };
    let names = |spelling: &[u8]| {
        text.as_bytes()
            .windows(spelling.len())
            .any(|it| it.eq_ignore_ascii_case(spelling))
    };
    [UTF8_BOM, br"\xEF\xBB\xBF", br"\x{FEFF}"]
        .into_iter()
        .any(names)
}
