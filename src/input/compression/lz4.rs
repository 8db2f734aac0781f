//! lz4 frames, and the legacy format of `lz4 -l`.
//!
//! A frame is a header and then blocks, each behind its length. `lz4_flex` decodes the blocks. Its
//! own reader of frames is not used, because it cannot pause when a pipe has nothing to give.

use std::hash::Hasher;
use std::ops::Range;

use twox_hash::XxHash32;

use super::Format;
use crate::input::codec::{End, Step};
use crate::input::fields::{le32, le64};
use crate::input::{Buffer, InputError};

pub(super) const LEGACY_MAGIC: &[u8] = b"\x02\x21\x4C\x18";
const LEGACY_BLOCK_BYTES: usize = 8 << 20;

/// How far back a linked block may refer.
const HISTORY_BYTES: usize = 64 << 10;

// The flags of a frame's header.
const HAS_DICTIONARY: u8 = 0x01;
const HAS_CHECKSUM: u8 = 0x04;
const HAS_LENGTH: u8 = 0x08;
const HAS_BLOCK_CHECKSUMS: u8 = 0x10;
const INDEPENDENT_BLOCKS: u8 = 0x20;

/// The flag in a block's length that says it is stored as it is.
const STORED: u32 = 1 << 31;

#[derive(Clone, Copy)]
struct Header {
    flags: u8,
    block_bytes: usize,
    len: Option<u64>,
}

#[derive(Default)]
pub(super) struct Lz4 {
    header: Option<Header>,
    block: Buffer,
    /// The part of the block that has yet to be handed on.
    unread: Range<usize>,
    history: Vec<u8>,
    checksum: XxHash32,
    len: u64,
}

impl Lz4 {
    pub(super) fn step(&mut self, input: &[u8], output: &mut [u8], last: bool) -> Step {
        if !self.unread.is_empty() {
            let written = Step::copy(&self.block[self.unread.clone()], output).written;
            self.unread.start += written;
            return Step {
                written,
                ..Step::default()
            };
        }
        let outcome = match self.header {
            None => self.read_header(input),
            Some(header)
                if header.block_bytes == LEGACY_BLOCK_BYTES && is_legacy_end(input, last) =>
            {
                Some(Ok(Step {
                    end: Some(End::Frame),
                    ..Step::default()
                }))
            }
            Some(header) => self.read_block(header, input),
        };
        outcome.map_or_else(Step::default, |outcome| {
            outcome.unwrap_or_else(Step::failing)
        })
    }

    /// `None`, here and below, asks for more input.
    fn read_header(&mut self, input: &[u8]) -> Option<Result<Step, InputError>> {
        if input.starts_with(LEGACY_MAGIC) {
            let flags = INDEPENDENT_BLOCKS;
            self.header = Some(Header {
                flags,
                block_bytes: LEGACY_BLOCK_BYTES,
                len: None,
            });
            return Some(Ok(Step::reading(LEGACY_MAGIC.len())));
        }
        let (flags, size_code) = (*input.get(4)?, input.get(5)? >> 4);
        let has = |flag| flags & flag != 0;
        let end = 6 + 8 * usize::from(has(HAS_LENGTH)) + 4 * usize::from(has(HAS_DICTIONARY));
        let checksum = *input.get(end)?;
        if checksum != (XxHash32::oneshot(0, &input[4..end]) >> 8) as u8
            || !(4..8).contains(&size_code)
        {
            return Some(Err(Format::Lz4.damaged("invalid header")));
        }
        if has(HAS_DICTIONARY) {
            return Some(Err(InputError::NeedsDictionary("lz4")));
        }
        let len = le64(input, 6).filter(|_| has(HAS_LENGTH));
        self.header = Some(Header {
            flags,
            block_bytes: 1 << (8 + 2 * size_code),
            len,
        });
        Some(Ok(Step::reading(end + 1)))
    }

    fn read_block(&mut self, header: Header, input: &[u8]) -> Option<Result<Step, InputError>> {
        let word = le32(input, 0)?;
        if word == 0 {
            return self.read_end(header, input);
        }
        let len = (word & !STORED) as usize;
        if len > most_compressed_bytes(header.block_bytes) {
            return Some(Err(Format::Lz4.damaged("invalid block")));
        }
        let bytes = input.get(4..4 + len)?;
        let mut read = 4 + len;
        if header.flags & HAS_BLOCK_CHECKSUMS != 0 {
            if le32(input, read)? != XxHash32::oneshot(0, bytes) {
                return Some(Err(Format::Lz4.damaged("incorrect checksum")));
            }
            read += 4;
        }
        let decoded = self.decode_block(header, bytes, word & STORED != 0);
        Some(
            decoded
                .map(|()| Step::reading(read))
                .ok_or(InputError::InvalidBlock("lz4")),
        )
    }

    /// `None` if the block is invalid.
    fn decode_block(&mut self, header: Header, bytes: &[u8], is_stored: bool) -> Option<()> {
        // One byte gives at most 255, so a small file needs only a small buffer.
        let room = header.block_bytes.min(bytes.len() * 255);
        if self.block.len() < room {
            self.block = Buffer::at_least(room);
        }
        let block = &mut self.block[..room];
        let len = if is_stored {
            block.get_mut(..bytes.len())?.copy_from_slice(bytes);
            bytes.len()
        } else {
            lz4_flex::block::decompress_into_with_dict(bytes, block, &self.history).ok()?
        };
        if header.flags & HAS_CHECKSUM != 0 {
            self.checksum.write(&block[..len]);
        }
        if header.flags & INDEPENDENT_BLOCKS == 0 {
            self.history
                .extend_from_slice(&block[len.saturating_sub(HISTORY_BYTES)..len]);
            self.history
                .drain(..self.history.len().saturating_sub(HISTORY_BYTES));
        }
        self.len += len as u64;
        self.unread = 0..len;
        Some(())
    }

    fn read_end(&self, header: Header, input: &[u8]) -> Option<Result<Step, InputError>> {
        let has_checksum = header.flags & HAS_CHECKSUM != 0;
        let is_wrong = has_checksum && le32(input, 4)? != self.checksum.finish_32();
        if is_wrong || header.len.is_some_and(|len| len != self.len) {
            return Some(Err(Format::Lz4.damaged("incorrect checksum")));
        }
        let read = if has_checksum { 8 } else { 4 };
        Some(Ok(Step {
            end: Some(End::Frame),
            ..Step::reading(read)
        }))
    }
}

fn most_compressed_bytes(block_bytes: usize) -> usize {
    block_bytes + block_bytes / 255 + 16
}

/// A legacy frame has no end mark. It ends with the input, or at the next magic number.
fn is_legacy_end(input: &[u8], last: bool) -> bool {
    let is_magic = |word| word as usize > most_compressed_bytes(LEGACY_BLOCK_BYTES);
    (input.is_empty() && last) || le32(input, 0).is_some_and(is_magic)
}
