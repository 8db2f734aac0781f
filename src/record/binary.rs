//! Telling binary inputs from text by their NULs.

use super::Nuls;
use crate::input::BinaryDetection;

#[derive(Clone, Copy, Debug)]
pub(super) struct NulDetector {
    detection: BinaryDetection,
    /// How much of the head has been seen.
    seen: u64,
    /// The input is binary from the line with this offset on.
    binary_from: Option<u64>,
}

impl NulDetector {
    pub(super) fn new(detection: BinaryDetection) -> Self {
        Self {
            detection,
            seen: 0,
            binary_from: None,
        }
    }

    /// Looks at `bytes`, which start at `offset` and are the first that are in no chunk yet.
    pub(super) fn observe(&mut self, offset: u64, bytes: &[u8]) {
        let end = (offset + bytes.len() as u64).min(self.detection.head_bytes() as u64);
        let start = self.seen.max(offset);
        if start < end && self.detection != BinaryDetection::Off && self.binary_from.is_none() {
            let found = memchr::memchr(
                0,
                &bytes[(start - offset) as usize..(end - offset) as usize],
            );
            self.binary_from = found.map(|at| if offset == 0 { 0 } else { start + at as u64 });
            self.seen = end;
        }
    }

    /// What NULs mean in the chunk that owns `start..end`.
    pub(super) fn nuls(&self, start: u64, end: u64) -> Nuls {
        match self.binary_from {
            Some(from) if from < start || from == 0 => Nuls::Binary,
            Some(from) if from < end => Nuls::Watch,
            _ if self.detection == BinaryDetection::Strict => Nuls::Watch,
            _ => Nuls::Text,
        }
    }

    pub(super) fn line_breaks(&self, terminator: u8) -> LineBreaks {
        LineBreaks::new(terminator, self.nuls(0, u64::MAX))
    }
}

/// The bytes that end a line: the terminator, and NUL too where the input is not text.
#[derive(Clone, Copy, Debug)]
pub(super) struct LineBreaks(u8, u8);

impl LineBreaks {
    pub(super) fn new(terminator: u8, nuls: Nuls) -> Self {
        Self(terminator, if nuls == Nuls::Text { terminator } else { 0 })
    }

    pub(super) fn contains(self, byte: u8) -> bool {
        byte == self.0 || byte == self.1
    }

    /// Just past the first line end.
    pub(super) fn after_first(self, bytes: &[u8]) -> Option<usize> {
        memchr::memchr2(self.0, self.1, bytes).map(|at| at + 1)
    }

    /// Just past the last line end.
    pub(super) fn after_last(self, bytes: &[u8]) -> Option<usize> {
        memchr::memrchr2(self.0, self.1, bytes).map(|at| at + 1)
    }

    /// Where the last `count` lines start, in text that ends with a whole line.
    pub(super) fn start_of_last(self, count: u64, text: &[u8]) -> usize {
        if count == 0 {
            return text.len();
        }
        let mut ends = memchr::memrchr2_iter(self.0, self.1, text);
        ends.nth(count.try_into().unwrap_or(usize::MAX))
            .map_or(0, |at| at + 1)
    }
}
