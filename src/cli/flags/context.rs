//! The lines around a selected one.

use std::ffi::{OsStr, OsString};

use super::values::saturating_integer;
use super::{Flag, Flags};

#[derive(Debug)]
pub(crate) struct ContextFlags {
    pub after: Option<u64>,
    pub before: Option<u64>,
    /// For whichever side has no length of its own.
    pub around: Option<u64>,
    pub separator: Option<OsString>,
}

impl Default for ContextFlags {
    fn default() -> Self {
        Self {
            after: None,
            before: None,
            around: None,
            separator: Some("--".into()),
        }
    }
}

impl ContextFlags {
    /// Even a length of zero asks for separators.
    pub(crate) fn is_given(&self) -> bool {
        self.after.or(self.before).or(self.around).is_some()
    }
}

pub(super) const FLAGS: &[Flag] = &[
    Flag::value("after-context", "NUM", |flags, value| {
        set_length(&mut flags.context.after, value)
    })
    .short('A')
    .help("Also print the NUM lines after a selected line"),
    Flag::value("before-context", "NUM", |flags, value| {
        set_length(&mut flags.context.before, value)
    })
    .short('B')
    .help("Also print the NUM lines before it"),
    Flag::value("context", "NUM", |flags, value| {
        set_length(&mut flags.context.around, value)
    })
    .short('C')
    .help("Also print NUM lines on both sides; -NUM says the same"),
    Flag::value("group-separator", "TEXT", set_separator)
        .help("Mark skipped lines with TEXT in place of --"),
    Flag::switch("no-group-separator", |flags| flags.context.separator = None)
        .help("Do not mark skipped lines"),
];

fn set_length(length: &mut Option<u64>, value: &OsStr) -> Result<(), String> {
    let lines = saturating_integer(value).and_then(|lines| lines.try_into().ok());
    *length =
        Some(lines.ok_or_else(|| format!("{}: invalid context length argument", value.display()))?);
    Ok(())
}

fn set_separator(flags: &mut Flags, text: &OsStr) -> Result<(), String> {
    flags.context.separator = Some(text.to_owned());
    Ok(())
}
