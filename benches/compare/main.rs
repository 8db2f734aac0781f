//! Times rollgrep beside GNU grep, ripgrep and ugrep, and checks that they agree.
//!
//! Run `cargo bench --bench compare -- --help`. A suite describes jobs over files from
//! the corpus; the race runs each tool on a job as a whole process; a table shows the result.

mod corpus;
mod job;
mod options;
mod plot;
mod process;
mod race;
mod suites;
mod table;
mod tool;

use std::io;
use std::process::ExitCode;

use options::Options;
use suites::Bench;

fn main() -> ExitCode {
    match run() {
        Ok(faults) if faults.is_empty() => return ExitCode::SUCCESS,
        Ok(faults) => eprintln!(
            "compare: rollgrep failed or gave a different answer on: {}",
            faults.join("; ")
        ),
        Err(error) => eprintln!("compare: {error}"),
    }
    ExitCode::FAILURE
}

fn run() -> io::Result<Vec<String>> {
    let mut bench = Bench::new(Options::from_arguments())?;
    suites::run(&mut bench)?;
    Ok(bench.faults)
}
