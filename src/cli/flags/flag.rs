//! The definition of one flag, from which come its parsing, help, manual entry and completions.

use std::ffi::OsStr;

use clap::builder::{PossibleValuesParser, ValueParser};
use clap::{Arg, ArgAction, ValueHint};

use super::Flags;

type Setter = fn(&mut Flags, &OsStr) -> Result<(), String>;

#[derive(Clone, Copy)]
pub(crate) enum Takes {
    Nothing(fn(&mut Flags)),
    /// A value, by the name that the help gives it.
    Value(&'static str, Setter),
}

pub(crate) struct Flag {
    /// The long name, which also identifies the flag.
    pub name: &'static str,
    pub short: Option<char>,
    alias: Option<&'static str>,
    /// A name that works but is not shown.
    old_name: Option<&'static str>,
    pub takes: Takes,
    /// What a flag whose value may be left out means without one.
    pub implied: Option<&'static str>,
    /// Zero for GNU grep's flags, and higher for each batch of our own. An abbreviation means the
    /// lowest that it fits, so a new flag never spoils one that used to work.
    pub generation: u8,
    has_long: bool,
    choices: &'static [&'static str],
    /// Empty for a flag that is only kept for old scripts.
    help: &'static str,
}

impl Flag {
    pub(super) const fn switch(name: &'static str, set: fn(&mut Flags)) -> Self {
        Self::new(name, Takes::Nothing(set))
    }

    pub(super) const fn value(name: &'static str, value_name: &'static str, set: Setter) -> Self {
        Self::new(name, Takes::Value(value_name, set))
    }

    const fn new(name: &'static str, takes: Takes) -> Self {
        let (short, alias, old_name, implied) = (None, None, None, None);
        Self {
            name,
            short,
            alias,
            old_name,
            takes,
            implied,
            generation: 0,
            has_long: true,
            choices: &[],
            help: "",
        }
    }

    pub(super) const fn short(self, letter: char) -> Self {
        Self {
            short: Some(letter),
            ..self
        }
    }

    pub(super) const fn only_short(self, letter: char) -> Self {
        Self {
            has_long: false,
            ..self.short(letter)
        }
    }

    pub(super) const fn alias(self, name: &'static str) -> Self {
        Self {
            alias: Some(name),
            ..self
        }
    }

    pub(super) const fn old_name(self, name: &'static str) -> Self {
        Self {
            old_name: Some(name),
            ..self
        }
    }

    pub(super) const fn implies(self, value: &'static str) -> Self {
        Self {
            implied: Some(value),
            ..self
        }
    }

    /// GNU grep has no such flag.
    pub(super) const fn own(self) -> Self {
        Self {
            generation: 1,
            ..self
        }
    }

    /// It is newer than the first release.
    pub(super) const fn own_later(self) -> Self {
        Self {
            generation: 2,
            ..self
        }
    }

    /// The values to show and to complete.
    pub(super) const fn choices(self, choices: &'static [&'static str]) -> Self {
        Self { choices, ..self }
    }

    pub(super) const fn help(self, help: &'static str) -> Self {
        Self { help, ..self }
    }

    pub(crate) fn long_names(&self) -> impl Iterator<Item = &'static str> {
        self.has_long
            .then_some(self.name)
            .into_iter()
            .chain(self.alias)
            .chain(self.old_name)
    }

    /// What clap needs to parse the flag. A switch gets an empty value, so that each use keeps its
    /// place.
    pub(crate) fn parser(&self) -> Arg {
        let arg = self
            .named()
            .action(ArgAction::Append)
            .value_parser(ValueParser::os_string());
        match self.takes {
            Takes::Nothing(_) => arg.num_args(0).default_missing_value(""),
            Takes::Value(..) => self.with_implied_value(arg),
        }
    }

    /// What clap needs to describe the flag.
    pub(crate) fn description(&self) -> Arg {
        let arg = self
            .named()
            .visible_aliases(self.alias)
            .help(self.help)
            .hide(self.help.is_empty());
        let Takes::Value(value_name, _) = self.takes else {
            return arg.action(ArgAction::SetTrue);
        };
        let arg = self.with_implied_value(arg.action(ArgAction::Append).value_name(value_name));
        match (value_name, self.choices) {
            ("FILE", _) => arg.value_hint(ValueHint::FilePath),
            (_, []) => arg.value_hint(ValueHint::Other),
            (_, choices) => arg.value_parser(PossibleValuesParser::new(choices)),
        }
    }

    fn named(&self) -> Arg {
        Arg::new(self.name)
            .short(self.short)
            .long(self.has_long.then_some(self.name))
    }

    fn with_implied_value(&self, arg: Arg) -> Arg {
        match self.implied {
            Some(value) => arg
                .num_args(0..=1)
                .require_equals(true)
                .default_missing_value(value),
            None => arg,
        }
    }
}
