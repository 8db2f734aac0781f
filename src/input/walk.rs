//! Operands and directories, as a lazy sequence of inputs in GNU grep's order.
//!
//! A directory is read whole and closed, so the walk holds no descriptor between steps.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::vec;

use super::filter::NameFilter;
use super::{Input, InputError, Label, descriptors};
use crate::os::{DirectoryEntry, FileIdentity, FileKind, FileStatus, Listing, kind_of};

/// Beyond this many entries, visiting them by inode saves seeks on a disk.
const UNSORTED_ENTRIES: usize = 10_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Directories {
    /// Try to read them, which fails.
    #[default]
    Read,
    Skip,
    Recurse,
}

/// What becomes of devices, FIFOs and sockets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Devices {
    /// Read those that are operands, and those in directories only if links are followed.
    #[default]
    ReadNamed,
    Read,
    Skip,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct WalkOptions {
    pub directories: Directories,
    pub devices: Devices,
    /// Follow symbolic links inside directories. Operands are always followed.
    pub follow_links: bool,
    pub file_filter: NameFilter,
    pub directory_filter: NameFilter,
    /// Also give the files that no wildcard includes or excludes, since they may be archives.
    pub seeks_archives: bool,
    /// What to call standard input, if not `(standard input)`.
    pub stdin_name: Option<Vec<u8>>,
}

struct Level {
    /// What its entries' paths start with.
    prefix: Vec<u8>,
    identity: FileIdentity,
    names: Vec<u8>,
    entries: vec::IntoIter<DirectoryEntry>,
}

pub(crate) struct Walk {
    options: WalkOptions,
    operands: vec::IntoIter<PathBuf>,
    in_working_directory: bool,
    levels: Vec<Level>,
}

impl Walk {
    /// `-` is standard input. So is the lack of operands, unless the walk recurses: then it is the
    /// working directory.
    pub(crate) fn new(mut operands: Vec<PathBuf>, options: WalkOptions) -> Self {
        let in_working_directory =
            operands.is_empty() && options.directories == Directories::Recurse;
        if operands.is_empty() {
            operands.push(if in_working_directory { "." } else { "-" }.into());
        }
        Self {
            options,
            operands: operands.into_iter(),
            in_working_directory,
            levels: Vec::new(),
        }
    }

    fn visit_operand(&mut self, operand: &Path) -> Option<Input<'static>> {
        let name = operand.as_os_str().as_bytes();
        if name == b"-" {
            return Some(Input::stdin(
                self.options
                    .stdin_name
                    .as_deref()
                    .unwrap_or(b"(standard input)"),
            ));
        }
        // Where this fails, opening will too, and say why.
        let kind = kind_of(name, true).ok();
        let filter = self.filter_for(kind);
        let is_admitted =
            kind.is_none() || self.in_working_directory || filter.admits_operand(name);
        let is_candidate = || self.options.seeks_archives && !filter.excludes_operand(name);
        if !is_admitted && !is_candidate() {
            return None;
        }
        let label = Label {
            name: name.to_vec(),
            found_by_walk: false,
            is_stdin: false,
        };
        match (kind, self.options.directories) {
            (Some(FileKind::Directory), Directories::Recurse) => self.enter(label),
            (Some(FileKind::Directory), Directories::Skip) => None,
            (Some(FileKind::Special), _) if self.options.devices == Devices::Skip => None,
            _ => {
                let mut input = Input::of_kind(label, kind == Some(FileKind::Special));
                input.only_if_archive = !is_admitted;
                Some(input)
            }
        }
    }

    fn visit_entry(&mut self, path: Vec<u8>, entry: &DirectoryEntry) -> Option<Input<'static>> {
        let WalkOptions {
            follow_links,
            devices,
            ..
        } = self.options;
        let kind = match entry.kind {
            Some(kind) if kind != FileKind::Link || !follow_links => Ok(kind),
            _ => kind_of(&path, follow_links),
        };
        let filter = self.filter_for(kind.as_ref().ok().copied());
        let name = &path[path.len() - entry.name.len()..];
        let is_admitted = filter.admits(name);
        let may_be_archive = self.options.seeks_archives && matches!(kind, Ok(FileKind::Regular));
        if !is_admitted && (!may_be_archive || filter.excludes(name)) {
            return None;
        }
        let label = Label {
            name: path,
            found_by_walk: true,
            is_stdin: false,
        };
        let reads_devices =
            devices == Devices::Read || (devices == Devices::ReadNamed && follow_links);
        match kind {
            Ok(FileKind::Regular) => {
                let mut input = Input::of_kind(label, false);
                input.only_if_archive = !is_admitted;
                Some(input)
            }
            Ok(FileKind::Directory) => self.enter(label),
            Ok(FileKind::Special) if reads_devices => Some(Input::of_kind(label, true)),
            Ok(FileKind::Special | FileKind::Link) => None,
            Err(error) => Some(Input::failed(label, error.into())),
        }
    }

    fn filter_for(&self, kind: Option<FileKind>) -> &NameFilter {
        if kind == Some(FileKind::Directory) {
            &self.options.directory_filter
        } else {
            &self.options.file_filter
        }
    }

    /// Returns an input only to report a failure.
    fn enter(&mut self, label: Label) -> Option<Input<'static>> {
        self.list(&label.name)
            .err()
            .map(|error| Input::failed(label, error))
    }

    fn list(&mut self, path: &[u8]) -> Result<(), InputError> {
        let (directory, _guard) = descriptors::open(path, libc::O_DIRECTORY)?;
        let identity = FileStatus::of(&directory)?.identity;
        if self.levels.iter().any(|level| level.identity == identity) {
            return Err(InputError::DirectoryLoop);
        }
        let mut listing = Listing::default();
        let listed = listing.read(directory);
        let Listing { names, mut entries } = listing;
        if entries.len() > UNSORTED_ENTRIES {
            entries.sort_by_key(|entry| entry.inode);
        }
        let prefix = if self.in_working_directory && self.levels.is_empty() {
            Vec::new()
        } else {
            let last = path.iter().rposition(|&byte| byte != b'/');
            [&path[..last.map_or(0, |last| last + 1)], b"/"].concat()
        };
        self.levels.push(Level {
            prefix,
            identity,
            names,
            entries: entries.into_iter(),
        });
        Ok(listed?)
    }
}

impl Iterator for Walk {
    type Item = Input<'static>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let input = if let Some(level) = self.levels.last_mut() {
                let Some(entry) = level.entries.next() else {
                    self.levels.pop();
                    continue;
                };
                let path = [&level.prefix, &level.names[entry.name.clone()]].concat();
                self.visit_entry(path, &entry)
            } else {
                let operand = self.operands.next()?;
                self.visit_operand(&operand)
            };
            if input.is_some() {
                return input;
            }
        }
    }
}
