//! Series of searches that differ in one thing, to find cliffs: points that are slower
//! than the fastest peer, or three times slower than a neighbour.

use std::io;

use super::Bench;
use crate::corpus::{Alphabet, Corpus, Planting, Text};
use crate::job::{Input, Job};
use crate::race::{Retired, Standings, TimeLimit};
use crate::table::{self, Table, count, megabytes};

const CLIFF: f64 = 3.0;
const TIME_LIMIT: TimeLimit = TimeLimit::UntilBehind(3);

struct Sweep<'a> {
    bench: &'a mut Bench,
    table: Table,
    bytes: usize,
    points: usize,
    cliffs: usize,
}

pub fn run(bench: &mut Bench) -> io::Result<()> {
    // There are many points, so each gets half the usual text.
    let bytes = bench.options.text_bytes / 2;
    let table = bench.peer_table(&format!("Sweep, in {}", megabytes(bytes)), &["Cliff"]);
    let mut sweep = Sweep {
        bench,
        table,
        bytes,
        points: 0,
        cliffs: 0,
    };
    sweep.counts()?;
    sweep.lengths()?;
    sweep.alphabets()?;
    sweep.densities()?;
    sweep.inputs()?;
    if sweep.points > 0 {
        println!("\n{} of {} points are cliffs.", sweep.cliffs, sweep.points);
    }
    Ok(())
}

impl Sweep<'_> {
    fn counts(&mut self) -> io::Result<()> {
        let text = Text::new(Alphabet::Hex, self.bytes);
        let counts = self.allowed(&[
            1, 2, 4, 8, 16, 32, 100, 1000, 10_000, 100_000, 300_000, 1_000_000, 3_000_000,
            10_000_000,
        ]);
        self.series(
            "count, hex of 32",
            &counts,
            count,
            TIME_LIMIT,
            |corpus, n| listed(corpus, text, n, 32, 32),
        )?;
        let text = Text::new(Alphabet::English, self.bytes).with_lines_of(2000);
        let counts = self.allowed(&[2, 10, 100, 1000, 10_000, 100_000]);
        self.series(
            "count, English of 24 to 1,000",
            &counts,
            count,
            TIME_LIMIT,
            |corpus, n| listed(corpus, text, n, 24, 1000),
        )?;
        let text = Text::new(Alphabet::Code, self.bytes);
        self.series(
            "count, code of 1 to 1,000",
            &counts,
            count,
            TIME_LIMIT,
            |corpus, n| listed(corpus, text, n, 1, 1000),
        )
    }

    fn lengths(&mut self) -> io::Result<()> {
        for patterns in [1, 1000] {
            let label = format!("length, {} in English", count(patterns));
            self.series(
                &label,
                &[1, 2, 4, 8, 16, 32, 100, 1000],
                count,
                TIME_LIMIT,
                {
                    let text = Text::new(Alphabet::English, self.bytes);
                    move |corpus, length| {
                        let text = if length > 32 {
                            text.with_lines_of(2000)
                        } else {
                            text
                        };
                        listed(corpus, text, patterns, length, length)
                    }
                },
            )?;
        }
        Ok(())
    }

    fn alphabets(&mut self) -> io::Result<()> {
        let counts = self.allowed(&[1, 10, 100, 1000, 10_000, 100_000]);
        for alphabet in Alphabet::ALL {
            let text = Text::new(alphabet, self.bytes);
            self.series(
                &format!("alphabet, {alphabet:?} of 18"),
                &counts,
                count,
                TIME_LIMIT,
                |corpus, patterns| listed(corpus, text, patterns, 18, 18),
            )?;
        }
        Ok(())
    }

    fn densities(&mut self) -> io::Result<()> {
        let with_peers = [
            "-c",
            "-n",
            "-o",
            "-v",
            "-w",
            "-x",
            "-i",
            "-C2",
            "--color=always",
        ]
        .map(|flag| (flag, TIME_LIMIT));
        let alone = ["--with-pattern", "--count-patterns"].map(|flag| (flag, TimeLimit::Alone));
        let bytes = self.bytes;
        for patterns in [1, 1000] {
            for (flag, time_limit) in with_peers.into_iter().chain(alone) {
                let label = format!("hits, {} with {flag}", count(patterns));
                let share = |lines| format!("{}%", f64::from(lines) / 10.0);
                self.series(
                    &label,
                    &[0, 30, 250, 1000],
                    share,
                    time_limit,
                    |corpus, lines_in_a_thousand| {
                        let planting = Planting {
                            patterns,
                            lines_in_a_thousand,
                            whole_lines: flag == "-x",
                        };
                        let (text, list) = corpus.planted(bytes, planting)?;
                        Ok(Job::on_file("-F", text).flags(flag).list(list))
                    },
                )?;
            }
        }
        Ok(())
    }

    fn inputs(&mut self) -> io::Result<()> {
        let text = Text::new(Alphabet::Hex, self.bytes);
        for patterns in [1, 1000] {
            let search = |corpus: &Corpus, input| {
                Ok(Job::new("-Fn", input).list(corpus.patterns(text, patterns, 8..=8)?))
            };
            let label = format!("line length, {} with -ob", count(patterns));
            self.series(
                &label,
                &[12, 80, 10_000, text.bytes],
                count,
                TIME_LIMIT,
                |corpus, line_bytes| {
                    let job = Job::on_file("-Fob", corpus.text(text.with_lines_of(line_bytes))?);
                    Ok(job.list(corpus.patterns(text, patterns, 8..=8)?))
                },
            )?;
            // These are no one's neighbours: the source sets their pace.
            let label = format!("source, {}", count(patterns));
            let files = 2 * self.bytes / Corpus::TREE_FILE_BYTES;
            self.series(&label, &["pipe"], str::to_owned, TIME_LIMIT, |corpus, _| {
                search(corpus, Input::Pipe(corpus.text(text)?))
            })?;
            self.series(
                &label,
                &["cold cache"],
                str::to_owned,
                TIME_LIMIT,
                |corpus, _| search(corpus, Input::Cold(corpus.text(text)?)),
            )?;
            self.series(
                &label,
                &[files],
                |files| format!("{} files", count(files)),
                TIME_LIMIT,
                |corpus, files| {
                    let root = corpus.tree(files)?;
                    Ok(Job::new("-Fn", Input::Tree(root.clone()))
                        .list(corpus.identifiers(&root, patterns)?))
                },
            )?;
        }
        Ok(())
    }

    fn allowed(&self, counts: &[usize]) -> Vec<usize> {
        counts
            .iter()
            .copied()
            .filter(|&count| count <= self.bench.options.most_patterns)
            .collect()
    }

    fn series<P: Copy>(
        &mut self,
        label: &str,
        points: &[P],
        describe: impl Fn(P) -> String,
        time_limit: TimeLimit,
        recipe: impl Fn(&Corpus, P) -> io::Result<Job>,
    ) -> io::Result<()> {
        let mut retired = Retired::default();
        let mut rows: Vec<Option<(String, Standings)>> = Vec::new();
        for &point in points {
            let name = format!("{label}: {}", describe(point));
            let job = self.bench.prepare(&name, &|corpus| recipe(corpus, point))?;
            let standings = job
                .map(|job| self.bench.compare(&name, &job, time_limit, &mut retired))
                .transpose()?;
            rows.push(standings.map(|standings| (name, standings)));
        }
        let seconds = |place: usize| rows.get(place)?.as_ref()?.1.ours.seconds();
        for (place, row) in rows.iter().enumerate() {
            let Some((name, standings)) = row else {
                continue;
            };
            let neighbour = [place.wrapping_sub(1), place + 1]
                .into_iter()
                .filter_map(seconds)
                .reduce(f64::min);
            let mark = cliff(standings, neighbour);
            self.points += 1;
            self.cliffs += usize::from(!mark.is_empty());
            self.table
                .row(name, &[table::standings(standings), vec![mark]].concat());
        }
        Ok(())
    }
}

fn listed(
    corpus: &Corpus,
    text: Text,
    patterns: usize,
    shortest: usize,
    longest: usize,
) -> io::Result<Job> {
    let list = corpus.patterns(text, patterns, shortest..=longest)?;
    Ok(Job::on_file("-Fc", corpus.text(text)?)
        .list(list)
        .utf8(!text.alphabet.is_ascii()))
}

/// Why the point is a cliff, or nothing if it is none.
fn cliff(standings: &Standings, fastest_neighbour: Option<f64>) -> String {
    let behind = standings
        .speedup()
        .filter(|&(speedup, _)| speedup < 1.0)
        .map(|_| "**behind a peer**".to_owned());
    let step = standings
        .ours
        .seconds()
        .zip(fastest_neighbour)
        .map(|(ours, neighbour)| ours / neighbour);
    let step = step
        .filter(|&step| step >= CLIFF)
        .map(|step| format!("**{step:.1}× its neighbour**"));
    Vec::from_iter(behind.into_iter().chain(step)).join(", ")
}
