//! rollgrep against itself: on ten times the job, on more threads, with narrower vectors.

use std::io;

use super::{Bench, Recipe};
use crate::corpus::{Alphabet, Corpus, Field, Text};
use crate::job::{Input, Job};
use crate::race::{Outcome, Verdict};
use crate::table::{self, Table, count, megabytes};

/// Makes a job of the given size.
type Sized<'a> = &'a dyn Fn(&Corpus, usize) -> io::Result<Job>;

pub fn tenfold(bench: &mut Bench) -> io::Result<()> {
    let bytes = bench.options.text_bytes;
    let patterns = (bench.options.most_patterns / 10).max(1);
    let files = (bytes / Corpus::TREE_FILE_BYTES / 10).max(1);
    let hashes = |corpus: &Corpus, log_bytes, patterns| {
        Ok(
            Job::on_file("-F", corpus.log(log_bytes)?).list(corpus.indicators(
                bytes,
                Field::Sha256,
                patterns,
            )?),
        )
    };
    let one_line =
        |corpus: &Corpus, bytes| corpus.text(Text::new(Alphabet::Dna, bytes).with_lines_of(bytes));
    let rows: [(String, usize, Sized); 6] = [
        (
            format!("text of {}, 1 hash", megabytes(bytes)),
            bytes,
            &|corpus, size| hashes(corpus, size, 1),
        ),
        (
            format!("text of {}, 1,000 hashes", megabytes(bytes)),
            bytes,
            &|corpus, size| hashes(corpus, size, 1000),
        ),
        (
            format!("list of {} hashes", count(patterns)),
            patterns,
            &|corpus, size| hashes(corpus, bytes, size),
        ),
        (
            format!("line of {}, -ob", megabytes(bytes / 10)),
            bytes / 10,
            &|corpus, size| Ok(Job::on_file("-Fob", one_line(corpus, size)?).pattern("ACGTACGT")),
        ),
        (
            format!("piped line of {}, printed", megabytes(bytes / 10)),
            bytes / 10,
            &|corpus, size| {
                Ok(Job::new("-F", Input::Pipe(one_line(corpus, size)?)).pattern("ACGTACGT"))
            },
        ),
        (
            format!("{} files, -rc", count(files)),
            files,
            &|corpus, size| Ok(Job::new("-Fc", Input::Tree(corpus.tree(size)?)).pattern("const")),
        ),
    ];
    let mut table = Table::new("Ten times the job", &["As named", "Ten times", "Growth"]);
    for (name, size, recipe) in rows {
        let Some(job) = bench.prepare(&name, &|corpus| {
            recipe(corpus, size * 10).and(recipe(corpus, size))
        })?
        else {
            continue;
        };
        let large_job = recipe(&bench.corpus, size * 10)?;
        let (small, large) = (bench.alone(&name, &job)?, bench.alone(&name, &large_job)?);
        table.row(
            &name,
            &[
                table::outcome(small),
                table::outcome(large),
                table::ratio(large, small),
            ],
        );
    }
    Ok(())
}

pub fn cores(bench: &mut Bench) -> io::Result<()> {
    let (bytes, most) = (bench.options.text_bytes, bench.at_most(1_000_000));
    let search = |corpus: &Corpus, flags, alphabet, patterns, length| {
        let text = Text::new(alphabet, bytes);
        Ok(
            Job::on_file(flags, corpus.text(text)?).list(corpus.patterns(
                text,
                patterns,
                length..=length,
            )?),
        )
    };
    let words = |corpus: &Corpus, flags, words| {
        let text = corpus.text(Text::new(Alphabet::English, bytes))?;
        Ok(Job::on_file(flags, text).list(corpus.words(Alphabet::English, words)?))
    };
    let rows: [(&str, Recipe); 6] = [
        ("one string in code, -n", &|corpus| {
            search(corpus, "-Fn", Alphabet::Code, 1, 16)
        }),
        ("one 31-mer, -c", &|corpus| {
            search(corpus, "-Fc", Alphabet::Dna, 1, 31)
        }),
        ("10 words, -c", &|corpus| words(corpus, "-Fc", 10)),
        ("10,000 words, -o", &|corpus| words(corpus, "-Fo", 10_000)),
        ("1,000 hex strings of 64", &|corpus| {
            search(corpus, "-F", Alphabet::Hex, 1000, 64)
        }),
        (&format!("{} 31-mers, -c", count(most)), &|corpus| {
            search(corpus, "-Fc", Alphabet::Dna, most, 31)
        }),
    ];
    let isas = instruction_sets();
    let columns = [&["-j1", "-j2", "Gain"], &isas[..], &["Output"]].concat();
    let title = format!(
        "Threads, and instruction sets on one thread, in {}",
        megabytes(bytes)
    );
    let mut table = Table::new(&title, &columns);
    for (name, recipe) in rows {
        let Some(job) = bench.prepare(name, recipe)? else {
            continue;
        };
        let single = job.clone().flags("-j1");
        let held = isas.iter().map(|&isa| Job {
            isa: Some(isa),
            ..single.clone()
        });
        let jobs = [single.clone(), job.flags("-j2")].into_iter().chain(held);
        let outcomes = jobs
            .map(|job| bench.alone(name, &job))
            .collect::<io::Result<Vec<Outcome>>>()?;

        let answer = |outcome: &Outcome| outcome.finish().map(|finish| finish.answer);
        let agree = outcomes
            .iter()
            .all(|outcome| answer(outcome).is_some() && answer(outcome) == answer(&outcomes[0]));
        if !agree {
            bench.note_fault(name);
        }
        let mut cells: Vec<String> = outcomes.iter().copied().map(table::outcome).collect();
        cells.insert(2, table::ratio(outcomes[0], outcomes[1]));
        cells.push(table::verdict(if agree {
            Verdict::Agrees
        } else {
            Verdict::Differs
        }));
        table.row(name, &cells);
    }
    Ok(())
}

/// Those that this processor has.
fn instruction_sets() -> Vec<&'static str> {
    #[cfg(target_arch = "x86_64")]
    let vector = [
        ("avx2", is_x86_feature_detected!("avx2")),
        ("avx512", is_x86_feature_detected!("avx512vbmi")),
    ];
    #[cfg(not(target_arch = "x86_64"))]
    let vector = [("neon", cfg!(target_arch = "aarch64"))];
    [("portable", true)]
        .into_iter()
        .chain(vector)
        .filter_map(|(name, present)| present.then_some(name))
        .collect()
}
