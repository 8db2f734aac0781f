//! Choosing the bytes of one pattern that a skip kernel tests.

use super::needle::Needle;
use crate::hash::scatter;
use crate::simd::{BytePrefilter, Exact, Probe};

/// A rough idea of text, for use until the text itself says otherwise.
pub(super) fn guessed_frequency(byte: u8) -> u32 {
    match byte {
        b' ' | 0 | 0xC0.. => 60,
        b'e' | b't' | b'a' | b'o' | b'i' | b'n' | b's' | b'r' => 30,
        b'j' | b'k' | b'q' | b'x' | b'z' => 3,
        b'a'..=b'z' | b'0'..=b'9' | b'_' | b'.' | b'/' | b'\t' => 10,
        _ => 3,
    }
}

/// Up to `count` probes for the bytes that are rarest by `frequency`.
pub(super) fn rarest_bytes(
    needle: &Needle,
    count: usize,
    frequency: impl Fn(u8) -> u32,
) -> BytePrefilter {
    let weight = |probe: Probe| match probe.care {
        0xFF => frequency(probe.value),
        _ => (0..=u8::MAX)
            .filter(|&byte| probe.accepts(byte))
            .map(&frequency)
            .sum(),
    };
    let probes = offsets_to_consider(needle.bytes())
        .into_iter()
        .map(|offset| needle.probe(offset));
    let mut choices: Vec<(Probe, u64)> = probes
        .map(|probe| (probe, u64::from(weight(probe)) + 1))
        .collect();
    let mut chosen = Vec::new();
    while let Some(best) = (0..choices.len())
        .min_by_key(|&index| choices[index].1)
        .filter(|_| chosen.len() < count)
    {
        let (probe, _) = choices.swap_remove(best);
        // Neighbours and equal bytes tend to turn up together, so they add less than their rarity says.
        for (other, weight) in &mut choices {
            *weight <<= u32::from(other.offset.abs_diff(probe.offset) == 1)
                + u32::from(other.value == probe.value);
        }
        chosen.push(probe);
    }
    kernel(needle, chosen)
}

/// The first few, and the last place of each byte value.
fn offsets_to_consider(bytes: &[u8]) -> Vec<usize> {
    const FIRST_FEW: usize = 32;
    let mut seen = [false; 256];
    let is_new = |&offset: &usize| !std::mem::replace(&mut seen[usize::from(bytes[offset])], true);
    (0..bytes.len().min(FIRST_FEW))
        .chain((FIRST_FEW..bytes.len()).rev().filter(is_new))
        .collect()
}

/// Probes for neighbouring bytes that `sample` lacks, if it is repetitive. In varied text, fingerprints do as well.
pub(super) fn absent_stretch(needle: &Needle, sample: &[u8]) -> Option<BytePrefilter> {
    const SLOT_BITS: u32 = 14;
    let case_bits = if needle.ignores_case() {
        u64::from_le_bytes([0x20; 8])
    } else {
        0
    };
    let slot = |stretch: &[u8; BytePrefilter::MOST_TESTS]| {
        scatter(u64::from_le_bytes(*stretch) | case_bits, SLOT_BITS)
    };
    let mut seen = vec![false; 1 << SLOT_BITS];
    let distinct = sample
        .array_windows()
        .filter(|it| !std::mem::replace(&mut seen[slot(it)], true))
        .count();
    if 4 * distinct > sample.len() {
        return None;
    }
    let first = needle
        .bytes()
        .array_windows()
        .position(|stretch| !seen[slot(stretch)])?;
    Some(kernel(
        needle,
        (first..first + BytePrefilter::MOST_TESTS)
            .map(|offset| needle.probe(offset))
            .collect(),
    ))
}

fn kernel(needle: &Needle, probes: Vec<Probe>) -> BytePrefilter {
    if needle.ignores_case() {
        return BytePrefilter::Probes(probes);
    }
    BytePrefilter::Exact(
        probes
            .iter()
            .map(|&Probe { offset, value, .. }| Exact { offset, value })
            .collect(),
    )
}
