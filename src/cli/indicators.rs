//! From the feeds of `--indicators` to patterns, and the line that says what was read.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use super::failure::Failure;
use super::messages::about;
use super::patterns::{Entry, Loader};
use super::tables::{self, Stop};
use crate::input::{Directories, Input, Walk, WalkOptions};
use crate::pattern::feed::{self, Kind, Listed, Report, Tally};

pub(super) fn load(loader: &mut Loader<'_>, feeds: &[&OsStr]) -> Result<(), Failure> {
    let (mut total, mut guesses) = (Tally::default(), Vec::new());
    for feed in feeds {
        let mut tally = Tally::default();
        for file in files_of(feed) {
            let name = String::from_utf8_lossy(&file.label().name).into_owned();
            let report = load_file(loader, file)?;
            tally += report.tally;
            if report.columns.len() > 1 {
                guesses.push(format!("{} of {name}", report.columns.join(", ")));
            }
        }
        if tally.indicators() == 0 {
            let cause = "no address, range, domain, URL, e-mail address or hash was found in this \
                feed; for other strings, use -F -f";
            return Err(Failure::Messages(vec![about(feed.as_bytes(), cause)]));
        }
        total += tally;
    }
    loader
        .config
        .program
        .say(summary(&total) + &columns_taken(&guesses));
    Ok(())
}

/// The feed itself, or the files under it by name, so that reports do not depend on the disk.
fn files_of(feed: &OsStr) -> Vec<Input<'static>> {
    let mut options = WalkOptions {
        directories: Directories::Recurse,
        stdin_name: Some(b"-".to_vec()),
        ..WalkOptions::default()
    };
    // Many feeds are published as repositories, whose own records are full of hashes.
    options.directory_filter.exclude_directory(b".git");
    let mut files: Vec<Input> = Walk::new(vec![feed.into()], options).collect();
    files.sort_by(|a, b| a.label().name.cmp(&b.label().name));
    files
}

fn load_file(loader: &mut Loader<'_>, file: Input) -> Result<Report, Failure> {
    let (config, workers) = (loader.config, loader.workers);
    let options = feed::Options {
        field: tables::list_field(config)?,
        delimiter: config.flags.records.delimiter,
    };
    let name = file.label().name.clone();
    let text = loader.lists.read_text(file)?;
    loader.lists.start_file(&name);
    let report = feed::read(&text, &options, workers, |Listed { text, line, row }| {
        loader.push(Entry {
            pattern: text,
            line,
            row,
            name: None,
        })?;
        Ok(())
    });
    let report = report.map_err(|stop: Stop| stop.in_file(&name))?;
    for warning in &report.warnings {
        config.program.say(about(&name, warning));
    }
    Ok(report)
}

/// The end of the summary, if tables gave several columns, since one may be of harmless links.
fn columns_taken(guesses: &[String]) -> String {
    let Some((first, others)) = guesses.split_first() else {
        return String::new();
    };
    let others = match others.len() {
        0 => String::new(),
        1 => ", and several of 1 more table".to_owned(),
        count => format!(", and several of {count} more tables"),
    };
    format!("; took columns {first}{others} (--list-field chooses one)")
}

/// For example, `read 3 indicators (2 addresses, 1 domain); 1 row gave none`.
fn summary(tally: &Tally) -> String {
    let counted = |count: u64, one: &str, many: &str| {
        format!("{count} {}", if count == 1 { one } else { many })
    };
    let kinds: Vec<String> = Kind::ALL
        .into_iter()
        .filter(|&kind| tally.of(kind) > 0)
        .map(|kind| format!("{} {}", tally.of(kind), kind.noun(tally.of(kind))))
        .collect();
    format!(
        "read {} ({}); {} gave none",
        counted(tally.indicators(), "indicator", "indicators"),
        kinds.join(", "),
        counted(tally.rows_without, "row", "rows"),
    )
}
