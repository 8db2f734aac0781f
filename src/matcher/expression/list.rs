//! A long list of expressions, each behind the string that best tells it from the others.
//!
//! A string that many expressions share, like `com`, is taken to be common in the text too.
//! An expression with nothing better goes to the trie, or failing that is left over.

use super::finite::Owned;
use super::sequence::{Draft, Step, Stepper};
use super::trie::Trie;
use super::{FEW, Term, prefilter};
use crate::matcher::MatchOptions;
use crate::pattern::syntax::required::{self, Literals};
use crate::pattern::syntax::{Dialect, encode};
use crate::pattern::{PatternId, Patterns};
use crate::text::Charset;
use crate::workers::Workers;

/// A term, with the work done on it that needs no other.
pub(super) enum Entry {
    Sequence(PatternId, Draft),
    Other(Box<(Term, Vec<Literals>)>),
}

impl Entry {
    pub(super) fn new(term: Term, dialect: Dialect) -> Self {
        match Draft::of(term.root.items(), dialect).filter(|_| !term.names_cr) {
            Some(draft) => Self::Sequence(term.pattern, draft),
            None => {
                let choices = required::choices(&term.root, dialect.charset);
                Self::Other(Box::new((term, choices)))
            }
        }
    }
}

/// What to do where a string is found.
#[derive(Clone, Copy)]
pub(super) enum Check {
    /// Compare this sequence, in which the string starts at this step.
    Sequence { index: u32, step: u32 },
    /// Run this one of the singles on the line.
    Single(u32),
}

/// What it means that a sequence in the trie is found.
#[derive(Clone, Copy)]
pub(super) enum Outcome {
    Matches(PatternId),
    Single(u32),
}

pub(super) struct List {
    pub strings: Option<Owned<Check>>,
    pub trie: Option<Trie<Outcome>>,
    pub stepper: Stepper,
    pub sequences: Vec<(PatternId, Box<[Step]>)>,
    /// Terms that get an automaton of their own when a line calls for it.
    pub singles: Vec<Term>,
}

/// About how many expressions hold each string.
struct Shares(Vec<u16>);

/// How well some strings pick out an expression: the greater the better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Worth {
    is_usable: bool,
    bits: i32,
}

impl Shares {
    fn count(entries: &[Entry], charset: Charset) -> Self {
        let mut shares = Self(vec![0; (entries.len() * 8).next_power_of_two()]);
        let mut add = |string: &[u8]| {
            let slot = shares.slot(string);
            shares.0[slot] = shares.0[slot].saturating_add(1);
        };
        let mut buffer = Vec::new();
        for entry in entries {
            match entry {
                Entry::Sequence(_, draft) => {
                    runs(&draft.steps).for_each(|(_, run)| add(spell(run, charset, &mut buffer)))
                }
                Entry::Other(other) => other.1.iter().flatten().for_each(|string| add(string)),
            }
        }
        shares
    }

    /// A collision only makes a string look commoner than it is.
    fn slot(&self, string: &[u8]) -> usize {
        let mix = |hash: u64, &byte: &u8| {
            (hash.rotate_left(8) ^ u64::from(byte)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
        };
        (string.iter().fold(1, mix) >> 32) as usize & (self.0.len() - 1)
    }

    fn worth<S: AsRef<[u8]>>(&self, strings: &[S]) -> Worth {
        let length = strings
            .iter()
            .map(|string| string.as_ref().len())
            .min()
            .unwrap_or(0);
        let share = strings
            .iter()
            .map(|string| self.0[self.slot(string.as_ref())])
            .max()
            .unwrap_or(0)
            .max(1);
        let most_share = match length {
            ..=1 => 0,
            2..=3 => 16,
            _ => 256,
        };
        Worth {
            is_usable: share <= most_share,
            bits: required::rarity(length, strings.len()) - 2 * share.ilog2() as i32,
        }
    }
}

/// Each run of plain characters, and the step that it starts at.
fn runs(steps: &[Step]) -> impl Iterator<Item = (usize, &[Step])> {
    let placed = steps
        .split(|step| step.char().is_none())
        .scan(0, |start, run| {
            Some((std::mem::replace(start, *start + run.len() + 1), run))
        });
    placed.filter(|(_, run)| !run.is_empty())
}

fn spell<'a>(run: &[Step], charset: Charset, buffer: &'a mut Vec<u8>) -> &'a [u8] {
    buffer.clear();
    run.iter()
        .filter_map(|step| step.char())
        .for_each(|c| encode(charset, c, buffer));
    buffer
}

impl List {
    /// Also returns the terms that are left over, in the order of their patterns.
    pub(super) fn new(
        entries: Vec<Entry>,
        dialect: Dialect,
        options: &MatchOptions,
        workers: &Workers,
    ) -> (Self, Vec<Term>) {
        let charset = dialect.charset;
        let shares = Shares::count(&entries, charset);
        let stepper = Stepper::new(dialect, options.line_ends);
        let mut list = Self {
            strings: None,
            trie: None,
            stepper,
            sequences: Vec::new(),
            singles: Vec::new(),
        };
        let (mut strings, mut checks) = (Patterns::default(), Vec::new());
        let (mut weak_sequences, mut weak_terms, mut buffer) = (Vec::new(), Vec::new(), Vec::new());
        for entry in entries {
            match entry {
                Entry::Sequence(pattern, draft) => {
                    let steps = list.stepper.adopt(draft);
                    let rated = runs(&steps)
                        .map(|run| (shares.worth(&[spell(run.1, charset, &mut buffer)]), run));
                    match rated.max_by_key(|(worth, _)| *worth) {
                        Some((
                            Worth {
                                is_usable: true, ..
                            },
                            (step, run),
                        )) => {
                            strings.push(spell(run, charset, &mut buffer));
                            checks.push(Check::Sequence {
                                index: list.sequences.len() as u32,
                                step: step as u32,
                            });
                            list.sequences.push((pattern, steps));
                        }
                        _ => weak_sequences.push((pattern, steps)),
                    }
                }
                Entry::Other(other) => {
                    let (term, choices) = *other;
                    match choices
                        .iter()
                        .map(|choice| (shares.worth(choice), choice))
                        .max_by_key(|(worth, _)| *worth)
                    {
                        Some((
                            Worth {
                                is_usable: true, ..
                            },
                            choice,
                        )) => {
                            choice.iter().for_each(|string| strings.push(string));
                            checks.resize(strings.len(), Check::Single(list.singles.len() as u32));
                            list.singles.push(term);
                        }
                        _ => weak_terms.push(term),
                    }
                }
            }
        }
        list.strings = (!checks.is_empty())
            .then(|| Owned::new(prefilter::engine(strings, options, workers), checks));
        let left_over = list.place_weak(weak_sequences, weak_terms, dialect);
        (list, left_over)
    }

    fn place_weak(
        &mut self,
        sequences: Vec<(PatternId, Box<[Step]>)>,
        mut terms: Vec<Term>,
        dialect: Dialect,
    ) -> Vec<Term> {
        if sequences.len() + terms.len() <= FEW {
            let term = |(pattern, steps): (_, Box<[Step]>)| Term {
                pattern,
                root: self.stepper.tree(&steps),
                names_cr: false,
                backtracker: None,
            };
            terms.extend(sequences.into_iter().map(term));
            terms.sort_by_key(|term| term.pattern);
            return terms;
        }
        let mut entries: Vec<_> = sequences
            .into_iter()
            .map(|(id, steps)| (steps, Outcome::Matches(id)))
            .collect();
        let mut left_over = Vec::new();
        for term in terms {
            match Draft::within(term.root.items(), dialect).filter(|_| !term.names_cr) {
                Some(draft) => {
                    entries.push((
                        self.stepper.adopt(draft),
                        Outcome::Single(self.singles.len() as u32),
                    ));
                    self.singles.push(term);
                }
                None => left_over.push(term),
            }
        }
        self.trie = (!entries.is_empty()).then(|| Trie::new(entries));
        left_over
    }

    pub(super) fn describe(&self) -> Vec<String> {
        let (sequences, singles) = (self.sequences.len(), self.singles.len());
        let mut parts = vec![format!(
            "expressions behind a required string: {sequences} compared directly, {singles} compiled on first use"
        )];
        parts.extend(
            self.strings
                .iter()
                .flat_map(|strings| strings.engine.describe()),
        );
        parts.extend(
            self.trie
                .iter()
                .map(|trie| format!("expressions with no rare string, in a trie: {}", trie.len())),
        );
        parts
    }
}
