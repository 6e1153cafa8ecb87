//! A fit on a hidden join. An owner codes its whole file, and the protocol does what depends on the
//! joined rows: it fills gaps, pools categories and checks the limits.

use eva_core::{Column, Fit, Gaps, HiddenJoin, Input, Party, Task};
use eva_data::{Coding, Marker, Shape};

use super::terms::{admit_terms, check_references};
use super::weights::{NO_TOTAL, Weights, agree_on_weights};
use super::{Coded, Plan, design_of, public_fit};
use crate::common::failure::Result;
use crate::common::fitting::Fitting;
use crate::common::refusal::Forbidden;
use crate::common::request::Training;
use crate::owner::context::Context;
use crate::owner::steps::join::hidden::{HiddenRows, Joining, whole_matrix};
use crate::owner::steps::join::selection::Selection;
use crate::owner::steps::prepare::own_profile;
use crate::owner::steps::read::Source;

pub(super) async fn plan(
    cx: &Context<'_>,
    (own, hidden): (Selection<'_>, HiddenRows),
    labels: Option<Vec<f64>>,
    training: &Training,
    fitting: &Fitting,
) -> Result<Plan> {
    let (source, policy) = (own.source, cx.policy());
    let profile = own_profile(cx, &own, training).await?;
    let least = source.dataset.pool_below(fitting).max(policy.min_cell_rows);
    let coded =
        Coding::for_hidden_join(&own.table, &own.rows, &profile, least, &fitting.references);
    let (coding, shapes) = coded.map_err(|why| source.fault(why))?;
    coding.notes.iter().for_each(|note| cx.notes.of_own(note));
    let columns = cx.peer.both(coding.preparation.feature_names().len()).await?;
    admit_terms(cx, &coding, columns[0].saturating_add(columns[1])).await?;
    let weights = weigh(cx, (&own, &hidden), fitting, labels.is_some()).await?;
    check_references(cx, &coding.columns, &fitting.references).await?;

    let mut joining = Joining::new(cx, &own, &hidden)?;
    joining.side.columns = shapes.into_iter().map(column_of).collect();
    joining.facts.columns = coding.preparation.column_names().map(String::from).collect();
    let mut join = limited_join(cx, &mut joining, own.counts, &weights).await?;
    if own.cell_rows.is_some() {
        join = join.with_small_cells_withheld(Vec::new());
    }

    let Weights { weighting, relative, total } = weights;
    let features = whole_matrix(cx, own, &coding.preparation, columns)?;
    let labels = labels.map(|labels| hidden.filled_up(labels, 0.0));
    let design = design_of(features, coding.preparation.scalings(), labels, relative);
    let bounds =
        design.bounds(&join.file_of(cx.party), cx.party).map_err(|why| source.fault(why))?;
    let fit = Fit::new(join.partition(), cx.peer.both(bounds).await?);
    let fit = public_fit(fit, weighting.by_row, weighting, training.l2)?;
    Ok(Plan {
        task: Task::HiddenFit { fit, join },
        input: Input::fitting(design).with_rows(joining.rows),
        coded: Coded::Columns(coding),
        weighting,
        total_weight: total,
        outliers: Vec::new(),
        join: Some(joining.facts),
    })
}

/// A weight for each row that is brought. The `total` is the unit that they are in.
pub(super) async fn weigh(
    cx: &Context<'_>,
    (own, hidden): (&Selection<'_>, &HiddenRows),
    fitting: &Fitting,
    has_labels: bool,
) -> Result<Weights> {
    let (weighting, weights) = agree_on_weights(cx, own, fitting, has_labels).await?;
    let (weights, unit) = weights.map(|weights| in_units(own.source, weights)).transpose()?.unzip();
    let relative = weights.map(|weights| hidden.filled_up(weights, 1.0));
    Ok(Weights { weighting, relative, total: unit })
}

/// Settles the join, under both owners' limits on columns and weights.
pub(super) async fn limited_join(
    cx: &Context<'_>,
    joining: &mut Joining,
    counts: [usize; 2],
    weights: &Weights,
) -> Result<HiddenJoin> {
    joining.limit_columns(cx.policy());
    joining.facts.has_weights = weights.relative.is_some();
    let join = joining.settle(cx, counts).await?;
    // Both owners' limits count rows, which means little if some count for nothing.
    let has_zero = weights.relative.as_ref().is_some_and(|weights| weights.contains(&0.0));
    for (owner, side) in Party::BOTH.into_iter().zip(join.sides()) {
        Forbidden::UnevenWeights(side.cell_rows).unless(side.cell_rows <= 1 || !has_zero, owner)?;
    }
    Ok(if weights.weighting.balanced { join.with_balanced_classes() } else { join })
}

/// Divides the weights by the power of two at or above their mean, and returns that too.
fn in_units(source: Source, mut weights: Vec<f64>) -> Result<(Vec<f64>, f64)> {
    let unit = (weights.iter().sum::<f64>() / weights.len() as f64).log2().ceil().exp2();
    if !unit.is_normal() {
        return Err(source.fault(NO_TOTAL));
    }
    weights.iter_mut().for_each(|weight| *weight /= unit);
    Ok((weights, unit))
}

fn column_of(shape: Shape) -> Column {
    let gaps = |marker| match marker {
        Marker::None => Gaps::None,
        Marker::Filled => Gaps::Filled,
        Marker::Flagged => Gaps::Flagged,
    };
    match shape {
        Shape::Number(marker) => Column::Number(gaps(marker)),
        Shape::Binary(marker) => Column::Binary(gaps(marker)),
        Shape::Categories { count, pool, least, reference } => {
            Column::Categories { count, pool, least, reference }
        }
    }
}
