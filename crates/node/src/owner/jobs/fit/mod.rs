//! `fit` at an owner.

pub mod formula;
mod hidden;
mod open;
mod terms;
mod weights;

use eva_core::{Design, Fit, Input, Job, Share, Suite, Task};
use eva_data::{Coding, Preparation};
use eva_wire::FailureKind;
use ndarray::Array2;

use crate::common::failure::{Result, from_core, inconsistent};
use crate::common::fitting::{FitFacts, Fitting, Weighting};
use crate::common::formula::FormulaFacts;
use crate::common::hidden::JoinFacts;
use crate::common::request::{Split, Training};
use crate::owner::context::Context;
use crate::owner::state::formula::StoredFormula;
use crate::owner::state::ledger::Purpose;
use crate::owner::steps::admit::budget::{Charge, admit_replacement, price, spend};
use crate::owner::steps::compute::compute;
use crate::owner::steps::deliver::{NewModel, deliver, release_and_store};
use crate::owner::steps::join::select_rows;
use crate::owner::steps::models::check_room;
use crate::owner::steps::prepare::matrix::{facts_of, read_labels};
use crate::owner::steps::prepare::settle_label;
use crate::owner::steps::read::{Use, open_table};

/// A fit that is ready to run, on rows that the owners know or on a hidden join.
struct Plan {
    task: Task,
    input: Input,
    coded: Coded,
    weighting: Weighting,
    total_weight: Option<f64>,
    outliers: Vec<String>,
    join: Option<JoinFacts>,
}

/// How this owner's columns became its features.
enum Coded {
    Columns(Coding),
    Formula(Box<(StoredFormula, FormulaFacts)>),
}

pub async fn fit(cx: &Context<'_>, training: &Training, fitting: &Fitting) -> Result<()> {
    let replaced = check_room(cx, training).await?;
    let purpose = Use::Training(training);
    let file = open_table(cx, purpose, training.id.as_deref()).await?;
    let mut own = select_rows(cx, file, purpose).await?;
    let label = settle_label(cx, &own, training).await?;
    let labels = read_labels(&own, label.as_ref())?;

    let (recipe, remembered) = (own.recipe.clone(), own.remembered());
    let mut facts = facts_of(&own, training.split, training.scale);
    let charge = price(cx, &own, Purpose::Model, &recipe)?;
    replaced.map_or(Ok(()), |old| admit_replacement(cx, &training.model, [&old, &recipe]))?;
    if fitting.formula.is_some() && training.split == Split::Additive {
        formula::choose_shares(cx, &mut own, fitting).await?;
    }
    let (plan, unspent) = if own.has_formula {
        (formula::plan(cx, own, (labels, charge), training, fitting).await?, None)
    } else if let Some(rows) = own.hidden.take() {
        (hidden::plan(cx, (own, rows), labels, training, fitting).await?, Some(charge))
    } else {
        (open::plan(cx, own, labels, training, fitting).await?, Some(charge))
    };
    let Plan { task, input, coded, weighting, total_weight, outliers, join } = plan;
    let job = Job { suite: Suite::Private, task };
    let share = compute_fit(cx, &job, input, unspent, &outliers).await?;
    facts.join = join;
    if share.is_refused() {
        // A limit was broken, and the share tells the client alone which.
        return deliver(cx, job, Some(share), Some(facts)).await;
    }
    outliers.iter().for_each(|note| cx.notes.of_own(note));

    let (preparation, columns, (formula, formula_facts)) = match coded {
        Coded::Columns(coding) => (coding.preparation, coding.columns, (None, None)),
        Coded::Formula(both) => (Preparation::default(), Vec::new(), Some(*both).unzip()),
    };
    facts.fit = Some(FitFacts {
        passes: share.passes().unwrap_or_default(),
        weighting,
        columns: if training.reveal { columns } else { Vec::new() },
        formula: formula_facts.filter(|_| training.reveal),
        total_weight: total_weight.filter(|_| training.reveal),
        event: label.as_ref().filter(|_| training.reveal).map(|label| label.event().into()),
        caveats: cx.notes.caveats(),
    });
    let model = NewModel { label, preparation, formula, remembered, recipe };
    release_and_store(cx, training, (job, share), model, facts).await
}

pub fn design_of(
    features: Array2<f64>,
    (centres, spreads): (Vec<f64>, Vec<f64>),
    labels: Option<Vec<f64>>,
    weights: Option<Vec<f64>>,
) -> Design {
    let mut design = Design::new(features, centres, spreads);
    if let Some(labels) = labels {
        design = design.with_labels(labels);
    }
    if let Some(weights) = weights {
        design = design.with_weights(weights);
    }
    design
}

/// The public fit, once the other owner's bounds are in. `is_weighted` is what they must show.
fn public_fit(fit: Fit, is_weighted: bool, weighting: Weighting, l2: f64) -> Result<Fit> {
    if fit.is_weighted() != is_weighted {
        return Err(inconsistent("an owner's bounds do not fit what it said of its weights"));
    }
    let fit = fit.with_l2(l2);
    Ok(if l2 > 0.0 || weighting.balanced { fit.without_variances() } else { fit })
}

/// A job that fails delivers no notes, so outliers, which may well be the cause, go into its
/// message.
async fn compute_fit(
    cx: &Context<'_>,
    job: &Job,
    input: Input,
    unspent: Option<Charge<'_>>,
    outliers: &[String],
) -> Result<Share> {
    let mut failure = match job.check() {
        Err(why) => cx.cs.call_off().await.map(|()| from_core(why))?,
        Ok(()) => {
            if let Some(charge) = unspent {
                spend(cx, charge).await?;
            }
            match compute(cx, job, input).await {
                Err(failure) if failure.kind == FailureKind::NoFit => {
                    cx.no_fit.set(Some(failure.clone()));
                    failure
                }
                other => return other,
            }
        }
    };
    let own = Vec::from_iter(outliers.iter().take(3).map(|note| format!("{}: {note}", cx.party)));
    let lines = cx.peer.lines_of_both((!own.is_empty()).then(|| own.join("\n"))).await?;
    failure.message = format!("{}\n{lines}", failure.message).trim_end().into();
    Err(failure)
}
