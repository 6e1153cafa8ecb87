//! A file that ends inside its last cell, as one does when an export or a copy is cut short.

use std::collections::HashSet;

use crate::{Table, cell::is_number, read::Source, text::trimmed};

/// How many of the rows above it the last is compared with.
const COMPARED_ROWS: usize = 1000;

impl Table {
    /// Many programs end a file without a line end, so its last cell must look cut as well. A cut
    /// in an earlier cell leaves a row that is too short, which is an error.
    pub(crate) fn cut_line_note(&self) -> Option<String> {
        let Source::Text { ends_in_line: true, .. } = self.source else { return None };
        let row = (0..self.rows()).rfind(|&row| !self.grid.line(row).is_empty())?;
        let position = self.grid.width(row) - 1;
        let cell = |row| trimmed(self.grid.cell(row, position));
        let above = HashSet::from_iter((row.saturating_sub(COMPARED_ROWS)..row).map(cell));
        let is_last_line = self.row_number(row) == self.grid.last_number;
        (is_last_line && may_be_cut(cell(row), &above)).then(|| {
            format!(
                "the file ends in row {} without a line end, and its last cell may be cut short; \
                 check that the file is complete",
                self.row_number(row)
            )
        })
    }
}

fn may_be_cut(last: &str, above: &HashSet<&str>) -> bool {
    let decimals = |cell: &str| cell.rfind(['.', ',']).map_or(0, |mark| cell.len() - mark);
    let numbers = || above.iter().filter(|cell| is_number(cell));
    let most_decimals = numbers().map(|cell| decimals(cell)).max();
    match most_decimals.filter(|_| is_number(last)) {
        Some(0) => numbers().any(|cell| cell.len() > last.len()),
        Some(most) => decimals(last) < most,
        None => {
            let is_longer = |cell: &&str| cell.len() > last.len();
            let is_start = above.iter().any(|cell| is_longer(cell) && cell.starts_with(last));
            is_start || (!above.contains(last) && above.iter().any(is_longer))
        }
    }
}
