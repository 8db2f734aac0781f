//! The command: flags into a configuration, messages, and the exit status.

mod arguments;
mod config;
mod conflicts;
mod failure;
mod flags;
mod hints;
mod hooks;
mod manual;
mod messages;
mod operands;
mod outlet;
mod patterns;
mod progress;
mod reporting;
mod run;
mod spelling;
mod stats;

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
    let (mut raw, operands) = arguments::parse(args)?;
    raw.matching.strict |= program != Program::Rollgrep;
    if raw.format.unix_byte_offsets {
        program.say("warning: --unix-byte-offsets (-u) is obsolete");
    }
    match (raw.program.document(), raw.format.color_error.take()) {
        (Some(document), _) => print(document),
        (None, Some(_)) if raw.matching.strict => print(Document::Help),
        (None, Some(error)) => Err(error.into()),
        (None, None) => run::search(&Config::resolve(program, raw, operands)?),
    }
}

fn print(document: Document) -> Result<Status, Failure> {
    let mut text = Vec::new();
    manual::write(document, &mut text)
        .and_then(|()| RawStdout.write_all(&text))
        .map_err(Failure::Write)?;
    Ok(Status::Success)
}
