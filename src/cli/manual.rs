//! The help, the manual page and the completions, all from the flags' definitions.

use std::io::{self, Write};

use clap::error::ContextKind;
use clap::{Arg, ArgAction, Command, ValueHint};
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use super::flags::{Document, TOPICS};

const NAME: &str = "rollgrep";
const VERSION: &str = env!("CARGO_PKG_VERSION");
const ABOUT: &str = "Search big files for one pattern or for millions, with grep's flags";
const COLUMNS: usize = 80;

/// A manual section: its heading, and terms with what they mean.
type Section = (&'static str, &'static [(&'static str, &'static str)]);

const EXAMPLES: Section = (
    "Examples",
    &[
        (
            "rollgrep -n 'timed out' app.log",
            "Lines that hold a phrase",
        ),
        (
            "rollgrep -rniE 'todo|fixme' src",
            "An expression, in a whole tree",
        ),
        (
            "rollgrep -Ff ids.txt app.log.gz",
            "Lines with any string of a list",
        ),
        (
            "rollgrep -Ff ids.txt --count-patterns app.log",
            "How many lines have each",
        ),
        ("rollgrep -Fxvf old.txt new.txt", "The lines that are new"),
        (
            "rollgrep --indicators feed.txt app.log",
            "A threat feed, as published",
        ),
        (
            "rollgrep --field id -Fxf ids.txt orders.csv",
            "Rows with a listed id",
        ),
        (
            "rollgrep --archives timeout bundle.zip",
            "Inside zip and tar files",
        ),
        (
            "rollgrep --fastx --shared 31 -f ref.fa r.fq",
            "Reads that share a 31-mer",
        ),
    ],
);

const EXIT_STATUS: Section = (
    "Exit status",
    &[
        ("0", "A line was selected."),
        ("1", "No line was selected."),
        (
            "2",
            "Something went wrong, unless -q was given and a line was selected.",
        ),
    ],
);

const ENVIRONMENT: Section = (
    "Environment",
    &[
        (
            "LC_ALL, LC_CTYPE, LANG",
            "Whether a character is a byte or UTF-8.",
        ),
        ("GREP_COLORS", "The colours of --color, as in GNU grep."),
        (
            "POSIXLY_CORRECT",
            "If set, the first operand ends the flags.",
        ),
    ],
);

const OPERANDS: &str = "The first operand holds the patterns, unless -e, -f, --indicators or \
    --needle gives them. With no FILE, or for -, standard input is searched. Files compressed \
    with gzip, zstd, xz, bzip2, lz4 or lzma, UTF-16, and CR LF line ends are read as the plain \
    text that they stand for. Called as grep, egrep or fgrep, the program takes --strict, and the \
    last two -E and -F.";

pub(super) fn write(document: Document, out: &mut Vec<u8>) -> io::Result<()> {
    match document {
        Document::Version => writeln!(out, "{NAME} {VERSION}"),
        Document::Help => write_help(out),
        Document::Manual => write_manual(out),
        Document::Completions(shell) => {
            clap_complete::generate(shell, &mut command(), NAME, out);
            Ok(())
        }
    }
}

/// The flag that `typed` is likely to be a slip for.
pub(super) fn similar_flag(typed: &str) -> Option<String> {
    let error = command().try_get_matches_from([NAME, typed]).err()?;
    Some(error.get(ContextKind::SuggestedArg)?.to_string())
}

fn command() -> Command {
    let flags = TOPICS.iter().flat_map(|&(heading, flags)| {
        flags
            .iter()
            .map(move |flag| flag.description().help_heading(heading))
    });
    let patterns = Arg::new("PATTERNS").value_hint(ValueHint::Other).hide(true);
    let files = Arg::new("FILE")
        .action(ArgAction::Append)
        .value_hint(ValueHint::AnyPath)
        .hide(true);
    Command::new(NAME)
        .version(VERSION)
        .about(ABOUT)
        .disable_help_flag(true)
        .disable_version_flag(true)
        .args(flags.filter(|flag| !flag.is_hide_set()))
        .args([patterns, files])
}

fn write_help(out: &mut Vec<u8>) -> io::Result<()> {
    writeln!(out, "{ABOUT}.\n")?;
    let width = EXAMPLES
        .1
        .iter()
        .map(|(command, _)| command.len())
        .max()
        .unwrap_or(0);
    for (command, purpose) in EXAMPLES.1 {
        writeln!(out, "  {command:width$}  {purpose}")?;
    }
    writeln!(out, "\nUsage: {NAME} [OPTION]... PATTERNS [FILE]...\n")?;
    let layout = command()
        .term_width(COLUMNS)
        .next_line_help(true)
        .help_template("{before-help}{all-args}")
        .before_help(OPERANDS);
    write!(out, "{}", { layout }.render_help())?;
    writeln!(out, "\n{}:", EXIT_STATUS.0)?;
    EXIT_STATUS
        .1
        .iter()
        .try_for_each(|(status, meaning)| writeln!(out, "  {status}  {meaning}"))
}

fn write_manual(out: &mut Vec<u8>) -> io::Result<()> {
    // Clap leaves aliases out of a manual page.
    let with_aliases = |flag: Arg| match flag.get_visible_aliases().unwrap_or_default()[..] {
        [alias] => flag.clone().help(format!(
            "{}; also --{alias}",
            flag.get_help().cloned().unwrap_or_default()
        )),
        _ => flag,
    };
    let manual = Man::new(command().long_about(OPERANDS).mut_args(with_aliases));
    manual.render_title(out)?;
    manual.render_name_section(out)?;
    Roff::new()
        .control("SH", ["SYNOPSIS"])
        .text([bold(NAME), roman(" [OPTION]... PATTERNS [FILE]...")])
        .to_writer(out)?;
    manual.render_description_section(out)?;
    write_section(EXAMPLES, out)?;
    manual.render_options_section(out)?;
    write_section(EXIT_STATUS, out)?;
    write_section(ENVIRONMENT, out)
}

fn write_section((heading, entries): Section, out: &mut Vec<u8>) -> io::Result<()> {
    let mut roff = Roff::new();
    roff.control("SH", [heading.to_uppercase().as_str()]);
    for &(term, meaning) in entries {
        roff.control("TP", [])
            .text([bold(term)])
            .text([roman(meaning)]);
    }
    roff.to_writer(out)
}
