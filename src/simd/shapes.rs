//! Recognises lines of JSON that differ from an earlier line only in their strings and numbers.
//!
//! A program writes its log in a few *shapes*. `{"id": 7, "to": "a"}⏎` has the shape `{"id": `,
//! a bare value, `, "to": "`, a string, `"}⏎`. Any line of that shape is valid JSON too, with its
//! fields in the same order, so it need not be parsed. The shapes are kept in a trie of such steps,
//! and one vector load both compares a step's fixed text and finds the end of the value after it.
//!
//! Each step has a bounded number of alternatives, so a line takes linear time. A line that is not
//! recognised is left to the parser, which may then add its shape.

use std::ops::Range;

use super::Isa;
use super::vector::{Kernel, LANES, Vector, dispatch, read_ahead};

const MOST_STEPS: usize = 1024;
const MOST_ALTERNATIVES: usize = 8;
const MOST_FIXED_BYTES: usize = 48;

/// The root is nobody's successor, so its index can stand for none.
const NONE: u16 = 0;

/// What follows a step's fixed text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Then {
    MoreText,
    /// The inside of a string. Its quotes are fixed text.
    String,
    /// A number, `true`, `false` or `null`.
    Bare,
    LineEnd,
}

struct Step {
    text: [u8; LANES],
    len: u8,
    then: Then,
    /// Its value is part of the field.
    is_wanted: bool,
    next: u16,
    alternative: u16,
}

/// The parser's rules for the values that are not plain, each from a position to the value's end.
pub(crate) trait JsonScalars {
    fn closing_quote(text: &[u8], at: usize) -> Option<usize>;
    fn bare_end(text: &[u8], at: usize) -> Option<usize>;
}

#[derive(Default)]
pub(crate) struct JsonShapes {
    steps: Vec<Step>,
}

impl JsonShapes {
    pub(crate) fn is_full(&self) -> bool {
        self.steps.len() >= MOST_STEPS
    }

    /// Adds the shape of a valid `line`, which ends in LF, and says whether it could. `scalars` are
    /// all of its values with their quotes, and `wanted` those of the field, both in order.
    pub(crate) fn add(
        &mut self,
        text: &[u8],
        line: Range<usize>,
        scalars: &[Range<usize>],
        wanted: &[Range<usize>],
    ) -> bool {
        debug_assert_eq!(text[line.end - 1], b'\n');
        if scalars.len() + line.len() / MOST_FIXED_BYTES >= MOST_STEPS {
            return false;
        }
        let (mut steps, mut from) = (Vec::new(), line.start);
        for scalar in scalars {
            let (then, quotes) = match text[scalar.start] {
                b'"' => (Then::String, 1),
                _ => (Then::Bare, 0),
            };
            let fixed = &text[from..scalar.start + quotes];
            add_steps(&mut steps, fixed, then, wanted.contains(scalar));
            from = scalar.end - quotes;
        }
        add_steps(&mut steps, &text[from..line.end], Then::LineEnd, false);
        self.insert(steps)
    }

    fn insert(&mut self, mut steps: Vec<Step>) -> bool {
        let (mut shared, mut index, mut alternatives) = (0, 0, 1);
        let first_new = self.steps.len() as u16;
        while let (Some(known), Some(new)) = (self.steps.get_mut(index), steps.get(shared)) {
            if (known.text, known.len, known.then) == (new.text, new.len, new.then) {
                // A later key can take the field from an earlier one.
                if known.is_wanted != new.is_wanted || new.then == Then::LineEnd {
                    return false;
                }
                (shared, index, alternatives) = (shared + 1, known.next.into(), 1);
            } else if known.alternative != NONE {
                (index, alternatives) = (known.alternative.into(), alternatives + 1);
            } else if alternatives < MOST_ALTERNATIVES {
                known.alternative = first_new;
                break;
            } else {
                return false;
            }
        }
        for (mut step, next) in steps.drain(shared..).zip(first_new + 1..) {
            step.next = next;
            self.steps.push(step);
        }
        true
    }

    /// Gives `each` the lines from `start` on, and the wanted values in them with their quotes.
    /// Returns the start of the first line that it does not know, or that is near the end of `text`.
    #[inline]
    pub(crate) fn scan<S: JsonScalars>(
        &self,
        isa: Isa,
        text: &[u8],
        start: usize,
        values: &mut Vec<Range<usize>>,
        each: impl FnMut(Range<usize>, &[Range<usize>]),
    ) -> usize {
        let kernel = Scan::<S, _> {
            steps: &self.steps,
            text,
            start,
            values,
            each,
            scalars: std::marker::PhantomData,
        };
        dispatch(isa, kernel)
    }
}

fn add_steps(steps: &mut Vec<Step>, fixed: &[u8], then: Then, is_wanted: bool) {
    let mut pieces = fixed.chunks(MOST_FIXED_BYTES).peekable();
    while let Some(piece) = pieces.next() {
        let (mut text, is_last) = ([0; LANES], pieces.peek().is_none());
        text[..piece.len()].copy_from_slice(piece);
        steps.push(Step {
            text,
            len: piece.len() as u8,
            then: if is_last { then } else { Then::MoreText },
            is_wanted: is_wanted && is_last,
            next: NONE,
            alternative: NONE,
        });
    }
}

struct Scan<'a, S, F> {
    steps: &'a [Step],
    text: &'a [u8],
    start: usize,
    values: &'a mut Vec<Range<usize>>,
    each: F,
    scalars: std::marker::PhantomData<S>,
}

impl<S: JsonScalars, F: FnMut(Range<usize>, &[Range<usize>])> Kernel for Scan<'_, S, F> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(mut self) -> usize {
        let (steps, text) = (self.steps, self.text);
        let (mut line_start, mut at, mut index) = (self.start, self.start, 0);
        self.values.clear();
        while let (Some(step), Some(bytes)) = (steps.get(index), text[at..].first_chunk()) {
            read_ahead(bytes);
            let (block, value) = (V::load(bytes), at + usize::from(step.len));
            let same = block.xor(V::load(&step.text)).zeros();
            let end = match step.then {
                _ if same.trailing_ones() < step.len.into() => None,
                Then::MoreText | Then::LineEnd => Some(value),
                Then::String => closing_quote::<V, S>(text, value, string_stops(block) >> step.len),
                Then::Bare => bare_end::<S>(text, value, non_digits(block) >> step.len),
            };
            let Some(end) = end else {
                if step.alternative == NONE {
                    break;
                }
                index = step.alternative.into();
                continue;
            };
            if step.is_wanted {
                let quotes = usize::from(step.then == Then::String);
                self.values.push(value - quotes..end + quotes);
            }
            (at, index) = (end, step.next.into());
            if step.then == Then::LineEnd {
                (self.each)(line_start..end, self.values);
                self.values.clear();
                (line_start, index) = (end, 0);
            }
        }
        line_start
    }
}

/// A bit for each quote, backslash and control character.
#[inline(always)]
fn string_stops<V: Vector>(block: V) -> u64 {
    let (quotes, backslashes) = (block.xor(V::splat(b'"')), block.xor(V::splat(b'\\')));
    let controls = block.and(V::splat(0xE0));
    quotes.min(backslashes).min(controls).zeros()
}

#[inline(always)]
fn non_digits<V: Vector>(block: V) -> u64 {
    let digit_values = block.xor(V::splat(b'0'));
    !digit_values.min(V::splat(9)).xor(digit_values).zeros()
}

/// `stops` are those that are known from `at` on.
#[inline(always)]
fn closing_quote<V: Vector, S: JsonScalars>(
    text: &[u8],
    mut at: usize,
    mut stops: u64,
) -> Option<usize> {
    let mut known = LANES - MOST_FIXED_BYTES;
    while stops == 0 {
        at += known;
        stops = string_stops(V::load(text[at..].first_chunk()?));
        known = LANES;
    }
    at += stops.trailing_zeros() as usize;
    match text[at] {
        b'"' => Some(at),
        _ => S::closing_quote(text, at),
    }
}

/// `stops` are the bytes from `at` on that are known to be no digits.
#[inline(always)]
fn bare_end<S: JsonScalars>(text: &[u8], at: usize, stops: u64) -> Option<usize> {
    let end = at + stops.trailing_zeros() as usize;
    let is_integer = stops != 0 && end > at && !matches!(text[end], b'.' | b'e' | b'E');
    match is_integer && text[at] != b'0' {
        true => Some(end),
        false => S::bare_end(text, at),
    }
}
