//! `predict`, `evaluate` and `serve` at an owner.

mod formula;
mod hidden;
mod serve;

use eva_core::{Assessment, Input, Job, Party, Suite, Task};
use eva_data::settings::MISSING;
use eva_data::{ClassNames, KEY_SEPARATOR, Note};
use ndarray::{Array2, s};

use crate::common::failure::{Result, ensure};
use crate::common::messages::{TableFacts, digest_of_ids, fresh_nonce};
use crate::common::refusal::{Mistake, Unusable};
use crate::common::request::{ModelName, Split};
use crate::config::policy::Permission;
use crate::config::version::Version;
use crate::owner::context::Context;
use crate::owner::state::ledger::Purpose;
use crate::owner::state::origin::is_in_charge;
use crate::owner::state::store::ModelShare;
use crate::owner::steps::admit::budget::{Charge, book, price};
use crate::owner::steps::admit::cells::{admit_classes, admit_inputs};
use crate::owner::steps::compute::compute;
use crate::owner::steps::deliver::deliver;
use crate::owner::steps::join::select_rows;
use crate::owner::steps::join::selection::{Selection, all_but};
use crate::owner::steps::models::paired_share;
use crate::owner::steps::prepare::matrix::{
    admit_partition, facts_of, own_matrix, publish_bounds, read_labels,
};
use crate::owner::steps::read::{Source, Use, named_source, open_table};
pub use serve::serve;

pub async fn predict(cx: &Context<'_>, name: &ModelName, id: Option<&str>) -> Result<()> {
    let (model, mut own, mut facts) = model_and_rows(cx, name, id, Purpose::Predict).await?;
    formula::keep_rows_to_score(cx, &mut own, &model, Purpose::Predict).await?;
    if own.hidden.is_some() {
        return hidden::score(cx, Purpose::Predict, model, own, facts).await;
    }
    let lists_ids = cx.party == Party::Alice || model.partition == Split::Horizontal;
    match (&own.key, &own.ids) {
        (Some(key), Some(ids)) => {
            let ids = Vec::from_iter(own.rows.iter().map(|&row| ids[row].clone()));
            if lists_ids {
                facts.ids = Some((own.table.key_columns(key).join(KEY_SEPARATOR), ids));
            } else {
                facts.ids_digest = Some(digest_of_ids(&ids));
            }
        }
        (None, _) => facts.unscored = all_but(own.table.rows(), &own.rows),
        _ => {}
    }
    score(cx, Purpose::Predict, (model, None), own, facts).await
}

/// The client gets each score beside its label, in an order that does not say whose they are. If either
/// owner's policy forbids that, it gets only totals.
pub async fn evaluate(
    cx: &Context<'_>,
    name: &ModelName,
    id: Option<&str>,
    with_coefficients: bool,
) -> Result<()> {
    let (model, mut own, mut facts) = model_and_rows(cx, name, id, Purpose::Evaluate).await?;
    if model.suite != Suite::Private {
        cx.config.rules.admit_scored_labels(cx.grant, own.source.dataset, model.revealed)?;
    }
    if let Some(coding) = &model.label {
        let dataset = own.source.dataset;
        dataset.admit_column(cx.party, "label", &dataset.label, &model.label_column)?;
        let names = ClassNames { positive: None, negative: own.options.negative.clone() };
        ensure(coding.agrees_with(&names), Mistake::OtherNegative(cx.party))?;
    }
    formula::keep_rows_to_score(cx, &mut own, &model, Purpose::Evaluate).await?;
    if !own.is_join_hidden() && own.cell_rows.is_none() {
        shuffle(cx, &mut own).await?;
    }
    if own.hidden.is_some() {
        return hidden::score(cx, Purpose::Evaluate, model, own, facts).await;
    }

    let labels = read_labels(&own, model.label.as_ref())?;
    admit_classes(cx, labels.as_deref())?;
    if own.cell_rows.is_some() {
        return score(cx, Purpose::Evaluate, (model, labels), own, facts).await;
    }
    facts.labels = labels.into_iter().flatten().map(|label| label == 1.0).collect();

    // Beside a fit's estimates, its standardised weights would give each column's spread.
    let is_fit = model.origin.as_ref().is_some_and(|origin| origin.action != "train");
    // Another client's model may come from data that this one is not granted.
    let is_own =
        cx.config.rules.version == Version::One || is_in_charge(cx.grant, model.origin.as_ref());
    let may_receive =
        model.revealed && !is_fit && is_own && cx.grant.allow.contains(&Permission::ReceiveModel);
    if with_coefficients && cx.peer.both(may_receive).await? == [true; 2] {
        facts.feature_names = model.preparation.feature_names();
        facts.has_coefficients = true;
        if model.suite != Suite::Private {
            facts.weights = Some(model.weights.clone());
        } else if model.seal.is_empty() {
            cx.notes.of_own("an earlier release stored this model with no seal, so its coefficients are verified only as they were read from the owners' files");
        }
    }
    score(cx, Purpose::Evaluate, (model, None), own, facts).await
}

/// Puts the rows in an order that both owners know, and the client does not.
async fn shuffle(cx: &Context<'_>, own: &mut Selection<'_>) -> Result<()> {
    fn by_key<T: Copy>(key: &[u8; 32], rows: &[T]) -> Vec<T> {
        let mut places = Vec::from_iter(0..rows.len());
        places.sort_by_cached_key(|&place| {
            *blake3::keyed_hash(key, &(place as u64).to_le_bytes()).as_bytes()
        });
        places.into_iter().map(|place| rows[place]).collect()
    }
    let key = *blake3::hash(cx.peer.both(fresh_nonce()?).await?.as_flattened()).as_bytes();
    own.rows = match &mut own.hidden {
        Some(hidden) => {
            hidden.rows = by_key(&key, &hidden.rows);
            hidden.kept()
        }
        None => by_key(&key, &own.rows),
    };
    Ok(())
}

async fn stored_model(cx: &Context<'_>, name: &ModelName) -> Result<ModelShare> {
    let mut model = paired_share(cx, name).await?;
    if cx.policy().min_cell_rows > 1 {
        // Or a row that raises no warning would show that its category was among the rare ones.
        model.preparation.forget_rare_categories();
    }
    cx.config.rules.admit_suite(&model.suite).map(|()| model)
}

async fn model_and_rows<'j>(
    cx: &Context<'j>,
    name: &ModelName,
    id: Option<&str>,
    purpose: Purpose,
) -> Result<(ModelShare, Selection<'j>, TableFacts)> {
    let model = stored_model(cx, name).await?;
    admit_inputs(cx, named_source(cx, 0)?.dataset, &model)?;
    let purpose = match purpose {
        Purpose::Predict => Use::Prediction(&model),
        _ => Use::Evaluation(&model),
    };
    let file = open_table(cx, purpose, id.or(model.id_column.as_deref())).await?;
    let own = select_rows(cx, file, purpose).await?;
    let facts = facts_of(&own, model.partition, model.scale);
    Ok((model, own, facts))
}

/// The `labels` are for an evaluation that gives only totals.
async fn score(
    cx: &Context<'_>,
    purpose: Purpose,
    (model, labels): (ModelShare, Option<Vec<f64>>),
    own: Selection<'_>,
    facts: TableFacts,
) -> Result<()> {
    let partition = own.partition(own.model_features)?;
    admit_partition(cx, &partition)?;
    let charge = unpaid(cx, &own, purpose, &model)?;
    let (source, weights, cell_rows) = (own.source, model.weight_format, own.cell_rows);
    let numbers = Vec::from_iter(own.rows.iter().map(|&row| own.table.row_number(row)));
    let features = match &model.formula {
        Some(stored) => {
            let rows = own.rows.clone().into_iter().map(|row| (row, true));
            formula::formula_matrix(cx, own, stored, rows, true)?
        }
        None => own_matrix(cx, own, &model.preparation, &partition)?,
    };
    let bounds = publish_bounds(cx, &model.suite, &features, &partition, None).await?;
    // An owner with an objection would have sent no bounds.
    charge.map_or(Ok(()), |charge| book(cx, charge))?;
    let job_with = |bounds| Job {
        suite: model.suite,
        task: match cell_rows {
            Some(least) => {
                Task::Assess(Assessment::new(partition, weights, bounds).with_cell_rows(least))
            }
            None => Task::Predict { partition, weights, bounds },
        },
    };
    let job = job_with(bounds);
    let is_to_blame = job_with([bounds[cx.party.index()]; 2]).check().is_err();
    let blamed = is_to_blame.then_some((source, &model, &features, &numbers[..]));
    admit_sizes(cx, &job, blamed).await?;
    let input = labels.into_iter().fold(input_of(features, &model), Input::with_labels);
    let share = compute(cx, &job, input).await?;
    let share = if facts.has_coefficients { share.with_weights() } else { share };
    deliver(cx, job, Some(share), Some(facts)).await
}

/// A formula has been paid for by now.
fn unpaid<'j>(
    cx: &Context<'_>,
    own: &Selection<'j>,
    purpose: Purpose,
    model: &ModelShare,
) -> Result<Option<Charge<'j>>> {
    model.formula.is_none().then(|| price(cx, own, purpose, model.name_in_budget())).transpose()
}

/// Refuses rows that are too large to score. The owner to blame is one whose rows would be too large
/// against their own like, and it names its farthest cell by the rows' numbers.
async fn admit_sizes(
    cx: &Context<'_>,
    job: &Job,
    blamed: Option<(Source<'_>, &ModelShare, &Array2<f64>, &[usize])>,
) -> Result<()> {
    let Err(why) = job.check() else { return Ok(()) };
    cx.cs.call_off().await?;
    let own = blamed.filter(|own| own.1.formula.is_none()).and_then(
        |(source, model, features, numbers)| {
            let cell = model
                .preparation
                .farthest_cell(features.slice(s![..numbers.len(), ..]), numbers)?;
            let advice = "the number is far outside the training data, so that no score would \
                      be precise; correct it or its unit, or name it in";
            Some(source.fault(Note::new(format!("{cell}: {advice} {MISSING}"))).message)
        },
    );
    let blamed = cx.peer.lines_of_both(own).await?;
    Err(Unusable::Files(if blamed.is_empty() { why.to_string() } else { blamed }).into())
}

fn input_of(features: Array2<f64>, model: &ModelShare) -> Input {
    let input = Input::prediction(features, model.weights.clone());
    match <[u128; 3]>::try_from(&model.seal[..]) {
        Ok(seal) => input.with_seal(seal.into()),
        Err(_) => input,
    }
}
