//! Random flags, expressions and texts, through rollgrep and GNU grep.
//!
//! `ROLLGREP_DIFFERENTIAL_CASES` says how many cases to run, and `ROLLGREP_DIFFERENTIAL_SEED`
//! the number of the first. A case depends on its number alone. The generators keep clear
//! of the differences in `docs/compatibility.md`, and say so where they do.

mod case;
mod dice;
mod expression;

use self::case::Case;

const DEFAULT_CASES: u64 = 3000;

/// Enough to see what the failures have in common.
const MOST_FAILURES: usize = 200;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| {
        value
            .parse()
            .unwrap_or_else(|_| panic!("{name} must be a number"))
    })
}

/// grep's own matcher warns before it refuses a pattern, has one wording for every bad interval,
/// and may come to a bad bracket or group before it.
fn is_same_refusal(ours: &str, theirs: &str) -> bool {
    let for_an_interval = [
        "invalid content of \\{\\}",
        "character class syntax",
        "Unmatched ",
    ];
    (theirs.starts_with("grep: warning")
        && ours.contains("character class syntax")
        && theirs.ends_with(ours))
        || (for_an_interval.iter().any(|cause| theirs.contains(cause)) && ours.contains("\\{"))
}

#[test]
fn random_searches_agree_with_gnu_grep() {
    let first = setting("ROLLGREP_DIFFERENTIAL_SEED", 0);
    let count = setting("ROLLGREP_DIFFERENTIAL_CASES", DEFAULT_CASES);
    let (mut failures, mut statuses) = (0, [0; 3]);
    for seed in first..first + count {
        let case = Case::new(seed);
        let (mut ours, theirs) = (case.run.output(), case.run.grep_output());
        // The C library's matcher crashes on some back-references.
        let Some(status) = theirs.status else {
            continue;
        };
        // Past a PCRE2 limit grep exits at once. rollgrep goes on, if it backtracks at all.
        if theirs.stderr.contains("backtracking limit") {
            continue;
        }
        statuses[status as usize] += 1;
        if !case.is_named_grep || is_same_refusal(&ours.stderr, &theirs.stderr) {
            ours.stderr.clone_from(&theirs.stderr);
        }
        if ours != theirs {
            eprintln!("case {seed}: {case:?}\nrollgrep: {ours:?}\n    grep: {theirs:?}\n");
            failures += 1;
            assert!(failures < MOST_FAILURES, "gave up at case {seed}");
        }
    }
    println!(
        "{count} cases; grep matched in {}, did not in {} and failed in {}",
        statuses[0], statuses[1], statuses[2]
    );
    assert_eq!(failures, 0);
    assert!(
        count < 1000 || statuses.iter().all(|&cases| cases > count / 50),
        "lopsided cases: {statuses:?}"
    );
}
