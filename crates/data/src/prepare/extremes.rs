//! Finding the columns in which a few cells lie far from all the others.

use ndarray::{ArrayView1, ArrayView2};

use super::preparation::Preparation;
use crate::text::quoted;

/// How many times the width of the middle nine tenths a cell must lie outside them. Skewed
/// amounts such as incomes stay below it, and a slipped unit or a code for a gap does not.
const WIDTHS: f64 = 10.0;
const SAMPLE_ROWS: usize = 2048;

impl Preparation {
    /// A warning for each column of a prepared matrix that has an extreme outlier. They name the
    /// column, and no row or value.
    pub fn outlier_notes(&self, matrix: ArrayView2<f64>) -> Vec<String> {
        let usual = Vec::from_iter(matrix.columns().into_iter().map(usual_range));
        let mut has_outlier = vec![false; usual.len()];
        for row in matrix.rows() {
            for ((found, cell), [low, high]) in has_outlier.iter_mut().zip(row).zip(&usual) {
                *found |= cell < low || cell > high;
            }
        }
        let names = self.feature_names();
        let features = has_outlier.into_iter().skip(usual.len().saturating_sub(names.len()));
        let notes = names.iter().zip(features).filter(|(_, found)| *found).map(|(name, _)| {
            format!(
                "{} has an extreme outlier, which can decide its estimate alone: look for a slip \
                 or a code for a gap, or take logarithms",
                quoted(name)
            )
        });
        notes.collect()
    }
}

/// All numbers are usual in a column that is nearly constant, such as a rare category's.
fn usual_range(column: ArrayView1<f64>) -> [f64; 2] {
    let step = column.len().div_ceil(SAMPLE_ROWS).max(1);
    let mut sample = Vec::from_iter((0..column.len()).step_by(step).map(|row| column[row]));
    sample.sort_unstable_by(f64::total_cmp);
    let tail = sample.len().div_ceil(20);
    match sample.get(tail..sample.len() - tail) {
        Some(&[low, .., high]) if low < high => {
            [low - WIDTHS * (high - low), high + WIDTHS * (high - low)]
        }
        _ => [f64::NEG_INFINITY, f64::INFINITY],
    }
}
