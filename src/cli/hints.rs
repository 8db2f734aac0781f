//! Likely causes of matches that the user expected and did not get.

use super::config::Config;
use super::patterns::Loaded;
use crate::input::Label;
use crate::workers::Workers;

pub(super) struct Hints;

impl Hints {
    pub(super) fn new(_: &Config, _: &Loaded, _: &Workers) -> Option<Self> {
        None
    }
    pub(super) fn take_certain(&mut self) -> Vec<Vec<u8>> {
        Vec::new()
    }
    pub(super) fn observe(&self, _: &Label, _: u64, _: &[u8]) {}
    pub(super) fn conclude(&self, _: bool) -> Vec<Vec<u8>> {
        Vec::new()
    }
}
