//! Rules as lazy DFAs of `regex-automata`, each compiled when a text first calls for it.
//!
//! An automaton has a DFA for each alphabet and direction. Most text needs only the one for ASCII,
//! in which `\w` is four ranges and not eight hundred. All report every match, not the first by
//! Perl's order, which is what finding the longest needs.
//!
//! A lazy DFA makes its states as it meets them, and clears its cache when that is full. So a
//! step usually costs one look-up, and at worst time in proportion to the rules' size.

use std::sync::{Arc, Mutex, Weak};

use regex_automata::MatchKind;
use regex_automata::hybrid::dfa::DFA;
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::util::look::LookMatcher;
use regex_syntax::hir::{Class, ClassBytes, ClassBytesRange, Hir};

use super::rule::{Rule, Verifier};
use crate::matcher::ScanError;
use crate::pattern::syntax::{Alphabet, Assertion, Lowering, Node, Semantics};
use crate::workers::lock;

const MOST_NFA_BYTES: usize = 256 << 20;

/// One thread's room for the states of a DFA that sweeps, beyond what its NFA calls for.
const SWEEP_CACHE_BYTES: usize = 16 << 20;

/// The same for any other DFA.
const CACHE_BYTES: usize = 4 << 20;

/// An automaton's place among those of an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct AutomatonId(pub u32);

impl AutomatonId {
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// One or more rules, run over whole blocks of text.
    Sweep,
    /// One rule, run on a line now and then.
    Rule,
    /// A part of a rule, run outwards from a string.
    Part,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Forward,
    Backward,
}

/// Which of an automaton's DFAs.
#[derive(Clone, Copy)]
pub(super) struct Form(pub Alphabet, pub Direction);

impl Form {
    pub(super) const COUNT: usize = 6;

    pub(super) fn index(self) -> usize {
        self.0 as usize * 2 + self.1 as usize
    }
}

pub(super) struct Automaton {
    /// In the order of their patterns. One that has a verifier is alone, and all or none name the
    /// carriage return.
    pub rules: Box<[Rule]>,
    pub role: Role,
    /// Whether the native alphabet would be wrong beyond ASCII.
    pub needs_spelling: bool,
    pub is_anchored: bool,
    pub asserts_line_end: bool,
    /// No match has fewer bytes.
    pub shortest: usize,
    /// Threads share a DFA, and it is freed when the last of them lets it go.
    dfas: Mutex<[Weak<DFA>; Form::COUNT]>,
}

impl Automaton {
    pub(super) fn new(rules: Vec<Rule>, role: Role, semantics: Semantics) -> Self {
        debug_assert!(rules.is_sorted_by_key(|rule| rule.pattern));
        debug_assert!(rules.iter().all(|rule| rule.names_cr == rules[0].names_cr));
        debug_assert!(rules.len() == 1 || rules.iter().all(|rule| rule.verifier.is_none()));
        let is_spelled = |node: &Node| match node {
            Node::Assert(assertion) => assertion.is_about_words(),
            node => matches!(node, Node::Stray(_)),
        };
        let is_line_end = |node: &Node| *node == Node::Assert(Assertion::LineEnd);
        let roots = || rules.iter().map(|rule| &rule.root);
        Self {
            needs_spelling: semantics.is_utf8()
                && roots().any(|root| root.find(&is_spelled).is_some()),
            asserts_line_end: roots().any(|root| root.find(&is_line_end).is_some()),
            is_anchored: roots().all(Node::is_anchored),
            shortest: roots().map(Node::shortest).min().unwrap_or(0),
            rules: rules.into(),
            role,
            dfas: Mutex::default(),
        }
    }

    pub(super) fn names_cr(&self) -> bool {
        self.rules[0].names_cr
    }

    pub(super) fn verifier(&self) -> Option<&Verifier> {
        self.rules[0].verifier.as_ref()
    }

    /// Whether any node of its rules passes `test`.
    pub(super) fn has(&self, test: impl Fn(&Node) -> bool) -> bool {
        self.rules
            .iter()
            .any(|rule| rule.root.find(&test).is_some())
    }

    /// The alphabet for text that is not all ASCII.
    pub(super) fn wide_alphabet(&self) -> Alphabet {
        if self.needs_spelling {
            Alphabet::Spelled
        } else {
            Alphabet::Native
        }
    }

    pub(super) fn dfa(&self, form: Form, semantics: Semantics) -> Result<Arc<DFA>, ScanError> {
        let slot = &mut lock(&self.dfas)[form.index()];
        if let Some(dfa) = slot.upgrade() {
            return Ok(dfa);
        }
        let dfa = self.compile(form, semantics).map_err(|message| ScanError {
            pattern: None,
            message,
        })?;
        let dfa = Arc::new(dfa);
        *slot = Arc::downgrade(&dfa);
        Ok(dfa)
    }

    fn compile(
        &self,
        Form(alphabet, direction): Form,
        semantics: Semantics,
    ) -> Result<DFA, String> {
        let terminator = semantics.line_ends.terminator;
        let lowering = Lowering {
            dialect: semantics.dialect,
            alphabet,
            terminator,
        };
        let mut hirs: Vec<Hir> = self
            .rules
            .iter()
            .map(|rule| lowering.lower(&rule.root))
            .collect();
        if self.role == Role::Sweep && alphabet == Alphabet::Ascii && self.needs_spelling {
            // Stops a sweep at each line that must be spelled.
            let beyond_ascii = ClassBytes::new([ClassBytesRange::new(0x80, 0xFF)]);
            hirs.push(Hir::class(Class::Bytes(beyond_ascii)));
        }
        let mut looks = LookMatcher::new();
        looks.set_line_terminator(terminator);
        let config = thompson::Config::new()
            .utf8(false)
            .reverse(direction == Direction::Backward)
            .which_captures(WhichCaptures::None)
            .nfa_size_limit(Some(MOST_NFA_BYTES))
            .look_matcher(looks);
        let too_big = |_| {
            let limit = MOST_NFA_BYTES >> 20;
            format!("Regular expression too big: compiled, it passes the limit of {limit} MiB")
        };
        let mut compiler = thompson::Compiler::new();
        let nfa = compiler
            .configure(config)
            .build_many_from_hir(&hirs)
            .map_err(too_big)?;
        let room = if self.role == Role::Sweep {
            SWEEP_CACHE_BYTES
        } else {
            CACHE_BYTES
        };
        let config = DFA::config()
            .match_kind(MatchKind::All)
            .cache_capacity(room + 2 * nfa.memory_usage())
            .skip_cache_capacity_check(true);
        let dfa = DFA::builder().configure(config).build_from_nfa(nfa);
        dfa.map_err(|error| error.to_string())
    }
}
