//! `--indicators`: feeds as they are published, with every kind of report.

use crate::support::{Run, rollgrep};

const FEED: &str = "# A feed\n192.0.2.0/24 ; scanners\nevil[.]example\nno indicator\n\
    hxxp://files.example/a\n192.0.2.4:443\nEVIL.example\n";

const LOG: &str = "from 192.0.2.4 to www.Evil.example\nfrom 192.0.3.4 to notevil.example\n\
    GET https://files.example/a/b\nGET https://files.example/b\n";

fn with_feed<const N: usize>(args: [&str; N]) -> Run {
    rollgrep(["--indicators", "feed"])
        .args(args)
        .file("feed", FEED)
        .stdin(LOG)
}

#[track_caller]
fn prints(run: Run, expected: &str) {
    for run in [run.clone(), run.chunk_bytes(7).prime(5).isa("portable")] {
        let outcome = run.output();
        assert_eq!(
            (outcome.text(), outcome.status),
            (expected, Some(0)),
            "{outcome:?}"
        );
    }
}

#[test]
fn one_line_says_what_was_read() {
    let outcome = with_feed(["-c"]).output();
    assert_eq!(outcome.text(), "2\n");
    assert_eq!(
        outcome.stderr,
        "rollgrep: read 5 indicators (1 address, 1 range, 2 domains, 1 URL); 1 row gave none\n"
    );
}

#[test]
fn the_summary_names_the_columns_when_several_were_taken() {
    let feed = "# id,url,link\n1,http://a.example/x,https://reports.example/1\n";
    assert_eq!(
        with_feed(["-c"]).file("feed", feed).output().stderr,
        "rollgrep: read 2 indicators (2 URLs); 0 rows gave none; \
         took columns \"url\", \"link\" of feed (--list-field chooses one)\n"
    );
    let ranges = with_feed(["-c"]).file("feed", "start,end\n192.0.2.1,192.0.2.9\n");
    assert_eq!(
        ranges.output().stderr,
        "rollgrep: read 1 indicator (1 range); 0 rows gave none\n"
    );
}

#[test]
fn every_report_shows_the_indicators_as_they_were_understood() {
    prints(
        with_feed(["--print-patterns"]),
        "192.0.2.0/24\nevil.example\nfiles.example/a\n192.0.2.4\n",
    );
    prints(
        with_feed(["-on"]),
        "1:192.0.2.4\n1:www.Evil.example\n3:https://files.example/a\n",
    );
    prints(with_feed(["-vc"]), "2\n");
    prints(
        with_feed(["--count-patterns"]),
        "1\t192.0.2.0/24\n1\tevil.example\n1\tfiles.example/a\n1\t192.0.2.4\n",
    );
    prints(
        with_feed(["-o", "--with-source"]).stdin("GET files.example/a\n"),
        "feed:5:files.example/a:files.example/a\n",
    );
}

#[test]
fn ordinary_patterns_join_the_indicators() {
    prints(with_feed(["-c", "-e", "not.vil"]), "3\n");
    prints(
        with_feed(["-Fo", "-e", "4 to www", "-e", "to", "-e", "/b"]),
        "192.0.2.4\nto\nwww.Evil.example\nto\nhttps://files.example/a\n/b\n/b\n",
    );
    prints(
        with_feed(["--patterns-with-matches", "-e", "^GET", "-e", "PUT"]).stdin("GET 192.0.2.9\n"),
        "^GET\n192.0.2.0/24\n",
    );
}

#[test]
fn a_directory_is_one_feed_of_any_formats() {
    let run = rollgrep(["--print-patterns", "--indicators", "feeds"])
        .file("feeds/README", "Nothing is listed here.\n")
        .file("feeds/c.json", r#"{"host": "c.example"}"#)
        .file("feeds/b/b.csv", "id,host\n1,b.example\n")
        .file("feeds/a.txt", "a.example\n")
        .file("feeds/.git/ORIG_HEAD", "0123456789".repeat(4));
    prints(run, "a.example\nb.example\nc.example\n");
}

#[test]
fn a_named_field_is_the_only_one_read() {
    let run = rollgrep([
        "--print-patterns",
        "--list-field",
        "host",
        "--indicators",
        "feed",
    ])
    .file("feed", "host,report\na[.]example,https://blog.example/a\n");
    prints(run, "a.example\n");
}

#[test]
fn a_feed_that_cannot_be_used_is_an_error() {
    let reading = |feed: &str| with_feed([]).file("feed", feed);
    reading("# Only a comment\nand words\n").fails_with("feed: no address");
    reading("\x7FELF\0 192.0.2.4").fails_with("feed: passed over, since it is not text");
    reading("{\"a\": \"a.example\"}\n{\"a\": \n").fails_with("feed:2:");
    reading("id,host\n1,a.example\n2,\"b.example\n").fails_with("feed:3: a quote");
    with_feed(["--indicators", "missing"]).fails_with("missing: No such file");
}
