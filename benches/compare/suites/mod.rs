//! The suites, and what they share: choosing rows, running them and noting faults.

mod everyday;
mod hostile;
mod lists;
mod scaling;
mod shared;
mod sweep;

use std::io;
use std::time::Instant;

use crate::corpus::Corpus;
use crate::job::Job;
use crate::options::Options;
use crate::race::{Outcome, Race, Retired, Standings, TimeLimit, Verdict};
use crate::table::{self, Table};

pub struct Suite {
    pub name: &'static str,
    pub about: &'static str,
    run: fn(&mut Bench) -> io::Result<()>,
}

pub const SUITES: [Suite; 12] = [
    Suite {
        name: "everyday",
        about: "Common searches",
        run: everyday::searches,
    },
    Suite {
        name: "gzip",
        about: "A compressed log",
        run: everyday::gzip,
    },
    Suite {
        name: "tree",
        about: "A directory tree",
        run: everyday::tree,
    },
    Suite {
        name: "startup",
        about: "A file of 1 KB",
        run: everyday::startup,
    },
    Suite {
        name: "hostile",
        about: "Texts made to defeat skipping, at two sizes",
        run: hostile::run,
    },
    Suite {
        name: "lists",
        about: "Lists of hard shapes",
        run: lists::shapes,
    },
    Suite {
        name: "reports",
        about: "Per-pattern reports against the plain search",
        run: lists::reports,
    },
    Suite {
        name: "plot",
        about: "Time and memory by number of patterns, as SVG",
        run: lists::plot,
    },
    Suite {
        name: "scaling",
        about: "Ten times the text, list, line and files",
        run: scaling::tenfold,
    },
    Suite {
        name: "shared",
        about: "Shared passages: growth and the size of the index",
        run: shared::run,
    },
    Suite {
        name: "cores",
        about: "Thread counts and instruction sets",
        run: scaling::cores,
    },
    Suite {
        name: "sweep",
        about: "One thing varied at a time, with cliffs marked",
        run: sweep::run,
    },
];

/// Makes a row's job, generating its files only if the row is to run.
type Recipe<'a> = &'a dyn Fn(&Corpus) -> io::Result<Job>;

pub struct Bench {
    /// The rows on which rollgrep failed or was wrong.
    pub faults: Vec<String>,
    options: Options,
    corpus: Corpus,
    race: Race,
    suite: &'static str,
    rows_run: usize,
}

pub fn run(bench: &mut Bench) -> io::Result<()> {
    let is_known = |filter: &&String| SUITES.iter().any(|suite| split(filter).0 == suite.name);
    if let Some(filter) = bench
        .options
        .filters
        .iter()
        .find(|filter| !is_known(filter))
    {
        return Err(io::Error::other(format!(
            "{filter}: no such suite; see --help"
        )));
    }
    if !bench.options.generate_only {
        bench.introduce();
    }
    if let Some(job) = bench.options.own.take() {
        let name = format!("{} {}", job.flags.join(" "), job.input.path().display());
        return bench.compare_all(
            "Your search",
            TimeLimit::Limits(1),
            &[(&name, &|_| Ok(job.clone()))],
        );
    }
    for suite in &SUITES {
        let (start, rows_before) = (Instant::now(), bench.rows_run);
        bench.suite = suite.name;
        (suite.run)(bench)?;
        if bench.rows_run > rows_before {
            eprintln!("\n({} took {:.0?})", suite.name, start.elapsed());
        }
    }
    if bench.rows_run == 0 {
        Err(io::Error::other("no row has such a name"))
    } else {
        Ok(())
    }
}

/// A filter's suite, and the text that a row's name must hold.
fn split(filter: &str) -> (&str, &str) {
    filter.split_once('/').unwrap_or((filter, ""))
}

impl Bench {
    pub fn new(options: Options) -> io::Result<Self> {
        let (corpus, race) = (Corpus::new(&options.data)?, Race::new(&options)?);
        Ok(Self {
            faults: Vec::new(),
            options,
            corpus,
            race,
            suite: "",
            rows_run: 0,
        })
    }

    fn introduce(&self) {
        let tools = std::iter::once(&self.race.rollgrep).chain(&self.race.peers);
        let versions: Vec<String> = tools
            .map(|tool| format!("{} {}", tool.kind.name(), tool.version))
            .collect();
        let cpuinfo = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = cpuinfo
            .lines()
            .find_map(|line| line.strip_prefix("model name")?.split_once(": "));
        println!(
            "{}, on {} cores of {}.\n",
            versions.join(", "),
            cores(),
            model.map_or("this machine", |line| line.1)
        );
        println!(
            "A cell is the best wall time of a whole process, and its peak anonymous memory,\n\
             sampled every millisecond. The ratio is the fastest peer's time over rollgrep's.\n\
             `>` marks a peer that was stopped, `≠` one whose output differs from rollgrep's, and\n\
             `-` one that was not run. Output is \"same\" if it equals a peer's or is known to be\n\
             right, and \"unchecked\" if no peer finished."
        );
    }

    /// The row's job, unless it is not to be timed.
    fn prepare(&mut self, name: &str, recipe: Recipe) -> io::Result<Option<Job>> {
        let filters = &self.options.filters;
        let asks = |(suite, text)| suite == self.suite && name.contains::<&str>(text);
        if !filters.is_empty() && !filters.iter().map(|filter| split(filter)).any(asks) {
            return Ok(None);
        }
        self.rows_run += 1;
        Ok(Some(recipe(&self.corpus)?).filter(|_| !self.options.generate_only))
    }

    /// A table with a column for each tool, the ratio, the verdict and then `extra`.
    fn peer_table(&self, title: &str, extra: &[&str]) -> Table {
        let peers: Vec<&str> = self
            .race
            .peers
            .iter()
            .map(|peer| peer.kind.name())
            .collect();
        Table::new(
            title,
            &[&["rollgrep"], &peers[..], &["Ratio", "Output"], extra].concat(),
        )
    }

    fn compare(
        &mut self,
        name: &str,
        job: &Job,
        time_limit: TimeLimit,
        retired: &mut Retired,
    ) -> io::Result<Standings> {
        let standings = self.race.run(job, time_limit, retired)?;
        if standings.verdict() == Verdict::Differs {
            self.note_fault(name);
        }
        Ok(standings)
    }

    /// Prints a table of unrelated rows.
    fn compare_all(
        &mut self,
        title: &str,
        time_limit: TimeLimit,
        rows: &[(&str, Recipe)],
    ) -> io::Result<()> {
        let mut table = self.peer_table(title, &[]);
        rows.iter()
            .try_for_each(|(name, recipe)| self.compare_row(&mut table, name, time_limit, recipe))
    }

    fn compare_row(
        &mut self,
        table: &mut Table,
        name: &str,
        time_limit: TimeLimit,
        recipe: Recipe,
    ) -> io::Result<()> {
        if let Some(job) = self.prepare(name, recipe)? {
            table.row(
                name,
                &table::standings(&self.compare(
                    name,
                    &job,
                    time_limit,
                    &mut Retired::default(),
                )?),
            );
        }
        Ok(())
    }

    fn alone(&mut self, name: &str, job: &Job) -> io::Result<Outcome> {
        Ok(self
            .compare(name, job, TimeLimit::Alone, &mut Retired::default())?
            .ours)
    }

    fn note_fault(&mut self, name: &str) {
        self.faults.push(format!("{}/{name}", self.suite));
    }

    /// The sizes of a big list and, if a bigger one is allowed, of a huge one.
    fn list_sizes(&self) -> Vec<usize> {
        let mut sizes = vec![self.at_most(10_000), self.at_most(1_000_000)];
        sizes.dedup();
        sizes
    }

    /// `wanted` patterns, or as many as are allowed.
    fn at_most(&self, wanted: usize) -> usize {
        wanted.min(self.options.most_patterns)
    }
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
