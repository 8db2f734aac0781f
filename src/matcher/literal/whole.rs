//! Patterns by the fingerprint of all their bytes.
//!
//! A look-up gives the one pattern with that fingerprint or, after a collision, the few. The caller
//! compares their bytes. Building also finds the duplicates, since equal patterns have equal keys.

use std::sync::{Mutex, PoisonError};

use rand::Rng;

use crate::hash::{Entry, Fingerprint, PerfectTable};
use crate::matcher::Duplicate;
use crate::pattern::{PatternId, Patterns};
use crate::workers::Workers;

/// Marks a value as a place in `collided` instead of a pattern.
const COLLIDED: u64 = 1 << 63;

pub(super) struct WholeTable {
    table: PerfectTable,
    /// Different patterns with one fingerprint: rare, but they must all be found.
    collided: Vec<Vec<PatternId>>,
}

impl WholeTable {
    /// The entries' values are pattern identifiers. Those that repeat another go to `duplicates`.
    pub(super) fn new(
        entries: Vec<Entry>,
        patterns: &Patterns,
        workers: &Workers,
        rng: &mut impl Rng,
        duplicates: &mut Vec<Duplicate>,
    ) -> Self {
        let gathered = Mutex::new((duplicates, Vec::new()));
        let gather = || gathered.lock().unwrap_or_else(PoisonError::into_inner);
        let table = PerfectTable::build(entries, workers, rng, |entries| {
            let mut duplicates = Vec::new();
            for run in entries
                .chunk_by_mut(|a, b| a.key == b.key)
                .filter(|run| run.len() > 1)
            {
                let distinct = distinct(
                    run.iter().map(|entry| PatternId(entry.value as u32)),
                    patterns,
                    &mut duplicates,
                );
                if distinct.len() > 1 {
                    let collided = &mut gather().1;
                    run[0].value = COLLIDED | collided.len() as u64;
                    collided.push(distinct);
                }
            }
            gather().0.append(&mut duplicates);
        });
        let collided = std::mem::take(&mut gather().1);
        Self { table, collided }
    }

    /// Something to pass to [`Self::find_member`], if any pattern has this fingerprint.
    #[inline(always)]
    pub(super) fn get(&self, key: Fingerprint) -> Option<u64> {
        self.table.get(key)
    }

    /// The first of the patterns behind `value` that passes `test`.
    #[inline(always)]
    pub(super) fn find_member(
        &self,
        value: u64,
        mut test: impl FnMut(PatternId) -> bool,
    ) -> Option<PatternId> {
        match value & COLLIDED {
            0 => Some(PatternId(value as u32)).filter(|&id| test(id)),
            _ => self.collided[(value & !COLLIDED) as usize]
                .iter()
                .copied()
                .find(|&id| test(id)),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.table.bytes()
    }
}

/// The first of each spelling among a few patterns in list order. The others go to `duplicates`.
fn distinct(
    ids: impl Iterator<Item = PatternId>,
    patterns: &Patterns,
    duplicates: &mut Vec<Duplicate>,
) -> Vec<PatternId> {
    let mut distinct: Vec<PatternId> = Vec::new();
    for id in ids {
        match distinct
            .iter()
            .find(|&&earlier| patterns.get(earlier) == patterns.get(id))
        {
            Some(&original) => duplicates.push(Duplicate {
                original,
                duplicate: id,
            }),
            None => distinct.push(id),
        }
    }
    distinct
}
