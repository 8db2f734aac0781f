//! Colours, as `GREP_COLORS` describes them.

use super::Text;
use crate::search::Output;

/// The escape sequences around a piece of text. Both are empty for plain text.
#[derive(Clone, Debug, Default)]
pub(crate) struct Paint {
    pub(super) on: Vec<u8>,
    pub(super) off: &'static [u8],
}

impl Paint {
    fn new(parameters: &[u8], erase_to_edge: bool) -> Self {
        let (end, off): (&[u8], &[u8]) = if erase_to_edge {
            (b"m\x1B[K", b"\x1B[m\x1B[K")
        } else {
            (b"m", b"\x1B[m")
        };
        if parameters.is_empty() {
            Self::default()
        } else {
            Self {
                on: [b"\x1B[", parameters, end].concat(),
                off,
            }
        }
    }

    pub(super) fn is_plain(&self) -> bool {
        self.off.is_empty()
    }

    #[inline]
    pub(super) fn write(&self, text: &[u8], out: &mut Vec<u8>) {
        if self.is_plain() {
            return out.extend_from_slice(text);
        }
        out.extend_from_slice(&self.on);
        out.extend_from_slice(text);
        out.extend_from_slice(self.off);
    }

    /// As [`Self::write`], for text of any length.
    #[inline]
    pub(super) fn push(&self, text: &[u8], out: &mut Output<'_, Text>) {
        if self.is_plain() {
            return out.push(text);
        }
        out.bytes.extend_from_slice(&self.on);
        out.push(text);
        out.bytes.extend_from_slice(self.off);
    }
}

/// The default has no colours.
#[derive(Clone, Debug, Default)]
pub(crate) struct Palette {
    pub(super) selected_match: Paint,
    pub(super) context_match: Paint,
    pub(super) selected_line: Paint,
    pub(super) context_line: Paint,
    pub(super) file_name: Paint,
    pub(super) line_number: Paint,
    pub(super) byte_offset: Paint,
    pub(super) separator: Paint,
    /// The old, single match colour was not overridden.
    pub uses_legacy: bool,
}

impl Palette {
    /// `settings` is a value of `GREP_COLORS`, read up to its first fault, and `legacy` one of
    /// `GREP_COLOR`.
    pub(crate) fn new(settings: &[u8], legacy: &[u8], inverted: bool) -> Self {
        let is_parameters = |text: &[u8]| {
            text.iter()
                .all(|&byte| byte == b';' || byte.is_ascii_digit())
        };
        let legacy = (!legacy.is_empty() && is_parameters(legacy)).then_some(legacy);
        let (mut selected_match, mut context_match) = (None, None);
        let (mut selected_line, mut context_line): (&[u8], &[u8]) = (b"", b"");
        let [
            mut file_name,
            mut line_number,
            mut byte_offset,
            mut separator,
        ] = [b"35", b"32", b"32", b"36"].map(|c| &c[..]);
        let (mut swap_lines, mut erase) = (false, true);
        for setting in settings.split(|&byte| byte == b':') {
            let mut halves = setting.splitn(2, |&byte| byte == b'=');
            match (halves.next().unwrap_or_default(), halves.next()) {
                (name, Some(value)) if name.is_empty() || !is_parameters(value) => break,
                (b"mt", value) => {
                    selected_match = value.or(selected_match);
                    context_match = selected_match;
                }
                (b"ms", Some(value)) => selected_match = Some(value),
                (b"mc", Some(value)) => context_match = Some(value),
                (b"sl", Some(value)) => selected_line = value,
                (b"cx", Some(value)) => context_line = value,
                (b"fn", Some(value)) => file_name = value,
                (b"ln", Some(value)) => line_number = value,
                (b"bn", Some(value)) => byte_offset = value,
                (b"se", Some(value)) => separator = value,
                (b"rv", _) => swap_lines = inverted,
                (b"ne", _) => erase = false,
                _ => {}
            }
        }
        if swap_lines {
            std::mem::swap(&mut selected_line, &mut context_line);
        }
        let paint = |parameters| Paint::new(parameters, erase);
        let match_default = legacy.unwrap_or(b"01;31");
        Self {
            selected_match: paint(selected_match.unwrap_or(match_default)),
            context_match: paint(context_match.unwrap_or(match_default)),
            selected_line: paint(selected_line),
            context_line: paint(context_line),
            file_name: paint(file_name),
            line_number: paint(line_number),
            byte_offset: paint(byte_offset),
            separator: paint(separator),
            uses_legacy: legacy.is_some() && (selected_match.is_none() || context_match.is_none()),
        }
    }

    /// Whether anything but the fields has a colour.
    pub(super) fn paints_text(&self) -> bool {
        let text = [
            &self.selected_match,
            &self.context_match,
            &self.selected_line,
            &self.context_line,
        ];
        text.iter().any(|paint| !paint.is_plain())
    }
}
