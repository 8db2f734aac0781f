//! From patterns and choices to a pattern set.

use std::num::NonZeroUsize;
use std::sync::{Arc, OnceLock};

use rand::TryRng;
use rand::rngs::SysRng;

use super::compiled::Compiled;
use super::{BuildError, PatternSet};
use crate::input::InputOptions;
use crate::matcher::{self, MatchOptions};
use crate::pattern::Patterns;
use crate::search::SearchOptions;
use crate::text::{Charset, LineEnds};
use crate::workers::Workers;

/// How patterns are read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Syntax {
    /// Plain bytes, as for `grep -F`.
    #[default]
    Fixed,
    /// Basic regular expressions, as for `grep -G`. Back-references need the `pcre2` feature.
    Basic,
    /// Extended regular expressions, as for `grep -E`. Back-references need the `pcre2` feature.
    Extended,
    /// Perl expressions, as for `grep -P`. Without the `pcre2` feature, building fails.
    Perl,
}

/// What must surround a match.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Boundary {
    /// Anything.
    #[default]
    None,
    /// No letter, digit or underscore on either side, as for `grep -w`.
    Word,
    /// The two ends of a line, as for `grep -x`.
    Line,
}

/// The choices for a [`PatternSet`].
///
/// ```
/// use rollgrep::{PatternSet, Syntax};
///
/// let builder = PatternSet::builder().syntax(Syntax::Extended).ignore_case(true);
/// let set = builder.build(["error [0-9]+"])?;
/// assert_eq!(set.find_all(b"ERROR 404\n")?[0].range(), 0..9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder {
    syntax: Syntax,
    ignore_case: bool,
    boundary: Boundary,
    bytes_only: bool,
    threads: usize,
    map_files: bool,
}

impl Builder {
    /// The default is [`Syntax::Fixed`].
    pub fn syntax(self, syntax: Syntax) -> Self {
        Self { syntax, ..self }
    }

    /// Whether letters match in either case. The default is that they do not.
    pub fn ignore_case(self, ignore_case: bool) -> Self {
        Self {
            ignore_case,
            ..self
        }
    }

    /// The default is [`Boundary::None`].
    pub fn boundary(self, boundary: Boundary) -> Self {
        Self { boundary, ..self }
    }

    /// Whether characters are UTF-8, which is the default. Otherwise each byte is a character and
    /// only ASCII has letters, as in the C locale. The process's own locale is never consulted.
    pub fn utf8(self, utf8: bool) -> Self {
        Self {
            bytes_only: !utf8,
            ..self
        }
    }

    /// The most threads at work in building, and in each search. Zero, the default, means one for
    /// each core. With one, or for a small job, all happens on the calling thread.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Whether [`PatternSet::search_path`] maps big files into memory, which saves copying them.
    ///
    /// It is off by default, because surviving a mapped file's truncation takes a `SIGBUS`
    /// handler, which is then installed for the whole process.
    pub fn map_files(self, map_files: bool) -> Self {
        Self { map_files, ..self }
    }

    /// Compiles the patterns. Each is known from then on by its index in this sequence.
    ///
    /// # Errors
    ///
    /// [`BuildError::Pattern`] names the first that is not valid in the syntax or holds a line
    /// feed.
    pub fn build<P: AsRef<[u8]>>(
        &self,
        patterns: impl IntoIterator<Item = P>,
    ) -> Result<PatternSet, BuildError> {
        let patterns = Arc::new(gather(patterns)?);
        let seed = SysRng
            .try_next_u64()
            .map_err(|cause| BuildError::Entropy(std::io::Error::other(cause.to_string())))?;
        let (matching, threads) = (self.match_options(seed), NonZeroUsize::new(self.threads));
        let built = matcher::build(&patterns, &matching, &Workers::new(threads))
            .map_err(BuildError::from_remarks)?;
        let input = InputOptions {
            never_map: !self.map_files,
            decompress: true,
            detect_encoding: true,
            hide_mark: true,
            ..InputOptions::default()
        };
        Ok(PatternSet {
            patterns,
            reach: built.matcher.reach().unwrap_or(0),
            compiled: Compiled::of(built.matcher),
            duplicates: OnceLock::new(),
            syntax: self.syntax,
            options: SearchOptions::new(&matching, input),
            threads,
        })
    }

    fn match_options(&self, seed: u64) -> MatchOptions {
        MatchOptions {
            syntax: match self.syntax {
                Syntax::Fixed => matcher::Syntax::Fixed,
                Syntax::Basic => matcher::Syntax::Basic,
                Syntax::Extended => matcher::Syntax::Extended,
                Syntax::Perl => matcher::Syntax::Perl,
            },
            boundary: match self.boundary {
                Boundary::None => matcher::Boundary::None,
                Boundary::Word => matcher::Boundary::Word,
                Boundary::Line => matcher::Boundary::Line,
            },
            ignore_case: self.ignore_case,
            charset: if self.bytes_only {
                Charset::Bytes
            } else {
                Charset::Utf8
            },
            line_ends: LineEnds {
                terminator: b'\n',
                crlf: true,
            },
            ..MatchOptions::new(seed)
        }
    }
}

fn gather<P: AsRef<[u8]>>(given: impl IntoIterator<Item = P>) -> Result<Patterns, BuildError> {
    let mut patterns = Patterns::default();
    for (index, pattern) in given.into_iter().enumerate() {
        if index == Patterns::MOST {
            return Err(BuildError::Set {
                reason: format!("more patterns than the limit of {}", Patterns::MOST),
            });
        }
        if memchr::memchr(b'\n', pattern.as_ref()).is_some() {
            return Err(BuildError::Pattern {
                index,
                reason: "it holds a line feed, and no match spans lines".into(),
            });
        }
        patterns.push(pattern.as_ref());
    }
    Ok(patterns)
}
