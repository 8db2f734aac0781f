//! Searches big texts for up to millions of patterns in one pass, on every core.
//!
//! ```
//! let set = rollgrep::PatternSet::new(["203.0.113.7", "update.example.net"])?;
//! let matches = set.find_all(b"GET update.example.net from 203.0.113.7\n")?;
//!
//! let found: Vec<_> = matches.iter().map(|found| (found.pattern(), found.range())).collect();
//! assert_eq!(found, [(1, 4..22), (0, 28..39)]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Coming from `aho-corasick`
//!
//! [`is_match`](PatternSet::is_match), [`find`](PatternSet::find),
//! [`find_iter`](PatternSet::find_iter) and
//! [`find_overlapping_iter`](PatternSet::find_overlapping_iter) search a slice on the calling
//! thread, as that crate's methods do with `MatchKind::LeftmostLongest` and `MatchKind::Standard`.
//! What differs is that each result is a `Result`, because an expression can reach a limit; that a
//! pattern may not hold a line feed; that empty matches are not reported; and that overlapping
//! matches come by their start, not their end.
//!
//! ```
//! let set = rollgrep::PatternSet::new(["apple", "maple"])?;
//! assert!(set.is_match("a maple")?);
//! assert_eq!(set.find("a maple")?.map(|span| (span.pattern(), span.range())), Some((1, 2..7)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # A tour
//!
//! A *matcher* finds patterns in bytes. A [`Builder`] compiles one, and a [`PatternSet`] holds it.
//! For fixed strings it skips text that cannot match, takes Rabin-Karp fingerprints of the rest at
//! a random base, and verifies each candidate byte by byte, so results are exact. Compiling is the
//! costly step: do it once, and share the set between threads.
//!
//! A *searcher* feeds the matcher. It cuts a [slice](PatternSet::search_slice), a
//! [reader](PatternSet::search_reader) or a [file](PatternSet::search_path) into chunks, hands them
//! to its threads and puts their results back in order. Only a few chunks are held at a time.
//!
//! A *sink* takes the results. The command's sinks print; here the sink is your closure, which gets
//! each [`Match`] and says whether to go on. The library prints nothing and never exits: what goes
//! wrong is a [`BuildError`] or a [`SearchError`].
//!
//! This counts each indicator's occurrences in a log:
//!
//! ```
//! use std::ops::ControlFlow;
//!
//! use rollgrep::{Boundary, PatternSet};
//!
//! let list = std::fs::read_to_string("corpora/indicators.txt")?;
//! let set = PatternSet::builder().ignore_case(true).boundary(Boundary::Word).build(list.lines())?;
//!
//! let mut counts = vec![0; set.len()];
//! set.search_path("corpora/access.log", |found| {
//!     counts[found.pattern()] += 1;
//!     ControlFlow::Continue(())
//! })?;
//! assert_eq!((set.pattern(0), counts[0]), (Some(&b"203.0.113.201"[..]), 3));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Cargo features
//!
//! All are on by default. With `default-features = false` the crate needs no C compiler.
//!
//! | Feature | Adds |
//! |---|---|
//! | `cli` | The `rollgrep` command, which a library user does not need |
//! | `pcre2` | [`Syntax::Perl`], and back-references in any syntax |
//! | `decompress` | Undoing gzip, zstd, xz, bzip2, lz4 and lzma, and the command's `--archives` |
//! | `workbook` | The command's pattern lists in `.xlsx` and `.ods` files |

// Much is reached only through one of the features. The default build still finds what is dead.
#![cfg_attr(
    not(all(feature = "cli", feature = "pcre2", feature = "decompress")),
    allow(dead_code, unused_imports)
)]

#[cfg(feature = "cli")]
mod cli;
#[cfg(any(fuzzing, test))]
pub mod fuzzing;
mod hash;
mod input;
mod library;
mod matcher;
mod os;
mod pattern;
mod record;
#[cfg(feature = "cli")]
mod report;
mod search;
mod simd;
mod text;
mod workers;

pub use library::{
    Boundary, BuildError, Builder, Match, PatternSet, SearchError, Span, Spans, Syntax,
};
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use {cli::main as run_command, os::ExitingAllocator};
