//! The buffer that a sink renders into.

/// A chunk's output is held up to this size. Past it, the worker waits for its turn and writes as it goes.
const HELD_BYTES: usize = 4 << 20;

pub(crate) struct Output<'a> {
    /// Sinks may append short pieces here. Text of unbounded length goes through [`Self::push`].
    pub bytes: Vec<u8>,
    /// Waits for this chunk's turn and delivers the bytes. False if the search is over.
    deliver: &'a mut dyn FnMut(&[u8]) -> bool,
    open: bool,
}

impl<'a> Output<'a> {
    pub(super) fn new(bytes: Vec<u8>, deliver: &'a mut dyn FnMut(&[u8]) -> bool) -> Self {
        Self {
            bytes,
            deliver,
            open: true,
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, text: &[u8]) {
        if self.bytes.len() + text.len() <= HELD_BYTES {
            self.bytes.extend_from_slice(text);
        } else {
            self.push_in_pieces(text);
        }
    }

    /// Copies even so: bytes of a mapped file can only be trusted once they are checked after copying.
    #[cold]
    fn push_in_pieces(&mut self, text: &[u8]) {
        for piece in text.chunks(HELD_BYTES / 4) {
            if self.wait_turn() {
                self.bytes.extend_from_slice(piece);
            }
        }
    }

    /// Returns once all earlier chunks are delivered, so that the sink can act in
    /// order. False if the search is over, and nothing more is wanted.
    pub(crate) fn wait_turn(&mut self) -> bool {
        self.open = self.open && (self.deliver)(&self.bytes);
        self.bytes.clear();
        self.open
    }

    /// Keeps the buffer within its bound. False if the search is over.
    #[inline]
    pub(crate) fn relieve(&mut self) -> bool {
        if self.bytes.len() > HELD_BYTES {
            self.wait_turn()
        } else {
            self.open
        }
    }
}
