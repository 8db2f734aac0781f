//! Choosing files and directories by name, under GNU grep's rules.

use std::collections::HashMap;
use std::ffi::CString;

use crate::os;

/// A wildcard's place in the order given, and whether it includes.
type Verdict = (usize, bool);

/// The last wildcard that matches a name decides. If none does, the name is admitted
/// unless the first wildcard was one to include.
#[derive(Clone, Debug, Default)]
pub(crate) struct NameFilter {
    /// Wildcards that are mere names, of which a list may have very many.
    names: HashMap<Vec<u8>, Verdict>,
    wildcards: Vec<(CString, Verdict)>,
    count: usize,
    only_included: bool,
}

impl NameFilter {
    pub(crate) fn include(&mut self, wildcard: &[u8]) {
        self.add(wildcard, true);
    }

    pub(crate) fn exclude(&mut self, wildcard: &[u8]) {
        self.add(wildcard, false);
    }

    /// Excludes by a directory's wildcard, in which slashes at the end mean nothing.
    pub(crate) fn exclude_directory(&mut self, wildcard: &[u8]) {
        let len = wildcard
            .iter()
            .rposition(|&byte| byte != b'/')
            .map_or(wildcard.len().min(1), |last| last + 1);
        self.exclude(&wildcard[..len]);
    }

    /// Excludes by each line of `list`, less the blanks at its end.
    pub(crate) fn exclude_lines(&mut self, list: &[u8]) {
        let lines = list
            .split(|&byte| byte == b'\n')
            .map(<[u8]>::trim_ascii_end);
        lines
            .filter(|line| !line.is_empty())
            .for_each(|line| self.exclude(line));
    }

    fn add(&mut self, wildcard: &[u8], includes: bool) {
        self.only_included |= includes && self.count == 0;
        let verdict = (self.count, includes);
        self.count += 1;
        let is_name = !wildcard.iter().any(|byte| b"*?[\\".contains(byte));
        if is_name {
            self.names.insert(wildcard.to_vec(), verdict);
        } else if let Ok(wildcard) = CString::new(wildcard) {
            self.wildcards.push((wildcard, verdict));
        }
    }

    fn verdict(&self, name: &[u8]) -> Option<Verdict> {
        if self.count == 0 {
            return None;
        }
        let terminated = CString::new(name).ok()?;
        let by_wildcard = self
            .wildcards
            .iter()
            .rfind(|(wildcard, _)| os::wildcard_matches(wildcard, &terminated));
        by_wildcard
            .map(|&(_, verdict)| verdict)
            .max(self.names.get(name).copied())
    }

    fn decide(&self, verdict: Option<Verdict>) -> bool {
        verdict.map_or(!self.only_included, |(_, includes)| includes)
    }

    /// Judges an entry of a directory by its own name.
    pub(super) fn admits(&self, name: &[u8]) -> bool {
        self.decide(self.verdict(name))
    }

    /// Whether it is ruled out by a wildcard of its own, not just for want of one that includes it.
    pub(super) fn excludes(&self, name: &[u8]) -> bool {
        matches!(self.verdict(name), Some((_, false)))
    }

    pub(super) fn excludes_operand(&self, path: &[u8]) -> bool {
        matches!(self.operand_verdict(path), Some((_, false)))
    }

    pub(super) fn admits_operand(&self, path: &[u8]) -> bool {
        self.decide(self.operand_verdict(path))
    }

    /// Judges an operand by its whole path, and by every part of it that follows a slash.
    fn operand_verdict(&self, path: &[u8]) -> Option<Verdict> {
        let tails = memchr::memchr_iter(b'/', path)
            .map(|at| &path[at + 1..])
            .filter(|tail| !tail.starts_with(b"/"));
        tails
            .chain([path])
            .filter_map(|tail| self.verdict(tail))
            .max()
    }
}
