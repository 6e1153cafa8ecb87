//! Telling the row labels that pandas and R write from a column that has lost its name.

use std::collections::HashSet;

use super::grid::Grid;
use crate::{
    cell::{is_gap, is_number},
    text::trimmed,
};

/// A first column with no name, which is skipped.
#[derive(Clone, Copy)]
pub(crate) struct Index {
    pub position: usize,
    /// Whether its numbers could as well be amounts that happen to differ in every row.
    is_doubtful: bool,
}

impl Index {
    /// The column that pandas says is one.
    pub fn of_pandas(name: &str, position: usize) -> Option<Index> {
        (name == "__index_level_0__").then_some(Index { position, is_doubtful: false })
    }

    /// An index has a name or a whole number for each row, and no two alike.
    pub fn at(grid: &Grid, position: usize) -> Option<Index> {
        let rows = grid.lines.len();
        let cells = || (0..rows).map(|row| trimmed(grid.cell(row, position)));
        let whole = |cell: &str| cell.strip_suffix(".0").unwrap_or(cell).parse::<u128>().ok();
        let numbers: Option<Vec<u128>> = cells().map(whole).collect();
        let Some(mut numbers) = numbers else {
            let mut seen = HashSet::new();
            // `NA` may be one country among the names.
            let is_label = |cell| !is_number(cell) || whole(cell).is_some();
            let are_names = cells().any(|cell| !is_number(cell) && !is_gap(cell))
                && cells().all(|cell| !cell.is_empty() && is_label(cell) && seen.insert(cell));
            return are_names.then_some(Index { position, is_doubtful: false });
        };
        numbers.sort_unstable();
        let (least, most, rows) = (numbers[0], numbers[rows - 1], rows as u128);
        // Filtering and sampling leave holes among the rows' numbers.
        let counts_rows = most - least < rows || (most < 10 * rows && (least < 10 || rows >= 100));
        numbers.is_sorted_by(|a, b| a < b).then_some(Index { position, is_doubtful: !counts_rows })
    }

    /// For a job, which says nothing of an index that plainly is one.
    pub fn warning(self) -> Option<String> {
        self.is_doubtful.then(|| {
            format!(
                "column {} has no name and differs in every row, so it is skipped as an index; if \
                 it holds data, name it",
                self.position + 1
            )
        })
    }
}
