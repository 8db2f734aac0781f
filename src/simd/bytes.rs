//! Plain passes over bytes: counting one, and testing for and folding ASCII.

use super::Isa;
use super::vector::{Kernel, LANES, Vector, dispatch, read_ahead};

#[inline]
pub(crate) fn count_byte(isa: Isa, text: &[u8], byte: u8) -> usize {
    dispatch(isa, Count { text, byte })
}

struct Count<'a> {
    text: &'a [u8],
    byte: u8,
}

impl Kernel for Count<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self) -> usize {
        let (Some(first), Some(last)) = (self.text.first_chunk(), self.text.last_chunk()) else {
            return self.text.iter().filter(|&&byte| byte == self.byte).count();
        };
        let wanted = V::splat(self.byte);
        // A load that straddles two cache lines costs double, so only the two ends do.
        let head = self.text.as_ptr().addr().wrapping_neg() % LANES;
        let (blocks, tail) = self.text[head..].as_chunks();
        let mut count = (V::load(first).xor(wanted).zeros() & !(u64::MAX << head)).count_ones()
            as usize
            + (V::load(last).xor(wanted).zeros() & !(u64::MAX >> tail.len())).count_ones() as usize;
        for block in blocks {
            count += V::load(block).xor(wanted).zeros().count_ones() as usize;
        }
        count
    }
}

pub(crate) fn is_ascii(isa: Isa, text: &[u8]) -> bool {
    dispatch(isa, IsAscii(text))
}

struct IsAscii<'a>(&'a [u8]);

impl Kernel for IsAscii<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector>(self) -> bool {
        let (head, rest) = self.0.split_at(
            self.0
                .len()
                .min(self.0.as_ptr().addr().wrapping_neg() % LANES),
        );
        let (blocks, tail) = rest.as_chunks();
        let mut seen = V::splat(0);
        for block in blocks {
            seen = seen.or(V::load(block));
        }
        seen.and(V::splat(0x80)).zeros() == u64::MAX && head.is_ascii() && tail.is_ascii()
    }
}

/// Copies `text` to `out`, which is as long, with ASCII in lower case. Returns whether it is all
/// ASCII.
pub(crate) fn lowercase_ascii(isa: Isa, text: &[u8], out: &mut [u8]) -> bool {
    dispatch(isa, Lowercase { text, out })
}

struct Lowercase<'a> {
    text: &'a [u8],
    out: &'a mut [u8],
}

impl Kernel for Lowercase<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<V: Vector>(self) -> bool {
        let (blocks, tail) = self.text.as_chunks::<LANES>();
        let (out_blocks, out_tail) = self.out.as_chunks_mut();
        let mut seen = V::splat(0);
        for (block, out) in blocks.iter().zip(out_blocks) {
            read_ahead(block);
            seen = seen.or(V::load(block));
            V::load(block).lowercase().store(out);
        }
        out_tail.copy_from_slice(tail);
        out_tail.make_ascii_lowercase();
        seen.and(V::splat(0x80)).zeros() == u64::MAX && tail.is_ascii()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_agrees_with_the_standard_library() {
        let all: Vec<u8> = (0..700u32).map(|index| (index * 37 % 256) as u8).collect();
        let ascii: Vec<u8> = all.iter().map(|byte| byte & 0x4F).collect();
        for (isa, source) in Isa::supported().flat_map(|isa| [(isa, &all), (isa, &ascii)]) {
            for text in (0..source.len()).map(|start| &source[start..]) {
                assert_eq!(
                    count_byte(isa, text, b'J'),
                    text.iter().filter(|&&byte| byte == b'J').count()
                );
                assert_eq!(is_ascii(isa, text), text.is_ascii());
                let mut out = vec![0; text.len()];
                assert_eq!(lowercase_ascii(isa, text, &mut out), text.is_ascii());
                assert_eq!(out, text.to_ascii_lowercase());
            }
        }
    }
}
