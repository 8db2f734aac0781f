//! `--fastx`: records, strands, IUPAC codes, lists of sequences, and pairs.

use std::fs;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::support::{Run, rollgrep};

const FIRST: &str = "@r1 lane=1\nTTAACGTG\n+\n@FFFFFFF\n";
const SECOND: &str = "@r2 lane=2\nCCCCCCCC\n+r2\nAACG+FFF\n";
const THIRD: &str = "@r3 AACG\nggcguugg\n+\n+FFFFFF@\n";

fn fastx(args: &str) -> Run {
    rollgrep(["--fastx"]).args(args.split(' '))
}

fn reads() -> String {
    [FIRST, SECOND, THIRD].concat()
}

/// The same output, messages and status for chunks of several sizes.
#[track_caller]
fn check(run: &Run, status: i32, stdout: &str, stderr: &str) {
    for chunk_bytes in [1, 45, 1 << 20] {
        let outcome = run.clone().chunk_bytes(chunk_bytes).output();
        let seen = (outcome.status, outcome.text(), &*outcome.stderr);
        assert_eq!(
            seen,
            (Some(status), stdout, stderr),
            "{run:?} in {chunk_bytes}"
        );
    }
}

#[test]
fn only_the_sequence_is_searched_and_whole_records_are_printed() {
    let on_reads = |args| fastx(args).stdin(reads());
    check(&on_reads("AACG"), 0, &[FIRST, THIRD].concat(), "");
    check(&on_reads("-v AACG"), 0, SECOND, "");
    on_reads("--forward AACG").prints(FIRST);
    on_reads("-c aacg").prints("2\n");
    on_reads("-onb AACG").prints("1:13:AACG\n9:75:cguu\n");
    on_reads("-x GGGGGGGG").prints(SECOND);
    on_reads("-m1 -A1 AACG").prints([FIRST, SECOND].concat());
    let in_range = fastx("--byte-range 1:70 -v AAAA in").file("in", reads());
    check(&in_range, 0, &[SECOND, THIRD].concat(), "");
}

#[test]
fn headers_are_searched_as_plain_text() {
    let on_reads = |args| fastx(args).stdin(reads());
    on_reads("--field id -x r2").prints(SECOND);
    on_reads("--field id lane").finds_nothing();
    on_reads("--field header lane=1$").prints(FIRST);
    on_reads("--field header -e aacg -e CGTT").finds_nothing();
    on_reads("--field name r1").fails_with("--field takes id or header");
    for list in [SECOND, "@r2 other\n@r.\n", ">r2\n"] {
        let run = on_reads("--field id -xf list").file("list", list);
        run.prints(SECOND);
    }
}

#[test]
fn records_may_be_wrapped_and_untidy() {
    let wanted = ">b two\r\nTTTA\r\nac g \r\n\r\n";
    let fasta = format!("\u{FEFF}\n>empty\n{wanted}>c\nAA\n>d\nCG");
    check(&fastx("AACG").stdin(&fasta), 0, wanted, "");
    fastx("-o AACG").stdin(&fasta).prints("Aacg\n");
    fastx("-x CG").stdin(&fasta).prints(">d\nCG\n");
    fastx("-c ^$").stdin(&fasta).prints("1\n");

    let wrapped = "@w\nTTA\nACG\nT\n+\n@II\n+II\n@\n";
    let fastq = format!("{SECOND}\n{wrapped}@none\n\n+\n\n{FIRST}\n");
    check(
        &fastx("AACG").stdin(fastq),
        0,
        &[wrapped, FIRST].concat(),
        "",
    );
    fastx("AACG").stdin("\n").finds_nothing();
}

#[test]
fn a_match_is_found_anywhere_in_a_record_larger_than_a_chunk() {
    let mut letters = "C".repeat(700_000);
    // The engines take a long sequence in blocks, and these lie across their seams.
    for at in [0, (8 << 10) - 3, (128 << 10) - 3, 699_993] {
        letters.replace_range(at..at + 7, "GATTACA");
    }
    let lines = letters.as_bytes().chunks(60);
    let fasta = [b">chr\n", &lines.collect::<Vec<_>>().join(&b'\n')[..]].concat();
    for pattern in ["GATTACA", "TGTAATC", "GNTNNNA", "TGTA*TC"] {
        let run = fastx("--count-matches").args([pattern, "chr.fa"]);
        run.file("chr.fa", &fasta).prints("4\n");
    }
    fastx("-c GATTACA").stdin(fasta).prints("1\n");
}

#[test]
fn a_fault_is_reported_with_its_line_after_the_records_before_it() {
    let faults = [
        (
            "@r\nACGT\n+\nFF",
            "5: this record is cut off; the file may be incomplete",
        ),
        (
            "@r\nACGT\n",
            "5: this record is cut off; the file may be incomplete",
        ),
        (
            "@r\nACGT\n+\nFF\n@s\n",
            "5: this record has 4 letters but 2 qualities",
        ),
        (
            "@r\nAC\n+\nFFF\n",
            "5: this record has 2 letters but 3 qualities",
        ),
        ("@r\nAC\n@s\nAC\n+\nFF\n", "5: this record has no + line"),
        (
            "@r\nAC\0\n",
            "6: \"\\x00\" cannot stand in a sequence; lines may have run together",
        ),
        (
            "AC\n",
            "5: a FASTQ record should start here, with @; the one before may be damaged",
        ),
    ];
    for (rest, message) in faults {
        let run = fastx("-a AACG in").file("in", [FIRST, rest].concat());
        check(&run, 2, FIRST, &format!("rollgrep: in:{message}\n"));
    }
    let fails = |text: &str, message| fastx("A in").file("in", text).fails_with(message);
    fails("ACGT\n", "in:1: this is neither FASTA nor FASTQ");
    fails(
        ">a\nCC\nCC>b\nAA\n",
        "in:3: \">\" cannot stand in a sequence",
    );
    fails(">a\rAA\r", "in:1: a CR without an LF");
}

#[test]
fn proteins_are_searched_as_written() {
    let fasta = ">dna\nCGTT\n>p1\nMLCGTT\n>p2\nmlaacgu*\n";
    let said = "rollgrep: in:3: a protein sequence is searched as written, on one strand and \
                without IUPAC codes (the first of 2)\n";
    let run = |args| fastx(args).args(["in"]).file("in", fasta);
    check(&run("-o AACG"), 0, "CGTT\naacg\n", said);
    check(&run("-o -e NNNN -e GU"), 0, "CGTT\ngu\n", said);
    check(&run("-Eo LA+|LM"), 0, "laa\n", said);
    check(
        &run("--count-patterns -e AACG -e CGTT -e ML"),
        0,
        "2\tAACG\n2\tCGTT\n2\tML\n",
        said,
    );
    let list = run("-o --with-pattern -f list").file("list", ">stop\nGU*\n");
    check(&list, 0, "stop:gu*\n", said);
}

#[test]
#[cfg(feature = "pcre2")]
fn expressions_match_on_both_strands_with_codes() {
    let on_reads = |args| fastx(args).stdin(reads());
    on_reads("-Eo A{2}YG").prints("AACG\ncguu\n");
    on_reads("-Eo --forward CGU+").prints("CGT\ncguu\n");
    on_reads("-o -e ^CCA -e ACGT").prints("ACGT\nugg\n");
    on_reads(r"-o \(T\)\1R\{2\}").prints("TTAA\nuugg\n");
    fastx("-o [N]").stdin(">a\nACNT\n").prints("N\n");
    on_reads("-E A(").fails_with("Unmatched (");
    if cfg!(feature = "pcre2") {
        on_reads("-Po (?<=AA)YG").prints("CG\ncg\n");
    }
}

#[test]
fn a_list_of_sequences_is_named_by_identifiers() {
    let list = ">one first\nAA\nCG\n>none\n>back\ncgtt\n>absent\nGAGA\n>again\nAACG\n";
    let said = "rollgrep: list:4: a record whose pattern would be empty is passed over\n";
    let run = |args| fastx(args).file("list", list).stdin(reads());
    let counts = "2\tone\n2\tback\n0\tabsent\n2\tagain\n";
    check(&run("--count-patterns -f list"), 0, counts, said);
    check(
        &run("-om1 --with-source -f list"),
        0,
        "list:1:one:AACG\n",
        said,
    );
    let own = fastx("-cxf reads reads").file("reads", reads());
    own.prints("3\n");
    let cut = fastx("-f list").file("list", [FIRST, "@r\nAC\n"].concat());
    cut.fails_with("list:5: this record is cut off");
}

#[test]
fn a_pattern_of_many_codes_is_not_spelled_out() {
    let pattern = format!("{}{}", "N".repeat(500), "RY".repeat(100));
    let fasta = format!(">a\n{}{}\n", "T".repeat(500), "AC".repeat(100));
    fastx("-cx").args([&pattern]).stdin(&fasta).prints("1\n");
    let last_differs = fasta.replace("C\n", "G\n");
    fastx("-F")
        .args([pattern])
        .stdin(last_differs)
        .finds_nothing();
}

/// Whether `pattern` matches at the start of `text`, on either strand.
fn naive_match(pattern: &str, text: &str) -> bool {
    let admits = |code: char, letter: char| {
        let letter = letter.to_ascii_uppercase();
        let readings = match code {
            'R' => "RAG",
            'Y' => "YCTU",
            'N' => "NACGTU",
            'T' | 'U' => "TU",
            _ => return code == letter,
        };
        readings.contains(letter)
    };
    let opposite = |code: char| {
        "TGCAAYRN"
            .chars()
            .nth("ACGTURYN".find(code).unwrap())
            .unwrap()
    };
    let reverse: String = pattern.chars().rev().map(opposite).collect();
    let agrees = |strand: &str| strand.chars().zip(text.chars()).all(|(a, b)| admits(a, b));
    text.len() >= pattern.len() && (agrees(pattern) || agrees(&reverse))
}

#[test]
fn fixed_strings_match_where_a_naive_search_finds_them() {
    for seed in 0..30 {
        let mut rng = StdRng::seed_from_u64(seed);
        let mut word = |letters: &[u8], lengths| -> String {
            let len = rng.random_range::<usize, std::ops::Range<usize>>(lengths);
            (0..len)
                .map(|_| char::from(*letters.choose(&mut rng).unwrap()))
                .collect()
        };
        let codes: &[u8] = [&b"ACGTU"[..], b"ACGTRYNN"][seed as usize % 2];
        let patterns: Vec<String> = (0..1 + seed % 5).map(|_| word(codes, 2..9)).collect();
        let sequences: Vec<String> = (0..12).map(|_| word(b"ACGTACGTacguNR", 0..90)).collect();

        let (mut leftmost, mut selected) = (String::new(), String::new());
        let record = |sequence: &String| format!(">r\n{sequence}\n");
        for sequence in &sequences {
            let (before, mut rest) = (leftmost.len(), &sequence[..]);
            while !rest.is_empty() {
                let matching = patterns.iter().filter(|it| naive_match(it, rest));
                let longest = matching.map(String::len).max();
                leftmost.extend(longest.map(|len| format!("{}\n", &rest[..len])));
                rest = &rest[longest.unwrap_or(1)..];
            }
            selected.extend((leftmost.len() > before).then(|| record(sequence)));
        }
        let mut counts = String::new();
        for (index, pattern) in patterns.iter().enumerate() {
            let has_it = |it: &&String| (0..it.len()).any(|at| naive_match(pattern, &it[at..]));
            if !patterns[..index].contains(pattern) {
                counts += &format!("{}\t{pattern}\n", sequences.iter().filter(has_it).count());
            }
        }
        let run = fastx("-f list").file("list", patterns.join("\n"));
        let run = run.stdin(sequences.iter().map(record).collect::<String>());
        let run = run.chunk_bytes(1 + 9 * seed as usize).prime(251);
        let status = i32::from(selected.is_empty());
        run.exits(status, selected);
        run.clone().args(["-o"]).exits(status, leftmost);
        run.args(["--count-patterns"]).exits(status, counts);
    }
}

const MATES: [&str; 3] = [
    "@r1/2\nGG\n+\n@F\n",
    "@r2/2\nAGAGA\n+\nFFFFF\n",
    "@r3/2\nAACG\n+\nFFFF\n",
];

fn paired(args: &str) -> Run {
    let run = fastx("--paired").args(args.split(' '));
    run.file("1.fq", reads())
        .file("2.fq", MATES.concat().trim_end())
}

#[test]
fn a_pair_is_selected_if_either_mate_matches() {
    let both = [FIRST, MATES[0], THIRD, MATES[2]].concat();
    check(&paired("AACG 1.fq 2.fq"), 0, &both, "");
    check(
        &paired("TCTC 1.fq 2.fq"),
        0,
        &[SECOND, MATES[1]].concat(),
        "",
    );
    check(
        &paired("-v AACG 1.fq 2.fq"),
        0,
        &[SECOND, MATES[1]].concat(),
        "",
    );
    paired("-c AACG - 2.fq").stdin(reads()).prints("2\n");
    paired("-c --field id r2/2 1.fq 2.fq").prints("1\n");
    paired("GTGGG 1.fq 2.fq").finds_nothing();
    let fasta = paired("-c ^CG$ a b").file("a", ">1\nAA\n>2\nC\nG");
    fasta.file("b", ">1\n>2\nAA\n").prints("1\n");
    paired("A 1.fq").fails_with("exactly two inputs");
    paired("A - -").fails_with("one stream");
}

#[test]
fn a_fault_of_a_pair_names_the_file_that_has_it() {
    let first_pair = [FIRST, MATES[0]].concat();
    let unequal = "rollgrep: bad: ends after 1 record, but 1.fq has more; \
                   files of mates must be of equal length\n";
    check(
        &paired("AACG 1.fq bad").file("bad", MATES[0]),
        2,
        &first_pair,
        unequal,
    );
    check(
        &paired("-c AACG bad 1.fq").file("bad", MATES[0]),
        2,
        "1\n",
        unequal,
    );
    let cut = paired("-s AACG 1.fq bad").file("bad", [MATES[0], "\n@r2\nAC"].concat());
    let said = "rollgrep: bad:6: this record is cut off; the file may be incomplete\n";
    check(&cut, 2, &first_pair, said);
    paired("A 1.fq missing").fails_with("rollgrep: missing: No such file");
    paired("A 1.fq a")
        .file("a", ">a\nA\n")
        .fails_with("a: one file of mates is FASTA");
}

#[test]
fn second_mates_go_to_their_own_file() {
    let run = paired("--mates-to out AACG 1.fq 2.fq").file("out", "old".repeat(99));
    check(&run, 0, &[FIRST, THIRD].concat(), "");
    assert_eq!(
        fs::read_to_string(run.path("out")).unwrap(),
        [MATES[0], MATES[2]].concat()
    );
    let none = paired("--mates-to out -m0 A 1.fq 2.fq").file("out", "old");
    none.finds_nothing();
    assert_eq!(fs::read(none.path("out")).unwrap(), b"");
    if cfg!(target_os = "linux") {
        paired("--mates-to /dev/full AACG 1.fq 2.fq").fails_with("/dev/full: No space left");
    }
}

#[test]
fn one_program_can_feed_both_inputs_and_another_read_both_outputs() {
    let many = FIRST.repeat(20_000);
    let run = paired("--mates-to out AACG a b").file("many", &many);
    let script = r#"mkfifo a b out; tee a b <many >/dev/null & "$@" | paste - out | wc -l"#;
    assert_eq!(run.in_shell(script).text().trim(), "80000");
}

#[test]
fn no_file_in_use_is_emptied_for_the_mates() {
    let run = paired("-f list 1.fq")
        .file("list", "AACG\n")
        .file("out", "kept");
    fs::hard_link(run.path("1.fq"), run.path("link")).unwrap();
    for (rest, message) in [
        (
            "2.fq --mates-to link",
            "link: the file of --mates-to is also an input",
        ),
        ("- --mates-to 2.fq <2.fq", "is also an input"),
        ("2.fq --mates-to ./list", "is also a list"),
        ("2.fq --mates-to out >>out", "is also the output"),
        ("2.fq --mates-to -", "is also the output"),
        ("missing --mates-to out", "missing: No such file"),
    ] {
        let outcome = run.in_shell(&format!("\"$@\" {rest}"));
        assert!(outcome.stderr.contains(message), "{rest}: {outcome:?}");
        assert_eq!((outcome.status, outcome.text()), (Some(2), ""));
    }
    let read = |name| fs::read_to_string(run.path(name)).unwrap();
    let expected = [&reads(), MATES.concat().trim_end(), "AACG\n", "kept"].map(str::to_owned);
    assert_eq!(["1.fq", "2.fq", "list", "out"].map(read), expected);
}

#[test]
#[cfg(feature = "decompress")]
fn lists_and_mates_may_be_compressed() {
    use std::io::Write;

    let gzip = |text: &str| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    };
    let mates = MATES.concat();
    let two_members = [gzip(&mates[..20]), gzip(&mates[20..])].concat();
    let run = paired("-f list 1.fq 2.gz").file("list", gzip(">p\nTC\nTC\n"));
    let run = run.file("2.gz", &two_members);
    run.prints([SECOND, MATES[1]].concat());
    let cut = run.file("2.gz", &two_members[..two_members.len() - 12]);
    cut.fails_with("rollgrep: 2.gz: damaged gzip data");
}

#[test]
fn comments_before_a_list_of_sequences_are_passed_over() {
    let run = fastx("--shared 6 -o --with-source -f list");
    let run = run.file("list", "; one\n\n# two\n>r\nAAC\nCGT\n");
    run.stdin(">a\nAACCGT\n").prints("list:4:r:AACCGT\n");
}

#[test]
fn a_record_of_mostly_codes_is_protein() {
    let said = "rollgrep: in:1: a protein sequence is searched as written, on one strand and \
                without IUPAC codes\n";
    let fasta = ">p\nMKVAT\nGSHW\n>half\nRYCC\n>masked\nXXXXXX--RCC\n";
    let run = |args| fastx(args).args(["in"]).file("in", fasta);
    check(&run("-o --shared 5 MKVATGSHW"), 0, "MKVATGSHW\n", said);
    check(&run("-o -e GG -e CAT"), 0, "CC\nCC\n", said);
    let peptides = run("-o --shared 4 KVUA").file("in", ">p\nLKVUALKVTAL\n");
    check(&peptides, 0, "KVUA\n", said);
}

#[test]
fn a_long_record_counts_once_for_each_pattern() {
    let fasta = format!(">a\n{}G\n>b\nT\n", "A".repeat(300_000));
    let run = fastx("--count-patterns -e A -e T -e C -e GG -e AA*G").stdin(fasta);
    run.prints("2\tA\n2\tT\n1\tC\n0\tGG\n1\tAA*G\n");
}

#[test]
fn a_long_pattern_with_a_code_is_found_after_many_near_misses() {
    let pattern = format!("{0}N{0}C", "A".repeat(100));
    let fasta = format!(">a\n{0}G{0}C{0}\n", "A".repeat(500));
    let run = fastx("-ob").args([pattern]).stdin(fasta);
    run.prints(format!("803:{}C\n", "A".repeat(201)));
}

#[test]
fn the_mates_file_is_kept_if_the_first_input_is_no_file_of_reads() {
    for (first, message) in [(".", "Is a directory"), ("out.txt", "neither FASTA")] {
        let run = paired("--mates-to out AACG").args([first, "2.fq"]);
        let run = run.file("out", "kept").file("out.txt", "text\n");
        run.fails_with(message);
        assert_eq!(fs::read(run.path("out")).unwrap(), b"kept");
    }
}
