//! A formula on columns that lie at both owners. Each works out its own in the clear. The protocol
//! multiplies them, leaves rows out and checks the limits.
//!
//! An owner sends and scales all the rows that it can work out, so that nothing that it publishes
//! depends on which of them its condition keeps, unless the others would cost the estimates their digits.

use eva_core::{Column, Fit, Gaps, Input, Task};
use eva_formula::{Layout, Owner};
use ndarray::Array2;

use super::scaling::{Moments, of_factor, of_offset};
use super::{Work, with_tests_and_offsets};
use crate::common::failure::{Result, inconsistent};
use crate::common::fitting::Fitting;
use crate::common::formula::from_formula;
use crate::common::hidden::{FAILS_CONDITION, HAS_GAP};
use crate::common::request::Training;
use crate::owner::context::Context;
use crate::owner::jobs::fit::hidden::{limited_join, weigh};
use crate::owner::jobs::fit::{Plan, design_of, public_fit};
use crate::owner::state::formula::Scaling;
use crate::owner::steps::formula::{fitted_terms, scaled, with_offset};
use crate::owner::steps::join::hidden::{HiddenRows, Joining};
use crate::owner::steps::join::selection::Selection;

pub(super) async fn plan(
    cx: &Context<'_>,
    (own, mut hidden): (Selection<'_>, HiddenRows),
    work: Work,
    labels: Option<Vec<f64>>,
    training: &Training,
    fitting: &Fitting,
) -> Result<Plan> {
    let weights = weigh(cx, (&own, &hidden), fitting, labels.is_some()).await?;
    let labels = labels.map(|labels| hidden.filled_up(labels, 0.0));
    let [complete, chosen] = work.sort_rows()?;
    hidden.keep_only(&complete, HAS_GAP);
    hidden.keep_only(&chosen, FAILS_CONDITION);
    let kept = Vec::from_iter(hidden.rows.iter().map(|own| own.1.is_none()));

    let Work { owner, terms, frame, .. } = &work;
    let workable = terms.workable_rows(*owner, frame).map_err(from_formula)?;
    let part = terms.learn_in(*owner, frame, &workable, &kept).map_err(from_formula)?;
    let shapes = cx.peer.both(part.shapes()).await?;
    let (layout, needed) = work.lay_out(&shapes)?;
    cx.admit_memory(24 * kept.len() as u64 * (2 + layout.width(*owner)) as u64)?;
    // A kept row that cannot be worked out is an error, which names its column.
    let mut sent = Vec::from_iter(workable.iter().zip(&kept).map(|(a, b)| a | b));
    let mut cells =
        with_offset(terms.work_out(&part, &layout, frame, &sent).map_err(from_formula)?);
    if are_dwarfed(&cells, &kept, &sent)? {
        sent.clone_from(&kept);
        (0..kept.len()).filter(|&row| !kept[row]).for_each(|row| cells.row_mut(row).fill(0.0));
    }
    let (columns, mut scalings, offset_bits) = describe(&cells, &sent, &layout, *owner)?;

    let mut joining = Joining::new(cx, &own, &hidden)?;
    let (names, fitted) = (terms.terms(), fitted_terms(terms, &layout));
    let name = |column: &eva_formula::ModelColumn| names[column.term].clone();
    joining.facts.columns = layout.columns().iter().map(name).collect();
    joining.facts.columns.resize(fitted.len(), "offset".into());
    joining.facts.columns.extend(layout.watched().iter().map(name));
    joining.side.columns = columns;
    let (source, counts) = (own.source, own.counts);
    drop(own);
    let join = limited_join(cx, &mut joining, counts, &weights).await?;
    let join = join.with_terms(fitted, layout.watched().iter().map(|own| own.factors).collect());

    let file = join.file_of(cx.party);
    let features = scaled(cells, &sent, &scalings, file.holds_intercept(cx.party));
    let in_pairs = scalings.iter().map(|own| (own.centre, own.spread)).unzip();
    let design = design_of(features, in_pairs, labels, weights.relative);
    let bounds = design.bounds(&file, cx.party).map_err(|why| source.fault(why))?;
    let [alices, bobs] = cx.peer.both((bounds, offset_bits)).await?;
    if [alices.1, bobs.1].map(|bits| bits.is_some()) != Owner::BOTH.map(|of| terms.has_offset(of)) {
        return Err(inconsistent("an owner's offset is not the formula's"));
    }
    let fit = Fit::new(join.partition(), [alices.0, bobs.0]);
    let fit = with_tests_and_offsets(fit, &layout, alices.1.into_iter().chain(bobs.1));
    let fit = public_fit(fit, weights.weighting.by_row, weights.weighting, training.l2)?;

    let least = cx.policy().min_cell_rows;
    let part = terms.without_rare_names(part, frame, &kept, least).map_err(from_formula)?;
    scalings.drain(needed..layout.width(*owner));
    Ok(Plan {
        task: Task::HiddenFit { fit, join },
        input: Input::fitting(design).with_rows(joining.rows),
        coded: work.into_coded(part, shapes, scalings),
        weighting: weights.weighting,
        total_weight: weights.total,
        outliers: Vec::new(),
        join: Some(joining.facts),
    })
}

/// Whether the rows that are left out, such as those with 99999999 for a gap, vary so much more than
/// the `kept` ones that these would all but vanish on their scale.
fn are_dwarfed(cells: &Array2<f64>, kept: &[bool], sent: &[bool]) -> Result<bool> {
    const MOST_RATIO: f64 = 256.0;
    for column in cells.columns() {
        let (kept, sent) =
            (Moments::of(column, kept)?.deviation(), Moments::of(column, sent)?.deviation());
        if kept > 0.0 && sent > MOST_RATIO * kept {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Each column's kind and scaling, and the bits of the offset.
fn describe(
    cells: &Array2<f64>,
    sent: &[bool],
    layout: &Layout,
    owner: Owner,
) -> Result<(Vec<Column>, Vec<Scaling>, Option<u8>)> {
    let (mut columns, mut scalings, mut offset_bits) = (Vec::new(), Vec::new(), None);
    for (place, column) in cells.columns().into_iter().enumerate() {
        let moments = Moments::of(column, sent)?;
        let (kind, scaling) = if place == layout.width(owner) {
            (Column::NUMBER, of_offset(*offset_bits.insert(moments.offset_bits()?)))
        } else if layout.is_indicator(owner, place) {
            (Column::Binary(Gaps::None), of_factor(column))
        } else if layout.is_factor(owner, place) {
            (Column::NUMBER, of_factor(column))
        } else {
            (Column::NUMBER, moments.standardising())
        };
        columns.push(kind);
        scalings.push(scaling);
    }
    Ok((columns, scalings, offset_bits))
}
