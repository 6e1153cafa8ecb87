//! The scales of what a pass works out for each row.
//!
//! Each value that is rounded can make the job give up, the likelier the more bits it has, and a
//! pass rounds several for each row and one for each cell. So a larger table gets fewer bits.

use super::bounds::Bounds;
use crate::job::bounds::bound_exponent;
use crate::private::fixed::steps::WIDEST_TO_ROUND;
use crate::private::sharing::opening::Reach;
use crate::scale::{Scale, two_to};

/// Of σ as a look-up gives it, which is also a product of two such numbers.
pub const LOOK_UP_SCALE: Scale = Scale(84);
/// Of σ − y and ℓ as they are summed.
pub const ERROR_SCALE: Scale = Scale(42);
/// The most that one kind of product may add to a pass's chance of giving up is 2^−this.
const PRODUCT_CHANCE_BITS: i32 = 20;
/// A sum may have this many bits and still be narrowed.
const SUM_BITS: i32 = 124;
/// Enough for σ′ and for a cell, where bits are scarce.
const SCARCE: Scale = Scale(30);
/// With this much for both, nothing is lost.
const AMPLE: Scale = Scale(34);
/// From this many products on, half a Hessian is worth the flight that narrows its sums.
const WORTH_HALVING: f64 = (1 << 21) as f64;

pub struct Precision {
    pub data: Scale,
    /// Of the rows' weights, if there are any.
    pub weights: Option<Scale>,
    pub sigmoid: Scale,
    /// Of σ′ times the row's weight.
    pub slopes: Scale,
    /// Of that times a cell, once rounded. If it is not rounded, it cannot make the job give up,
    /// and the Hessian is symmetric to the last bit.
    pub scaled_cells: Option<Scale>,
}

impl Precision {
    /// For cells that come at a scale of at most `finest`.
    pub fn new(bounds: &Bounds, finest: Scale) -> Precision {
        let (rows, width, range) = (bounds.rows as f64, bounds.width as f64, bounds.weight_bits());
        let most_bits = |count: f64| 126 - PRODUCT_CHANCE_BITS - bound_exponent(count);
        let weights = bounds.weight_range.map(|_| Scale(40 - range / 2));
        let sigmoid = weights.map_or(ERROR_SCALE, |weights| {
            ERROR_SCALE.min(Scale(most_bits(rows) - range - 1) - weights)
        });
        // Heavy weights take the place of fraction bits.
        let slopes = sigmoid.min(ERROR_SCALE.coarser((range - 4).max(0)));
        let hessian_room = Scale(SUM_BITS - bound_exponent(rows * bounds.squares / 4.0));
        let mut precision =
            Precision { data: finest, weights, sigmoid, slopes, scaled_cells: None };

        let cell_chance = precision.scaled_cell_reach(bounds).chance() * rows * width;
        let ample_data = Scale((hessian_room - AMPLE.finer(range)).0 / 2);
        if rows * width * width >= WORTH_HALVING && ample_data >= AMPLE {
            precision.data = finest.min(ample_data);
            precision.slopes = slopes.min(hessian_room - precision.data - precision.data);
        } else if cell_chance <= two_to(-PRODUCT_CHANCE_BITS) {
            // Rounding errors average out over the rows, so more rows need fewer bits.
            let needed = Scale(48 - bound_exponent(rows * bounds.least_share) / 2);
            let free =
                hessian_room.coarser(SUM_BITS - WIDEST_TO_ROUND + bound_exponent(width * width));
            let kept = needed.max(free - finest).min(hessian_room - finest).min(finest + slopes);
            precision.scaled_cells = Some(kept);
        } else {
            precision.data = finest.min(Scale((hessian_room - SCARCE).0 / 2).max(SCARCE));
            precision.slopes = slopes.min(hessian_room - precision.data - precision.data);
        }
        precision
    }

    /// Of σ′ before it gets its row's weight.
    pub fn unweighted_slopes(&self) -> Scale {
        if self.weights.is_some() { self.sigmoid } else { self.slopes }
    }

    /// The rough sigmoid overshoots by up to 3e-3.
    pub fn sigmoid_reach() -> Reach {
        Reach::between(-0.02, 1.02, LOOK_UP_SCALE)
    }

    /// ℓ is at most log(1 + e).
    pub fn loss_reach() -> Reach {
        Reach::between(-0.02, 1.35, LOOK_UP_SCALE)
    }

    pub fn slope_reach(scale: Scale) -> Reach {
        Reach::between(-0.03, 0.26, scale)
    }

    /// Of σ − y or σ′, times a weight.
    pub fn weighted_reach(&self, bounds: &Bounds) -> Reach {
        let scale = self.sigmoid + self.weights.unwrap_or(Scale::WHOLE);
        Reach::bits(scale.0 + bounds.weight_bits() + 1)
    }

    pub fn scaled_cell_reach(&self, bounds: &Bounds) -> Reach {
        let most = 0.26 * bounds.cell * bounds.heaviest();
        Reach::between(-most, most, self.data + self.slopes)
    }

    /// That the job gives up on one of the rows in a pass.
    pub fn wrap_chance(&self, bounds: &Bounds) -> f64 {
        let unweighted = [
            Precision::sigmoid_reach(),
            Precision::loss_reach(),
            Precision::slope_reach(LOOK_UP_SCALE),
        ];
        let weighted = self.weights.map_or(0.0, |_| 2.0 * self.weighted_reach(bounds).chance());
        let cell = self.scaled_cells.map_or(0.0, |_| self.scaled_cell_reach(bounds).chance());
        let row = unweighted.map(Reach::chance).iter().sum::<f64>() + weighted;
        bounds.rows as f64 * (row + bounds.width as f64 * cell)
    }
}
