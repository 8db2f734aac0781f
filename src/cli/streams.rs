//! Results to standard output, each input's troubles to standard error, and the exit status.

use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::ops::ControlFlow;

use super::config::Config;
use super::failure::Status;
use super::flags::BinaryFiles;
use super::messages::about;
use super::patterns::Loaded;
use super::progress::Progress;
use super::reports::Mode;
use crate::input::{InputError, Label};
use crate::os::{self, OutputKind, RawStdout};
use crate::record::{InputInfo, Place};
use crate::report::{PerFile, Report};
use crate::search::{Failure, Sink, Summary};

const BUFFER_BYTES: usize = 64 << 10;

/// The sums over all inputs.
#[derive(Default)]
pub(super) struct Outcome {
    pub inputs: u64,
    pub bytes: u64,
    pub selected: u64,
    pub any_match: bool,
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

/// The two standard streams, and what has been sent to them.
pub(super) struct Streams<'a> {
    config: &'a Config,
    loaded: &'a Loaded,
    out: BufWriter<Stdout<'a>>,
    outcome: Outcome,
}

impl<'a> Streams<'a> {
    pub(super) fn new(config: &'a Config, loaded: &'a Loaded, progress: &'a Progress<'a>) -> Self {
        let stdout = Stdout {
            progress,
            is_narrow_pipe: config.output == OutputKind::Pipe,
        };
        Self {
            config,
            loaded,
            out: BufWriter::with_capacity(BUFFER_BYTES, stdout),
            outcome: Outcome::default(),
        }
    }

    /// After the results so far, in case both streams lead to one place.
    fn say(&mut self, message: Vec<u8>) -> io::Result<()> {
        self.out.flush()?;
        let progress = self.out.get_ref().progress;
        progress.around_message(|| self.config.program.say(message));
        Ok(())
    }

    /// `NAME:LINE: cause`, or the offset if the lines before a byte range were never counted.
    fn placed(&self, name: &[u8], place: Option<Place>, cause: &str) -> Vec<u8> {
        // The lines of a stream of pairs are those of neither file.
        let place = match place.filter(|_| !self.config.flags.records.paired) {
            None => String::new(),
            Some(place) if self.config.starts_at_zero() => format!(":{}", place.line),
            Some(place) => format!(": at byte {}", place.offset),
        };
        about(&[name, place.as_bytes()].concat(), cause)
    }

    /// Adds an input to the sums, and says what there is to say about it.
    fn account(&mut self, summary: &Summary) -> io::Result<()> {
        let (flags, name) = (&self.config.flags, &summary.label.name);
        self.outcome.inputs += u64::from(summary.info.is_some());
        self.outcome.bytes += summary.bytes_searched;
        self.outcome.selected += summary.selected;
        self.outcome.any_match |= summary.any_match;
        let is_hidden = summary.text_withheld || summary.binary_matched;
        if is_hidden && flags.matching.binary_files == BinaryFiles::Binary {
            self.say(about(name, "binary file matches"))?;
        }
        let header = summary.info.as_ref().and_then(|it| it.header.as_ref());
        let warnings = header.iter().flat_map(|header| &header.warnings);
        for warning in warnings.filter(|_| !flags.reports.no_messages) {
            self.say(about(name, warning))?;
        }
        for &(remark, place, count) in &summary.remarks {
            self.outcome.had_trouble |= remark.is_error;
            let cause = match count {
                1 => remark.cause.to_owned(),
                _ => format!("{} (the first of {count})", remark.cause),
            };
            if remark.is_error || !flags.reports.no_messages {
                self.say(self.placed(name, Some(place), &cause))?;
            }
        }
        if let Some(cause) = header.and_then(|header| header.parser.final_fault())
            && self.was_read_whole(summary)
        {
            self.outcome.had_trouble = true;
            self.say(about(name, cause))?;
        }
        let is_silent = |it: &&Failure| matches!(it, Failure::Input(error) if error.is_silent());
        let Some(failure) = summary.failure.as_ref().filter(|it| !is_silent(it)) else {
            return Ok(());
        };
        self.outcome.had_trouble |= !matches!(failure, Failure::Input(it) if it.is_warning());
        match failure {
            Failure::Input(InputError::InPart { name, line, cause }) => {
                let line = line.map(|line| format!(":{line}")).unwrap_or_default();
                self.say(about(&[name, line.as_bytes()].concat(), cause))
            }
            Failure::Input(_) if flags.reports.no_messages => Ok(()),
            Failure::Input(error) => self.say(about(name, error)),
            Failure::Record(error) => self.say(self.placed(name, error.place, &error.cause)),
            Failure::Scan(error) => {
                let pattern = error.pattern.filter(|_| !self.config.is_strict);
                let cause = self.loaded.placed(pattern, &error.message);
                self.say([name, &b": "[..], &cause].concat())
            }
        }
    }

    /// Whether the search is sure to have gone through every record of an input.
    fn was_read_whole(&self, summary: &Summary) -> bool {
        let Config { flags, mode, .. } = self.config;
        let most = match mode {
            Mode::PerFile(_) if !flags.reports.count => Some(1),
            _ => flags.matching.max_count,
        };
        summary.failure.is_none()
            && flags.files.byte_range.is_none()
            && most.is_none_or(|most| summary.selected < most)
    }

    /// Reads the rest of standard input if it was left only to save work, which its writer should
    /// not notice.
    fn drain_stdin(&mut self, summary: &Summary) -> io::Result<()> {
        let Config { flags, mode, .. } = self.config;
        let is_discarded = *mode == Mode::PerFile(PerFile::Nothing) && !flags.reports.quiet;
        let stopped_early = summary.binary_matched || (is_discarded && summary.selected > 0);
        let wanted_more = flags
            .matching
            .max_count
            .is_none_or(|most| summary.selected < most);
        if summary.label.is_stdin && stopped_early && wanted_more {
            self.out.flush()?;
            let mut stdin = os::standard_input();
            // The answer is known, whatever becomes of the rest.
            if stdin.seek(SeekFrom::End(0)).is_err() {
                _ = io::copy(&mut stdin, &mut io::sink());
            }
        }
        Ok(())
    }
}

/// The sink that lets a report write to the standard streams.
pub(super) struct ReportSink<'a, R> {
    streams: Streams<'a>,
    report: &'a mut dyn Report<R>,
    /// Why nothing more can be written.
    error: Option<io::Error>,
}

impl<'a, R> ReportSink<'a, R> {
    pub(super) fn new(streams: Streams<'a>, report: &'a mut dyn Report<R>) -> Self {
        Self {
            streams,
            report,
            error: None,
        }
    }

    pub(super) fn conclude(mut self) -> io::Result<Outcome> {
        self.error.map_or(Ok(()), Err)?;
        self.report.conclude(&mut self.streams.out)?;
        self.streams.out.flush()?;
        Ok(self.streams.outcome)
    }

    /// Stops the search at a write error, or once `-q` has its answer.
    fn flow(&mut self, written: io::Result<()>, flushes: bool) -> ControlFlow<()> {
        let Streams {
            config,
            out,
            outcome,
            ..
        } = &mut self.streams;
        let flushes = flushes || config.is_line_buffered;
        self.error = written
            .and_then(|()| if flushes { out.flush() } else { Ok(()) })
            .err();
        match self.error.is_some() || (config.flags.reports.quiet && outcome.selected > 0) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}

impl<R> Sink<R> for ReportSink<'_, R> {
    fn commit(&mut self, label: &Label, info: &InputInfo, result: &R) -> ControlFlow<()> {
        let written = self
            .report
            .commit(label, info, result, &mut self.streams.out);
        if self.streams.config.flags.reports.quiet && self.report.is_satisfied() {
            self.streams.outcome.selected += 1;
        }
        self.flow(written, info.live)
    }

    fn finish(&mut self, mut summary: Summary) -> ControlFlow<()> {
        let written = self
            .report
            .finish(&mut summary, &mut self.streams.out)
            .and_then(|()| self.streams.account(&summary))
            .and_then(|()| self.streams.drain_stdin(&summary));
        self.flow(written, false)
    }
}
