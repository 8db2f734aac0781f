//! What each kind of feed gives.

use super::*;

fn read_all(feed: &str) -> (Vec<(String, u64)>, Tally) {
    let mut all = Vec::new();
    let (options, workers) = (Options::default(), Workers::default());
    let report = read(
        feed.as_bytes(),
        &options,
        &workers,
        |Listed { text, line, .. }| {
            all.push((String::from_utf8(text.to_vec()).unwrap(), line));
            Ok::<_, Fault>(())
        },
    );
    (all, report.unwrap().tally)
}

/// Each feed gives these canonical texts, which are separated by blanks.
#[track_caller]
fn check(cases: &[(&str, &str)]) {
    for (feed, expected) in cases {
        let texts: Vec<String> = read_all(feed).0.into_iter().map(|it| it.0).collect();
        assert_eq!(texts.join(" "), *expected, "{feed}");
    }
}

const MD5: &str = "d41d8cd98f00b204e9800998ecf8427e";

#[test]
fn every_spelling_has_one_canonical_text() {
    check(&[
        ("192.0.2.4:443", "192.0.2.4"),
        ("192.000.002.004", "192.0.2.4"),
        ("http://192.0.2.4/", "192.0.2.4"),
        ("192.0.2.4/32", "192.0.2.4"),
        ("::ffff:c000:204", "192.0.2.4"),
        ("192.0.2.77/24", "192.0.2.0/24"),
        ("192.0.2.0/255.255.255.0", "192.0.2.0/24"),
        ("192.0.2.0-192.0.2.255", "192.0.2.0/24"),
        ("192.0.2.5 - 192.0.2.9", "192.0.2.5-192.0.2.9"),
        ("0.0.0.0/0", "0.0.0.0/0"),
        ("::/0", "::/0"),
        ("[2001:0DB8:0:0::1]:443", "2001:db8::1"),
        ("2001:db8::1/32", "2001:db8::/32"),
        ("*.Evil.Example.", "evil.example"),
        ("evil.example:8080", "evil.example"),
        ("Bücher.example", "xn--bcher-kva.example"),
        ("пример.испытание", "xn--e1afmkfd.xn--80akhbyknj4f"),
        ("HTTPS://me@Evil.Example:8443/A?b=c#d", "evil.example/A?b=c"),
        ("http://[2001:db8::1]/a", "[2001:db8::1]/a"),
        ("http://192.0.2.4/24", "http://192.0.2.4/24"),
        ("mailto:Bob+x@Evil.Example", "bob+x@evil.example"),
        (&MD5.to_uppercase(), MD5),
    ]);
}

#[test]
fn what_is_no_indicator_gives_nothing() {
    let feed = "192.0.2.256\n192.0.2\n192.0.2.0/33\n192.0.2.9-192.0.2.5\nevil..example\nevil\n\
        invoice.EXE\n/a/b.example\nadd::face\nd41d8cd98f00b204\n@evil.example\n";
    let (all, tally) = read_all(feed);
    assert_eq!((all, tally.rows_without), (vec![], 11));
}

#[test]
fn defanging_is_undone() {
    check(&[
        ("hxxps[://]evil[.]example/a[.]php", "evil.example/a.php"),
        ("hXXp[:]//evil(.)example", "evil.example"),
        ("evil[dot]example", "evil.example"),
        ("a.]evil[.example", "a.evil.example"),
        ("bob[@]evil{.}example", "bob@evil.example"),
        ("192.0.2[.]4[:]443", "192.0.2.4"),
        ("2001[:]db8[:][:]1", "2001:db8::1"),
    ]);
}

#[test]
fn rows_give_their_first_indicator_and_later_ones_that_are_unmistakable() {
    check(&[
        (
            "# a.example\n; b.example\n // c.example\n! 192.0.2.1\n\n",
            "",
        ),
        ("192.0.2.0/24 ; SBL1", "192.0.2.0/24"),
        ("a.example#192.0.2.1", "a.example"),
        (
            "\"a.example\",b.example,c[.]example 192.0.2.1 # 192.0.2.2",
            "a.example c.example 192.0.2.1",
        ),
        (
            "\u{FEFF}a.example\u{A0}\r\nb.example \r\n",
            "a.example b.example",
        ),
        ("a.example\rb.example\r", "a.example b.example"),
    ]);
}

#[test]
fn hosts_files_and_adblock_lists_give_their_names() {
    let hosts = "127.0.0.1\tlocalhost localhost.localdomain\n::1\tip6-localhost\n\
        255.255.255.255\tbroadcasthost\nff02::1\tip6-allnodes\n0.0.0.0\t0.0.0.0\n\
        0.0.0.0\ta.example  b.example # c.example\n127.0.0.1\td.example\n";
    let adblock = "[Adblock Plus 2.0]\n||a.example^\n||b.example^$third-party,script\n\
        @@||c.example^\nd.example##.banner\n";
    check(&[
        (hosts, "a.example b.example d.example"),
        (adblock, "a.example b.example"),
    ]);
}

#[test]
fn prose_gives_only_what_is_unmistakable() {
    let prose = format!(
        "The loader (MD5:{MD5}) called “evil[.]example”, then 192.0.2.4:443.\n\
         See https://blog.example/{MD5}?a={MD5} or http://192.0.2.9/ (and vendor.example.)\n\
         It fetched hxxp://cdn.example/a, from ip=2001:db8::7. Write to cert@vendor.example!"
    );
    let expected = format!("{MD5} evil.example 192.0.2.4 cdn.example/a 2001:db8::7");
    check(&[(&prose, &expected)]);
}

#[test]
fn json_gives_the_values_that_are_wholly_indicators() {
    let json = r#"[{"key.example" : "a.example", "note": "see \"b.example\" \\",
        "urls": ["http:\/\/c.example\/x", "d\u002Eexample"], "size": 1.5}]"#;
    check(&[(json, "a.example c.example/x d.example")]);
}

#[test]
fn tables_give_the_columns_that_are_mostly_indicators() {
    let with_header = "id;host;addresses;note\n1;a.example;\"192.0.2.1, 192.0.2.2\";see c.example\n\
        2;b.example;;192.0.2.9\n3;unknown;192.0.2.3|192.0.2.4;none\n";
    let with_comments = "# Feed, with a title\n# id,url\n\"1\",\"http://a.example/x,y\"\n\
        \"2\",\"b.example\"\n";
    check(&[
        (
            with_header,
            "a.example 192.0.2.1 192.0.2.2 b.example 192.0.2.3 192.0.2.4",
        ),
        (with_comments, "a.example/x,y b.example"),
        ("host,seen\na.example,2026\n", "a.example"),
        (
            "a.example,https://blog.example/a\nb.example,https://blog.example/b\n",
            "a.example b.example",
        ),
    ]);
}

#[test]
fn lines_are_counted_across_batches() {
    let rows = BATCH_BYTES as u64 / 8;
    let feed: String = (1..=rows)
        .map(|line| format!("n{line}.example\n"))
        .collect();
    let (all, tally) = read_all(&feed);
    assert!(
        all.iter()
            .all(|(text, line)| *text == format!("n{line}.example"))
    );
    assert_eq!(tally.of(Kind::Domain), rows);
}
