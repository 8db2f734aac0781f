//! bzip2, a block at a time.
//!
//! Blocks state no length and start at any bit, but each begins with 48 magic bits, as does the end
//! of the stream. So a block's bits are shifted to a byte boundary and given to a fresh decoder, up
//! to the next magic number. The decoder writes nothing until it has a whole block. If it has
//! written nothing by then, that magic number was a part of the block, and the feeding goes on.
//! Each bit is scanned and fed once.

use ::bzip2::{Decompress, Status};

use super::Format;
use crate::input::InputError;
use crate::input::codec::{Block, End, Step};

const BLOCK_MAGIC: u64 = 0x3141_5926_5359;
const END_MAGIC: u64 = 0x1772_4538_5090;
const MAGIC_BITS: usize = 48;
/// A magic number and a CRC.
const HEADER_BITS: usize = MAGIC_BITS + 32;

/// It allows the largest blocks.
const STREAM_HEADER: &[u8] = b"BZh9";

/// More than 900,000 symbols of 20 bits, with their tables.
const MOST_BLOCK_BYTES: usize = 3 << 20;

#[derive(Default)]
pub(super) struct Bzip2 {
    is_past_header: bool,
    /// So many bits of the next byte have been used.
    bit: u8,
    /// The CRCs of the blocks so far, combined.
    crc: u32,
    block: Option<BlockDecoder>,
}

/// A block's bytes stay in the input until it ends. Positions are in bits from the first of them.
struct BlockDecoder {
    decoder: Decompress,
    crc: u32,
    /// A stream that starts with this block.
    shifted: Vec<u8>,
    /// No magic number starts before here, but for those that have been tried.
    scanned: usize,
    /// The magic number up to which the decoder has been fed.
    candidate: Option<usize>,
}

impl Bzip2 {
    pub(super) fn at_block(bit: u8) -> Self {
        Self {
            is_past_header: true,
            bit,
            ..Self::default()
        }
    }

    pub(super) fn next_block(&self) -> Option<u8> {
        (self.is_past_header && self.block.is_none()).then_some(self.bit)
    }

    pub(super) fn step(&mut self, input: &[u8], output: &mut [u8], last: bool) -> Step {
        if !self.is_past_header {
            // The signature has been seen, so these bytes are there.
            self.is_past_header = true;
            return Step::reading(STREAM_HEADER.len());
        }
        let start = usize::from(self.bit);
        if let Some(block) = &mut self.block {
            let step = block.step(input, start, output, last);
            if let Some(End::Block(block)) = step.end {
                self.end_block(block);
            }
            return step;
        }
        if input.len() * 8 < start + HEADER_BITS {
            return Step::default();
        }
        let crc = (bits_at(input, start + MAGIC_BITS) >> 16) as u32;
        match bits_at(input, start) {
            BLOCK_MAGIC => {
                self.block = Some(BlockDecoder {
                    decoder: Decompress::new(false),
                    crc,
                    shifted: STREAM_HEADER.to_vec(),
                    scanned: start + HEADER_BITS,
                    candidate: None,
                });
                self.step(input, output, last)
            }
            END_MAGIC if crc == self.crc => Step {
                end: Some(End::Frame),
                ..Step::reading((start + HEADER_BITS).div_ceil(8))
            },
            END_MAGIC => Step::failing(Format::Bzip2.damaged("incorrect checksum")),
            _ => Step::failing(invalid_block()),
        }
    }

    pub(super) fn end_block(&mut self, block: Block) {
        if let Block::Bzip2 { crc, next_bit } = block {
            self.crc = self.crc.rotate_left(1) ^ crc;
            self.bit = next_bit;
        }
        self.block = None;
    }
}

impl BlockDecoder {
    fn step(&mut self, input: &[u8], start: usize, output: &mut [u8], last: bool) -> Step {
        loop {
            let (taken, before) = (self.decoder.total_in() as usize, self.decoder.total_out());
            let status = self.decoder.decompress(&self.shifted[taken..], output);
            let written = (self.decoder.total_out() - before) as usize;
            let failure = match status {
                Ok(Status::MemNeeded) => Some(InputError::out_of_memory()),
                Ok(_) if self.shifted.len() <= MOST_BLOCK_BYTES => None,
                _ => Some(invalid_block()),
            };
            if written > 0 || failure.is_some() {
                return Step {
                    written,
                    failure,
                    ..Step::default()
                };
            }
            if let Some(end) = self.candidate.filter(|_| before > 0) {
                let block = Block::Bzip2 {
                    crc: self.crc,
                    next_bit: (end % 8) as u8,
                };
                return Step {
                    end: Some(End::Block(block)),
                    ..Step::reading(end / 8)
                };
            }
            if !self.feed(input, start, last) {
                return Step::default();
            }
        }
    }

    /// Shifts the bits up to the next magic number, or as far as there is surely none. Returns
    /// whether that has changed anything.
    fn feed(&mut self, input: &[u8], start: usize, last: bool) -> bool {
        let input = &input[..input.len().min(MOST_BLOCK_BYTES + 16)];
        let bits = input.len() * 8;
        self.candidate = find_magic(input, self.scanned, &[BLOCK_MAGIC, END_MAGIC]);
        let len = match self.candidate {
            Some(end) => (end - start).div_ceil(8),
            None if last => (bits - start) / 8,
            None => (bits - start - MAGIC_BITS) / 8,
        };
        self.scanned = self
            .scanned
            .max(self.candidate.unwrap_or(bits - MAGIC_BITS) + 1);
        let done = self.shifted.len() - STREAM_HEADER.len();
        self.shifted.extend((done..len).map(|at| {
            let pair = [input[at], input.get(at + 1).copied().unwrap_or(0)];
            (u16::from_be_bytes(pair) << start >> 8) as u8
        }));
        len > done || self.candidate.is_some()
    }
}

fn invalid_block() -> InputError {
    Format::Bzip2.damaged("invalid block")
}

/// The 48 bits from `bit` on, with zeros for those past the end.
fn bits_at(bytes: &[u8], bit: usize) -> u64 {
    let mut word = [0; 8];
    Step::copy(&bytes[bit / 8..], &mut word);
    u64::from_be_bytes(word) << (bit % 8) >> (64 - MAGIC_BITS)
}

/// The first bit at which a block seems to start.
pub(super) fn find_block(bytes: &[u8]) -> Option<usize> {
    find_magic(bytes, 0, &[BLOCK_MAGIC])
}

fn find_magic(bytes: &[u8], from: usize, magics: &[u64]) -> Option<usize> {
    /// For each value of the byte `offset` after a magic number's first, the shifts that give it.
    const fn shifts(offset: usize) -> [u8; 256] {
        let (mut table, mut shift) = ([0; 256], 0);
        while shift < 8 {
            let down = MAGIC_BITS - 8 * (offset + 1) + shift;
            table[(BLOCK_MAGIC >> down) as u8 as usize] |= 1 << shift;
            table[(END_MAGIC >> down) as u8 as usize] |= 1 << shift;
            shift += 1;
        }
        table
    }
    static SHIFTS: [[u8; 256]; 2] = [shifts(1), shifts(2)];

    let is_magic = |&bit: &usize| {
        bit >= from && bit + MAGIC_BITS <= bytes.len() * 8 && magics.contains(&bits_at(bytes, bit))
    };
    let windows = bytes.get(from / 8..)?.windows(3).zip(from / 8..);
    windows
        .filter(|(it, _)| SHIFTS[0][usize::from(it[1])] & SHIFTS[1][usize::from(it[2])] != 0)
        .find_map(|(_, at)| (at * 8..at * 8 + 8).find(is_magic))
}
