//! The limits on a job's table: its rows, classes, columns and parameters.

use eva_core::{Partition, Schedule, Suite};
use eva_data::{LabelCoding, Profile, Scale, same_name};
use ndarray::Array2;

use super::limits::{OwnColumns, many_parameters, small_class};
use crate::common::failure::{Result, inconsistent};
use crate::common::refusal::Forbidden;
use crate::common::request::Action;
use crate::config::dataset::{Dataset, DatasetKind};
use crate::config::version::Version;
use crate::owner::context::Context;
use crate::owner::state::store::ModelShare;
use crate::owner::steps::join::selection::Selection;
use crate::owner::steps::read::Use;

/// The fewest rows that this job may have, and the key that says so.
pub fn least_rows(cx: &Context<'_>) -> (usize, &'static str) {
    let policy = cx.policy();
    match (&cx.order.request.action, policy.min_predict_rows) {
        (Action::Predict { .. }, Some(least)) => (least, "min_predict_rows"),
        (Action::Predict { .. }, None) => (policy.min_rows, "min_rows, or min_predict_rows"),
        _ => (policy.min_rows, "min_rows"),
    }
}

/// Whether a fit is to withhold its small cells, or an evaluation to give only totals.
pub fn asks_to_withhold(cx: &Context<'_>, dataset: &Dataset, purpose: Use) -> bool {
    match (&cx.order.request.action, purpose) {
        (Action::Fit(training, _), _) => {
            dataset.withhold_small_cells && training.reveal && cx.policy().min_cell_rows > 1
        }
        (_, Use::Evaluation(model)) => {
            model.suite == Suite::Private
                && cx.config.rules.admit_scored_labels(cx.grant, dataset, model.revealed).is_err()
        }
        _ => false,
    }
}

/// The message leaves out the count, which would tell a client whether a few IDs matched.
pub fn admit_rows(cx: &Context<'_>, rows: usize) -> Result<()> {
    let (party, (least, keys)) = (cx.party, least_rows(cx));
    Forbidden::FewRows { least, keys }.unless(rows >= least, party)
}

/// Under version 2 the last batch counts too: one row in it has a step of its own.
pub fn admit_batches(cx: &Context<'_>, schedule: &Schedule, rows: usize) -> Result<()> {
    let rules = &cx.config.rules;
    let smallest = match (rules.version, rows % schedule.batch_size.max(1)) {
        (Version::Two, last @ 1..) => last,
        _ => schedule.batch_size.min(rows),
    };
    let (party, least) = (cx.party, rules.policy.min_batch_size);
    Forbidden::SmallBatches(least).unless(smallest >= least, party)
}

/// Checks the matrix that a model is to be made from, and names all that is wrong with it.
pub async fn admit_design(
    cx: &Context<'_>,
    partition: &Partition,
    features: &Array2<f64>,
    columns: Vec<&str>,
) -> Result<()> {
    let (policy, rows) = (cx.policy(), partition.rows());
    let own = OwnColumns::new(policy, features, columns);
    let mut broken = Vec::from_iter(many_parameters(policy, rows, partition.weights()));
    let others = match partition {
        Partition::Vertical { .. } => vec![0; own.set_apart.len()],
        Partition::Horizontal { .. } => cx.peer.exchange_long(&own.set_apart).await?,
        // An owner's cells say nothing of the sums, which no one sees.
        Partition::Additive { .. } => return Forbidden::all(broken, cx.party),
    };
    if others.len() != own.set_apart.len() {
        return Err(inconsistent("the owners' columns differ"));
    }
    broken.extend(own.rare_values(&others));
    // Only then are the squares of both owners' cells known to add up to the number of rows.
    if cx.order.request.action.training().is_some_and(|training| training.scale == Scale::Standard)
    {
        broken.extend(own.outliers(rows));
    }
    Forbidden::all(broken, cx.party)
}

/// Does nothing at an owner that has no labels.
pub fn admit_classes(cx: &Context<'_>, labels: Option<&[f64]>) -> Result<()> {
    let Some(labels) = labels else { return Ok(()) };
    small_class(cx.policy(), labels).map_or(Ok(()), |broken| Err(broken.at(cx.party)))
}

/// Comes before the classes are counted or named, or a class with no rows would get another
/// answer than one with a few.
pub fn admit_label(
    cx: &Context<'_>,
    own: &Selection<'_>,
    label: &str,
    classes: &[String],
) -> Result<()> {
    if cx.policy().min_class_rows == 0 {
        return Ok(());
    }
    let coding = LabelCoding::new(label, classes.to_vec(), classes.first().map(String::as_str));
    let labels = coding.ok().map(|coding| own.table.labels(&coding, &own.rows)).transpose();
    let labels = labels.map_err(|why| own.source.fault(why))?;
    admit_classes(cx, Some(&labels.unwrap_or_default()))
}

/// What a horizontal `train` may show the other owner. It does not pool, so a category must be
/// common at one of the owners, and each first names only those that are common at its own.
pub async fn admit_category_names(cx: &Context<'_>, own: Profile) -> Result<Profile> {
    let least = cx.policy().min_cell_rows;
    let named = cx.peer.exchange_long(&own.with_rare_pooled(least, None)).await?;
    if least <= 1 {
        return Ok(own);
    }
    let own = own.with_rare_pooled(least, Some(&named));
    let columns = Vec::from_iter(own.pooled_columns().map(String::from));
    let is_clear = columns.is_empty();
    Forbidden::RareValues { least, columns }.unless(is_clear, cx.party).map(|()| own)
}

/// A stored model may come from a data set that offered more columns than this one does.
pub fn admit_inputs(cx: &Context<'_>, dataset: &Dataset, model: &ModelShare) -> Result<()> {
    Forbidden::ModelsColumn.unless(offers_inputs(dataset, model), cx.party)
}

pub fn offers_inputs(dataset: &Dataset, model: &ModelShare) -> bool {
    let names = |list: &[String], name: &str| list.iter().any(|own| same_name(own, name));
    let choices = dataset.options().choices;
    let key_parts = dataset.id.iter().flat_map(|key| key.split(','));
    let reserved = Vec::from_iter(dataset.reserved_columns().chain(key_parts).map(String::from));
    let is_offered = |name: &str| choices.offers(name) && !names(&reserved, name);
    dataset.kind == DatasetKind::Local || model.inputs().all(is_offered)
}
