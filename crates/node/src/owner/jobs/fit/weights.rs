//! How much each row counts in a fit.

use eva_core::Party;
use serde::{Deserialize, Serialize};

use crate::common::failure::{Result, ensure};
use crate::common::fitting::{Fitting, Weighting};
use crate::common::refusal::{Forbidden, Mistake, Unusable};
use crate::common::request::Split;
use crate::config::dataset::DatasetKind;
use crate::owner::context::Context;
use crate::owner::steps::admit::limits::uneven_weights;
use crate::owner::steps::join::selection::Selection;
use crate::owner::steps::prepare::give_way;

pub const FRACTIONAL_WEIGHTS: &str = "The weights are not whole numbers, so they are unlikely to \
    be counts. Each row is taken to be that many observations: with survey or propensity weights \
    the estimates hold, but the standard errors, intervals, p-values and AIC do not";

pub const NO_TOTAL: &str = "the weights add up to zero, or are too large to add up";

/// This owner's part in weighing the rows.
#[derive(Default)]
pub struct Weights {
    pub weighting: Weighting,
    /// Divided by their joint mean. Absent if all rows count alike, or the other owner weighs them.
    pub relative: Option<Vec<f64>>,
    /// The joint sum of the row weights, if this owner has such weights.
    pub total: Option<f64>,
}

/// What an owner could bring.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Offer {
    has_labels: bool,
    has_weights: bool,
    balances: bool,
}

/// How rows count, and the rows' weights if they are this owner's to give.
pub async fn agree_on_weights(
    cx: &Context<'_>,
    own: &Selection<'_>,
    fitting: &Fitting,
    has_labels: bool,
) -> Result<(Weighting, Option<Vec<f64>>)> {
    let (dataset, split) = (own.source.dataset, own.split);
    let must_have = |name: &&str| dataset.weights.is_some() || own.table.has_column(name);
    let column = dataset.weights_column(fitting).filter(must_have);
    let offer = Offer {
        has_labels,
        has_weights: column.is_some(),
        balances: dataset.balances_classes(fitting),
    };
    let offers = cx.peer.both(offer).await?;
    let is_asked = |name: &String| column.is_some_and(|own| eva_data::same_name(own, name));
    if let Some(name) = &fitting.weights {
        ensure(
            cx.peer.both(is_asked(name)).await?.contains(&true),
            Mistake::NoColumn {
                column: name,
                key: (dataset.kind != DatasetKind::Local).then_some("weights"),
            },
        )?;
    }
    let weighting = agreed(offers, split, fitting)?;
    let Some(column) = column else { return Ok((weighting, None)) };
    let other = cx.party.other();
    if !has_labels && offers[other.index()].has_weights {
        give_way(cx, "weights", column)?;
        cx.notes.of_job(format!("both owners have weights: {other}'s {column:?} counts"));
        return Ok((weighting, None));
    }
    let weights = own.table.weights(column, &own.rows).map_err(|why| own.source.fault(why))?;
    if weights.iter().any(|weight| weight.fract() != 0.0) {
        cx.notes.of_table(FRACTIONAL_WEIGHTS);
    }
    Ok((weighting, Some(weights)))
}

/// For rows that both owners know.
pub async fn settle_weights(
    cx: &Context<'_>,
    own: &Selection<'_>,
    joint_rows: usize,
    fitting: &Fitting,
    labels: Option<&[f64]>,
) -> Result<Weights> {
    let (weighting, weights) = agree_on_weights(cx, own, fitting, labels.is_some()).await?;
    let balances_alone = weighting.balanced && !weighting.by_row && labels.is_some();
    let Some(mut weights) = weights.or_else(|| balances_alone.then(|| vec![1.0; own.rows.len()]))
    else {
        return Ok(Weights { weighting, ..Weights::default() });
    };
    uneven_weights(cx.policy(), &weights).map_or(Ok(()), |broken| Err(broken.at(cx.party)))?;
    // Unless the classes are to be balanced, all rows are in one group.
    let classes = labels.filter(|_| weighting.balanced);
    let group = |row: usize| classes.map_or(0, |labels| usize::from(labels[row] == 1.0));
    let mut totals = vec![0.0; 1 + usize::from(weighting.balanced)];
    weights.iter().enumerate().for_each(|(row, weight)| totals[group(row)] += weight);
    if own.split == Split::Horizontal {
        let others = cx.peer.exchange(&totals).await?;
        totals.iter_mut().zip(others).for_each(|(total, others)| *total += others);
    }
    if !totals.iter().all(|&total| total > 0.0 && total.is_finite()) {
        return Err(own.source.fault(NO_TOTAL));
    }
    let rows_of_a_group = joint_rows as f64 / totals.len() as f64;
    for (row, weight) in weights.iter_mut().enumerate() {
        *weight = *weight / totals[group(row)] * rows_of_a_group;
    }
    let total = weighting.by_row.then(|| totals.iter().sum());
    Ok(Weights { weighting, relative: Some(weights), total })
}

/// Both owners come to the same answer, or the same refusal.
fn agreed(offers: [Offer; 2], split: Split, fitting: &Fitting) -> Result<Weighting> {
    let weighting = Weighting {
        by_row: offers.iter().any(|offer| offer.has_weights),
        balanced: fitting.balanced || offers.iter().any(|offer| offer.balances),
    };
    for (party, offer) in Party::BOTH.into_iter().zip(offers).filter(|(_, o)| o.has_labels) {
        Forbidden::OwnersChoice("class_weight")
            .unless(offer.balances || !weighting.balanced, party)?;
        match (weighting.by_row && !offer.has_weights, split) {
            (true, Split::Horizontal) => {
                return Err(Unusable::NoWeightsAt(party).into());
            }
            (true, _) if weighting.balanced => {
                return Err(Mistake::BalancedApart.into());
            }
            _ => {}
        }
    }
    Ok(weighting)
}
