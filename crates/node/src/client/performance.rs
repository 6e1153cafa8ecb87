//! How well a model predicts, under the names that `evaluate` gives. What totals cannot tell is NaN, and
//! `null` in JSON.

use eva_data::{CalibrationBin, Confusion, Decile, Evaluation, Metrics};
use serde::Serialize;

use super::fitted::Z_95;

/// The measures of a model on labelled rows.
#[derive(Clone, Serialize)]
pub struct Performance {
    /// The headline figures.
    pub metrics: Measures,
    /// Absent if a cell of it would be small.
    pub confusion: Option<Confusion>,
    /// False and true positive rates from (0, 0) to (1, 1).
    pub roc: Vec<[f64; 2]>,
    /// From the lowest probabilities up.
    pub calibration: Vec<CalibrationBin>,
    /// About tenths of the rows, from the highest probabilities down.
    pub deciles: Vec<Decile>,
}

/// The headline figures.
#[derive(Clone, Serialize)]
pub struct Measures {
    /// Those that every evaluation has.
    #[serde(flatten)]
    pub usual: Metrics,
    /// DeLong's.
    pub auc_std_error: Option<f64>,
    /// Of a logistic fit of the labels on the model's logits. The ideal is 0.
    pub calibration_intercept: Option<f64>,
    /// Of the same fit. The ideal is 1, and less means that the probabilities are too extreme.
    pub calibration_slope: Option<f64>,
}

/// Rows of similar probability.
#[derive(Clone, Copy, Default)]
struct Group {
    rows: usize,
    positives: usize,
    expected: f64,
}

impl Performance {
    /// How many rows were scored.
    pub fn rows(&self) -> usize {
        self.deciles.iter().map(|own| own.rows).sum()
    }
}

impl From<&Evaluation> for Performance {
    fn from(found: &Evaluation) -> Performance {
        let usual = found.metrics.clone();
        Performance {
            metrics: Measures {
                usual,
                auc_std_error: None,
                calibration_intercept: None,
                calibration_slope: None,
            },
            confusion: Some(found.confusion.clone()),
            roc: found.roc.clone(),
            calibration: found.calibration.clone(),
            deciles: found.deciles.clone(),
        }
    }
}

impl From<&eva_core::Performance> for Performance {
    fn from(found: &eva_core::Performance) -> Performance {
        let [negatives, positives] = found.rows;
        let confusion = found.below_half.map(|[true_negatives, false_negatives]| Confusion {
            true_positives: positives - false_negatives,
            false_positives: negatives - true_negatives,
            true_negatives,
            false_negatives,
        });
        let error = found.auc_variance.map(f64::sqrt);
        let [auc_ci_low, auc_ci_high] =
            [-Z_95, Z_95].map(|z| Some((found.auc + z * error?).clamp(0.0, 1.0)));
        let usual = Metrics {
            auc: Some(found.auc),
            auc_ci_low,
            auc_ci_high,
            log_loss: found.log_loss,
            brier: found.brier,
            ks: Some(found.ks),
            ..at_a_half(confusion.as_ref())
        };
        let [calibration_intercept, calibration_slope] =
            [0, 1].map(|place| Some(found.calibration_line?[place]));

        let (mut roc, mut above) = (vec![[0.0; 2]], [0; 2]);
        for group in found.groups.iter().rev() {
            above = [above[0] + group.rows[0], above[1] + group.rows[1]];
            roc.push([share(above[0], negatives), share(above[1], positives)]);
        }
        let deciles = deciles(found);
        let bin = |own: &Decile| CalibrationBin {
            predicted: own.predicted,
            observed: own.observed,
            rows: own.rows,
        };
        Performance {
            metrics: Measures {
                usual,
                auc_std_error: error,
                calibration_intercept,
                calibration_slope,
            },
            confusion,
            roc,
            calibration: deciles.iter().rev().map(bin).collect(),
            deciles,
        }
    }
}

fn share(part: usize, whole: usize) -> f64 {
    part as f64 / whole.max(1) as f64
}

fn at_a_half(confusion: Option<&Confusion>) -> Metrics {
    let shares = confusion.map(
        |&Confusion { true_positives: hits, false_positives, true_negatives, false_negatives }| {
            let wrong = false_positives + false_negatives;
            [
                share(hits + true_negatives, hits + true_negatives + wrong),
                share(hits, hits + false_positives),
                share(hits, hits + false_negatives),
                share(2 * hits, 2 * hits + wrong),
            ]
        },
    );
    let [accuracy, precision, recall, f1] = shares.unwrap_or([f64::NAN; 4]);
    Metrics { threshold: 0.5, accuracy, precision, recall, f1, ..Metrics::default() }
}

/// Each group goes whole into the tenth that its middle row is in.
fn deciles(found: &eva_core::Performance) -> Vec<Decile> {
    let (all, events) = (found.rows[0] + found.rows[1], found.rows[1]);
    let (mut tenths, mut start) = ([Group::default(); 10], 0);
    for group in found.groups.iter().rev() {
        let rows = group.rows[0] + group.rows[1];
        let tenth = &mut tenths[((10.0 * share(start + rows / 2, all)) as usize).min(9)];
        (tenth.rows, tenth.positives) = (tenth.rows + rows, tenth.positives + group.rows[1]);
        tenth.expected += group.expected;
        start += rows;
    }
    let mut captured = 0;
    let decile = |(Group { rows, positives, expected }, decile)| {
        captured += positives;
        Decile {
            decile,
            rows,
            positives,
            min_probability: f64::NAN,
            max_probability: f64::NAN,
            predicted: (expected / rows as f64).clamp(0.0, 1.0),
            observed: share(positives, rows),
            lift: share(positives, rows) / share(events, all),
            captured: share(captured, events),
        }
    };
    tenths.into_iter().zip(1..).filter(|own| own.0.rows > 0).map(decile).collect()
}
