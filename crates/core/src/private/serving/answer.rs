//! An owner's half of a batch of scores, and how the client joins two.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::release::{Join, Released};
use crate::scale::Scale;

/// That of [`Table::sigmoid_for_results`](crate::private::lookup::taylor::Table::sigmoid_for_results).
pub(super) const PROBABILITY_SCALE: Scale = Scale(120);

/// Of each applicant's presence bit and probability. It exists only once that owner's checks have passed.
#[derive(Serialize, Deserialize)]
pub struct BatchShare(pub(crate) Released);

impl BatchShare {
    /// The verified probability of each of `count` applicants whom Bob has.
    ///
    /// No value is refused: a cheating Bob could give one person's row such a value, and wait for that.
    pub fn combine([alice, bob]: [&BatchShare; 2], count: usize) -> Result<Vec<Option<f64>>> {
        let columns = Released::join([&alice.0, &bob.0], &[count; 2], (Join::Sum, Axis::Rows))?;
        let score = |(&is_match, probability): (&Fp, &Fp)| {
            (is_match == Fp::ONE).then(|| probability.decode(PROBABILITY_SCALE).clamp(0.0, 1.0))
        };
        Ok(columns[0].iter().zip(&columns[1]).map(score).collect())
    }
}
