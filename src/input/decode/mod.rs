//! Recognising compression and encodings by an input's first bytes, and undoing them.

#[cfg(feature = "decompress")]
mod archive;
mod codec;
mod recognize;
mod transcode;

use std::time::Duration;

use super::read_buffer::{ReadBuffer, ReadState, Timeout};
use super::{Encoding, InputError, InputOptions};
use crate::text::UTF8_BOM;

/// How long a head that may be UTF-16 waits for more evidence.
const DOUBT: Timeout = Timeout::After(Duration::from_millis(100));

/// What the bytes are wanted for, which decides how long the first are waited for.
#[derive(Clone, Copy)]
pub(crate) enum Reading {
    Whole,
    Bytes,
    Lines { terminator: u8 },
}

pub(super) struct Decoded<'a> {
    /// Holds the head of the text, or as much of it as has come.
    pub intake: ReadBuffer<'a>,
    /// What the input was, if not plain.
    pub layer: Option<&'static str>,
}

pub(super) fn unwrap<'a>(
    intake: ReadBuffer<'a>,
    options: &InputOptions,
    reading: Reading,
) -> Result<Decoded<'a>, InputError> {
    let mut decoded = Decoded {
        intake,
        layer: None,
    };
    read_head(&mut decoded.intake, options, reading);
    #[cfg(feature = "decompress")]
    if options.decompress {
        decoded = decompressed(decoded, options, reading)?;
    }
    if let Some(encoding) = choose_encoding(&mut decoded.intake, options, reading) {
        decoded.intake = codec::apply(
            transcode::Transcoder::new(encoding, options.spare_utf8),
            decoded.intake,
        );
        decoded.layer.get_or_insert("not in UTF-8");
        read_head(&mut decoded.intake, options, reading);
    }
    Ok(decoded)
}

/// Waits for as much as the first chunk would need anyway, and takes what else has come.
fn read_head(intake: &mut ReadBuffer, options: &InputOptions, reading: Reading) {
    let head_bytes = options.binary.head_bytes();
    let suffices = |head: &[u8]| match reading {
        Reading::Whole => head.len() >= head_bytes,
        Reading::Bytes => true,
        Reading::Lines { terminator } => {
            head.len() >= recognize::FEW_BYTES || head.contains(&terminator)
        }
    };
    while !suffices(intake.bytes()) && !intake.state().is_over() {
        intake.read(head_bytes, Timeout::Never);
    }
    intake.fill(head_bytes, Timeout::ZERO);
}

#[cfg(feature = "decompress")]
fn decompressed<'a>(
    mut decoded: Decoded<'a>,
    options: &InputOptions,
    reading: Reading,
) -> Result<Decoded<'a>, InputError> {
    use archive::{Archive, Signature};
    /// An archive can be made to hold itself.
    const MOST_LAYERS: usize = 4;

    for _ in 0..=MOST_LAYERS {
        let intake = &mut decoded.intake;
        while Signature::of(intake.bytes()) == Signature::Unfinished && !intake.state().is_over() {
            intake.read(options.binary.head_bytes(), Timeout::Never);
        }
        let Signature::Of(format) = Signature::of(intake.bytes()) else {
            return Ok(decoded);
        };
        decoded = Decoded {
            intake: codec::apply(Archive::new(format), decoded.intake),
            layer: Some("compressed"),
        };
        read_head(&mut decoded.intake, options, reading);
    }
    Err(InputError::NestedTooDeeply(MOST_LAYERS))
}

/// The encoding to decode from, if any. Its byte-order mark is consumed.
fn choose_encoding(
    intake: &mut ReadBuffer,
    options: &InputOptions,
    reading: Reading,
) -> Option<Encoding> {
    if !options.detect_encoding && options.encoding.is_none() {
        return None;
    }
    let nuls_end_lines = matches!(reading, Reading::Lines { terminator: 0 });
    if intake.state() == ReadState::WouldBlock
        && !nuls_end_lines
        && recognize::is_doubtful(intake.bytes())
    {
        intake.fill(recognize::SAMPLE_BYTES, DOUBT);
    }
    let head = intake.bytes();
    if head.starts_with(UTF8_BOM) {
        return None;
    }
    if let Some((encoding, mark)) = recognize::by_mark(head, options.encoding) {
        intake.consume(mark);
        return Some(encoding);
    }
    let named = options
        .encoding
        .filter(|&it| it != Encoding::Standard(encoding_rs::UTF_8));
    let guesses =
        options.detect_encoding && !nuls_end_lines && !named.is_some_and(Encoding::is_wide);
    guesses
        .then(|| recognize::unmarked(head))
        .flatten()
        .or(named)
}
