//! The indicators that a part of a feed gave, and the count of what was read.

use std::ops::AddAssign;

use super::indicator::{Host, Indicator, Kind};
use super::spelling::{refanged, with_ascii_host};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Tally {
    by_kind: [u64; Kind::ALL.len()],
    /// Rows that gave no indicator, other than comments and empty ones.
    pub rows_without: u64,
}

impl Tally {
    pub(crate) fn of(&self, kind: Kind) -> u64 {
        self.by_kind[kind as usize]
    }

    pub(crate) fn indicators(&self) -> u64 {
        self.by_kind.iter().sum()
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        for (count, other) in self.by_kind.iter_mut().zip(other.by_kind) {
            *count += other;
        }
        self.rows_without += other.rows_without;
    }
}

/// Which indicators a place in a feed may give.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Accept {
    Any,
    /// Prose also names harmless sites and people, so those count only if they are defanged.
    Unmistakable,
}

/// An indicator, and where a feed lists it.
pub(crate) struct Listed<'a> {
    /// The canonical text.
    pub text: &'a [u8],
    pub line: u64,
    pub row: &'a [u8],
}

/// A longer row, such as a whole JSON document, is not repeated for each indicator in it.
const LONGEST_SHOWN_ROW: usize = 16 << 10;

/// Lengths and lines have 32 bits because a list has at most 4 GiB.
struct Item<'a> {
    text_len: u32,
    line: u32,
    row: &'a [u8],
}

#[derive(Default)]
pub(super) struct Found<'a> {
    texts: Vec<u8>,
    items: Vec<Item<'a>>,
    /// The line and the row that are being read.
    pub line: u32,
    pub row: &'a [u8],
    pub tally: Tally,
}

impl Found<'_> {
    /// With room for what a list of this size usually gives.
    pub(super) fn for_batch(batch: &[u8]) -> Self {
        const SHORT_ROW_BYTES: usize = 14;
        Self {
            texts: Vec::with_capacity(batch.len()),
            items: Vec::with_capacity(batch.len() / SHORT_ROW_BYTES),
            ..Self::default()
        }
    }

    #[inline]
    pub(super) fn push(&mut self, indicator: Indicator) {
        let start = self.texts.len();
        indicator.write(&mut self.texts);
        self.close_item(self.texts.len() - start, indicator.kind());
    }

    #[inline]
    pub(super) fn push_canonical(&mut self, text: &[u8], kind: Kind) {
        self.texts.extend_from_slice(text);
        self.close_item(text.len(), kind);
    }

    #[inline]
    fn close_item(&mut self, text_len: usize, kind: Kind) {
        self.items.push(Item {
            text_len: text_len as u32,
            line: self.line,
            row: self.row,
        });
        self.tally.by_kind[kind as usize] += 1;
    }

    /// Adds the indicator that all of `word` spells, and returns whether it did.
    pub(super) fn add(&mut self, word: &[u8], accept: Accept) -> bool {
        with_indicator(word, accept, |indicator| self.push(indicator))
    }

    /// Reads one row, and counts it if it gives nothing.
    #[inline]
    pub(super) fn in_row(&mut self, read: impl FnOnce(&mut Self)) {
        let before = self.items.len();
        read(self);
        self.tally.rows_without += u64::from(self.items.len() == before);
    }

    /// Forgets the indicators, and keeps their tally.
    pub(super) fn clear(&mut self) {
        self.texts.clear();
        self.items.clear();
    }

    /// What was found, in a part of a feed that has so many lines before it.
    pub(super) fn listed(&self, lines_before: u64) -> impl Iterator<Item = Listed<'_>> {
        let mut rest = self.texts.as_slice();
        self.items.iter().map_while(move |item| {
            let text = rest.split_off(..item.text_len as usize)?;
            Some(Listed {
                text,
                line: lines_before + u64::from(item.line),
                row: if item.row.len() <= LONGEST_SHOWN_ROW {
                    item.row
                } else {
                    text
                },
            })
        })
    }
}

/// Calls `take` if all of `word` spells an indicator, and returns whether it did.
pub(super) fn with_indicator(word: &[u8], accept: Accept, take: impl FnOnce(Indicator)) -> bool {
    // `::` and `add::face` are valid addresses, but in a feed they are punctuation or code.
    if word
        .iter()
        .all(|&byte| byte == b':' || byte.is_ascii_alphabetic())
        && word.contains(&b':')
    {
        return false;
    }
    let written = Indicator::parse(word);
    if let (Some(indicator), Accept::Any) = (written, accept)
        && indicator.kind() != Kind::Url
    {
        take(indicator);
        return true;
    }
    // A URL can parse as it stands, and still be defanged in its scheme or its path.
    let plain = refanged(word);
    let plain_word = plain.as_deref().unwrap_or(word);
    let ascii = with_ascii_host(plain_word);
    let rewritten = ascii.as_deref().or(plain.as_deref());
    let indicator = rewritten.and_then(Indicator::parse).or(written);
    // Ordinary links name their hosts, so one that goes to an address gives that address.
    let indicator = indicator.map(|indicator| match indicator {
        Indicator::Url {
            host: Host::Address(address),
            ..
        } if accept == Accept::Unmistakable && plain.is_none() => {
            Indicator::Addresses(address.into())
        }
        _ => indicator,
    });
    let is_unmistakable = |indicator: &Indicator| match indicator {
        _ if plain.is_some() => true,
        Indicator::Hash(_) => true,
        Indicator::Addresses(range) => !range.first.is_unspecified() && !range.first.is_loopback(),
        _ => false,
    };
    let accepted = indicator.filter(|it| accept == Accept::Any || is_unmistakable(it));
    accepted.map(take).is_some()
}
