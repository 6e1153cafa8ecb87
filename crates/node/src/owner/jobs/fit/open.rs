//! A fit on rows that both owners know, so that each prepares and checks its own part in the clear.

use eva_core::{Fit, Input, Task};

use super::terms::{admit_terms, check_references, settle_coding};
use super::weights::{Weights, settle_weights};
use super::{Coded, Plan, design_of, public_fit};
use crate::common::failure::Result;
use crate::common::fitting::{Fitting, Weighting};
use crate::common::request::{Split, Training};
use crate::owner::context::Context;
use crate::owner::steps::admit::cells::admit_design;
use crate::owner::steps::join::selection::Selection;
use crate::owner::steps::prepare::matrix::{admit_partition, own_matrix};

pub(super) async fn plan(
    cx: &Context<'_>,
    own: Selection<'_>,
    labels: Option<Vec<f64>>,
    training: &Training,
    fitting: &Fitting,
) -> Result<Plan> {
    let coding = settle_coding(cx, &own, training, fitting).await?;
    let preparation = &coding.preparation;
    let partition = own.partition(cx.peer.both(preparation.feature_names().len()).await?)?;
    admit_terms(cx, &coding, partition.weights() - 1).await?;
    admit_partition(cx, &partition)?;
    let Weights { weighting, relative, total } =
        settle_weights(cx, &own, partition.rows(), fitting, labels.as_deref()).await?;

    let source = own.source;
    let features = own_matrix(cx, own, preparation, &partition)?;
    admit_design(cx, &partition, &features, preparation.feature_columns()).await?;
    check_references(cx, &coding.columns, &fitting.references).await?;
    // An additive share says nothing of the cell that it is part of.
    let outliers = if training.split == Split::Additive {
        Vec::new()
    } else {
        preparation.outlier_notes(features.view())
    };

    let design = design_of(features, preparation.scalings(), labels, relative);
    #[cfg(test)]
    let design = crate::deviation::weighed(cx.party, design);
    let bounds = design.bounds(&partition, cx.party).map_err(|why| source.fault(why))?;
    let fit = Fit::new(partition, cx.peer.both(bounds).await?);
    let task =
        Task::Fit(public_fit(fit, weighting != Weighting::default(), weighting, training.l2)?);
    Ok(Plan {
        task,
        input: Input::fitting(design),
        coded: Coded::Columns(coding),
        weighting,
        total_weight: total,
        outliers,
        join: None,
    })
}
