//! Settings under which gradient descent ends far from the fit.

use eva_core::Schedule;
use ndarray::Array2;

/// A batch of this many rows gives a usable gradient, however large the others are.
const STEADY_ROWS: usize = 32;

/// Every batch gets a whole step, so a few rows left over have the last word in each epoch.
pub fn short_last_batch(schedule: &Schedule, rows: usize) -> Option<String> {
    let (size, left_over) = (schedule.batch_size, rows % schedule.batch_size);
    let is_short = rows > size && (1..STEADY_ROWS).contains(&left_over) && 4 * left_over < size;
    is_short.then(|| {
        format!(
            "the last batch has only {left_over} row{}, and its step counts as much as the others, \
             so the model depends on the shuffle: try --batch-size {}, or use `fit`",
            if left_over == 1 { "" } else { "s" },
            rows.div_ceil(rows / size)
        )
    })
}

/// At the start, the loss curves along a column by a quarter of its mean square, and descent is
/// unstable once that times the rate passes 2. `names` are those of the last columns.
pub fn divergence(schedule: &Schedule, features: &Array2<f64>, names: &[String]) -> Option<String> {
    let mut squares = vec![0.0; features.ncols()];
    for row in features.rows() {
        squares.iter_mut().zip(row).for_each(|(sum, cell)| *sum += cell * cell);
    }
    let is_unstable = |squares: f64| {
        // Rounded down to a power of two, or a client could search for it by the learning rate.
        let size = (squares / features.nrows() as f64).sqrt().log2().floor().exp2();
        schedule.learning_rate * size * size / 4.0 > 2.0
    };
    let own = names.iter().zip(&squares[squares.len() - names.len()..]);
    let unstable = own.filter(|(_, squares)| is_unstable(**squares)).map(|(name, _)| name);
    let unstable = Vec::from_iter(unstable.take(5).map(|name| format!("`{name}`")));
    (!unstable.is_empty()).then(|| {
        format!(
            "the unscaled numbers in {} are too large for this learning rate, so the descent is \
             likely to diverge: use --scale standard, a lower --learning-rate, or `fit`",
            unstable.join(", ")
        )
    })
}
