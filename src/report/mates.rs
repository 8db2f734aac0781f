//! Selected pairs, with each first mate on standard output and each second in a file of its own.

use std::fs::File;
use std::io::{self, Write};

use super::Report;
use crate::input::Label;
use crate::os;
use crate::record::InputInfo;
use crate::record::fastx::split_pair;
use crate::search::{ChunkResult, Detail, Formatter, Needs, Operation, Output, Selection, Summary};
use crate::simd::Isa;

/// One program may read both outputs from pipes, a record of each in turn. It would wait for ever
/// if one pipe filled while the other was empty, so neither gets further ahead than about this.
const TURN_BYTES: usize = 16 << 10;

#[derive(Clone, Default)]
pub(crate) struct Mates {
    texts: [Vec<u8>; 2],
    /// Where a turn ends in each of the two.
    turns: Vec<[usize; 2]>,
}

impl Mates {
    fn lens(&self) -> [usize; 2] {
        self.texts.each_ref().map(Vec::len)
    }
}

impl ChunkResult for Mates {
    fn size(&self) -> usize {
        self.lens().iter().sum()
    }

    fn clear(&mut self) {
        self.texts.iter_mut().for_each(Vec::clear);
        self.turns.clear();
    }
}

pub(crate) struct MatesFormatter {
    pub isa: Isa,
}

impl Formatter<Mates> for MatesFormatter {
    fn needs(&self) -> Needs {
        Needs {
            detail: Detail::Records,
            operation: Operation::Lines,
            line_numbers: false,
            hides_binary: false,
        }
    }

    fn format(&self, selection: &mut Selection<'_>, out: &mut Output<'_, Mates>) {
        selection.for_each_record(out, |pair, out| {
            let (first, second) = split_pair(pair.text, self.isa);
            out.texts[0].extend_from_slice(first);
            out.texts[1].extend_from_slice(second);
            out.texts[1].push(b'\n');
            let turn_start: usize = out.turns.last().map_or(0, |lens| lens.iter().sum());
            if out.size() - turn_start >= TURN_BYTES {
                let lens = out.lens();
                out.turns.push(lens);
            }
        });
    }
}

pub(crate) struct MatesReport {
    file: File,
    name: String,
    /// The file is not a regular one, so someone may be reading it as it is written.
    takes_turns: bool,
    /// The file still has its old content. A search that fails before its first pair leaves that.
    is_stale: bool,
    has_failed: bool,
}

impl MatesReport {
    pub(crate) fn new(file: File, name: String) -> Self {
        let is_regular = file.metadata().is_ok_and(|it| it.is_file());
        Self {
            takes_turns: !is_regular,
            is_stale: is_regular,
            has_failed: false,
            file,
            name,
        }
    }

    fn write_second(&mut self, text: &[u8]) -> io::Result<()> {
        let named = |error| io::Error::other(format!("{}: {}", self.name, os::error_text(&error)));
        if std::mem::take(&mut self.is_stale) {
            self.file.set_len(0).map_err(named)?;
        }
        self.file.write_all(text).map_err(named)
    }
}

impl Report<Mates> for MatesReport {
    fn commit(
        &mut self,
        _: &Label,
        _: &InputInfo,
        mates: &Mates,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let [first, second] = &mates.texts;
        if second.is_empty() {
            return Ok(());
        }
        if !self.takes_turns {
            out.write_all(first)?;
            return self.write_second(second);
        }
        let mut starts = [0, 0];
        for ends in mates.turns.iter().copied().chain([mates.lens()]) {
            out.write_all(&first[starts[0]..ends[0]])?;
            out.flush()?;
            self.write_second(&second[starts[1]..ends[1]])?;
            starts = ends;
        }
        Ok(())
    }

    fn finish(&mut self, summary: &mut Summary, _: &mut dyn Write) -> io::Result<()> {
        self.has_failed |= summary.failure.is_some();
        Ok(())
    }

    fn conclude(&mut self, _: &mut dyn Write) -> io::Result<()> {
        match self.has_failed {
            true => Ok(()),
            false => self.write_second(&[]),
        }
    }
}
