//! An archive that is read in order, which its lister and its members take turns to read.
//!
//! The lister reads a header and lends the stream to that member. When it next needs the stream, it
//! skips whatever the member has left. If the stream fails, the member ends in silence and the
//! lister reports the error. So there is one message, whether or not the member was read that far.

use std::sync::{Arc, Mutex};

use super::content::{Content, Crc, Slice};
use super::{Head, Kind, zip};
use crate::input::InputError;
use crate::input::codec::{INPUT_BYTES, Step};
use crate::input::open::SharedContext;
use crate::input::pipe::LONGEST_POLL;
use crate::input::read_buffer::{ReadBuffer, ReadState, Reader, Timeout};
use crate::workers::lock;

/// A member up to this size is copied, so that it can be searched beside others. Some hundreds of
/// them may be waiting.
const SMALL_MEMBER_BYTES: u64 = 64 << 10;

/// How far a member reaches.
pub(super) enum Extent {
    Bytes(u64),
    /// To a zip data descriptor, which has its CRC.
    ToDescriptor(Crc),
}

struct Cursor {
    buffer: ReadBuffer<'static>,
    /// The offset in the archive of the first byte in hand.
    position: u64,
    /// The offset of the current member, and the offset up to which it is known to reach.
    start: u64,
    end: u64,
    /// Present while the member's end is still to be found.
    crc: Option<Crc>,
}

impl Cursor {
    fn consume(&mut self, count: usize) {
        self.buffer.consume(count);
        self.position += count as u64;
    }

    /// How many of the bytes in hand surely belong to the member.
    fn available(&mut self) -> usize {
        let bytes = self.buffer.bytes();
        if let Some(crc) = self.crc.as_ref().filter(|_| self.end == self.position) {
            let (len, found) = zip::find_descriptor(bytes, self.position - self.start);
            self.end += len as u64;
            if let Some(found) = found {
                crc.get_or_init(|| found);
                self.crc = None;
            }
        }
        (self.end - self.position).min(bytes.len() as u64) as usize
    }

    fn is_at_end(&self) -> bool {
        self.crc.is_none() && self.position == self.end
    }
}

pub(super) struct Stream {
    cursor: Arc<Mutex<Cursor>>,
    format: &'static str,
    slice: Option<Slice>,
    is_live: bool,
    context: SharedContext,
    /// The name of the member that has the stream.
    borrower: Option<Vec<u8>>,
}

impl Stream {
    pub(super) fn new(head: Head, kind: Kind, context: SharedContext) -> Self {
        let cursor = Cursor {
            buffer: head.buffer,
            position: 0,
            start: 0,
            end: 0,
            crc: None,
        };
        Self {
            cursor: Arc::new(Mutex::new(cursor)),
            format: if kind == Kind::Zip { "zip" } else { "tar" },
            slice: head.slice,
            is_live: head.is_live,
            context,
            borrower: None,
        }
    }

    /// Shows `look` the bytes in hand, which are at least `len` unless the archive ends before
    /// that.
    pub(super) fn peek<T>(&mut self, len: usize, look: impl FnOnce(&[u8]) -> T) -> T {
        debug_assert!(self.borrower.is_none());
        let buffer = &mut lock(&self.cursor).buffer;
        while buffer.bytes().len() < len && !buffer.state().is_over() {
            buffer.read(len.max(INPUT_BYTES), Timeout::Never);
        }
        look(buffer.bytes())
    }

    /// The error for an archive that has ended too soon.
    pub(super) fn cut_off(&mut self) -> InputError {
        self.check()
            .err()
            .unwrap_or_else(|| InputError::cut_off(self.format))
    }

    /// The error that ended the archive, if any.
    pub(super) fn check(&mut self) -> Result<(), InputError> {
        lock(&self.cursor).buffer.check()
    }

    /// Whether an error took the place of the rest of the archive.
    pub(super) fn has_failed(&self) -> bool {
        lock(&self.cursor).buffer.state() == ReadState::Failed
    }

    pub(super) fn take(&mut self, len: usize) -> Result<Vec<u8>, InputError> {
        let bytes = self.peek(len, |bytes| bytes.get(..len).map(<[u8]>::to_vec));
        let bytes = bytes.ok_or_else(|| self.cut_off())?;
        lock(&self.cursor).consume(len);
        Ok(bytes)
    }

    pub(super) fn skip(&mut self, len: u64) -> Result<(), InputError> {
        self.start_member(Extent::Bytes(len));
        self.skip_member()
    }

    /// Gives the next bytes to a member. [`Self::reclaim`] must come before any other use.
    pub(super) fn lend(&mut self, name: &[u8], extent: Extent) -> Content {
        let position = lock(&self.cursor).position;
        let slice = match extent {
            Extent::Bytes(len @ ..=SMALL_MEMBER_BYTES) if !self.is_live => {
                let len = len as usize;
                self.peek(len, |bytes| {
                    Some(Slice::of_bytes(bytes.get(..len)?.to_vec()))
                })
            }
            Extent::Bytes(len) => self.slice.as_ref().and_then(|it| it.part(position, len)),
            Extent::ToDescriptor(_) => None,
        };
        self.start_member(extent);
        self.borrower = Some(name.to_vec());
        slice.map(Content::from).unwrap_or_else(|| {
            let reader = MemberReader {
                cursor: self.cursor.clone(),
                context: self.context.clone(),
            };
            Content::streamed(ReadBuffer::new(reader), self.is_live)
        })
    }

    /// Skips what is left of the member that has the stream, if any.
    pub(super) fn reclaim(&mut self) -> Result<(), InputError> {
        let Some(name) = self.borrower.take() else {
            return Ok(());
        };
        self.skip_member().map_err(|cause| InputError::InMember {
            name,
            cause: Box::new(cause),
        })
    }

    fn start_member(&mut self, extent: Extent) {
        let cursor = &mut *lock(&self.cursor);
        cursor.start = cursor.position;
        (cursor.end, cursor.crc) = match extent {
            Extent::Bytes(len) => (cursor.position.saturating_add(len), None),
            Extent::ToDescriptor(crc) => (cursor.position, Some(crc)),
        };
    }

    fn skip_member(&mut self) -> Result<(), InputError> {
        let mut cursor = lock(&self.cursor);
        loop {
            let count = cursor.available();
            cursor.consume(count);
            if cursor.is_at_end() {
                return Ok(());
            }
            let seekable = self.slice.as_ref().filter(|_| cursor.crc.is_none());
            let rest =
                seekable.and_then(|it| it.part(cursor.end, it.len().checked_sub(cursor.end)?));
            if let Some(rest) = rest {
                cursor.buffer = ReadBuffer::new(rest);
                cursor.position = cursor.end;
            } else if count == 0 && cursor.buffer.state().is_over() {
                drop(cursor);
                return Err(self.cut_off());
            } else if count == 0 {
                cursor.buffer.read(INPUT_BYTES, Timeout::Never);
            }
        }
    }
}

struct MemberReader {
    cursor: Arc<Mutex<Cursor>>,
    context: SharedContext,
}

impl Reader for MemberReader {
    fn read(
        &mut self,
        into: &mut [u8],
        timeout: Timeout,
    ) -> Result<(usize, ReadState), InputError> {
        let mut cursor = lock(&self.cursor);
        loop {
            let available = cursor.available();
            if available > 0 || cursor.is_at_end() {
                let count = Step::copy(&cursor.buffer.bytes()[..available], into).written;
                cursor.consume(count);
                return Ok((count, ReadState::ended_if(cursor.is_at_end())));
            }
            if cursor.buffer.state().is_over() {
                return Err(InputError::Silent);
            }
            // The waiting is done here, so that cancelling this member does not end the stream.
            let poll = match timeout {
                Timeout::Never => Timeout::After(LONGEST_POLL),
                limited => limited,
            };
            cursor.buffer.read(INPUT_BYTES, poll);
            if cursor.buffer.state() == ReadState::WouldBlock {
                if timeout != Timeout::Never {
                    return Ok((0, ReadState::WouldBlock));
                }
                self.context.check_wanted()?;
            }
        }
    }
}
