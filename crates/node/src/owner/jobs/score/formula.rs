//! Working out new rows by a stored formula.

use eva_formula::{Frame, Layout, Plan};
use ndarray::Array2;

use crate::common::failure::{Result, inconsistent};
use crate::common::formula::{from_formula, owner_of};
use crate::common::hidden::HAS_GAP;
use crate::owner::context::Context;
use crate::owner::state::formula::StoredFormula;
use crate::owner::steps::formula::{Factors, fitted_terms, scaled, with_offset};
use crate::owner::steps::join::keep_stacked_rows;
use crate::owner::steps::join::selection::Selection;

/// As in R, a row with a gap has no score. Nor has one with a value such as the logarithm of zero.
pub async fn keep_rows_to_score(
    cx: &Context<'_>,
    own: &mut Selection<'_>,
    formula: &StoredFormula,
) -> Result<()> {
    let rows =
        own.hidden.as_ref().map_or_else(|| own.rows.clone(), |hidden| hidden.order().collect());
    let (plan, frame) = (laid_out(formula)?.0, frame_of(own, &rows, formula)?);
    let stays = plan.rows_to_score(owner_of(cx.party), &frame).map_err(from_formula)?;
    let Some(hidden) = &mut own.hidden else {
        if stays.contains(&false) {
            cx.notes.of_own("left out the rows in which the formula has a gap, or no finite value");
        }
        return keep_stacked_rows(cx, own, &stays).await;
    };
    hidden.keep_only(&stays, HAS_GAP);
    own.rows = hidden.kept();
    Ok(())
}

pub fn terms_of(formula: &StoredFormula) -> Result<Vec<Factors>> {
    laid_out(formula).map(|(plan, layout)| fitted_terms(&plan, &layout))
}

/// This owner's matrix for the `rows`, each with whether it is used. The table is given up.
pub fn formula_matrix(
    cx: &Context<'_>,
    own: Selection<'_>,
    formula: &StoredFormula,
    rows: impl Iterator<Item = (usize, bool)>,
    holds_intercept: bool,
) -> Result<Array2<f64>> {
    let ((rows, used), (plan, layout)): ((Vec<_>, Vec<_>), _) = (rows.unzip(), laid_out(formula)?);
    cx.admit_memory(24 * rows.len() as u64 * (1 + formula.scalings.len()) as u64)?;
    let frame = frame_of(&own, &rows, formula)?;
    drop(own);
    let columns = plan.work_out(&formula.part, &layout, &frame, &used).map_err(from_formula)?;
    for name in &columns.with_unseen_categories {
        cx.notes.of_own(format!(
            "`{name}` has a category that the model has not seen, which counts as the reference"
        ));
    }
    let cells = with_offset(columns);
    if cells.ncols() != formula.scalings.len() {
        return Err(inconsistent("the stored formula does not fit its columns"));
    }
    Ok(scaled(cells, &used, &formula.scalings, holds_intercept))
}

fn laid_out(formula: &StoredFormula) -> Result<(Plan, Layout)> {
    let plan = formula.part.plan().map_err(from_formula)?;
    let layout = plan.layout([&formula.shapes[0], &formula.shapes[1]]).map_err(from_formula)?;
    Ok((plan, layout))
}

fn frame_of(own: &Selection, rows: &[usize], formula: &StoredFormula) -> Result<Frame> {
    Frame::read(&own.table, rows, &formula.inputs).map_err(|why| own.source.fault(why))
}
