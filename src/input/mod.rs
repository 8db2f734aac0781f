//! Sources of chunks: files, maps, pipes, directories, archives and encodings.

mod chunk;

pub(crate) use chunk::{Layout, Nuls, Seams, Window};
