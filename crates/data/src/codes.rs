//! Gap codes and recodings that match no cell, which are most often mistyped.

use std::collections::HashSet;

use rayon::prelude::*;

use crate::{
    Note, Table,
    cell::number,
    read::header::Column,
    settings::{GAPS, MISSING, RECODE, Setting},
    table::{Route, Routes},
    text::{folded, printable, quoted, same_name},
    values::{column_code, numbers_of, recoding},
};

const TASK_ROWS: usize = 4096;

/// One entry of `missing` or `recode`, and whether a file has a cell for it.
pub struct Code {
    setting: Setting,
    /// As it was given. It may be somebody's value.
    pub entry: String,
    column: Option<String>,
    /// Whether any cell of the whole file is what it names.
    pub is_matched: bool,
}

impl Code {
    /// The warning that it is not matched. Only the one who gave the entry may be shown it.
    pub fn warning(&self, shows_entry: bool) -> Note {
        let setting = self.setting;
        let subject = match (shows_entry, &self.column) {
            (true, _) => setting.set_to(printable(&self.entry)),
            (false, Some(column)) => format!("an entry of {setting} for column {}", quoted(column)),
            (false, None) => format!("an entry of {setting}"),
        };
        let advice = match shows_entry && self.entry == "drop" {
            true => format!("to leave out rows with gaps, give {}", GAPS.set_to("drop")),
            false => "check how the file spells it".into(),
        };
        Note::new(format!("{subject} matches no cell, so it has no effect; {advice}"))
    }
}

impl Table {
    /// Every gap code and recoding that the table was interpreted with.
    pub fn codes(&self) -> Vec<Code> {
        let gaps = self.values.missing.iter().map(|entry| (MISSING, entry, column_code(entry)));
        let recodings = self.values.recode.iter().filter_map(|entry| {
            recoding(entry).map(|[column, old, _]| (RECODE, entry, (Some(column), old)))
        });
        let codes = gaps.chain(recodings).map(|(setting, entry, (column, code))| {
            let is_meant = |each: &&Column| column.is_none_or(|name| same_name(name, &each.name));
            let mut columns = Vec::from_iter(self.header.columns.iter().filter(is_meant));
            let is_matched = match &self.grid.columns {
                None => self.has_cell(&columns, code),
                // So that a match spares unpacking the rest.
                Some(stored) => {
                    columns.sort_by_key(|column| !stored.is_fetched(column.position));
                    columns.chunks(1).any(|column| self.has_cell(column, code))
                }
            };
            Code { setting, entry: entry.clone(), column: column.map(String::from), is_matched }
        });
        codes.collect()
    }

    fn has_cell(&self, columns: &[&Column], code: &str) -> bool {
        let decimal = self.notation.decimal;
        let (text, values) = (folded(code), numbers_of(code, decimal));
        let is_code = |cell: &str| {
            let cell = folded(cell);
            cell == text || number(&cell, decimal).is_some_and(|value| values.contains(&value))
        };
        let routes: Routes = columns.iter().copied().zip((0..).map(Route::Number)).collect();
        let search = |first: usize| {
            let (mut numbers, mut seen) = (vec![0.0; columns.len()], HashSet::new());
            (first..self.rows().min(first + TASK_ROWS)).any(|row| {
                let mut found = false;
                self.scan(row, &routes, &mut numbers, |slot, cell, numbers| {
                    numbers[slot] = f64::NAN;
                    found |= seen.insert(cell) && is_code(cell);
                });
                found || values.iter().any(|value| numbers.contains(value))
            })
        };
        !columns.is_empty() && (0..self.rows()).into_par_iter().step_by(TASK_ROWS).any(search)
    }
}
