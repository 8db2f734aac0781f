//! Sources of chunks: files, maps, pipes, directories, archives and encodings.
//!
//! An [`Input`] is opened into an intake of bytes, around which `decode` wraps whatever its head
//! calls for. A big plain file is then mapped, and anything else goes on as a stream. One cutter
//! chooses the seams for both.

mod binary;
mod buffer;
mod chunk;
mod cutter;
mod decode;
mod descriptors;
mod error;
mod filter;
mod intake;
mod list;
mod mapped;
mod options;
mod origin;
mod source;
mod stream;
mod supplies;
mod walk;

pub(crate) use binary::GREP_BUFFER_BYTES;
pub(crate) use chunk::{Chunk, Layout, Nuls, Seams, Window};
pub(crate) use error::InputError;
pub(crate) use list::ListLoader;
pub(crate) use options::{BinaryDetection, ByteRange, Encoding, InputOptions};
pub(crate) use origin::{Input, Label};
pub(crate) use source::{Facts, Source};
pub(crate) use walk::{Devices, Directories, Walk, WalkOptions};
