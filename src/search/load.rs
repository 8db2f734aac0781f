//! Whether one worker keeps up with a pipe.
//!
//! Then a second would gain nothing, and would take the core of the program that writes to it.

use std::time::{Duration, Instant};

/// One long pause in the input says little about what follows it.
const LONGEST_READ: Duration = Duration::from_micros(300);

/// How one worker's time was spent over its last few chunks from a pipe.
#[derive(Default)]
pub(super) struct Load {
    reading: Duration,
    working: Duration,
    /// The end of its last read, unless it has been idle since.
    working_since: Option<Instant>,
}

impl Load {
    pub(super) fn note_read(&mut self, began: Instant, ended: Instant) {
        self.note_idle(began);
        self.reading = (self.reading + (ended - began).min(LONGEST_READ)) * 7 / 8;
        self.working = self.working * 7 / 8;
        self.working_since = Some(ended);
    }

    pub(super) fn note_idle(&mut self, now: Instant) {
        self.working += self
            .working_since
            .take()
            .map_or(Duration::ZERO, |since| now - since);
    }

    /// Sharing the work pays sooner where there is a core to spare for the writer.
    pub(super) fn is_light(&self, threads: usize) -> bool {
        self.working * if threads > 2 { 2 } else { 1 } < self.reading
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_pause_does_not_hide_the_heavy_work_after_it() {
        let (mut load, mut now) = (Load::default(), Instant::now());
        let mut is_light_after = |read_micros, work_micros| {
            let ended = now + Duration::from_micros(read_micros);
            load.note_read(now, ended);
            now = ended + Duration::from_micros(work_micros);
            load.is_light(2)
        };
        assert!((0..20).all(|_| is_light_after(100, 30)));
        assert!(is_light_after(60_000_000, 5000));
        assert!(!is_light_after(100, 5000));
    }
}
