//! zip, read in order by its local headers. After an invalid one, the next is looked for.

use std::sync::Arc;

use memchr::memmem;

use super::{
    CENTRAL, CENTRAL_BYTES, DESCRIPTOR, END, END_BYTES, Entry, HAS_DESCRIPTOR, LOCAL, LOCAL_BYTES,
    SEPARATORS, damaged, is_padding, is_zip, record_len,
};
use crate::input::InputError;
use crate::input::archive::content::Crc;
use crate::input::archive::stream::{Extent, Stream};
use crate::input::archive::{Member, Members};
use crate::input::fields::le32;

/// Looks for the data descriptor of a member of which `passed` bytes came before `bytes`. Returns
/// how many of `bytes` surely belong to the member, and its CRC if they are the last.
///
/// A descriptor is known by its length field, which must equal its distance from the member's
/// start. It either starts with a signature, or ends just before the next header.
pub(in crate::input::archive) fn find_descriptor(
    bytes: &[u8],
    passed: u64,
) -> (usize, Option<u32>) {
    /// A descriptor without a signature, and the signature after it.
    const UNDECIDED_BYTES: usize = 24;
    let descriptor = |start: usize, fields: usize| {
        let fits = le32(bytes, fields + 4)? == (passed + start as u64) as u32;
        fits.then(|| (start, le32(bytes, fields)))
    };
    let found = memmem::find_iter(bytes, b"PK").find_map(|at| match bytes[at..].first_chunk()? {
        DESCRIPTOR => descriptor(at, at + 4),
        LOCAL | CENTRAL => [12, 20].into_iter().find_map(|len| {
            let start = at.checked_sub(len)?;
            descriptor(start, start)
        }),
        _ => None,
    });
    found.unwrap_or((bytes.len().saturating_sub(UNDECIDED_BYTES), None))
}

/// The members, in the order of their local headers.
pub(in crate::input::archive) struct Streamed {
    stream: Stream,
    descriptor_is_next: bool,
    /// How many more local headers than central ones there have been. It is unknown once a header
    /// has been lost.
    unlisted: Option<u64>,
    /// An invalid header has been reported, and the next local one is to be looked for.
    is_recovering: bool,
    is_after_end: bool,
    is_finished: bool,
}

impl Streamed {
    pub(in crate::input::archive) fn new(stream: Stream) -> Self {
        Self {
            stream,
            descriptor_is_next: false,
            unlisted: Some(0),
            is_recovering: false,
            is_after_end: false,
            is_finished: false,
        }
    }

    fn next_member(&mut self) -> Result<Option<Member>, InputError> {
        loop {
            self.stream.reclaim()?;
            if std::mem::take(&mut self.descriptor_is_next) {
                self.skip_descriptor()?;
            }
            let is_recovering = std::mem::take(&mut self.is_recovering);
            if (is_recovering && !self.skip_to_local()?)
                || (self.is_after_end && !self.skip_padding()?)
            {
                return self.stream.check().map(|()| None);
            }
            // The end record is the shortest, and nothing follows it that could be waited for.
            let is_end = self.stream.peek(END_BYTES, |bytes| bytes.starts_with(END));
            let fixed = if is_end { END_BYTES } else { CENTRAL_BYTES };
            let (signature, len, is_short) = self.stream.peek(fixed, |bytes| {
                (
                    bytes.first_chunk::<4>().copied(),
                    record_len(bytes),
                    bytes.len() < fixed,
                )
            });
            let (Some(signature), Some(len)) = (signature, len) else {
                return Err(match () {
                    () if self.is_after_end => self.recover("other bytes follow its end"),
                    () if is_short => self.stream.cut_off(),
                    () => self.recover("invalid header"),
                });
            };
            self.is_after_end = is_end;
            if &signature == LOCAL {
                self.unlisted = self.unlisted.map(|count| count + 1);
                match self.read_local(len as usize)? {
                    Some(member) => return Ok(Some(member)),
                    None => continue,
                }
            }
            if let (CENTRAL, Some(count)) = (&signature, &mut self.unlisted) {
                *count = count.checked_sub(1).ok_or(InputError::MembersOverlap)?;
            }
            self.stream.skip(len)?;
        }
    }

    /// An error that does not end the archive.
    fn recover(&mut self, cause: &str) -> InputError {
        (self.is_recovering, self.unlisted) = (true, None);
        damaged(cause)
    }

    /// Returns whether there is another local header.
    fn skip_to_local(&mut self) -> Result<bool, InputError> {
        loop {
            let (found, len) = self.stream.peek(LOCAL_BYTES, |bytes| {
                let found = memmem::find_iter(bytes, LOCAL).find(|&at| is_zip(&bytes[at..]));
                (found, bytes.len())
            });
            if len < LOCAL_BYTES {
                return Ok(false);
            }
            // A header may have begun in the last bytes.
            let passed = found.unwrap_or(len + 1 - LOCAL_BYTES);
            self.stream.skip(passed as u64)?;
            if found.is_some() {
                return Ok(true);
            }
        }
    }

    /// `None` for a directory.
    fn read_local(&mut self, len: usize) -> Result<Option<Member>, InputError> {
        let entry =
            Entry::local(&self.stream.take(len)?).ok_or_else(|| damaged("invalid header"))?;
        self.descriptor_is_next = entry.flags & HAS_DESCRIPTOR != 0;
        let (crc, extent) = if self.descriptor_is_next {
            let crc = Crc::default();
            (crc.clone(), Extent::ToDescriptor(crc))
        } else {
            (Arc::new(entry.crc.into()), Extent::Bytes(entry.packed_len))
        };
        let content = self.stream.lend(&entry.name, extent);
        Ok((!entry.is_directory()).then(|| entry.into_member(Ok(content), crc)))
    }

    /// A descriptor may have a signature, and its lengths have four bytes or eight.
    fn skip_descriptor(&mut self) -> Result<(), InputError> {
        let (len, is_short) = self.stream.peek(28, |bytes| {
            let is_header_at = |&at: &usize| {
                let next = bytes.get(at..).and_then(<[u8]>::first_chunk);
                matches!(next, Some(LOCAL | CENTRAL))
            };
            (
                [12, 16, 20, 24].into_iter().find(is_header_at),
                bytes.len() < 28,
            )
        });
        match len {
            Some(len) => self.stream.skip(len as u64),
            None if is_short => Err(self.stream.cut_off()),
            None => Err(self.recover("invalid header")),
        }
    }

    /// Returns whether anything follows it.
    fn skip_padding(&mut self) -> Result<bool, InputError> {
        loop {
            let (padding, len) = self.stream.peek(1, |bytes| {
                (
                    bytes.iter().take_while(|byte| is_padding(byte)).count(),
                    bytes.len(),
                )
            });
            self.stream.skip(padding as u64)?;
            if padding < len || len == 0 {
                return Ok(len > 0);
            }
        }
    }
}

impl Members for Streamed {
    fn next(&mut self) -> Result<Option<Member>, InputError> {
        if self.is_finished {
            return Ok(None);
        }
        let outcome = self.next_member();
        self.is_finished = !matches!(outcome, Ok(Some(_))) && !self.is_recovering;
        outcome
    }

    fn separators(&self) -> &'static [u8] {
        SEPARATORS
    }
}
