//! Reading and compiling the patterns, and what there is to say about them.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::io::{BufWriter, Cursor, Write};
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;

use super::config::Config;
use super::failure::{Failure, Status};
use super::flags::Source;
use super::{indicators, sequences, shared, tables};
use crate::input::{Input, InputOptions, ListError, ListLoader};
use crate::matcher::{self, MatchOptions, Matcher, Remark, Syntax};
use crate::os::RawStdout;
use crate::pattern::{Annotations, ListSyntax, Origins, PatternId, Patterns, Skipped};
use crate::report::PatternNames;
use crate::workers::Workers;

impl From<ListError> for Failure {
    fn from(error: ListError) -> Self {
        Self::Messages(vec![error.message()])
    }
}

/// One pattern of a list that is not simply a pattern a line.
pub(super) struct Entry<'a> {
    pub pattern: &'a [u8],
    /// Where its row starts, from one.
    pub line: u64,
    /// All of its row, for `--with-source` in JSON.
    pub row: &'a [u8],
    /// What reports call it, if not the pattern itself.
    pub name: Option<&'a [u8]>,
}

/// Gathers the patterns of every kind of list.
pub(super) struct Loader<'a> {
    pub config: &'a Config,
    pub workers: &'a Workers,
    pub lists: ListLoader<'a>,
    annotations: Annotations,
    plain_lists: Vec<Range<u32>>,
}

impl Loader<'_> {
    /// Adds a pattern of the file that [`ListLoader::start_file`] named last.
    pub(super) fn push(&mut self, entry: Entry<'_>) -> Result<PatternId, Failure> {
        let id = self.lists.push(entry.pattern, entry.line)?;
        if let Some(name) = entry.name {
            self.annotations.names.push(id, name);
        }
        if self.keeps_rows() {
            self.annotations.rows.push(id, entry.row);
        }
        Ok(id)
    }

    /// Whether anything will show [`Entry::row`].
    pub(super) fn keeps_rows(&self) -> bool {
        self.config.flags.reports.with_source && self.config.flags.reports.json
    }

    /// Adds the text of one `-f` file, in whichever form it has.
    pub(super) fn add_list(&mut self, name: &[u8], text: Vec<u8>) -> Result<(), Failure> {
        if tables::load_list(self, name, &text)? || sequences::load_list(self, name, &text)? {
            return Ok(());
        }
        if let Some(hint) = shared::sequence_list_hint(self.config, name, &text) {
            self.config.program.say(hint);
        }
        let first = self.lists.next_id();
        self.lists.add_text(name, text)?;
        // The rows of a reference text are not meant to match whole, so no hint is about them.
        if self.config.flags.patterns.shared.is_none() {
            self.plain_lists.push(first.0..self.lists.next_id().0);
        }
        Ok(())
    }

    fn add(&mut self, source: &Source) -> Result<(), Failure> {
        match source {
            Source::Argument(text) => self.lists.argument(text.as_bytes())?,
            Source::List(path) => {
                for (name, text) in self.lists.read_texts(input(path))? {
                    self.add_list(&name, text)?;
                }
            }
            Source::Needle(path) => {
                self.annotations
                    .names
                    .push(self.lists.next_id(), path.as_bytes());
                let mut needle = input(path);
                if self.config.tidies_inputs() {
                    let text = self.lists.read_text(needle)?;
                    needle = Input::reader(path.as_bytes(), Box::new(Cursor::new(text)));
                }
                self.lists.needle(needle)?;
            }
            // These come last, so that their identifiers are one range.
            Source::Indicators(_) => {}
        }
        Ok(())
    }
}

pub(super) struct Loaded {
    pub patterns: Arc<Patterns>,
    origins: Arc<Origins>,
    /// How many patterns were given. Any others are alternates: other readings of those.
    pub rows: usize,
    /// The patterns that are indicators from feeds.
    pub indicators: Range<u32>,
    plain_lists: Vec<Range<u32>>,
    /// The lists that have empty lines.
    pub skipped: Vec<Skipped>,
    /// A list needed `--encoding`.
    pub was_decoded: bool,
}

impl Loaded {
    pub(super) fn read(config: &Config, workers: &Workers) -> Result<Self, Failure> {
        let flags = &config.flags;
        let syntax = ListSyntax {
            hex: flags.patterns.hex,
            keep_empty: flags.matching.lines,
            strict: config.is_strict,
        };
        let options = InputOptions {
            encoding: flags.matching.encoding,
            ..InputOptions::default()
        };
        let mut loader = Loader {
            config,
            workers,
            lists: ListLoader::new(&options, workers, syntax),
            annotations: Annotations::default(),
            plain_lists: Vec::new(),
        };
        if flags.files.archives {
            loader.lists.open_archives();
        }
        if config.syntax != Syntax::Fixed {
            loader.lists.expect_expressions();
        }
        let sources = &flags.patterns.sources;
        sources.iter().try_for_each(|source| loader.add(source))?;
        let first_indicator = loader.lists.next_id();
        let feeds: Vec<&OsStr> = sources.iter().filter_map(Source::feed).collect();
        if !feeds.is_empty() {
            indicators::load(&mut loader, &feeds)?;
        }
        let indicators = first_indicator.0..loader.lists.next_id().0;
        let mut list = loader.lists.finish();
        list.origins.annotations = loader.annotations;
        Ok(Self {
            patterns: Arc::new(list.patterns),
            origins: Arc::new(list.origins),
            rows: list.rows,
            indicators,
            plain_lists: loader.plain_lists,
            skipped: list.skipped,
            was_decoded: list.was_legacy,
        })
    }

    pub(super) fn compile(
        &mut self,
        config: &Config,
        options: &MatchOptions,
        workers: &Workers,
    ) -> Result<Box<dyn Matcher>, Failure> {
        let is_strict = config.is_strict;
        let is_expression = |&(id, pattern): &(PatternId, &[u8])| {
            !config.is_literal(pattern) && !self.indicators.contains(&id.0)
        };
        if config.flags.matching.overlapping
            && let Some((id, _)) = self.patterns.iter().find(is_expression)
        {
            let cause =
                "--overlapping needs fixed strings; use -F to search for the patterns as written";
            return Err(Failure::Messages(vec![self.placed(Some(id), cause)]));
        }
        let built = if self.indicators.is_empty() {
            if let Some(patterns) = Arc::get_mut(&mut self.patterns) {
                matcher::prepare(patterns, options, workers);
            }
            matcher::build(&self.patterns, options, workers)
        } else {
            let indicators = self.indicators.clone();
            matcher::indicator::build(&self.patterns, indicators, options, workers)
        };
        let built = built.map_err(|remarks: Vec<Remark>| {
            let wanted = remarks.iter().filter(|it| !(it.is_hint && is_strict));
            Failure::Messages(
                wanted
                    .map(|it| self.placed(it.pattern, &it.message))
                    .collect(),
            )
        })?;
        for remark in built.warnings {
            let message = match remark.is_hint {
                false => format!("warning: {}", remark.message).into_bytes(),
                true if is_strict => continue,
                true => self.placed(remark.pattern, &remark.message),
            };
            config.program.say(message);
        }
        Ok(built.matcher)
    }

    /// Prints each distinct pattern, or with `--with-source` each listing of it.
    pub(super) fn print(&self, config: &Config) -> Result<Status, Failure> {
        let (names, with_source) = (self.names(config), config.flags.reports.with_source);
        let (mut out, mut spare) = (BufWriter::new(RawStdout), Vec::new());
        let mut seen = HashSet::with_capacity(self.rows);
        for (id, pattern) in self.patterns.iter().take(self.rows) {
            let origin = with_source.then(|| self.origins.of(id));
            if !seen.insert((pattern, origin.and_then(|origin| origin.file))) {
                continue;
            }
            let spelling = names.spelling(id, &mut spare);
            let written = match origin {
                Some(origin) => out.write_all(&PatternNames::with_source(origin, spelling)),
                None => out.write_all(spelling),
            };
            written
                .and_then(|()| out.write_all(b"\n"))
                .map_err(Failure::Write)?;
        }
        out.flush().map_err(Failure::Write)?;
        Ok(if seen.is_empty() {
            Status::NothingSelected
        } else {
            Status::Success
        })
    }

    pub(super) fn names(&self, config: &Config) -> PatternNames {
        let (patterns, origins) = (self.patterns.clone(), self.origins.clone());
        PatternNames::new(patterns, origins, self.rows, config.flags.patterns.hex)
    }

    /// How many of the given patterns `matcher` tells apart.
    pub(super) fn distinct_count(&self, matcher: &dyn Matcher) -> usize {
        let duplicates = matcher.duplicates();
        self.rows
            - duplicates
                .iter()
                .filter(|it| it.duplicate.index() < self.rows)
                .count()
    }

    /// Each alternate and the row that it is a reading of, both as `matcher` reports them.
    pub(super) fn alternates(&self, matcher: &dyn Matcher) -> Vec<(PatternId, PatternId)> {
        if self.rows == self.patterns.len() {
            return Vec::new();
        }
        let duplicates = matcher.duplicates().into_iter();
        let originals: HashMap<_, _> = duplicates.map(|it| (it.duplicate, it.original)).collect();
        let reported = |id| originals.get(&id).copied().unwrap_or(id);
        let place = |id| (self.origins.of(id).file, self.origins.of(id).line);
        let mut by_place = HashMap::<_, Vec<_>>::new();
        for id in (self.rows as u32..self.patterns.len() as u32).map(PatternId) {
            by_place.entry(place(id)).or_default().push(reported(id));
        }
        let mut alternates = Vec::new();
        for id in (0..self.rows as u32).map(PatternId) {
            let (own, row) = (by_place.remove(&place(id)), reported(id));
            let others = own.into_iter().flatten().filter(|&pattern| pattern != row);
            alternates.extend(others.map(|pattern| (pattern, row)));
        }
        alternates.sort_unstable();
        alternates.dedup();
        alternates
    }

    /// The patterns of each `-f` file that was read as a pattern a line.
    pub(super) fn plain_lists(&self) -> Vec<Range<u32>> {
        self.plain_lists.clone()
    }

    /// `FILE:LINE: message`, if the pattern came from a list.
    pub(super) fn placed(&self, id: Option<PatternId>, message: &str) -> Vec<u8> {
        let origin = id.map(|id| self.origins.of(id));
        match origin.and_then(|origin| Some((origin.file?, origin.line))) {
            Some((file, line)) => [file, format!(":{line}: {message}").as_bytes()].concat(),
            None => message.into(),
        }
    }
}

/// The file that a flag names, where `-` is standard input.
pub(super) fn input(path: &OsStr) -> Input<'static> {
    if path == "-" {
        Input::stdin("-")
    } else {
        Input::path(path.as_ref())
    }
}
