//! Other encodings into UTF-8. What cannot be decoded becomes U+FFFD.

use encoding_rs::{CoderResult, Decoder};

use crate::input::Encoding;
use crate::input::codec::{Codec, Step};
use crate::text::MAX_CHAR_BYTES;

/// How much text, from the first byte that is not ASCII, shows whether it is UTF-8 already.
const EVIDENCE_BYTES: usize = 4 << 10;

pub(super) enum Transcoder {
    /// All has been ASCII so far, and the rest may be UTF-8 or in this encoding.
    Undecided(&'static encoding_rs::Encoding),
    Verbatim,
    Standard(Decoder),
    Utf32 {
        big_endian: bool,
    },
    Finished,
}

impl Transcoder {
    pub(super) fn new(encoding: Encoding, spare_utf8: bool) -> Self {
        match encoding {
            Encoding::Standard(legacy) if spare_utf8 && legacy.is_ascii_compatible() => {
                Self::Undecided(legacy)
            }
            Encoding::Standard(encoding) => {
                Self::Standard(encoding.new_decoder_without_bom_handling())
            }
            Encoding::Utf32 { big_endian } => Self::Utf32 { big_endian },
        }
    }
}

/// Whether most of the bytes beyond ASCII form UTF-8, which is very rare by chance.
pub(super) fn is_plainly_utf8(sample: &[u8]) -> bool {
    let sample = match str::from_utf8(sample) {
        // The sample ends inside a character.
        Err(error) if error.error_len().is_none() => &sample[..error.valid_up_to()],
        _ => sample,
    };
    let (mut valid, mut invalid) = (0, 0);
    for chunk in sample.utf8_chunks() {
        valid += chunk
            .valid()
            .bytes()
            .filter(|byte| !byte.is_ascii())
            .count();
        invalid += chunk.invalid().len();
    }
    valid > 8 * invalid
}

pub(super) fn utf32_unit(bytes: [u8; 4], big_endian: bool) -> u32 {
    if big_endian {
        u32::from_be_bytes(bytes)
    } else {
        u32::from_le_bytes(bytes)
    }
}

fn from_utf32(input: &[u8], output: &mut [u8], last: bool, big_endian: bool) -> Step {
    let mut step = Step::default();
    for unit in input
        .chunks(4)
        .take(output.len() / MAX_CHAR_BYTES)
        .filter(|unit| unit.len() == 4 || last)
    {
        let character = unit
            .try_into()
            .ok()
            .and_then(|unit| char::from_u32(utf32_unit(unit, big_endian)));
        step.written += character
            .unwrap_or(char::REPLACEMENT_CHARACTER)
            .encode_utf8(&mut output[step.written..])
            .len();
        step.read += unit.len();
    }
    step
}

impl Codec for Transcoder {
    fn step(&mut self, input: &[u8], output: &mut [u8], last: bool) -> Step {
        match self {
            Self::Undecided(legacy) => {
                let ascii = encoding_rs::Encoding::ascii_valid_up_to(
                    &input[..input.len().min(output.len())],
                );
                if ascii > 0 {
                    return Step::copy(&input[..ascii], output);
                }
                let sample = &input[..input.len().min(EVIDENCE_BYTES)];
                let has_line_end = memchr::memchr2(b'\n', 0, sample).is_some();
                if sample.len() < EVIDENCE_BYTES && !last && !has_line_end {
                    return Step::default();
                }
                *self = if is_plainly_utf8(sample) {
                    Self::Verbatim
                } else {
                    Self::new(Encoding::Standard(legacy), false)
                };
                self.step(input, output, last)
            }
            Self::Verbatim => Step::copy(input, output),
            Self::Standard(decoder) => {
                let (outcome, read, written, _) = decoder.decode_to_utf8(input, output, last);
                if last && outcome == CoderResult::InputEmpty {
                    *self = Self::Finished;
                }
                Step {
                    read,
                    written,
                    ..Step::default()
                }
            }
            Self::Utf32 { big_endian } => from_utf32(input, output, last, *big_endian),
            Self::Finished => Step::default(),
        }
    }
}
