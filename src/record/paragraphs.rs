//! A record format that exists only to test the seam between formats and the search.
//!
//! After a header line, each record is a run of lines that ends with a line `.`. The lines that
//! start with `=` are its values, so a record may have none or several. A record that starts with
//! `#` is passed over, one that starts with `?` earns a remark, and one with `!` is an error.

use std::ops::Range;
use std::sync::Arc;

use super::{Format, Malformed, Parser, Projection, Remark, Start};
use crate::input::ReadState;

static QUESTIONABLE: Remark = Remark {
    cause: "questionable",
    is_error: false,
};

pub(crate) struct Paragraphs;

impl Format for Paragraphs {
    fn start(&self, head: &[u8], state: ReadState) -> Result<Option<Start>, Malformed> {
        let first_line = memchr::memchr(b'\n', head).map(|at| at + 1);
        let header_len = first_line.or(state.is_over().then_some(head.len()));
        Ok(header_len.map(|header_len| Start {
            parser: Arc::new(Self),
            header_len,
            warnings: Vec::new(),
        }))
    }
}

impl Parser for Paragraphs {
    fn first_record_len(&self, text: &[u8]) -> Option<usize> {
        memchr::memmem::find(text, b"\n.\n").map(|at| at + 3)
    }

    fn record_limit(&self) -> (usize, &'static str) {
        (1000, "too long")
    }

    fn project(
        &self,
        text: &[u8],
        range: Range<usize>,
        out: &mut Projection,
    ) -> Result<(), Malformed> {
        let mut start = range.start;
        while start < range.end {
            let rest = &text[start..range.end];
            let record = start..start + self.first_record_len(rest).unwrap_or(rest.len());
            start = record.end;
            match rest[0] {
                b'#' => continue,
                b'?' => out.remark(&QUESTIONABLE, record.start),
                b'!' => {
                    let (at, cause) = (Some(record.start), "broken".to_owned());
                    return Err(Malformed { at, cause });
                }
                _ => {}
            }
            let mut at = record.start;
            for line in text[record.clone()].split(|&byte| byte == b'\n') {
                if line.starts_with(b"=") {
                    out.push(text, at + 1..at + line.len());
                    out.end_value();
                }
                at += line.len() + 1;
            }
            out.end_record(record);
        }
        Ok(())
    }
}
