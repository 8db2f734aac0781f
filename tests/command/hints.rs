//! What is said about a list or a text that is likely to mislead.

use crate::support::{Run, rollgrep};

fn search(flags: &str, list: impl AsRef<[u8]>, text: impl AsRef<[u8]>) -> Run {
    rollgrep([flags, "-f", "list", "text"])
        .file("list", list)
        .file("text", text)
        .utf8()
}

/// One line for each of `hints`, which holds its `*`-separated pieces. Silencing the hints changes
/// nothing else.
#[track_caller]
fn says(run: &Run, hints: &[&str]) {
    let outcome = run.output();
    let has = |(line, hint): (&str, &&str)| hint.split('*').all(|piece| line.contains(piece));
    let lines = outcome.stderr.lines();
    assert!(
        lines.clone().count() == hints.len() && lines.zip(hints).all(has),
        "{run:?}\nwanted {hints:?}: {outcome:?}"
    );
    let silenced = run.clone().own_args(["-s"]);
    silenced.exits(outcome.status.unwrap(), outcome.stdout);
}

/// The hint comes whether or not another pattern matches, and with `-v` too.
#[track_caller]
fn always_says(flags: &str, list: &str, text: &str, hint: &str) {
    let with_match = search(flags, format!("{list}other\n"), format!("{text}other\n"));
    says(&search(flags, list, text), &[hint]);
    says(&with_match, &[hint]);
    says(&with_match.own_args(["-v"]), &[hint]);
}

#[test]
fn leftovers_on_some_rows_are_pointed_out() {
    for (row, hint) in [
        ("alpha ", "ends in a blank"),
        ("alpha\t", "ends in a blank"),
        (" alpha", "starts with a blank"),
        ("alpha\u{A0}", "ends in*U+00A0"),
        ("\u{200B}alpha", "starts with*U+200B"),
        ("alpha\u{3000}", "ends in*U+3000"),
        ("\"alpha\"", "quotes"),
        ("'alpha',", "quotes"),
        ("“alpha”", "quotes"),
        ("alpha,", "separator"),
        ("alpha;", "separator"),
        ("alpha  # since May", "comment"),
    ] {
        let (list, hint) = (format!("beta\n{row}\n"), format!("list:2: *{hint}"));
        for flags in ["-F", "-G", "-Fx", "-Ei"] {
            always_says(flags, &list, "alpha\nbeta\n", &hint);
        }
    }
}

#[test]
fn a_leftover_on_every_row_is_excused_by_a_match() {
    for (list, text, hint) in [
        ("a\t\nb\t\nc\t\nd\t\n", "a\tb\n", "blank (and 3 more rows)"),
        (" 404 \n 500 \n", "GET 404 0\n", "blank"),
        ("\"a\"\n\"b\"\n", "{\"a\": 1}\n", "quotes"),
        ("a,\nb,\n", "a,1\n", "separator"),
        ("# Usage\n# Limits\n", "# Usage\n", "comment"),
        (" \n", "a b\n", "only blanks"),
    ] {
        says(&search("-F", list, text), &[]);
        says(&search("-Fv", list, text), &[]);
        says(&search("-F", list, "x\n"), &[hint]);
    }
}

#[test]
fn rows_that_are_no_patterns_are_pointed_out() {
    always_says("-F", "192.0.2.4\n \n", "a b\n", "list:2: *only blanks");
    always_says("-F", "192.0.2.4\n\t \n", "a b\n", "list:2: *only blanks");
    for marker in ["#", ";", "//", "!", "--"] {
        let list = format!("{marker} feed\n{marker}\n192.0.2.4\n");
        let hint = format!("list:1: *comment*a lone {marker} matches");
        always_says("-F", &list, &format!("a {marker} b\n"), &hint);
    }
    always_says("-F", "#\nid\n", "a # b\n", "list:1: *a lone #");
    always_says(
        "-F",
        "id\n#last updated in May\n",
        "a\n",
        "list:2: *comment",
    );
}

#[test]
fn the_notations_of_feeds_are_pointed_out() {
    let text = "from 192.0.2.9 to http://evil.example/a\n";
    for (row, cause) in [
        ("192.0.2.0/24", "range"),
        ("192.0.2.0/24 ; listed in May", "range"),
        ("192.0.2.0-192.0.2.99", "range"),
        ("2001:db8::/32", "range"),
        ("evil[.]example", "defanged"),
        ("evil(.)example", "defanged"),
        ("evil[DOT]example", "defanged"),
        ("joe[at]evil.example", "defanged"),
        ("hxxps://evil.example/a", "defanged"),
        ("0.0.0.0 evil.example", "hosts"),
        ("127.0.0.1\tevil.example # ads", "hosts"),
        ("||evil.example^$third-party", "Adblock"),
        ("*.evil.example", "wildcard"),
    ] {
        let hint = format!("list:1: *{cause}*--indicators");
        always_says("-F", &format!("{row}\n"), text, &hint);
    }
}

#[test]
fn a_text_in_the_lists_own_notation_excuses_it() {
    let ranges = "192.0.2.0/24\n198.51.100.0/24\n";
    let rules = "deny 192.0.2.0/24;\nallow 203.0.113.0/24;\n";
    says(&search("-F", ranges, rules), &[]);
    says(&search("-Fxv", ranges, "203.0.113.0/24\n"), &[]);
    let with_address = format!("{rules}from 198.51.100.7\n");
    says(&search("-F", ranges, with_address), &["range"]);

    let program = "// Adds.\nint f() {\n    g(); \n    \"a\",\n\n  \nbreak;\n  }\n}\n";
    says(&search("-Fxv", program, program), &[]);
    says(&search("-Fx", "id,n\n1,2\n", "3,4\n"), &[]);
}

#[test]
fn tables_and_sequences_are_not_lists() {
    for table in [
        "id,name\n17,\"Doe, Jo\"\n",
        "id\tname\n17\tJo\n",
        "\"id\";\"name\"\n\"17\";\"Jo\"\n",
        "{\"id\": 17}\n{\"id\": 18}\n",
    ] {
        says(&search("-F", table, "17\n"), &["list:1: *--list-field"]);
    }
    let hint = "list:1: *FAST*--fastx";
    always_says("-F", ">probe 1\nACGTAC\nGGTT\n", "TTACGTACAA\n", hint);
    always_says("-F", "@read\nACGTAC\n+\nIIIIII\n", "TTACGTACAA\n", hint);
}

#[test]
fn expressions_for_another_syntax_are_pointed_out() {
    for (flags, pattern, hint) in [
        ("-E", r"\d+\.exe", r"\d is Perl*-P"),
        ("-G", r"\d+\.exe", r"\d is Perl*-P"),
        ("-E", r"[\w.]+@a", r"\w is Perl"),
        ("-E", r"a\tb", r"\t is Perl"),
        ("-E", r"\x41", r"\x is Perl"),
        ("-E", "<.+?>", "+? is Perl"),
        ("-G", "(?i)abc", "(?i is Perl"),
        ("-G", "a(?:b)", "(?: is Perl"),
        ("-G", "id[0-9]+", "+ is a plain*-E"),
        ("-G", "[a-f]{32}", "{ is a plain*-E"),
        ("-G", "(GET|POST) /", "| is a plain*-E"),
    ] {
        let hint = format!("list:2: *{hint}");
        always_says(flags, &format!("a\n{pattern}\n"), "12.exe\n", &hint);
    }
    says(&rollgrep(["-E", r"\d+"]).stdin("add 1\n"), &[r"\d is Perl"]);
}

#[test]
fn two_spellings_of_a_letter_are_pointed_out() {
    for (composed, decomposed) in [
        ("café", "cafe\u{301}"),
        ("Việt", "Vie\u{323}\u{302}t"),
        ("мой", "мои\u{306}"),
        ("ガス", "カ\u{3099}ス"),
        ("한", "\u{1112}\u{1161}\u{11AB}"),
    ] {
        let (composed, decomposed) = (format!("{composed}\n"), format!("{decomposed}\n"));
        for flags in ["-F", "-Fi"] {
            always_says(flags, &composed, &decomposed, "list:1: *are composed");
            always_says(flags, &decomposed, &composed, "list:1: *are decomposed");
            let both = format!("{composed}{decomposed}");
            says(&search(flags, &both, &both), &[]);
            says(&search(flags, &decomposed, &decomposed), &[]);
        }
    }
    always_says("-Fi", "CAFÉ\n", "cafe\u{301}\n", "normalisation");
    says(&search("-F", "café\n", "café re\u{301}sume\u{301}\n"), &[]);
    says(&search("-F", "мой\n", "за\u{301}мок\n"), &[]);
}

#[test]
fn two_encodings_are_pointed_out() {
    let hint = ["text: *the text is not*--encoding"];
    says(&search("-F", "café\n", b"caf\xE9 noir\n"), &hint);
    says(&search("-F", "Bob\nJosé\n", b"Bob\nJos\xE9\n"), &hint);
    says(&search("-Fv", "José\nBob\n", b"Bob\nJos\xE9\n"), &hint);
    let second = search("-F", "café\n", "café\n").file("old", b"caf\xE9 noir\n");
    says(&second.args(["old"]), &["old: *--encoding"]);
    let legacy_list = search("-F", b"tea\ncaf\xE9\n", "café\n");
    says(&legacy_list, &["list:2: *the patterns are not*--encoding"]);

    says(&search("-F", "Bob\nJosé\n", b"\xFF\nJos\xC3\xA9\n"), &[]);
    says(&search("-F", "café\n", "thé\n"), &[]);
    says(&search("-F", "tea\n", b"caf\xE9\n"), &[]);
}

#[test]
fn bare_returns_are_pointed_out() {
    says(&search("-c", "a\n", "a\ra\ra\r"), &["text: *bare CR"]);
    says(&search("-x", "a\n", "a\rb\r"), &["text: *bare CR"]);
    says(&search("-F", "c\n", "a\rb\r"), &[]);
}

#[test]
#[cfg(feature = "decompress")]
fn packed_inputs_are_pointed_out_once_for_each_remedy() {
    let tar = [&b"a.gz"[..], &[0; 253], b"ustar\x0000", &[0; 247]].concat();
    let run = rollgrep(["-c", "id"])
        .file("log", "id\n")
        .file("d/a.zip", b"PK\x03\x04\x14\0\0\0")
        .file("d/b.tar", tar)
        .file("a.7z", b"7z\xBC\xAF\x27\x1C\0\x04")
        .file("a.rar", b"Rar!\x1A\x07\x01\0");
    let on = |args: &[&str]| run.clone().args(args);
    says(&on(&["d/a.zip"]), &["d/a.zip: *zip*--archives"]);
    says(
        &on(&["-v", "log", "d/b.tar"]),
        &["d/b.tar: *tar*--archives"],
    );
    says(&on(&["-r", "d"]), &["d/a.zip (and 1 more input): "]);
    says(
        &on(&["a.rar", "d/b.tar", "d/a.zip", "a.7z"]),
        &["a.rar (and 1 more input): rar*unpack", "d/b.tar (and 1 "],
    );
    let old = run
        .program("tar")
        .args(["--format=v7", "-cf", "v7", "a.7z"])
        .status();
    assert!(old.unwrap().success());
    says(&on(&["v7"]), &["v7: *tar*--archives"]);
    says(&on(&["-U", "d/a.zip"]), &[]);
    says(&on(&["-rI", "d"]), &[]);
    says(&search("-F", "id\n", "PK is a key\nRar! ustar\n"), &[]);
}

#[test]
fn empty_lines_in_a_list_are_skipped_with_a_note() {
    let run = search("-G", "\nbeta\n\r\n\n", "alpha\n\nbeta\n");
    says(&run, &["list:1: skipped 3 empty lines"]);
    run.clone().args(["-s"]).prints("beta\n");
    run.clone().args(["-x"]).prints("\nbeta\n");
    run.own_args(["--strict"]).prints("alpha\n\nbeta\n");
    rollgrep(["-c", "-e", ""]).stdin("a\n\n").prints("2\n");
}

#[test]
fn each_cause_is_said_once_for_all_lists() {
    let mut run = rollgrep(["-F"]).stdin("id7\n");
    for index in 0..296 {
        let name = format!("list{index}");
        let list = format!("id{index}\n\nname{index} \n");
        run = run.file(&name, list).args(["-f", &name]);
    }
    says(
        &run,
        &[
            "list0:2: skipped 296 empty lines in 296 lists",
            "list0:3: *blank (and 295 more rows)",
        ],
    );
    says(&search("-F", "\n\n", "a\n"), &["list:1: skipped 2 empty"]);
}

#[test]
fn one_flawed_row_is_found_deep_in_a_big_list() {
    let hashes: Vec<String> = (0..9000).map(|it| format!("{it:032x}\n")).collect();
    let names: Vec<String> = (0..9000).map(|it| format!("n{it}.example\n")).collect();
    for rows in [hashes, names] {
        says(&search("-F", rows.concat(), &rows[0]), &[]);
        for (row, cause) in [
            ("alpha ", "blank"),
            ("alpha\u{A0}", "blank"),
            (" ", "only blanks"),
            ("#", "comment"),
            ("// More", "comment"),
            ("alpha # old", "comment"),
            ("192.0.2.0/24", "range"),
            ("evil[.]example", "defanged"),
        ] {
            let list = format!("{}{row}\n{}", rows[..7000].concat(), rows[7000..].concat());
            let hint = format!("list:7001: *{cause}");
            says(&search("-F", list, &rows[0]), &[&hint]);
        }
        let padded = rows.concat().replace('\n', "\t\n");
        says(&search("-F", padded, rows[0].replace('\n', "\t1\n")), &[]);
    }
}

#[test]
fn a_run_of_feed_rows_is_found_in_a_big_list() {
    let names: String = (0..5000).map(|it| format!("h{it}.example\n")).collect();
    for (row, cause) in [
        ("0.0.0.0 eN.example", "hosts"),
        ("hxxp://eN.example", "defanged"),
        ("10.N.0.0/16 ; SBL1", "range"),
    ] {
        let row = |number: u8| row.replace('N', &number.to_string()) + "\n";
        let list = names.clone() + &(0..200).map(row).collect::<String>();
        let hint = format!("list:5001: *{cause}*(and at least ");
        says(&search("-F", list, "e7.example\n"), &[&hint]);
    }
}

#[test]
fn a_cr_inside_a_row_is_pointed_out_unless_the_text_has_one() {
    always_says("-F", "a\rb\rc\n", "a\nb\nc\n", "list:1: *CR inside");
    says(&search("-F", "a\rb\n", "x\ry\n"), &[]);
}

#[test]
fn a_match_does_not_excuse_a_row_that_misses_its_line() {
    let list = "alpha \nbeta \n";
    says(&search("-Fx", list, "alpha \nbeta\n"), &["list:1: *blank"]);
    says(&search("-Fx", list, "alpha \ngamma\n"), &[]);
}

#[test]
fn a_perl_group_may_be_plain_text_in_a_basic_expression() {
    says(&rollgrep(["(?!)"]).stdin("Really (?!)\n"), &[]);
    says(&search("-G", "a\n(?!)\n", "Really (?!)\n"), &[]);
    says(&rollgrep(["a(?!b)"]).stdin("ac\n"), &["(?! is Perl"]);
}

#[test]
fn short_binary_data_is_not_taken_for_text() {
    let object = b"x\x01K\xCA\xC9OR0\rb\xC8\xE4";
    says(&search("-c", "K\n", object), &[]);
    says(&search("-F", "ёёё\n", object), &[]);
}

#[test]
fn ordinary_searches_get_no_hint() {
    for (flags, list) in [
        ("-F", "192.0.2.4\nevil.example\nhttps://evil.example/a/24\n"),
        ("-F", "#rust\n#ff0000\nred\n#include <stdio.h>\n"),
        ("-F", "--force\n//cdn.example/a\n!important\n;\n--\n"),
        ("-F", "Doe, Jo\nRoe, Al\n"),
        (
            "-F",
            "route #66\n\"a\": \"b\"\nit's\na[i]\n1/2\n10.0.0.1/admin\n",
        ),
        (
            "-F",
            "127.0.0.1 - - [10/Oct\nservehxxp.example\nC:\\data\\new\n",
        ),
        ("-F", "*.log\n*.tar.gz\n*.min.js\n"),
        ("-F", "> quoted\nreply\n"),
        ("-G", "c++\nf(x)\na[i]+1\na || b\n[0-9]\\+\n\\(a\\|b\\)\n"),
        (
            "-E",
            "evil[.]example\n\\w+\\s\\bx\\b\nC:\\\\data\n[\\/]\n\\(?:\n",
        ),
        ("-E", "a{1,3}\nb{2,4}\n"),
        ("-E", "a|b\nc|d\n"),
    ] {
        says(&search(flags, list, "nothing of the kind\n"), &[]);
    }
    says(&search("-F", "chr1\t17\nchr2\t4\n", "chr1\t17\tA\n"), &[]);
    says(&search("-F", "to be, or not,\nthat is\n", "that is\n"), &[]);
    says(&search("-F", "to be\n-- Hamlet\n", "to be\n"), &[]);
    let rules: String = (0..200).map(|it| format!("^bot{it}\n")).collect();
    says(&search("-E", format!("{rules}^LCC \n"), "bot7\n"), &[]);
    for typed in ["a ", " ", "# a", "192.0.2.0/24", "[0-9]+"] {
        says(&rollgrep([typed]).stdin("x\n"), &[]);
    }
}

#[test]
fn hints_can_be_silenced() {
    let run = search("-F", "alpha \n# note\nbeta\n", "beta\n");
    says(&run, &["comment", "blank"]);
    run.clone().own_args(["--strict"]).prints("beta\n");
    run.clone().named("grep").prints("beta\n");
    run.own_args(["-q"]).prints("");
}

#[test]
fn a_hint_about_the_list_does_not_wait_for_the_end() {
    let run = rollgrep(["-Ff", "list"]).file("list", "y\nalpha \n");
    let outcome = run.in_shell(r#"yes | "$@" | head -1"#);
    assert!(outcome.stderr.contains("list:2: "), "{outcome:?}");
}
