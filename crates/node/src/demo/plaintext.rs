//! The same models in the clear, on the pooled table.

use eva_core::{Partition, Party, Schedule};
use eva_data::{
    ColumnChoices, Error, Evaluation, LabelCoding, Metrics, Preparation, Profile, ReadOptions,
    Scale, Table,
};
use ndarray::{Array1, Array2, Axis};

use super::files::{LABEL, TABLE, is_test};

/// More than Newton's method needs to reach the last digit on the demo's columns.
const PASSES: usize = 20;

/// The training and test rows of some columns, standardised, after a column of ones.
pub struct Pooled {
    train: (Array2<f64>, Array1<f64>),
    test: (Array2<f64>, Array1<f64>),
    /// Each column's centre and spread.
    scalings: Vec<(f64, f64)>,
}

fn sigmoid(z: f64) -> f64 {
    1.0 / (1.0 + (-z).exp())
}

impl Pooled {
    pub fn of(columns: &[&str], shuffle: Option<u64>) -> Result<Pooled, Error> {
        let table = Table::from_bytes(TABLE.into(), &ReadOptions::default())?;
        let (test, train): (Vec<usize>, Vec<usize>) =
            (0..table.rows()).partition(|&row| is_test(row));
        let order =
            Partition::Additive { rows: train.len(), columns: 0 }.row_order(Party::Alice, shuffle);
        let train: Vec<usize> = order.into_iter().map(|place| train[place]).collect();
        let preparations = columns.iter().map(|&column| {
            let choices =
                ColumnChoices { columns: Some(vec![column.into()]), ..ColumnChoices::default() };
            Preparation::fit(Profile::of(&table, &train, &choices, &[], Scale::Standard)?)
        });
        let preparations = preparations.collect::<Result<Vec<_>, _>>()?;
        let coding = LabelCoding::new(LABEL, table.classes(LABEL, &train)?, None)?;
        let part = |rows: &[usize]| {
            let mut matrix = Array2::ones((rows.len(), 1));
            for preparation in &preparations {
                let cells = preparation.apply(&table, rows, false)?.matrix;
                matrix = ndarray::concatenate![Axis(1), matrix, cells];
            }
            Ok::<_, Error>((matrix, Array1::from(table.labels(&coding, rows)?)))
        };
        let scalings = preparations.iter().map(Preparation::scalings);
        let scalings = scalings.map(|(centres, spreads)| (centres[0], spreads[0])).collect();
        Ok(Pooled { train: part(&train)?, test: part(&test)?, scalings })
    }

    /// The weights after gradient descent.
    pub fn descend(&self, schedule: &Schedule) -> Array1<f64> {
        let ((x, y), size) = (&self.train, schedule.batch_size);
        let mut weights = Array1::zeros(x.ncols());
        for _ in 0..schedule.epochs {
            for (x, y) in x.axis_chunks_iter(Axis(0), size).zip(y.axis_chunks_iter(Axis(0), size)) {
                let gradient = x.t().dot(&(x.dot(&weights).mapv(sigmoid) - y)) / y.len() as f64;
                weights.scaled_add(-schedule.learning_rate, &gradient);
            }
        }
        weights
    }

    /// The maximum-likelihood weights.
    pub fn fit(&self) -> Array1<f64> {
        let (x, y) = &self.train;
        let mut weights = Array1::zeros(x.ncols());
        for _ in 0..PASSES {
            let p = x.dot(&weights).mapv(sigmoid);
            let hessian = (&x.t() * &p.mapv(|p| p * (1.0 - p))).dot(x);
            weights += &solve(hessian, x.t().dot(&(y - p)));
        }
        weights
    }

    pub fn metrics(&self, weights: &Array1<f64>) -> Metrics {
        let (x, y) = &self.test;
        Evaluation::of(&x.dot(weights).mapv(sigmoid).to_vec(), &y.to_vec()).metrics
    }

    /// The weights of the standardised columns, for a model in the columns' own units.
    pub fn standardised(&self, values: &[f64]) -> Vec<f64> {
        let slopes = || values[1..].iter().zip(&self.scalings);
        let intercept =
            values[0] + slopes().map(|(value, (centre, _))| value * centre).sum::<f64>();
        [intercept].into_iter().chain(slopes().map(|(value, (_, spread))| value * spread)).collect()
    }

    /// The other way.
    pub fn in_own_units(&self, weights: &Array1<f64>) -> Vec<f64> {
        let slopes = || weights.iter().skip(1).zip(&self.scalings);
        let shift: f64 = slopes().map(|(weight, (centre, spread))| weight * centre / spread).sum();
        [weights[0] - shift]
            .into_iter()
            .chain(slopes().map(|(w, (_, spread))| w / spread))
            .collect()
    }
}

/// Gauss–Jordan elimination, which needs no pivoting on a positive definite matrix.
fn solve(mut matrix: Array2<f64>, mut right: Array1<f64>) -> Array1<f64> {
    for k in 0..right.len() {
        let pivot_row = matrix.row(k).to_owned();
        for i in (0..right.len()).filter(|&i| i != k) {
            let factor = matrix[[i, k]] / pivot_row[k];
            matrix.row_mut(i).scaled_add(-factor, &pivot_row);
            right[i] -= factor * right[k];
        }
    }
    right / matrix.diag()
}
