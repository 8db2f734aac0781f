//! The members of Perl's classes, found by asking PCRE2.
//!
//! An automaton and PCRE2 must agree on every character, or `-c` and `-o` would disagree. So
//! `\w`, `\p{Greek}`, `[:punct:]` and letter case have no tables of our own. The class is run
//! over a probe text that holds the characters in order, and each run that it matches is a range
//! of members: `\w++` on ASCII matches `0-9`, `A-Z`, `_` and `a-z`. That takes microseconds for
//! ASCII and about a millisecond for Unicode, once for each class.

use std::collections::BTreeMap;
use std::sync::{LazyLock, Mutex};

use regex_syntax::hir::ClassUnicode;

use super::set::{class_of, holds};
use crate::os::pcre2::{Code, Flags, Scratch};
use crate::text::{Charset, case, first_char};
use crate::workers::lock;

/// No character beyond this one has case.
pub(super) const LAST_CASED: char = '\u{1FFFF}';

/// A class of single characters, in PCRE2's syntax.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Property(String);

/// The characters that a probe text holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Probe {
    Bytes,
    Ascii,
    Unicode,
}

impl Property {
    /// `None` if PCRE2 refuses `source`.
    pub(super) fn new(source: String, charset: Charset) -> Option<Self> {
        let property = Self(source);
        property.resolve(Probe::up_to(charset, '\x7F'))?;
        Some(property)
    }

    /// The members up to `last`, and perhaps later ones.
    pub(super) fn members(&self, charset: Charset, last: char) -> ClassUnicode {
        self.resolve(Probe::up_to(charset, last))
            .expect("PCRE2 has run this class before")
    }

    fn resolve(&self, probe: Probe) -> Option<ClassUnicode> {
        static KNOWN: Mutex<BTreeMap<(Probe, String), Option<ClassUnicode>>> =
            Mutex::new(BTreeMap::new());
        let mut known = lock(&KNOWN);
        let entry = known.entry((probe, self.0.clone()));
        entry.or_insert_with(|| probe.run(&self.0)).clone()
    }
}

impl Probe {
    fn up_to(charset: Charset, last: char) -> Self {
        match charset {
            Charset::Bytes => Self::Bytes,
            Charset::Utf8 if last.is_ascii() => Self::Ascii,
            Charset::Utf8 => Self::Unicode,
        }
    }

    /// Each character stands for all those up to the next one.
    fn text(self) -> &'static [u8] {
        static BYTES: LazyLock<[u8; 256]> = LazyLock::new(|| std::array::from_fn(|at| at as u8));
        static UNICODE: LazyLock<String> = LazyLock::new(|| {
            let mut text = String::with_capacity(1 << 20);
            text.extend('\0'..'\u{40000}');
            // The other planes are unassigned or private, but for the start of plane 14 and the
            // last two code points of each.
            for plane in 4..=16 {
                let first = plane << 16;
                let varied = if plane == 14 { 0x1000 } else { 0 };
                let samples = (first..=first + varied).chain([first + 0xFFFE]);
                text.extend(samples.filter_map(char::from_u32));
            }
            text
        });
        match self {
            Self::Bytes => &*BYTES,
            Self::Ascii => &BYTES[..128],
            Self::Unicode => UNICODE.as_bytes(),
        }
    }

    fn run(self, class: &str) -> Option<ClassUnicode> {
        let flags = Flags {
            utf8: self != Self::Bytes,
            ..Flags::default()
        };
        let code = Code::new(format!("{class}++").as_bytes(), flags).ok()?;
        let text = self.text();
        let char_at = |at: usize| match self {
            Self::Unicode => first_char(&text[at..]),
            _ => char::from_u32(at as u32),
        };
        let mut scratch = Scratch::default();
        let mut ranges = Vec::new();
        let mut from = 0;
        while let Some(run) = scratch.find(&code, text, from, u32::MAX).ok()? {
            let first = char_at(run.start)?;
            let last =
                char_at(run.end).map_or(Some(char::MAX), |next| (first..next).next_back())?;
            ranges.push((first, last));
            from = run.end;
        }
        Some(class_of(ranges))
    }
}

/// Whether `\w` matches `c` in UTF-8.
pub(super) fn is_word_char(c: char) -> bool {
    static WORD: LazyLock<ClassUnicode> =
        LazyLock::new(|| Property(r"[\w]".to_owned()).members(Charset::Utf8, char::MAX));
    holds(&WORD, c)
}

/// False only if no other character can equal `c` when case is ignored.
pub(super) fn may_have_case(charset: Charset, c: char) -> bool {
    if c.is_ascii() || charset == Charset::Bytes {
        c.is_ascii_alphabetic()
    } else {
        c.is_lowercase() || c.is_uppercase() || case::has_variants(c)
    }
}

/// Every character that equals the letter `c` when case is ignored, itself included.
pub(super) fn case_variants(charset: Charset, c: char) -> Vec<char> {
    debug_assert!(may_have_case(charset, c));
    if !c.is_ascii() {
        let class = Property(format!("(?i){c}")).members(charset, char::MAX);
        return class
            .iter()
            .flat_map(|range| range.start()..=range.end())
            .collect();
    }
    let lower = c.to_ascii_lowercase();
    let mut variants = vec![lower, c.to_ascii_uppercase()];
    match (charset, lower) {
        (Charset::Utf8, 'k') => variants.push('\u{212A}'),
        (Charset::Utf8, 's') => variants.push('ſ'),
        _ => {}
    }
    variants
}

#[cfg(all(test, feature = "pcre2"))]
mod tests {
    use super::*;

    fn members(source: &str, charset: Charset) -> ClassUnicode {
        let property = Property::new(source.to_owned(), charset).unwrap();
        property.members(charset, char::MAX)
    }

    #[test]
    fn the_planes_that_are_only_sampled_have_their_members_too() {
        let private = [
            ('\u{E000}', '\u{F8FF}'),
            ('\u{F0000}', '\u{FFFFD}'),
            ('\u{100000}', '\u{10FFFD}'),
        ];
        assert_eq!(members(r"\p{Co}", Charset::Utf8), class_of(private));
        assert_eq!(
            members(r"\D", Charset::Utf8),
            class_of([('\0', '/'), (':', char::MAX)])
        );
        assert_eq!(
            members(r"\D", Charset::Bytes),
            class_of([('\0', '/'), (':', 'ÿ')])
        );
    }

    #[test]
    fn ascii_letters_have_the_variants_that_pcre2_gives_them() {
        for charset in [Charset::Bytes, Charset::Utf8] {
            for letter in 'a'..='z' {
                let ours = class_of(case_variants(charset, letter).into_iter().map(|c| (c, c)));
                assert_eq!(ours, members(&format!("(?i){letter}"), charset));
            }
        }
    }
}
