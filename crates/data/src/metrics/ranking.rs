//! How well probabilities order the rows: the ROC curve and what is read from it.

use serde::{Deserialize, Serialize};

use super::rows::{Scored, positives, share};

/// The 97.5th percentile of the normal distribution.
const Z_95: f64 = 1.959_963_984_540_054;
const ROC_POINTS: usize = 300;

/// A tenth of the rows, by falling probability. Rows with one probability stay together, in the
/// tenth of the first of them, so a tenth may be larger or absent.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Decile {
    /// From 1, which has the highest probabilities, to 10.
    pub decile: usize,
    /// How many rows it has.
    pub rows: usize,
    /// How many of them are positive.
    pub positives: usize,
    /// Their least probability.
    pub min_probability: f64,
    /// Their greatest.
    pub max_probability: f64,
    /// Their mean probability.
    pub predicted: f64,
    /// The share of them that is positive.
    pub observed: f64,
    /// That share, over the share among all rows.
    pub lift: f64,
    /// The share of all positives that are in this tenth or above.
    pub captured: f64,
}

/// The rows, by falling probability, in runs that count as tied.
pub(super) struct Ranking<'a> {
    ties: Vec<&'a [Scored]>,
    positives: usize,
    negatives: usize,
}

impl<'a> Ranking<'a> {
    pub fn of(descending: &'a [Scored]) -> Self {
        let positives = positives(descending);
        let ties = descending.chunk_by(|a, b| a.0 == b.0).collect();
        Ranking { ties, positives, negatives: descending.len() - positives }
    }

    /// False and true positive rates. There is one point for each run of ties, which so makes a
    /// diagonal, and none if the rows have one class.
    pub fn roc(&self) -> Vec<[f64; 2]> {
        if self.positives == 0 || self.negatives == 0 {
            return Vec::new();
        }
        let (mut points, mut rows, mut hits) = (vec![[0.0; 2]], 0, 0);
        for tied in &self.ties {
            (rows, hits) = (rows + tied.len(), hits + positives(tied));
            points.push([share(rows - hits, self.negatives), share(hits, self.positives)]);
        }
        points
    }

    /// DeLong's 95% interval, cut to the range of an AUC. It needs two rows of each class.
    pub fn auc_interval(&self, roc: &[[f64; 2]], auc: f64) -> Option<[f64; 2]> {
        if self.positives < 2 || self.negatives < 2 {
            return None;
        }
        // A row's placement is the share of the other class that it is ranked rightly against.
        let (mut of_positives, mut of_negatives) = (0.0, 0.0);
        for (tied, pair) in self.ties.iter().zip(roc.windows(2)) {
            let [x, y] = [0, 1].map(|axis| f64::midpoint(pair[0][axis], pair[1][axis]));
            let hits = positives(tied);
            of_positives += hits as f64 * (1.0 - x - auc).powi(2);
            of_negatives += (tied.len() - hits) as f64 * (y - auc).powi(2);
        }
        let of_mean = |squares: f64, rows: usize| squares / (rows - 1) as f64 / rows as f64;
        let variance =
            of_mean(of_positives, self.positives) + of_mean(of_negatives, self.negatives);
        Some([-Z_95, Z_95].map(|z| (auc + z * variance.sqrt()).clamp(0.0, 1.0)))
    }

    pub fn deciles(&self, descending: &[Scored]) -> Vec<Decile> {
        let mut ends = [0; 10];
        let mut start = 0;
        for tied in &self.ties {
            ends[10 * start / descending.len()] = start + tied.len();
            start += tied.len();
        }
        let (mut start, mut captured) = (0, 0);
        let filled = ends.into_iter().zip(1..).filter(|&(end, _)| end > 0);
        let deciles = filled.map(|(end, decile)| {
            let rows = &descending[std::mem::replace(&mut start, end)..end];
            let hits = positives(rows);
            captured += hits;
            Decile {
                decile,
                rows: rows.len(),
                positives: hits,
                min_probability: rows[rows.len() - 1].0,
                max_probability: rows[0].0,
                predicted: rows.iter().map(|(p, _)| p).sum::<f64>() / rows.len() as f64,
                observed: share(hits, rows.len()),
                lift: share(hits * descending.len(), rows.len() * self.positives),
                captured: share(captured, self.positives),
            }
        });
        deciles.collect()
    }
}

pub(super) fn area(roc: &[[f64; 2]]) -> Option<f64> {
    let trapezium = |pair: &[[f64; 2]]| (pair[1][0] - pair[0][0]) * (pair[0][1] + pair[1][1]) / 2.0;
    (!roc.is_empty()).then(|| roc.windows(2).map(trapezium).sum::<f64>().min(1.0))
}

/// The Kolmogorov–Smirnov statistic is the curve's greatest distance from the diagonal.
pub(super) fn ks(roc: &[[f64; 2]]) -> Option<f64> {
    roc.iter().map(|[x, y]| (y - x).abs()).reduce(f64::max)
}

/// Keeps points at even distances along the curve, whose two rates sum to between 0 and 2.
pub(super) fn thinned(mut roc: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    if roc.len() > ROC_POINTS {
        roc.dedup_by_key(|[x, y]| ((*x + *y) / 2.0 * ROC_POINTS as f64) as usize);
    }
    roc
}
