//! Chunks of a mapped file.
//!
//! A file that shrinks loses whole pages, which the map notices, and the end of its last page
//! turns to zeros, which it does not. So each chunk also has a witness: a byte at or past its end
//! that was not zero. This needs neither a system call nor an open descriptor.

use std::ops::Range;
use std::sync::Arc;

use super::Chunk;
use super::chunk::Storage;
use super::cutter::Cutter;
use crate::input::{InputError, ReadState, RegularFile};
use crate::os::{self, Map};
use crate::text::MAX_CHAR_BYTES;

const SMALLEST_PAGE_BYTES: usize = 4 << 10;
const LARGEST_PAGE_BYTES: usize = 64 << 10;

/// Linux maps at least this much of a cached file at each fault.
const FAULT_BYTES: usize = 64 << 10;

/// Covers a chunk, unless it is one giant line, of which a search may need only the start.
const MOST_FAULTS_AHEAD: usize = 64;

const SHORT_CHUNK_BYTES: usize = 192 << 10;

/// Unmapping interrupts every other core, so it is done this much at a time.
const RELEASED_BYTES: usize = 16 << 20;

/// A file counts as cold for this long after the disk was used, which is more than the kernel reads ahead at once.
const COLD_BYTES: usize = 64 << 20;

#[derive(Clone, Copy)]
struct Witness {
    at: usize,
    was_zero: bool,
}

/// A chunk's hold on a map.
pub(super) struct MappedPart {
    pub map: Arc<Map>,
    witness: Witness,
    own: Range<usize>,
}

impl MappedPart {
    /// Takes the chunk's page faults together, since the processor cannot fetch ahead from a page before its fault.
    pub(super) fn fault_in(&self) {
        self.own
            .clone()
            .step_by(FAULT_BYTES)
            .take(MOST_FAULTS_AHEAD)
            .for_each(|at| _ = self.map.probe(at));
    }

    pub(super) fn check_intact(&self) -> Result<(), InputError> {
        let Witness { at, was_zero } = self.witness;
        let stands = self.map.probe(at) != 0 || was_zero;
        if stands && self.map.is_sound_to(at + 1) {
            Ok(())
        } else {
            Err(InputError::Shrank)
        }
    }
}

impl Drop for MappedPart {
    /// Spreads the cost of unmapping over the workers, and keeps the resident size flat.
    fn drop(&mut self) {
        // Lagging a little behind leaves alone what other workers are still reading.
        let lot =
            |at: usize| at.saturating_sub(RELEASED_BYTES / 2) / RELEASED_BYTES * RELEASED_BYTES;
        let finished = lot(self.own.start)..lot(self.own.end);
        if !finished.is_empty() && Arc::strong_count(&self.map) > 1 {
            self.map.release(finished);
        }
    }
}

pub(super) struct Mapped {
    map: Arc<Map>,
    cutter: Cutter,
    /// The offset in the input of the map's first byte.
    offset: u64,
    inside_line: bool,
    /// [`os::disk_reads`] at the last cut.
    disk_reads: u64,
    cold_until: usize,
    last_witness: Witness,
}

impl Mapped {
    /// Maps from the cutter's position to `end`, or gives the cutter back.
    pub(super) fn new(file: &RegularFile, cutter: Cutter, end: u64) -> Result<Self, Cutter> {
        let offset = cutter.position;
        let map = |len| {
            file.handle
                .with(|opened| Map::new(opened, file.origin + offset, len))
                .ok()
        };
        let Some(map) = usize::try_from(end - offset).ok().and_then(map) else {
            return Err(cutter);
        };
        let (len, disk_reads) = (map.bytes().len(), os::disk_reads());
        let found = (len.saturating_sub(LARGEST_PAGE_BYTES)..len).rfind(|&at| map.bytes()[at] != 0);
        let last_witness = Witness {
            at: found.unwrap_or(len - 1),
            was_zero: found.is_none(),
        };
        // The witness is only good if the file was still whole when it was chosen.
        if file.read_exact_at(&mut [0], end - 1).is_err() {
            return Err(cutter);
        }
        Ok(Self {
            map: Arc::new(map),
            cutter,
            offset,
            inside_line: false,
            disk_reads,
            cold_until: 0,
            last_witness,
        })
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.cutter.position
            >= self
                .cutter
                .limit
                .min(self.offset + self.map.bytes().len() as u64)
    }

    /// Chunks are short at the start, where one thread works alone, and at the end, where all wait for the last.
    fn chunk_bytes_at(&self, start: usize) -> usize {
        let from_an_end = start.min((self.map.bytes().len() - start) / 4);
        from_an_end
            .max(SHORT_CHUNK_BYTES)
            .max(2 * self.cutter.reach())
            .min(self.cutter.layout.chunk_bytes)
    }

    pub(super) fn next(&mut self) -> Result<Option<Chunk>, InputError> {
        let start = (self.cutter.position - self.offset) as usize;
        let shown_from = if self.inside_line {
            start.saturating_sub(MAX_CHAR_BYTES)
        } else {
            0
        };
        let (text, goal) = (
            &self.map.bytes()[shown_from..],
            self.cutter.goal(self.chunk_bytes_at(start)),
        );
        if std::mem::replace(&mut self.disk_reads, os::disk_reads()) != self.disk_reads {
            self.cold_until = start.saturating_add(COLD_BYTES);
        }
        if start < self.cold_until {
            // The kernel reads ahead only for faults that come in order, which those of several workers do not.
            (start..self.map.bytes().len().min(start + goal))
                .step_by(SMALLEST_PAGE_BYTES)
                .for_each(|at| _ = self.map.probe(at));
        }
        let Some((window, len)) = self
            .cutter
            .cut(text, start - shown_from, goal, ReadState::Ended)
        else {
            return Ok(None);
        };
        self.inside_line = window.cut;
        let end = shown_from + len;
        let witness = match self.map.probe(end - 1) {
            0 => self.last_witness,
            _ => Witness {
                at: end - 1,
                was_zero: false,
            },
        };
        let part = MappedPart {
            map: self.map.clone(),
            witness,
            own: start..start + window.own.len(),
        };
        part.check_intact()?;
        Ok(Some(Chunk::new(
            window,
            Storage::Mapped(part),
            shown_from..end,
        )))
    }
}
