//! The IDs by which rows are matched, from one column or several.

use std::collections::HashMap;

use rayon::prelude::*;

use crate::{
    Error, Table,
    cell::{Cell, Flaw, is_spreadsheet_error},
    limits::MAX_CELL_BYTES,
    read::{header::Column, marks::Mark},
    settings::{ID, NOT_MISSING, lists::split_names},
    text::{listed, normalised, quoted, trimmed},
};

/// Stands between the parts of an ID of several columns. No cell holds it, and it sorts first.
pub const KEY_SEPARATOR: &str = "\0";
const TASK_ROWS: usize = 4096;

impl Table {
    /// The names in `key`, which is one column's name or several with commas between them.
    pub fn key_columns(&self, key: &str) -> Vec<String> {
        split_names(key, |name| self.has_column(name))
    }

    /// Every row's ID: its text, trimmed and in Unicode's composed form. None may be missing,
    /// rounded or repeated.
    pub fn ids(&self, key: &str) -> Result<Vec<String>, Error> {
        let names = self.key_columns(key);
        let columns = names.iter().map(|name| self.column(name, &format!("check {ID}")));
        let columns: Vec<&Column> = columns.collect::<Result<_, _>>()?;
        let mut ids = self.key_part(columns[0])?;
        for column in &columns[1..] {
            for (id, part) in ids.iter_mut().zip(self.key_part(column)?) {
                id.extend([KEY_SEPARATOR, &part]);
            }
        }
        self.check_distinct(&ids, &columns)?;
        Ok(ids)
    }

    fn key_part(&self, column: &Column) -> Result<Vec<String>, Error> {
        let rows: Vec<usize> = (0..self.rows()).collect();
        self.check_stored(column, &rows)?;
        self.check_mark(column, &rows, Mark::Rounded)?;
        let cell = |&row: &usize| normalised(self.grid.cell(row, column.position));
        let ids: Vec<String> = rows.par_iter().with_min_len(TASK_ROWS).map(cell).collect();
        // Among countries, `NA` is Namibia.
        let is_code = |id: &String| id.len() == 2 && id.bytes().all(|b| b.is_ascii_uppercase());
        let are_codes = ids.iter().all(is_code);
        let flaw = |(row, id): (usize, &String)| {
            let complaint = match id.as_str() {
                "" => "the ID is empty; fill it in or remove the row".into(),
                _ if id.len() > MAX_CELL_BYTES => Cell::Flawed(Flaw::TooLong).complaint(),
                _ if !are_codes && column.reading.is_gap_in_key(id) => {
                    format!(
                        "the ID is a code for a gap; fill it in or remove the row, or name the code \
                     in {NOT_MISSING}"
                    )
                }
                _ if is_spreadsheet_error(id) => "the ID is a spreadsheet error; correct it".into(),
                _ if is_rounded(id) => {
                    "the ID is a long number that was saved rounded; export the IDs again as text"
                        .into()
                }
                _ => return None,
            };
            Some(self.cell_error(row, column, &complaint))
        };
        let flawed = ids.par_iter().with_min_len(TASK_ROWS).enumerate().find_map_first(flaw);
        flawed.map_or(Ok(ids), Err)
    }

    fn check_distinct(&self, ids: &[String], columns: &[&Column]) -> Result<(), Error> {
        let mut first_rows = HashMap::with_capacity(ids.len());
        let mut repeats = ids.iter().enumerate().filter_map(|(row, id)| {
            first_rows.insert(id.as_str(), row).map(|earlier| (earlier, row))
        });
        let Some((earlier, row)) = repeats.next() else { return Ok(()) };
        let more = match repeats.count() {
            0 => String::new(),
            more => format!(" (the first of {} repeats)", more + 1),
        };
        let names = listed(columns.iter().map(|column| &column.name), 5);
        let subject = match columns {
            [_] => format!("column {names} has"),
            _ => format!("columns {names} have"),
        };
        let message = format!(
            "{subject} a repeated ID, in rows {} and {}{more}; keep one row for each ID, or give \
             {ID} more columns, as in {}",
            self.row_number(earlier),
            self.row_number(row),
            ID.set_to("A,B")
        );
        Err(Error::new(message).with_detail(quoted(&ids[row].replace(KEY_SEPARATOR, ", "))))
    }
}

/// Excel saves 12 digits and more as `1.23457E+11`, and pandas a column with a gap as doubles.
pub(crate) fn is_rounded(id: &str) -> bool {
    let is_at_least = |least| trimmed(id).replace(',', ".").parse().is_ok_and(|x: f64| x >= least);
    (id.contains('+') && !id.starts_with('+') && is_at_least(1e11))
        || (id.ends_with(".0") && is_at_least(1e15))
}
