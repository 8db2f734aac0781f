//! How the search runs. None of these changes the output.

use std::ffi::OsStr;
use std::num::NonZeroUsize;

use super::values::{choice, none_of, number};
use super::{Flag, Flags, When};
use crate::matcher::Engine;

#[derive(Debug, Default)]
pub(crate) struct TuningFlags {
    pub threads: Option<NonZeroUsize>,
    pub no_mmap: bool,
    pub engine: Engine,
    pub seed: Option<u64>,
    pub stats: bool,
    pub progress: Option<When>,
}

const ENGINES: [&str; 2] = ["auto", "classic"];
const WHEN: [&str; 3] = ["auto", "always", "never"];

pub(super) const FLAGS: &[Flag] = &[
    Flag::value("threads", "NUM", set_threads)
        .short('j')
        .own()
        .help("Search on NUM threads; 0, the default, is one for each core"),
    Flag::switch("no-mmap", |flags| flags.tuning.no_mmap = true)
        .own()
        .help("Read files in place of mapping them"),
    Flag::value("engine", "NAME", set_engine)
        .own()
        .choices(&ENGINES)
        .help("For fixed strings; classic is textbook Rabin-Karp, a pass for each pattern"),
    Flag::value("seed", "NUM", set_seed)
        .own()
        .help("Draw the hash functions from NUM, to repeat a run"),
    Flag::switch("stats", |flags| flags.tuning.stats = true)
        .own()
        .help("Say on standard error what each stage did"),
    Flag::value("progress", "WHEN", set_progress)
        .own()
        .implies("always")
        .choices(&WHEN)
        .help("Show a progress bar; auto does after two seconds, if only stderr is a terminal"),
];

fn set_threads(flags: &mut Flags, value: &OsStr) -> Result<(), String> {
    flags.tuning.threads = NonZeroUsize::new(number("threads", value, "a number of threads")?);
    Ok(())
}

fn set_engine(flags: &mut Flags, value: &OsStr) -> Result<(), String> {
    let engine = choice(value, &ENGINES, [Engine::Auto, Engine::Classic]);
    flags.tuning.engine = engine.ok_or_else(|| none_of("engine", value, &ENGINES))?;
    Ok(())
}

fn set_seed(flags: &mut Flags, value: &OsStr) -> Result<(), String> {
    flags.tuning.seed = Some(number("seed", value, "a decimal number below 2^64")?);
    Ok(())
}

fn set_progress(flags: &mut Flags, value: &OsStr) -> Result<(), String> {
    let when = choice(value, &WHEN, [When::Auto, When::Always, When::Never]);
    flags.tuning.progress = Some(when.ok_or_else(|| none_of("progress", value, &WHEN))?);
    Ok(())
}
