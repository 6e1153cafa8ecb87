//! Bringing a formula's columns to the size that the protocol needs.

use ndarray::ArrayView1;
use serde::{Deserialize, Serialize};

use crate::common::failure::{Result, ensure};
use crate::common::refusal::{Mistake, Unusable};
use crate::owner::state::formula::Scaling;

/// A spread this far below the mean is rounding, and the column is constant.
const ROUNDING: f64 = 1e-13;
const MOST_OFFSET_BITS: u8 = 6;

/// The totals of one column.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Moments {
    rows: f64,
    mean: f64,
    /// About the mean.
    squares: f64,
}

impl Moments {
    pub fn of(column: ArrayView1<f64>, used: &[bool]) -> Result<Moments> {
        let cells =
            || column.iter().zip(used).filter_map(|(&cell, &is_used)| is_used.then_some(cell));
        let rows = cells().count() as f64;
        let rough = cells().sum::<f64>() / rows.max(1.0);
        let mean = rough + cells().map(|cell| cell - rough).sum::<f64>() / rows.max(1.0);
        let squares: f64 = cells().map(|cell| (cell - mean).powi(2)).sum();
        ensure(squares.is_finite(), Unusable::TooLargeToScale)?;
        Ok(Moments { rows, mean, squares })
    }

    pub fn and(self, other: Moments) -> Moments {
        let (rows, gap) = (self.rows + other.rows, other.mean - self.mean);
        let share = other.rows / rows.max(1.0);
        let squares = self.squares + other.squares + gap * gap * self.rows * share;
        Moments { rows, mean: self.mean + gap * share, squares }
    }

    pub fn deviation(self) -> f64 {
        (self.squares / self.rows.max(1.0)).sqrt()
    }

    /// A constant column becomes zeros, which the protocol finds to be aliased.
    pub fn standardising(self) -> Scaling {
        let (size, deviation) = (self.mean.abs(), self.deviation());
        let spread = if deviation > ROUNDING * size { deviation } else { size.max(1.0) };
        Scaling { centre: self.mean, spread }
    }

    /// By a power of two and a whole multiple of it, which the client is told. They show the mean only
    /// to within a standard deviation, and leave a mean square of at most 1.
    pub fn roughly_standardising(self) -> Scaling {
        let spread = (1.2 * self.standardising().spread).log2().ceil().exp2();
        Scaling { centre: (self.mean / spread).round() * spread, spread }
    }

    /// An offset is only divided by a power of two, which is public.
    pub fn offset_bits(self) -> Result<u8> {
        let size = self.mean.hypot(self.deviation());
        let bits = (0..=MOST_OFFSET_BITS).find(|&bits| size <= of_offset(bits).spread);
        bits.ok_or_else(|| Mistake::LargeOffset(of_offset(MOST_OFFSET_BITS).spread).into())
    }
}

pub fn of_offset(bits: u8) -> Scaling {
    Scaling { centre: 0.0, spread: f64::from(bits).exp2() }
}

/// A product of shifted columns would be another term, so a factor is only brought within ±1.
pub fn of_factor(column: ArrayView1<f64>) -> Scaling {
    let largest = column.fold(0.0, |largest: f64, cell| largest.max(cell.abs()));
    Scaling { centre: 0.0, spread: if largest > 0.0 { largest } else { 1.0 } }
}
