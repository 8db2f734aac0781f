//! What can go wrong with an input.

use std::io;

use crate::os;

/// Displays the cause alone: the caller knows the input's name.
#[derive(Debug, thiserror::Error)]
#[cfg_attr(not(feature = "decompress"), allow(dead_code))]
pub(crate) enum InputError {
    #[error("{}", os::error_text(.0))]
    Io(#[from] io::Error),
    #[error("input file is also the output")]
    IsOutput,
    #[error("warning: recursive directory loop")]
    DirectoryLoop,
    #[error("file shrank while it was being read, or its device failed")]
    Shrank,
    #[error("file was replaced while it was being read")]
    Replaced,
    #[error(
        "a line, with its context, is longer than the limit of {} GiB for input that is not mapped",
        .0 >> 30
    )]
    LineTooLong(usize),
    #[error("a byte range needs a plain file, and this input is {0}")]
    NoRanges(&'static str),
    #[error("damaged {format} data: {cause}")]
    Damaged { format: &'static str, cause: String },
    #[error("{format} data needs a window larger than the limit of {} GiB", .limit >> 30)]
    WindowTooLarge { format: &'static str, limit: u64 },
    #[error("this {0} data needs a dictionary; pipe it through {0} -dc -D DICTIONARY")]
    NeedsDictionary(&'static str),
    /// A frame need not say that it was made with a dictionary, and then fails as if damaged.
    #[error(
        "this {0} data is damaged or needs a dictionary; \
         if you have one, pipe it through {0} -dc -D DICTIONARY"
    )]
    InvalidBlock(&'static str),
    #[error("compressed more times over than the limit of {0}")]
    NestedTooDeeply(usize),
    #[error("archives are nested more deeply than the limit of {0}")]
    ArchivesTooDeep(usize),
    #[error("a name or header in the archive is longer than the limit of {} KiB", .0 >> 10)]
    HeaderTooLong(usize),
    #[error("the members of this zip archive overlap, as in a zip bomb; it is refused")]
    MembersOverlap,
    #[error("this member is encrypted; unpack it with its password first")]
    Encrypted,
    #[error("this member is packed by zip method {0}, which is not supported; unpack it first")]
    UnknownMethod(u16),
    /// An archive failed in the middle of the member with this name.
    #[error("{cause}")]
    InMember { name: Vec<u8>, cause: Box<Self> },
    /// Damage that first showed in the header after a member.
    #[error("{0} (in this member or after it)")]
    FromHereOn(Box<Self>),
    /// One of two inputs that are read as one is at fault. It is reported under its own name.
    #[error("{cause}")]
    InPart {
        name: Vec<u8>,
        line: Option<u64>,
        cause: String,
    },
    /// Ends an input that has nothing to report: it only stood for a step through an archive, or
    /// its archive failed beneath it and will say why.
    #[error("its archive has ended")]
    Silent,
}

impl InputError {
    /// It gets no message and leaves the exit status alone.
    pub(crate) fn is_silent(&self) -> bool {
        matches!(self, Self::Silent)
    }

    /// A warning leaves the exit status alone.
    pub(crate) fn is_warning(&self) -> bool {
        matches!(self, Self::DirectoryLoop)
    }
}

#[cfg(feature = "decompress")]
impl InputError {
    pub(super) fn damaged(format: &'static str, cause: &str) -> Self {
        Self::Damaged {
            format,
            cause: cause.to_owned(),
        }
    }

    pub(super) fn cut_off(format: &'static str) -> Self {
        Self::damaged(format, "unexpected end of file")
    }

    pub(super) fn out_of_memory() -> Self {
        io::Error::from_raw_os_error(libc::ENOMEM).into()
    }
}
