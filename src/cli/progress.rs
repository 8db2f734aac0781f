//! The progress bar. It has no thread: the search redraws it as it reports its advance.

use std::io::{IsTerminal, stderr, stdin, stdout};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use console::Term;
use indicatif::{HumanBytes, HumanDuration, ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::config::Config;
use super::flags::When;
use crate::os::OutputKind;

/// A search that is over sooner than this needs no bar.
const FIRST_DRAW_DELAY: Duration = Duration::from_secs(2);
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);

const WITH_TOTAL: &str = "[{wide_bar}] {bytes}/{total_bytes}  {msg}";
const WITHOUT_TOTAL: &str = "{bytes}  {msg}";

pub(super) struct Progress<'a> {
    config: &'a Config,
    /// Otherwise nothing is counted, which spares the threads a shared counter.
    is_welcome: bool,
    done: AtomicU64,
    screen: Mutex<Screen>,
}

struct Screen {
    scan_started: Instant,
    next_draw: Instant,
    bar: Option<ProgressBar>,
    is_visible: bool,
}

impl<'a> Progress<'a> {
    pub(super) fn new(config: &'a Config, started: Instant) -> Self {
        let when = config.flags.tuning.progress.unwrap_or(When::Auto);
        let is_welcome = when == When::Always || (when == When::Auto && has_an_audience(config));
        let next_draw = if when == When::Always {
            started
        } else {
            started + FIRST_DRAW_DELAY
        };
        let screen = Screen {
            scan_started: Instant::now(),
            next_draw,
            bar: None,
            is_visible: false,
        };
        Self {
            config,
            is_welcome,
            done: AtomicU64::new(0),
            screen: Mutex::new(screen),
        }
    }

    /// Never waits: whoever holds the screen is drawing, or writing there.
    pub(super) fn advance(&self, bytes: u64) {
        if !self.is_welcome {
            return;
        }
        let done = self.done.fetch_add(bytes, Relaxed) + bytes;
        let Ok(mut screen) = self.screen.try_lock() else {
            return;
        };
        if Instant::now() >= screen.next_draw {
            screen.draw(self.config, done);
        }
    }

    /// Clears the bar's line if results may be about to land on it, directly or through a pipe.
    pub(super) fn around_output<T>(&self, write: impl FnOnce() -> T) -> T {
        let mut screen = self.screen();
        if screen.bar.is_some()
            && !matches!(self.config.output, OutputKind::File(_) | OutputKind::Null)
        {
            screen.hide();
        }
        write()
    }

    pub(super) fn around_message(&self, write: impl FnOnce()) {
        let mut screen = self.screen();
        screen.hide();
        write();
    }

    pub(super) fn finish(&self) {
        if let Some(bar) = self.screen().bar.take() {
            bar.finish_and_clear();
        }
    }

    fn screen(&self) -> MutexGuard<'_, Screen> {
        self.screen.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Screen {
    fn hide(&mut self) {
        if let Some(bar) = self.bar.as_ref().filter(|_| self.is_visible) {
            bar.set_style(style(""));
            bar.tick();
            self.is_visible = false;
        }
        self.next_draw = self.next_draw.max(Instant::now() + REDRAW_INTERVAL);
    }

    #[cold]
    fn draw(&mut self, config: &Config, done: u64) {
        let bar = self.bar.get_or_insert_with(|| {
            let target = ProgressDrawTarget::term_like(Box::new(Term::buffered_stderr()));
            ProgressBar::with_draw_target(total_bytes(config), target)
        });
        // Decompressed text, or a growing file, runs past the size that was known.
        let left = bar.length().and_then(|total| total.checked_sub(done));
        // The bar's own estimate would leave out the time before it appeared.
        let rate = done as f64 / self.scan_started.elapsed().as_secs_f64();
        let time_left =
            left.and_then(|bytes| Duration::try_from_secs_f64(bytes as f64 / rate).ok());
        let time_left = time_left
            .map(|time| format!("  {:#} left", HumanDuration(time)))
            .unwrap_or_default();
        bar.set_style(style(if left.is_some() {
            WITH_TOTAL
        } else {
            WITHOUT_TOTAL
        }));
        // Unlike the setters, these do not each draw.
        let message = format!("{}/s{time_left}", HumanBytes(rate as u64));
        bar.clone().with_position(done).with_message(message).tick();
        self.is_visible = true;
        self.next_draw = Instant::now() + REDRAW_INTERVAL;
    }
}

fn has_an_audience(config: &Config) -> bool {
    let is_typed = || config.operands.has_stdin() && stdin().is_terminal();
    let is_dumb = || std::env::var_os("TERM").is_some_and(|name| name == "dumb");
    stderr().is_terminal() && !stdout().is_terminal() && !is_typed() && !is_dumb()
}

fn total_bytes(config: &Config) -> Option<u64> {
    let total = config.operands.total_bytes()?;
    Some(config.flags.files.byte_range.map_or(total, |range| {
        total.min(range.end).saturating_sub(range.start)
    }))
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template)
        .unwrap_or_else(|_| ProgressStyle::default_bar())
        .progress_chars("=> ")
}
