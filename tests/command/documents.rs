//! The help, the manual page and the completions.

use crate::support::rollgrep;

fn long_flags(text: &str) -> Vec<&str> {
    let words = text.split(|c: char| !c.is_ascii_lowercase() && c != '-');
    words
        .filter(|word| word.len() > 2 && word.starts_with("--"))
        .collect()
}

#[test]
fn the_help_fits_a_terminal_and_has_every_flag_of_grep() {
    let run = rollgrep(["--help"]);
    let (ours, theirs) = (run.output(), run.grep_output());
    assert_eq!(ours.status, Some(0));
    assert!(
        ours.text().lines().all(|line| line.chars().count() <= 80),
        "{}",
        ours.text()
    );
    let is_example = |line: &&str| line.starts_with("  rollgrep ");
    assert_eq!(ours.text().lines().take(12).filter(is_example).count(), 9);
    for flag in long_flags(theirs.text()) {
        assert!(long_flags(ours.text()).contains(&flag), "{flag}");
    }
}

#[test]
fn the_manual_and_the_completions_have_every_flag_of_the_help() {
    let help = rollgrep(["--help"]).output();
    for kind in ["man", "complete-bash", "complete-zsh", "complete-fish"] {
        let document = rollgrep(["--generate", kind]).output();
        let text = document.text().replace(r"\-", "-").replace(" -l ", " --");
        for flag in long_flags(help.text()) {
            assert!(text.contains(flag), "{kind} lacks {flag}");
        }
    }
}

#[test]
fn the_version_comes_before_the_help() {
    rollgrep(["--help", "-V"]).prints(format!("rollgrep {}\n", env!("CARGO_PKG_VERSION")));
}
