//! Recognises lines of JSON that differ from an earlier line only in their strings and numbers.
//!
//! A program writes its log in a few *shapes*. `{"id": 7, "to": "a"}⏎` has the shape `{"id": `,
//! a bare value, `, "to": "`, a string, `"}⏎`. Any line of that shape is valid JSON too, with its
//! fields in the same order, so it need not be parsed. The shapes are kept in a trie of such steps,
//! and one vector comparison checks a step's fixed text. Where values end is read from bit masks
//! that are made for the whole line first, so that no step has to wait for the vector work of the
//! last.
//!
//! Each step has a bounded number of alternatives, so a line takes linear time. A line that is not
//! recognised is left to the parser, which may then add its shape.

use std::marker::PhantomData;
use std::ops::Range;

use super::Isa;
use super::vector::{Kernel, LANES, Vector, dispatch, read_ahead};

const MOST_STEPS: usize = 1024;
const MOST_ALTERNATIVES: usize = 8;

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

/// The bytes at which a value may end, among 64 of a line.
#[derive(Clone, Copy)]
struct Stops {
    /// Quotes, backslashes and control characters.
    of_strings: u64,
    /// All but digits.
    of_integers: u64,
}

/// A line of a known shape.
pub(crate) struct JsonLine<'a> {
    /// With its LF.
    pub span: Range<usize>,
    /// Those of the field, with their quotes.
    pub values: &'a [Range<usize>],
    /// Whether one of them has an escape.
    pub has_escape: bool,
}

#[derive(Default)]
pub(crate) struct JsonShapes {
    steps: Vec<Step>,
    /// Kept from line to line for their memory.
    stops: Vec<Stops>,
    values: Vec<Range<usize>>,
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
        if scalars.len() + line.len() / LANES >= MOST_STEPS {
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

    /// Gives `each` the lines from `start` on. Returns the start of the first line that it does not
    /// know, or that is near the end of `text`.
    #[inline]
    pub(crate) fn scan<S: JsonScalars>(
        &mut self,
        isa: Isa,
        text: &[u8],
        start: usize,
        each: impl FnMut(JsonLine<'_>),
    ) -> usize {
        let kernel = Scan::<S, _> {
            shapes: self,
            text,
            start,
            each,
            scalars: PhantomData,
        };
        dispatch(isa, kernel)
    }
}

fn add_steps(steps: &mut Vec<Step>, fixed: &[u8], then: Then, is_wanted: bool) {
    let mut pieces = fixed.chunks(LANES).peekable();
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
    shapes: &'a mut JsonShapes,
    text: &'a [u8],
    start: usize,
    each: F,
    scalars: PhantomData<S>,
}

impl<S: JsonScalars, F: FnMut(JsonLine<'_>)> Kernel for Scan<'_, S, F> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(mut self) -> usize {
        let JsonShapes {
            steps,
            stops,
            values,
        } = self.shapes;
        let mut start = self.start;
        while let line = &self.text[start..]
            && let Some(len) = mark_stops::<V>(line, stops)
            && let Some(has_escape) = follow::<V, S>(steps, line, stops, start, values)
        {
            (self.each)(JsonLine {
                span: start..start + len,
                values,
                has_escape,
            });
            start += len;
        }
        start
    }
}

/// Fills `stops` for the first line of `text` and one block more, and returns the line's length.
#[inline(always)]
fn mark_stops<V: Vector>(text: &[u8], stops: &mut Vec<Stops>) -> Option<usize> {
    stops.clear();
    for (index, bytes) in text.as_chunks().0.iter().enumerate() {
        read_ahead(bytes);
        let block = V::load(bytes);
        let (quotes, backslashes) = (block.xor(V::splat(b'"')), block.xor(V::splat(b'\\')));
        let controls = block.and(V::splat(0xE0));
        let digit_values = block.xor(V::splat(b'0'));
        let marked = Stops {
            of_strings: quotes.min(backslashes).min(controls).zeros(),
            of_integers: !digit_values.min(V::splat(9)).xor(digit_values).zeros(),
        };
        stops.push(marked);
        let line_ends = block.xor(V::splat(b'\n')).zeros();
        if line_ends != 0 {
            // The LF stops every value, so what the spare block holds does not matter.
            stops.push(marked);
            return Some(index * LANES + line_ends.trailing_zeros() as usize + 1);
        }
    }
    None
}

/// Follows the trie through the first line of `text`, and fills `values` with the wanted ones, each
/// moved by `offset`. Returns whether they have an escape, or `None` if the shape is unknown.
#[inline(always)]
fn follow<V: Vector, S: JsonScalars>(
    steps: &[Step],
    text: &[u8],
    stops: &[Stops],
    offset: usize,
    values: &mut Vec<Range<usize>>,
) -> Option<bool> {
    values.clear();
    let (mut at, mut step, mut has_escape) = (0, steps.first()?, false);
    loop {
        let block = V::load(text[at..].first_chunk()?);
        let same = block.xor(V::load(&step.text)).zeros();
        let value = at + usize::from(step.len);
        let end = match step.then {
            _ if same.trailing_ones() < step.len.into() => None,
            Then::LineEnd => return Some(has_escape),
            Then::MoreText => Some(value),
            Then::String => match next_stop(stops, value, |it| it.of_strings) {
                end if text[end] == b'"' => Some(end),
                stop => {
                    has_escape |= step.is_wanted;
                    S::closing_quote(text, stop)
                }
            },
            Then::Bare => {
                let end = next_stop(stops, value, |it| it.of_integers);
                let is_integer = end > value && !matches!(text[end], b'.' | b'e' | b'E');
                match is_integer && text[value] != b'0' {
                    true => Some(end),
                    false => S::bare_end(text, value),
                }
            }
        };
        let Some(end) = end else {
            if step.alternative == NONE {
                return None;
            }
            step = &steps[usize::from(step.alternative)];
            continue;
        };
        if step.is_wanted {
            let quotes = usize::from(step.then == Then::String);
            values.push(offset + value - quotes..offset + end + quotes);
        }
        (at, step) = (end, &steps[usize::from(step.next)]);
    }
}

/// The first stop of one kind from `at` on, which is in the line.
#[inline(always)]
fn next_stop(stops: &[Stops], mut at: usize, kind: impl Fn(&Stops) -> u64) -> usize {
    loop {
        let (high, low) = (kind(&stops[at / LANES + 1]), kind(&stops[at / LANES]));
        let bits = ((u128::from(high) << LANES | u128::from(low)) >> (at % LANES)) as u64;
        if bits != 0 {
            return at + bits.trailing_zeros() as usize;
        }
        at += LANES;
    }
}
