//! Where the patterns come from, and their syntax.

use std::ffi::{OsStr, OsString};
use std::num::NonZeroUsize;

use super::values::number;
use super::{Flag, Flags};
use crate::matcher::{Syntax, Window};

#[derive(Clone, Debug)]
pub(crate) enum Source {
    /// Patterns, a line each.
    Argument(OsString),
    List(OsString),
    /// A file that is one pattern.
    Needle(OsString),
    /// A feed, or a directory of them.
    Indicators(OsString),
}

impl Source {
    pub(crate) fn feed(&self) -> Option<&OsStr> {
        match self {
            Self::Indicators(path) => Some(path),
            _ => None,
        }
    }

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
    pub list_field: Option<OsString>,
    pub shared: Option<Window>,
}

pub(super) const FLAGS: &[Flag] = &[
    Flag::value("regexp", "PATTERNS", |flags, value| {
        add(flags, Source::Argument, value)
    })
    .short('e')
    .help("Search for PATTERNS, one a line; may be repeated"),
    Flag::value("file", "FILE", |flags, value| {
        add(flags, Source::List, value)
    })
    .short('f')
    .help("Search for each line of FILE (- is standard input); may be repeated"),
    Flag::switch("fixed-strings", |flags| {
        flags.patterns.syntaxes.push(Syntax::Fixed)
    })
    .short('F')
    .old_name("fixed-regexp")
    .help("No character in a pattern is special"),
    Flag::switch("basic-regexp", |flags| {
        flags.patterns.syntaxes.push(Syntax::Basic)
    })
    .short('G')
    .help("Read patterns as POSIX basic expressions (the default)"),
    Flag::switch("extended-regexp", |flags| {
        flags.patterns.syntaxes.push(Syntax::Extended)
    })
    .short('E')
    .help("Read patterns as POSIX extended expressions"),
    Flag::switch("perl-regexp", |flags| {
        flags.patterns.syntaxes.push(Syntax::Perl)
    })
    .short('P')
    .help("Read patterns as PCRE2 expressions"),
    Flag::value("matcher", "NAME", set_syntax_by_name).only_short('X'),
    Flag::switch("hex", |flags| flags.patterns.hex = true)
        .own()
        .help("Read patterns as hexadecimal bytes, and print OFFSET:hex for every occurrence"),
    Flag::value("needle", "FILE", |flags, value| {
        add(flags, Source::Needle, value)
    })
    .own()
    .help("Search for the whole of FILE, ignore lines, and print OFFSET:FILE; may be repeated"),
    Flag::value("indicators", "PATH", |flags, value| {
        add(flags, Source::Indicators, value)
    })
    .own_later()
    .help("Search for the addresses, ranges, domains, URLs and hashes of a feed or directory"),
    Flag::value("shared", "NUM", |flags, value| {
        set_window(flags, "shared", Window::Bytes, value)
    })
    .own_later()
    .help("Match wherever the text has any NUM consecutive bytes of a pattern"),
    Flag::value("shared-words", "NUM", |flags, value| {
        set_window(flags, "shared-words", Window::Words, value)
    })
    .own_later()
    .help("The same for NUM consecutive words, whatever their case and punctuation"),
];

fn set_window(
    flags: &mut Flags,
    name: &str,
    unit: fn(usize) -> Window,
    value: &OsStr,
) -> Result<(), String> {
    let len: NonZeroUsize = number(name, value, "a number from 1 up")?;
    let earlier = flags.patterns.shared.replace(unit(len.get()));
    match earlier {
        Some(earlier) if earlier != unit(earlier.len()) => {
            Err("--shared cannot be used with --shared-words: choose bytes or words".to_owned())
        }
        _ => Ok(()),
    }
}

fn add(flags: &mut Flags, kind: fn(OsString) -> Source, value: &OsStr) -> Result<(), String> {
    flags.patterns.sources.push(kind(value.to_owned()));
    Ok(())
}

fn set_syntax_by_name(flags: &mut Flags, name: &OsStr) -> Result<(), String> {
    let meanings = [Syntax::Basic, Syntax::Extended, Syntax::Fixed, Syntax::Perl];
    let syntax = super::values::choice(name, &["grep", "egrep", "fgrep", "perl"], meanings);
    flags
        .patterns
        .syntaxes
        .push(syntax.ok_or_else(|| format!("invalid matcher {}", name.display()))?);
    Ok(())
}
