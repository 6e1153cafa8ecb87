//! From a label column's two classes to 0 and 1.

use std::{collections::HashMap, fmt};

use serde::{Deserialize, Serialize};

use crate::{
    Error, Table,
    cell::is_gap,
    read::header::Column,
    text::{folded, listed, quoted},
};

/// Pairs of classes, in sorted order, of which the second is plainly the positive one.
const PLAIN_PAIRS: [[&str; 2]; 3] = [["0", "1"], ["false", "true"], ["no", "yes"]];

/// Which class of which column is 1, and which is 0.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct LabelCoding {
    column: String,
    negative: String,
    positive: String,
}

impl LabelCoding {
    /// Codes exactly two classes, which may be listed more than once. `positive` may be left out
    /// for 0/1, true/false and yes/no.
    pub fn new(column: &str, classes: Vec<String>, positive: Option<&str>) -> Result<Self, Error> {
        let mut classes: Vec<String> = classes.iter().map(|class| class_of(class)).collect();
        classes.sort_unstable();
        classes.dedup();
        let refusal = |complaint: &str| {
            Error::new(format!("the label column {} {complaint}", quoted(column)))
                .with_detail(format!("the classes are {}", listed(&classes, 10)))
        };
        let (first, second) = match classes.as_slice() {
            [first, second] => (first, second),
            [] => return Err(refusal("has no rows")),
            [_] => return Err(refusal("has only one class; training needs rows of two classes")),
            _ => {
                return Err(refusal(
                    "has more than two classes; spell two classes alike in all rows",
                ));
            }
        };
        let (negative, positive) = match positive.map(class_of) {
            Some(chosen) if chosen == *first => (second, first),
            Some(chosen) if chosen == *second => (first, second),
            Some(_) => return Err(refusal("has no class that matches --positive")),
            None if PLAIN_PAIRS.contains(&[first, second]) => (first, second),
            None => {
                return Err(refusal(
                    "is not 0/1, true/false or yes/no; name the positive class with --positive",
                ));
            }
        };
        Ok(Self { column: column.into(), negative: negative.clone(), positive: positive.clone() })
    }

    /// The name of the label column.
    pub fn column(&self) -> &str {
        &self.column
    }

    pub(crate) fn describe(&self) -> String {
        format!("{} is 1, {} is 0", quoted(&self.positive), quoted(&self.negative))
    }
}

impl fmt::Debug for LabelCoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LabelCoding").field("column", &self.column).finish_non_exhaustive()
    }
}

impl Table {
    /// The one or two classes in these rows, sorted, with case, spaces and the spelling of numbers
    /// evened out. More classes, or gaps, are errors.
    pub fn classes(&self, label: &str, rows: &[usize]) -> Result<Vec<String>, Error> {
        let column = self.column(label, "check --label")?;
        let mut classes = Vec::new();
        self.code_labels(column, rows, |row, class| {
            if !classes.contains(&class) {
                classes.push(class);
            }
            if classes.len() > 2 {
                let complaint = "the label has more than two classes, of which this cell is the \
                                 third; correct it, or give another --label";
                let detail = format!("the first classes are {}", listed(&classes, 3));
                return Err(self.cell_error(row, column, complaint).with_detail(detail));
            }
            Ok(())
        })?;
        classes.sort_unstable();
        Ok(classes)
    }

    /// These rows' labels as 0 and 1. Any other class is an error.
    pub fn labels(&self, coding: &LabelCoding, rows: &[usize]) -> Result<Vec<f64>, Error> {
        let column = self.column(&coding.column, "it is the model's label")?;
        self.code_labels(column, rows, |row, class| match class {
            _ if class == coding.positive => Ok(1.0),
            _ if class == coding.negative => Ok(0.0),
            _ => Err(self.cell_error(row, column, "the label is neither of the model's classes")),
        })
    }

    /// Calls `code` once for each spelling, with its first row and its class.
    fn code_labels<T: Copy>(
        &self,
        column: &Column,
        rows: &[usize],
        mut code: impl FnMut(usize, String) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        self.check_rows(rows)?;
        let mut known = HashMap::new();
        let coded = rows.iter().map(|&row| {
            let cell = self.text(row, column)?;
            if let Some(&value) = known.get(cell) {
                return Ok(value);
            }
            if is_gap(cell) {
                let complaint = "the label is missing; fill it in or remove the row";
                return Err(self.cell_error(row, column, complaint));
            }
            let value = code(row, class_of(cell))?;
            known.insert(cell, value);
            Ok(value)
        });
        coded.collect()
    }
}

fn class_of(cell: &str) -> String {
    let class = folded(cell);
    match class.replace(',', ".").replace('−', "-").parse::<f64>() {
        // Adding zero turns -0 into 0.
        Ok(number) if number.is_finite() => (number + 0.0).to_string(),
        _ => class,
    }
}
