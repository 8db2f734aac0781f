//! The programs that are compared, and how each spells a job.

use std::path::PathBuf;
use std::process::Command;

use crate::job::{Input, Job};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    Rollgrep,
    Grep,
    Ripgrep,
    Ugrep,
}

pub struct Tool {
    pub kind: Kind,
    pub version: String,
    program: PathBuf,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Rollgrep => "rollgrep",
            Self::Grep => "GNU grep",
            Self::Ripgrep => "ripgrep",
            Self::Ugrep => "ugrep",
        }
    }
}

impl Tool {
    /// `None` if the program does not run.
    pub fn find(kind: Kind, program: PathBuf) -> Option<Self> {
        let output = Command::new(&program).arg("--version").output().ok()?;
        let banner = String::from_utf8_lossy(&output.stdout);
        let version = banner
            .split_whitespace()
            .find(|word| word.starts_with(|c: char| c.is_ascii_digit()))?;
        Some(Self {
            kind,
            version: version.to_owned(),
            program,
        })
    }

    /// The installed peers. `grep` counts only if it is GNU's, and not a link to rollgrep.
    pub fn peers() -> Vec<Self> {
        let banner = Command::new("grep").arg("--version").output();
        let is_gnu = banner.is_ok_and(|banner| banner.stdout.starts_with(b"grep (GNU grep)"));
        [
            (Kind::Grep, "grep"),
            (Kind::Ripgrep, "rg"),
            (Kind::Ugrep, "ugrep"),
        ]
        .into_iter()
        .filter(|&(kind, _)| kind != Kind::Grep || is_gnu)
        .filter_map(|(kind, program)| Self::find(kind, program.into()))
        .collect()
    }

    /// The command that feeds standard input, if any, and the search itself.
    pub fn commands(&self, job: &Job) -> (Option<Command>, Command) {
        let mut search = Command::new(&self.program);
        search.env("LC_ALL", job.locale).env_remove("GREP_COLORS");
        search.envs(job.isa.map(|isa| ("ROLLGREP_TEST_ISA", isa)));
        if self.kind == Kind::Ripgrep {
            // Its default limits refuse big lists, or slow them down.
            search.args([
                "--no-config",
                "--include-zero",
                "--regex-size-limit=4G",
                "--dfa-size-limit=1G",
            ]);
            search.args(
                job.flags
                    .iter()
                    .filter(|flag| !matches!(flag.as_str(), "-E" | "-G" | "-r")),
            );
        } else {
            search.args(&job.flags);
        }
        search.args(&job.patterns);

        let (feeder, flag): (Option<&[&str]>, _) = match (&job.input, self.kind) {
            (Input::Pipe(_), _) => (Some(&["cat"]), None),
            (Input::Gzip(_), Kind::Grep) => (Some(&["gzip", "-dc"]), None),
            (Input::Gzip(_), Kind::Ripgrep | Kind::Ugrep) => (None, Some("-z")),
            (Input::Tree(_), Kind::Ripgrep) => (None, Some("-uuu")),
            (Input::Tree(_), _) => (None, Some("-r")),
            _ => (None, None),
        };
        search.args(flag);
        let mut feeder = feeder.map(|words| {
            let mut feeder = Command::new(words[0]);
            feeder.args(&words[1..]);
            feeder
        });
        feeder
            .as_mut()
            .unwrap_or(&mut search)
            .arg("--")
            .arg(job.input.path());
        (feeder, search)
    }
}
