//! The command: flags into a configuration, messages, and the exit status.

mod arguments;
mod config;
mod conflicts;
mod failure;
mod flags;
mod hints;
mod hooks;
mod indicators;
mod manual;
mod messages;
mod operands;
mod patterns;
mod progress;
mod reports;
mod run;
mod sequences;
mod shared;
mod spelling;
mod stats;
mod streams;
mod tables;

use std::ffi::OsString;
use std::io::Write;

use config::Config;
use failure::{Failure, Status};
use flags::Document;
use messages::Program;

use crate::os::{self, ExitingAllocator, RawStdout};

/// Runs the `rollgrep` command on the process's arguments. No part of the library's interface.
#[doc(hidden)]
pub fn main() -> u8 {
    let mut args = std::env::args_os();
    let program = Program::called(&args.next().unwrap_or_default());
    ExitingAllocator::speak_as(program.name());
    os::reserve_closed_streams();
    // grep leaves the signal as it finds it. Without glibc, Rust's runtime has already changed it.
    if program == Program::Rollgrep || !cfg!(all(target_os = "linux", target_env = "gnu")) {
        os::reset_sigpipe();
    }
    let status = execute(program, args).unwrap_or_else(|failure| {
        program.explain(failure);
        Status::Trouble
    });
    status as u8
}

fn execute(program: Program, args: impl Iterator<Item = OsString>) -> Result<Status, Failure> {
    let (mut flags, operands) = arguments::parse(args)?;
    flags.matching.strict |= program != Program::Rollgrep;
    if flags.format.unix_byte_offsets {
        program.say("warning: --unix-byte-offsets (-u) is obsolete");
    }
    match (flags.program.document(), flags.format.color_error.take()) {
        (Some(document), _) => print(document),
        (None, Some(_)) if flags.matching.strict => print(Document::Help),
        (None, Some(error)) => Err(error.into()),
        (None, None) => run::search(&Config::resolve(program, flags, operands)?),
    }
}

fn print(document: Document) -> Result<Status, Failure> {
    let mut text = Vec::new();
    manual::write(document, &mut text)
        .and_then(|()| RawStdout.write_all(&text))
        .map_err(Failure::Write)?;
    Ok(Status::Success)
}
