//! Newton's method in the clear. It shares no code with the product.

/// A maximum-likelihood fit in the columns' own units, intercept first.
pub struct Plain {
    pub values: Vec<f64>,
    pub errors: Vec<f64>,
    pub vifs: Vec<f64>,
    pub log_likelihood: f64,
    /// How often a whole step would have made the fit worse.
    pub halvings: usize,
}

pub fn sigmoid(z: f64) -> f64 {
    1.0 / (1.0 + (-z).exp())
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Gauss–Jordan elimination, which needs no pivoting on a positive definite matrix.
fn inverse(mut matrix: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    for k in 0..matrix.len() {
        let pivot = std::mem::replace(&mut matrix[k][k], 1.0);
        matrix[k].iter_mut().for_each(|cell| *cell /= pivot);
        let pivot_row = matrix[k].clone();
        for (_, row) in matrix.iter_mut().enumerate().filter(|(i, _)| *i != k) {
            let factor = std::mem::take(&mut row[k]);
            row.iter_mut().zip(&pivot_row).for_each(|(cell, above)| *cell -= factor * above);
        }
    }
    matrix
}

/// Σ weight · row · rowᵀ, with `ridge` on the diagonal after the intercept.
fn gram(rows: &[Vec<f64>], weights: impl Iterator<Item = f64>, ridge: f64) -> Vec<Vec<f64>> {
    let width = rows[0].len();
    let mut sums = vec![vec![0.0; width]; width];
    for (row, weight) in rows.iter().zip(weights) {
        for (sums, x) in sums.iter_mut().zip(row) {
            sums.iter_mut().zip(row).for_each(|(sum, y)| *sum += weight * x * y);
        }
    }
    (1..width).for_each(|j| sums[j][j] += ridge);
    sums
}

/// `l2` is on the standardised weights, beside the mean loss. Some tables have no fit.
pub fn fit(columns: &[&[f64]], y: &[f64], weights: &[f64], l2: f64) -> Option<Plain> {
    let (n, ridge) = (y.len() as f64, l2 * weights.iter().sum::<f64>());
    let scalings = Vec::from_iter(columns.iter().map(|column| {
        let mean = column.iter().sum::<f64>() / n;
        (mean, (column.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / n).sqrt())
    }));
    let rows = Vec::from_iter((0..y.len()).map(|i| {
        let cells = columns.iter().zip(&scalings).map(|(x, (mean, spread))| (x[i] - mean) / spread);
        Vec::from_iter([1.0].into_iter().chain(cells))
    }));
    let log_likelihood = |w: &[f64]| {
        let loss = |z: f64, y: f64| z.max(0.0) + (-z.abs()).exp().ln_1p() - y * z;
        -(0..y.len()).map(|i| weights[i] * loss(dot(&rows[i], w), y[i])).sum::<f64>()
    };
    let objective = |w: &[f64]| log_likelihood(w) - ridge / 2.0 * dot(&w[1..], &w[1..]);

    let (mut w, mut halvings) = (vec![0.0; columns.len() + 1], 0);
    for _ in 0..100 {
        let p = Vec::from_iter(rows.iter().map(|row| sigmoid(dot(row, &w))));
        let gradient = Vec::from_iter((0..w.len()).map(|j| {
            let pull: f64 = (0..y.len()).map(|i| weights[i] * (y[i] - p[i]) * rows[i][j]).sum();
            if j == 0 { pull } else { pull - ridge * w[j] }
        }));
        let covariance =
            inverse(gram(&rows, p.iter().zip(weights).map(|(p, c)| c * p * (1.0 - p)), ridge));
        let mut step = Vec::from_iter(covariance.iter().map(|row| dot(row, &gradient)));
        // The step is now under 1e-10 standard errors long.
        if dot(&step, &gradient) < 1e-20 {
            let mut maps = vec![vec![0.0; w.len()]; w.len()];
            maps[0][0] = 1.0;
            for (j, (mean, spread)) in (1..).zip(&scalings) {
                (maps[0][j], maps[j][j]) = (-mean / spread, 1.0 / spread);
            }
            let variance = |map: &Vec<f64>| {
                dot(map, &Vec::from_iter(covariance.iter().map(|row| dot(row, map))))
            };
            let correlations = inverse(gram(&rows, std::iter::repeat(1.0 / n), 0.0));
            return Some(Plain {
                values: maps.iter().map(|map| dot(map, &w)).collect(),
                errors: maps.iter().map(|map| variance(map).sqrt()).collect(),
                vifs: (1..w.len()).map(|j| correlations[j][j]).collect(),
                log_likelihood: log_likelihood(&w),
                halvings,
            });
        }
        let moved = |step: &[f64]| Vec::from_iter(w.iter().zip(step).map(|(w, step)| w + step));
        while objective(&moved(&step)) < objective(&w) - 1e-6 {
            step.iter_mut().for_each(|step| *step /= 2.0);
            halvings += 1;
        }
        w = moved(&step);
    }
    None
}
