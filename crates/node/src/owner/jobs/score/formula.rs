//! Working out new rows by a stored formula.

use eva_formula::{Frame, Layout, Plan};
use eva_wire::Failure;
use ndarray::Array2;

use crate::common::failure::{Result, inconsistent};
use crate::common::formula::{from_formula, owner_of};
use crate::common::hidden::HAS_GAP;
use crate::owner::context::Context;
use crate::owner::state::formula::StoredFormula;
use crate::owner::state::ledger::Purpose;
use crate::owner::state::store::ModelShare;
use crate::owner::steps::admit::budget::{price, spend};
use crate::owner::steps::formula::{Factors, fitted_terms, scaled, with_offset};
use crate::owner::steps::join::keep_stacked_rows;
use crate::owner::steps::join::selection::Selection;

/// As in R, a row with a gap has no score. Nor has one with a value such as the logarithm of zero.
///
/// Which rows those are is a question that the formula's author chose, so the job is paid for first.
/// Without a formula this does nothing.
pub async fn keep_rows_to_score(
    cx: &Context<'_>,
    own: &mut Selection<'_>,
    model: &ModelShare,
    purpose: Purpose,
) -> Result<()> {
    let Some(formula) = &model.formula else { return Ok(()) };
    spend(cx, price(cx, own, purpose, model.name_in_budget())?).await?;
    if own.hidden.is_some() {
        return leave_out_gaps(cx, own, formula).map(drop);
    }
    let stays = have_scores(cx, own, &own.rows, formula)?;
    note_gaps(cx, &stays);
    keep_stacked_rows(cx, own, &stays).await
}

/// The same where the protocol hides which rows count. Returns whether each has a score.
pub fn leave_out_gaps(
    cx: &Context<'_>,
    own: &mut Selection<'_>,
    formula: &StoredFormula,
) -> Result<Vec<bool>> {
    let rows = Vec::from_iter(own.hidden.iter().flat_map(|hidden| hidden.order()));
    let stays = have_scores(cx, own, &rows, formula)?;
    if let Some(hidden) = &mut own.hidden {
        hidden.keep_only(&stays, HAS_GAP);
        own.rows = hidden.kept();
    }
    Ok(stays)
}

pub fn note_gaps(cx: &Context<'_>, have_scores: &[bool]) {
    if have_scores.contains(&false) {
        cx.notes.of_own("left out the rows in which the formula has a gap, or no finite value");
    }
}

fn have_scores(
    cx: &Context<'_>,
    own: &Selection<'_>,
    rows: &[usize],
    formula: &StoredFormula,
) -> Result<Vec<bool>> {
    let (plan, frame) = (laid_out(cx, formula)?.0, frame_of(own, rows, formula)?);
    plan.rows_to_score(owner_of(cx.party), &frame).map_err(from_formula)
}

pub fn terms_of(cx: &Context<'_>, formula: &StoredFormula) -> Result<Vec<Factors>> {
    laid_out(cx, formula).map(|(plan, layout)| fitted_terms(&plan, &layout))
}

/// This owner's matrix for the `rows`, each with whether it is used. The table is given up.
pub fn formula_matrix(
    cx: &Context<'_>,
    own: Selection<'_>,
    formula: &StoredFormula,
    rows: impl Iterator<Item = (usize, bool)>,
    holds_intercept: bool,
) -> Result<Array2<f64>> {
    let ((rows, used), (plan, layout)): ((Vec<_>, Vec<_>), _) =
        (rows.unzip(), laid_out(cx, formula)?);
    cx.admit_memory(24 * rows.len() as u64 * (1 + formula.scalings.len()) as u64)?;
    let frame = frame_of(&own, &rows, formula)?;
    drop(own);
    let columns = plan.work_out(&formula.part, &layout, &frame, &used).map_err(from_formula)?;
    for name in &columns.with_unseen_categories {
        cx.notes.of_own(unseen_category_note(name));
    }
    let cells = with_offset(columns);
    if cells.ncols() != formula.scalings.len() {
        return Err(misfit());
    }
    Ok(scaled(cells, &used, &formula.scalings, holds_intercept))
}

pub fn unseen_category_note(name: &str) -> String {
    format!("`{name}` has a category that the model has not seen, which counts as the reference")
}

pub fn laid_out(cx: &Context<'_>, formula: &StoredFormula) -> Result<(Plan, Layout)> {
    if formula.part.shapes() != formula.shapes[cx.party.index()] {
        return Err(misfit());
    }
    let plan = formula.part.plan().map_err(from_formula)?;
    let layout = plan.layout([&formula.shapes[0], &formula.shapes[1]]).map_err(from_formula)?;
    Ok((plan, layout))
}

fn frame_of(own: &Selection, rows: &[usize], formula: &StoredFormula) -> Result<Frame> {
    Frame::read(&own.table, rows, &formula.inputs).map_err(|why| own.source.fault(why))
}

fn misfit() -> Failure {
    inconsistent("the stored formula does not fit its columns")
}
