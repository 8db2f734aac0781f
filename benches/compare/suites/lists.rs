//! Big lists: their hard shapes, the per-pattern reports, and the plot by their size.

use std::{fs, io};

use super::Bench;
use crate::corpus::hostile::Family;
use crate::corpus::{Corpus, Field, Shape};
use crate::job::Job;
use crate::plot::{self, Curve};
use crate::race::{Retired, TimeLimit};
use crate::table::{self, Table, count, megabytes};

fn hashes(corpus: &Corpus, log_bytes: usize, patterns: usize) -> io::Result<Job> {
    Ok(
        Job::on_file("-F", corpus.log(log_bytes)?).list(corpus.indicators(
            log_bytes,
            Field::Sha256,
            patterns,
        )?),
    )
}

pub fn shapes(bench: &mut Bench) -> io::Result<()> {
    let bytes = bench.options.text_bytes;
    let mut table = bench.peer_table(
        &format!("Hard lists, in a log of {}, `-F`", megabytes(bytes)),
        &[],
    );
    // Peers can confirm the output for the smaller size. On the larger they would only use up the
    // limit.
    let time_limits = [TimeLimit::UntilBehind(20), TimeLimit::Alone];
    for (shape, label) in Shape::ALL {
        for (patterns, time_limit) in bench.list_sizes().into_iter().zip(time_limits) {
            bench.compare_row(
                &mut table,
                &format!("{} {label}", count(patterns)),
                time_limit,
                &|corpus| {
                    Ok(Job::on_file("-F", corpus.log(bytes)?)
                        .list(corpus.shaped_list(bytes, shape, patterns)?))
                },
            )?;
        }
    }
    nested(bench)
}

fn nested(bench: &mut Bench) -> io::Result<()> {
    /// The text's runs of one letter are just shorter than this, and so than every pattern.
    const SHORTEST: usize = 32;
    let bytes = bench.options.text_bytes;
    let mut table = bench.peer_table(
        &format!(
            "500 nested patterns, in {} of text like them",
            megabytes(bytes)
        ),
        &[],
    );
    for (family, label) in Family::ALL {
        for flags in ["-Fc", "-Fob"] {
            bench.compare_row(
                &mut table,
                &format!("{label}, {flags}"),
                TimeLimit::UntilBehind(20),
                &|corpus| {
                    let (text, _) = corpus.hostile(family, bytes, SHORTEST)?;
                    Ok(Job::on_file(flags, text)
                        .list(corpus.nested(family, SHORTEST..SHORTEST + 500)?))
                },
            )?;
        }
    }
    Ok(())
}

pub fn reports(bench: &mut Bench) -> io::Result<()> {
    let bytes = bench.options.text_bytes;
    let title = format!("Per-pattern reports, in a log of {}", megabytes(bytes));
    let mut table = Table::new(&title, &["Plain search", "Report", "Cost"]);
    for patterns in bench.list_sizes() {
        for flag in [
            "--with-pattern",
            "--count-patterns",
            "--patterns-with-matches",
            "--patterns-without-match",
        ] {
            let name = format!("{} hashes, {flag}", count(patterns));
            let Some(job) = bench.prepare(&name, &|corpus| hashes(corpus, bytes, patterns))? else {
                continue;
            };
            let (plain, report) = (
                bench.alone(&name, &job)?,
                bench.alone(&name, &job.flags(flag))?,
            );
            table.row(
                &name,
                &[
                    table::outcome(plain),
                    table::outcome(report),
                    table::ratio(report, plain),
                ],
            );
        }
    }
    Ok(())
}

pub fn plot(bench: &mut Bench) -> io::Result<()> {
    let (bytes, most) = (bench.options.text_bytes, bench.options.most_patterns);
    let title = format!(
        "Searching a log of {} for SHA-256 values, on {} cores",
        megabytes(bytes),
        super::cores()
    );
    let mut table = bench.peer_table(&title, &[]);
    let tools = std::iter::once(&bench.race.rollgrep).chain(&bench.race.peers);
    let mut curves: Vec<Curve> = tools
        .map(|tool| Curve {
            kind: tool.kind,
            label: format!("{} {}", tool.kind.name(), tool.version),
            points: vec![],
        })
        .collect();
    let mut retired = Retired::default();
    let sizes: Vec<usize> = (0..=most.ilog10())
        .map(|power| 10usize.pow(power))
        .collect();
    for &patterns in &sizes {
        let name = format!("list of {}", count(patterns));
        let Some(job) = bench.prepare(&name, &|corpus| hashes(corpus, bytes, patterns))? else {
            continue;
        };
        let standings = bench.compare(&name, &job, TimeLimit::Limits(3), &mut retired)?;
        table.row(&name, &table::standings(&standings));
        let outcomes =
            std::iter::once(standings.ours).chain(standings.peers.iter().map(|peer| peer.1));
        curves
            .iter_mut()
            .zip(outcomes)
            .for_each(|(curve, outcome)| curve.points.push((patterns, outcome)));
    }
    if curves[0].points.len() == sizes.len() {
        let path = &bench.options.plot;
        fs::write(path, plot::svg(&title, &curves))
            .map_err(|error| io::Error::other(format!("{}: {error}", path.display())))?;
        eprintln!("\n(wrote {})", path.display());
    }
    Ok(())
}
