//! The operating system: the only place besides the vector kernels with `unsafe`.

mod directory;
mod holes;
mod map;
mod memory;
mod nearby;
mod paths;
#[cfg(feature = "pcre2")]
pub(crate) mod pcre2;
mod process;
mod relay;
mod status;
mod streams;
mod wildcard;

pub(crate) use directory::{DirectoryEntry, Listing};
pub(crate) use holes::{is_sparse, next_data};
pub(crate) use map::Map;
pub(crate) use memory::zeroed_table;
pub(crate) use nearby::{close_kept_directories, open_nearby};
pub(crate) use paths::{kind_of, open_path};
pub use process::ExitingAllocator;
pub(crate) use process::{
    adopt_locale, disk_reads, error_text, reserve_closed_streams, reset_sigpipe,
};
pub(crate) use relay::Relay;
pub(crate) use status::{FileIdentity, FileKind, FileStatus};
pub(crate) use streams::{OutputKind, RawStdout, standard_input, wait_readable, widen_pipe};
pub(crate) use wildcard::wildcard_matches;
