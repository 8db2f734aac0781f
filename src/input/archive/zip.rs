//! zip, read through its central directory or as a stream.
//!
//! Each member is a local header and then its packed bytes. A central directory at the end repeats
//! the headers with their offsets. Where that can be reached, members are independent of each
//! other. In a pipe, or if the directory is lost, the local headers are read in order. A writer
//! that could not seek leaves the length out of those, and puts it in a *data descriptor* after the
//! member.
//!
//! Members that share bytes can unpack to far more than any sound archive, so they are refused.

use std::ops::Range;
use std::sync::Arc;

use memchr::memmem;

use super::content::{Content, Crc, Method, Packing, Slice};
use super::stream::{Extent, Stream};
use super::{Member, Members};
use crate::input::InputError;
use crate::input::codec::INPUT_BYTES;
use crate::input::compression::Format;
use crate::input::fields::{le16, le32, le64};
use crate::input::read_buffer::{ReadBuffer, Timeout};

// The signatures of the records.
const LOCAL: &[u8; 4] = b"PK\x03\x04";
const CENTRAL: &[u8; 4] = b"PK\x01\x02";
const DESCRIPTOR: &[u8; 4] = b"PK\x07\x08";
const SIGNATURE: &[u8; 4] = b"PK\x05\x05";
const END: &[u8; 4] = b"PK\x05\x06";
const END_64: &[u8; 4] = b"PK\x06\x06";
const END_64_LOCATOR: &[u8; 4] = b"PK\x06\x07";

// The lengths of their fixed parts.
const LOCAL_BYTES: usize = 30;
const CENTRAL_BYTES: usize = 46;
const END_BYTES: usize = 22;
const END_64_BYTES: usize = 56;
const LOCATOR_BYTES: usize = 20;

// The flags of a member.
const ENCRYPTED: u16 = 1 << 0;
const HAS_DESCRIPTOR: u16 = 1 << 3;

pub(super) fn is_zip(head: &[u8]) -> bool {
    let head = head.strip_prefix(DESCRIPTOR).unwrap_or(head);
    // The high byte of the method tells an archive from a list of magic numbers.
    (head.starts_with(LOCAL) && head.get(9) == Some(&0))
        || head.starts_with(b"PK\x05\x06\0\0\0\0\0\0")
}

/// Whether a header of this whole file names the main part of an xlsx, xlsb or ods workbook.
pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    let is_main_part = |entry: Entry| {
        entry.name.starts_with(b"xl/workbook.") || entry.name == b"META-INF/manifest.xml"
    };
    let tail = &bytes[bytes
        .len()
        .saturating_sub(END_BYTES + usize::from(u16::MAX))..];
    let directory =
        memmem::rfind(tail, END).and_then(|end| bytes.get(le32(tail, end + 16)? as usize..));
    let mut rest = directory.unwrap_or_default();
    let mut entries =
        std::iter::from_fn(|| Entry::central(rest.split_off(..record_len(rest)? as usize)?));
    entries.any(is_main_part)
}

fn damaged(cause: &str) -> InputError {
    InputError::damaged("zip", cause)
}

/// The length of the header or other record at the start of `bytes`, if it is one.
fn record_len(bytes: &[u8]) -> Option<u64> {
    let field = |at| le16(bytes, at).map(usize::from);
    let len = match bytes.first_chunk()? {
        LOCAL => LOCAL_BYTES + field(26)? + field(28)?,
        CENTRAL => CENTRAL_BYTES + field(28)? + field(30)? + field(32)?,
        SIGNATURE => 6 + field(4)?,
        END => END_BYTES + field(20)?,
        END_64 => return le64(bytes, 4)?.checked_add(12),
        END_64_LOCATOR => LOCATOR_BYTES,
        // Alone, it starts an archive that was allowed to span disks.
        DESCRIPTOR => DESCRIPTOR.len(),
        _ => return None,
    };
    Some(len as u64)
}

/// What a local or central header says.
struct Entry {
    name: Vec<u8>,
    flags: u16,
    method: u16,
    crc: u32,
    packed_len: u64,
    /// That of the local header. Only a central header has it.
    offset: u64,
}

impl Entry {
    fn local(record: &[u8]) -> Option<Self> {
        let (mut entry, wide) = Self::common(record.strip_prefix(LOCAL)?, LOCAL_BYTES - 4)?;
        if entry.packed_len == u64::from(u32::MAX) {
            entry.packed_len = le64(wide, 8).unwrap_or(entry.packed_len);
        }
        Some(entry)
    }

    fn central(record: &[u8]) -> Option<Self> {
        let (mut entry, mut wide) =
            Self::common(record.strip_prefix(CENTRAL)?.get(2..)?, CENTRAL_BYTES - 6)?;
        // The zip64 field has just those numbers that did not fit, in this order.
        let mut widen = |at| match le32(record, at)? {
            u32::MAX if wide.len() >= 8 => le64(wide.split_off(..8)?, 0),
            number => Some(number.into()),
        };
        let _unpacked_len = widen(24)?;
        entry.packed_len = widen(20)?;
        entry.offset = widen(42)?;
        Some(entry)
    }

    /// Reads the fields that both kinds of header have, and finds the zip64 field if there is one.
    fn common(fields: &[u8], name_at: usize) -> Option<(Self, &[u8])> {
        let mut rest = fields.get(name_at..)?;
        let entry = Self {
            name: rest.split_off(..le16(fields, 22)?.into())?.to_vec(),
            flags: le16(fields, 2)?,
            method: le16(fields, 4)?,
            crc: le32(fields, 10)?,
            packed_len: le32(fields, 14)?.into(),
            offset: 0,
        };
        let mut extra = rest.get(..le16(fields, 24)?.into())?;
        let mut extras = std::iter::from_fn(|| extra.split_off(..4 + usize::from(le16(extra, 2)?)));
        let wide = extras.find_map(|field| field.strip_prefix(b"\x01\0")?.get(2..));
        Some((entry, wide.unwrap_or_default()))
    }

    fn is_directory(&self) -> bool {
        self.name.ends_with(b"/")
    }

    fn into_member(self, content: Result<Content, InputError>, crc: Crc) -> Member {
        let method = match self.method {
            _ if self.flags & ENCRYPTED != 0 => Err(InputError::Encrypted),
            0 => Ok(Method::Stored),
            8 => Ok(Method::Deflated),
            12 => Ok(Method::Framed(Format::Bzip2)),
            93 => Ok(Method::Framed(Format::Zstd)),
            95 => Ok(Method::Framed(Format::Xz)),
            other => Err(InputError::UnknownMethod(other)),
        };
        let content = method.and_then(|method| Ok(content?.packed(Packing::Zip(method, crc))));
        Member {
            name: self.name,
            content,
        }
    }
}

/// The members, in the order of the central directory.
pub(super) struct Directory {
    archive: Slice,
    records: ReadBuffer<'static>,
}

impl Directory {
    /// `None` if the directory is missing or damaged, so that only the local headers can tell.
    pub(super) fn open(archive: &Slice) -> Result<Option<Self>, InputError> {
        let Some(place) = locate_directory(archive)? else {
            return Ok(None);
        };
        let (Some(members), Some(records)) = (
            archive.part(0, place.start),
            archive.part(place.start, place.end - place.start),
        ) else {
            return Ok(None);
        };
        let start = || Self {
            archive: members.clone(),
            records: ReadBuffer::new(records.clone()),
        };
        // Nearly every archive lists its members in order, which can be checked without keeping
        // them.
        let (mut end, mut is_in_order) = (0, true);
        let checked = start().for_each_span(|span| {
            is_in_order &= end <= span.start;
            end = span.end;
        });
        if checked.is_err() {
            return Ok(None);
        }
        if !is_in_order {
            let mut spans = Vec::new();
            start().for_each_span(|span| spans.push(span))?;
            spans.sort_unstable_by_key(|span| span.start);
            if spans.windows(2).any(|pair| pair[0].end > pair[1].start) {
                return Err(InputError::MembersOverlap);
            }
        }
        Ok(Some(start()))
    }

    /// Visits the bytes that each member takes, with its local header.
    fn for_each_span(mut self, mut visit: impl FnMut(Range<u64>)) -> Result<(), InputError> {
        while let Some(entry) = self.next_entry()? {
            if let Ok(start) = self.content_offset(&entry) {
                visit(entry.offset..start.saturating_add(entry.packed_len));
            }
        }
        Ok(())
    }

    fn next_entry(&mut self) -> Result<Option<Entry>, InputError> {
        let records = &mut self.records;
        let mut fill = |len: usize| {
            if records.bytes().len() < len {
                records.fill(len.max(INPUT_BYTES), Timeout::Never);
            }
            record_len(records.bytes()).map(|len| len.min(1 << 20) as usize)
        };
        let len = fill(CENTRAL_BYTES).and_then(&mut fill);
        records.check()?;
        if records.bytes().is_empty() {
            return Ok(None);
        }
        let entry = len.and_then(|len| Entry::central(records.bytes().get(..len)?));
        let count = len.filter(|_| entry.is_some());
        records.consume(count.unwrap_or(records.bytes().len()));
        entry
            .map(Some)
            .ok_or_else(|| damaged("invalid central directory"))
    }

    fn content_offset(&self, entry: &Entry) -> Result<u64, InputError> {
        let mut header = [0; LOCAL_BYTES];
        let count = self.archive.read_at(&mut header, entry.offset)?;
        let len = record_len(&header[..count]).filter(|_| header.starts_with(LOCAL));
        Ok(entry.offset + len.ok_or_else(|| damaged("invalid header"))?)
    }
}

impl Members for Directory {
    fn next(&mut self) -> Result<Option<Member>, InputError> {
        while let Some(entry) = self.next_entry()? {
            if entry.is_directory() {
                continue;
            }
            let content = self.content_offset(&entry).and_then(|start| {
                let slice = self.archive.part(start, entry.packed_len);
                slice
                    .map(Content::from)
                    .ok_or_else(|| InputError::cut_off("zip"))
            });
            let crc = Arc::new(entry.crc.into());
            return Ok(Some(entry.into_member(content, crc)));
        }
        Ok(None)
    }
}

/// Where the central directory is, if the end record is the last thing in the file and the
/// directory comes just before it. Archives that were joined with `cat` fail this.
fn locate_directory(archive: &Slice) -> Result<Option<Range<u64>>, InputError> {
    let most = END_64_BYTES + LOCATOR_BYTES + END_BYTES + usize::from(u16::MAX);
    let base = archive.len().saturating_sub(most as u64);
    let mut tail = vec![0; (archive.len() - base) as usize];
    archive.read_at(&mut tail, base)?;
    let padded_from = tail
        .iter()
        .rposition(|&byte| byte != 0)
        .map_or(0, |last| last + 1);
    let directory_before = |end: usize| {
        record_len(&tail[end..]).filter(|&len| end + len as usize >= padded_from)?;
        let wide = end.checked_sub(END_64_BYTES + LOCATOR_BYTES).filter(|&at| {
            tail[at..].starts_with(END_64) && tail[at + END_64_BYTES..].starts_with(END_64_LOCATOR)
        });
        let (len, offset) = match wide {
            Some(at) => (le64(&tail, at + 40)?, le64(&tail, at + 48)?),
            None => (le32(&tail, end + 12)?.into(), le32(&tail, end + 16)?.into()),
        };
        let directory_end = base + wide.unwrap_or(end) as u64;
        (len > 0 && offset.checked_add(len)? == directory_end).then_some(offset..directory_end)
    };
    Ok(memmem::rfind_iter(&tail, END).find_map(directory_before))
}

/// Looks for the data descriptor of a member of which `passed` bytes came before `bytes`. Returns
/// how many of `bytes` surely belong to the member, and its CRC if they are the last.
///
/// A descriptor is known by its length field, which must equal its distance from the member's
/// start. It either starts with a signature, or ends just before the next header.
pub(super) fn find_descriptor(bytes: &[u8], passed: u64) -> (usize, Option<u32>) {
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
pub(super) struct Streamed {
    stream: Stream,
    descriptor_is_next: bool,
    /// How many more local headers than central ones there have been.
    unlisted: u64,
    is_after_end: bool,
    is_finished: bool,
}

impl Streamed {
    pub(super) fn new(stream: Stream) -> Self {
        Self {
            stream,
            descriptor_is_next: false,
            unlisted: 0,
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
            if self.is_after_end && !self.skip_zeros()? {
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
                    () if self.is_after_end => damaged("other bytes follow its end"),
                    () if is_short => self.stream.cut_off(),
                    () => damaged("invalid header"),
                });
            };
            self.is_after_end = is_end;
            if &signature == LOCAL {
                self.unlisted += 1;
                match self.read_local(len as usize)? {
                    Some(member) => return Ok(Some(member)),
                    None => continue,
                }
            }
            if &signature == CENTRAL {
                self.unlisted = self
                    .unlisted
                    .checked_sub(1)
                    .ok_or(InputError::MembersOverlap)?;
            }
            self.stream.skip(len)?;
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
            None => Err(damaged("invalid header")),
        }
    }

    /// Returns whether anything follows them.
    fn skip_zeros(&mut self) -> Result<bool, InputError> {
        loop {
            let (zeros, len) = self.stream.peek(1, |bytes| {
                (
                    bytes.iter().take_while(|&&byte| byte == 0).count(),
                    bytes.len(),
                )
            });
            self.stream.skip(zeros as u64)?;
            if zeros < len || len == 0 {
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
        self.is_finished = !matches!(outcome, Ok(Some(_)));
        outcome
    }
}
