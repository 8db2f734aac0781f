//! Running one tool once: its time, its memory and a digest of what it printed.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use shared_child::SharedChild;

use crate::job::{Input, Job};
use crate::tool::Tool;

const SAMPLE_INTERVAL: Duration = Duration::from_millis(1);

/// Sampling takes processor time from the tool, so short runs are timed again without it.
#[derive(Clone, Copy, PartialEq)]
pub enum Memory {
    Sample,
    Ignore,
}

pub struct Run {
    pub time: Duration,
    /// The exit status, unless a signal ended the run.
    pub status: Option<i32>,
    pub cut_off: bool,
    pub peak_bytes: Option<u64>,
}

/// The files that receive each run's output. GNU grep stops early when it writes to `/dev/null`.
pub struct Capture {
    stdout: PathBuf,
    stderr: PathBuf,
}

impl Capture {
    pub fn new(directory: &Path) -> Self {
        let path = |name| directory.join(format!("{name}-{}", std::process::id()));
        Self {
            stdout: path("stdout"),
            stderr: path("stderr"),
        }
    }

    pub fn run(&self, tool: &Tool, job: &Job, limit: Duration, memory: Memory) -> io::Result<Run> {
        if let Input::Cold(file) = &job.input {
            drop_from_cache(file)?;
        }
        let (feeder, mut search) = tool.commands(job);
        // Some file systems flush a file that was truncated, but not a new one.
        self.remove();
        search
            .stdin(Stdio::null())
            .stdout(File::create(&self.stdout)?)
            .stderr(File::create(&self.stderr)?);

        let start = Instant::now();
        let mut feeder = feeder
            .map(|mut feeder| feeder.stdout(Stdio::piped()).spawn())
            .transpose()?;
        if let Some(pipe) = feeder.as_mut().and_then(|feeder| feeder.stdout.take()) {
            search.stdin(pipe);
        }
        let child = &SharedChild::spawn(&mut search)?;
        // The command holds the pipe open, which would keep the feeder from ending.
        drop(search);
        let (running, ended) = mpsc::channel();
        let (status, time, peak_bytes) = thread::scope(|scope| {
            let watcher = scope.spawn(move || watch(child, start + limit, memory, &ended));
            let (status, time) = (child.wait(), start.elapsed());
            drop(running);
            (
                status,
                time,
                watcher.join().expect("the watcher does not panic"),
            )
        });
        feeder.map(|mut feeder| feeder.wait()).transpose()?;
        let status = status?.code();
        Ok(Run {
            time,
            status,
            cut_off: status.is_none() && time >= limit,
            peak_bytes,
        })
    }

    /// The [`digest`] of the last run's output.
    pub fn digest(&self, input: &Input) -> io::Result<u64> {
        digest(
            BufReader::with_capacity(1 << 16, File::open(&self.stdout)?),
            input,
        )
    }

    /// What the last run wrote to standard error.
    pub fn messages(&self) -> io::Result<String> {
        Ok(String::from_utf8_lossy(&fs::read(&self.stderr)?).into_owned())
    }

    fn remove(&self) {
        for path in [&self.stdout, &self.stderr] {
            // Before the first run there is nothing to remove.
            let _ = fs::remove_file(path);
        }
    }
}

impl Drop for Capture {
    fn drop(&mut self) {
        self.remove();
    }
}

/// A hash of what a search of `input` printed. Tools walk a tree in different orders, so there
/// order is ignored.
pub fn digest(mut output: impl BufRead, input: &Input) -> io::Result<u64> {
    let (mut digest, mut line) = (0u64, Vec::new());
    while output.read_until(b'\n', &mut line)? > 0 {
        let mut hasher = DefaultHasher::new();
        hasher.write(&line);
        if !matches!(input, Input::Tree(_)) {
            hasher.write_u64(digest);
        }
        digest = digest.wrapping_add(hasher.finish());
        line.clear();
    }
    Ok(digest)
}

/// Ends `child` at the deadline, and returns the most anonymous memory that it was seen to hold.
fn watch(
    child: &SharedChild,
    deadline: Instant,
    memory: Memory,
    ended: &Receiver<()>,
) -> Option<u64> {
    let mut peak = None;
    while let Some(left) = deadline.checked_duration_since(Instant::now()) {
        let pause = if memory == Memory::Sample {
            left.min(SAMPLE_INTERVAL)
        } else {
            left
        };
        if ended.recv_timeout(pause) != Err(RecvTimeoutError::Timeout) {
            return peak;
        }
        peak = peak.max(anonymous_bytes(child.id()));
    }
    // Failing means that it has just ended by itself.
    let _ = child.kill();
    peak
}

/// Unlike the resident size, this leaves out mapped files, which are only the page cache.
fn anonymous_bytes(process: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kibibytes = status
        .lines()
        .find_map(|line| line.strip_prefix("RssAnon:"))?
        .split_whitespace()
        .next()?;
    Some(kibibytes.parse::<u64>().ok()? << 10)
}

/// GNU `dd` can do this for one file, without privileges.
fn drop_from_cache(file: &Path) -> io::Result<()> {
    let status = Command::new("dd")
        .args(["iflag=nocache", "count=0", "status=none"])
        .stdin(File::open(file)?)
        .status()?;
    if status.success() {
        Ok(())
    } else {
        Err(io::Error::other(
            "dd could not drop a file from the page cache",
        ))
    }
}
