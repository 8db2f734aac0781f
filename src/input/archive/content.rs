//! Where a member's bytes lie, and how they are packed.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::input::codec::{self, Codec, End, Step};
use crate::input::compression::{self, Format, Inflater};
use crate::input::open::SharedContext;
use crate::input::read_buffer::{ReadBuffer, ReadState, Reader, Timeout};
use crate::input::{InputError, RegularFile};

#[derive(Clone)]
enum Storage {
    File(RegularFile),
    Memory(Arc<Vec<u8>>),
}

/// Bytes that can be read at any offset, by any number of threads.
#[derive(Clone)]
pub(super) struct Slice {
    storage: Storage,
    range: Range<u64>,
}

impl Slice {
    pub(super) fn of_file(file: RegularFile) -> Self {
        // Hundreds of archives may be listed before their members are read.
        file.handle.allow_closing();
        Self {
            range: 0..file.size,
            storage: Storage::File(file),
        }
    }

    pub(super) fn of_bytes(bytes: Vec<u8>) -> Self {
        Self {
            range: 0..bytes.len() as u64,
            storage: Storage::Memory(Arc::new(bytes)),
        }
    }

    pub(super) fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// `None` if that would reach past the end.
    pub(super) fn part(&self, offset: u64, len: u64) -> Option<Self> {
        let end = offset.checked_add(len).filter(|&end| end <= self.len())?;
        let range = self.range.start + offset..self.range.start + end;
        Some(Self {
            storage: self.storage.clone(),
            range,
        })
    }

    /// Fills as much of `into` as there are bytes for, and returns how much that is.
    pub(super) fn read_at(&self, into: &mut [u8], offset: u64) -> Result<usize, InputError> {
        let len = self.len().saturating_sub(offset).min(into.len() as u64) as usize;
        let start = self.range.start + offset.min(self.len());
        match &self.storage {
            Storage::File(file) => file.read_exact_at(&mut into[..len], start)?,
            Storage::Memory(bytes) => into[..len].copy_from_slice(&bytes[start as usize..][..len]),
        }
        Ok(len)
    }
}

impl Reader for Slice {
    fn read(&mut self, into: &mut [u8], _: Timeout) -> Result<(usize, ReadState), InputError> {
        let count = self.read_at(into, 0)?;
        self.range.start += count as u64;
        Ok((count, ReadState::ended_if(self.range.is_empty())))
    }
}

/// A zip member's CRC-32. In a stream it may only be known once the member has been read.
pub(super) type Crc = Arc<OnceLock<u32>>;

#[derive(Clone, Copy)]
pub(super) enum Method {
    Stored,
    Deflated,
    Framed(Format),
}

#[derive(Clone)]
pub(super) enum Packing {
    Plain,
    Zip(Method, Crc),
    /// The stored bytes fill these ranges, and the rest are zeros. The ranges ascend, and the last
    /// ends where the file does.
    Sparse(Arc<[Range<u64>]>),
}

enum Stored {
    Slice(Slice),
    Stream {
        buffer: ReadBuffer<'static>,
        is_live: bool,
    },
}

pub(super) struct Content {
    stored: Stored,
    packing: Packing,
}

impl From<Slice> for Content {
    fn from(slice: Slice) -> Self {
        Self {
            stored: Stored::Slice(slice),
            packing: Packing::Plain,
        }
    }
}

impl Content {
    /// Bytes that can be read only once. If they are live, they may be long in coming.
    pub(super) fn streamed(buffer: ReadBuffer<'static>, is_live: bool) -> Self {
        Self {
            stored: Stored::Stream { buffer, is_live },
            packing: Packing::Plain,
        }
    }

    pub(super) fn packed(self, packing: Packing) -> Self {
        Self { packing, ..self }
    }

    pub(super) fn is_streamed(&self) -> bool {
        matches!(self.stored, Stored::Stream { .. })
    }

    pub(super) fn is_live(&self) -> bool {
        matches!(self.stored, Stored::Stream { is_live: true, .. })
    }

    pub(super) fn as_slice(&self) -> Option<Slice> {
        match (&self.stored, &self.packing) {
            (Stored::Slice(slice), Packing::Plain) => Some(slice.clone()),
            _ => None,
        }
    }

    /// `None` if it can be read only once.
    pub(super) fn duplicate(&self) -> Option<Self> {
        match &self.stored {
            Stored::Slice(slice) => Some(Self::from(slice.clone()).packed(self.packing.clone())),
            Stored::Stream { .. } => None,
        }
    }

    pub(super) fn open(self, context: &SharedContext) -> ReadBuffer<'static> {
        let mut buffer = match self.stored {
            Stored::Slice(slice) => ReadBuffer::new(slice),
            Stored::Stream { buffer, .. } => buffer,
        };
        match self.packing {
            Packing::Plain => buffer,
            Packing::Sparse(ranges) => codec::apply(
                HoleFiller {
                    ranges,
                    next: 0,
                    position: 0,
                },
                buffer,
            ),
            Packing::Zip(method, expected) => {
                if let Method::Framed(format) = method {
                    buffer = compression::decompress_as(format, buffer, context);
                }
                let inflater = matches!(method, Method::Deflated).then(Inflater::zip);
                let crc = crc32fast::Hasher::new();
                codec::apply(
                    Unzip {
                        inflater,
                        has_ended: false,
                        crc,
                        expected,
                    },
                    buffer,
                )
            }
        }
    }
}

/// Inflates or copies a zip member, and checks its CRC.
struct Unzip {
    inflater: Option<Inflater>,
    has_ended: bool,
    crc: crc32fast::Hasher,
    expected: Crc,
}

impl Codec for Unzip {
    fn step(&mut self, input: &[u8], output: &mut [u8], last: bool) -> Step {
        let step = match &mut self.inflater {
            Some(_) if self.has_ended => Step::reading(input.len()),
            Some(inflater) => inflater.step(input, output, last),
            None => Step::copy(input, output),
        };
        self.has_ended |= step.end == Some(End::Frame);
        self.crc.update(&output[..step.written]);
        if !step.is_idle() || !last {
            return step;
        }
        // Some writers store an empty file as no bytes at all, and call that deflated.
        let is_whole = self.expected.get() == Some(&self.crc.clone().finalize());
        match self.inflater {
            _ if is_whole => step,
            Some(_) if !self.has_ended => Step::failing(InputError::cut_off("zip")),
            _ => Step::failing(InputError::damaged("zip", "incorrect checksum")),
        }
    }
}

/// Puts back the holes that tar left out of a sparse file.
struct HoleFiller {
    ranges: Arc<[Range<u64>]>,
    /// The first range that is not yet complete.
    next: usize,
    position: u64,
}

impl Codec for HoleFiller {
    fn step(&mut self, input: &[u8], output: &mut [u8], _: bool) -> Step {
        while self
            .ranges
            .get(self.next)
            .is_some_and(|range| range.end == self.position)
        {
            self.next += 1;
        }
        let Some(range) = self.ranges.get(self.next) else {
            return Step::reading(input.len());
        };
        let is_hole = self.position < range.start;
        let left = if is_hole { range.start } else { range.end } - self.position;
        let len = left.min(output.len() as u64) as usize;
        let step = if is_hole {
            output[..len].fill(0);
            Step {
                written: len,
                ..Step::default()
            }
        } else {
            Step::copy(input, &mut output[..len])
        };
        self.position += step.written as u64;
        step
    }
}
