//! Where the patterns come from, and their syntax.

use std::ffi::{OsStr, OsString};

use super::{Flag, Raw};
use crate::matcher::Syntax;

#[derive(Clone, Debug)]
pub(crate) enum Source {
    /// Patterns, a line each.
    Argument(OsString),
    List(OsString),
    /// A file that is one pattern.
    Needle(OsString),
}

impl Source {
    pub(crate) fn is_needle(&self) -> bool {
        matches!(self, Self::Needle(_))
    }
}

#[derive(Debug, Default)]
pub(crate) struct PatternFlags {
    pub sources: Vec<Source>,
    /// Every syntax that was asked for.
    pub syntaxes: Vec<Syntax>,
    pub hex: bool,
}

pub(super) const FLAGS: &[Flag] = &[
    Flag::value("regexp", "PATTERNS", |raw, value| add(raw, Source::Argument, value))
        .short('e')
        .help("Search for PATTERNS, one a line; may be repeated"),
    Flag::value("file", "FILE", |raw, value| add(raw, Source::List, value))
        .short('f')
        .help("Search for each line of FILE (- is standard input); may be repeated"),
    Flag::switch("fixed-strings", |raw| raw.patterns.syntaxes.push(Syntax::Fixed))
        .short('F')
        .old_name("fixed-regexp")
        .help("No character in a pattern is special"),
    Flag::switch("basic-regexp", |raw| raw.patterns.syntaxes.push(Syntax::Basic))
        .short('G')
        .help("Read patterns as POSIX basic expressions (the default)"),
    Flag::switch("extended-regexp", |raw| raw.patterns.syntaxes.push(Syntax::Extended))
        .short('E')
        .help("Read patterns as POSIX extended expressions"),
    Flag::switch("perl-regexp", |raw| raw.patterns.syntaxes.push(Syntax::Perl))
        .short('P')
        .help("Read patterns as PCRE2 expressions"),
    Flag::value("matcher", "NAME", set_syntax_by_name).only_short('X'),
    Flag::switch("hex", |raw| raw.patterns.hex = true)
        .own()
        .help("Read patterns as hexadecimal bytes, ignore lines, and print OFFSET:hex for every occurrence"),
    Flag::value("needle", "FILE", |raw, value| add(raw, Source::Needle, value))
        .own()
        .help("Search for the whole of FILE, ignore lines, and print OFFSET:FILE; may be repeated"),
];

fn add(raw: &mut Raw, kind: fn(OsString) -> Source, value: &OsStr) -> Result<(), String> {
    raw.patterns.sources.push(kind(value.to_owned()));
    Ok(())
}

fn set_syntax_by_name(raw: &mut Raw, name: &OsStr) -> Result<(), String> {
    let meanings = [Syntax::Basic, Syntax::Extended, Syntax::Fixed, Syntax::Perl];
    let syntax = super::values::choice(name, &["grep", "egrep", "fgrep", "perl"], meanings);
    raw.patterns
        .syntaxes
        .push(syntax.ok_or_else(|| format!("invalid matcher {}", name.display()))?);
    Ok(())
}
