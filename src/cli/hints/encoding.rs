//! Patterns in UTF-8 against a text in a legacy encoding, or the other way round.

use std::collections::BTreeMap;
use std::sync::Mutex;

use super::{Budget, Hint, looks_binary, prefix};
use crate::cli::config::Config;
use crate::cli::messages::about;
use crate::cli::patterns::Loaded;
use crate::input::Label;
use crate::pattern::PatternId;
use crate::workers::lock;

/// How much of the text is looked through for a byte beyond ASCII.
const SEARCHED_BYTES: usize = 16 << 20;

/// How much is looked at closely from there.
const SAMPLE_BYTES: usize = 2 << 10;

/// How much before it is looked at too, since the header of binary data may be all ASCII.
const LEAD_BYTES: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Letters {
    Utf8,
    Legacy,
}

impl Letters {
    /// Goes by the first bytes beyond ASCII, if there are any and they are not binary data. `text`
    /// may start and end inside a character.
    fn of(text: &[u8]) -> Option<Self> {
        let is_continuation = |byte: &&u8| **byte & 0xC0 == 0x80;
        let text = &text[text.iter().take(3).take_while(is_continuation).count()..];
        let ascii = encoding_rs::Encoding::ascii_valid_up_to(text);
        let sample = prefix(&text[ascii..], SAMPLE_BYTES);
        let with_lead = &text[ascii.saturating_sub(LEAD_BYTES)..ascii + sample.len()];
        if sample.is_empty() || looks_binary(with_lead) {
            return None;
        }
        // UTF-8 may have a stray byte, and a legacy encoding may spell a few valid characters by
        // chance.
        let (mut valid, mut invalid) = (0, 0);
        for piece in sample.utf8_chunks() {
            valid += piece.valid().bytes().filter(|it| !it.is_ascii()).count();
            invalid += piece.invalid().len();
        }
        let is_only_cut = str::from_utf8(sample).is_err_and(|error| error.error_len().is_none());
        let is_legacy = invalid * 2 > valid && !is_only_cut;
        Some(if is_legacy { Self::Legacy } else { Self::Utf8 })
    }
}

/// What the samples of one input were, compared with the patterns.
#[derive(Default)]
struct Seen {
    same: bool,
    other: bool,
    was_named: bool,
}

pub(super) struct Encodings {
    patterns: Letters,
    /// `FILE:LINE: ` for the first pattern beyond ASCII, if it is from a list.
    place: Vec<u8>,
    /// These go on matching in any encoding, which hides the loss of the others.
    has_ascii_patterns: bool,
    budget: Budget,
    inputs: Mutex<BTreeMap<Vec<u8>, Seen>>,
}

impl Encodings {
    /// `None` if the user has settled the matter, or if the patterns are ASCII, which every likely
    /// encoding spells alike.
    pub(super) fn new(config: &Config, loaded: &Loaded, non_ascii: &[PatternId]) -> Option<Self> {
        let (matching, patterns) = (&config.flags.matching, &loaded.patterns);
        let &first = non_ascii.first()?;
        if matching.encoding.is_some() || matching.raw_bytes {
            return None;
        }
        // The byte before keeps a legacy letter from being taken for the rest of a character.
        let rest = &patterns.arena()[patterns.span(first).start..];
        let ascii = encoding_rs::Encoding::ascii_valid_up_to(rest);
        let sample = [b"\n", prefix(&rest[ascii..], SAMPLE_BYTES)].concat();
        let mut listed = (0..).zip(non_ascii);
        let has_gap = listed.any(|(index, id)| id.0 != index);
        let next = PatternId(non_ascii.len() as u32);
        Some(Self {
            patterns: Letters::of(&sample)?,
            place: loaded.placed(Some(first), ""),
            has_ascii_patterns: has_gap
                || (next.index() < patterns.len() && patterns.get(next).is_ascii()),
            budget: Budget::new(SEARCHED_BYTES),
            inputs: Mutex::default(),
        })
    }

    pub(super) fn observe(&self, label: &Label, text: &[u8]) {
        let Some(letters) = Letters::of(self.budget.take(text)) else {
            return;
        };
        let mut inputs = lock(&self.inputs);
        let seen = inputs.entry(label.name.clone()).or_default();
        seen.same |= letters == self.patterns;
        seen.other |= letters != self.patterns;
        seen.was_named |= !label.found_by_walk;
    }

    pub(super) fn conclude(&self, config: &Config, any_match: bool) -> Option<Hint> {
        let inputs = lock(&self.inputs);
        let some_are_same = inputs.values().any(|seen| seen.same);
        // Most big trees have some file in another encoding, so there only a named one counts.
        let hides_loss = |seen: &Seen| match some_are_same {
            true => !seen.same && seen.was_named,
            false => self.has_ascii_patterns,
        };
        let mismatched = inputs.iter().filter(|(_, seen)| seen.other);
        let (name, _) = mismatched
            .filter(|(_, seen)| !any_match || hides_loss(seen))
            .min_by_key(|(name, _)| config.operands.position(name))?;
        let remedy = "as in --encoding latin1";
        Some(match self.patterns {
            Letters::Utf8 => about(
                name,
                format!("the patterns are UTF-8 but the text is not; name its encoding, {remedy}"),
            ),
            Letters::Legacy => {
                let cause = "the text is UTF-8 but the patterns are not";
                let message = format!("{cause}; name their encoding, {remedy}");
                [&self.place, message.as_bytes()].concat()
            }
        })
    }
}
