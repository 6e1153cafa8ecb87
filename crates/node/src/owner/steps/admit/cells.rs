//! The limits on a job's table: its rows, classes, columns and parameters.

use eva_core::{Partition, Schedule};
use eva_data::{LabelCoding, Preparation, Profile, Scale, same_name};
use eva_wire::Failure;
use ndarray::Array2;

use super::rare::{largest_squares, rows_set_apart};
use crate::common::failure::{Result, inconsistent};
use crate::common::refusal::Forbidden;
use crate::common::request::Action;
use crate::config::dataset::{Dataset, DatasetKind};
use crate::config::version::Version;
use crate::owner::context::Context;
use crate::owner::steps::join::selection::Selection;

/// With more, a category that just meets `min_cell_rows` would pass for a group of outliers.
const MOST_OUTLIERS: usize = 4;

/// The fewest rows that this job may have, and the key that says so.
pub fn least_rows(cx: &Context<'_>) -> (usize, &'static str) {
    let policy = cx.policy();
    match (&cx.order.request.action, policy.min_predict_rows) {
        (Action::Predict { .. }, Some(least)) => (least, "min_predict_rows"),
        (Action::Predict { .. }, None) => (policy.min_rows, "min_rows, or min_predict_rows"),
        _ => (policy.min_rows, "min_rows"),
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

/// Checks the matrix that a model is to be made from. `names` are those of its last columns.
pub async fn admit_design(
    cx: &Context<'_>,
    partition: &Partition,
    features: &Array2<f64>,
    names: &[String],
) -> Result<()> {
    let (party, least) = (cx.party, cx.policy().min_rows_per_parameter);
    Forbidden::ManyParameters(least)
        .unless(partition.rows() / partition.weights() >= least, party)?;
    admit_columns(cx, partition, features, names).await?;
    admit_outliers(cx, partition, features, names)
}

/// Does nothing at an owner that has no labels.
pub fn admit_classes(cx: &Context<'_>, labels: Option<&[f64]>) -> Result<()> {
    let Some(labels) = labels else { return Ok(()) };
    let (party, least) = (cx.party, cx.policy().min_class_rows);
    let positive = labels.iter().filter(|&&label| label == 1.0).count();
    Forbidden::SmallClass(least).unless(positive.min(labels.len() - positive) >= least, party)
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

async fn admit_columns(
    cx: &Context<'_>,
    partition: &Partition,
    features: &Array2<f64>,
    names: &[String],
) -> Result<()> {
    let least = cx.policy().min_cell_rows;
    let columns = features.columns().into_iter().skip(features.ncols() - names.len());
    let count = |column| if least > 1 { rows_set_apart(column, least) } else { 0 };
    let own = Vec::from_iter(columns.map(count));
    let others = match partition {
        Partition::Vertical { .. } => vec![0; own.len()],
        Partition::Horizontal { .. } => cx.peer.exchange_long(&own).await?,
        // An owner's cells say nothing of the sums, which no one sees.
        Partition::Additive { .. } => return Ok(()),
    };
    if others.len() != own.len() {
        return Err(inconsistent("the owners' columns differ"));
    }
    let is_rare =
        |&place: &usize| own[place] > 0 && own[place].saturating_add(others[place]) < least;
    let Some(place) = (0..own.len()).find(is_rare) else { return Ok(()) };
    Err(too_rare(cx, column_of(&names[place])))
}

/// A column in which a few cells dwarf the rest works like a category of those rows: the sign of
/// its coefficient is their label.
fn admit_outliers(
    cx: &Context<'_>,
    partition: &Partition,
    features: &Array2<f64>,
    names: &[String],
) -> Result<()> {
    let (party, policy) = (cx.party, cx.policy());
    let training = cx.order.request.action.training();
    // Only then are the squares of both owners' cells known to add up to the number of rows.
    let is_standardised = training.is_some_and(|training| training.scale == Scale::Standard)
        && !matches!(partition, Partition::Additive { .. });
    if !is_standardised || policy.max_outlier_share == 1.0 {
        return Ok(());
    }
    let few = outliers_among(cx, partition.rows());
    let most = policy.max_outlier_share * partition.rows() as f64;
    let columns = features.columns().into_iter().skip(features.ncols() - names.len());
    for (column, name) in columns.zip(names) {
        Forbidden::Outliers(column_of(name).into())
            .unless(largest_squares(column, few) <= most, party)?;
    }
    Ok(())
}

/// How many cells `max_outlier_share` looks at. In a tiny table, any few make up most of a sum.
fn outliers_among(cx: &Context<'_>, rows: usize) -> usize {
    cx.policy().min_cell_rows.saturating_sub(1).min(rows / 20).min(MOST_OUTLIERS)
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
    own.pooled_column().map_or(Ok(()), |column| Err(too_rare(cx, column)))?;
    Ok(own)
}

fn too_rare(cx: &Context<'_>, column: &str) -> Failure {
    let (party, least) = (cx.party, cx.policy().min_cell_rows);
    Forbidden::RareValues { least, column: column.into() }.at(party)
}

/// Both owners' limits count rows, which means little if some count for nothing, or if a few
/// outweigh all the others.
pub fn admit_weights(cx: &Context<'_>, weights: &[f64]) -> Result<()> {
    let (party, least) = (cx.party, cx.policy().min_cell_rows);
    if least <= 1 {
        return Ok(());
    }
    let mut sorted = weights.to_vec();
    sorted.sort_unstable_by(|a, b| b.total_cmp(a));
    let (heaviest, others) = sorted.split_at((least - 1).min(sorted.len()));
    let is_spread = heaviest.iter().sum::<f64>() <= others.iter().sum();
    Forbidden::UnevenWeights(least).unless(is_spread && !weights.contains(&0.0), party)?;
    // The other rows' pulls on the estimates mostly cancel, so they hide a heavy row only by
    // the sum of their squares.
    let (heaviest, others) = sorted.split_at(outliers_among(cx, sorted.len()));
    let [heaviest, others] = [heaviest, others]
        .map(|part| part.iter().map(|weight| (weight / sorted[0]).powi(2)).sum::<f64>());
    Forbidden::HeavyWeights
        .unless(heaviest <= cx.policy().max_outlier_share * (heaviest + others), party)
}

/// A stored model may come from a data set that offered more columns than this one does.
pub fn admit_inputs(cx: &Context<'_>, dataset: &Dataset, preparation: &Preparation) -> Result<()> {
    let names = |list: &[String], name: &str| list.iter().any(|own| same_name(own, name));
    let choices = dataset.options().choices;
    let key_parts = dataset.id.iter().flat_map(|key| key.split(','));
    let reserved = Vec::from_iter(dataset.reserved_columns().chain(key_parts).map(String::from));
    let is_offered = |name: &str| choices.offers(name) && !names(&reserved, name);
    Forbidden::ModelsColumn.unless(
        dataset.kind == DatasetKind::Local || preparation.column_names().all(is_offered),
        cx.party,
    )
}

/// What follows the sign is the name of a category.
fn column_of(feature: &str) -> &str {
    feature.split('=').next().unwrap_or_default()
}
