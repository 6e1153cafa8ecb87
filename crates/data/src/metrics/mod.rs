//! How well probabilities fit the labels, as scikit-learn measures it.

mod ranking;
mod rows;

use serde::{Deserialize, Serialize};

pub use ranking::Decile;
use ranking::Ranking;
use rows::{Scored, mean, positives, share};

/// Secure arithmetic gives equal rows probabilities that differ in their last digits.
const ROUNDING: f64 = 1e-12;
const CALIBRATION_BINS: usize = 10;

/// The measures of a model on labelled rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Evaluation {
    /// The headline figures.
    pub metrics: Metrics,
    /// Rows by predicted and true class.
    pub confusion: Confusion,
    /// False and true positive rates from (0, 0) to (1, 1), thinned. Empty with one class.
    pub roc: Vec<[f64; 2]>,
    /// The tenths of the probability scale that hold any rows.
    pub calibration: Vec<CalibrationBin>,
    /// The tenths of the rows, from the highest probabilities down.
    pub deciles: Vec<Decile>,
    #[serde(skip)]
    descending: Vec<Scored>,
}

/// The headline figures. A share of no rows is 0.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Metrics {
    /// The probability from which a row is predicted positive.
    pub threshold: f64,
    /// The share of rows predicted rightly.
    pub accuracy: f64,
    /// The share of predicted positives that are positive.
    pub precision: f64,
    /// The share of positives that are predicted positive.
    pub recall: f64,
    /// The harmonic mean of precision and recall.
    pub f1: f64,
    /// The area under the ROC curve; `None` if the rows have one class.
    pub auc: Option<f64>,
    /// The lower end of DeLong's 95% interval for it; `None` without two rows of each class.
    pub auc_ci_low: Option<f64>,
    /// The upper end.
    pub auc_ci_high: Option<f64>,
    /// The mean of −ln of the probability that was given to a row's own class.
    pub log_loss: f64,
    /// The mean squared difference between probability and label.
    pub brier: f64,
    /// The Kolmogorov–Smirnov distance between the two classes' probabilities.
    pub ks: Option<f64>,
}

/// Rows by predicted and true class.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Confusion {
    /// Positive, and predicted so.
    pub true_positives: usize,
    /// Negative, but predicted positive.
    pub false_positives: usize,
    /// Negative, and predicted so.
    pub true_negatives: usize,
    /// Positive, but predicted negative.
    pub false_negatives: usize,
}

/// Rows with similar probabilities.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CalibrationBin {
    /// Their mean probability.
    pub predicted: f64,
    /// The share of them that is positive.
    pub observed: f64,
    /// How many they are.
    pub rows: usize,
}

impl Evaluation {
    /// Compares each probability with its label, 0 or 1, at a threshold of 0.5.
    ///
    /// # Panics
    /// If the lengths differ.
    pub fn of(probabilities: &[f64], labels: &[f64]) -> Evaluation {
        Evaluation::of_sorted(descending(probabilities, labels))
    }

    /// The same for probabilities that were computed securely. Those that differ only by rounding
    /// are tied, or chance would decide how equal rows rank.
    pub fn of_computed(probabilities: &[f64], labels: &[f64]) -> Evaluation {
        let mut rows = descending(probabilities, labels);
        // Near 0 and 1, probabilities that truly differ are that close too.
        let is_near = |a: f64, b: f64| a - b <= ROUNDING.min(1e-6 * b.min(1.0 - a));
        for tied in rows.chunk_by_mut(|a, b| is_near(a.0, b.0)) {
            let middle = tied[tied.len() / 2].0;
            tied.iter_mut().for_each(|row| row.0 = middle);
        }
        Evaluation::of_sorted(rows)
    }

    fn of_sorted(descending: Vec<Scored>) -> Evaluation {
        let ranking = Ranking::of(&descending);
        let roc = ranking.roc();
        let auc = ranking::area(&roc);
        let interval = auc.and_then(|auc| ranking.auc_interval(&roc, auc));
        let metrics = Metrics {
            auc,
            auc_ci_low: interval.map(|[low, _]| low),
            auc_ci_high: interval.map(|[_, high]| high),
            log_loss: mean(&descending, log_loss),
            brier: mean(&descending, |(p, positive)| (p - f64::from(positive)).powi(2)),
            ks: ranking::ks(&roc),
            ..Metrics::default()
        };
        let mut evaluation = Evaluation {
            metrics,
            confusion: Confusion::default(),
            roc: ranking::thinned(roc),
            calibration: calibration(&descending),
            deciles: ranking.deciles(&descending),
            descending,
        };
        evaluation.set_threshold(0.5);
        evaluation
    }

    /// Counts a row as predicted positive from this probability up.
    pub fn set_threshold(&mut self, threshold: f64) {
        let rows = &self.descending;
        let (above, below) = rows.split_at(rows.partition_point(|&(p, _)| p >= threshold));
        let (hits, misses) = (positives(above), positives(below));
        self.confusion = Confusion {
            true_positives: hits,
            false_positives: above.len() - hits,
            true_negatives: below.len() - misses,
            false_negatives: misses,
        };
        self.metrics = Metrics {
            threshold,
            accuracy: share(hits + below.len() - misses, rows.len()),
            precision: share(hits, above.len()),
            recall: share(hits, hits + misses),
            f1: share(2 * hits, above.len() + hits + misses),
            ..self.metrics
        };
    }
}

fn descending(probabilities: &[f64], labels: &[f64]) -> Vec<Scored> {
    assert_eq!(probabilities.len(), labels.len(), "one label for each probability");
    let mut rows: Vec<Scored> =
        probabilities.iter().zip(labels).map(|(&p, &label)| (p, label >= 0.5)).collect();
    rows.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    rows
}

/// A certain mistake costs about 36 and not infinity, as in scikit-learn.
fn log_loss((p, positive): Scored) -> f64 {
    -(if positive { p } else { 1.0 - p }).clamp(f64::EPSILON, 1.0 - f64::EPSILON).ln()
}

fn calibration(descending: &[Scored]) -> Vec<CalibrationBin> {
    let edge = |index| index as f64 / CALIBRATION_BINS as f64;
    let bin = |p: f64| (1..CALIBRATION_BINS).take_while(|&index| edge(index) < p).count();
    let bins = descending.chunk_by(|a, b| bin(a.0) == bin(b.0)).rev().map(|rows| CalibrationBin {
        predicted: rows.iter().map(|(p, _)| p).sum::<f64>() / rows.len() as f64,
        observed: share(positives(rows), rows.len()),
        rows: rows.len(),
    });
    bins.collect()
}
