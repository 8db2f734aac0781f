//! Markdown tables, printed a row at a time, and the figures in their cells.

use std::time::Duration;

use crate::race::{Outcome, Standings, Verdict};

const NAME_WIDTH: usize = 44;
const CELL_WIDTH: usize = 16;
pub const BLANK: &str = "-";

/// Prints nothing until it gets a row.
pub struct Table {
    title: String,
    columns: Vec<String>,
    started: bool,
}

impl Table {
    /// `columns` are those after the row's name.
    pub fn new(title: &str, columns: &[&str]) -> Self {
        Self {
            title: title.to_owned(),
            columns: columns.iter().map(|&name| name.to_owned()).collect(),
            started: false,
        }
    }

    pub fn row(&mut self, name: &str, cells: &[String]) {
        if !std::mem::replace(&mut self.started, true) {
            println!("\n### {}\n", self.title);
            print_line("Search", &self.columns);
            print_line(
                &"-".repeat(NAME_WIDTH),
                &vec!["-".repeat(CELL_WIDTH - 1) + ":"; self.columns.len()],
            );
        }
        print_line(name, cells);
    }
}

fn print_line(name: &str, cells: &[String]) {
    let cells: String = cells
        .iter()
        .map(|cell| format!(" {cell:>CELL_WIDTH$} |"))
        .collect();
    println!("| {:NAME_WIDTH$} |{cells}", name.replace('|', r"\|"));
}

/// A cell for each tool, then the ratio and the verdict.
pub fn standings(standings: &Standings) -> Vec<String> {
    let mut cells = vec![outcome(standings.ours)];
    let answer = |outcome: Outcome| outcome.finish().map(|finish| finish.answer);
    for &(_, theirs) in &standings.peers {
        let differs = answer(theirs).is_some() && answer(theirs) != answer(standings.ours);
        cells.push(outcome(theirs) + if differs { " ≠" } else { "" });
    }
    cells.push(match standings.speedup() {
        Some((speedup, at_least)) => {
            format!("{}{}×", if at_least { "> " } else { "" }, rounded(speedup))
        }
        None => BLANK.to_owned(),
    });
    cells.push(verdict(standings.verdict()));
    cells
}

pub fn verdict(verdict: Verdict) -> String {
    match verdict {
        Verdict::Agrees => "same",
        Verdict::Differs => "**WRONG**",
        Verdict::Unchecked => "unchecked",
    }
    .to_owned()
}

pub fn outcome(outcome: Outcome) -> String {
    match outcome {
        Outcome::Finished(finish) => match finish.peak_bytes {
            Some(bytes) => format!(
                "{}, {:.0} MB",
                time(finish.time),
                (bytes as f64 / 1e6).ceil()
            ),
            None => time(finish.time),
        },
        Outcome::CutOff(wait) => format!("> {}", time(wait)),
        Outcome::Failed => "failed".to_owned(),
        Outcome::Skipped => BLANK.to_owned(),
    }
}

/// How many times as long `slow` took as `fast`.
pub fn ratio(slow: Outcome, fast: Outcome) -> String {
    slow.seconds()
        .zip(fast.seconds())
        .map_or(BLANK.to_owned(), |(slow, fast)| {
            format!("{}×", rounded(slow / fast))
        })
}

/// With thousands separated: `10,000`.
pub fn count(count: usize) -> String {
    if count < 1000 {
        count.to_string()
    } else {
        format!("{},{:03}", self::count(count / 1000), count % 1000)
    }
}

pub fn megabytes(bytes: usize) -> String {
    format!("{} MB", bytes as f64 / 1e6)
}

fn time(time: Duration) -> String {
    let seconds = time.as_secs_f64();
    if seconds < 1.0 {
        format!("{} ms", rounded(seconds * 1e3))
    } else {
        format!("{} s", rounded(seconds))
    }
}

fn rounded(value: f64) -> String {
    let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
    format!("{value:.decimals$}")
}
