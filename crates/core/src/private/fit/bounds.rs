//! What is public about the size of a table's numbers.

use crate::job::bounds::bound_exponent;
use crate::job::fit::Fit;
use crate::job::join::HiddenJoin;
use crate::job::layout::Partition;
use crate::scale::two_to;

/// Room for rounding, which the bounds of exact arithmetic leave out.
pub const SLACK: f64 = 1.02;

/// A *mean* is a weighted sum over the rows, divided by `rows`.
pub struct Bounds {
    pub rows: usize,
    pub width: usize,
    /// No weight is above 2^range, and none but zero below its reciprocal.
    pub weight_range: Option<i32>,
    /// The least weight that is not zero.
    pub lightest: f64,
    /// Of a row's norm, and of one cell.
    pub row_norm: f64,
    pub cell: f64,
    /// Of the mean of a column's squares.
    pub squares: f64,
    /// Of the mean of 1.
    pub mass: f64,
    /// The least part of the rows that the table is planned to use.
    pub least_share: f64,
}

impl Bounds {
    /// Of a table whose columns are standardised, and whose weights have a mean of 1.
    pub fn new(fit: &Fit) -> Bounds {
        let (rows, width) = (fit.partition().rows(), fit.partition().weights());
        #[cfg(test)]
        let rows = crate::hooks::PLANNED_ROWS.get().unwrap_or(rows);
        // A standardised column's squares add up to the number of rows.
        let row_norm = SLACK * published_norm(fit).min((rows as f64 * width as f64).sqrt());
        let cell = row_norm.min(SLACK * (rows as f64).sqrt());
        let weight_range = fit.weight_range.map(i32::from);
        let squares = (SLACK * two_to(weight_range.unwrap_or(0))).min(cell * cell);
        let lightest = two_to(-weight_range.unwrap_or(0));
        Bounds {
            rows,
            width,
            weight_range,
            lightest,
            row_norm,
            cell,
            squares,
            mass: 1.0,
            least_share: 1.0,
        }
    }

    /// Of a hidden join, whose columns are standardised by the owners' whole files. Their weights
    /// have a mean of at most 1 there.
    pub fn of_join(fit: &Fit, join: &HiddenJoin) -> Bounds {
        let (open, file) = (Bounds::new(fit), join.largest_file() as f64);
        let (rows, heaviest) = (open.rows as f64, open.heaviest());
        let file = file.max(rows);
        let sent_norm = SLACK * published_norm(fit).min((file * join.width() as f64).sqrt());
        let cell = sent_norm.min(SLACK * file.sqrt());
        // A gap gets a mean of the present rows, which may be as large as any cell.
        let filled = join.columns().iter().filter_map(|own| own.marker()).count() as f64;
        let mass = heaviest.min(file / rows);
        let of_file = if filled > 0.0 { f64::INFINITY } else { SLACK * heaviest * file / rows };
        Bounds {
            weight_range: open.weight_range.or(join.balances_classes.then_some(0)),
            // Balancing multiplies a weight by the other class's share, and by up to a half.
            lightest: open.lightest
                * if join.balances_classes { open.lightest / (2.0 * file) } else { 1.0 },
            row_norm: (sent_norm * sent_norm + filled * cell * cell + join.products().len() as f64)
                .sqrt(),
            cell,
            squares: of_file.min(mass * cell * cell),
            mass,
            least_share: two_to(8 - bound_exponent(rows).clamp(10, 16)),
            ..open
        }
    }

    pub fn weight_bits(&self) -> i32 {
        self.weight_range.unwrap_or(0)
    }

    pub fn heaviest(&self) -> f64 {
        two_to(self.weight_bits())
    }

    /// Of the mean of the rows' squared norms.
    pub fn trace(&self) -> f64 {
        (self.width as f64 * self.squares).min(self.mass * self.row_norm * self.row_norm)
    }
}

fn published_norm(fit: &Fit) -> f64 {
    let [alices, bobs] = fit.row_bounds.map(|bound| two_to(bound.into()));
    match fit.partition() {
        Partition::Vertical { .. } => (alices * alices + bobs * bobs).sqrt(),
        Partition::Horizontal { .. } => alices.max(bobs),
        Partition::Additive { .. } => alices + bobs,
    }
}
