//! The characters of a Perl expression: bracketed classes, and the escapes that stand for one
//! character or for a class.

use std::fmt::Write;
use std::sync::Arc;

use super::super::property::{LAST_CASED, Property, case_variants};
use super::super::set::class_of;
use super::super::{Node, Set};
use super::parse::Parser;

impl Parser<'_> {
    /// Reads from just after the opening bracket.
    pub(super) fn bracket(&mut self) -> Option<Node> {
        let mut set = Set {
            negated: self.eat(b"^"),
            ..Set::default()
        };
        loop {
            if let Some(low) = self.member(&mut set)? {
                let is_range = !self.rest.starts_with(b"-]") && self.eat(b"-");
                let high = if is_range {
                    self.member(&mut set)??
                } else {
                    low
                };
                set.ranges.push((low, high));
            }
            if self.eat(b"]") {
                break;
            }
        }
        if self.flags.ignore_case {
            self.add_other_cases(&mut set)?;
        }
        Some(Node::Set(Arc::new(set)))
    }

    /// Returns the next character, or adds the next class to `set`.
    fn member(&mut self, set: &mut Set) -> Option<Option<char>> {
        if self.eat(b"[:") {
            let name = self.eat_while(usize::MAX, |byte| matches!(byte, b'^' | b'a'..=b'z'));
            self.eat(b":]").then_some(())?;
            self.add_property(set, &format!("[:{}:]", str::from_utf8(name).ok()?))?;
            Some(None)
        } else if self.eat(br"\b") {
            Some(Some('\x08'))
        } else if self.eat(br"\") {
            self.escaped_member(set)
        } else {
            self.character().map(Some)
        }
    }

    /// The same, from just after a backslash.
    pub(super) fn escaped_member(&mut self, set: &mut Set) -> Option<Option<char>> {
        let c = match self.character()? {
            'a' => '\x07',
            'e' => '\x1B',
            'f' => '\x0C',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'c' => char::from(self.character()?.to_ascii_uppercase() as u8 ^ 0x40),
            '0' => self.code_point(8)?,
            'o' if self.eat(b"{") => self.braced_code_point(8)?,
            'x' if self.eat(b"{") => self.braced_code_point(16)?,
            'x' => self.code_point(16)?,
            'd' => {
                set.ranges.push(('0', '9'));
                return Some(None);
            }
            letter @ ('D' | 'w' | 'W' | 's' | 'S' | 'h' | 'H' | 'v' | 'V') => {
                self.add_property(set, &format!("\\{letter}"))?;
                return Some(None);
            }
            letter @ ('p' | 'P') => {
                let name = if self.eat(b"{") {
                    self.eat_until(b'}')?
                } else {
                    self.eat_while(1, u8::is_ascii)
                };
                self.add_property(
                    set,
                    &format!("\\{letter}{{{}}}", str::from_utf8(name).ok()?),
                )?;
                return Some(None);
            }
            c if c.is_ascii_alphanumeric() => return None,
            c => c,
        };
        Some(Some(c))
    }

    /// Up to two digits.
    fn code_point(&mut self, radix: u32) -> Option<char> {
        let digits = self.eat_while(2, |&byte| char::from(byte).is_digit(radix));
        from_digits(digits, radix)
    }

    fn braced_code_point(&mut self, radix: u32) -> Option<char> {
        from_digits(self.eat_until(b'}')?, radix)
    }

    fn add_property(&self, set: &mut Set, member: &str) -> Option<()> {
        // The two-letter classes such as `\w` hold both cases anyway, and are resolved once.
        let flag = if self.flags.ignore_case && member.len() > 2 {
            "(?i)"
        } else {
            ""
        };
        let charset = self.semantics.dialect.charset;
        set.properties
            .push(Property::new(format!("{flag}[{member}]"), charset)?);
        Some(())
    }

    fn add_other_cases(&self, set: &mut Set) -> Option<()> {
        let charset = self.semantics.dialect.charset;
        let mut beyond_ascii = String::new();
        for (low, high) in set.ranges.clone() {
            for letter in (low..=high.min('z')).filter(char::is_ascii_alphabetic) {
                let variants = case_variants(charset, letter);
                set.ranges.extend(variants.into_iter().map(|c| (c, c)));
            }
            let (low, high) = (low.max('\u{80}'), high.min(LAST_CASED));
            if self.semantics.is_utf8() && low <= high {
                write!(beyond_ascii, "{low}-{high}").ok()?;
            }
        }
        let merged = class_of(set.ranges.drain(..));
        set.ranges = merged
            .iter()
            .map(|range| (range.start(), range.end()))
            .collect();
        if !beyond_ascii.is_empty() {
            self.add_property(set, &beyond_ascii)?;
        }
        Some(())
    }
}

fn from_digits(digits: &[u8], radix: u32) -> Option<char> {
    let add = |value: u32, &digit: &u8| {
        value
            .checked_mul(radix)?
            .checked_add(char::from(digit).to_digit(radix)?)
    };
    char::from_u32(digits.iter().try_fold(0, add)?)
}
