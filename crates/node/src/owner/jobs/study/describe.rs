//! An owner's columns for one variable of Table 1. The other owner has none.

use eva_core::{Column, Gaps, Party};
use eva_formula::Shape;
use ndarray::{Array1, Array2, Axis, concatenate};

use crate::common::failure::{Result, inconsistent};
use crate::common::formula::from_formula;
use crate::owner::context::Context;
use crate::owner::jobs::fit::formula::Work;
use crate::owner::jobs::fit::formula::scaling::Moments;
use crate::owner::jobs::fit::formula::vertical::{Features, Sorted};
use crate::owner::state::formula::Scaling;
use crate::owner::steps::formula::scaled;

const AS_IT_IS: Scaling = Scaling { centre: 0.0, spread: 1.0 };

/// The owner of a described variable, and how many categories it has, unless it is a number.
pub fn kind_of(shapes: &[Vec<Shape>; 2]) -> Result<(Party, Option<usize>)> {
    let (party, shape) = match [&shapes[0][..], &shapes[1][..]] {
        [&[shape], []] => (Party::Alice, shape),
        [[], &[shape]] => (Party::Bob, shape),
        _ => return Err(inconsistent("the owners describe different variables")),
    };
    match shape {
        Shape::Numbers(1) => Ok((party, None)),
        // The mean of such a column is a count, and must be withheld as one.
        Shape::Binary => Ok((party, Some(2))),
        Shape::Categories(count) => Ok((party, Some(count))),
        Shape::Numbers(_) => Err(inconsistent("a described variable has several columns")),
    }
}

pub fn features(
    cx: &Context<'_>,
    work: &Work,
    sorted: &Sorted,
    shapes: &[Vec<Shape>; 2],
) -> Result<Features> {
    let ((holder, categories), kept) = (kind_of(shapes)?, &sorted.kept);
    let layout = work.terms.layout([&shapes[0], &shapes[1]]).map_err(from_formula)?;
    cx.admit_memory(24 * kept.len() as u64 * (2 + layout.width(work.owner)) as u64)?;
    let mut cells =
        work.terms.work_out(&sorted.part, &layout, &work.frame, kept).map_err(from_formula)?.matrix;
    let (column, scaling) = match categories {
        _ if holder != cx.party => (Column::NUMBER, AS_IT_IS),
        Some(_) => {
            let first =
                Array1::from_iter(kept.iter().map(|&own| f64::from(own))) - cells.sum_axis(Axis(1));
            cells = concatenate![Axis(1), first.insert_axis(Axis(1)), cells];
            (Column::Binary(Gaps::None), AS_IT_IS)
        }
        // Nothing of so few rows is shown, and their units must not be either.
        None if kept.iter().filter(|&&own| own).count() < 2 * cx.policy().min_cell_rows => {
            cells = Array2::zeros(cells.dim());
            (Column::NUMBER, AS_IT_IS)
        }
        None => (Column::NUMBER, Moments::of(cells.column(0), kept)?.roughly_standardising()),
    };
    let (columns, scalings) = (vec![column; cells.ncols()], vec![scaling; cells.ncols()]);
    let matrix = scaled(cells, kept, &scalings, cx.party == Party::Alice);
    Ok(Features { needed: columns.len(), layout, columns, scalings, offset_bits: None, matrix })
}
