//! Perl expressions as PCRE2 runs them.
//!
//! Each pattern is compiled by itself, on first use, so its groups, names and flags are its own.

use std::sync::{Arc, OnceLock};

use crate::matcher::{Boundary, MatchOptions, ScanError};
use crate::os::pcre2::{self, Code, Flags};
use crate::pattern::syntax::{Dialect, perl};
use crate::pattern::{PatternId, Patterns};
use crate::text::Charset;

/// A message quotes this many characters of a pattern.
const MOST_QUOTED_CHARS: usize = 60;

/// Whether the engines for fixed strings find just what PCRE2 would. Beyond ASCII, it has its own
/// words and letter case, and refuses what is not UTF-8.
pub(super) fn are_fixed_strings(
    patterns: &Patterns,
    dialect: Dialect,
    options: &MatchOptions,
) -> bool {
    let all = patterns.arena();
    let needs_unicode = options.ignore_case || options.boundary == Boundary::Word;
    dialect.is_plain(all)
        && !all.contains(&b'\r')
        && (options.charset == Charset::Bytes || (!needs_unicode && str::from_utf8(all).is_ok()))
}

pub(super) fn check_syntax(pattern: &[u8], options: &MatchOptions) -> Result<(), String> {
    let (source, flags) = for_pcre2(pattern, options);
    pcre2::check_syntax(&source, flags)
}

fn for_pcre2(pattern: &[u8], options: &MatchOptions) -> (Vec<u8>, Flags) {
    let flags = Flags {
        utf8: options.charset == Charset::Utf8,
        ignore_case: options.ignore_case,
        dot_all: options.projected,
        whole_line: options.boundary == Boundary::Line,
    };
    let source = match options.boundary {
        Boundary::Word => [br"(?<!\w)(?:", pattern, br")(?!\w)"].concat(),
        _ => pattern.to_vec(),
    };
    (source, flags)
}

/// The patterns as PCRE2 runs them.
pub(super) struct Programs {
    patterns: Arc<Patterns>,
    /// By pattern.
    programs: Vec<OnceLock<Box<Program>>>,
    /// In order: the patterns whose trees match more than they do.
    inexact: Vec<PatternId>,
    dialect: Dialect,
    pub options: MatchOptions,
}

pub(super) struct Program {
    /// For lines of ASCII, and for the others. PCRE2 is up to twice as fast without UTF-8.
    codes: [OnceLock<Result<Code, String>>; 2],
    pub names_cr: bool,
    pub is_fixed_string: bool,
}

impl Programs {
    pub(super) fn new(
        patterns: &Arc<Patterns>,
        inexact: &[PatternId],
        dialect: Dialect,
        options: &MatchOptions,
    ) -> Self {
        debug_assert!(inexact.is_sorted());
        Self {
            patterns: Arc::clone(patterns),
            programs: (0..patterns.len()).map(|_| OnceLock::new()).collect(),
            inexact: inexact.to_vec(),
            dialect,
            options: *options,
        }
    }

    pub(super) fn get(&self, id: PatternId) -> &Program {
        self.programs[id.index()].get_or_init(|| {
            let pattern = self.patterns.get(id);
            Box::new(Program {
                codes: Default::default(),
                names_cr: perl::names_cr(pattern),
                is_fixed_string: self.dialect.is_plain(pattern),
            })
        })
    }

    pub(super) fn code(&self, id: PatternId, is_ascii_line: bool) -> Result<&Code, String> {
        let compile = || {
            let (source, flags) = for_pcre2(self.patterns.get(id), &self.options);
            // Where case is ignored, `[:upper:]` holds lower case in bytes, but not in UTF-8.
            let names_class = source.windows(2).any(|pair| pair == b"[:");
            // Any other pattern in ASCII means the same in bytes, or is refused there, as `\x{17F}`
            // is.
            let in_bytes =
                (is_ascii_line && flags.utf8 && source.is_ascii() && !names_class).then(|| {
                    Code::new(
                        &source,
                        Flags {
                            utf8: false,
                            ..flags
                        },
                    )
                });
            in_bytes
                .and_then(Result::ok)
                .map_or_else(|| Code::new(&source, flags), Ok)
        };
        let code = self.get(id).codes[usize::from(!is_ascii_line)].get_or_init(compile);
        code.as_ref().map_err(String::clone)
    }

    pub(super) fn is_exact(&self, id: PatternId) -> bool {
        self.inexact.binary_search(&id).is_err()
    }

    pub(super) fn error(&self, id: PatternId, mut message: String) -> ScanError {
        if !self.options.strict {
            let pattern = String::from_utf8_lossy(self.patterns.get(id));
            message += " with the pattern ";
            for c in pattern.chars().take(MOST_QUOTED_CHARS) {
                if c.is_control() {
                    message.extend(c.escape_default());
                } else {
                    message.push(c);
                }
            }
            if pattern.chars().count() > MOST_QUOTED_CHARS {
                message += "...";
            }
        }
        ScanError {
            pattern: Some(id),
            message,
        }
    }
}
