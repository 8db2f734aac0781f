//! A random command line, with its files.

use std::fmt;

use super::dice::Dice;
use super::expression::{Syntax, Writer};
use crate::support::{Run, rollgrep};

/// Small, so that patterns and texts meet often.
const ALPHABETS: [&[&str]; 5] = [
    &["a", "b"],
    &["a", "a", "b", "b", "c", " "],
    &["a", "b", "A", "B", "1", "_", " ", "-", ".", "*", "\t"],
    &["a", "b", "é", "É", "я", "Я", " ", "—"],
    &["s", "S", "k", "σ", "Σ", "ς", "中", "😀", "_", " "],
];

/// For expressions in which these may be plain characters.
const ODD_ALPHABET: &[&str] = &[
    "a", "a", "a", "b", "b", "1", ",", "*", "+", "?", "^", "$", "{", "}", "{1}", ")", "|", " ",
];

/// The last two are not UTF-8.
const DIRT: [&[u8]; 6] = [b"\r", b"\ra", b"\0", b"\na", b"\x80", b"\xA9b"];

#[derive(Clone, Copy, PartialEq)]
enum Patterns {
    Few,
    List,
    BackReference,
    Soup,
}

pub struct Case {
    pub run: Run,
    /// Under its own name rollgrep words its messages its own way, and gets only clean text.
    pub is_named_grep: bool,
    files: Vec<(&'static str, Vec<u8>)>,
}

impl fmt::Debug for Case {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:?}", self.run)?;
        self.files
            .iter()
            .try_for_each(|(name, bytes)| write!(f, ", {name}: \"{}\"", bytes.escape_ascii()))
    }
}

struct Maker {
    dice: Dice,
    syntax: Syntax,
    patterns: Patterns,
    letters: &'static [&'static str],
    is_utf8: bool,
    is_named_grep: bool,
    args: Vec<String>,
}

impl Case {
    pub fn new(seed: u64) -> Self {
        let mut maker = Maker::new(Dice::new(seed));
        maker.add_matching_flags();
        maker.add_output_flags();
        let mut files = Vec::from_iter(maker.add_patterns());
        let mut stdin = Vec::new();
        for name in maker.dice.pick::<&[&str]>(&[
            &[],
            &[],
            &["one"],
            &["one"],
            &["one", "two"],
            &["one", "-", "two"],
        ]) {
            maker.args.push((*name).to_owned());
            if *name != "-" {
                files.push((name, maker.text()));
            }
        }
        if maker.has("-") || !maker.has("one") {
            stdin = maker.text();
        } else if maker.dice.one_in(20) {
            maker.args.push("missing".to_owned());
        }
        let run = files
            .iter()
            .fold(rollgrep(&maker.args).stdin(stdin), |run, (name, bytes)| {
                run.file(name, bytes)
            });
        Self {
            run: maker.set_surroundings(run),
            is_named_grep: maker.is_named_grep,
            files,
        }
    }
}

impl Maker {
    fn new(mut dice: Dice) -> Self {
        let perl = if cfg!(feature = "pcre2") {
            Syntax::Perl
        } else {
            Syntax::Fixed
        };
        let syntax = dice.pick(&[[Syntax::Fixed, Syntax::Basic, Syntax::Extended]; 3].concat());
        let syntax = if dice.one_in(12) { perl } else { syntax };
        let patterns = match (dice.within(0..=9), syntax) {
            (0 | 1, Syntax::Fixed | Syntax::Basic | Syntax::Extended) => Patterns::List,
            (2, Syntax::Basic | Syntax::Extended) if cfg!(feature = "pcre2") => {
                Patterns::BackReference
            }
            (3 | 4, Syntax::Basic | Syntax::Extended) => Patterns::Soup,
            _ => Patterns::Few,
        };
        // In the odd cases grep has two readings. It keeps to one only in the C locale, when
        // selecting whole lines.
        let is_odd = patterns == Patterns::Soup;
        let letters = if is_odd {
            ODD_ALPHABET
        } else {
            dice.pick(&ALPHABETS)
        };
        let (is_utf8, is_named_grep) = (!is_odd && dice.one_in(2), !dice.one_in(4));
        // The Perl classes and words of grep 3.8 hold only ASCII, which later versions mended.
        let is_ascii = letters.iter().all(|letter| letter.is_ascii());
        let is_utf8 = is_utf8 && (syntax != Syntax::Perl || is_ascii);
        Self {
            dice,
            syntax,
            patterns,
            letters,
            is_utf8,
            is_named_grep,
            args: Vec::new(),
        }
    }

    fn has(&self, flag: &str) -> bool {
        self.args.iter().any(|arg| arg == flag)
    }

    /// Once in `rarity` times, adds one of the blank-separated `flags`.
    fn maybe(&mut self, rarity: usize, flags: &'static str) {
        if self.dice.one_in(rarity) {
            let flag = self.dice.word(flags);
            self.args.push(flag.to_owned());
        }
    }

    fn add_matching_flags(&mut self) {
        match self.syntax {
            Syntax::Fixed => self.maybe(1, "-F"),
            Syntax::Basic => self.maybe(3, "-G"),
            Syntax::Extended => self.maybe(1, "-E"),
            Syntax::Perl => self.maybe(1, "-P"),
        }
        self.maybe(4, "-i");
        self.maybe(6, "-v");
        self.maybe(12, "-z");
        if self.patterns != Patterns::Soup {
            self.maybe(5, "-w");
            self.maybe(8, "-x");
            // With -w and -x, grep takes the line's terminator into the match that it shows.
            // With -v, it forgets -x in the context that follows the last line allowed by -m.
            if !(self.has("-x") && (self.has("-w") || self.has("-v"))) {
                self.maybe(3, "-o");
                self.maybe(5, "--color=always");
            }
        }
    }

    fn add_output_flags(&mut self) {
        for (rarity, flags) in [
            (3, "-n"),
            (4, "-b"),
            (6, "-c -c -l -L -q"),
            (30, "-c -l -L"),
            (6, "-m0 -m1 -m1 -m2 -m3"),
            (8, "-A0 -A1 -A2"),
            (8, "-B0 -B1 -B3"),
            (12, "-C1 -C2 -1"),
            (
                20,
                "--no-group-separator --group-separator=## --group-separator=",
            ),
            (8, "-H -h"),
            (15, "-T"),
            (15, "-Z"),
            (20, "-s"),
            (20, "--label=in"),
            (30, "--line-buffered"),
            (6, "-a -a -I --binary-files=binary"),
        ] {
            self.maybe(rarity, flags);
        }
    }

    /// Returns the pattern file, if there is one.
    fn add_patterns(&mut self) -> Option<(&'static str, Vec<u8>)> {
        let count = match self.patterns {
            Patterns::List => self.dice.pick(&[5, 20, 40, 100]),
            Patterns::Few if self.syntax != Syntax::Perl => self.dice.pick(&[1, 1, 1, 2, 3]),
            _ => 1,
        };
        // For these, grep applies -w by trying ever shorter matches, and it loses some.
        let is_word = self.has("-w") && !self.has("-x") && self.syntax != Syntax::Perl;
        let shows_words = is_word && (self.has("-o") || self.has("--color=always"));
        let retries = is_word && self.is_utf8;
        let mut writer = Writer {
            dice: &mut self.dice,
            syntax: self.syntax,
            letters: self.letters,
        };
        let mut write = || match self.patterns {
            _ if shows_words => writer.word(),
            Patterns::Few | Patterns::List if retries && self.syntax != Syntax::Fixed => {
                writer.never_empty()
            }
            Patterns::Few if writer.dice.one_in(40) && !retries => String::new(),
            Patterns::Few => writer.any(),
            Patterns::List => writer.listed(),
            Patterns::BackReference => writer.with_back_reference(),
            Patterns::Soup => writer.soup(),
        };
        let patterns: Vec<String> = (0..count).map(|_| write()).collect();
        if self.patterns == Patterns::List {
            self.args.push("-flist".to_owned());
            return Some(("list", (patterns.join("\n") + "\n").into()));
        }
        let arguments = if self.dice.one_in(4) {
            vec![patterns.join("\n")]
        } else {
            patterns
        };
        self.args.extend(
            arguments
                .into_iter()
                .flat_map(|pattern| ["-e".to_owned(), pattern]),
        );
        None
    }

    fn text(&mut self) -> Vec<u8> {
        let terminator = if self.has("-z") { 0 } else { b'\n' };
        let (lines, longest) = self.dice.pick(&[(3, 3), (8, 6), (8, 12), (30, 8), (4, 70)]);
        let is_dirty = self.is_named_grep && self.dice.one_in(8);
        // grep loses its place in the context when it leaves out a line for an encoding error.
        let has_context = self.args.iter().any(|arg| {
            ["-A", "-B", "-C", "-1"]
                .iter()
                .any(|flag| arg.starts_with(flag))
        });
        let dirt = if has_context && self.is_utf8 && !self.has("-a") {
            &DIRT[..4]
        } else {
            &DIRT
        };
        let mut text = Vec::new();
        for _ in 0..self.dice.within(0..=lines) {
            text.extend(self.dice.string(self.letters, 0..=longest).bytes());
            if is_dirty && self.dice.one_in(3) {
                text.extend(self.dice.pick(dirt));
            }
            text.push(terminator);
        }
        if self.dice.one_in(6) {
            text.pop();
        }
        text
    }

    fn set_surroundings(&mut self, mut run: Run) -> Run {
        if self.is_named_grep {
            run = run.named("grep");
        }
        if self.is_utf8 {
            run = run.utf8();
        }
        if self.dice.one_in(2) {
            run = run.chunk_bytes(self.dice.pick(&[1, 2, 3, 7, 16, 64]));
        }
        if self.dice.one_in(3) {
            run = run.prime(self.dice.pick(&[3, 17, 257]));
        }
        if self.dice.one_in(4) {
            run = run.env(
                "GREP_COLORS",
                self.dice
                    .word("sl=1:cx=2 rv:sl=1:cx=2:mc=4 ne:mt=7 fn=:ln=1:bn=2:se=3"),
            );
        }
        run.isa(self.dice.word("portable avx2 avx512"))
    }
}
