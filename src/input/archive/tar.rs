//! tar, in its V7, ustar, GNU and pax forms.
//!
//! Each member is a header of 512 bytes and then its content, padded to a multiple of that. A long
//! name, a huge size or a map of holes comes before it, as the content of a header of a special
//! type. Blocks of zeros mark the end, but reading goes on past them, since archives are sometimes
//! joined with `cat` and a compressor's checksum comes later still.

use std::ops::Range;

use super::content::Packing;
use super::stream::{Extent, Stream};
use super::{Member, Members};
use crate::input::InputError;

pub(super) const BLOCK_BYTES: usize = 512;

// The fields of a header.
const NAME: Range<usize> = 0..100;
const SIZE: Range<usize> = 124..136;
const CHECKSUM: Range<usize> = 148..156;
const TYPE: usize = 156;
const MAGIC: Range<usize> = 257..263;
const NAME_PREFIX: Range<usize> = 345..500;
const GNU_SPARSE_MAP: Range<usize> = 386..483;
const GNU_REAL_SIZE: Range<usize> = 483..495;

const MOST_NAME_BYTES: usize = 32 << 10;
const MOST_PAX_BYTES: usize = 8 << 20;
/// Two numbers for each stretch of data.
const MOST_MAP_NUMBERS: usize = 2 << 20;

/// The magic number alone is enough, so that a damaged first header does not hide the others.
pub(crate) fn is_tar(head: &[u8]) -> bool {
    let magic = head.get(MAGIC.start..).unwrap_or_default();
    magic.starts_with(b"ustar\0") || magic.starts_with(b"ustar  \0") || is_header(head)
}

fn is_header(bytes: &[u8]) -> bool {
    let Some(block) = bytes.get(..BLOCK_BYTES) else {
        return false;
    };
    let sum = |value: fn(u8) -> i64| {
        let total = |bytes: &[u8]| bytes.iter().map(|&byte| value(byte)).sum::<i64>();
        total(block) - total(&block[CHECKSUM]) + total(&[b' '; 8])
    };
    // Some old programs summed the bytes as signed.
    let is_sum = |stated: u64| {
        sum(i64::from) == stated as i64 || sum(|it| (it as i8).into()) == stated as i64
    };
    block[CHECKSUM].iter().any(u8::is_ascii_digit)
        && block.contains(&0)
        && number(&block[CHECKSUM]).is_some_and(is_sum)
        && number(&block[SIZE]).is_some()
}

fn until_nul(field: &[u8]) -> &[u8] {
    &field[..memchr::memchr(0, field).unwrap_or(field.len())]
}

/// Octal digits, or binary after a first byte of 0x80.
fn number(field: &[u8]) -> Option<u64> {
    match field {
        [0x80, bytes @ ..] => bytes.iter().try_fold(0u64, |sum, &byte| {
            sum.checked_mul(256)?.checked_add(byte.into())
        }),
        _ => match until_nul(field).trim_ascii() {
            [] => Some(0),
            digits => u64::from_str_radix(str::from_utf8(digits).ok()?, 8).ok(),
        },
    }
}

fn decimal(digits: &[u8]) -> Option<u64> {
    str::from_utf8(digits).ok()?.parse().ok()
}

fn padding(len: u64) -> u64 {
    len.wrapping_neg() % BLOCK_BYTES as u64
}

fn damaged(cause: &str) -> InputError {
    InputError::damaged("tar", cause)
}

fn invalid_map() -> InputError {
    damaged("invalid map of holes, or one with over a million of them")
}

/// What special headers have said about the next member.
#[derive(Default)]
struct Extensions {
    name: Option<Vec<u8>>,
    size: Option<u64>,
    sparse_name: Option<Vec<u8>>,
    /// The size with the holes. It is present just if the member is sparse.
    real_size: Option<u64>,
    /// The offset and the length of each stretch of data, in turn.
    map: Vec<u64>,
    map_is_in_content: bool,
    has_invalid_pax: bool,
}

impl Extensions {
    /// Each record is `LENGTH KEY=VALUE␊`, where the length counts all of it.
    fn read_pax(&mut self, mut records: &[u8]) -> Option<()> {
        while records.first().is_some_and(|&byte| byte != 0) {
            let blank = memchr::memchr(b' ', records)?;
            let len = decimal(&records[..blank])?.try_into().ok()?;
            let record = records
                .split_off(..len)?
                .get(blank + 1..)?
                .strip_suffix(b"\n")?;
            let equals = memchr::memchr(b'=', record)?;
            let value = &record[equals + 1..];
            match &record[..equals] {
                _ if value.is_empty() => {}
                b"path" => self.name = Some(value.to_vec()),
                b"size" => self.size = Some(decimal(value)?),
                b"GNU.sparse.name" => self.sparse_name = Some(value.to_vec()),
                b"GNU.sparse.major" => self.map_is_in_content = true,
                b"GNU.sparse.size" | b"GNU.sparse.realsize" => {
                    self.real_size = Some(decimal(value)?)
                }
                b"GNU.sparse.map" | b"GNU.sparse.offset" | b"GNU.sparse.numbytes" => {
                    for digits in value.split(|&byte| byte == b',') {
                        self.add_to_map(decimal(digits))?;
                    }
                }
                _ => {}
            }
        }
        Some(())
    }

    fn add_to_map(&mut self, number: Option<u64>) -> Option<()> {
        self.map.push(number?);
        (self.map.len() <= MOST_MAP_NUMBERS).then_some(())
    }

    /// `None` unless the stretches ascend, lie within the file, and hold `stored` bytes in all.
    fn packing(&self, stored: u64) -> Option<Packing> {
        let Some(real_size) = self.real_size else {
            return Some(Packing::Plain);
        };
        let (mut ranges, mut end, mut total) = (Vec::new(), 0, 0);
        for &[offset, len] in self.map.as_chunks().0.iter().chain([&[real_size, 0]]) {
            if offset < end {
                return None;
            }
            end = offset.checked_add(len)?;
            total += len;
            ranges.push(offset..end);
        }
        (total == stored).then(|| Packing::Sparse(ranges.into()))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// A header or the end mark must come next.
    Listing,
    /// The input may end here.
    AfterEndMark,
    /// An invalid header has been reported, and the next valid one is looked for.
    Recovering,
    Finished,
}

pub(super) struct Tar {
    stream: Stream,
    state: State,
    /// What follows the latest member's content.
    padding: u64,
    is_decompressed: bool,
    /// The name of the latest member before any invalid header, if the archive is compressed.
    last_sound: Option<Vec<u8>>,
    /// An invalid header in a compressed archive. It is most often a sign of damage to the
    /// compression, which only a later checksum can tell, so its report waits for the end.
    held: Option<InputError>,
    /// What ended the archive, while the held error is reported before it.
    ending: Option<InputError>,
}

impl Tar {
    pub(super) fn new(stream: Stream, is_decompressed: bool) -> Self {
        Self {
            stream,
            state: State::Listing,
            padding: 0,
            is_decompressed,
            last_sound: None,
            held: None,
            ending: None,
        }
    }

    /// The outer error ends the archive, and the inner does not.
    fn next_member(&mut self) -> Result<Option<Result<Member, InputError>>, InputError> {
        self.stream.reclaim()?;
        let mut extensions = Extensions::default();
        loop {
            self.stream.skip(std::mem::take(&mut self.padding))?;
            let (len, is_blank, is_valid) = self.stream.peek(BLOCK_BYTES, |bytes| {
                let block = &bytes[..bytes.len().min(BLOCK_BYTES)];
                (
                    block.len(),
                    block.iter().all(|&byte| byte == 0),
                    is_header(block),
                )
            });
            if len < BLOCK_BYTES {
                return match self.state {
                    State::Listing => Err(self.stream.cut_off()),
                    State::AfterEndMark if !is_blank => {
                        self.stream.check()?;
                        Err(damaged("other bytes follow its end"))
                    }
                    _ => self.stream.check().map(|()| None),
                };
            }
            let header = self.stream.take(BLOCK_BYTES)?;
            if is_valid {
                self.state = State::Listing;
                if let Some(member) = self.read_entry(&header, &mut extensions)? {
                    if self.is_decompressed && self.held.is_none() {
                        self.last_sound = Some(member.name.clone());
                    }
                    return Ok(Some(Ok(member)));
                }
            } else if self.state != State::Recovering && is_blank {
                self.state = State::AfterEndMark;
            } else if self.state != State::Recovering {
                self.state = State::Recovering;
                let error = damaged("invalid header");
                if !self.is_decompressed {
                    return Ok(Some(Err(error)));
                }
                self.held = Some(error);
            }
        }
    }

    /// The first error to report, given the one that ended the archive, if any.
    fn conclude(&mut self, ending: Option<InputError>) -> Option<InputError> {
        let Some(held) = self.held.take() else {
            return ending;
        };
        let cause = match ending {
            Some(InputError::InMember { cause, .. }) if self.stream.has_failed() => *cause,
            Some(cause) if self.stream.has_failed() => cause,
            _ => {
                self.ending = ending;
                held
            }
        };
        Some(match self.last_sound.take() {
            Some(name) if !cause.is_silent() => InputError::InMember {
                name,
                cause: Box::new(InputError::FromHereOn(Box::new(cause))),
            },
            _ => cause,
        })
    }

    /// Returns a member if the header is that of a file.
    fn read_entry(
        &mut self,
        header: &[u8],
        extensions: &mut Extensions,
    ) -> Result<Option<Member>, InputError> {
        let stated = number(&header[SIZE]).unwrap_or(0);
        self.padding = padding(stated);
        match header[TYPE] {
            b'L' => {
                extensions.name = Some(until_nul(&self.take(stated, MOST_NAME_BYTES)?).to_vec())
            }
            b'x' | b'X' => {
                let records = self.take(stated, MOST_PAX_BYTES)?;
                extensions.has_invalid_pax |= extensions.read_pax(&records).is_none();
            }
            // A long link name, and pax records for the whole archive.
            b'K' | b'g' => self.stream.skip(stated)?,
            // Links, devices, directories and FIFOs have no content, whatever size they state.
            b'1'..=b'6' => (*extensions, self.padding) = (Extensions::default(), 0),
            // GNU's listing of a directory, and its label of a volume.
            b'D' | b'V' => {
                *extensions = Extensions::default();
                self.stream.skip(stated)?;
            }
            _ => return self.read_file(header, std::mem::take(extensions), stated),
        }
        Ok(None)
    }

    fn take(&mut self, len: u64, most: usize) -> Result<Vec<u8>, InputError> {
        if len > most as u64 {
            return Err(InputError::HeaderTooLong(most));
        }
        self.stream.take(len as usize)
    }

    fn read_file(
        &mut self,
        header: &[u8],
        mut extensions: Extensions,
        stated: u64,
    ) -> Result<Option<Member>, InputError> {
        let mut len = extensions.size.unwrap_or(stated);
        self.padding = padding(len);
        let name = extensions.sparse_name.take().or(extensions.name.take());
        let name = name.unwrap_or_else(|| match until_nul(&header[NAME_PREFIX]) {
            prefix if !prefix.is_empty() && header[MAGIC] == *b"ustar\0" => {
                [prefix, b"/", until_nul(&header[NAME])].concat()
            }
            _ => until_nul(&header[NAME]).to_vec(),
        });
        if name.len() > MOST_NAME_BYTES {
            return Err(InputError::HeaderTooLong(MOST_NAME_BYTES));
        }
        // Old archives mark a directory only by its name.
        if name.ends_with(b"/") && len == 0 {
            return Ok(None);
        }
        if extensions.has_invalid_pax {
            self.stream.lend(&name, Extent::Bytes(len));
            let content = Err(damaged("invalid pax header"));
            return Ok(Some(Member { name, content }));
        }
        if header[TYPE] == b'S' {
            self.read_gnu_map(header, &mut extensions)?;
        } else if extensions.map_is_in_content {
            let map_bytes = self.read_map_in_content(&mut extensions)?;
            len = len.checked_sub(map_bytes).ok_or_else(invalid_map)?;
        }
        let content = self.stream.lend(&name, Extent::Bytes(len));
        let packing = extensions.packing(len).ok_or_else(invalid_map);
        let content = packing.map(|packing| content.packed(packing));
        Ok(Some(Member { name, content }))
    }

    /// The map is fields of 12 bytes, and then a byte that says whether another block goes on.
    fn read_gnu_map(
        &mut self,
        header: &[u8],
        extensions: &mut Extensions,
    ) -> Result<(), InputError> {
        extensions.real_size = Some(number(&header[GNU_REAL_SIZE]).ok_or_else(invalid_map)?);
        let mut block = header[GNU_SPARSE_MAP].to_vec();
        loop {
            let (fields, rest) = block.as_chunks::<12>();
            for field in fields.iter().take_while(|field| field[0] != 0) {
                extensions
                    .add_to_map(number(field))
                    .ok_or_else(invalid_map)?;
            }
            if rest[0] == 0 {
                return Ok(());
            }
            block = self.stream.take(BLOCK_BYTES)?;
        }
    }

    /// The map is decimal lines, of which the first counts the stretches. Returns its padded
    /// length.
    fn read_map_in_content(&mut self, extensions: &mut Extensions) -> Result<u64, InputError> {
        let (mut digits, mut count, mut len) = (Vec::new(), None, 0);
        loop {
            len += BLOCK_BYTES as u64;
            for byte in self.stream.take(BLOCK_BYTES)? {
                if byte != b'\n' && digits.len() < 20 {
                    digits.push(byte);
                    continue;
                }
                let number = decimal(&digits).filter(|_| byte == b'\n');
                digits.clear();
                match count {
                    None => count = Some(number.ok_or_else(invalid_map)?),
                    Some(_) => extensions.add_to_map(number).ok_or_else(invalid_map)?,
                }
                if count == Some(extensions.map.len() as u64 / 2) {
                    return Ok(len);
                }
            }
        }
    }
}

impl Members for Tar {
    fn next(&mut self) -> Result<Option<Member>, InputError> {
        if self.state == State::Finished {
            return self.ending.take().map_or(Ok(None), Err);
        }
        let ending = match self.next_member() {
            Ok(Some(member)) => return member.map(Some),
            outcome => outcome.err(),
        };
        self.state = State::Finished;
        self.conclude(ending).map_or(Ok(None), Err)
    }
}
