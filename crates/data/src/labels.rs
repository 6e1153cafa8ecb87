//! From a label column's two classes to 0 and 1.

use std::{collections::HashMap, fmt};

use serde::{Deserialize, Serialize};

use crate::{
    Error, Table,
    read::header::Column,
    settings::{LABEL, NEGATIVE, POSITIVE, RECODE, SKIP_UNLABELLED},
    text::{folded, listed, quoted},
};

/// Pairs of classes, in sorted order, of which the second is plainly the positive one.
const PLAIN_PAIRS: [[&str; 2]; 3] = [["0", "1"], ["false", "true"], ["no", "yes"]];

/// The classes that somebody has named.
#[derive(Clone, Default, PartialEq)]
pub struct ClassNames {
    /// The one that counts as 1.
    pub positive: Option<String>,
    /// The one that counts as 0.
    pub negative: Option<String>,
}

impl ClassNames {
    /// The negative and the positive class, if both are named or one has a plain opposite.
    fn both(&self) -> Option<[String; 2]> {
        let opposite = |class: &str| {
            let pair = PLAIN_PAIRS.iter().find(|pair| pair.contains(&class))?;
            Some(pair[usize::from(pair[0] == class)].to_owned())
        };
        match [&self.negative, &self.positive].map(|class| class.as_deref().map(class_of)) {
            [Some(negative), Some(positive)] => Some([negative, positive]),
            [Some(negative), None] => opposite(&negative).map(|positive| [negative, positive]),
            [None, Some(positive)] => opposite(&positive).map(|negative| [negative, positive]),
            [None, None] => None,
        }
    }
}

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
        let names = ClassNames { positive: positive.map(String::from), negative: None };
        Self::named(column, classes, &names)
    }

    /// The same, where either class may be named, or both.
    pub fn named(column: &str, classes: Vec<String>, names: &ClassNames) -> Result<Self, Error> {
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
                return Err(refusal(&format!(
                    "has more than two classes; spell two classes alike in all rows, or \
                     join them with {RECODE}"
                )));
            }
        };
        let positive = names.positive.as_deref().map(class_of);
        let positive = match names.negative.as_deref().map(class_of) {
            None => positive,
            negative if negative == positive => {
                return Err(refusal(&format!(
                    "needs two classes, but {POSITIVE} and {NEGATIVE} are one"
                )));
            }
            Some(negative) if negative == *first => positive.or(Some(second.clone())),
            Some(negative) if negative == *second => positive.or(Some(first.clone())),
            Some(_) => return Err(refusal(&format!("has no class that matches {NEGATIVE}"))),
        };
        let (negative, positive) = match positive {
            Some(chosen) if chosen == *first => (second, first),
            Some(chosen) if chosen == *second => (first, second),
            Some(_) => return Err(refusal(&format!("has no class that matches {POSITIVE}"))),
            None if PLAIN_PAIRS.contains(&[first, second]) => (first, second),
            None => {
                return Err(refusal(&format!(
                    "is not 0/1, true/false or yes/no; name the positive class with {POSITIVE}"
                )));
            }
        };
        Ok(Self { column: column.into(), negative: negative.clone(), positive: positive.clone() })
    }

    /// The name of the label column.
    pub fn column(&self) -> &str {
        &self.column
    }

    /// The class that counts as 1, in lower case.
    pub fn event(&self) -> &str {
        &self.positive
    }

    /// Its two classes.
    pub fn names(&self) -> ClassNames {
        ClassNames { positive: Some(self.positive.clone()), negative: Some(self.negative.clone()) }
    }

    /// Whether `names` says nothing else than this coding does.
    pub fn agrees_with(&self, names: &ClassNames) -> bool {
        let fits = |named: &Option<String>, own| named.as_ref().is_none_or(|n| class_of(n) == own);
        fits(&names.positive, &*self.positive) && fits(&names.negative, &*self.negative)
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
        let column = self.column(label, &format!("check {LABEL}"))?;
        let mut classes = Vec::new();
        self.code_labels(column, rows, |row, class| {
            if !classes.contains(&class) {
                classes.push(class);
            }
            if classes.len() > 2 {
                let complaint = format!(
                    "the label has more than two classes, of which this cell is the \
                                 third; correct it, or name two with {POSITIVE} and {NEGATIVE} \
                                 and give {SKIP_UNLABELLED}"
                );
                let detail = format!("the first classes are {}", listed(&classes, 3));
                return Err(self.cell_error(row, column, &complaint).with_detail(detail));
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
            _ => {
                let complaint = format!(
                    "the label is neither of the model's classes; correct it, or \
                                 give {SKIP_UNLABELLED}"
                );
                Err(self.cell_error(row, column, &complaint))
            }
        })
    }

    /// For every row, whether its label is no gap and, if both classes are known, one of them.
    pub(crate) fn are_labelled(&self, label: &str, names: &ClassNames) -> Result<Vec<bool>, Error> {
        let column = self.column(label, &format!("check {LABEL}"))?;
        let rows: Vec<usize> = (0..self.rows()).collect();
        self.check_stored(column, &rows)?;
        let (classes, mut known) = (names.both(), HashMap::new());
        let is_labelled = |cell| {
            let is_named = |classes: &[String; 2]| classes.contains(&class_in(column, cell));
            !self.is_gap(column, cell) && classes.as_ref().is_none_or(is_named)
        };
        let cells = rows.iter().map(|&row| self.text(row, column));
        cells
            .map(|cell| Ok(*known.entry(cell?).or_insert_with_key(|&cell| is_labelled(cell))))
            .collect()
    }

    /// Calls `code` once for each spelling, with its first row and its class.
    fn code_labels<T: Copy>(
        &self,
        column: &Column,
        rows: &[usize],
        mut code: impl FnMut(usize, String) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        self.check_rows(rows)?;
        self.check_stored(column, rows)?;
        let mut known = HashMap::new();
        let coded = rows.iter().map(|&row| {
            let cell = self.text(row, column)?;
            if let Some(&value) = known.get(cell) {
                return Ok(value);
            }
            if self.is_gap(column, cell) {
                let complaint =
                    format!("the label is missing; fill it in, or give {SKIP_UNLABELLED}");
                return Err(self.cell_error(row, column, &complaint));
            }
            let value = code(row, class_in(column, cell))?;
            known.insert(cell, value);
            Ok(value)
        });
        coded.collect()
    }
}

fn class_in(column: &Column, cell: &str) -> String {
    let class = class_of(cell);
    let recoded = column.reading.recoded(cell).or_else(|| column.reading.recoded(&class));
    recoded.map(class_of).unwrap_or(class)
}

fn class_of(cell: &str) -> String {
    let class = folded(cell);
    match class.replace(',', ".").replace('−', "-").parse::<f64>() {
        // Adding zero turns -0 into 0.
        Ok(number) if number.is_finite() => (number + 0.0).to_string(),
        _ => class,
    }
}
