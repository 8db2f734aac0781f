//! Inputs on which a plain method would take quadratic time or worse.

use std::io;

use super::Bench;
use crate::corpus::hostile::{Family, PATTERN_BYTES};
use crate::corpus::{Alphabet, Corpus, Text};
use crate::job::Job;
use crate::race::{Retired, TimeLimit};
use crate::table::{self, Table, count, megabytes};

/// Linear time makes the full text take about this many times as long as the small one.
const GROWTH: usize = 4;

/// The expressions' texts are this many times smaller, since some print a match for each byte.
const EXPRESSION_SHRINK: usize = 8;

/// Makes a row's job for a text of so many bytes.
type SizedRecipe<'a> = &'a dyn Fn(&Corpus, usize) -> io::Result<Job>;

pub fn run(bench: &mut Bench) -> io::Result<()> {
    fixed_strings(bench)?;
    expressions(bench)
}

fn fixed_strings(bench: &mut Bench) -> io::Result<()> {
    let bytes = bench.options.text_bytes;
    let title = format!("Hostile texts of {}, one pattern, `-Fc`", megabytes(bytes));
    let mut table = GrowthTable::new(bench, &title, bytes);
    for (family, label) in Family::ALL {
        let mut retired = Retired::default();
        for length in PATTERN_BYTES {
            let name = format!("{label}, length {}", count(length));
            table.row(bench, &name, &mut retired, &|corpus, bytes| {
                let (text, list) = corpus.hostile(family, bytes, length)?;
                Ok(Job::on_file("-Fc", text).list(list).prints("1\n"))
            })?;
        }
    }
    Ok(())
}

fn expressions(bench: &mut Bench) -> io::Result<()> {
    let bytes = bench.options.text_bytes / EXPRESSION_SHRINK;
    let title = format!("Matches that are hard to place, in {}", megabytes(bytes));
    let mut table = GrowthTable::new(bench, &title, bytes);
    let mut row =
        |name: &str, recipe: SizedRecipe| table.row(bench, name, &mut Retired::default(), recipe);
    row(
        r"1,000 Cyrillic stems as `stem\w*`, `-o`",
        &|corpus, bytes| {
            let text = corpus.text(Text::new(Alphabet::Cyrillic, bytes))?;
            let list = corpus.stems(Alphabet::Cyrillic, 1000)?;
            Ok(Job::on_file("-Eo", text).list(list).utf8(true))
        },
    )?;
    let word = Alphabet::English.vocabulary()[1000].as_str();
    for (label, middle) in [("a word", word), ("any long word", "[a-z]{11}")] {
        for flags in ["-Eow", "-Pow"] {
            row(
                &format!("80 characters around {label}, `{flags}`"),
                &|corpus, bytes| {
                    let text = corpus.text(Text::new(Alphabet::English, bytes))?;
                    let pattern = format!(".{{0,80}}{middle}.{{0,80}}");
                    Ok(Job::on_file(flags, text).pattern(&pattern).utf8(true))
                },
            )?;
        }
    }
    for (name, flags, pattern, piece) in [
        ("a longer match that never ends", "-Eo", "abc|abc.*z", "abc"),
        (
            "a word that never ends well",
            "-Eow",
            "abc[a-z]*[0-9]",
            "abc",
        ),
        ("nested repetitions", "-Po", "(a+)+[bc]", "a"),
    ] {
        row(&format!("{name}, `{flags}`"), &|corpus, bytes| {
            Ok(Job::on_file(flags, corpus.repeated(piece, bytes)?).pattern(pattern))
        })?;
    }
    Ok(())
}

/// A table that sets each row beside the peers, and beside itself on a smaller text.
struct GrowthTable {
    table: Table,
    bytes: usize,
}

impl GrowthTable {
    fn new(bench: &Bench, title: &str, bytes: usize) -> Self {
        let small = format!("On 1/{GROWTH} of it");
        let table = bench.peer_table(title, &[&small, "Growth", "Stages"]);
        Self { table, bytes }
    }

    fn row(
        &mut self,
        bench: &mut Bench,
        name: &str,
        retired: &mut Retired,
        recipe: SizedRecipe,
    ) -> io::Result<()> {
        let bytes = self.bytes;
        let both = |corpus: &Corpus| recipe(corpus, bytes / GROWTH).and(recipe(corpus, bytes));
        let Some(job) = bench.prepare(name, &both)? else {
            return Ok(());
        };
        let standings = bench.compare(name, &job, TimeLimit::UntilBehind(10), retired)?;
        let small_job = recipe(&bench.corpus, bytes / GROWTH)?;
        let small = bench.alone(name, &small_job)?;
        let extra = [
            table::outcome(small),
            table::ratio(standings.ours, small),
            stages(bench, &small_job)?,
        ];
        self.table
            .row(name, &[&table::standings(&standings)[..], &extra].concat());
        Ok(())
    }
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
