//! Rows with nothing in them. One may be a spacer, or somebody about whom nothing is known, and
//! when rows pair by position only the other owner's count can tell which.

use serde::{Deserialize, Serialize};

use crate::{Table, read::Source, text::counted};

/// How many rows a file has, with and without its blank ones.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Extent {
    /// The rows that hold anything.
    pub filled: usize,
    /// The blank rows between the header and the last of those.
    pub inner: usize,
    trailing: usize,
}

impl Extent {
    /// How many rows both files have, if they can pair by position. Blank rows count where that
    /// makes the files equally long, and otherwise none do.
    pub fn common(files: [Extent; 2]) -> Option<usize> {
        let [alice, bob] = files;
        let rows = alice.body().max(bob.body());
        let reaches = |file: Extent| [0, file.trailing].contains(&(rows - file.body()));
        let without_blanks = (alice.filled == bob.filled).then_some(alice.filled);
        files.into_iter().all(reaches).then_some(rows).or(without_blanks)
    }

    /// The rows up to the last that holds anything.
    pub fn body(self) -> usize {
        self.filled.saturating_add(self.inner)
    }
}

impl Table {
    /// Counts the rows, before any blank ones are kept.
    pub fn extent(&self) -> Extent {
        let last = self.row_number(self.rows() - 1);
        let inner = self.blank_rows().take_while(|&number| number < last).count();
        Extent { filled: self.rows(), inner, trailing: self.blank_rows().count() - inner }
    }

    /// Where each row would be if the blank ones were kept.
    pub fn places_among_blank_rows(&self) -> Vec<usize> {
        let (mut blank, mut before) = (self.blank_rows().peekable(), 0);
        let place = |row| {
            before += std::iter::from_fn(|| blank.next_if(|&at| at < self.row_number(row))).count();
            row + before
        };
        (0..self.rows()).map(place).collect()
    }

    /// Takes in blank rows as rows of gaps, from the top, until the table has `rows`. Returns
    /// their indices.
    pub fn keep_blank_rows(&mut self, rows: usize) -> Vec<usize> {
        let numbers = Vec::from_iter(self.blank_rows().take(rows.saturating_sub(self.rows())));
        if !numbers.is_empty() {
            self.grid.restore(&numbers);
        }
        numbers.iter().map(|&number| self.index_from(number)).collect()
    }

    /// The number of the first blank row that could be a row of data.
    pub fn first_skipped_row(&self) -> Option<usize> {
        let last = self.row_number(self.rows() - 1);
        let is_stored = |number: &usize| self.grid.empty_rows.binary_search(number).is_ok();
        self.unused_numbers().find(|number| *number < last || is_stored(number))
    }

    /// Counts the blank rows that are skipped. An empty line in a file of several columns has no
    /// cells, and is worth a word only if it could shift the rows below it.
    pub fn skipped_rows_note(&self, is_by_position: bool) -> Option<String> {
        let last = self.row_number(self.rows() - 1);
        let is_told = |&number: &usize| {
            self.grid.empty_rows.binary_search(&number).is_ok()
                || (number < last && (is_by_position || self.has_no_mark_for_empty_rows()))
        };
        let mut skipped = self.unused_numbers().filter(is_told);
        let first = skipped.next()?;
        let rows = counted(1 + skipped.count(), "blank row");
        let shift = match is_by_position && first < last {
            true => "; if such a row stands for somebody, the rows below it are out of place",
            false => "",
        };
        Some(format!("skipped {rows}, starting with row {first}{shift}"))
    }

    /// The numbers of the skipped rows that could be rows of gaps.
    fn blank_rows(&self) -> impl Iterator<Item = usize> {
        let all_count = self.has_no_mark_for_empty_rows();
        let has_cells = |number: &usize| self.grid.empty_rows.binary_search(number).is_ok();
        self.unused_numbers().filter(move |number| all_count || has_cells(number))
    }

    /// A sheet stores nothing for a row of gaps, and a file of one column an empty line.
    fn has_no_mark_for_empty_rows(&self) -> bool {
        matches!(self.source, Source::Sheet(_))
            || (self.column_count() == 1 && self.header.columns[0].position == 0)
    }

    fn unused_numbers(&self) -> impl Iterator<Item = usize> {
        let used = || self.grid.lines.iter().map(|line| line.number);
        let above = [self.header.row].into_iter().chain(used());
        let below = used().chain([self.grid.last_number + 1]);
        above.zip(below).flat_map(|(above, below)| above + 1..below)
    }

    fn index_from(&self, number: usize) -> usize {
        self.grid.lines.partition_point(|line| line.number < number)
    }
}
