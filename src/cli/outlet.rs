//! Results to standard output, each input's troubles to standard error, and the exit status.

use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::ops::ControlFlow;

use super::config::Config;
use super::failure::Status;
use super::flags::BinaryFiles;
use super::messages::about;
use super::operands::stdin_name;
use super::progress::Progress;
use super::reporting::Mode;
use crate::os::{self, OutputKind, RawStdout};
use crate::report::{PerFile, Report};
use crate::search::{Failure, Outlet, Summary};

const BUFFER_BYTES: usize = 64 << 10;

/// The sums over all inputs.
#[derive(Default)]
pub(super) struct Outcome {
    pub inputs: u64,
    pub bytes: u64,
    pub selected: u64,
    pub had_trouble: bool,
}

impl Outcome {
    pub(super) fn status(&self, quiet: bool) -> Status {
        match self.selected {
            1.. if quiet || !self.had_trouble => Status::Success,
            _ if self.had_trouble => Status::Trouble,
            _ => Status::NothingSelected,
        }
    }
}

/// Standard output, minding the progress bar and the size of a pipe.
struct Stdout<'a> {
    progress: &'a Progress<'a>,
    is_narrow_pipe: bool,
}

impl Write for Stdout<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.len() > BUFFER_BYTES / 2 && std::mem::take(&mut self.is_narrow_pipe) {
            RawStdout::widen();
        }
        self.progress.around_output(|| RawStdout.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) struct Streams<'a> {
    config: &'a Config,
    report: &'a dyn Report,
    out: BufWriter<Stdout<'a>>,
    outcome: Outcome,
}

impl<'a> Streams<'a> {
    pub(super) fn new(
        config: &'a Config,
        report: &'a dyn Report,
        progress: &'a Progress<'a>,
    ) -> Self {
        let stdout = Stdout {
            progress,
            is_narrow_pipe: config.output == OutputKind::Pipe,
        };
        Self {
            config,
            report,
            out: BufWriter::with_capacity(BUFFER_BYTES, stdout),
            outcome: Outcome::default(),
        }
    }

    pub(super) fn conclude(mut self) -> io::Result<Outcome> {
        self.report.conclude(&mut self.out)?;
        self.out.flush()?;
        Ok(self.outcome)
    }

    /// After the results so far, in case both streams lead to one place.
    fn say(&mut self, message: Vec<u8>) -> io::Result<()> {
        self.out.flush()?;
        self.out
            .get_ref()
            .progress
            .around_message(|| self.config.program.say(message));
        Ok(())
    }

    /// Whether standard input was left early only to save work, which its writer should not notice.
    fn must_drain(&self, summary: &Summary) -> bool {
        let Config {
            raw,
            mode,
            operands,
            ..
        } = self.config;
        let stopped_early = summary.binary_matched
            || (*mode == Mode::PerFile(PerFile::Nothing) && summary.selected > 0);
        stopped_early
            && !raw.reports.quiet
            && raw
                .matching
                .max_count
                .is_none_or(|most| summary.selected < most)
            && summary.label.name == stdin_name(raw)
            && operands.has_stdin()
    }
}

impl Outlet for Streams<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.out.write_all(bytes)?;
        if self.config.is_line_buffered {
            self.out.flush()
        } else {
            Ok(())
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    fn finished(&mut self, summary: Summary) -> io::Result<ControlFlow<()>> {
        let (raw, name) = (&self.config.raw, &summary.label.name);
        self.outcome.inputs += u64::from(summary.facts.is_some());
        self.outcome.bytes += summary.bytes_searched;
        self.outcome.selected += summary.selected;
        if (self.report.take_withheld() || summary.binary_matched)
            && raw.matching.binary_files == BinaryFiles::Binary
        {
            self.say(about(name, "binary file matches"))?;
        }
        if let Some(failure) = &summary.failure {
            self.outcome.had_trouble |=
                !matches!(failure, Failure::Input(error) if error.is_warning());
            if !(raw.reports.no_messages && matches!(failure, Failure::Input(_))) {
                self.say(about(name, failure))?;
            }
        }
        if self.must_drain(&summary) {
            self.out.flush()?;
            let mut stdin = os::standard_input();
            // The answer is known, whatever becomes of the rest.
            stdin
                .seek(SeekFrom::End(0))
                .or_else(|_| io::copy(&mut stdin, &mut io::sink()))
                .ok();
        }
        Ok(if raw.reports.quiet && summary.selected > 0 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        })
    }
}
