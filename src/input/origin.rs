//! An input before it is opened, and the opening itself.

use std::io::{Read, Seek};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::{Arc, Mutex};

use super::decode::{self, Decoded, Reading};
use super::descriptors::{self, Handle};
use super::read_buffer::ReadBuffer;
use super::read_buffer::Timeout;
use super::readers::{Cancel, PipeReader, RegularFile, StdReader};
use super::{InputError, InputOptions};
use crate::os::{self, FileIdentity, FileKind, FileStatus, kind_of};
use crate::workers::TaskQueue;

/// What an input is called in results and messages.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Label {
    pub name: Vec<u8>,
    /// It was found in a directory, not named.
    pub found_by_walk: bool,
    /// It is standard input itself, whatever it is called.
    pub is_stdin: bool,
}

enum Origin<'a> {
    /// The label's name is the path.
    Path {
        is_special: bool,
    },
    Stdin,
    Reader(Box<dyn Read + Send + 'a>),
    Failed(InputError),
}

pub(crate) struct Input<'a> {
    label: Label,
    origin: Origin<'a>,
}

/// A file up to this size is read whole at once.
const SMALL_FILE_BYTES: u64 = 480 << 10;

/// What a search lends to an input while it is read.
pub(crate) struct ReadContext<'s> {
    pub cancel: Cancel,
    /// Where a decoder leaves work for threads that are idle.
    pub tasks: &'s Arc<TaskQueue>,
}

/// An input whose compression and encoding have been recognised.
pub(crate) struct OpenInput<'a> {
    /// Holds the first decoded bytes, or as many as have come.
    pub buffer: ReadBuffer<'a>,
    /// Present if the bytes are those of a regular file, which can then be mapped.
    pub file: Option<RegularFile>,
    /// More may be long in coming.
    pub live: bool,
    /// What the input was, if not plain.
    pub layer: Option<&'static str>,
}

/// An input that is open and unread.
pub(super) struct Opened<'a> {
    pub intake: ReadBuffer<'a>,
    pub file: Option<RegularFile>,
    pub live: bool,
}

impl<'a> Input<'a> {
    pub(crate) fn path(path: &Path) -> Self {
        let is_special =
            kind_of(path.as_os_str().as_bytes(), true).is_ok_and(|kind| kind == FileKind::Special);
        Self::of_kind(
            Label {
                name: path.as_os_str().as_bytes().to_vec(),
                found_by_walk: false,
                is_stdin: false,
            },
            is_special,
        )
    }

    /// The file whose path is the label's name.
    pub(super) fn of_kind(label: Label, is_special: bool) -> Self {
        Self {
            origin: Origin::Path { is_special },
            label,
        }
    }

    pub(crate) fn stdin(name: impl Into<Vec<u8>>) -> Self {
        Self {
            label: Label {
                name: name.into(),
                found_by_walk: false,
                is_stdin: true,
            },
            origin: Origin::Stdin,
        }
    }

    pub(crate) fn reader(name: impl Into<Vec<u8>>, reader: Box<dyn Read + Send + 'a>) -> Self {
        Self {
            label: Label {
                name: name.into(),
                found_by_walk: false,
                is_stdin: false,
            },
            origin: Origin::Reader(reader),
        }
    }

    /// Stands for an error, to be reported in its turn.
    pub(super) fn failed(label: Label, error: InputError) -> Self {
        Self {
            label,
            origin: Origin::Failed(error),
        }
    }

    pub(crate) fn label(&self) -> &Label {
        &self.label
    }

    /// Whether opening or reading it has effects, so that it must wait for all earlier inputs.
    pub(crate) fn opens_in_turn(&self) -> bool {
        matches!(
            self.origin,
            Origin::Path { is_special: true } | Origin::Stdin | Origin::Reader(_)
        )
    }

    /// Whether the inputs after it can only be listed once this one has been read to its end, or
    /// dropped. That is so for members of an archive that can only be read in order.
    pub(crate) fn blocks_listing(&self) -> bool {
        false
    }

    /// Opens the input and reads enough to know what it is. An error in reading stays in the
    /// buffer, to be reported after the bytes that came before it.
    pub(crate) fn open(
        self,
        options: &InputOptions,
        reading: Reading,
        context: ReadContext<'_>,
    ) -> Result<OpenInput<'a>, InputError> {
        let Opened {
            mut intake,
            file,
            live,
        } = self.open_raw(options.output, context.cancel)?;
        if live && options.range.is_some() {
            return Err(InputError::NoRanges("a pipe or a device"));
        }
        if let Some(file) = file
            .as_ref()
            .filter(|file| (1..=SMALL_FILE_BYTES).contains(&file.size))
        {
            // Asking for one byte too many shows the end without a second read.
            intake.read(file.size as usize + 1, Timeout::Never);
        }
        let Decoded { intake, layer } = decode::unwrap(intake, options, reading)?;
        Ok(OpenInput {
            buffer: intake,
            file: file.filter(|_| layer.is_none()),
            live,
            layer,
        })
    }

    pub(super) fn open_raw(
        self,
        output: Option<FileIdentity>,
        cancel: Cancel,
    ) -> Result<Opened<'a>, InputError> {
        let (handle, status) = match self.origin {
            Origin::Failed(error) => return Err(error),
            Origin::Reader(reader) => {
                let intake = ReadBuffer::new(StdReader {
                    reader,
                    came_short: false,
                });
                return Ok(Opened {
                    intake,
                    file: None,
                    live: true,
                });
            }
            Origin::Stdin => (Handle::Stdin, FileStatus::of(os::standard_input())?),
            Origin::Path { is_special } => {
                let path = self.label.name;
                // A file that has turned into a FIFO since it was listed must not hang the search.
                let flags = if is_special { 0 } else { libc::O_NONBLOCK };
                let open = if self.label.found_by_walk {
                    os::open_nearby
                } else {
                    os::open_path
                };
                let (file, lease) = descriptors::open_by(|| open(&path, flags))?;
                let status = FileStatus::of(&file)?;
                if status.size.is_some() {
                    let file = Mutex::new(Some(Arc::new((file, lease))));
                    (
                        Handle::Regular {
                            file,
                            path,
                            identity: status.identity,
                        },
                        status,
                    )
                } else {
                    (Handle::Special(file, lease), status)
                }
            }
        };
        if output == Some(status.identity) {
            return Err(InputError::IsOutput);
        }
        let Some(size) = status.size else {
            let intake = ReadBuffer::new(PipeReader::new(handle, status.is_pipe, cancel));
            return Ok(Opened {
                intake,
                file: None,
                live: true,
            });
        };
        let origin = if matches!(handle, Handle::Stdin) {
            os::standard_input().stream_position().unwrap_or(0)
        } else {
            0
        };
        let file = RegularFile {
            handle: Arc::new(handle),
            origin,
            size: size.saturating_sub(origin),
        };
        Ok(Opened {
            intake: ReadBuffer::new(file.reader(0, u64::MAX)),
            file: Some(file),
            live: false,
        })
    }
}
