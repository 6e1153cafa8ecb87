//! Picks the fixed-point scales from public bounds, so that no value can overflow, and refuses a
//! job for which too few bits are left. `docs/protocol.md` derives the bounds.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::lookup::Domain;
use super::values::DISGUISE_BITS;
use crate::error::{Error, Result};
use crate::layout::Layout;
use crate::{Partition, Party, Schedule, Suite};

/// Within the reach of the kernels, and of fast rounding.
const LARGEST_CELL_BITS: i32 = 50;
/// Twice the largest −z·(σ(z) − y): the most that a step can add to ‖w‖² in first order.
const GROWTH_PER_STEP: f64 = 0.56;
/// Room for the protocol's own rounding, which the bounds of exact arithmetic leave out.
const SLACK: f64 = 1.02;
/// The most that rounding may move a logit if every bound is reached and all errors line up.
const WORST_LOGIT_ERROR: f64 = 1e-5;
/// The most that rounding may move the weights by the end, if nothing pulls them back.
const WORST_DRIFT: f64 = 2e-7;

/// What an owner publishes about its rows: two exponents of two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RowBounds {
    /// No row's norm is above 2^largest.
    largest: u16,
    /// Nor is the root of the squared norm's batch mean, averaged over batches, above 2^typical.
    typical: u16,
}

/// How stored weights are to be read. It is public, and the same at both owners.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct WeightFormat {
    /// The weights' norm is at most 2^bound, and they have 85 − bound fraction bits.
    bound: i16,
}

impl WeightFormat {
    pub(crate) fn scale(self) -> i32 {
        DISGUISE_BITS - i32::from(self.bound)
    }
}

/// The least e with `size` ≤ 2^e. It is at most 1025, which is what infinity and NaN get.
pub fn bound_exponent(size: f64) -> i32 {
    match libm::frexp(size) {
        _ if !size.is_finite() => f64::MAX_EXP + 1,
        (0.0, _) => f64::MIN_EXP - f64::MANTISSA_DIGITS as i32,
        (0.5, exponent) => exponent - 1,
        (_, exponent) => exponent,
    }
}

impl RowBounds {
    /// The bounds of an owner's `features`, for training on `schedule` or else for prediction.
    /// The paper suite needs none, and gets zeros.
    pub fn of(
        suite: &Suite,
        features: &Array2<f64>,
        partition: &Partition,
        party: Party,
        schedule: Option<&Schedule>,
    ) -> RowBounds {
        if *suite != Suite::Private {
            return RowBounds::default();
        }
        let layout = match schedule {
            Some(schedule) => Layout::for_training(partition, schedule),
            None => Layout::for_prediction(partition),
        };
        let mut squares = features.rows().into_iter().map(|row| row.dot(&row));
        let (mut largest, mut mean) = (1.0f64, 0.0);
        for batch in layout.batches() {
            for square in squares.by_ref().take(batch.block(party).own_rows.len()) {
                largest = largest.max(if square.is_nan() { f64::INFINITY } else { square });
                mean += square / (batch.rows * layout.batch_count()) as f64;
            }
        }
        let exponent = |square: f64| bound_exponent(square.max(1.0).sqrt()) as u16;
        RowBounds { largest: exponent(largest), typical: exponent(mean.min(largest)) }
    }

    pub(crate) fn is_within(self, other: RowBounds) -> bool {
        self.largest <= other.largest && self.typical <= other.typical
    }
}

/// The same two bounds for rows of the joint table.
fn joint_norms(partition: &Partition, [alice, bob]: &[RowBounds; 2]) -> (f64, f64) {
    let pair = |a: u16, b: u16| (libm::scalbn(1.0, a.into()), libm::scalbn(1.0, b.into()));
    let (largest, typical) = (pair(alice.largest, bob.largest), pair(alice.typical, bob.typical));
    let orthogonal = |(a, b): (f64, f64)| (a * a + b * b).sqrt();
    match partition {
        Partition::Vertical { .. } => (orthogonal(largest), orthogonal(typical)),
        Partition::Horizontal { .. } => (largest.0.max(largest.1), orthogonal(typical)),
        Partition::Additive { .. } => (largest.0 + largest.1, typical.0 + typical.1),
    }
}

/// Fraction bits for each kind of value.
#[derive(Clone, Copy)]
pub struct Plan {
    pub data_scale: i32,
    /// Of the weights as they go into a product.
    pub weight_scale: i32,
    pub logits: Domain,
    /// The weights as they are accumulated and stored.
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
        let weight_norm = SLACK * (steps * (GROWTH_PER_STEP * rate + overshoot)).sqrt();

        let plan = Plan::new(largest, typical, weight_norm).filter(|plan| {
            let row_visits = epochs * partition.rows() as f64;
            libm::scalbn(row_visits.sqrt() * typical, -plan.error_scale()) <= WORST_DRIFT
        });
        plan.ok_or_else(|| {
            Error::Refused(format!(
                "this training would be imprecise or could overflow: with rows of norm up to \
                 {largest:.0e}, {steps} steps at this learning rate could reach logits of {:.0e}. \
                 Scale the features (--scale standard), remove extreme outliers, or lower \
                 --learning-rate or --epochs",
                largest * weight_norm
            ))
        })
    }

    pub fn for_prediction(
        partition: &Partition,
        weights: WeightFormat,
        bounds: &[RowBounds; 2],
    ) -> Result<Plan> {
        let (largest, typical) = joint_norms(partition, bounds);
        Plan::new(largest, typical, libm::scalbn(1.0, weights.bound.into())).ok_or_else(|| {
            Error::Refused(format!(
                "this prediction would be imprecise or could overflow: after scaling, a row has a \
                 norm of up to {largest:.0e}, far outside the training data. Look for an outlier \
                 or a column in other units"
            ))
        })
    }

    fn new(largest: f64, typical: f64, weight_norm: f64) -> Option<Plan> {
        let weight_bits = bound_exponent(weight_norm);
        let logit_bits = bound_exponent(SLACK * largest * weight_norm).max(0);
        let logit_scale = DISGUISE_BITS - logit_bits;
        // An even split gives data and weights the same relative precision. The weights get a few
        // bits more, because they stay far below their bound and rows do not.
        let even = (logit_scale + weight_bits - bound_exponent(typical)).div_euclid(2);
        let data_scale = (even - 2).min(LARGEST_CELL_BITS - bound_exponent(largest));
        let weight_scale = logit_scale - data_scale;
        let logit_error =
            libm::scalbn(largest, -weight_scale) + libm::scalbn(weight_norm, -data_scale);
        (data_scale >= 1 && weight_bits > -64 && logit_error <= WORST_LOGIT_ERROR).then_some(Plan {
            data_scale,
            weight_scale,
            logits: Domain { scale: logit_scale, bound: logit_bits },
            stored: WeightFormat { bound: weight_bits as i16 },
        })
    }

    /// Of step·(σ(z) − y) as it goes into a product.
    pub fn error_scale(&self) -> i32 {
        self.stored.scale() - self.data_scale
    }
}
