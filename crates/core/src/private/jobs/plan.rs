//! Picks the fixed-point scales from public bounds, so that no value can overflow, and refuses a
//! job for which too few bits are left. `docs/protocol.md` derives the bounds.

use crate::error::{Error, Result};
use crate::job::bounds::{RowBounds, WeightFormat, bound_exponent, joint_norms};
use crate::job::join::HiddenJoin;
use crate::job::layout::{Partition, Schedule};
use crate::private::lookup::evaluate::Domain;
use crate::private::sharing::opening::Reach;
use crate::scale::Scale;

/// A value that is opened and rounded is at most 2^this, so the job gives up on it once in 2^41.
pub const ROUNDED_BITS: i32 = 85;
pub const ROUNDED: Reach = Reach::bits(ROUNDED_BITS);
/// Within the reach of the kernels, and of fast rounding.
const LARGEST_CELL_BITS: i32 = 50;
/// Twice the largest −z·(σ(z) − y): the most that a step can add to ‖w‖² in first order.
const GROWTH_PER_STEP: f64 = 0.56;
/// Room for the protocol's own rounding, which the bounds of exact arithmetic leave out.
const SLACK: f64 = 1.02;
/// The most that rounding may move a logit if every bound is reached and all errors line up.
const WORST_LOGIT_ERROR: f64 = 1e-5;
/// The most that rounding may move the coefficients by the end, if nothing pulls them back.
const WORST_DRIFT: f64 = 2e-7;

/// The scale of each kind of value.
#[derive(Clone, Copy)]
pub struct Plan {
    pub data_scale: Scale,
    /// Of the coefficients as they go into a product.
    pub coefficient_scale: Scale,
    pub logits: Domain,
    /// Of a row's norm.
    pub row_bound: f64,
    /// The coefficients as they are accumulated and stored.
    pub stored: WeightFormat,
}

impl Plan {
    pub fn for_training(
        partition: &Partition,
        schedule: &Schedule,
        bounds: &[RowBounds; 2],
    ) -> Result<Plan> {
        let (largest, typical) = joint_norms(partition, bounds);
        let (rate, epochs) = (schedule.learning_rate, f64::from(schedule.epochs));
        let steps = epochs * partition.rows().div_ceil(schedule.batch_size) as f64;
        let overshoot = rate * rate * typical * typical * 2.0 / (2.0 - rate * schedule.l2);
        let coefficient_norm = SLACK * (steps * (GROWTH_PER_STEP * rate + overshoot)).sqrt();

        let plan = Plan::new(largest, typical, coefficient_norm).filter(|plan| {
            let row_visits = epochs * partition.rows() as f64;
            row_visits.sqrt() * typical * plan.error_scale().unit() <= WORST_DRIFT
        });
        plan.ok_or_else(|| {
            Error::Refused(format!(
                "this training would be imprecise or could overflow: with rows of norm up to \
                 {largest:.0e}, {steps} steps at this learning rate could reach logits of {:.0e}. \
                 Scale the features (--scale standard), remove extreme outliers, or lower \
                 --learning-rate or --epochs",
                largest * coefficient_norm
            ))
        })
    }

    pub fn for_prediction(
        partition: &Partition,
        coefficients: WeightFormat,
        bounds: &[RowBounds; 2],
    ) -> Result<Plan> {
        Plan::for_rows(partition, coefficients, joint_norms(partition, bounds))
    }

    pub fn for_hidden_prediction(
        join: &HiddenJoin,
        coefficients: WeightFormat,
        bounds: &[RowBounds; 2],
    ) -> Result<Plan> {
        let (largest, typical) = joint_norms(&join.sent(), bounds);
        // The products of all Alice's cells with all Bob's have the product of their norms.
        let products = if join.products().is_empty() {
            0.0
        } else {
            bounds[0].largest() * bounds[1].largest()
        };
        Plan::for_rows(&join.partition(), coefficients, (libm::hypot(largest, products), typical))
    }

    fn for_rows(
        partition: &Partition,
        coefficients: WeightFormat,
        (largest, typical): (f64, f64),
    ) -> Result<Plan> {
        let coefficient_norm = libm::scalbn(1.0, coefficients.bound.into());
        // A fit's bound is far above its coefficients, and says nothing about which rows are outliers.
        // Nor does the size of an additive part.
        let is_additive = matches!(partition, Partition::Additive { .. });
        let is_usual =
            is_additive || Plan::new(largest, typical, coefficient_norm.min(1024.0)).is_some();
        let plan = is_usual.then_some(()).and_then(|()| {
            // Logits are looked up and never rounded, so they may fill most of the field.
            let bound = bound_exponent(SLACK * largest * coefficient_norm).max(0);
            let data_scale = Scale(LARGEST_CELL_BITS - bound_exponent(largest));
            let coefficient_scale =
                (Scale(Domain::BITS - bound) - data_scale).min(coefficients.scale());
            let logits = Domain { scale: data_scale + coefficient_scale, bound };
            let plan = Plan {
                data_scale,
                coefficient_scale,
                logits,
                row_bound: largest,
                stored: coefficients,
            };
            // Beyond this, a fit's bound is that of separated terms, of which only the sign matters.
            plan.is_precise(largest, coefficient_norm.min(65536.0)).then_some(plan)
        });
        plan.ok_or_else(|| {
            Error::Refused(format!(
                "this prediction would be imprecise or could overflow: after scaling, a row has a \
                 norm of up to {largest:.0e}, far outside the training data. Look for an outlier \
                 or a column in other units"
            ))
        })
    }

    fn new(largest: f64, typical: f64, coefficient_norm: f64) -> Option<Plan> {
        let coefficient_bits = bound_exponent(coefficient_norm);
        let logit_bits = bound_exponent(SLACK * largest * coefficient_norm).max(0);
        let logit_scale = Scale(ROUNDED_BITS - logit_bits);
        // An even split gives data and coefficients the same relative precision. The coefficients get a few
        // bits more, because they stay far below their bound and rows do not.
        let even = (logit_scale.0 + coefficient_bits - bound_exponent(typical)).div_euclid(2);
        let data_scale = Scale((even - 2).min(LARGEST_CELL_BITS - bound_exponent(largest)));
        let coefficient_scale = logit_scale - data_scale;
        let plan = Plan {
            data_scale,
            coefficient_scale,
            logits: Domain { scale: logit_scale, bound: logit_bits },
            row_bound: largest,
            stored: WeightFormat { bound: coefficient_bits as i16 },
        };
        (coefficient_bits > -64 && plan.is_precise(largest, coefficient_norm)).then_some(plan)
    }

    fn is_precise(&self, largest: f64, coefficient_norm: f64) -> bool {
        let logit_error =
            largest * self.coefficient_scale.unit() + coefficient_norm * self.data_scale.unit();
        self.data_scale > Scale::WHOLE && logit_error <= WORST_LOGIT_ERROR
    }

    /// The bits that the coefficients lose on their way into a product.
    pub fn surplus(&self) -> Scale {
        self.stored.scale() - self.coefficient_scale
    }

    /// Of step·(σ(z) − y) as it goes into a product.
    pub fn error_scale(&self) -> Scale {
        self.stored.scale() - self.data_scale
    }
}
