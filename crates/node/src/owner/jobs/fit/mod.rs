//! `fit` at an owner.

mod terms;
mod weights;

use eva_core::{Design, Fit, Input, Job, Share, Suite, Task};
use eva_data::Coding;
use eva_wire::FailureKind;

use crate::common::failure::{Result, from_core, inconsistent};
use crate::common::fitting::{FitFacts, Fitting, Weighting};
use crate::common::request::{Split, Training};
use crate::owner::context::Context;
use crate::owner::state::ledger::Purpose;
use crate::owner::steps::admit::budget::{Charge, admit_replacement, price, spend};
use crate::owner::steps::admit::cells::admit_design;
use crate::owner::steps::compute::compute;
use crate::owner::steps::deliver::{NewModel, release_and_store};
use crate::owner::steps::join::select_rows;
use crate::owner::steps::models::check_room;
use crate::owner::steps::prepare::matrix::{admit_partition, facts_of, own_matrix, read_labels};
use crate::owner::steps::prepare::settle_label;
use crate::owner::steps::read::{Use, open_table};
use terms::{check_references, settle_coding};
use weights::settle_weights;

pub async fn fit(cx: &Context<'_>, training: &Training, fitting: &Fitting) -> Result<()> {
    let replaced = check_room(cx, training).await?;
    let purpose = Use::Training(training);
    let file = open_table(cx, purpose, training.id.as_deref()).await?;
    let own = select_rows(cx, file, purpose).await?;
    let label = settle_label(cx, &own, training).await?;
    let coding = settle_coding(cx, &own, training, fitting).await?;
    let partition = own.partition(cx.peer.both(coding.preparation.feature_names().len()).await?)?;
    terms::admit_terms(cx, &coding, partition.weights() - 1).await?;
    let Coding { preparation, columns, .. } = coding;
    admit_partition(cx, &partition)?;

    let labels = read_labels(&own, label.as_ref())?;
    let weights = settle_weights(cx, &own, partition.rows(), fitting, labels.as_deref()).await?;
    let mut facts = facts_of(&own, training.split, training.scale);
    let recipe = own.recipe.clone();
    let charge = price(cx, &own, (Purpose::Model, &recipe), Some(&own))?;
    replaced.map_or(Ok(()), |old| admit_replacement(cx, &training.model, [&old, &recipe]))?;
    let (source, remembered) = (own.source, own.remembered());
    let features = own_matrix(cx, own, &preparation, &partition)?;
    admit_design(cx, &partition, &features, &preparation).await?;
    check_references(cx, &columns, &fitting.references).await?;
    let mut outliers = Vec::new();
    // An additive share says nothing of the cell that it is part of.
    if training.split != Split::Additive {
        outliers = preparation.outlier_notes(features.view());
    }

    let (centres, spreads) = preparation.scalings();
    let mut design = Design::new(features, centres, spreads);
    if let Some(labels) = labels {
        design = design.with_labels(labels);
    }
    if let Some(weights) = weights.relative {
        design = design.with_weights(weights);
    }
    #[cfg(test)]
    let design = crate::deviation::weighed(cx.party, design);
    let bounds = design.bounds(&partition, cx.party).map_err(|why| source.fault(why))?;
    let mut fit = Fit::new(partition, cx.peer.both(bounds).await?).with_l2(training.l2);
    if fit.is_weighted() != (weights.weighting != Weighting::default()) {
        return Err(inconsistent("an owner's bounds do not fit what it said of its weights"));
    }
    if training.l2 > 0.0 || weights.weighting.balanced {
        fit = fit.without_variances();
    }
    let job = Job { suite: Suite::Private, task: Task::Fit(fit) };
    let share = compute_fit(cx, &job, design, charge, &outliers).await?;
    outliers.iter().for_each(|note| cx.notes.of_own(note));

    facts.fit = Some(FitFacts {
        passes: share.passes().unwrap_or_default(),
        weighting: weights.weighting,
        columns: if training.reveal { columns } else { Vec::new() },
        total_weight: weights.total.filter(|_| training.reveal),
        event: label.as_ref().filter(|_| training.reveal).map(|label| label.event().into()),
        caveats: cx.notes.caveats(),
    });
    let model = NewModel { job, share, label, preparation, remembered, recipe };
    release_and_store(cx, training, model, facts).await
}

/// A job that fails delivers no notes, so outliers, which may well be the cause, go into its
/// message.
async fn compute_fit(
    cx: &Context<'_>,
    job: &Job,
    design: Design,
    charge: Charge<'_>,
    outliers: &[String],
) -> Result<Share> {
    let mut failure = match job.check() {
        Err(why) => from_core(why),
        Ok(()) => {
            spend(cx, charge).await?;
            match compute(cx, job, Input::fitting(design)).await {
                Err(failure) if failure.kind == FailureKind::NoFit => failure,
                other => return other,
            }
        }
    };
    let own = Vec::from_iter(outliers.iter().take(3).map(|note| format!("{}: {note}", cx.party)));
    let lines = cx.peer.lines_of_both((!own.is_empty()).then(|| own.join("\n"))).await?;
    failure.message = format!("{}\n{lines}", failure.message).trim_end().into();
    Err(failure)
}
