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
    let expected = format!("{MD5} evil.example 192.0.2.4 192.0.2.9 cdn.example/a 2001:db8::7");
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
fn two_ends_are_a_range() {
    let network = "192.0.2.0/24";
    check(&[
        ("192.0.2.0\t192.0.2.255\t24\n", network),
        (
            "Start\tEnd\tNetblock\n192.0.2.0\t192.0.2.255\t24\n",
            network,
        ),
        ("Start End Netblock\n192.0.2.0 192.0.2.255 24\n", network),
        ("192.0.2.0,192.0.2.255,Amazon", network),
        ("\"192.0.2.0\",\"192.0.2.255\",\"x\"", network),
        ("x,192.0.2.0,192.0.2.255\n", network),
        ("192.0.2.0 - 192.0.2.255 ; x", network),
        ("inetnum: 192.0.2.0 - 192.0.2.255", network),
        (
            "192.000.002.005 - 192.000.002.009 , 000 , Foo",
            "192.0.2.5-192.0.2.9",
        ),
        ("id,range\n1,192.0.2.5 - 192.0.2.9\n", "192.0.2.5-192.0.2.9"),
        (
            "ip_from,ip_to\n192.0.2.5,192.0.2.9\n",
            "192.0.2.5-192.0.2.9",
        ),
        ("2001:db8::,2001:db8::ffff", "2001:db8::/112"),
        ("src,dst\n192.0.2.5,192.0.2.9\n", "192.0.2.5 192.0.2.9"),
        ("192.0.2.4,192.0.2.5", "192.0.2.4 192.0.2.5"),
    ]);
}

#[test]
fn an_empty_first_cell_starts_no_comment() {
    let all = "a.example b.example c.example";
    check(&[
        ("note;ioc\n;a.example\n;b.example\nok;c.example\n", all),
        ("Feed\nnote;ioc\n;a.example\n;b.example\n;c.example\n", all),
        (";a.example\n;b.example\n", ""),
    ]);
}

#[test]
fn rows_that_give_nothing_are_counted() {
    let adblock = "a.example,b.example##.ad\ngood.example,good2.example#@#.ad\n\
        ||c.example^$badfilter\n||d.example/*/x.js\n||e.example^*/x.js\n";
    let titled = "[Adblock Plus 2.0]\na.example,b.example##.ad\nc.example,d.example##.ad\n";
    let table = "Title,\nnote,ioc\n#1 hit,a.example\n!urgent,b.example\nok,c.example\n# End\n";
    let json = "{\"a\":5}\n{\"a\":\"a.example\"}\n{\"a\":\"x\"}\n";
    for (feed, given, without) in [(adblock, 0, 5), (titled, 0, 3), (table, 1, 2), (json, 1, 2)] {
        let tally = read_all(feed).1;
        assert_eq!(
            (tally.indicators(), tally.rows_without),
            (given, without),
            "{feed}"
        );
    }
}

#[test]
fn stix_patterns_and_composite_values_give_their_parts() {
    let stix = format!(
        r#"{{"objects": [{{"pattern": "[ipv4-addr:value = '192.0.2.4']"}},
        {{"pattern": "[file:name = 'it\\'s.zip' AND file:hashes.'MD5'='{MD5}']"}},
        {{"pattern": "[file:name = 'a.zip'] OR [domain-name:value != 'good.example']"}},
        {{"pattern": "([domain-name:value IN ('a.example', 'b.example')])"}}]}}"#
    );
    let misp = format!(r#"["192.0.2.4|443", "evil.example|192.0.2.5", "a.zip|{MD5}"]"#);
    check(&[
        (&stix, &format!("192.0.2.4 {MD5} a.example b.example")),
        (&misp, &format!("192.0.2.4 evil.example 192.0.2.5 {MD5}")),
        (
            "id,rule\n1,[url:value = 'http://a.example/x']\n",
            "a.example/x",
        ),
        (
            "192.0.2.4|443\na.example|192.0.2.5\n",
            "192.0.2.4 a.example 192.0.2.5",
        ),
        ("a.example\nb.example|443\n", "a.example b.example"),
        ("id,c2\n1,a.example|443\n", "a.example"),
    ]);
}

#[test]
fn a_url_does_not_widen_to_its_host() {
    check(&[
        ("https://drive.example/#/evil", "drive.example/#/evil"),
        ("https://mega.example#!abc,x", "mega.example/#!abc"),
        ("https://x.example/;jsessionid=1", "x.example/;jsessionid=1"),
        (
            "See hxxp://x.example/;id=1 and hxxp://y.example/; too",
            "x.example/;id=1 y.example",
        ),
        ("http://q.example?id=1", "q.example/?id=1"),
        ("https://x.example/a,b", "x.example/a"),
        ("https://x.example/;phishing", "x.example"),
        (
            "id,url\n1,https://good.example/my file.exe\n",
            "good.example/my%20file.exe",
        ),
        (
            "id,ioc\n1,https://x.example/a (down)\n2,b.example\n",
            "x.example/a b.example",
        ),
    ]);
}

#[test]
fn mixed_columns_and_dotted_headers_are_read() {
    let rows = "domain,evil.example\ndomain,bad.example\nip,192.0.2.4\nfile,a.exe\nfile,b.dll\n\
        mutex,foo\n";
    let all = "evil.example bad.example 192.0.2.4";
    check(&[
        (&format!("type,value\n{rows}"), all),
        (&format!("Art,Wert\n{rows}"), all),
        (
            "source.ip,dns.question.name\n192.0.2.4,evil.example\n",
            "192.0.2.4 evil.example",
        ),
        (
            "evil.example,malware\n192.0.2.4,botnet\n",
            "evil.example 192.0.2.4",
        ),
    ]);
}

#[test]
fn prose_gives_a_links_address_and_a_possessive_name() {
    let prose = "It got http://192.0.2.10/x from evil[.]example's host, not http://127.0.0.1/x.";
    check(&[(prose, "192.0.2.10 evil.example")]);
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
