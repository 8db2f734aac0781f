//! A tree of small source files, and identifiers taken from any tree.

use std::collections::BTreeSet;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use rand::seq::IndexedRandom;
use walkdir::WalkDir;

use super::{Alphabet, Corpus, fill, seeded};

const FILES_IN_A_DIRECTORY: usize = 100;
/// Identifiers come from about this many files, spread over the tree.
const FILES_SAMPLED: usize = 2000;

impl Corpus {
    pub const TREE_FILE_BYTES: usize = 1280;

    pub fn tree(&self, files: usize) -> io::Result<PathBuf> {
        self.entry(&format!("tree-{files}"), |root| {
            let random = &mut seeded("tree");
            (0..files).try_for_each(|index| {
                let directory = root.join((index / FILES_IN_A_DIRECTORY).to_string());
                if index % FILES_IN_A_DIRECTORY == 0 {
                    fs::create_dir_all(&directory)?;
                }
                let code = fill(Self::TREE_FILE_BYTES, |out| {
                    Alphabet::Code.write(random, 39, out)
                });
                fs::write(directory.join(format!("{index}.c")), code)
            })
        })
    }

    /// Up to `count` identifiers of 10 to 30 bytes that occur under `root`.
    pub fn identifiers(&self, root: &Path, count: usize) -> io::Result<PathBuf> {
        let place = root
            .canonicalize()?
            .to_string_lossy()
            .replace(std::path::is_separator, "_");
        let place = &place[place.ceil_char_boundary(place.len().saturating_sub(200))..];
        self.file(&format!("{place}-{count}.list"), |random| {
            let entries = WalkDir::new(root).sort_by_file_name().into_iter().flatten();
            let files: Vec<_> = entries
                .filter(|entry| entry.file_type().is_file())
                .collect();
            let mut found = BTreeSet::new();
            for file in files.iter().step_by(files.len() / FILES_SAMPLED + 1) {
                let content = fs::read(file.path())?;
                let words = content.split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'_');
                // One huge generated header must not supply them all.
                let words = words
                    .filter(|word| (10..=30).contains(&word.len()) && !word[0].is_ascii_digit())
                    .take(200);
                found.extend(words.map(|word| [word, b"\n"].concat()));
            }
            Ok(Vec::from_iter(found)
                .sample(random, count)
                .flatten()
                .copied()
                .collect())
        })
    }
}
