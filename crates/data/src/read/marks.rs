//! Cells whose text does not tell all about them. A mark matters only in a used column.

use std::{collections::HashMap, ops::Range};

use crate::settings::{ENCODING, MISSING};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Mark {
    /// A formula with no result, or with the 0 that a program put in for one.
    Uncalculated,
    /// Such as `#REF!`.
    Error,
    /// Below the first row of merged cells, where nothing is stored.
    Merged,
    /// A number of more than 15 digits, which is fine as a quantity but not as an ID.
    Rounded,
    /// Holds a NUL, or bytes that the file's encoding does not have.
    Undecodable,
}

/// Runs of row numbers, in rising order, by a column's position and the mark.
#[derive(Default)]
pub(crate) struct Marks(HashMap<(usize, Mark), Vec<Range<usize>>>);

impl Marks {
    /// Rows must be added in rising order.
    pub fn add(&mut self, position: usize, mark: Mark, numbers: Range<usize>) {
        let runs = self.0.entry((position, mark)).or_default();
        match runs.last_mut() {
            Some(last) if last.end >= numbers.start => last.end = last.end.max(numbers.end),
            _ => runs.push(numbers),
        }
    }

    /// Takes over the marks of `other`.
    pub fn include(&mut self, other: Marks) {
        for ((position, mark), mut runs) in other.0 {
            runs.extend(self.0.remove(&(position, mark)).unwrap_or_default());
            runs.sort_unstable_by_key(|run| run.start);
            runs.into_iter().for_each(|run| self.add(position, mark, run));
        }
    }

    pub fn remove(&mut self, position: usize, mark: Mark) {
        self.0.remove(&(position, mark));
    }

    /// A test of whether a row number has the mark, or nothing if none has.
    pub fn of(&self, position: usize, mark: Mark) -> Option<impl Fn(usize) -> bool> {
        let runs = self.0.get(&(position, mark))?;
        Some(|number| {
            let next = runs.partition_point(|run| run.end <= number);
            runs.get(next).is_some_and(|run| run.contains(&number))
        })
    }

    /// Cells that are merged with a title or a column's name hide no value.
    pub fn forget_merges_from_above(&mut self, header_row: usize) {
        for (_, runs) in self.0.iter_mut().filter(|((_, mark), _)| *mark == Mark::Merged) {
            runs.retain(|run| run.start > header_row + 1);
        }
    }
}

impl Mark {
    pub fn complaint(self) -> String {
        match self {
            Self::Uncalculated => {
                "the cell is a formula that was never calculated; open the workbook in a \
                 spreadsheet program, recalculate it and save it"
                    .into()
            }
            Self::Error => {
                format!("the cell holds a spreadsheet error; correct it, or name it in {MISSING}")
            }
            Self::Merged => {
                "the cell is merged with the one above, and holds no value; unmerge and fill it"
                    .into()
            }
            Self::Undecodable => format!(
                "the cell has bytes that are not text in the file's encoding; correct it, save \
                 the file as UTF-8, or give {ENCODING}"
            ),
            Self::Rounded => {
                "the ID is a number of more than 15 digits, which spreadsheets round; export the \
                 IDs again as text"
                    .into()
            }
        }
    }
}
