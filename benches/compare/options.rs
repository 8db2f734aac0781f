//! The benchmark's command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Arg, ArgAction, ArgGroup, Command, value_parser};

use crate::job::{Input, Job};
use crate::suites::SUITES;

const DATA: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/compare");
const PLOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/patterns.svg");

pub struct Options {
    pub filters: Vec<String>,
    pub text_bytes: usize,
    pub most_patterns: usize,
    pub limit: Duration,
    pub rollgrep: PathBuf,
    pub data: PathBuf,
    pub plot: PathBuf,
    pub tree: Option<PathBuf>,
    pub generate_only: bool,
    /// The user's own search, which runs in place of the suites.
    pub own: Option<Job>,
}

impl Options {
    pub fn from_arguments() -> Self {
        let given = command().get_matches();
        let path = |name| given.get_one::<PathBuf>(name).cloned();
        let number = |name| *given.get_one::<u32>(name).expect("has a default") as usize;
        let own = path("file").map(|file| {
            let input = if file.is_dir() {
                Input::Tree(file)
            } else {
                Input::File(file)
            };
            let job = Job::new(
                given.get_one::<String>("flags").expect("has a default"),
                input,
            )
            .utf8(true);
            match path("list") {
                Some(list) => job.list(list),
                None => job.pattern(
                    given
                        .get_one::<String>("pattern")
                        .expect("the group is required"),
                ),
            }
        });
        Self {
            filters: given
                .get_many("filter")
                .unwrap_or_default()
                .cloned()
                .collect(),
            text_bytes: number("size") * 1_000_000,
            most_patterns: number("most-patterns"),
            limit: Duration::from_secs(number("limit") as u64),
            rollgrep: path("bin").unwrap_or_else(|| env!("CARGO_BIN_EXE_rollgrep").into()),
            data: path("data").unwrap_or_else(|| DATA.into()),
            plot: path("plot").unwrap_or_else(|| PLOT.into()),
            tree: path("tree"),
            generate_only: given.get_flag("generate-only"),
            own,
        }
    }
}

fn command() -> Command {
    let option =
        |name: &'static str, value: &'static str| Arg::new(name).long(name).value_name(value);
    let path = |name, value| option(name, value).value_parser(value_parser!(PathBuf));
    let number = |name, value, default: &'static str| {
        option(name, value)
            .value_parser(value_parser!(u32).range(1..))
            .default_value(default)
    };
    let switch = |name: &'static str| Arg::new(name).long(name).action(ArgAction::SetTrue);
    let suites: String = SUITES
        .iter()
        .map(|suite| format!("\n  {:10} {}", suite.name, suite.about))
        .collect();
    Command::new("compare")
        .bin_name("cargo bench --bench compare --")
        .about("Times rollgrep beside GNU grep, ripgrep and ugrep, and prints Markdown tables")
        .after_help(format!("Suites:{suites}"))
        .arg(
            Arg::new("filter")
                .value_name("SUITE[/TEXT]")
                .num_args(0..)
                .help("Only this suite, or its rows with TEXT"),
        )
        .arg(number("size", "MB", "64").help("Size of the generated texts"))
        .arg(number("most-patterns", "N", "10000000").help("Size of the longest generated list"))
        .arg(number("limit", "SECONDS", "3").help("When to stop waiting for a peer"))
        .arg(path("bin", "PATH").help("Time this rollgrep instead of the one just built"))
        .arg(path("data", "DIR").help("Keep generated files here instead of under target/"))
        .arg(path("plot", "FILE").help("Write the plot here instead of docs/patterns.svg"))
        .arg(
            path("tree", "DIR")
                .help("Give the tree suite this directory instead of a generated one"),
        )
        .arg(switch("generate-only").help("Make the files, and time nothing"))
        .arg(switch("bench").hide(true))
        .next_help_heading("Your own search")
        .arg(
            path("file", "PATH")
                .requires("patterns")
                .conflicts_with("filter")
                .help("The file or directory"),
        )
        .arg(path("list", "FILE").short('f').help("Patterns, one a line"))
        .arg(
            option("pattern", "PATTERN")
                .short('e')
                .allow_hyphen_values(true)
                .help("One pattern"),
        )
        .arg(
            option("flags", "FLAGS")
                .default_value("-F")
                .allow_hyphen_values(true)
                .help("As for grep: '-F -w -c'"),
        )
        .group(
            ArgGroup::new("patterns")
                .args(["list", "pattern"])
                .requires("file"),
        )
}
