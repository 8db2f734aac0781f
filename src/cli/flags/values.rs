//! Readers for the values that flags take.

use std::ffi::OsStr;
use std::num::IntErrorKind;
use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum When {
    Never,
    Auto,
    Always,
}

/// A decimal as grep reads one: blanks and a sign may lead, and too many digits mean the extreme.
pub(super) fn saturating_integer(value: &OsStr) -> Option<i64> {
    let text = value
        .to_str()?
        .trim_start_matches([' ', '\t', '\n', '\x0B', '\x0C', '\r']);
    text.parse().map_or_else(
        |error: std::num::ParseIntError| match error.kind() {
            _ if !text.bytes().skip(1).all(|byte| byte.is_ascii_digit()) => None,
            IntErrorKind::PosOverflow => Some(i64::MAX),
            IntErrorKind::NegOverflow => Some(i64::MIN),
            _ => None,
        },
        Some,
    )
}

pub(super) fn number<T: FromStr>(flag: &str, value: &OsStr, wanted: &str) -> Result<T, String> {
    value
        .to_str()
        .and_then(|text| text.parse().ok())
        .ok_or_else(|| invalid(flag, value, wanted))
}

/// The meaning that stands at the same place as `value` does among `names`.
pub(super) fn choice<T: Copy, const N: usize>(
    value: &OsStr,
    names: &[&str; N],
    meanings: [T; N],
) -> Option<T> {
    names
        .iter()
        .position(|name| value == *name)
        .map(|index| meanings[index])
}

pub(super) fn none_of(flag: &str, value: &OsStr, names: &[&str]) -> String {
    invalid(flag, value, &format!("one of {}", names.join(", ")))
}

pub(super) fn invalid(flag: &str, value: &OsStr, wanted: &str) -> String {
    format!(
        "invalid argument '{}' for '--{flag}'; expected {wanted}",
        value.to_string_lossy().escape_debug()
    )
}
