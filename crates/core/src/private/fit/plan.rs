//! The public schedule of a fit.

use super::basis::{BASIS_BOUND, Whitening};
use super::bounds::{Bounds, SLACK};
use super::candidates::Origin;
use super::precision::Precision;
use crate::error::{Result, require};
use crate::job::bounds::{WeightFormat, bound_exponent};
use crate::job::fit::Fit;
use crate::job::join::HiddenJoin;
use crate::job::layout::{Layout, Partition};
use crate::private::join::coding;
use crate::private::lookup::evaluate::Domain;
use crate::private::sharing::session::WRAP_ALLOWANCE;
use crate::scale::{Scale, two_to};

pub const COEFFICIENT_SCALE: Scale = Scale(40);
/// The sample of a tall table is one row in this many.
pub const SAMPLING: usize = 8;
/// The longest escape along a direction that separates some rows.
pub const LONGEST_ESCAPE: f64 = (1 << 19) as f64;
/// The longest push that takes the rows of one-class categories out of the fit.
pub const LONGEST_PUSH: f64 = 512.0;

/// Cells of a batch, which is what a node works on at once.
const BATCH_CELLS: usize = 1 << 17;
/// Batches of a tall table whose vectors share their flights.
const TALL_RUN: usize = 4;

pub struct Plan {
    pub bounds: Bounds,
    pub precision: Precision,
    pub l2: f64,
    /// What is added to the first Hessian's diagonal. No smaller eigenvalue can be told from zero.
    pub resolution: f64,
    /// Of what a coefficient's square counts for in the penalty.
    penalised: f64,
    /// The most that the stored coefficients are longer than those of the terms.
    stretch: f64,
    /// Each offset's term and coefficient.
    pub offsets: Vec<(usize, f64)>,
    /// Of the categories that are checked for having one class, if any are.
    pub candidates: Option<Origin>,
}

impl Plan {
    pub fn new(fit: &Fit, join: Option<&HiddenJoin>) -> Result<Plan> {
        fit.check()?;
        let bounds = join.map_or_else(|| Bounds::new(fit), |join| Bounds::of_join(fit, join));
        let largest = i32::from(fit.row_bounds[0].max(fit.row_bounds[1]));
        let logit_bits =
            bound_exponent(SLACK * bounds.row_norm * longest_way(Fit::MOST_PASSES) + 1.0);
        let finest =
            Scale(38.min(50 - largest)).min(Scale(Domain::BITS - logit_bits) - COEFFICIENT_SCALE);
        let is_additive = matches!(fit.partition(), Partition::Additive { .. });
        require(finest >= Scale(28) && (!is_additive || fit.mean_bound <= 32), || {
            "this fit would be imprecise: an owner's part of a row is millions of times the spread \
             of the joint columns"
                .into()
        })?;
        let precision = Precision::new(&bounds, finest);
        require(precision.slopes >= Scale(22), || {
            "this fit would be imprecise: among so many rows, a cell lies too many standard deviations out to fill gaps in secret. Cap the outliers, or leave out the rows with gaps".into()
        })?;
        let penalised = if join.is_some() { bounds.squares } else { 1.0 };
        let stretch = join.map_or(1.0, |join| coding::stretch(join, bounds.cell));
        // A penalty this small moves no bit of any value.
        let l2 = if fit.l2() < 1e-30 { 0.0 } else { fit.l2() };
        // Rounding must leave the lightest row's part of a mean clear of zero.
        let counts_rows = bound_exponent(bounds.rows as f64 / bounds.lightest) + 6
            <= precision.data.min(precision.slopes).0;
        Ok(Plan {
            candidates: Origin::of(fit, join).filter(|_| l2 == 0.0 && counts_rows),
            resolution: two_to(-40) * bounds.least_share,
            bounds,
            precision,
            l2,
            penalised,
            stretch,
            offsets: fit.offsets(),
        })
    }

    pub fn width(&self) -> usize {
        self.bounds.width
    }

    pub fn layout(&self, partition: &Partition) -> Layout {
        Layout::new(partition, self.batch_rows(), None)
    }

    pub fn batch_rows(&self) -> usize {
        (BATCH_CELLS / self.width()).next_power_of_two().max(1024).min(self.bounds.rows)
    }

    /// How many batches share the flights of their vectors.
    pub fn run_length(&self) -> usize {
        if self.is_tall() { TALL_RUN } else { 1 }
    }

    pub fn run_rows(&self) -> usize {
        (self.run_length() * self.batch_rows()).min(self.bounds.rows)
    }

    /// Whether a pass costs so much that more flights are worth spending on cheaper ones.
    pub fn is_tall(&self) -> bool {
        #[cfg(test)]
        if self.bounds.rows == crate::hooks::TALL_ROWS {
            return true;
        }
        self.bounds.rows >= 20_000.max(800 * self.width())
    }

    /// What the rows leave of a pass's chance of giving up.
    pub fn wrap_allowance(&self) -> f64 {
        WRAP_ALLOWANCE - self.precision.wrap_chance(&self.bounds)
    }

    /// Of the coefficients' norm as this pass begins.
    pub fn coefficient_bound(&self, pass: u32) -> f64 {
        let push = if pass > 1 && self.candidates.is_some() { SLACK * LONGEST_PUSH } else { 0.0 };
        self.offsets.iter().map(|own| own.1).sum::<f64>() + push + longest_way(pass)
    }

    /// Of the stored coefficients' norm after so many passes.
    pub fn stored_bound(&self, passes: u32) -> f64 {
        self.stretch * (self.coefficient_bound(passes) + SLACK * longest_step(passes))
    }

    pub fn stored(&self, passes: u32) -> WeightFormat {
        WeightFormat { bound: bound_exponent(self.stored_bound(passes)) as i16 }
    }

    /// Of what the penalty adds to the Hessian's diagonal.
    pub fn penalty_bound(&self) -> f64 {
        self.l2 * self.penalised
    }

    /// Of the Hessian's norm, and of each entry without the penalty.
    pub fn hessian_bound(&self) -> f64 {
        self.bounds.trace() / 4.0 + self.penalty_bound() + self.resolution
    }

    pub fn entry_bound(&self) -> f64 {
        self.bounds.squares / 4.0
    }

    /// A column is aliased if the first Hessian leaves it less than this, given those before it.
    pub fn least_pivot(&self) -> f64 {
        16.0 * self.resolution
    }

    /// Of the basis in a pass.
    pub fn basis_bound(&self, whitening: &Whitening) -> f64 {
        (whitening.stretch() / self.resolution.sqrt()).min(BASIS_BOUND)
    }

    /// Of the mean of a column times numbers of at most 1.
    pub fn mean_bound(&self) -> f64 {
        (self.bounds.mass * self.bounds.squares).sqrt()
    }
}

/// Of all the steps before this pass.
fn longest_way(pass: u32) -> f64 {
    let longest = |pass| longest_step(pass) + if escapes(pass) { LONGEST_ESCAPE } else { 0.0 };
    SLACK * (1..pass).map(longest).sum::<f64>()
}

/// Nearly equal columns and heavy tails need large coefficients, which later passes allow.
pub fn longest_step(pass: u32) -> f64 {
    two_to((4 + pass as i32 / 2).clamp(5, 10))
}

/// The inverse does not reach the damping before the first of these. The pass after an escape
/// mends what its rounding has disturbed, so that the one after that can converge.
pub fn escapes(pass: u32) -> bool {
    (20..=44).contains(&pass) && pass.is_multiple_of(2)
}
