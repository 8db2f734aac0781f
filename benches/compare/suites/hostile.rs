//! Inputs on which comparing at every candidate would take quadratic time.

use std::io;

use super::Bench;
use crate::corpus::Corpus;
use crate::corpus::hostile::{Family, PATTERN_BYTES};
use crate::job::Job;
use crate::race::{Patience, Retired};
use crate::table::{self, count, megabytes};

/// Linear time makes the full text take about this many times as long as the small one.
const GROWTH: usize = 4;

pub fn run(bench: &mut Bench) -> io::Result<()> {
    let bytes = bench.options.text_bytes;
    let title = format!("Hostile texts of {}, one pattern, `-Fc`", megabytes(bytes));
    let mut table = bench.peer_table(
        &title,
        &[&format!("On 1/{GROWTH} of it"), "Growth", "Stages"],
    );
    for (family, label) in Family::ALL {
        let mut retired = Retired::default();
        for length in PATTERN_BYTES {
            let name = format!("{label}, length {}", count(length));
            let recipe = |corpus: &Corpus, bytes| {
                corpus
                    .hostile(family, bytes, length)
                    .map(|(text, list)| Job::on_file("-Fc", text).list(list).prints("1\n"))
            };
            let Some(job) = bench.prepare(&name, &|corpus| {
                recipe(corpus, bytes / GROWTH).and(recipe(corpus, bytes))
            })?
            else {
                continue;
            };
            let standings = bench.compare(&name, &job, Patience::UntilBehind(10), &mut retired)?;
            let small_job = recipe(&bench.corpus, bytes / GROWTH)?;
            let small = bench.alone(&name, &small_job)?;
            let extra = [
                table::outcome(small),
                table::ratio(standings.ours, small),
                stages(bench, &small_job)?,
            ];
            table.row(&name, &[&table::standings(&standings)[..], &extra].concat());
        }
    }
    Ok(())
}

/// The stages that ran, as `--stats` names them, and whether fingerprints were rolled.
fn stages(bench: &Bench, job: &Job) -> io::Result<String> {
    let stats = bench.race.stats(job)?;
    let figure = |name: &str| {
        let value = stats
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
        value.ok_or_else(|| io::Error::other(format!("--stats has no line for {name}")))
    };
    let fingerprint = if figure("fingerprints rolled")? == "0" {
        "fingerprint"
    } else {
        "rolled fingerprint"
    };
    Ok(figure("stages")?.replace("fingerprint", fingerprint))
}
