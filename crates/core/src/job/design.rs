//! An owner's part of the table for a fit.

use std::fmt;

use ndarray::{Array2, ArrayView1, Axis};

use crate::error::{Result, require};
use crate::job::bounds::bound_exponent;
use crate::job::fit::{Fit, FitBounds};
use crate::job::join::{Column, HiddenJoin};
use crate::job::layout::Partition;
use crate::role::Party;

/// What rounding may add to a sum that should be the number of rows.
const SLACK: f64 = 1.001;

/// An owner's standardised features, how they were standardised, and its labels and weights.
pub struct Design {
    pub(crate) features: Array2<f64>,
    pub(crate) centres: Vec<f64>,
    pub(crate) spreads: Vec<f64>,
    pub(crate) labels: Option<Vec<f64>>,
    pub(crate) weights: Option<Vec<f64>>,
}

impl Design {
    /// `features` are (x − centre)/spread, after a column of ones if this owner holds the
    /// intercept. The centres and spreads are each joint column's mean and population standard
    /// deviation, without weights. In an additive partition, an owner's centres are its own part's.
    pub fn new(features: Array2<f64>, centres: Vec<f64>, spreads: Vec<f64>) -> Design {
        Design { features, centres, spreads, labels: None, weights: None }
    }

    /// Labels of 0 and 1. Each owner has its own if horizontal, and otherwise one has them all.
    pub fn with_labels(self, labels: Vec<f64>) -> Design {
        Design { labels: Some(labels), ..self }
    }

    /// How much each row counts, with a mean of 1 over the joint table. They are held as labels
    /// are, though not always by the same owner.
    pub fn with_weights(self, weights: Vec<f64>) -> Design {
        Design { weights: Some(weights), ..self }
    }

    /// What this owner publishes, or why the design cannot be used.
    pub fn bounds(&self, partition: &Partition, party: Party) -> Result<FitBounds> {
        require(self.is_shaped_for(partition, party), || {
            format!("{party}'s design does not fit the partition")
        })?;
        // The protocol's bounds rest on this. Only the sum of two additive parts is standardised.
        let most = SLACK * partition.rows() as f64;
        let mut squares = ndarray::Array1::<f64>::zeros(self.features.ncols());
        let mut largest = 1.0f64;
        for row in self.features.axis_iter(Axis(0)) {
            squares.zip_mut_with(&row, |sum, cell| *sum += cell * cell);
            largest = largest.max(row.dot(&row));
        }
        let is_additive = matches!(partition, Partition::Additive { .. });
        require(
            squares.iter().all(|&sum| sum <= most || (is_additive && sum.is_finite())),
            || format!("{party}'s features are not standardised"),
        )?;
        let means = self.centres.iter().zip(&self.spreads).map(|(c, s)| (c / s).powi(2));
        let means = (1.0 + means.sum::<f64>()).sqrt();
        require(means < 1e100 && self.spreads.iter().all(|s| s.is_normal() && *s > 0.0), || {
            format!("a mean or spread of {party}'s is too large or too small to work with")
        })?;
        Ok(FitBounds {
            rows: bound_exponent(largest.sqrt()) as u16,
            means: (bound_exponent(means) as u16).next_multiple_of(2),
            weights: self.weights.as_ref().map(|own| weight_range(own, most)).transpose()?,
            has_indicators: !is_additive
                && self.centres.iter().zip(&self.spreads).any(|(&c, &s)| is_indicator(c, s)),
        })
    }

    pub(crate) fn is_within(&self, fit: &Fit, file: &Partition, party: Party) -> Result<bool> {
        let own = self.bounds(file, party)?;
        // Where each owner weighs its own rows, one that has no weights would count for nothing.
        let needs_weights =
            fit.is_weighted() && matches!(fit.partition(), Partition::Horizontal { .. });
        Ok((own.weights.is_some() || !needs_weights)
            && own.rows <= fit.row_bounds[party.index()]
            && own.means <= fit.mean_bound
            && own.weights <= fit.weight_range)
    }

    /// Whether the features that the `join` takes for 0 and 1 are, and its factors lie within ±1.
    /// Its limits count rows, so under them no row may weigh nothing.
    pub(crate) fn is_coded_for(&self, join: &HiddenJoin, party: Party) -> bool {
        let columns = join.sent().columns_of(party);
        let mut bits = Vec::new();
        for own in join.columns_of(party) {
            bits.extend(if let Column::Number(_) = own.column {
                own.indicators()
            } else {
                own.features
            });
        }
        let factors = Vec::from_iter(join.products().iter().map(|own| own[party.index()]));
        let is_coded = |row: ArrayView1<'_, f64>| {
            bits.iter().all(|&own| [0.0, 1.0].contains(&row[own - columns.start]))
                && factors.iter().all(|&own| row[own - columns.start].abs() <= 1.0)
        };
        let has_limits = join.sides.iter().any(|side| side.cell_rows > 1);
        !(has_limits && self.weights.iter().flatten().any(|&weight| weight == 0.0))
            && factors.iter().all(|&own| self.centres[own - columns.start.max(1)] == 0.0)
            && self.features.rows().into_iter().all(is_coded)
    }

    fn is_shaped_for(&self, partition: &Partition, party: Party) -> bool {
        let (rows, width) = (partition.rows_of(party), partition.columns_of(party).len());
        let features = partition.features_of(party);
        self.features.dim() == (rows, width)
            && [self.centres.len(), self.spreads.len()] == [features; 2]
            && [&self.labels, &self.weights].into_iter().flatten().all(|own| own.len() == rows)
            && self.labels.iter().flatten().all(|&label| label == 0.0 || label == 1.0)
    }
}

/// Whether a column with this mean and standard deviation is likely to hold only 0 and 1.
pub(crate) fn is_indicator(centre: f64, spread: f64) -> bool {
    (centre * (1.0 - centre) / (spread * spread) - 1.0).abs() < 1e-6
}

/// In steps of four, since the other owner and the CS see it, and class weights follow the labels.
fn weight_range(weights: &[f64], most_in_all: f64) -> Result<u8> {
    let is_normalised =
        weights.iter().all(|&w| w >= 0.0) && weights.iter().sum::<f64>() <= most_in_all;
    require(is_normalised, || "weights must be at least 0, with a mean of 1".into())?;
    let factors = weights.iter().filter(|&&weight| weight > 0.0).map(|w| w.max(w.recip()));
    let range = (bound_exponent(factors.fold(2.0, f64::max)) as u32).next_multiple_of(4);
    require(range <= FitBounds::WIDEST_WEIGHTS.into(), || {
        let widest = 1u32 << FitBounds::WIDEST_WEIGHTS;
        format!("a weight is more than {widest} times the mean weight, or that much less")
    })?;
    Ok(range as u8)
}

impl fmt::Debug for Design {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Design")
    }
}
