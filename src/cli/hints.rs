//! Likely causes of a search that finds nothing.

use std::sync::atomic::{AtomicBool, AtomicIsize, Ordering::Relaxed};

/// How much of the patterns, and of the text, is looked through for a byte beyond ASCII.
const SEARCHED_BYTES: usize = 16 << 20;

/// How much is checked for being UTF-8, from such a byte on.
const SAMPLE_BYTES: usize = 2 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Letters {
    Ascii,
    Utf8,
    Legacy,
}

impl Letters {
    /// Goes by the first bytes beyond ASCII. `text` may start and end inside a character.
    fn of(text: &[u8]) -> Self {
        let inside = text.iter().take(3).take_while(|&&byte| byte & 0xC0 == 0x80).count();
        let text = &text[inside..text.len().min(SEARCHED_BYTES)];
        let ascii = encoding_rs::Encoding::ascii_valid_up_to(text);
        let sample = &text[ascii..text.len().min(ascii + SAMPLE_BYTES)];
        match str::from_utf8(sample) {
            _ if sample.is_empty() || sample.contains(&0) => Self::Ascii,
            Err(error) if error.error_len().is_some() => Self::Legacy,
            _ => Self::Utf8,
        }
    }
}

/// Watches the text for an encoding other than the patterns'.
pub(super) struct EncodingWatch {
    patterns: Letters,
    bytes_left: AtomicIsize,
    differs: AtomicBool,
}

impl EncodingWatch {
    /// `None` if the patterns are ASCII, which every likely encoding spells alike.
    pub(super) fn new(patterns: &[u8]) -> Option<Self> {
        let patterns = Some(Letters::of(patterns)).filter(|&letters| letters != Letters::Ascii)?;
        Some(Self { patterns, bytes_left: AtomicIsize::new(SEARCHED_BYTES as isize), differs: false.into() })
    }

    pub(super) fn see(&self, text: &[u8]) {
        if self.bytes_left.load(Relaxed) > 0 {
            self.bytes_left.fetch_sub(text.len() as isize, Relaxed);
            self.differs.fetch_or(![Letters::Ascii, self.patterns].contains(&Letters::of(text)), Relaxed);
        }
    }

    pub(super) fn hint(&self) -> Option<&'static str> {
        self.differs.load(Relaxed).then_some(match self.patterns {
            Letters::Legacy => {
                "the text is UTF-8 but the patterns are not; name their encoding, as in --encoding latin1"
            }
            _ => "the patterns are UTF-8 but the text is not; name its encoding, as in --encoding latin1",
        })
    }
}
