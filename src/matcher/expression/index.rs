//! Decides how each rule is found: under which strings it is filed, or else by what.
//!
//! A rule is filed under its rarest cover (see `pattern::syntax::required`). A string that many
//! rules share, like `com` in a list of domains, is taken to be common in the text too. So
//! `mail.example.com` is filed under `example`. A rule with no rare string goes to the trie, or
//! failing that to a DFA that sweeps all the text.
//!
//! Nothing is compiled here, so building takes time linear in the list. The invariant is that
//! every rule is found in exactly one way.

use std::collections::HashMap;

use super::FEW;
use super::automaton::{Automaton, AutomatonId, Role};
use super::finite::Labelled;
use super::rule::{self, Entry, Rule};
use super::sequence::{Draft, Step, Stepper, runs, spell};
use super::shares::{Shares, quick_hash};
use super::trie::Trie;
use crate::matcher::MatchOptions;
use crate::pattern::syntax::required::{self, Cover, Factor, strings_of};
use crate::pattern::syntax::{Node, Semantics};
use crate::pattern::{PatternId, Patterns};
use crate::workers::Workers;

/// Each factor of a cover gets its own copy of the rule's tree, up to this many nodes in all.
const MOST_COPIED_NODES: usize = 1 << 18;

/// What to do where a string is found.
#[derive(Clone, Copy)]
pub(super) enum Check {
    /// Compare this sequence, in which the string starts at this step.
    Sequence { index: u32, step: u32 },
    /// Check this split outwards from the string.
    Split(u32),
    /// Run this rule on the whole line.
    Line(AutomatonId),
}

/// A rule, cut at a string. An absent part needs no check.
pub(super) struct Split {
    pub rule: AutomatonId,
    pub before: Option<AutomatonId>,
    /// Needed only where finding the string does not prove that the factor matches it.
    pub factor: Option<AutomatonId>,
    pub after: Option<AutomatonId>,
    /// What was found is the beginning of `after`, and there is no factor.
    pub begins_after: bool,
}

/// A part of a rule that has no string, and what to do where it starts.
pub(super) struct Core {
    pub automaton: AutomatonId,
    pub check: Check,
}

/// What it means that a sequence in the trie is found.
#[derive(Clone, Copy)]
pub(super) enum Outcome {
    Matches(PatternId),
    /// The sequence is a part of this rule.
    MayMatch(AutomatonId),
}

pub(super) struct Index {
    pub semantics: Semantics,
    pub automata: Vec<Automaton>,
    pub strings: Option<Labelled<Check>>,
    pub cores: Vec<Core>,
    pub splits: Vec<Split>,
    pub sequences: Vec<(PatternId, Box<[Step]>)>,
    pub stepper: Stepper,
    /// If the rules are few, these can sweep for those behind `strings` and `cores`.
    pub fallback: Vec<AutomatonId>,
    pub trie: Option<Trie<Outcome>>,
    /// These sweep all the text.
    pub swept: Vec<AutomatonId>,
}

impl Index {
    /// `options` are for the search for strings.
    pub(super) fn new(
        entries: Vec<Entry>,
        semantics: Semantics,
        options: &MatchOptions,
        workers: &Workers,
    ) -> Self {
        let mut builder = Builder {
            index: Self {
                semantics,
                automata: Vec::new(),
                strings: None,
                cores: Vec::new(),
                splits: Vec::new(),
                sequences: Vec::new(),
                stepper: Stepper::new(semantics),
                fallback: Vec::new(),
                trie: None,
                swept: Vec::new(),
            },
            options,
            shares: (entries.len() > FEW).then(|| Shares::count(&entries, semantics)),
            strings: Patterns::default(),
            checks: Vec::new(),
            parts: HashMap::new(),
            filed_rules: Vec::new(),
            other_sequences: Vec::new(),
            other_rules: Vec::new(),
        };
        let mut buffer = Vec::new();
        for entry in entries {
            match entry {
                Entry::Sequence(pattern, draft) => {
                    builder.add_sequence(pattern, draft, &mut buffer)
                }
                Entry::General(general) => builder.add_rule(general.0, general.1),
            }
        }
        builder.finish(workers)
    }

    pub(super) fn automaton(&self, id: AutomatonId) -> &Automaton {
        &self.automata[id.index()]
    }

    fn swept_rules(&self) -> usize {
        self.swept
            .iter()
            .map(|&id| self.automaton(id).rules.len())
            .sum()
    }

    pub(super) fn rules_without_string(&self) -> usize {
        self.swept_rules() + self.trie.as_ref().map_or(0, Trie::len)
    }

    pub(super) fn describe(&self) -> Vec<String> {
        let mut parts = Vec::new();
        if let Some(strings) = &self.strings {
            parts.push(format!(
                "expressions behind a required string: {} compared directly, {} split there",
                self.sequences.len(),
                self.splits.len()
            ));
            parts.extend(strings.engine.describe());
        }
        if !self.cores.is_empty() {
            let count = self.cores.len();
            parts.push(format!(
                "expressions behind a sweep for a part of them: {count}"
            ));
        }
        if let Some(trie) = &self.trie {
            parts.push(format!(
                "expressions with no rare string, in a trie: {}",
                trie.len()
            ));
        }
        if !self.swept.is_empty() {
            let count = self.swept_rules();
            parts.push(format!(
                "expressions through a lazy DFA, on every line: {count}"
            ));
        }
        if self
            .automata
            .iter()
            .any(|automaton| automaton.verifier().is_some())
        {
            parts.push("PCRE2 confirms the lines of expressions that are not regular".to_owned());
        }
        parts
    }
}

struct Builder<'a> {
    index: Index,
    options: &'a MatchOptions,
    /// Absent if the rules are few.
    shares: Option<Shares>,
    strings: Patterns,
    checks: Vec<Check>,
    /// Rules such as `stem\w*` differ only in their string, and share the automata around it.
    /// They are found by the hash of their tree.
    parts: HashMap<u64, AutomatonId>,
    /// The rules that have a string or a core, if the rules are few.
    filed_rules: Vec<Rule>,
    other_sequences: Vec<(PatternId, Box<[Step]>)>,
    other_rules: Vec<Rule>,
}

impl Builder<'_> {
    fn add_automaton(&mut self, rules: Vec<Rule>, role: Role) -> AutomatonId {
        let automata = &mut self.index.automata;
        automata.push(Automaton::new(rules, role, self.index.semantics));
        AutomatonId(automata.len() as u32 - 1)
    }

    fn add_string(&mut self, string: &[u8], check: Check) {
        self.strings.push(string);
        self.checks.push(check);
    }

    fn add_sequence(&mut self, pattern: PatternId, draft: Draft, buffer: &mut Vec<u8>) {
        let charset = self.options.charset;
        let shares = self
            .shares
            .as_ref()
            .expect("only long lists have sequences");
        let steps = self.index.stepper.adopt(draft);
        let rated = runs(&steps).filter_map(|(step, run)| {
            let string = spell(run, charset, buffer);
            let worth = shares.worth([string].into_iter(), required::string_rarity(string))?;
            Some((worth, step, run))
        });
        let Some((_, step, run)) = rated.max_by_key(|&(worth, ..)| worth) else {
            self.other_sequences.push((pattern, steps));
            return;
        };
        let check = Check::Sequence {
            index: self.index.sequences.len() as u32,
            step: step as u32,
        };
        self.add_string(spell(run, charset, buffer), check);
        self.index.sequences.push((pattern, steps));
    }

    fn add_rule(&mut self, rule: Rule, covers: Vec<Cover>) {
        let Some(cover) = self.choose(&rule, covers) else {
            return self.add_rule_without_string(rule);
        };
        let is_small = cover.len() == 1 || cover.len() * rule.root.size() <= MOST_COPIED_NODES;
        let id = self.file(rule);
        for factor in &cover {
            let check = if is_small {
                self.add_split(id, factor)
            } else {
                Check::Line(id)
            };
            for string in &factor.strings {
                self.add_string(string, check);
            }
        }
    }

    fn add_rule_without_string(&mut self, rule: Rule) {
        // Each core takes a sweep of its own.
        let has_room = self.index.cores.len() < FEW;
        let dialect = self.index.semantics.dialect;
        let Some((root, factor)) = required::core(&rule.root, dialect).filter(|_| has_room) else {
            return self.other_rules.push(rule);
        };
        let core = Rule {
            names_cr: rule.names_cr,
            ..Rule::exact(rule.pattern, root)
        };
        let automaton = self.add_automaton(vec![core], Role::Sweep);
        let id = self.file(rule);
        let check = self.add_split(id, &factor);
        self.index.cores.push(Core { automaton, check });
    }

    /// Makes the automaton of a rule that the prefilter will look for.
    fn file(&mut self, rule: Rule) -> AutomatonId {
        if self.shares.is_none() {
            self.filed_rules.push(rule.clone());
        }
        self.add_automaton(vec![rule], Role::Rule)
    }

    fn choose(&self, rule: &Rule, covers: Vec<Cover>) -> Option<Cover> {
        if let Some(shares) = &self.shares {
            let rated = covers.into_iter().filter_map(|cover| {
                let worth = shares.worth(strings_of(&cover), required::rarity(&cover))?;
                Some((worth, cover))
            });
            return rated
                .max_by_key(|(worth, _)| *worth)
                .map(|(_, cover)| cover);
        }
        // A few rules can fall back on a sweep, so even a common string is worth a try.
        let usable = covers
            .into_iter()
            .filter(|cover| strings_of(cover).all(|it| it != b" "));
        usable.max_by_key(required::rarity).or_else(|| {
            let dialect = self.index.semantics.dialect;
            required::first_bytes(&rule.root, dialect, rule::target(self.options))
        })
    }

    fn add_split(&mut self, rule: AutomatonId, factor: &Factor) -> Check {
        let parts = factor.split(&self.index.automaton(rule).rules[0].root);
        let begins_after = parts.factor == Node::empty();
        // The search may ignore case where a Perl expression does not, and by other rules.
        let differs_in_case = self.index.semantics.is_perl && self.options.ignore_case;
        let asserts = parts
            .factor
            .find(&|node| matches!(node, Node::Assert(_)))
            .is_some();
        let split = Split {
            rule,
            before: self.add_part(parts.before),
            factor: (differs_in_case || asserts)
                .then(|| self.add_part(parts.factor))
                .flatten(),
            after: self.add_part(parts.after),
            begins_after,
        };
        self.index.splits.push(split);
        Check::Split(self.index.splits.len() as u32 - 1)
    }

    fn add_part(&mut self, part: Node) -> Option<AutomatonId> {
        if part == Node::empty() {
            return None;
        }
        let hash = quick_hash(&part);
        if let Some(&id) = self.parts.get(&hash)
            && self.index.automaton(id).rules[0].root == part
        {
            return Some(id);
        }
        let id = self.add_automaton(vec![Rule::exact(PatternId::default(), part)], Role::Part);
        self.parts.insert(hash, id);
        Some(id)
    }

    fn finish(mut self, workers: &Workers) -> Index {
        let filed_rules = std::mem::take(&mut self.filed_rules);
        self.index.fallback = self.add_sweeps(filed_rules);
        let swept_rules = self.fill_trie();
        self.index.swept = self.add_sweeps(swept_rules);
        if !self.checks.is_empty() {
            self.index.strings = Some(Labelled::new(
                self.strings,
                self.checks,
                self.options,
                workers,
            ));
        }
        self.index
    }

    /// Puts the rules that have no rare string into a trie, if they are many. Returns the rest.
    fn fill_trie(&mut self) -> Vec<Rule> {
        let sequences = std::mem::take(&mut self.other_sequences);
        let mut rules = std::mem::take(&mut self.other_rules);
        if sequences.len() + rules.len() <= FEW {
            for (pattern, steps) in sequences {
                rules.push(Rule::exact(pattern, self.index.stepper.tree(&steps)));
            }
            rules.sort_by_key(|rule| rule.pattern);
            return rules;
        }
        let whole = |(pattern, steps)| (steps, Outcome::Matches(pattern));
        let mut entries: Vec<_> = sequences.into_iter().map(whole).collect();
        let mut left_over = Vec::new();
        for rule in rules {
            match Draft::within(rule.root.items(), self.index.semantics.dialect) {
                Some(draft) if !rule.names_cr => {
                    let steps = self.index.stepper.adopt(draft);
                    let id = self.add_automaton(vec![rule], Role::Rule);
                    entries.push((steps, Outcome::MayMatch(id)));
                }
                _ => left_over.push(rule),
            }
        }
        self.index.trie = (!entries.is_empty()).then(|| Trie::new(entries));
        left_over
    }

    /// As few automata as can hold `rules`.
    fn add_sweeps(&mut self, rules: Vec<Rule>) -> Vec<AutomatonId> {
        let (verified, exact): (Vec<_>, Vec<_>) =
            rules.into_iter().partition(|rule| rule.verifier.is_some());
        let (with_cr, without_cr) = exact.into_iter().partition(|rule| rule.names_cr);
        let alone = verified.into_iter().map(|rule| vec![rule]);
        let groups = [without_cr, with_cr].into_iter().chain(alone);
        let groups = groups.filter(|rules| !rules.is_empty());
        groups
            .map(|rules| self.add_automaton(rules, Role::Sweep))
            .collect()
    }
}
