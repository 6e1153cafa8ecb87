//! The powers of two that owners publish about their numbers.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use crate::job::layout::{Layout, Partition, Schedule};
use crate::job::suite::Suite;
use crate::role::Party;
use crate::scale::Scale;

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
    pub(crate) bound: i16,
}

impl WeightFormat {
    /// Of a stored weight, whole part and fraction together.
    const BITS: i32 = 85;

    pub(crate) fn scale(self) -> Scale {
        Scale(WeightFormat::BITS - i32::from(self.bound))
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

    pub(crate) fn largest(self) -> f64 {
        libm::scalbn(1.0, self.largest.into())
    }

    pub(crate) fn is_within(self, other: RowBounds) -> bool {
        self.largest <= other.largest && self.typical <= other.typical
    }
}

/// The same two bounds for rows of the joint table.
pub(crate) fn joint_norms(partition: &Partition, [alice, bob]: &[RowBounds; 2]) -> (f64, f64) {
    let pair = |a: u16, b: u16| (libm::scalbn(1.0, a.into()), libm::scalbn(1.0, b.into()));
    let (largest, typical) = (pair(alice.largest, bob.largest), pair(alice.typical, bob.typical));
    let orthogonal = |(a, b): (f64, f64)| (a * a + b * b).sqrt();
    match partition {
        Partition::Vertical { .. } => (orthogonal(largest), orthogonal(typical)),
        Partition::Horizontal { .. } => (largest.0.max(largest.1), orthogonal(typical)),
        Partition::Additive { .. } => (largest.0 + largest.1, typical.0 + typical.1),
    }
}
