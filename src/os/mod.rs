//! The operating system: the only place besides the vector kernels with `unsafe`.

mod directory;
mod file;
mod map;
mod memory;
#[cfg_attr(not(feature = "pcre2"), path = "no_pcre2.rs")]
pub(crate) mod pcre2;
mod pipe;
mod process;
mod streams;

pub(crate) use directory::{
    DirectoryEntry, Listing, close_kept_directories, open_in_directory, wildcard_matches,
};
pub(crate) use file::{
    FileIdentity, FileKind, FileStatus, is_sparse, kind_of, mapping_fills_holes, next_data,
    open_path,
};
pub(crate) use map::Map;
pub use memory::ExitingAllocator;
pub(crate) use memory::zeroed_table;
pub(crate) use pipe::{
    SplicePipe, is_message_socket, next_message_len, set_pipe_capacity, widen_pipe,
};
pub(crate) use process::{
    adopt_locale, disk_reads, error_text, reserve_closed_streams, reset_sigpipe,
};
pub(crate) use streams::{OutputKind, RawStdout, standard_input, wait_readable};
