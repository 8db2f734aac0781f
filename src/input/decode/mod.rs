//! Recognising compression and encodings by an input's first bytes, and undoing them.

use super::binary::NulWatch;
use super::intake::{Intake, Patience};
use super::{InputError, InputOptions};

pub(super) struct Decoded<'a> {
    /// Holds the head of the text, or as much of it as has come.
    pub intake: Intake<'a>,
    /// What the input was, if not plain.
    pub layer: Option<&'static str>,
}

pub(super) fn unwrap<'a>(mut intake: Intake<'a>, options: &InputOptions, _: u8) -> Result<Decoded<'a>, InputError> {
    intake.fill(1, Patience::Endless);
    intake.fill(NulWatch::head_bytes(options.binary), Patience::NONE);
    Ok(Decoded { intake, layer: None })
}
