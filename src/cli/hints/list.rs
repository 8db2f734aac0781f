//! The hints about the patterns themselves: what each says, and what excuses it.

use std::ops::Range;
use std::os::unix::ffi::OsStrExt;

use super::census::Census;
use super::doubt::{Comparison, Doubt, Evidence, Example, Notation};
use super::format::Format;
use super::row::Flaw;
use super::syntax::{self, Foreign, Origin};
use super::{Budget, FASTX_FLAG, Hint, INDICATORS_FLAG, LIST_FIELD_FLAG, and_more, feed, prefix};
use crate::cli::config::Config;
use crate::cli::flags::Source;
use crate::cli::messages::about;
use crate::cli::patterns::Loaded;
use crate::matcher::Syntax;
use crate::pattern::PatternId;
use crate::text::{first_char, last_char};

/// How much of the start of each input is compared with the list, and how much of all inputs.
const SAMPLE_BYTES: u64 = 32 << 10;
const SAMPLED_BYTES: usize = 256 << 10;

/// How many rows at the start of a list tell its format.
const HEAD_ROWS: usize = 32;

/// In a list of expressions, flaws that are rarer than one in so many rows are taken as meant.
const RARE: usize = 100;

// The flaws that are one cause, and so share one hint.
const COMMENTS: &[Flaw] = &[Flaw::Comment, Flaw::BareMarker, Flaw::TrailingComment];
const FEED: &[Flaw] = &[
    Flaw::Range,
    Flaw::Defanged,
    Flaw::HostsEntry,
    Flaw::AdblockRule,
    Flaw::Wildcard,
];
const BLANKS: &[Flaw] = &[Flaw::TrailingBlank, Flaw::LeadingBlank];
const SEPARATORS: &[Flaw] = &[Flaw::Separator, Flaw::Punctuation];

pub(super) struct ListHints {
    pub certain: Vec<Hint>,
    doubts: Vec<Doubt>,
    comparison: Comparison,
    budget: Budget,
}

impl ListHints {
    pub(super) fn new(
        config: &Config,
        loaded: &Loaded,
        lists: &[Range<u32>],
        census: &Census,
    ) -> Self {
        let comparison = Comparison {
            syntax: config.syntax,
            whole_lines: config.flags.matching.lines,
            terminator: config.terminator(),
        };
        let review = Review {
            loaded,
            lists,
            census,
            comparison,
        };
        let mut doubts = Vec::from_iter(review.only_blanks());
        doubts.extend(review.inner_returns());
        doubts.extend(review.comments());
        doubts.extend(review.feed());
        let formats = review.formats();
        doubts.extend(review.leftovers(!formats.is_empty()));
        doubts.extend(formats);
        doubts.extend(review.foreign_syntax(config));

        let is_certain = |doubt: &mut Doubt| !doubt.is_excused_by_match && doubt.evidence.is_none();
        let mut certain = Vec::from_iter(empty_lines(loaded));
        certain.extend(doubts.extract_if(.., is_certain).map(|doubt| doubt.hint));
        let wants_text = doubts.iter().any(|doubt| doubt.evidence.is_some());
        Self {
            certain,
            doubts,
            comparison,
            budget: Budget::new(if wants_text { SAMPLED_BYTES } else { 0 }),
        }
    }

    pub(super) fn observe(&self, offset: u64, text: &[u8]) {
        let wanted = prefix(text, SAMPLE_BYTES.saturating_sub(offset) as usize);
        let mut sample = self.budget.take(wanted);
        // A line that is cut short could seem to end in a blank.
        if sample.len() < text.len() {
            sample = &sample[..memchr::memrchr(self.comparison.terminator, sample).unwrap_or(0)];
        }
        if !sample.is_empty() {
            for evidence in self.doubts.iter().flat_map(|doubt| &doubt.evidence) {
                evidence.observe(sample, self.comparison);
            }
        }
    }

    pub(super) fn conclude(&self, any_match: bool) -> impl Iterator<Item = Hint> {
        let doubts = self.doubts.iter();
        doubts
            .filter(move |doubt| !doubt.is_excused(any_match, self.comparison))
            .map(|doubt| doubt.hint.clone())
    }
}

fn empty_lines(loaded: &Loaded) -> Option<Hint> {
    let first = loaded.skipped.first()?;
    let count: u64 = loaded.skipped.iter().map(|list| list.count).sum();
    let lines = if count == 1 { "line" } else { "lines" };
    let more = match loaded.skipped.len() {
        1 => String::new(),
        lists => format!(" in {lists} lists"),
    };
    let note =
        format!("skipped {count} empty {lines}{more}; with --strict, one matches everything");
    let line = format!(":{}", first.first_line);
    Some(about(&[&first.file, line.as_bytes()].concat(), note))
}

/// The first row that has one of some flaws.
struct First<'a> {
    id: PatternId,
    row: &'a [u8],
    flaw: Flaw,
    /// How many rows have one of them.
    count: usize,
}

/// The census of a list, read for its causes.
struct Review<'a> {
    loaded: &'a Loaded,
    lists: &'a [Range<u32>],
    census: &'a Census,
    comparison: Comparison,
}

impl Review<'_> {
    fn row(&self, id: PatternId) -> &[u8] {
        self.loaded.patterns.get(id)
    }

    fn rows(&self) -> usize {
        self.lists.iter().map(Range::len).sum()
    }

    fn count(&self, flaws: &[Flaw]) -> usize {
        flaws
            .iter()
            .map(|&flaw| self.census.tally(flaw).count)
            .sum()
    }

    fn first(&self, flaws: &[Flaw]) -> Option<First<'_>> {
        let first_with = |&flaw: &Flaw| Some((*self.census.tally(flaw).examples.first()?, flaw));
        let (id, flaw) = flaws.iter().filter_map(first_with).min_by_key(|it| it.0)?;
        Some(First {
            id,
            row: self.row(id),
            flaw,
            count: self.count(flaws),
        })
    }

    fn hint(&self, first: &First, cause: &str, effect: &str, remedy: &str) -> Hint {
        let more = and_more(first.count, "row", self.census.is_sampled);
        let message = format!("{cause}{more}, {effect}; {remedy}");
        self.loaded.placed(Some(first.id), &message)
    }

    fn evidence(&self, flaws: &'static [Flaw]) -> Evidence {
        let example = |&id: &PatternId| {
            let row = self.row(id);
            let meant = match Flaw::of(row, self.comparison.syntax)? {
                (Flaw::Defanged, word) => feed::refanged(word),
                (_, meant) => meant.to_vec(),
            };
            Some(Example::new(row, meant))
        };
        let ids = flaws
            .iter()
            .flat_map(|&flaw| &self.census.tally(flaw).examples);
        Evidence::new(Notation::Flaws(flaws), ids.filter_map(example).collect())
    }

    /// Under `-x`, the list is often a file of the same kind as the text.
    fn evidence_for_whole_lines(&self, flaws: &'static [Flaw]) -> Option<Evidence> {
        self.comparison.whole_lines.then(|| self.evidence(flaws))
    }

    /// Whether the lists start with real expressions, not just with strings that have dots.
    fn has_operators(&self) -> bool {
        let ids = self.lists.iter().cloned().flatten().take(RARE);
        let mut bytes = ids.flat_map(|id| self.row(PatternId(id)));
        self.comparison.syntax != Syntax::Fixed && bytes.any(|byte| b"[^$*".contains(byte))
    }

    fn only_blanks(&self) -> Option<Doubt> {
        let first = self.first(&[Flaw::OnlyBlanks])?;
        let effect = "so it matches every line that has such blanks";
        let hint = self.hint(&first, "the row is only blanks", effect, "remove such rows");
        (!self.comparison.whole_lines).then_some(Doubt {
            hint,
            is_excused_by_match: first.count == self.rows(),
            evidence: None,
        })
    }

    fn inner_returns(&self) -> Option<Doubt> {
        let first = self.first(&[Flaw::InnerReturn])?;
        let (cause, effect) = ("the pattern has a CR inside it", "which must match too");
        let remedy = r"if CRs end the list's lines, convert them with tr '\r' '\n'";
        Some(Doubt {
            hint: self.hint(&first, cause, effect, remedy),
            is_excused_by_match: first.count == self.rows(),
            evidence: Some(Evidence::new(Notation::InnerReturn, Vec::new())),
        })
    }

    fn comments(&self) -> Option<Doubt> {
        // Under -x, a row that is only a comment matches nothing but the same comment.
        let flaws = match self.comparison.whole_lines {
            true => &[Flaw::TrailingComment],
            false => COMMENTS,
        };
        let first = self.first(flaws)?;
        let bare = self
            .first(&[Flaw::BareMarker])
            .filter(|_| flaws == COMMENTS);
        let effect = match &bare {
            Some(bare) => {
                let marker = String::from_utf8_lossy(bare.row);
                format!("so a lone {} matches wherever it occurs", marker.trim())
            }
            None => "so it must match too".to_owned(),
        };
        let cause = match first.flaw {
            Flaw::TrailingComment => "a comment is taken as part of the pattern",
            _ => "a comment is taken as a pattern",
        };
        let remedy = format!("remove the comments, or read a feed with {INDICATORS_FLAG}");
        // With no worded comment beside it, a lone `;` or `--` is punctuation that is searched for.
        if bare.is_some_and(|bare| bare.count == first.count && !bare.row.contains(&b'#')) {
            return None;
        }
        let is_on_every_row = self.count(&[Flaw::Comment, Flaw::BareMarker]) == self.rows();
        // A phrase may start with a dash or a semicolon too, but seldom on a list's first row.
        let may_be_prose = self.count(&[Flaw::Comment]) == first.count
            && matches!(first.row, [b'-' | b';' | b'!', ..])
            && !self.lists.iter().any(|list| list.start == first.id.0);
        Some(Doubt {
            hint: self.hint(&first, cause, &effect, &remedy),
            is_excused_by_match: is_on_every_row || may_be_prose,
            evidence: self.evidence_for_whole_lines(flaws),
        })
    }

    fn feed(&self) -> Option<Doubt> {
        let first = self.first(FEED)?;
        let (cause, meaning) = match first.flaw {
            Flaw::Range => ("the row is an address range", "the addresses in it"),
            Flaw::Defanged => ("the row is defanged", "the real name or address"),
            Flaw::HostsEntry => ("the row is from a hosts file", "the name alone"),
            Flaw::Wildcard => ("the row is a wildcard", "the names under it"),
            _ => ("the row is an Adblock rule", "the name alone"),
        };
        let effect = format!("and does not stand for {meaning} here");
        let remedy = format!("read the feed with {INDICATORS_FLAG} in place of -f");
        Some(Doubt {
            hint: self.hint(&first, cause, &effect, &remedy),
            is_excused_by_match: false,
            evidence: Some(self.evidence(FEED)),
        })
    }

    /// Blanks, quotes and separators. On every row they are a way to match a whole field, if they
    /// do match. On some rows they are an accident.
    fn leftovers(&self, has_records: bool) -> impl Iterator<Item = Doubt> {
        let no_patterns = self.count(&[Flaw::OnlyBlanks, Flaw::Comment, Flaw::BareMarker]);
        let patterns = self.rows() - no_patterns;
        let causes = [BLANKS, &[Flaw::Quoted], SEPARATORS];
        let with_leftovers: usize = causes.iter().map(|flaws| self.count(flaws)).sum();
        causes.into_iter().filter_map(move |flaws| {
            let first = self.first(flaws)?;
            // The quotes and delimiters of a table are no cause of their own.
            if has_records && (flaws != BLANKS || first.row.contains(&b'\t')) {
                return None;
            }
            let (cause, remedy) = leftover_wording(&first);
            let is_rare_boundary = first.count * RARE < patterns && self.has_operators();
            let is_prose = flaws == SEPARATORS && self.count(&[Flaw::Separator]) == 0;
            Some(Doubt {
                hint: self.hint(&first, &cause, "which must match too", remedy),
                is_excused_by_match: with_leftovers == patterns || is_rare_boundary || is_prose,
                evidence: self.evidence_for_whole_lines(flaws),
            })
        })
    }

    /// A hint for the first list that is a table or JSON, and for the first that holds sequences.
    fn formats(&self) -> Vec<Doubt> {
        let (mut records, mut sequences) = (None, None);
        for list in self.lists {
            let ids = list.clone().map(PatternId).take(HEAD_ROWS);
            let rows = ids.map(|id| self.row(id));
            let rows: Vec<&[u8]> = rows.filter(|row| !matches!(row, [] | [b'#', ..])).collect();
            let Some(format) = Format::of(&rows, self.comparison.syntax) else {
                continue;
            };
            let slot = match format {
                Format::Table { .. } if self.has_operators() => continue,
                Format::Table { .. } | Format::Json => &mut records,
                Format::Fasta | Format::Fastq => &mut sequences,
            };
            slot.get_or_insert_with(|| self.format_doubt(PatternId(list.start), format));
        }
        records.into_iter().chain(sequences).collect()
    }

    fn format_doubt(&self, id: PatternId, format: Format) -> Doubt {
        let records = |name: &str| {
            format!(
                "the list is {name}, and each whole row must match; \
                 take one field of it with {LIST_FIELD_FLAG}"
            )
        };
        let sequences = |name: &str| {
            format!(
                "the list is {name}, and each of its lines is taken as a pattern; \
                 search for its sequences with {FASTX_FLAG}"
            )
        };
        let (message, is_excused_by_match) = match format {
            Format::Table { .. } => (records("a table"), true),
            Format::Json => (records("JSON Lines"), true),
            Format::Fasta => (sequences("FASTA"), false),
            Format::Fastq => (sequences("FASTQ"), false),
        };
        let evidence = || Evidence::new(Notation::Format(format), Vec::new());
        Doubt {
            hint: self.loaded.placed(Some(id), &message),
            is_excused_by_match,
            evidence: self.comparison.whole_lines.then(evidence),
        }
    }

    fn foreign_syntax(&self, config: &Config) -> Option<Doubt> {
        let (id, pattern, Foreign { origin, span }) = match self.census.foreign.clone() {
            Some((id, foreign)) => (Some(id), self.row(id), foreign),
            None => perl_argument(config).map(|(pattern, foreign)| (None, pattern, foreign))?,
        };
        let construct = String::from_utf8_lossy(&pattern[span]);
        let message = match origin {
            Origin::Perl | Origin::PerhapsPerl => format!(
                "{construct} is Perl syntax, and means something else here; \
                 use -P, or -F to search for the pattern as written"
            ),
            Origin::Extended => format!(
                "{construct} is a plain character in a basic expression; \
                 use -E, or -F to search for the pattern as written"
            ),
        };
        // In a basic expression `(?` stands for itself, as may be meant. A match shows that only if
        // no other pattern could have made it, or if the text has those characters.
        let may_be_literal = config.syntax == Syntax::Basic && construct.starts_with("(?");
        let is_alone = self.loaded.patterns.len() == 1;
        let notation = Notation::Literal(construct.as_bytes().to_vec());
        Some(Doubt {
            hint: self.loaded.placed(id, &message),
            is_excused_by_match: origin == Origin::PerhapsPerl || (may_be_literal && is_alone),
            evidence: may_be_literal.then(|| Evidence::new(notation, Vec::new())),
        })
    }
}

/// The first pattern on the command line that is surely Perl. Whatever else is typed there,
/// blanks included, is taken as meant.
fn perl_argument(config: &Config) -> Option<(&[u8], Foreign)> {
    let arguments = config
        .flags
        .patterns
        .sources
        .iter()
        .filter_map(|source| match source {
            Source::Argument(text) => Some(text.as_bytes()),
            _ => None,
        });
    arguments
        .filter(|text| syntax::may_be_foreign(text, config.syntax))
        .flat_map(|text| text.split(|&byte| byte == b'\n'))
        .filter_map(|pattern| Some((pattern, syntax::foreign(pattern, config.syntax)?)))
        .find(|(_, foreign)| foreign.origin == Origin::Perl)
}

/// The cause and the remedy.
fn leftover_wording(first: &First) -> (String, &'static str) {
    // Editors do not show these, so the user needs the code point to find them.
    let blank = |edge: Option<char>| match edge {
        Some(c) if !c.is_ascii() => format!("an invisible blank, U+{:04X}", u32::from(c)),
        _ => "a blank".to_owned(),
    };
    let trim = "trim the list's lines";
    let (what, remedy) = match first.flaw {
        Flaw::TrailingBlank => (format!("ends in {}", blank(last_char(first.row))), trim),
        Flaw::LeadingBlank => (
            format!("starts with {}", blank(first_char(first.row))),
            trim,
        ),
        Flaw::Quoted => ("is in quotes".to_owned(), "take the quotes out of the list"),
        _ => ("ends in a separator".to_owned(), trim),
    };
    (format!("the pattern {what}"), remedy)
}
