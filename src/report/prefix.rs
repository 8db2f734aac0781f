//! The prefix of a line of output: `FILE:LINE:OFFSET:`.

use super::Palette;
use super::palette::Paint;
use crate::search::Selection;

#[derive(Clone, Debug)]
pub(crate) struct Style {
    pub file_names: bool,
    pub line_numbers: bool,
    pub byte_offsets: bool,
    /// Numbers are padded, and a tab follows the fields.
    pub aligned: bool,
    pub null_after_name: bool,
    /// What ends a line of text.
    pub terminator: u8,
    pub palette: Palette,
}

impl Style {
    pub(super) fn has_prefix(&self) -> bool {
        self.file_names || self.line_numbers || self.byte_offsets
    }

    /// Writes a file's name as a field, if names are shown.
    pub(super) fn write_name_field(&self, name: &[u8], separator: u8, out: &mut Vec<u8>) {
        if self.file_names {
            self.palette.file_name.write(name, out);
            if self.null_after_name {
                out.push(0)
            } else {
                self.palette.separator.write(&[separator], out)
            }
        }
    }
}

/// The prefix of one kind of line in one input, with all that does not change laid out beforehand.
pub(super) struct Prefix<'a> {
    style: &'a Style,
    name: Vec<u8>,
    separator: u8,
    /// The least width of a number.
    width: usize,
}

impl<'a> Prefix<'a> {
    pub(super) const SELECTED: u8 = b':';
    pub(super) const CONTEXT: u8 = b'-';

    pub(super) fn new(style: &'a Style, selection: &Selection<'_>, separator: u8) -> Self {
        let mut name = Vec::new();
        style.write_name_field(&selection.input().0.name, separator, &mut name);
        // Wide enough for any offset or line number that an input of this size could have.
        let greatest = selection
            .input()
            .1
            .size
            .map_or(i64::MAX as u64, |size| size + u64::from(style.line_numbers));
        let width = if style.aligned {
            greatest.max(1).ilog10() as usize + 1
        } else {
            0
        };
        Self {
            style,
            name,
            separator,
            width,
        }
    }

    /// Writes what goes before `text`.
    #[inline(always)]
    pub(super) fn write(
        &self,
        line_number: u64,
        offset: u64,
        pattern: Option<&[u8]>,
        text: &[u8],
        out: &mut Vec<u8>,
    ) {
        let style = self.style;
        if style.file_names {
            out.extend_from_slice(&self.name);
        }
        if style.line_numbers {
            self.write_number(line_number, &style.palette.line_number, out);
        }
        if style.byte_offsets {
            self.write_number(offset, &style.palette.byte_offset, out);
        }
        if let Some(pattern) = pattern {
            out.extend_from_slice(pattern);
            self.write_separator(out);
        }
        if style.aligned && !text.is_empty() && (style.has_prefix() || pattern.is_some()) {
            out.push(b'\t');
        }
    }

    #[inline]
    fn write_number(&self, number: u64, paint: &Paint, out: &mut Vec<u8>) {
        let mut buffer = itoa::Buffer::new();
        let digits = buffer.format(number).as_bytes();
        if paint.is_plain() && self.width == 0 {
            out.extend_from_slice(digits);
        } else {
            out.extend_from_slice(&paint.on);
            out.resize(out.len() + self.width.saturating_sub(digits.len()), b' ');
            out.extend_from_slice(digits);
            out.extend_from_slice(paint.off);
        }
        self.write_separator(out);
    }

    #[inline]
    fn write_separator(&self, out: &mut Vec<u8>) {
        self.style.palette.separator.write(&[self.separator], out);
    }
}
