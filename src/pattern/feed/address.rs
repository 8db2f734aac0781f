//! IP addresses and ranges of them, as feeds write them.
//!
//! A range is a block (`192.0.2.0/24`, `192.0.2.0/255.255.255.0`) or two ends
//! (`192.0.2.5-192.0.2.9`). An IPv6 address that only wraps an IPv4 one is that IPv4 address.

use std::io::Write;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use crate::hash::word_at;

/// Both ends are in it and are of the same version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct AddressRange {
    pub first: IpAddr,
    pub last: IpAddr,
}

impl From<IpAddr> for AddressRange {
    fn from(address: IpAddr) -> Self {
        Self {
            first: address,
            last: address,
        }
    }
}

impl AddressRange {
    /// A range in any of its forms, or one address.
    pub(super) fn parse(word: &[u8]) -> Option<Self> {
        if let Some((address, size)) = split_once(word, b'/') {
            Self::parse_block(address, size)
        } else if let Some((first, last)) = split_once(word, b'-') {
            Self::between(parse(first)?, parse(last)?)
        } else {
            parse(word).map(Self::from)
        }
    }

    /// An IPv4 address, alone or with a port or a prefix length.
    #[inline]
    pub(super) fn parse_common(word: &[u8]) -> Option<Self> {
        let (address, rest) = split_v4(word)?;
        let host_bits = match rest {
            [] => 0,
            [b':', port @ ..] if is_port(port) => 0,
            [b'/', size @ ..] => Ipv4Addr::BITS.checked_sub(parse_decimal(size, 2)?)?,
            _ => return None,
        };
        let host_mask = Ipv4Addr::from_bits(low_bits(host_bits) as u32);
        Some(Self {
            first: IpAddr::V4(address & !host_mask),
            last: IpAddr::V4(address | host_mask),
        })
    }

    pub(super) fn between(first: IpAddr, last: IpAddr) -> Option<Self> {
        (first.is_ipv4() == last.is_ipv4() && first <= last).then_some(Self { first, last })
    }

    fn parse_block(address: &[u8], size: &[u8]) -> Option<Self> {
        let address = parse_v4(address).or_else(|| parse_v6(address).map(IpAddr::V6))?;
        let prefix_bits = match parse_v4(size) {
            Some(mask) => {
                let mask = bits_of(mask) as u32;
                let is_valid = address.is_ipv4() && mask.leading_ones() == mask.count_ones();
                is_valid.then_some(mask.leading_ones())?
            }
            None => parse_decimal(size, 3)?,
        };
        let host_mask = low_bits(width_of(address).checked_sub(prefix_bits)?);
        let like_address = |bits: u128| match address {
            IpAddr::V4(_) => IpAddr::V4(Ipv4Addr::from_bits(bits as u32)),
            IpAddr::V6(_) => IpAddr::V6(Ipv6Addr::from_bits(bits)),
        };
        let first = like_address(bits_of(address) & !host_mask);
        let last = like_address(bits_of(address) | host_mask);
        Self::between(first.to_canonical(), last.to_canonical()).or(Some(Self { first, last }))
    }

    pub(super) fn is_one_address(&self) -> bool {
        self.first == self.last
    }

    /// Whether it is one aligned block of at least four addresses. Two addresses that stand side by
    /// side are hardly ever the ends of one by chance.
    pub(super) fn is_network(&self) -> bool {
        bits_of(self.last) - bits_of(self.first) >= 3 && self.blocks().nth(1).is_none()
    }

    /// The fewest aligned blocks that make up the range, each as its first and last address.
    pub(crate) fn blocks(&self) -> impl Iterator<Item = (u128, u128)> + use<> {
        let last = bits_of(self.last);
        let block_at = move |first: u128| {
            let fitting_bits = (last - first)
                .checked_add(1)
                .map_or(u128::BITS, u128::ilog2);
            (
                first,
                first | low_bits(fitting_bits.min(first.trailing_zeros())),
            )
        };
        let next = move |&(_, end): &(u128, u128)| (end < last).then(|| block_at(end + 1));
        std::iter::successors(Some(block_at(bits_of(self.first))), next)
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        write(self.first, out);
        if self.is_one_address() {
            return;
        }
        if self.blocks().nth(1).is_none() {
            let host_bits = (bits_of(self.first) ^ bits_of(self.last)).count_ones();
            out.push(b'/');
            write_decimal((width_of(self.first) - host_bits) as u8, out);
        } else {
            out.push(b'-');
            write(self.last, out);
        }
    }
}

fn bits_of(address: IpAddr) -> u128 {
    match address {
        IpAddr::V4(address) => address.to_bits().into(),
        IpAddr::V6(address) => address.to_bits(),
    }
}

fn width_of(address: IpAddr) -> u32 {
    if address.is_ipv4() {
        Ipv4Addr::BITS
    } else {
        Ipv6Addr::BITS
    }
}

fn low_bits(count: u32) -> u128 {
    !u128::MAX.unbounded_shl(count)
}

pub(super) fn parse(word: &[u8]) -> Option<IpAddr> {
    parse_v4(word).or_else(|| Some(parse_v6(word)?.to_canonical()))
}

pub(super) fn parse_v4(word: &[u8]) -> Option<IpAddr> {
    let (address, rest) = split_v4(word)?;
    rest.is_empty().then_some(IpAddr::V4(address))
}

/// The IPv4 address that `word` starts with, and the rest. Some feeds pad the numbers with zeros so
/// that they sort, and those are still decimal.
#[inline]
fn split_v4(word: &[u8]) -> Option<(Ipv4Addr, &[u8])> {
    let mut padded = [0; "255.255.255.255".len() + 8];
    let len = word.len().min(padded.len());
    padded[..len].copy_from_slice(&word[..len]);
    let (mut bits, mut end) = octet_at(&padded, 0)?;
    for _ in 1..4 {
        let (octet, after) = octet_at(&padded, end + 1).filter(|_| padded[end] == b'.')?;
        (bits, end) = (bits << 8 | octet, after);
    }
    Some((Ipv4Addr::from_bits(bits), &word[end..]))
}

/// The number up to 255 that one to three digits spell at `at`, and where they end.
/// Lengths vary at random, so this takes no branch on them.
#[inline(always)]
pub(crate) fn octet_at(text: &[u8], at: usize) -> Option<(u32, usize)> {
    let digits = word_at(text, at) as u32 ^ u32::from_le_bytes(*b"0000");
    let above_nine = (digits.wrapping_add(0x7676_7676) | digits) & 0x8080_8080;
    let len = above_nine.trailing_zeros() / 8;
    let aligned = digits.unbounded_shl(u32::BITS - 8 * len);
    let [_, hundreds, tens, ones] = aligned.to_le_bytes().map(u32::from);
    let value = 100 * hundreds + 10 * tens + ones;
    ((1..=3).contains(&len) & (value <= 255)).then_some((value, at + len as usize))
}

fn parse_v6(word: &[u8]) -> Option<Ipv6Addr> {
    let colons = word.iter().filter(|&&byte| byte == b':').count();
    (colons >= 2).then(|| str::from_utf8(word).ok()?.parse().ok())?
}

pub(crate) fn is_port(word: &[u8]) -> bool {
    parse_decimal(word, 5).is_some_and(|port| port <= u16::MAX.into())
}

fn parse_decimal(digits: &[u8], most_digits: usize) -> Option<u32> {
    let append = |value: u32, byte: &u8| {
        byte.is_ascii_digit()
            .then(|| 10 * value + u32::from(byte - b'0'))
    };
    (1..=most_digits)
        .contains(&digits.len())
        .then(|| digits.iter().try_fold(0, append))?
}

pub(super) fn write(address: IpAddr, out: &mut Vec<u8>) {
    match address {
        // The standard formatting would take a good part of the time that loading a feed does.
        IpAddr::V4(address) => {
            for octet in address.octets() {
                write_decimal(octet, out);
                out.push(b'.');
            }
            out.pop();
        }
        IpAddr::V6(address) => write!(out, "{address}").expect("a vector takes any write"),
    }
}

fn write_decimal(value: u8, out: &mut Vec<u8>) {
    let digits = u32::from_le_bytes([value / 100, value / 10 % 10, value % 10, 0]);
    let leading_zeros = usize::from(value < 100) + usize::from(value < 10);
    let text = (digits >> (8 * leading_zeros)) | u32::from_le_bytes(*b"0000");
    // Writing four bytes and taking some back needs no branch on the length.
    out.extend_from_slice(&text.to_le_bytes());
    out.truncate(out.len() - 1 - leading_zeros);
}

pub(super) fn split_once(word: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    let at = word.iter().position(|&byte| byte == separator)?;
    Some((&word[..at], &word[at + 1..]))
}
