//! Patterns and a text that spell accented letters differently: `é` as one character (NFC), or as
//! `e` and a combining accent (NFD), as file names from macOS have it.
//!
//! The start of the text is searched for the other spelling of the patterns, if they are few and
//! are matched as written, and for the other spelling of their most frequent letters.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use memchr::memmem;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::decompose_canonical;

use super::{Budget, Hint, prefix};
use crate::cli::config::Config;
use crate::cli::patterns::Loaded;
use crate::pattern::PatternId;
use crate::simd::{self, Isa};

/// The most patterns, and the most letters, whose other spelling is looked for.
const MOST_SPELLINGS: usize = 24;

/// Longer patterns are only looked at this far.
const PATTERN_BYTES: usize = 256;

/// How much of the text is looked through for bytes beyond ASCII.
const SEARCHED_BYTES: usize = 16 << 20;

/// How much text that has such bytes is searched, counted once for each spelling.
const COMPARED_BYTES: usize = 8 << 20;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Form {
    Composed,
    Decomposed,
}

/// The other spelling of a pattern, or of one letter of it.
struct Spelling {
    text: String,
    /// How the pattern itself is written.
    form: Form,
    pattern: PatternId,
}

pub(super) struct Normalization {
    /// The other spellings with their hints: those of whole patterns, and then those of letters.
    spellings: Vec<(String, Hint)>,
    whole_patterns: usize,
    searched: Budget,
    compared: Budget,
    /// The index of the first spelling that the text has.
    first_seen: AtomicUsize,
}

impl Normalization {
    /// `None` if the patterns have only one spelling, or if the list has both.
    pub(super) fn new(config: &Config, loaded: &Loaded, non_ascii: &[PatternId]) -> Option<Self> {
        let valid_start = |&id: &PatternId| {
            let pattern = prefix(loaded.patterns.get(id), PATTERN_BYTES);
            Some((id, pattern.utf8_chunks().next()?.valid()))
        };
        let rows: Vec<(PatternId, &str)> = non_ascii.iter().filter_map(valid_start).collect();
        let is_new = |other: &Spelling| !rows.iter().any(|(_, row)| row.contains(&other.text));

        let ignores_case = config.flags.matching.ignore_case;
        let is_exact = rows.len() <= MOST_SPELLINGS
            && !ignores_case
            && rows
                .iter()
                .all(|(_, row)| config.is_literal(row.as_bytes()));
        let mut spellings = Vec::new();
        if is_exact {
            spellings.extend(rows.iter().flat_map(other_spellings).filter(is_new));
        }
        let whole_patterns = spellings.len();
        if !is_exact || whole_patterns > 0 {
            let letters = other_letters(&rows, ignores_case).into_iter();
            spellings.extend(letters.take(MOST_SPELLINGS).filter(is_new));
        }
        if spellings.is_empty() {
            return None;
        }
        let with_hint = |it: Spelling| (it.text, loaded.placed(Some(it.pattern), wording(it.form)));
        Some(Self {
            compared: Budget::new(COMPARED_BYTES / spellings.len()),
            spellings: spellings.into_iter().map(with_hint).collect(),
            whole_patterns,
            searched: Budget::new(SEARCHED_BYTES),
            first_seen: AtomicUsize::new(usize::MAX),
        })
    }

    pub(super) fn observe(&self, text: &[u8]) {
        let text = self.searched.take(text);
        if simd::is_ascii(Isa::widest(), text) {
            return;
        }
        let sample = self.compared.take(text);
        // A spelling of two or three bytes turns up in binary data by chance.
        let is_in_text = |at: usize| {
            let around = prefix(&sample[at.saturating_sub(16)..], 32);
            around.utf8_chunks().count() <= 4 && !around.iter().any(|byte| (1..9).contains(byte))
        };
        let occurs =
            |(spelling, _): &(String, Hint)| memmem::find_iter(sample, spelling).any(is_in_text);
        if let Some(index) = self.spellings.iter().position(occurs) {
            self.first_seen.fetch_min(index, Relaxed);
        }
    }

    pub(super) fn conclude(&self, any_match: bool) -> Option<Hint> {
        let index = self.first_seen.load(Relaxed);
        let (_, hint) = self.spellings.get(index)?;
        // Where whole patterns were looked for, a letter in some other word is weak evidence.
        let is_weak = self.whole_patterns > 0 && index >= self.whole_patterns;
        (!(is_weak && any_match)).then(|| hint.clone())
    }
}

fn other_spellings(&(pattern, row): &(PatternId, &str)) -> impl Iterator<Item = Spelling> {
    let spellings: [(String, Form); 2] = [
        (row.nfd().collect(), Form::Composed),
        (row.nfc().collect(), Form::Decomposed),
    ];
    spellings
        .into_iter()
        .filter(move |(text, _)| text != row)
        .map(move |(text, form)| Spelling {
            text,
            form,
            pattern,
        })
}

/// The other spelling of each letter that has one, with the most frequent first.
fn other_letters(rows: &[(PatternId, &str)], ignores_case: bool) -> Vec<Spelling> {
    let mut uses: BTreeMap<(char, Form), (usize, PatternId)> = BTreeMap::new();
    for &(id, row) in rows {
        for letter in row.nfc().filter(|&letter| is_composite(letter)) {
            let form = match row.contains(letter) {
                true => Form::Composed,
                false => Form::Decomposed,
            };
            let cases = letter.to_lowercase().chain(letter.to_uppercase());
            let others = cases.filter(|&it| ignores_case && it != letter && is_composite(it));
            for letter in others.chain([letter]) {
                uses.entry((letter, form)).or_insert((0, id)).0 += 1;
            }
        }
    }
    let mut uses = Vec::from_iter(uses);
    uses.sort_by_key(|&(_, (count, first))| (std::cmp::Reverse(count), first));
    let spelling = |((letter, form), (_, pattern)): ((char, Form), (usize, PatternId))| Spelling {
        text: match form {
            Form::Composed => std::iter::once(letter).nfd().collect(),
            Form::Decomposed => letter.to_string(),
        },
        form,
        pattern,
    };
    uses.into_iter().map(spelling).collect()
}

fn is_composite(letter: char) -> bool {
    let mut parts = 0;
    decompose_canonical(letter, |_| parts += 1);
    parts > 1
}

fn wording(form: Form) -> &'static str {
    match form {
        Form::Composed => {
            "the pattern's letters are composed (NFC) but the text has them decomposed (NFD); \
             give both one Unicode normalisation, as with uconv -x nfc"
        }
        Form::Decomposed => {
            "the pattern's letters are decomposed (NFD) but the text has them composed (NFC); \
             give both one Unicode normalisation, as with uconv -x nfc"
        }
    }
}
