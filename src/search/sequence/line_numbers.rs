//! How many lines of an input come before the next chunk.

use crate::record::InputInfo;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LineNumbers {
    in_chunks: u64,
}

impl LineNumbers {
    /// A header belongs to no chunk, but its lines are numbered like any others.
    pub(super) fn before(self, info: &InputInfo) -> u64 {
        self.in_chunks + info.header.as_ref().map_or(0, |header| header.lines)
    }

    pub(super) fn advance(&mut self, lines: u64) {
        self.in_chunks += lines;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::record::Header;
    use crate::record::paragraphs::Paragraphs;

    #[test]
    fn chunks_are_numbered_after_the_header() {
        let (mut numbers, mut info) = (LineNumbers::default(), InputInfo::default());
        assert_eq!(numbers.before(&info), 0);
        [3, 0, 4]
            .into_iter()
            .for_each(|lines| numbers.advance(lines));
        assert_eq!(numbers.before(&info), 7);
        let header = Header {
            lines: 2,
            bytes: Vec::new(),
            warnings: Vec::new(),
            parser: std::sync::Arc::new(Paragraphs),
        };
        info.header = Some(header.into());
        assert_eq!(numbers.before(&info), 9);
    }
}
