//! Files, pipes, directories, archives, compression and encodings, turned into bytes.
//!
//! [`Walk`] lists inputs, and `archive` replaces archives among them by their members.
//! An [`Input`] is opened into a [`ReadBuffer`]. `decode` looks at the first bytes and stacks on it
//! whatever decoders they call for.

#[cfg(feature = "decompress")]
mod archive;
mod buffer;
mod codec;
#[cfg(feature = "decompress")]
mod compression;
mod decode;
mod descriptors;
mod error;
#[cfg(feature = "decompress")]
mod fields;
mod filter;
mod joined;
mod list;
mod open;
mod options;
mod pipe;
mod read_buffer;
mod readers;
mod walk;

#[cfg(all(feature = "decompress", any(test, fuzzing)))]
pub(crate) use archive::members_of;
#[cfg(feature = "decompress")]
pub(crate) use archive::{Archives, is_tar};
pub(crate) use buffer::Buffer;
pub(crate) use decode::Reading;
pub(crate) use error::InputError;
pub(crate) use list::{ListError, ListLoader};
pub(crate) use open::{Input, Label, OpenInput, ReadContext};
pub(crate) use options::{BinaryDetection, ByteRange, Encoding, GREP_BUFFER_BYTES, InputOptions};
pub(crate) use read_buffer::{ReadBuffer, ReadState, Reader, Timeout};
pub(crate) use readers::RegularFile;
pub(crate) use walk::{Devices, Directories, Walk, WalkOptions};
