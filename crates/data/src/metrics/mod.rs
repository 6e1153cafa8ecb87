//! How well probabilities fit the labels, as scikit-learn measures it.

use serde::{Deserialize, Serialize};

const ROC_POINTS: usize = 300;
const CALIBRATION_BINS: usize = 10;

/// The measures of a model on labelled rows. A row is predicted positive from 0.5 up.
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
}

/// The headline figures. A share of no rows is 0.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Metrics {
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

/// A probability, and whether its row is positive.
type Scored = (f64, bool);

impl Evaluation {
    /// Compares each probability with its label, 0 or 1.
    ///
    /// # Panics
    /// If the lengths differ.
    pub fn of(probabilities: &[f64], labels: &[f64]) -> Evaluation {
        assert_eq!(probabilities.len(), labels.len(), "one label for each probability");
        let mut rows: Vec<Scored> =
            probabilities.iter().zip(labels).map(|(&p, &label)| (p, label >= 0.5)).collect();
        rows.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let confusion = confusion(&rows);
        let Confusion { true_positives: hits, false_positives, false_negatives, .. } = confusion;
        let roc = roc(&rows);
        let trapezium =
            |pair: &[[f64; 2]]| (pair[1][0] - pair[0][0]) * (pair[0][1] + pair[1][1]) / 2.0;
        let metrics = Metrics {
            accuracy: share(hits + confusion.true_negatives, rows.len()),
            precision: share(hits, hits + false_positives),
            recall: share(hits, hits + false_negatives),
            f1: share(2 * hits, 2 * hits + false_positives + false_negatives),
            auc: (!roc.is_empty()).then(|| roc.windows(2).map(trapezium).sum::<f64>().min(1.0)),
        };
        Evaluation { metrics, confusion, roc: thinned(roc), calibration: calibration(&rows) }
    }
}

fn confusion(rows: &[Scored]) -> Confusion {
    let count = |predicted, actual| {
        rows.iter().filter(|&&(p, positive)| (p >= 0.5, positive) == (predicted, actual)).count()
    };
    Confusion {
        true_positives: count(true, true),
        false_positives: count(true, false),
        true_negatives: count(false, false),
        false_negatives: count(false, true),
    }
}

/// One point for each distinct probability, so that ties make a diagonal.
fn roc(descending: &[Scored]) -> Vec<[f64; 2]> {
    let all_positives = positives(descending);
    let all_negatives = descending.len() - all_positives;
    if all_positives == 0 || all_negatives == 0 {
        return Vec::new();
    }
    let (mut points, mut rows, mut hits) = (vec![[0.0; 2]], 0, 0);
    for tied in descending.chunk_by(|a, b| a.0 == b.0) {
        (rows, hits) = (rows + tied.len(), hits + positives(tied));
        points.push([share(rows - hits, all_negatives), share(hits, all_positives)]);
    }
    points
}

/// Keeps points at even distances along the curve, whose two rates sum to between 0 and 2.
fn thinned(mut roc: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    if roc.len() > ROC_POINTS {
        roc.dedup_by_key(|[x, y]| ((*x + *y) / 2.0 * ROC_POINTS as f64) as usize);
    }
    roc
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

fn positives(rows: &[Scored]) -> usize {
    rows.iter().filter(|(_, positive)| *positive).count()
}

fn share(part: usize, whole: usize) -> f64 {
    part as f64 / whole.max(1) as f64
}
