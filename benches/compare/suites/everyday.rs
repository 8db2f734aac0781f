//! The searches that people run every day: files, a compressed log, a tree, a tiny file.

use std::io;

use super::Bench;
use crate::corpus::{Alphabet, Corpus, Field, Text};
use crate::job::{Input, Job};
use crate::race::TimeLimit;
use crate::table::{count, megabytes};

const TIME_LIMIT: TimeLimit = TimeLimit::Limits(1);

pub fn searches(bench: &mut Bench) -> io::Result<()> {
    let bytes = bench.options.text_bytes;
    let text = |alphabet| Text::new(alphabet, bytes);
    let search = |corpus: &Corpus, flags, alphabet: Alphabet| {
        corpus
            .text(text(alphabet))
            .map(|file| Job::on_file(flags, file).utf8(!alphabet.is_ascii()))
    };
    let rare = |alphabet: Alphabet| {
        alphabet
            .vocabulary()
            .iter()
            .rfind(|word| word.len() >= 11)
            .expect("many are")
    };
    let indicators = |corpus: &Corpus, flags, field, count| {
        Ok(Job::on_file(flags, corpus.log(bytes)?).list(corpus.indicators(bytes, field, count)?))
    };
    let (many, most) = (bench.at_most(10_000), bench.at_most(1_000_000));
    use Alphabet::{Code, Cyrillic, Dna, English};
    bench.compare_all(
        &format!("Everyday searches, in {}", megabytes(bytes)),
        TIME_LIMIT,
        &[
            ("rare identifier, -n", &|corpus| {
                Ok(search(corpus, "-Fn", Code)?.pattern(rare(Code)))
            }),
            ("rare identifier, -i", &|corpus| {
                Ok(search(corpus, "-Fi", Code)?.pattern(rare(Code)))
            }),
            ("common keyword, -n", &|corpus| {
                Ok(search(corpus, "-Fn", Code)?.pattern("const"))
            }),
            ("common word, -wc", &|corpus| {
                Ok(search(corpus, "-Fwc", English)?.pattern("and"))
            }),
            ("Cyrillic word, -ic", &|corpus| {
                Ok(search(corpus, "-Fic", Cyrillic)?.pattern(rare(Cyrillic)))
            }),
            ("log lines without a word, -v", &|corpus| {
                Ok(Job::on_file("-Fv", corpus.log(bytes)?).pattern("GET"))
            }),
            ("log from a pipe", &|corpus| {
                Ok(Job::new("-F", Input::Pipe(corpus.log(bytes)?)).pattern("status=503"))
            }),
            ("expression with a literal, -E", &|corpus| {
                Ok(search(corpus, "-Ec", Code)?.pattern("[A-Z]+_ET[A-Z]+"))
            }),
            ("expression without one, -E", &|corpus| {
                Ok(search(corpus, "-Ec", English)?.pattern("[a-z]{10} [A-Z]"))
            }),
            ("one 31-mer, -c", &|corpus| {
                Ok(search(corpus, "-Fc", Dna)?.list(corpus.patterns(text(Dna), 1, 31..=31)?))
            }),
            ("10 words, -c", &|corpus| {
                Ok(search(corpus, "-Fc", English)?.list(corpus.words(English, 10)?))
            }),
            ("1,000 words, -w", &|corpus| {
                Ok(search(corpus, "-Fw", English)?.list(corpus.words(English, 1000)?))
            }),
            (&format!("{} addresses, -w", count(many)), &|corpus| {
                indicators(corpus, "-Fw", Field::Address, many)
            }),
            (&format!("{} domains, -i", count(many)), &|corpus| {
                indicators(corpus, "-Fi", Field::Domain, many)
            }),
            (
                &format!("{} domains as expressions", count(many)),
                &|corpus| indicators(corpus, "", Field::Domain, many),
            ),
            (&format!("{} hashes", count(many)), &|corpus| {
                indicators(corpus, "-F", Field::Sha256, many)
            }),
            (&format!("{} 31-mers, -c", count(most)), &|corpus| {
                Ok(search(corpus, "-Fc", Dna)?.list(corpus.patterns(text(Dna), most, 31..=31)?))
            }),
        ],
    )
}

pub fn gzip(bench: &mut Bench) -> io::Result<()> {
    let bytes = bench.options.text_bytes;
    bench.compare_all(
        &format!(
            "A gzip log of {} unpacked, against `gzip -dc | grep`, `rg -z` and `ugrep -z`",
            megabytes(bytes)
        ),
        TIME_LIMIT,
        &[("rare string", &|corpus| {
            Ok(Job::new("-F", Input::Gzip(corpus.gzip_log(bytes)?)).pattern("status=503"))
        })],
    )
}

pub fn tree(bench: &mut Bench) -> io::Result<()> {
    let (given, files) = (
        bench.options.tree.clone(),
        bench.options.text_bytes / Corpus::TREE_FILE_BYTES,
    );
    let search = |corpus: &Corpus, flags, identifiers| {
        let root = given.clone().map_or_else(|| corpus.tree(files), Ok)?;
        let list = corpus.identifiers(&root, identifiers)?;
        Ok(Job::new(flags, Input::Tree(root)).list(list))
    };
    let place = given
        .as_ref()
        .map_or(format!("{} small files", count(files)), |root| {
            root.display().to_string()
        });
    bench.compare_all(
        &format!("A tree, with `-r` (ripgrep: `-uuu`): {place}"),
        TimeLimit::Limits(3),
        &[
            ("one identifier, -n", &|corpus| search(corpus, "-n", 1)),
            // Without -a, ripgrep puts its notes on binary files among the results.
            ("10,000 identifiers, -Fw", &|corpus| {
                search(corpus, "-Fwa", 10_000)
            }),
        ],
    )
}

pub fn startup(bench: &mut Bench) -> io::Result<()> {
    const BYTES: usize = 1000;
    let search = |corpus: &Corpus, flags| corpus.log(BYTES).map(|log| Job::on_file(flags, log));
    bench.compare_all(
        "Start-up, on a file of 1 KB",
        TIME_LIMIT,
        &[
            ("one string", &|corpus| {
                Ok(search(corpus, "")?.pattern("GET"))
            }),
            ("one string, -i in UTF-8", &|corpus| {
                Ok(search(corpus, "-i")?.pattern("get").utf8(true))
            }),
            ("an expression", &|corpus| {
                Ok(search(corpus, "-E")?.pattern("user_[0-9]+ [a-f]"))
            }),
            ("10 hashes", &|corpus| {
                Ok(search(corpus, "-F")?.list(corpus.indicators(BYTES, Field::Sha256, 10)?))
            }),
        ],
    )
}
