//! The files named on the command line.

use std::ffi::OsString;
use std::fs;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::failure::Failure;
use super::flags::{Flags, NameRule};
use super::messages::about;
use crate::input::{Input, Walk, WalkOptions};
use crate::os;

/// How many operands are looked at to guess the size of them all.
const SAMPLED: usize = 16;

type Inputs = Box<dyn Iterator<Item = Input<'static>> + Send>;

pub(super) struct Operands {
    paths: Vec<PathBuf>,
    recursive: bool,
}

impl Operands {
    pub(super) fn new(operands: Vec<OsString>, recursive: bool) -> Self {
        let mut paths: Vec<PathBuf> = operands.into_iter().map(PathBuf::from).collect();
        if paths.is_empty() && !recursive {
            paths.push("-".into());
        }
        Self { paths, recursive }
    }

    pub(super) fn may_be_several_files(&self) -> bool {
        match &self.paths[..] {
            [only] => self.recursive && !is_stdin(only) && only.is_dir(),
            _ => true,
        }
    }

    pub(super) fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// The index of the operand that an input's name comes from, or `usize::MAX`.
    pub(super) fn position(&self, name: &[u8]) -> usize {
        let paths = || self.paths.iter().map(|path| path.as_os_str().as_bytes());
        let exact = paths().position(|path| path == name);
        exact
            .or_else(|| paths().position(|path| name.starts_with(path)))
            .unwrap_or(usize::MAX)
    }

    pub(super) fn has_stdin(&self) -> bool {
        self.paths.iter().any(|path| is_stdin(path))
    }

    /// `None` if there is a pipe or a directory among them.
    pub(super) fn total_bytes(&self) -> Option<u64> {
        total_bytes(&self.paths)
    }

    pub(super) fn estimated_bytes(&self) -> Option<u64> {
        let sample = &self.paths[..self.paths.len().min(SAMPLED)];
        Some((total_bytes(sample)? / sample.len() as u64).saturating_mul(self.paths.len() as u64))
    }

    pub(super) fn walk(&self, flags: &Flags) -> Result<Inputs, Failure> {
        let mut options = WalkOptions {
            directories: flags.files.directories,
            devices: flags.files.devices,
            follow_links: flags.files.follow_links,
            stdin_name: Some(stdin_name(flags).to_vec()),
            ..WalkOptions::default()
        };
        for rule in &flags.files.rules {
            match rule {
                NameRule::Include(glob) => options.file_filter.include(glob.as_bytes()),
                NameRule::Exclude(glob) => options.file_filter.exclude(glob.as_bytes()),
                NameRule::ExcludeFrom(path) => {
                    options.file_filter.exclude_lines(&read(path.as_ref())?)
                }
                NameRule::ExcludeDirectory(glob) => {
                    options.directory_filter.exclude_directory(glob.as_bytes())
                }
            }
        }
        let paths = self.paths.clone();
        match flags.files.archives {
            false => Ok(Box::new(Walk::new(paths, options))),
            #[cfg(feature = "decompress")]
            true => Ok(Box::new(crate::input::Archives::new(paths, options))),
            #[cfg(not(feature = "decompress"))]
            true => Err("--archives needs a build with the feature \"decompress\""
                .to_owned()
                .into()),
        }
    }
}

pub(super) fn stdin_name(flags: &Flags) -> &[u8] {
    let unlabelled: &[u8] = if flags.reports.json {
        b"<stdin>"
    } else {
        b"(standard input)"
    };
    flags
        .format
        .label
        .as_ref()
        .map_or(unlabelled, |label| label.as_bytes())
}

fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

fn total_bytes(paths: &[PathBuf]) -> Option<u64> {
    let size = |path: &PathBuf| {
        let metadata = if is_stdin(path) {
            os::standard_input().metadata()
        } else {
            path.metadata()
        };
        metadata.map_or(Some(0), |metadata| {
            metadata.is_file().then_some(metadata.len())
        })
    };
    paths
        .iter()
        .map(size)
        .reduce(|sum, size| Some(sum?.saturating_add(size?)))?
}

fn read(path: &Path) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    let read = if is_stdin(path) {
        os::standard_input().read_to_end(&mut bytes).map(|_| bytes)
    } else {
        fs::read(path)
    };
    read.map_err(|error| {
        Failure::Messages(vec![about(
            path.as_os_str().as_bytes(),
            os::error_text(&error),
        )])
    })
}
