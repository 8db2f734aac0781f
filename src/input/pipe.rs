//! Reading pipes, sockets, terminals and devices, which may have nothing to give for a while.
//!
//! A wait is a series of polls, between which the reader looks whether it is still wanted. A pipe
//! is widened while it is busy and narrowed when it falls idle. Some descriptors drop the part of
//! a message that a read has no room for, so every read is given room for a whole one.

use std::ffi::c_int;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::time::Duration;

use super::InputError;
use super::descriptors::{DescriptorGuard, Handle};
use super::open::SharedContext;
use super::read_buffer::{ReadState, Reader, Timeout};
use super::readers::uninterrupted;
use crate::os::{self, SplicePipe};

/// The polls of one wait double in length from the first to the longest.
const FIRST_POLL: Duration = Duration::from_millis(2);
pub(super) const LONGEST_POLL: Duration = Duration::from_millis(250);

/// A pipe is busy once it has given this much in big reads without falling idle.
const BUSY_BYTES: usize = 256 << 10;
/// A read that gets this much shows that the writer has more than a line or two to say.
const BIG_READ_BYTES: usize = 4 << 10;

/// Room for a message whose length the system does not tell, such as a record of `/dev/kmsg`.
const MESSAGE_BYTES: usize = 64 << 10;

enum Kind {
    QuietPipe {
        /// The bytes of its big reads since it was last idle.
        recent_bytes: usize,
    },
    BusyPipe {
        /// The capacity to go back to, if it was widened.
        narrow_bytes: Option<c_int>,
        splice: Option<(SplicePipe, DescriptorGuard)>,
    },
    MessageSocket,
    Other,
}

impl Kind {
    /// The least room with which the next read loses nothing.
    fn room_needed(&self, file: &File) -> io::Result<usize> {
        Ok(match self {
            // A writer may have put the pipe in packet mode.
            Self::QuietPipe { .. } | Self::BusyPipe { .. } => libc::PIPE_BUF,
            Self::MessageSocket => os::next_message_len(file)?.max(MESSAGE_BYTES),
            Self::Other => MESSAGE_BYTES,
        })
    }

    fn note_read(&mut self, pipe: &File, count: usize) {
        if let Self::QuietPipe { recent_bytes } = self
            && count >= BIG_READ_BYTES
        {
            *recent_bytes += count;
            if *recent_bytes >= BUSY_BYTES {
                *self = Self::BusyPipe {
                    narrow_bytes: os::widen_pipe(pipe),
                    splice: SplicePipe::new().map(|pipe| (pipe, DescriptorGuard::new())),
                };
            }
        }
    }

    fn note_idle(&mut self, pipe: &File) {
        if let Self::BusyPipe {
            narrow_bytes: Some(bytes),
            ..
        } = *self
        {
            os::set_pipe_capacity(pipe, bytes);
        }
        if let Self::QuietPipe { .. } | Self::BusyPipe { .. } = self {
            *self = Self::QuietPipe { recent_bytes: 0 };
        }
    }
}

pub(super) struct PipeReader {
    handle: Handle,
    state: State,
}

struct State {
    context: SharedContext,
    kind: Kind,
    /// The rest of a message that the caller had no room for.
    overflow: io::Cursor<Vec<u8>>,
}

impl PipeReader {
    pub(super) fn new(handle: Handle, is_pipe: bool, context: SharedContext) -> Self {
        let has_messages = |file: &File| Ok(os::is_message_socket(file));
        let kind = if is_pipe {
            Kind::QuietPipe { recent_bytes: 0 }
        } else if handle.with(has_messages).unwrap_or(false) {
            Kind::MessageSocket
        } else {
            Kind::Other
        };
        let state = State {
            context,
            kind,
            overflow: io::Cursor::default(),
        };
        Self { handle, state }
    }
}

impl Reader for PipeReader {
    fn read(
        &mut self,
        into: &mut [u8],
        timeout: Timeout,
    ) -> Result<(usize, ReadState), InputError> {
        let count = self
            .handle
            .with(|file| self.state.read(file, into, timeout))?;
        Ok(match count {
            Some(count) => (count, ReadState::ended_if(count == 0)),
            None => (0, ReadState::WouldBlock),
        })
    }
}

impl State {
    /// `None` if the time ran out.
    fn read(
        &mut self,
        file: &File,
        into: &mut [u8],
        timeout: Timeout,
    ) -> io::Result<Option<usize>> {
        let left_over = self.overflow.read(into)?;
        if left_over > 0 {
            return Ok(Some(left_over));
        }
        let mut poll = match timeout {
            Timeout::After(time) => time,
            Timeout::Never => FIRST_POLL,
        };
        loop {
            if let Some(count) = self.read_by_splice(file, into) {
                return Ok(Some(count));
            }
            if os::wait_readable(file, poll) {
                if let Some(count) = self.read_by_splice(file, into) {
                    return Ok(Some(count));
                }
                match uninterrupted(|| self.read_message(file, into)) {
                    Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                    outcome => return outcome.map(Some),
                }
            }
            if poll == LONGEST_POLL {
                self.kind.note_idle(file);
            }
            if timeout != Timeout::Never {
                return Ok(None);
            }
            self.context.check_wanted()?;
            poll = LONGEST_POLL.min(poll * 2);
        }
    }

    /// Takes what a busy pipe has now, without waiting.
    fn read_by_splice(&mut self, file: &File, into: &mut [u8]) -> Option<usize> {
        let Kind::BusyPipe { splice, .. } = &mut self.kind else {
            return None;
        };
        let outcome = splice.as_mut()?.0.read(file, into);
        if matches!(&outcome, Err(error) if error.kind() != ErrorKind::WouldBlock) {
            *splice = None;
        }
        outcome.ok()
    }

    fn read_message(&mut self, mut file: &File, into: &mut [u8]) -> io::Result<usize> {
        let room = self.kind.room_needed(file)?;
        if into.len() >= room {
            let count = file.read(into)?;
            self.kind.note_read(file, count);
            return Ok(count);
        }
        let mut message = std::mem::take(&mut self.overflow).into_inner();
        message.resize(room, 0);
        let len = file.read(&mut message)?;
        message.truncate(len);
        self.overflow = io::Cursor::new(message);
        self.overflow.read(into)
    }
}
