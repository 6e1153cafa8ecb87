//! The kinds of value, each as a function of the row.

use crate::error::{Fault, Outcome, Span};

/// NaN is a gap. A truth is 1, 0 or a gap.
pub type Cells<'f> = Box<dyn Fn(usize) -> f64 + 'f>;

pub enum Value<'f> {
    Numbers(Cells<'f>),
    Truths(Cells<'f>),
    Categories(Categories<'f>),
}

pub struct Categories<'f> {
    /// In the order of R's levels.
    pub names: Vec<String>,
    /// A place in `names`, or a gap.
    pub cells: Box<dyn Fn(usize) -> Option<usize> + 'f>,
    /// Where `relevel` names a category that no row has.
    pub absent_reference: Option<Span>,
    pub order: Order,
}

/// Where a category that other rows have would stand among these.
pub enum Order {
    /// The formula lists all that there can be.
    Given,
    Sorted {
        are_numbers: bool,
        /// What `relevel` has put first, one after another.
        references: Vec<String>,
    },
}

impl<'f> Value<'f> {
    /// A truth counts as 0 or 1.
    pub fn numbers(self, span: &Span) -> Outcome<Cells<'f>> {
        match self {
            Value::Numbers(cells) | Value::Truths(cells) => Ok(cells),
            Value::Categories(_) => {
                Err(Fault::at(span, "this holds categories, and numbers are needed here"))
            }
        }
    }

    pub fn is_gap(&self, row: usize) -> bool {
        match self {
            Value::Numbers(cells) | Value::Truths(cells) => cells(row).is_nan(),
            Value::Categories(categories) => (categories.cells)(row).is_none(),
        }
    }
}

impl<'f> Categories<'f> {
    pub fn new(names: Vec<String>, cells: impl Fn(usize) -> Option<usize> + 'f) -> Self {
        Categories { names, cells: Box::new(cells), absent_reference: None, order: Order::Given }
    }

    pub fn found_in_rows(self, are_numbers: bool) -> Self {
        Categories { order: Order::Sorted { are_numbers, references: Vec::new() }, ..self }
    }

    pub fn of_truths(truths: Cells<'f>) -> Self {
        let place = move |row| Some(truths(row)).filter(|truth| !truth.is_nan());
        Categories::new(vec!["FALSE".into(), "TRUE".into()], move |row| {
            place(row).map(|t| t as usize)
        })
    }

    /// With these `names` in place of its own. `places` says where each of its own goes, if anywhere.
    pub fn rearranged(self, names: Vec<String>, places: Vec<Option<usize>>) -> Self {
        let Categories { cells, absent_reference, order, .. } = self;
        Categories {
            absent_reference,
            order,
            ..Categories::new(names, move |row| places[cells(row)?])
        }
    }
}
