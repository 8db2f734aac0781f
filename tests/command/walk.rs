//! Directories, links, devices and wildcards, against GNU grep.

use std::os::unix::fs::symlink;

use crate::support::{Run, rollgrep};

fn tree() -> Run {
    let names = [
        "a.c",
        "b.h",
        ".hidden",
        "sub/c.c",
        "sub/x[1].txt",
        "sub/deep/d.h",
        "other/sub/e.c",
        "other/a.c",
    ];
    let run = names
        .iter()
        .fold(rollgrep(["hit"]), |run, name| run.file(name, "hit\n"));
    for (target, link) in [
        ("a.c", "link.c"),
        ("sub", "linked"),
        ("..", "sub/deep/up"),
        ("nowhere", "dangling"),
    ] {
        symlink(target, run.path(link)).unwrap();
    }
    symlink("/dev/null", run.path("device")).unwrap();
    run
}

#[test]
fn operands_and_links_are_walked_as_grep_walks_them() {
    let tree = tree();
    for flags in [
        "-r",
        "-R",
        "-rc",
        "-Rc",
        "-Rs",
        "-c",
        "-c -dskip",
        "-Rc -Dskip",
        "-rc -Dread",
    ] {
        for operands in [
            "",
            ".",
            "./",
            "sub/",
            "sub// a.c",
            "linked",
            "link.c dangling device",
            "sub sub/deep",
        ] {
            tree.clone()
                .args(flags.split(' '))
                .args(operands.split_whitespace())
                .passes_for_grep();
        }
    }
}

#[test]
fn wildcards_choose_what_grep_chooses() {
    let tree = tree().file("unwanted", "*.h \r\n\na.c\n");
    let filters = [
        "--include=*.c",
        "--exclude=*.c",
        "--include=*.c --exclude=a*",
        "--exclude=a.c --include=*.c",
        "--exclude=sub/c.c",
        "--exclude=s*c",
        "--include=[!a].?",
        r"--exclude=x\[1].txt",
        "--exclude=*",
        "--exclude-from=unwanted",
        "--exclude-dir=sub",
        "--exclude-dir=sub/ --exclude-dir=.",
        "--exclude-dir=other/sub",
        "--exclude-dir=* --include=.*",
    ];
    for filter in filters {
        for rest in [
            "-r",
            "-R .",
            "-r sub other/sub/ ./a.c",
            "a.c sub/c.c other/a.c missing.c sub",
        ] {
            tree.clone()
                .args(filter.split(' '))
                .args(rest.split(' '))
                .passes_for_grep();
        }
    }
}

#[test]
fn a_fifo_in_a_directory_is_passed_over() {
    let outcome = rollgrep(["-r", "hit"])
        .file("log", "hit\n")
        .in_shell(r#"mkfifo fifo; "$@""#);
    assert_eq!((outcome.text(), outcome.status), ("log:hit\n", Some(0)));
}

#[test]
fn a_path_may_be_longer_than_the_kernel_takes() {
    let half = format!("{}/", "d".repeat(200)).repeat(15);
    let run = rollgrep(["-rh", "hit"])
        .file(format!("upper/{half}log"), "")
        .file(format!("lower/{half}log"), "hit\n");
    symlink("log", run.path(format!("lower/{half}link"))).unwrap();
    std::fs::rename(run.path("lower"), run.path(format!("upper/{half}lower"))).unwrap();
    run.prints("hit\n");
    run.clone()
        .args([format!("upper{}", "/".repeat(5000))])
        .prints("hit\n");
    run.args(["-R"]).prints("hit\nhit\n");
}
