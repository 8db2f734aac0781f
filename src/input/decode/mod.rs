//! Recognising compression and encodings by an input's first bytes, and undoing them.

mod detect;
mod transcode;

use std::time::Duration;

use detect::Sample;
pub(super) use detect::other_reading;

use super::open::SharedContext;
use super::read_buffer::{ReadBuffer, ReadState, Timeout};
use super::{Encoding, InputError, InputOptions, codec};
use crate::text::UTF8_BOM;

/// How long a head that may be UTF-16 waits for more evidence.
const EVIDENCE_TIMEOUT: Timeout = Timeout::After(Duration::from_millis(100));

/// What the bytes are wanted for, which decides how long the first are waited for.
#[derive(Clone, Copy)]
pub(crate) enum Reading {
    /// A list of patterns, which is of no use until it is complete.
    Whole,
    Bytes,
    Lines {
        terminator: u8,
    },
}

pub(super) struct Decoded<'a> {
    /// Holds the head of the text, or as much of it as has come.
    pub buffer: ReadBuffer<'a>,
    pub is_decompressed: bool,
    pub is_transcoded: bool,
}

impl Decoded<'_> {
    /// What the input was, if not plain.
    pub(super) fn layer(&self) -> Option<&'static str> {
        let compressed = self.is_decompressed.then_some("compressed");
        compressed.or(self.is_transcoded.then_some("not in UTF-8"))
    }
}

/// Stacks on `buffer` the decoders that its first bytes call for.
pub(super) fn decode<'a>(
    buffer: ReadBuffer<'a>,
    options: &InputOptions,
    reading: Reading,
    #[cfg_attr(not(feature = "decompress"), expect(unused))] context: &SharedContext,
) -> Result<Decoded<'a>, InputError> {
    let mut decoded = Decoded {
        buffer,
        is_decompressed: false,
        is_transcoded: false,
    };
    #[cfg(feature = "decompress")]
    if options.decompress {
        let head_bytes = options.binary.head_bytes();
        (decoded.buffer, decoded.is_decompressed) =
            super::compression::decompress(decoded.buffer, head_bytes, context)?;
    }
    read_head(&mut decoded.buffer, options, reading);
    if let Some(encoding) = choose_encoding(&mut decoded.buffer, options, reading) {
        let transcoder = transcode::Transcoder::new(encoding, options.spare_utf8);
        decoded.buffer = codec::apply(transcoder, decoded.buffer);
        decoded.is_transcoded = true;
        read_head(&mut decoded.buffer, options, reading);
    }
    Ok(decoded)
}

/// Waits for as much as the first chunk would need anyway, and takes what else has come.
fn read_head(buffer: &mut ReadBuffer, options: &InputOptions, reading: Reading) {
    let head_bytes = options.binary.head_bytes();
    let suffices = |head: &[u8]| match reading {
        Reading::Whole => head.len() >= head_bytes,
        Reading::Bytes => true,
        Reading::Lines { terminator } => {
            head.len() >= detect::FEW_BYTES || head.contains(&terminator)
        }
    };
    while !suffices(buffer.bytes()) && !buffer.state().is_over() {
        buffer.read(head_bytes, Timeout::Never);
    }
    buffer.fill(head_bytes, Timeout::ZERO);
}

/// The encoding to decode from, if any. Its byte-order mark is consumed.
fn choose_encoding(
    buffer: &mut ReadBuffer,
    options: &InputOptions,
    reading: Reading,
) -> Option<Encoding> {
    if !options.detect_encoding && options.encoding.is_none() {
        return None;
    }
    let nuls_end_lines = matches!(reading, Reading::Lines { terminator: 0 });
    let has_paused = buffer.state() == ReadState::WouldBlock;
    if has_paused && !nuls_end_lines && detect::is_doubtful(buffer.bytes()) {
        buffer.fill(detect::SAMPLE_BYTES, EVIDENCE_TIMEOUT);
    }
    if buffer.bytes().starts_with(UTF8_BOM) {
        return None;
    }
    let sample = Sample::new(buffer.bytes(), buffer.state() == ReadState::Ended);
    if let Some((encoding, mark)) = detect::by_mark(sample, options.encoding) {
        buffer.consume(mark);
        return Some(encoding);
    }
    let utf8 = Encoding::Standard(encoding_rs::UTF_8);
    match options.encoding.filter(|&named| named != utf8) {
        Some(named) if named.is_wide() => match reading {
            Reading::Whole => detect::of_list(sample, named),
            Reading::Bytes | Reading::Lines { .. } => Some(named),
        },
        named if options.detect_encoding && !nuls_end_lines => detect::guess(sample).or(named),
        named => named,
    }
}
