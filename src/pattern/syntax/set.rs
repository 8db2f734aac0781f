//! Sets of characters: the named classes, and letter case.

use std::sync::OnceLock;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

use super::Dialect;
use super::property::Property;
use crate::text::{Charset, case, is_word_byte};

/// A bracket expression as written. Names are resolved late, because most text never needs
/// Unicode's tables.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Set {
    pub(super) negated: bool,
    pub(super) ranges: Vec<(char, char)>,
    pub(super) named: Vec<Named>,
    /// Only in Perl expressions.
    pub(super) properties: Vec<Property>,
}

/// A class such as `[:alpha:]`, as the C library defines it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Named {
    Alnum,
    Alpha,
    Blank,
    Cntrl,
    Digit,
    Graph,
    Lower,
    Print,
    Punct,
    Space,
    Upper,
    Xdigit,
    Word,
}

impl Named {
    pub(super) fn from_name(name: &[u8]) -> Option<Self> {
        Some(match name {
            b"alnum" => Self::Alnum,
            b"alpha" => Self::Alpha,
            b"blank" => Self::Blank,
            b"cntrl" => Self::Cntrl,
            b"digit" => Self::Digit,
            b"graph" => Self::Graph,
            b"lower" => Self::Lower,
            b"print" => Self::Print,
            b"punct" => Self::Punct,
            b"space" => Self::Space,
            b"upper" => Self::Upper,
            b"xdigit" => Self::Xdigit,
            _ => return None,
        })
    }

    fn holds_byte(self, byte: u8) -> bool {
        match self {
            Self::Alnum => byte.is_ascii_alphanumeric(),
            Self::Alpha => byte.is_ascii_alphabetic(),
            Self::Blank => matches!(byte, b' ' | b'\t'),
            Self::Cntrl => byte.is_ascii_control(),
            Self::Digit => byte.is_ascii_digit(),
            Self::Graph => byte.is_ascii_graphic(),
            Self::Lower => byte.is_ascii_lowercase(),
            Self::Print => matches!(byte, b' '..=b'~'),
            Self::Punct => byte.is_ascii_punctuation(),
            Self::Space => matches!(byte, b' ' | b'\t'..=b'\r'),
            Self::Upper => byte.is_ascii_uppercase(),
            Self::Xdigit => byte.is_ascii_hexdigit(),
            Self::Word => is_word_byte(byte),
        }
    }

    /// The class in a UTF-8 locale: the characters in the first bracket expression but
    /// not in the second. `regex-syntax` and PCRE2 both read these.
    pub(super) fn definition(self) -> (&'static str, Option<&'static str>) {
        const VISIBLE: &str = concat!(
            r"[^\p{Cc}\p{Cn}\p{Zl}\p{Zp} \x{1680}",
            r"\x{2000}-\x{2006}\x{2008}-\x{200A}\x{205F}\x{3000}]"
        );
        const ALNUM: &str = r"[\p{Alphabetic}\p{Nd}]";
        const NO_BREAK: &str = r"[\x{A0}\x{2007}\x{202F}]";
        match self {
            Self::Alnum => (ALNUM, None),
            Self::Alpha => (ALNUM, Some("[0-9]")),
            Self::Blank => (r"[\t\p{Zs}]", Some(NO_BREAK)),
            Self::Cntrl => (r"[\p{Cc}\p{Zl}\p{Zp}]", None),
            Self::Digit => ("[0-9]", None),
            Self::Graph => (VISIBLE, None),
            Self::Lower => (r"[\p{Lowercase}\x{1C5}\x{1C8}\x{1CB}\x{1F2}]", None),
            Self::Print => (r"[^\p{Cc}\p{Cn}\p{Zl}\p{Zp}]", None),
            Self::Punct => (VISIBLE, Some(ALNUM)),
            Self::Space => (r"[\t-\r\p{Z}]", Some(NO_BREAK)),
            Self::Upper => (r"[\p{Uppercase}\p{Lt}]", None),
            Self::Xdigit => ("[0-9A-Fa-f]", None),
            Self::Word => (r"[\p{Alphabetic}\p{Nd}_]", None),
        }
    }

    fn in_ascii(self) -> ClassUnicode {
        class_of(
            (0..128)
                .filter(|&byte| self.holds_byte(byte))
                .map(|byte| (byte.into(), byte.into())),
        )
    }

    fn in_unicode(self) -> &'static ClassUnicode {
        static CLASSES: [OnceLock<ClassUnicode>; Named::Word as usize + 1] =
            [const { OnceLock::new() }; _];
        CLASSES[self as usize].get_or_init(|| {
            let (included, excluded) = self.definition();
            let text = excluded.map_or(included.to_owned(), |excluded| {
                format!("[{included}--{excluded}]")
            });
            match regex_syntax::parse(&text).map(|hir| hir.into_kind()) {
                Ok(HirKind::Class(Class::Unicode(class))) => class,
                other => unreachable!("{text} is a class, not {other:?}"),
            }
        })
    }
}

pub(super) fn class_of(ranges: impl IntoIterator<Item = (char, char)>) -> ClassUnicode {
    ClassUnicode::new(
        ranges
            .into_iter()
            .map(|(low, high)| ClassUnicodeRange::new(low, high)),
    )
}

pub(super) fn holds(class: &ClassUnicode, c: char) -> bool {
    let ranges = class.ranges();
    ranges
        .get(ranges.partition_point(|range| range.end() < c))
        .is_some_and(|range| range.start() <= c)
}

/// Every character that `c` matches.
pub(super) fn variants(dialect: Dialect, c: char) -> Vec<char> {
    match (dialect.ignore_case, dialect.charset) {
        (true, Charset::Utf8) => case::variants(c),
        (true, Charset::Bytes) if c.is_ascii_alphabetic() => {
            vec![c.to_ascii_uppercase(), c.to_ascii_lowercase()]
        }
        _ => vec![c],
    }
}

impl Set {
    /// The characters and ranges that are written out, in either case if case is ignored.
    pub(super) fn listed(&self, dialect: Dialect) -> ClassUnicode {
        let mut class = class_of(self.ranges.iter().copied());
        if dialect.ignore_case {
            // No character beyond the first two planes has case.
            let cased = class
                .iter()
                .flat_map(|range| range.start()..=range.end().min('\u{1FFFF}'));
            let equals = cased
                .filter(|&c| case::has_variants(c))
                .flat_map(|c| variants(dialect, c));
            let equals = class_of(equals.map(|c| (c, c)));
            class.union(&equals);
        }
        class
    }

    /// The members up to `last`.
    pub(super) fn members(&self, dialect: Dialect, last: char) -> ClassUnicode {
        let mut class = self.listed(dialect);
        for named in &self.named {
            if dialect.charset == Charset::Bytes || last.is_ascii() {
                class.union(&named.in_ascii());
            } else {
                class.union(named.in_unicode());
            }
        }
        for property in &self.properties {
            class.union(&property.members(dialect.charset, last));
        }
        if self.negated {
            class.negate();
        }
        class.intersect(&class_of([('\0', last)]));
        class
    }

    /// The characters that are written out, if they are the whole set and at most `most`.
    pub(super) fn few(&self, most: usize) -> Option<Vec<char>> {
        let listed = self.ranges.iter().flat_map(|&(low, high)| low..=high);
        let listed: Vec<char> = listed.take(most + 1).collect();
        let is_listed = !self.negated && self.named.is_empty() && self.properties.is_empty();
        (is_listed && (1..=most).contains(&listed.len())).then_some(listed)
    }

    /// Whether it needs Unicode's tables in a UTF-8 locale.
    pub(super) fn is_large(&self) -> bool {
        let is_large = |named: &Named| !matches!(named, Named::Digit | Named::Xdigit);
        self.named.iter().any(is_large) || !self.properties.is_empty()
    }

    /// A quick test of membership.
    pub(crate) fn tester(&self, dialect: Dialect) -> impl Fn(char) -> bool + Send + Sync + use<> {
        let mut ascii = [false; 128];
        for range in self.members(dialect, '\x7F').iter() {
            ascii[range.start() as usize..=range.end() as usize].fill(true);
        }
        let (set, all) = (self.clone(), OnceLock::new());
        move |c| match ascii.get(c as usize) {
            Some(&is_member) => is_member,
            None => holds(all.get_or_init(|| set.members(dialect, char::MAX)), c),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn named_classes_agree_on_ascii_in_both_locales() {
        let names =
            "alnum alpha blank cntrl digit graph lower print punct space upper xdigit".split(' ');
        for named in names
            .map(|name| Named::from_name(name.as_bytes()).unwrap())
            .chain([Named::Word])
        {
            let mut class = named.in_unicode().clone();
            class.intersect(&class_of([('\0', '\x7F')]));
            assert_eq!(class, named.in_ascii(), "{named:?}");
        }
    }
}
