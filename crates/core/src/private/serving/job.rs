//! The public description of a scoring session, and its scales.

use serde::{Deserialize, Serialize};

use crate::error::{Result, require};
use crate::job::bounds::{RowBounds, WeightFormat, bound_exponent};
use crate::job::join::HiddenJoin;
use crate::private::lookup::evaluate::Domain;
use crate::role::Party;
use crate::scale::{Scale, two_to};

/// A product across owners has at most this many bits, so its rounding gives up once in 2^27.
const PRODUCT_BITS: i32 = 98;
/// The most that rounding may move a logit if every bound is reached and all errors line up.
const WORST_LOGIT_ERROR: f64 = 1e-5;
/// Beyond this, a fit's bound is that of separated terms, of which only the sign matters.
const LARGEST_COEFFICIENT_BITS: i32 = 16;

/// All that the CS is told of a scoring session.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Serving {
    /// One applicant against Bob's file. Each feature is a [`Column::NUMBER`](crate::Column::NUMBER).
    pub join: HiddenJoin,
    /// The form that the model's weights were left in.
    pub weights: WeightFormat,
    /// What Bob published about his rows.
    pub bobs_bounds: RowBounds,
    /// Whether the CS tells Bob which of his rows each score used.
    pub shows_rows: bool,
}

/// The scale of each kind of value.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    pub data_scale: Scale,
    pub coefficient_scale: Scale,
    pub logits: Domain,
    pub product_bound: f64,
}

impl Serving {
    /// The most applicants that share flights.
    pub const LARGEST_BATCH: usize = 1024;
    /// The bound on the norm of an applicant's scaled features. It is fixed before any is seen, so
    /// it says nothing of them.
    pub const FARTHEST_APPLICANT: f64 = 1024.0;

    /// Refuses a session that is malformed, or could overflow or be imprecise.
    pub fn check(&self) -> Result<()> {
        self.plan().map(drop)
    }

    /// A generous estimate, in bytes, of the memory that a checked session takes at an owner, or at
    /// the CS for `None`.
    pub fn memory(&self, node: Option<Party>) -> u64 {
        let for_each_row = match node {
            Some(Party::Alice) => 16 * (self.features(Party::Bob) + 1),
            Some(Party::Bob) => 8 * self.features(Party::Bob) + 64 * self.join.rules + 4,
            None => 36 * self.join.rules + 32,
        };
        let for_each_applicant = 4096 + 256 * self.join.width();
        (for_each_row * self.rows() + for_each_applicant * Serving::LARGEST_BATCH) as u64
    }

    pub(super) fn rows(&self) -> usize {
        self.join.side(Party::Bob).rows
    }

    pub(super) fn features(&self, owner: Party) -> usize {
        self.join.side(owner).features()
    }

    pub(super) fn plan(&self) -> Result<Plan> {
        self.join.check()?;
        let weight_bits = i32::from(self.weights.bound);
        require(self.join.rules > 0 && (-64..=64).contains(&weight_bits), || {
            "the description of a scoring session is absurd".into()
        })?;
        let (alices, bobs) = (Serving::FARTHEST_APPLICANT, self.bobs_bounds.largest());
        // The products of all Alice's cells with all Bob's have the product of their norms.
        let product_bound = if self.join.products().is_empty() { 0.0 } else { alices * bobs };
        let row_bits = bound_exponent(1.0 + alices + bobs + product_bound);
        let bound = (row_bits + weight_bits + 1).max(0);

        let bits = Domain::BITS - bound;
        let data_bits = (bits / 2).min((PRODUCT_BITS - bound_exponent(product_bound)) / 2);
        let (data_scale, coefficient_scale) =
            (Scale(data_bits), Scale(bits - data_bits).min(self.weights.scale()));
        let error = two_to(row_bits) * coefficient_scale.unit()
            + two_to(weight_bits.min(LARGEST_COEFFICIENT_BITS)) * data_scale.unit();
        require(error <= WORST_LOGIT_ERROR, || {
            format!(
                "these scores would be imprecise or could overflow: after scaling, a row of Bob's has \
                 a norm of up to {bobs:.0e}, far outside the training data. Look for an outlier or a \
                 column in other units"
            )
        })?;
        let logits = Domain { scale: data_scale + coefficient_scale, bound };
        Ok(Plan { data_scale, coefficient_scale, logits, product_bound })
    }
}
