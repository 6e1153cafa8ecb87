//! Cells in a form that depends neither on the file's format nor on the data options.

use std::ops::Range;

use crate::{
    Table,
    cell::Cell,
    dates,
    table::{Route, Routes},
    text::{folded, normalised},
};

/// What a cell holds, however it was written.
#[derive(Clone, Debug, PartialEq)]
pub enum Canonical {
    /// An empty cell, or a usual spelling of a gap.
    Gap,
    /// A number.
    Number(f64),
    /// A date or a time, in days since 1970.
    Date(f64),
    /// An ID as it is matched, or other text with its case and spacing evened out.
    Text(String),
}

impl Table {
    /// Calls `visit` with each of `rows`, and its cells in the `keys` and then in the `columns`. A
    /// column that cannot be read gives gaps. This comes before [`Table::interpret`].
    pub fn visit_canonical(
        &self,
        (keys, columns): (&[String], &[String]),
        rows: Range<usize>,
        mut visit: impl FnMut(usize, &[Canonical], &[Canonical]),
    ) {
        let route = |(slot, name): (usize, &String)| {
            let route = if slot < keys.len() { Route::Text(slot) } else { Route::Number(slot) };
            Some((self.column(name, "").ok()?, route))
        };
        let routes: Routes = keys.iter().chain(columns).enumerate().filter_map(route).collect();
        let width = keys.len() + columns.len();
        let (mut numbers, mut cells) = (vec![f64::NAN; width], vec![Canonical::Gap; width]);
        for row in rows {
            self.scan(row, &routes, &mut numbers, |slot, cell, numbers| {
                numbers[slot] = f64::NAN;
                cells[slot] = if slot < keys.len() {
                    Canonical::Text(normalised(cell))
                } else {
                    self.canonical(cell)
                };
            });
            for (cell, number) in cells.iter_mut().zip(&numbers).filter(|(_, x)| !x.is_nan()) {
                // Adding zero turns -0 into 0.
                *cell = Canonical::Number(number + 0.0);
            }
            let (keys, cells) = cells.split_at(keys.len());
            visit(row, keys, cells);
        }
    }

    fn canonical(&self, cell: &str) -> Canonical {
        match self.notation.read(cell) {
            Cell::Gap => Canonical::Gap,
            Cell::Number(number) => Canonical::Number(number + 0.0),
            _ => dates::days(cell).map_or_else(|| Canonical::Text(folded(cell)), Canonical::Date),
        }
    }
}
