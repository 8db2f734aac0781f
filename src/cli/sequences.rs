//! From `--fastx` and its companions to a record format, patterns, inputs and a report.

use std::fs::{File, Metadata};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::sync::Arc;

use super::config::Config;
use super::failure::Failure;
use super::flags::Source;
use super::hooks;
use super::messages::about;
use super::operands::stdin_name;
use super::patterns::{Entry, Loader};
use super::run::Search;
use super::streams::Outcome;
use crate::input::Input;
use crate::os::{self, FileIdentity};
use crate::record::Format;
use crate::record::fastx::{self, Fastx, Part, RecordReader};
use crate::report::mates::{MatesFormatter, MatesReport};
use crate::simd::{Isa, count_byte};
use crate::text::UTF8_BOM;

/// Names that promise what `--mates-to` does not write.
const COMPRESSED_EXTENSIONS: [&str; 6] = ["gz", "bgz", "bz2", "xz", "zst", "lz4"];

fn isa() -> Isa {
    hooks::isa().unwrap_or_else(Isa::widest)
}

fn searched_part(config: &Config) -> Result<Part, Failure> {
    match &config.flags.records.field {
        None => Ok(Part::Sequence),
        Some(field) if field.eq_ignore_ascii_case("id") => Ok(Part::Id),
        Some(field) if field.eq_ignore_ascii_case("header") => Ok(Part::Header),
        Some(field) => Err(Failure::from(format!(
            "with --fastx, --field takes id or header, not \"{}\"; \
             without it the sequence is searched",
            field.display()
        ))),
    }
}

pub(super) fn format(config: &Config) -> Result<Arc<dyn Format>, Failure> {
    Ok(Arc::new(Fastx {
        part: searched_part(config)?,
        is_paired: config.flags.records.paired,
        isa: isa(),
    }))
}

/// Adds a pattern for each record of a list that is FASTA or FASTQ, and says whether it was one.
/// The pattern is the same part of the record as is searched.
pub(super) fn load_list(
    loader: &mut Loader<'_>,
    name: &[u8],
    text: &[u8],
) -> Result<bool, Failure> {
    let config = loader.config;
    if !config.flags.records.fastx {
        return Ok(false);
    }
    let (part, isa) = (searched_part(config)?, isa());
    let (text, first_line) = after_comments(text);
    let respelled = headers_as_fasta(text, part);
    let text = respelled.as_deref().unwrap_or(text);
    let Some(mut reader) = RecordReader::new(text, isa) else {
        return Ok(false);
    };
    let line_of = |at: usize| count_byte(isa, &text[..at], b'\n') as u64 + first_line;
    let placed =
        |line: u64, cause: &str| about(&[name, format!(":{line}").as_bytes()].concat(), cause);

    loader.lists.start_file(name);
    let (mut sequence, mut escaped) = (Vec::new(), Vec::new());
    let (mut line, mut counted) = (first_line, 0);
    let (mut first_empty, mut empty_count) = (None, 0);
    while let Some(record) = reader.next(&mut sequence).map_err(|fault| {
        Failure::Messages(vec![placed(line_of(fault.at.unwrap_or(0)), &fault.cause)])
    })? {
        line += count_byte(isa, &text[counted..record.span.start], b'\n') as u64;
        let id = &text[record.id(text, isa)];
        let pattern = match part {
            Part::Sequence => &sequence[..],
            Part::Id => id,
            Part::Header => &text[record.header.clone()],
        };
        if pattern.is_empty() {
            first_empty.get_or_insert(line);
            empty_count += 1;
        } else {
            loader.push(Entry {
                pattern: as_literal(config, pattern, &mut escaped),
                line,
                row: text[record.span.clone()].trim_ascii_end(),
                name: (!id.is_empty()).then_some(id),
            })?;
        }
        (line, counted) = (line + record.line_ends, record.span.end);
    }
    if let Some(line) = first_empty.filter(|_| !config.flags.reports.no_messages) {
        let mut cause = "a record whose pattern would be empty is passed over".to_owned();
        if empty_count > 1 {
            cause += &format!(" (the first of {empty_count})");
        }
        config.program.say(placed(line, &cause));
    }
    Ok(true)
}

/// A list from its first line that is neither blank nor a comment, and the number of that line.
pub(super) fn after_comments(text: &[u8]) -> (&[u8], u64) {
    let text = text.strip_prefix(UTF8_BOM).unwrap_or(text);
    let is_comment = |line: &&[u8]| matches!(line.trim_ascii_start(), [] | [b';' | b'#', ..]);
    let lines = text.split_inclusive(|&byte| byte == b'\n');
    let (mut start, mut number) = (0, 1);
    for comment in lines.take_while(is_comment) {
        start += comment.len();
        number += 1;
    }
    (&text[start..], number)
}

/// A list of names is often cut from a FASTQ file with the `@` left on. With `>` in its place, it
/// is FASTA without sequences.
fn headers_as_fasta(text: &[u8], part: Part) -> Option<Vec<u8>> {
    let lines = || text.split_inclusive(|&byte| byte == b'\n');
    let is_header = |line: &[u8]| line.starts_with(b"@") || line.trim_ascii().is_empty();
    if part == Part::Sequence || !lines().all(is_header) {
        return None;
    }
    let mut fasta = text.to_vec();
    for line in fasta.split_inclusive_mut(|&byte| byte == b'\n') {
        if line[0] == b'@' {
            line[0] = b'>';
        }
    }
    Some(fasta)
}

/// `text` as a pattern that matches only itself, since `*` and `.` occur in sequences and names.
fn as_literal<'a>(config: &Config, text: &'a [u8], escaped: &'a mut Vec<u8>) -> &'a [u8] {
    if text.iter().all(u8::is_ascii_alphanumeric) || config.is_literal(text) {
        return text;
    }
    escaped.clear();
    for &byte in text {
        if !config.is_literal(&[byte]) {
            escaped.push(b'\\');
        }
        escaped.push(byte);
    }
    escaped
}

/// The two operands as one input, whose records are pairs.
pub(super) fn paired_input(config: &Config) -> Result<Input<'static>, Failure> {
    let [first, second] = config.operands.paths() else {
        let cause = "--paired needs exactly two inputs: the first mates and the second";
        return Err(cause.to_owned().into());
    };
    let identity = |path| {
        let stream = metadata(path).ok().filter(|it| !it.is_file());
        stream
            .filter(|it| !it.file_type().is_char_device())
            .map(|it| FileIdentity::of(&it))
    };
    let is_one_stream = identity(first).is_some_and(|it| identity(second) == Some(it));
    if is_one_stream || (is_standard(first) && is_standard(second)) {
        let cause = "--paired cannot read both mates from one stream; give two files or two pipes";
        return Err(cause.to_owned().into());
    }
    let inputs = [first, second].map(|path| match is_standard(path) {
        true => Input::stdin(stdin_name(&config.flags)),
        false => Input::path(path),
    });
    Ok(Input::joined(inputs, fastx::interleave))
}

pub(super) fn search_to_two_files(search: Search<'_>) -> Result<Outcome, Failure> {
    let config = search.config;
    let path = Path::new(config.flags.records.mates_to.as_deref().unwrap_or_default());
    check_mates_file(config, path)?;
    // The report empties it, once the inputs have proved to be readable.
    let opened = File::options()
        .write(true)
        .create(true)
        .truncate(false)
        .open(path);
    let file = opened.map_err(|error| refusal(path, &os::error_text(&error)))?;
    let extension = path.extension().unwrap_or_default();
    if COMPRESSED_EXTENSIONS.iter().any(|it| extension == *it) {
        let cause = "warning: mates are written uncompressed; use --mates-to >(gzip > FILE)";
        config
            .program
            .say(about(path.as_os_str().as_bytes(), cause));
    }
    let mut report = MatesReport::new(file, path.display().to_string());
    search.run(&MatesFormatter { isa: isa() }, &mut report)
}

/// Refuses to empty a file that the search reads or prints to, under whatever name, or to empty
/// any file when an input is missing or a directory.
fn check_mates_file(config: &Config, path: &Path) -> Result<(), Failure> {
    let refuse = |role: &str| {
        let cause = format!("the file of --mates-to is also {role}; name another file");
        Err(refusal(path, &cause))
    };
    if is_standard(path) {
        return refuse("the output, which gets both mates without that flag");
    }
    let target = path.metadata().ok();
    // Nothing is lost by sending two things to /dev/null or to a terminal.
    let target = target.filter(|it| !it.file_type().is_char_device());
    let is_target =
        |other: &Metadata| target.as_ref().map(FileIdentity::of) == Some(FileIdentity::of(other));
    for input in config.operands.paths() {
        let status = metadata(input).map_err(|error| refusal(input, &os::error_text(&error)))?;
        if status.is_dir() {
            return Err(refusal(input, "Is a directory; --paired takes two files"));
        }
        if is_target(&status) {
            return refuse("an input");
        }
    }
    for source in &config.flags.patterns.sources {
        if let Source::List(list) | Source::Indicators(list) = source
            && metadata(Path::new(list)).is_ok_and(|it| is_target(&it))
        {
            return refuse("a list of patterns");
        }
    }
    let output = io::stdout().as_fd().try_clone_to_owned();
    let output = output.and_then(|it| File::from(it).metadata());
    if output.is_ok_and(|it| is_target(&it)) {
        return refuse("the output");
    }
    Ok(())
}

fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// That of a file to be read, where `-` is standard input.
fn metadata(path: &Path) -> io::Result<Metadata> {
    match is_standard(path) {
        true => os::standard_input().metadata(),
        false => path.metadata(),
    }
}

fn refusal(path: &Path, cause: &str) -> Failure {
    Failure::Messages(vec![about(path.as_os_str().as_bytes(), cause)])
}
