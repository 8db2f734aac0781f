//! Expressions as lazy DFAs, each compiled when text first calls for it.
//!
//! There is one for each alphabet and direction. All report every match, not the first
//! by Perl's order, which is what finding the longest needs. A DFA whose cache is full
//! clears it and goes on, so time is at worst the text times the expressions' size.

use std::sync::OnceLock;

use regex_automata::MatchKind;
use regex_automata::hybrid::dfa::DFA;
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::util::look::LookMatcher;
use regex_syntax::hir::{Class, ClassBytes, ClassBytesRange, Hir};

use super::Term;
use crate::matcher::ScanError;
use crate::pattern::syntax::{Alphabet, Assertion, Dialect, Lowering, Node};
use crate::text::{Charset, LineEnds};

const MOST_NFA_BYTES: usize = 256 << 20;

/// One thread's room for one DFA's states, beyond what its NFA calls for.
const CACHE_BYTES: usize = 16 << 20;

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
    /// In the order of their patterns. One that has back-references is alone, and all or none name the CR.
    pub terms: Vec<Term>,
    pub dialect: Dialect,
    pub line_ends: LineEnds,
    /// Whether the native alphabet would be wrong beyond ASCII.
    pub needs_spelling: bool,
    pub is_anchored: bool,
    pub asserts_line_end: bool,
    pub shortest: usize,
    dfas: [OnceLock<Result<Box<DFA>, String>>; Form::COUNT],
}

impl Automaton {
    pub(super) fn new(terms: Vec<Term>, dialect: Dialect, line_ends: LineEnds) -> Self {
        let has =
            |test: fn(&Node) -> bool| terms.iter().any(|term| term.root.find(&test).is_some());
        let is_spelled = |node: &Node| match node {
            Node::Assert(assertion) => assertion.is_about_words(),
            node => matches!(node, Node::Stray(_)),
        };
        Self {
            needs_spelling: dialect.charset == Charset::Utf8 && has(is_spelled),
            is_anchored: terms.iter().all(|term| term.root.is_anchored()),
            asserts_line_end: has(|node| *node == Node::Assert(Assertion::LineEnd)),
            shortest: terms
                .iter()
                .map(|term| term.root.shortest())
                .min()
                .unwrap_or(0),
            terms,
            dialect,
            line_ends,
            dfas: Default::default(),
        }
    }

    pub(super) fn alphabet(&self, text: &[u8]) -> Alphabet {
        match self.dialect.charset {
            Charset::Utf8 if text.is_ascii() => Alphabet::Ascii,
            _ if self.needs_spelling => Alphabet::Spelled,
            _ => Alphabet::Native,
        }
    }

    #[inline]
    pub(super) fn dfa(&self, form: Form) -> Result<&DFA, ScanError> {
        self.dfas[form.index()]
            .get_or_init(|| self.compile(form))
            .as_deref()
            .map_err(|cause| ScanError {
                pattern: None,
                message: cause.clone(),
            })
    }

    fn compile(&self, Form(alphabet, direction): Form) -> Result<Box<DFA>, String> {
        let terminator = self.line_ends.terminator;
        let lowering = Lowering {
            dialect: self.dialect,
            alphabet,
            terminator,
        };
        let mut hirs: Vec<Hir> = self
            .terms
            .iter()
            .map(|term| lowering.lower(&term.root))
            .collect();
        if alphabet == Alphabet::Ascii && self.needs_spelling {
            // Stops a sweep at each line that must be spelled.
            hirs.push(Hir::class(Class::Bytes(ClassBytes::new([
                ClassBytesRange::new(0x80, 0xFF),
            ]))));
        }
        let mut looks = LookMatcher::new();
        looks.set_line_terminator(terminator);
        let config = thompson::Config::new()
            .utf8(false)
            .reverse(direction == Direction::Backward)
            .which_captures(WhichCaptures::None)
            .nfa_size_limit(Some(MOST_NFA_BYTES))
            .look_matcher(looks);
        let nfa = thompson::Compiler::new()
            .configure(config)
            .build_many_from_hir(&hirs)
            .map_err(|_| {
                format!(
                    "Regular expression too big: compiled, it passes the limit of {} MiB",
                    MOST_NFA_BYTES >> 20
                )
            })?;
        let config = DFA::config()
            .match_kind(MatchKind::All)
            .cache_capacity(CACHE_BYTES + 2 * nfa.memory_usage())
            .skip_cache_capacity_check(true);
        DFA::builder()
            .configure(config)
            .build_from_nfa(nfa)
            .map(Box::new)
            .map_err(|error| error.to_string())
    }
}
