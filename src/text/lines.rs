//! Where lines start and end.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LineEnds {
    /// LF, or NUL for NUL-separated records.
    pub terminator: u8,
    /// A CR that ends a line's content counts as part of the line's end.
    pub crlf: bool,
}

impl Default for LineEnds {
    fn default() -> Self {
        Self {
            terminator: b'\n',
            crlf: false,
        }
    }
}

impl LineEnds {
    /// The start of the line that holds `at`.
    #[inline]
    pub(crate) fn start(self, text: &[u8], at: usize) -> usize {
        memchr::memrchr(self.terminator, &text[..at]).map_or(0, |found| found + 1)
    }

    /// The terminator of the line that holds `at`, or the end of the text.
    #[inline]
    pub(crate) fn end(self, text: &[u8], at: usize) -> usize {
        memchr::memchr(self.terminator, &text[at..]).map_or(text.len(), |found| at + found)
    }

    #[inline]
    pub(crate) fn is_start(self, text: &[u8], at: usize) -> bool {
        at == 0 || text[at - 1] == self.terminator
    }

    /// Whether a line's content can end at `at`.
    #[inline]
    pub(crate) fn is_end(self, text: &[u8], at: usize) -> bool {
        let terminated = |at: usize| text.get(at).is_none_or(|&byte| byte == self.terminator);
        terminated(at) || (self.crlf && text[at] == b'\r' && terminated(at + 1))
    }
}
