//! An input before it is opened, and the opening itself.

use std::borrow::Borrow;
use std::io::{self, Read, Seek};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use super::decode::{self, Reading};
use super::descriptors::{self, Handle};
use super::joined::{Join, Joined};
use super::pipe::PipeReader;
use super::read_buffer::{ReadBuffer, ReadState};
use super::readers::{RegularFile, StdReader};
use super::{InputError, InputOptions};
use crate::os::{self, FileIdentity, FileKind, FileStatus, kind_of};
use crate::text::UTF8_BOM;
use crate::workers::{TaskQueue, lock};

/// What an input is called in results and messages.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Label {
    pub name: Vec<u8>,
    /// It was found in a directory, not named.
    pub found_by_walk: bool,
    /// It is standard input itself, whatever it is called.
    pub is_stdin: bool,
}

/// Where an input's bytes are.
enum Location<'a> {
    /// The label's name is the path.
    Path {
        is_special: bool,
    },
    Stdin,
    Reader(Box<dyn Read + Send + 'a>),
    Failed(InputError),
    Joined(Box<Joined>),
    /// Wherever this function finds them.
    #[cfg_attr(not(feature = "decompress"), expect(dead_code))]
    Deferred(Order, Opener),
}

/// It is given the file that must not be read because the results go there.
type Opener = Box<
    dyn FnOnce(Option<FileIdentity>, &SharedContext) -> Result<RawInput<'static>, InputError>
        + Send,
>;

/// How an input depends on others. See [`Input::opens_in_turn`] and [`Input::blocks_listing`].
#[derive(Clone, Copy, Default)]
pub(super) struct Order {
    pub in_turn: bool,
    pub blocks_listing: bool,
}

pub(crate) struct Input<'a> {
    label: Label,
    location: Location<'a>,
    /// Its name rules it out, unless it turns out to be an archive.
    pub(super) only_if_archive: bool,
}

/// Holds the flag that tells a blocked read that nothing more is wanted.
pub(crate) type Cancel = Arc<dyn Borrow<AtomicBool> + Send + Sync>;

/// What a search lends to an input while it is read.
pub(crate) struct ReadContext<'s> {
    pub cancel: Cancel,
    /// Where a decoder leaves work for threads that are idle.
    pub tasks: &'s Arc<TaskQueue>,
}

/// A [`ReadContext`] that readers can keep. The readers of an archive outlive the input that opened
/// it, so they follow the context of whichever member is being read.
#[derive(Clone)]
pub(super) struct SharedContext(Arc<Mutex<(Cancel, Arc<TaskQueue>)>>);

impl Default for SharedContext {
    /// It is never cancelled, and has one thread.
    fn default() -> Self {
        Self::new(Arc::new(AtomicBool::new(false)), Arc::default())
    }
}

impl SharedContext {
    fn new(cancel: Cancel, tasks: Arc<TaskQueue>) -> Self {
        Self(Arc::new(Mutex::new((cancel, tasks))))
    }

    /// Fails once nothing more is wanted.
    pub(super) fn check_wanted(&self) -> io::Result<()> {
        if (*lock(&self.0).0).borrow().load(Ordering::Relaxed) {
            return Err(io::Error::from_raw_os_error(libc::ECANCELED));
        }
        Ok(())
    }

    #[cfg(feature = "decompress")]
    pub(super) fn tasks(&self) -> Arc<TaskQueue> {
        lock(&self.0).1.clone()
    }

    #[cfg(feature = "decompress")]
    pub(super) fn follow(&self, other: &Self) {
        let context = lock(&other.0).clone();
        *lock(&self.0) = context;
    }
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
pub(super) struct RawInput<'a> {
    pub buffer: ReadBuffer<'a>,
    pub file: Option<RegularFile>,
    pub live: bool,
    pub layer: Option<&'static str>,
}

impl<'a> Input<'a> {
    fn new(label: Label, location: Location<'a>) -> Self {
        Self {
            label,
            location,
            only_if_archive: false,
        }
    }

    pub(crate) fn path(path: &Path) -> Self {
        let name = path.as_os_str().as_bytes().to_vec();
        let is_special = kind_of(&name, true).is_ok_and(|kind| kind == FileKind::Special);
        Self::of_kind(
            Label {
                name,
                ..Label::default()
            },
            is_special,
        )
    }

    /// The file whose path is the label's name.
    pub(super) fn of_kind(label: Label, is_special: bool) -> Self {
        Self::new(label, Location::Path { is_special })
    }

    pub(crate) fn stdin(name: impl Into<Vec<u8>>) -> Self {
        let label = Label {
            name: name.into(),
            is_stdin: true,
            ..Label::default()
        };
        Self::new(label, Location::Stdin)
    }

    pub(crate) fn reader(name: impl Into<Vec<u8>>, reader: Box<dyn Read + Send + 'a>) -> Self {
        let label = Label {
            name: name.into(),
            ..Label::default()
        };
        Self::new(label, Location::Reader(reader))
    }

    /// Two inputs as one, which goes by the name of the first.
    pub(crate) fn joined(parts: [Input<'static>; 2], join: Join) -> Self {
        let label = Label {
            name: parts[0].label.name.clone(),
            ..Label::default()
        };
        Self::new(label, Location::Joined(Box::new(Joined { parts, join })))
    }

    /// Stands for an error, to be reported in its turn.
    pub(super) fn failed(label: Label, error: InputError) -> Self {
        Self::new(label, Location::Failed(error))
    }

    #[cfg(feature = "decompress")]
    pub(super) fn deferred<F>(label: Label, order: Order, open: F) -> Self
    where
        F: FnOnce(Option<FileIdentity>, &SharedContext) -> Result<RawInput<'static>, InputError>,
        F: Send + 'static,
    {
        Self::new(label, Location::Deferred(order, Box::new(open)))
    }

    /// Another way to open the same file, or standard input.
    #[cfg(feature = "decompress")]
    pub(super) fn duplicate(&self) -> Option<Self> {
        let location = match self.location {
            Location::Path { is_special } => Location::Path { is_special },
            Location::Stdin => Location::Stdin,
            _ => return None,
        };
        Some(Self::new(self.label.clone(), location))
    }

    pub(crate) fn label(&self) -> &Label {
        &self.label
    }

    /// Whether opening or reading it has effects, so that it must wait for all earlier inputs.
    pub(crate) fn opens_in_turn(&self) -> bool {
        match self.location {
            Location::Path { is_special } => is_special,
            Location::Stdin | Location::Reader(_) | Location::Joined(_) => true,
            Location::Failed(_) => false,
            Location::Deferred(order, _) => order.in_turn,
        }
    }

    /// Whether the inputs after it can only be listed once this one has been read to its end, or
    /// dropped. That is so for members of an archive that can only be read in order.
    pub(crate) fn blocks_listing(&self) -> bool {
        matches!(self.location, Location::Deferred(order, _) if order.blocks_listing)
    }

    /// Opens the input and reads enough to know what it is. An error in reading stays in the
    /// buffer, to be reported after the bytes that came before it.
    pub(crate) fn open(
        self,
        options: &InputOptions,
        reading: Reading,
        context: ReadContext<'_>,
    ) -> Result<OpenInput<'a>, InputError> {
        let context = SharedContext::new(context.cancel, context.tasks.clone());
        if let Location::Joined(joined) = self.location {
            return joined.open(options, reading, &context);
        }
        let RawInput {
            buffer,
            file,
            live,
            layer,
        } = self.open_raw(options.output, &context)?;
        if live && options.range.is_some() {
            return Err(InputError::NoRanges("a pipe or a device"));
        }
        let decoded = decode::decode(buffer, options, reading, &context)?;
        let (layer, mut buffer) = (layer.or(decoded.layer()), decoded.buffer);
        let mut file = file.filter(|_| layer.is_none());
        if options.hide_mark && buffer.state() == ReadState::Ended && buffer.bytes() == UTF8_BOM {
            // Some editors save an empty file this way. It has no line.
            buffer.consume(UTF8_BOM.len());
            file = None;
        }
        Ok(OpenInput {
            buffer,
            file,
            live,
            layer,
        })
    }

    pub(super) fn open_raw(
        self,
        output: Option<FileIdentity>,
        context: &SharedContext,
    ) -> Result<RawInput<'a>, InputError> {
        let (handle, status) = match self.location {
            Location::Failed(error) => return Err(error),
            Location::Joined(_) => unreachable!("joined inputs are no lists and no archives"),
            Location::Deferred(_, open) => return open(output, context),
            Location::Reader(reader) => {
                let buffer = ReadBuffer::new(StdReader {
                    reader,
                    came_short: false,
                });
                return Ok(RawInput {
                    buffer,
                    file: None,
                    live: true,
                    layer: None,
                });
            }
            Location::Stdin => (Handle::Stdin, FileStatus::of(os::standard_input())?),
            Location::Path { is_special } => {
                let path = self.label.name;
                // A file that has turned into a FIFO since it was listed must not hang the search.
                let flags = if is_special { 0 } else { libc::O_NONBLOCK };
                let open = if self.label.found_by_walk {
                    os::open_in_directory
                } else {
                    os::open_path
                };
                let (file, guard) = descriptors::open_by(|| open(&path, flags))?;
                let status = FileStatus::of(&file)?;
                if status.size.is_some() {
                    let file = Mutex::new(Some(Arc::new((file, guard))));
                    (
                        Handle::Regular {
                            file,
                            path,
                            identity: status.identity,
                        },
                        status,
                    )
                } else {
                    (Handle::Special(file, guard), status)
                }
            }
        };
        if output == Some(status.identity) {
            return Err(InputError::IsOutput);
        }
        let Some(size) = status.size else {
            let buffer = ReadBuffer::new(PipeReader::new(handle, status.is_pipe, context.clone()));
            return Ok(RawInput {
                buffer,
                file: None,
                live: true,
                layer: None,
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
        Ok(RawInput {
            buffer: ReadBuffer::new(file.reader(0, u64::MAX)),
            file: Some(file),
            live: false,
            layer: None,
        })
    }
}
