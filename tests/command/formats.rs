//! grep's output formats, against GNU grep.

use crate::support::{Run, rollgrep};

const TEXT: &str = "ab ab\tx\nb\n\nc\r\nd\ne\nxaby ab\r\nab\nf\ng\nh\nlast ab";

fn files() -> Run {
    rollgrep(["-e", "ab"])
        .own_args(["--strict"])
        .file("f", TEXT)
        .file("none", "x\n")
        .stdin(TEXT)
}

fn agrees_at_any_chunk_size(run: Run) {
    run.agrees_with_grep();
    run.chunk_bytes(3).agrees_with_grep();
}

#[test]
fn every_report_takes_every_prefix() {
    let reports = [
        "", "-v", "-o", "-c", "-cv", "-l", "-L", "-q", "-1", "-v1", "-o1", "-ov1", "-0", "-m2 -A3",
        "-z", "-zo",
    ];
    let prefixes = [
        "f",
        "-n f",
        "-b",
        "f none - f",
        "-nbZ f none",
        "-TnbH f",
        "-Tn",
        "-TH --label=in",
        "-T f",
    ];
    let base = files();
    for (report, prefix) in reports
        .iter()
        .flat_map(|report| prefixes.map(|prefix| (report, prefix)))
    {
        agrees_at_any_chunk_size(
            base.clone()
                .args(report.split_whitespace())
                .args(prefix.split_whitespace()),
        );
    }
}

#[test]
fn groups_are_separated_within_and_between_files() {
    for separator in [
        "--group-separator=",
        "--group-separator=::",
        "--no-group-separator",
    ] {
        agrees_at_any_chunk_size(files().args(["-A1", separator, "none", "f", "none", "f"]));
    }
}

#[test]
fn colours_follow_grep_colors() {
    let settings = [
        "",
        "sl=1:cx=2",
        "sl=1:cx=2:rv:ne",
        "ms=4:mc=5:fn=6:ln=7:bn=8:se=9",
        "mt=:sl=1:fn=:se=",
        "ms=4:mt",
        "xx=1::fn=3:ln=x:se=4",
        "=1:fn=3",
        "fn=1=2",
    ];
    let base = files().args(["--color=always", "f", "none"]);
    for setting in settings {
        for flags in ["-nb1", "-v1", "-onT", "-ov1", "-c", "-lZ", "-hz"] {
            agrees_at_any_chunk_size(base.clone().args([flags]).env("GREP_COLORS", setting));
        }
    }
}

#[test]
fn the_old_colour_variable_is_obeyed_with_a_warning() {
    for (old, new) in [("1;2", ""), ("1;2", "ms=3"), ("1;2", "mt=3"), ("red", "")] {
        files()
            .args(["--colour=YES"])
            .env("GREP_COLOR", old)
            .env("GREP_COLORS", new)
            .passes_for_grep();
    }
    files()
        .args(["--color"])
        .env("GREP_COLOR", "1")
        .env("TERM", "xterm")
        .passes_for_grep();
}

#[test]
fn empty_matches_select_a_line_but_are_not_shown() {
    for flags in ["-on", "--color=always", "-oc"] {
        agrees_at_any_chunk_size(files().args(["-e", "", flags]).env("GREP_COLORS", "sl=1"));
    }
}

#[test]
fn strict_output_leaves_out_text_with_encoding_errors() {
    let text = b"a1\na\xFF2\nb\xFF\na3\nb\nb\nb\na\xFF\n";
    for flags in ["-n", "-o", "-c", "-a", "-v", "-I", "-s", "-h"] {
        rollgrep([flags, "a", "f"])
            .file("f", text)
            .utf8()
            .passes_for_grep();
    }
    rollgrep(["a"]).stdin(b"a\xFF\n").utf8().prints(b"a\xFF\n");
}

#[test]
fn a_binary_file_is_only_said_to_match() {
    for flags in [
        "-n", "-o", "-c", "-l", "-a", "-I", "-Ic", "-IL", "-s", "-v", "-z", "-1",
    ] {
        rollgrep([flags, "a", "g", "f", "g"])
            .file("f", "a\0a\nb\n")
            .file("g", "a\n")
            .passes_for_grep();
    }
}
