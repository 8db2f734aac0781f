//! The anchors that one thread found last.
//!
//! A look-up on its own waits for both of the perfect table's probes in turn. Where look-ups
//! cannot be batched, most lines match, and mostly by the same few patterns.

use crate::hash::{Entry, Fingerprint, PerfectTable};

const SLOTS: usize = 256;

/// No fingerprint is this big.
const VACANT: Entry = Entry {
    key: Fingerprint(u64::MAX),
    value: 0,
};

pub(super) struct Recent([Entry; SLOTS]);

impl Default for Recent {
    fn default() -> Self {
        Self([VACANT; SLOTS])
    }
}

impl Recent {
    /// What `table`, which must always be the same, has for `key`.
    #[inline(always)]
    pub(super) fn get(&mut self, key: Fingerprint, table: &PerfectTable) -> Option<u64> {
        let slot = &mut self.0[key.0 as usize % SLOTS];
        if slot.key != key {
            *slot = Entry {
                key,
                value: table.get(key)?,
            };
        }
        Some(slot.value)
    }
}
