//! What each stage of a search did, for `--stats`.

use std::ops::AddAssign;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Counters {
    /// Bytes that a byte prefilter tested.
    pub skip_bytes: u64,
    /// Positions that passed a byte prefilter.
    pub skip_candidates: u64,
    /// Bytes that went through the fingerprint stage with no byte prefilter before it.
    pub fingerprint_bytes: u64,
    /// Windows that passed the first filter.
    pub filter_hits: u64,
    /// Fingerprints that were compared with the patterns'.
    pub fingerprints: u64,
    /// Of those, the ones that were rolled from the one before.
    pub rolled: u64,
    /// Places where a pattern's bytes were compared.
    pub candidates: u64,
    /// Candidates that were matches.
    pub hits: u64,
    /// Equal fingerprints of different bytes.
    pub false_positives: u64,
    /// The expected number of false positives is at most this.
    pub false_positive_bound: f64,
    /// Bytes that a regular expression engine read.
    pub regex_bytes: u64,
}

impl AddAssign for Counters {
    fn add_assign(&mut self, other: Self) {
        self.skip_bytes += other.skip_bytes;
        self.skip_candidates += other.skip_candidates;
        self.fingerprint_bytes += other.fingerprint_bytes;
        self.filter_hits += other.filter_hits;
        self.fingerprints += other.fingerprints;
        self.rolled += other.rolled;
        self.candidates += other.candidates;
        self.hits += other.hits;
        self.false_positives += other.false_positives;
        self.false_positive_bound += other.false_positive_bound;
        self.regex_bytes += other.regex_bytes;
    }
}
