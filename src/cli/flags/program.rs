//! Flags that describe the program in place of searching.

use std::ffi::OsStr;

use clap_complete::Shell;

use super::values::{choice, none_of};
use super::{Flag, Flags};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Document {
    Version,
    Help,
    Manual,
    Completions(Shell),
}

#[derive(Debug, Default)]
pub(crate) struct ProgramFlags {
    version: bool,
    help: bool,
    generate: Option<Document>,
}

impl ProgramFlags {
    pub(crate) fn document(&self) -> Option<Document> {
        self.version
            .then_some(Document::Version)
            .or(self.help.then_some(Document::Help))
            .or(self.generate)
    }
}

const KINDS: [&str; 4] = ["man", "complete-bash", "complete-zsh", "complete-fish"];

pub(super) const FLAGS: &[Flag] = &[
    Flag::switch("help", |flags| flags.program.help = true).help("Print this summary"),
    Flag::switch("version", |flags| flags.program.version = true)
        .short('V')
        .help("Print the version"),
    Flag::value("generate", "KIND", set_generate)
        .own()
        .choices(&KINDS)
        .help("Print the manual page, or completions for a shell"),
];

fn set_generate(flags: &mut Flags, value: &OsStr) -> Result<(), String> {
    let [bash, zsh, fish] = [Shell::Bash, Shell::Zsh, Shell::Fish].map(Document::Completions);
    let document = choice(value, &KINDS, [Document::Manual, bash, zsh, fish]);
    flags.program.generate = Some(document.ok_or_else(|| none_of("generate", value, &KINDS))?);
    Ok(())
}
