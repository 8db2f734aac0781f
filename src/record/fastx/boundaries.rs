//! Finding where records end without reading them all, so that one thread can cut for many.
//!
//! In FASTA, any `>` that starts a line starts a record. In FASTQ, an `@` that starts a line may be
//! a quality, so the search goes back from the end to four lines that look like a whole record:
//!
//! ```text
//! @read7     starts with @
//! ACGT       starts with neither @ nor +
//! +          starts with +, and is not as long as the line above
//! FF:F       does not start with @, and is as long as the second line
//! ```
//!
//! Invariant: a reader that comes from the front either ends a record after those lines, or finds
//! a fault no later than in them. For suppose that the first line holds qualities. Wrapped
//! qualities have one width, so they end by the third line, and the line after them should start
//! with `@`. None does. The results are thus the same wherever the input is cut.
//!
//! The cost is a few lines for each chunk. Wrapped FASTQ has no such four lines, and is read from
//! the front.

use super::grammar::{Grammar, Kind, Rest, Stop, blank_len};

/// How many lines are tried before reading from the front.
const MOST_LINES_BACK: usize = 256;

/// The start of the first line of `text`, other than its very first, that starts with `marker`.
pub(super) fn first_marked_line(text: &[u8], marker: u8) -> Option<usize> {
    memchr::memchr_iter(marker, text).find(|&at| text[..at].ends_with(b"\n"))
}

/// The same for the last such line.
pub(super) fn last_marked_line(text: &[u8], marker: u8) -> Option<usize> {
    memchr::memrchr_iter(marker, text).find(|&at| text[..at].ends_with(b"\n"))
}

impl Grammar {
    /// The length of the first record, or of the white space before it.
    pub(super) fn first_record_len(self, text: &[u8]) -> Option<usize> {
        match (blank_len(text), self.kind) {
            _ if text.is_empty() => None,
            (0, Kind::Fasta) => first_marked_line(text, b'>'),
            (0, Kind::Fastq) => match self.read(text, 0, Rest::Unknown, |_| ()) {
                Ok(record) => Some(record.span.end),
                Err(Stop::Unfinished) => None,
                // Whoever reads these bytes comes upon the same fault, and reports it.
                Err(Stop::Malformed(_)) => Some(text.len()),
            },
            (blanks, _) => Some(blanks),
        }
    }

    /// The length of a prefix of `text` that holds only whole records, and nearly all of them.
    pub(super) fn whole_records_len(self, text: &[u8]) -> usize {
        if self.kind == Kind::Fasta {
            return last_marked_line(text, b'>').unwrap_or(0);
        }
        end_of_a_late_read(text).unwrap_or_else(|| {
            let mut len = 0;
            while let Some(record_len) = self.first_record_len(&text[len..]) {
                len += record_len;
            }
            len
        })
    }
}

/// The end of the last four lines that look like a whole FASTQ record.
fn end_of_a_late_read(text: &[u8]) -> Option<usize> {
    // The last five line ends that the search has passed, in the order of the text.
    let mut ends = [0; 5];
    let line_ends = memchr::memrchr_iter(b'\n', text).take(MOST_LINES_BACK);
    for (passed, end) in line_ends.enumerate() {
        ends.rotate_right(1);
        ends[0] = end;
        let line = |index: usize| text[ends[index] + 1..ends[index + 1]].trim_ascii_end();
        if passed >= 4 && looks_like_a_read(std::array::from_fn(line)) {
            return Some(ends[4] + 1);
        }
    }
    None
}

fn looks_like_a_read([header, letters, plus, qualities]: [&[u8]; 4]) -> bool {
    header.starts_with(b"@")
        && letters.first().is_some_and(u8::is_ascii_alphabetic)
        && plus.starts_with(b"+")
        && plus.len() != letters.len()
        && qualities.len() == letters.len()
        && qualities[0].is_ascii_graphic()
        && qualities[0] != b'@'
}
