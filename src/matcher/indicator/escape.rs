//! Escapes in the text that hide the boundary before an indicator.
//!
//! In `to=%2F%2Fevil.example` and in JSON's `"a\nevil.example"` the domain follows a letter or a
//! digit, which nevertheless stands for a separator. So it does after a terminal's colour
//! code, and after the `#011` that rsyslog writes for a tab.

use crate::pattern::feed::is_label_byte;

/// An escape has at most so many letters and digits, as `\u002F` has.
const LONGEST_TAIL: usize = 5;

/// Where an escape for a separator ends, if the letters and digits at `at` are the end of one.
#[inline]
pub(super) fn escape_end(text: &[u8], at: usize) -> Option<usize> {
    if !matches!(
        text[..at],
        [.., b'%' | b'\\' | b'#' | b'[' | b';' | b'm' | b'K']
            | [.., b'\\', b'u' | b'x' | b'n' | b'r' | b't']
    ) {
        return None;
    }
    let tail = text[at..].iter().take(LONGEST_TAIL);
    let tail = tail.take_while(|byte| byte.is_ascii_alphanumeric()).count();
    (at..=at + tail).find(|&end| ends_with_escape(&text[..end]))
}

pub(super) fn ends_with_escape(text: &[u8]) -> bool {
    match *text {
        [ref before @ .., b'\\', b'n' | b'r' | b't'] => !ends_with_escaping_backslash(before),
        [.., b'#', b'0', b'1', b'1' | b'2' | b'5'] => true,
        [ref before @ .., b'm' | b'K'] => ends_in_colour_code(before),
        // A URL inside a URL is encoded twice, so `%25` is only the start of an escape.
        [.., b'%', b'2', b'5'] => false,
        [.., b'%', high, low]
        | [.., b'%', b'2', b'5', high, low]
        | [.., b'\\', b'x', high, low]
        | [.., b'\\', b'u', b'0', b'0', high, low] => is_separator(high, low),
        _ => false,
    }
}

/// Whether `text` ends with ESC, as it is or as logs spell it, then `[` and any numbers.
fn ends_in_colour_code(text: &[u8]) -> bool {
    const LONGEST_NUMBERS: usize = 48;
    const ESCAPES: [&[u8]; 7] = [
        b"\x1B[",
        br"\033[",
        b"#033[",
        br"\e[",
        br"\x1b[",
        br"\u001b[",
        b"^[[",
    ];
    let numbers = text.iter().rev().take(LONGEST_NUMBERS);
    let numbers = numbers.take_while(|&&byte| byte.is_ascii_digit() || byte == b';');
    let before = &text[..text.len() - numbers.count()];
    let is_last = |escape: &&[u8]| {
        before[before.len().saturating_sub(escape.len())..].eq_ignore_ascii_case(escape)
    };
    before.ends_with(b"[") && ESCAPES.iter().any(is_last)
}

/// Backslashes pair up. Only a few are counted, so that a long run of them costs no more.
fn ends_with_escaping_backslash(text: &[u8]) -> bool {
    let backslashes = text
        .iter()
        .rev()
        .take(16)
        .take_while(|&&byte| byte == b'\\');
    backslashes.count() % 2 == 1
}

fn is_separator(high: u8, low: u8) -> bool {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let byte = digit(high)
        .zip(digit(low))
        .map(|(high, low)| (16 * high + low) as u8);
    byte.is_some_and(|byte| {
        byte.is_ascii_whitespace() || (byte.is_ascii_graphic() && !is_label_byte(byte))
    })
}
