//! The public schedule of a fit, and bounds under which nothing can overflow.

use super::inverse::{EPSILON, Whitening};
use crate::error::{Result, require};
use crate::job::bounds::{WeightFormat, bound_exponent};
use crate::job::fit::Fit;
use crate::job::layout::{Layout, Partition};
use crate::private::lookup::evaluate::Domain;
use crate::private::lookup::taylor::Table;
use crate::scale::{Scale, two_to};

/// Of the coefficients, and of σ and what is made of it.
pub const COEFFICIENT_SCALE: Scale = Scale(40);
pub const SIGMOID_SCALE: Scale = Scale(42);
/// The trace of I − V·B under which an inverse counts as good.
pub const GOOD_INVERSE: f64 = 1.0 / 1024.0;

/// An early Hessian of a tall table comes from at least one row in this many.
pub const SAMPLING: usize = 8;

/// Cells of a batch, which is what a node works on at once.
const BATCH_CELLS: usize = 1 << 17;
/// Room for rounding, which the bounds of exact arithmetic leave out.
const SLACK: f64 = 1.02;
/// Below this, an inversion hands over to further whitening.
const LEAST_TO_INVERT: f64 = 1.0 / 4096.0;

pub struct Plan {
    pub rows: usize,
    pub width: usize,
    pub l2: f64,
    pub data_scale: Scale,
    /// No weight is above 2^range, and none but zero below its reciprocal.
    pub weight_range: Option<i32>,
    row_norm: f64,
}

/// What is planned for one pass.
pub struct Pass<'p> {
    pub plan: &'p Plan,
    /// Of the coefficients' norm as it begins.
    pub coefficient_bound: f64,
    pub logits: Domain,
    pub sigmoid: fn() -> Table,
    /// What that sigmoid may be off by in the mean loss.
    pub roughness: f64,
    /// The Hessian comes from one row in this many.
    pub sampling: usize,
    /// Whether the owners learn a status after it. That costs flights and says something, so the
    /// passes after which hardly any table has converged have none.
    pub has_status: bool,
    /// A longer step is shrunk by a power of two.
    pub longest_step: f64,
    pub whitening: Whitening,
    /// Of the inverse, if the Hessian is no worse than planned for.
    pub accuracy: f64,
    /// The fit has converged when the step would lower the mean loss by less than half of this.
    pub least_decrement: f64,
}

impl Pass<'_> {
    pub fn is_sampled(&self) -> bool {
        self.sampling > 1
    }
}

impl Plan {
    pub fn new(fit: &Fit) -> Result<Plan> {
        fit.check()?;
        let (rows, width) = (fit.partition().rows(), fit.partition().weights());
        let [alices, bobs] = fit.row_bounds.map(|bound| two_to(bound.into()));
        let published = match fit.partition() {
            Partition::Vertical { .. } => (alices * alices + bobs * bobs).sqrt(),
            Partition::Horizontal { .. } => alices.max(bobs),
            Partition::Additive { .. } => alices + bobs,
        };
        let data_scale = Scale(38.min(50 - bound_exponent(alices.max(bobs))));
        let is_additive = matches!(fit.partition(), Partition::Additive { .. });
        require(data_scale >= Scale(28) && (!is_additive || fit.mean_bound <= 32), || {
            "this fit would be imprecise: an owner's part of a row is millions of times the spread \
             of the joint columns"
                .into()
        })?;
        Ok(Plan {
            rows,
            width,
            // A penalty this small moves no bit of any value.
            l2: if fit.l2() < 1e-30 { 0.0 } else { fit.l2() },
            data_scale,
            weight_range: fit.weight_range.map(i32::from),
            row_norm: SLACK * published.min((rows as f64 * width as f64).sqrt()),
        })
    }

    pub fn layout(&self, partition: &Partition) -> Layout {
        Layout::new(partition, self.batch_rows(), None)
    }

    pub fn batch_rows(&self) -> usize {
        (BATCH_CELLS / self.width).next_power_of_two().max(1024).min(self.rows)
    }

    /// Whether a pass costs so much that its first ones are worth making cheaper.
    pub fn is_tall(&self) -> bool {
        self.rows >= 20_000.max(800 * self.width)
    }

    /// The form of the coefficients after so many passes.
    pub fn stored(passes: u32) -> WeightFormat {
        WeightFormat { bound: bound_exponent(coefficient_bound(passes + 1)) as i16 }
    }

    pub fn heaviest(&self) -> f64 {
        two_to(self.weight_range.unwrap_or(0))
    }

    pub fn row_weight_scale(&self) -> Scale {
        Scale(40 - self.weight_range.unwrap_or(0) / 2)
    }

    /// Of one cell. A standardised column's squares add up to the number of rows.
    pub fn cell_bound(&self) -> f64 {
        self.row_norm.min(SLACK * (self.rows as f64).sqrt())
    }

    /// Of the weighted mean of a column's squares.
    pub fn square_bound(&self) -> f64 {
        (SLACK * self.heaviest()).min(self.cell_bound() * self.cell_bound())
    }

    /// Of the weighted mean of the rows' squared norms.
    pub fn trace_bound(&self) -> f64 {
        (self.width as f64 * self.square_bound()).min(self.row_norm * self.row_norm)
    }

    pub fn hessian_bound(&self) -> f64 {
        self.trace_bound() / 4.0 + self.l2 + EPSILON
    }

    /// What is added to the Hessian's diagonal. The intercept has no penalty.
    pub fn ridge(&self) -> Vec<f64> {
        (0..self.width).map(|j| if j == 0 { EPSILON } else { EPSILON + self.l2 }).collect()
    }

    pub fn pass(&self, number: u32) -> Pass<'_> {
        let coefficient_bound = coefficient_bound(number);
        let is_rough = self.is_tall() && (2..=4).contains(&number);
        // With fewer rows for each term, the fourth step's error tends to cost a further pass.
        let sparsest = 1 << (self.rows / (2000 * self.width)).clamp(1, SAMPLING).ilog2();
        let (sigmoid, roughness, sampling): (fn() -> Table, f64, usize) = match number {
            ..4 if is_rough => (Table::sigmoid_for_aiming, two_to(-8), SAMPLING),
            _ if is_rough => (Table::sigmoid_for_nearing, two_to(-16), sparsest),
            _ => (Table::sigmoid_for_fitting, 0.0, 1),
        };
        let has_status = number >= 4 && !is_rough;
        let floor = EPSILON / (2.0 * self.hessian_bound());
        // Newton's steps seldom shrink σ′ faster than this. If they do, the next are too short
        // for a few passes, which does no harm.
        let shrinkage = match number as i32 {
            early @ ..=8 => two_to(-3 * early).sqrt(),
            late => two_to(4 - 2 * late),
        };
        let whitening = match number {
            1 => Whitening::new(floor, 0.5),
            _ => Whitening::new(shrinkage.max(floor), LEAST_TO_INVERT),
        };
        let is_judged = number == 1 || has_status;
        // rows·decrement is the squared length of the step, in standard errors, and the variances
        // are those from before that step. In a short table one row can decide a variance, and a
        // pass costs little. A separated term creeps on against ε long after the others settle.
        let rows = self.rows as f64;
        let least_decrement = match number {
            ..=27 if !self.is_tall() => 1e-12 / rows,
            ..=27 => 1e-10 / rows,
            _ => (1e-10 / rows).max(1e-13),
        };
        Pass {
            plan: self,
            coefficient_bound,
            logits: Domain {
                scale: self.data_scale + COEFFICIENT_SCALE,
                bound: bound_exponent(self.row_norm * coefficient_bound + 1.0),
            },
            sigmoid,
            roughness,
            sampling,
            has_status,
            longest_step: longest_step(number),
            whitening,
            accuracy: if is_judged { GOOD_INVERSE / 2.0 / self.width as f64 } else { 0.01 },
            least_decrement,
        }
    }
}

/// Of the coefficients' norm as this pass begins.
fn coefficient_bound(pass: u32) -> f64 {
    SLACK * (1..pass).map(longest_step).sum::<f64>()
}

/// Nearly equal columns and heavy tails need large coefficients, which later passes allow.
fn longest_step(pass: u32) -> f64 {
    two_to((4 + pass as i32 / 2).clamp(5, 10))
}
