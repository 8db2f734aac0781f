//! Bracket expressions. Ranges follow code points, and each character is its own
//! collating element and equivalence class, as in the C and C.UTF-8 locales.

use std::sync::Arc;

use super::parse::Parser;
use super::set::Named;
use super::{Node, Set, SyntaxError};
use crate::text::Charset;

/// The C library's buffer for the name in `[:name:]`.
const MOST_NAME_BYTES: usize = 32;

enum Element<'a> {
    Plain(char),
    Stray,
    Collating(&'a [u8]),
    Equivalent(&'a [u8]),
    Class(&'a [u8]),
}

impl<'a> Parser<'a> {
    /// Reads from just after the opening bracket.
    pub(super) fn bracket(&mut self) -> Result<Node, SyntaxError> {
        let mut set = Set {
            negated: self.eat(b"^"),
            ..Set::default()
        };
        if self.rest.is_empty() {
            return Err(SyntaxError::EndsAtBracket);
        }
        let body = self.rest;
        let mut only_characters = true;
        loop {
            let is_first = self.rest.len() == body.len();
            if !is_first && self.eat(b"]") {
                break;
            }
            if !is_first && self.rest.starts_with(b"-") && !self.rest.starts_with(b"-]") {
                return Err(SyntaxError::BadRange);
            }
            let element = self.element()?;
            only_characters &= matches!(element, Element::Plain(_) | Element::Stray);
            match element {
                Element::Class(name) => set.named.push(self.class(name)?),
                Element::Equivalent(name) => set.ranges.push(self.collating(name).map(|c| (c, c))?),
                low if !self.rest.starts_with(b"-]") && self.eat(b"-") => {
                    only_characters = false;
                    let high = self.element()?;
                    set.ranges.push(self.range(&low, &high)?);
                }
                Element::Stray => {}
                single => set.ranges.push(self.end_point(&single).map(|c| (c, c))?),
            }
        }
        let body = &body[..body.len() - self.rest.len() - 1];
        self.has_bare_class_name |= only_characters
            && matches!(body, [b':', name @ .., b':'] if name.iter().any(|&byte| byte != b':'));
        Ok(match set.ranges[..] {
            [(low, high)] if low == high && !set.negated && set.named.is_empty() => Node::Char(low),
            _ => Node::Set(Arc::new(set)),
        })
    }

    fn element(&mut self) -> Result<Element<'a>, SyntaxError> {
        if let [b'[', mark @ (b'.' | b'=' | b':'), rest @ ..] = self.rest {
            let length = rest
                .windows(2)
                .take(MOST_NAME_BYTES)
                .position(|pair| pair == [*mark, b']']);
            let (name, rest) = rest.split_at(length.ok_or(SyntaxError::UnclosedBracket)?);
            self.rest = &rest[2..];
            return Ok(match mark {
                b'.' => Element::Collating(name),
                b'=' => Element::Equivalent(name),
                _ => Element::Class(name),
            });
        }
        Ok(self
            .character()
            .ok_or(SyntaxError::UnclosedBracket)?
            .map_or(Element::Stray, Element::Plain))
    }

    fn class(&self, name: &[u8]) -> Result<Named, SyntaxError> {
        match Named::from_name(name).ok_or(SyntaxError::BadClassName)? {
            Named::Upper | Named::Lower if self.dialect.ignore_case => Ok(Named::Alpha),
            named => Ok(named),
        }
    }

    fn collating(&mut self, name: &'a [u8]) -> Result<char, SyntaxError> {
        let rest = std::mem::replace(&mut self.rest, name);
        let only = self
            .character()
            .and_then(Result::ok)
            .filter(|_| self.rest.is_empty());
        self.rest = rest;
        only.ok_or(SyntaxError::BadCollatingElement)
    }

    fn end_point(&mut self, element: &Element<'a>) -> Result<char, SyntaxError> {
        match *element {
            Element::Plain(c) => Ok(c),
            Element::Collating(name) => self.collating(name),
            Element::Stray => Err(SyntaxError::BadCollatingElement),
            Element::Equivalent(_) | Element::Class(_) => Err(SyntaxError::BadRange),
        }
    }

    fn range(
        &mut self,
        low: &Element<'a>,
        high: &Element<'a>,
    ) -> Result<(char, char), SyntaxError> {
        let (high, low) = (self.end_point(high)?, self.end_point(low)?);
        // When case is ignored, the C library checks the order of the upper-case forms.
        let (upper_low, upper_high) = (low.to_ascii_uppercase(), high.to_ascii_uppercase());
        // In UTF-8 it also matches by them, so `[A-z]` holds only letters.
        let is_as_written = self.dialect.charset == Charset::Bytes || !high.is_ascii_lowercase();
        match (
            self.dialect.ignore_case,
            low <= high,
            upper_low <= upper_high,
        ) {
            (false, true, _) => Ok((low, high)),
            (true, true, true) if is_as_written => Ok((low, high)),
            (true, _, true) => Ok((upper_low, upper_high)),
            _ => Err(SyntaxError::BadRange),
        }
    }
}
