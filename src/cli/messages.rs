//! Standard error, and the name that the program goes by.

use std::ffi::OsStr;
use std::io::{self, Write};
use std::path::Path;

use super::failure::Failure;
use crate::matcher::Syntax;
use crate::os;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Program {
    Rollgrep,
    Grep,
    Egrep,
    Fgrep,
}

impl Program {
    pub(super) fn called(path: &OsStr) -> Self {
        let name = Path::new(path).file_name().unwrap_or_default();
        [Self::Grep, Self::Egrep, Self::Fgrep]
            .into_iter()
            .find(|known| name == known.name())
            .unwrap_or(Self::Rollgrep)
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Rollgrep => "rollgrep",
            Self::Grep => "grep",
            Self::Egrep => "egrep",
            Self::Fgrep => "fgrep",
        }
    }

    pub(super) fn implied_syntax(self) -> Option<Syntax> {
        match self {
            Self::Rollgrep | Self::Grep => None,
            Self::Egrep => Some(Syntax::Extended),
            Self::Fgrep => Some(Syntax::Fixed),
        }
    }

    /// Writes one line. Control characters in it can only be the user's, and are spelled out.
    pub(super) fn say(self, message: impl AsRef<[u8]>) {
        let mut line = format!("{}: ", self.name()).into_bytes();
        for &byte in message.as_ref() {
            if byte.is_ascii_control() && byte != b'\t' {
                line.extend(byte.escape_ascii())
            } else {
                line.push(byte)
            }
        }
        line.push(b'\n');
        write_stderr(&line);
    }

    pub(super) fn explain(self, failure: Failure) {
        match &failure {
            Failure::Messages(messages) => {
                return messages.iter().for_each(|message| self.say(message));
            }
            Failure::Write(error)
                if error.kind() == io::ErrorKind::BrokenPipe && self == Self::Rollgrep =>
            {
                return;
            }
            Failure::Write(error) => {
                return self.say(format!("write error: {}", os::error_text(error)));
            }
            Failure::Usage(message) => self.say(message),
            Failure::NoPatterns => {}
        }
        let name = self.name();
        let usage = format!(
            "Usage: {name} [OPTION]... PATTERNS [FILE]...\n\
             Try '{name} --help' for more information.\n"
        );
        write_stderr(usage.as_bytes());
    }
}

/// `NAME: cause`, for a name that need not be UTF-8.
pub(super) fn about(name: &[u8], cause: impl std::fmt::Display) -> Vec<u8> {
    [name, format!(": {cause}").as_bytes()].concat()
}

pub(super) fn write_stderr(text: &[u8]) {
    // There is nowhere left to report that this failed.
    io::stderr().write_all(text).ok();
}
