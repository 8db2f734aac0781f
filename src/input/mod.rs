//! Files, pipes, directories, compression and encodings, turned into bytes.
//!
//! An [`Input`] is opened into a [`ReadBuffer`]. `decode` looks at the first bytes and stacks on it
//! whatever decoders they call for.

mod buffer;
mod decode;
mod descriptors;
mod error;
mod filter;
mod list;
mod open;
mod options;
mod pipe;
mod read_buffer;
mod readers;
mod walk;

pub(crate) use buffer::Buffer;
pub(crate) use decode::Reading;
pub(crate) use error::InputError;
pub(crate) use list::{ListError, ListLoader};
pub(crate) use open::{Input, Label, OpenInput, ReadContext};
pub(crate) use options::{BinaryDetection, ByteRange, Encoding, GREP_BUFFER_BYTES, InputOptions};
pub(crate) use read_buffer::{ReadBuffer, ReadState, Timeout};
pub(crate) use readers::RegularFile;
pub(crate) use walk::{Devices, Directories, Walk, WalkOptions};
