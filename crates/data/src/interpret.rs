//! Binding an owner's [`ValueOptions`] to a table's columns.

use crate::{
    Error, Table, ValueOptions,
    read::{Source, dialect, header::Column},
    text::folded,
    units::{Amount, PERCENT},
};

/// A column shows its unit within this many filled cells.
const CELLS_THAT_SHOW_A_UNIT: usize = 1000;

impl Table {
    /// Reads cells by `values` from now on. The columns in `numeric` may also hold percentages,
    /// amounts of money or durations. Names that the table lacks are ignored.
    pub fn interpret(&mut self, mut values: ValueOptions, numeric: &[String]) -> Result<(), Error> {
        values.check()?;
        for column in numeric.iter().filter_map(|name| self.column(name, "").ok()) {
            if let Some(unit) = self.unit_of(column) {
                values.units.entry(folded(&column.name)).or_insert(unit);
            }
        }
        if !values.units.is_empty() && !self.is_decimal_given {
            let columns = values.units.keys().filter_map(|name| self.column(name, "").ok());
            let amounts: Vec<usize> = columns.map(|column| column.position).collect();
            self.notation = dialect::notation(&self.grid, self.source.favours_points(), &amounts);
        }
        let is_text = matches!(self.source, Source::Text { .. });
        for column in &mut self.header.columns {
            column.reading = values.for_column(&column.name, self.notation.decimal);
            column.reading.needs_unit = is_text && column.reading.unit.as_deref() == Some(PERCENT);
        }
        self.values = values;
        Ok(())
    }

    /// How cells are read, with the units that were found.
    pub fn values(&self) -> &ValueOptions {
        &self.values
    }

    /// Empty if the numbers have only brackets.
    fn unit_of(&self, column: &Column) -> Option<String> {
        let cells = (0..self.rows()).map(|row| self.grid.cell(row, column.position));
        let filled = cells.filter(|cell| !crate::cell::is_gap(cell)).take(CELLS_THAT_SHOW_A_UNIT);
        let amounts = filled.filter(|cell| !crate::cell::is_number(cell)).filter_map(Amount::of);
        amounts.map(|amount| amount.unit).min_by_key(|unit| unit.is_empty()).map(String::from)
    }
}
