//! Judging by some of its rows how well a dialect fits a table.

use super::{Dialect, Ending, QUOTE, Row};

/// Some rows, as one dialect splits them.
pub(super) struct Sample<'a> {
    pub text: &'a [u8],
    pub dialect: Dialect,
    pub rows: Vec<Row>,
    /// It has a row that is no comment, or a longer window is not to be had.
    pub is_settled: bool,
}

impl Sample<'_> {
    /// The one that looks most like a table, or the first if none does.
    pub(super) fn best(mut samples: Vec<Self>) -> Self {
        let scores = samples.iter().map(Self::score).enumerate();
        let best = scores
            .filter(|(_, score)| score.0 > 0)
            .max_by_key(|it| it.1);
        samples.swap_remove(best.map_or(0, |(index, _)| index))
    }

    /// How evenly the delimiter divides the rows, then whether it is a tab, then the width.
    fn score(&self) -> (usize, bool, usize) {
        let is_tab = self.dialect.has_optional_quotes();
        let (width, _) = self.usual_width();
        let points = |row: &Row| match row.width {
            1 => 0,
            _ if row.has_stray_quote && !is_tab => 1,
            _ => 2 + usize::from(row.width == width),
        };
        (self.rows.iter().map(points).sum(), is_tab, width)
    }

    pub(super) fn count_of_width(&self, width: usize) -> usize {
        self.rows.iter().filter(|row| row.width == width).count()
    }

    /// The commonest width, and how many rows have it.
    pub(super) fn usual_width(&self) -> (usize, usize) {
        let mut widths: Vec<usize> = self.rows.iter().map(|row| row.width).collect();
        widths.sort_unstable();
        let runs = widths.chunk_by(|a, b| a == b);
        let longest = runs.max_by_key(|run| run.len());
        longest.map_or((0, 0), |run| (run[0], run.len()))
    }

    /// The dialect, with what the rows add to it.
    pub(super) fn dialect(&self) -> Dialect {
        let first_row = self.rows.first().map(|row| &self.text[row.span.clone()]);
        Dialect {
            width: self.usual_width().0,
            is_quoted: first_row.is_some_and(|row| self.dialect.quotes_every_cell(row)),
            ..self.dialect
        }
    }

    /// Whether every cell after a delimiter starts with a space, unless it is empty or quoted.
    pub(super) fn is_padded(&self) -> bool {
        let dialect = self.dialect;
        let (mut padded, mut bare) = (0, 0);
        for row in self.rows.iter().map(|row| &self.text[row.span.clone()]) {
            dialect.split(row, 0, Ending::Final, |index, cell| match row[cell] {
                _ if index == 0 => {}
                [] | [b'\r'] | [QUOTE, ..] => {}
                [b' ', ..] => padded += 1,
                _ => bare += 1,
            });
        }
        padded > 0 && bare == 0
    }
}
