//! xz, a block at a time.
//!
//! A stream is a header, blocks, an index of the blocks' sizes, and a footer. liblzma decodes only
//! whole streams, so each block is given to a fresh decoder behind a copy of the stream's header,
//! and that decoder is dropped before it could miss the index. A block's end is found from the
//! headers of its LZMA2 chunks. The index has only one valid encoding, so it is checked by building
//! its CRC-32 from the sizes that were seen, in constant memory.

use crc32fast::Hasher;
use liblzma::stream::{Action, Error, Status, Stream};

use super::{Format, WINDOW_BITS};
use crate::input::InputError;
use crate::input::codec::{Block, End, Step};
use crate::input::fields::le32;

pub(super) type StreamHeader = [u8; 12];

/// The CRC-32 of the index, and the footer.
const TAIL_BYTES: usize = 16;

#[derive(Default)]
pub(super) struct Xz {
    header: StreamHeader,
    state: State,
    /// Of the records that the index must hold: how many, their length, and their CRC.
    blocks: u64,
    record_bytes: u64,
    records: Hasher,
    states_sizes: bool,
}

#[derive(Default)]
enum State {
    #[default]
    Header,
    BetweenBlocks,
    Block(BlockDecoder),
    Index {
        left: u64,
        found: Hasher,
        tail: Vec<u8>,
    },
}

struct BlockDecoder {
    stream: Stream,
    /// How much of the block has been read.
    read: u64,
    /// Where its next chunk starts, or else where it ends.
    goal: u64,
    /// Its length without padding, once its last chunk has been seen.
    unpadded: Option<u64>,
}

impl Xz {
    pub(super) fn at_block(header: StreamHeader) -> Self {
        Self {
            header,
            state: State::BetweenBlocks,
            ..Self::default()
        }
    }

    pub(super) fn header(&self) -> StreamHeader {
        self.header
    }

    pub(super) fn next_block(&self) -> Option<StreamHeader> {
        matches!(self.state, State::BetweenBlocks).then_some(self.header)
    }

    /// Whether the latest block states its sizes, as those of a threaded compressor do.
    pub(super) fn states_sizes(&self) -> bool {
        self.states_sizes
    }

    pub(super) fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        match &mut self.state {
            State::Header => {
                let Some(&header) = input.first_chunk::<12>() else {
                    return Step::default();
                };
                if le32(&header, 8) != Some(crc32fast::hash(&header[6..8])) {
                    return Step::failing(Format::Xz.damaged("invalid header"));
                }
                *self = Self::at_block(header);
                Step::reading(header.len())
            }
            State::BetweenBlocks => {
                self.state = match *input {
                    [0, ..] => self.start_index(),
                    [size, flags, ..] => {
                        self.states_sizes = flags >= 0xC0;
                        match BlockDecoder::new(&self.header, size) {
                            Ok(decoder) => State::Block(decoder),
                            Err(failure) => return Step::failing(failure),
                        }
                    }
                    _ => return Step::default(),
                };
                self.step(input, output)
            }
            State::Block(decoder) => {
                let step = decoder.step(input, output, check_bytes(&self.header));
                if let Some(End::Block(block)) = step.end {
                    self.end_block(block);
                }
                step
            }
            State::Index { left, found, .. } if *left > 0 => {
                let read = (*left).min(input.len() as u64) as usize;
                found.update(&input[..read]);
                *left -= read as u64;
                Step::reading(read)
            }
            State::Index { found, tail, .. } => match input.get(..TAIL_BYTES) {
                None => Step::default(),
                Some(bytes)
                    if bytes == *tail && le32(tail, 0) == Some(found.clone().finalize()) =>
                {
                    Step {
                        end: Some(End::Frame),
                        ..Step::reading(TAIL_BYTES)
                    }
                }
                Some(_) => Step::failing(Format::Xz.damaged("its index does not fit its blocks")),
            },
        }
    }

    pub(super) fn end_block(&mut self, block: Block) {
        if let Block::Xz {
            unpadded,
            uncompressed,
        } = block
        {
            let record = [varint(unpadded), varint(uncompressed)].concat();
            self.records.update(&record);
            self.record_bytes += record.len() as u64;
            self.blocks += 1;
        }
        self.state = State::BetweenBlocks;
    }

    fn start_index(&self) -> State {
        let head = [vec![0], varint(self.blocks)].concat();
        let unpadded = head.len() as u64 + self.record_bytes;
        let len = unpadded.next_multiple_of(4);
        let mut index = Hasher::new();
        index.update(&head);
        index.combine(&self.records);
        index.update(&[0; 3][..(len - unpadded) as usize]);
        let footer = [&((len / 4) as u32).to_le_bytes(), &self.header[6..8]].concat();
        let crcs = [index.finalize(), crc32fast::hash(&footer)].map(u32::to_le_bytes);
        let tail = [crcs.as_flattened(), &footer, b"YZ"].concat();
        debug_assert_eq!(tail.len(), TAIL_BYTES);
        State::Index {
            left: len,
            found: Hasher::new(),
            tail,
        }
    }
}

impl BlockDecoder {
    /// `size` is the block's first byte.
    fn new(header: &StreamHeader, size: u8) -> Result<Self, InputError> {
        let stream = Stream::new_stream_decoder(1 << WINDOW_BITS, 0);
        let mut stream = stream.map_err(|error| explain(Format::Xz, error))?;
        match process(Format::Xz, &mut stream, header, &mut [0]).failure {
            Some(failure) => Err(failure),
            None => Ok(Self {
                stream,
                read: 0,
                goal: header_bytes(size) as u64,
                unpadded: None,
            }),
        }
    }

    fn step(&mut self, input: &[u8], output: &mut [u8], check_bytes: u64) -> Step {
        if self.read == self.goal && self.unpadded.is_none() {
            let size = |high, low| u64::from(u16::from_be_bytes([high, low])) + 1;
            self.goal += match *input {
                [0, ..] => {
                    self.unpadded = Some(self.read + 1 + check_bytes);
                    (self.read + 1).next_multiple_of(4) + check_bytes - self.read
                }
                [1 | 2, high, low, ..] => 3 + size(high, low),
                [0x80..0xC0, _, _, high, low, ..] => 5 + size(high, low),
                [0xC0..=0xFF, _, _, high, low, ..] => 6 + size(high, low),
                // liblzma will refuse this byte.
                [3..0x80, ..] => 1,
                _ => 0,
            };
        }
        let len = input.len().min((self.goal - self.read) as usize);
        let mut step = process(Format::Xz, &mut self.stream, &input[..len], output);
        self.read += step.read as u64;
        let unpadded = self
            .unpadded
            .filter(|_| self.read == self.goal && step.failure.is_none());
        let uncompressed = self.stream.total_out();
        step.end = unpadded.map(|unpadded| {
            End::Block(Block::Xz {
                unpadded,
                uncompressed,
            })
        });
        step
    }
}

/// One call of liblzma.
pub(super) fn process(
    format: Format,
    stream: &mut Stream,
    input: &[u8],
    output: &mut [u8],
) -> Step {
    let (read, written) = (stream.total_in(), stream.total_out());
    let status = stream.process(input, output, Action::Run);
    Step {
        read: (stream.total_in() - read) as usize,
        written: (stream.total_out() - written) as usize,
        end: matches!(status, Ok(Status::StreamEnd)).then_some(End::Frame),
        failure: status.err().map(|error| explain(format, error)),
    }
}

fn explain(format: Format, error: Error) -> InputError {
    match error {
        Error::MemLimit => format.window_too_large(),
        Error::Mem => InputError::out_of_memory(),
        Error::Options => format.damaged("invalid options, or a filter that rollgrep lacks"),
        _ => format.damaged("invalid block or checksum"),
    }
}

/// The first place that has a block header of a usual length, with a right CRC.
pub(super) fn find_block(bytes: &[u8]) -> Option<usize> {
    const LZMA2_FILTER: &[u8] = b"\x21\x01";
    let is_header = |&at: &usize| {
        let len = header_bytes(bytes[at]) - 4;
        let crc = le32(bytes, at + len).filter(|_| (8..48).contains(&len));
        crc.is_some_and(|crc| crc == crc32fast::hash(&bytes[at..at + len]))
    };
    let mut filters = memchr::memmem::find_iter(bytes, LZMA2_FILTER);
    filters.find_map(|filter| (filter.saturating_sub(32)..filter).find(is_header))
}

fn header_bytes(first_byte: u8) -> usize {
    (usize::from(first_byte) + 1) * 4
}

/// The length of the checksum after each block.
fn check_bytes(header: &StreamHeader) -> u64 {
    match header[7] & 0x0F {
        0 => 0,
        kind => 4 << ((kind - 1) / 3),
    }
}

/// Seven bits to a byte, the lowest first.
fn varint(mut number: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
    bytes
}
