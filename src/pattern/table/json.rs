//! Checking JSON (RFC 8259) and finding the values of one field in it, without building a tree.
//!
//! The walk carries what is left of the field's dotted path. For `a.b` in
//! `{"a": [{"b": 1}, {"b": "x"}], "c": 2}` it finds `1` and `"x"`. A key may itself hold dots, and
//! of the keys that lead to the field the longest wins, and then the last.
//!
//! Time is linear in the text, and the depth of recursion is limited. Text is taken as bytes: it
//! need not be valid UTF-8.

use std::borrow::Cow;
use std::ops::Range;

use super::{Field, QUOTE, listed};

const MOST_DEPTH: usize = 256;

pub(crate) const TOO_DEEP: &str = "JSON is nested deeper than the limit of 256 levels";
pub(crate) const NOT_JSON: &str = "the line is not valid JSON";
pub(crate) const IS_OBJECT: &str =
    "the field is an object, which has no text; name a key in it with a dotted path";

/// Where and why a text is not JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Invalid {
    Syntax(usize),
    TooDeep(usize),
}

/// Which scalars of a value to collect.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted<'a> {
    Nothing,
    /// Those at the end of this path.
    Path(&'a [u8]),
    /// The value itself, or its elements.
    Value,
    Everything,
}

/// What a walk found. Its lists are used again for the next.
#[derive(Debug, Default)]
pub(crate) struct Walk {
    /// In order, with their quotes. The field's objects are listed too, by their opening brace.
    pub values: Vec<Range<usize>>,
    /// The path leads somewhere, if only to `null` or `[]`.
    pub has_field: bool,
    /// Each key's depth and place, if asked for.
    keys: Option<Vec<(usize, Range<usize>)>>,
}

/// Where a value ends, and whether the wanted path leads anywhere in it.
type Walked = Result<(usize, bool), Invalid>;

impl Walk {
    /// Walks the value at `start`, and returns where the blanks after it end.
    pub(crate) fn run(
        &mut self,
        text: &[u8],
        start: usize,
        wanted: Wanted<'_>,
    ) -> Result<usize, Invalid> {
        self.values.clear();
        let (end, has_field) = self.value(text, skip_blanks(text, start), wanted, 0)?;
        self.has_field = has_field;
        Ok(skip_blanks(text, end))
    }

    /// Walks `text[start..]`, which must be one value.
    pub(crate) fn run_to_end(
        &mut self,
        text: &[u8],
        start: usize,
        wanted: Wanted<'_>,
    ) -> Result<(), Invalid> {
        match self.run(text, start, wanted)? {
            end if end == text.len() => Ok(()),
            end => Err(Invalid::Syntax(end)),
        }
    }

    #[inline(always)]
    fn value(&mut self, text: &[u8], at: usize, wanted: Wanted<'_>, depth: usize) -> Walked {
        let end = match text.get(at) {
            Some(b'{' | b'[') if depth == MOST_DEPTH => return Err(Invalid::TooDeep(at)),
            Some(b'{') => return self.object(text, at, wanted, depth + 1),
            Some(b'[') => return self.array(text, at, wanted, depth + 1),
            Some(&QUOTE) => closing_quote(text, at + 1).map(|quote| quote + 1),
            _ => bare_end(text, at),
        };
        let end = end.ok_or(Invalid::Syntax(at))?;
        if matches!(wanted, Wanted::Value | Wanted::Everything) {
            self.values.push(at..end);
        }
        Ok((end, wanted == Wanted::Value))
    }

    fn array(&mut self, text: &[u8], start: usize, wanted: Wanted<'_>, depth: usize) -> Walked {
        let mut has_field = wanted == Wanted::Value;
        let mut at = skip_blanks(text, start + 1);
        if text.get(at) == Some(&b']') {
            return Ok((at + 1, has_field));
        }
        loop {
            let (end, is_here) = self.value(text, at, wanted, depth)?;
            has_field |= is_here;
            at = skip_blanks(text, end);
            match text.get(at) {
                Some(b',') => at = skip_blanks(text, at + 1),
                Some(b']') => return Ok((at + 1, has_field)),
                _ => return Err(Invalid::Syntax(at)),
            }
        }
    }

    fn object(&mut self, text: &[u8], start: usize, wanted: Wanted<'_>, depth: usize) -> Walked {
        let is_field = wanted == Wanted::Value;
        if is_field {
            self.values.push(start..start + 1);
        }
        let first_value = self.values.len();
        // How much of the path is left after the best key so far.
        let mut best: Option<usize> = None;
        let mut at = skip_blanks(text, start + 1);
        if text.get(at) == Some(&b'}') {
            return Ok((at + 1, is_field));
        }
        loop {
            let key_start = expect(text, at, QUOTE)?;
            let key = at..closing_quote(text, key_start).ok_or(Invalid::Syntax(at))? + 1;
            at = skip_blanks(text, expect(text, skip_blanks(text, key.end), b':')?);
            if let Some(keys) = &mut self.keys {
                keys.push((depth, key.clone()));
            }
            let inner = match wanted {
                Wanted::Path(path) => follow(path, text, key),
                Wanted::Everything => Wanted::Everything,
                Wanted::Value | Wanted::Nothing => Wanted::Nothing,
            };
            let earlier = first_value..self.values.len();
            let (end, has_field) = self.value(text, at, inner, depth)?;
            if has_field {
                let left = match inner {
                    Wanted::Path(rest) => rest.len() + 1,
                    _ => 0,
                };
                if best.is_none_or(|best| left <= best) {
                    best = Some(left);
                    self.values.drain(earlier);
                } else {
                    self.values.truncate(earlier.end);
                }
            }
            at = skip_blanks(text, end);
            match text.get(at) {
                Some(b',') => at = skip_blanks(text, at + 1),
                Some(b'}') => return Ok((at + 1, is_field || best.is_some())),
                _ => return Err(Invalid::Syntax(at)),
            }
        }
    }
}

/// What is wanted of the value of `key`.
#[inline]
fn follow<'p>(path: &'p [u8], text: &[u8], key: Range<usize>) -> Wanted<'p> {
    let first = text[key.start + 1];
    if path.first() != Some(&first) && first != b'\\' && first != QUOTE {
        return Wanted::Nothing;
    }
    match path.strip_prefix(&*value(text, key)) {
        Some([]) => Wanted::Value,
        Some([b'.', rest @ ..]) => Wanted::Path(rest),
        _ => Wanted::Nothing,
    }
}

#[inline]
fn expect(text: &[u8], at: usize, byte: u8) -> Result<usize, Invalid> {
    match text.get(at) == Some(&byte) {
        true => Ok(at + 1),
        false => Err(Invalid::Syntax(at)),
    }
}

#[inline]
pub(crate) fn skip_blanks(text: &[u8], mut at: usize) -> usize {
    while let Some(b' ' | b'\t' | b'\r' | b'\n') = text.get(at) {
        at += 1;
    }
    at
}

/// The quote that closes the string in which `at` lies, if the string is valid.
#[inline]
pub(crate) fn closing_quote(text: &[u8], mut at: usize) -> Option<usize> {
    const ONES: u64 = u64::MAX / 255;

    // The lowest bit that is set marks the first byte under `bound`.
    let under = |word: u64, bound: u64| word.wrapping_sub(ONES * bound) & !word & (ONES << 7);
    let equal = |word: u64, byte: u8| under(word ^ (ONES * u64::from(byte)), 1);
    loop {
        if let Some(&bytes) = text.get(at..)?.first_chunk() {
            let word = u64::from_le_bytes(bytes);
            let stops = equal(word, QUOTE) | equal(word, b'\\') | under(word, 0x20);
            if stops == 0 {
                at += 8;
                continue;
            }
            at += stops.trailing_zeros() as usize / 8;
        }
        at += match text[at..] {
            [QUOTE, ..] => return Some(at),
            [b'\\', b'u', ..] => code_unit(text, at).map(|_| 6)?,
            [b'\\', letter, ..] => short_escape(letter).map(|_| 2)?,
            [] | [..0x20, ..] => return None,
            _ => 1,
        };
    }
}

/// The end of the number, `true`, `false` or `null` that starts at `at`.
#[inline]
pub(crate) fn bare_end(text: &[u8], mut at: usize) -> Option<usize> {
    let digits_end = |from: usize| {
        let digits = text[from..].iter().take_while(|it| it.is_ascii_digit());
        Some(from + digits.count()).filter(|&end| end > from)
    };
    match text[at..] {
        [b't', b'r', b'u', b'e', ..] | [b'n', b'u', b'l', b'l', ..] => return Some(at + 4),
        [b'f', b'a', b'l', b's', b'e', ..] => return Some(at + 5),
        [b'-', ..] => at += 1,
        _ => {}
    }
    at = match text.get(at)? {
        b'0' => at + 1,
        _ => digits_end(at)?,
    };
    if text.get(at) == Some(&b'.') {
        at = digits_end(at + 1)?;
    }
    match text[at..] {
        [b'e' | b'E', b'+' | b'-', ..] => digits_end(at + 2),
        [b'e' | b'E', ..] => digits_end(at + 1),
        _ => Some(at),
    }
}

fn short_escape(letter: u8) -> Option<u8> {
    match letter {
        QUOTE | b'\\' | b'/' => Some(letter),
        b'b' => Some(8),
        b'f' => Some(12),
        b'n' => Some(b'\n'),
        b'r' => Some(b'\r'),
        b't' => Some(b'\t'),
        _ => None,
    }
}

/// The value of the `\u` escape at `at`.
fn code_unit(text: &[u8], at: usize) -> Option<u16> {
    let digits = text.get(at..at + 6)?.strip_prefix(br"\u")?;
    let add = |unit: u16, &digit: &u8| Some(unit << 4 | char::from(digit).to_digit(16)? as u16);
    digits.iter().try_fold(0, add)
}

/// Gives `each` the stretches of a valid scalar that make up its value, each with the bytes that
/// it stands for if it is an escape. Half of a surrogate pair stands for U+FFFD.
#[inline]
pub(crate) fn value_pieces(
    text: &[u8],
    scalar: Range<usize>,
    mut each: impl FnMut(Range<usize>, Option<&[u8]>),
) {
    if text[scalar.start] != QUOTE {
        return each(scalar, None);
    }
    let (mut from, end) = (scalar.start + 1, scalar.end - 1);
    while let Some(len) = memchr::memchr(b'\\', &text[from..end]) {
        let at = from + len;
        each(from..at, None);
        let units = [at, at + 6].into_iter().map_while(|at| code_unit(text, at));
        let (c, len) = match char::decode_utf16(units).next() {
            Some(Ok(c)) => (c, 6 * c.len_utf16()),
            Some(Err(_)) => (char::REPLACEMENT_CHARACTER, 6),
            None => (short_escape(text[at + 1]).unwrap_or_default().into(), 2),
        };
        from = at + len;
        each(at..from, Some(c.encode_utf8(&mut [0; 4]).as_bytes()));
    }
    each(from..end, None);
}

/// The value of a valid scalar.
pub(crate) fn value(text: &[u8], scalar: Range<usize>) -> Cow<'_, [u8]> {
    let mut value = Cow::Borrowed(&text[..0]);
    value_pieces(text, scalar, |piece, decoded| match decoded {
        None if value.is_empty() => value = Cow::Borrowed(&text[piece]),
        _ => value.to_mut().extend(decoded.unwrap_or(&text[piece])),
    });
    value
}

/// How a text that is JSON is laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// An object a line.
    Lines,
    /// An array, or objects that span lines.
    Document,
}

/// The form that the first line of `text` that is not blank shows, or `None` if it is no JSON. A
/// table's first cell may look like JSON, as in `{4711},x` or `[1],x`.
pub(crate) fn form(text: &[u8]) -> Option<Form> {
    let text = &text[skip_blanks(text, 0)..];
    let line = &text[..memchr::memchr(b'\n', text).unwrap_or(text.len())];
    let (first, second) = (*line.first()?, line.get(skip_blanks(line, 1)));
    if first != b'{' && first != b'[' {
        return None;
    }
    match (first, Walk::default().run(line, 0, Wanted::Nothing)) {
        (_, Ok(end)) if !matches!(line[end..], [] | [b'{', ..]) => None,
        (b'{', _) if second.is_none() => Some(Form::Document),
        (b'{', _) => matches!(second, Some(&(QUOTE | b'}'))).then_some(Form::Lines),
        _ => matches!(second, None | Some(&(b'{' | QUOTE))).then_some(Form::Document),
    }
}

/// Says that no record has `field`, and lists the paths in the records that `text` starts with.
pub(crate) fn explain_absence(text: &[u8], field: &Field) -> String {
    const SAMPLE_BYTES: usize = 64 << 10;
    const MOST_PATHS: usize = 100;

    let text = &text[..text.len().min(SAMPLE_BYTES)];
    let mut walk = Walk {
        keys: Some(Vec::new()),
        ..Walk::default()
    };
    let mut at = 0;
    while let Ok(end) = walk.run(text, at, Wanted::Nothing) {
        at = end;
    }
    let (mut paths, mut parents) = (Vec::new(), Vec::<(usize, Vec<u8>)>::new());
    for (depth, key) in walk.keys.unwrap_or_default() {
        parents.retain(|(parent_depth, _)| *parent_depth < depth);
        let path = match parents.last() {
            Some((_, parent)) => [parent, &b"."[..], &value(text, key)].concat(),
            None => value(text, key).into_owned(),
        };
        if paths.len() < MOST_PATHS && !paths.contains(&path) {
            paths.push(path.clone());
        }
        parents.push((depth, path));
    }
    let (name, paths) = (field.quoted(), listed(&paths));
    format!("no record has a field named {name}; the names found are {paths}")
}
