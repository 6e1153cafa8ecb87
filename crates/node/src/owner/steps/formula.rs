//! From a formula's columns to the matrix and the terms that a protocol takes.

use eva_formula::{Columns, Layout, Owner, Plan};
use ndarray::{Array2, Axis, s};

use crate::owner::state::formula::Scaling;

/// Places among Alice's columns and Bob's.
pub type Factors = [Option<usize>; 2];

/// In their own units, with any offset last.
pub fn with_offset(Columns { mut matrix, offset, .. }: Columns) -> Array2<f64> {
    if let Some(offset) = offset {
        matrix.push(Axis(1), (&offset[..]).into()).expect("an offset has a cell for each row");
    }
    matrix
}

/// Adds the column of ones if this owner `holds_intercept`. A row that is not `used` holds zeros.
pub fn scaled(
    cells: Array2<f64>,
    used: &[bool],
    scalings: &[Scaling],
    holds_intercept: bool,
) -> Array2<f64> {
    let first = usize::from(holds_intercept);
    let mut matrix = Array2::zeros((cells.nrows(), first + scalings.len()));
    for row in (0..used.len()).filter(|&row| used[row]) {
        matrix.slice_mut(s![row, ..first]).fill(1.0);
        for (column, (cell, own)) in cells.row(row).iter().zip(scalings).enumerate() {
            matrix[[row, first + column]] = (cell - own.centre) / own.spread;
        }
    }
    matrix
}

/// The model's columns, and then Alice's offset and Bob's.
pub fn fitted_terms(plan: &Plan, layout: &Layout) -> Vec<Factors> {
    let offsets = Owner::BOTH.into_iter().filter(|&owner| plan.has_offset(owner));
    let offsets =
        offsets.map(|of| Owner::BOTH.map(|owner| (owner == of).then(|| layout.width(of))));
    layout.columns().iter().map(|column| column.factors).chain(offsets).collect()
}
