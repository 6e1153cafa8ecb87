//! Each disclosure limit on a table, as a test that needs no job: what it forbids, if anything.

use ndarray::{Array2, ArrayView1, ArrayView2, s};

use super::rare::{largest_squares, rows_set_apart};
use crate::common::refusal::Forbidden;
use crate::config::thresholds::Policy;

/// With more, a category that just meets `min_cell_rows` would pass for a group of outliers.
const MOST_OUTLIERS: usize = 4;

pub fn many_parameters(policy: &Policy, rows: usize, parameters: usize) -> Option<Forbidden> {
    let least = policy.min_rows_per_parameter;
    (rows / parameters < least).then_some(Forbidden::ManyParameters(least))
}

pub fn small_class(policy: &Policy, labels: &[f64]) -> Option<Forbidden> {
    let (positive, least) =
        (labels.iter().filter(|&&label| label == 1.0).count(), policy.min_class_rows);
    (positive.min(labels.len() - positive) < least).then_some(Forbidden::SmallClass(least))
}

/// Both owners' limits count rows, which means little if some count for nothing, or if a few
/// outweigh all the others.
pub fn uneven_weights(policy: &Policy, weights: &[f64]) -> Option<Forbidden> {
    let least = policy.min_cell_rows;
    if least <= 1 {
        return None;
    }
    let mut sorted = weights.to_vec();
    sorted.sort_unstable_by(|a, b| b.total_cmp(a));
    let (heaviest, others) = sorted.split_at((least - 1).min(sorted.len()));
    if heaviest.iter().sum::<f64>() > others.iter().sum() || weights.contains(&0.0) {
        return Some(Forbidden::UnevenWeights(least));
    }
    // The other rows' pulls on the estimates mostly cancel, so they hide a heavy row only by the
    // sum of their squares.
    let (heaviest, others) = sorted.split_at(outliers_among(policy, sorted.len()));
    let [heaviest, others] = [heaviest, others]
        .map(|part| part.iter().map(|weight| (weight / sorted[0]).powi(2)).sum::<f64>());
    (heaviest > policy.max_outlier_share * (heaviest + others)).then_some(Forbidden::HeavyWeights)
}

/// One owner's features, without any column of ones.
pub struct OwnColumns<'a> {
    policy: &'a Policy,
    features: ArrayView2<'a, f64>,
    /// The column of each feature.
    names: Vec<&'a str>,
    /// How many rows each feature sets apart, up to `min_cell_rows`.
    pub set_apart: Vec<usize>,
}

impl<'a> OwnColumns<'a> {
    pub fn new(policy: &'a Policy, matrix: &'a Array2<f64>, names: Vec<&'a str>) -> Self {
        let least = policy.min_cell_rows;
        let features = matrix.slice(s![.., matrix.ncols() - names.len()..]);
        let count = |column| if least > 1 { rows_set_apart(column, least) } else { 0 };
        let set_apart = features.columns().into_iter().map(count).collect();
        OwnColumns { policy, features, names, set_apart }
    }

    /// `others` are the rows that each feature sets apart at the other owner.
    pub fn rare_values(&self, others: &[usize]) -> Option<Forbidden> {
        let least = self.policy.min_cell_rows;
        let is_rare =
            |(&own, &others): (&usize, &usize)| own > 0 && own.saturating_add(others) < least;
        let columns = self.those(self.set_apart.iter().zip(others).map(is_rare))?;
        Some(Forbidden::RareValues { least, columns })
    }

    /// A column in which a few cells dwarf the rest works like a category of those rows: the sign of
    /// its coefficient is their label. The features are standardised over the joint `rows`.
    pub fn outliers(&self, rows: usize) -> Option<Forbidden> {
        let (share, few) = (self.policy.max_outlier_share, outliers_among(self.policy, rows));
        let is_dwarfed = |column| share < 1.0 && largest_squares(column, few) > share * rows as f64;
        self.those(self.features.columns().into_iter().map(is_dwarfed)).map(Forbidden::Outliers)
    }

    /// What a hidden join would say of these rows. It judges numbers by their fourth moments, which
    /// is stricter than [`OwnColumns::outliers`]. The features are standardised.
    pub fn standing_apart(&self) -> Option<Forbidden> {
        let (rows, share) = (self.features.nrows(), self.policy.max_outlier_share);
        let most = (rows as f64 * share).powi(2) / outliers_among(self.policy, rows) as f64;
        let stands_apart = |column: ArrayView1<f64>| {
            let mut others = column.iter().filter(|&&cell| cell != column[0]);
            let has_third_value =
                others.next().is_some_and(|second| others.any(|cell| cell != second));
            share < 1.0
                && has_third_value
                && column.iter().map(|cell| cell.powi(4)).sum::<f64>() >= most
        };
        self.those(self.features.columns().into_iter().map(stands_apart))
            .map(Forbidden::StandingApart)
    }

    fn those(&self, chosen: impl Iterator<Item = bool>) -> Option<Vec<String>> {
        let names = self.names.iter().zip(chosen).filter(|(_, is_chosen)| *is_chosen);
        let mut names = Vec::from_iter(names.map(|(name, _)| name.to_string()));
        names.dedup();
        (!names.is_empty()).then_some(names)
    }
}

/// How many cells `max_outlier_share` looks at. In a tiny table, any few make up most of a sum.
fn outliers_among(policy: &Policy, rows: usize) -> usize {
    policy.min_cell_rows.saturating_sub(1).min(rows / 20).min(MOST_OUTLIERS)
}
