//! Patterns into rules: the work on each pattern that needs no other, done in parallel.

use std::sync::Arc;

use super::backtrack::Backtracker;
use super::sequence::Draft;
use super::{FEW, programs};
use crate::matcher::{Boundary, MatchOptions, Remark};
use crate::pattern::syntax::literals::Target;
use crate::pattern::syntax::required::{self, Cover};
use crate::pattern::syntax::{self, Assertion, Node, Semantics};
use crate::pattern::{PatternId, Patterns};
use crate::text::LineEnds;
use crate::workers::Workers;

/// Bytes of patterns that one thread parses at a time: a few milliseconds' work.
const BATCH_BYTES: usize = 64 << 10;

/// An expression, or one branch of a long alternation, with the word or line rule built in.
#[derive(Clone)]
pub(super) struct Rule {
    pub pattern: PatternId,
    pub root: Node,
    /// It spells out a carriage return, and so may match the one that ends a line.
    pub names_cr: bool,
    /// Wherever the pattern has a match, `root` has one that starts at the same place.
    pub has_true_starts: bool,
    /// Present if `root` matches more than the pattern does.
    pub verifier: Option<Verifier>,
}

/// What has the last word on a line that a rule's tree matches.
#[derive(Clone)]
pub(super) enum Verifier {
    BackReferences(Arc<Backtracker>),
    Perl,
}

impl Rule {
    /// A rule that is just what its tree says.
    pub(super) fn exact(pattern: PatternId, root: Node) -> Self {
        Self {
            pattern,
            root,
            names_cr: false,
            has_true_starts: true,
            verifier: None,
        }
    }
}

/// A rule, ready to be indexed.
pub(super) enum Entry {
    /// Its tree is not kept, since a list can have millions of these.
    Sequence(PatternId, Draft),
    General(Box<(Rule, Vec<Cover>)>),
}

pub(super) struct Parsed {
    /// In the order of their patterns.
    pub entries: Vec<Entry>,
    /// The Perl expressions that need a verifier.
    pub inexact: Vec<PatternId>,
    pub warnings: Vec<Remark>,
    /// For the engine that finds the entries' strings.
    pub search_options: MatchOptions,
}

pub(super) fn target(options: &MatchOptions) -> Target {
    Target {
        charset: options.charset,
        ignore_case: options.ignore_case,
        terminator: options.line_ends.terminator,
    }
}

/// Splits `ids` into items for [`Workers::map`].
pub(super) fn batches<'a>(
    patterns: &Patterns,
    ids: &'a [PatternId],
) -> std::slice::Chunks<'a, PatternId> {
    let count = patterns.arena().len().div_ceil(BATCH_BYTES).max(1);
    ids.chunks(ids.len().div_ceil(count).max(1))
}

/// Parses the patterns `ids`, or says what is wrong with each bad one.
pub(super) fn parse_all(
    patterns: &Patterns,
    ids: &[PatternId],
    semantics: Semantics,
    options: &MatchOptions,
    workers: &Workers,
) -> Result<Parsed, Vec<Remark>> {
    // One search finds the strings of all rules, so it ignores case if any of them does.
    let sets_case = || {
        ids.iter()
            .any(|&id| syntax::perl::may_ignore_case(patterns.get(id)))
    };
    let search_options = MatchOptions {
        ignore_case: options.ignore_case || (semantics.is_perl && sets_case()),
        boundary: Boundary::None,
        line_ends: LineEnds {
            crlf: false,
            ..options.line_ends
        },
        ..*options
    };
    let parse_batch = |batch_ids: &[PatternId]| {
        let mut batch = Batch {
            semantics,
            options,
            target: target(&search_options),
            is_list: ids.len() > FEW,
            entries: Vec::with_capacity(batch_ids.len()),
            inexact: Vec::new(),
            warnings: Vec::new(),
            errors: Vec::new(),
        };
        for &id in batch_ids {
            let add = if semantics.is_perl {
                Batch::add_perl
            } else {
                Batch::add_posix
            };
            if let Err(cause) = add(&mut batch, id, patterns.get(id)) {
                batch.errors.push(Remark::new(Some(id), cause));
            }
        }
        batch
    };
    let mut parsed = Parsed {
        entries: Vec::with_capacity(ids.len()),
        inexact: Vec::new(),
        warnings: Vec::new(),
        search_options,
    };
    let mut errors = Vec::new();
    for batch in workers.map(batches(patterns, ids), parse_batch) {
        parsed.entries.extend(batch.entries);
        parsed.inexact.extend(batch.inexact);
        parsed.warnings.extend(batch.warnings);
        errors.extend(batch.errors);
    }
    if errors.is_empty() {
        Ok(parsed)
    } else {
        Err(errors)
    }
}

/// One thread's share of the patterns.
struct Batch<'a> {
    semantics: Semantics,
    options: &'a MatchOptions,
    target: Target,
    is_list: bool,
    entries: Vec<Entry>,
    inexact: Vec<PatternId>,
    warnings: Vec<Remark>,
    errors: Vec<Remark>,
}

impl Batch<'_> {
    fn add_posix(&mut self, id: PatternId, source: &[u8]) -> Result<(), String> {
        let dialect = self.semantics.dialect;
        let expression = syntax::parse(source, dialect).map_err(|error| error.to_string())?;
        for operator in expression.leading_operators {
            let message = format!("{operator} at start of expression");
            self.warnings.push(Remark::new(Some(id), message));
        }
        let mut rule = Rule {
            names_cr: expression.names_cr,
            ..Rule::exact(id, expression.root)
        };
        if expression.has_back_references {
            let backtracker = Backtracker::new(&self.bounded(rule.root.clone()), dialect)?;
            rule.verifier = Some(Verifier::BackReferences(Arc::new(backtracker)));
        }
        self.add(rule);
        Ok(())
    }

    fn add_perl(&mut self, id: PatternId, source: &[u8]) -> Result<(), String> {
        programs::check_syntax(source, self.options)?;
        let surroundings = syntax::perl::Surroundings {
            ignore_case: self.options.ignore_case,
            dot_all: self.options.projected,
            is_bounded: self.options.boundary != Boundary::None,
        };
        let found = syntax::perl::approximate(source, self.semantics, surroundings);
        if !found.is_exact {
            self.inexact.push(id);
        }
        self.add(Rule {
            pattern: id,
            root: found.root,
            names_cr: syntax::perl::names_cr(source),
            has_true_starts: found.has_true_starts,
            verifier: (!found.is_exact).then_some(Verifier::Perl),
        });
        Ok(())
    }

    /// A long alternation is a list in all but name, and gets a rule for each branch.
    fn add(&mut self, mut rule: Rule) {
        let root = std::mem::replace(&mut rule.root, Node::empty());
        match root {
            Node::Either(branches) if branches.len() > FEW && rule.verifier.is_none() => {
                for branch in branches {
                    self.add_entry(rule.clone(), branch, true);
                }
            }
            root => self.add_entry(rule, root, self.is_list),
        }
    }

    fn add_entry(&mut self, mut rule: Rule, root: Node, is_listed: bool) {
        rule.root = self.bounded(root);
        let is_plain = !rule.names_cr && rule.has_true_starts && rule.verifier.is_none();
        if is_listed
            && is_plain
            && let Some(draft) = Draft::of(rule.root.items(), self.semantics.dialect)
        {
            self.entries.push(Entry::Sequence(rule.pattern, draft));
            return;
        }
        let covers = required::covers(&mut rule.root, self.target);
        self.entries.push(Entry::General(Box::new((rule, covers))));
    }

    fn bounded(&self, root: Node) -> Node {
        match self.options.boundary {
            Boundary::None => root,
            Boundary::Word => root.between(Assertion::NoWordBefore, Assertion::NoWordAfter),
            Boundary::Line => root.between(Assertion::LineStart, Assertion::LineEnd),
        }
    }
}
