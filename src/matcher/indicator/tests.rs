//! The rules of each kind of indicator, wherever in a window the text lies.

use std::net::Ipv4Addr;
use std::sync::Arc;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::anchors::BLOCK_BYTES;
use crate::hash::Field;
use crate::matcher::{Match, MatchOptions, Matcher};
use crate::simd::Isa;
use crate::workers::Workers;

fn build<P: AsRef<[u8]>>(indicators: &[P], options: &MatchOptions) -> Box<dyn Matcher> {
    let patterns = Arc::new(indicators.iter().collect());
    super::build_alone(
        &patterns,
        0..indicators.len() as u32,
        options,
        &Workers::default(),
    )
}

fn find_all(matcher: &dyn Matcher, text: &str) -> Vec<Match> {
    let (mut scanner, mut found) = (matcher.scanner(), Vec::new());
    scanner
        .find_all(text.as_bytes(), 0..text.len(), &mut found)
        .unwrap();
    found
}

/// In each of the texts, which are separated by blanks, the indicator matches just what is marked
/// `«so»`.
#[track_caller]
fn check(indicator: &str, texts: &str) {
    let fields = [Field::MERSENNE, Field::small(5).unwrap()]
        .into_iter()
        .cycle();
    for (isa, field) in Isa::supported().zip(fields) {
        let matcher = build(
            &[indicator],
            &MatchOptions {
                isa,
                field,
                ..MatchOptions::new(1)
            },
        );
        for marked in texts.split_ascii_whitespace() {
            let plain = marked.replace(['«', '»'], "");
            let before_seam = [1, plain.len() / 2, plain.len()]
                .into_iter()
                .map(|back| BLOCK_BYTES - back);
            for indent in before_seam.chain([0, 60]) {
                let mut text = " ".repeat(indent) + &plain;
                for found in find_all(&*matcher, &text).iter().rev() {
                    text.insert(found.end, '»');
                    text.insert(found.start, '«');
                }
                assert_eq!(text.trim_start(), marked, "after {indent} blanks");
            }
        }
    }
}

#[test]
fn an_address_stands_alone() {
    check(
        "192.0.2.4",
        r"«192.0.2.4» src_«192.0.2.4» «192.0.2.4»:80 «192.0.2.4». «192.0.2.4»-«192.0.2.4»
        %2F«192.0.2.4» %20«192.0.2.4» a\n«192.0.2.4» ::ffff:«192.0.2.4» «::ffff:c000:204»
        192.0.2.45 1.192.0.2.4 192.0.2.4.5 192.0.2.4a 192.0.2.4.in-addr.arpa 192.000.002.004
        1192.0.2.4 v192.0.2.4 192.0.2.04 192.0.2",
    );
    check(
        "192.0.2.0/24",
        "«192.0.2.0» «192.0.2.255» 192.0.3.0 192.0.2.256 192.0.1.255",
    );
    check("0.0.0.0/0", "%20«1.2.3.4» «255.255.255.255» 1.2.3.4444");
}

#[test]
fn an_ipv6_address_matches_in_any_spelling() {
    check(
        "2001:db8::1",
        r"«2001:db8::1» «2001:0DB8:0:0:0:0:0:0001» [«2001:db8::1»]:443 «2001:db8::0.0.0.1»
        src:«2001:db8::1»:closed to:«2001:db8::1». «2001:db8::1»%eth0 \n«2001:db8::1»:
        «2001:db8::1»:54321 2001:db8::1:5 2001:db8::11 12001:db8::1 x2001:db8::1 2001:db8::1x",
    );
    check(
        "::/0",
        "«::1» «2001:db8::» std::vector Foo::add 00:11:22:33:44:55 12:30:45",
    );
}

#[test]
fn a_domain_matches_with_its_subdomains() {
    check(
        "evil.example",
        r"«evil.example» «A.b_c.EVIL.Example». bob@«evil.example»:25 %2F«evil.example»%2F
        %40«www.evil.example» %252F«evil.example» a\n«evil.example» \u002F«evil.example»
        so...«evil.example»...and --«evil.example»-- .«evil.example» é«evil.example»é
        notevil.example my-evil.example evil.example.org evil.examples evil.example-a.org
        %41evil.example \\nevil.example nevil.example %a.b\n",
    );
    check("next.example", r"DOMAIN\«next.example»");
}

#[test]
fn a_url_matches_its_host_and_the_start_of_a_path() {
    check(
        "evil.example/a/b",
        r"«https://evil.example/a/b» «EVIL.example/a/b»/c «ftp://evil.example:21/a/b»c
        «http:\/\/evil.example\/a\/b» evil.example/a/c evil.example/a evil.example/A/B evil.example
        notevil.example/a/b www.evil.example/a/b",
    );
    check(
        "192.0.2.4/a",
        "«http://192.0.2.4:80/a» 192.0.2.4/b 192.0.2.4",
    );
    check(
        "[2001:db8::1]/a",
        "«http://[2001:DB8:0::1]/a» [2001:db8::2]/a",
    );
}

#[test]
fn a_host_may_have_a_final_dot_and_a_query_needs_no_slash() {
    check(
        "bad.example/a",
        "«http://bad.example./a»/b «bad.example.:80/a» bad.example.a/a",
    );
    check(
        "q.example/?id=1",
        r"«http://q.example?id=1» «q.example/?id=1» «q.example\/?id=1» q.example/id=1",
    );
    check(
        "q.example/#/a",
        "«q.example/#/a» «q.example#/a» q.example/ q.example/#/b",
    );
}

#[test]
fn an_indicator_may_follow_a_colour_code_or_an_escape_of_rsyslog() {
    let hash = "0123456789abcdef".repeat(2);
    let escapes = "\x1B[32m \x1B[1;31m\x1B[K \x1B[m \\u001b[0;32m #033[32m a#011 #012";
    for it in [
        "192.0.2.4",
        "2001:db8::1",
        "a.example",
        "a.example/b",
        "b@a.example",
        &hash,
    ] {
        for escape in escapes.split(' ') {
            check(it, &format!("{escape}«{it}»"));
        }
    }
    check("192.0.2.4", "[32m192.0.2.4 #013192.0.2.4");
}

#[test]
fn an_email_address_or_a_hash_is_not_part_of_a_longer_one() {
    check(
        "bob@evil.example",
        r"<«Bob@Evil.Example»> to='«bob@evil.example»'. %3D«bob@evil.example» \n«bob@evil.example»
        jimbob@evil.example jim.bob@evil.example bob@evil.example.org bob@a.evil.example",
    );
    for len in [32, 40, 64, 128] {
        let hash = &"0123456789abcdef".repeat(8)[..len];
        let upper = hash.to_uppercase();
        check(
            hash,
            &format!("md5=«{upper}» 0x«{hash}».exe %3D«{hash}» a{hash} {hash}0 {hash}{hash}"),
        );
    }
}

#[test]
fn every_url_that_is_a_prefix_of_the_text_is_found() {
    let paths = ["/a", "/a/b", "/a/b/c", "/a/c", "/ab", "/b", "/a/b/d"];
    let hosts = ["a.example", "b.example", "a.example.org"];
    let urls: Vec<String> = hosts
        .iter()
        .flat_map(|host| paths.map(|path| format!("{host}{path}")))
        .collect();
    for field in [Field::MERSENNE, Field::small(2).unwrap()] {
        let matcher = build(
            &urls,
            &MatchOptions {
                field,
                ..MatchOptions::new(1)
            },
        );
        for text in urls
            .iter()
            .flat_map(|url| [url.clone(), format!("{url}/z")])
        {
            let found: Vec<usize> = find_all(&*matcher, &text)
                .iter()
                .map(|it| it.pattern.index())
                .collect();
            let expected = (0..urls.len()).filter(|&index| text.starts_with(&urls[index]));
            assert_eq!(found, expected.collect::<Vec<_>>(), "{text}");
        }
    }
}

#[test]
fn overlapping_ranges_equal_a_naive_search() {
    for seed in 0..24 {
        let mut rng = StdRng::seed_from_u64(seed);
        let mask = [0xFF, 0xC000_0303, u32::MAX][seed as usize % 3];
        let mut address = || Ipv4Addr::from_bits(rng.random::<u32>() & mask);
        let mut ranges: Vec<_> = (0..seed).map(|_| [address(), address()]).collect();
        ranges.iter_mut().for_each(|ends| ends.sort());
        ranges.sort();
        ranges.dedup();
        let texts: Vec<String> = ranges
            .iter()
            .map(|[first, last]| format!("{first}-{last}"))
            .collect();
        let matcher = build(&texts, &MatchOptions::new(seed));
        for address in (0..50).map(|_| address()).chain(ranges.concat()) {
            let found = find_all(&*matcher, &address.to_string());
            let holds = |&index: &usize| (ranges[index][0]..=ranges[index][1]).contains(&address);
            let expected = (0..ranges.len()).filter(holds);
            assert!(
                found.iter().map(|it| it.pattern.index()).eq(expected),
                "seed {seed}: {address}"
            );
        }
    }
}
