//! Basic and extended expressions into a tree.

use std::sync::Arc;

use super::set::Named;
use super::{
    Assertion, Dialect, Expression, MOST_EXPANSION, MOST_NESTING, MOST_REPEATS, Node, Set,
    SyntaxError,
};
use crate::text::{Charset, first_char};

pub(crate) fn parse(pattern: &[u8], dialect: Dialect) -> Result<Expression, SyntaxError> {
    let mut parser = Parser {
        rest: pattern,
        dialect,
        keeps_groups: pattern
            .windows(2)
            .any(|pair| matches!(pair, [b'\\', b'1'..=b'9'])),
        groups: 0,
        closed_groups: 0,
        unclosed: 0,
        has_intervals: false,
        has_back_references: false,
        has_bare_class_name: false,
        leading_operators: Vec::new(),
    };
    let (root, _) = parser.alternation(0)?;
    if parser.unclosed > 0 {
        return Err(SyntaxError::UnclosedGroup);
    }
    if parser.has_bare_class_name {
        return Err(SyntaxError::BareClassName);
    }
    if parser.has_intervals && root.expanded_size() > MOST_EXPANSION + 2 * pattern.len() as u64 {
        return Err(SyntaxError::TooBig);
    }
    let Parser {
        has_back_references,
        leading_operators,
        ..
    } = parser;
    Ok(Expression {
        root,
        has_back_references,
        names_cr: pattern.contains(&b'\r'),
        leading_operators,
    })
}

pub(super) struct Parser<'a> {
    pub rest: &'a [u8],
    pub dialect: Dialect,
    pub has_bare_class_name: bool,
    keeps_groups: bool,
    groups: usize,
    /// A bit for each group that may be referred to from here.
    closed_groups: u16,
    /// Open groups as the C library counts them: it takes the `)` of `(*)` for a plain character.
    unclosed: usize,
    has_intervals: bool,
    has_back_references: bool,
    leading_operators: Vec<&'static str>,
}

/// A tree, and how many groups and repetitions deep it is.
type Nested = (Node, usize);

/// The least and most repeats, and the operator's name.
type Repetition = (u16, Option<u16>, &'static str);

/// What stands where an interval needs a number.
#[derive(Clone, Copy, PartialEq)]
enum Count {
    Missing,
    Number(u32),
    Garbled,
}

impl Parser<'_> {
    pub(super) fn eat(&mut self, prefix: &[u8]) -> bool {
        self.rest
            .strip_prefix(prefix)
            .inspect(|rest| self.rest = rest)
            .is_some()
    }

    /// The next character, or the next byte if it starts none.
    pub(super) fn character(&mut self) -> Option<Result<char, u8>> {
        let &byte = self.rest.first()?;
        let (found, length) = if byte.is_ascii() || self.dialect.charset == Charset::Bytes {
            (Ok(char::from(byte)), 1)
        } else {
            first_char(self.rest).map_or((Err(byte), 1), |c| (Ok(c), c.len_utf8()))
        };
        self.rest = &self.rest[length..];
        Some(found)
    }

    /// Whether one of the operators that basic expressions write with a backslash comes next.
    fn sees(&self, operator: u8) -> bool {
        if self.dialect.extended {
            self.rest.first() == Some(&operator)
        } else {
            self.rest.starts_with(&[b'\\', operator])
        }
    }

    fn eat_operator(&mut self, operator: u8) -> bool {
        let seen = self.sees(operator);
        if seen {
            self.rest = &self.rest[if self.dialect.extended { 1 } else { 2 }..];
        }
        seen
    }

    fn alternation(&mut self, depth: usize) -> Result<Nested, SyntaxError> {
        let closed_before = self.closed_groups;
        let (first, mut height) = self.branch(depth)?;
        if !self.sees(b'|') {
            return Ok((first, height));
        }
        let mut branches = first.into_branches();
        while self.eat_operator(b'|') {
            // One branch cannot refer to the groups of another.
            let closed_elsewhere = std::mem::replace(&mut self.closed_groups, closed_before);
            let (branch, branch_height) = self.branch(depth)?;
            self.closed_groups |= closed_elsewhere;
            branches.extend(branch.into_branches());
            height = height.max(branch_height);
        }
        Ok((Node::Either(branches.into()), height))
    }

    fn branch(&mut self, depth: usize) -> Result<Nested, SyntaxError> {
        let mut items = Vec::with_capacity(self.rest.len().min(32));
        let (mut height, mut last_height) = (0, 0);
        // Nothing but assertions so far.
        let mut leading = true;
        // The C library sees nothing to repeat at the start and after any assertion.
        let mut no_operand = true;
        let mut after_idle_operator = false;
        while !self.rest.is_empty() && !self.sees(b'|') {
            if self.sees(b')') {
                if !after_idle_operator {
                    self.unclosed = self.unclosed.saturating_sub(1);
                }
                if depth > 0 {
                    break;
                } else if !self.dialect.extended {
                    return Err(SyntaxError::UnopenedGroup);
                }
            }
            let is_brace = self.sees(b'{');
            let repetition = if leading && !self.dialect.extended {
                None
            } else {
                self.repetition(no_operand)?
            };
            after_idle_operator =
                self.dialect.extended && no_operand && is_brace != repetition.is_some();
            if let Some((min, max, name)) = repetition {
                if leading {
                    self.leading_operators.push(name);
                }
                leading &= !is_brace;
                no_operand &= !is_brace && self.dialect.extended;
                if let Some(last) = items.last_mut() {
                    last_height += usize::from(repeat(last, min, max));
                }
            } else {
                let is_group = self.eat_operator(b'(');
                let (item, item_height) = if is_group {
                    self.group(depth)?
                } else {
                    (self.atom(items.is_empty())?, 0)
                };
                let is_assertion = !is_group && matches!(item, Node::Assert(_));
                leading &= is_assertion;
                no_operand = is_assertion || after_idle_operator;
                last_height = item_height;
                items.push(item);
            }
            height = height.max(last_height);
            if height > MOST_NESTING {
                return Err(SyntaxError::TooDeep);
            }
        }
        Ok((Node::concat(items), height))
    }

    fn group(&mut self, depth: usize) -> Result<Nested, SyntaxError> {
        if depth == MOST_NESTING {
            return Err(SyntaxError::TooDeep);
        }
        self.groups += 1;
        self.unclosed += 1;
        let number = self.groups;
        let (mut inner, height) = self.alternation(depth + 1)?;
        if !self.eat_operator(b')') {
            return Err(SyntaxError::UnclosedGroup);
        }
        if self.keeps_groups && number <= 9 {
            self.closed_groups |= 1 << number;
            inner = Node::Group(number as u8, Box::new(inner));
        }
        Ok((inner, height + 1))
    }

    fn atom(&mut self, is_first: bool) -> Result<Node, SyntaxError> {
        let extended = self.dialect.extended;
        Ok(
            match self.character().ok_or(SyntaxError::TrailingBackslash)? {
                Ok('\\') => self.escape()?,
                Ok('.') => Node::Any,
                Ok('[') => self.bracket()?,
                Ok('^') if extended || is_first => Node::Assert(Assertion::LineStart),
                Ok('$')
                    if extended || self.rest.is_empty() || self.sees(b')') || self.sees(b'|') =>
                {
                    Node::Assert(Assertion::LineEnd)
                }
                plain => plain.map_or_else(Node::Stray, Node::Char),
            },
        )
    }

    fn escape(&mut self) -> Result<Node, SyntaxError> {
        let class = |name, negated| {
            Node::Set(Arc::new(Set {
                negated,
                named: vec![name],
                ..Set::default()
            }))
        };
        Ok(
            match self.character().ok_or(SyntaxError::TrailingBackslash)? {
                Ok('`') => Node::Assert(Assertion::LineStart),
                Ok('\'') => Node::Assert(Assertion::LineEnd),
                Ok('<') => Node::Assert(Assertion::WordStart),
                Ok('>') => Node::Assert(Assertion::WordEnd),
                Ok('b') => Node::Assert(Assertion::WordEdge),
                Ok('B') => Node::Assert(Assertion::NotWordEdge),
                Ok(c @ ('w' | 'W')) => class(Named::Word, c == 'W'),
                Ok(c @ ('s' | 'S')) => class(Named::Space, c == 'S'),
                Ok(digit @ '1'..='9') => {
                    let number = digit as u8 - b'0';
                    if self.closed_groups & (1 << number) == 0 {
                        return Err(SyntaxError::BadBackReference);
                    }
                    self.has_back_references = true;
                    Node::BackReference(number)
                }
                plain => plain.map_or_else(Node::Stray, Node::Char),
            },
        )
    }

    fn repetition(&mut self, no_operand: bool) -> Result<Option<Repetition>, SyntaxError> {
        let before = self.rest;
        if self.eat(b"*") {
            return Ok(Some((0, None, "*")));
        } else if self.eat_operator(b'+') {
            return Ok(Some((1, None, "+")));
        } else if self.eat_operator(b'?') {
            return Ok(Some((0, Some(1), "?")));
        } else if !self.eat_operator(b'{') {
            return Ok(None);
        }
        match self.interval() {
            Ok(Some(interval)) => return Ok(Some(interval)),
            Err(SyntaxError::BadInterval) if self.dialect.extended && no_operand => {}
            Err(error) => return Err(error),
            Ok(None) => {}
        }
        self.rest = before;
        Ok(None)
    }

    /// What follows an opening brace. `None` makes that brace a plain character.
    fn interval(&mut self) -> Result<Option<Repetition>, SyntaxError> {
        let low = self.count();
        let has_comma = low != Count::Garbled && self.eat(b",");
        let high = if has_comma { self.count() } else { low };
        let number = |count| {
            if let Count::Number(number) = count {
                Some(number)
            } else {
                None
            }
        };
        if high == Count::Garbled {
            return match (self.dialect.extended, self.rest.is_empty()) {
                (true, _) => Ok(None),
                (false, true) => Err(SyntaxError::UnclosedInterval),
                (false, false) => Err(SyntaxError::BadInterval),
            };
        }
        let (min, max) = (number(low).unwrap_or(0), number(high));
        if (low == Count::Missing && !has_comma)
            || max.is_some_and(|max| min > max)
            || !self.eat_operator(b'}')
        {
            return Err(SyntaxError::BadInterval);
        }
        if max.unwrap_or(min) > MOST_REPEATS {
            return Err(SyntaxError::TooManyRepeats);
        }
        self.has_intervals = true;
        Ok(Some((min as u16, max.map(|max| max as u16), "{...}")))
    }

    /// Reads up to a comma or a closing brace.
    fn count(&mut self) -> Count {
        let mut count = Count::Missing;
        while !self.sees(b'}') && !self.rest.starts_with(b",") {
            let escaped = self.eat(b"\\");
            let Some(next) = self.character() else {
                return Count::Garbled;
            };
            count = match (
                count,
                next.ok().and_then(|c| c.to_digit(10)).filter(|_| !escaped),
            ) {
                (Count::Missing, Some(digit)) => Count::Number(digit),
                (Count::Number(number), Some(digit)) => {
                    Count::Number((number * 10 + digit).min(MOST_REPEATS + 1))
                }
                _ => Count::Garbled,
            };
            if count == Count::Garbled && self.dialect.extended {
                break;
            }
        }
        count
    }
}

/// Repeats `node` in place, and says whether that made it deeper.
fn repeat(node: &mut Node, min: u16, max: Option<u16>) -> bool {
    let is_simple = |min: u16, max: Option<u16>| min <= 1 && max.is_none_or(|max| max == 1);
    if let Node::Repeat {
        min: inner_min,
        max: inner_max,
        ..
    } = node
        && is_simple(*inner_min, *inner_max)
        && is_simple(min, max)
    {
        *inner_min *= min;
        *inner_max = inner_max.and(max);
        return false;
    }
    *node = Node::repeat(std::mem::replace(node, Node::empty()), min, max);
    true
}
