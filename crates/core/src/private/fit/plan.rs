//! The public schedule of a fit.

use super::bounds::{Bounds, SLACK};
use super::inverse::{BASIS_BOUND, DAMPING, Whitening};
use super::precision::Precision;
use crate::error::{Result, require};
use crate::job::bounds::{WeightFormat, bound_exponent};
use crate::job::fit::Fit;
use crate::job::join::HiddenJoin;
use crate::job::layout::{Layout, Partition};
use crate::private::join::coding;
use crate::private::lookup::evaluate::Domain;
use crate::private::lookup::taylor::Table;
use crate::private::sharing::session::WRAP_ALLOWANCE;
use crate::scale::{Scale, two_to};

pub const COEFFICIENT_SCALE: Scale = Scale(40);
/// The trace of I − V·B under which an inverse counts as good.
pub const GOOD_INVERSE: f64 = 1.0 / 1024.0;
/// An early Hessian of a tall table comes from at least one row in this many.
pub const SAMPLING: usize = 8;
/// The longest escape along a direction that separates some rows.
pub const LONGEST_ESCAPE: f64 = (1 << 19) as f64;

/// Cells of a batch, which is what a node works on at once.
const BATCH_CELLS: usize = 1 << 17;
/// Below this, an inversion hands over to further whitening.
const LEAST_TO_INVERT: f64 = 1.0 / 4096.0;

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
}

/// What is planned for one pass.
pub struct Pass<'p> {
    pub plan: &'p Plan,
    pub is_first: bool,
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
    /// Whether an escape follows if the fit goes on.
    pub escapes: bool,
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

    /// Of the coefficients times the mean of (b − y)·x.
    pub fn linear_loss_bound(&self) -> f64 {
        let bounds = &self.plan.bounds;
        bounds.mass + self.coefficient_bound * (bounds.mass * bounds.trace()).sqrt()
    }

    /// Of that mean. Large coefficients magnify its rounding.
    pub fn linear_loss_scale(&self) -> Scale {
        let wanted = Scale(44.max(32 + bound_exponent(self.coefficient_bound.max(1.0))));
        wanted.min(Scale(123 - bound_exponent(self.linear_loss_bound())) - COEFFICIENT_SCALE)
    }
}

impl Plan {
    pub fn new(fit: &Fit, join: Option<&HiddenJoin>) -> Result<Plan> {
        fit.check()?;
        let bounds = join.map_or_else(|| Bounds::new(fit), |join| Bounds::of_join(fit, join));
        let largest = i32::from(fit.row_bounds[0].max(fit.row_bounds[1]));
        let logit_bits =
            bound_exponent(SLACK * bounds.row_norm * coefficient_bound(Fit::MOST_PASSES) + 1.0);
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
        Ok(Plan {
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

    /// Whether a pass costs so much that its first ones are worth making cheaper.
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

    fn offset_bound(&self) -> f64 {
        self.offsets.iter().map(|own| own.1).sum()
    }

    /// Of the stored coefficients' norm after so many passes.
    pub fn stored_bound(&self, passes: u32) -> f64 {
        self.stretch
            * (self.offset_bound() + coefficient_bound(passes) + SLACK * longest_step(passes))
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

    pub fn pass(&self, number: u32) -> Pass<'_> {
        let (rows, width) = (self.bounds.rows, self.width());
        let coefficient_bound = self.offset_bound() + coefficient_bound(number);
        let is_rough = self.is_tall() && (2..=4).contains(&number);
        // With fewer rows for each term, the fourth step's error tends to cost a further pass.
        let sparsest = 1 << (rows / (2000 * width)).clamp(1, SAMPLING).ilog2();
        let (sigmoid, roughness, sampling): (fn() -> Table, f64, usize) = match number {
            ..4 if is_rough => (Table::sigmoid_for_aiming, two_to(-8), SAMPLING),
            _ if is_rough => (Table::sigmoid_for_nearing, two_to(-16), sparsest),
            _ => (Table::sigmoid_for_fitting, 0.0, 1),
        };
        let has_status = number >= 4 && !is_rough;
        // Newton's steps seldom shrink σ′ faster than this. If they do, the next are too short
        // for a few passes, which does no harm.
        let shrinkage = match number as i32 {
            early @ ..=8 => two_to(-3 * early).sqrt(),
            late => two_to(4 - 2 * late),
        };
        let whitening = match number {
            1 => Whitening::new(self.resolution / (2.0 * self.hessian_bound()), 0.5),
            _ => Whitening::new(shrinkage.max(DAMPING / 4.0), LEAST_TO_INVERT),
        };
        let is_judged = number == 1 || has_status;
        // rows·decrement is the squared length of the step, in standard errors, and the variances
        // are those from before that step. In a short table one row can decide a variance, and a
        // pass costs little. A separated term creeps on long after the others settle.
        let least_decrement = match number {
            ..=27 if !self.is_tall() => 1e-12 / rows as f64,
            ..=27 => 1e-10 / rows as f64,
            _ => (1e-10 / rows as f64).max(1e-13 * self.bounds.least_share),
        };
        Pass {
            plan: self,
            is_first: number == 1,
            coefficient_bound,
            logits: Domain {
                scale: self.precision.data + COEFFICIENT_SCALE,
                bound: bound_exponent(self.bounds.row_norm * coefficient_bound + 1.0),
            },
            sigmoid,
            roughness: roughness * self.bounds.mass,
            sampling,
            has_status,
            longest_step: longest_step(number),
            escapes: self.l2 == 0.0 && escapes(number),
            whitening,
            accuracy: if is_judged { GOOD_INVERSE / 2.0 / width as f64 } else { 0.01 },
            least_decrement,
        }
    }
}

/// Of the coefficients' norm as this pass begins.
fn coefficient_bound(pass: u32) -> f64 {
    let longest = |pass| longest_step(pass) + if escapes(pass) { LONGEST_ESCAPE } else { 0.0 };
    SLACK * (1..pass).map(longest).sum::<f64>()
}

/// Nearly equal columns and heavy tails need large coefficients, which later passes allow.
fn longest_step(pass: u32) -> f64 {
    two_to((4 + pass as i32 / 2).clamp(5, 10))
}

/// The inverse does not reach the damping before the first of these. The pass after an escape
/// mends what its rounding has disturbed, so that the one after that can converge.
fn escapes(pass: u32) -> bool {
    (20..=44).contains(&pass) && pass.is_multiple_of(2)
}
