//! The result of the formatters that print: bytes for standard output.

use std::io::{self, Write};

use super::Report;
use crate::input::Label;
use crate::record::InputInfo;
use crate::search::{ChunkResult, Output};

/// Longer text is added in pieces, so that a giant line does not need a giant buffer.
const PIECE_BYTES: usize = 1 << 20;

#[derive(Clone, Default)]
pub(crate) struct Text {
    /// Short pieces may be appended here. Text of unbounded length goes through `push`.
    pub bytes: Vec<u8>,
    /// Some selected text was left out for its encoding errors.
    pub withheld: bool,
}

impl ChunkResult for Text {
    fn size(&self) -> usize {
        self.bytes.len()
    }

    fn clear(&mut self) {
        self.bytes.clear();
        self.withheld = false;
    }
}

impl Output<'_, Text> {
    #[inline]
    pub(crate) fn push(&mut self, text: &[u8]) {
        if text.len() <= PIECE_BYTES {
            self.bytes.extend_from_slice(text);
        } else {
            self.push_in_pieces(text);
        }
    }

    /// Adds `text[..len]`. A copy of a fixed size spares a short text a call and its branches.
    #[inline(always)]
    pub(crate) fn push_front_of(&mut self, text: &[u8], len: usize) {
        match text.first_chunk::<32>() {
            Some(front) if len <= front.len() => {
                let end = self.bytes.len() + len;
                self.bytes.extend_from_slice(front);
                self.bytes.truncate(end);
            }
            _ => self.push(&text[..len]),
        }
    }

    /// Copies even so, because bytes of a map are only trusted once they are checked after copying.
    #[cold]
    fn push_in_pieces(&mut self, text: &[u8]) {
        for piece in text.chunks(PIECE_BYTES) {
            if self.flush_if_full() {
                self.bytes.extend_from_slice(piece);
            }
        }
    }
}

/// Writes each chunk's text as it is.
pub(crate) struct TextReport;

impl Report<Text> for TextReport {
    fn commit(
        &mut self,
        _: &Label,
        _: &InputInfo,
        text: &Text,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        out.write_all(&text.bytes)
    }
}
