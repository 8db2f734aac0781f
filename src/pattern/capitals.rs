//! Lowering a list's capitals where it lies, with a bit for each byte to bring them back.
//!
//! The engines need folded patterns and the reports need them as written. This spares a second
//! copy.

use crate::os::zeroed_table;
use crate::text::{Charset, case, first_char};
use crate::workers::Workers;

/// What one worker lowers at a time.
const BATCH_BYTES: usize = 2 << 20;

/// A bit for each byte that starts a letter that was a capital. Empty if there was none.
#[derive(Clone, Debug, Default)]
pub(super) struct Capitals(Vec<u8>);

impl Capitals {
    /// Leaves alone the few letters that a bit could not bring back, such as `ς` and `ı`.
    pub(super) fn lower(text: &mut [u8], charset: Charset, workers: &Workers) -> Self {
        let mut bits: Vec<u8> = zeroed_table(text.len().div_ceil(8));
        let batches = text
            .chunks_mut(BATCH_BYTES)
            .zip(bits.chunks_mut(BATCH_BYTES / 8));
        let kinds = workers.map(batches, |(text, bits)| {
            (lower_ascii(text, bits), text.is_ascii())
        });
        let mut any = kinds.iter().any(|&(had_capitals, _)| had_capitals);
        if charset == Charset::Utf8 && kinds.iter().any(|&(_, is_ascii)| !is_ascii) {
            any |= lower_beyond_ascii(text, &mut bits);
        }
        Self(if any { bits } else { Vec::new() })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Brings them back in a copy of the text from `start` on.
    pub(super) fn restore(&self, start: usize, copy: &mut [u8]) {
        for at in
            (0..copy.len()).filter(|at| self.0[(start + at) / 8] >> ((start + at) % 8) & 1 == 1)
        {
            if let Some(lowered) = first_char(&copy[at..]) {
                case::upper(lowered).encode_utf8(&mut copy[at..]);
            }
        }
    }
}

/// Returns whether there were capitals.
fn lower_ascii(text: &mut [u8], bits: &mut [u8]) -> bool {
    /// Multiplying by this gathers the lowest bits of eight bytes in the highest byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    if !text
        .iter()
        .fold(false, |any, byte| any | byte.is_ascii_uppercase())
    {
        return false;
    }
    for (text, bits) in text.chunks_mut(64).zip(bits.chunks_mut(8)) {
        let mut flags = [0; 64];
        flags
            .iter_mut()
            .zip(&*text)
            .for_each(|(flag, byte)| *flag = u8::from(byte.is_ascii_uppercase()));
        for (bits, &eight) in bits.iter_mut().zip(flags.as_chunks().0) {
            *bits = (u64::from_le_bytes(eight).wrapping_mul(GATHER) >> 56) as u8;
        }
        text.make_ascii_lowercase();
    }
    true
}

fn lower_beyond_ascii(text: &mut [u8], bits: &mut [u8]) -> bool {
    let mut any = false;
    for at in 0..text.len() {
        let Some(letter) = (text[at] >= 0xC0)
            .then(|| first_char(&text[at..]))
            .flatten()
        else {
            continue;
        };
        let lowered = case::fold(letter);
        if lowered != letter
            && lowered.len_utf8() == letter.len_utf8()
            && case::upper(lowered) == letter
        {
            lowered.encode_utf8(&mut text[at..]);
            bits[at / 8] |= 1 << (at % 8);
            any = true;
        }
    }
    any
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_letter_comes_back_as_it_was_written() {
        let written = [
            ('\0'..='\u{1FFFF}').collect::<String>().as_bytes(),
            b"\xD0A\xFFZ",
        ]
        .concat();
        for (charset, lowered) in [(Charset::Utf8, "абв"), (Charset::Bytes, "АБВ")] {
            let mut text = written.clone();
            let capitals = Capitals::lower(&mut text, charset, &Workers::default());
            let start = memchr::memmem::find(&written, "АБВ".as_bytes()).unwrap();
            assert!(
                text[start..].starts_with(lowered.as_bytes())
                    && !text.iter().any(u8::is_ascii_uppercase)
            );
            capitals.restore(0, &mut text[..start]);
            capitals.restore(start, &mut text[start..]);
            assert!(text == written);
        }
    }
}
