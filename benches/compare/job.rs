//! One search, in GNU grep's spelling.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

#[derive(Clone)]
pub enum Input {
    File(PathBuf),
    /// A file that is dropped from the page cache before each run.
    Cold(PathBuf),
    /// A file that `cat` writes to standard input.
    Pipe(PathBuf),
    Gzip(PathBuf),
    Tree(PathBuf),
}

impl Input {
    pub fn path(&self) -> &Path {
        let (Self::File(path)
        | Self::Cold(path)
        | Self::Pipe(path)
        | Self::Gzip(path)
        | Self::Tree(path)) = self;
        path
    }
}

#[derive(Clone)]
pub struct Job {
    pub flags: Vec<String>,
    /// `-e PATTERN` or `-f FILE`.
    pub patterns: Vec<OsString>,
    pub input: Input,
    pub locale: &'static str,
    /// The instruction set that rollgrep is held to.
    pub isa: Option<&'static str>,
    /// The right output, where that is known without asking a peer.
    pub known: Option<&'static str>,
}

impl Job {
    /// The locale is C, in which GNU grep is at its fastest.
    pub fn new(flags: &str, input: Input) -> Self {
        Self {
            flags: Vec::new(),
            patterns: Vec::new(),
            input,
            locale: "C",
            isa: None,
            known: None,
        }
        .flags(flags)
    }

    pub fn on_file(flags: &str, file: PathBuf) -> Self {
        Self::new(flags, Input::File(file))
    }

    pub fn flags(mut self, flags: &str) -> Self {
        for flag in flags.split_whitespace() {
            // Bundles are taken apart so that each flag can be translated for a peer.
            match flag
                .strip_prefix('-')
                .filter(|letters| letters.bytes().all(|byte| byte.is_ascii_alphabetic()))
            {
                Some(letters) => self
                    .flags
                    .extend(letters.chars().map(|letter| format!("-{letter}"))),
                None => self.flags.push(flag.to_owned()),
            }
        }
        self
    }

    pub fn pattern(self, pattern: &str) -> Self {
        Self {
            patterns: vec!["-e".into(), pattern.into()],
            ..self
        }
    }

    pub fn list(self, list: PathBuf) -> Self {
        Self {
            patterns: vec!["-f".into(), list.into()],
            ..self
        }
    }

    pub fn prints(self, output: &'static str) -> Self {
        Self {
            known: Some(output),
            ..self
        }
    }

    pub fn utf8(self, utf8: bool) -> Self {
        Self {
            locale: if utf8 { "C.UTF-8" } else { "C" },
            ..self
        }
    }
}
