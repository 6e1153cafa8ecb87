//! Reading how many times each row counts.

use super::tally::Wanted;
use crate::{Error, Table, cell::Cell, settings::WEIGHTS};

impl Table {
    /// These rows' weights. Each must be a number, and none may be negative.
    pub fn weights(&self, column: &str, rows: &[usize]) -> Result<Vec<f64>, Error> {
        self.check_rows(rows)?;
        let column = self.column(column, &format!("check {WEIGHTS}"))?;
        self.check_stored(column, rows)?;
        let wanted = Wanted { column, as_days: false };
        let weights = rows.iter().map(|&row| {
            let complaint = match wanted.read_row(self, row) {
                Cell::Number(weight) if weight >= 0.0 => return Ok(weight),
                Cell::Number(_) => "the weight is negative; correct it".into(),
                Cell::Gap => {
                    "the weight is missing; fill it in, with 0 to leave the row out".into()
                }
                _ => wanted.complaint(self, row),
            };
            Err(self.cell_error(row, column, &complaint))
        });
        weights.collect()
    }
}
