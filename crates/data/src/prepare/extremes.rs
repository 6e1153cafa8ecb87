//! Finding the columns in which a few cells lie far from all the others.

use ndarray::{ArrayView1, ArrayView2};

use super::preparation::Preparation;
use crate::text::quoted;

/// How many times the width of the middle nine tenths a cell must lie outside them. Skewed
/// amounts such as incomes stay below it, and a slipped unit or a code for a gap does not.
const WIDTHS: f64 = 10.0;
/// A cell pulls on the estimate in proportion to its share of the column's variance. A long tail
/// has cells that far out too, but they decide nothing unless one of them holds the first share,
/// or all of them together the second.
const DECISIVE_SHARES: [f64; 2] = [0.5, 0.9];
const SAMPLE_ROWS: usize = 2048;

impl Preparation {
    /// A warning for each column of a standardised matrix whose outliers can decide its estimate.
    /// They name the column, and no row or value.
    pub fn outlier_notes(&self, matrix: ArrayView2<f64>) -> Vec<String> {
        let mut spreads = Vec::from_iter(matrix.columns().into_iter().map(Spread::around));
        for row in matrix.rows() {
            spreads.iter_mut().zip(row).for_each(|(spread, &cell)| spread.add(cell));
        }
        let names = self.feature_names();
        let features = spreads.iter().skip(spreads.len().saturating_sub(names.len()));
        let features = features.map(Spread::is_ruled_by_outliers);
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

/// The sums of a standardised column's squares.
struct Spread {
    usual: [f64; 2],
    of_all: f64,
    of_outliers: f64,
    of_farthest: f64,
}

impl Spread {
    fn around(column: ArrayView1<f64>) -> Spread {
        Spread { usual: usual_range(column), of_all: 0.0, of_outliers: 0.0, of_farthest: 0.0 }
    }

    fn add(&mut self, cell: f64) {
        let ([low, high], square) = (self.usual, cell * cell);
        self.of_all += square;
        if cell < low || cell > high {
            self.of_outliers += square;
            self.of_farthest = self.of_farthest.max(square);
        }
    }

    fn is_ruled_by_outliers(&self) -> bool {
        let [one, all] = DECISIVE_SHARES.map(|share| share * self.of_all);
        self.of_farthest > one || self.of_outliers > all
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
