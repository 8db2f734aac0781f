//! Likely causes of matches that the user expected and did not get.

use std::sync::atomic::{AtomicBool, AtomicIsize, Ordering::Relaxed};

use super::config::Config;
use super::outlet::Outcome;
use super::patterns::Loaded;
use crate::report::Report;

/// How much of the patterns, and of the text, is looked through for a byte beyond ASCII.
const SEARCHED_BYTES: usize = 16 << 20;

/// How much is looked at closely.
const SAMPLE_BYTES: usize = 2 << 10;
const SAMPLE_ROWS: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Letters {
    Ascii,
    Utf8,
    Legacy,
}

impl Letters {
    /// Goes by the first bytes beyond ASCII. `text` may start and end inside a character.
    fn of(text: &[u8]) -> Self {
        let inside = text
            .iter()
            .take(3)
            .take_while(|&&byte| byte & 0xC0 == 0x80)
            .count();
        let text = &text[inside..text.len().min(SEARCHED_BYTES)];
        let ascii = encoding_rs::Encoding::ascii_valid_up_to(text);
        let sample = &text[ascii..text.len().min(ascii + SAMPLE_BYTES)];
        if sample.is_empty() || sample.contains(&0) {
            return Self::Ascii;
        }
        // UTF-8 may have a stray byte, and a legacy encoding may spell a few valid characters by chance.
        let (mut valid, mut invalid) = (0, 0);
        for piece in sample.utf8_chunks() {
            valid += piece
                .valid()
                .bytes()
                .filter(|byte| !byte.is_ascii())
                .count();
            invalid += piece.invalid().len();
        }
        let is_only_cut = str::from_utf8(sample).is_err_and(|error| error.error_len().is_none());
        if invalid * 2 > valid && !is_only_cut {
            Self::Legacy
        } else {
            Self::Utf8
        }
    }
}

/// Watches the text go by, and has at most one thing to say at the end.
pub(super) struct Hints<'a> {
    config: &'a Config,
    loaded: &'a Loaded,
    patterns: Letters,
    bytes_left: AtomicIsize,
    saw_same_encoding: AtomicBool,
    saw_other_encoding: AtomicBool,
    saw_bare_returns: AtomicBool,
}

impl<'a> Hints<'a> {
    /// `None` if none are wanted.
    pub(super) fn new(config: &'a Config, loaded: &'a Loaded) -> Option<Self> {
        let (matching, reports) = (&config.raw.matching, &config.raw.reports);
        if config.is_strict
            || config.is_raw
            || matching.invert
            || reports.quiet
            || reports.no_messages
        {
            return None;
        }
        let is_settled = matching.encoding.is_some() || matching.raw_bytes;
        Some(Self {
            config,
            loaded,
            patterns: if is_settled {
                Letters::Ascii
            } else {
                Letters::of(loaded.patterns.arena())
            },
            bytes_left: AtomicIsize::new(SEARCHED_BYTES as isize),
            saw_same_encoding: false.into(),
            saw_other_encoding: false.into(),
            saw_bare_returns: false.into(),
        })
    }

    pub(super) fn see(&self, offset: u64, text: &[u8]) {
        let head = &text[..text.len().min(SAMPLE_BYTES)];
        if offset == 0
            && memchr::memchr2(b'\n', 0, head).is_none()
            && head.trim_ascii_end().contains(&b'\r')
        {
            self.saw_bare_returns.store(true, Relaxed);
        }
        // Every likely encoding spells ASCII patterns alike.
        if self.patterns != Letters::Ascii && self.bytes_left.load(Relaxed) > 0 {
            self.bytes_left.fetch_sub(text.len() as isize, Relaxed);
            match Letters::of(text) {
                Letters::Ascii => {}
                letters if letters == self.patterns => self.saw_same_encoding.store(true, Relaxed),
                _ => self.saw_other_encoding.store(true, Relaxed),
            }
        }
    }

    pub(super) fn conclude(&self, outcome: &Outcome, report: &dyn Report) -> Option<Vec<u8>> {
        let found_none = outcome.selected == 0;
        let cause = self
            .encoding(found_none)
            .or_else(|| self.line_ends(found_none))
            .map(Vec::from);
        let cause = cause
            .or_else(|| self.blanks(found_none, report))
            .filter(|_| outcome.bytes > 0)?;
        Some(
            [
                if found_none {
                    &b"nothing matched: "[..]
                } else {
                    b"matches may be missing: "
                },
                &cause,
            ]
            .concat(),
        )
    }

    fn encoding(&self, found_none: bool) -> Option<&'static str> {
        // A list's ASCII patterns go on matching, which hides the loss of the others.
        let hides_loss = || {
            !self.saw_same_encoding.load(Relaxed)
                && self.loaded.patterns.iter().any(|it| it.1.is_ascii())
        };
        (self.saw_other_encoding.load(Relaxed) && (found_none || hides_loss())).then_some(match self.patterns {
            Letters::Legacy => {
                "the text is UTF-8 but the patterns are not; name their encoding, as in --encoding latin1"
            }
            _ => "the patterns are UTF-8 but the text is not; name its encoding, as in --encoding latin1",
        })
    }

    fn line_ends(&self, found_none: bool) -> Option<&'static str> {
        let matching = &self.config.raw.matching;
        let is_anchored =
            || matching.lines || !self.config.is_literal(self.loaded.patterns.arena());
        // Without anchors a match is still found, but the whole text is its line.
        (self.saw_bare_returns.load(Relaxed)
            && !matching.null_data
            && (!found_none || is_anchored()))
        .then_some(r"the text's lines end in a bare CR; convert them with tr '\r' '\n'")
    }

    /// A blank that was typed on the command line is there on purpose, so only lists count.
    fn blanks(&self, found_none: bool, report: &dyn Report) -> Option<Vec<u8>> {
        // Some may match all the same, but a list whose rows all end in a blank was padded by accident.
        let mut first_rows = self.loaded.patterns.iter().take(SAMPLE_ROWS);
        let is_padded = self.loaded.patterns.len() >= 4
            && first_rows.all(|(_, row)| matches!(row, [.., b' ' | b'\t']));
        if !found_none && !is_padded && !self.config.mode.is_per_pattern() {
            return None;
        }
        let mut suspects = self
            .loaded
            .patterns
            .with_leftovers()
            .filter(|&(id, _)| self.loaded.is_from_list(id));
        let (id, leftover) =
            suspects.find(|&(id, _)| found_none || is_padded || report.found_nothing_for(id))?;
        Some(self.loaded.placed(
            Some(id),
            &format!("the pattern {leftover}, which must match too; trim the list's lines"),
        ))
    }
}
