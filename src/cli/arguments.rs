//! From the command line to raw flag values and operands.

use std::ffi::OsString;

use clap::Command;

use super::failure::Failure;
use super::flags::{Flag, Flags, Takes};
use super::spelling::respell;

pub(super) fn parse(
    args: impl Iterator<Item = OsString>,
) -> Result<(Flags, Vec<OsString>), Failure> {
    let respelled = respell(args, std::env::var_os("POSIXLY_CORRECT").is_some())?;
    let mut flags = Flags::default();
    if !respelled.words.is_empty() {
        apply(&respelled.flags, respelled.words, &mut flags)?;
    }
    Ok((flags, respelled.operands))
}

/// Clap is told only of the flags in use: defining them all would show in the time of a small
/// search.
fn apply(used: &[&'static Flag], words: Vec<OsString>, flags: &mut Flags) -> Result<(), Failure> {
    let parser = Command::new("rollgrep")
        .no_binary_name(true)
        .disable_help_flag(true);
    let parser = parser.args(used.iter().map(|flag| flag.parser()));
    let matches = parser
        .try_get_matches_from(words)
        .map_err(|error| Failure::Usage(error.kind().to_string()))?;
    let mut uses = Vec::new();
    for flag in used {
        let places = matches.indices_of(flag.name).into_iter().flatten();
        let values = matches.get_raw(flag.name).into_iter().flatten();
        uses.extend(
            places
                .zip(values)
                .map(|(place, value)| (place, flag.takes, value)),
        );
    }
    uses.sort_unstable_by_key(|&(place, ..)| place);
    for (_, takes, value) in uses {
        match takes {
            Takes::Nothing(set) => set(flags),
            Takes::Value(_, set) => set(flags, value)?,
        }
    }
    Ok(())
}
