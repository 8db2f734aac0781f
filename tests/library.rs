//! The public interface, against a naive search.

use std::io::{self, Read};
use std::ops::{ControlFlow, Range};
use std::sync::mpsc;
use std::time::Duration;
use std::{panic, thread};

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rollgrep::{Boundary, BuildError, Match, PatternSet, SearchError, Syntax};

type Found = Vec<(usize, Range<u64>)>;
type Visit<'a> = &'a mut (dyn FnMut(Match) -> ControlFlow<()> + Send);

/// More than two chunks, so that threads start.
const BIG: usize = 5 << 20;

fn naive(patterns: &[Vec<u8>], text: &[u8], ignore_case: bool, boundary: Boundary) -> Found {
    let is_edge = |byte: Option<&u8>| match boundary {
        Boundary::Word => !byte.is_some_and(|&byte| byte.is_ascii_alphanumeric() || byte == b'_'),
        Boundary::Line => byte.is_none_or(|&byte| byte == b'\n'),
        _ => true,
    };
    let occurs = |pattern: &[u8], at: usize| {
        let same = |here: &[u8]| {
            if ignore_case {
                here.eq_ignore_ascii_case(pattern)
            } else {
                here == pattern
            }
        };
        text.get(at..at + pattern.len()).is_some_and(same)
            && is_edge(text[..at].last())
            && is_edge(text.get(at + pattern.len()))
    };
    let (mut found, mut at) = (Vec::new(), 0);
    while at < text.len() {
        let here = patterns
            .iter()
            .enumerate()
            .rev()
            .filter(|(_, pattern)| !pattern.is_empty() && occurs(pattern, at));
        let longest = here.max_by_key(|(_, pattern)| pattern.len());
        found.extend(
            longest.map(|(index, pattern)| (index, at as u64..(at + pattern.len()) as u64)),
        );
        at += longest.map_or(1, |(_, pattern)| pattern.len());
    }
    found
}

fn collect(
    search: impl FnOnce(Visit) -> Result<(), SearchError>,
) -> (Found, Result<(), SearchError>) {
    let mut all = Vec::new();
    let result = search(&mut |found| {
        all.push((found.pattern(), found.range()));
        ControlFlow::Continue(())
    });
    (all, result)
}

fn file_of(text: &[u8]) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    file
}

#[track_caller]
fn finds_everywhere(set: &PatternSet, text: &[u8], expected: &[(usize, Range<u64>)]) {
    for (source, (found, result)) in [
        ("slice", collect(|visit| set.search_slice(text, visit))),
        ("reader", collect(|visit| set.search_reader(text, visit))),
        (
            "path",
            collect(|visit| set.search_path(file_of(text), visit)),
        ),
    ] {
        result.unwrap();
        let patterns =
            (0..set.len()).map(|index| set.pattern(index).unwrap().escape_ascii().to_string());
        let difference = (0..=found.len())
            .map(|at| (found.get(at), expected.get(at)))
            .find(|(ours, naive)| ours != naive);
        let start = text[..text.len().min(300)].escape_ascii();
        assert_eq!(
            difference,
            None,
            "{source}: {:?} in \"{start}\"",
            Vec::from_iter(patterns)
        );
    }
}

fn draw(random: &mut StdRng, letters: &[u8], lengths: Range<usize>) -> Vec<u8> {
    (0..random.random_range(lengths))
        .map(|_| *letters.choose(random).unwrap())
        .collect()
}

#[test]
fn small_searches_equal_the_naive_one() {
    let random = &mut StdRng::seed_from_u64(1);
    let mut total = 0;
    for _ in 0..600 {
        let patterns: Vec<_> = (0..random.random_range(0..40))
            .map(|_| draw(random, b"aabB ", 0..7))
            .collect();
        let text = draw(random, b"aaabbAB \n", 0..200);
        let boundary = *[Boundary::None, Boundary::Word, Boundary::Line]
            .choose(random)
            .unwrap();
        let syntax = *[Syntax::Fixed, Syntax::Basic, Syntax::Extended]
            .choose(random)
            .unwrap();
        let ignore_case = random.random();
        let builder = PatternSet::builder()
            .syntax(syntax)
            .boundary(boundary)
            .ignore_case(ignore_case);
        let expected = naive(&patterns, &text, ignore_case, boundary);
        finds_everywhere(
            &builder.utf8(random.random()).build(&patterns).unwrap(),
            &text,
            &expected,
        );
        total += expected.len();
    }
    assert!(total > 5000);
}

#[test]
fn big_searches_equal_the_naive_one_on_any_number_of_threads() {
    let random = &mut StdRng::seed_from_u64(2);
    let patterns = [&b"ab"[..], b"abba", b"bbbbbbb", b"aa"].map(Vec::from);
    for letters in [&b"aaaabbbb\n"[..], b"ab"] {
        let text = draw(random, letters, BIG..BIG + 1);
        let expected = naive(&patterns, &text, false, Boundary::None);
        for (threads, map_files) in [(1, false), (3, true)] {
            let set = PatternSet::builder()
                .threads(threads)
                .map_files(map_files)
                .build(&patterns)
                .unwrap();
            finds_everywhere(&set, &text, &expected);
        }
    }
}

#[test]
fn expressions_name_their_pattern() {
    let set = PatternSet::builder()
        .syntax(Syntax::Extended)
        .build(["[0-9]+", "x*", "id-[0-9]"])
        .unwrap();
    finds_everywhere(
        &set,
        b"id-42 xx\n\n7",
        &[(2, 0..4), (0, 4..5), (1, 6..8), (0, 10..11)],
    );
}

#[test]
fn case_folds_beyond_ascii_unless_utf8_is_off() {
    let builder = PatternSet::builder().ignore_case(true);
    finds_everywhere(
        &builder.build(["é"]).unwrap(),
        "CAFÉ".as_bytes(),
        &[(0, 3..5)],
    );
    finds_everywhere(
        &builder.utf8(false).build(["é"]).unwrap(),
        "CAFÉ".as_bytes(),
        &[],
    );
}

#[test]
fn a_mark_and_a_carriage_return_are_no_part_of_a_line() {
    let set = PatternSet::builder()
        .boundary(Boundary::Line)
        .build(["one", "two"])
        .unwrap();
    for padding in [0, BIG] {
        let text = [&b"\xEF\xBB\xBFone\r\ntwo\r\n"[..], &vec![b'\n'; padding]].concat();
        finds_everywhere(&set, &text, &[(0, 3..6), (1, 8..11)]);
    }
}

#[test]
fn one_set_serves_many_threads_at_once() {
    let set = PatternSet::new(["needle"]).unwrap();
    thread::scope(|scope| {
        for start in (1..=4).map(|step| step << 20) {
            let (set, text) = (&set, [&vec![b'\n'; start as usize][..], b"needle"].concat());
            scope.spawn(move || finds_everywhere(set, &text, &[(0, start..start + 6)]));
        }
    });
}

#[test]
fn a_break_ends_the_search_of_an_endless_reader() {
    let mut seen = 0;
    let result = PatternSet::new(["aaaa"])
        .unwrap()
        .search_reader(io::repeat(b'a'), |_| {
            seen += 1;
            if seen < BIG / 4 {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
    assert!(result.is_ok() && seen == BIG / 4);
}

#[test]
fn a_line_is_reported_before_the_stream_ends() {
    let ((reader, mut writer), (report, reported)) = (io::pipe().unwrap(), mpsc::channel());
    thread::spawn(move || {
        let forward = |found: Match| {
            report
                .send(found.start())
                .map_or(ControlFlow::Break(()), ControlFlow::Continue)
        };
        PatternSet::new(["needle"])
            .unwrap()
            .search_reader(reader, forward)
    });
    io::Write::write_all(&mut writer, b"a needle\n").unwrap();
    assert_eq!(reported.recv_timeout(Duration::from_secs(60)), Ok(2));
}

#[test]
fn a_panic_in_the_closure_reaches_the_caller() {
    let text = [&vec![b'\n'; BIG][..], b"needle", &vec![b'\n'; BIG]].concat();
    let search = || {
        PatternSet::builder()
            .threads(3)
            .build(["needle"])
            .unwrap()
            .search_slice(&text, |_| panic!("mine"))
    };
    assert_eq!(
        panic::catch_unwind(search).unwrap_err().downcast_ref(),
        Some(&"mine")
    );
}

#[test]
fn a_read_error_comes_after_the_matches_before_it() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::ErrorKind::TimedOut.into())
        }
    }
    let set = PatternSet::new(["needle"]).unwrap();
    let (found, result) = collect(|visit| set.search_reader(b"needle\n".chain(Broken), visit));
    assert_eq!(found, [(0, 0..6)]);
    assert!(
        matches!(result, Err(SearchError::Io(error)) if error.kind() == io::ErrorKind::TimedOut)
    );
    let (_, result) = collect(|visit| set.search_path("no/such/file", visit));
    assert!(
        matches!(result, Err(SearchError::Io(error)) if error.kind() == io::ErrorKind::NotFound)
    );
}

#[test]
fn a_pattern_with_a_line_feed_is_refused() {
    assert!(matches!(
        PatternSet::new(["a", "b\nc"]),
        Err(BuildError::Pattern { index: 1, .. })
    ));
}

#[test]
fn perl_syntax_works_or_is_refused_as_the_feature_says() {
    match PatternSet::builder()
        .syntax(Syntax::Perl)
        .build([r"(?<=id=)\d+"])
    {
        Ok(set) => finds_everywhere(&set, b"7 id=42", &[(0, 5..7)]),
        Err(error) => assert!(
            !cfg!(feature = "pcre2") && error.to_string().contains("pcre2"),
            "{error}"
        ),
    }
}

#[test]
fn a_reader_is_decoded_and_a_slice_is_not() {
    let set = PatternSet::new(["needle"]).unwrap();
    let text: Vec<u8> = "\u{feff}a needle\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    assert_eq!(
        collect(|visit| set.search_reader(&text[..], visit)).0,
        [(0, 2..8)]
    );
    assert_eq!(set.find_all(&text).unwrap(), []);
    assert_eq!(set.find_all(&text.repeat(BIG / text.len())).unwrap(), []);
}

#[test]
#[cfg(feature = "decompress")]
fn an_archive_is_unpacked_and_its_damage_is_an_error() {
    let mut packed = Vec::new();
    flate2::read::GzEncoder::new(&b"a needle\n"[..], flate2::Compression::fast())
        .read_to_end(&mut packed)
        .unwrap();
    let set = PatternSet::new(["needle"]).unwrap();
    assert!(
        matches!(collect(|visit| set.search_path(file_of(&packed), visit)), (found, Ok(())) if found == [(0, 2..8)])
    );
    let (_, result) = collect(|visit| set.search_reader(&packed[..packed.len() - 3], visit));
    assert!(
        matches!(result, Err(SearchError::Damaged { .. })),
        "{result:?}"
    );
}
