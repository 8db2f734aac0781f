//! Running every tool on one job, within a budget of time, and judging the answers.

use std::collections::HashSet;
use std::io;
use std::time::Duration;

use crate::job::Job;
use crate::options::Options;
use crate::process::{Capture, Memory, digest};
use crate::tool::{Kind, Tool};

/// A tool is run again until this much time is spent on it, and its best time counts.
const REPEAT_FOR: Duration = Duration::from_millis(150);
/// How many times the peers' limit rollgrep gets, and GNU grep when it must settle a difference.
const LONG_WAIT: u32 = 10;
/// Below this, waiting for a peer costs nothing worth saving.
const LEAST_WAIT: Duration = Duration::from_millis(100);

/// How long peers are waited for.
#[derive(Clone, Copy)]
pub enum TimeLimit {
    /// Peers do not run.
    Alone,
    /// Up to the limit until rollgrep's output is confirmed; then for this many times rollgrep's
    /// time.
    UntilBehind(u32),
    /// For this many times the limit.
    Limits(u32),
}

#[derive(Clone, Copy)]
pub struct Finish {
    pub time: Duration,
    pub peak_bytes: Option<u64>,
    /// The exit status and a digest of the output.
    pub answer: (i32, u64),
}

#[derive(Clone, Copy)]
pub enum Outcome {
    Finished(Finish),
    CutOff(Duration),
    Failed,
    /// Not run, or given up on at a smaller job.
    Skipped,
}

impl Outcome {
    pub fn finish(self) -> Option<Finish> {
        if let Self::Finished(finish) = self {
            Some(finish)
        } else {
            None
        }
    }

    pub fn seconds(self) -> Option<f64> {
        self.finish().map(|finish| finish.time.as_secs_f64())
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Agrees,
    Differs,
    /// No peer finished.
    Unchecked,
}

pub struct Standings {
    pub ours: Outcome,
    pub peers: Vec<(Kind, Outcome)>,
    /// The digest of the right output, if the job knows it.
    known: Option<u64>,
}

impl Standings {
    /// Unless the answer is known, GNU grep decides. If it did not finish, the word of any other
    /// peer will do.
    pub fn verdict(&self) -> Verdict {
        let Some(ours) = self.ours.finish() else {
            return Verdict::Differs;
        };
        if let Some(known) = self.known {
            return if ours.answer == (0, known) {
                Verdict::Agrees
            } else {
                Verdict::Differs
            };
        }
        let mut verdict = Verdict::Unchecked;
        for (kind, outcome) in &self.peers {
            match outcome.finish() {
                Some(theirs) if theirs.answer == ours.answer => return Verdict::Agrees,
                Some(_) if *kind == Kind::Grep => return Verdict::Differs,
                Some(_) => verdict = Verdict::Differs,
                None => {}
            }
        }
        verdict
    }

    /// The fastest peer's time over rollgrep's, and whether that is only a lower bound.
    pub fn speedup(&self) -> Option<(f64, bool)> {
        let times = self.peers.iter().filter_map(|(_, outcome)| match outcome {
            Outcome::Finished(finish) => Some((finish.time, false)),
            Outcome::CutOff(time) => Some((*time, true)),
            Outcome::Failed | Outcome::Skipped => None,
        });
        let (time, at_least) = times.min()?;
        Some((time.as_secs_f64() / self.ours.seconds()?, at_least))
    }
}

/// The peers that could not finish an earlier, smaller job of a series.
#[derive(Default)]
pub struct Retired(HashSet<Kind>);

pub struct Race {
    pub rollgrep: Tool,
    /// GNU grep comes first.
    pub peers: Vec<Tool>,
    limit: Duration,
    capture: Capture,
}

impl Race {
    pub fn new(options: &Options) -> io::Result<Self> {
        let rollgrep = Tool::find(Kind::Rollgrep, options.rollgrep.clone()).ok_or_else(|| {
            io::Error::other(format!("{}: cannot run it", options.rollgrep.display()))
        })?;
        Ok(Self {
            rollgrep,
            peers: Tool::peers(),
            limit: options.limit,
            capture: Capture::new(&options.data),
        })
    }

    pub fn run(
        &self,
        job: &Job,
        time_limit: TimeLimit,
        retired: &mut Retired,
    ) -> io::Result<Standings> {
        let peers = self
            .peers
            .iter()
            .map(|peer| (peer.kind, Outcome::Skipped))
            .collect();
        let known = job
            .known
            .map(|output| digest(output.as_bytes(), &job.input))
            .transpose()?;
        let mut standings = Standings {
            ours: self.alone(job)?,
            peers,
            known,
        };
        let Some(ours) = standings.ours.finish() else {
            return Ok(standings);
        };
        for (place, peer) in self.peers.iter().enumerate() {
            let wait = match time_limit {
                _ if retired.0.contains(&peer.kind) => continue,
                TimeLimit::Alone => continue,
                TimeLimit::UntilBehind(factor) if standings.verdict() == Verdict::Agrees => {
                    (ours.time * factor).max(LEAST_WAIT).min(self.limit)
                }
                TimeLimit::UntilBehind(_) => self.limit,
                TimeLimit::Limits(count) => self.limit * count,
            };
            // Stopping a peer before it is behind would say nothing about who is faster.
            let wait = wait.max(ours.time * 3 / 2);
            let outcome = self.measure(peer, job, wait)?;
            if matches!(outcome, Outcome::CutOff(_)) && wait >= self.limit {
                retired.0.insert(peer.kind);
            }
            standings.peers[place].1 = outcome;
        }
        // The other peers have their own ideas about `-o` and colour.
        if standings.verdict() == Verdict::Differs
            && let Some((Kind::Grep, outcome @ (Outcome::CutOff(_) | Outcome::Skipped))) =
                standings.peers.first_mut()
        {
            *outcome = self.measure(&self.peers[0], job, self.limit * LONG_WAIT)?;
        }
        Ok(standings)
    }

    fn alone(&self, job: &Job) -> io::Result<Outcome> {
        let outcome = self.measure(&self.rollgrep, job, self.limit * LONG_WAIT)?;
        if matches!(outcome, Outcome::Failed) {
            eprint!("{}", self.capture.messages()?);
        }
        Ok(outcome)
    }

    /// What rollgrep's `--stats` says about the job.
    pub fn stats(&self, job: &Job) -> io::Result<String> {
        self.capture.run(
            &self.rollgrep,
            &job.clone().flags("--stats"),
            self.limit * LONG_WAIT,
            Memory::Ignore,
        )?;
        self.capture.messages()
    }

    fn measure(&self, tool: &Tool, job: &Job, wait: Duration) -> io::Result<Outcome> {
        let first = self.capture.run(tool, job, wait, Memory::Sample)?;
        let status = match first.status {
            _ if first.cut_off => return Ok(Outcome::CutOff(wait)),
            Some(status @ (0 | 1)) => status,
            _ => return Ok(Outcome::Failed),
        };
        let answer = (status, self.capture.digest(&job.input)?);
        let (mut time, mut spent) = (first.time, first.time);
        // rollgrep goes first, so its first run may have had to fill the page cache.
        let mut again = tool.kind == Kind::Rollgrep;
        while std::mem::take(&mut again) || spent < REPEAT_FOR {
            let run = self.capture.run(tool, job, wait, Memory::Ignore)?;
            if run.status != first.status && !run.cut_off {
                return Ok(Outcome::Failed);
            }
            time = time.min(run.time);
            spent += run.time;
        }
        Ok(Outcome::Finished(Finish {
            time,
            peak_bytes: first.peak_bytes,
            answer,
        }))
    }
}
