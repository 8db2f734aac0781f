//! Expressions with no choice in them: so many characters, classes and assertions in a row,
//! such as a domain name with its dots unescaped.
//!
//! Comparing one with the text takes less time than compiling it would, and it takes four bytes a
//! step. Where `example` is found for `mail.example.com`, the start is five characters back, and
//! the steps are compared from there. That takes time linear in the sequence.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use crate::pattern::syntax::{Assertion, Dialect, Node, Semantics, Set, encode};
use crate::text::{Charset, case, first_char, last_char};

/// An interval of exactly this many characters or fewer is written out.
const MOST_COPIES: u16 = 64;

/// A character, folded if case is ignored; or past those, the dot, an assertion or a set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Step(u32);

impl Step {
    const ANY: u32 = char::MAX as u32 + 1;
    const FIRST_ASSERTION: u32 = Self::ANY + 1;
    const FIRST_SET: u32 = Self::FIRST_ASSERTION + Assertion::ALL.len() as u32;

    pub(super) fn of(c: char) -> Self {
        Self(c.into())
    }

    pub(super) fn char(self) -> Option<char> {
        char::from_u32(self.0)
    }

    pub(super) fn assertion(self) -> Option<Assertion> {
        Assertion::ALL
            .get(self.0.wrapping_sub(Self::FIRST_ASSERTION) as usize)
            .copied()
    }

    fn set(self) -> Option<usize> {
        self.0
            .checked_sub(Self::FIRST_SET)
            .map(|index| index as usize)
    }
}

/// Each run of plain characters, and the step that it starts at.
pub(super) fn runs(steps: &[Step]) -> impl Iterator<Item = (usize, &[Step])> {
    let mut next = 0;
    let placed = steps.split(|step| step.char().is_none()).map(move |run| {
        let start = next;
        next += run.len() + 1;
        (start, run)
    });
    placed.filter(|(_, run)| !run.is_empty())
}

/// The bytes of a run of plain characters.
pub(super) fn spell<'a>(run: &[Step], charset: Charset, buffer: &'a mut Vec<u8>) -> &'a [u8] {
    buffer.clear();
    for c in run.iter().filter_map(|step| step.char()) {
        encode(charset, c, buffer);
    }
    buffer
}

/// A sequence whose steps number its own sets.
#[derive(Default)]
pub(super) struct Draft {
    pub steps: Vec<Step>,
    sets: Vec<Set>,
}

impl Draft {
    pub(super) fn of(items: &[Node], dialect: Dialect) -> Option<Self> {
        let mut draft = Self {
            steps: Vec::with_capacity(items.len()),
            sets: Vec::new(),
        };
        let is_sequence = items.iter().all(|item| draft.push(item, dialect));
        (is_sequence && draft.steps.iter().any(|step| step.assertion().is_none())).then_some(draft)
    }

    /// The sequence within `items` that has the most plain characters.
    pub(super) fn within(items: &[Node], dialect: Dialect) -> Option<Self> {
        let stretches =
            items.split(|item| !matches!(item, Node::Char(_) | Node::Any | Node::Set(_)));
        let characters = |stretch: &&[Node]| {
            stretch
                .iter()
                .filter(|item| matches!(item, Node::Char(_)))
                .count()
        };
        Self::of(
            stretches
                .max_by_key(characters)
                .filter(|stretch| characters(stretch) > 1)?,
            dialect,
        )
    }

    fn push(&mut self, item: &Node, dialect: Dialect) -> bool {
        let step = match *item {
            Node::Char(c) => Step::of(fold(dialect, c)),
            Node::Any => Step(Step::ANY),
            Node::Assert(assertion) => Step(Step::FIRST_ASSERTION + assertion as u32),
            Node::Set(ref set) => {
                self.sets.push((**set).clone());
                Step(Step::FIRST_SET + self.sets.len() as u32 - 1)
            }
            Node::Repeat {
                ref inner,
                min,
                max,
            } if max == Some(min) && min <= MOST_COPIES => {
                return inner.children().is_empty() && (0..min).all(|_| self.push(inner, dialect));
            }
            _ => return false,
        };
        self.steps.push(step);
        true
    }
}

#[inline]
fn fold(dialect: Dialect, c: char) -> char {
    match dialect.ignore_case {
        false => c,
        true if c.is_ascii() || dialect.charset == Charset::Bytes => c.to_ascii_lowercase(),
        true => case::fold(c),
    }
}

type Tester = Box<dyn Fn(char) -> bool + Send + Sync>;

/// Gives steps their meaning.
pub(super) struct Stepper {
    semantics: Semantics,
    sets: Vec<(Set, Tester)>,
    set_numbers: HashMap<Set, u32>,
}

impl Stepper {
    pub(super) fn new(semantics: Semantics) -> Self {
        Self {
            semantics,
            sets: Vec::new(),
            set_numbers: HashMap::new(),
        }
    }

    /// The draft's steps, with its sets numbered among all the others.
    pub(super) fn adopt(&mut self, Draft { mut steps, sets }: Draft) -> Box<[Step]> {
        for (step, set) in steps
            .iter_mut()
            .filter(|step| step.set().is_some())
            .zip(sets)
        {
            step.0 = *self.set_numbers.entry(set).or_insert_with_key(|set| {
                self.sets
                    .push((set.clone(), Box::new(set.tester(self.semantics.dialect))));
                Step::FIRST_SET + self.sets.len() as u32 - 1
            });
        }
        steps.into()
    }

    pub(super) fn tree(&self, steps: &[Step]) -> Node {
        let node = |step: &Step| match (step.char(), step.assertion(), step.set()) {
            (Some(c), ..) => Node::Char(c),
            (_, Some(assertion), _) => Node::Assert(assertion),
            (.., Some(set)) => Node::Set(Arc::new(self.sets[set].0.clone())),
            _ => Node::Any,
        };
        Node::concat(steps.iter().map(node).collect())
    }

    /// The character at `at`, folded if case is ignored, and its end; unless it is stray or the
    /// line ends there.
    #[inline]
    pub(super) fn read(&self, text: &[u8], at: usize) -> Option<(char, usize)> {
        let (c, length) = match *text.get(at)? {
            ..=b'\r' if self.semantics.line_ends.is_end(text, at) => return None,
            0x80.. if self.semantics.is_utf8() => {
                first_char(&text[at..]).map(|c| (c, c.len_utf8()))?
            }
            byte => (char::from(byte), 1),
        };
        Some((fold(self.semantics.dialect, c), at + length))
    }

    /// Where `step` leads from `at`, given what [`Self::read`] finds there.
    #[inline]
    pub(super) fn take(
        &self,
        step: Step,
        text: &[u8],
        at: usize,
        next: Option<(char, usize)>,
    ) -> Option<usize> {
        if let Some(assertion) = step.assertion() {
            return assertion.holds(self.semantics, text, at).then_some(at);
        }
        let (c, end) = next?;
        (step == Step::of(c)
            || step.0 == Step::ANY
            || step.set().is_some_and(|set| self.sets[set].1(c)))
        .then_some(end)
    }

    /// The start and end of the match of `steps` that has its step number `known` at `at`.
    pub(super) fn around(
        &self,
        steps: &[Step],
        known: usize,
        text: &[u8],
        at: usize,
    ) -> Option<Range<usize>> {
        let back = |at: usize, _| match *text[..at].last()? {
            0x80.. if self.semantics.is_utf8() => Some(at - last_char(&text[..at])?.len_utf8()),
            _ => Some(at - 1),
        };
        let start = steps[..known]
            .iter()
            .filter(|step| step.assertion().is_none())
            .try_fold(at, back)?;
        let end = steps.iter().try_fold(start, |at, &step| {
            self.take(step, text, at, self.read(text, at))
        })?;
        Some(start..end)
    }
}
