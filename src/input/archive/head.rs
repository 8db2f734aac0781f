//! Telling whether an input or a member is an archive, and of which kind.

use super::content::{Content, Slice};
use super::stream::Stream;
use super::{Members, tar, zip};
use crate::input::open::SharedContext;
use crate::input::read_buffer::{ReadBuffer, Timeout};
use crate::input::{InputError, compression};

/// What the first block of bzip2 data unpacks to at most, unless it has long runs of one byte.
const BZIP2_BLOCK_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Zip,
    Tar,
}

impl Kind {
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        let zip = zip::is_zip(head).then_some(Self::Zip);
        zip.or_else(|| tar::is_tar(head).then_some(Self::Tar))
    }
}

/// An input or a member, decompressed, with enough of it in hand to tell what it is.
pub(super) struct Head {
    pub buffer: ReadBuffer<'static>,
    pub kind: Option<Kind>,
    pub is_decompressed: bool,
    /// The same bytes, if they can be read at any offset.
    pub slice: Option<Slice>,
    pub is_live: bool,
    is_bzip2: bool,
}

/// An archive has a NUL before any LF.
fn is_text(head: &[u8]) -> bool {
    memchr::memchr2(0, b'\n', head).is_some_and(|at| head[at] != 0)
}

impl Head {
    pub(super) fn read(content: Content, context: &SharedContext) -> Result<Self, InputError> {
        let (slice, is_live) = (content.as_slice(), content.is_live());
        let mut raw = content.open(context);
        if raw.bytes().is_empty() {
            raw.read(tar::BLOCK_BYTES, Timeout::Never);
        }
        let is_bzip2 = raw.bytes().starts_with(b"BZh");
        let (mut buffer, is_decompressed) =
            compression::decompress(raw, tar::BLOCK_BYTES, context)?;
        // A slow text need not be waited for.
        let is_enough = |head: &[u8]| {
            head.len() >= tar::BLOCK_BYTES || zip::is_zip(head) || is_live && is_text(head)
        };
        while !buffer.state().is_over() && !is_enough(buffer.bytes()) {
            buffer.read(tar::BLOCK_BYTES, Timeout::Never);
        }
        let slice = slice.filter(|_| !is_decompressed);
        let head = buffer.bytes();
        let mut kind = Kind::of(head);
        // A program or a script may have a zip archive behind it. Other text is spared the look.
        if kind.is_none()
            && let Some(slice) = &slice
            && (head.contains(&0) || head.starts_with(b"#!"))
            && zip::ends_in_directory(slice)?
        {
            kind = Some(Kind::Zip);
        }
        Ok(Self {
            buffer,
            kind,
            is_decompressed,
            slice,
            is_live,
            is_bzip2: is_bzip2 && is_decompressed,
        })
    }

    /// For a head of no kind, fails if an error came before there was enough of it to tell.
    pub(super) fn rule_out_archive(mut self) -> Result<(), InputError> {
        // Damage anywhere in a bzip2 block garbles all of it, which shows only at its end.
        if self.is_bzip2 {
            self.buffer.fill(BZIP2_BLOCK_BYTES, Timeout::Never);
            return self.buffer.check();
        }
        let head = self.buffer.bytes();
        if head.len() >= tar::BLOCK_BYTES || is_text(head) {
            return Ok(());
        }
        self.buffer.check()
    }

    pub(super) fn members(
        self,
        kind: Kind,
        context: &SharedContext,
    ) -> Result<Box<dyn Members>, InputError> {
        let may_have_stub = !zip::is_zip(self.buffer.bytes());
        if let (Kind::Zip, Some(slice)) = (kind, &self.slice)
            && let Some(directory) = zip::Directory::open(slice, may_have_stub)?
        {
            return Ok(Box::new(directory));
        }
        let is_decompressed = self.is_decompressed;
        let stream = Stream::new(self, kind, context.clone());
        Ok(match kind {
            Kind::Zip => Box::new(zip::Streamed::new(stream)),
            Kind::Tar => Box::new(tar::Tar::new(stream, is_decompressed)),
        })
    }
}
