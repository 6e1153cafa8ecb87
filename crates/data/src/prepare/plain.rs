//! A column's cells as they are, with their gaps, for a formula to work on.

use serde::{Deserialize, Serialize};

use super::{
    categories::spelling,
    survey::{Content, choose, survey},
    tally::Wanted,
};
use crate::{
    ColumnChoices, Error, Table,
    cell::{Cell, GAP_CATEGORY},
};

/// How a column is read. A model remembers it, since a few new rows may not show it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ColumnKind {
    /// Numbers.
    Numbers,
    /// Dates, as a count of days.
    Days,
    /// Categories.
    Text,
}

impl Table {
    /// Judges a column as a fit on `rows` would. One that `choices` do not offer is not found.
    pub fn kind_of(
        &self,
        name: &str,
        rows: &[usize],
        choices: &ColumnChoices,
    ) -> Result<ColumnKind, Error> {
        let position = self.column(name, "the formula needs it")?.position;
        let mut chosen = choose(self, choices, &[]);
        chosen.retain(|each| each.column.position == position);
        let finding = survey(self, rows, &chosen).pop();
        Ok(
            match finding
                .ok_or_else(|| Error::new("the formula needs a column that is not offered"))?
                .content?
            {
                Content::Categories(_) => ColumnKind::Text,
                Content::Numbers { as_days: true, .. } => ColumnKind::Days,
                Content::Numbers { .. } | Content::Empty => ColumnKind::Numbers,
            },
        )
    }

    /// A column's numbers, or its dates as days. A gap is NaN.
    pub fn numbers(&self, name: &str, rows: &[usize], kind: ColumnKind) -> Result<Vec<f64>, Error> {
        let column = self.column(name, "the formula needs it")?;
        self.check_rows(rows).and_then(|()| self.check_stored(column, rows))?;
        let wanted = Wanted { column, as_days: kind == ColumnKind::Days };
        let number = |&row: &usize| match wanted.read_row(self, row) {
            Cell::Number(number) => Ok(number),
            Cell::Gap => Ok(f64::NAN),
            _ => Err(self.cell_error(row, column, &wanted.complaint(self, row))),
        };
        rows.iter().map(number).collect()
    }

    /// A column's categories, recoded. A gap has none.
    pub fn texts(
        &self,
        name: &str,
        rows: &[usize],
    ) -> Result<impl Iterator<Item = Option<String>>, Error> {
        let column = self.column(name, "the formula needs it")?;
        self.check_rows(rows).and_then(|()| self.check_stored(column, rows))?;
        let text = move |&row: &usize| spelling(self, column, self.grid.cell(row, column.position));
        Ok(rows.iter().map(text).map(|text| (text != GAP_CATEGORY).then_some(text)))
    }
}
