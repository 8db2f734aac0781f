//! Chunks of a mapped file.
//!
//! A file that shrinks loses whole pages, which the map notices, and the end of its last page
//! turns to zeros, which it does not. So each chunk also has a canary: a byte at or past its end
//! that was not zero. This needs neither a system call nor an open descriptor.

use std::ops::Range;
use std::sync::Arc;

use super::chunk::Storage;
use super::cutter::{Cutter, SHORT_CHUNK_BYTES};
use super::{Chunk, ReadError};
use crate::input::{InputError, ReadState, RegularFile};
use crate::os::{self, Map};
use crate::text::MAX_CHAR_BYTES;

const SMALLEST_PAGE_BYTES: usize = 4 << 10;
const LARGEST_PAGE_BYTES: usize = 64 << 10;

/// Linux maps at least this much of a cached file at each fault.
const FAULT_BYTES: usize = 64 << 10;

/// Covers a chunk, unless it is one giant line, of which a search may need only the start.
const MOST_FAULTS_AHEAD: usize = 64;

/// Unmapping interrupts every other core, so it is done this much at a time.
const RELEASED_BYTES: usize = 16 << 20;

/// A file counts as cold for this long after the disk was used, which is more than the kernel
/// reads ahead at once.
const COLD_BYTES: usize = 64 << 20;

#[derive(Clone, Copy)]
struct Canary {
    at: usize,
    was_zero: bool,
}

/// A chunk's hold on a map.
pub(super) struct MappedPart {
    pub map: Arc<Map>,
    canary: Canary,
    own: Range<usize>,
}

impl MappedPart {
    /// Takes the chunk's page faults together, because the processor cannot prefetch from a page
    /// before its fault.
    pub(super) fn fault_in(&self) {
        for at in self
            .own
            .clone()
            .step_by(FAULT_BYTES)
            .take(MOST_FAULTS_AHEAD)
        {
            self.map.probe(at);
        }
    }

    pub(super) fn check_intact(&self) -> Result<(), InputError> {
        let Canary { at, was_zero } = self.canary;
        let is_unchanged = self.map.probe(at) != 0 || was_zero;
        if is_unchanged && self.map.is_sound_to(at + 1) {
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
        let lagging = |at: usize| at.saturating_sub(RELEASED_BYTES / 2);
        let rounded = |at: usize| lagging(at) / RELEASED_BYTES * RELEASED_BYTES;
        let finished = rounded(self.own.start)..rounded(self.own.end);
        if !finished.is_empty() && Arc::strong_count(&self.map) > 1 {
            self.map.release(finished);
        }
    }
}

pub(super) struct Mapped<'l> {
    map: Arc<Map>,
    cutter: Cutter<'l>,
    /// The offset in the input of the map's first byte.
    offset: u64,
    /// Where the next chunk's text starts in the map.
    shown_from: usize,
    /// [`os::disk_reads`] at the last cut.
    disk_reads: u64,
    cold_until: usize,
    last_canary: Canary,
}

impl<'l> Mapped<'l> {
    /// Maps from the cutter's position to `end`, or gives the cutter back.
    pub(super) fn new(
        file: &RegularFile,
        cutter: Cutter<'l>,
        end: u64,
    ) -> Result<Self, Box<Cutter<'l>>> {
        let offset = cutter.position;
        let map = |len| {
            file.handle
                .with(|opened| Map::new(opened, file.origin + offset, len))
                .ok()
        };
        let Some(map) = usize::try_from(end - offset).ok().and_then(map) else {
            return Err(Box::new(cutter));
        };
        let (len, disk_reads) = (map.bytes().len(), os::disk_reads());
        let mut last_page = len.saturating_sub(LARGEST_PAGE_BYTES)..len;
        let nonzero = last_page.rfind(|&at| map.bytes()[at] != 0);
        let last_canary = Canary {
            at: nonzero.unwrap_or(len - 1),
            was_zero: nonzero.is_none(),
        };
        // The canary is only good if the file was still whole when it was chosen.
        if file.read_exact_at(&mut [0], end - 1).is_err() {
            return Err(Box::new(cutter));
        }
        Ok(Self {
            map: Arc::new(map),
            cutter,
            offset,
            shown_from: 0,
            disk_reads,
            cold_until: 0,
            last_canary,
        })
    }

    pub(super) fn is_exhausted(&self) -> bool {
        let map_end = self.offset + self.map.bytes().len() as u64;
        self.cutter.position >= self.cutter.range_end.min(map_end)
    }

    pub(super) fn next(&mut self, chunk_bytes: usize) -> Result<Option<Chunk>, ReadError> {
        while !self.is_exhausted() {
            let start = (self.cutter.position - self.offset) as usize;
            let goal = self.cutter.goal(self.tapered(start).min(chunk_bytes));
            self.read_ahead_if_cold(start, goal);
            let shown_from = self.shown_from;
            let text = &self.map.bytes()[shown_from..];
            let cut = self
                .cutter
                .cut(text, start - shown_from, goal, ReadState::Ended)?;
            let Some((window, len)) = cut else { break };

            let (own, end) = (start..start + window.own.len(), shown_from + len);
            let is_dropped = self.cutter.is_before_range(&window);
            self.shown_from = match (&self.cutter.parser, window.cut) {
                (Some(_), _) if is_dropped => end,
                (Some(_), _) => shown_from + self.cutter.history_start(&text[..len]),
                (None, true) => own.end.saturating_sub(MAX_CHAR_BYTES),
                // Lines can be told apart from the back, so all that went before may be shown.
                (None, false) => 0,
            };
            let part = self.part(own, end);
            part.check_intact()?;
            if !is_dropped {
                let (storage, parser) = (Storage::Mapped(part), self.cutter.parser.clone());
                return Ok(Some(Chunk::new(window, storage, shown_from..end, parser)));
            }
        }
        Ok(None)
    }

    /// Chunks are short at the start, where one thread works alone, and at the end, where all
    /// wait for the last.
    fn tapered(&self, start: usize) -> usize {
        let from_an_end = start.min((self.map.bytes().len() - start) / 4);
        from_an_end
            .max(SHORT_CHUNK_BYTES)
            .max(2 * self.cutter.overlap())
    }

    /// The kernel reads ahead only for faults that come in order, which those of several workers
    /// do not. So while the disk is in use, the next chunk's pages are touched here.
    fn read_ahead_if_cold(&mut self, start: usize, len: usize) {
        if std::mem::replace(&mut self.disk_reads, os::disk_reads()) != self.disk_reads {
            self.cold_until = start.saturating_add(COLD_BYTES);
        }
        if start < self.cold_until {
            let end = self.map.bytes().len().min(start + len);
            for at in (start..end).step_by(SMALLEST_PAGE_BYTES) {
                self.map.probe(at);
            }
        }
    }

    /// A hold on the map for a chunk whose text ends at `end`.
    fn part(&self, own: Range<usize>, end: usize) -> MappedPart {
        let canary = match self.map.probe(end - 1) {
            0 => self.last_canary,
            _ => Canary {
                at: end - 1,
                was_zero: false,
            },
        };
        let map = self.map.clone();
        MappedPart { map, canary, own }
    }
}
