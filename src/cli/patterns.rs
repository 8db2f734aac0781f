//! Reading and compiling the patterns, and what there is to say about them.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;

use super::config::Config;
use super::failure::Failure;
use super::flags::Source;
use super::messages::about;
use crate::input::{Input, InputOptions, ListLoader};
use crate::matcher::{self, MatchOptions, Matcher, Remark};
use crate::pattern::{ListSyntax, Origins, PatternId, Patterns};
use crate::report::PatternNames;
use crate::workers::Workers;

pub(super) struct Loaded {
    pub patterns: Arc<Patterns>,
    origins: Origins,
    /// A list needed `--encoding`.
    pub was_decoded: bool,
}

impl Loaded {
    pub(super) fn read(config: &Config, workers: &Workers) -> Result<Self, Failure> {
        let raw = &config.raw;
        let syntax = ListSyntax {
            hex: raw.patterns.hex,
            keep_empty: raw.matching.lines,
            strict: config.is_strict,
        };
        let options = InputOptions {
            encoding: raw.matching.encoding,
            ..InputOptions::default()
        };
        let mut loader = ListLoader::new(&options, workers, syntax);
        for source in &raw.patterns.sources {
            let read = match source {
                Source::Argument(text) => loader.argument(text.as_bytes()),
                Source::List(path) => loader.list(input(path)),
                Source::Needle(path) => loader.needle(input(path)),
            };
            read.map_err(|error| Failure::Messages(vec![error.message()]))?;
        }
        let list = loader.finish();
        for skipped in &list.skipped {
            let lines = if skipped.count == 1 { "line" } else { "lines" };
            let note = format!(
                "skipped {} empty {lines}; with --strict, one matches everything",
                skipped.count
            );
            if !config.is_raw {
                config.program.say(about(&skipped.file, note));
            }
        }
        Ok(Self {
            patterns: Arc::new(list.patterns),
            origins: list.origins,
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
        if config.raw.matching.overlapping
            && let Some((id, _)) = self
                .patterns
                .iter()
                .find(|(_, pattern)| !config.is_literal(pattern))
        {
            let cause =
                "--overlapping needs fixed strings; use -F to search for the patterns as written";
            return Err(Failure::Messages(vec![self.placed(Some(id), cause)]));
        }
        if let Some(patterns) = Arc::get_mut(&mut self.patterns) {
            matcher::prepare(patterns, options, workers);
        }
        let refusal = |remarks: Vec<Remark>| {
            let wanted = remarks
                .iter()
                .filter(|remark| !(remark.is_hint && is_strict));
            Failure::Messages(
                wanted
                    .map(|remark| self.placed(remark.pattern, &remark.message))
                    .collect(),
            )
        };
        let built = matcher::build(&self.patterns, options, workers).map_err(refusal)?;
        for remark in built.warnings {
            match remark.is_hint {
                false => config.program.say(format!("warning: {}", remark.message)),
                true if !is_strict => config
                    .program
                    .say(self.placed(remark.pattern, &remark.message)),
                true => {}
            }
        }
        Ok(built.matcher)
    }

    pub(super) fn names(&self, config: &Config, matcher: &dyn Matcher) -> PatternNames {
        let files = self
            .origins
            .needles()
            .map(|(id, name)| (id, name.to_vec()))
            .collect();
        PatternNames::new(
            self.patterns.clone(),
            config.raw.patterns.hex,
            files,
            matcher.duplicates(),
        )
    }

    pub(super) fn is_from_list(&self, id: PatternId) -> bool {
        self.origins.of(id).file.is_some()
    }

    /// `FILE:LINE: message`, if the pattern came from a list.
    pub(super) fn placed(&self, id: Option<PatternId>, message: &str) -> Vec<u8> {
        match id
            .map(|id| self.origins.of(id))
            .and_then(|origin| Some((origin.file?, origin.line)))
        {
            Some((file, line)) => [file, format!(":{line}: {message}").as_bytes()].concat(),
            None => message.into(),
        }
    }
}

fn input(path: &OsStr) -> Input<'static> {
    if path == "-" {
        Input::stdin("-")
    } else {
        Input::path(path.as_ref())
    }
}
