//! An owner's columns for one variable of Table 1. The other owner has none.

use eva_core::{Column, Gaps, Party};
use eva_formula::Shape;
use ndarray::{Array1, Array2, ArrayView1, Axis, concatenate};

use crate::common::failure::{Result, inconsistent};
use crate::common::formula::from_formula;
use crate::config::thresholds::Policy;
use crate::owner::context::Context;
use crate::owner::jobs::fit::formula::Work;
use crate::owner::jobs::fit::formula::scaling::Moments;
use crate::owner::jobs::fit::formula::vertical::{Features, Sorted};
use crate::owner::state::formula::Scaling;
use crate::owner::steps::admit::limits::OwnColumns;
use crate::owner::steps::formula::scaled;

const AS_IT_IS: Scaling = Scaling { centre: 0.0, spread: 1.0 };
/// Of a column that is sent as zeros. No other has a spread that is not a power of two.
const NO_UNITS: Scaling = Scaling { centre: 0.0, spread: 3.0 };
/// Of fewer values, the mean and the variance give each one's count.
const FEWEST_VALUES: usize = 4;

/// What the client is told of a described number, unless its moments are withheld.
pub fn units_of(features: &Features) -> Option<[f64; 2]> {
    let own = features.scalings.first().filter(|own| own.spread != NO_UNITS.spread)?;
    Some([own.centre, own.spread])
}

/// The units come from the owner's own rows, whoever is in the join, so those rows must keep to the limits.
fn may_have_moments(policy: &Policy, column: ArrayView1<f64>, kept: &[bool]) -> Result<bool> {
    if policy.min_cell_rows <= 1 {
        return Ok(true);
    }
    let Scaling { centre, spread } = Moments::of(column, kept)?.standardising();
    let cells = column.iter().zip(kept).filter(|own| *own.1).map(|own| (own.0 - centre) / spread);
    let cells = Array1::from_iter(cells).insert_axis(Axis(1));
    let mut values = Vec::new();
    let has_enough_values = cells.iter().any(|&cell| {
        values.extend((!values.contains(&cell)).then_some(cell));
        values.len() == FEWEST_VALUES
    });
    let own = OwnColumns::new(policy, &cells, vec![""]);
    Ok(has_enough_values
        && cells.len() >= 2 * policy.min_cell_rows
        && own.rare_values(&[0]).or(own.outliers(cells.len())).is_none())
}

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
        None if !may_have_moments(cx.policy(), cells.column(0), kept)? => {
            cells = Array2::zeros(cells.dim());
            (Column::NUMBER, NO_UNITS)
        }
        None => (Column::NUMBER, Moments::of(cells.column(0), kept)?.roughly_standardising()),
    };
    let (columns, scalings) = (vec![column; cells.ncols()], vec![scaling; cells.ncols()]);
    let matrix = scaled(cells, kept, &scalings, cx.party == Party::Alice);
    Ok(Features { needed: columns.len(), layout, columns, scalings, offset_bits: None, matrix })
}
